//! Puts a history to the Wing-Gong-Lowe checker of `todc-utils`.
//!
//! Its steps make no choices, so its state is the set of all the worlds that agree with them so far.

use std::cell::{Cell, LazyCell};
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::rc::Rc;

use todc_utils::{Action, Specification, WGLChecker};

use super::outlook::Outlook;
use super::sightings::Sightings;
use super::sweep::Pace;
use super::world::World;
use super::{History, Record};
use crate::op::Key;

/// The worlds that the checker may yet make, at a kilobyte or a few each. The problem is NP-complete,
/// and a rare history would otherwise take all the memory there is.
#[derive(Clone, Debug)]
pub struct Budget(Cell<usize>);

impl Budget {
    pub fn new(worlds: usize) -> Self {
        Self(Cell::new(worlds))
    }

    fn spend(&self) -> Option<()> {
        self.0.set(self.0.get().checked_sub(1)?);
        Some(())
    }

    fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(200_000)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Linearizable,
    Illegal,
    /// The budget ran out.
    Undecided,
}

pub fn judge(history: &History, budget: &Budget) -> Verdict {
    search(history, budget, Pace::Free)
}

/// Looks for an order among fewer worlds than [`judge`]. Finding none shows nothing.
pub fn has_a_plain_order(history: &History, budget: &Budget) -> bool {
    search(history, budget, Pace::Cursor) == Verdict::Linearizable
}

fn search(history: &History, budget: &Budget, pace: Pace) -> Verdict {
    let written = history.records.iter().flat_map(Record::written_keys);
    let keys = history.initial.keys().copied().chain(written).collect();
    let sightings = Sightings::new(&history.records);
    let search = Search { history, keys, sightings, pace, budget };
    let mut actions = Vec::new();
    let mut add = |step, called, returned| {
        let process = actions.len() / 2;
        actions.push((called, (process, Action::Call((&search, step)))));
        actions.push((returned, (process, Action::Response((&search, step)))));
    };
    add(Step::Start, 0, 0);
    for (index, record) in history.records.iter().enumerate() {
        let Record { called, returned, .. } = *record;
        if record.swept().is_some() {
            add(Step::Call(index), called, called);
            add(Step::Return(index), returned, returned);
        } else {
            add(Step::Whole(index), called, returned);
        }
    }
    actions.sort_by_key(|&(instant, _)| instant);
    let actions = actions.into_iter().map(|(_, action)| action).collect();
    match WGLChecker::<OrderedMap<'_>>::is_linearizable(todc_utils::History::from_actions(actions))
    {
        true => Verdict::Linearizable,
        false if budget.is_spent() => Verdict::Undecided,
        false => Verdict::Illegal,
    }
}

/// What takes effect at one instant, with the index of its record.
#[derive(Clone, Copy, Debug)]
enum Step {
    Start,
    Whole(usize),
    /// A bulk removal is called.
    Call(usize),
    Return(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Stage {
    Pending,
    Sweeping,
    Done,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    /// One for each record.
    stages: Vec<Stage>,
    worlds: Rc<BTreeSet<World>>,
}

#[derive(Debug)]
struct Search<'a> {
    history: &'a History,
    /// All that the map may ever hold.
    keys: BTreeSet<Key>,
    sightings: Sightings,
    pace: Pace,
    /// Once it is spent every step is refused, which ends the search.
    budget: &'a Budget,
}

impl Search<'_> {
    /// The state after `step`, if some world agrees with it.
    fn after(&self, state: &State, step: Step) -> Option<State> {
        (!self.budget.is_spent()).then_some(())?;
        (!self.is_out_of_turn(state, step)).then_some(())?;
        let History { initial, records, .. } = self.history;
        let mut stages = state.stages.clone();
        match step {
            Step::Start => stages = vec![Stage::Pending; records.len()],
            Step::Call(index) => stages[index] = Stage::Sweeping,
            Step::Whole(index) | Step::Return(index) => stages[index] = Stage::Done,
        }
        // A step that no world agrees with needs none.
        let outlook = LazyCell::new(|| self.outlook(&stages));
        let worlds = state.worlds.iter();
        let worlds: Vec<_> = match step {
            Step::Start => vec![World::new(initial.clone())],
            Step::Whole(index) => worlds.filter_map(|world| world.after(&records[index])).collect(),
            Step::Call(_) => worlds.filter_map(|world| world.after_call(&outlook)).collect(),
            Step::Return(index) => {
                let earlier = stages[..index].iter().filter(|&&stage| stage == Stage::Sweeping);
                let place = earlier.count();
                worlds.filter_map(|world| world.after_return(place)).collect()
            }
        };
        (!worlds.is_empty()).then_some(())?;
        let worlds = self.spread(worlds, &outlook)?;
        (!worlds.is_empty()).then(|| State { stages, worlds: Rc::new(worlds) })
    }

    /// The runs of a transaction and the inserts of `extend` have the interval of the whole call, but take
    /// effect in order. Were they free, the search would also try every subset of them.
    fn is_out_of_turn(&self, state: &State, step: Step) -> bool {
        let Step::Whole(index @ 1..) = step else { return false };
        let records = &self.history.records;
        records[index].follows_in_a_call(&records[index - 1])
            && state.stages[index - 1] == Stage::Pending
    }

    /// These worlds, and all that the bulk removals can make of them.
    fn spread(&self, mut fresh: Vec<World>, outlook: &Outlook<'_>) -> Option<BTreeSet<World>> {
        let mut all = BTreeSet::new();
        while let Some(world) = fresh.pop() {
            if let Some(world) = world.settle(outlook).filter(|world| !all.contains(world)) {
                self.budget.spend()?;
                fresh.extend(world.moves(outlook, self.pace));
                all.insert(world);
            }
        }
        Some(all)
    }

    /// With no bulk removal under way, only the sightings are worth their cost.
    fn outlook(&self, stages: &[Stage]) -> Outlook<'_> {
        let at = |wanted: Stage| -> Vec<_> {
            let records = self.history.records.iter().zip(stages);
            records.filter(|(_, stage)| **stage == wanted).map(|(record, _)| record).collect()
        };
        let mut outlook = match &at(Stage::Sweeping)[..] {
            [] => Outlook::default(),
            sweeping => Outlook::new(at(Stage::Pending), sweeping, &self.keys),
        };
        outlook.needed = self.sightings.needed(|index| stages[index] == Stage::Pending);
        outlook
    }
}

struct OrderedMap<'a>(PhantomData<Search<'a>>);

impl<'a> Specification for OrderedMap<'a> {
    type State = State;
    type Operation = (&'a Search<'a>, Step);

    fn init() -> State {
        State::default()
    }

    fn apply(&(search, step): &Self::Operation, state: &State) -> (bool, State) {
        let next = search.after(state, step);
        (next.is_some(), next.unwrap_or_default())
    }
}
