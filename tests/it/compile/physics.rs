//! Targets of version 2: what the ions would do with the pulses, by the `laser` engine and by quadrature.

use std::f64::consts::{FRAC_PI_2, TAU};

use ionweave::schedule::Op;
use ionweave::sim::{Engine, SimulateOptions, simulate};
use ionweave::{Schedule, verify};
use num_complex::Complex64;

use super::*;
use crate::common::random_graph;

const ERRORS: [(&str, f64); 4] = [
    ("noise.over_rotation", 0.01),
    ("noise.crosstalk", 0.01),
    ("noise.stark_shift_hz", 100.0),
    ("noise.mode_error_hz", 100.0),
];

/// A built-in device with no noise but what the settings give it.
fn quiet(name: &str, settings: &[(&str, &str)]) -> Target {
    built_in(name, &[&[("noise", "{}")], settings].concat())
}

fn exact(graph: &Graph, target: &Target, method: Method) -> Compilation {
    let mut options = qaoa(method, &[0.35], &[-0.35]);
    options.tolerance = Some(0.0);
    compile(graph, target, &options).unwrap_or_else(|error| panic!("{method}: {error}"))
}

fn infidelity(schedule: &Schedule, engine: Engine) -> f64 {
    let mut options = SimulateOptions::default();
    (options.engine, options.fidelity) = (engine, true);
    1.0 - simulate(schedule, &options).unwrap().fidelity.unwrap()
}

#[test]
fn every_method_is_exact_on_all_axial_modes_and_works_on_the_ions() {
    for (method, nodes) in NAMED.into_iter().zip([4, 4, 5, 4, 5]) {
        let graph = random_graph(nodes, 0.7, true, nodes as u64);
        let Compilation { schedule, report, .. } = exact(&graph, &quiet("ms-ca40", &[]), method);
        assert_eq!(
            (schedule.format.as_str(), schedule.device.coupling.modes.len()),
            ("ionweave.schedule/3", nodes)
        );
        assert!(report.coupling_error < 1e-6, "{method}: {}", report.coupling_error);
        let lost = infidelity(&schedule, Engine::Laser);
        assert!(lost < 1e-3, "{method}: {lost}");
    }
}

#[test]
fn systematic_errors_of_either_sign_are_cancelled_without_being_known() {
    let graph = random_graph(5, 0.7, true, 1);
    let with_signs = |signs: [f64; 4]| {
        let mut target = quiet("ms-ca40", &[]);
        for ((key, size), sign) in ERRORS.into_iter().zip(signs) {
            target.set(key, &(sign * size).to_string()).unwrap();
        }
        exact(&graph, &target, Method::Auto)
    };
    let compiled = [[1.0; 4], [-1.0, 1.0, -1.0, -1.0]].map(with_signs);
    assert_eq!(compiled[0].schedule.events, compiled[1].schedule.events);
    assert!(compiled[0].report.compensation.contains(&"alternated flips".to_owned()));
    let mut unguarded = exact(&graph, &quiet("ms-ca40", &[]), Method::Auto).schedule;
    for Compilation { schedule, .. } in compiled {
        unguarded.device.noise = schedule.device.noise.clone();
        let [with, without] = [&schedule, &unguarded].map(|it| infidelity(it, Engine::Laser));
        assert!(with < 0.005 && without > 10.0 * with, "{with} against {without}");
    }
}

#[test]
fn each_compensation_is_used_where_it_pays_and_does_pay() {
    let graph = random_graph(4, 0.8, true, 2);
    for (name, setting, cure) in [
        ("penning-be9", ("noise.mode_error_hz", "50"), "Walsh loops"),
        ("penning-be9", ("noise.over_rotation", "0.02"), "alternated flips"),
        ("penning-be9", ("noise.stark_shift_hz", "30"), "spin echo"),
        ("chain-yb171", ("noise.crosstalk", "0.04"), "composite flips"),
    ] {
        let mut plain = exact(&graph, &quiet(name, &[]), Method::Optimal);
        let cured = exact(&graph, &quiet(name, &[setting]), Method::Optimal);
        let uses = |it: &Compilation| it.report.compensation.iter().any(|name| name == cure);
        assert!(uses(&cured) && !uses(&plain), "{cure}: {:?}", cured.report.compensation);
        plain.schedule.device.noise = cured.schedule.device.noise.clone();
        let [with, without] = [cured, plain].map(|it| infidelity(&it.schedule, Engine::Laser));
        assert!(with < without / 2.0, "{cure}: {with} against {without}");
    }
}

