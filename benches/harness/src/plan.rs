//! Decides what a run measures: the standard plan, or every combination that the flags name.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::contender::Contender;
use crate::figure::Probe;
use crate::workload::{CORE, Kind, MEMTABLE, WORKLOADS, Workload};

pub(crate) const USUAL_SIZE: usize = 1_000_000;
pub(crate) const USUAL_THREADS: usize = 2;
/// The threads that crowd the cores when tail latency is measured.
pub(crate) const CROWD: usize = 8;
/// The threads of a server's pool.
pub(crate) const POOL: usize = 64;
/// The keys in a map whose heap is watched.
pub(crate) const WEIGHED_SIZE: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum KeyType {
    /// Random 64-bit integers.
    U64,
    /// Generated strings of 24 bytes.
    String,
    /// The lines of the key file, as strings.
    Words,
    /// Strings of 24 random characters, with values that own heap.
    Random,
    /// URLs of about 70 bytes that share 33 or more, with values that own heap.
    Url,
    /// A newtype around `Bytes` of 24 random bytes, with values that own heap.
    Bytes,
    /// `(Bytes, Reverse<u64>)` with two versions of each key, and values that own heap.
    Versioned,
}

impl KeyType {
    const WITH_PAYLOADS: [Self; 4] = [Self::Random, Self::Url, Self::Bytes, Self::Versioned];

    /// Whether the values own heap.
    pub fn has_payloads(self) -> bool {
        Self::WITH_PAYLOADS.contains(&self)
    }

    /// A few words for the title of a plot.
    pub fn about(self) -> &'static str {
        match self {
            Self::U64 => "integers",
            Self::String => "String, \"user\" and 20 digits",
            Self::Words => "String, from a file",
            Self::Random => "String of 24 bytes",
            Self::Url => "String of about 70 bytes",
            Self::Bytes => "a newtype around Bytes",
            Self::Versioned => "(Bytes, Reverse<u64>)",
        }
    }
}

impl fmt::Display for KeyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("no variant is hidden").get_name())
    }
}

/// What the maps hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub keys: KeyType,
    pub size: usize,
}

pub(crate) const USUAL_CONTENTS: Contents = Contents { keys: KeyType::U64, size: USUAL_SIZE };

/// One workload at one number of threads.
#[derive(Debug)]
pub(crate) struct Case {
    pub workload: &'static Workload,
    pub threads: usize,
    pub maps: Vec<Contender>,
}

/// The flags that choose. An empty list was not given.
#[derive(Debug, Default)]
pub(crate) struct Choice {
    pub workloads: Vec<String>,
    pub maps: Vec<String>,
    pub key_types: Vec<KeyType>,
    pub sizes: Vec<usize>,
    pub threads: Vec<usize>,
}

impl Choice {
    pub fn is_standard(&self) -> bool {
        self.workloads.is_empty()
            && self.key_types.is_empty()
            && self.sizes.is_empty()
            && self.threads.is_empty()
    }
}

/// What there is to choose from.
#[derive(Clone, Copy)]
pub(crate) struct Stock<'a> {
    pub maps: &'a [Contender],
    pub probes: &'a [Probe],
    /// Joins every choice of maps.
    pub baseline: Option<Contender>,
    pub cores: usize,
    /// The number of keys in the key file, if there is one.
    pub words: Option<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// Cases with the same contents share their loaded maps, and are in running order.
    pub groups: BTreeMap<Contents, Vec<Case>>,
    /// Each with its size.
    pub probes: Vec<(Probe, usize)>,
}

impl Plan {
    pub fn new(choice: &Choice, stock: Stock<'_>) -> Result<Self> {
        let mut maps = choose_maps(&choice.maps, stock.maps)?;
        maps.extend(stock.baseline);
        let mut plan = Self::default();
        if choice.is_standard() {
            plan.add_standard(&maps, stock)?;
        } else {
            let wanted = |map: &Contender| !choice.maps.is_empty() || !map.role.is_set();
            plan.add_chosen(choice, &maps.into_iter().filter(wanted).collect::<Vec<_>>(), stock)?;
        }
        let place = |case: &Case| WORKLOADS.iter().position(|workload| workload == case.workload);
        for cases in plan.groups.values_mut() {
            cases.sort_by_key(|case| (place(case), case.threads));
        }
        ensure!(
            !plan.groups.is_empty() || !plan.probes.is_empty(),
            "nothing to run: no chosen map has these workloads on these keys. Those from stalled on \
             in --list take u64 keys only, and not every map has transactions, ranks, a pop at each \
             end, an iterator that can wait, or values that own heap"
        );
        Ok(plan)
    }

