//! Compiling and verifying.

mod angles;
mod command;
mod crystals;
mod devices;
mod echo;
mod limits;
mod lowering;
mod methods;
mod multitone;
pub mod oracle;
mod own_beams;
mod physics;
mod programs;
mod stages;
mod standards;
mod steps;
mod stored;
mod targets;
mod verification;

use ionweave::{Compilation, CompileOptions, Graph, Method, Target, compile};

const UNIFORM: [&str; 3] = ["ideal", "penning-be9", "ms-ca40"];
const ALL_TARGETS: [&str; 5] = ["ideal", "penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"];
const NAMED: [Method; 5] =
    [Method::Edges, Method::Stars, Method::Nested, Method::Pursuit, Method::Optimal];

/// A released target of version 1, whose pulses the spin-only oracle can judge.
fn target(name: &str, settings: &[(&str, &str)]) -> Target {
    let path = crate::common::project(&format!("tests/fixtures/targets-v1/{name}.yaml"));
    with(Target::load(path).unwrap(), settings)
}

fn built_in(name: &str, settings: &[(&str, &str)]) -> Target {
    with(crate::common::model(name), settings)
}

fn with(mut target: Target, settings: &[(&str, &str)]) -> Target {
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    target
}

fn options(method: Method, change: impl FnOnce(&mut CompileOptions)) -> CompileOptions {
    let mut options = CompileOptions::default();
    options.method = method;
    change(&mut options);
    options
}

fn block(method: Method) -> CompileOptions {
    options(method, |o| o.block = true)
}

fn qaoa(method: Method, gamma: &[f64], beta: &[f64]) -> CompileOptions {
    options(method, |o| (o.gamma, o.beta) = (gamma.to_vec(), beta.to_vec()))
}

fn compiled(graph: &Graph, name: &str, options: &CompileOptions) -> Compilation {
    compile(graph, &target(name, &[]), options)
        .unwrap_or_else(|error| panic!("{name}, {}: {error}", options.method))
}

fn can_run(method: Method, name: &str) -> bool {
    UNIFORM.contains(&name) || matches!(method, Method::Pursuit | Method::Optimal | Method::Auto)
}
