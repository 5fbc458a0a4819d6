//! The command line.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use clap::builder::RangedU64ValueParser;
use encoding_rs::Encoding;

use crate::contender::{Contender, Role};
use crate::crew::Baseline;
use crate::figure::Probe;
use crate::plan::{Choice, KeyType, Plan, Stock};
use crate::process::Process;
use crate::report::Targets;
use crate::results::{Host, Results, Settings};
use crate::worker::{Keys, Request};
use crate::workload::WORKLOADS;
use crate::{keyfile, keys, peers, report, saved, session, worker};

/// Debian's `wamerican-insane`.
const DICTIONARY: &str = "/usr/share/dict/american-english-insane";
const MOST_KEYS: usize = 1_000_000_000;
/// The flags that mean nothing when nothing is measured.
const MEASURING: [&str; 11] = [
    "workloads",
    "maps",
    "sizes",
    "threads",
    "key_types",
    "keys",
    "rounds",
    "turn_ms",
    "grace",
    "seed",
    "baseline",
];

/// Measures PnbMap against other concurrent ordered maps.
///
/// With none of --workloads, --key-types, --keys, --sizes and --threads it runs the standard plan,
/// which takes about ten minutes. With any of them it runs every combination of those given.
/// Lists are separated by commas.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask bench", bin_name = "cargo xtask bench")]
struct Flags {
    /// Workloads, or the groups core, ycsb, memtable, transactions, ranks, table, figures and all [default: core]
    #[arg(short, long, value_delimiter = ',', value_name = "NAMES")]
    workloads: Vec<String>,
    /// Maps [default: all]
    #[arg(short, long, value_delimiter = ',', value_name = "NAMES")]
    maps: Vec<String>,
    /// Keys in a map, such as 500, 10k or 1M [default: 1M]
    #[arg(short, long, value_delimiter = ',', value_name = "COUNTS", value_parser = size)]
    sizes: Vec<usize>,
    /// Threads [default: 2]
    #[arg(short, long, value_delimiter = ',', value_name = "COUNTS", value_parser = count(1024))]
    threads: Vec<usize>,
    /// Types of key [default: u64, or words with --keys]
    #[arg(short, long, value_delimiter = ',', value_name = "TYPES")]
    key_types: Vec<KeyType>,
    /// Your own keys, one a line; a map holds at most half of them [default: Debian's wamerican-insane]
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    /// The encoding of a key file that has no byte-order mark, such as shift_jis [default: detected]
    #[arg(long, requires = "keys", value_name = "LABEL", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// Turns that each map gets in each row
    #[arg(short, long, default_value_t = 5, value_parser = count(1000))]
    rounds: usize,
    /// Length of a turn, after a warm-up of a quarter as long
    #[arg(long, default_value_t = 80, value_name = "MS", value_parser = count(3_600_000))]
    turn_ms: usize,
    /// How long an answer may be overdue before its map counts as hung
    #[arg(long, default_value_t = 5, value_name = "SECONDS", value_parser = count(86_400))]
    grace: usize,
    /// Seed of the streams of operations
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Folder for the JSON, the Markdown and the plots
    #[arg(short, long, default_value = "target/bench", value_name = "DIR")]
    out: PathBuf,
    /// The pnb-benches binary of another commit, whose PnbMap then takes turns with this one
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Run nothing: join the results.json of earlier runs, and write their tables and plots
    #[arg(long, value_delimiter = ',', num_args = 1.., value_name = "FILES", conflicts_with_all = MEASURING)]
    report: Vec<PathBuf>,
    /// Judge the figures by this project's own targets
    #[arg(long)]
    targets: bool,
    /// Name the workloads and the maps, and run nothing
    #[arg(long)]
    list: bool,
}

fn count(most: u64) -> RangedU64ValueParser<usize> {
    (1..=most).into()
}

fn size(text: &str) -> Result<usize, String> {
    let scaled = |suffix, scale| Some((text.strip_suffix(suffix)?, scale));
    let (number, scale) =
        scaled(['k', 'K'], 1000).or(scaled(['m', 'M'], 1_000_000)).unwrap_or((text, 1));
    let size = number.replace('_', "").parse::<usize>().ok().and_then(|n| n.checked_mul(scale));
    size.filter(|size| (1..=MOST_KEYS).contains(size)).ok_or_else(|| {
        "a size is a whole number from 1 to 1000M with no commas, such as 500, 10k or 1M".into()
    })
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("not the label of an encoding, such as utf-16le, windows-1251 or shift_jis")
}