    /// Most rows leave out the peers that never lead them, to keep the run near ten minutes. A
    /// case that is named twice has the maps that it is named with first.
    fn add_standard(&mut self, all: &[Contender], stock: Stock<'_>) -> Result<()> {
        const BASIC: &[&str] = &["gets", "half-writes", "writes", "scans"];
        let maps: Vec<_> = all.iter().filter(|map| !map.role.is_set()).copied().collect();
        let beside = |peers: &[&str]| -> Vec<_> {
            let runs = |map: &&Contender| !map.role.is_peer() || peers.contains(&map.name);
            maps.iter().filter(runs).copied().collect()
        };
        let fastest = ["bbtree", "ferntree", "arctic", "artmap"];
        let leaders = beside(&[&fastest[..], &["skiplist", "scc", "bplustree"]].concat());
        let trailing = ["concread", "imbl"];
        let most: Vec<_> =
            maps.iter().filter(|map| !trailing.contains(&map.name)).copied().collect();
        let integers = |size| Contents { keys: KeyType::U64, size };
        let strings = match stock.words {
            Some(words) => Contents { keys: KeyType::Words, size: USUAL_SIZE.min(words / 2) },
            None => Contents { keys: KeyType::String, size: USUAL_SIZE },
        };
        let (usual, two) = (USUAL_CONTENTS, &[USUAL_THREADS]);

        self.add(usual, &["gets", "writes", "scans"], two, all)?;
        self.add(usual, &["half-writes", "bytes", "transactions", "ranks", "table"], two, &maps)?;
        self.add(usual, &["ascending", "descending", "tickets", "ticket-window"], two, &most)?;
        self.add(usual, &["core", "ycsb", "latency"], two, &leaders)?;
        self.add(integers(10_000), &[BASIC, &["queue", "reverse-queue"]].concat(), two, &most)?;
        self.add(integers(10_000), &["halves"], two, &leaders)?;
        self.add(integers(10_000), &["torn"], two, &maps)?;
        self.add(integers(WEIGHED_SIZE), &["stalled"], two, &maps)?;
        let large = integers(10_000_000);
        self.add(large, &["bytes", "gets", "half-writes", "scans"], two, &beside(&fastest))?;
        self.add(strings, &[BASIC, &["bytes"]].concat(), two, &most)?;
        let memtable = |keys| Contents { keys, size: 400_000 };
        let loaders = beside(&["skiplist", "scc", "bbtree"]);
        for keys in KeyType::WITH_PAYLOADS {
            self.add(memtable(keys), &["bytes", "allocations", "gets", "scans"], two, &maps)?;
            self.add(memtable(keys), &["load"], two, &loaders)?;
        }
        self.add(memtable(KeyType::Random), &["sorted-load"], two, &loaders)?;

        let others = &[1, stock.cores.max(USUAL_THREADS)];
        self.add(usual, &["gets", "half-writes", "scans"], others, &leaders)?;
        self.add(usual, &["latency", "scan-latency"], &[CROWD], &leaders)?;
        let crowds = &[USUAL_THREADS, CROWD, POOL];
        self.add(usual, &["half-writes", "short-scans"], crowds, &beside(&["bbtree"]))?;
        self.add(usual, &["hot-accounts"], &[POOL], &beside(&["rwlock", "surrealmx"]))?;
        for keys in [KeyType::U64, KeyType::Random] {
            let contents = Contents { keys, size: WEIGHED_SIZE };
            self.add(contents, &["heap-writes", "heap-scans"], &[CROWD, POOL, 1000], &beside(&[]))?;
        }
        if all.iter().any(|map| map.role.is_subject()) {
            self.probes = stock.probes.iter().map(|&probe| (probe, USUAL_SIZE)).collect();
        }
        Ok(())
    }

    fn add_chosen(&mut self, choice: &Choice, maps: &[Contender], stock: Stock<'_>) -> Result<()> {
        fn or<T: Clone>(given: &[T], default: T) -> Vec<T> {
            if given.is_empty() { vec![default] } else { given.to_vec() }
        }
        let names = or(&choice.workloads, "core".into());
        let picks =
            |name: &str, probe: &Probe| matches!(name, "figures" | "all") || name == probe.name;
        let shared = |name: &&str| {
            *name != "figures" && stock.probes.iter().all(|probe| probe.name != *name)
        };
        let workloads: Vec<_> = names.iter().map(String::as_str).filter(shared).collect();
        let threads = or(&choice.threads, USUAL_THREADS);

        for size in or(&choice.sizes, USUAL_SIZE) {
            for keys in or(&choice.key_types, KeyType::U64) {
                let most =
                    stock.words.filter(|_| keys == KeyType::Words).map_or(size, |words| words / 2);
                self.add(Contents { keys, size: size.min(most) }, &workloads, &threads, maps)?;
            }
            let probes =
                stock.probes.iter().filter(|probe| names.iter().any(|name| picks(name, probe)));
            self.probes.extend(probes.map(|&probe| (probe, size)));
        }
        Ok(())
    }

