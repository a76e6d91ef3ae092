//! The engines against the goldens, brute force, the paper and each other.

use ionweave::Schedule;
use ionweave::graph::Edge;
use ionweave::sim::{Engine, simulate};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{TARGETS, assert_close, assert_within_five_sigma, compiled, options, run};
use crate::common::{random_graph, shared};

#[test]
#[ignore = "needs ../shared"]
fn shared_goldens_match_qutip() {
    let expected = std::fs::read_to_string(shared("goldens/expected.json")).unwrap();
    let expected: serde_json::Map<_, _> = serde_json::from_str(&expected).unwrap();
    assert_eq!(expected.len(), 4);
    for (name, golden) in expected {
        let schedule = Schedule::load(shared(&format!("goldens/{name}.yaml"))).unwrap();
        let number = |key: &str| golden[key].as_f64().unwrap();
        for engine in [Engine::Auto, Engine::Lindblad, Engine::Motion] {
            let found = simulate(&schedule, &options(engine, |o| o.probabilities = true)).unwrap();
            assert_close(found.expected_cut, number("expected_cut"), 1e-7);
            for (bits, probability) in found.probabilities.unwrap() {
                assert_close(probability, golden["probabilities"][bits].as_f64().unwrap(), 1e-7);
            }
        }
        let pure = run(&schedule, Engine::Statevector);
        assert_close(pure.expected_cut, number("noiseless_expected_cut"), 1e-7);
        assert_within_five_sigma(&run(&schedule, Engine::Trajectory), number("expected_cut"));
        if schedule.program.gamma.len() == 1 {
            assert_within_five_sigma(&run(&schedule, Engine::Analytic), number("expected_cut"));
        }
    }
}

fn cut(edges: &[Edge], index: usize) -> f64 {
    edges.iter().filter(|(u, v, _)| (index >> u ^ index >> v) & 1 == 1).map(|edge| edge.2).sum()
}

/// Textbook QAOA. Bit i of an index is node i.
fn qaoa_probabilities(schedule: &Schedule) -> Vec<f64> {
    let size = 1usize << schedule.ions.len();
    let mut state = vec![Complex64::from((size as f64).powf(-0.5)); size];
    for (gamma, beta) in schedule.program.gamma.iter().zip(&schedule.program.beta) {
        for (index, amplitude) in state.iter_mut().enumerate() {
            *amplitude *= Complex64::cis(2.0 * gamma * cut(&schedule.problem.edges, index));
        }
        let (stay, flip) = (beta.cos(), Complex64::new(0.0, -beta.sin()));
        for ion in 0..schedule.ions.len() {
            state = (0..size).map(|i| stay * state[i] + flip * state[i ^ 1 << ion]).collect();
        }
    }
    state.iter().map(Complex64::norm_sqr).collect()
}

#[test]
fn the_statevector_is_textbook_qaoa_at_every_blocking_of_memory() {
    for ions in [2, 3, 4, 11, 14, 15, 17, 20] {
        let graph = random_graph(ions, 2.5 / (ions + 1) as f64, true, ions as u64);
        let schedule = compiled(&graph, "ideal", &[], 2);
        let (edges, exact) = (&schedule.problem.edges, qaoa_probabilities(&schedule));
        let found = simulate(&schedule, &options(Engine::Statevector, |o| o.correlations = true));
        let found = found.unwrap();
        let cuts: Vec<f64> = (0..exact.len()).map(|index| cut(edges, index)).collect();
        let best = cuts.iter().copied().fold(0.0, f64::max);
        let mean = |value: &dyn Fn(usize) -> f64| -> f64 {
            exact.iter().enumerate().map(|(index, p)| p * value(index)).sum()
        };
        assert_close(found.expected_cut, mean(&|index| cuts[index]), 1e-6);
        assert_close(found.max_cut, best, 1e-12);
        let optimal = mean(&|index| f64::from(cuts[index] > best - 1e-9));
        assert_close(found.optimal_probability.unwrap(), optimal, 1e-7);
        assert_close(found.fidelity.unwrap(), 1.0, 1e-9);
        for (u, v, zz) in found.correlations.unwrap() {
            assert_close(zz, mean(&|index| 1.0 - 2.0 * cut(&[(u, v, 1.0)], index)), 1e-7);
        }
    }
}

