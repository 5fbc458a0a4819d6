//! The one shim over [`std::sync::atomic`].
//!
//! Each type forwards to its standard twin. Under `--cfg pnb_model` an access first reports to a
//! hook, which lets a test stop the thread or switch to another.
#![allow(clippy::disallowed_types)]

pub use std::sync::atomic::Ordering;

#[cfg(pnb_model)]
use crate::model::{Address, Event, report};

macro_rules! shim {
    ($name:ident $(<$pointee:ident>)?, $value:ty $(, $arithmetic:ident)*) => {
        #[doc = concat!("Stands for [`std::sync::atomic::", stringify!($name), "`].")]
        #[derive(Debug)]
        #[repr(transparent)]
        pub struct $name$(<$pointee>)?(std::sync::atomic::$name$(<$pointee>)?);

        impl$(<$pointee>)? $name$(<$pointee>)? {
            /// A word that holds `value`.
            #[inline]
            #[must_use]
            pub const fn new(value: $value) -> Self {
                Self(std::sync::atomic::$name::new(value))
            }

            /// The value of a word that no other thread can reach.
            #[inline]
            pub fn get_mut(&mut self) -> &mut $value {
                self.0.get_mut()
            }

            /// Reads the word.
            #[inline]
            pub fn load(&self, order: Ordering) -> $value {
                #[cfg(pnb_model)]
                report(Event::Load(Address::of(self)));
                self.0.load(order)
            }

            /// Writes the word.
            #[inline]
            pub fn store(&self, value: $value, order: Ordering) {
                #[cfg(pnb_model)]
                report(Event::Store(Address::of(self)));
                self.0.store(value, order);
            }

            /// Writes the word, and returns what it held.
            #[inline]
            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                #[cfg(pnb_model)]
                report(Event::Update(Address::of(self)));
                self.0.swap(value, order)
            }

            /// Stores `new` if the word holds `current`, and returns what it held.
            ///
            /// # Errors
            ///
            /// If that was not `current`.
            #[inline]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                #[cfg(pnb_model)]
                report(Event::Update(Address::of(self)));
                self.0.compare_exchange(current, new, success, failure)
            }

            $(
                /// Combines the word with `operand`, as its standard twin does, and returns what it held.
                #[inline]
                pub fn $arithmetic(&self, operand: $value, order: Ordering) -> $value {
                    #[cfg(pnb_model)]
                    report(Event::Update(Address::of(self)));
                    self.0.$arithmetic(operand, order)
                }
            )*
        }
    };
}

shim!(AtomicBool, bool);
shim!(AtomicPtr<T>, *mut T);
shim!(AtomicU8, u8);
shim!(AtomicU16, u16, fetch_or);
shim!(AtomicU64, u64, fetch_add, fetch_sub, fetch_and, fetch_max);
shim!(AtomicUsize, usize, fetch_add, fetch_sub, fetch_max);
