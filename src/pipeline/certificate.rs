//! Verifying a compiled schedule, and gathering its figures.

use super::report::{Cost, Report};
use super::warnings;
use crate::device::Target;
use crate::graph::ProblemKind;
use crate::lower::exposure::Workload;
use crate::lower::program::Outline;
use crate::physics::pulse::Response;
use crate::program::Program;
use crate::qaoa::maxcut;
use crate::schedule::{FORMATS, Op, Schedule};
use crate::support::error::{Error, ErrorKind, Result};
use crate::synth::recipe::Compensation;
use crate::synth::{Matrix, bounds, stars};
use crate::tune::angles::refine;
use crate::tune::auto::choose::Choice;
use crate::tune::forecast::{self, Forecast};
use crate::tune::job::Job;
use crate::verify::{self, Inspection, Residual, Verification, VerifyOptions};

/// Verifies a schedule that was just made. From version 2 it also gets its claim of a coherent error.
pub(crate) fn inspect(schedule: &mut Schedule, keep_matrices: bool) -> Inspection {
    let open = VerifyOptions { max_infidelity: Some(1.0), ..VerifyOptions::default() };
    let inspection = verify::inspect(schedule, &open, keep_matrices);
    if let Some(claim) = schedule.claim.as_mut().filter(|_| schedule.format != FORMATS[0]) {
        // Two figures, so that the last bits of a sum never show in a file.
        let found = inspection.verification.coherent_error.max(1e-6);
        let exponent = found.log10().floor() as i32 - 1;
        let digits = (found / 10f64.powi(exponent) + 1e-3).ceil();
        claim.coherent_error = format!("{digits}e{exponent}").parse().ok();
    }
    inspection
}

pub(crate) fn ensure_passed(verification: &Verification) -> Result<()> {
    let Some(violation) = verification.violations.first() else { return Ok(()) };
    let message = format!("the compiled schedule fails its own verification: {violation}");
    Err(Error::new(ErrorKind::Check, message)
        .with_help("this is a fault in ionweave; no file was written"))
}

/// Verifies the chosen schedule, stores its warnings in it, and gathers its figures.
pub(super) fn certify(job: &Job<'_>, choice: &mut Choice, target: &Target) -> Result<Report> {
    let (placed, angles) = (job.placed, &choice.tuning.angles);
    let ((inspection, cut_loss_bound), (least_time, baseline)) = rayon::join(
        || {
            let mut inspection =
                inspect(&mut choice.lowered.schedule, job.ions() <= bounds::SPECTRAL_IONS);
            let losses = inspection.residuals.drain(..).map(|residual| cut_loss(job, residual));
            let worst = losses.fold(0.0, f64::max);
            (inspection, worst)
        },
        || (least_time(job), baseline(job, &job.steps(angles).0)),
    );
    let coupling_error = inspection.verification.coupling_error;
    let mut warnings = placed.reduced.problem.graph.warnings().to_vec();
    warnings.extend(target.warnings(job.ions()));
    warnings.extend(warnings::of_the_clock(job, &choice.lowered, coupling_error)?);
    ensure_passed(&inspection.verification)?;
    refine::predict(job, &choice.lowered.schedule, &mut choice.tuning)?;
    let (coherent_error, coherent_warning) =
        warnings::of_coherent_error(&mut choice.lowered.schedule, &inspection, target);
    let Choice { plan, tuning, lowered } = &*choice;
    let (schedule, forecast) = (&lowered.schedule, Forecast::new(job, plan));
    let block_errors = (!job.request.seeks_cut())
        .then(|| forecast.block_errors(plan, &tuning.angles.gamma))
        .transpose()?;
    warnings.extend(coherent_warning);
    warnings.extend(warnings::of_the_approximation(job, choice, coupling_error)?);
    warnings.extend(warnings::of_noise(job, choice, &forecast, block_errors)?);
    warnings.extend(warnings::of_the_convention(job, tuning));
    let (ising_time, time_lower_bound) =
        (lowered.ising_time * placed.unit, least_time * placed.unit);
    let predicted_cut =
        tuning.is_predicted(job).then(|| (placed.chance_cut() + tuning.gain) * placed.unit);
    let classical_cut =
        schedule.program.warm_start.as_ref().map(|start| cut_of(schedule, &start.bits));
    let has_several_modes = schedule.device.coupling.modes.len() > 1;
    let report = Report {
        method: plan.recipe.method,
        target: schedule.device.target.clone(),
        ions: job.ions(),
        program: schedule.program.kind,
        cost: Cost {
            pulses: schedule.pulse_count(),
            flips: schedule.flip_count(),
            ising_time,
            duration_s: schedule.duration_s(),
        },
        baseline,
        coupling_error,
        rounding_error: lowered.rounding_error,
        coherent_error,
        cut_loss_bound,
        time_lower_bound,
        time_ratio: ising_time / time_lower_bound,
        spectral_error: placed.reduced.spectral_error,
        residual_displacement: has_several_modes.then(|| residual_displacement(schedule)),
        echo: plan.recipe.compensation.echo,
        compensation: plan.recipe.compensation.names().map(str::to_owned).collect(),
        gamma: schedule.program.gamma.clone(),
        beta: schedule.program.beta.clone(),
        predicted_cut,
        predicted_energy: predicted_cut.and_then(|cut| energy(schedule, cut)),
        classical_cut,
        classical_energy: classical_cut.and_then(|cut| energy(schedule, cut)),
        predicted_error: block_errors.map(|(noise, couplings)| (-noise - couplings).exp_m1().abs()),
        trotter_error_bound: trotter_error_bound(schedule),
        notes: [&placed.notes[..], &tuning.notes, &forecast::omissions(&schedule.device)].concat(),
        warnings,
    };
    choice.lowered.schedule.warnings.clone_from(&report.warnings);
    Ok(report)
}

