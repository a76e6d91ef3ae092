//! `compile`, `verify`, `compare` and `targets` on the command line.

use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::common::{ionweave, json, random_graph, refusal};

fn folder(nodes: usize) -> TempDir {
    let folder = tempdir().unwrap();
    let lines: String = random_graph(nodes, 0.3, true, 1)
        .edges()
        .map(|(u, v, weight)| format!("n{u} n{v} {weight}\n"))
        .collect();
    std::fs::write(folder.path().join("g.txt"), lines).unwrap();
    folder
}

#[test]
fn compile_prints_its_keys_and_verify_exits_1_on_an_altered_file() {
    let folder = folder(7);
    let path = folder.path();
    let printed = json(
        path,
        &[
            "compile",
            "g.txt",
            "--target",
            "ms-ca40",
            "--gamma",
            "0.3,0.4",
            "--beta",
            "-0.4,-0.2",
            "--method",
            "nested",
            "-o",
            "s.yaml",
        ],
    );
    for key in
        ["ions", "pulses", "flips", "ising_time", "duration_s", "coupling_error", "cut_loss_bound"]
    {
        assert!(printed[key].is_number(), "{key}");
    }
    assert_eq!(
        (&printed["method"], &printed["beta"]),
        (&"nested".into(), &serde_json::json!([-0.4, -0.2]))
    );
    assert_eq!(json(path, &["verify", "s.yaml"])["ok"], true);
    let text = std::fs::read_to_string(path.join("s.yaml")).unwrap();
    std::fs::write(path.join("s.yaml"), text.replacen("sign: -1", "sign: 1", 1)).unwrap();
    let output = ionweave(path, &["verify", "s.yaml"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("(ising at tick"));
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let folder = folder(5);
    for (arguments, cause) in [
        (&["--block", "--beta", "0.1"][..], "--block"),
        (&["--gamma", "0.1,0.2", "--beta", "0.1"], "--beta"),
        (&["--gamma", "nan"], "finite"),
        (&["--layers", "0"], "--layers"),
        (&["--tolerance", "-0.1"], "--tolerance"),
        (&["--max-pulses", "0"], "--max-pulses"),
        (&["--max-pulses", "many"], "2n"),
        (&["--method", "nested", "--flip-price", "1"], "pursuit"),
        (&["--set", "noise.rayleigh"], "KEY=VALUE"),
        (&["--target", "missing.yaml"], "missing.yaml"),
        (
            &["--decompose", "exp", "--decompose-epsilon", "2", "--tolerance", "0.01"],
            "reduced graph alone",
        ),
    ] {
        let message = refusal(folder.path(), &[&["compile", "g.txt"], arguments].concat());
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_printed_target_can_be_edited_and_used() {
    let folder = folder(5);
    let text =
        String::from_utf8(ionweave(folder.path(), &["targets", "penning-be9"]).stdout).unwrap();
    std::fs::write(
        folder.path().join("mine.yaml"),
        text.replace("name: penning-be9", "name: mine"),
    )
    .unwrap();
    let rows = json(folder.path(), &["compare", "g.txt", "--target", "mine.yaml", "--block"]);
    assert_eq!(rows["target"], "mine");
    assert!(
        rows["methods"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|row| row["report"]["pulses"].is_number())
            .count()
            == 6
    );
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_instruction_set() {
    let cases = [
        (260, &["--method", "pursuit", "--max-pulses", "40"][..]),
        (7, &["--target", "chain-yb171", "--place"]),
        (16, &["--method", "optimal"]),
    ];
    for (nodes, arguments) in cases {
        let folder = folder(nodes);
        let run = |threads: &str, simd: &str| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_ionweave"));
            command
                .current_dir(folder.path())
                .args(["compile", "g.txt", "-o", "-"])
                .args(arguments);
            command
                .env("RAYON_NUM_THREADS", threads)
                .env("IONWEAVE_SIMD", simd)
                .output()
                .unwrap()
                .stdout
        };
        let one = run("1", "scalar");
        assert!(one.starts_with(b"format: ") && one == run("3", ""), "{arguments:?}");
    }
}
