//! Writes that depend on what is there.

use pnb_core::{Comparable, OccupiedError};

use super::PnbMap;

/// # Atomic updates
///
/// Each is one linearizable, lock-free step. An `FnMut` closure runs again when another write changes its
/// entry first, and once at most for writes to other keys. If it panics, the entry is left as it was. It
/// may call back into the map; but one that writes its own key loses the race to itself each time.
impl<K: Ord + Clone, V: Clone> PnbMap<K, V> {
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
    ///
    /// **A change to the result does not reach the map**, since the result is a clone. To share a
    /// value that changes, such as an inner map, store it in an `Arc`:
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::sync::Arc;
    ///
    /// let copied: PnbMap<u32, PnbMap<u32, u32>> = PnbMap::new();
    /// copied.get_or_insert_with(1, PnbMap::new).insert(2, 3);
    /// assert_eq!(copied.get_with(&1, |inner| inner.get(&2)), Some(None));
    ///
    /// let shared: PnbMap<u32, Arc<PnbMap<u32, u32>>> = PnbMap::new();
    /// shared.get_or_insert_with(1, Arc::default).insert(2, 3);
    /// assert_eq!(shared.get_with(&1, |inner| inner.get(&2)), Some(Some(3)));
    /// ```
    #[doc(alias = "get_or_insert", alias = "or_insert_with")]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        self.tree.get_or_insert_with(key, make)
    }

    /// As [`get_or_insert_with`](Self::get_or_insert_with), with a clone of the stored key too.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// use std::sync::Arc;
    ///
    /// let symbols = PnbMap::<Arc<str>, u32>::new();
    /// let (first, _) = symbols.get_key_value_or_insert_with("main".into(), || 1);
    /// let (second, id) = symbols.get_key_value_or_insert_with("main".into(), || 2);
    /// assert!(Arc::ptr_eq(&first, &second) && id == 1);
    /// ```
    pub fn get_key_value_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> (K, V) {
        // Here and below, a destructor that panicked after the return would leak the result.
        if let Some(stored) = self.get_key_value(&key) {
            drop((key, make));
            return stored;
        }
        let offered = (key, make());
        loop {
            if self.try_insert(offered.0.clone(), offered.1.clone()).is_ok() {
                return offered;
            }
            if let Some(stored) = self.get_key_value(&offered.0) {
                drop(offered);
                return stored;
            }
        }
    }

    /// As [`get_or_insert_with`](Self::get_or_insert_with), with a `make` that may fail.
    ///
    /// # Errors
    ///
    /// Returns the error of `make`, and inserts nothing.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let ports = PnbMap::<&str, u16>::new();
    /// assert!(ports.get_or_try_insert_with("web", || "eighty".parse()).is_err());
    /// assert_eq!(ports.get_or_try_insert_with("web", || "80".parse()), Ok(80));
    /// assert_eq!(ports.get_or_try_insert_with("web", || "eighty".parse()), Ok(80));
    /// ```
    pub fn get_or_try_insert_with<E>(
        &self,
        key: K,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        if let Some(stored) = self.get(&key) {
            drop((key, make));
            return Ok(stored);
        }
        match make() {
            Ok(value) => Ok(self.get_or_insert_with(key, || value)),
            Err(error) => {
                drop(key);
                Err(error)
            }
        }
    }

    /// Replaces the value of a present key with the result of `change`, and returns the new value.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let map = PnbMap::from([(1, 10), (2, 20), (3, 30)]);
    /// assert_eq!(map.update(&1, |count| count + 1), Some(11));
    /// assert_eq!(map.update(&4, |count| count + 1), None);
    /// ```
    #[doc(alias = "get_mut", alias = "and_modify")]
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
    #[doc(alias = "compare_insert", alias = "entry")]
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
