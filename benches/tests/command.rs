//! Runs the binary on tiny inputs. Nothing here depends on how fast a map is.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

/// A `results.json` in the form that version 0.1.0 writes, with made-up numbers.
const FIRST_RELEASE: &str = include_str!("results-0.1.0.json");

fn bench(folder: &Path, flags: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pnb-benches"));
    command.current_dir(folder).arg("--out=out");
    if !flags.starts_with("--report") {
        command.args(["--rounds=1", "--turn-ms=2", "--grace=600"]);
    }
    command.args(flags.split(' ')).output().unwrap()
}

fn results(folder: &Path, flags: &str) -> Value {
    let output = bench(folder, flags);
    assert!(output.status.success(), "{output:?}");
    assert_eq!(fs::read(folder.join("out/results.md")).unwrap(), output.stdout);
    serde_json::from_slice(&fs::read(folder.join("out/results.json")).unwrap()).unwrap()
}

fn written(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join("out").join(name)).unwrap()
}

/// The median of each map in the one row of that name.
fn medians<'a>(
    results: &'a Value,
    keys: &str,
    workload: &str,
    metric: &str,
) -> Vec<(&'a str, f64)> {
    let named = |row: &&Value| {
        row["keys"] == keys && row["workload"] == workload && row["metric"]["name"] == metric
    };
    let rows: Vec<_> = results["rows"].as_array().unwrap().iter().filter(named).collect();
    assert_eq!(rows.len(), 1, "{keys} {workload} {metric}");
    let median = |cell: &'a Value| {
        (cell["map"].as_str().unwrap(), cell["summary"]["median"].as_f64().unwrap())
    };
    rows[0]["cells"].as_array().unwrap().iter().map(median).collect()
}

#[test]
fn every_workload_and_figure_runs_and_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let results = results(folder.path(), "-w all -s 1k -k u64,string -m pnb,pnb-bst,rwlock");
    assert_eq!(results["failures"], Value::Array(Vec::new()));
    // Fifty-three rows, of which twenty-one take integer keys only.
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 53 + 32);
    assert_eq!(results["figures"].as_array().unwrap().len(), 63);
    for (workload, metric) in [
        ("reverse-queue", ""),
        ("transfers", ""),
        ("audit", "transfers"),
        ("hot-accounts", ""),
        ("moves", ""),
        ("export", "moves"),
        ("slow-body", "longest write"),
    ] {
        assert!(matches!(
            medians(&results, "u64", workload, metric)[..],
            [("pnb", _), ("rwlock", _)]
        ));
    }
    let torn = rows.iter().find(|row| row["workload"] == "torn").unwrap();
    for cell in torn["cells"].as_array().unwrap() {
        assert_eq!(cell["summary"]["max"], 0.0, "{cell}");
    }
    let plot = fs::read_to_string(folder.path().join("out/string-1000.svg")).unwrap();
    assert!(plot.contains("beside scanner, 2 threads"));
}

#[test]
fn byte_keys_run_on_the_maps_that_have_them_and_stand_beside_integers() {
    let folder = tempfile::tempdir().unwrap();
    let flags =
        "-w memtable -s 300 -k u64,random,url,bytes,versioned -m pnb,pnb-bst,skiplist,rwlock";
    let results = results(folder.path(), flags);
    assert_eq!(results["failures"], Value::Array(Vec::new()));
    let headline = written(folder.path(), "ratios.svg");
    assert!(headline.contains("300 u64 keys"));
    for keys in ["random", "url", "bytes", "versioned"] {
        assert!(headline.contains(&format!("300 {keys} keys")), "{keys}");
        let [("pnb", _), ("skiplist", nodes), ("rwlock", leaves)] =
            medians(&results, keys, "allocations", "held")[..]
        else {
            panic!("other maps ran on {keys}");
        };
        // A skip list has a node for each entry, and `BTreeMap` one for every five to eleven.
        assert!((1.0..1.05).contains(&nodes) && (0.09..0.25).contains(&leaves), "{nodes} {leaves}");
    }
    for row in results["rows"].as_array().unwrap() {
        assert!(row["metric"]["name"] != "drop" || row["ratio"]["against"] == "skiplist", "{row}");
    }
}

