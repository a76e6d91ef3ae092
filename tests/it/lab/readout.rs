//! Unequal readout errors in every engine, and what `score` makes of a device that is not as stated.

use ionweave::graph::ProblemKind;
use ionweave::sim::{BitOrder, Counts, Engine, SimulateOptions, score, simulate};
use ionweave::{CompileOptions, Graph, Schedule, compile};

use super::{qaoa, shots, target};
use crate::common::project;

const ERRORS: [[f64; 3]; 2] = [[0.01, 0.08, 0.0], [0.12, 0.03, 0.2]];

fn with_fields(name: &str) -> Schedule {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, -0.6), (0, 2, 0.5)]).unwrap();
    let graph = graph.with_fields(ProblemKind::Ising, vec![0.7, -0.4, 1.1], 0.0).unwrap();
    qaoa(&graph, &target(name, &[("noise", "{}")]), &[0.3], &[-0.4])
}

fn misread(mut schedule: Schedule) -> Schedule {
    for (key, errors) in ["noise.readout_01", "noise.readout_10"].into_iter().zip(ERRORS) {
        schedule.device.set(key, &format!("{errors:?}")).unwrap();
    }
    schedule
}

#[test]
fn every_engine_reads_as_the_matrix_of_confusions_says() {
    let clean = with_fields("ms-ca40");
    let mut options = SimulateOptions::default();
    for engine in [
        Engine::Lindblad,
        Engine::Trajectory,
        Engine::Analytic,
        Engine::Motion,
        Engine::Pauli,
        Engine::Wigner,
        Engine::Laser,
    ] {
        (options.engine, options.correlations, options.observables) =
            (engine, true, engine != Engine::Laser);
        options.probabilities = engine == Engine::Laser;
        let [before, after] =
            [clean.clone(), misread(clean.clone())].map(|it| simulate(&it, &options).unwrap());
        let z = before.z.unwrap_or_else(|| {
            let chances = before.probabilities.unwrap();
            (0..3)
                .map(|ion| {
                    chances
                        .iter()
                        .map(
                            |(bits, chance)| {
                                if &bits[ion..=ion] == "0" { *chance } else { -chance }
                            },
                        )
                        .sum()
                })
                .collect()
        });
        let [contrast, offset] = [|a: f64, b: f64| 1.0 - a - b, |a: f64, b: f64| b - a]
            .map(|of| [0, 1, 2].map(|ion| of(ERRORS[0][ion], ERRORS[1][ion])));
        let mut energy: f64 = (0..3)
            .map(|ion| clean.problem.fields[ion] * (contrast[ion] * z[ion] + offset[ion]))
            .sum();
        for ((u, v, zz), edge) in before.correlations.unwrap().into_iter().zip(&clean.problem.edges)
        {
            energy += edge.2
                * (contrast[u] * (contrast[v] * zz + offset[v] * z[u])
                    + offset[u] * (contrast[v] * z[v] + offset[v]));
        }
        assert!(
            (after.expected_energy - energy).abs() < 1e-8,
            "{engine}: {} and {energy}",
            after.expected_energy
        );
    }
}

#[test]
fn the_corrected_cut_is_that_of_a_perfect_readout() {
    let clean = with_fields("ideal");
    let (schedule, options) = (misread(clean.clone()), SimulateOptions::default());
    let found =
        score(&schedule, &shots(&schedule, Engine::Lindblad, 200_000, 1), &options).unwrap();
    let (expected, error) =
        (simulate(&clean, &options).unwrap().expected_cut, found.corrected_std_error.unwrap());
    assert!(
        (found.corrected_cut.unwrap() - expected).abs() < 4.0 * error && error > found.std_error
    );
    assert!((found.mean_cut - expected).abs() > 20.0 * error);
}

#[test]
fn score_names_the_likeliest_cause_and_raises_few_false_alarms() {
    let graph =
        ionweave::graph::read(project("examples/house.txt"), &Default::default()).unwrap().graph;
    let schedule =
        compile(&graph, &target("chain-yb171", &[]), &CompileOptions::default()).unwrap().schedule;
    let cause = |schedule: &Schedule, counts: &Counts| {
        score(schedule, counts, &SimulateOptions::default())
            .unwrap()
            .comparison
            .unwrap()
            .likely_cause
    };
    let with = |key: &str, value: &str, seed: u64| {
        let mut changed = schedule.clone();
        changed.device.set(key, value).unwrap();
        let counts = shots(&changed, Engine::Motion, 2000, seed);
        (cause(&schedule, &counts).unwrap_or_default(), changed, counts)
    };
    assert!(
        (0..10).filter(|&seed| !with("noise.mode_error_hz", "0", seed).0.is_empty()).count() <= 1
    );
    let (words, drifted, counts) = with("noise.mode_error_hz", "1000", 1);
    assert!(words.contains("modes"), "{words}");
    assert_eq!(cause(&drifted, &counts), None);
    let words = with("noise.readout_10", "[0, 0, 0, 0.25, 0]", 1).0;
    assert!(words.contains("readout") && words.contains("ion 3"), "{words}");
    let uneven = with_fields("ideal");
    let reversed =
        Counts::new(shots(&uneven, Engine::Auto, 2000, 1).iter(), 3, BitOrder::Qiskit).unwrap();
    assert!(cause(&uneven, &reversed).unwrap().contains("reversed"));
}
