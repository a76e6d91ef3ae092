//! The means that an engine without bit strings works out, and the prediction that they make.

use super::{Estimate, Prediction, Request};
use crate::sim::model::Evolution;
use crate::sim::options::Engine;
use crate::sim::results::energy::random_cut;
use crate::support::error::{Error, Result};

/// The error of a mean through the flips that are only estimated, as a share of their chance times the mean's size. It was
/// fitted to `lindblad` on random jobs, and `benches/large.py` checks it on others.
const OF_ESTIMATED_FLIPS: f64 = 0.3;
/// A mean counts as at least this large there.
const LEAST_SIZE: f64 = 0.1;

/// Z on one ion, which is then given twice, or ZZ on two.
pub(super) type Term = (usize, usize);

/// The ions whose ⟨Z⟩ is needed, then the problem's edges, then any other pairs that are asked for.
pub(super) struct Terms {
    pub all: Vec<Term>,
    singles: usize,
    /// The cut is `constant − Σ weight·mean`, with the means before the readout.
    pub weights: Vec<f64>,
    pub constant: f64,
}

pub(super) fn refuse_bit_strings(engine: Engine, request: &Request) -> Result<()> {
    match request.bit_strings || (request.fidelity && request.needs_fidelity) {
        true => Err(Error::unsupported(format!(
            "`{engine}` gives means, but no probabilities, shots or fidelity"
        ))),
        false => Ok(()),
    }
}

impl Terms {
    pub fn new(evolution: &Evolution, request: &Request) -> Self {
        let (schedule, readout) =
            (evolution.schedule, |ion: usize| evolution.ion_noise[ion].readout);
        let (problem, ions) = (&schedule.problem, 0..evolution.ions);
        let needs_singles = request.spins
            || problem.has_fields()
            || ions.clone().any(|ion| readout(ion).offset() != 0.0);
        let singles = if needs_singles { evolution.ions } else { 0 };
        let mut weights = Vec::from_iter(
            (0..singles).map(|ion| problem.field(ion) * readout(ion).contrast() / 2.0),
        );
        let mut constant = random_cut(&problem.edges)
            - ions.map(|ion| problem.field(ion) * readout(ion).offset() / 2.0).sum::<f64>();
        for &(u, v, weight) in &problem.edges {
            weights.push(weight * readout(u).contrast() * readout(v).contrast() / 2.0);
            constant -= weight * readout(u).offset() * readout(v).offset() / 2.0;
            for (own, other) in [(u, v), (v, u)].into_iter().filter(|_| needs_singles) {
                weights[own] += weight * readout(own).contrast() * readout(other).offset() / 2.0;
            }
        }
        let mut all = Vec::from_iter(
            (0..singles).map(|ion| (ion, ion)).chain(problem.edges.iter().map(|it| (it.0, it.1))),
        );
        if request.coupled_pairs {
            all.extend(schedule.observed_pairs().iter().map(|it| (it.0, it.1)));
        }
        weights.resize(all.len(), 0.0);
        Self { all, singles, weights, constant }
    }

    pub fn cut(&self, means: &[f64]) -> f64 {
        self.constant
            - self.weights.iter().zip(means).map(|(weight, mean)| weight * mean).sum::<f64>()
    }

    /// The error of each mean through the flips that are only estimated, whose chance is given by ion.
    pub fn errors_by_flips<'a>(
        &'a self,
        means: &'a [f64],
        chances: &'a [f64],
    ) -> impl Iterator<Item = f64> {
        let error = |(&(u, v), mean): (&Term, &f64)| {
            -(-chances[u] - chances[v]).exp_m1() * OF_ESTIMATED_FLIPS * mean.abs().max(LEAST_SIZE)
        };
        self.all.iter().zip(means).map(error)
    }

    /// The terms share one approximation, so their `errors` are added in full.
    pub fn prediction(
        &self,
        evolution: &Evolution,
        request: &Request,
        means: &[f64],
        errors: &[f64],
    ) -> Prediction {
        let readout = |ion: usize| evolution.ion_noise[ion].readout;
        let single = |ion: usize| means[..self.singles].get(ion).copied().unwrap_or(0.0);
        let pair = |(&(u, v), &mean): (&Term, &f64)| {
            readout(u).of_pair(readout(v), mean, [single(u), single(v)])
        };
        let first_pair = self.singles
            + if request.coupled_pairs { evolution.schedule.problem.edges.len() } else { 0 };
        Prediction {
            cut: Estimate { mean: self.cut(means), variance: 0.0 },
            spins: request
                .spins
                .then(|| (0..self.singles).map(|ion| readout(ion).of_spin(single(ion))).collect()),
            correlations: request
                .correlations
                .then(|| self.all.iter().zip(means).skip(first_pair).map(pair).collect()),
            quadrature_error: self
                .weights
                .iter()
                .zip(errors)
                .map(|(weight, error)| weight.abs() * error)
                .sum(),
            term_error: errors.iter().sum::<f64>() / errors.len().max(1) as f64,
            ..Prediction::default()
        }
    }
}
