//! A memory barrier on every thread of the process at once.
//!
//! With it, a store and a later load need no fence between them on the side that runs often: the side
//! that runs seldom pays for both. Linux has it as `membarrier`. Elsewhere, and once that call has been
//! refused, [`is_offered`] is false and the frequent side must order its own accesses.
//!
//! The two sides are `Reservation::covers_names` and `Reclaimer::narrow`.

#[cfg(pnb_model)]
mod system {
    use pnb_atomics::model::{Barrier, settings};

    pub(crate) fn is_offered() -> bool {
        settings().barrier != Barrier::Missing
    }

    pub(crate) fn impose() -> bool {
        settings().barrier == Barrier::Granted
    }
}

#[cfg(all(target_os = "linux", not(any(pnb_model, miri))))]
mod system {
    use pnb_atomics::sync::AtomicBool;
    use pnb_atomics::sync::Ordering::Relaxed;

    /// Only a hint: each call notes for itself whether it relies on the barrier.
    static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

    /// The commands of `linux/membarrier.h`.
    #[derive(Clone, Copy)]
    enum Command {
        PrivateExpedited = 1 << 3,
        RegisterPrivateExpedited = 1 << 4,
    }

    fn membarrier(command: Command) -> bool {
        // SAFETY: the call takes three integers, and touches none of the process's memory.
        unsafe { libc::syscall(libc::SYS_membarrier, command as libc::c_int, 0, 0) == 0 }
    }

    #[inline]
    pub(crate) fn is_offered() -> bool {
        !WAS_REFUSED.load(Relaxed)
    }

    pub(crate) fn impose() -> bool {
        // A process must register first. That takes some milliseconds, so it waits until it is needed.
        let is_done = is_offered()
            && (membarrier(Command::PrivateExpedited)
                || membarrier(Command::RegisterPrivateExpedited)
                    && membarrier(Command::PrivateExpedited));
        if !is_done {
            WAS_REFUSED.store(true, Relaxed);
        }
        is_done
    }
}

#[cfg(not(any(pnb_model, all(target_os = "linux", not(miri)))))]
mod system {
    #[inline]
    pub(crate) fn is_offered() -> bool {
        false
    }

    pub(crate) fn impose() -> bool {
        false
    }
}

/// Makes every thread pass a full fence at some time during the call, or returns `false`.
pub(crate) use system::impose;
/// Whether [`impose`] is likely to work.
pub(crate) use system::is_offered;
