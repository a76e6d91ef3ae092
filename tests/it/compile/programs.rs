//! Fields, warm starts and quenches against the oracle, and what `auto` may approximate.

use ionweave::graph::ProblemKind;
use ionweave::{StartingCut, verify};

use super::oracle::State;
use super::*;
use crate::common::random_graph;

fn ising() -> Graph {
    let fields = vec![0.7, -0.4, 0.0, 0.7, -5.0];
    random_graph(5, 0.7, true, 1).with_fields(ProblemKind::Ising, fields, 1.5).unwrap()
}

/// Every device, with its addressed beams on each axis in turn. The oracle knows the spin-only model.
fn devices() -> Vec<(Target, f64)> {
    let instant = [("controls.global_pi_s", "0"), ("controls.addressed_pi_s", "0")];
    let mut devices = Vec::from(
        ["ideal", "penning-be9", "ms-ca40", "chain-yb171"].map(|it| (target(it, &[]), 1e-5)),
    );
    devices.extend(
        ["[x]", "[y]"].map(|axes| (target("ms-ca40", &[("controls.addressed_axes", axes)]), 1e-5)),
    );
    devices.push((target("ms-ca40", &[("ions", "7"), ("leave_out", "[1]")]), 1e-5));
    devices.extend([(target("magic-yb171", &instant), 1e-3), (target("magic-yb171", &[]), 0.2)]);
    devices
}

#[test]
fn fields_warm_starts_and_quenches_give_the_intended_state_on_every_device() {
    let quench = |initial: Option<&str>| {
        options(Method::Optimal, |o| {
            (o.evolve, o.steps, o.transverse) = (Some(0.6), Some(3), Some(0.8));
            o.initial = initial.map(str::to_owned);
        })
    };
    let deep = qaoa(Method::Optimal, &[0.3, -0.2, 0.4], &[-0.4, 0.0, 0.3]);
    let mut warm = deep.clone();
    warm.warm_start = Some(StartingCut::Bits(vec![true, false, false, true, true]));
    let programs = [
        block(Method::Optimal),
        deep,
        warm,
        quench(None),
        quench(Some("plus")),
        quench(Some("01101")),
    ];
    for (device, (target, allowed)) in devices().iter().enumerate() {
        for (program, options) in programs.iter().enumerate() {
            for graph in [ising(), random_graph(5, 0.7, false, 2)] {
                let schedule = compile(&graph, target, options)
                    .unwrap_or_else(|it| panic!("{device}, {program}: {it}"))
                    .schedule;
                let miss = oracle::miss(&schedule);
                assert!(miss < *allowed, "device {device}, program {program}: {miss}");
            }
        }
    }
}

#[test]
fn verify_finds_a_wrong_field_start_or_transverse_field() {
    let quench = options(Method::Optimal, |o| {
        (o.evolve, o.steps, o.transverse, o.initial) =
            (Some(0.6), Some(2), Some(0.8), Some("01101".into()));
    });
    let schedule = compile(&ising(), &built_in("ms-ca40", &[]), &quench).unwrap().schedule;
    let changes: [fn(&mut ionweave::Schedule); 4] = [
        |it| it.problem.fields[2] = 1e-4,
        |it| it.problem.fields.swap(0, 1),
        |it| it.program.initial = Some("01100".into()),
        |it| it.program.transverse = Some(0.81),
    ];
    for (index, change) in changes.iter().enumerate() {
        let mut altered = schedule.clone();
        change(&mut altered);
        assert!(!verify(&altered).ok, "change {index}");
    }
}

fn energy(graph: &Graph, bits: usize) -> f64 {
    let spin = |node: usize| 1.0 - 2.0 * (bits >> node & 1) as f64;
    let pairs: f64 = graph.edges().map(|(u, v, weight)| weight * spin(u) * spin(v)).sum();
    pairs
        + graph.fields().iter().zip(0..).map(|(field, node)| field * spin(node)).sum::<f64>()
        + graph.offset()
}

#[test]
fn the_angle_search_counts_the_fields_and_reports_the_users_energy() {
    let graph = ising();
    let mean_energy =
        |it: &Compilation| State::played(&it.schedule, 0.0).mean(|bits| energy(&graph, bits));
    let found = compiled(&graph, "ideal", &options(Method::Optimal, |o| o.normalize = true));
    assert!((found.report.predicted_energy.unwrap() - mean_energy(&found)).abs() < 1e-5);
    for (gamma, beta) in
        (1..12).flat_map(|g| (-6..6).map(move |b| (0.03 * f64::from(g), 0.26 * f64::from(b))))
    {
        let other = compiled(&graph, "ideal", &qaoa(Method::Edges, &[gamma], &[beta]));
        assert!(mean_energy(&found) < mean_energy(&other) + 1e-3, "{gamma}, {beta}");
    }
}

