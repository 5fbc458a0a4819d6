//! The trait implementations that every iterator and wrapper repeats.

/// Makes a newtype of a `Walk` an iterator. `$leaf` is the walk's method that gives a leaf, and the
/// closure turns an entry into an item.
macro_rules! walk_iterator {
    (
        $name:ident<$($lifetime:lifetime,)? $($param:ident $(: $bound:ident)?),*>, $leaf:ident,
        |$entry:pat_param| -> $item:ty $project:block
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

            fn last(mut self) -> Option<$item> {
                self.next_back()
            }
        }

        impl<$($lifetime,)? $($param $(: $bound)?),*> DoubleEndedIterator
            for $name<$($lifetime,)? $($param),*>
        {
            #[inline]
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_back()?.read(|finger| self.0.$leaf(finger)).map(|$entry| $project)
            }
        }

        impl<$($lifetime,)? $($param $(: $bound)?),*> std::iter::FusedIterator
            for $name<$($lifetime,)? $($param),*> {}

        $crate::macros::opaque_debug!($name<$($lifetime,)? $($param),*>);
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

pub(crate) use {newtype_clone, opaque_debug, walk_iterator};
