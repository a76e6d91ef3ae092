//! Fitting a design to one layer on a device whose couplings depend on the timing.

use std::sync::Arc;

use super::design::Design;
use super::job::Job;
use crate::Result;
use crate::lower::Beam;
use crate::synth::complete::{Completion, complete};
use crate::synth::{Goal, Sequence, dense, tour};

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
    let parts = if design.recipe.echo { 2 } else { 1 };
    let budget =
        if job.goal.max_pulses == usize::MAX { usize::MAX } else { job.goal.max_pulses / parts };
    let (edges, goal) = match job.options.tolerance {
        // Fitting to the design's own couplings keeps the idle ions' at 0.
        _ if design.is_exact || job.seats.len() < ions => {
            (&design.couplings[..], Goal { tolerance: 0.0, max_pulses: budget })
        }
        Some(_) => (&job.wanted[..], Goal { max_pulses: budget, ..job.goal }),
        None => {
            (&job.wanted[..], Goal { tolerance: 0.0, max_pulses: design.sequence.pulse_count() })
        }
    };
    let target = dense(ions, edges) * sign;
    let (seed, monitor) = (design.recipe.seed, &job.options.monitor);
    let mut sequence = Sequence::clone(&design.sequence);
    let mut rules = Completion::free(beam.drives.len(), goal);
    if always_on {
        let (dwell, unflipped) = beam.least_dwell_ticks(design.recipe.echo, margin_ticks);
        rules.floor = beam.static_angle(dwell) / gamma;
        rules.unflipped_floor = Some(beam.static_angle(unflipped) / gamma);
        sequence =
            unflipped_first(complete(&target, &beam.drives, sequence, &rules, seed, monitor)?);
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
            sequence = complete(&target, &beam.drives, sequence, &rules, seed, monitor)?;
        }
        sequence = tour::ordered(sequence);
    }
    let problem = dense(ions, &job.problem) * sign;
    let error = (sequence.couplings(&beam.drives) - &problem).norm() / problem.norm();
    Ok(Fitted { beam, sequence: Arc::new(sequence), error })
}

fn unflipped_first(sequence: Sequence) -> Sequence {
    let (mut pulses, others) =
        sequence.pulses.into_iter().partition::<Vec<_>, _>(|pulse| pulse.pattern.is_unflipped());
    if pulses.is_empty() {
        pulses.push(crate::synth::Pulse {
            pattern: crate::synth::Pattern::default(),
            drive: 0,
            weight: 0.0,
        });
    }
    pulses.extend(tour::ordered(Sequence { ions: sequence.ions, pulses: others }).pulses);
    Sequence { ions: sequence.ions, pulses }
}