#[test]
fn analytic_gives_the_papers_formula_at_80_ions() {
    let (ions, rate) = (80, 2e-4);
    let graph = random_graph(ions, 0.1, true, 80);
    let schedule = compiled(&graph, "ideal", &[("noise.rayleigh", &rate.to_string())], 1);
    let (gamma, beta) = (schedule.program.gamma[0], schedule.program.beta[0]);
    let coherence = (-rate * schedule.duration_s() / 2.0).exp();
    assert!((0.3..0.8).contains(&coherence));
    let mut angles = vec![vec![0.0; ions]; ions];
    for (u, v, weight) in graph.edges() {
        (angles[u][v], angles[v][u]) = (2.0 * gamma * weight, 2.0 * gamma * weight);
    }
    let found = simulate(&schedule, &options(Engine::Auto, |o| o.correlations = true)).unwrap();
    assert_eq!((found.engine, found.std_error), (Engine::Analytic, 0.0));
    let mut expected_cut = 0.0;
    for ((u, v, zz), (_, _, weight)) in found.correlations.unwrap().into_iter().zip(graph.edges()) {
        let product = |a: f64, b: f64| -> f64 {
            let others = (0..ions).filter(|&other| other != u && other != v);
            others.map(|other| (a * angles[u][other] + b * angles[v][other]).cos()).product()
        };
        let edge =
            (4.0 * beta).sin() * angles[u][v].sin() * (product(1.0, 0.0) + product(0.0, 1.0));
        let triangles = (2.0 * beta).sin().powi(2) * (product(1.0, 1.0) - product(1.0, -1.0));
        let expected = coherence * (edge - coherence * triangles) / 2.0;
        assert_close(zz, expected, 1e-7);
        expected_cut += weight * (1.0 - expected) / 2.0;
    }
    assert_close(found.expected_cut, expected_cut, 1e-6);
}

/// A compiled schedule with each noise key at a share of a level that does visible harm.
fn noisy(target: &str, ions: usize, layers: usize, seed: u64, shares: [f64; 7]) -> Schedule {
    let mut schedule = compiled(&random_graph(ions, 0.5, true, seed), target, &[], layers);
    let rate = 1.0 / schedule.duration_s();
    let noise = &mut schedule.device.noise;
    [noise.rayleigh, noise.raman_01, noise.raman_10, noise.dephasing] =
        [0, 1, 2, 3].map(|key| rate * shares[key]);
    [noise.addressed_error, noise.global_error, noise.readout_error] =
        [0.02 * shares[4], 0.003 * shares[5], 0.05 * shares[6]];
    schedule
}

fn share() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), 0.05..1.0, 0.05..1.0]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_engines_agree_with_each_other(
        target in prop::sample::select(&TARGETS[..]),
        ions in 2..=6usize,
        layers in 1..=2usize,
        seed in 0..1000u64,
        shares in prop::array::uniform7(share()),
    ) {
        let schedule = noisy(target, ions, layers, seed, shares);
        let exact = simulate(&schedule, &options(Engine::Lindblad, |o| o.probabilities = true))?;
        let probabilities = exact.probabilities.unwrap();
        // Negative probabilities are cut off, so they would show in the sum.
        assert_close(probabilities.values().sum(), 1.0, 1e-9);
        assert!((0.0..=1.0 + 1e-9).contains(&exact.fidelity.unwrap()));

        let sampled = run(&schedule, Engine::Trajectory);
        assert_within_five_sigma(&sampled, exact.expected_cut);
        // A mean of 1000 values from 0 to 1 has a standard error of at most 0.016.
        assert_close(sampled.fidelity.unwrap(), exact.fidelity.unwrap(), 0.08);
        assert_close(sampled.optimal_probability.unwrap(), exact.optimal_probability.unwrap(), 0.08);
        if layers == 1 {
            let analytic = options(Engine::Analytic, |o| o.trajectories = Some(500));
            assert_within_five_sigma(&simulate(&schedule, &analytic)?, exact.expected_cut);
        }

        let pure = run(&schedule, Engine::Statevector).expected_cut;
        let engines = [Engine::Lindblad, Engine::Trajectory, Engine::Analytic];
        for engine in engines.into_iter().filter(|&engine| layers == 1 || engine != Engine::Analytic) {
            let found = simulate(&schedule, &options(engine, |o| o.noiseless = true))?;
            assert_close(found.expected_cut, pure, 1e-9);
            assert_eq!(found.std_error, 0.0);
        }
    }
}

