//! Measured counts against the prediction.

use ionweave::graph::{self, ProblemKind, ReadOptions};
use ionweave::sim::{BitOrder, Counts, Engine, score, simulate};
use serde_json::json;

use super::command::saved;
use super::{assert_close, compiled, one_edge, options};
use crate::common::{ionweave, json, random_graph, refusal};

#[test]
fn the_mean_its_error_and_the_best_cut_are_those_of_the_counts() {
    let counts = Counts::new([("00", 10), ("10", 80), ("11", 10)], 2, BitOrder::Qiskit).unwrap();
    let found = score(&one_edge(json!({})), &counts, &options(Engine::Auto, |_| ())).unwrap();
    assert_eq!((found.shots, found.mean_cut, found.max_cut), (100, 0.8, 1.0));
    assert_close(found.std_error, (0.8 * 0.2 / 99.0f64).sqrt(), 1e-15);
    assert_eq!(found.best_cut.sides, [["left"], ["right"]]);
}

#[test]
fn simulated_shots_agree_and_those_of_a_noisier_machine_do_not() {
    let schedule = compiled(&random_graph(6, 0.6, false, 2), "ms-ca40", &[], 1);
    let mut noisier = schedule.clone();
    noisier.device.noise.dephasing = 400.0;
    let judged = |machine, seed, order| {
        let asked = options(Engine::Lindblad, |o| (o.shots, o.seed) = (Some(3000), seed));
        let counts = Counts::new(simulate(machine, &asked).unwrap().counts.unwrap(), 6, order);
        score(&schedule, &counts.unwrap(), &options(Engine::Auto, |_| ())).unwrap()
    };
    let honest: Vec<_> = (0..30)
        .map(|seed| judged(&schedule, seed, BitOrder::Ionweave).comparison.unwrap())
        .collect();
    assert!(honest.iter().filter(|comparison| comparison.agrees).count() >= 29);
    // Each test is a normal deviate, so 30 squares add up to 30 ± 8.
    assert_close(honest.iter().map(|c| c.mean_sigmas.powi(2)).sum(), 34.0, 24.0);
    assert_close(honest.iter().map(|c| c.distribution_sigmas.unwrap().powi(2)).sum(), 34.0, 24.0);

    assert!(judged(&noisier, 0, BitOrder::Ionweave).comparison.unwrap().mean_sigmas < -3.0);
    let mirrored = judged(&schedule, 0, BitOrder::Qiskit);
    assert!(!mirrored.comparison.unwrap().agrees);
    assert!(mirrored.notes[0].contains("`bit_order`"));
}

#[test]
fn the_right_mean_from_the_wrong_bit_strings_disagrees() {
    let counts = Counts::new([("00", 79), ("10", 921)], 2, BitOrder::Ionweave).unwrap();
    let found = score(&one_edge(json!({})), &counts, &options(Engine::Auto, |_| ())).unwrap();
    let comparison = found.comparison.unwrap();
    assert!(comparison.mean_sigmas.abs() < 0.2 && !comparison.agrees);
}

#[test]
fn counts_are_valued_where_no_engine_can_predict_them() {
    let mut schedule = compiled(&random_graph(30, 0.1, false, 2), "ideal", &[], 2);
    schedule.device.noise.field_sigma_hz = 0.001;
    let counts = Counts::new([("0".repeat(30), 5)], 30, BitOrder::Ionweave).unwrap();
    let found = score(&schedule, &counts, &options(Engine::Auto, |_| ())).unwrap();
    assert!(found.comparison.is_none() && found.notes[0].contains("no prediction"));
    assert_eq!(found.mean_cut, 0.0);
}

