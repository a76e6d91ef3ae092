//! Observables and scores of programs that have no cut.

use ionweave::sim::{BitOrder, Counts, Engine, SimulateOptions, score, simulate};
use ionweave::{Graph, PauliSum, compile};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::hamiltonians::{evolved, terms};
use super::*;

fn simulation(change: impl FnOnce(&mut SimulateOptions)) -> SimulateOptions {
    let mut options = SimulateOptions::default();
    change(&mut options);
    options
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_observable_has_its_mean_in_the_played_state(hamiltonian in terms(), observable in terms()) {
        let schedule = evolved(&hamiltonian, "+r0l", 0.7, 1).schedule;
        let state = State::played(&schedule, 0.0);
        for engine in [Engine::Statevector, Engine::Lindblad] {
            let sum = PauliSum::parse(&text_of(&observable, 4)).ok();
            let options = simulation(|it| (it.engine, it.observables, it.observable) = (engine, true, sum));
            let result = simulate(&schedule, &options).unwrap();
            prop_assert!((result.observable.unwrap() - mean(&state, &observable)).abs() < 1e-9);
            for (letter, means) in [result.x, result.y, result.z].into_iter().enumerate() {
                for (ion, found) in means.unwrap().into_iter().enumerate() {
                    prop_assert!((found - mean(&state, &[(vec![(ion, letter)], 1.0)])).abs() < 1e-9);
                }
            }
        }
    }
}

/// Kitagawa and Ueda, Phys. Rev. A 47, 5138 (1993), give the variances after one-axis twisting.
#[test]
fn one_axis_twisting_squeezes_as_in_closed_form() {
    for ions in [5, 60] {
        let pairs = (0..ions).flat_map(|v| (0..v).map(move |u| (u, v, 1.0)));
        let theta = 0.3 / ions as f64;
        let options = options(|it| {
            (it.evolve, it.steps, it.initial) = (Some(theta), Some(1), Some("+".into()));
            it.transverse = Some(0.0);
        });
        let schedule =
            compile(&Graph::from_edges(ions, pairs).unwrap(), &ideal(), &options).unwrap().schedule;
        let found = simulate(&schedule, &simulation(|it| it.observables = true))
            .unwrap()
            .squeezing
            .unwrap();
        let (n, turn) = (ions as f64, 2.0 * theta);
        let (a, b) =
            (1.0 - (2.0 * turn).cos().powf(n - 2.0), 4.0 * turn.sin() * turn.cos().powf(n - 2.0));
        let wanted = (1.0 + (n - 1.0) / 4.0 * (a - a.hypot(b))) / turn.cos().powf(2.0 * n - 2.0);
        assert!((found / wanted - 1.0).abs() < 1e-6 && wanted < 0.7, "{found} {wanted}");
    }
}

#[test]
fn a_circuit_is_scored_against_its_own_shots_and_not_those_of_another() {
    let target = Target::builtin("ms-ca40").unwrap();
    let bodies = [
        "h q[0]; cx q[0], q[1:2];",
        "h q;",
        "h q[0:1]; cx q[0], q[2];",
        "ry(1.4) q[0]; cx q[0], q[1:2];",
    ];
    let schedules = bodies.map(|body| {
        let circuit = GateCircuit::parse(&format!("qubit[3] q; {body}")).unwrap();
        compile_circuit(&circuit, &target, &options(|_| ())).unwrap().schedule
    });
    for (source, played) in schedules.iter().enumerate() {
        let shots =
            simulate(played, &simulation(|it| it.shots = Some(4000))).unwrap().counts.unwrap();
        let counts = Counts::new(shots, 3, BitOrder::Ionweave).unwrap();
        for (index, schedule) in schedules.iter().enumerate() {
            let comparison =
                score(schedule, &counts, &simulation(|_| ())).unwrap().comparison.unwrap();
            assert_eq!(
                comparison.agrees,
                index == source,
                "{source} against {index}: {comparison:?}"
            );
        }
    }
}
