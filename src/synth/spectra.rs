//! Each multi-tone pulse becomes a drive setting of its own, so that a `Sequence` can hold it.

use super::EXACT;
use super::multitone::{self, Request, TonePulse};
use super::own_beams::{self, Design, OwnPulse};
use super::recipe::Recipe;
use super::sequence::{Pattern, Pulse, Sequence};
use super::setting::{Matrix, Setting};
use super::task::Task;
use crate::physics::pulse::Response;
use crate::schedule::{IsingPulse, LaserSign};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::units::significant;

/// A design that has not converged is refused above this error. Below it, a warning gives the error.
const NEARLY_EXACT: f64 = 3e-3;

#[derive(Debug)]
pub(crate) enum Pulses {
    Global(Vec<TonePulse>),
    Own(Vec<OwnPulse>),
}

/// The drive settings that a plan adds to those of its device.
#[derive(Debug)]
pub(crate) struct Spectra {
    pub pulses: Pulses,
    /// At amplitude 1, each pulse gives `angle` times the couplings of its setting, and times its weight if it has one.
    pub settings: Vec<Setting>,
    pub angle: f64,
    /// The part of the relative error that comes from rounding the tones to the device's steps.
    pub rounding_error: f64,
    /// For one pulse of many tones on each ion: its length, and a lower bound on that.
    pub lengths_s: Option<[f64; 2]>,
    pub notes: Vec<String>,
}

/// Designs pulses for the couplings `target`, each with the weight 1.
pub(super) fn synthesize(
    task: Task<'_>,
    target: &Matrix,
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<(Sequence, Spectra)> {
    let Task { device, exact_device, ions, .. } = task;
    let Recipe { goal, seed, gamma, compensation, .. } = recipe;
    let idle_ions: &Vec<usize> = &(0..ions).filter(|ion| !task.ion_of_node.contains(ion)).collect();
    let (angles, echo) = (&(target * gamma), compensation.echo);
    let request =
        Request { device, exact_device, ions, angles, idle_ions, goal, echo, seed, monitor };
    let designed = multitone::design(&request)?;
    let (pulses, error, converged) = (designed.pulses, designed.error, designed.converged);
    if !converged && goal.max_pulses == usize::MAX && error > goal.tolerance.max(NEARLY_EXACT) {
        return Err(Error::unsupported(format!(
            "pulses of many tones stopped at a coupling error of {} on target {}",
            significant(error, 2),
            device.target
        ))
        .with_help("raise controls.max_tones, allow that error with option `tolerance`, or use option `method=pursuit`"));
    }
    let is_rounded =
        converged && goal.max_pulses == usize::MAX && error > goal.tolerance.max(EXACT);
    let rounding_error = if is_rounded { error - goal.tolerance } else { 0.0 };
    // The tolerance does not apply to idle ions, so any error left on them counts as rounding
    // error.
    let leak = if converged && !goal.is_exact() { designed.idle_error } else { 0.0 };
    let rounding_error = rounding_error.max(leak);
    let device = exact_device.filter(|_| designed.is_for_exact_device).unwrap_or(device);
    let (response, angle) = (Response::new(device, ions), if echo { gamma / 2.0 } else { gamma });
    let setting = |pulse: &TonePulse| {
        let angles =
            response.angles(&controls(pulse, 0), pulse.ticks, std::slice::from_ref(&pulse.tones));
        Setting::Shaped(Matrix::from_fn(ions, ions, |i, j| match i == j {
            true => 0.0,
            false => angles.get(i.min(j), i.max(j)) / angle,
        }))
    };
    let settings = parallel::map(&pulses, setting);
    let played = |(pulse, setting): (&TonePulse, usize)| Pulse {
        pattern: pulse.pattern.clone(),
        setting,
        weight: 1.0,
    };
    let sequence =
        Sequence { ions, pulses: pulses.iter().zip(task.settings.len()..).map(played).collect() };
    Ok((
        sequence,
        Spectra {
            pulses: Pulses::Global(pulses),
            settings,
            angle,
            rounding_error,
            lengths_s: None,
            notes: Vec::new(),
        },
    ))
}

/// The same by any method, on a device with a beam for each ion.
pub(super) fn on_own_beams(
    task: Task<'_>,
    target: &Matrix,
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<(Sequence, Spectra)> {
    let angle = recipe.gamma / recipe.compensation.parts() as f64;
    let Design { pulses, angles, repeats, rounding_error, lengths_s, notes } =
        own_beams::design(task, target, angle, recipe, monitor)?;
    let settings = pulses
        .iter()
        .zip(angles)
        .map(|(pulse, angles)| Setting::Shaped(angles / (angle * pulse.weight)))
        .collect();
    let played = |(pulse, setting): (&OwnPulse, usize)| Pulse {
        pattern: Pattern::default(),
        setting,
        weight: pulse.weight * repeats,
    };
    let sequence = Sequence {
        ions: task.ions,
        pulses: pulses.iter().zip(task.settings.len()..).map(played).collect(),
    };
    Ok((
        sequence,
        Spectra { pulses: Pulses::Own(pulses), settings, angle, rounding_error, lengths_s, notes },
    ))
}

/// The controls that play `pulse` at amplitude 1. `spectrum` is the index of its tones in the
/// schedule.
pub(crate) fn controls(pulse: &TonePulse, spectrum: usize) -> IsingPulse {
    let square = IsingPulse::square(LaserSign::Plus, 1.0, None);
    IsingPulse { ramp: pulse.ramp, spectrum: Some(spectrum), ..square }
}
