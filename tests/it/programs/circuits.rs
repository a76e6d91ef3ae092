//! Circuits against a naive state vector, and the number of blocks that they take.

use std::f64::consts::PI;

use ionweave::stages::Angles;
use ionweave::{VerifyOptions, bind, diff, verify_with};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::common::random_graph;

/// `exp(−i·angle·P/2)` on the first one or two of `qubits`, under controls on the next ones.
#[derive(Debug, Clone)]
struct Gate {
    qubits: Vec<usize>,
    targets: usize,
    controls: Vec<bool>,
    letter: usize,
    angle: f64,
    power: i32,
}

const QUBITS: usize = 4;

impl Gate {
    fn text(&self, factor: &str) -> String {
        let controls = self.controls.iter().map(|&it| if it { "ctrl @ " } else { "negctrl @ " });
        let (targets, others) = self.qubits.split_at(self.targets);
        let operands =
            others[..self.controls.len()].iter().chain(targets).map(|it| format!("q[{it}]"));
        format!(
            "{}{}r{}({}{factor}) {};\n",
            ["inv @ ", "pow(0) @ ", "", "pow(2) @ "][(self.power + 1) as usize],
            String::from_iter(controls),
            ["x", "y", "z"][self.letter].repeat(self.targets),
            self.angle,
            Vec::from_iter(operands).join(", ")
        )
    }

    fn apply(&self, state: &mut State, factor: f64) {
        let (targets, others) = self.qubits.split_at(self.targets);
        let (before, product) =
            (state.amplitudes.clone(), targets.iter().map(|&it| (it, self.letter)));
        evolve(state, &[(product.collect(), 0.5)], self.angle * factor * f64::from(self.power));
        for (bits, amplitude) in before.into_iter().enumerate() {
            if self.controls.iter().zip(others).any(|(&on, qubit)| (bits >> qubit & 1 == 1) != on) {
                state.amplitudes[bits] = amplitude;
            }
        }
    }
}

fn gates(most: usize) -> impl Strategy<Value = Vec<Gate>> {
    // Multiples of π/2 make gates cancel, commute and lie on the edges of the KAK decomposition's chamber.
    let angle = prop_oneof![-4.0..4.0, (-4..=4).prop_map(|it| f64::from(it) * PI / 2.0)];
    let controls = prop_oneof![4 => Just(vec![]), 3 => prop::collection::vec(any::<bool>(), 1..3)];
    let power = prop_oneof![5 => Just(1), 1 => -1..3];
    let parts = (
        Just(Vec::from_iter(0..QUBITS)).prop_shuffle(),
        1..3_usize,
        controls,
        0..3_usize,
        angle,
        power,
    );
    let gate = parts.prop_map(|(qubits, targets, controls, letter, angle, power)| Gate {
        qubits,
        targets,
        controls,
        letter,
        angle,
        power,
    });
    prop::collection::vec(gate, 0..most)
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_circuit_prepares_its_state_in_any_bases(gates in gates(14), initial in "[01+rl-]{4}", bases in "[xyz]{4}") {
        let text = format!("qubit[{QUBITS}] q;\n{}", String::from_iter(gates.iter().map(|it| it.text(""))));
        let mut wanted = product_state(&initial);
        gates.iter().for_each(|gate| gate.apply(&mut wanted, 1.0));
        let mut options = options(|it| it.initial = Some(initial));
        let played = State::played(&compiled(&text, &options).schedule, 0.0);
        prop_assert!(infidelity(&played, &wanted) < 1e-10, "{text}");

        options.measure = Some(bases.clone());
        let read = State::played(&compiled(&text, &options).schedule, 0.0);
        for subset in 1..1 << QUBITS {
            let letters = bases.bytes().map(|it| usize::from(it - b'x')).enumerate();
            let product = Vec::from_iter(letters.filter(|it| subset >> it.0 & 1 == 1));
            let along_z = product.iter().map(|it| (it.0, 2)).collect();
            prop_assert!((mean(&read, &[(along_z, 1.0)]) - mean(&wanted, &[(product, 1.0)])).abs() < 1e-6);
        }
    }

    #[test]
    fn any_circuit_binds_to_any_value_of_its_input(gates in gates(8), value in prop_oneof![-2.0..2.0, Just(0.0)]) {
        let lines = gates.iter().enumerate().map(|(index, it)| it.text(["", " * a", " * cos(a)"][index % 3]));
        let text = format!("input float a; qubit[{QUBITS}] q;\n{}", String::from_iter(lines));
        let stored = compiled(&text, &options(|it| it.params = vec![("a".into(), 0.7)])).schedule;
        let mut wanted = State::zeros(QUBITS);
        gates.iter().zip([1.0, value, f64::cos(value)].iter().cycle()).for_each(|(gate, &by)| gate.apply(&mut wanted, by));
        let bound = bind(&stored, &Angles::params([("a", value)])).unwrap();
        prop_assert!(infidelity(&State::played(&bound, 0.0), &wanted) < 1e-10, "{text}");
    }
}

