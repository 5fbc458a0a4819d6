//! The trait implementations that every iterator and wrapper repeats.

/// Makes a newtype of a `Walk` an iterator. `$leaf` is the walk's method that gives a leaf, and the
/// closure turns an entry into an item. `$extremes` names the macro that writes `min` and `max`.
macro_rules! walk_iterator {
    (
        $name:ident<$($lifetime:lifetime,)? $($param:ident $(: $bound:ident)?),*>, $leaf:ident,
        |$entry:pat_param| -> $item:ty $project:block $(, $extremes:ident)?
    ) => {
        impl<$($lifetime,)? $($param $(: $bound)?),*> Iterator for $name<$($lifetime,)? $($param),*> {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next()?.read(|finger| self.0.$leaf(finger)).map(|$entry| $project)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }

            #[inline]
            fn fold<B, F: FnMut(B, $item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
                while let Some(run) = self.0.next_run() {
                    let entries = self.0.$leaf(pnb_core::End::Front).at(run);
                    folded = entries.map(|$entry| $project).fold(folded, &mut fold);
                }
                folded
            }

            fn count(self) -> usize {
                self.0.count()
            }

            fn nth(&mut self, n: usize) -> Option<$item> {
                self.0.pass(pnb_core::End::Front, n);
                self.next()
            }

            fn last(mut self) -> Option<$item> {
                self.next_back()
            }

            $($crate::macros::$extremes!();)?
        }

        impl<$($lifetime,)? $($param $(: $bound)?),*> DoubleEndedIterator
            for $name<$($lifetime,)? $($param),*>
        {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_back()?.read(|finger| self.0.$leaf(finger)).map(|$entry| $project)
            }

            #[inline]
            fn rfold<B, F: FnMut(B, $item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
                while let Some((finger, run)) = self.0.next_run_back() {
                    let entries = self.0.$leaf(finger).at(run);
                    folded = entries.map(|$entry| $project).rfold(folded, &mut fold);
                }
                folded
            }

            fn nth_back(&mut self, n: usize) -> Option<$item> {
                self.0.pass(pnb_core::End::Back, n);
                self.next_back()
            }
        }

        impl<$($lifetime,)? $($param $(: $bound)?),*> std::iter::FusedIterator
            for $name<$($lifetime,)? $($param),*> {}
    };
}

/// `min` and `max` for an iterator whose items ascend.
macro_rules! ascending {
    () => {
        fn min(mut self) -> Option<Self::Item> {
            self.next()
        }

        fn max(mut self) -> Option<Self::Item> {
            self.next_back()
        }
    };
}

/// `min` and `max` for a newtype of a `Walk` that clones values: they clone the answer alone.
macro_rules! compared_in_place {
    () => {
        fn min(self) -> Option<Self::Item>
        where
            Self::Item: Ord,
        {
            self.0.best_value(|value, best| value < best)
        }

        fn max(self) -> Option<Self::Item>
        where
            Self::Item: Ord,
        {
            self.0.best_value(|value, best| value >= best)
        }
    };
}

/// A `Debug` for a newtype of a `Walk`, which lists what the closure picks from each entry left.
macro_rules! walk_debug {
    (
        $name:ident<$($lifetime:lifetime,)? $($param:ident $(: $bound:ident)?),*>,
        |$entry:pat_param| $shown:expr
    ) => {
        impl<$($lifetime,)? $($param $(: $bound)?),*> std::fmt::Debug
            for $name<$($lifetime,)? $($param),*>
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let (mut walk, mut list) = (self.0.clone(), f.debug_list());
                while let Some($entry) = walk.take(pnb_core::End::Front) {
                    list.entry(&$shown);
                }
                list.finish()
            }
        }
    };
}

/// An `ExactSizeIterator` for a newtype of a `Walk` over a snapshot, whose hint is exact.
macro_rules! exact_size {
    ($name:ident<$($lifetime:lifetime,)? $($param:ident $(: $bound:ident)?),*>) => {
        impl<$($lifetime,)? $($param $(: $bound)?),*> ExactSizeIterator
            for $name<$($lifetime,)? $($param),*> {}
    };
}

/// A `Debug` that shows the type's name alone.
macro_rules! opaque_debug {
    ($name:ident<$($lifetime:lifetime,)? $($param:ident),*>) => {
        impl<$($lifetime,)? $($param),*> std::fmt::Debug for $name<$($lifetime,)? $($param),*> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// A `Clone` for a newtype that asks nothing of the type's parameters.
macro_rules! newtype_clone {
    ($name:ident<$($lifetime:lifetime,)? $($param:ident),*>) => {
        impl<$($lifetime,)? $($param),*> Clone for $name<$($lifetime,)? $($param),*> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }
    };
}

pub(crate) use {
    ascending, compared_in_place, exact_size, newtype_clone, opaque_debug, walk_debug,
    walk_iterator,
};
