//! The angle search, and what `auto` makes of noise.

use ionweave::sim::{Engine, SimulateOptions, simulate};
use ionweave::{Graph, Method, Schedule, compile};

use super::oracle::State;
use super::*;
use crate::common::random_graph;

fn noiseless_cut(schedule: &Schedule) -> f64 {
    State::played(schedule, 0.0).expected_cut(&schedule.problem.edges)
}

fn noisy_cut(schedule: &Schedule) -> f64 {
    let mut options = SimulateOptions::default();
    options.engine = "lindblad".parse().unwrap();
    simulate(schedule, &options).unwrap().expected_cut
}

fn ring(n: usize) -> Graph {
    Graph::from_edges(n, (0..n).map(|u| (u, (u + 1) % n, 1.0))).unwrap()
}

#[test]
fn a_ring_reaches_its_known_optimum_at_each_depth() {
    // Farhi, Goldstone and Gutmann: (2p + 1)/(2p + 2) of the edges.
    for depth in 1..=3 {
        let result =
            compiled(&ring(8), "ideal", &options(Method::Nested, |o| o.layers = Some(depth)));
        let best = 8.0 * (2 * depth + 1) as f64 / (2 * depth + 2) as f64;
        assert!((noiseless_cut(&result.schedule) - best).abs() < 2e-3, "depth {depth}");
        assert!((result.report.predicted_cut.unwrap() - best).abs() < 2e-3);
        assert!(result.report.gamma[0] > 0.0 && result.report.beta[0] < 0.0);
    }
}

#[test]
fn the_closed_form_predicts_an_approximate_schedule_with_triangles() {
    let graph = random_graph(8, 0.7, true, 1);
    for method in [Method::Nested, Method::Pursuit] {
        let result = compiled(&graph, "ideal", &options(method, |o| o.tolerance = Some(0.3)));
        assert!(
            (result.report.predicted_cut.unwrap() - noiseless_cut(&result.schedule)).abs() < 1e-6
        );
    }
}

#[test]
fn an_angle_that_is_given_stays_and_the_other_is_searched() {
    let report =
        compiled(&ring(8), "ideal", &options(Method::Stars, |o| o.gamma = vec![0.2])).report;
    assert!(report.gamma == [0.2] && (report.beta[0] + std::f64::consts::FRAC_PI_8).abs() < 1e-5);
    let report =
        compiled(&ring(8), "ideal", &options(Method::Stars, |o| o.beta = vec![0.3])).report;
    assert!(report.beta == [0.3] && (report.gamma[0] + std::f64::consts::FRAC_PI_8).abs() < 2e-3);
}

#[test]
fn noise_moves_gamma_down_to_a_better_cut() {
    let (graph, noisy) =
        (random_graph(6, 0.6, false, 2), target("ideal", &[("noise.rayleigh", "0.1")]));
    let clean = compiled(&graph, "ideal", &options(Method::Edges, |_| ())).report;
    let tuned = compile(&graph, &noisy, &options(Method::Edges, |_| ())).unwrap();
    let untuned = compile(&graph, &noisy, &qaoa(Method::Edges, &clean.gamma, &clean.beta)).unwrap();
    assert!(tuned.report.gamma[0] < 0.9 * clean.gamma[0]);
    assert!(noisy_cut(&tuned.schedule) > noisy_cut(&untuned.schedule));
    assert!((noisy_cut(&tuned.schedule) - tuned.report.predicted_cut.unwrap()).abs() < 1e-6);
}

#[test]
fn a_state_too_large_to_simulate_gets_a_ramp_and_says_so() {
    let report =
        compiled(&ring(60), "ideal", &options(Method::Stars, |o| o.layers = Some(4))).report;
    assert!(report.gamma.is_sorted() && report.beta.is_sorted() && report.gamma.len() == 4);
    assert!(
        report.notes.iter().any(|note| note.contains("too many to simulate"))
            && report.predicted_cut.is_none()
    );
}

