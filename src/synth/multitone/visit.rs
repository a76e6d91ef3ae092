//! The least squared phases as a function of one pattern, with the others held.
//!
//! With H the inverse Gram matrix of the others and B the pattern's basis, Woodbury's identity gives
//! `tᵀHt − bᵀ(1 + BᵀHB)⁻¹b`, where `b = BᵀHt`. Flipping an ion negates only its own pairs' rows of B.

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, Mat, Par};

use super::fit::{Fit, Spins, pair_signs};
use crate::support::error::Result;

pub(super) struct Visit {
    pub spins: Spins,
    /// The squared phases, plus the squared error over the ridge.
    pub cost: f64,
    /// The pairs of each ion.
    rows: Vec<Vec<usize>>,
    inverse: Mat<f64>,
    /// H among the pairs of each ion.
    corners: Vec<Mat<f64>>,
    /// `Ht` and `tᵀHt`.
    weights: Col<f64>,
    without: f64,
    /// `B` and `HB`.
    basis: Mat<f64>,
    weighted: Mat<f64>,
    /// `1 + BᵀHB` and `b`.
    normal: Mat<f64>,
    overlap: Col<f64>,
}

/// The state after one more flip.
pub(super) struct Flip {
    pub cost: f64,
    ion: usize,
    /// The ion's rows of B before the flip.
    own: Mat<f64>,
    normal: Mat<f64>,
    overlap: Col<f64>,
}

impl Visit {
    pub fn new(
        fit: &Fit<'_>,
        walk: &[Spins],
        at: usize,
        wanted: &Col<f64>,
        ridge: f64,
    ) -> Result<Self> {
        let others = [&walk[..at], &walk[at + 1..]].concat();
        let inverse = fit.inverse(&others, ridge)?;
        let pairs = &fit.trap.pairs;
        let rows_of = |ion: usize| -> Vec<usize> {
            (0..pairs.len()).filter(|&it| pairs[it].0 == ion || pairs[it].1 == ion).collect()
        };
        let rows: Vec<Vec<usize>> = (0..fit.trap.ions).map(rows_of).collect();
        let corner = |rows: &Vec<usize>| {
            Mat::from_fn(rows.len(), rows.len(), |a, b| inverse[(rows[a], rows[b])])
        };
        let basis = pair_signs(fit.trap, &walk[at..=at]).col(0).as_diagonal() * &fit.basis;
        let (weighted, weights) = (&inverse * &basis, &inverse * wanted);
        let normal =
            basis.transpose() * &weighted + Mat::<f64>::identity(basis.ncols(), basis.ncols());
        let (overlap, without) = (basis.transpose() * &weights, wanted.transpose() * &weights);
        Ok(Self {
            spins: walk[at].clone(),
            cost: remainder(without, &normal, &overlap),
            corners: rows.iter().map(corner).collect(),
            rows,
            inverse,
            weights,
            without,
            basis,
            weighted,
            normal,
            overlap,
        })
    }

    pub fn propose(&self, ion: usize) -> Flip {
        let rows = &self.rows[ion];
        let gather =
            |from: &Mat<f64>| Mat::from_fn(rows.len(), from.ncols(), |a, b| from[(rows[a], b)]);
        let (own, mut change) = (gather(&self.basis), gather(&self.weighted));
        matmul(&mut change, Accum::Add, &self.corners[ion], &own, -1.0, Par::Seq);
        let half = own.transpose() * change;
        let normal = Mat::from_fn(half.nrows(), half.nrows(), |a, b| {
            self.normal[(a, b)] - 2.0 * (half[(a, b)] + half[(b, a)])
        });
        let weights = Col::from_fn(rows.len(), |row| 2.0 * self.weights[rows[row]]);
        let overlap = &self.overlap - own.transpose() * weights;
        Flip { cost: remainder(self.without, &normal, &overlap), ion, own, normal, overlap }
    }

    pub fn accept(&mut self, flip: Flip) {
        let rows = &self.rows[flip.ion];
        let mut columns = Mat::zeros(self.inverse.nrows(), rows.len());
        for (place, &row) in rows.iter().enumerate() {
            columns.col_mut(place).copy_from(self.inverse.col(row));
            self.basis.row_mut(row).iter_mut().for_each(|it| *it = -*it);
        }
        matmul(&mut self.weighted, Accum::Add, columns, flip.own, -2.0, Par::Seq);
        self.spins[flip.ion] *= -1.0;
        (self.cost, self.normal, self.overlap) = (flip.cost, flip.normal, flip.overlap);
    }
}

/// `without − bᵀA⁻¹b`, or infinity where rounding has swamped it.
fn remainder(without: f64, normal: &Mat<f64>, overlap: &Col<f64>) -> f64 {
    let Ok(factors) = normal.llt(faer::Side::Lower) else { return f64::INFINITY };
    let mut solved = overlap.clone();
    factors.L().solve_lower_triangular_in_place(solved.as_mat_mut());
    Some(without - solved.squared_norm_l2()).filter(|&cost| cost > 0.0).unwrap_or(f64::INFINITY)
}
