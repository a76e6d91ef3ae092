//! The emitters, and the commands that write files.

mod command;
mod control;
mod examples;
mod files;
mod messages;
mod pictures;
mod scans;
mod snapshots;
mod stored;

use std::fs;
use std::path::Path;

use ionweave::Schedule;
use tempfile::TempDir;

use crate::common::project;

/// The text of a stored file of format version 1.
fn fixture(name: &str) -> String {
    fs::read_to_string(project("tests/fixtures/v1").join(name)).unwrap()
}

/// A small schedule that passes `verify`: one edge on a Penning trap.
const SMALL: &str = r#"format: ionweave.schedule/1
generator: test
ions: ["a", "b"]
problem:
  edges:
    - [0, 1, 1.0]
program: {kind: qaoa, gamma: [0.25], beta: [-0.375]}
device:
  target: test
  tick_s: 1.0e-6
  axis: "z"
  coupling:
    static: 1000.0
events:
  - {at: 0, ticks: 10, op: rotate, ions: all, axis: "y", angle: 1.5707963267948966}
  - {at: 10, ticks: 20, op: flip, ions: [1], axis: "x"}
  - {at: 30, ticks: 250, op: ising, sign: -1, amplitude: 1.0}
  - {at: 300, ticks: 20, op: flip, ions: [1], axis: "x"}
  - {at: 320, ticks: 5, op: rotate, ions: all, axis: "x", angle: -0.75}
  - {at: 325, ticks: 75, op: measure}
"#;

/// A schedule with every kind of tone, wired for an Octet.
const SHAPED: &str = include_str!("shaped.yaml");

fn small() -> Schedule {
    Schedule::parse(SMALL).unwrap()
}

/// A folder that holds `text` as `s.yaml`.
fn folder_with(text: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("s.yaml"), text).unwrap();
    folder
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Rounds of a pulse and a flip of about half the ions, which mean nothing.
fn busy(ions: usize, rounds: usize) -> Schedule {
    use ionweave::schedule::{Ions, Op, Ticks};
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut schedule = small();
    schedule.ions = (0..ions).map(|ion| ion.to_string()).collect();
    let round = schedule.events[1..3].to_vec();
    schedule.events = round.into_iter().cycle().take(2 * rounds).collect();
    for (index, event) in schedule.events.iter_mut().enumerate() {
        (event.at, event.ticks) = (Ticks(100 * index as u64), Ticks(100));
        match &mut event.op {
            Op::Flip { ions: flipped, .. } => {
                *flipped = Ions::List((0..ions).filter(|_| rng.random_bool(0.5)).collect());
            }
            Op::Ising(pulse) => pulse.amplitude = rng.random_range(0.1..1.0),
            _ => unreachable!(),
        }
    }
    schedule
}
