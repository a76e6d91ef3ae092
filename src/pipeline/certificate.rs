//! Verifying a compiled schedule, and gathering its figures.

use std::collections::HashSet;

use super::report::{Cost, Report};
use super::warnings::{self, Findings};
use crate::block::workload::Workload;
use crate::circuit::Block;
use crate::estimate;
use crate::graph::ProblemKind;
use crate::lower::circuit;
use crate::lower::schedule::Lowered;
use crate::physics::pulse::Response;
use crate::program::{Hamiltonian, Program};
use crate::qaoa::maxcut;
use crate::schedule::{Op, Schedule};
use crate::sim::results::energy::random_cut;
use crate::sim::trotter;
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::parallel;
use crate::synth::plan::Plan;
use crate::synth::recipe::Compensation;
use crate::synth::{Matrix, bounds, stars};
use crate::tune::angles::estimate::Tuning;
use crate::tune::job::Job;
use crate::tune::outlook::Outlook;
use crate::verify::{self, Inspection, Residual, Verification, VerifyOptions};

/// Verifies a schedule that was just made, and stores its coherent error as a claim.
pub(crate) fn inspect(schedule: &mut Schedule) -> Inspection {
    let inspection = measure(schedule, false);
    claim_coherent_error(schedule, &inspection);
    inspection
}

fn measure(schedule: &Schedule, keep_matrices: bool) -> Inspection {
    let open = VerifyOptions { max_infidelity: Some(1.0), ..VerifyOptions::default() };
    verify::inspect(schedule, &open, keep_matrices)
}

/// A schedule that keeps to the features of version 1 makes no such claim.
fn claim_coherent_error(schedule: &mut Schedule, inspection: &Inspection) {
    let claims_it = schedule.beyond_version_1().is_some();
    if let Some(claim) = schedule.claim.as_mut().filter(|_| claims_it) {
        // Two figures, so that the last bits of a sum never show in a file.
        let found = inspection.verification.coherent_error.max(1e-6);
        let exponent = found.log10().floor() as i32 - 1;
        let digits = (found / 10f64.powi(exponent) + 1e-3).ceil();
        claim.coherent_error = format!("{digits}e{exponent}").parse().ok();
        claim.coherent_method = Some(inspection.verification.coherent_method);
    }
}

/// Verifies a schedule and stores its warnings in it. `tuning` is called only if a warning depends on it.
pub(super) fn store_warnings(
    job: &Job<'_>,
    plan: &Plan,
    lowered: &mut Lowered,
    tuning: &dyn Fn() -> Result<Tuning>,
) -> Result<()> {
    let inspection = inspect(&mut lowered.schedule);
    ensure_passed(&inspection.verification)?;
    let coherent = warnings::coherent_error(job.placed, &mut lowered.schedule, &inspection);
    let outlook = Outlook::new((job, plan), &lowered.schedule, &inspection.coherent, tuning)?;
    let found = warnings::find(job, plan, lowered, (&inspection, &coherent), &outlook)?;
    drop(outlook);
    lowered.schedule.warnings = found.as_stored();
    Ok(())
}

pub(crate) fn ensure_passed(verification: &Verification) -> Result<()> {
    let Some(violation) = verification.violations.first() else { return Ok(()) };
    let message = format!("the compiled schedule fails its own verification: {violation}");
    Err(Error::new(ErrorKind::Check, message)
        .with_help("this is a fault in ionweave; no file was written"))
}

/// Verifies a schedule, stores its warnings in it, and gathers its figures.
pub(super) fn certify(
    job: &Job<'_>,
    plan: &Plan,
    lowered: &mut Lowered,
    tuning: Tuning,
) -> Result<Report> {
    let (placed, program) = (job.placed, lowered.schedule.program.clone());
    let ((inspection, cut_loss_bound), (least_time, baseline, trotter)) = parallel::join(
        || {
            let keep_matrices = job.ions() <= bounds::SPECTRAL_IONS;
            let mut inspection = measure(&lowered.schedule, keep_matrices);
            let losses = inspection.residuals.drain(..).map(|residual| cut_loss(job, residual));
            let worst = losses.fold(0.0, f64::max);
            (inspection, worst)
        },
        || {
            (
                least_time(job, plan),
                baseline(job, &program),
                trotter::error(&lowered.schedule, job.monitor()),
            )
        },
    );
    claim_coherent_error(&mut lowered.schedule, &inspection);
    let coupling_error = inspection.verification.coupling_error;
    warnings::ensure_fine_clock(job, lowered, coupling_error)?;
    ensure_passed(&inspection.verification)?;
    let searched = || Ok(tuning.clone());
    let coherent = warnings::coherent_error(job.placed, &mut lowered.schedule, &inspection);
    let outlook = Outlook::new((job, plan), &lowered.schedule, &inspection.coherent, &searched)?;
    let found = warnings::find(job, plan, lowered, (&inspection, &coherent), &outlook)?;
    let gain = outlook.gain()?;
    let on_scattering = warnings::on_scattering(job, &outlook);
    drop(outlook);
    lowered.schedule.warnings = found.as_stored();
    let Findings { warnings, predicted_error } = found;
    let schedule = &lowered.schedule;
    let (ising_time, time_lower_bound) =
        (lowered.ising_time * placed.unit, least_time * placed.unit);
    let chance_cut = random_cut(&schedule.problem.edges);
    let predicted_cut = gain.map(|gain| chance_cut + gain.value * placed.unit);
    let (predicted_cut_error, trotter) = (gain.map(|gain| gain.error * placed.unit), trotter?);
    let predicted_energy = predicted_cut.and_then(|cut| energy(schedule, cut));
    let classical_cut = program.starting_cut().map(|bits| cut_of(schedule, bits));
    let has_several_modes = schedule.device.coupling.modes.len() > 1;
    Ok(Report {
        method: plan.recipe.method,
        target: schedule.device.target.clone(),
        ions: job.ions(),
        program: program.kind,
        blocks: lowered.blocks,
        cost: Cost {
            pulses: schedule.pulse_count(),
            flips: schedule.flip_count(),
            ising_time,
            duration_s: schedule.duration_s(),
        },
        baseline,
        coupling_error,
        rounding_error: lowered.rounding_error,
        coherent_error: coherent.infidelity(),
        cut_loss_bound,
        time_lower_bound,
        time_ratio: ising_time / time_lower_bound,
        pulse_length_s: plan.lengths_s().map(|it| it[0]),
        pulse_lower_bound_s: plan.lengths_s().map(|it| it[1]),
        spectral_error: placed.reduced.spectral_error,
        residual_displacement: has_several_modes.then(|| residual_displacement(schedule)),
        echo: plan.recipe.compensation.echo,
        compensation: plan.recipe.compensation.names().map(str::to_owned).collect(),
        gamma: program.gamma.clone(),
        beta: program.beta.clone(),
        predicted_cut,
        predicted_cut_error,
        predicted_energy,
        predicted_energy_error: predicted_energy
            .and(predicted_cut_error)
            .map(|error| 2.0 * error * schedule.problem.normalized_by.unwrap_or(1.0)),
        predicted_objective: predicted_energy.and_then(|energy| schedule.problem.objective(energy)),
        trotter_error: trotter.map(|it| it.infidelity),
        trotter_error_is_estimate: trotter.map(|it| it.is_estimate),
        classical_cut,
        classical_energy: classical_cut.and_then(|cut| energy(schedule, cut)),
        predicted_error,
        trotter_error_bound: program
            .front_end()
            .trotter_error_bound(&program, schedule.hamiltonian()),
        notes: [
            &placed.notes[..],
            &tuning.notes,
            plan.notes(),
            on_scattering.as_slice(),
            &estimate::omissions(&schedule.device),
        ]
        .concat(),
        warnings,
    })
}

