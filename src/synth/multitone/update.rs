//! Updating one pattern while the others are fixed. The cost is the least sum of squared phases.
//!
//! With H the inverse Gram matrix of the others and B the pattern's basis, Woodbury's identity gives
//! `tᵀHt + cᵀc − bᵀ(1 + BᵀHB)⁻¹b`, where `b = BᵀHt + c` and the phases count from the centre c. Flipping
//! an ion negates only its own pairs' rows of B. The same identity carries H on to the next pattern.

use nalgebra::{DMatrix, DVector};

use super::fit::{Fit, Spins, pair_signs, rows_scaled};
use crate::support::error::Result;
use crate::support::linalg::{
    Cholesky, Part, Strips, add_multiple, add_product, column, column_mut, product, times,
    times_transpose, times_vector, transpose_times,
};

/// Up to so many pairs, H is quick to compute afresh for each pattern.
const FEW_PAIRS: usize = 60;
/// H is computed afresh once its rounding errors change the cost by this share.
const MAX_COST_ERROR: f64 = 1e-4;

/// What stays the same while the patterns are annealed.
pub(super) struct Objective<'a> {
    pub fit: &'a Fit<'a>,
    pub wanted: &'a DVector<f64>,
    pub centre: &'a DVector<f64>,
    pub ridge: f64,
}

pub(super) struct PatternUpdate {
    /// The sum of squared phases, plus the squared error divided by the ridge parameter.
    pub cost: f64,
    /// The pairs of each ion.
    rows: Vec<Vec<usize>>,
    inverse: DMatrix<f64>,
    /// For each ion, the block of H for the pairs that contain it.
    blocks: Vec<Strips>,
    /// `Ht` and `tᵀHt + cᵀc`.
    weights: DVector<f64>,
    base_cost: f64,
    /// The transposes of `B` and `HB`, with a column for each pair.
    basis: DMatrix<f64>,
    weighted: DMatrix<f64>,
    /// The lower triangle of `1 + BᵀHB`, and `b`.
    normal: DMatrix<f64>,
    overlap: DVector<f64>,
}

/// The state after one more flip.
pub(super) struct ProposedFlip {
    pub cost: f64,
    ion: usize,
    /// The ion's columns of `basis` before the flip.
    ion_columns: Strips,
    normal: DMatrix<f64>,
    overlap: DVector<f64>,
}

impl PatternUpdate {
    /// Starts on the pattern at `at`. `previous` is the update that left the patterns as they are, in any order.
    pub fn new(
        objective: &Objective<'_>,
        patterns: &[Spins],
        at: usize,
        previous: Option<Self>,
    ) -> Result<Self> {
        let Objective { fit, wanted, centre, ridge } = *objective;
        let others = [&patterns[..at], &patterns[at + 1..]].concat();
        let wanted = &fit.remainder(wanted, &others, centre);
        let basis = rows_scaled(&fit.basis, pair_signs(fit.trap, &patterns[at..=at]).as_slice());
        let carried = previous.filter(|_| wanted.len() > FEW_PAIRS).and_then(|previous| {
            let cost = previous.cost;
            let update =
                Self::of(objective, wanted, basis.clone(), previous.inverse_without(&basis)?);
            ((update.cost / cost - 1.0).abs() < MAX_COST_ERROR).then_some(update)
        });
        if let Some(update) = carried {
            return Ok(update);
        }
        let inverse = fit.inverse(&others, ridge)?;
        let weighted = times(&inverse, &basis);
        Ok(Self::of(objective, wanted, basis, [inverse, weighted]))
    }

    /// H and HB for another pattern's B: this pattern is added to the Gram matrix, and that one is taken out.
    fn inverse_without(self, basis: &DMatrix<f64>) -> Option<[DMatrix<f64>; 2]> {
        let (Self { mut inverse, weighted, normal, .. }, (pairs, modes)) = (self, basis.shape());
        let added = times_transpose(
            &weighted.transpose(),
            &Cholesky::new(normal)?.inverse_factor(),
            Part::Whole,
        );
        let with_all = times(&inverse, basis) - times(&added, &transpose_times(&added, basis));
        let rest = DMatrix::identity(modes, modes) - transpose_times(basis, &with_all);
        let factor = Cholesky::new(rest)?.inverse_factor();
        let removed = times_transpose(&with_all, &factor, Part::Whole);
        let both =
            DMatrix::from_vec(pairs, 2 * modes, [added.as_slice(), removed.as_slice()].concat());
        let signed = Strips::whole(&both).scaled(&[vec![-1.0; modes], vec![1.0; modes]].concat());
        add_product(inverse.as_mut_slice(), pairs, &signed, &Strips::whole(&both), Part::Whole);
        Some([inverse, times(&removed, &factor)])
    }

