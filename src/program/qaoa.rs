//! QAOA: a preparation, layers of cost and mixer, and the readout.

use std::f64::consts::{FRAC_PI_2, PI};

use super::bases;
use super::front_end::{FrontEnd, Hamiltonian, by_bit, check_bits};
use super::model::{Program, WarmStart};
use crate::circuit::{Circuit, Objective, Rotation};
use crate::device::Axis;
use crate::support::io::scalar::joined;
use crate::support::units::counted;

pub(super) struct Qaoa;

impl FrontEnd for Qaoa {
    fn check(&self, program: &Program, ions: usize) -> Result<(), String> {
        let (gammas, betas) = (program.gamma.len(), program.beta.len());
        if gammas == 0 || gammas != betas {
            return Err(format!(
                "each layer needs a gamma and a beta, but there are {gammas} and {betas}"
            ));
        }
        let Some(WarmStart { bits, angle }) = &program.warm_start else { return Ok(()) };
        if !(0.0..=FRAC_PI_2).contains(angle) {
            return Err(format!("program.warm_start.angle is {angle}, but must be from 0 to π/2"));
        }
        check_bits("program.warm_start.bits", bits, ions)
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        let (mut circuit, evolve) = cost.circuit();
        let start = program.warm_start.as_ref().map(|it| (&it.bits, [it.angle, PI - it.angle]));
        circuit.rotate(match start {
            Some((bits, angles)) => Rotation::of_each(Axis::Y, 1.0, by_bit(bits, angles)),
            None => Rotation::of_all(Axis::Y, FRAC_PI_2),
        });
        // After a warm start, the mixer turns each ion about its initial state. These angles take
        // that state to +x.
        let tilts = start.map(|(bits, angles)| by_bit(bits, angles.map(|it| FRAC_PI_2 - it)));
        for (&gamma, &beta) in program.gamma.iter().zip(&program.beta) {
            evolve(&mut circuit, gamma);
            let mixer = Rotation::of_all(Axis::X, 2.0 * beta);
            match tilts.as_ref().filter(|_| beta != 0.0) {
                Some(tilts) => {
                    circuit.rotate(Rotation::of_each(Axis::Y, 1.0, tilts.clone()));
                    circuit.rotate(mixer);
                    circuit.rotate(Rotation::of_each(Axis::Y, -1.0, tilts.clone()));
                }
                None => circuit.rotate(mixer),
            }
        }
        bases::append(&mut circuit, program.measure.as_deref());
        circuit.measure();
        circuit
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        let [gamma, beta] = [&program.gamma, &program.beta].map(|it| joined(it, |&it| number(it)));
        let mut sentences = vec![format!("QAOA with gamma = {gamma} and beta = {beta}")];
        sentences.extend(program.warm_start.iter().map(|WarmStart { bits, angle }| {
            format!("A warm start {} rad from {bits}, with ion 0 first", number(*angle))
        }));
        sentences
    }

    fn predicate(&self, program: &Program) -> String {
        format!("has {}", counted(program.gamma.len(), "QAOA layer"))
    }

    fn objective(&self) -> Option<Objective> {
        Some(Objective::Cut)
    }
}