fn blocks(qubits: usize, body: &str) -> usize {
    GateCircuit::parse(&format!("qubit[{qubits}] q; {body}")).unwrap().block_count()
}

#[test]
fn commuting_gates_share_a_block() {
    let qft = "for int i in [0:7] { h q[i]; for int j in [i + 1:7] { cp(pi / 2 ** (j - i)) q[j], q[i]; } }";
    assert_eq!(blocks(8, qft), 7);
    assert_eq!(blocks(9, "h q[0]; cx q[0], q[1:8];"), 1);
    assert_eq!(blocks(3, "cx q[0], q[2]; rx(1) q[2]; t q[0]; cx q[1], q[2]; cz q[0], q[1];"), 1);
    assert_eq!(blocks(3, "cz q[0], q[1]; barrier q; cz q[1], q[2];"), 2);
    assert_eq!(blocks(2, "cx q[0], q[1]; cx q[0], q[1];"), 0);
    for seed in 0..20 {
        let graph = random_graph(4 + seed as usize % 6, 0.6, true, seed);
        let edge =
            |(u, v, weight)| format!("cx q[{u}], q[{v}]; rz({weight}) q[{v}]; cx q[{u}], q[{v}];");
        let layer = String::from_iter(graph.edges().map(edge)) + "rx(0.4) q;";
        assert_eq!(blocks(10, &format!("h q; {layer} {layer}")), 2, "{layer}");
        let by_input = layer.replace("rz(", "rz(g * ");
        assert_eq!(
            blocks(10, &format!("input float g; h q; {by_input} {layer} {by_input}")),
            3,
            "{layer}"
        );
    }
}

#[test]
fn a_swap_is_a_relabelling_only_under_place() {
    let text = "qubit[3] q; x q[0]; swap q[0], q[2]; cx q[2], q[1]; swap q[0], q[1];";
    for place in [false, true] {
        let Compilation { schedule, report, .. } = compiled(text, &options(|it| it.place = place));
        assert_eq!((report.blocks == 1, schedule.ions != ["q[0]", "q[1]", "q[2]"]), (place, place));
        let bits =
            String::from_iter(schedule.ions.iter().map(|it| if it == "q[1]" { '0' } else { '1' }));
        assert!(infidelity(&State::played(&schedule, 0.0), &product_state(&bits)) < 1e-12);

        let mut standard = VerifyOptions::default();
        for (circuit, holds) in [(text, true), (&text.replace("x q[0]", "x q[1]"), false)] {
            standard.circuit = Some(GateCircuit::parse(circuit).unwrap());
            assert_eq!(verify_with(&schedule, &standard).unwrap().ok, holds);
        }
    }
}

#[test]
fn a_smaller_input_keeps_the_flips_and_an_unset_one_is_named() {
    let text = "input float a; input float b; qubit[3] q; h q; rzz(a) q[0], q[1]; rzz(a / 2) q[1], q[2]; rx(b) q;";
    let target = Target::builtin("ms-ca40").unwrap();
    let stored = compile_circuit(&GateCircuit::parse(text).unwrap(), &target, &options(|_| ()))
        .unwrap()
        .schedule;
    assert!(stored.warnings[0].contains(r#"inputs "a", "b""#), "{:?}", stored.warnings);
    let half = bind(&stored, &Angles::params([("a", 0.5)])).unwrap();
    assert!(
        half.warnings.len() == 1 && half.warnings[0].contains(r#"input "b""#),
        "{:?}",
        half.warnings
    );
    let changes = diff(&stored, &half, 0.0).unwrap().to_string();
    assert!(
        changes.contains("amplitude") && !changes.contains("flips") && !changes.contains("timing"),
        "{changes}"
    );
    assert_eq!(bind(&half, &Angles::params([("b", 1.0)])).unwrap().warnings, [""; 0]);
    assert!(
        bind(&half, &Angles::params([("c", 1.0)]))
            .unwrap_err()
            .to_string()
            .contains("no input \"c\"")
    );
}

#[test]
fn every_device_plays_a_circuit_and_no_rotation_or_pulse_can_be_left_out() {
    let circuit =
        GateCircuit::parse("qubit[3] q; ry(1) q; cx q[0], q[2]; rx(0.5) q[0]; cy q[1], q[0];")
            .unwrap();
    let wanted = State::played(
        &compile_circuit(&circuit, &ideal(), &options(|_| ())).unwrap().schedule,
        0.0,
    );
    for name in ["penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"] {
        let target =
            Target::load(crate::common::project(&format!("tests/fixtures/targets-v1/{name}.yaml")))
                .unwrap();
        let schedule = compile_circuit(&circuit, &target, &options(|_| ())).unwrap().schedule;
        assert!(infidelity(&State::played(&schedule, 0.0), &wanted) < 1e-3, "{name}");
        for index in 0..schedule.events.len() {
            let mut edited = schedule.clone();
            edited.events.remove(index);
            let is_harmful = infidelity(&State::played(&edited, 0.0), &wanted) > 0.01;
            assert!(!(is_harmful && ionweave::verify(&edited).ok), "{name}, event {index}");
        }
    }
}
