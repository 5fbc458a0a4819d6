//! What the structural checkers of both trees share.
#![forbid(unsafe_code)]

use std::collections::HashSet;
use std::ptr::NonNull;

use pnb_atomics::Phase;

/// A result, or the first broken invariant in words.
pub(crate) type Checked<T = ()> = Result<T, String>;

pub(crate) fn ensure(holds: bool, violation: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(violation()) }
}

/// Checks that `prev` leads from `node` to a node of `phase` or earlier, with no cycle and no rise in
/// phase. `link` gives a node's phase and `prev`.
pub(crate) fn check_prev_chain<N>(
    mut node: NonNull<N>,
    phase: Phase,
    link: impl Fn(NonNull<N>) -> (Phase, Option<NonNull<N>>),
) -> Checked {
    let mut passed = HashSet::new();
    loop {
        let (birth, prev) = link(node);
        if birth <= phase {
            return Ok(());
        }
        ensure(passed.insert(node), || "prev: a cycle".into())?;
        node = prev.ok_or("prev: the chain ends before the phase")?;
        ensure(link(node).0 <= birth, || "prev: the phase rises".into())?;
    }
}

#[cfg(test)]
mod tests {
    use pnb_atomics::PhaseCounter;

    use super::*;

    /// Checks, for phase 0, the chain that starts at the first of `links`: a phase and a `prev` each.
    fn check(links: &[(usize, Option<usize>)]) -> Checked {
        let counter = PhaseCounter::new();
        let phases = [(); 3].map(|()| (counter.close(), counter.open()).0);
        let pointer = |index: usize| NonNull::from(&links[index]);
        check_prev_chain(pointer(0), phases[0], |node| {
            let index = (0..links.len()).find(|&index| pointer(index) == node).unwrap();
            (phases[links[index].0], links[index].1.map(pointer))
        })
    }

    #[test]
    fn each_kind_of_broken_chain_fails() {
        assert_eq!(check(&[(2, Some(1)), (2, Some(2)), (0, None)]), Ok(()));
        assert_eq!(
            check(&[(1, Some(1)), (2, Some(2)), (0, None)]).unwrap_err(),
            "prev: the phase rises"
        );
        assert_eq!(check(&[(1, Some(1)), (1, Some(0))]).unwrap_err(), "prev: a cycle");
        assert_eq!(check(&[(1, None)]).unwrap_err(), "prev: the chain ends before the phase");
    }
}