/// The least time of any exact sequence of one tone pair, at the plan's detuning. Pulses of many tones have no such bound.
fn least_time(job: &Job<'_>, plan: &Plan) -> f64 {
    let fitted = plan.recipe.detuning_hz.map(|_| job.setup.for_plan(plan).1);
    let (settings, edges) =
        (&fitted.as_ref().unwrap_or(job.beam()).settings, &job.placed.original_edges);
    match job.device().has_own_beams() {
        true => bounds::least_time_of_lit_ions(edges, settings),
        false => {
            // A user who spends time to shorten T also gets the slower bound.
            let tighter = job
                .request
                .time_price
                .and_then(|_| bounds::reweighted_time(job.ions(), edges, settings));
            bounds::least_time(job.ions(), edges, settings).max(tighter.unwrap_or(0.0))
        }
    }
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

/// Bounds how much worse a best cut of the compiled couplings is. No cut changes by more than `Σ|R|`
/// for the residual R, and none can lose more than the total weight.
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

/// What the same program takes when it is compiled edge by edge.
fn baseline(job: &Job<'_>, program: &Program) -> Option<Cost> {
    let (placed, beam) = (job.placed, job.beam());
    let sequence = job
        .setup
        .task()
        .suits_stars()
        .then(|| stars::by_edge(job.ions(), &placed.original_edges))?;
    let workload = Workload::new(beam.clone(), &sequence, Compensation::default());
    let fields: &Vec<f64> = &placed.fields.iter().map(|field| field * placed.unit).collect();
    // Only the rotations and the angles of this circuit are used.
    let cost = Hamiltonian { ions: placed.ions, edges: &[], fields };
    let circuit = program.front_end().circuit(program, cost);
    let block_s = |block: Block| {
        Some(job.setup.drive.exposure(&workload, block.angle * placed.unit).ok()?.duration_s)
    };
    let blocks_s = circuit.blocks().map(block_s).sum::<Option<f64>>()?;
    let blocks = circuit.blocks().filter(|block| block.angle != 0.0).count();
    Some(Cost {
        pulses: blocks * sequence.pulse_count(),
        flips: blocks * sequence.flip_count(),
        ising_time: sequence.time() * placed.unit,
        duration_s: blocks_s + circuit::overhead_s(beam.hardware, &circuit).ok()?,
    })
}

/// The largest |α| that any pulse leaves in any mode.
pub(super) fn residual_displacement(schedule: &Schedule) -> f64 {
    let (device, ions) = (&schedule.device, schedule.ions.len());
    let response = Response::new(device, ions);
    let modes = &device.coupling.modes;
    let strongest = Vec::from_iter(
        modes.iter().map(|mode| (0..ions).map(|ion| mode.g.get(ion).abs()).fold(0.0, f64::max)),
    );
    let (mut largest, mut seen) = (0.0_f64, HashSet::new());
    for event in &schedule.events {
        let Op::Ising(pulse) = &event.op else { continue };
        let left = |ion: usize| {
            response
                .displacements(&pulse.on_ion(ion), event.ticks, &schedule.spectra)
                .into_iter()
                .map(|it| it.norm())
        };
        if !pulse.has_own_tones() {
            largest = left(0).zip(&strongest).map(|(left, g)| g * left).fold(largest, f64::max);
        } else if seen.insert((pulse.spectra, pulse.amplitude.to_bits(), event.ticks)) {
            let of_ion = |ion: usize| {
                left(ion).zip(modes).map(move |(left, mode)| mode.g.get(ion).abs() * left)
            };
            largest = (0..ions).flat_map(of_ion).fold(largest, f64::max);
        }
    }
    largest
}
