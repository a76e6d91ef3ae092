//! The combinations of a coupling and its controls that the compiler can drive.

use super::axis::Axis;
use super::controls::{AmplitudeControl, Controls, LaserSigns};
use super::resolved::{Coupling, Device};

/// Names the first rule that the device breaks, given that each of its values is valid on its own.
pub(super) fn check(device: &Device, controls: &Controls) -> Result<(), String> {
    let Coupling { modes, always_on, com_hz, .. } = &device.coupling;
    let fixed = controls.amplitude == AmplitudeControl::Fixed;
    let range = [controls.detuning_min_hz, controls.detuning_max_hz];
    let is_square = !modes.is_empty() && device.is_spin_only();
    let is_ramped = controls.ramp_s.is_some_and(|ramp_s| ramp_s > 0.0);
    let has_tones = controls.max_tones.is_some_and(|tones| tones > 1);
    let rules = [
        (is_square && is_ramped, "controls.ramp_s needs `format: ionweave.target/2`"),
        (is_square && has_tones, "controls.max_tones needs `format: ionweave.target/2`"),
        (modes.is_empty() && is_ramped, "controls.ramp_s has no meaning for a static coupling"),
        (modes.is_empty() && has_tones, "controls.max_tones has no meaning for a static coupling"),
        (
            fixed && controls.amplitude_step.is_some(),
            "controls.amplitude_step has no meaning at a fixed amplitude",
        ),
        (
            modes.is_empty() && (range != [None, None] || controls.frequency_step_hz.is_some()),
            "controls of the detuning have no meaning for a static coupling",
        ),
        (
            !modes.is_empty() && range.contains(&None),
            "controls needs detuning_min_hz and detuning_max_hz to drive a mode",
        ),
        (
            !modes.is_empty() && fixed,
            "controls.amplitude must be variable to trim a closed loop to its angle",
        ),
        (
            !modes.is_empty() && modes.iter().all(|mode| mode.offset_hz != 0.0),
            "coupling.modes needs the centre-of-mass mode, with offset_hz 0",
        ),
        (
            com_hz.zip(controls.detuning_max_hz).is_some_and(|(com_hz, most_hz)| com_hz <= most_hz),
            "coupling.com_hz must lie above controls.detuning_max_hz; both are in Hz",
        ),
        (*always_on && !fixed, "controls.amplitude must be fixed for a coupling that is always on"),
        (
            *always_on && controls.laser_sign != LaserSigns::Positive,
            "controls.laser_sign must be positive for a coupling that is always on",
        ),
        (*always_on && device.axis != Axis::Z, "axis must be z for a coupling that is always on"),
        (
            *always_on
                && !controls.addressed_axes.is_empty()
                && (controls.addressed_at_once.is_some()
                    || controls.addressed_axes.iter().all(|&axis| axis == Axis::Z)),
            "controls must flip any number of ions at once, about x or y, for a coupling that is always on",
        ),
    ];
    rules.iter().find(|(broken, _)| *broken).map_or(Ok(()), |(_, rule)| Err((*rule).to_owned()))
}
