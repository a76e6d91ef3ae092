//! The tones that give the angles with the lowest envelope, in pulses of a given length.
//!
//! The cost is a high moment of the envelope, plus penalties for drift and heating. An augmented
//! Lagrangian constrains the angles. Their error is whitened, so that the couplings that are hard
//! to reach count as much as the others.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::comb::Comb;
use super::fit::{Fit, pair_signs, rows_scaled};
use super::model::{Model, Moment, ORDERS};
use super::patterns::PatternChoice;
use super::trap::Trap;
use crate::device::Mode;
use crate::schedule::BeatTone;
use crate::support::error::Result;
use crate::support::lbfgs::Lbfgs;
use crate::support::linalg::{Part, Strips, column_mut, dot, product, times_vector};
use crate::support::random::stream;
use crate::support::{parallel, portable};

/// The couplings are made robust to a mode drift of this many times `noise.mode_error_hz`.
const DRIFT_RANGE: f64 = 3.0;
/// The relative error of the couplings that is good enough over that range.
const DRIFT_GOAL: f64 = 0.013;
/// The weight of the angles' squared error against the envelope's power.
const ANGLE_PENALTY: f64 = 10.0;

/// A penalty keeps each pulse's power above about this share of the typical one, because the phases
/// of a pulse with no power have no gradient.
const MIN_POWER: f64 = 0.05;
/// A stage continues while the whitened error is above `CONVERGED_ERROR`. It has failed if it ends
/// above `FAILED_ERROR`.
const CONVERGED_ERROR: f64 = 0.03;
const FAILED_ERROR: f64 = 0.07;

/// The state of the optimisation of the tones.
pub(super) struct Shaper<'a> {
    pub trap: &'a Trap<'a>,
    pub choice: &'a PatternChoice,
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
    /// The error under drift, divided by [`DRIFT_GOAL`]. It is 0 if longer pulses are not expected
    /// to meet that goal.
    pub drift_excess: f64,
    /// The cost of each mode's `dφ/dω` in each pulse.
    heating_weights: Vec<f64>,
    /// The infidelity from heating and from the stated drift, after the latest round.
    pub heating_loss: f64,
    pub drift_loss: f64,
    /// The unit in which the envelope's power is measured.
    scale: f64,
}

/// The relative error of the couplings under drift if nothing corrects it. It is about the number
/// of cycles by which a mode slips during one pulse.
fn uncorrected_drift(trap: &Trap<'_>, duration_s: f64) -> f64 {
    DRIFT_RANGE * trap.device.noise.mode_error_hz.abs() * duration_s
}

impl<'a> Shaper<'a> {
    /// Starts from weak random tones, in pulses of about this length.
    pub fn new(
        trap: &'a Trap<'a>,
        choice: &'a PatternChoice,
        duration_s: f64,
        seed: u64,
    ) -> Result<Self> {
        let comb = Comb::new(trap, duration_s)?;
        let (count, mut rng) = (choice.patterns.len(), stream(seed, 1));
        let none_idle = vec![false; trap.pairs.len()];
        let fit = Fit::new(trap, &none_idle, comb.duration_s)?;
        let mut whitening = fit.inverse(&choice.patterns, 1e-7)?;
        let squared_phases = choice.angles.dot(&(&whitening * &choice.angles));
        whitening /= squared_phases;
        let distances: Vec<f64> =
            comb.harmonics.iter().map(|&it| comb.distance(trap, it)).collect();
        let mut pulses = DMatrix::from_fn(count, 2 * comb.len(), |_, column| {
            rng.random_range(-1.0..1.0) / (1.0 + distances[column % comb.len()])
        });
        comb.close(&mut pulses);
        // Tones two harmonics from the modes would need this power.
        let scale = 4.0 * TAU * fit.phase_sum_s2(squared_phases, count) / comb.duration_s.powi(2);
        pulses *= 0.3 * (scale * count as f64 / pulses.norm_squared()).sqrt();
        let uncorrected_drift = uncorrected_drift(trap, comb.duration_s);
        Ok(Self {
            trap,
            choice,
            model: Model::new(trap, comb, count, 2.0),
            pulses,
            signs: pair_signs(trap, &choice.patterns),
            angles: &choice.angles,
            whitening,
            shift: DVector::zeros(trap.pairs.len()),
            drift_weight: uncorrected_drift.powi(-2).min(300.0),
            drift_excess: 0.0,
            heating_weights: vec![0.0; trap.modes()],
            heating_loss: 0.0,
            drift_loss: 0.0,
            scale,
        })
    }

