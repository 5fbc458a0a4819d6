//! The hooks of a model build (`--cfg pnb_model`). In any other build they expand to nothing.
#![forbid(unsafe_code)]

/// Reports that the thread has reached a named point.
macro_rules! reached {
    ($point:ident) => {
        #[cfg(pnb_model)]
        pnb_atomics::model::report(pnb_atomics::model::Event::Reached(
            pnb_atomics::model::Point::$point,
        ));
    };
}

/// Reports a plain read through a pointer to memory that reclamation manages.
macro_rules! reading {
    ($pointer:expr) => {
        #[cfg(pnb_model)]
        pnb_atomics::model::report(pnb_atomics::model::Event::Read(
            pnb_atomics::model::Address::of($pointer.as_ptr()),
        ));
    };
}

/// Whether a test has asked for a step to be left out.
#[cfg(pnb_model)]
macro_rules! mutant {
    ($mutant:ident) => {
        pnb_atomics::model::settings().mutant == Some(pnb_atomics::model::Mutant::$mutant)
    };
}

#[cfg(not(pnb_model))]
macro_rules! mutant {
    ($mutant:ident) => {
        false
    };
}

pub(crate) use {mutant, reached, reading};
