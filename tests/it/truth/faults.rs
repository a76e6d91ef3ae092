//! The benchmark data's jobs with a known verdict or figure.

use serde_json::Value;

use crate::common::{ionweave, json, shared};

/// The words of a command. `OUT` stands for a file in `scratch`.
fn words(command: &str, scratch: &tempfile::TempDir) -> Vec<String> {
    let out = scratch.path().join("out.yaml");
    command.split(' ').map(|word| word.replace("OUT", out.to_str().unwrap())).collect()
}

fn result(command: &str, scratch: &tempfile::TempDir) -> Value {
    let words = words(command, scratch);
    json(&shared("faults"), &Vec::from_iter(words.iter().map(String::as_str)))
}

fn status(command: &str, scratch: &tempfile::TempDir) -> Option<i32> {
    let words = words(command, scratch);
    ionweave(&shared("faults"), &Vec::from_iter(words.iter().map(String::as_str))).status.code()
}

#[test]
#[ignore = "needs ../shared"]
fn shared_edited_and_stale_files_fail() {
    let scratch = &tempfile::tempdir().unwrap();
    for (file, target) in [
        ("waits_as_turns", "magic-yb171"),
        ("turn_before_quench", "magic-yb171"),
        ("open_loops", "chain-yb171"),
        ("far_tone", "chain-yb171"),
    ] {
        let flags = "--graph four.txt --tolerance 0.005 --max-infidelity 0.01";
        assert_eq!(
            status(&format!("verify {file}.json --target {target} {flags}"), scratch),
            Some(1),
            "{file}"
        );
    }
    result(
        "compile cubic12.txt --target even12.yaml --tolerance 0 --gamma 0.3 --beta=-0.4 -o OUT",
        scratch,
    );
    for (target, expected) in [("even12", 0), ("even12_drifted", 1)] {
        let command =
            format!("verify OUT --target {target}.yaml --tolerance 0.001 --max-infidelity 0.01");
        assert_eq!(status(&command, scratch), Some(expected), "{target}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn shared_quenches_get_their_true_figures() {
    let scratch = &tempfile::tempdir().unwrap();
    for (job, key, truth) in [
        (
            "qubo6.txt --problem qubo --target magic-yb171 --evolve 2 --steps 16 --initial 010101",
            "coherent_error",
            0.106,
        ),
        ("native12.csv --target chain12.yaml --evolve 3 --steps 15", "predicted_error", 0.08),
    ] {
        let found =
            result(&format!("compile {job} --transverse 1"), scratch)[key].as_f64().unwrap();
        assert!((found / truth - 1.0).abs() < 0.25, "{job}: {found}");
    }
}
