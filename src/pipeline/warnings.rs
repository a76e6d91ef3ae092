//! The warnings of a compiled schedule.

use std::f64::consts::TAU;

use crate::device::PerIon;
use crate::lower::schedule::Lowered;
use crate::place::placed::Placed;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::flags::with_flags;
use crate::support::units::{seconds, significant};
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::tune::angles::advice;
use crate::tune::angles::estimate::noiseless_gain;
use crate::tune::auto::candidates;
use crate::tune::job::Job;
use crate::tune::outlook::Outlook;
use crate::verify::{self, COARSE, CoherentError, Effort, Inspection, NOTABLE_INFIDELITY};

/// If noise leaves less than this share of the gain or the fidelity, there is a warning.
pub(super) const HARDLY_ANY: f64 = 0.25;
/// Above this share of the signal there can be no such warning, so the gain is not worked out.
const AMPLE_SIGNAL: f64 = 0.9;
/// If even the noiseless layer has no gain, the warning needs a signal below this share.
const LOST_SIGNAL: f64 = 0.05;
/// A schedule whose controls round it by more than this is refused, unless the error is allowed.
const MAX_ROUNDING_ERROR: f64 = 1e-2;

/// The warnings of a schedule, and the figures that were worked out for them.
pub(super) struct Findings {
    pub warnings: Vec<String>,
    /// The infidelity of a circuit that has no objective.
    pub predicted_error: Option<f64>,
}

impl Findings {
    /// The warnings as a schedule stores them.
    pub fn as_stored(&self) -> Vec<String> {
        self.warnings.iter().map(|it| with_flags(it)).collect()
    }
}

/// Finds the warnings of a verified schedule.
pub(super) fn find(
    job: &Job<'_>,
    plan: &Plan,
    lowered: &Lowered,
    (inspection, coherent): (&Inspection, &CoherentError),
    outlook: &Outlook<'_>,
) -> Result<Findings> {
    let (placed, coupling_error) = (job.placed, inspection.verification.coupling_error);
    let mut warnings = placed.reduced.problem.graph.warnings().to_vec();
    warnings.extend(placed.target.warnings(job.ions()));
    warnings.extend(of_the_clock(job, lowered, coupling_error));
    warnings.extend(of_coherent_error(&lowered.schedule, coherent));
    warnings.extend(of_the_approximation(job, plan, lowered, coupling_error));
    let gain = || Ok(outlook.gain()?.map(|gain| gain.value));
    warnings.extend(advice::on_a_coarse_plan(job, plan, gain)?);
    let fidelity = (!job.request.seeks_cut()).then(|| outlook.fidelity()).transpose()?;
    match fidelity {
        Some(fidelity) => warnings.extend(of_the_fidelity(job, plan, outlook, fidelity)),
        None => warnings.extend(of_the_gain(job, outlook)?),
    }
    warnings.extend(advice::on_the_convention(job, gain)?);
    let predicted_error = fidelity.map(|fidelity| (1.0 - fidelity).max(0.0));
    Ok(Findings { warnings, predicted_error })
}

/// The coupling error from rounding the controls. The compiler may have only a bound on it, so the
/// measured error caps it.
fn rounding_error(lowered: &Lowered, coupling_error: f64) -> f64 {
    lowered.rounding_error.min(coupling_error + lowered.plan_error)
}

fn clock_limit(job: &Job<'_>, rounding: f64) -> String {
    let (tick, size) = (seconds(job.device().tick_s), significant(rounding, 2));
    format!("the clock's tick of {tick} limits the couplings to a relative accuracy of {size}")
}

/// Refuses a schedule that rounding to the clock has ruined.
pub(super) fn ensure_fine_clock(
    job: &Job<'_>,
    lowered: &Lowered,
    coupling_error: f64,
) -> Result<()> {
    // If `auto` may approximate, part of that error may come from the clock.
    let is_free = job.request.method == Method::Auto && candidates::may_approximate(job);
    let allowed = job.request.tolerance.unwrap_or(if is_free { COARSE } else { 0.0 });
    let rounding = rounding_error(lowered, coupling_error);
    let is_ruined =
        rounding > MAX_ROUNDING_ERROR.max(lowered.plan_error) && coupling_error > allowed;
    if is_ruined && job.beam().hardware.controls.amplitude_step.is_none() {
        return Err(Error::limit(clock_limit(job, rounding)).with_help(
            "γ times the weights is an angle in radians: raise γ, or pass option `normalize`",
        ));
    }
    Ok(())
}

/// Names the clock or the amplitude's resolution, if rounding to it matters.
fn of_the_clock(job: &Job<'_>, lowered: &Lowered, coupling_error: f64) -> Option<String> {
    let rounding = rounding_error(lowered, coupling_error);
    if job.beam().hardware.controls.amplitude_step.is_some() {
        return (rounding > MAX_ROUNDING_ERROR).then(|| {
            format!(
                "the resolution of the amplitude (controls.amplitude_step) is coarse for pulses this \
                 weak: it adds a coupling error of up to {}",
                significant(rounding, 2)
            )
        });
    }
    let usual = job.setup.drive.properties().usual_rounding_error;
    (rounding > usual.max(lowered.plan_error / 100.0)).then(|| clock_limit(job, rounding))
}

