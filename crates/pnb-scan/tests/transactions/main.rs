//! `apply` and `transaction`: their answers, their isolation, their failures and their progress.

#[path = "../common/mod.rs"]
mod common;

mod batches;
mod conflicts;
mod costs;
mod direct_writes;
mod driven;
mod failures;
mod giving_way;
mod groups;
mod isolation;
mod item;
mod progress;
mod reruns;
mod scripts;
mod set;
