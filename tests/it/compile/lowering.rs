//! The events do what the program says, in the least time that the device allows.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ionweave::schedule::{Ions, Op};
use ionweave::{ErrorKind, Graph, Method, compile};

use super::*;
use crate::common::random_graph;

/// A coupling that is always on can only be rounded to ticks, not trimmed.
fn allowed_miss(name: &str) -> f64 {
    if name == "magic-yb171" { 1e-3 } else { 1e-5 }
}

#[test]
fn every_method_on_every_target_gives_the_intended_state() {
    for (seed, name) in ALL_TARGETS.into_iter().enumerate() {
        for method in NAMED.into_iter().filter(|&method| can_run(method, name)) {
            let graph = random_graph(5, 0.6, true, seed as u64);
            for options in [block(method), qaoa(method, &[0.3, -0.5, 0.2], &[-0.4, 0.25, 2.0])] {
                let miss = oracle::miss(&compiled(&graph, name, &options).schedule);
                assert!(miss < allowed_miss(name), "{name}, {method}: {miss}");
            }
        }
    }
}

#[test]
fn angles_that_make_layers_run_together_are_lowered_rightly() {
    let graph = random_graph(4, 0.8, true, 3);
    for name in ALL_TARGETS {
        for beta in [
            [0.0, 0.3],
            [FRAC_PI_2, 0.3],
            [0.3, 0.0],
            [0.3, FRAC_PI_2],
            [PI / 4.0, -PI / 4.0],
            [PI, 7.0],
        ] {
            let miss = oracle::miss(
                &compiled(&graph, name, &qaoa(Method::Pursuit, &[0.4, -0.4], &beta)).schedule,
            );
            assert!(miss < allowed_miss(name), "{name}, {beta:?}: {miss}");
        }
    }
    for name in UNIFORM {
        let schedule =
            compiled(&graph, name, &qaoa(Method::Edges, &[0.0, 0.4, 0.0], &[0.2, 0.3, 0.1]))
                .schedule;
        assert!(oracle::miss(&schedule) < 1e-6);
    }
}

#[test]
fn two_ions_and_isolated_nodes_work_everywhere() {
    for graph in [Graph::from_edges(2, [(0, 1, -0.7)]), Graph::from_edges(5, [(1, 3, 1.0)])] {
        for name in ALL_TARGETS {
            for method in NAMED.into_iter().filter(|&method| can_run(method, name)) {
                let miss =
                    oracle::miss(&compiled(graph.as_ref().unwrap(), name, &block(method)).schedule);
                assert!(miss < allowed_miss(name), "{name}, {method}: {miss}");
            }
        }
    }
}

#[test]
fn a_laser_pulse_is_the_shortest_that_closes_its_loop_within_the_detuning_range() {
    let graph =
        Graph::from_edges(4, [(0, 1, 1e-3), (0, 2, 0.3), (1, 2, 2.0), (2, 3, 40.0)]).unwrap();
    for (name, min_hz, max_hz) in [("penning-be9", 500.0, 8e3), ("ms-ca40", 5e3, 1e5)] {
        let schedule = compiled(&graph, name, &block(Method::Edges)).schedule;
        let (tick_s, g) = (schedule.device.tick_s, schedule.device.coupling.modes[0].g.get(0));
        for event in &schedule.events {
            let Op::Ising(pulse) = &event.op else { continue };
            let (t, hz) = (event.ticks.seconds(tick_s), pulse.detuning_hz.unwrap());
            assert!((hz * t - (hz * t).round()).abs() < 1e-9 && (min_hz..=max_hz).contains(&hz));
            let angle = pulse.amplitude.powi(2) * g * g * t / (2.0 * TAU * hz);
            for shorter in (1..event.ticks.0).rev().step_by(97).map(|ticks| ticks as f64 * tick_s) {
                let loops = (shorter * min_hz).ceil();
                let is_possible = loops / shorter <= max_hz
                    && g * g * shorter * shorter / (2.0 * TAU * loops) >= angle * (1.0 + 1e-9);
                assert!(!is_possible, "{name}: {shorter} s would do in place of {t} s");
            }
        }
    }
}

#[test]
fn flips_keep_to_the_axis_and_parallelism_of_the_device() {
    let graph = random_graph(7, 0.7, false, 1);
    for (at_once, most) in [("1", 1), ("2", 2)] {
        let target = target("penning-be9", &[("controls.addressed_at_once", at_once)]);
        let schedule = compile(&graph, &target, &block(Method::Pursuit)).unwrap().schedule;
        let flips = schedule.events.iter().filter_map(|event| match &event.op {
            Op::Flip { ions: Ions::List(ions), axis, .. } => {
                Some((ions.len(), axis.to_string(), event.ticks.0))
            }
            _ => None,
        });
        assert_eq!(flips.max(), Some((most, "z".to_owned(), 12_500)));
        assert!(oracle::miss(&schedule) < 1e-6);
    }
    let turned = target("ms-ca40", &[("controls.addressed_axes", "[x]")]);
    assert!(
        oracle::miss(&compile(&graph, &turned, &block(Method::Nested)).unwrap().schedule) < 1e-6
    );
}

#[test]
fn adjacent_global_rotations_about_one_axis_are_merged_or_cancelled() {
    let graph = random_graph(5, 0.7, false, 2);
    for name in ALL_TARGETS {
        let events = compiled(&graph, name, &qaoa(Method::Pursuit, &[0.3, 0.4], &[0.0, -0.3]))
            .schedule
            .events;
        let axes: Vec<_> = events
            .iter()
            .map(|event| event.op.rotation().filter(|turn| *turn.0 == Ions::All).map(|turn| turn.1))
            .collect();
        assert!(axes.windows(2).all(|pair| pair[0].is_none() || pair[0] != pair[1]), "{name}");
    }
    let first = compiled(&graph, "ms-ca40", &qaoa(Method::Edges, &[0.3], &[-0.3]))
        .schedule
        .events
        .remove(0);
    assert_eq!(first.op.name(), "ising");
}

#[test]
fn the_baseline_in_a_report_is_what_edges_really_takes() {
    let graph = random_graph(6, 0.6, true, 4);
    for name in UNIFORM {
        for options in [block, |method| qaoa(method, &[0.3, 0.5], &[-0.4, -0.2])] {
            let real = compiled(&graph, name, &options(Method::Edges)).report.cost;
            let told = compiled(&graph, name, &options(Method::Nested)).report.baseline.unwrap();
            assert_eq!((told.pulses, told.flips), (real.pulses, real.flips));
            assert!((told.duration_s / real.duration_s - 1.0).abs() < 3e-7, "{name}");
        }
    }
}

#[test]
fn weights_of_any_scale_compile_to_the_same_accuracy_or_the_clock_is_named() {
    let unit = random_graph(6, 0.6, true, 5);
    for scale in [1e-200, 1e-12, 1e12, 1e200] {
        let graph = Graph::from_edges(6, unit.edges().map(|(u, v, weight)| (u, v, weight * scale)))
            .unwrap();
        for name in UNIFORM {
            for method in NAMED {
                assert!(
                    compiled(&graph, name, &options(method, |_| ())).report.coupling_error < 1e-6,
                    "{name}, {method}, {scale}"
                );
            }
        }
        let error = compile(&graph, &target("ideal", &[]), &block(Method::Edges)).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.message().contains("clock"), "{error}");
    }
}
