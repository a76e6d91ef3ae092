//! The target that best explains the counts of some probes.

use nalgebra::DVector;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::probe::Probe;
use super::result::{Calibration, Goodness};
use super::solver::{Measured, Solution, Solver};
use super::trap::{Trap, USUAL_DRIFT, WIDE};
use crate::device::{Target, Uncertainty};
use crate::schedule::Schedule;
use crate::score::{Counts, as_normal};
use crate::support::error::{Error, Result};
use crate::support::linalg::Cholesky;
use crate::support::monitor::Monitor;
use crate::support::random::stream;
use crate::support::units::counted;

/// If the first fit is poor, all modes together are moved through this range, in steps of a tenth of the inverse of a
/// probe's length.
const SEARCHED_HZ: f64 = 20e3;
/// The best shifts from which the fit starts again, and the further starts with each mode moved at random.
const RESTARTS: (usize, usize) = (2, 4);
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

/// Fits from the stated values. If that does not explain the counts, the modes may be further off than the probes can
/// follow, so other starts are tried.
fn search(trap: &Trap, measured: &[Measured], monitor: &Monitor) -> Result<Solution> {
    let solver = Solver::new(trap, measured, trap.covariance(WIDE, None), monitor)?;
    let mut best = solver.solve_from(trap.stated(), USUAL_DRIFT.modes_hz[0])?;
    if Goodness::of(&best).is_good() {
        return Ok(best);
    }
    let mean_s = measured.iter().map(|it| it.probe.duration_s).sum::<f64>() / measured.len() as f64;
    let steps = (10.0 * mean_s * SEARCHED_HZ).ceil().clamp(1.0, 200.0) as i32;
    let shifted = |step: i32| {
        let mut values = trap.stated();
        values.rows_range_mut(trap.modes()).fill(SEARCHED_HZ * f64::from(step) / f64::from(steps));
        (solver.rough_miss(&values), values)
    };
    let scan: Vec<(f64, DVector<f64>)> = (-steps..=steps).into_par_iter().map(shifted).collect();
    let mut minima = Vec::from_iter(
        scan.windows(3).filter(|it| it[1].0 <= it[0].0.min(it[2].0)).map(|it| &it[1]),
    );
    minima.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, first)) = minima.first() else { return Ok(best) };
    let jittered = (0..RESTARTS.1).map(|attempt| {
        let (mut rng, mut values) = (stream(0, attempt as u64), first.clone());
        trap.modes().for_each(|mode| {
            values[mode] += USUAL_DRIFT.modes_hz[1] * rng.sample::<f64, _>(StandardNormal)
        });
        values
    });
    for start in minima.iter().take(RESTARTS.0).map(|it| it.1.clone()).chain(jittered) {
        let found = solver.solve_from(start, USUAL_DRIFT.modes_hz[1])?;
        if Goodness::of(&found).sigmas < Goodness::of(&best).sigmas {
            best = found;
        }
        if Goodness::of(&best).is_good() {
            break;
        }
    }
    Ok(best)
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
    let measured: Vec<Result<Measured>> = pairs.par_iter().enumerate().map(read).collect();
    let measured: Vec<Measured> = measured.into_iter().collect::<Result<_>>()?;
    let mut checksums =
        Vec::from_iter(measured.iter().zip(pairs).map(|(it, pair)| checksum(&it.probe, &pair.1)));
    let (mut solution, mut notes) = (search(&trap, &measured, monitor)?, Vec::new());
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
    match target.uncertainty().filter(|_| Goodness::of(&solution).is_good()) {
        None => {}
        Some(known) if with_pulse.iter().any(|it| known.fitted_counts.contains(&it.1)) => {
            notes.push("the target was fitted to some of these counts, so its uncertainties are not used again".into());
        }
        Some(known) if is_the_same_device(&trap, &solution, known) => {
            solution = Solver::new(&trap, &measured, trap.covariance(WIDE, Some(known)), monitor)?.refine(solution.values)?;
            checksums.extend(&known.fitted_counts);
            notes.push("the counts agree with the target's own calibration, and are combined with it".into());
        }
        Some(_) => notes.push("the device has drifted by more than the target's uncertainties, so only these counts are used".into()),
    }
    Ok(Calibration::new((target, &trap), (&measured, name), &solution, checksums, notes))
}