    fn of(
        &Objective { fit, centre, .. }: &Objective<'_>,
        wanted: &DVector<f64>,
        basis: DMatrix<f64>,
        [inverse, weighted]: [DMatrix<f64>; 2],
    ) -> Self {
        let pairs = &fit.trap.pairs;
        let rows_of = |ion: usize| -> Vec<usize> {
            (0..pairs.len()).filter(|&it| pairs[it].0 == ion || pairs[it].1 == ion).collect()
        };
        let rows: Vec<Vec<usize>> = (0..fit.trap.ions).map(rows_of).collect();
        let block = |rows: &Vec<usize>| {
            Strips::whole(&DMatrix::from_fn(rows.len(), rows.len(), |a, b| {
                inverse[(rows[a], rows[b])]
            }))
        };
        let weights = DVector::from_vec(times_vector(&inverse, wanted.as_slice()));
        let normal = transpose_times(&basis, &weighted)
            + DMatrix::<f64>::identity(basis.ncols(), basis.ncols());
        let (overlap, base_cost) =
            (basis.tr_mul(&weights) + centre, wanted.dot(&weights) + centre.norm_squared());
        Self {
            cost: least_cost(base_cost, &normal, &overlap),
            blocks: rows.iter().map(block).collect(),
            rows,
            inverse,
            weights,
            base_cost,
            basis: basis.transpose(),
            weighted: weighted.transpose(),
            normal,
            overlap,
        }
    }

    pub fn propose(&self, ion: usize) -> ProposedFlip {
        let rows = &self.rows[ion];
        let ion_columns = Strips::of_columns(&self.basis, rows);
        let mut change = product(&ion_columns, &self.blocks[ion], Part::Whole);
        let mut turned = vec![0.0; self.overlap.len()];
        for (index, &row) in rows.iter().enumerate() {
            let values = column_mut(&mut change, index).iter_mut();
            values.zip(column(&self.weighted, row)).for_each(|(it, weighted)| *it = weighted - *it);
            add_multiple(&mut turned, 2.0 * self.weights[row], column(&self.basis, row));
        }
        let half = product(&ion_columns, &Strips::whole(&change), Part::Whole);
        let (mut normal, modes) = (self.normal.clone(), self.overlap.len());
        for b in 0..modes {
            let mirrored = half.as_slice()[b * modes + b..].iter().step_by(modes);
            let both = column(&half, b)[b..].iter().zip(mirrored);
            column_mut(&mut normal, b)[b..]
                .iter_mut()
                .zip(both)
                .for_each(|(it, (x, y))| *it -= 2.0 * (x + y));
        }
        let overlap = &self.overlap - DVector::from_vec(turned);
        ProposedFlip {
            cost: least_cost(self.base_cost, &normal, &overlap),
            ion,
            ion_columns,
            normal,
            overlap,
        }
    }

    pub fn accept(&mut self, flip: ProposedFlip) {
        let rows = &self.rows[flip.ion];
        for &row in rows {
            column_mut(&mut self.basis, row).iter_mut().for_each(|it| *it = -*it);
        }
        let (columns, change) =
            (Strips::of_columns(&self.inverse, rows), flip.ion_columns.scaled(&[-2.0]));
        add_product(
            self.weighted.as_mut_slice(),
            self.overlap.len(),
            &change,
            &columns,
            Part::Whole,
        );
        (self.cost, self.normal, self.overlap) = (flip.cost, flip.normal, flip.overlap);
    }
}

/// `base_cost − bᵀA⁻¹b`, or infinity if rounding error has made that meaningless.
fn least_cost(base_cost: f64, normal: &DMatrix<f64>, overlap: &DVector<f64>) -> f64 {
    let Some(factors) = Cholesky::new(normal.clone()) else { return f64::INFINITY };
    let solved = factors.half_solve(overlap);
    Some(base_cost - solved.norm_squared()).filter(|&cost| cost > 0.0).unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::device::Target;
    use crate::support::random::stream;
    use crate::synth::multitone::trap::Trap;

    #[test]
    fn flips_and_a_carried_inverse_give_the_cost_of_a_direct_solve() {
        let device = Target::builtin("chain-yb171").unwrap().device_for(13).unwrap();
        let (trap, idle, mut rng) = (Trap::new(&device, 13).unwrap(), [false; 78], stream(1, 0));
        let fit = &Fit::new(&trap, &idle, 2e-4).unwrap();
        let mut spins = || Spins::from_iter((0..13).map(|_| if rng.random() { 1.0 } else { -1.0 }));
        let mut patterns = Vec::from_iter((0..10).map(|_| spins()));
        let (wanted, centre) =
            (&DVector::from_fn(78, |it, _| (it * it % 7) as f64 - 3.0), &fit.centre(1.0));
        let objective = Objective { fit, wanted, centre, ridge: 1e-6 };
        let mut update = PatternUpdate::new(&objective, &patterns, 0, None).unwrap();
        for at in 0..9 {
            update.accept(update.propose(at));
            patterns[at][at] *= -1.0;
            let missing = fit.remainder(wanted, &patterns, centre);
            let direct = missing.dot(&fit.factors(&patterns, 1e-6).unwrap().solve(&missing));
            assert!((update.cost / direct - 1.0).abs() < 1e-6, "{at}: {} {direct}", update.cost);
            let basis =
                rows_scaled(&fit.basis, pair_signs(&trap, &patterns[at + 1..=at + 1]).as_slice());
            let others = [&patterns[..=at], &patterns[at + 2..]].concat();
            let carried = update.inverse_without(&basis).unwrap();
            update = PatternUpdate::of(
                &objective,
                &fit.remainder(wanted, &others, centre),
                basis,
                carried,
            );
        }
    }
}
