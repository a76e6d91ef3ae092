//! Verdicts and figures against the exact engines, on generated jobs.

mod choices;
mod coherent;
mod edits;
mod error_bars;
mod faults;
mod outputs;
mod snapshots;

use ionweave::sim::{Engine, SimulateOptions, Simulation, simulate};
use ionweave::{Compilation, CompileOptions, Graph, Method, Schedule, Target, compile};
use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

const DEVICES: [&str; 4] = ["magic-yb171", "ms-ca40", crate::common::ONE_MODE, "chain-yb171"];

fn target(name: &str, settings: &[(&str, &str)]) -> Target {
    let mut target = crate::common::model(name);
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    target
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

/// Options for exact couplings by `pursuit`, which every target can run.
fn exact(change: impl FnOnce(&mut CompileOptions)) -> CompileOptions {
    let mut options = CompileOptions::default();
    (options.method, options.tolerance) = (Method::Pursuit, Some(0.0));
    change(&mut options);
    options
}

fn one_layer(gamma: f64, beta: f64) -> CompileOptions {
    exact(|it| (it.gamma, it.beta) = (vec![gamma], vec![beta]))
}

/// QAOA of one to three layers, or a quench of one of these numbers of steps.
fn random_program(rng: &mut Rng, nodes: usize, steps: &[usize]) -> CompileOptions {
    exact(|it| match rng.random_bool(0.5) {
        true => {
            let layers = 0..rng.random_range(1..=3);
            it.gamma = layers.clone().map(|_| rng.random_range(0.2..1.2)).collect();
            it.beta = layers.map(|_| rng.random_range(-0.6..-0.1)).collect();
        }
        false => {
            (it.evolve, it.steps) = (Some(rng.random_range(1.0..4.0)), Some(pick(rng, steps)));
            it.transverse = Some(rng.random_range(0.3..2.0));
            it.initial = pick(rng, &[None, Some("01".repeat(nodes)[..nodes].to_owned())]);
        }
    })
}

fn compiled(graph: &Graph, target: &Target, options: &CompileOptions) -> Compilation {
    compile(graph, target, options).unwrap_or_else(|error| panic!("{error}"))
}

fn run(
    schedule: &Schedule,
    engine: Engine,
    change: impl FnOnce(&mut SimulateOptions),
) -> Simulation {
    let mut options = SimulateOptions::default();
    options.engine = engine;
    change(&mut options);
    simulate(schedule, &options).unwrap_or_else(|error| panic!("{error}"))
}

/// The infidelity of the events as the ions would play them, with no noise but the modes' temperature.
fn true_infidelity(schedule: &Schedule) -> f64 {
    let mut quiet = schedule.clone();
    quiet.device.noise = Default::default();
    quiet.device.noise.mean_phonons = schedule.device.noise.mean_phonons;
    let is_static = schedule.device.coupling.modes.is_empty();
    let engine = if is_static { Engine::Statevector } else { Engine::Laser };
    let played = run(&quiet, engine, |it| it.fidelity = true);
    assert!(played.notes.iter().all(|note| !note.contains("estimate")), "{:?}", played.notes);
    1.0 - played.fidelity.unwrap()
}

fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}
