//! A stored schedule on a new calibration of its device, with the same patterns and flips.

mod block;
mod bounded;
mod slot;
mod spectra;

use std::f64::consts::{PI, TAU};

use super::bind::again;
use super::bind::binder::{MAX_DRIFT, NOTABLE_DRIFT, inherited, locations};
use super::certificate;
use crate::block::hardware::Hardware;
use crate::device::{Axis, Device, Target};
use crate::drive;
use crate::lower::schedule::{GENERATOR, rounded_up};
use crate::physics::rotation::COMPOSITE_LENGTH;
use crate::schedule::{Claim, Event, Ions, Op, Schedule};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::flags::with_flags;
use crate::support::monitor::Monitor;
use crate::support::units::significant;
use crate::synth::task::norm;
use crate::verify::{self, Verification};
use block::Retuner;

const COMPILE_AGAIN: &str = "compile the program again for this target";

/// The same patterns and flips, with the lengths, amplitudes and tones that give the same couplings on `target`. The result
/// has passed [`verify`](crate::verify()). It has a warning if its coupling error has grown by more than 0.001.
///
/// # Errors
/// If the target is another machine than the schedule's, in its ions, clock, axis or kind of drive; if the patterns no
/// longer suffice, so that the coupling error would grow by more than 0.05; or if the schedule fails `verify`.
pub fn retune(schedule: &Schedule, target: &Target, monitor: &Monitor) -> Result<Schedule> {
    schedule.ensure_consistent()?;
    let device = new_device(schedule, target)?;
    let before = schedule.claim.as_ref().map_or(0.0, |claim| claim.coupling_error);
    let (mut retuned, after) = match schedule.program.analog {
        true => {
            let moved = Schedule { device, ..schedule.clone() };
            let retuned = again::analog(&moved, &schedule.program, (before + MAX_DRIFT).min(1.0))?;
            let after = retuned.claim.as_ref().map_or(0.0, |claim| claim.coupling_error);
            (retuned, after)
        }
        false => {
            let mut retuned = with_new_pulses(schedule, device, monitor)?;
            let verification = certificate::inspect(&mut retuned).verification;
            ensure_passed(schedule, &verification)?;
            retuned.warnings.extend(verification.warnings.iter().map(|it| with_flags(it)));
            (retuned, verification.coupling_error)
        }
    };
    let growth = format!(
        "the coupling error grows from {} to {}",
        significant(before, 2),
        significant(after, 2)
    );
    if after > before + MAX_DRIFT {
        return Err(Error::unsupported(format!("the stored patterns no longer suffice: {growth}"))
            .with_help(COMPILE_AGAIN));
    } else if after > before + NOTABLE_DRIFT {
        retuned.warnings.push(format!(
            "the stored patterns no longer quite suffice: {growth}; for less, {COMPILE_AGAIN}"
        ));
    }
    Ok(retuned)
}

fn ensure_passed(stored: &Schedule, verification: &Verification) -> Result<()> {
    let Some(fault) = verification.violations.first() else { return Ok(()) };
    Err(match verify::refusal(stored, &verify::verify(stored)) {
        Some(own) => Error::input(format!("the schedule fails `verify`: {own}")),
        None => Error::new(
            ErrorKind::Unsupported,
            format!("the stored events do not suit this target: {fault}"),
        )
        .with_help(COMPILE_AGAIN),
    })
}

/// The target's device, if it is the same machine as the schedule's.
fn new_device(schedule: &Schedule, target: &Target) -> Result<Device> {
    let (old, ions) = (&schedule.device, schedule.ions.len());
    let refusal = |what: String| {
        Err(Error::input(format!("target {} {what}", target.name())).with_help(COMPILE_AGAIN))
    };
    if let Some(own) = target.fixed_ions().filter(|&own| own != ions) {
        return refusal(format!("has {own} ions, and the schedule {ions}"));
    } else if let Some(ion) = target.left_out().iter().find(|ion| !schedule.idle_ions.contains(ion))
    {
        return refusal(format!("leaves out ion {ion}, which carries a node"));
    }
    let new = target.device_for(ions)?;
    let kind = |it: &Device| {
        (it.coupling.is_static(), it.coupling.always_on, it.is_spin_only(), it.has_own_beams())
    };
    let times = |it: &Device| {
        it.controls.as_ref().map(|it| (it.global_pi_s, it.addressed_pi_s, it.dead_time_s))
    };
    let differences = [
        (old.axis != new.axis, "couples along another axis than"),
        (kind(old) != kind(&new), "has another kind of drive or version than"),
        (old.tick_s != new.tick_s, "has another clock than"),
        (
            new.coupling.always_on && times(old) != times(&new),
            "has a coupling that is always on, and other π times than",
        ),
    ];
    differences
        .iter()
        .find(|it| it.0)
        .map_or(Ok(new), |(_, what)| refusal(format!("{what} the schedule's device")))
}

