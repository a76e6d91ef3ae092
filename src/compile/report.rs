//! The figures and the certificate of a compilation.

use std::f64::consts::TAU;

use serde::Serialize;

use super::angles;
use super::choose::Choice;
use super::forecast::{self, Forecast};
use super::job::Job;
use super::options::Method;
use crate::lower::{self, Workload};
use crate::schedule::{Op, Schedule};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::units::{seconds, significant};
use crate::synth::{Matrix, bounds, stars};
use crate::verify::{self, Residual};

/// With less than this share of the noiseless gain left, the device does hardly better than chance.
const HARDLY_ANY: f64 = 0.25;
/// A coupling error from which an approximation is a graph of its own.
const COARSE: f64 = 0.25;
/// The rounding error that the clock alone may cause before it is named, and before it is refused.
const CLOCK_LIMITS: (f64, f64) = (1e-6, 1e-2);

/// What a schedule takes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The entangling pulses of all layers.
    pub pulses: usize,
    /// The single-ion flips of all layers.
    pub flips: usize,
    /// The paper's T = Σw of one cost block, for each unit of γ.
    pub ising_time: f64,
    /// The time from the first event to the end of the last.
    pub duration_s: f64,
}

/// The figures of a compilation. Its JSON form is what `compile --json` prints.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The method that made the schedule; never `Auto`.
    pub method: Method,
    /// The name of the target.
    pub target: String,
    /// The ions in the trap, idle ones included.
    pub ions: usize,
    /// What the schedule takes.
    #[serde(flatten)]
    pub cost: Cost,
    /// What the edge-by-edge baseline takes at the same angles, on a device that can run it.
    pub baseline: Option<Cost>,
    /// The greatest `‖A′−A‖/‖A‖` of any layer, as `verify` recomputes it.
    pub coupling_error: f64,
    /// At most this much of it comes from the resolution of the clock, amplitude and frequency.
    pub rounding_error: f64,
    /// A best cut of the compiled couplings is worth at most this much less than the graph's best.
    pub cut_loss_bound: f64,
    /// No exact sequence has a lower `ising_time`.
    pub time_lower_bound: f64,
    /// `ising_time` over that bound. An approximation can be below 1.
    pub time_ratio: f64,
    /// The spectral error of the sparsifier, if there is one.
    pub spectral_error: Option<f64>,
    /// With several modes: the largest displacement |α| that any pulse leaves in one.
    pub residual_displacement: Option<f64>,
    /// Whether a spin echo cancels a slow field.
    pub echo: bool,
    /// The cost angle of each layer.
    pub gamma: Vec<f64>,
    /// The mixer angle of each layer.
    pub beta: Vec<f64>,
    /// An estimate of the expected cut under the target's noise, where the compiler has one.
    pub predicted_cut: Option<f64>,
    /// For a block: an estimate of its infidelity, from noise and coupling error together.
    pub predicted_error: Option<f64>,
    /// What was chosen, assumed or approximated.
    pub notes: Vec<String>,
    /// What should give pause before the schedule is run.
    pub warnings: Vec<String>,
}

