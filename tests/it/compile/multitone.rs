//! Pulses of many tones, through the whole compiler and judged by `verify` and the `laser` engine.

use ionweave::schedule::{BeatTone, Op};
use ionweave::sim::{Engine, SimulateOptions, simulate};
use ionweave::{
    Compilation, CompileOptions, Graph, Method, PulseBudget, Schedule, Target, compile, verify,
};

use crate::common::random_graph;

fn chain(settings: &[(&str, &str)]) -> Target {
    let mut target = Target::builtin("chain-yb171").unwrap();
    settings.iter().for_each(|(key, value)| target.set(key, value).unwrap());
    target
}

/// An exact block at γ = 0.3, unless `change` asks for another.
fn tones(graph: &Graph, target: &Target, change: impl FnOnce(&mut CompileOptions)) -> Compilation {
    let mut options = CompileOptions::default();
    (options.method, options.block, options.gamma) = (Method::Multitone, true, vec![0.3]);
    change(&mut options);
    let compiled = compile(graph, target, &options).unwrap();
    assert!(verify(&compiled.schedule).ok);
    compiled
}

fn drifted_error(schedule: &Schedule, hz: f64) -> f64 {
    let mut drifted = schedule.clone();
    drifted.device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += hz);
    verify(&drifted).coupling_error
}

#[test]
fn exact_blocks_are_short_and_hold_under_drift() {
    let target = chain(&[("noise.mode_error_hz", "100"), ("noise.heating", "0")]);
    for (ions, most_pulses, most_s) in [(8, 6, 1.2e-3), (12, 9, 2.1e-3), (20, 15, 4.2e-3)] {
        let Compilation { schedule, report, .. } =
            tones(&random_graph(ions, 0.5, true, 1), &target, |_| ());
        assert!(
            report.cost.pulses <= most_pulses && report.cost.duration_s <= most_s,
            "{:?}",
            report.cost
        );
        let verdict = verify(&schedule);
        assert!(
            verdict.coupling_error < 1e-6 && verdict.squared_displacement < 1e-6,
            "{verdict:?}"
        );
        for error in [-300.0, 300.0].map(|hz| drifted_error(&schedule, hz)) {
            assert!(error <= 0.015, "{ions} ions: {error}");
        }
    }
}

#[test]
fn the_laser_engine_confirms_designs() {
    let cases: [(usize, &[(&str, &str)]); 4] =
        [(4, &[]), (4, &[("controls.ramp_s", "0")]), (4, &[("axis", "z")]), (6, &[])];
    for (ions, settings) in cases {
        let target = chain(&[&[("noise", "{}")], settings].concat());
        let schedule = tones(&random_graph(ions, 0.5, true, 2), &target, |_| ()).schedule;
        let mut options = SimulateOptions::default();
        (options.engine, options.fidelity, options.from_plus) = (Engine::Laser, true, true);
        let lost = 1.0 - simulate(&schedule, &options).unwrap().fidelity.unwrap();
        assert!(lost <= 1e-3, "{ions} ions with {settings:?}: {lost}");
    }
}

#[test]
fn a_change_to_any_one_tone_fails_verify() {
    let schedule = tones(&random_graph(4, 0.7, true, 3), &chain(&[]), |_| ()).schedule;
    let changes: [fn(&mut BeatTone); 3] =
        [|it| it.amplitude *= 0.95, |it| it.phase += 0.05, |it| it.detuning_hz += 100.0];
    assert!(schedule.spectra.concat().len() > 20);
    for (pulse, spectrum) in schedule.spectra.iter().enumerate() {
        for (tone, change) in (0..spectrum.len()).flat_map(|tone| changes.map(|it| (tone, it))) {
            let mut changed = schedule.clone();
            change(&mut changed.spectra[pulse][tone]);
            assert!(
                !verify(&changed).ok,
                "{:?} to {:?}",
                spectrum[tone],
                changed.spectra[pulse][tone]
            );
        }
    }
}

#[test]
fn a_tolerance_and_a_budget_are_kept_and_save_time() {
    let (graph, target) = (random_graph(7, 0.6, true, 4), chain(&[]));
    let exact = tones(&graph, &target, |_| ()).report;
    let loose = tones(&graph, &target, |it| it.tolerance = Some(0.2)).report;
    assert!(loose.coupling_error <= 0.2 && loose.cost.duration_s < 0.9 * exact.cost.duration_s);
    let short =
        tones(&graph, &target, |it| it.max_pulses = Some("2".parse::<PulseBudget>().unwrap()));
    assert!(short.report.cost.pulses == 2 && (0.01..0.6).contains(&short.report.coupling_error));
    assert!(short.schedule.claim.unwrap().coupling_error >= short.report.coupling_error);
}

#[test]
fn idle_ions_are_decoupled_even_under_a_tolerance() {
    let target = chain(&[("ions", "6"), ("leave_out", "[1]")]);
    let graph = random_graph(4, 0.8, true, 5);
    let schedule = tones(&graph, &target, |it| it.tolerance = Some(0.2)).schedule;
    let couplings = schedule.couplings(0).unwrap();
    assert_eq!(schedule.idle_ions.len(), 2);
    for &ion in &schedule.idle_ions {
        assert!(couplings[6 * ion..][..6].iter().all(|it| it.abs() < 1e-5), "{couplings:?}");
    }
}

#[test]
fn placed_nodes_keep_their_edges() {
    let edges = [(0, 4, 1.0), (4, 1, -2.0), (1, 3, 0.5), (3, 2, 1.5)];
    let graph = Graph::from_edges(5, edges).unwrap();
    let schedule = tones(&graph, &chain(&[]), |it| it.place = true).schedule;
    let ion = |node: usize| {
        schedule.ions.iter().position(|it| Some(it.as_str()) == graph.labels().nth(node)).unwrap()
    };
    let couplings = schedule.couplings(0).unwrap();
    for (u, v, weight) in edges {
        assert!((couplings[5 * ion(u) + ion(v)] - weight).abs() < 1e-5);
    }
}

#[test]
fn layers_of_different_angles_share_their_tones() {
    let layers = |it: &mut CompileOptions| {
        (it.block, it.gamma, it.beta) = (false, vec![0.1, 0.4], vec![-0.4, -0.2])
    };
    let Compilation { schedule, report, .. } =
        tones(&random_graph(5, 0.7, true, 6), &chain(&[]), layers);
    let pulses = schedule.events.iter().filter(|it| matches!(it.op, Op::Ising(_))).count();
    assert_eq!(pulses, 2 * schedule.spectra.len());
    // The weaker layer's amplitude, about a half, is rounded to a step of 7e-5.
    assert!(report.coupling_error < 2e-4, "{}", report.coupling_error);
}

#[test]
fn idle_ions_stay_decoupled_within_a_tolerance_on_measured_modes() {
    let lab = Target::load(crate::common::project("examples/calibration/trap.yaml")).unwrap();
    let graph = Graph::from_edges(3, [(0, 1, -0.357), (1, 2, -1.752)]).unwrap();
    let options = super::options(Method::Multitone, |o| {
        (o.block, o.gamma, o.tolerance) = (true, vec![0.3], Some(0.02));
    });
    let found =
        compile(&graph, &super::with(lab, &[("controls.max_tones", "64")]), &options).unwrap();
    assert!(found.report.coupling_error <= 0.02 && found.report.rounding_error < 1e-4);
    assert!(!found.schedule.idle_ions.is_empty());
}