#[test]
fn a_warm_start_begins_at_the_least_energy_and_beats_a_cold_one() {
    let graph = ising();
    let least = (0..32).map(|bits| energy(&graph, bits)).fold(f64::MAX, f64::min);
    let warm = compiled(
        &graph,
        "ideal",
        &options(Method::Optimal, |o| o.warm_start = Some(StartingCut::Auto)),
    );
    assert!((warm.report.classical_energy.unwrap() - least).abs() < 1e-9);
    let reached = State::played(&warm.schedule, 0.0).mean(|bits| energy(&graph, bits));
    assert!((warm.report.predicted_energy.unwrap() - reached).abs() < 1e-5);
    assert!(
        reached
            < compiled(&graph, "ideal", &options(Method::Optimal, |_| ()))
                .report
                .predicted_energy
                .unwrap()
    );
}

#[test]
fn a_cut_is_read_as_bits_spins_or_labelled_rows() {
    let graph = Graph::new(["a", "b c", "d"].map(str::to_owned).into(), [(0, 1, 1.0)]).unwrap();
    for text in [
        "011\n",
        "0 1 1",
        "[1, -1, -1]",
        "# best\n0\n1\n1\n",
        "d 1\na 0\nb c 1",
        "a,1\r\nb c,-1\r\nd, -1",
    ] {
        assert_eq!(
            StartingCut::parse(text, &graph).unwrap(),
            StartingCut::Bits(vec![false, true, true]),
            "{text}"
        );
    }
    for (text, cause) in [
        ("01", "2 values"),
        ("0 -1 1", "\"0\""),
        ("a 0\nd 1", "lacks"),
        ("a 0\na 1", "twice"),
        ("012", "\"2\""),
    ] {
        assert!(StartingCut::parse(text, &graph).unwrap_err().message().contains(cause), "{text}");
    }
}

#[test]
fn the_trotter_bound_holds_and_falls_as_the_square_of_the_step() {
    let quench = |steps| {
        let options = options(Method::Optimal, |o| {
            (o.evolve, o.steps, o.transverse) = (Some(0.5), Some(steps), Some(0.8))
        });
        compiled(&ising(), "ideal", &options)
    };
    let (coarse, fine) = (quench(8), quench(400));
    let bounds = [&coarse, &fine].map(|it| it.report.trotter_error_bound.unwrap());
    assert!((bounds[0] / bounds[1] - 2500.0).abs() < 1e-6);
    let found = State::intended(&coarse.schedule).state_distance(&State::intended(&fine.schedule));
    assert!(found < bounds[0] && found > bounds[0] / 50.0, "{found} against {}", bounds[0]);
}

#[test]
fn auto_stays_exact_unless_that_costs_a_tenth_of_the_gain_and_then_says_so() {
    let graph = random_graph(9, 0.6, false, 3);
    let auto = |error: &str, tolerance: Option<f64>| {
        let target = target("ideal", &[("noise.addressed_error", error)]);
        compile(&graph, &target, &options(Method::Auto, |o| o.tolerance = tolerance)).unwrap()
    };
    let mild = auto("1e-3", None).report;
    assert!(mild.coupling_error < 1e-6 && mild.warnings.is_empty(), "{mild:?}");
    let harsh = auto("0.05", None);
    assert!((0.01..=0.25).contains(&harsh.report.coupling_error), "{:?}", harsh.report);
    assert!(harsh.schedule.warnings.iter().any(|warning| warning.contains("not exact")));
    assert!(auto("0.05", Some(1.0)).report.coupling_error > 0.25);
}

#[test]
fn angles_in_farhis_convention_get_a_warning_with_the_converted_ones() {
    let ring = Graph::from_edges(6, (0..6).map(|u| (u, (u + 1) % 6, 1.0))).unwrap();
    let warnings = |gamma, beta| {
        compiled(&ring, "ideal", &qaoa(Method::Edges, &[gamma], &[beta])).report.warnings
    };
    assert!(warnings(0.5, 0.4)[0].contains("option `gamma=0.25` option `beta=-0.4`"));
    assert!(warnings(0.25, -0.4).is_empty());
}

#[path = "../../../examples/many_angles.rs"]
mod many_angles;
#[path = "../../../examples/own_patterns.rs"]
mod own_patterns;

#[test]
fn the_examples_of_the_stages_run() {
    many_angles::main().unwrap();
    own_patterns::main().unwrap();
}

#[test]
fn a_starting_cut_may_be_json_but_not_all_ones_for_spins() {
    let graph =
        Graph::new(["c", "a", "b"].map(String::from).to_vec(), [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    for text in [r#"{"a": -1, "b": 1, "c": 1}"#, r#"{"best_cut": {"sides": [["b", "c"], ["a"]]}}"#]
    {
        let expected = StartingCut::Bits(vec![false, true, false]);
        assert_eq!(StartingCut::parse(text, &graph).unwrap(), expected, "{text}");
    }
    let spins = graph.with_fields(ProblemKind::Ising, vec![1.0; 3], 0.0).unwrap();
    assert!(StartingCut::parse("1 1 1", &spins).unwrap_err().message().contains("bits or spins"));
    assert_eq!(StartingCut::parse("+1 +1 +1", &spins).unwrap(), StartingCut::Bits(vec![false; 3]));
}
