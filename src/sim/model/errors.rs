//! Which errors a simulation counts, and how closely.

use crate::device::{Device, Noise};
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::sim::options::{Engine, SimulateOptions};
use crate::support::error::{Error, Result};

/// How the coherent errors that turn ions off the Ising axis within a cost block are counted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// As they happen. Each then takes a pass over the state.
    Exact,
    /// As a loss of contrast, so that a block is still one diagonal.
    Estimated,
}

/// How the modes and the carrier are counted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Modes {
    Ignored,
    /// Open loops and heating are a loss of contrast.
    Estimated,
    /// They are traced out at the end of each block.
    Traced,
    /// The engine plays the tones itself, and needs no angles.
    Played,
}

#[derive(Clone)]
pub(crate) struct Model {
    /// It replaces the device's own.
    pub noise: Noise,
    pub modes: Modes,
    /// None leaves the choice to the cost.
    pub detail: Option<Detail>,
    pub from_plus: bool,
    /// The ions are read along x instead of z.
    pub reads_x: bool,
}

impl Model {
    /// What `engine` counts of `noise`, with notes on what it leaves out.
    pub fn new(device: &Device, noise: &Noise, engine: Engine) -> (Self, Vec<String>) {
        let has_lasers = device.has_carrier();
        let modes = match engine {
            Engine::Laser => Modes::Played,
            Engine::Motion => Modes::Traced,
            Engine::Statevector => Modes::Ignored,
            _ if has_lasers => Modes::Estimated,
            _ => Modes::Ignored,
        };
        let (mut noise, mut notes) = (noise.clone(), Vec::new());
        let mut leave_out = |keys: Vec<&str>, reason: &str| {
            if !keys.is_empty() {
                notes.push(format!("noise.{} left out: {reason}", keys.join(", noise.")));
            }
        };
        let take =
            |(key, value): (&'static str, &mut f64)| (std::mem::take(value) != 0.0).then_some(key);
        if modes == Modes::Ignored {
            let Noise { mean_phonons, mode_error_hz, heating, .. } = &mut noise;
            let keys = [
                ("mean_phonons", mean_phonons),
                ("mode_error_hz", mode_error_hz),
                ("heating", heating),
            ];
            let reason = match has_lasers {
                true => "`statevector` has no modes, and option `engine=auto` counts them",
                false => "only option `engine=motion` models the modes",
            };
            leave_out(keys.into_iter().filter_map(take).collect(), reason);
        }
        if device.coupling.always_on {
            let keys = Vec::from_iter(take(("stark_shift_hz", &mut noise.stark_shift_hz)));
            leave_out(keys, "a coupling that is always on has no global drive");
        }
        if engine == Engine::Statevector {
            let set = noise.ion_keys().into_iter().filter_map(|(key, common, each)| {
                each.unwrap_or(&[common]).iter().any(|&value| value > 0.0).then_some(key)
            });
            leave_out(set.collect(), "`statevector` is noiseless, and option `engine=auto` is not");
            let Noise {
                power_sigma,
                field_offset_hz,
                field_sigma_hz,
                over_rotation,
                crosstalk,
                stark_shift_hz,
                ..
            } = noise;
            noise = Noise {
                power_sigma,
                field_offset_hz,
                field_sigma_hz,
                over_rotation,
                crosstalk,
                stark_shift_hz,
                ..Noise::default()
            };
            if has_lasers {
                notes
                    .push("`statevector` leaves out open loops and what the carrier leaves".into());
            }
        }
        (Self { noise, modes, detail: None, from_plus: false, reads_x: false }, notes)
    }

    /// What `options` asks for, with notes on what is left out.
    pub fn asked(schedule: &Schedule, options: &SimulateOptions) -> Result<(Self, Vec<String>)> {
        schedule.ensure_consistent()?;
        options.check()?;
        if options.from_plus && schedule.program.kind != ProgramKind::Block {
            return Err(Error::input(
                "only a block can start from |+…+⟩: this program prepares it",
            ));
        }
        let (device, quiet) = (&schedule.device, Noise::default());
        let noise = if options.noiseless { &quiet } else { &device.noise };
        let (model, mut notes) = Self::new(device, noise, options.engine);
        let is_calibrated_warm = device.has_carrier() && device.noise.mean_phonons > 0.0;
        if options.noiseless && options.engine == Engine::Laser && is_calibrated_warm {
            notes.push("the modes are cold, which makes the force stronger than at the noise.mean_phonons that the pulses allow for".into());
        }
        Ok((Self { from_plus: options.from_plus, ..model }, notes))
    }
}
