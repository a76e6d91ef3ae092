//! A bound schedule keeps its flips and timing, and is exact QAOA at its new angles.

use ionweave::graph::ProblemKind;
use ionweave::schedule::Op;
use ionweave::sim::{SimulateOptions, simulate};
use ionweave::stages::Angles;
use ionweave::target::AmplitudeControl;
use ionweave::{Graph, Method, Schedule, StartingCut, Target, bind, diff, verify};

use super::{compiled, exact, qaoa, target, with_quick_flips};
use crate::common::{ionweave, json, project, random_graph, refusal};

const VARIABLE: [&str; 3] = ["penning-be9", "ms-ca40", "chain-yb171"];

fn flips(schedule: &Schedule) -> Vec<&Op> {
    schedule.events.iter().map(|event| &event.op).filter(|op| op.name() == "flip").collect()
}

/// The start and length of each pulse and flip of a one-layer schedule, from the first.
fn timing(schedule: &Schedule) -> Vec<(u64, u64)> {
    let events = || schedule.events.iter().filter(|it| matches!(it.op.name(), "flip" | "ising"));
    let start = events().next().unwrap().at.0;
    events().map(|event| (event.at.0 - start, event.ticks.0)).collect()
}

/// Binds, and holds the result to the stored flips and to exact QAOA.
fn checked(stored: &Schedule, gamma: &[f64], beta: &[f64], distance: f64) -> Schedule {
    let context = format!("{} at {gamma:?}, {beta:?}", stored.device.target);
    let bound =
        bind(stored, &Angles::qaoa(gamma, beta)).unwrap_or_else(|it| panic!("{context}: {it}"));
    assert!(verify(&bound).ok, "{context}");
    assert_eq!(flips(&bound), flips(stored), "{context}");
    let mut options = SimulateOptions::default();
    (options.noiseless, options.probabilities) = (true, true);
    let found = simulate(&bound, &options).unwrap().probabilities.unwrap();
    let gap = |(index, wanted): (usize, f64)| {
        let bits = format!("{index:0width$b}", width = stored.ions.len());
        (found.get(&bits).unwrap_or(&0.0) - wanted).abs() / 2.0
    };
    let total: f64 = exact::qaoa(stored, gamma, beta).into_iter().enumerate().map(gap).sum();
    assert!(total < distance, "{context}: the distributions are {total} apart");
    bound
}

fn with_fields() -> Graph {
    let edges = [(0, 1, 1.0), (1, 2, -0.6), (2, 3, 0.8), (0, 2, 0.5)];
    let graph = Graph::from_edges(4, edges).unwrap();
    graph.with_fields(ProblemKind::Ising, vec![0.7, -0.4, 0.0, 1.1], 0.0).unwrap()
}

#[test]
fn a_variable_amplitude_keeps_the_timing_below_the_compiled_gamma() {
    let graph = random_graph(4, 0.7, true, 1);
    for (name, echo) in VARIABLE.into_iter().flat_map(|name| [(name, false), (name, true)]) {
        let stored = compiled(&graph, &target(name, &[]), |it| {
            (it.gamma, it.beta, it.echo) = (vec![0.4], vec![-0.3], Some(echo));
        });
        for (gamma, beta) in [(0.4, 0.2), (0.23, -0.5), (0.01, 0.0)] {
            assert_eq!(
                timing(&checked(&stored, &[gamma], &[beta], 0.01)),
                timing(&stored),
                "{name}"
            );
        }
        let at_rest = checked(&stored, &[0.0], &[-0.3], 0.01);
        assert_eq!((at_rest.pulse_count(), at_rest.duration_s()), (0, stored.duration_s()));
        assert!(checked(&stored, &[1.3], &[-0.3], 0.03).pulse_count() > stored.pulse_count());
    }
}

