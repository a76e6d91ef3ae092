//! Fitting a design to one layer on a device whose couplings depend on the timing.

use std::sync::Arc;

use super::design::Design;
use super::job::Job;
use crate::lower::Beam;
use crate::support::error::Result;
use crate::synth::complete::{Completion, complete};
use crate::synth::{Drive, Goal, Pattern, Pulse, Sequence, dense, tour};

/// How often pulses that have outgrown their duration get a longer one.
const ROUNDS: usize = 6;

pub(super) struct Fitted<'a> {
    pub beam: Beam<'a>,
    pub sequence: Arc<Sequence>,
    /// Against the user's graph, before the controls are rounded.
    pub error: f64,
}

/// `design` has the sign of `gamma`. For `margin_ticks` see [`Block`](crate::lower::Block).
pub(super) fn fit<'a>(
    job: &Job<'a>,
    design: &Design,
    gamma: f64,
    margin_ticks: f64,
) -> Result<Fitted<'a>> {
    let mut beam = job.beam.clone();
    let always_on = beam.device.coupling.always_on;
    if gamma == 0.0 || !(always_on || beam.has_several_modes()) {
        return Ok(Fitted { beam, sequence: design.sequence.clone(), error: design.error });
    }
    let (ions, sign, gamma) = (job.ions(), gamma.signum(), gamma.abs());
    // As in synthesis, an approximation is made without the idle ions and then spread over them.
    let has_idle = job.seats.len() < ions;
    let spread = has_idle && design.recipe.spreads_over_idle_ions();
    let active: Vec<usize> = if spread { job.seats.clone() } else { (0..ions).collect() };
    let pieces = Sequence::parts_for_idle_ions(ions - active.len());
    let parts = pieces * if design.recipe.echo { 2 } else { 1 };
    let drives = |beam: &Beam<'_>| -> Vec<Drive> {
        beam.drives.iter().map(|drive| drive.restricted(&active)).collect()
    };
    let mut sequence = match spread {
        true => design.sequence.restricted(&active).merged(&drives(&beam)),
        false => Sequence::clone(&design.sequence),
    };
    let budget = match job.goal.max_pulses {
        // Only an exact fit decouples the idle ions; a budget that it breaks is reported later.
        budget if budget == usize::MAX || (has_idle && !spread) => usize::MAX,
        budget => budget / parts,
    };
    let (edges, goal) = match job.options.tolerance {
        _ if design.is_exact => {
            (&design.couplings[..], Goal { tolerance: 0.0, max_pulses: budget })
        }
        Some(_) => (&job.wanted[..], Goal { max_pulses: budget, ..job.goal }),
        None => (&job.wanted[..], Goal { tolerance: 0.0, max_pulses: sequence.pulse_count() }),
    };
    let target = dense(ions, edges).select_rows(&active).select_columns(&active) * sign;
    let (seed, monitor) = (design.recipe.seed, &job.options.monitor);
    let mut rules = Completion::free(beam.drives.len(), goal);
    if always_on {
        let (dwell, unflipped) = beam.least_dwell_ticks(design.recipe.echo, margin_ticks);
        let weight = |ticks: f64| pieces as f64 * beam.static_angle(ticks) / gamma;
        (rules.floor, rules.unflipped_floor) = (weight(dwell), Some(weight(unflipped)));
        sequence = complete(&target, &drives(&beam), sequence, &rules, seed, monitor)?;
    } else {
        let angle = |weight: f64| gamma * weight / parts as f64;
        let small = angle(sequence.time() / sequence.pulses.len() as f64) / 4.0;
        rules.open_drives =
            rules.open_drives.iter().map(|&drive| beam.pin(drive, small)).collect::<Result<_>>()?;
        for _ in 0..ROUNDS {
            let mut changed = false;
            for pulse in &mut sequence.pulses {
                let pinned = beam.pin(pulse.drive, angle(pulse.weight))?;
                changed |= std::mem::replace(&mut pulse.drive, pinned) != pinned;
            }
            if !changed {
                break;
            }
            sequence = complete(&target, &drives(&beam), sequence, &rules, seed, monitor)?;
        }
    }
    if spread {
        sequence = sequence.with_idle_ions(ions, &active);
    }
    let sequence = if always_on { unflipped_first(sequence) } else { tour::ordered(sequence) };
    let problem = dense(ions, &job.problem) * sign;
    let error = (sequence.couplings(&beam.drives) - &problem).norm() / problem.norm();
    Ok(Fitted { beam, sequence: Arc::new(sequence), error })
}

fn unflipped_first(sequence: Sequence) -> Sequence {
    let (mut pulses, others) =
        sequence.pulses.into_iter().partition::<Vec<_>, _>(|pulse| pulse.pattern.is_unflipped());
    if pulses.is_empty() {
        pulses.push(Pulse { pattern: Pattern::default(), drive: 0, weight: 0.0 });
    }
    pulses.extend(tour::ordered(Sequence { ions: sequence.ions, pulses: others }).pulses);
    Sequence { ions: sequence.ions, pulses }
}
