//! The hook: it counts each event, lets another thread run, and then checks the event's address.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Duration;
use std::{panic, thread};

use pnb_atomics::model::{Event, Point};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

use super::quarantine::{is_freed, live_blocks, watching};
use super::script::{Script, Turn, Until};
use crate::fault::{Broken, Fault};

/// No operation on these small trees comes near this many events, unless it waits for another.
const EVENTS_PER_OP: usize = 200_000;

/// What one thread has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub events: usize,
    pub descents: usize,
    pub retries: usize,
    pub helps: usize,
    pub caps: usize,
    pub seals: usize,
    /// The phases that it has fixed: one for each run of a transaction.
    pub phases: usize,
    /// The pauses in which it has given way.
    pub waits: usize,
    events_in_op: usize,
}

/// What happened in an execution.
#[derive(Debug, Default)]
pub struct Trace {
    /// By thread. The last is for the work after the threads.
    pub tallies: Vec<Tally>,
    /// The events at which the script stopped a thread.
    pub stops: Vec<Event>,
    /// The stops that a thread ended without reaching.
    pub missed: Vec<Until>,
    /// For each operation that has returned, its thread and the heap blocks that were then in use.
    pub blocks: Vec<(usize, usize)>,
}

impl Trace {
    /// Whether a thread ended before the event at which it was to stop.
    pub fn ran_out(&self) -> bool {
        self.missed.iter().any(|until| matches!(until, Until::Event(_)))
    }
}

#[derive(Default)]
struct Stage {
    /// `None` when one of shuttle's schedulers decides.
    turns: Option<VecDeque<Turn>>,
    trace: Trace,
}

thread_local! {
    static STAGE: RefCell<Stage> = RefCell::default();
    /// Whether the last event of the running thread was a plain read.
    static IS_READING: Cell<bool> = const { Cell::new(false) };
}

/// Shuttle numbers its main task 0, and the others as they are spawned.
const MAIN_TASK: usize = 0;

impl Stage {
    /// Counts an event of `thread`, or with `None` the return of an operation. Tells whether the
    /// scheduler should choose again.
    fn advance(&mut self, thread: Option<usize>, event: Option<Event>) -> Result<bool, Fault> {
        let last = self.trace.tallies.len() - 1;
        let tally = &mut self.trace.tallies[thread.map_or(last, |thread| thread.min(last))];
        tally.events += usize::from(event.is_some());
        tally.events_in_op = if event.is_some() { tally.events_in_op + 1 } else { 0 };
        match event {
            Some(Event::Reached(Point::Descent)) => tally.descents += 1,
            Some(Event::Reached(Point::Retry)) => tally.retries += 1,
            Some(Event::Reached(Point::Help)) => tally.helps += 1,
            Some(Event::Reached(Point::Capped | Point::Narrowed)) => tally.caps += 1,
            Some(Event::Reached(Point::PhaseFixed)) => tally.phases += 1,
            Some(Event::Reached(Point::GivingWay)) => tally.waits += 1,
            Some(Event::Reached(Point::Sealing)) => tally.seals += 1,
            None => self.trace.blocks.extend(thread.map(|thread| (thread, live_blocks()))),
            _ => {}
        }
        Broken::Progress.unless(tally.events_in_op < EVENTS_PER_OP, || {
            format!("an operation is not done after {EVENTS_PER_OP} steps")
        })?;
        let (Some(turns), Some(_)) = (&mut self.turns, thread) else { return Ok(thread.is_some()) };
        let over = turns.pop_front_if(|(_, until)| match (until, event) {
            (Until::At(point), Some(Event::Reached(reached))) => *point == reached,
            (Until::Blocked, None | Some(Event::Reached(Point::GivingWay))) => true,
            (Until::Event(left), Some(_))
            | (Until::Update(left), Some(Event::Update(_)))
            | (Until::Ops(left), None) => {
                *left -= 1;
                *left == 0
            }
            _ => false,
        });
        self.trace.stops.extend(over.and(event));
        Ok(over.is_some())
    }

    /// The thread whose turn it is, among those that have not ended.
    fn whose_turn(&mut self, is_runnable: impl Fn(usize) -> bool) -> Option<usize> {
        let turns = self.turns.as_mut()?;
        while let Some((_, until)) = turns.pop_front_if(|(thread, _)| !is_runnable(*thread)) {
            self.trace.missed.extend((until != Until::End).then_some(until));
        }
        turns.front().map(|&(thread, _)| thread)
    }
}

/// Prepares for an execution.
pub fn open(threads: usize, script: Option<Script>) {
    let trace = Trace { tallies: vec![Tally::default(); threads + 1], ..Trace::default() };
    IS_READING.set(false);
    STAGE.set(Stage { turns: script.map(VecDeque::from), trace });
}

pub fn close() -> Trace {
    let mut stage = STAGE.take();
    stage.whose_turn(|_| false);
    stage.trace
}

/// A run of plain reads is one step. They read what never changes, and a stop before the first exposes
/// them all to whatever is freed meanwhile.
pub fn hook(event: Event) {
    let is_read = matches!(event, Event::Read(_));
    if !(is_read && IS_READING.get()) {
        pause(Some(event));
        IS_READING.set(is_read);
    }
    if let Event::Load(at) | Event::Store(at) | Event::Update(at) | Event::Read(at) = event
        && is_freed(at)
        && !thread::panicking()
    {
        let access = format!("{event:x?} lands in a freed block");
        panic::resume_unwind(Box::new(Broken::Memory.because(access)));
    }
}

/// Tells the stage that an operation has returned.
pub fn returned() {
    pause(None);
    IS_READING.set(false);
}

/// The number of the running task.
pub fn task() -> usize {
    shuttle::current::get_current_task().map_or(MAIN_TASK, usize::from)
}

fn pause(event: Option<Event>) {
    // The coroutines share one panic count, so a thread that unwinds keeps the processor.
    if thread::panicking() {
        return;
    }
    watching(false, || {
        let task = task();
        IS_READING.set(false);
        match STAGE.with_borrow_mut(|stage| stage.advance(task.checked_sub(1), event)) {
            Ok(true) => shuttle::thread::sleep(Duration::ZERO),
            Ok(false) => {}
            Err(fault) => panic::resume_unwind(Box::new(fault)),
        }
    });
}

/// Follows the script that [`open`] was given, for a number of executions.
pub struct Prompter(pub usize);

impl Scheduler for Prompter {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.0 = self.0.checked_sub(1)?;
        Some(Schedule::new(0))
    }

    fn next_task(&mut self, runnable: &[&Task], _: Option<TaskId>, _: bool) -> Option<TaskId> {
        let first = runnable.iter().map(|task| task.id()).min()?;
        if usize::from(first) == MAIN_TASK {
            return Some(first);
        }
        let task = |thread: usize| TaskId::from(thread + 1);
        let is_runnable = |thread| runnable.iter().any(|other| other.id() == task(thread));
        Some(STAGE.with_borrow_mut(|stage| stage.whose_turn(is_runnable)).map_or(first, task))
    }

    fn next_u64(&mut self) -> u64 {
        unreachable!("a program draws its random numbers before it runs")
    }
}