/// Verifies the chosen schedule, and gathers its figures.
pub(super) fn certify(job: &Job<'_>, choice: &Choice) -> Result<Report> {
    let Choice { design, tuning, realised } = choice;
    let schedule = &realised.schedule;
    let ((verification, cut_loss_bound), (least_time, baseline)) = rayon::join(
        || {
            let (verification, residuals) =
                verify::inspect(schedule, job.ions() <= bounds::SPECTRAL_IONS);
            let losses = residuals.into_iter().map(|residual| cut_loss(job, residual));
            (verification, losses.fold(0.0, f64::max))
        },
        || (bounds::least_time(job.ions(), &job.problem, &job.beam.drives), baseline(job, choice)),
    );
    let mut warnings = Vec::new();
    check_clock(job, choice, verification.coupling_error, &mut warnings)?;
    if let Some(violation) = verification.violations.first() {
        let message = format!("the compiled schedule fails its own verification: {violation}");
        return Err(Error::new(ErrorKind::Check, message)
            .with_help("this is a fault in ionweave; no file was written"));
    }
    let forecast = Forecast::new(job, design);
    let block_errors = job
        .options
        .block
        .then(|| forecast.block_errors(design, tuning.angles.gamma[0]))
        .transpose()?;
    warnings.extend(tolerance_warning(job, choice, verification.coupling_error));
    warnings.extend(noise_warning(job, choice, &forecast, block_errors)?);
    warnings.extend(leak_warning(job, choice)?);
    let ising_time = realised.ising_time * job.unit;
    let time_lower_bound = least_time * job.unit;
    let is_predicted = !job.options.block && (tuning.is_simulated || job.options.depth() == 1);
    Ok(Report {
        method: design.recipe.method,
        target: schedule.device.target.clone(),
        ions: job.ions(),
        cost: Cost {
            pulses: schedule.pulse_count(),
            flips: schedule.flip_count(),
            ising_time,
            duration_s: schedule.duration_s(),
        },
        baseline,
        coupling_error: verification.coupling_error,
        rounding_error: realised.rounding_error,
        cut_loss_bound,
        time_lower_bound,
        time_ratio: ising_time / time_lower_bound,
        spectral_error: job.spectral_error,
        residual_displacement: job
            .beam
            .has_several_modes()
            .then(|| residual_displacement(schedule)),
        echo: design.recipe.echo,
        gamma: schedule.program.gamma.clone(),
        beta: schedule.program.beta.clone(),
        predicted_cut: is_predicted.then(|| (job.chance_cut() + tuning.gain) * job.unit),
        predicted_error: block_errors.map(|(noise, coherent)| (-noise - coherent).exp_m1().abs()),
        notes: [&job.notes[..], &tuning.notes, &forecast::omissions(&schedule.device.noise)]
            .concat(),
        warnings,
    })
}

/// No cut can differ by more than `Σ|R|`, nor a best cut lose more than all the weight there is.
fn cut_loss(job: &Job<'_>, residual: Residual) -> f64 {
    let whole = job.problem.iter().map(|edge| edge.2.abs()).sum::<f64>() * job.unit;
    let plain = residual.absolute_sum.min(whole);
    match residual.matrix {
        Some(matrix) if plain > 1e-6 * whole => plain.min(
            job.unit
                * bounds::cut_loss(&(Matrix::from_vec(job.ions(), job.ions(), matrix) / job.unit)),
        ),
        _ => plain,
    }
}

fn baseline(job: &Job<'_>, choice: &Choice) -> Option<Cost> {
    let angles = &choice.tuning.angles;
    let sequence = job.beam.suits_stars().then(|| stars::by_edge(job.ions(), &job.problem))?;
    let workload = Workload::new(&job.beam, &sequence, false);
    let blocks_s = angles
        .gamma
        .iter()
        .map(|&gamma| Some(workload.at(gamma).ok()?.duration_s))
        .sum::<Option<f64>>()?;
    let blocks = angles.gamma.iter().filter(|&&gamma| gamma != 0.0).count();
    Some(Cost {
        pulses: blocks * sequence.pulse_count(),
        flips: blocks * sequence.flip_count(),
        ising_time: sequence.time() * job.unit,
        duration_s: blocks_s + lower::overhead_s(&job.beam, &angles.beta),
    })
}

fn residual_displacement(schedule: &Schedule) -> f64 {
    let device = &schedule.device;
    let strongest = |mode: &crate::device::Mode| {
        (0..schedule.ions.len()).map(|ion| mode.g.get(ion).abs()).fold(0.0, f64::max)
    };
    let pulses = schedule.events.iter().filter_map(|event| match &event.op {
        Op::Ising(pulse) => Some((pulse, event.ticks.seconds(device.tick_s))),
        _ => None,
    });
    let displacements = pulses.flat_map(|(pulse, duration_s)| {
        let modes = device.coupling.modes.iter();
        modes.map(move |mode| {
            pulse.amplitude * strongest(mode) * mode.reach_s(pulse.signed_detuning_hz(), duration_s)
        })
    });
    displacements.fold(0.0, f64::max)
}

