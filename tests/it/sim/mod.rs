//! The simulators and `score`.

mod command;
mod engines;
mod errors;
mod fields;
mod large;
mod physics;
mod score;
mod splitting;

use std::f64::consts::FRAC_PI_2;

use ionweave::sim::{Engine, SimulateOptions, Simulation, simulate};
use ionweave::{CompileOptions, Graph, Schedule, Target, compile};
use serde_json::{Value, json};

use crate::common::project;

const TARGETS: [&str; 5] = ["ideal", "penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"];

/// A schedule at fixed angles for a target of version 1, with `settings` as `--set` takes them.
fn compiled(graph: &Graph, target: &str, settings: &[(&str, &str)], layers: usize) -> Schedule {
    let uniform = !target.ends_with("yb171");
    let mut target =
        Target::load(project(&format!("tests/fixtures/targets-v1/{target}.yaml"))).unwrap();
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    let mut options = CompileOptions::default();
    options.method = if uniform { "edges" } else { "pursuit" }.parse().unwrap();
    options.gamma = [0.21, 0.33, 0.4][..layers].to_vec();
    options.beta = [-0.45, -0.3, -0.2][..layers].to_vec();
    compile(graph, &target, &options).unwrap().schedule
}

/// Two ions joined by an edge of weight 1, under `device`'s keys, with a tick of 1 ms.
fn two_ions(device: Value, operations: &[Value]) -> Schedule {
    let program = json!({"kind": "qaoa", "gamma": [0.5], "beta": [-0.4]});
    let mut schedule = by_hand(2, json!({"edges": [[0, 1, 1.0]]}), program, device, operations);
    schedule.ions = vec!["left".into(), "right".into()];
    schedule
}

/// The operations one after another. `device` changes one that has a static coupling of 1 rad/s.
fn by_hand(
    ions: usize,
    problem: Value,
    program: Value,
    device: Value,
    operations: &[Value],
) -> Schedule {
    let mut now = 0;
    let start = |operation: &Value| {
        let mut event = operation.clone();
        event["at"] = now.into();
        now += event["ticks"].as_u64().unwrap();
        event
    };
    let mut text = json!({
        "format": if device["coupling"].get("layout").is_some() { "ionweave.schedule/3" } else { "ionweave.schedule/2" },
        "generator": "a test",
        "ions": (0..ions).map(|ion| ion.to_string()).collect::<Vec<_>>(),
        "problem": problem,
        "program": program,
        "device": {"target": "a test", "tick_s": 1e-3, "axis": "z", "coupling": {"static": 1.0}},
        "events": operations.iter().map(start).collect::<Vec<_>>(),
    });
    device.as_object().unwrap().iter().for_each(|(key, value)| text["device"][key] = value.clone());
    Schedule::parse(&text.to_string()).unwrap()
}

fn rotate(axis: &str, angle: f64) -> Value {
    json!({"ticks": 0, "op": "rotate", "ions": "all", "axis": axis, "angle": angle})
}

fn pulse(ticks: u64) -> Value {
    json!({"ticks": ticks, "op": "ising", "sign": 1, "amplitude": 1.0})
}

fn measure() -> Value {
    json!({"ticks": 0, "op": "measure"})
}

/// The program of [`two_ions`]. Its ⟨ZZ⟩ is `sin 4β · sin 2γ`.
fn one_edge(noise: Value) -> Schedule {
    let operations = [rotate("y", FRAC_PI_2), pulse(500), rotate("x", -0.8), measure()];
    two_ions(json!({"noise": noise}), &operations)
}

fn options(engine: Engine, change: impl FnOnce(&mut SimulateOptions)) -> SimulateOptions {
    let mut options = SimulateOptions::default();
    options.engine = engine;
    change(&mut options);
    options
}

fn run(schedule: &Schedule, engine: Engine) -> Simulation {
    simulate(schedule, &options(engine, |_| ())).unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

#[track_caller]
fn assert_within_five_sigma(found: &Simulation, expected: f64) {
    assert_close(found.expected_cut, expected, 5.0 * found.std_error + 1e-8);
}
