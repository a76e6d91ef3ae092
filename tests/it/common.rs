//! Helpers for every test module.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ionweave::Graph;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// A path inside the checkout.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path inside the benchmark data. Tests that use it are `#[ignore]`d and named `shared_…`.
pub fn shared(path: &str) -> PathBuf {
    let path = project("../shared").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

/// Runs the command in `folder`.
pub fn ionweave(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_ionweave"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

/// The JSON object that a successful command prints under `--json`.
pub fn json(folder: &Path, arguments: &[&str]) -> serde_json::Value {
    let output = ionweave(folder, &[arguments, &["--json"]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The message of a command that is refused as bad input.
pub fn refusal(folder: &Path, arguments: &[&str]) -> String {
    let output = ionweave(folder, arguments);
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(2), "{message}");
    message
}

/// A graph with at least one edge and weights of size 0.2 to 2.
pub fn random_graph(nodes: usize, density: f64, signed: bool, seed: u64) -> Graph {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut edges = Vec::new();
    for u in 0..nodes {
        for v in u + 1..nodes {
            if edges.is_empty() || rng.random_bool(density) {
                let sign = if signed && rng.random_bool(0.5) { -1.0 } else { 1.0 };
                edges.push((u, v, sign * rng.random_range(0.2..2.0)));
            }
        }
    }
    Graph::from_edges(nodes, edges).unwrap()
}

/// The name by which [`model`] gives `penning-be9` of version 2, which has one mode and square pulses.
pub const ONE_MODE: &str = "tests/fixtures/targets-v2/penning-be9.yaml";

/// A built-in target, or [`ONE_MODE`].
pub fn model(name: &str) -> ionweave::Target {
    match name {
        ONE_MODE => ionweave::Target::load(project(name)).unwrap(),
        _ => ionweave::Target::builtin(name).unwrap(),
    }
}
