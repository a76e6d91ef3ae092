//! Each limit of a device and each term of the coherent error, met on its own.

use std::f64::consts::{PI, TAU};

use ionweave::graph::ProblemKind;
use ionweave::schedule::{Ions, Op, ViolationKind};
use ionweave::sim::{Engine, SimulateOptions, simulate};
use ionweave::target::Axis;
use ionweave::{Schedule, VerifyOptions, verify, verify_with};

use super::*;
use crate::common::random_graph;

fn honest(name: &str, method: Method) -> Schedule {
    let options = qaoa(method, &[0.3], &[-0.3]);
    compile(&random_graph(4, 0.9, true, 1), &built_in(name, &[]), &options).unwrap().schedule
}

#[track_caller]
fn assert_breaks_a_limit(schedule: &Schedule, words: &str) {
    let violations = verify(schedule).violations;
    let is_it = |it: &&ionweave::schedule::Violation| it.message.contains(words);
    let found = violations.iter().find(is_it).unwrap_or_else(|| panic!("{words}: {violations:?}"));
    assert_eq!(found.kind, ViolationKind::DeviceLimit);
}

#[test]
fn a_file_fails_on_a_device_that_cannot_play_it() {
    let (tones, plain) =
        (honest("chain-yb171", Method::Multitone), honest("penning-be9", Method::Edges));
    for (schedule, key, value, words) in [
        (&plain, "max_ions", "3", "more than the device's 3"),
        (&plain, "amplitude", "fixed", "fixed at 1"),
        (&plain, "amplitude_step", "0.25", "steps"),
        (&plain, "frequency_step_hz", "777", "steps"),
        (&tones, "addressed_axes", "[z]", "cannot turn single ions"),
        (&tones, "max_tones", "3", "max_tones is 3"),
        (&tones, "phase_step_rad", "0.1", "steps"),
    ] {
        let mut schedule = schedule.clone();
        schedule.device.set(&format!("controls.{key}"), value).unwrap();
        assert_breaks_a_limit(&schedule, words);
    }
}

#[test]
fn an_event_that_no_such_device_has_fails() {
    let mut loud = honest("chain-yb171", Method::Multitone);
    loud.spectra.iter_mut().flatten().for_each(|tone| tone.amplitude *= 1.3);
    assert_breaks_a_limit(&loud, "of full scale");
    loud.device.set("controls.addressed_at_once", "1").unwrap();
    for event in &mut loud.events {
        if let Op::Flip { ions, .. } = &mut event.op {
            *ions = Ions::List(vec![0, 1, 2, 3]);
        }
    }
    assert_breaks_a_limit(&loud, "4 ions at once");

    let (mut dimmed, mut about_z) =
        (honest("magic-yb171", Method::Optimal), honest("penning-be9", Method::Edges));
    let mut hasty = about_z.clone();
    dimmed.device.set("controls.amplitude", "variable").unwrap();
    for event in &mut dimmed.events {
        if let Op::Ising(pulse) = &mut event.op {
            pulse.amplitude = 0.5;
        }
    }
    assert_breaks_a_limit(&dimmed, "always on");
    for (first, second) in about_z.events.iter_mut().zip(&mut hasty.events) {
        if let (Op::Rotate { axis, .. }, Op::Rotate { angle, .. }) = (&mut first.op, &mut second.op)
        {
            (*axis, *angle) = (Axis::Z, -2.0 * angle.abs());
        }
    }
    assert_breaks_a_limit(&about_z, "about z");
    assert_breaks_a_limit(&hasty, "but the device takes");
}

#[test]
fn many_violations_are_counted_and_an_unknown_carrier_is_named() {
    let graph = random_graph(9, 1.0, true, 1);
    let mut schedule = compiled(&graph, "ms-ca40", &block(Method::Edges)).schedule;
    assert!(verify(&schedule).warnings.iter().any(|it| it.contains("leaves out the carrier")));
    schedule.device.set("controls.amplitude_step", "0.7").unwrap();
    let violations = verify(&schedule).violations;
    let more = format!("and {} more", schedule.pulse_count() - 50);
    assert_eq!((violations.len(), &violations[50].message), (51, &more));
}

