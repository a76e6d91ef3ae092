//! Fitting a plan to one cost block, on a device whose couplings depend on the timing.

use std::sync::Arc;

use super::block::least_dwell_ticks;
use super::pulse::beam::Beam;
use super::setup::Setup;
use crate::support::error::{ErrorKind, Result};
use crate::synth::complete::{Completion, complete};
use crate::synth::idle::Active;
use crate::synth::plan::Plan;
use crate::synth::{Goal, Matrix, Pattern, Pulse, Sequence, dense, tour};

/// How often pulses that have outgrown their duration get a longer one.
const ROUNDS: usize = 6;
/// How often the couplings are worked out again at the fitted amplitudes, where they depend on them.
const AMPLITUDE_ROUNDS: usize = 3;
/// The attempts to fit n ions above their floors are this over n⁶, which is how one fit grows.
const FLOOR_WORK: f64 = 3e7;

pub(super) struct Fitted<'a> {
    pub beam: Beam<'a>,
    pub sequence: Arc<Sequence>,
    /// Against the user's graph, before the controls are rounded.
    pub error: f64,
    /// What the plan's own rounding adds to that.
    pub rounding_error: f64,
}

/// `plan` has the sign of `gamma`. For `margin_ticks` see [`CostBlock`](super::block::CostBlock).
pub(super) fn fit<'a>(
    setup: &Setup<'a>,
    plan: &Plan,
    gamma: f64,
    margin_ticks: f64,
) -> Result<Fitted<'a>> {
    let (placed, beam) = (setup.placed, setup.beam.for_plan(plan));
    let is_always_on = placed.device.coupling.always_on;
    if gamma == 0.0 || plan.spectra.is_some() || !(is_always_on || beam.needs_refit()) {
        return Ok(Fitted {
            beam,
            sequence: plan.sequence.clone(),
            error: plan.error - plan.rounding_error,
            rounding_error: plan.rounding_error,
        });
    }
    let (ions, sign, limits) = (placed.ions, gamma.signum(), plan.recipe.limits);
    let active = Active::new(ions, &placed.ion_of_node, plan.recipe.leaves_out_idle_ions());
    let parts = active.parts() * plan.recipe.compensation.parts();
    let sequence = active.sequence(&plan.sequence, &active.settings(&beam.settings));
    // Only an exact fit decouples idle ions that it sees; a budget that it breaks is reported later.
    let sees_idle_ions = placed.ion_of_node.len() < ions && active.is_all();
    let max_pulses = match limits.goal.max_pulses {
        budget if budget == usize::MAX || sees_idle_ions => usize::MAX,
        budget => budget / parts,
    };
    let (edges, goal) = match limits.has_tolerance {
        _ if plan.is_exact || sees_idle_ions => {
            (&*plan.couplings, Goal { tolerance: 0.0, max_pulses })
        }
        true => (&placed.reduced_edges, Goal { max_pulses, ..limits.goal }),
        false => {
            (&placed.reduced_edges, Goal { tolerance: 0.0, max_pulses: sequence.pulse_count() })
        }
    };
    let mut refit = Refit {
        setup,
        target: active.matrix(&dense(ions, edges)) * sign,
        rules: Completion::free(beam.settings.len(), goal),
        beam,
        active: &active,
        seed: plan.recipe.seed,
        angle_per_weight: (gamma.abs(), parts as f64),
    };
    let sequence = match is_always_on {
        true => {
            let echo = plan.recipe.compensation.echo;
            let (dwell, unflipped) = least_dwell_ticks(&refit.beam, echo, margin_ticks);
            let weight =
                |ticks| active.parts() as f64 * refit.beam.static_angle(ticks) / gamma.abs();
            (refit.rules.floor, refit.rules.unflipped_floor) =
                (weight(dwell), Some(weight(unflipped)));
            unflipped_first(active.spread(refit.above_floors(sequence)?))
        }
        false => tour::ordered(active.spread(refit.refit_on_real_pulses(sequence)?)),
    };
    let problem = dense(ions, &placed.original_edges) * sign;
    let error = (sequence.couplings(&refit.beam.settings) - &problem).norm() / problem.norm();
    Ok(Fitted { beam: refit.beam, sequence: Arc::new(sequence), error, rounding_error: 0.0 })
}

