//! The stated errors of predictions cover the exact engines, and `score` allows for them.

use ionweave::sim::{BitOrder, Counts, score};
use num_complex::Complex64;

use super::*;
use crate::common::random_graph;

fn chance_cut(graph: &Graph) -> f64 {
    graph.edges().map(|edge| edge.2).sum::<f64>() / 2.0
}

/// Asserts that nine in ten deviations are within two errors, and all within four.
fn assert_covered(in_errors: &[f64]) {
    let within_two = in_errors.iter().filter(|it| it.abs() <= 2.0).count();
    assert!(10 * within_two >= 9 * in_errors.len(), "{in_errors:?}");
    assert!(in_errors.iter().all(|it| it.abs() <= 4.0), "{in_errors:?}");
}

#[test]
fn the_errors_cover_motion_and_are_small_beside_what_the_noise_costs() {
    let (mut deviations, mut shares) = ([const { Vec::new() }; 3], Vec::new());
    for (name, seed) in DEVICES.into_iter().cycle().zip(0..32) {
        let graph = random_graph(4 + seed as usize / 16, 0.7, seed % 3 == 0, seed);
        let options = one_layer(seeded(seed).random_range(0.15..0.4), -0.35);
        let Compilation { schedule, report, .. } = compiled(&graph, &target(name, &[]), &options);
        let truth = run(&schedule, Engine::Motion, |_| ());
        let [default, closed_form] =
            [Engine::Auto, Engine::Analytic].map(|it| run(&schedule, it, |_| ()));
        let figures = [
            (report.predicted_cut.unwrap(), report.predicted_cut_error.unwrap()),
            (default.expected_cut, default.model_error),
            (closed_form.expected_cut, closed_form.model_error),
        ];
        for (found, (cut, error)) in deviations.iter_mut().zip(figures) {
            found.push((cut - truth.expected_cut) / (error.hypot(truth.std_error) + 1e-9));
        }
        let ideal = compiled(&graph, &target("ideal", &[]), &options).report.predicted_cut.unwrap();
        shares.push(default.model_error / (ideal - truth.expected_cut).abs());
    }
    deviations.iter().for_each(|found| assert_covered(found));
    shares.sort_by(f64::total_cmp);
    assert!(shares[shares.len() / 2] < 0.2, "{shares:?}");
}

#[test]
fn the_model_error_covers_what_only_laser_knows() {
    let deviation = |(name, seed): (&str, u64)| {
        let device = target(
            name,
            &[("noise", if name == "chain-yb171" { "{}" } else { "{mean_phonons: 0.3}" })],
        );
        let options = random_program(&mut seeded(seed), 3, &[2]);
        let schedule = compiled(&random_graph(3, 1.0, true, seed), &device, &options).schedule;
        let [found, truth] = [Engine::Auto, Engine::Laser].map(|it| run(&schedule, it, |_| ()));
        (found.expected_cut - truth.expected_cut) / found.model_error.hypot(truth.model_error)
    };
    assert_covered(&Vec::from_iter(DEVICES[1..].iter().copied().cycle().zip(0..12).map(deviation)));
}

#[test]
fn nothing_is_estimated_on_the_ideal_machine_and_an_exact_engine_is_the_default() {
    let (graph, options) = (random_graph(6, 0.6, false, 1), one_layer(0.3, -0.35));
    let Compilation { schedule, report, .. } = compiled(&graph, &target("ideal", &[]), &options);
    assert_eq!(
        (report.predicted_cut_error, run(&schedule, Engine::Auto, |_| ()).model_error),
        (Some(0.0), 0.0)
    );
    for name in DEVICES {
        let schedule = compiled(&graph, &target(name, &[]), &options).schedule;
        let default = run(&schedule, Engine::Auto, |_| ());
        assert_eq!(
            default.expected_cut,
            run(&schedule, default.engine, |_| ()).expected_cut,
            "{name}"
        );
    }
}

#[test]
fn score_accepts_the_shots_of_every_engine() {
    for (name, seed) in DEVICES.into_iter().zip(0..) {
        let schedule = compiled(
            &random_graph(5, 0.8, false, seed),
            &target(name, &[]),
            &one_layer(0.3, -0.35),
        )
        .schedule;
        for engine in [Engine::Auto, Engine::Trajectory, Engine::Motion] {
            let shots = run(&schedule, engine, |it| it.shots = Some(5000)).counts.unwrap();
            let counts = Counts::new(shots, 5, BitOrder::Ionweave).unwrap();
            let comparison =
                score(&schedule, &counts, &SimulateOptions::default()).unwrap().comparison.unwrap();
            assert!(comparison.agrees, "{name}, {engine}: {comparison:?}");
        }
    }
}

