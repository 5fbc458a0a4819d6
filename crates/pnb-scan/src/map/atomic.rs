//! Writes that depend on what is there.

use pnb_core::{Comparable, OccupiedError};

use super::PnbMap;

/// # Atomic updates
///
/// Each is one linearizable, lock-free step. An `FnMut` closure runs again when its write loses a race
/// with another thread's write to the same leaf. If it panics, the entry is left as it was. It may
/// call back into the map; but one that writes its own key loses the race to itself each time.
impl<K, V> PnbMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// Inserts an entry whose key is absent.
    ///
    /// # Errors
    ///
    /// If the key is present, returns a clone of its value, and the value that was offered.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert!(map.try_insert(1, 'a').is_ok());
    /// let error = map.try_insert(1, 'b').unwrap_err();
    /// assert_eq!((error.current, error.not_inserted), ('a', 'b'));
    /// ```
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<V>> {
        self.tree.try_insert(key, value)
    }

    /// A clone of the value of `key`, after inserting the result of `make` if the key is absent.
    /// Threads that race may each run their `make`, and all get the one value that went in.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert_eq!(map.get_or_insert_with(1, || 'a'), 'a');
    /// assert_eq!(map.get_or_insert_with(1, || 'b'), 'a');
    /// ```
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        self.tree.get_or_insert_with(key, make)
    }

    /// Replaces the value of a present key with the result of `change`, and returns the new value.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.update(&1, |count| count + 1), Some(11));
    /// assert_eq!(map.update(&4, |count| count + 1), None);
    /// ```
    pub fn update<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        change: impl FnMut(&V) -> V,
    ) -> Option<V> {
        self.tree.update(key, change)
    }

    /// Makes `key` hold the result of `change`, and returns that. On both sides `None` means absent.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::new();
    /// assert_eq!(map.compute(1, |count| Some(count.unwrap_or(&0) + 1)), Some(1));
    /// assert_eq!(map.compute(1, |_| None), None);
    /// assert!(map.is_empty());
    /// ```
    pub fn compute(&self, key: K, change: impl FnMut(Option<&V>) -> Option<V>) -> Option<V> {
        self.tree.compute(key, change)
    }

    /// Makes `key` hold `new` if it holds `current`. On both sides `None` means absent.
    ///
    /// # Errors
    ///
    /// Returns a clone of what is there instead.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.compare_exchange(1, Some(&10), Some(11)), Ok(()));
    /// assert_eq!(map.compare_exchange(1, Some(&10), None), Err(Some(11)));
    /// ```
    pub fn compare_exchange(
        &self,
        key: K,
        current: Option<&V>,
        new: Option<V>,
    ) -> Result<(), Option<V>>
    where
        V: PartialEq,
    {
        self.tree.compare_exchange(key, current, new)
    }

    /// Removes `key` if `matches` accepts its value, and returns that value.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.remove_if(&1, |&value| value > 15), None);
    /// assert_eq!(map.remove_if(&2, |&value| value > 15), Some(20));
    /// ```
    pub fn remove_if<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        matches: impl FnMut(&V) -> bool,
    ) -> Option<V> {
        self.tree.remove_if(key, matches)
    }
}
