//! Verifying a schedule that has no single plan and aims at a state, and gathering its figures.

use super::certificate;
use super::options::CompileOptions;
use super::report::{Cost, Report};
use super::warnings;
use crate::circuit::Block;
use crate::estimate;
use crate::place::placed::Placed;
use crate::schedule::Schedule;
use crate::sim::trotter;
use crate::support::error::Result;
use crate::support::flags::with_flags;
use crate::support::parallel;
use crate::support::units::significant;
use crate::synth::method::Method;
use crate::tune::outlook::{self, ExpectedState};

/// What is known of a schedule from the way in which it was made.
pub(super) struct Made {
    pub method: Method,
    /// Σw over all blocks, each times its angle, and a lower bound on it.
    pub ising_time: f64,
    pub least_time: f64,
    /// The sum of the lengths of the pulses of many tones on each ion, and a lower bound on it.
    pub lengths_s: Option<[f64; 2]>,
    /// The exponent by which a slow field and a drifting power lower the fidelity.
    pub drift_loss: f64,
    pub echo: bool,
    pub compensation: Vec<&'static str>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub(super) fn certify(
    placed: &Placed,
    mut schedule: Schedule,
    made: Made,
    options: &CompileOptions,
) -> Result<(Schedule, Report)> {
    let inspection = certificate::inspect(&mut schedule);
    certificate::ensure_passed(&inspection.verification)?;
    let coherent = warnings::coherent_error(placed, &mut schedule, &inspection);
    let (circuit, coupling_error) = (schedule.circuit(), inspection.verification.coupling_error);
    let squared_angle = |block: Block| {
        circuit.couplings[block.couplings]
            .iter()
            .map(|edge| (block.angle * edge.2).powi(2))
            .sum::<f64>()
    };
    let of_couplings = coupling_error.powi(2) * circuit.blocks().map(squared_angle).sum::<f64>();
    let blocks = circuit.blocks().count();
    let (state, trotter) = parallel::join(
        || {
            outlook::expected_state(
                &schedule,
                &placed.ion_of_node,
                &coherent,
                made.drift_loss + of_couplings,
                options.seed,
            )
        },
        || trotter::error(&schedule, &options.monitor),
    );
    let (ExpectedState { fidelity, worst_source }, trotter) = (state?, trotter?);

    let mut warnings = [made.warnings, placed.target.warnings(placed.ions)].concat();
    warnings.extend(warnings::of_coherent_error(&schedule, &coherent));
    warnings.extend(worst_source.filter(|_| fidelity < warnings::HARDLY_ANY).map(|source| {
        format!(
            "noise leaves this program a fidelity of about {}; {source} dominates",
            significant(fidelity, 2)
        )
    }));
    schedule.warnings = warnings.iter().map(|it| with_flags(it)).collect();
    let has_several_modes = schedule.device.coupling.modes.len() > 1;
    let report = Report {
        method: made.method,
        target: schedule.device.target.clone(),
        ions: placed.ions,
        program: schedule.program.kind,
        blocks,
        cost: Cost {
            pulses: schedule.pulse_count(),
            flips: schedule.flip_count(),
            ising_time: made.ising_time,
            duration_s: schedule.duration_s(),
        },
        baseline: None,
        coupling_error,
        rounding_error: schedule.claim.as_ref().and_then(|it| it.rounding_error).unwrap_or(0.0),
        coherent_error: coherent.infidelity(),
        cut_loss_bound: 0.0,
        time_lower_bound: made.least_time,
        time_ratio: if made.least_time > 0.0 { made.ising_time / made.least_time } else { 1.0 },
        pulse_length_s: made.lengths_s.map(|it| it[0]),
        pulse_lower_bound_s: made.lengths_s.map(|it| it[1]),
        spectral_error: None,
        residual_displacement: has_several_modes
            .then(|| certificate::residual_displacement(&schedule)),
        echo: made.echo,
        compensation: made.compensation.into_iter().map(str::to_owned).collect(),
        gamma: schedule.program.gamma.clone(),
        beta: Vec::new(),
        predicted_cut: None,
        predicted_cut_error: None,
        predicted_energy: None,
        predicted_energy_error: None,
        predicted_objective: None,
        classical_cut: None,
        classical_energy: None,
        predicted_error: Some((1.0 - fidelity).max(0.0)),
        trotter_error: trotter.map(|it| it.infidelity),
        trotter_error_is_estimate: trotter.map(|it| it.is_estimate),
        trotter_error_bound: None,
        notes: [placed.notes.clone(), made.notes, estimate::omissions(&schedule.device)].concat(),
        warnings,
    };
    Ok((schedule, report))
}
