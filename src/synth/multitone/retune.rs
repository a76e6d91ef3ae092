//! New tones for stored patterns, after the device has been calibrated again. The search starts from the stored tones.

use nalgebra::DVector;

use super::design::{pulses, rounded_spectra};
use super::fit::{Fit, MIN_RIDGE};
use super::length::LengthSearch;
use super::patterns::{EXACT_FIT, PatternChoice};
use super::request::{Request, TonePulse};
use super::shape::Shaper;
use super::trap::Trap;
use crate::device::Device;
use crate::schedule::{BeatTone, Ticks};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::support::random::DEFAULT_SEED;
use crate::synth::{Goal, Matrix};

/// The ridge parameter if the patterns can no longer give the angles. It keeps the pulses from growing much for a small gain.
const RIDGE: f64 = 1e-5;

pub(crate) struct StoredPulse<'a> {
    /// ±1 for each ion.
    pub spins: &'a [f64],
    /// Their detunings are taken from the new centre-of-mass mode.
    pub tones: &'a [BeatTone],
    pub ticks: Ticks,
}

/// Pulses in the same patterns that give `angles`, by pair of ions, or come as near to them as those patterns can.
pub(crate) fn retune(
    device: &Device,
    angles: &DVector<f64>,
    stored: &[StoredPulse<'_>],
    monitor: &Monitor,
) -> Result<Vec<TonePulse>> {
    let ions = stored[0].spins.len();
    let (trap, duration_s) = (Trap::new(device, ions)?, stored[0].ticks.seconds(device.tick_s));
    let (patterns, none_idle) =
        (Vec::from_iter(stored.iter().map(|it| it.spins.to_vec())), vec![false; angles.len()]);
    let fit = Fit::new(&trap, &none_idle, duration_s)?;
    let angles = match fit.solve(&patterns, angles, MIN_RIDGE)?.error <= 10.0 * EXACT_FIT {
        true => angles.clone(),
        false => fit.solve(&patterns, angles, RIDGE)?.angles,
    };
    let choice = PatternChoice { patterns, angles, duration_s, flips_s: 0.0, meets_goal: true };
    let (goal, seed, angles) = (Goal::EXACT, DEFAULT_SEED, &Matrix::zeros(0, 0));
    let request = Request {
        device,
        exact_device: None,
        ions,
        angles,
        idle_ions: &[],
        goal,
        echo: false,
        seed,
        monitor,
    };
    let mut shaper = Shaper::new(&trap, &choice, duration_s, seed)?;
    shaper.start_from(&Vec::from_iter(
        stored.iter().map(|it| (it.tones, it.ticks.seconds(device.tick_s))),
    ));
    let (mut shaper, _) = LengthSearch::resume(&request, shaper)?;
    let spectra = rounded_spectra(&mut shaper);
    Ok(pulses(&mut shaper, spectra))
}
