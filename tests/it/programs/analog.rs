//! Graphs that one pulse can make, with and without a field during it.

use std::path::Path;

use ionweave::schedule::Op;
use ionweave::{Graph, Schedule, verify};

use super::*;
use crate::common::{json, project, refusal, shared};

const NO_ADDRESSING: &str = "--set controls.addressed_axes=[]";

fn run(folder: &Path, line: &str) -> serde_json::Value {
    json(folder, &Vec::from_iter(line.split(' ')))
}

/// A folder with the couplings of four ions as `native.csv`.
fn with_native_graph(target: &str, detuning_hz: f64) -> (tempfile::TempDir, Graph) {
    let folder = tempfile::tempdir().unwrap();
    run(
        folder.path(),
        &format!("targets {target} --ions 4 --detuning {detuning_hz} -o native.csv"),
    );
    let graph =
        ionweave::graph::read(folder.path().join("native.csv"), &Default::default()).unwrap().graph;
    (folder, graph)
}

#[test]
fn an_analog_ramp_follows_the_continuous_hamiltonian_without_addressing() {
    for (target, detuning_hz, engine) in
        [("chain-yb171", 60e3, "laser"), ("ms-ca40", 50e3, "laser")]
    {
        let (folder, graph) = with_native_graph(target, detuning_hz);
        let job = "--analog --evolve 1e-3 --transverse 900,300 --initial 0 -o s.yaml";
        let report = run(
            folder.path(),
            &format!("compile native.csv --target {target} {NO_ADDRESSING} {job}"),
        );
        assert_eq!(report["flips"], 0);
        let mut wanted = State::zeros(4);
        for slice in 0..100 {
            let mut terms =
                Vec::from_iter(graph.edges().map(|(u, v, it)| (vec![(u, 2), (v, 2)], it)));
            terms
                .extend((0..4).map(|ion| (vec![(ion, 0)], 900.0 - 6.0 * (f64::from(slice) + 0.5))));
            evolve(&mut wanted, &terms, 1e-5);
        }
        let found = run(
            folder.path(),
            &format!("simulate s.yaml --engine {engine} --noiseless --probabilities"),
        );
        let miss = |(bits, amplitude): (usize, &Complex64)| {
            let key = String::from_iter(format!("{bits:04b}").chars().rev());
            (found["probabilities"][key].as_f64().unwrap_or(0.0) - amplitude.norm_sqr()).abs()
        };
        let variation = wanted.amplitudes.iter().enumerate().map(miss).sum::<f64>() / 2.0;
        assert!(
            variation < 0.02 && wanted.amplitudes[0].norm_sqr() < 0.95,
            "{target}: {variation}"
        );
    }
}

#[test]
fn a_field_that_is_wrong_or_missing_fails_verification() {
    let stored = Schedule::load(project("tests/fixtures/v3/analog.yaml")).unwrap();
    for index in 0..stored.events.len() {
        for factor in [0.0, -1.0, 2.0] {
            let mut edited = stored.clone();
            if let Op::Ising(pulse) = &mut edited.events[index].op {
                pulse.field_hz *= factor;
                assert!(!verify(&edited).ok, "event {index} times {factor}");
            }
        }
    }
}

#[test]
fn the_detuning_of_a_native_graph_is_found_again() {
    for detuning_hz in [45e3, 90e3] {
        let (folder, _) = with_native_graph("chain-yb171", detuning_hz);
        let job = format!(
            "compile native.csv --target chain-yb171 --block --gamma 2e-3 {NO_ADDRESSING} -o s.yaml"
        );
        let report = run(folder.path(), &job);
        assert!(
            report["pulses"] == 1 && report["coupling_error"].as_f64().unwrap() < 2e-3,
            "{report}"
        );
        let schedule = Schedule::load(folder.path().join("s.yaml")).unwrap();
        let of_pulse = |op: &Op| if let Op::Ising(pulse) = op { pulse.detuning_hz } else { None };
        let found_hz = schedule.events.iter().find_map(|event| of_pulse(&event.op)).unwrap();
        assert!((found_hz / detuning_hz - 1.0).abs() < 0.05, "{found_hz}");
    }
}

#[test]
fn what_one_pulse_cannot_make_is_refused_with_the_reason() {
    let (folder, _) = with_native_graph("chain-yb171", 60e3);
    std::fs::write(folder.path().join("path.txt"), "0 2 1\n2 1 -1\n1 3 1\n").unwrap();
    std::fs::write(folder.path().join("bell.qasm"), "qubit[2] q; h q[0]; cx q[0], q[1];").unwrap();
    for (job, reason) in [
        ("path.txt --analog --evolve 1 --transverse 1", "has a coupling error of "),
        ("native.csv --analog", "--evolve"),
        (&format!("path.txt {NO_ADDRESSING}"), "cannot flip single ions"),
        (
            &format!("native.csv --evolve 1e-3 --transverse 0 --initial 0101 {NO_ADDRESSING}"),
            "single ions",
        ),
        (&format!("bell.qasm {NO_ADDRESSING}"), "single ions"),
    ] {
        let line = format!("compile --target chain-yb171 {job}");
        let message = refusal(folder.path(), &Vec::from_iter(line.split(' ')));
        assert!(message.contains(reason), "{job}: {message}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn shared_chain_plays_a_power_law_in_one_pulse() {
    let pairs = (0..12_usize).flat_map(|v| (0..v).map(move |u| (u, v, 1.0 / (v - u) as f64)));
    let target = Target::load(shared("faults/chain12.yaml")).unwrap();
    let report =
        ionweave::compile(&Graph::from_edges(12, pairs).unwrap(), &target, &options(|_| ()))
            .unwrap()
            .report;
    assert_eq!((report.cost.pulses, report.cost.flips), (1, 0));
    assert!(report.warnings[0].contains("not exact"));
}

#[test]
fn a_ramp_that_is_bound_to_a_longer_time_gets_more_pulses() {
    let stored = Schedule::load(project("tests/fixtures/v3/analog.yaml")).unwrap();
    let pulses = |each| {
        ionweave::bind(&stored, &ionweave::stages::Angles::qaoa([each; 3], []))
            .unwrap()
            .pulse_count()
    };
    assert!(pulses(2e-4) == 3 && pulses(5e-3) > 9);
}