#[test]
fn a_stalled_iterator_is_weighed_where_it_stops_no_writer() {
    let folder = tempfile::tempdir().unwrap();
    let results = results(folder.path(), "-w stalled -s 2k -m skiplist,skipset,rwlock,pnb-bst");
    let [("pnb-bst", pinned), ("skiplist", unpinned), ("skipset", _)] =
        medians(&results, "u64", "stalled", "growth")[..]
    else {
        panic!("{results}");
    };
    assert!(pinned > 2.0 && (1.0..2.0).contains(&unpinned), "{pinned} {unpinned}");
}

#[cfg(unix)]
#[test]
fn a_baseline_takes_turns_and_is_no_peer() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_pnb-benches"), folder.path().join("earlier"))
        .unwrap();
    let results = results(folder.path(), "-w bytes,ascending -s 1k -m pnb --baseline earlier");
    assert_eq!(results["failures"], Value::Array(Vec::new()));
    assert!(matches!(medians(&results, "u64", "bytes", "")[..], [("pnb", _), ("baseline", _)]));
    assert_eq!(results["rows"][0]["ratio"], Value::Null);
    assert!(written(folder.path(), "results.md").contains("Against the baseline"));
}

#[test]
fn results_of_the_first_release_load_and_show_targets_only_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("old"), FIRST_RELEASE).unwrap();
    let results = results(folder.path(), "--report old");
    assert_eq!(results["rows"][0]["ratio"]["median"], 0.5);
    for name in ["results.md", "ratios.svg", "u64-1000000.svg"] {
        let text = written(folder.path(), name).to_lowercase();
        assert!(text.contains("gets"), "{name}");
        assert!(["target", ": met", "missed"].iter().all(|word| !text.contains(word)), "{text}");
    }
    assert!(bench(folder.path(), "--report old --targets").status.success());
    let judged = written(folder.path(), "results.md");
    assert!(judged.contains(": met") && judged.contains(": MISSED"), "{judged}");
}

#[test]
fn joined_runs_keep_every_row_once_and_the_later_counts() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("old", FIRST_RELEASE.into()),
        ("urls", FIRST_RELEASE.replace("u64", "url")),
        ("new", FIRST_RELEASE.replace("[4.0]", "[16.0]")),
    ];
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let results = results(folder.path(), "--report old urls new");
    assert_eq!(medians(&results, "u64", "gets", ""), [("pnb", 16.0), ("rwlock", 8.0)]);
    assert_eq!(medians(&results, "url", "gets", ""), [("pnb", 4.0), ("rwlock", 8.0)]);
    assert_eq!(results["figures"].as_array().unwrap().len(), 1);
}

#[test]
fn a_map_holds_half_of_the_distinct_keys_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("keys"), "\u{feff}b\r\na\r\n\r\nab\r\nb\r\né\r\nc\r\nd").unwrap();
    let results = results(folder.path(), "--keys keys -w bytes");
    let row = &results["rows"][0];
    assert_eq!((&row["keys"], &row["size"]), (&"words".into(), &3.into()));
    assert_eq!(results["failures"], Value::Array(Vec::new()));
}

#[test]
fn bad_input_is_an_error_that_names_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("blank"), "").unwrap();
    fs::write(folder.path().join("here"), FIRST_RELEASE).unwrap();
    fs::write(folder.path().join("there"), FIRST_RELEASE.replace("x86_64", "aarch64")).unwrap();
    let inputs = [
        ("--keys blank", "cannot take keys from blank: it is empty"),
        ("--keys missing", "cannot take keys from missing"),
        ("--keys blank --encoding klingon", "not the label of an encoding"),
        ("-w get", "no workload `get`"),
        ("-m btree", "no map `btree`"),
        ("-s 0", "a size is a whole number"),
        ("-t 0", "--threads"),
        ("-w queue -k string", "u64 keys only"),
        ("-w transfers -m skiplist", "not every map has transactions"),
        ("--baseline blank", "blank is no build of this benchmark"),
        ("--report blank", "cannot take results from blank"),
        ("--report here there", "from different machines"),
        ("--report here -w gets", "cannot be used with"),
    ];
    for (flags, cause) in inputs {
        let output = bench(folder.path(), flags);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && error.contains(cause), "{flags}: {error}");
    }
}
