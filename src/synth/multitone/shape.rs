//! The tones that give the angles with the lowest envelope, at the length where that is full scale.
//!
//! The cost is a high moment of the envelope, plus prices for drift and heating. The angles are held by
//! an augmented Lagrangian, whitened so that the couplings that are hard to reach count as much as
//! the others. From stage to stage the moment rises towards the peak, and the length follows it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::comb::Comb;
use super::fit::{Fit, pair_signs, rows_scaled, signed_sum};
use super::lbfgs::Lbfgs;
use super::model::{Model, Moment, ORDERS};
use super::patterns::Choice;
use super::trap::Trap;
use crate::support::error::Result;
use crate::support::linalg::{Part, Strips, column_mut, product, times_vector, transpose_times};
use crate::support::random::stream;

/// The couplings are guarded over this many times `noise.mode_error_hz`.
const DRIFT_RANGE: f64 = 3.0;
/// The relative error of the couplings that is good enough over that range.
const DRIFT_GOAL: f64 = 0.012;
/// The weight of the angles' squared error against the envelope's power.
const STIFFNESS: f64 = 10.0;

/// One run of the optimiser at a fixed length.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// Of the envelope's moment, as in [`Moment`].
    pub squarings: u32,
    /// The updates of the multipliers.
    pub rounds: usize,
}

/// The pulses of a design while they are being found.
pub(super) struct Shaper<'a> {
    pub trap: &'a Trap<'a>,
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
    /// The cost of each mode's `dφ/dω` in each pulse.
    heating_weights: Vec<f64>,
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

impl<'a> Shaper<'a> {
    /// Starts from weak random tones.
    pub fn new(trap: &'a Trap<'a>, choice: &'a Choice, seed: u64) -> Result<Self> {
        let comb = Comb::new(trap, choice.duration_s)?;
        let (count, mut rng) = (choice.walk.len(), stream(seed, 1));
        let none_idle = vec![false; trap.pairs.len()];
        let fit = Fit::new(trap, &none_idle, comb.duration_s)?;
        let mut whitening = fit.inverse(&choice.walk, 1e-7)?;
        let squared_phases = choice.angles.dot(&(&whitening * &choice.angles));
        whitening /= squared_phases;
        let mut pulses = DMatrix::from_fn(count, 2 * comb.len(), |_, column| {
            let distance = comb.distance(trap, comb.harmonics[column % comb.len()]);
            rng.random_range(-1.0..1.0) / (1.0 + distance)
        });
        comb.close(&mut pulses);
        // Tones two harmonics from the modes would need this power.
        let phases_s2 = (trap.modes() as f64 * squared_phases / count as f64).sqrt() * fit.unit_s2;
        let scale = 4.0 * TAU * phases_s2 / comb.duration_s.powi(2);
        pulses *= 0.3 * (scale * count as f64 / pulses.norm_squared()).sqrt();
        Ok(Self {
            trap,
            model: Model::new(trap, comb, count, 2.0),
            pulses,
            signs: pair_signs(trap, &choice.walk),
            angles: &choice.angles,
            whitening,
            shift: DVector::zeros(trap.pairs.len()),
            drift_weight: 100.0,
            heating_weights: vec![0.0; trap.modes()],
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
        let oversampling = if stage.squarings < 4 { 2.0 } else { 3.5 };
        self.model = Model::new(self.trap, comb, self.pulses.nrows(), oversampling);
        Ok(())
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
        let power = mean.powf(1.0 / moment.order());
        let weight = power / (mean * moment.order());
        (cost + power, self.model.gradient(&slopes, moment, weight))
    }

    /// Sets the prices of drift and heating from how the pulses stand.
    fn reprice(&mut self, phases: &DMatrix<f64>, drift: f64) {
        let raised = self.drift_weight * (drift / DRIFT_GOAL).clamp(0.7, 1.5);
        // A goal out of reach may not cost more than the power itself.
        self.drift_weight = raised.clamp(1.0, 1.0 + 0.5 / (drift * drift).max(1e-5));
        // The pulses' length goes with the root of the power, and dephasing with the length.
        let Trap { device, ions, .. } = *self.trap;
        let loss = |mode: &crate::device::Mode| match mode.offset_hz {
            0.0 => device.noise.heating * (0..ions).map(|it| mode.g.get(it).powi(2)).sum::<f64>(),
            _ => 0.0,
        };
        let losses: Vec<f64> = device.coupling.modes.iter().map(loss).collect();
        let dephased = self.trap.dephasing_rate() * phases.nrows() as f64 * self.duration_s();
        let total = dephased + 2.0 * self.heat(phases, &losses) + f64::MIN_POSITIVE;
        self.heating_weights = losses.iter().map(|loss| 2.0 * loss / total).collect();
    }

    /// Runs a stage, and returns the power that the envelope's moment stands for.
    pub fn run(&mut self, stage: Stage) -> f64 {
        let mut descent = Lbfgs::default();
        for _ in 0..stage.rounds {
            let mut pulses = std::mem::replace(&mut self.pulses, DMatrix::zeros(0, 0));
            descent.descend(&mut pulses, 30, |pulses| self.cost(pulses, stage.squarings));
            self.pulses = pulses;
            let phases = self.model.phases(&self.pulses);
            let errors = self.errors(&phases);
            self.shift += &errors.by_order[0];
            self.reprice(&phases, errors.drift());
        }
        let moment = Moment { squarings: stage.squarings, scale: self.scale };
        let power = self.scale * self.model.moment(moment).powf(1.0 / moment.order());
        self.scale = power;
        power
    }
}
