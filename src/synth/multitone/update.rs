//! Updating one pattern while the others are fixed. The cost is the least sum of squared phases.
//!
//! With H the inverse Gram matrix of the others and B the pattern's basis, Woodbury's identity gives
//! `tᵀHt + cᵀc − bᵀ(1 + BᵀHB)⁻¹b`, where `b = BᵀHt + c` and the phases count from the centre c. Flipping
//! an ion negates only its own pairs' rows of B.

use nalgebra::{DMatrix, DVector};

use super::fit::{Fit, Spins, pair_signs, rows_scaled};
use crate::support::error::Result;
use crate::support::linalg::{Cholesky, add_multiple, times, times_vector, transpose_times};

pub(super) struct PatternUpdate {
    /// The sum of squared phases, plus the squared error divided by the ridge parameter.
    pub cost: f64,
    /// The pairs of each ion.
    rows: Vec<Vec<usize>>,
    inverse: DMatrix<f64>,
    /// For each ion, the block of H for the pairs that contain it.
    blocks: Vec<DMatrix<f64>>,
    /// `Ht` and `tᵀHt + cᵀc`.
    weights: DVector<f64>,
    base_cost: f64,
    /// `B` and `HB`.
    basis: DMatrix<f64>,
    weighted: DMatrix<f64>,
    /// `1 + BᵀHB` and `b`.
    normal: DMatrix<f64>,
    overlap: DVector<f64>,
}

/// The state after one more flip.
pub(super) struct ProposedFlip {
    pub cost: f64,
    ion: usize,
    /// The ion's rows of B before the flip.
    ion_rows: DMatrix<f64>,
    normal: DMatrix<f64>,
    overlap: DVector<f64>,
}

impl PatternUpdate {
    pub fn new(
        fit: &Fit<'_>,
        patterns: &[Spins],
        at: usize,
        wanted: &DVector<f64>,
        centre: &DVector<f64>,
        ridge: f64,
    ) -> Result<Self> {
        let others = [&patterns[..at], &patterns[at + 1..]].concat();
        let inverse = fit.inverse(&others, ridge)?;
        let wanted = &fit.remainder(wanted, &others, centre);
        let pairs = &fit.trap.pairs;
        let rows_of = |ion: usize| -> Vec<usize> {
            (0..pairs.len()).filter(|&it| pairs[it].0 == ion || pairs[it].1 == ion).collect()
        };
        let rows: Vec<Vec<usize>> = (0..fit.trap.ions).map(rows_of).collect();
        let block = |rows: &Vec<usize>| inverse.select_columns(rows).select_rows(rows);
        let basis = rows_scaled(&fit.basis, pair_signs(fit.trap, &patterns[at..=at]).as_slice());
        let (weighted, weights) =
            (times(&inverse, &basis), DVector::from_vec(times_vector(&inverse, wanted.as_slice())));
        let normal = transpose_times(&basis, &weighted)
            + DMatrix::<f64>::identity(basis.ncols(), basis.ncols());
        let (overlap, base_cost) =
            (basis.tr_mul(&weights) + centre, wanted.dot(&weights) + centre.norm_squared());
        Ok(Self {
            cost: least_cost(base_cost, &normal, &overlap),
            blocks: rows.iter().map(block).collect(),
            rows,
            inverse,
            weights,
            base_cost,
            basis,
            weighted,
            normal,
            overlap,
        })
    }

    pub fn propose(&self, ion: usize) -> ProposedFlip {
        let rows = &self.rows[ion];
        let ion_rows = self.basis.select_rows(rows);
        let mut change = self.weighted.select_rows(rows);
        add_multiple(change.as_mut_slice(), -1.0, times(&self.blocks[ion], &ion_rows).as_slice());
        let half = transpose_times(&ion_rows, &change);
        let normal = DMatrix::from_fn(half.nrows(), half.nrows(), |a, b| {
            self.normal[(a, b)] - 2.0 * (half[(a, b)] + half[(b, a)])
        });
        let weights = DVector::from_fn(rows.len(), |row, _| 2.0 * self.weights[rows[row]]);
        let overlap = &self.overlap - ion_rows.tr_mul(&weights);
        ProposedFlip {
            cost: least_cost(self.base_cost, &normal, &overlap),
            ion,
            ion_rows,
            normal,
            overlap,
        }
    }

    pub fn accept(&mut self, flip: ProposedFlip) {
        let rows = &self.rows[flip.ion];
        for &row in rows {
            self.basis.row_mut(row).neg_mut();
        }
        let change = times(&self.inverse.select_columns(rows), &flip.ion_rows);
        add_multiple(self.weighted.as_mut_slice(), -2.0, change.as_slice());
        (self.cost, self.normal, self.overlap) = (flip.cost, flip.normal, flip.overlap);
    }
}

/// `base_cost − bᵀA⁻¹b`, or infinity if rounding error has made that meaningless.
fn least_cost(base_cost: f64, normal: &DMatrix<f64>, overlap: &DVector<f64>) -> f64 {
    let Some(factors) = Cholesky::new(normal.clone()) else { return f64::INFINITY };
    let solved = factors.half_solve(overlap);
    Some(base_cost - solved.norm_squared()).filter(|&cost| cost > 0.0).unwrap_or(f64::INFINITY)
}
