//! Waves of short-lived threads on one tree, under one old snapshot, with the heap sampled. Then the
//! documented bound, on maps with nodes of the normal size.

mod bound;

use std::ops::{Bound, RangeBounds};
use std::time::{Duration, Instant};

use fastrand::Rng;
use pnb_heavy_tests::in_use;
use xtask::Options;

use super::in_parallel;
use crate::fault::{Broken, Fault};
use crate::op::{Batch, Call, Entry, Key, Keys, Op, Plan, Reply};
use crate::runner;
use crate::spec::{self, Contents};
use crate::subject::{Boxed, Frozen, Kind, Subject};

/// Each thread owns the keys that equal its number modulo the threads, so it knows every answer.
const KEYS: Key = 1 << 13;
const STEPS_PER_WAVE: usize = 16_000;
/// By their end the tree has its lasting size, and shares next to nothing with the old snapshot.
const WARM_UP_WAVES: usize = 8;
const LEAST_WAVES: usize = 24;
const SCAN_WIDTH: Key = 64;
/// The heap at rest, after the run over before it.
const ALLOWED_GROWTH: f64 = 1.1;
/// What each writer may leave for `reclaim`: its pool, and the garbage that waits.
const ALLOWED_PER_WRITER: usize = 1 << 20;
/// And all of them together: in the binary tree, a preempted thread holds back a wave's garbage.
const ALLOWED_FOR_A_STALL: usize = 2 << 20;
/// What may outlast a tree: the epoch clock's own records, which the next tree takes over.
const ALLOWED_RESIDUE: usize = 16 << 10;

pub fn run(options: Options) -> Result<String, Fault> {
    let mut rng = Rng::with_seed(options.seed);
    let length = Duration::from_secs(options.seconds) / 2 / Kind::ALL.len() as u32;
    let mut worst: f64 = 0.0;
    for kind in Kind::ALL {
        let before = in_use();
        let growth = soak(kind, options.threads, length, &mut rng).and_then(|growth| {
            (0..=options.threads).for_each(|_| turn_clock(&*kind.create()));
            let left = in_use().saturating_sub(before);
            Broken::Memory
                .unless(left <= ALLOWED_RESIDUE, || format!("{left} bytes outlast the tree"))?;
            Ok(growth)
        });
        worst = worst.max(growth.map_err(|fault| fault.during(format_args!("on {kind}")))?);
    }
    let deadline = || Instant::now() + Duration::from_secs(options.seconds) / 4;
    let inline = bound::run::<u64>(options.threads, deadline(), &mut rng)?;
    let boxed = bound::run::<Boxed>(options.threads, deadline(), &mut rng)?;
    let share = 100.0 * inline.max(boxed);
    Ok(format!("the heap at rest grew {worst:.2}x; peaks reached {share:.0}% of the bound"))
}

/// Frees the tree's garbage, and with it the clock's records of a few threads that have ended.
fn turn_clock(subject: &dyn Subject) {
    _ = [Call::Insert(KEYS, 0), Call::Remove(KEYS), Call::Reclaim].map(|call| subject.call(call));
}

/// Returns the growth of the heap at rest.
fn soak(kind: Kind, threads: usize, length: Duration, rng: &mut Rng) -> Result<f64, Fault> {
    let base = in_use();
    let subject = kind.create();
    let mut owners: Vec<_> = (0..threads).map(|own| Owner::new(kind, own, threads, rng)).collect();
    let mut wave = || {
        in_parallel(&mut owners, |owner| owner.work(&*subject, STEPS_PER_WAVE / threads))?;
        runner::checked(STEPS_PER_WAVE / threads * threads);
        Ok(())
    };
    wave()?;
    let old = subject.snapshot();
    let read_old = || old.as_ref().map(|old| old.read()).transpose();
    let first_reading = read_old()?;

    let at_rest = || {
        (0..=threads).for_each(|_| turn_clock(&*subject));
        in_use().saturating_sub(base)
    };
    (0..WARM_UP_WAVES).try_for_each(|_| wave())?;
    let early = at_rest();

    // A stall makes a spike, and garbage that writers never collect raises the floor.
    let mut latest = [0; LEAST_WAVES / 4];
    let deadline = Instant::now() + length;
    for number in (0..).take_while(|&number| number < LEAST_WAVES || Instant::now() < deadline) {
        wave()?;
        latest[number % latest.len()] = in_use().saturating_sub(base);
    }
    let (floor, late) = (latest.into_iter().fold(usize::MAX, usize::min), at_rest());
    Broken::Snapshot.unless(read_old()? == first_reading, || "the old one changed".to_owned())?;
    subject.check().map_err(|flaw| Broken::Structure.because(flaw))?;

    let growth = late as f64 / early as f64;
    Broken::Memory.unless(growth <= ALLOWED_GROWTH, || {
        format!("the heap at rest grew from {early} to {late} bytes")
    })?;
    Broken::Memory
        .unless(floor <= late + threads * ALLOWED_PER_WRITER + ALLOWED_FOR_A_STALL, || {
            format!("writers keep {floor} bytes or more of a heap that rests at {late}")
        })?;
    Ok(growth)
}

