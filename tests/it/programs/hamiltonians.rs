//! Product formulas against the exact evolution.

use ionweave::stages::Angles;
use ionweave::{Graph, PauliSum, VerifyOptions, bind, compile, compile_hamiltonian, verify_with};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::common::random_graph;

/// One Hamiltonian, as different programs print it.
pub const SUMS: [&str; 4] = [
    "0.5 [X0 Y1] +\n-1.5 [Z2] +\n0.25 [Y0 Z1 X2]\n",
    "IYX 0.5\nZII -1.5\nXZY 0.25\n",
    "SparsePauliOp(['IYX', 'ZII', 'XZY'],\n              coeffs=[ 0.5 +0.j, -1.5 +0.j,  0.25+0.j])\n",
    "0.5 * (X(0) @ Y(1)) + -1.5 * Z(2) + 0.25 * (Y(0) @ Z(1) @ X(2))\n",
];

pub fn evolved(terms: &[Term], initial: &str, time: f64, steps: usize) -> Compilation {
    let sum = PauliSum::parse(&text_of(terms, initial.len())).unwrap();
    let options = options(|it| {
        (it.evolve, it.steps, it.initial) = (Some(time), Some(steps), Some(initial.into()))
    });
    compile_hamiltonian(&sum, &ideal(), &options).unwrap()
}

pub fn terms() -> impl Strategy<Value = Vec<Term>> {
    let factors =
        prop::collection::btree_map(0..4_usize, 0..3_usize, 1..=4).prop_map(Vec::from_iter);
    prop::collection::vec((factors, -1.0..1.0), 1..8)
}

proptest! {
    #![proptest_config(Config { cases: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_sum_is_followed_to_second_order_and_with_the_stated_error(terms in terms(), initial in "[01+rl-]{4}") {
        let mut wanted = product_state(&initial);
        evolve(&mut wanted, &terms, 0.5);
        let [coarse, fine] = [2, 4].map(|steps| evolved(&terms, &initial, 0.5, steps));
        let [rough, near] = [&coarse, &fine].map(|it| infidelity(&State::played(&it.schedule, 0.0), &wanted));
        prop_assert!(rough < 0.01 && near < rough / 13.0 + 1e-12, "{rough} {near}");
        prop_assert!((coarse.report.trotter_error.unwrap_or(0.0) - rough).abs() < 0.05 * rough + 1e-12);

        let longer = evolved(&terms, &initial, 0.8, 4).schedule;
        let bound = bind(&longer, &Angles::qaoa([0.125; 4], [])).unwrap();
        prop_assert!(infidelity(&State::played(&bound, 0.0), &State::played(&fine.schedule, 0.0)) < 1e-10);
    }
}

#[test]
fn a_sum_is_read_alike_from_each_program() {
    let [first, others @ ..] = SUMS.map(|text| {
        let options = options(|it| it.evolve = Some(1.0));
        compile_hamiltonian(&PauliSum::parse(text).unwrap(), &ideal(), &options).unwrap().schedule
    });
    others.iter().for_each(|schedule| assert_eq!(schedule.events, first.events));
    let mut standard = VerifyOptions::default();
    for (text, holds) in [(SUMS[1], true), (&SUMS[1].replace("IYX", "IXY"), false)] {
        standard.hamiltonian = Some(PauliSum::parse(text).unwrap());
        assert_eq!(verify_with(&first, &standard).unwrap().ok, holds);
    }
}

#[test]
fn a_heisenberg_model_takes_four_blocks_for_each_step_and_one_more() {
    for steps in 1..6 {
        let graph = random_graph(5, 0.7, true, steps as u64);
        let of_edge =
            |(u, v, weight)| (0..3).map(move |letter| (vec![(u, letter), (v, letter)], weight));
        let mut terms = Vec::from_iter(graph.edges().flat_map(of_edge));
        terms.extend((0..5).map(|qubit| (vec![(qubit, qubit % 3)], 0.3)));
        assert_eq!(evolved(&terms, "01010", 1.0, steps).report.blocks, 4 * steps + 1);
        terms.retain(|term| term.0[0].1 < 2);
        assert_eq!(evolved(&terms, "01010", 1.0, steps).report.blocks, 2 * steps + 1);
    }
}

#[test]
fn a_ramp_follows_the_field_between_its_values() {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, -0.6)]).unwrap();
    let field =
        |share: f64| if share < 0.5 { 2.0 - 5.0 * share } else { -0.5 + 3.0 * (share - 0.5) };
    let mut wanted = product_state("-r1");
    for slice in 0..400 {
        let mut terms = Vec::from_iter(graph.edges().map(|(u, v, it)| (vec![(u, 2), (v, 2)], it)));
        terms.extend(
            (0..3).map(|qubit| (vec![(qubit, 0)], field((f64::from(slice) + 0.5) / 400.0))),
        );
        evolve(&mut wanted, &terms, 1.5 / 400.0);
    }
    let options = options(|it| {
        (it.evolve, it.steps, it.initial) = (Some(1.5), Some(15), Some("-r1".into()));
        it.ramp = vec![2.0, -0.5, 1.0];
    });
    let Compilation { schedule, report, .. } = compile(&graph, &ideal(), &options).unwrap();
    let error = infidelity(&State::played(&schedule, 0.0), &wanted);
    assert!(
        error < 1e-3 && (report.trotter_error.unwrap() / error - 1.0).abs() < 0.1,
        "{error} {report:?}"
    );
}

#[test]
fn any_sum_compiles_where_the_coupling_is_always_on() {
    let target = Target::builtin("magic-yb171").unwrap();
    let mut runner = proptest::test_runner::TestRunner::new(Config {
        cases: 40,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    });
    let compiles = |terms: Vec<Term>| {
        let options = options(|it| {
            (it.evolve, it.steps, it.method) = (Some(0.4), Some(2), ionweave::Method::Pursuit)
        });
        compile_hamiltonian(&PauliSum::parse(&text_of(&terms, 4)).unwrap(), &target, &options)
            .unwrap();
        Ok(())
    };
    runner.run(&terms(), compiles).unwrap();
    let unprepared =
        options(|it| (it.evolve, it.steps, it.transverse) = (Some(0.4), Some(2), Some(0.0)));
    compile(&random_graph(3, 0.5, true, 1), &target, &unprepared).unwrap();
}

#[test]
fn binding_a_much_longer_time_warns_of_the_trotter_error() {
    let terms = [(vec![(0, 0), (1, 0)], 1.0), (vec![(1, 2), (2, 2)], 1.0)];
    let stored = evolved(&terms, "0+0", 0.2, 2).schedule;
    for (step, warns) in [(0.15, false), (1.0, true)] {
        let warnings = bind(&stored, &Angles::qaoa([step; 2], [])).unwrap().warnings;
        assert_eq!(warnings.iter().any(|it| it.contains("Trotter error")), warns, "{warnings:?}");
    }
}
