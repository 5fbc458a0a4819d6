//! The end of a round: the tree is dropped while other threads read, count and drop its last snapshots.

use super::view::{HeldSnapshot, View, compare_neighbours};
use crate::fault::Fault;
use crate::history::Record;
use crate::host::in_parallel;
use crate::subject::Subject;

enum Job {
    Tree(Box<dyn Subject>),
    Snapshots(Vec<HeldSnapshot>),
}

impl Job {
    fn end(self) -> Result<Vec<Record>, Fault> {
        let snapshots = match self {
            Self::Tree(subject) => {
                drop(subject);
                Vec::new()
            }
            Self::Snapshots(snapshots) => snapshots,
        };
        compare_neighbours(&snapshots)?;
        snapshots.iter().try_for_each(|held| held.frozen.count())?;
        let closed = snapshots.into_iter().map(|snapshot| View::Snapshot(snapshot).close());
        Ok(closed.collect::<Result<Vec<_>, _>>()?.concat())
    }
}

/// Returns the records of the snapshots.
pub fn together(
    subject: Box<dyn Subject>,
    mut snapshots: Vec<HeldSnapshot>,
) -> Result<Vec<Record>, Fault> {
    let half = snapshots.split_off(snapshots.len() / 2);
    let readers = [snapshots, half].into_iter().filter(|some| !some.is_empty()).map(Job::Snapshots);
    let jobs = Vec::from_iter([Job::Tree(subject)].into_iter().chain(readers));
    // ThreadSanitizer does not understand the fence in the last drop of an `Arc`.
    let records = if jobs.len() == 1 || cfg!(pnb_races) {
        jobs.into_iter().map(Job::end).collect()
    } else {
        in_parallel(jobs, Job::end)
    };
    Ok(records?.concat())
}
