//! The one shim over [`std::sync::atomic`].
//!
//! A normal build re-exports the standard types. Under `--cfg pnb_model` each access first reports
//! to a hook, which lets a test stop the thread or switch to another.
#![allow(clippy::disallowed_types)]

pub use std::sync::atomic::Ordering;
#[cfg(not(pnb_model))]
pub use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

#[cfg(pnb_model)]
pub use observed::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};

#[cfg(pnb_model)]
#[allow(missing_docs)]
mod observed {
    use super::Ordering;
    use crate::model::{Address, Event, report};

    macro_rules! observed {
        ($name:ident $(<$pointee:ident>)?, $value:ty $(, $arithmetic:ident)*) => {
            #[derive(Debug, Default)]
            pub struct $name$(<$pointee>)?(std::sync::atomic::$name$(<$pointee>)?);

            impl$(<$pointee>)? $name$(<$pointee>)? {
                pub const fn new(value: $value) -> Self {
                    Self(std::sync::atomic::$name::new(value))
                }

                pub fn get_mut(&mut self) -> &mut $value {
                    self.0.get_mut()
                }

                pub fn load(&self, order: Ordering) -> $value {
                    report(Event::Load(Address::of(self)));
                    self.0.load(order)
                }

                pub fn store(&self, value: $value, order: Ordering) {
                    report(Event::Store(Address::of(self)));
                    self.0.store(value, order);
                }

                pub fn compare_exchange(
                    &self,
                    current: $value,
                    new: $value,
                    success: Ordering,
                    failure: Ordering,
                ) -> Result<$value, $value> {
                    report(Event::Update(Address::of(self)));
                    self.0.compare_exchange(current, new, success, failure)
                }

                $(pub fn $arithmetic(&self, value: $value, order: Ordering) -> $value {
                    report(Event::Update(Address::of(self)));
                    self.0.$arithmetic(value, order)
                })*
            }
        };
    }

    observed!(AtomicBool, bool);
    observed!(AtomicPtr<T>, *mut T);
    observed!(AtomicU64, u64);
    observed!(AtomicUsize, usize, fetch_add, fetch_sub);
}
