//! Puts a history to the Wing-Gong-Lowe checker of `todc-utils`.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use todc_utils::{Action, Specification, WGLChecker};

use super::sweep::{self, Sweep, Visit};
use super::{History, Record};
use crate::spec::{self, Contents};

/// What takes effect at one instant.
#[derive(Clone, Copy, Debug)]
enum Step<'a> {
    Start(&'a Contents),
    Whole(&'a Record),
    /// A bulk removal is called.
    Begin(&'a Record),
    Visit(&'a Record, Visit),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    contents: Contents,
    /// The bulk removals that are under way, by the instant of their call.
    sweeps: BTreeMap<u64, Sweep>,
}

impl State {
    /// The state after `step`, if that agrees with its record.
    fn after(&self, step: Step<'_>) -> Option<Self> {
        if let Step::Visit(record, visit) = step {
            self.sweeps.get(&record.called).filter(|sweep| sweep.expects(visit))?;
        }
        let Self { mut contents, mut sweeps } = self.clone();
        match step {
            Step::Start(initial) => contents.clone_from(initial),
            Step::Whole(record) => {
                record.reply.admits(&spec::apply(&mut contents, record.meaning())).then_some(())?;
            }
            Step::Begin(record) => _ = sweeps.insert(record.called, Sweep::new(record, &contents)),
            Step::Visit(record, visit) => {
                let rest =
                    sweeps.remove(&record.called)?.visit(visit, record, &mut contents).ok()?;
                sweeps.extend(rest.map(|sweep| (record.called, sweep)));
            }
        }
        sweeps.values_mut().for_each(|sweep| sweep.observe(&contents));
        Some(Self { contents, sweeps })
    }
}

struct OrderedMap<'a>(PhantomData<Step<'a>>);

impl<'a> Specification for OrderedMap<'a> {
    type State = State;
    type Operation = Step<'a>;

    fn init() -> State {
        State::default()
    }

    fn apply(&step: &Step<'a>, state: &State) -> (bool, State) {
        let next = state.after(step);
        (next.is_some(), next.unwrap_or_default())
    }
}

pub fn accepts(history: &History) -> bool {
    let mut actions = Vec::new();
    let mut add = |step, called, returned| {
        // Each step has a process of its own, since the steps of one call overlap.
        let process = actions.len() / 2;
        actions.push((called, (process, Action::Call(step))));
        actions.push((returned, (process, Action::Response(step))));
    };
    add(Step::Start(&history.initial), 0, 0);
    for record in &history.records {
        let Record { called, returned, .. } = *record;
        let visits = sweep::visits(record, history);
        if visits.is_empty() {
            add(Step::Whole(record), called, returned);
        } else {
            add(Step::Begin(record), called, called);
            visits.into_iter().for_each(|visit| add(Step::Visit(record, visit), called, returned));
        }
    }
    actions.sort_by_key(|&(instant, _)| instant);
    let actions = actions.into_iter().map(|(_, action)| action).collect();
    WGLChecker::<OrderedMap<'_>>::is_linearizable(todc_utils::History::from_actions(actions))
}