/// The plan with the correcting pulses that it needs at `gamma`, where far modes perturb its own.
/// Its weights are then only a start for a fit, but its patterns show what it really takes.
pub(crate) fn with_corrections(setup: &Setup<'_>, mut plan: Plan, gamma: f64) -> Result<Plan> {
    let is_perturbed = setup.beam.needs_corrections() && plan.spectra.is_none();
    if !is_perturbed || !plan.is_exact || gamma <= 0.0 {
        return Ok(plan);
    }
    let fitted = fit(setup, &plan, gamma, 0.0)?;
    let mut sequence = Arc::unwrap_or_clone(fitted.sequence);
    sequence.pulses.iter_mut().for_each(|pulse| pulse.setting = fitted.beam.side_of(pulse.setting));
    plan.sequence = Arc::new(sequence);
    Ok(plan)
}

struct Refit<'a, 'b> {
    setup: &'b Setup<'a>,
    beam: Beam<'a>,
    active: &'b Active,
    target: Matrix,
    rules: Completion,
    seed: u64,
    /// γ, and into how many parts a pulse is split.
    angle_per_weight: (f64, f64),
}

impl Refit<'_, '_> {
    fn complete(&self, start: Sequence) -> Result<Sequence> {
        let settings = self.active.settings(&self.beam.settings);
        complete(&self.target, &settings, start, &self.rules, self.seed, self.setup.monitor)
    }

    /// Where the floors bind, the weights that meet them can cancel each other many times over, and
    /// how often is a matter of luck. So on the full physics the shortest of several fits is kept.
    fn above_floors(&mut self, start: Sequence) -> Result<Sequence> {
        let is_full = !self.beam.hardware.device.is_spin_only();
        let attempts = if is_full {
            (FLOOR_WORK / (start.ions as f64).powi(6)).clamp(1.0, 24.0) as usize
        } else {
            1
        };
        let short_enough = 1.2 * start.time() + 2.0 * self.rules.floor * start.pulses.len() as f64;
        let mut best = self.complete(start.clone())?;
        for attempt in 1..attempts {
            if best.time() <= short_enough || self.rules.goal.max_pulses < usize::MAX {
                break;
            }
            self.seed = self.seed.wrapping_add(1);
            // Each attempt starts without another of the pulses.
            let mut others = start.clone();
            others.pulses.swap_remove(attempt % start.pulses.len());
            match self.complete(others) {
                Ok(found) if found.time() < best.time() => best = found,
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
        Ok(best)
    }

    /// Gives each pulse a timing, and fits the weights to the couplings that these timings have.
    fn refit_on_real_pulses(&mut self, mut sequence: Sequence) -> Result<Sequence> {
        let (gamma, parts) = self.angle_per_weight;
        let angle = |weight: f64| gamma * weight / parts;
        let is_correction = !self.beam.modes_are_crowded;
        if is_correction {
            sequence = sequence.merged(&self.active.settings(&self.beam.settings));
        }
        self.rules.stays_near = is_correction;
        let small = angle(sequence.time() / sequence.pulses.len() as f64) / 4.0;
        for setting in &mut self.rules.open_settings {
            *setting = self.beam.drive_for_angle(*setting, small)?;
        }
        let is_laser = self.beam.hardware.device.has_carrier();
        for round in 0..ROUNDS {
            let mut has_changed = false;
            for pulse in &mut sequence.pulses {
                // The first fit moves the weights most, so after it every timing is chosen anew.
                let from = if is_laser && round == 1 {
                    self.beam.side_of(pulse.setting)
                } else {
                    pulse.setting
                };
                let setting = self.beam.drive_for_angle(from, angle(pulse.weight))?;
                has_changed |= std::mem::replace(&mut pulse.setting, setting) != setting;
            }
            if !has_changed {
                break;
            }
            sequence = self.complete(sequence)?;
        }
        for _ in 0..if self.beam.carrier_differs_by_ion() { AMPLITUDE_ROUNDS } else { 0 } {
            for pulse in &mut sequence.pulses {
                pulse.setting = self.beam.drive_at_amplitude(pulse.setting, angle(pulse.weight))?;
            }
            sequence = self.complete(sequence)?;
        }
        Ok(sequence)
    }
}

fn unflipped_first(sequence: Sequence) -> Sequence {
    let (mut pulses, others) =
        sequence.pulses.into_iter().partition::<Vec<_>, _>(|pulse| pulse.pattern.is_unflipped());
    if pulses.is_empty() {
        pulses.push(Pulse { pattern: Pattern::default(), setting: 0, weight: 0.0 });
    }
    pulses.extend(tour::ordered(Sequence { ions: sequence.ions, pulses: others }).pulses);
    Sequence { ions: sequence.ions, pulses }
}
