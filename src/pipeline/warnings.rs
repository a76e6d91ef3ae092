//! What should give pause before a compiled schedule is run.

use std::f64::consts::TAU;

use crate::device::{DriveKind, PerIon, Target};
use crate::lower::schedule::Lowered;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::units::{seconds, significant};
use crate::synth::method::Method;
use crate::tune::angles::estimate::{Tuning, noiseless_gain};
use crate::tune::auto::candidates;
use crate::tune::auto::choose::Choice;
use crate::tune::forecast::{self, Forecast};
use crate::tune::job::Job;
use crate::verify::{self, COARSE, Inspection, NOTABLE_INFIDELITY};

/// With less than this share of the noiseless gain left, the device does hardly better than chance.
const HARDLY_ANY: f64 = 0.25;
/// The rounding error that the clock alone may cause before it is named, and before it is refused.
const CLOCK_LIMITS: (f64, f64) = (1e-6, 1e-2);

/// Names the clock where rounding to it matters, and refuses a schedule that it ruins.
pub(super) fn of_the_clock(
    job: &Job<'_>,
    lowered: &Lowered,
    coupling_error: f64,
) -> Result<Option<String>> {
    // The rounding error may be only a bound; the measured error caps it.
    let rounding = lowered.rounding_error.min(coupling_error + lowered.plan_error);
    let size = significant(rounding, 2);
    if job.beam().hardware.controls.amplitude_step.is_some() {
        return Ok((rounding > CLOCK_LIMITS.1).then(|| {
            format!(
                "the resolution of the amplitude (controls.amplitude_step) is coarse for pulses this \
                 weak: it adds a coupling error of up to {size}"
            )
        }));
    }
    let tick = seconds(job.device().tick_s);
    let limit =
        format!("the clock's tick of {tick} limits the couplings to a relative accuracy of {size}");
    // Where `auto` may approximate, it may also leave an error to the clock.
    let is_free = job.request.method == Method::Auto && candidates::may_approximate(job);
    let allowed = job.request.tolerance.unwrap_or(if is_free { COARSE } else { 0.0 });
    if rounding > CLOCK_LIMITS.1.max(lowered.plan_error) && coupling_error > allowed {
        return Err(Error::limit(limit).with_help(
            "γ times the weights is an angle in radians: raise γ, or pass option `normalize`",
        ));
    }
    // A coupling that is always on has no amplitude to trim, so its angles are rounded to whole ticks.
    // The second pulse of a Walsh pair has another phase, which changes its angle a little.
    let usual = match job.device().drive_kind() {
        DriveKind::AlwaysOn | DriveKind::Laser => 1e3,
        _ => 1.0,
    };
    Ok((rounding > (usual * CLOCK_LIMITS.0).max(lowered.plan_error / 100.0)).then_some(limit))
}