#[test]
fn a_fixed_amplitude_is_retimed() {
    let graph = random_graph(4, 0.7, true, 2);
    let times = [("controls.dead_time_s", "1e-7"), ("controls.global_pi_s", "2e-7")];
    for (target, distance) in [
        (target("ideal", &[]), 1e-6),
        (with_quick_flips("magic-yb171"), 3e-3),
        (target("magic-yb171", &times), 0.03),
    ] {
        for echo in [false, true] {
            let stored = compiled(&graph, &target, |it| {
                (it.gamma, it.beta, it.echo) = (vec![0.3, 0.2], vec![-0.4, -0.2], Some(echo));
            });
            let bound = checked(&stored, &[0.5, 0.9], &[0.7, -0.1], distance);
            assert!(bound.claim.unwrap().coupling_error < 1e-4, "{}", target.name());
            checked(&stored, &[0.28, 0.21], &[0.0, 0.3], distance);
        }
    }
    checked(&qaoa(&graph, &target("ideal", &[]), &[0.3], &[0.1]), &[-0.8], &[0.3], 1e-6);
}

#[test]
fn fields_and_warm_starts_follow_the_new_angles() {
    for name in Target::builtin_names() {
        for warm_start in [None, Some(StartingCut::Auto)] {
            let stored = compiled(&with_fields(), &target(name, &[]), |it| {
                (it.gamma, it.beta, it.warm_start) = (vec![0.3, 0.4], vec![-0.4, -0.2], warm_start);
            });
            let same = bind(&stored, &Angles::qaoa([0.3, 0.4], [-0.4, -0.2])).unwrap();
            assert_eq!(
                diff(&stored, &same, 0.0).unwrap().to_string(),
                "no physical difference\n",
                "{name}"
            );
            checked(&stored, &[0.29, 0.45], &[0.6, -0.3], 0.03);
        }
    }
}

#[test]
fn a_block_with_an_echo_and_an_idle_ion_comes_back_from_another_gamma() {
    for name in Target::builtin_names() {
        let stored = compiled(
            &random_graph(4, 0.8, true, 7),
            &target(name, &[("leave_out", "[1]")]),
            |it| {
                (it.block, it.gamma, it.echo) = (true, vec![0.3], Some(true));
            },
        );
        // A variable amplitude keeps the timing only below the compiled γ.
        let amplitude = stored.device.controls.as_ref().unwrap().amplitude;
        let away = if amplitude == AmplitudeControl::Variable { 0.2 } else { 0.6 };
        let back =
            bind(&bind(&stored, &Angles::block(away)).unwrap(), &Angles::block(0.3)).unwrap();
        // Each binding rounds to the words and the clock of the device's control system.
        let is_rounded = name.ends_with("yb171");
        let found = diff(&stored, &back, if is_rounded { 3e-3 } else { 1e-6 }).unwrap();
        assert!(found.is_empty(), "{name}: {found}");
    }
}

#[test]
fn layers_that_no_mixer_parts_stay_one_block() {
    let graph = random_graph(4, 0.7, true, 6);
    for name in ["ms-ca40", "magic-yb171"] {
        let stored = qaoa(&graph, &target(name, &[]), &[0.3, 0.2], &[0.0, -0.2]);
        checked(&stored, &[0.1, 0.39], &[0.0, 0.3], 0.02);
    }
}

#[test]
fn pulses_of_many_tones_keep_their_tones() {
    let stored = compiled(&random_graph(3, 1.0, true, 3), &target("chain-yb171", &[]), |it| {
        (it.method, it.tolerance) = (Method::Multitone, None);
        (it.gamma, it.beta) = (vec![0.3], vec![-0.4]);
    });
    let bound = checked(&stored, &[0.12], &[0.3], 0.01);
    assert!(!bound.spectra.is_empty() && bound.spectra == stored.spectra);
    assert_eq!(timing(&bound), timing(&stored));
}