#[test]
fn twenty_ions_get_their_couplings_with_every_loop_closed() {
    let graph = random_graph(20, 0.5, true, 3);
    for (name, method) in [
        ("ms-ca40", Method::Nested),
        ("ms-ca40", Method::Pursuit),
        ("chain-yb171", Method::Pursuit),
    ] {
        let options = options(method, |o| (o.block, o.gamma) = (true, vec![0.3]));
        let verdict = verify(&compile(&graph, &built_in(name, &[]), &options).unwrap().schedule);
        assert!(verdict.ok && verdict.coupling_error < 3e-4, "{name}, {method}: {verdict:?}");
        assert!(verdict.squared_displacement < 0.01, "{name}, {method}: {verdict:?}");
    }
}

#[test]
fn walsh_pairs_stay_exact_where_many_pulses_cancel_each_other() {
    let settings =
        [("controls.max_ions", "100"), ("coupling.single_mode.spectator_modes", "false")];
    let Compilation { schedule, report, .. } =
        exact(&random_graph(100, 0.06, false, 1), &built_in("ms-ca40", &settings), Method::Edges);
    assert!(report.compensation.iter().any(|cure| cure.contains("Walsh")), "{report:?}");
    assert!(verify(&schedule).coupling_error < 1e-6);
}

#[test]
fn auto_serves_a_chain_too_long_to_be_corrected_exactly() {
    let target = built_in("ms-ca40", &[("controls.max_ions", "60")]);
    let options = qaoa(Method::Auto, &[0.1], &[-0.3]);
    let Compilation { schedule, report, .. } =
        compile(&random_graph(60, 0.1, false, 1), &target, &options).unwrap();
    let verdict = verify(&schedule);
    assert!(verdict.ok && verdict.coupling_error <= 0.25, "{verdict:?}");
    assert!(report.warnings.iter().any(|it| it.contains("not exact")), "{report:?}");
}

#[test]
fn angles_too_small_for_the_clock_are_approximated_with_a_warning_or_refused_if_exact() {
    let (graph, target) = (random_graph(5, 0.7, false, 1), built_in("magic-yb171", &[]));
    let mut options = qaoa(Method::Auto, &[3e-4], &[-0.4]);
    let Compilation { schedule, report, .. } = compile(&graph, &target, &options).unwrap();
    let error = verify(&schedule).coupling_error;
    assert!((0.01..=0.25).contains(&error), "{error}");
    assert!(report.warnings.iter().any(|it| it.contains("clock")), "{report:?}");
    options.tolerance = Some(0.0);
    assert!(compile(&graph, &target, &options).unwrap_err().to_string().contains("clock"));
}

#[test]
fn the_true_physics_costs_at_most_a_quarter_more_time() {
    let graph = random_graph(8, 0.5, true, 4);
    let no_errors = ERRORS.map(|(key, _)| (key, "0"));
    for name in ["ms-ca40", "penning-be9"] {
        let [old, new] = [target(name, &[]), built_in(name, &no_errors)]
            .map(|target| exact(&graph, &target, Method::Auto).report.cost.duration_s);
        assert!(new < 1.25 * old, "{name}: {new} s against {old} s");
    }
}

