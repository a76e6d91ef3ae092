//! The tones that give the angles with the lowest envelope, in pulses of a given length.
//!
//! The cost is a high moment of the envelope, plus prices for drift and heating. The angles are held by
//! an augmented Lagrangian, whitened so that the couplings that are hard to reach count as much as
//! the others.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::comb::Comb;
use super::fit::{Fit, pair_signs, rows_scaled, signed_sum};
use super::model::{Model, Moment, ORDERS};
use super::patterns::Choice;
use super::trap::Trap;
use crate::support::error::Result;
use crate::support::lbfgs::Lbfgs;
use crate::support::linalg::{
    Part, Strips, column_mut, dot, product, times_vector, transpose_times,
};
use crate::support::portable;
use crate::support::random::stream;

/// The couplings are guarded over this many times `noise.mode_error_hz`.
const DRIFT_RANGE: f64 = 3.0;
/// The relative error of the couplings that is good enough over that range.
const DRIFT_GOAL: f64 = 0.013;
/// The weight of the angles' squared error against the envelope's power.
const STIFFNESS: f64 = 10.0;

/// The steps between two updates of the multipliers.
const STEPS: usize = 30;
/// A pulse is kept near this share of the power or above. Without tones its phases have no gradient.
const WEAKEST: f64 = 0.05;
/// A stage goes on while the whitened error is above the first, and has failed above the second.
const SETTLED: f64 = 0.03;
const LOST: f64 = 0.07;

/// One run of the optimiser at a fixed length.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// Of the envelope's moment, as in [`Moment`].
    pub squarings: u32,
    /// The updates of the multipliers. Twice as many are allowed while the errors are high.
    pub rounds: usize,
}

/// The pulses of a design while they are being found.
pub(super) struct Shaper<'a> {
    pub trap: &'a Trap<'a>,
    pub choice: &'a Choice,
    pub model: Model,
    /// A row of the comb's amplitudes for each pulse.
    pub pulses: DMatrix<f64>,
    /// `s_i·s_j` by pair and pulse.
    pub signs: DMatrix<f64>,
    pub angles: &'a DVector<f64>,
    /// The inverse Gram matrix, scaled to give the angles a length of 1.
    whitening: DMatrix<f64>,
    /// The multipliers, as a shift of the error.
    shift: DVector<f64>,
    drift_weight: f64,
    /// The drift's error over its goal, where longer pulses can be expected to meet that; else 0.
    pub drift_excess: f64,
    /// The cost of each mode's `dφ/dω` in each pulse.
    heating_weights: Vec<f64>,
    /// The infidelity from heating and from the stated drift, as the pulses last stood.
    pub heating_loss: f64,
    pub drift_loss: f64,
    /// The power that counts as 1.
    scale: f64,
}

/// How the couplings stand at one point.
struct Errors {
    /// For each order: the error of the angles, and the relative terms of its Taylor series in the drift.
    by_order: [DVector<f64>; ORDERS],
    /// What makes each of those from a derivative.
    factors: [f64; ORDERS],
}

impl Errors {
    /// The relative error at the worse end of the drift's range.
    fn drift(&self) -> f64 {
        let [_, slope, bend] = &self.by_order;
        (bend + slope).norm().max((bend - slope).norm())
    }
}

/// Left alone, the couplings drift by about the turns that a mode slips over a pulse.
fn unguarded(trap: &Trap<'_>, duration_s: f64) -> f64 {
    DRIFT_RANGE * trap.device.noise.mode_error_hz.abs() * duration_s
}

