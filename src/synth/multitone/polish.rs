//! Newton's method on the angles, with the model's Jacobian and the closed form's error.

use nalgebra::{DMatrix, DVector};

use super::fit::{cholesky, rows_scaled};
use super::model::Moment;
use super::shape::Shaper;
use super::trap::Trap;
use crate::physics::force::Force;
use crate::schedule::BeatTone;
use crate::support::error::Result;
use crate::support::linalg::{Part, column, times, times_transpose, times_vector};

/// The envelope plays no part in a step.
const UNUSED: Moment = Moment { squarings: 0, scale: 1.0 };
/// The ridge of the normal equations, as a share of their mean diagonal.
const RIDGE: f64 = 1e-11;

/// The angles of whole pulses by the closed form, by pair.
pub(super) fn true_angles(
    trap: &Trap<'_>,
    signs: &DMatrix<f64>,
    spectra: &[Vec<BeatTone>],
    duration_s: f64,
) -> DVector<f64> {
    let cold = trap.response.shares(&[]);
    let mut total = DVector::zeros(trap.pairs.len());
    for (pulse, tones) in spectra.iter().enumerate() {
        let phases =
            Force::new(trap.com_hz, tones, duration_s, trap.ramp_s()).mode_phases(&trap.omegas);
        let angles = times_vector(&trap.couplings, &phases);
        let shares = trap.response.shares(tones);
        let rocked = |ion: usize| if cold[ion] > 0.0 { shares[ion] / cold[ion] } else { 0.0 };
        for (pair, &(i, j)) in trap.pairs.iter().enumerate() {
            total[pair] += signs[(pair, pulse)] * angles[pair] * rocked(i) * rocked(j);
        }
    }
    total
}

/// Takes the least steps that bring the model's angles to `aim`, and returns the angles reached.
pub(super) fn solve(shaper: &mut Shaper<'_>, aim: &DVector<f64>) -> Result<DVector<f64>> {
    let phases = shaper.model.phases(&shaper.pulses);
    let mut error = aim - shaper.couplings(&phases, 0);
    let factors = cholesky(normal_matrix(shaper))?;
    for _ in 0..20 {
        let slopes = shaper.slopes(&factors.solve(&error));
        let step = shaper.model.gradient(&slopes, UNUSED, 0.0);
        let better = [1.0, 0.5, 0.2].into_iter().find_map(|share| {
            let moved = &shaper.pulses + &step * share;
            let phases = shaper.model.phases(&moved);
            let left = aim - shaper.couplings(&phases, 0);
            (left.norm() < 0.95 * error.norm()).then_some((moved, left))
        });
        let Some(better) = better else { break };
        (shaper.pulses, error) = better;
        if error.norm() < 1e-11 * aim.norm() {
            break;
        }
    }
    Ok(aim - error)
}

/// The lower triangle of `J·Jᵀ`, for the Jacobian J of the angles in the tones.
fn normal_matrix(shaper: &mut Shaper<'_>) -> DMatrix<f64> {
    let (couplings, count) = (&shaper.trap.couplings, shaper.pulses.nrows());
    let (pairs, modes) = couplings.shape();
    let of_mode = |mode: usize| {
        let slopes = DMatrix::from_fn(count, modes, |_, column| f64::from(column == mode));
        shaper.model.gradient(&slopes, UNUSED, 0.0)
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

/// Brings the true angles to the wanted ones, and returns their relative error.
pub(super) fn polish(shaper: &mut Shaper<'_>) -> Result<f64> {
    let mut best = (f64::INFINITY, shaper.pulses.clone());
    let phases = shaper.model.phases(&shaper.pulses);
    let mut modelled = shaper.couplings(&phases, 0);
    for _ in 0..12 {
        let tones = |pulse: usize| shaper.model.comb.tones(&shaper.pulses, pulse);
        let spectra: Vec<Vec<BeatTone>> = (0..shaper.pulses.nrows()).map(tones).collect();
        let left =
            shaper.angles - true_angles(shaper.trap, &shaper.signs, &spectra, shaper.duration_s());
        let error = left.norm() / shaper.angles.norm();
        let gains = error < 0.7 * best.0;
        if error < best.0 {
            best = (error, shaper.pulses.clone());
        }
        if !gains || error < 1e-8 {
            break;
        }
        modelled = solve(shaper, &(modelled + left))?;
    }
    shaper.pulses = best.1;
    Ok(best.0)
}
