//! One cost block `exp(−iγC)`, with no preparation and no readout.

use super::front_end::{FrontEnd, Hamiltonian};
use super::model::Program;
use crate::circuit::Circuit;
use crate::support::io::scalar::joined;

pub(super) struct Block;

impl FrontEnd for Block {
    fn check(&self, program: &Program, _ions: usize) -> Result<(), String> {
        match program.gamma.len() == 1 && program.beta.is_empty() {
            true => Ok(()),
            false => Err("a block has one gamma and no beta".into()),
        }
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        let (mut circuit, evolve) = cost.circuit();
        evolve(&mut circuit, program.gamma[0]);
        circuit
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        let gamma = joined(&program.gamma, |&gamma| number(gamma));
        vec![format!("The block exp(-i gamma C) with gamma = {gamma}")]
    }

    fn predicate(&self, _program: &Program) -> String {
        "is one cost block".into()
    }
}
