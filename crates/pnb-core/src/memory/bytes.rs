//! Comparing two values of any type by their bytes.
//!
//! Rust may not read padding, nor an atomic field without its ordering. The processor may: to it, each is a
//! byte of mapped memory like any other. So the bytes are loaded by its own instruction, where that is known.

use std::ptr;

/// `true` only if the two are alike in every byte that has a meaning. If their padding differs, or this
/// target has no way to look, it is `false` even so.
#[inline]
pub(crate) fn have_same_bytes<T>(a: &T, b: &T) -> bool {
    let [a, b] = [a, b].map(|value| ptr::from_ref(value).cast::<u8>());
    // SAFETY: each offset lies within both values.
    let is_same = |at| unsafe { load(a.add(at)).is_some_and(|byte| load(b.add(at)) == Some(byte)) };
    (0..size_of::<T>()).all(is_same)
}

/// The byte at `address`, which is any number if it has never been written.
///
/// # Safety
///
/// The address lies in a live value.
#[inline]
unsafe fn load(address: *const u8) -> Option<u32> {
    debug_assert!(!address.is_null());
    // Padding would make a simulated schedule differ from its replay.
    #[cfg(all(
        any(target_arch = "x86_64", target_arch = "aarch64"),
        target_pointer_width = "64",
        not(any(miri, pnb_model))
    ))]
    {
        let byte: u32;
        // SAFETY: the caller's promise. The instruction reads that one byte and does nothing else.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!(
                "movzx {byte:e}, byte ptr [{address}]",
                byte = lateout(reg) byte,
                address = in(reg) address,
                options(readonly, nostack, preserves_flags),
            );
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!(
                "ldrb {byte:w}, [{address}]",
                byte = lateout(reg) byte,
                address = in(reg) address,
                options(readonly, nostack, preserves_flags),
            );
        }
        return Some(byte);
    }
    #[allow(unreachable_code, reason = "it is for the other targets")]
    {
        _ = address;
        None
    }
}
