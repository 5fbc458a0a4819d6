//! An order book with best prices and a consistent view of its depth.
//!
//! Both sides live in one map, so one snapshot shows both at the same instant. A market maker
//! amends its quotes up and down, each in one transaction, and never crosses them. A reader that saw
//! the bids of one moment beside the asks of another would find a crossed book or a gap in a ladder,
//! and one that saw half of an amendment would find a lot too many or too few.

use std::ops::Bound::{Excluded, Included};
use std::thread;

use anyhow::{Context, Result, ensure};
use pnb_scan::PnbMap;

const LEVELS: u32 = 50;
const MOVES: u32 = 50_000;
const LOT: u64 = 100;

/// Every bid sorts before every ask, so the best prices meet in the middle of the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Bid(u32),
    Ask(u32),
}
use Level::{Ask, Bid};

/// The quantity on offer at each level.
#[derive(Default)]
struct Book(PnbMap<Level, u64>);

/// The best levels of one side, best first, as prices and quantities.
type Ladder = Vec<(u32, u64)>;

impl Book {
    fn add(&self, level: Level, quantity: u64) {
        self.0.compute(level, |resting| Some(resting.unwrap_or(&0) + quantity));
    }

    /// Moves `quantity` from one level to another at one instant, and removes a level that it empties.
    /// It changes nothing if too little rests there.
    fn amend(&self, from: Level, to: Level, quantity: u64) -> Result<()> {
        self.0.transaction(|book| {
            let left = book.get(&from).and_then(|resting| resting.checked_sub(quantity));
            match left.with_context(|| format!("fewer than {quantity} rest at {from:?}"))? {
                0 => _ = book.remove(&from),
                left => book.insert(from, left),
            }
            let resting = book.get(&to).unwrap_or(0);
            book.insert(to, resting + quantity);
            Ok(())
        })
    }

    fn best_bid(&self) -> Option<u32> {
        match self.0.upper_bound(Excluded(&Ask(0)))? {
            (Bid(price), _) => Some(price),
            (Ask(_), _) => None,
        }
    }

    fn best_ask(&self) -> Option<u32> {
        match self.0.lower_bound(Included(&Ask(0)))? {
            (Ask(price), _) => Some(price),
            (Bid(_), _) => None,
        }
    }

    /// The best `levels` bids and asks at one instant.
    fn depth(&self, levels: usize) -> (Ladder, Ladder) {
        let snapshot = self.0.snapshot();
        let row = |(&(Bid(price) | Ask(price)), &quantity): (&Level, &u64)| (price, quantity);
        let bids = snapshot.range(..Ask(0)).rev().take(levels).map(row).collect();
        let asks = snapshot.range(Ask(0)..).take(levels).map(row).collect();
        (bids, asks)
    }
}

/// Walks the quotes around `mid` a tick at a time, and returns where they end.
fn make_market(book: &Book, mut mid: u32) -> Result<u32> {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..MOVES {
        // The side that is in the way retreats first.
        let (next, steps) = if rng.bool() {
            (mid + 1, [(Ask(mid + LEVELS + 1), Ask(mid + 1)), (Bid(mid), Bid(mid - LEVELS))])
        } else {
            (mid - 1, [(Bid(mid - LEVELS - 1), Bid(mid - 1)), (Ask(mid), Ask(mid + LEVELS))])
        };
        for (opened, closed) in steps {
            book.amend(closed, opened, LOT)?;
        }
        mid = next;
    }
    Ok(mid)
}

fn check_depth(book: &Book) -> Result<()> {
    let (bids, asks) = book.depth(10);
    let (&(bid, _), &(ask, _)) = bids.first().zip(asks.first()).context("an empty side")?;
    ensure!(ask == bid + 2 || ask == bid + 3, "a spread that never was: {bid} to {ask}");
    ensure!(bids.into_iter().eq((0..10).map(|n| (bid - n, LOT))), "a gap in the bids");
    ensure!(asks.into_iter().eq((0..10).map(|n| (ask + n, LOT))), "a gap in the asks");
    let total: u64 = book.0.values().sum();
    ensure!(total == u64::from(2 * LEVELS) * LOT, "half of an amendment: {total} on offer");
    Ok(())
}

fn main() -> Result<()> {
    let (book, opening, mut views) = (Book::default(), 100_000, 0);
    for ticks in 1..=LEVELS {
        book.add(Bid(opening - ticks), LOT);
        book.add(Ask(opening + ticks), LOT);
    }

    let mid = thread::scope(|scope| {
        let maker = scope.spawn(|| make_market(&book, opening));
        while !maker.is_finished() {
            ensure!(book.best_bid().is_some() && book.best_ask().is_some(), "no best price");
            check_depth(&book)?;
            views += 1;
        }
        maker.join().ok().context("the market maker panicked")?
    })?;

    ensure!(book.amend(Bid(mid - 1), Bid(mid), 2 * LOT).is_err(), "more was moved than rested");
    check_depth(&book)?;
    ensure!((book.best_bid(), book.best_ask()) == (Some(mid - 1), Some(mid + 1)), "wrong prices");
    println!("{views} views of the depth during {MOVES} moves, all consistent; at the close:");
    let (bids, asks) = book.depth(5);
    for ((bid, buying), (ask, selling)) in bids.into_iter().zip(asks) {
        println!("{buying:>5} at {bid} | {selling:>5} at {ask}");
    }
    Ok(())
}