    /// Adds the cases that are possible and not yet planned.
    fn add(
        &mut self,
        contents: Contents,
        names: &[&str],
        threads: &[usize],
        maps: &[Contender],
    ) -> Result<()> {
        for name in names {
            for workload in choose_workloads(name)? {
                let able = |map: &&Contender| map.can_run(workload.kind, contents.keys);
                let maps: Vec<_> = maps.iter().filter(able).copied().collect();
                if maps.is_empty() {
                    continue;
                }
                let cases = self.groups.entry(contents).or_default();
                for &threads in threads {
                    let threads = workload.kind.threads().unwrap_or(threads);
                    if !cases
                        .iter()
                        .any(|case| case.workload == workload && case.threads == threads)
                    {
                        cases.push(Case { workload, threads, maps: maps.clone() });
                    }
                }
            }
        }
        Ok(())
    }
}

fn choose_workloads(name: &str) -> Result<Vec<&'static Workload>> {
    let matches = |workload: &&Workload| match name {
        "all" => true,
        "core" | "targets" => CORE.contains(&workload.name),
        "memtable" => MEMTABLE.contains(&workload.name),
        "transactions" => matches!(workload.kind, Kind::Ledger(_)),
        "ranks" => matches!(workload.kind, Kind::Ranks(_)),
        "table" => matches!(workload.kind, Kind::Table(_)),
        "ycsb" => workload.name.starts_with("ycsb"),
        _ => workload.name == name,
    };
    let found: Vec<_> = WORKLOADS.iter().filter(matches).collect();
    ensure!(!found.is_empty(), "there is no workload `{name}`; --list names them");
    Ok(found)
}

pub(crate) fn find_map<'a>(name: &str, all: &'a [Contender]) -> Result<&'a Contender> {
    all.iter().find(|map| map.name == name).with_context(|| {
        let known: Vec<_> = all.iter().map(|map| map.name).collect();
        let hint =
            if cfg!(feature = "rare-peers") { "" } else { " (the feature rare-peers adds more)" };
        format!("there is no map `{name}`; this build has {}{hint}", known.join(", "))
    })
}

fn choose_maps(names: &[String], all: &[Contender]) -> Result<Vec<Contender>> {
    names.iter().try_for_each(|name| find_map(name, all).map(drop))?;
    let chosen = |map: &&Contender| names.is_empty() || names.iter().any(|name| name == map.name);
    Ok(all.iter().filter(chosen).copied().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contender::Role;
    use crate::peers::{self, Locked};

    fn plan(choice: &Choice) -> Plan {
        let mut maps = peers::all();
        let ours = Contender::new::<Locked<u64>, Locked<String>>("ours", Role::Subject);
        maps.push(ours.with_ranks::<Locked<u64>>());
        let stock = Stock { maps: &maps, probes: &[], baseline: None, cores: 48, words: Some(101) };
        Plan::new(choice, stock).unwrap()
    }

    #[test]
    fn the_standard_plan_has_every_workload_and_uses_every_core() {
        let plan = plan(&Choice::default());
        let cases = || plan.groups.values().flatten();
        for workload in WORKLOADS {
            assert!(cases().any(|case| case.workload == workload), "{}", workload.name);
        }
        for threads in [1, 2, 8, 48, 64, 1000] {
            assert!(cases().any(|case| case.threads == threads), "{threads}");
        }
    }

    #[test]
    fn chosen_cases_are_ordered_fitted_and_not_repeated() {
        let plan = plan(&Choice {
            workloads: ["beside", "queue", "writes", "ycsb-c", "writes"].map(String::from).into(),
            key_types: vec![KeyType::Words],
            threads: vec![4, 1],
            ..Choice::default()
        });
        let cases = &plan.groups[&Contents { keys: KeyType::Words, size: 50 }];
        let cases: Vec<_> = cases.iter().map(|case| (case.workload.name, case.threads)).collect();
        assert_eq!(
            cases,
            [("ycsb-c", 1), ("ycsb-c", 4), ("writes", 1), ("writes", 4), ("beside", 2)]
        );
    }
}
