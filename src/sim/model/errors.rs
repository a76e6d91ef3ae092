//! Which errors a simulation counts, and how accurately.

use crate::device::{Axis, Device, Noise};
use crate::physics::turn::Turn;

/// How to count the coherent errors that turn ions off the Ising axis within a cost block.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Each is applied to the state when it happens, which takes a pass over the state.
    Exact,
    /// They become a loss of contrast at readout, so that a block stays one diagonal operator.
    Estimated,
}

/// How to count the motional modes and the carrier.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Modes {
    Ignored,
    /// Open loops and heating become a loss of contrast.
    Estimated,
    /// The modes are traced out at the end of each block.
    Traced,
    /// The engine integrates the laser tones itself, and needs no coupling angles.
    Integrated,
}

impl Modes {
    /// Whether the loops in phase space and the carrier are worked out from their formulas.
    pub fn uses_formulas(self) -> bool {
        match self {
            Self::Estimated | Self::Traced => true,
            Self::Ignored | Self::Integrated => false,
        }
    }

    /// Whether the modes are part of the simulated state.
    pub fn are_simulated(self) -> bool {
        match self {
            Self::Traced | Self::Integrated => true,
            Self::Ignored | Self::Estimated => false,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Model {
    /// The noise to simulate, in place of the device's own.
    pub noise: Noise,
    pub modes: Modes,
    /// None means exact if that is fast enough, and estimated otherwise.
    pub detail: Option<Detail>,
    pub from_plus: bool,
    /// Perfect rotations that follow the schedule, so that the ions are read along other axes than z.
    pub before_readout: Vec<Turn<'static>>,
    /// Tells the user what is left out.
    pub notes: Vec<String>,
}

impl Model {
    /// The model of an engine that simulates the spins alone.
    pub fn of_spins(device: &Device, noise: &Noise) -> Self {
        Self::new(
            device,
            noise,
            if device.has_carrier() { Modes::Estimated } else { Modes::Ignored },
        )
    }

    pub fn new(device: &Device, noise: &Noise, modes: Modes) -> Self {
        let (noise, notes) = (noise.clone(), Vec::new());
        let mut model = Self {
            noise,
            modes,
            detail: None,
            from_plus: false,
            before_readout: Vec::new(),
            notes,
        };
        let clear = |key, value: &mut f64| (std::mem::take(value) != 0.0).then_some(key);
        if modes == Modes::Ignored {
            let keys = [
                clear("mean_phonons", &mut model.noise.mean_phonons),
                clear("mode_error_hz", &mut model.noise.mode_error_hz),
                clear("heating", &mut model.noise.heating),
            ];
            let reason = match device.has_carrier() {
                true => "`statevector` has no modes, and option `engine=auto` counts them",
                false => "only option `engine=motion` models the modes",
            };
            model.note_left_out(&keys, reason);
        }
        if device.coupling.always_on {
            let key = clear("stark_shift_hz", &mut model.noise.stark_shift_hz);
            model.note_left_out(&[key], "a coupling that is always on has no global drive");
        }
        model
    }

    /// Adds a note that names these noise keys, if there are any.
    pub fn note_left_out(&mut self, keys: &[Option<&str>], reason: &str) {
        let keys: Vec<&str> = keys.iter().flatten().copied().collect();
        if !keys.is_empty() {
            self.notes.push(format!("noise.{} left out: {reason}", keys.join(", noise.")));
        }
    }

    /// The names of the errors to which the [`Detail`] applies.
    pub fn coherent_errors(&self, device: &Device) -> Vec<&'static str> {
        let (noise, transverse) = (&self.noise, device.axis == Axis::X);
        let errors = [
            (noise.over_rotation != 0.0, "noise.over_rotation"),
            (noise.crosstalk != 0.0, "noise.crosstalk"),
            (transverse && noise.stark_shift_hz != 0.0, "noise.stark_shift_hz"),
            (transverse && device.has_carrier() && self.modes.uses_formulas(), "the carrier"),
            (device.couples_during_rotations(), "the coupling during flips"),
        ];
        errors.into_iter().filter_map(|(is_present, name)| is_present.then_some(name)).collect()
    }
}
