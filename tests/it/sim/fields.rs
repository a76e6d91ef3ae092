//! Fields, warm starts, quenches and one-ion observables, against dense matrices.

use std::f64::consts::{FRAC_PI_2, PI};

use ionweave::Schedule;
use ionweave::sim::{Engine, simulate};
use nalgebra::{Complex, DMatrix, DVector};
use serde_json::{Value, json};

use super::command::saved;
use super::{assert_close, by_hand, measure, options, pulse, rotate, run};
use crate::common;

type Matrix = DMatrix<Complex<f64>>;

const FIELDS: [f64; 3] = [0.7, -1.1, 0.4];
const ENGINES: [Engine; 5] =
    [Engine::Statevector, Engine::Lindblad, Engine::Trajectory, Engine::Analytic, Engine::Motion];

fn spin(index: usize, ion: usize) -> f64 {
    if index >> ion & 1 == 0 { 1.0 } else { -1.0 }
}

fn z(ion: usize) -> Matrix {
    Matrix::from_fn(8, 8, |row, column| (f64::from(row == column) * spin(row, ion)).into())
}

fn x(ion: usize) -> Matrix {
    Matrix::from_fn(8, 8, |row, column| f64::from(row ^ column == 1 << ion).into())
}

/// A triangle of unit couplings, with the fields.
fn cost() -> Matrix {
    (0..3).map(|ion| z(ion) * z((ion + 1) % 3) + z(ion).scale(FIELDS[ion])).sum()
}

fn evolved(hamiltonian: &Matrix, time: f64, state: DVector<Complex<f64>>) -> DVector<Complex<f64>> {
    let horner =
        |sum, order: i32| &state + hamiltonian * sum * Complex::new(0.0, -time / f64::from(order));
    (1..40).rev().fold(state.clone(), horner)
}

fn product_state(angles: [f64; 3]) -> DVector<Complex<f64>> {
    let factor = |index: usize, ion: usize| {
        (angles[ion] / 2.0 - FRAC_PI_2 * (index >> ion & 1) as f64).cos()
    };
    DVector::from_fn(8, |index, _| (0..3).map(|ion| factor(index, ion)).product::<f64>().into())
}

fn each(axis: &str, angles: [f64; 3]) -> Vec<Value> {
    let one = |ion: usize| json!({"ticks": 0, "op": "rotate", "ions": [ion], "axis": axis, "angle": angles[ion]});
    (0..3).map(one).collect()
}

/// The cost for γ = 0.3, between `before` and `after`.
fn schedule(program: Value, before: Vec<Value>, after: Vec<Value>) -> Schedule {
    let problem = json!({
        "edges": [[0, 1, 1.0], [0, 2, 1.0], [1, 2, 1.0]],
        "kind": "ising", "fields": FIELDS, "offset": 0.25, "normalized_by": 2.0,
    });
    let fields = each("z", FIELDS.map(|field| 0.6 * field));
    by_hand(
        3,
        problem,
        program,
        json!({}),
        &[before, vec![pulse(300)], fields, after, vec![measure()]].concat(),
    )
}

fn assert_gives(schedule: &Schedule, state: &DVector<Complex<f64>>) {
    let mean = |operator: Matrix| state.dotc(&(operator * state)).re;
    let least = cost().diagonal().iter().map(|it| it.re).fold(0.0, f64::min);
    for engine in ENGINES {
        let found = simulate(schedule, &options(engine, |o| o.observables = true)).unwrap();
        assert_close(found.expected_energy, 2.0 * (mean(cost()) + 0.25), 1e-9);
        assert_close(found.min_energy.unwrap(), 2.0 * (least + 0.25), 1e-12);
        assert_close(found.approximation_ratio.unwrap(), mean(cost()) / least, 1e-9);
        assert_eq!(found.fidelity.is_none(), engine == Engine::Analytic);
        assert_close(found.fidelity.unwrap_or(1.0), 1.0, 1e-9);
        for ion in 0..3 {
            assert_close(found.x.as_ref().unwrap()[ion], mean(x(ion)), 1e-9);
            assert_close(found.z.as_ref().unwrap()[ion], mean(z(ion)), 1e-9);
        }
        for (u, v, zz) in found.correlations.unwrap() {
            assert_close(zz, mean(z(u) * z(v)), 1e-9);
        }
    }
}

