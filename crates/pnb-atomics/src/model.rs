//! What a test can watch and break in a build with `--cfg pnb_model`.
//!
//! No Cargo feature reaches this module, and a normal build does not contain it. In a model build
//! the trees also collect garbage at every write, on an exact clock that belongs to one tree:
//! garbage is ripe as soon as every call that was in flight at its retirement has returned. Nothing
//! depends on time or on the operating system's threads, so a schedule replays.

use std::sync::{PoisonError, RwLock};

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
    /// Execute has begun: the phase has been read and nothing is frozen.
    Execute,
    /// Execute has flagged its first node, and has not shaken hands.
    Flagged,
    /// The thread has met another's operation and is about to help it.
    Help,
    /// The handshake has let the operation try; no node is marked by this thread yet.
    Trying,
    /// One more node is marked.
    Marked,
    /// Every node is frozen, and the child CAS comes next.
    Frozen,
    /// The child CAS is done, and the commit comes next.
    Swung,
    /// The operation has committed or aborted, and its nodes are still frozen.
    Decided,
    /// An attempt has failed, and its caller tries again.
    Retry,
    /// A scan or a snapshot has fixed its phase and has read no node.
    PhaseFixed,
    /// A new snapshot has published "any phase" and has not closed its own.
    SnapshotAnnounced,
    /// A collection is about to free one piece of garbage.
    Free,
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
    /// A new snapshot closes its phase without publishing "any phase" first.
    UnannouncedSnapshot,
}

/// How the trees behave, in the whole process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Called on the acting thread for every [`Event`].
    pub hook: Option<fn(Event)>,
    /// The step to leave out.
    pub mutant: Option<Mutant>,
    /// Whether freed blocks are reused, which exposes ABA, or go to the allocator, which exposes a
    /// use after free.
    pub reuse_blocks: bool,
}

static SETTINGS: RwLock<Settings> =
    RwLock::new(Settings { hook: None, mutant: None, reuse_blocks: false });

/// Replaces the settings.
pub fn configure(settings: Settings) {
    *SETTINGS.write().unwrap_or_else(PoisonError::into_inner) = settings;
}

/// The settings in force.
pub fn settings() -> Settings {
    *SETTINGS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Passes `event` to the hook.
pub fn report(event: Event) {
    if let Some(hook) = settings().hook {
        hook(event);
    }
}
