//! A quench: a preparation, `exp(−iT(C + B·ΣX))` in second-order steps or with the field on, and the readout.

use std::f64::consts::{FRAC_PI_2, PI};

use super::bases::{self, PLUS};
use super::front_end::{FrontEnd, Hamiltonian, by_bit};
use super::model::Program;
use super::ramp::Ramp;
use crate::circuit::{Block, Circuit, Rotation};
use crate::device::Axis;
use crate::support::io::scalar::joined;
use crate::support::units::counted;

/// The share of the squared Trotter error that never averages out, and the angle of an ion's precession
/// after which the rest does. Both were fitted to exact evolutions of 4 to 12 ions.
const STEADY_SHARE: f64 = 0.05;
const DEPHASING_RAD: f64 = 0.65;

pub(super) struct Quench;

/// β of the mixer before a step. The half mixers that end one step and begin the next are played as one.
pub(super) fn mixer_before(program: &Program, step: usize) -> f64 {
    let time = |step: usize| program.gamma.get(step).copied().unwrap_or(0.0);
    let before = step.wrapping_sub(1);
    if program.ramp.is_none() {
        return program.transverse.unwrap_or(0.0) * (time(before) + time(step)) / 2.0;
    }
    let played = [before, step].into_iter().filter(|&step| step < program.gamma.len());
    played.map(|step| program.field_in(step) * time(step) / 2.0).sum()
}

/// Describes a quench `under` a Hamiltonian.
pub(super) fn sentence(program: &Program, under: &str, number: fn(f64) -> String) -> String {
    let field = match (&program.ramp, program.transverse) {
        (Some(ramp), _) => {
            format!(" with B ramped through {}", joined(&ramp.fields, |&it| number(it)))
        }
        (None, Some(field)) => format!(" with B = {}", number(field)),
        (None, None) => String::new(),
    };
    format!(
        "A quench from {} under {under}{field}, in {} of {}",
        program.initial.as_deref().unwrap_or("all 0"),
        if program.analog { "analog pulses" } else { "steps" },
        joined(&program.gamma, |&time| number(time))
    )
}

/// The infidelity of the steps, given the squared norm of E and the rate at which an ion precesses.
///
/// Steps of length t evolve under `H + t²·E`. The part of E that oscillates has an effect for about one
/// period, and the rest adds up over the whole time. A ramp adds its slope, times the rate, to E.
pub(super) fn infidelity(program: &Program, squared_norm: f64, rate: f64, ions: usize) -> f64 {
    let sum = |power: i32| program.gamma.iter().map(|step| step.abs().powi(power)).sum::<f64>();
    let slope =
        program.ramp.as_ref().map_or(0.0, |ramp| ramp.variation() / sum(1).max(f64::MIN_POSITIVE));
    let squared_norm = squared_norm + ions as f64 * (slope * rate / 6.0).powi(2);
    let phase = rate * sum(1);
    let share = STEADY_SHARE + (1.0 - STEADY_SHARE) / (1.0 + (phase / DEPHASING_RAD).powi(2));
    -(-share * squared_norm * sum(3).powi(2)).exp_m1()
}

impl FrontEnd for Quench {
    fn check(&self, program: &Program, _ions: usize) -> Result<(), String> {
        let has_field = program.transverse.is_some() || program.ramp.is_some();
        match program.gamma.is_empty() || !program.beta.is_empty() || !has_field {
            true => Err("a quench has a gamma for each step, `transverse`, and no beta".into()),
            false => Ok(()),
        }
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        let (mut circuit, evolve) = cost.circuit();
        match program.initial.as_deref() {
            Some(PLUS) => circuit.rotate(Rotation::of_all(Axis::Y, FRAC_PI_2)),
            Some(bits) if bits.bytes().all(|bit| b"01".contains(&bit)) => {
                circuit.rotate(Rotation::of_each(Axis::Y, PI, by_bit(bits, [0.0, 1.0])))
            }
            letters => bases::append(&mut circuit, letters),
        }
        let mixer = |step: usize| Rotation::of_all(Axis::X, 2.0 * mixer_before(program, step));
        for (step, &time) in program.gamma.iter().enumerate() {
            if program.analog {
                circuit.evolve(Block {
                    couplings: 0,
                    angle: time,
                    field: time * program.field_in(step),
                });
            } else {
                circuit.rotate(mixer(step));
                evolve(&mut circuit, time);
            }
        }
        if !program.analog {
            circuit.rotate(mixer(program.gamma.len()));
        }
        bases::append(&mut circuit, program.measure.as_deref());
        circuit.measure();
        circuit
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        vec![sentence(program, "C + B sum(X)", number)]
    }

    fn predicate(&self, program: &Program) -> String {
        format!("is a quench of {}", counted(program.gamma.len(), "step"))
    }

    /// A step of length t is within `t³(‖[C,[C,M]]‖/12 + ‖[M,[M,C]]‖/24)` of its exponential, for
    /// M = B·ΣX (Childs et al., arXiv:1912.08854). Each norm is bounded term by term.
    fn trotter_error_bound(&self, program: &Program, cost: Hamiltonian<'_>) -> Option<f64> {
        let transverse = program.transverse.filter(|_| !program.analog)?.abs();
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

    /// The error holds the same commutators, and their norms are taken as root mean squares over all states.
    /// With the field on, only a ramp has an error, from being held constant in each pulse.
    fn trotter_error_estimate(&self, program: &Program, cost: Hamiltonian<'_>) -> Option<f64> {
        if program.analog && program.ramp.is_none() {
            return None;
        }
        let field = program.greatest_field();
        let powers = |value: f64| [value.powi(2), value.powi(4)];
        let mut local: Vec<[f64; 2]> = cost.fields.iter().map(|&it| powers(it)).collect();
        let mut mixed = 16.0 * local.iter().map(|sums| sums[0]).sum::<f64>();
        local.resize(cost.ions, [0.0; 2]);
        for &(u, v, weight) in cost.edges {
            for (ion, order) in [(u, 0), (u, 1), (v, 0), (v, 1)] {
                local[ion][order] += powers(weight)[order];
            }
            mixed += 128.0 * weight * weight;
        }
        let nested: f64 =
            local.iter().map(|[squares, fourths]| 3.0 * squares * squares - 2.0 * fourths).sum();
        let squared_norm = 16.0 * field.powi(2) * nested / 144.0 + field.powi(4) * mixed / 576.0;
        let rate = (field * field
            + local.iter().map(|sums| sums[0]).sum::<f64>() / cost.ions as f64)
            .sqrt();
        Some(infidelity(program, if program.analog { 0.0 } else { squared_norm }, rate, cost.ions))
    }

    fn with_finer_steps(&self, program: &Program, parts: usize) -> Option<Program> {
        let split = |step: &f64| std::iter::repeat_n(step / parts as f64, parts);
        let ramp = program
            .ramp
            .clone()
            .map(|ramp| Ramp { steps: ramp.steps.saturating_mul(parts), ..ramp });
        Some(Program {
            gamma: program.gamma.iter().flat_map(split).collect(),
            ramp,
            ..program.clone()
        })
    }
}