fn plain_qaoa() -> Schedule {
    let program = json!({"kind": "qaoa", "gamma": [0.3], "beta": [-0.4]});
    schedule(program, vec![rotate("y", FRAC_PI_2)], vec![rotate("x", -0.8)])
}

#[test]
fn qaoa_with_fields_gives_the_energy_in_the_users_units() {
    let state = evolved(&cost(), 0.3, product_state([FRAC_PI_2; 3]));
    assert_gives(&plain_qaoa(), &evolved(&(0..3).map(x).sum(), -0.4, state));
    let found = simulate(&plain_qaoa(), &options(Engine::Auto, |o| o.shots = Some(500))).unwrap();
    assert_eq!(found.best_cut.unwrap().bits, "101");
    assert_close(found.best_energy.unwrap(), 2.0 * (-1.0 - 2.2 + 0.25), 1e-12);
}

#[test]
fn a_warm_start_is_mixed_about_its_first_state() {
    let angles = [PI - 0.5, 0.5, PI - 0.5];
    let program = json!({"kind": "qaoa", "gamma": [0.3], "beta": [-0.4], "warm_start": {"bits": "101", "angle": 0.5}});
    let mixer = [each("y", angles.map(|it| -it)), each("z", [-0.8; 3]), each("y", angles)].concat();
    let generator =
        (0..3).map(|ion| x(ion).scale(angles[ion].sin()) + z(ion).scale(angles[ion].cos())).sum();
    let state = evolved(&generator, -0.4, evolved(&cost(), 0.3, product_state(angles)));
    assert_gives(&schedule(program, each("y", angles), mixer), &state);
}

#[test]
fn a_step_of_a_quench_lies_between_two_half_mixers() {
    let program = json!({"kind": "quench", "gamma": [0.3], "transverse": 1.5, "initial": "010"});
    let before = [each("y", [0.0, PI, 0.0]), vec![rotate("x", 0.45)]].concat();
    let field = (0..3).map(|ion| x(ion).scale(1.5)).sum();
    let state = evolved(&cost(), 0.3, evolved(&field, 0.15, product_state([0.0, PI, 0.0])));
    assert_gives(
        &schedule(program, before, vec![rotate("x", 0.45)]),
        &evolved(&field, 0.15, state),
    );
}

#[test]
fn noise_acts_on_the_fields_alike_in_every_engine_and_can_be_set_for_a_stored_file() {
    let (folder, mut schedule) = (saved(&plain_qaoa()), plain_qaoa());
    let noise = &mut schedule.device.noise;
    (noise.raman_01, noise.dephasing, noise.readout_error) = (0.6, 0.4, 0.05);
    let exact = run(&schedule, Engine::Lindblad).expected_energy;
    assert!((exact - run(&plain_qaoa(), Engine::Lindblad).expected_energy).abs() > 0.1);
    assert_close(run(&schedule, Engine::Analytic).expected_energy, exact, 1e-9);
    let sampled = run(&schedule, Engine::Trajectory);
    assert_close(sampled.expected_energy, exact, 20.0 * sampled.std_error);

    let words = "simulate s.json --observables --set noise.raman_01=0.6 --set noise.dephasing=0.4 --set noise.readout_error=0.05";
    let printed = common::json(folder.path(), &words.split(' ').collect::<Vec<_>>());
    assert_close(printed["expected_energy"].as_f64().unwrap(), exact, 1e-9);
    assert_eq!((printed["x"].as_array().unwrap().len(), &printed["warnings"]), (3, &json!([])));
    for (setting, complaint) in [
        ("noise.heating=-1", "noise.heating"),
        ("noise.heating", "KEY=VALUE"),
        ("noise.heatng=1", "noise.heating"),
    ] {
        let message = common::refusal(folder.path(), &["simulate", "s.json", "--set", setting]);
        assert!(message.contains(complaint), "{message}");
    }
}
