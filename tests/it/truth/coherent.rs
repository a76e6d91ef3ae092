//! The coherent error is that of the exact engines, on the device that will play the file.

use ionweave::schedule::{BeatTone, CoherentMethod, ViolationKind};
use ionweave::{VerifyOptions, verify, verify_with};

use super::*;
use crate::common::random_graph;

type Settings = &'static [(&'static str, &'static str)];

/// Settings under which each device has errors that are worth measuring, and the steps of its quenches. The
/// modes of a chain lie close together, which makes `laser` slow if they are warm.
const HARSH: [(&[Settings], &[usize]); 4] = [
    (&[&[("controls.dead_time_s", "1e-6")], &[("controls.addressed_pi_s", "4e-6")]], &[16, 50]),
    (
        &[
            &[("controls.ramp_s", "0")],
            &[("coupling.single_mode.rabi_hz", "2.5e5")],
            &[("noise.mean_phonons", "1")],
        ],
        &[4, 10],
    ),
    (&[&[("noise.mean_phonons", "0")], &[("noise.mean_phonons", "1")]], &[4, 10]),
    (&[&[("controls.ramp_s", "0"), ("noise.mean_phonons", "0")]], &[2]),
];

#[test]
fn it_is_within_a_factor_of_two_on_every_device() {
    for (name, (settings, steps)) in DEVICES.into_iter().zip(HARSH) {
        let nodes = if name == "magic-yb171" { 6 } else { 3 };
        let ratio = |seed: u64| {
            let mut rng = seeded(seed);
            let options = random_program(&mut rng, nodes, steps);
            let device = target(name, pick(&mut rng, settings));
            let Compilation { schedule, report, .. } =
                compiled(&random_graph(nodes, 0.8, true, seed), &device, &options);
            let truth = true_infidelity(&schedule);
            (0.001..0.3).contains(&truth).then(|| report.coherent_error / truth)
        };
        let ratios = Vec::from_iter((0..12).filter_map(ratio).take(3));
        let are_close = ratios.iter().all(|ratio| (0.5..2.0).contains(ratio));
        assert!(ratios.len() == 3 && are_close, "{name}: {ratios:?}");
    }
}

#[test]
fn a_schedule_too_large_for_a_state_vector_gets_an_estimate_or_a_bound_that_errs_high() {
    let error = |ions: usize| {
        let graph = Graph::from_edges(ions, (1..ions).map(|ion| (ion - 1, ion, 1.0))).unwrap();
        let device = target(crate::common::ONE_MODE, &[("controls.max_ions", "2000")]);
        let mut options = one_layer(0.01, -0.3);
        options.method = Method::Edges;
        let verdict = verify(&compiled(&graph, &device, &options).schedule);
        (verdict.coherent_method, verdict.coherent_error)
    };
    let [small, medium, large] = [8, 40, 800].map(error);
    let methods =
        [CoherentMethod::StateVector, CoherentMethod::ClassicalSpins, CoherentMethod::Bound];
    assert_eq!([small.0, medium.0, large.0], methods);
    assert!(
        0.0 < small.1 && small.1 < medium.1 && medium.1 < large.1,
        "{small:?} {medium:?} {large:?}"
    );
}

#[test]
fn a_file_is_judged_at_its_own_tones_on_the_modes_of_a_drifted_target() {
    for (name, com_hz, drift_hz) in
        [("ms-ca40", 1e6, 1e3), ("chain-yb171", 2.55e6, -1e3), ("penning-be9", 1.57e6, 100.0)]
    {
        let schedule =
            compiled(&random_graph(3, 1.0, true, 1), &target(name, &[]), &one_layer(0.5, -0.3))
                .schedule;
        let on = |hz: f64| {
            let mut options = VerifyOptions::default();
            options.target = Some(target(name, &[("coupling.com_hz", &hz.to_string())]));
            (options.tolerance, options.max_infidelity) = (Some(1e-3), Some(0.1));
            verify_with(&schedule, &options).unwrap()
        };
        assert!(on(com_hz).ok, "{name}");
        // Moving the modes in the file itself leaves its tones where they are.
        let mut moved = schedule.clone();
        moved.device.coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += drift_hz);
        let (found, expected) = (on(com_hz + drift_hz), verify(&moved).coupling_error);
        assert!(!found.ok && expected > 0.01, "{name}: {found:?}");
        assert!(
            (found.coupling_error / expected - 1.0).abs() < 0.2,
            "{name}: {expected}, {found:?}"
        );
    }
}

#[test]
fn a_spectrum_of_too_many_tones_is_refused_before_any_is_integrated() {
    let mut options = one_layer(0.3, -0.3);
    options.method = Method::Multitone;
    let mut schedule =
        compiled(&random_graph(3, 1.0, true, 1), &target("chain-yb171", &[]), &options).schedule;
    let tone = |index: u32| BeatTone::from((f64::from(index) * 0.1, 1e-6, 0.0));
    schedule.spectra[0] = (0..200_000).map(tone).collect();
    let verdict = verify(&schedule);
    assert!(verdict.coupling_error.is_nan() && verdict.violations[0].message.contains("200000"));
    assert_ne!(verdict.violations[0].kind, ViolationKind::Couplings);
    assert!(simulate(&schedule, &SimulateOptions::default()).is_err());
}

#[test]
fn laser_finds_the_resonance_of_three_modes_that_verify_names() {
    // With 4 ions, twice the centre-of-mass frequency lies 1.051 MHz below the highest axial mode.
    let infidelity = |detuning_hz: &str| {
        let settings = [
            ("noise.mean_phonons", "2"),
            ("controls.detuning_min_hz", detuning_hz),
            ("controls.detuning_max_hz", detuning_hz),
        ];
        let options =
            exact(|it| (it.method, it.gamma, it.beta) = (Method::Edges, vec![0.5], vec![-0.3]));
        let graph = Graph::from_edges(4, [(0, 1, 1.0), (2, 3, 1.0)]).unwrap();
        let Compilation { schedule, report, .. } =
            compiled(&graph, &target("ms-ca40", &settings), &options);
        let truth = true_infidelity(&schedule);
        assert!((0.5..2.0).contains(&(report.coherent_error / truth)), "{truth} {report:?}");
        truth
    };
    let [resonant, clear] = ["52e3", "30e3"].map(infidelity);
    assert!(resonant > 3.0 * clear, "{resonant} against {clear}");
}
