//! A list that only grows, without a lock.

use std::iter;

use super::published::OnceBox;

const ROW: usize = 8;

/// Members are numbered from 0 with no gap, and never move.
pub(super) struct Roster<T> {
    members: [OnceBox<T>; ROW],
    rest: OnceBox<Self>,
}

impl<T> Roster<T> {
    pub(super) const fn new() -> Self {
        Self { members: [const { OnceBox::new() }; ROW], rest: OnceBox::new() }
    }

    #[inline]
    pub(super) fn get(&self, mut index: usize) -> Option<&T> {
        let mut row = self;
        while index >= ROW {
            row = row.rest.get()?;
            index -= ROW;
        }
        row.members[index].get()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        iter::successors(Some(self), |row| row.rest.get())
            .flat_map(|row| &row.members)
            .map_while(OnceBox::get)
    }

    /// Offers each member to `accept` with its number, and adds members until one is taken.
    pub(super) fn find_or_add<'r, R>(
        &'r self,
        make: impl Fn() -> T,
        mut accept: impl FnMut(usize, &'r T) -> Option<R>,
    ) -> R {
        let (mut row, mut index) = (self, 0);
        loop {
            for member in &row.members {
                if let Some(taken) = accept(index, member.get_or_init(&make)) {
                    return taken;
                }
                index += 1;
            }
            row = row.rest.get_or_init(Self::new);
        }
    }
}
