//! The couplings of one pulse at each detuning, and the detuning at which they are nearest to a graph.

use std::f64::consts::TAU;

use super::hardware::Hardware;
use crate::device::{Device, LaserSigns};
use crate::physics::pulse::Response;
use crate::schedule::BeatTone;
use crate::synth::Matrix;

/// The detunings that are tried on each side of the centre-of-mass mode, in equal ratios.
const GRID_STEPS: i32 = 48;
/// The best of those is refined this often, each time on a grid of half the spacing.
const REFINEMENTS: i32 = 24;
/// Another detuning must lower the coupling error by this much to count as better.
const LEAST_GAIN: f64 = 1e-9;

/// J in rad/s of a long pulse at full amplitude, on a device with modes. The detuning has the laser's sign.
pub(crate) fn steady_couplings(device: &Device, ions: usize, detuning_hz: f64) -> Matrix {
    let response = Response::new(device, ions);
    let (shares, modes) =
        (response.shares(&[BeatTone::from((detuning_hz, 1.0, 0.0))]), &device.coupling.modes);
    let beat = TAU * (device.coupling.com_hz.unwrap_or(0.0) + detuning_hz);
    let mut couplings = Matrix::zeros(ions, ions);
    for (mode, omega) in modes.iter().zip(response.omegas()) {
        let of_sum = if device.has_carrier() { (beat + omega).recip() } else { 0.0 };
        let force = |ion: usize, _| mode.g.get(ion) * shares.get(ion).unwrap_or(&1.0);
        let forces = nalgebra::DVector::from_fn(ions, force);
        couplings.ger((mode.delta(detuning_hz).recip() - of_sum) / 2.0, &forces, &forces, 1.0);
    }
    couplings.fill_diagonal(0.0);
    couplings
}

/// The multiple of `given` that is nearest to `wanted`, and the relative error that it leaves. The multiple
/// is not negative.
pub(crate) fn nearest_multiple(wanted: &Matrix, given: &Matrix) -> (f64, f64) {
    let scale = (wanted.dot(given) / given.norm_squared()).max(0.0);
    (scale, (wanted - given * scale).norm() / wanted.norm())
}

/// Whether the device can drive at this detuning, clear of every mode.
pub(crate) fn is_allowed(hardware: Hardware<'_>, detuning_hz: f64) -> bool {
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    let has_sign = match hardware.controls.laser_sign {
        LaserSigns::Both => true,
        LaserSigns::Positive => detuning_hz > 0.0,
        LaserSigns::Negative => detuning_hz < 0.0,
    };
    let mut modes = hardware.device.coupling.modes.iter();
    has_sign
        && detuning_hz.abs() <= max_hz * (1.0 + 1e-12)
        && modes.all(|mode| (detuning_hz - mode.offset_hz).abs() >= min_hz * (1.0 - 1e-9))
}

/// A detuning, and how its couplings fit a graph.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DetuningFit {
    pub detuning_hz: f64,
    /// The seconds at full amplitude that come nearest to the graph's weights as angles.
    pub length_s: f64,
    pub error: f64,
}

/// The fits at a grid of detunings and at the best one, which comes first.
pub(crate) fn fits(hardware: Hardware<'_>, wanted: &Matrix) -> Vec<DetuningFit> {
    let fit = |hz: f64| {
        let detuning_hz =
            hardware.controls.frequency_step_hz.map_or(hz, |step| (hz / step).round() * step);
        is_allowed(hardware, detuning_hz).then(|| {
            let given = steady_couplings(hardware.device, hardware.ions, detuning_hz);
            let (length_s, error) = nearest_multiple(wanted, &given);
            DetuningFit { detuning_hz, length_s, error }
        })
    };
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    let ratio = |steps: f64| libm::pow(max_hz / min_hz, steps / f64::from(GRID_STEPS));
    let grid = (0..=GRID_STEPS)
        .flat_map(|step| [1.0, -1.0].map(|sign| sign * max_hz / ratio(f64::from(step))));
    let mut all = Vec::from_iter(grid.filter_map(fit));
    let better = |best: DetuningFit, next: DetuningFit| {
        if next.error < best.error - LEAST_GAIN { next } else { best }
    };
    let Some(mut best) = all.iter().copied().reduce(better) else { return all };
    for round in 1..=REFINEMENTS {
        let around = [-1.0, 1.0].map(|way| best.detuning_hz * ratio(way * 0.5f64.powi(round)));
        best = around.into_iter().filter_map(fit).fold(best, better);
    }
    all.insert(0, best);
    all
}