#[test]
fn the_claim_covers_amplitude_steps_and_uneven_carriers_closely() {
    let settings =
        [("controls.amplitude_step", "0.004"), ("coupling.rabi_scale", "[1, 0.7, 0.9, 0.6]")];
    for setting in settings {
        let stored =
            qaoa(&random_graph(4, 0.7, true, 4), &target("ms-ca40", &[setting]), &[0.5], &[0.2]);
        let (old, new) = (verify(&stored), verify(&checked(&stored, &[0.05], &[0.2], 0.01)));
        assert!(new.coupling_error > 2.0 * old.coupling_error, "{setting:?}");
        assert!(new.claimed_error < 1.01 * (new.coupling_error + 2.0 * old.claimed_error));
    }
}

#[test]
fn files_of_the_first_release_can_be_bound() {
    for name in ["schedule.yaml", "schedule-static.yaml", "schedule.json"] {
        let stored = Schedule::load(project("tests/fixtures/v1").join(name)).unwrap();
        let gamma: Vec<f64> = stored.program.gamma.iter().map(|gamma| 1.1 * gamma).collect();
        let bound = bind(&stored, &Angles::qaoa(gamma, &stored.program.beta[..])).unwrap();
        assert!(verify(&bound).ok && bound.device == stored.device, "{name}");
        assert_eq!(flips(&bound), flips(&stored), "{name}");
    }
}

#[test]
fn what_the_pulses_cannot_give_is_refused() {
    let graph = random_graph(4, 0.7, true, 5);
    let stored = |name| qaoa(&graph, &target(name, &[]), &[0.3], &[-0.4]);
    let fault = |stored: &Schedule, gamma: &[f64]| {
        bind(stored, &Angles::qaoa(gamma, [0.1])).unwrap_err().to_string()
    };
    let mut chain = stored("chain-yb171");
    assert!(fault(&chain, &[-0.1]).contains("no pulses for a negative γ"));
    assert!(fault(&chain, &[0.1, 0.2]).contains("has 2 values, but the schedule has 1 QAOA layer"));
    assert!(fault(&chain, &[1e12]).contains("too far above"));
    assert!(fault(&chain, &[f64::NAN]).contains("NaN"));
    assert!(fault(&stored("magic-yb171"), &[1e-4]).contains("too small for these patterns"));
    chain.program.gamma[0] = 0.5;
    assert!(fault(&chain, &[0.1]).contains("fails `verify`"));
}

#[test]
fn ranges_write_a_numbered_file_for_each_point() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, graph) = (folder.path(), project("examples/ring6.txt"));
    let words = |line: &'static str| line.split(' ').collect::<Vec<_>>();
    let compile =
        words("compile --target penning-be9 --tolerance 0 --gamma 0.4 --beta -0.3 -o s.yaml");
    json(folder, &[&compile[..], &[graph.to_str().unwrap()]].concat());
    let report =
        json(folder, &words("bind s.yaml --gamma 0:0.4:5 --beta -0.3:0.3:3 -o p.yaml -o t{}.csv"));
    assert_eq!(report["points"].as_array().unwrap().len(), 15);
    let point = Schedule::load(folder.join("p_10.yaml")).unwrap();
    assert_eq!((point.program.gamma, point.program.beta), (vec![0.3], vec![0.0]));
    assert!(folder.join("t14.csv").exists());
    assert!(ionweave(folder, &words("diff s.yaml p_12.yaml")).status.success());
    assert_eq!(ionweave(folder, &words("diff s.yaml p_09.yaml")).status.code(), Some(1));
    assert!(refusal(folder, &words("bind s.yaml --gamma 0:1:0.1")).contains("whole number"));
    assert!(refusal(folder, &words("bind s.yaml --gamma 0.1 -o s.yaml")).contains("is the input"));
}

#[test]
fn commuting_layers_give_the_sum_of_their_angles_if_one_cannot_give_its_own() {
    let graph = random_graph(4, 0.7, true, 1);
    let stored = qaoa(&graph, &target("ms-ca40", &[]), &[0.2, 0.3], &[0.0, -0.2]);
    // These pulses have no negative angle.
    assert!(bind(&stored, &Angles::qaoa([-0.1, 0.4], [0.1, -0.2])).is_err());
    checked(&stored, &[-0.1, 0.4], &[0.0, -0.2], 0.01);
}