/// Gives a rotation or the readout the length that the new device takes for it.
fn retime(event: &mut Event, old: Hardware<'_>, new: Hardware<'_>) {
    let (of, share): (fn(Hardware<'_>) -> f64, f64) = match event.op.rotation() {
        _ if event.is_turn_by_phase(old.device) => return,
        None if event.op == Op::Measure => (|it| it.controls.measure_s, 1.0),
        None => return,
        Some((Ions::All, _, angle)) => (|it| it.controls.global_pi_s, angle.abs() / PI),
        Some((Ions::List(_), Axis::Z, angle)) => {
            (|it| it.controls.addressed_pi_s, angle.rem_euclid(TAU) / PI)
        }
        Some((Ions::List(_), Axis::X | Axis::Y, angle)) => {
            (|it| it.controls.addressed_pi_s, angle.abs() / PI)
        }
    };
    if of(old) != of(new) {
        event.ticks = new.ticks(of(new) * share);
        event.ticks.0 *=
            if let Op::Flip { composite: true, .. } = event.op { COMPOSITE_LENGTH } else { 1 };
    }
}

/// The schedule on the new device, not yet verified.
fn with_new_pulses(stored: &Schedule, device: Device, monitor: &Monitor) -> Result<Schedule> {
    let (ions, circuit) = (stored.ions.len(), stored.circuit());
    let (old, new) = (Hardware::new(&stored.device, ions)?, Hardware::new(&device, ions)?);
    let (blocks, margins) =
        (Vec::from_iter(circuit.blocks()), drive::of(&device).margins_ticks(old, &circuit)?);
    let mut events = stored.events.clone();
    events.iter_mut().for_each(|event| retime(event, old, new));
    let (mut retuner, mut added) = (Retuner::new(stored, old, new, monitor), 0.0_f64);
    let locations = locations(stored, old)?;
    for (done, location) in locations.iter().enumerate() {
        monitor.step("retuning", done, locations.len())?;
        let (range, layers) = (location.events.clone(), &blocks[location.layers.clone()]);
        let off_rad = retuner.block(
            range.clone(),
            &mut events[range],
            margins[location.layers.clone()].iter().sum(),
        )?;
        let size = layers.iter().map(|it| it.angle).sum::<f64>().abs()
            * norm(&circuit.couplings[layers[0].couplings]);
        added = added.max(if size > 0.0 { off_rad / size } else { 0.0 });
    }
    slot::lay_out(&mut events, &stored.events, old, new);
    // The last term allows for the different order of the sums in `verify`.
    let (claim, added) =
        (stored.claim.as_ref(), added * (1.0 + 1e-6) * verify::cancellation(&circuit) + 1e-10);
    let mut retuned = Schedule {
        generator: GENERATOR.to_owned(),
        claim: Some(Claim {
            method: claim.map_or("custom", |claim| &claim.method).to_owned(),
            coupling_error: rounded_up(claim.map_or(1e-6, |claim| claim.coupling_error) + added),
            rounding_error: Some(rounded_up(
                claim.and_then(|claim| claim.rounding_error).unwrap_or(0.0) + added,
            )),
            coherent_error: None,
            coherent_method: None,
        }),
        warnings: stored.warnings.iter().map(inherited).collect(),
        spectra: retuner.into_spectra(),
        events,
        device: device.clone(),
        ..stored.clone()
    };
    retuned.set_format();
    Ok(retuned)
}
