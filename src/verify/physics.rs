//! The angles that the controls give: `θ_ij = Σ_term strength_term · shape_term(i, j)`.
//!
//! A static coupling has one term, and a drive on modes has one for each mode.

use std::f64::consts::TAU;

use crate::device::Device;
use crate::schedule::{IsingPulse, Schedule, Ticks};

pub(super) struct Physics<'a> {
    device: &'a Device,
    pub terms: usize,
    /// The mean over pairs of the product of two terms' shapes.
    overlaps: Vec<f64>,
}

impl<'a> Physics<'a> {
    pub fn new(schedule: &'a Schedule) -> Self {
        let device = &schedule.device;
        let terms = device.coupling.modes.len().max(1);
        let mut physics = Self { device, terms, overlaps: vec![0.0; terms * terms] };
        let n = if device.coupling.is_uniform() { 2 } else { schedule.ions.len() };
        let pairs = (n * (n - 1) / 2) as f64;
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let shapes: Vec<f64> = (0..terms).map(|term| physics.shape(term, i, j)).collect();
            for (index, overlap) in physics.overlaps.iter_mut().enumerate() {
                *overlap += shapes[index / terms] * shapes[index % terms] / pairs;
            }
        }
        physics
    }

    pub fn is_uniform(&self) -> bool {
        self.device.coupling.is_uniform()
    }

    pub fn shape(&self, term: usize, i: usize, j: usize) -> f64 {
        match &self.device.coupling.rate {
            Some(rate) => rate.get(i, j),
            None => {
                self.device.coupling.modes[term].g.get(i)
                    * self.device.coupling.modes[term].g.get(j)
            }
        }
    }

    pub fn strengths(&self, pulse: &IsingPulse, ticks: Ticks) -> Vec<f64> {
        let t = ticks.0 as f64 * self.device.tick_s;
        let power = pulse.amplitude.powi(2);
        let Some(detuning_hz) = pulse.detuning_hz else {
            return vec![pulse.sign.value() * power * t];
        };
        let area = |offset_hz: f64| match TAU * (pulse.sign.value() * detuning_hz - offset_hz) * t {
            turn if turn.abs() < 1e-3 => t * t * turn / 12.0 * (1.0 - turn * turn / 20.0),
            turn => t * t * (turn - turn.sin()) / (2.0 * turn * turn),
        };
        self.device.coupling.modes.iter().map(|mode| power * area(mode.offset_hz)).collect()
    }

    pub fn angle(&self, strengths: &[f64], i: usize, j: usize) -> f64 {
        strengths.iter().enumerate().map(|(term, strength)| strength * self.shape(term, i, j)).sum()
    }

    /// The root mean square of θ_ij over the pairs.
    pub fn typical_angle(&self, strengths: &[f64]) -> f64 {
        let products = self.overlaps.iter().enumerate();
        products
            .map(|(index, overlap)| {
                overlap * strengths[index / self.terms] * strengths[index % self.terms]
            })
            .sum::<f64>()
            .sqrt()
    }
}
