//! A seekable position in a snapshot.

use pnb_core::End::{self, Back, Front};
use pnb_core::{Comparable, OwnedView, Reader};

use crate::macros::opaque_debug;

/// A position in a [`Snapshot`](crate::Snapshot), which it keeps alive. It seeks in logarithmic time
/// and moves both ways.
///
/// ```
/// # use pnb_scan::PnbMap;
/// let mut cursor = PnbMap::from([(10, 'a'), (20, 'b')]).snapshot().cursor();
/// cursor.seek(&15);
/// assert_eq!(cursor.entry(), Some((&20, &'b')));
/// cursor.move_prev();
/// assert_eq!(cursor.entry(), Some((&10, &'a')));
/// cursor.move_prev();
/// assert_eq!(cursor.entry(), None);
/// ```
#[doc(alias = "Entry")]
pub struct Cursor<K, V> {
    /// Only the front finger is used.
    reader: Reader<OwnedView<K, V>>,
    /// The entry in the finger's leaf, or `None` past either end.
    index: Option<usize>,
}

impl<K, V> Cursor<K, V> {
    pub(super) fn new(view: OwnedView<K, V>) -> Self {
        let mut cursor = Self { reader: Reader::new(view), index: None };
        cursor.seek_first();
        cursor
    }

    /// The entry at the cursor. Past either end it is `None`, until the next seek.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// assert_eq!(cursor.entry(), Some((&10, &1)));
    /// ```
    #[doc(alias = "key", alias = "value")]
    #[inline]
    #[must_use]
    pub fn entry(&self) -> Option<(&K, &V)> {
        self.reader.leaf(Front).get(self.index?)
    }

    /// The number of keys before the cursor's, or `None` past either end. It
    /// [counts](crate::Snapshot#positions), as [`seek_index`](Self::seek_index) does and no other
    /// method of a cursor.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek(&15);
    /// assert_eq!(cursor.index(), Some(1));
    /// ```
    #[must_use]
    pub fn index(&self) -> Option<usize> {
        Some(self.index? + self.reader.entries_before(Front)?)
    }

    /// Moves to the key that has `index` keys before it, or past the end if there is none.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek_index(1);
    /// assert_eq!(cursor.entry(), Some((&20, &2)));
    /// ```
    pub fn seek_index(&mut self, index: usize) {
        self.index = self.reader.seek_index(Front, index);
    }

    /// Moves to the least key that is no less than `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek(&15);
    /// assert_eq!(cursor.entry(), Some((&20, &2)));
    /// ```
    pub fn seek<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) {
        let (Ok(index) | Err(index)) = self.reader.seek(Front, key);
        self.land(index, Back);
    }

    /// Moves to the greatest key that is no greater than `key`.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek_back(&15);
    /// assert_eq!(cursor.entry(), Some((&10, &1)));
    /// ```
    pub fn seek_back<Q: Comparable<K> + ?Sized>(&mut self, key: &Q) {
        let gap = self.reader.seek(Front, key).map_or_else(|index| index, |index| index + 1);
        self.land(gap, Front);
    }

    /// Moves to the least key.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek(&99);
    /// cursor.seek_first();
    /// assert_eq!(cursor.entry(), Some((&10, &1)));
    /// ```
    pub fn seek_first(&mut self) {
        self.reader.seek_end(Front, Front);
        self.land(0, Back);
    }

    /// Moves to the greatest key.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek_last();
    /// assert_eq!(cursor.entry(), Some((&20, &2)));
    /// ```
    pub fn seek_last(&mut self) {
        self.reader.seek_end(Front, Back);
        self.land(self.leaf_len(), Front);
    }

    /// Moves to the next key.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.move_next();
    /// assert_eq!(cursor.entry(), Some((&20, &2)));
    /// ```
    #[doc(alias = "next")]
    #[inline]
    pub fn move_next(&mut self) {
        if let Some(index) = self.index {
            self.land(index + 1, Back);
        }
    }

    /// Moves to the previous key.
    ///
    /// ```
    /// # use pnb_scan::PnbMap;
    /// let mut cursor = PnbMap::from([(10, 1), (20, 2)]).snapshot().cursor();
    /// cursor.seek_last();
    /// cursor.move_prev();
    /// assert_eq!(cursor.entry(), Some((&10, &1)));
    /// ```
    #[doc(alias = "prev")]
    #[inline]
    pub fn move_prev(&mut self) {
        if let Some(index) = self.index {
            self.land(index, Front);
        }
    }

    #[inline]
    fn leaf_len(&self) -> usize {
        self.reader.leaf(Front).len()
    }

    /// Lands on the nearest entry toward one end, from the gap after `gap` entries of this leaf.
    #[inline]
    fn land(&mut self, gap: usize, toward: End) {
        self.index = match toward {
            Back if gap < self.leaf_len() => Some(gap),
            Back => self.reader.step(Front, Back).then_some(0),
            Front if gap > 0 => Some(gap - 1),
            Front => self.reader.step(Front, Front).then(|| self.leaf_len() - 1),
        };
    }
}

impl<K, V> Clone for Cursor<K, V> {
    fn clone(&self) -> Self {
        Self { reader: self.reader.clone(), index: self.index }
    }
}

opaque_debug!(Cursor<K, V>);