/// The coherent error, with a warning if it is large. A schedule of the spin-only model does not store
/// its target's carrier, so that is lent to it here.
pub(super) fn of_coherent_error(
    schedule: &mut Schedule,
    inspection: &Inspection,
    target: &Target,
) -> (f64, Option<String>) {
    let is_spin_only = schedule.device.is_spin_only();
    let carrier_hz = target.model_rabi_hz().filter(|_| schedule.device.coupling.rabi_hz.is_none());
    let with_carrier = carrier_hz.and_then(|hz| {
        schedule.device.coupling.rabi_hz = Some(PerIon::Uniform(hz));
        let coherent = verify::coherent_error(schedule);
        schedule.device.coupling.rabi_hz = None;
        coherent
    });
    let coherent = with_carrier.unwrap_or(inspection.coherent);
    let advice = match is_spin_only {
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
    (infidelity, (infidelity > NOTABLE_INFIDELITY).then_some(warning))
}

/// For couplings that are further off than the user has allowed, or that the user did not ask to be off.
pub(super) fn of_the_approximation(
    job: &Job<'_>,
    choice: &Choice,
    coupling_error: f64,
) -> Result<Vec<String>> {
    let (request, error) = (job.request, significant(coupling_error, 3));
    let is_approximate = !choice.plan.is_exact || choice.lowered.misses(choice.plan.error);
    let mut warnings = Vec::new();
    match request.tolerance {
        Some(tolerance) if choice.lowered.misses(tolerance) => warnings.push(format!(
            "option `max_pulses` ended the search at a coupling error of {error}, above option `tolerance={tolerance}`"
        )),
        Some(tolerance) if tolerance > 0.0 && coupling_error > tolerance + CLOCK_LIMITS.0 => {
            warnings.push(format!(
                "the steps of the controls leave the schedule at a coupling error of {error}, above option `tolerance={tolerance}`"
            ));
        }
        None if is_approximate && request.max_pulses.is_none() => warnings.push(match request.method {
            Method::Auto => format!(
                "this schedule is not exact: auto chose an approximation with a coupling error of \
                 {error}, for a better cut under the device's noise; option `tolerance=0` keeps it exact"
            ),
            method => format!("this schedule is not exact: {method} stopped at a coupling error of {error}"),
        }),
        _ if coupling_error > COARSE => warnings.push(format!(
            "this schedule is a coarse approximation of its graph, with a coupling error of {error}"
        )),
        _ => {}
    }
    // The heaviest patterns of a sequence are good cuts, so a coarse one can outdo the exact graph.
    let is_cold = request.seeks_cut() && request.depth == 1 && request.program.warm_start.is_none();
    if is_cold
        && choice.plan.error > COARSE
        && choice.tuning.gain > 1.05 * noiseless_gain(job)?.abs()
    {
        warnings.push(
            "this coarse approximation beats the exact graph without noise, because the compiler's own \
             classical search has shaped it; to study QAOA on the graph itself, bound the error with \
             option `tolerance`"
                .to_owned(),
        );
    }
    Ok(warnings)
}

pub(super) fn of_noise(
    job: &Job<'_>,
    choice: &Choice,
    forecast: &Forecast<'_>,
    block_errors: Option<(f64, f64)>,
) -> Result<Option<String>> {
    if forecast::is_noiseless(job.device()) {
        return Ok(None);
    }
    let gammas = &choice.tuning.angles.gamma;
    let source = forecast.worst_source(gammas)?.unwrap_or_default();
    if let Some((noise, _)) = block_errors {
        let (kept, what) =
            ((-noise).exp(), if job.request.program.is_measured() { "quench" } else { "block" });
        let warning = format!(
            "noise leaves this {what} a fidelity of about {}; {source} dominates",
            significant(kept, 2)
        );
        return Ok((kept < HARDLY_ANY).then_some(warning));
    }
    let (noiseless, signal) = (noiseless_gain(job)?, forecast.signal(gammas)?);
    let kept = if noiseless > 0.0 { choice.tuning.gain / noiseless } else { signal };
    let turns = gammas.iter().any(|gamma| gamma.abs() > TAU);
    let hint =
        if turns { "; γ times the weights is many radians, see option `normalize`" } else { "" };
    let warning = format!(
        "the device would do hardly better than a random guess: it keeps about {:.0}% of the gain of one \
         noiseless layer; {source} dominates{hint}",
        100.0 * kept.max(0.0).abs()
    );
    Ok((kept < HARDLY_ANY && signal < if noiseless > 0.0 { 0.9 } else { 0.05 }).then_some(warning))
}

/// Farhi et al. evolve under the cut, `Σ w(1 − ZZ)/2`, so their γ is −2 times ours.
pub(super) fn of_the_convention(job: &Job<'_>, tuning: &Tuning) -> Option<String> {
    let program = &job.request.program;
    let are_given =
        !program.gamma.is_empty() && !program.beta.is_empty() && program.warm_start.is_none();
    let have_one_sign =
        program.gamma.iter().zip(&program.beta).all(|(gamma, beta)| gamma * beta > 0.0);
    let is_below_chance = if tuning.is_predicted(job) { tuning.gain < 0.0 } else { have_one_sign };
    let list = |angles: &[f64], factor: f64| {
        angles.iter().map(|angle| (factor * angle).to_string()).collect::<Vec<_>>().join(",")
    };
    (are_given && have_one_sign && is_below_chance).then(|| {
        format!(
            "these angles give a cut below a random one's. If they are in Farhi's convention, in which \
             the cost is the cut, use option `gamma={}` option `beta={}`",
            list(&program.gamma, 0.5),
            list(&program.beta, -1.0)
        )
    })
}