#[test]
fn bad_counts_are_refused_with_the_line_and_the_cause() {
    let folder = saved(&one_edge(json!({})));
    for (text, complaints) in [
        ("01,5\n\n# note\n1,7\n", ["c.txt:4", "leading zeros"]),
        ("01,5\n012,7\n", ["c.txt:2", "not a string of 0 and 1"]),
        ("02,5\n01,7\n", ["c.txt:1", "not a string of 0 and 1"]),
        ("01,5\n10\n", ["c.txt:2", "1 cells, not 2"]),
        ("01,-5\n", ["c.txt:1", "not a whole number"]),
        ("01;1,000\n", ["c.txt:1", "separator"]),
        ("{\n\"01\": 0.5}", ["c.txt:2", "not probabilities"]),
        ("{\"0x1\": 5}", ["c.txt:1", "--bit-order qiskit"]),
        ("{\"011\": 5}", ["3 bits", "2 ions"]),
        ("{\"01\": 5", ["c.txt:1", "error"]),
        ("a,b,c\n01,2,3\n", ["c.txt:1", "which of these 3 columns"]),
        ("bits,count\n", ["c.txt", "no shot"]),
    ] {
        std::fs::write(folder.path().join("c.txt"), text).unwrap();
        let message = refusal(folder.path(), &["score", "s.json", "c.txt"]);
        assert!(complaints.iter().all(|complaint| message.contains(complaint)), "{message}");
    }
}

#[test]
fn the_command_scores_what_simulate_prints() {
    let folder = saved(&one_edge(json!({"rayleigh": 1.0})));
    let simulated = json(folder.path(), &["simulate", "s.json", "--shots", "2000"]);
    std::fs::write(folder.path().join("c.json"), simulated.to_string()).unwrap();
    let found = json(folder.path(), &["score", "s.json", "c.json"]);
    assert_eq!((&found["agrees"], &found["shots"]), (&json!(true), &json!(2000)));
    assert_eq!(found["expected_cut"], simulated["expected_cut"]);

    let summary = ionweave(folder.path(), &["score", "s.json", "c.json", "--noiseless"]).stdout;
    assert!(String::from_utf8(summary).unwrap().contains("the data DISAGREE"));
}

#[test]
fn a_qubo_is_scored_in_its_own_variables_and_units() {
    let energy = |x: f64, y: f64| 8.0 * x * y - 6.0 * x + 2.0 * y;
    let text = "# vartype=BINARY\n0 1 8\n0 0 -6\n1 1 2\n";
    let graph = graph::parse(text, &ReadOptions::default()).unwrap().graph;
    // Its coupling is 2, and the schedule's 1.
    let mut schedule = one_edge(json!({}));
    schedule.format = "ionweave.schedule/2".into();
    let problem = &mut schedule.problem;
    (problem.kind, problem.normalized_by) = (ProblemKind::Qubo, Some(2.0));
    problem.fields = graph.fields().iter().map(|field| field / 2.0).collect();
    problem.offset = Some(graph.offset() / 2.0);
    let counts = Counts::new([("10", 3), ("11", 1)], 2, BitOrder::Ionweave).unwrap();
    let found = score(&schedule, &counts, &options(Engine::Auto, |_| ())).unwrap();
    let (low, high) = (energy(1.0, 0.0), energy(1.0, 1.0));
    assert_close(found.mean_energy, (3.0 * low + high) / 4.0, 1e-12);
    assert_close(found.energy_std_error, (high - low) / 4.0, 1e-12);
    assert_eq!((found.min_energy, found.best_energy), (Some(low), Some(low)));
    assert_eq!(json!(found.best_assignment), json!({"left": 1, "right": 0}));
    // The events play no field, so ⟨Z⟩ is 0 and ⟨ZZ⟩ is that of `one_edge`.
    let unequal = (1.0 - (-1.6_f64).sin() * 1.0_f64.sin()) / 2.0;
    let predicted = unequal * (low + energy(0.0, 1.0)) / 2.0 + (1.0 - unequal) * high / 2.0;
    assert_close(found.comparison.unwrap().expected_energy, predicted, 1e-9);

    let folder = saved(&schedule);
    std::fs::write(folder.path().join("c.txt"), "10,3\n11,1\n").unwrap();
    let summary = ionweave(folder.path(), &["score", "s.json", "c.txt"]).stdout;
    assert!(String::from_utf8(summary).unwrap().contains("left=1 right=0"));
}
