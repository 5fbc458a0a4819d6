//! What a test can watch and break in a build with `--cfg pnb_model`.
//!
//! No Cargo feature reaches this module, and a normal build does not contain it. In a model build
//! the trees collect garbage as often as the [`Settings`] say, and the binary tree has an exact clock
//! of its own in the place of crossbeam-epoch. Nothing depends on time or on the operating system's
//! threads, so a schedule replays.

use std::cell::Cell;
use std::time::Duration;

/// Where an access lands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub usize);

impl Address {
    /// The address that `pointer` holds.
    pub fn of<T>(pointer: *const T) -> Self {
        Self(pointer.addr())
    }
}

/// Something that the calling thread is about to do, or a point that it has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// An atomic load.
    Load(Address),
    /// An atomic store.
    Store(Address),
    /// An atomic read-modify-write.
    Update(Address),
    /// A plain read of memory that reclamation manages.
    Read(Address),
    /// A named point.
    Reached(Point),
}

/// A named point in the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// A walk starts from the root.
    Descent,
    /// A write that changes more than one leaf in its slot has found its leaves, and has marked nothing.
    Reshaping,
    /// Execute has begun: the phase has been read and nothing is frozen.
    Execute,
    /// Execute has flagged a node or a slot, and has not shaken hands.
    Flagged,
    /// The thread has met another's operation and is about to help it.
    Help,
    /// The handshake has let the operation try; no node is marked by this thread yet.
    Trying,
    /// One more node is marked. The wide tree marks before Execute.
    Marked,
    /// Every node is frozen. The child CAS comes next, or in the wide tree the CAS on the outcome.
    Frozen,
    /// That CAS is done.
    Swung,
    /// The operation has committed or aborted, and its nodes are still frozen.
    Decided,
    /// An attempt has failed, and its caller tries again.
    Retry,
    /// A scan or a snapshot has fixed its phase and has read no node.
    PhaseFixed,
    /// A call has its reservation, and has not read the root.
    Reserved,
    /// A thread has opened the phase that it means to seal, and has not published the seal.
    Sealing,
    /// A writer has asked to cap a reservation, and has not chosen the last phase.
    CapRequested,
    /// It has chosen that phase and found its root, and has not handed them over.
    CapChosen,
    /// A reservation has been capped.
    Capped,
    /// A writer has asked to narrow a reservation, and has not answered the request.
    NarrowRequested,
    /// A reservation has been narrowed, or halted.
    Narrowed,
    /// A `take` has sealed the tree and found its root, and has not swung the anchor.
    Taking,
    /// A write has claimed the window of a leaf at an end of the tree.
    Claimed,
    /// A collection is about to free one piece of garbage.
    Free,
    /// A transaction has asked others to give way, and its request stands.
    Asked,
    /// A write has looked at a request that names its key, and waits on.
    GivingWay,
}