/// The expected cut less a random one's, and its standard error. The engine must estimate nothing.
fn exact_gain(schedule: &Schedule, engine: Engine) -> (f64, f64) {
    let mut options = SimulateOptions::default();
    (options.engine, options.trajectories) = (engine, (engine == Engine::Laser).then_some(32));
    let found = simulate(schedule, &options).unwrap();
    assert!(found.notes.iter().all(|note| !note.contains("estimate")), "{:?}", found.notes);
    let chance = schedule.problem.edges.iter().map(|edge| edge.2).sum::<f64>() / 2.0;
    (found.expected_cut - chance, found.std_error)
}

#[test]
fn auto_is_no_worse_than_a_named_method_on_any_real_target() {
    // `motion` plays every coherent error on the density matrix, and `laser` integrates the tones.
    let mut cases: Vec<_> =
        ALL_TARGETS[1..].iter().map(|&name| (name, 6, Engine::Motion)).collect();
    cases.push(("ms-ca40", 4, Engine::Laser));
    for (name, nodes, engine) in cases {
        let (graph, target) = (random_graph(nodes, 0.6, false, 5), built_in(name, &[]));
        let gain = |method| {
            let options = options(method, |_| ());
            exact_gain(&compile(&graph, &target, &options).unwrap().schedule, engine)
        };
        let (auto, auto_error) = gain(Method::Auto);
        for method in NAMED.into_iter().filter(|&method| can_run(method, name)) {
            let (named, error) = gain(method);
            let margin = 0.01 * named + 3.0 * auto_error.hypot(error);
            assert!(margin < 0.05 * auto, "{name}, {method}: the margin {margin} is too wide");
            assert!(auto >= named - margin, "{name}: {auto} is below the {named} of {method}");
        }
    }
}

#[test]
fn a_hopeless_schedule_gets_a_warning_that_names_the_noise() {
    let graph = random_graph(30, 0.3, false, 1);
    let warnings = |settings: &[(&str, &str)]| {
        compile(&graph, &target("ideal", settings), &options(Method::Edges, |_| ()))
            .unwrap()
            .report
            .warnings
    };
    let found = warnings(&[("noise.rayleigh", "1e-6"), ("noise.addressed_error", "0.2")]);
    assert!(found[0].contains("random guess") && found[0].contains("addressed_error"), "{found:?}");
    assert!(warnings(&[("noise.rayleigh", "1e-6")]).is_empty());
}

#[test]
fn the_predicted_error_of_a_block_counts_the_drift_of_the_laser_power() {
    let target =
        target("ideal", &[("noise.power_sigma", "0.1"), ("controls.amplitude", "variable")]);
    let options = options(Method::Nested, |o| (o.block, o.gamma) = (true, vec![0.3]));
    let compilation = compile(&random_graph(5, 0.7, true, 1), &target, &options).unwrap();
    let mut settings = ionweave::sim::SimulateOptions::default();
    settings.from_plus = true;
    let fidelity = ionweave::sim::simulate(&compilation.schedule, &settings).unwrap().fidelity;
    let ratio = compilation.report.predicted_error.unwrap() / (1.0 - fidelity.unwrap());
    assert!((0.8..1.2).contains(&ratio), "{ratio}");
}

#[test]
fn the_predicted_error_follows_the_events_of_the_schedule() {
    let errors = [("noise.over_rotation", "0.01"), ("noise.stark_shift_hz", "100")];
    let heating = [("noise.heating", "50")];
    for (noise, allowed_ratio) in [(&errors[..], 2.0_f64), (&heating[..], 1.1)] {
        let target = with(built_in("chain-yb171", &[("noise", "{}")]), noise);
        let options = options(Method::Optimal, |o| (o.block, o.gamma) = (true, vec![0.3]));
        let compilation = compile(&random_graph(4, 0.7, true, 1), &target, &options).unwrap();
        let mut settings = SimulateOptions::default();
        (settings.engine, settings.from_plus) = (Engine::Motion, true);
        let fidelity = simulate(&compilation.schedule, &settings).unwrap().fidelity.unwrap();
        let ratio = compilation.report.predicted_error.unwrap() / (1.0 - fidelity);
        assert!(ratio.ln().abs() < allowed_ratio.ln(), "{noise:?}: {ratio}");
    }
}