    /// Starts from other pulses instead, given the tones and the length of each.
    pub fn start_from(&mut self, others: &[(&[BeatTone], f64)]) {
        self.pulses = self.model.comb.nearest_to(others);
        self.scale = self.model.comb.peak(&self.pulses).powi(2);
    }

    pub fn duration_s(&self) -> f64 {
        self.model.comb.duration_s
    }

    /// Changes the pulses' length, and samples them finely enough for a [`Moment`] of these `squarings`.
    pub fn resize(&mut self, duration_s: f64, squarings: u32) -> Result<()> {
        let comb = Comb::new(self.trap, duration_s)?;
        self.pulses = comb.resample(&self.model.comb, &self.pulses);
        let oversampling = match squarings {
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
        let unflipped = product(&self.trap.strips[0], &phases, Part::Whole);
        self.signs.component_mul(&unflipped).column_sum()
    }

    /// The transpose of [`Self::couplings`]: by pulse and mode, the slopes of `Σ weights·couplings`.
    pub fn slopes(&self, weights: &DVector<f64>) -> DMatrix<f64> {
        let signed = Strips::whole_transposed(&rows_scaled(&self.signs, weights.as_slice()));
        product(&signed, &self.trap.strips[1], Part::Whole)
    }

    /// The factor that turns a derivative of the angles into its term in [`Self::error`].
    fn factor(&self, order: usize) -> f64 {
        let drift = TAU * DRIFT_RANGE * self.trap.device.noise.mode_error_hz.abs();
        let norm = self.angles.norm();
        [1.0, drift / norm, drift * drift / (2.0 * norm)][order]
    }

    /// The error of the angles for order 0. The higher orders are the terms of their Taylor series in the drift, relative
    /// to the angles' norm.
    fn error(&self, phases: &DMatrix<f64>, order: usize) -> DVector<f64> {
        match self.factor(order) {
            0.0 => DVector::zeros(self.angles.nrows()),
            _ if order == 0 => self.couplings(phases, 0) - self.angles,
            factor => self.couplings(phases, order) * factor,
        }
    }

    /// The penalty on the error of one order, and its slopes by pulse and mode.
    fn penalty(&self, phases: &DMatrix<f64>, order: usize) -> (f64, DMatrix<f64>) {
        let mut error = self.error(phases, order);
        let weighted = match order {
            0 => {
                error += &self.shift;
                DVector::from_vec(times_vector(&self.whitening, error.as_slice())) * ANGLE_PENALTY
            }
            _ => &error * self.drift_weight,
        };
        (error.dot(&weighted), self.slopes(&(weighted * (2.0 * self.factor(order)))))
    }

    /// `Σ weight·dφ/dω` over pulses and modes.
    fn heating_cost(&self, phases: &DMatrix<f64>, weights: &[f64]) -> f64 {
        let slopes = phases.columns(self.trap.modes(), self.trap.modes());
        slopes.column_iter().zip(weights).map(|(slopes, weight)| weight * slopes.sum()).sum()
    }

    fn cost(&mut self, pulses: &DMatrix<f64>, squarings: u32) -> (f64, DMatrix<f64>) {
        let modes = self.trap.modes();
        let phases = self.model.phases(pulses);
        let moment = Moment { squarings, scale: self.scale };
        let orders = if self.factor(1) == 0.0 { 1 } else { ORDERS };
        let (penalties, mean) = parallel::join(
            || parallel::indices(orders, |order| self.penalty(&phases, order)),
            || self.model.moment(moment),
        );
        let mut slopes = DMatrix::zeros(pulses.nrows(), ORDERS * modes);
        let mut cost = self.heating_cost(&phases, &self.heating_weights);
        for (order, (penalty, by_mode)) in penalties.into_iter().enumerate() {
            cost += penalty;
            slopes.columns_mut(order * modes, modes).copy_from(&by_mode);
        }
        for (mode, weight) in self.heating_weights.iter().enumerate() {
            column_mut(&mut slopes, modes + mode).iter_mut().for_each(|it| *it += weight);
        }
        let power = portable::powf(mean, 1.0 / moment.order());
        let weight = power / (mean * moment.order());
        let mut gradient = self.model.gradient(&slopes, moment, weight);
        let weakest = MIN_POWER * self.scale;
        for (pulse, mut slopes) in pulses.row_iter().zip(gradient.row_iter_mut()) {
            let shortfall = 1.0 - pulse.norm_squared() / weakest;
            if shortfall > 0.0 {
                cost += 2.0 * MIN_POWER * shortfall * shortfall;
                slopes -= pulse * (8.0 * MIN_POWER * shortfall / weakest);
            }
        }
        (cost + power, gradient)
    }

    /// Updates the weights of the drift and heating penalties from the current pulses.
    fn update_penalties(&mut self, phases: &DMatrix<f64>, drift: f64) {
        let raised = self.drift_weight * (drift / DRIFT_GOAL).clamp(0.7, 1.5);
        // If the goal is out of reach, the drift penalty must not outweigh the power.
        let most = (0.5 / (drift * drift).max(1e-5)).max(0.7 * self.drift_weight);
        self.drift_weight = raised.min(most).max(1e-3 * most.min(1.0));
        self.drift_loss = (drift / DRIFT_RANGE).powi(2) * self.angles.norm_squared();
        let is_near = uncorrected_drift(self.trap, self.duration_s()) < 7.0 * DRIFT_GOAL;
        self.drift_excess = if is_near { drift / DRIFT_GOAL } else { 0.0 };
        // The pulses' length grows as the square root of the power, and dephasing grows with the
        // length.
        let Trap { device, ions, .. } = *self.trap;
        let loss = |mode: &Mode| match mode.offset_hz {
            0.0 => device.noise.heating * (0..ions).map(|it| mode.g.get(it).powi(2)).sum::<f64>(),
            _ => 0.0,
        };
        let losses: Vec<f64> = device.coupling.modes.iter().map(loss).collect();
        let dephased = self.trap.dephasing_rate() * phases.nrows() as f64 * self.duration_s();
        self.heating_loss = self.heating_cost(phases, &losses);
        // Pulses below full scale use their spare power to make the loops smaller.
        let price = 2.0 / (dephased + 2.0 * self.heating_loss) / self.scale.clamp(0.3, 1.0);
        self.heating_weights = losses.iter().map(|loss| price * loss).collect();
    }

    /// Runs one stage at a fixed length, with about `rounds` updates of the Lagrange multipliers, or
    /// more if the errors stay high. Returns the power as estimated from the [`Moment`],
    /// or `None` if the pulses are too short to give two close modes the phases that they need.
    pub fn run(&mut self, squarings: u32, rounds: usize) -> Option<f64> {
        let (mut descent, mut error_norm) = (Lbfgs::default(), f64::INFINITY);
        let effort = self.trap.effort;
        for round in 1..=effort.patience * rounds {
            let mut pulses = std::mem::replace(&mut self.pulses, DMatrix::zeros(0, 0));
            descent.descend(&mut pulses, effort.steps, |pulses| self.cost(pulses, squarings));
            self.pulses = pulses;
            let phases = self.model.phases(&self.pulses);
            let [error, slope, curvature] = [0, 1, 2].map(|order| self.error(&phases, order));
            let whitened = times_vector(&self.whitening, error.as_slice());
            error_norm = dot(error.as_slice(), &whitened).abs().sqrt();
            self.shift += &error;
            let worse_drift = (&curvature + &slope).norm().max((curvature - slope).norm());
            let weight = self.drift_weight;
            self.update_penalties(&phases, worse_drift);
            if round + effort.skipped_rounds >= rounds
                && error_norm < CONVERGED_ERROR
                && self.drift_weight < 1.06 * weight
            {
                break;
            }
        }
        let moment = Moment { squarings, scale: self.scale };
        let power = self.scale * portable::powf(self.model.moment(moment), 1.0 / moment.order());
        self.scale = power;
        (error_norm < FAILED_ERROR).then_some(power)
    }
}