/// Runs the benchmark of `subjects` against the peers, as the process's arguments ask.
///
/// It fails on bad input, and when a subject or a probe fails.
pub fn main(subjects: &[Contender], probes: &[Probe]) -> ExitCode {
    let maps = [subjects, &peers::all()].concat();
    if env::args_os().nth(1).is_some_and(|flag| flag == worker::FLAG) {
        worker::serve(&maps, probes);
        return ExitCode::SUCCESS;
    }
    let flags = Flags::parse();
    let outcome = if flags.list { print(&list(&maps, probes)) } else { run(flags, &maps, probes) };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(flags: Flags, maps: &[Contender], probes: &[Probe]) -> Result<()> {
    let out = flags.out.clone();
    let targets = if flags.targets { Targets::Shown } else { Targets::Hidden };
    let results = if flags.report.is_empty() {
        measure(flags, maps, probes)?
    } else {
        let results = saved::read(&flags.report, maps)?;
        create(&out)?;
        results
    };
    let markdown = report::markdown(&results, targets);
    print(&markdown)?;
    report::write(&results, &markdown, &out)?;
    eprintln!("The JSON, the Markdown and the plots are in {}", out.display());
    let failed = results.failures.iter().filter(|failure| failure.is_ours).count();
    ensure!(failed == 0, "pnb failed in {failed} of the cases");
    Ok(())
}

fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

fn measure(flags: Flags, maps: &[Contender], probes: &[Probe]) -> Result<Results> {
    let Flags { workloads, maps: names, sizes, threads, mut key_types, keys, out, .. } = flags;
    if keys.is_some() && !key_types.contains(&KeyType::Words) {
        key_types.push(KeyType::Words);
    }
    let choice = Choice { workloads, maps: names, key_types, sizes, threads };
    let words = words(&choice, keys.as_deref(), flags.encoding)?;
    let host = Host::detect();
    let (stand_in, baseline) =
        flags.baseline.map(|program| baseline(&program, maps)).transpose()?.unzip();
    let stock = Stock {
        maps,
        probes,
        baseline: stand_in,
        cores: host.cores,
        words: words.as_ref().map(Vec::len),
    };
    let plan = Plan::new(&choice, stock)?;
    create(&out)?;
    if cfg!(debug_assertions) {
        eprintln!("note: this is not a release build, so its timings mean nothing");
    }

    let settings = Settings {
        rounds: flags.rounds,
        turn_ms: flags.turn_ms as u64,
        seed: flags.seed,
        grace_s: flags.grace as u64,
    };
    Ok(session::run(&plan, settings, host, &words.unwrap_or_default(), baseline))
}

/// The baseline's place in the plan, and the way to start it.
fn baseline(program: &Path, maps: &[Contender]) -> Result<(Contender, Baseline)> {
    let subject =
        maps.iter().find(|map| map.role == Role::Subject).context("there is no subject")?;
    let check = || -> Result<PathBuf> {
        // Made absolute, so that a bare name is not looked up on the PATH.
        let program = fs::canonicalize(program)?;
        let request = Request::Load { map: subject.name.into(), keys: Keys::Integers, size: 1 };
        Process::start_from(&program)?.ask::<()>(&request, Duration::from_secs(30))?;
        Ok(program)
    };
    let program =
        check().with_context(|| format!("{} is no build of this benchmark", program.display()))?;
    Ok((subject.baseline(), Baseline { program, map: subject.name }))
}

/// The keys of the key file in the order of a space, if the run has a use for them.
fn words(
    choice: &Choice,
    file: Option<&Path>,
    encoding: Option<&'static Encoding>,
) -> Result<Option<Vec<String>>> {
    if !choice.is_standard() && !choice.key_types.contains(&KeyType::Words) {
        return Ok(None);
    }
    if file.is_none() && !Path::new(DICTIONARY).exists() {
        let missing = format!("{DICTIONARY} is missing (install wamerican-insane, or give --keys)");
        ensure!(choice.is_standard(), missing);
        eprintln!("note: {missing}; using generated strings");
        return Ok(None);
    }
    let mut words = keyfile::read(file.unwrap_or(Path::new(DICTIONARY)), encoding)?;
    eprintln!("{} distinct keys, from {:?} to {:?}", words.len(), words[0], words[words.len() - 1]);
    keys::number(&mut words);
    Ok(Some(words))
}

fn list(maps: &[Contender], probes: &[Probe]) -> String {
    let line = |name: &str, about: &str| format!("  {name:<17}{about}\n");
    let workloads: String =
        WORKLOADS.iter().map(|workload| line(workload.name, workload.about)).collect();
    let probes: String = probes.iter().map(|probe| line(probe.name, probe.about)).collect();
    let maps: Vec<_> = maps.iter().map(|map| map.name).collect();
    format!("Workloads:\n{workloads}\nFigures of PnbMap:\n{probes}\nMaps: {}\n", maps.join(", "))
}

/// Writes to standard output. A reader that has stopped reading is no error.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
