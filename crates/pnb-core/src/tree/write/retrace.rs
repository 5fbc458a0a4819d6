//! A shortcut to the leaves of a commit that writes only entries which it has read.
//!
//! Each such read remembers its way down. If that way still ends at the same leaf, the key belongs there,
//! since a leaf keeps its range. So the commit searches no branch.
#![forbid(unsafe_code)]

use smallvec::SmallVec;

use super::descent::Share;
use super::reads::{Read, Way};
use super::reshape::Sites;

/// More leaves than this are better found level by level, so that they come from memory together.
const FEW: usize = 16;

/// As [`descend`](super::descent::descend), or `None` if the shortcut does not apply.
#[inline]
pub(super) fn retrace<'k, K: Ord + 'k, V>(
    sites: &mut Sites<'_, K, V>,
    writes: impl ExactSizeIterator<Item = &'k K>,
    reads: &[Read<'_, K, V>],
) -> Option<SmallVec<[Share; 4]>> {
    if !(writes.len().max(1)..=FEW).contains(&reads.len()) {
        return None;
    }
    let root = sites.visit_root();
    let height = usize::from(sites.node(root).height());
    // The node of each height on the way to the last leaf.
    let mut path = [root; Way::MOST_STEPS + 1];
    let (mut shares, mut last_way) = (SmallVec::<[Share; 4]>::new(), None);
    let (mut writes, mut written) = (writes.peekable(), 0);
    for (read, stops) in reads.iter().zip(1..) {
        let &Read::Entry(leaf, _, way) = read else { return None };
        for below in (0..way.steps_after(last_way, height)?).rev() {
            let (parent, index) = (path[below + 1], way.index_above(below));
            path[below] =
                (index < sites.node(parent).len()).then(|| sites.visit_child(parent, index))?;
        }
        if sites.node(path[0]).pointer() != leaf.node().pointer() {
            return None;
        }
        if last_way.replace(way) != Some(way) {
            shares.push(Share { site: path[0], writes: written..written, stops });
        }
        written += usize::from(
            writes.next_if(|&key| read.key().is_ok_and(|it| it.cmp(key).is_eq())).is_some(),
        );
        let share = shares.last_mut()?;
        (share.writes.end, share.stops) = (written, stops);
    }
    writes.next().is_none().then_some(shares)
}