impl<'a> Shaper<'a> {
    /// Starts from weak random tones, in pulses of about this length.
    pub fn new(trap: &'a Trap<'a>, choice: &'a Choice, duration_s: f64, seed: u64) -> Result<Self> {
        let comb = Comb::new(trap, duration_s)?;
        let (count, mut rng) = (choice.walk.len(), stream(seed, 1));
        let none_idle = vec![false; trap.pairs.len()];
        let fit = Fit::new(trap, &none_idle, comb.duration_s)?;
        let mut whitening = fit.inverse(&choice.walk, 1e-7)?;
        let squared_phases = choice.angles.dot(&(&whitening * &choice.angles));
        whitening /= squared_phases;
        let distances: Vec<f64> =
            comb.harmonics.iter().map(|&it| comb.distance(trap, it)).collect();
        let mut pulses = DMatrix::from_fn(count, 2 * comb.len(), |_, column| {
            rng.random_range(-1.0..1.0) / (1.0 + distances[column % comb.len()])
        });
        comb.close(&mut pulses);
        // Tones two harmonics from the modes would need this power.
        let phases_s2 = (trap.modes() as f64 * squared_phases / count as f64).sqrt() * fit.unit_s2;
        let scale = 4.0 * TAU * phases_s2 / comb.duration_s.powi(2);
        pulses *= 0.3 * (scale * count as f64 / pulses.norm_squared()).sqrt();
        let unguarded = unguarded(trap, comb.duration_s);
        Ok(Self {
            trap,
            choice,
            model: Model::new(trap, comb, count, 2.0),
            pulses,
            signs: pair_signs(trap, &choice.walk),
            angles: &choice.angles,
            whitening,
            shift: DVector::zeros(trap.pairs.len()),
            drift_weight: unguarded.powi(-2).min(300.0),
            drift_excess: 0.0,
            heating_weights: vec![0.0; trap.modes()],
            heating_loss: 0.0,
            drift_loss: 0.0,
            scale,
        })
    }

    pub fn duration_s(&self) -> f64 {
        self.model.comb.duration_s
    }

    /// Moves to pulses of another length, sampled finely enough for a stage.
    pub fn resize(&mut self, duration_s: f64, stage: Stage) -> Result<()> {
        let comb = Comb::new(self.trap, duration_s)?;
        self.pulses = comb.adopt(&self.model.comb, &self.pulses);
        let oversampling = match stage.squarings {
            ..4 => 2.0,
            4..6 => 3.5,
            _ => 5.0,
        };
        self.model = Model::new(self.trap, comb, self.pulses.nrows(), oversampling);
        Ok(())
    }

    /// Goes back to earlier pulses.
    pub fn restore(&mut self, comb: Comb, pulses: DMatrix<f64>) {
        self.model = Model::new(self.trap, comb, pulses.nrows(), 4.0);
        self.pulses = pulses;
    }

    /// The couplings that one order of the phases gives.
    pub fn couplings(&self, phases: &DMatrix<f64>, order: usize) -> DVector<f64> {
        let modes = self.trap.modes();
        let phases = Strips::of(phases, 0..phases.nrows(), order * modes..(order + 1) * modes);
        let unflipped = product(&Strips::whole(&self.trap.couplings), &phases, Part::Whole);
        signed_sum(&self.signs, &unflipped)
    }

    /// The transpose of [`Self::couplings`]: by pulse and mode, the slopes of `Σ weights·couplings`.
    pub fn slopes(&self, weights: &DVector<f64>) -> DMatrix<f64> {
        transpose_times(&rows_scaled(&self.signs, weights.as_slice()), &self.trap.couplings)
    }

    fn errors(&self, phases: &DMatrix<f64>) -> Errors {
        let drift = TAU * DRIFT_RANGE * self.trap.device.noise.mode_error_hz.abs();
        let norm = self.angles.norm();
        let factors = [1.0, drift / norm, drift * drift / (2.0 * norm)];
        let mut by_order = std::array::from_fn(|order| match factors[order] {
            0.0 => DVector::zeros(self.angles.nrows()),
            factor => self.couplings(phases, order) * factor,
        });
        by_order[0] -= self.angles;
        Errors { by_order, factors }
    }

    /// `Σ weight·dφ/dω` over pulses and modes.
    fn heat(&self, phases: &DMatrix<f64>, weights: &[f64]) -> f64 {
        let slopes = phases.columns(self.trap.modes(), self.trap.modes());
        slopes.column_iter().zip(weights).map(|(slopes, weight)| weight * slopes.sum()).sum()
    }

