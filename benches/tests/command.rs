//! Runs the binary on tiny inputs. Nothing here depends on how fast a map is.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn bench(folder: &Path, flags: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pnb-benches"));
    command.current_dir(folder).args(["--rounds=1", "--turn-ms=2", "--grace=600", "--out=out"]);
    command.args(flags.split(' ')).output().unwrap()
}

fn results(folder: &Path, flags: &str) -> Value {
    let output = bench(folder, flags);
    assert!(output.status.success(), "{output:?}");
    assert_eq!(fs::read(folder.join("out/results.md")).unwrap(), output.stdout);
    serde_json::from_slice(&fs::read(folder.join("out/results.json")).unwrap()).unwrap()
}

#[test]
fn every_workload_and_figure_runs_and_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let results = results(folder.path(), "-w all -s 1k -k u64,string -m pnb,pnb-bst,rwlock");
    assert_eq!(results["failures"], Value::Array(Vec::new()));
    // Nineteen rows, of which three take integer keys only.
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 19 + 16);
    assert_eq!(results["figures"].as_array().unwrap().len(), 25);
    let torn = rows.iter().find(|row| row["workload"] == "torn").unwrap();
    for cell in torn["cells"].as_array().unwrap() {
        assert_eq!(cell["summary"]["max"], 0.0, "{cell}");
    }
    let plot = fs::read_to_string(folder.path().join("out/string-1000.svg")).unwrap();
    assert!(plot.contains("beside scanner, 2 threads"));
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
    let inputs = [
        ("--keys blank", "cannot take keys from blank: it is empty"),
        ("--keys missing", "cannot take keys from missing"),
        ("--keys blank --encoding klingon", "not the label of an encoding"),
        ("-w get", "no workload `get`"),
        ("-m btree", "no map `btree`"),
        ("-s 0", "a size is a whole number"),
        ("-t 0", "--threads"),
        ("-w queue -k string", "u64 keys only"),
    ];
    for (flags, cause) in inputs {
        let output = bench(folder.path(), flags);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && error.contains(cause), "{flags}: {error}");
    }
}
