//! The target that best explains the counts of some probes.

use super::probe::Probe;
use super::result::{Calibration, Goodness};
use super::search;
use super::solver::{Measured, Solution, Solver};
use super::trap::{Trap, WIDE};
use crate::device::{Target, Uncertainty};
use crate::schedule::Schedule;
use crate::score::{Counts, as_normal};
use crate::support::error::{Error, Result};
use crate::support::linalg::Cholesky;
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::units::counted;

/// An earlier calibration still holds if the new counts alone put the values within so many standard deviations of it.
const SAME_DEVICE_SIGMAS: f64 = 3.0;

fn checksum(probe: &Probe, counts: &Counts) -> u32 {
    let mut sum = flate2::Crc::new();
    [probe.tone.detuning_hz, probe.duration_s]
        .iter()
        .for_each(|it| sum.update(&(*it as f32).to_le_bytes()));
    for (bits, count) in counts.iter() {
        sum.update(bits.as_bytes());
        sum.update(&count.to_le_bytes());
    }
    sum.sum()
}

fn measured(trap: &Trap, (schedule, counts): &(Schedule, Counts)) -> Result<Measured> {
    schedule.ensure_consistent()?;
    let (ions, device) = (schedule.ions.len(), &trap.device);
    if ions != trap.ions {
        return Err(Error::input(format!(
            "the schedule has {}, and the calibration is of {}",
            counted(ions, "ion"),
            trap.ions
        )));
    } else if counts.ions() != ions {
        return Err(Error::input(format!(
            "the counts have {}, and the schedule {ions} ions",
            counted(counts.ions(), "bit")
        )));
    } else if schedule.device.axis != device.axis {
        let (own, other) = (schedule.device.axis, device.axis);
        return Err(Error::input(format!(
            "the schedule couples along {own}, and target {} along {other}",
            device.target
        )));
    }
    Ok(Measured {
        probe: Probe::of(schedule)?,
        means: trap.moments.of(counts),
        shots: counts.shots() as f64,
    })
}

/// Whether the values that the new counts give are within both uncertainties of the stated ones.
fn is_the_same_device(trap: &Trap, alone: &Solution, known: &Uncertainty) -> bool {
    let both = Cholesky::new(trap.covariance(WIDE, Some(known)) + &alone.covariance);
    let chi_squared = both
        .map_or(f64::INFINITY, |it| it.half_solve(&(&alone.values - trap.stated())).norm_squared());
    let freedom = alone.fitted.max(1.0);
    as_normal(chi_squared, freedom, freedom) <= SAME_DEVICE_SIGMAS
}

/// Finds the target that best explains the counts of these probes.
///
/// If the target comes from an earlier fit of other counts, and the device has not drifted since, both are combined.
/// The result says whether the model [`explained`](Calibration::explained) the counts.
///
/// # Errors
/// If the target has no modes or is of version 1; if a schedule is no probe; or if the sizes of the target, a schedule and
/// its counts differ. The error names the pair, counted from 1.
pub fn fit(
    target: &Target,
    pairs: &[(Schedule, Counts)],
    monitor: &Monitor,
) -> Result<Calibration> {
    fit_named(target, pairs, &|index| format!("pair {}", index + 1), monitor)
}

/// The same, with a name for each pair by its index.
pub(crate) fn fit_named(
    target: &Target,
    pairs: &[(Schedule, Counts)],
    name: &(dyn Fn(usize) -> String + Sync),
    monitor: &Monitor,
) -> Result<Calibration> {
    let (first, _) = pairs.first().ok_or_else(|| Error::input("there are no probes to fit"))?;
    let trap = Trap::new(target, target.fixed_ions().unwrap_or(first.ions.len()))?;
    let read = |(index, pair)| measured(&trap, pair).map_err(|error| error.within(name(index)));
    let measured = parallel::try_indices(pairs.len(), |it| read((it, &pairs[it])))?;
    let mut checksums =
        Vec::from_iter(measured.iter().zip(pairs).map(|(it, pair)| checksum(&it.probe, &pair.1)));
    let mut notes = Vec::new();
    // A readout probe often gives the same few outcomes twice, and a pulse hardly ever does.
    let has_pulse = |&index: &usize| measured[index].probe.has_pulse();
    let with_pulse = Vec::from_iter(
        (0..measured.len()).filter(has_pulse).map(|index| (index, checksums[index])),
    );
    if let Some(&(index, _)) = with_pulse
        .iter()
        .find(|it| with_pulse.iter().any(|other| other.0 < it.0 && other.1 == it.1))
    {
        notes.push(format!("{} has the same probe and counts as an earlier pair; if it is a copy, the uncertainties are too small", name(index)));
    }
    let is_reused =
        |known: &&Uncertainty| with_pulse.iter().any(|it| known.fitted_counts.contains(&it.1));
    let (known, alone) = (
        target.uncertainty(),
        Solver::new(&trap, &measured, trap.covariance(WIDE, None), monitor)?,
    );
    let mut combined = None;
    if known.as_ref().is_some_and(is_reused) {
        notes.push("the target was fitted to some of these counts, so its uncertainties are not used again".into());
    } else if let Some(known) = known {
        let both = search::near(
            &Solver::new(&trap, &measured, trap.covariance(WIDE, Some(known)), monitor)?,
            known,
        )?;
        let own = alone.refine(both.values.clone())?;
        if Goodness::of(&both).is_good() && is_the_same_device(&trap, &own, known) {
            combined = Some(both);
            checksums.extend(&known.fitted_counts);
            notes.push(
                "the counts agree with the target's own calibration, and are combined with it"
                    .into(),
            );
        } else {
            notes.push("the counts differ from the target's own calibration by more than its uncertainties, so they are used alone".into());
        }
    }
    let solution = combined.map_or_else(|| search::anywhere(&alone), Ok)?;
    Ok(Calibration::new((target, &trap), (&measured, name), &solution, checksums, notes))
}