/// A step to leave out, so that the tests can show that they would notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mutant {
    /// Help lets every operation try, whatever the counter says.
    NoHandshake,
    /// Scans and snapshots do not help.
    ScansDoNotHelp,
    /// Gets neither help nor wait: they ignore frozen nodes.
    GetsDoNotHelp,
    /// Garbage is freed without waiting for the threads that are pinned.
    NoGracePeriod,
    /// Ripe garbage is freed although a live snapshot can see it.
    FreeUnderSnapshot,
    /// Garbage is freed although a capped reservation covers it.
    FreeUnderCap,
    /// Garbage is freed although a narrowed call has named it.
    FreeUnderName,
    /// Garbage is freed although a halted call covers it.
    FreeUnderHalt,
    /// A call reads what it has named without a look at its reservation.
    UncheckedName,
    /// A descent does not name its nodes.
    UnnamedNode,
    /// A call does not name a flag that it follows.
    UnnamedFlag,
    /// A writer does not name the leaf that it offers.
    UnnamedOffer,
    /// A call does not name the boxes of the entry that it has found.
    UnnamedEntry,
    /// A search does not name a boxed key that it compares.
    UnnamedKey,
    /// A split or a merge does not name the ancestors and the neighbours that it reads.
    UnnamedPath,
    /// A split or a merge does not name the boxed keys of the nodes that it cuts.
    UnnamedCutKeys,
    /// A `take` does not seal the tree that it takes.
    UnsealedTake,
    /// The first write after a `take` that has stopped does not begin the new era.
    UnhelpedEra,
    /// A live cursor trusts its leaf although the tree has another root.
    UncheckedLiveRoot,
    /// A thread reads a leaf's window and does not shut it.
    UnshutWindow,
    /// A write in place commits whatever the counter says.
    NoWindowHandshake,
    /// A write claims a window that another has claimed.
    UnclaimedWindow,
    /// A snapshot does not seal the branches of its phase.
    UnsealedSnapshot,
    /// A cap does not seal the branches of its last phase.
    UnsealedCap,
    /// A seal counts although its phase was closed before it was published.
    LateSeal,
    /// A cap is handed over to whichever request stands, and not only to the one that it answers.
    StaleCap,
    /// A call follows the root that it has loaded without a look at its reservation.
    UncheckedRoot,
    /// A writer publishes without a look at its reservation.
    CappedWriter,
    /// A live cursor returns to its leaf although garbage may have been freed.
    UncheckedResume,
    /// A live cursor trusts its leaf although the parent is marked.
    UncheckedLiveParent,
    /// The handshake ignores a mark on the slot's branch.
    UncheckedMark,
    /// The copy of a branch passes over undecided attempts and does not decide them.
    UnsettledCopy,
    /// The copy of a branch does not check that the children it replaces still stand.
    UncheckedCopy,
    /// A closure's verdict stands although its entry has changed.
    StaleVerdict,
    /// A batch counts as committed from its first flag on.
    HalfInstalledBatch,
    /// A transaction commits without a check of what it has read.
    UncheckedRead,
    /// A transaction checks a leaf that it has only read, and does not flag its slot.
    UnflaggedRead,
    /// A transaction does not check a range, or a key that it has found absent.
    UncheckedRange,
    /// A request to give way never runs out.
    EndlessRequest,
    /// No write gives way.
    IgnoredRequest,
    /// A request to give way covers every key.
    WideRequest,
    /// An attempt whose phase lies ahead does not look at seals, marks and caps after its leap.
    UncheckedLeap,
    /// Each map's record of a commit across maps is decided by itself.
    SplitOutcome,
    /// Each map of a group's transaction is read in a phase of its own.
    UnalignedViews,
    /// Each map of a group's snapshot is sealed in a phase of its own.
    UnalignedSnapshots,
    /// A snapshot counts without making its seal last.
    CountOutlivesSeal,
    /// A count of the map closes its phase and seals nothing.
    UnsealedCount,
    /// A writer reads the lasting seal before the keepers of the others, and so may miss both.
    LastingReadFirst,
}

/// When the writers of a wide tree collect garbage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Collecting {
    /// Only in `reclaim`, so that no writer closes a phase.
    Never,
    /// At every write, and with no cap.
    #[default]
    Always,
    /// At every write, which also narrows or caps every other reservation.
    AndCapping,
}

/// What becomes of a request for a memory barrier on all threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Barrier {
    /// It works.
    #[default]
    Granted,
    /// Calls rely on it, and it fails.
    Refused,
    /// The system has none, and calls know that.
    Missing,
}

/// How the trees behave on one real thread, and so on all the simulated threads that it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Called on the acting thread for every [`Event`].
    pub hook: Option<fn(Event)>,
    /// Tells the number of the simulated thread that is running.
    pub thread: Option<fn() -> usize>,
    /// The step to leave out.
    pub mutant: Option<Mutant>,
    /// Whether freed blocks are reused, which exposes ABA, or go to the allocator, which exposes a
    /// use after free.
    pub reuse_blocks: bool,
    /// When garbage is collected.
    pub collecting: Collecting,
    /// How calls are narrowed.
    pub barrier: Barrier,
    /// Whether views cap themselves, as they do among many capped ones in a small tree.
    pub is_crowded: bool,
}

thread_local! {
    static SETTINGS: Cell<Settings> = Cell::default();
    static EVENTS: Cell<u32> = const { Cell::new(0) };
}

/// The simulated time that an [`Event`] takes.
pub const TICK: Duration = Duration::from_nanos(500);

/// Replaces the settings, and sets the clock back to zero.
pub fn configure(settings: Settings) {
    SETTINGS.set(settings);
    EVENTS.set(0);
}

/// The simulated time. Each event of any simulated thread advances it, so a wait ends by itself.
pub fn now() -> Duration {
    TICK * EVENTS.get()
}

/// A number that no other simulated thread has. It is never zero.
pub fn thread() -> usize {
    1 + settings().thread.map_or(0, |thread| thread())
}

/// The settings in force.
pub fn settings() -> Settings {
    SETTINGS.get()
}

/// Passes `event` to the hook.
pub fn report(event: Event) {
    EVENTS.set(EVENTS.get().saturating_add(1));
    if let Some(hook) = settings().hook {
        hook(event);
    }
}
