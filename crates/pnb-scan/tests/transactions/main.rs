//! `apply` and `transaction`: their answers, their isolation, their failures and their progress.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod direct_writes;
mod failures;
mod isolation;
mod item;
mod progress;
mod reruns;
mod scripts;
mod set;