/// The coherent error that the report gives. A schedule of the spin-only model does not store its target's
/// Rabi rate, so the rate is lent to it here.
pub(super) fn coherent_error(
    placed: &Placed,
    schedule: &mut Schedule,
    inspection: &Inspection,
) -> CoherentError {
    let (None, Some(hz)) = (&schedule.device.coupling.rabi_hz, placed.target.model_rabi_hz())
    else {
        return inspection.coherent.clone();
    };
    schedule.device.coupling.rabi_hz = Some(PerIon::Uniform(hz));
    let with_carrier = verify::coherent_error(schedule, Effort::StateVector);
    schedule.device.coupling.rabi_hz = None;
    with_carrier
}

pub(super) fn of_coherent_error(schedule: &Schedule, coherent: &CoherentError) -> Option<String> {
    let advice = match schedule.device.is_spin_only() {
        true => {
            ". The target is of version 1, whose model leaves this out: set `format: \
             ionweave.target/2` in it, with coupling.com_hz and coupling.rabi_hz for a drive on modes"
        }
        false => "",
    };
    let (infidelity, cause) = (coherent.infidelity(), coherent.main_cause());
    let warning = format!(
        "the pulses themselves cost a fidelity of about {}, mostly through {cause}{advice}",
        significant(infidelity, 2)
    );
    (infidelity > NOTABLE_INFIDELITY).then_some(warning)
}

/// Warns of couplings that are further off than the user has allowed, or has asked for.
fn of_the_approximation(
    job: &Job<'_>,
    plan: &Plan,
    lowered: &Lowered,
    coupling_error: f64,
) -> Option<String> {
    let (request, error) = (job.request, significant(coupling_error, 3));
    let is_approximate = !plan.is_exact || lowered.misses(plan.error);
    match request.tolerance {
        Some(tolerance) if lowered.misses(tolerance) => Some(format!(
            "option `max_pulses` ended the search at a coupling error of {error}, above option `tolerance={tolerance}`"
        )),
        Some(tolerance) if tolerance > 0.0 && coupling_error > tolerance + 1e-6 => Some(format!(
            "the steps of the controls leave the schedule at a coupling error of {error}, above option `tolerance={tolerance}`"
        )),
        None if plan.recipe.is_one_pulse && lowered.misses(0.0) && request.max_pulses.is_none() => {
            Some(format!(
                "this schedule is not exact: each block is {}, with a coupling error of {error}{}",
                plan.recipe,
                if job.beam().hardware.controls.addressed_axes.is_empty() {
                    ""
                } else {
                    "; option `tolerance=0` keeps it exact"
                }
            ))
        }
        None if is_approximate && request.max_pulses.is_none() && !plan.recipe.is_one_pulse => {
            Some(match request.method == Method::Auto {
                true => format!(
                    "this schedule is not exact: auto chose an approximation with a coupling error of \
                 {error}, for a better cut under the device's noise; option `tolerance=0` keeps it exact"
                ),
                false => format!(
                    "this schedule is not exact: {} stopped at a coupling error of {error}",
                    request.method
                ),
            })
        }
        _ if coupling_error > COARSE => Some(format!(
            "this schedule is a coarse approximation of its graph, with a coupling error of {error}"
        )),
        _ => None,
    }
}

fn of_the_fidelity(
    job: &Job<'_>,
    plan: &Plan,
    outlook: &Outlook<'_>,
    fidelity: f64,
) -> Option<String> {
    let (of_noise, source) = outlook.noise_exponent();
    let what = if job.request.program.is_measured() { "quench" } else { "block" };
    let causes = [
        (job.coupling_infidelity(plan, &outlook.angles), "the coupling error"),
        (outlook.pulse_errors.exponent, outlook.pulse_errors.main_cause()),
        (of_noise, source.filter(|_| fidelity < HARDLY_ANY)?),
    ];
    let (_, cause) = causes.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let kept = significant(fidelity, 2);
    Some(format!("noise leaves this {what} a fidelity of about {kept}; {cause} dominates"))
}

/// A note for the user of a device that scattering limits, since no option of the compiler helps much there.
pub(super) fn on_scattering(job: &Job<'_>, outlook: &Outlook<'_>) -> Option<String> {
    let applies = job.request.seeks_cut()
        && job.device().has_carrier()
        && outlook.losses.signal() < AMPLE_SIGNAL;
    (applies && outlook.losses.is_mostly_scattering()).then(|| {
        "scattering of the beams' light is what limits this device, so more power alone gains little; `simulate` with \
         option `budget` shows what would help"
            .into()
    })
}

fn of_the_gain(job: &Job<'_>, outlook: &Outlook<'_>) -> Result<Option<String>> {
    let Outlook { losses, angles, .. } = outlook;
    let signal = losses.signal();
    let Some(source) = losses.worst_source().filter(|_| signal < AMPLE_SIGNAL) else {
        return Ok(None);
    };
    let noiseless = noiseless_gain(job.placed, job.request)?;
    let gain = outlook.gain()?.filter(|_| noiseless > 0.0);
    let kept = gain.map_or(signal, |gain| gain.value / noiseless);
    let hint = match angles.iter().any(|angle| angle.abs() > TAU) {
        true => "; γ times the weights is many radians, see option `normalize`",
        false => "",
    };
    let warning = format!(
        "the device would do hardly better than a random guess: it keeps about {:.0}% of the gain of one \
         noiseless layer; {source} dominates{hint}",
        100.0 * kept.max(0.0).abs()
    );
    Ok((kept < HARDLY_ANY && (noiseless > 0.0 || signal < LOST_SIGNAL)).then_some(warning))
}