/// One thread's share of the keys.
struct Owner {
    kind: Kind,
    rng: Rng,
    first: Key,
    stride: Key,
    /// The value of each key in the share.
    values: Vec<Option<u64>>,
}

impl Owner {
    fn new(kind: Kind, own: usize, threads: usize, rng: &mut Rng) -> Self {
        let values = vec![None; KEYS as usize / threads];
        Self { kind, rng: rng.fork(), first: own as Key, stride: threads as Key, values }
    }

    fn work(&mut self, subject: &dyn Subject, steps: usize) -> Result<(), Fault> {
        let mut held = None;
        for _ in 0..steps {
            let index = self.rng.usize(..self.values.len());
            let key = self.first + self.stride * index as Key;
            let new = if self.kind.has_values() { self.rng.u64(..) } else { 0 };
            let known = &mut self.values[index];
            let (call, right) = match self.rng.u8(..100) {
                0..45 => (Call::Insert(key, new), Reply::Value(known.replace(new))),
                45..75 => (Call::Remove(key), Reply::Value(known.take())),
                75..94 => (Call::Contains(key), Reply::Found(known.is_some())),
                94 if self.kind.has(Op::Snapshot) => {
                    let known = known.map(|value| (key, value));
                    let new = subject.snapshot().zip(known);
                    let whole =
                        held.is_none_or(|(old, entry): (Box<dyn Frozen>, _)| old.holds(entry));
                    Broken::Snapshot.unless(whole, || "a short one lost an entry".to_owned())?;
                    held = new;
                    continue;
                }
                95..97 if self.kind != Kind::Bst => {
                    self.several(subject, index, new)?;
                    continue;
                }
                _ => {
                    self.scan(subject, key)?;
                    continue;
                }
            };
            let got = subject.call(call);
            Broken::Linearizability
                .unless(got == right, || format!("{call:?} gave {got:?}, not {right:?}"))?;
        }
        Ok(())
    }

    /// A call on a few of this thread's keys, from the one at `index` on.
    fn several(&mut self, subject: &dyn Subject, index: usize, value: u64) -> Result<(), Fault> {
        let count = (Keys::SPREAD.div_ceil(self.stride) as usize).min(self.values.len() - index);
        let (first, stride) = (self.first, self.stride);
        let own = (index..index + count).map(|index| (index, first + stride * index as Key));
        let [a, b, c] = [(); 3].map(|()| first + stride * (index + self.rng.usize(..count)) as Key);
        let batch = Batch { removed: Keys::of([a]), stored: Keys::of([b, c]), value };
        let only = |key| (Bound::Included(key), Bound::Included(key));
        let call = match self.rng.u8(..8) {
            0..2 => Call::Apply(batch),
            2..4 => Call::Transact(Plan::new(Keys::of([a, b]), batch)),
            4 => Call::GetMany([a, b, c]),
            5 if self.kind.is_one_wide_tree() => Call::Extract(only(a)),
            6 if self.kind.has_values() => Call::GetOrInsert(a, value),
            _ => Call::Append(batch.stored, value),
        };
        let mut known: Contents =
            own.clone().filter_map(|(index, key)| Some((key, self.values[index]?))).collect();
        let got = subject.call(call);
        Broken::Linearizability
            .unless(spec::agrees(&mut known, call, &got), || format!("{call:?} gave {got:?}"))?;
        own.for_each(|(index, key)| self.values[index] = known.get(&key).copied());
        Ok(())
    }

    /// A scan, live or not, is in order, and exact on this thread's keys.
    fn scan(&mut self, subject: &dyn Subject, from: Key) -> Result<(), Fault> {
        let keys = from..from + SCAN_WIDTH;
        let span = (Bound::Included(keys.start), Bound::Excluded(keys.end));
        let is_live = self.kind.is_one_wide_tree() && self.rng.bool();
        let seen: Vec<Entry> =
            if is_live { subject.live_range(span) } else { subject.range(span) }.collect();
        let is_own = |key: &Key| key % self.stride == self.first;
        let known = |key| Some((key, (*self.values.get((key / self.stride) as usize)?)?));
        let right = seen.is_sorted_by(|a, b| a.0 < b.0)
            && seen.iter().all(|(key, _)| span.contains(key))
            && seen
                .iter()
                .copied()
                .filter(|(key, _)| is_own(key))
                .eq(keys.filter(is_own).filter_map(known));
        Broken::Linearizability.unless(right, || format!("a scan from {from} gave {seen:?}"))
    }
}
