//! Circuits, Hamiltonians and analog evolution.

mod analog;
mod circuits;
mod hamiltonians;
mod reading;
mod results;

use ionweave::target::Axis;
use ionweave::{Compilation, CompileOptions, GateCircuit, Target, compile_circuit};
use num_complex::Complex64;

use crate::compile::oracle::State;
pub use hamiltonians::SUMS;
pub use reading::SPELLINGS;

/// A product of Pauli matrices, as each qubit with 0, 1 or 2 for X, Y or Z, and a coefficient.
type Term = (Vec<(usize, usize)>, f64);

fn options(change: impl FnOnce(&mut CompileOptions)) -> CompileOptions {
    let mut options = CompileOptions::default();
    change(&mut options);
    options
}

fn ideal() -> Target {
    Target::builtin("ideal").unwrap()
}

#[track_caller]
fn compiled(text: &str, options: &CompileOptions) -> Compilation {
    let compilation =
        GateCircuit::parse(text).and_then(|it| compile_circuit(&it, &ideal(), options));
    compilation.unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The product state that `--initial` names.
fn product_state(letters: &str) -> State {
    let mut state = State::zeros(letters.len());
    for (ion, letter) in letters.chars().enumerate() {
        let (axis, quarter_turns) = match letter {
            '0' => (Axis::Y, 0.0),
            '+' => (Axis::Y, 1.0),
            '1' => (Axis::Y, 2.0),
            '-' => (Axis::Y, 3.0),
            'r' => (Axis::X, -1.0),
            _ => (Axis::X, 1.0),
        };
        state.rotate(ion, axis, quarter_turns * std::f64::consts::FRAC_PI_2);
    }
    state
}

fn applied(terms: &[Term], amplitudes: &[Complex64]) -> Vec<Complex64> {
    let mut sum = vec![Complex64::ZERO; amplitudes.len()];
    for (factors, coefficient) in terms {
        for (bits, amplitude) in amplitudes.iter().enumerate() {
            let (mut to, mut value) = (bits, amplitude * coefficient);
            for &(qubit, letter) in factors {
                let sign = 1.0 - 2.0 * (bits >> qubit & 1) as f64;
                value *= [Complex64::ONE, Complex64::I * sign, sign.into()][letter];
                to ^= usize::from(letter < 2) << qubit;
            }
            sum[to] += value;
        }
    }
    sum
}

/// Applies `exp(−i·time·H)` by its Taylor series, in pieces that are short enough for it.
fn evolve(state: &mut State, terms: &[Term], time: f64) {
    let pieces = (time.abs() * terms.iter().map(|it| it.1.abs()).sum::<f64>()).ceil();
    for _ in 0..pieces as usize {
        let mut power = state.amplitudes.clone();
        for order in 1..18 {
            let factor = -Complex64::I * time / pieces / f64::from(order);
            power = applied(terms, &power).iter().map(|it| it * factor).collect();
            state.amplitudes.iter_mut().zip(&power).for_each(|(sum, it)| *sum += it);
        }
    }
}

fn overlap(first: &[Complex64], second: &[Complex64]) -> Complex64 {
    first.iter().zip(second).map(|(a, b)| a.conj() * b).sum()
}

fn infidelity(first: &State, second: &State) -> f64 {
    1.0 - overlap(&first.amplitudes, &second.amplitudes).norm_sqr()
}

fn mean(state: &State, terms: &[Term]) -> f64 {
    overlap(&state.amplitudes, &applied(terms, &state.amplitudes)).re
}

/// The terms as OpenFermion prints them, with a term of zero that fixes the number of qubits.
fn text_of(terms: &[Term], qubits: usize) -> String {
    let line = |(factors, coefficient): &Term| {
        let names =
            factors.iter().map(|&(qubit, letter)| format!("{}{qubit}", ["X", "Y", "Z"][letter]));
        format!("{coefficient} [{}] +\n", Vec::from_iter(names).join(" "))
    };
    terms.iter().map(line).collect::<String>() + &format!("0.0 [X{}]\n", qubits - 1)
}
