//! Which devices the estimate describes exactly, and which noise keys it leaves out.

use crate::device::{Axis, Device, Noise};

/// Notes on noise keys that are set, but count for nothing in the compiler's predictions.
pub(crate) fn omissions(device: &Device) -> Vec<String> {
    let noise = &device.noise;
    let overridden =
        noise.ion_keys().into_iter().filter(|(_, common, each)| *common != 0.0 && each.is_some());
    let mut notes: Vec<String> = overridden
        .map(|(key, ..)| format!("noise.{key} has no effect: noise.per_ion.{key} replaces it"))
        .collect();
    let of_modes = [("mode_error_hz", noise.mode_error_hz), ("heating", noise.heating)];
    for (key, _) in of_modes.into_iter().filter(|it| it.1 != 0.0 && !device.has_carrier()) {
        notes.push(match device.coupling.is_static() {
            true => format!("noise.{key} has no effect on a static coupling"),
            false => format!(
                "the prediction leaves out noise.{key}; option `engine=motion` of `simulate` models it"
            ),
        });
    }
    let systematic = [noise.over_rotation, noise.crosstalk, noise.stark_shift_hz];
    if device.is_spin_only() && systematic != [0.0; 3] {
        notes.push(
            "systematic errors are cancelled only for a target with `format: ionweave.target/2`"
                .into(),
        );
    }
    notes
}

/// Whether the only possible error is that of the couplings.
pub(crate) fn is_noiseless(device: &Device) -> bool {
    // Ramped pulses close the loops of all modes, and square ones only that of one mode.
    let closes_loops = device.has_carrier() || device.coupling.modes.len() <= 1;
    device.noise == Noise::default() && closes_loops && !has_finite_flips(device)
}

fn has_finite_flips(device: &Device) -> bool {
    let takes_time = device.controls.as_ref().is_some_and(|it| it.addressed_pi_s > 0.0);
    device.couples_during_rotations() && takes_time
}

/// Whether the forecast for one block is exact, so that a simulation would add nothing.
pub(crate) fn is_exact(device: &Device) -> bool {
    let only_rayleigh = Noise { rayleigh: device.noise.rayleigh, ..Noise::default() };
    let is_along_the_axis = device.axis == Axis::Z || device.noise.rayleigh == 0.0;
    device.noise == only_rayleigh && is_along_the_axis && !has_finite_flips(device)
}