/// The bound for pulses of one tone pair. Those of many tones have shapes of their own, and no such T.
fn least_time(job: &Job<'_>) -> f64 {
    bounds::least_time(job.ions(), &job.placed.original_edges, &job.beam().settings)
}

/// `(Σc − ⟨C⟩)/2` of a bit string, which without fields is its cut.
fn cut_of(schedule: &Schedule, bits: &str) -> f64 {
    let side: Vec<bool> = bits.chars().map(|bit| bit == '1').collect();
    maxcut::value_with_fields(&schedule.problem.edges, &schedule.problem.fields, &side)
}

/// The energy, in the user's units, that such a cut stands for in an Ising or QUBO problem.
fn energy(schedule: &Schedule, cut: f64) -> Option<f64> {
    let problem = &schedule.problem;
    let total: f64 = problem.edges.iter().map(|edge| edge.2).sum();
    let energy = total - 2.0 * cut + problem.offset.unwrap_or(0.0);
    (problem.kind != ProblemKind::MaxCut).then(|| energy * problem.normalized_by.unwrap_or(1.0))
}

/// A step of length t is within `t³(‖[C,[C,M]]‖/12 + ‖[M,[M,C]]‖/24)` of its exponential, for
/// M = B·ΣX (Childs et al., arXiv:1912.08854). Each norm is bounded term by term.
fn trotter_error_bound(schedule: &Schedule) -> Option<f64> {
    let (problem, transverse) = (&schedule.problem, schedule.program.transverse?.abs());
    let mut local: Vec<f64> =
        (0..schedule.ions.len()).map(|ion| problem.field(ion).abs()).collect();
    let mut mixed = 4.0 * local.iter().sum::<f64>();
    for &(u, v, weight) in &problem.edges {
        (local[u], local[v], mixed) =
            (local[u] + weight.abs(), local[v] + weight.abs(), mixed + 16.0 * weight.abs());
    }
    let nested = 4.0 * transverse * local.iter().map(|sum| sum * sum).sum::<f64>();
    let cubes: f64 = schedule.program.gamma.iter().map(|step| step.abs().powi(3)).sum();
    Some((cubes * (nested / 12.0 + transverse * transverse * mixed / 24.0)).min(2.0))
}

/// No cut can differ by more than `Σ|R|`, nor a best cut lose more than all the weight there is.
fn cut_loss(job: &Job<'_>, residual: Residual) -> f64 {
    let (unit, n) = (job.placed.unit, job.ions());
    let whole = job.placed.original_edges.iter().map(|edge| edge.2.abs()).sum::<f64>() * unit;
    let plain = residual.absolute_sum.min(whole);
    match residual.matrix {
        Some(matrix) if plain > 1e-6 * whole => {
            plain.min(unit * bounds::cut_loss(&(Matrix::from_vec(n, n, matrix) / unit)))
        }
        _ => plain,
    }
}

fn baseline(job: &Job<'_>, program: &Program) -> Option<Cost> {
    let (placed, beam) = (job.placed, job.beam());
    let sequence = job
        .setup
        .task()
        .suits_stars()
        .then(|| stars::by_edge(job.ions(), &placed.original_edges))?;
    let workload = Workload::new(beam.clone(), &sequence, Compensation::default());
    let block_s = |gamma: &f64| Some(workload.at(gamma * placed.unit).ok()?.duration_s);
    let blocks_s = program.gamma.iter().map(block_s).sum::<Option<f64>>()?;
    let blocks = program.gamma.iter().filter(|&&gamma| gamma != 0.0).count();
    let fields: &Vec<f64> = &placed.fields.iter().map(|field| field * placed.unit).collect();
    Some(Cost {
        pulses: blocks * sequence.pulse_count(),
        flips: blocks * sequence.flip_count(),
        ising_time: sequence.time() * placed.unit,
        duration_s: blocks_s
            + Outline { hardware: beam.hardware, program, fields }.overhead_s().ok()?,
    })
}

/// The largest |α| that any pulse leaves in any mode.
fn residual_displacement(schedule: &Schedule) -> f64 {
    let (device, ions) = (&schedule.device, schedule.ions.len());
    let response = Response::new(device, ions);
    let strongest: Vec<f64> = (device.coupling.modes.iter())
        .map(|mode| (0..ions).map(|ion| mode.g.get(ion).abs()).fold(0.0, f64::max))
        .collect();
    let left = schedule.events.iter().flat_map(|event| match &event.op {
        Op::Ising(pulse) => response.displacements(pulse, event.ticks, &schedule.spectra),
        _ => Vec::new(),
    });
    left.zip(strongest.iter().cycle()).map(|(left, g)| g * left.norm()).fold(0.0, f64::max)
}
