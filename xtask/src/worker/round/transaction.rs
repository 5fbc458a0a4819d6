//! A transaction that a thread has begun and holds. It reads the instant of `begin`, however late its body
//! runs, and writes at an instant of `commit`.

use super::Round;
use crate::history::Record;
use crate::op::{Op, Plan, Run};
use crate::subject::Open;

pub struct HeldTransaction<'a> {
    round: &'a Round,
    begun: Record,
    open: Box<dyn Open + 'a>,
    plan: Plan,
    run: Option<Run>,
}

impl<'a> HeldTransaction<'a> {
    pub fn begin(round: &'a Round, thread: usize, plan: Plan) -> Self {
        let (begun, open) = round.time(thread, Op::Begin(plan), || round.subject.begin());
        Self { round, begun, open, plan, run: None }
    }

    /// Runs the body, unless it has run.
    pub fn perform(&mut self) {
        self.run.get_or_insert_with(|| self.open.perform(self.plan));
    }

    /// Commits, unless the body has failed.
    pub fn close(mut self) -> Vec<Record> {
        let run = self.run.unwrap_or_else(|| self.open.perform(self.plan));
        let part = |(call, reply), time: &Record| Record { op: Op::Call(call), reply, ..*time };
        let mut records = vec![part(run.reading(), &self.begun)];
        if !run.fails {
            let (ending, has_committed) =
                self.round.time(self.begun.thread, Op::CloseOldest, || self.open.finish());
            let whole = Record { returned: ending.returned, ..self.begun };
            records.push(match has_committed {
                true => part(run.commit(), if run.has_an_effect() { &ending } else { &whole }),
                false => part(run.conflict(), &whole),
            });
        }
        records
    }
}