/// Names the clock where rounding to it matters, and refuses a schedule that it ruins.
fn check_clock(
    job: &Job<'_>,
    choice: &Choice,
    coupling_error: f64,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (realised, controls) = (&choice.realised, job.beam.controls);
    // The rounding error may be only a bound; the measured error caps it.
    let rounding = realised.rounding_error.min(coupling_error + realised.design_error);
    if controls.amplitude_step.is_some() {
        if rounding > CLOCK_LIMITS.1 {
            warnings.push(format!("the resolution of the amplitude (controls.amplitude_step) is coarse for pulses this weak: it adds a coupling error of up to {}", significant(rounding, 2)));
        }
        return Ok(());
    }
    let tick = seconds(job.beam.device.tick_s);
    let limit = format!(
        "the clock's tick of {tick} limits the couplings to a relative accuracy of {}",
        significant(rounding, 2)
    );
    if rounding > CLOCK_LIMITS.1.max(realised.design_error)
        && coupling_error > job.options.tolerance.unwrap_or(0.0)
    {
        return Err(Error::limit(limit).with_help(
            "γ times the weights is an angle in radians: raise γ, or pass option `normalize`",
        ));
    }
    // A coupling that is always on has no amplitude to trim, and some rounding is its lot.
    let usual = if job.beam.device.coupling.always_on { 1e3 } else { 1.0 };
    if rounding > (usual * CLOCK_LIMITS.0).max(realised.design_error / 100.0) {
        warnings.push(limit);
    }
    Ok(())
}

fn tolerance_warning(job: &Job<'_>, choice: &Choice, coupling_error: f64) -> Option<String> {
    let tolerance = job.options.tolerance?;
    let cause = if choice.realised.misses(tolerance) {
        "option `max_pulses` ended the search"
    } else if tolerance > 0.0 && coupling_error > tolerance + CLOCK_LIMITS.0 {
        "the steps of the controls leave the schedule"
    } else {
        return None;
    };
    let error = significant(coupling_error, 3);
    Some(format!("{cause} at a coupling error of {error}, above option `tolerance={tolerance}`"))
}

/// The heaviest patterns of a sequence are good cuts, so a coarse one can outdo the exact graph.
fn leak_warning(job: &Job<'_>, choice: &Choice) -> Result<Option<String>> {
    let is_coarse = choice.design.error > COARSE && !job.options.block && job.options.depth() == 1;
    let outdoes_exact = is_coarse && choice.tuning.gain > 1.05 * angles::noiseless_gain(job)?.abs();
    Ok(outdoes_exact.then(|| {
        "this coarse approximation beats the exact graph without noise, because the compiler's own classical search \
         has shaped it; to study QAOA on the graph itself, bound the error with option `tolerance`"
            .to_owned()
    }))
}

fn noise_warning(
    job: &Job<'_>,
    choice: &Choice,
    forecast: &Forecast<'_>,
    block_errors: Option<(f64, f64)>,
) -> Result<Option<String>> {
    if forecast::is_noiseless(job.beam.device) {
        return Ok(None);
    }
    let gammas = &choice.tuning.angles.gamma;
    let source = forecast.worst_source(gammas)?.unwrap_or_default();
    if let Some((noise, _)) = block_errors {
        let kept = (-noise).exp();
        let warning = format!(
            "noise leaves this block a fidelity of about {}; {source} dominates",
            significant(kept, 2)
        );
        return Ok((kept < HARDLY_ANY).then_some(warning));
    }
    let noiseless = angles::noiseless_gain(job)?;
    let signal = forecast.signal(gammas)?;
    let kept = if noiseless > 0.0 { choice.tuning.gain / noiseless } else { signal };
    let turns = gammas.iter().any(|gamma| gamma.abs() > TAU);
    let hint =
        if turns { "; γ times the weights is many radians, see option `normalize`" } else { "" };
    let warning = format!(
        "the device would do hardly better than a random guess: it keeps about {:.0}% of the gain of one noiseless layer; {source} dominates{hint}",
        100.0 * kept.max(0.0)
    );
    Ok((kept < HARDLY_ANY && signal < if noiseless > 0.0 { 0.9 } else { 0.05 }).then_some(warning))
}