#[test]
fn analytic_is_exact_with_scattering_and_gate_errors_beyond_one_pack_of_ions() {
    let schedule = noisy("penning-be9", 9, 1, 3, [1.0, 0.9, 0.2, 0.0, 0.5, 0.2, 0.5]);
    let found = run(&schedule, Engine::Analytic);
    assert_eq!(found.std_error, 0.0);
    assert_close(found.expected_cut, run(&schedule, Engine::Lindblad).expected_cut, 1e-9);
}

#[test]
fn lindblad_gives_the_same_on_folded_sectors_as_on_the_whole_matrix() {
    for ions in [6, 7] {
        let mut schedule = noisy("ms-ca40", ions, 2, 3, [1.0, 0.6, 0.6, 0.7, 0.5, 0.2, 0.5]);
        let asked = options(Engine::Lindblad, |o| o.probabilities = true);
        let folded = simulate(&schedule, &asked).unwrap();
        // Any field along lab z, however weak, has all sectors integrated together.
        schedule.device.noise.field_offset_hz = 1e-12;
        let whole = simulate(&schedule, &asked).unwrap();
        assert_close(folded.fidelity.unwrap(), whole.fidelity.unwrap(), 2e-9);
        let expected = whole.probabilities.unwrap();
        assert_eq!(expected.len(), 1 << ions);
        for (bits, chance) in folded.probabilities.unwrap() {
            assert_close(chance, expected[&bits], 2e-9);
        }
    }
}

#[test]
fn large_trajectories_agree_with_analytic() {
    let schedule = noisy("penning-be9", 17, 1, 4, [0.3, 0.1, 0.2, 0.0, 0.1, 0.02, 0.5]);
    let found = simulate(&schedule, &options(Engine::Trajectory, |o| o.trajectories = Some(60)));
    assert_within_five_sigma(&found.unwrap(), run(&schedule, Engine::Analytic).expected_cut);
}

#[test]
fn standard_errors_match_the_scatter_over_seeds() {
    let schedule = noisy("ms-ca40", 4, 1, 2, [0.5; 7].map(|share| share * 1.5));
    let exact = run(&schedule, Engine::Lindblad).expected_cut;
    for engine in [Engine::Trajectory, Engine::Analytic] {
        let squared = |seed: u64| {
            let options = options(engine, |o| (o.seed, o.trajectories) = (seed, Some(200)));
            let found = simulate(&schedule, &options).unwrap();
            ((found.expected_cut - exact) / found.std_error).powi(2)
        };
        // χ² with 100 degrees of freedom has a standard deviation of 14.
        assert_close((0..100).map(squared).sum(), 100.0, 50.0);
    }
}

#[test]
fn sampling_runs_until_the_standard_error_is_reached() {
    let schedule = noisy("ms-ca40", 4, 1, 2, [0.5; 7]);
    let exact = run(&schedule, Engine::Lindblad).expected_cut;
    for (engine, goal) in [(Engine::Trajectory, 5e-3), (Engine::Analytic, 2e-4)] {
        let found = simulate(&schedule, &options(engine, |o| o.std_error = Some(goal))).unwrap();
        assert!((goal / 2.0..=goal).contains(&found.std_error), "{}", found.std_error);
        assert_within_five_sigma(&found, exact);

        let capped = options(engine, |o| (o.std_error, o.trajectories) = (Some(goal), Some(20)));
        let found = simulate(&schedule, &capped).unwrap();
        assert_eq!(found.trajectories, Some(20));
        assert!(found.notes[0].contains("at the limit of 20 samples"), "{:?}", found.notes);
    }
}
