//! A dense revised simplex for `min Σx` with `Ax = b`, `x ≥ 0`, whose columns arrive one by one.
//!
//! The LP libraries in pure Rust cannot add a column to a solved programme, which is all that
//! column generation does.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use crate::support::error::{Error, Result};
use crate::support::linalg::{add_multiple, times_vector};
use crate::support::random::Rng;
use crate::synth::sequence::Pulse;

/// Graphs with equal weights are highly degenerate; shifting `b` this much prevents cycling.
const PERTURBATION: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-7;
const PIVOTS_PER_REFRESH: usize = 1000;
/// A pulse costs 1. The first setting makes any single coupling in unit time, so slack variables
/// that cost more end at 0.
const SLACK_COST: f64 = 2.0;

pub(super) struct Simplex {
    target: DVector<f64>,
    basis: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// The pulse of each column of the basis, or `None` for a slack variable.
    pulses: Vec<Option<Pulse>>,
    values: DVector<f64>,
    duals: DVector<f64>,
    stale_pivots: usize,
}

impl Simplex {
    /// Starts from slacks alone. `target` has a largest entry of 1.
    pub fn new(target: DVector<f64>, rng: &mut Rng) -> Self {
        let target = target.map(|value| value + PERTURBATION * rng.random_range(-1.0..1.0));
        let signs = target.map(f64::signum);
        Self {
            basis: DMatrix::from_diagonal(&signs),
            inverse: DMatrix::from_diagonal(&signs),
            pulses: vec![None; target.len()],
            values: target.abs(),
            duals: signs * SLACK_COST,
            target,
            stale_pivots: 0,
        }
    }

    pub fn duals(&self) -> &DVector<f64> {
        &self.duals
    }

    /// Pivots on the column of a pulse, whose product with the duals exceeds 1.
    pub fn enter(&mut self, column: DVector<f64>, pulse: Pulse) -> Result<()> {
        let size = column.len();
        let direction = times_vector(&self.inverse, column.as_slice());
        let ratio = |row: usize| self.values[row].max(0.0) / direction[row];
        let rows = (0..size).filter(|&row| direction[row] > SMALLEST_PIVOT);
        let leaving = rows.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).ok_or_else(breakdown)?;
        let (reach, pivot) = (ratio(leaving), direction[leaving]);
        let reduced_cost = 1.0 - column.dot(&self.duals);
        add_multiple(self.values.as_mut_slice(), -reach, &direction);
        self.values[leaving] = reach;
        let columns = self.inverse.as_mut_slice().chunks_exact_mut(size);
        for (inverse, dual) in columns.zip(self.duals.iter_mut()) {
            let entry = inverse[leaving] / pivot;
            add_multiple(inverse, -entry, &direction);
            inverse[leaving] = entry;
            *dual += reduced_cost * entry;
        }
        self.basis.set_column(leaving, &column);
        self.pulses[leaving] = Some(pulse);
        self.stale_pivots += 1;
        if self.stale_pivots >= PIVOTS_PER_REFRESH {
            self.refresh()?;
        }
        Ok(())
    }

    /// Recomputes the inverse to remove the rounding errors of the pivots. Returns false if there
    /// has been no pivot since the last call.
    pub fn refresh(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.stale_pivots) == 0 {
            return Ok(false);
        }
        self.inverse = self.basis.clone().lu().try_inverse().ok_or_else(breakdown)?;
        self.values = &self.inverse * &self.target;
        let costs = self.pulses.iter().map(|pulse| if pulse.is_some() { 1.0 } else { SLACK_COST });
        self.duals = self.inverse.tr_mul(&DVector::from_iterator(self.pulses.len(), costs));
        Ok(true)
    }

    /// The pulses in use, leaving out those that only the perturbation keeps above 0.
    pub fn solution(self) -> Vec<Pulse> {
        let in_use = |(row, pulse): (usize, Option<Pulse>)| {
            let (weight, noise) = (self.values[row], self.inverse.row(row).abs().sum());
            pulse.filter(|_| weight > PERTURBATION * noise).map(|pulse| Pulse { weight, ..pulse })
        };
        self.pulses.into_iter().enumerate().filter_map(in_use).collect()
    }
}

fn breakdown() -> Error {
    Error::limit("the linear programme is too ill-conditioned to prove a least time")
        .with_help("use option `method=pursuit`")
}