/// θ_ij of a block on three ions whose flips are about z, by the midpoint rule.
fn angles_by_quadrature(schedule: &Schedule) -> [f64; 3] {
    let (device, pairs) = (&schedule.device, [(0, 1), (0, 2), (1, 2)]);
    let (coupling, com_hz) = (&device.coupling, device.coupling.com_hz.unwrap());
    let rabi = |ion: usize| TAU * coupling.rabi_hz.as_ref().unwrap().get(ion);
    let (mut spins, mut angles) = ([1.0; 3], [0.0; 3]);
    for event in &schedule.events {
        if let Op::Flip { ions, .. } = &event.op {
            ions.iter(3).for_each(|ion| spins[ion] *= -1.0);
        }
        let Op::Ising(pulse) = &event.op else { continue };
        let beat = TAU * (com_hz + pulse.sign.value() * pulse.detuning_hz.unwrap());
        let share = |ion: usize| {
            let squares: f64 =
                coupling.modes.iter().map(|mode| (mode.g.get(ion) / rabi(ion)).powi(2)).sum();
            let rocking = (pulse.amplitude * rabi(ion) / beat).powi(2);
            spins[ion]
                * (1.0 - rocking).sqrt()
                * (-squares * (device.noise.mean_phonons + 0.5)).exp()
        };
        for mode in &coupling.modes {
            let (mut earlier, mut area) = (Complex64::ZERO, 0.0);
            for tick in (0..4 * event.ticks.0).map(|quarter| (quarter as f64 + 0.5) / 4.0) {
                let edge = (tick.min(event.ticks.0 as f64 - tick) / pulse.ramp.0 as f64).min(1.0);
                let t = tick * device.tick_s;
                let force = pulse.amplitude
                    * (FRAC_PI_2 * edge).sin().powi(2)
                    * (beat * t + pulse.phase).cos();
                let kick =
                    Complex64::cis(TAU * (com_hz + mode.offset_hz) * t) * force * device.tick_s
                        / 4.0;
                area -= 2.0 * (kick * earlier.conj()).im;
                earlier += kick;
            }
            for (angle, (i, j)) in angles.iter_mut().zip(pairs) {
                *angle += area * mode.g.get(i) * mode.g.get(j) * share(i) * share(j);
            }
        }
    }
    angles
}

#[test]
fn the_angles_are_right_by_quadrature_for_any_ramp_and_uneven_beams() {
    let graph = Graph::from_edges(3, [(0, 1, 0.3), (1, 2, -0.2)]).unwrap();
    for setting in [
        ("noise.mean_phonons", "2"),
        ("controls.ramp_s", "0"),
        ("controls.ramp_s", "1.2e-6"),
        ("controls.ramp_s", "60e-6"),
        ("coupling.rabi_scale", "[0.8, 1.0, 1.5]"),
        ("noise.stark_shift_hz", "500"),
    ] {
        let schedule = compile(&graph, &quiet("ms-ca40", &[setting]), &block(Method::Optimal))
            .unwrap()
            .schedule;
        let found = angles_by_quadrature(&schedule);
        let misses =
            found.iter().zip([0.3, 0.0, -0.2]).map(|(found, wanted)| (found - wanted).abs());
        assert!(misses.fold(0.0, f64::max) < 3e-6, "{setting:?}: {found:?}");
    }
}

#[test]
fn a_fixed_ramp_is_kept_whole_with_the_carrier_on_its_nulls() {
    let graph = random_graph(4, 0.8, true, 5);
    for (ramp_s, ticks) in [("0", 0), ("1.2e-6", 300), ("60e-6", 15_000)] {
        let schedule =
            exact(&graph, &quiet("ms-ca40", &[("controls.ramp_s", ramp_s)]), Method::Optimal)
                .schedule;
        for event in &schedule.events {
            assert!(
                !matches!(&event.op, Op::Ising(it) if it.ramp.0 != ticks || 2 * ticks > event.ticks.0)
            );
        }
        let lost = infidelity(&schedule, Engine::Laser);
        assert!(lost < 1e-3, "{ramp_s}: {lost}");
    }
}

#[test]
fn events_keep_the_dead_time_apart_on_every_device() {
    let graph = random_graph(4, 0.8, true, 6);
    for name in ALL_TARGETS {
        for echo in [false, true] {
            let mut options = qaoa(Method::Pursuit, &[0.3, 0.4], &[-0.4, -0.2]);
            options.echo = Some(echo);
            let target = built_in(name, &[("controls.dead_time_s", "3e-6")]);
            let Compilation { mut schedule, report, .. } =
                compile(&graph, &target, &options).unwrap();
            assert!(report.coupling_error < 1e-3, "{name}: {}", report.coupling_error);
            let is_played = |op: &Op| name != "magic-yb171" || !matches!(op, Op::Ising(_));
            let played: Vec<_> = schedule.events.iter().filter(|it| is_played(&it.op)).collect();
            let least = played.windows(2).map(|it| it[1].at.0 - it[0].end().0).min().unwrap();
            assert!(
                least as f64 * schedule.device.tick_s >= 3e-6 * (1.0 - 1e-9),
                "{name}: {least}"
            );
            schedule.device.set("controls.dead_time_s", "1e-3").unwrap();
            assert!(verify(&schedule).violations[0].message.contains("dead_time_s"));
        }
    }
}

