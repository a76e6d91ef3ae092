//! Choosing which centre-of-mass mode to drive, where the beams reach two families of modes.

use super::controls::{Controls, LaserSigns};
use super::measured::evenness;
use super::resolved::{Coupling, Mode};

/// A mode is the centre-of-mass mode of a family if it moves the ions this nearly as alike as the most even mode.
const NEARLY_AS_EVEN: f64 = 0.9;
/// The detunings that are tried on each side.
const STEPS: usize = 64;
/// Another family is driven only if it is this many times as useful.
const CLEARLY_BETTER: f64 = 2.0;

/// The share of the detuning range around a mode that is clear of all modes, on the worse of the sides that are used.
fn clear_share(modes: &[Mode], driven: &Mode, controls: &Controls) -> f64 {
    let [min_hz, max_hz] =
        [controls.detuning_min_hz, controls.detuning_max_hz].map(|it| it.unwrap_or(0.0));
    let on_side = |sign: f64| {
        let is_clear = |step: &usize| {
            let hz = driven.offset_hz
                + sign * (min_hz + (max_hz - min_hz) * *step as f64 / STEPS as f64);
            modes.iter().all(|mode| (hz - mode.offset_hz).abs() >= min_hz * (1.0 - 1e-9))
        };
        (0..=STEPS).filter(is_clear).count() as f64 / STEPS as f64
    };
    match controls.laser_sign {
        LaserSigns::Positive => on_side(1.0),
        LaserSigns::Negative => on_side(-1.0),
        LaserSigns::Both => on_side(1.0).min(on_side(-1.0)),
    }
}

/// Counts the detunings from another family's centre-of-mass mode, if that one is stronger or has more room beside it.
pub(super) fn drive_the_best(coupling: &mut Coupling, controls: &Controls, ions: usize) {
    let modes = &coupling.modes;
    let even = |mode: &Mode| evenness(&Vec::from_iter(mode.g.values(ions)));
    let least_even = NEARLY_AS_EVEN * modes.iter().map(even).fold(0.0, f64::max);
    let usefulness = |mode: &Mode| {
        let strength: f64 = mode.g.values(ions).map(|g| g * g).sum();
        let preference = if mode.offset_hz == 0.0 { CLEARLY_BETTER } else { 1.0 };
        (preference * strength * clear_share(modes, mode, controls), mode.offset_hz)
    };
    let candidates = modes.iter().filter(|mode| even(mode) >= least_even).map(usefulness);
    let best = candidates.filter(|it| it.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
    let shift_hz = best.map_or(0.0, |it| it.1);
    coupling.modes.iter_mut().for_each(|mode| mode.offset_hz -= shift_hz);
    coupling.com_hz = coupling.com_hz.map(|hz| hz + shift_hz);
}
