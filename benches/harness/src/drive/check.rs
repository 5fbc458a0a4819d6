//! Checks that a freshly loaded map holds what it was given, through the calls that are timed.

use anyhow::{Result, ensure};

use crate::keys::{Key, Space};
use crate::map::Map;

/// The entries of a map of `size` keys, in the order in which they are loaded.
pub(super) fn entries<S: Space>(space: &S, size: usize) -> impl Iterator<Item = (S::Key, u64)> {
    (0..size).map(|half| (space.key(2 * half), half as u64 + 1))
}

/// What the short scans of a map with the right contents showed.
#[derive(Debug, PartialEq)]
pub(super) enum Scans {
    Right,
    /// The map can still run the workloads that have no scans.
    WrongFrom(String),
}

/// Compares a full scan, and gets and short scans at present and absent keys, with a sorted list.
pub(super) fn contents<S: Space, M: Map<S::Key>>(map: &M, space: &S, size: usize) -> Result<Scans> {
    let stored = |(key, value)| (key, if M::HAS_VALUES { value } else { 0 });
    let mut sorted: Vec<_> = entries(space, size).map(stored).collect();
    sort(&mut sorted);

    let scan_is_right = |from: &S::Key, limit| {
        let start = sorted.partition_point(|entry| entry.0 < *from);
        let mut expected = sorted[start..].iter().take(limit);
        let mut same = true;
        map.scan(from, limit, |key, value| {
            same &= expected.next().is_some_and(|entry| entry.0.raw() == key && entry.1 == value);
        });
        same && expected.next().is_none()
    };
    ensure!(scan_is_right(&space.key(0), usize::MAX), "wrong contents in a full scan");
    let mut scans = Scans::Right;
    for number in 0..(2 * size).min(2000) {
        let key = space.key(number);
        let expected = sorted.binary_search_by(|entry| entry.0.cmp(&key)).ok();
        ensure!(map.get(&key) == expected.map(|at| sorted[at].1), "wrong contents at {key:?}");
        if !scan_is_right(&key, 1 + number % 199) {
            scans = Scans::WrongFrom(format!("{key:?}"));
        }
    }
    Ok(scans)
}

/// Apart from its caller, so that it is compiled once for each key type and not for each map.
fn sort<K: Key>(entries: &mut [(K, u64)]) {
    entries.sort_unstable();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::{Integers, scatter};
    use crate::peers::Locked;

    #[test]
    fn a_lost_a_stray_and_a_changed_entry_are_each_found() {
        let check = |damage: fn(&Locked<u64>)| {
            let map = Locked::load(entries(&Integers, 3000));
            damage(&map);
            contents(&map, &Integers, 3000).ok() == Some(Scans::Right)
        };
        assert!(check(|_| ()));
        assert!(!check(|map| assert!(map.remove(&scatter(5000)))));
        assert!(!check(|map| map.insert(&u64::MAX, 1)));
        assert!(!check(|map| map.insert(&scatter(5000), 0)));
    }
}