#[test]
fn the_closed_form_is_averaged_over_the_power_as_trajectories_are() {
    let device = target("ideal", &[("noise", "{power_sigma: 0.3, dephasing: 0.05}")]);
    let schedule =
        compiled(&random_graph(5, 0.8, true, 1), &device, &one_layer(0.5, -0.35)).schedule;
    let closed_form = run(&schedule, Engine::Analytic, |_| ());
    let sampled = run(&schedule, Engine::Trajectory, |it| it.trajectories = Some(20_000));
    assert!((closed_form.expected_cut - sampled.expected_cut).abs() < 4.0 * sampled.std_error);
    let mut steady = schedule.clone();
    steady.device.noise.power_sigma = 0.0;
    let change = run(&steady, Engine::Analytic, |_| ()).expected_cut - sampled.expected_cut;
    assert!(change.abs() > 10.0 * sampled.std_error, "{change}");
}

#[test]
fn more_noise_never_raises_the_prediction_of_a_job_too_large_for_a_state() {
    let graph = random_graph(30, 0.1, false, 1);
    let gain = |settings: &[(&str, &str)]| {
        let mut options = one_layer(0.25, -0.35);
        options.method = Method::Nested;
        let device = target(
            "ideal",
            &[&[("noise", "{dephasing: 1e-4, readout_error: 0.01}")], settings].concat(),
        );
        compiled(&graph, &device, &options).report.predicted_cut.unwrap() - chance_cut(&graph)
    };
    let before = gain(&[]);
    for added in [
        ("noise.power_sigma", "0.05"),
        ("noise.field_sigma_hz", "1e-5"),
        ("noise.raman_01", "1e-5"),
        ("noise.addressed_error", "1e-3"),
        ("noise.crosstalk", "1e-3"),
    ] {
        let after = gain(&[added]);
        assert!(0.5 * before < after && after <= before, "{added:?}: {after} against {before}");
    }
}

#[test]
fn a_quench_gets_the_fidelity_of_the_engines_and_its_real_trotter_error() {
    let quench = |steps: usize| {
        exact(|it| {
            (it.evolve, it.steps, it.transverse, it.initial) =
                (Some(1.0), Some(steps), Some(1.0), Some("00".into()))
        })
    };
    let pair = Graph::from_edges(2, [(0, 1, 1.0)]).unwrap();
    for name in DEVICES {
        let Compilation { schedule, report, .. } = compiled(&pair, &target(name, &[]), &quench(8));
        let lost = 1.0 - run(&schedule, Engine::Auto, |it| it.fidelity = true).fidelity.unwrap();
        assert!((report.predicted_error.unwrap() - lost).abs() < 0.02 * lost + 1e-6, "{name}");
    }
    // In the basis (|00⟩ ± |11⟩, |01⟩ + |10⟩)/√2, ZZ and X + X are the matrices below.
    let cost = nalgebra::Matrix3::from_diagonal(&[1.0, 1.0, -1.0].into());
    let mixer = nalgebra::Matrix3::new(0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0);
    let evolve = |h: nalgebra::Matrix3<f64>| {
        let eigen = h.symmetric_eigen();
        let vectors = eigen.eigenvectors.map(Complex64::from);
        let phases = eigen.eigenvalues.map(|energy| Complex64::cis(-energy));
        vectors * nalgebra::Matrix3::from_diagonal(&phases) * vectors.transpose()
    };
    let start = nalgebra::Vector3::new(1.0, 1.0, 0.0).normalize().map(Complex64::from);
    let step = evolve(mixer / 4.0) * evolve(cost / 2.0) * evolve(mixer / 4.0);
    let expected = 1.0 - (step * step * start).dotc(&(evolve(cost + mixer) * start)).norm_sqr();
    let report = compiled(&pair, &target("ideal", &[]), &quench(2)).report;
    assert_eq!(report.trotter_error_is_estimate, Some(false));
    assert!((report.trotter_error.unwrap() / expected - 1.0).abs() < 0.02, "{expected} {report:?}");
}