    fn cost(&mut self, pulses: &DMatrix<f64>, squarings: u32) -> (f64, DMatrix<f64>) {
        let modes = self.trap.modes();
        let phases = self.model.phases(pulses);
        let Errors { by_order, factors } = self.errors(&phases);
        let mut slopes = DMatrix::zeros(pulses.nrows(), ORDERS * modes);
        let mut cost = self.heat(&phases, &self.heating_weights);
        for (order, error) in by_order.into_iter().enumerate().filter(|it| factors[it.0] != 0.0) {
            let (error, pull) = match order {
                0 => {
                    let shifted = error + &self.shift;
                    let pull = DVector::from_vec(times_vector(&self.whitening, shifted.as_slice()))
                        * STIFFNESS;
                    (shifted, pull)
                }
                _ => (error.clone(), error * self.drift_weight),
            };
            cost += error.dot(&pull);
            let pulled = self.slopes(&(pull * (2.0 * factors[order])));
            slopes.columns_mut(order * modes, modes).copy_from(&pulled);
        }
        for (mode, weight) in self.heating_weights.iter().enumerate() {
            column_mut(&mut slopes, modes + mode).iter_mut().for_each(|it| *it += weight);
        }
        let moment = Moment { squarings, scale: self.scale };
        let mean = self.model.moment(moment);
        let power = portable::powf(mean, 1.0 / moment.order());
        let weight = power / (mean * moment.order());
        let mut gradient = self.model.gradient(&slopes, moment, weight);
        let weakest = WEAKEST * self.scale;
        for (pulse, mut slopes) in pulses.row_iter().zip(gradient.row_iter_mut()) {
            let lack = 1.0 - pulse.norm_squared() / weakest;
            if lack > 0.0 {
                cost += 2.0 * WEAKEST * lack * lack;
                slopes -= pulse * (8.0 * WEAKEST * lack / weakest);
            }
        }
        (cost + power, gradient)
    }

    /// Sets the prices of drift and heating from how the pulses stand.
    fn reprice(&mut self, phases: &DMatrix<f64>, drift: f64) {
        let raised = self.drift_weight * (drift / DRIFT_GOAL).clamp(0.7, 1.5);
        // A goal out of reach may not cost more than about the power itself.
        let most = (0.5 / (drift * drift).max(1e-5)).max(0.7 * self.drift_weight);
        self.drift_weight = raised.min(most).max(1e-3 * most.min(1.0));
        self.drift_loss = (drift / DRIFT_RANGE).powi(2) * self.angles.norm_squared();
        let is_near = unguarded(self.trap, self.duration_s()) < 7.0 * DRIFT_GOAL;
        self.drift_excess = if is_near { drift / DRIFT_GOAL } else { 0.0 };
        // The pulses' length goes with the root of the power, and dephasing with the length.
        let Trap { device, ions, .. } = *self.trap;
        let loss = |mode: &crate::device::Mode| match mode.offset_hz {
            0.0 => device.noise.heating * (0..ions).map(|it| mode.g.get(it).powi(2)).sum::<f64>(),
            _ => 0.0,
        };
        let losses: Vec<f64> = device.coupling.modes.iter().map(loss).collect();
        let dephased = self.trap.dephasing_rate() * phases.nrows() as f64 * self.duration_s();
        self.heating_loss = self.heat(phases, &losses);
        // Power that the pulses have to spare is spent on narrower loops.
        let price = 2.0 / (dephased + 2.0 * self.heating_loss) / self.scale.clamp(0.3, 1.0);
        self.heating_weights = losses.iter().map(|loss| price * loss).collect();
    }

    /// Runs a stage, and returns the power that the envelope's moment stands for. There is none if the
    /// pulses are too short for the angles: they cannot give two close modes every pair of phases.
    pub fn run(&mut self, stage: Stage) -> Option<f64> {
        let (mut descent, mut left) = (Lbfgs::default(), f64::INFINITY);
        for round in 1..=2 * stage.rounds {
            let mut pulses = std::mem::replace(&mut self.pulses, DMatrix::zeros(0, 0));
            descent.descend(&mut pulses, STEPS, |pulses| self.cost(pulses, stage.squarings));
            self.pulses = pulses;
            let phases = self.model.phases(&self.pulses);
            let (errors, weight) = (self.errors(&phases), self.drift_weight);
            let error = errors.by_order[0].as_slice();
            left = dot(error, &times_vector(&self.whitening, error)).abs().sqrt();
            self.shift += &errors.by_order[0];
            self.reprice(&phases, errors.drift());
            if round >= stage.rounds && left < SETTLED && self.drift_weight < 1.06 * weight {
                break;
            }
        }
        let moment = Moment { squarings: stage.squarings, scale: self.scale };
        let power = self.scale * portable::powf(self.model.moment(moment), 1.0 / moment.order());
        self.scale = power;
        (left < LOST).then_some(power)
    }
}