#[test]
fn a_file_is_held_to_the_size_of_the_target_and_to_negative_weights_and_fields() {
    let graph = Graph::from_edges(3, [(0, 1, -1.0), (1, 2, -3.0)]).unwrap();
    let with_field =
        |h| graph.clone().with_fields(ProblemKind::Ising, vec![h, 0.0, 0.0], 0.0).unwrap();
    let normalized = options(Method::Optimal, |o| o.normalize = true);
    let schedule = compiled(&with_field(-0.5), "ideal", &normalized).schedule;
    let held = |graph, target| {
        let mut options = VerifyOptions::default();
        (options.graph, options.target) = (Some(graph), target);
        verify_with(&schedule, &options).unwrap()
    };
    assert!(held(with_field(-0.5), None).warnings.is_empty());
    assert!(held(with_field(-0.75), None).warnings[0].contains("is -0.5 there, and -0.75"));
    let larger = held(with_field(-0.5), Some(target("ideal", &[("ions", "4")])));
    assert!(larger.violations[0].message.contains("3 ions, and the target 4"));
}

#[test]
fn the_carrier_of_a_dipole_force_is_counted_as_the_ions_feel_it() {
    let device = [("noise", "{}"), ("controls.dead_time_s", "0")];
    let pair = Graph::from_edges(2, [(0, 1, 1.0)]).unwrap();
    let mut schedule = compile(
        &pair,
        &built_in(crate::common::ONE_MODE, &device),
        &qaoa(Method::Optimal, &[0.3], &[-0.3]),
    )
    .unwrap()
    .schedule;
    // A slip of the beat note takes a square pulse off the carrier's null, but keeps its loop closed.
    let Some(com_hz) = schedule.device.coupling.com_hz else { panic!("no com_hz") };
    let pulse = schedule.events.iter().find(|it| matches!(it.op, Op::Ising(_))).unwrap();
    let moved_hz = com_hz + 0.5 / pulse.ticks.seconds(schedule.device.tick_s);
    schedule.device.coupling.com_hz = Some(moved_hz);
    for event in &mut schedule.events {
        if let Op::Ising(pulse) = &mut event.op {
            (pulse.phase, pulse.theta) = (0.0, None);
        }
    }
    let mut options = SimulateOptions::default();
    (options.engine, options.fidelity) = (Engine::Laser, true);
    let lost = 1.0 - simulate(&schedule, &options).unwrap().fidelity.unwrap();
    let estimate = verify(&schedule).coherent_error;
    assert!(lost > 1e-4 && (0.7..1.4).contains(&(estimate / lost)), "{estimate} against {lost}");
}

#[test]
fn the_phase_of_a_square_pulse_is_right_on_and_near_resonance() {
    for turn in [0.0, 5e-4, 2e-3, 1.5 * PI] {
        let (duration_s, g) = (1e-4, 1e4);
        let text = format!(
            "format: ionweave.schedule/1\ngenerator: a test\nions: [a, b]\n\
             problem: {{edges: [[0, 1, 1.0]]}}\nprogram: {{kind: block, gamma: [1.0]}}\n\
             device: {{target: own, tick_s: 1.0e-6, axis: z, noise: {{}}, \
             coupling: {{modes: [{{offset_hz: {}, g: {g}}}]}}}}\n\
             events: [{{at: 0, ticks: 100, op: ising, sign: 1, amplitude: 1.0, detuning_hz: 1.0e+4}}]",
            1e4 - turn / (TAU * duration_s)
        );
        let schedule = Schedule::parse(&text).unwrap();
        // θ = g²/2·∫(t − s)·sin δs ds and |α| = g/2·|∫exp(iδs) ds|, by the midpoint rule.
        let shares = (0..10_000).map(|step| (f64::from(step) + 0.5) / 1e4);
        let mean = |value: &dyn Fn(f64) -> f64| shares.clone().map(value).sum::<f64>() / 1e4;
        let area = (g * duration_s).powi(2);
        let theta = area / 2.0 * mean(&|s| (1.0 - s) * (turn * s).sin());
        let left = area / 4.0 * mean(&|s| (turn * (s - 0.5)).cos()).powi(2);
        assert!((schedule.couplings(0).unwrap()[1] - theta).abs() < 1e-6 * theta + 1e-12, "{turn}");
        assert!((verify(&schedule).squared_displacement - 2.0 * left).abs() < 1e-6, "{turn}");
    }
}
