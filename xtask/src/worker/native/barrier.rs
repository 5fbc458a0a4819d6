//! Runs a suite in both of the ways in which a call's names are ordered.
//!
//! On Linux the library uses the system call `membarrier`, until that is first refused. From then on it
//! takes the portable way. So the worker refuses itself that call half way through, as a sandbox would.

use std::io;

use pnb_heavy_tests::KIB;
use pnb_scan::PnbMap;
use xtask::Options;

use crate::fault::{Broken, Fault};
use crate::runner::Body;

/// Who is the first to find the call refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Discovery {
    /// A stall that is staged before the second half.
    Staged,
    /// The suite's own threads, in the midst of their calls.
    BySuite,
}

/// A call that has been narrowed holds less than this. One that has been halted holds a whole map.
const FEW_BYTES: usize = 32 * KIB;

pub fn both_ways(body: Body, options: Options, discovery: Discovery) -> Result<String, Fault> {
    if !cfg!(target_os = "linux") {
        return body(options);
    }
    let half = |seconds| body(Options { seconds, ..options });
    let with = half(options.seconds / 2)?;
    refuse_membarrier()
        .map_err(|error| Broken::Suite.because(format!("no seccomp filter: {error}")))?;
    if discovery == Discovery::Staged {
        held_by_a_stall();
    }
    let without = half(options.seconds.div_ceil(2))
        .map_err(|fault| fault.during("with membarrier refused"))?;
    let held = held_by_a_stall();
    Broken::Suite.unless(held < FEW_BYTES, || {
        format!("the portable way was not taken: a stall holds {held} bytes")
    })?;
    Ok(format!("{with}; without membarrier, {without}"))
}

/// The garbage that a get keeps, while every leaf is replaced.
fn held_by_a_stall() -> usize {
    const KEYS: u64 = 8000;
    let map = PnbMap::from_iter((0..KEYS).map(|key| (key, key)));
    let stall = |_: &u64| {
        (0..KEYS).step_by(4).for_each(|key| _ = map.insert(key, key));
        map.reclaim();
        map.stats().garbage_bytes
    };
    map.get_with(&0, stall).expect("the key is there")
}

/// Makes `membarrier` fail on this thread, and on all that it starts from now on.
#[cfg(target_os = "linux")]
fn refuse_membarrier() -> io::Result<()> {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, c_ulong};

    let step = |code: u32, skipped_if_unequal, k| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skipped_if_unequal,
        k,
    };
    let mut steps = [
        // The number of the call comes first in what a filter is shown.
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, 1, libc::SYS_membarrier as u32),
        step(BPF_RET, 0, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32),
        step(BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    let (on, unused): (c_ulong, c_ulong) = (1, 0);
    // SAFETY: the first call takes integers, and the second reads a filter that outlives it.
    let is_set = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
            && libc::prctl(
                libc::PR_SET_SECCOMP,
                c_ulong::from(libc::SECCOMP_MODE_FILTER),
                &raw const filter,
            ) == 0
    };
    if is_set { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(not(target_os = "linux"))]
fn refuse_membarrier() -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
