//! The evolution under any Pauli sum, by the product formula of second order.

mod groups;
mod rounds;

use nalgebra::{UnitQuaternion, Vector3};

use super::front_end::{FrontEnd, Hamiltonian};
use super::model::Program;
use super::quench::{self, Quench};
use crate::circuit::Circuit;
use crate::circuit::builder::Builder;
use crate::graph::PauliTerm;
use crate::support::units::counted;
pub(crate) use groups::grouped;

/// The most terms that a program may play in all its steps.
const MAX_PLAYED_TERMS: usize = 20_000_000;
/// The squared norm of the nested commutators, over the sum of the squared products of coefficients that meet.
/// This is twice the median of 18 Heisenberg and XY models of 4 to 10 spins, and a third of the greatest.
const COMMUTATOR_SHARE: f64 = 0.06;

pub(super) struct Product;

fn is_of_fields(group: &[PauliTerm]) -> bool {
    group.iter().all(|term| term.factors.len() == 1)
}

/// Turns each ion about its own field, to which `across` adds along x.
fn precess(fields: &[PauliTerm], across: f64, time: f64, ions: usize, builder: &mut Builder) {
    let mut vectors = vec![Vector3::x() * across; ions];
    fields
        .iter()
        .for_each(|term| vectors[term.factors[0].0][term.factors[0].1] += term.coefficient);
    for (ion, field) in vectors.into_iter().enumerate() {
        builder.turn(ion, UnitQuaternion::from_scaled_axis(field * 2.0 * time));
    }
}

fn check_group(group: &[PauliTerm], ions: usize) -> Result<(), String> {
    let is_valid = |term: &&PauliTerm| {
        term.coefficient.is_finite() && term.factors.iter().all(|it| it.0 < ions)
    };
    if let Some(term) = group.iter().find(|term| !is_valid(term)) {
        return Err(format!(
            "has the term {} {}, which needs a finite coefficient and ions below {ions}",
            term.coefficient,
            term.name()
        ));
    } else if !is_of_fields(group) && group.iter().any(|term| term.factors.len() == 1) {
        return Err("mixes fields with couplings".into());
    }
    let rounds = rounds::of(group);
    match (0..rounds.len())
        .all(|index| rounds[..index].iter().all(|it| it.commutes_with(&rounds[index])))
    {
        true => Ok(()),
        false => Err("has terms that do not commute".into()),
    }
}

impl FrontEnd for Product {
    fn check(&self, program: &Program, ions: usize) -> Result<(), String> {
        let terms = || program.groups.iter().flatten();
        if program.gamma.is_empty() || !program.beta.is_empty() || program.analog {
            return Err(
                "a Hamiltonian has a gamma for each step, no beta, and is not analog".into()
            );
        } else if program.groups.iter().filter(|group| is_of_fields(group)).count() != 1 {
            return Err("program.groups needs one group of fields, which may be empty".into());
        } else if terms().filter(|term| term.factors.len() > 2).count() > groups::MAX_WIDE_TERMS
            || (terms().count() + ions).saturating_mul(program.gamma.len()) > MAX_PLAYED_TERMS
        {
            return Err(format!(
                "its steps play more terms than the limit of {MAX_PLAYED_TERMS}, or too many wide ones"
            ));
        }
        program.groups.iter().enumerate().try_for_each(|(index, group)| {
            check_group(group, ions).map_err(|fault| format!("program.groups.{index} {fault}"))
        })
    }

    fn circuit<'a>(&self, program: &Program, cost: Hamiltonian<'a>) -> Circuit<'a> {
        let groups = &program.groups;
        // Each entry is a group, its time and its transverse field. Neighbours of one group are merged.
        let mut factors: Vec<(usize, f64, f64)> = Vec::new();
        for (step, time) in program.gamma.iter().enumerate() {
            for index in (0..groups.len()).chain((0..groups.len()).rev()) {
                let across =
                    if is_of_fields(&groups[index]) { program.field_in(step) } else { 0.0 };
                match factors.last_mut() {
                    _ if groups[index].is_empty() && across == 0.0 => {}
                    Some(last) if (last.0, last.2) == (index, across) => last.1 += time / 2.0,
                    _ => factors.push((index, time / 2.0, across)),
                }
            }
        }
        let rounds = Vec::from_iter(groups.iter().map(rounds::of));
        program.built(cost.ions, |builder| {
            for (index, time, across) in factors.into_iter().filter(|factor| factor.1 != 0.0) {
                match &rounds[index][..] {
                    [] => precess(&groups[index], across, time, cost.ions, builder),
                    rounds => rounds.iter().for_each(|round| round.play(time, builder)),
                }
            }
        })
    }

    fn describe(&self, program: &Program, number: fn(f64) -> String) -> Vec<String> {
        let mut under =
            format!("a sum of {}", counted(program.groups.iter().flatten().count(), "Pauli term"));
        if program.transverse.is_some() || program.ramp.is_some() {
            under += " + B sum(X)";
        }
        vec![quench::sentence(program, &under, number)]
    }

    fn predicate(&self, program: &Program) -> String {
        Quench.predicate(program)
    }

    /// Each term is taken to have a nested commutator with every two terms of other groups that share an
    /// ion with it.
    fn trotter_error_estimate(&self, program: &Program, cost: Hamiltonian<'_>) -> Option<f64> {
        let across = program.greatest_field().powi(2);
        let squares = |group: &Vec<PauliTerm>| {
            let mut sums = vec![if is_of_fields(group) { across } else { 0.0 }; cost.ions];
            for term in group {
                term.factors.iter().for_each(|it| sums[it.0] += term.coefficient.powi(2));
            }
            sums
        };
        let by_group = Vec::from_iter(program.groups.iter().map(squares));
        let all = Vec::from_iter(
            (0..cost.ions).map(|ion| by_group.iter().map(|it| it[ion]).sum::<f64>()),
        );
        let mut nested = 0.0;
        for (group, own) in program.groups.iter().zip(&by_group) {
            for term in group {
                let around = |sums: &[f64]| term.factors.iter().map(|it| sums[it.0]).sum::<f64>();
                nested +=
                    term.coefficient.powi(2) * (around(&all) - around(own)).max(0.0) * around(&all);
            }
        }
        let rate = (all.iter().sum::<f64>() / cost.ions as f64).sqrt();
        Some(quench::infidelity(program, COMMUTATOR_SHARE * nested, rate, cost.ions))
    }

    fn with_finer_steps(&self, program: &Program, parts: usize) -> Option<Program> {
        Quench.with_finer_steps(program, parts)
    }
}