fn ring_with_slow_flips(nodes: usize, flip_s: &str) -> Schedule {
    let ring = Graph::from_edges(nodes, (0..nodes).map(|u| (u, (u + 1) % nodes, 1.0))).unwrap();
    exact(&ring, &quiet("magic-yb171", &[("controls.addressed_pi_s", flip_s)]), Method::Optimal)
        .schedule
}

#[test]
fn the_senses_of_flips_cut_the_error_of_a_coupling_that_runs_during_them() {
    let mut schedule = ring_with_slow_flips(8, "10e-6");
    let chosen = infidelity(&schedule, Engine::Auto);
    for event in &mut schedule.events {
        if let Op::Flip { reversed, .. } = &mut event.op {
            reversed.clear();
        }
    }
    let plain = infidelity(&schedule, Engine::Auto);
    assert!(chosen < 0.85 * plain, "{chosen} against {plain}");
    assert_eq!(
        verify(&schedule).violations[0].kind,
        ionweave::schedule::ViolationKind::CoherentError
    );
}

#[test]
fn the_coherent_error_is_within_a_factor_of_two_of_what_the_ions_lose() {
    let graph = random_graph(4, 0.8, true, 7);
    let square = |nodes: usize, seed| {
        let mut schedule = exact(
            &random_graph(nodes, 0.8, true, seed),
            &target("ms-ca40", &[("noise", "{}")]),
            Method::Optimal,
        )
        .schedule;
        schedule.device.set("coupling.rabi_hz", "100e3").unwrap();
        schedule
    };
    let slow_turns = |nodes, global_pi_s, echo| {
        let times = [("controls.global_pi_s", global_pi_s), ("controls.addressed_pi_s", "2e-7")];
        let mut options = qaoa(Method::Optimal, &[0.35], &[-0.35]);
        options.echo = Some(echo);
        let graph = random_graph(nodes, 0.6, true, 3);
        compile(&graph, &quiet("magic-yb171", &times), &options).unwrap().schedule
    };
    let cases = [
        ("slow rotations, 4 ions", slow_turns(4, "40e-6", false)),
        ("slow rotations, 10 ions", slow_turns(10, "20e-6", false)),
        ("slow rotations of an echo", slow_turns(4, "5e-6", true)),
        ("the carrier, 2 ions", square(2, 1)),
        ("the carrier, 3 ions", square(3, 2)),
        (
            "open loops",
            exact(
                &random_graph(3, 0.8, true, 7),
                &quiet("chain-yb171", &[("controls.ramp_s", "0"), ("noise.mean_phonons", "1")]),
                Method::Optimal,
            )
            .schedule,
        ),
        (
            "warm modes",
            exact(
                &graph,
                &quiet(crate::common::ONE_MODE, &[("noise.mean_phonons", "12")]),
                Method::Optimal,
            )
            .schedule,
        ),
        (
            "a warm crystal",
            exact(
                &random_graph(3, 1.0, true, 7),
                &quiet("penning-be9", &[("noise.mean_phonons", "2")]),
                Method::Optimal,
            )
            .schedule,
        ),
        ("slow flips, 6 ions", ring_with_slow_flips(6, "10e-6")),
        ("slow flips, 8 ions", ring_with_slow_flips(8, "5e-6")),
    ];
    for (name, schedule) in cases {
        let engine = if name.starts_with("slow") { Engine::Auto } else { Engine::Laser };
        let (estimate, lost) = (verify(&schedule).coherent_error, infidelity(&schedule, engine));
        assert!(
            lost > 3e-4 && (0.5..2.0).contains(&(estimate / lost)),
            "{name}: {estimate} against {lost}"
        );
    }
}

#[test]
fn a_target_of_version_1_keeps_its_pulses_and_is_told_what_they_cost() {
    let graph = random_graph(5, 0.7, true, 8);
    let Compilation { schedule, report, .. } =
        exact(&graph, &target("ms-ca40", &[]), Method::Nested);
    assert_eq!(schedule.device.physics, ionweave::target::Physics::SpinOnly);
    assert!(report.coherent_error > 0.05 && schedule.warnings == report.warnings);
    assert!(
        report.warnings[0].contains("the carrier")
            && report.warnings[0].contains("ionweave.target/2")
    );
    assert!(exact(&graph, &target("penning-be9", &[]), Method::Nested).report.warnings.is_empty());
}
