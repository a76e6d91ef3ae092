//! Serving an experiment: calibration, scans, diffs and time series.

mod bind;
mod calibration;
mod diff;
mod exact;
mod fitting;
mod readout;
mod retuning;
mod studies;

use ionweave::sim::{BitOrder, Counts, Engine, SimulateOptions, simulate};
use ionweave::{CompileOptions, Graph, Method, Schedule, Target, compile};

fn target(name: &str, settings: &[(&str, &str)]) -> Target {
    let mut target = Target::builtin(name).unwrap();
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    target
}

/// A built-in target whose rotations are so short that a running coupling hardly spoils them.
fn with_quick_flips(name: &str) -> Target {
    target(name, &[("controls.global_pi_s", "4e-8"), ("controls.addressed_pi_s", "4e-8")])
}

/// An exact schedule by `pursuit`, which every target can run.
fn compiled(graph: &Graph, target: &Target, change: impl FnOnce(&mut CompileOptions)) -> Schedule {
    let mut options = CompileOptions::default();
    (options.method, options.tolerance) = (Method::Pursuit, Some(0.0));
    change(&mut options);
    compile(graph, target, &options).unwrap().schedule
}

fn qaoa(graph: &Graph, target: &Target, gamma: &[f64], beta: &[f64]) -> Schedule {
    compiled(graph, target, |it| (it.gamma, it.beta) = (gamma.to_vec(), beta.to_vec()))
}

fn shots(schedule: &Schedule, engine: Engine, count: usize, seed: u64) -> Counts {
    let mut options = SimulateOptions::default();
    (options.engine, options.shots, options.seed) = (engine, Some(count), seed);
    Counts::new(
        simulate(schedule, &options).unwrap().counts.unwrap(),
        schedule.ions.len(),
        BitOrder::Ionweave,
    )
    .unwrap()
}
