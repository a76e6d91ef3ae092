//! What every front end provides, and the pieces that they share.

use std::sync::Arc;

use super::model::Program;
use crate::circuit::{Circuit, Objective, Rotation};
use crate::device::Axis;
use crate::graph::Edge;
use crate::support::io::excerpt;

/// The cost `C = Σ c ZZ + Σ h Z` on the ions.
#[derive(Clone, Copy)]
pub(crate) struct Hamiltonian<'a> {
    pub ions: usize,
    pub edges: &'a [Edge],
    /// The field h on each ion. It is empty for Max-Cut.
    pub fields: &'a [f64],
}

/// One kind of program.
pub(crate) trait FrontEnd {
    /// Names the first value of `program` that makes no sense for this kind and so many ions.
    fn check(&self, program: &Program, ions: usize) -> Result<(), String>;

    /// The circuit of a program that has passed [`FrontEnd::check`].
    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a>;

    /// Sentences that describe the program in ASCII, with each number written by `number`.
    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String>;

    /// Completes the sentence "The schedule …" with its kind and its length.
    fn predicate(&self, program: &Program) -> String;

    fn objective(&self) -> Option<Objective> {
        None
    }

    /// A bound on the operator norm by which its circuit differs from the evolution that it stands for.
    fn trotter_error_bound(&self, _program: &Program, _cost: Hamiltonian<'_>) -> Option<f64> {
        None
    }

    /// An estimate of the infidelity between the states that its circuit and that evolution give.
    fn trotter_error_estimate(&self, _program: &Program, _cost: Hamiltonian<'_>) -> Option<f64> {
        None
    }

    /// The same evolution with each step split into so many parts.
    fn with_finer_steps(&self, _program: &Program, _parts: usize) -> Option<Program> {
        None
    }
}

impl<'a> Hamiltonian<'a> {
    /// An empty circuit with these couplings, and a function that appends `exp(−iγC)` to it.
    pub(super) fn circuit(self) -> (Circuit<'a>, impl Fn(&mut Circuit<'a>, f64)) {
        let has_fields = self.fields.iter().any(|&field| field != 0.0);
        let fields: Option<Arc<[f64]>> = has_fields.then(|| self.fields.into());
        let evolve = move |circuit: &mut Circuit<'a>, gamma: f64| {
            circuit.couple(0, gamma);
            if let Some(fields) = &fields {
                circuit.rotate(Rotation::of_each(Axis::Z, 2.0 * gamma, fields.clone()));
            }
        };
        (Circuit::new(self.ions, vec![self.edges]), evolve)
    }
}

/// For each bit of a string, one value if it is 0 and the other if it is 1.
pub(super) fn by_bit(bits: &str, values: [f64; 2]) -> Arc<[f64]> {
    bits.bytes().map(|bit| values[usize::from(bit == b'1')]).collect()
}

pub(super) fn check_bits(key: &str, bits: &str, ions: usize) -> Result<(), String> {
    if bits.len() == ions && bits.bytes().all(|bit| bit == b'0' || bit == b'1') {
        return Ok(());
    }
    Err(format!("{key} is {}, but needs a 0 or a 1 for each of {ions} ions", excerpt(bits)))
}
