//! What would help a device that scattering limits, found by compiling the same job for better devices.

use super::comparison::job_of;
use super::compile::{compile_once, placed};
use crate::device::{Device, Noise};
use crate::schedule::Schedule;
use crate::sim::{Budget, Upgrade};
use crate::support::error::{ErrorKind, Result};
use crate::support::monitor::Monitor;
use crate::tune::angles::estimate::noiseless_gain;

/// The factor by which the stronger beams are stronger.
const STRONGER: f64 = 4.0;
/// Each trial is a whole compilation, so there are none above this size.
const MAX_IONS: usize = 300;

type Change = fn(&mut Device);

fn parallel_flips(device: &mut Device) {
    device.controls.iter_mut().for_each(|it| it.addressed_at_once = None);
}

fn free_flips(device: &mut Device) {
    parallel_flips(device);
    device.controls.iter_mut().for_each(|it| it.addressed_pi_s = 0.0);
    (device.noise.addressed_error, device.noise.per_ion.addressed_error) = (0.0, None);
    (device.noise.over_rotation, device.noise.crosstalk) = (0.0, 0.0);
}

fn more_force(device: &mut Device) {
    let coupling = &mut device.coupling;
    for values in coupling.modes.iter_mut().map(|mode| &mut mode.g).chain(&mut coupling.rabi_hz) {
        values.scale(STRONGER);
    }
}

fn more_power(device: &mut Device) {
    more_force(device);
    let Noise { rayleigh, raman_01, raman_10, per_ion: lists, .. } = &mut device.noise;
    let listed = [&mut lists.rayleigh, &mut lists.raman_01, &mut lists.raman_10]
        .into_iter()
        .flatten()
        .flatten();
    listed.chain([rayleigh, raman_01, raman_10]).for_each(|rate| *rate *= STRONGER);
}

const TRIALS: [(&str, &[Change]); 6] = [
    ("nothing", &[]),
    ("flips on all ions at once", &[parallel_flips]),
    ("flips with no time and no error", &[free_flips]),
    ("4 times the power, and so the scattering", &[more_power]),
    ("4 times the force at equal scattering", &[more_force]),
    ("that force, and flips on all ions at once", &[more_force, parallel_flips]),
];

fn is_limited_by_scattering(budget: &Budget) -> bool {
    let of_light =
        budget.items.iter().filter(|it| ["rayleigh", "raman"].contains(&it.source.as_str()));
    let scattering: f64 = of_light.map(|it| it.loss).sum();
    scattering > 0.0
        && budget.items.iter().all(|it| it.source == "approximation" || it.loss <= 1.2 * scattering)
}

/// What the schedule's job would give on better devices, if no noise in its `budget` costs much more than scattering. The first
/// entry is for the device as it is. Each is a compilation with default options, so this takes several times as long as one.
///
/// The list is empty for a program that seeks no cut, for a static coupling, and above 300 ions. A device that cannot
/// be compiled for is left out.
///
/// # Errors
/// If the schedule is inconsistent, or if the monitor interrupts.
pub fn upgrades(schedule: &Schedule, budget: &Budget, monitor: &Monitor) -> Result<Vec<Upgrade>> {
    schedule.ensure_consistent()?;
    let applies = schedule.program.seeks_cut()
        && schedule.device.has_carrier()
        && schedule.ions.len() <= MAX_IONS
        && is_limited_by_scattering(budget);
    let (mut found, mut tried) = (Vec::new(), Vec::new());
    for (index, (change, steps)) in TRIALS.into_iter().enumerate().filter(|_| applies) {
        let mut device = schedule.device.clone();
        steps.iter().for_each(|step| step(&mut device));
        if tried.contains(&device) {
            continue;
        }
        let trial = || -> Result<Option<Upgrade>> {
            let monitor = monitor.within("trying better devices", index, TRIALS.len());
            let (graph, target, options) = job_of(schedule, &device, &monitor)?;
            let (placed, report) = (
                placed(&graph, &target, &options)?,
                compile_once(&graph, &target, &options)?.report,
            );
            let noiseless = noiseless_gain(&placed, &options.request(&placed)?)? * placed.unit;
            Ok(report.predicted_cut.filter(|_| noiseless > 0.0).map(|cut| Upgrade {
                change: change.to_owned(),
                predicted_cut: cut,
                predicted_cut_error: report.predicted_cut_error.unwrap_or(0.0),
                kept_gain: (cut - placed.chance_cut() * placed.unit) / noiseless,
            }))
        };
        match trial() {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            outcome => found.extend(outcome.ok().flatten()),
        }
        tried.push(device);
    }
    Ok(found)
}
