//! A list that only grows, without a lock.
#![forbid(unsafe_code)]

use std::cell::Cell;
use std::iter;
use std::thread::LocalKey;

use crossbeam_utils::CachePadded;

use super::once_box::OnceBox;

const FIRST_ROW: usize = 8;
const GROWTH: usize = 4;

/// Members are numbered from 0 with no gap, and never move. The first costs no allocation, and each
/// of the others has cache lines to itself.
#[repr(C)]
pub(crate) struct Roster<T> {
    /// First, so that the owner can put it among words that seldom change.
    rows: OnceBox<Row<T>>,
    padding: super::Padding,
    first: T,
}

struct Row<T> {
    members: Box<[OnceBox<CachePadded<T>>]>,
    next: OnceBox<Self>,
}

impl<T> Row<T> {
    fn new(len: usize) -> Self {
        Self { members: iter::repeat_with(OnceBox::new).take(len).collect(), next: OnceBox::new() }
    }
}

impl<T: Default> Roster<T> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { rows: OnceBox::new(), padding: super::Padding::NEW, first: T::default() }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<&T> {
        let Some(mut index) = index.checked_sub(1) else { return Some(&self.first) };
        let mut row = self.rows.get()?;
        while index >= row.members.len() {
            index -= row.members.len();
            row = row.next.get()?;
        }
        row.members[index].get().map(|member| &**member)
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        let rows = iter::successors(self.rows.get(), |row| row.next.get());
        let others = rows.flat_map(|row| &row.members).map_while(OnceBox::get);
        iter::once(&self.first).chain(others.map(|member| &**member))
    }

    /// The number of members, without a visit to each.
    pub(crate) fn len(&self) -> usize {
        let rows = iter::successors(self.rows.get(), |row| row.next.get());
        1 + rows.map(|row| row.members.partition_point(|it| it.get().is_some())).sum::<usize>()
    }

    #[inline]
    pub(crate) fn for_each_mut(&mut self, mut visit: impl FnMut(&mut T)) {
        visit(&mut self.first);
        let mut rows = &mut self.rows;
        while let Some(Row { members, next }) = rows.get_mut() {
            members.iter_mut().map_while(OnceBox::get_mut).for_each(|member| visit(member));
            rows = next;
        }
    }

    /// As `find_or_add`, but first tries the member that this thread had last, which `usual` notes.
    #[inline]
    pub(crate) fn take<'r, R>(
        &'r self,
        usual: &'static LocalKey<Cell<usize>>,
        accept: impl Fn(&'r T) -> Option<R>,
    ) -> R {
        // Simulated threads would share the thread-local, and schedules would not replay.
        let index = if cfg!(pnb_model) { 0 } else { usual.get() };
        self.get(index).and_then(&accept).unwrap_or_else(|| {
            self.find_or_add(|index, member| accept(member).inspect(|_| usual.set(index)))
        })
    }

    /// Offers each member to `accept` with its number, and adds members until one is taken. The
    /// order is fixed, so the list grows only to the most members that were ever in use at once.
    #[cold]
    pub(crate) fn find_or_add<'r, R>(
        &'r self,
        mut accept: impl FnMut(usize, &'r T) -> Option<R>,
    ) -> R {
        if let Some(taken) = accept(0, &self.first) {
            return taken;
        }
        let (mut row, mut index) = (self.rows.get_or_init(|| Row::new(FIRST_ROW)), 0);
        loop {
            for member in &row.members {
                index += 1;
                if let Some(taken) = accept(index, member.get_or_init(CachePadded::default)) {
                    return taken;
                }
            }
            row = row.next.get_or_init(|| Row::new(GROWTH * row.members.len()));
        }
    }
}
