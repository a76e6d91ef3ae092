//! Newton's method on the angles. The Jacobian comes from the fast model, and the error from the
//! exact formula.

use nalgebra::{DMatrix, DVector};

use super::fit::{cholesky, rows_scaled};
use super::model::Moment;
use super::shape::Shaper;
use super::trap::Trap;
use crate::physics::force::Force;
use crate::schedule::BeatTone;
use crate::support::error::Result;
use crate::support::linalg::{Part, column, times, times_transpose, times_vector};
use crate::support::parallel;
use crate::synth::EXACT;

/// A placeholder, since Newton's steps give the envelope a weight of 0.
const NO_MOMENT: Moment = Moment { squarings: 0, scale: 1.0 };
/// The ridge of the normal equations, as a share of their mean diagonal.
const RIDGE: f64 = 1e-11;
/// How often one solve may recompute the normal equations.
const MAX_RECOMPUTES: usize = 8;

/// The angle of each pair after all pulses, by the exact formula.
pub(super) fn exact_angles(
    trap: &Trap<'_>,
    signs: &DMatrix<f64>,
    spectra: &[Vec<BeatTone>],
    duration_s: f64,
) -> DVector<f64> {
    let unsaturated = trap.response.shares(&[]);
    let mut total = DVector::zeros(trap.pairs.len());
    let force = |tones: &Vec<BeatTone>| Force::new(trap.com_hz, tones, duration_s, trap.ramp_s());
    let phases: Vec<Vec<f64>> = parallel::map(spectra, |it| force(it).mode_phases(&trap.omegas));
    for (pulse, (tones, phases)) in spectra.iter().zip(phases).enumerate() {
        let angles = times_vector(&trap.couplings, &phases);
        let shares = trap.response.shares(tones);
        let saturation =
            |ion: usize| if unsaturated[ion] > 0.0 { shares[ion] / unsaturated[ion] } else { 0.0 };
        for (pair, &(i, j)) in trap.pairs.iter().enumerate() {
            total[pair] += signs[(pair, pulse)] * angles[pair] * saturation(i) * saturation(j);
        }
    }
    total
}

/// Brings the model's angles to `target` by steps of least norm, and returns the angles reached.
pub(super) fn solve(shaper: &mut Shaper<'_>, target: &DVector<f64>) -> Result<DVector<f64>> {
    let phases = shaper.model.phases(&shaper.pulses);
    let mut error = target - shaper.couplings(&phases, 0);
    let (mut factors, mut recomputes) = (cholesky(normal_matrix(shaper))?, 0);
    for _ in 0..40 {
        let slopes = shaper.slopes(&factors.solve(&error));
        let step = shaper.model.gradient(&slopes, NO_MOMENT, 0.0);
        let better = [1.0, 0.5, 0.2, 0.07].into_iter().find_map(|share| {
            let moved = &shaper.pulses + &step * share;
            let phases = shaper.model.phases(&moved);
            let residual = target - shaper.couplings(&phases, 0);
            (residual.norm() < 0.95 * error.norm()).then_some((moved, residual))
        });
        let before = error.norm();
        match better {
            Some(better) => (shaper.pulses, error) = better,
            None => drop(shaper.model.phases(&shaper.pulses)),
        }
        // The normal equations are slow to compute, so they are reused while each step halves the
        // error.
        let is_slow = error.norm() > 0.5 * before;
        let is_enough = error.norm() < if is_slow { 1e-8 } else { 1e-11 } * target.norm();
        if is_enough || (is_slow && recomputes == MAX_RECOMPUTES) {
            break;
        }
        if is_slow {
            (factors, recomputes) = (cholesky(normal_matrix(shaper))?, recomputes + 1);
        }
    }
    Ok(target - error)
}

/// The lower triangle of `J·Jᵀ`, for the Jacobian J of the angles in the tones.
fn normal_matrix(shaper: &mut Shaper<'_>) -> DMatrix<f64> {
    let (couplings, count) = (&shaper.trap.couplings, shaper.pulses.nrows());
    let (pairs, modes) = couplings.shape();
    let of_mode = |mode: usize| {
        let slopes = DMatrix::from_fn(count, modes, |_, column| f64::from(column == mode));
        shaper.model.gradient(&slopes, NO_MOMENT, 0.0)
    };
    let gradients: Vec<DMatrix<f64>> = (0..modes).map(of_mode).collect();
    let mut normal = DMatrix::<f64>::zeros(pairs, pairs);
    for pulse in 0..count {
        let rows =
            DMatrix::from_fn(modes, shaper.pulses.ncols(), |mode, k| gradients[mode][(pulse, k)]);
        let signed = rows_scaled(couplings, column(&shaper.signs, pulse));
        let half = times(&signed, &times_transpose(&rows, &rows, Part::Whole));
        normal += times_transpose(&half, &signed, Part::Lower);
    }
    let ridge = RIDGE * normal.trace() / pairs as f64;
    (0..pairs).for_each(|pair| normal[(pair, pair)] += ridge + f64::MIN_POSITIVE);
    normal
}

/// Brings the true angles in `trap` to the wanted ones, and returns those reached.
pub(super) fn polish(shaper: &mut Shaper<'_>, trap: &Trap<'_>) -> Result<DVector<f64>> {
    let mut best = (f64::INFINITY, shaper.pulses.clone(), DVector::zeros(shaper.angles.nrows()));
    let phases = shaper.model.phases(&shaper.pulses);
    let mut modelled = shaper.couplings(&phases, 0);
    for _ in 0..12 {
        let spectra = shaper.model.comb.spectra(&shaper.pulses);
        let residual =
            shaper.angles - exact_angles(trap, &shaper.signs, &spectra, shaper.duration_s());
        let error = residual.norm() / shaper.angles.norm();
        let improves = error < 0.7 * best.0;
        if error < best.0 {
            best = (error, shaper.pulses.clone(), shaper.angles - &residual);
        }
        if !improves || error < EXACT / 2.0 {
            break;
        }
        modelled = solve(shaper, &(modelled + residual))?;
    }
    shaper.pulses = best.1;
    Ok(best.2)
}
