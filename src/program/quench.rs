//! A quench: a preparation, `exp(−iT(C + B·ΣX))` in second-order steps, and the readout.

use std::f64::consts::{FRAC_PI_2, PI};

use super::front_end::{FrontEnd, Hamiltonian, by_bit, check_bits};
use super::model::Program;
use crate::circuit::{Circuit, Rotation};
use crate::device::Axis;
use crate::support::io::scalar::joined;
use crate::support::units::counted;

/// The value of `initial` for |+…+⟩.
pub(crate) const PLUS: &str = "plus";

pub(super) struct Quench;

/// β of the mixer before a step. The half mixers that end one step and begin the next are played as one.
pub(super) fn mixer_before(program: &Program, step: usize) -> f64 {
    let time = |step: usize| program.gamma.get(step).copied().unwrap_or(0.0);
    program.transverse.unwrap_or(0.0) * (time(step.wrapping_sub(1)) + time(step)) / 2.0
}

impl FrontEnd for Quench {
    fn check(&self, program: &Program, ions: usize) -> Result<(), String> {
        if program.gamma.is_empty() || !program.beta.is_empty() || program.transverse.is_none() {
            return Err("a quench has a gamma for each step, `transverse`, and no beta".into());
        }
        let bits = program.initial.as_deref().filter(|&bits| bits != PLUS);
        bits.map_or(Ok(()), |bits| check_bits("program.initial", bits, ions))
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        let (mut circuit, evolve) = cost.circuit();
        match program.initial.as_deref() {
            Some(PLUS) => circuit.rotate(Rotation::of_all(Axis::Y, FRAC_PI_2)),
            Some(bits) => circuit.rotate(Rotation::of_each(Axis::Y, PI, by_bit(bits, [0.0, 1.0]))),
            None => {}
        }
        let mixer = |step: usize| Rotation::of_all(Axis::X, 2.0 * mixer_before(program, step));
        circuit.rotate(mixer(0));
        for (step, &time) in program.gamma.iter().enumerate() {
            evolve(&mut circuit, time);
            circuit.rotate(mixer(step + 1));
        }
        circuit.measure();
        circuit
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        vec![format!(
            "A quench from {} under C + B sum(X) with B = {}, in steps of {}",
            program.initial.as_deref().unwrap_or("all 0"),
            number(program.transverse.unwrap_or(0.0)),
            joined(&program.gamma, |&time| number(time))
        )]
    }

    fn predicate(&self, program: &Program) -> String {
        format!("is a quench of {}", counted(program.gamma.len(), "step"))
    }

    /// A step of length t is within `t³(‖[C,[C,M]]‖/12 + ‖[M,[M,C]]‖/24)` of its exponential, for
    /// M = B·ΣX (Childs et al., arXiv:1912.08854). Each norm is bounded term by term.
    fn trotter_error_bound(&self, program: &Program, cost: Hamiltonian<'_>) -> Option<f64> {
        let transverse = program.transverse?.abs();
        let mut local: Vec<f64> = cost.fields.iter().map(|field| field.abs()).collect();
        local.resize(cost.ions, 0.0);
        let mut mixed = 4.0 * local.iter().sum::<f64>();
        for &(u, v, weight) in cost.edges {
            local[u] += weight.abs();
            local[v] += weight.abs();
            mixed += 16.0 * weight.abs();
        }
        let nested = 4.0 * transverse * local.iter().map(|sum| sum * sum).sum::<f64>();
        let cubes: f64 = program.gamma.iter().map(|step| step.abs().powi(3)).sum();
        Some((cubes * (nested / 12.0 + transverse * transverse * mixed / 24.0)).min(2.0))
    }
}
