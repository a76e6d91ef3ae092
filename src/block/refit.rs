//! Fitting a plan's weights to one block, on a device whose couplings depend on the timing.

use std::borrow::Cow;
use std::sync::Arc;

use super::beam::Beam;
use crate::place::placed::Placed;
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::complete::{Completion, complete};
use crate::synth::idle::Active;
use crate::synth::plan::Plan;
use crate::synth::prune;
use crate::synth::pursuit::DIRECT_IONS;
use crate::synth::{Goal, Matrix, Sequence, Setting, dense, tour};

/// How often pulses that have become too short for their angle are given a longer timing.
const ROUNDS: usize = 6;
/// How often the couplings are worked out again at the fitted amplitudes, if they depend on them.
const AMPLITUDE_ROUNDS: usize = 3;

/// A plan, and the block to which it is to be fitted.
pub(crate) struct Fit<'a, 'b> {
    pub placed: &'a Placed,
    pub beam: Beam<'a>,
    /// It already has the sign of `angle`.
    pub plan: &'b Plan,
    pub angle: f64,
    /// As in [`IsingBlock`](super::player::IsingBlock).
    pub margin_ticks: f64,
    pub monitor: &'b Monitor,
}

pub(crate) struct Fitted<'a> {
    pub beam: Beam<'a>,
    pub sequence: Arc<Sequence>,
    /// The coupling error against the user's graph, before the controls are rounded.
    pub error: f64,
    /// The error that rounding within the plan, or dropping tiny pulses, adds to that.
    pub rounding_error: f64,
}

/// Which pulses get a new timing between two fits.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Retiming {
    OnlyIfTooShort,
    /// Also all of them after the first fit, which moves the weights most.
    AllAfterFirstFit,
}

impl<'a, 'b> Fit<'a, 'b> {
    pub fn unchanged(self) -> Fitted<'a> {
        let Plan { sequence, error, rounding_error, .. } = self.plan;
        let (sequence, error) = (sequence.clone(), error - rounding_error);
        Fitted { beam: self.beam, sequence, error, rounding_error: *rounding_error }
    }

    /// About the couplings that the plan's pulses really give, from one typical timing for each laser sign.
    pub fn rough_couplings(mut self) -> Result<Matrix> {
        let mut sequence = Sequence::clone(&self.plan.sequence);
        let squares: f64 = sequence.pulses.iter().map(|pulse| pulse.weight.powi(2)).sum();
        let angle = self.angle.abs() * squares / sequence.time();
        for pulse in &mut sequence.pulses {
            pulse.setting = self.beam.setting_for_angle(pulse.setting, angle)?;
        }
        Ok(sequence.couplings(&self.beam.settings))
    }

    /// Sets up the fit, and returns it with the sequence from which it starts.
    pub fn start(self) -> (Refit<'a, 'b>, Sequence) {
        let Self { placed, beam, plan, angle, monitor, .. } = self;
        let (ions, limits) = (placed.ions, plan.recipe.limits);
        let active = Active::new(ions, &placed.ion_of_node, plan.recipe.leaves_out_idle_ions());
        let parts = active.parts() * plan.recipe.compensation.parts();
        let sequence = active.sequence(
            plan.uncorrected.as_ref().unwrap_or(&plan.sequence),
            &active.settings(&beam.settings),
        );
        // If the fit includes the idle ions, it must be exact to decouple them. It then ignores the
        // pulse budget, which is checked later.
        let sees_idle_ions = placed.ion_of_node.len() < ions && active.is_all();
        let max_pulses = match limits.goal.max_pulses {
            budget if budget == usize::MAX || sees_idle_ions => usize::MAX,
            budget => budget / parts,
        };
        let (edges, goal) = if plan.is_exact || sees_idle_ions {
            (&*plan.couplings, Goal { tolerance: 0.0, max_pulses })
        } else if limits.has_tolerance {
            (&placed.reduced_edges, Goal { max_pulses, ..limits.goal })
        } else if sequence.ions > DIRECT_IONS && plan.recipe.goal.max_pulses == usize::MAX {
            (
                &placed.reduced_edges,
                Goal { tolerance: plan.error.max(plan.recipe.goal.tolerance), max_pulses },
            )
        } else {
            (&placed.reduced_edges, Goal { tolerance: 0.0, max_pulses: sequence.pulse_count() })
        };
        let target = active.matrix(&dense(ions, edges)) * angle.signum();
        let (rules, seed) = (Completion::free(beam.settings.len(), goal), plan.recipe.seed);
        let dropped = plan.rounding_error;
        (
            Refit { placed, monitor, beam, active, target, rules, seed, angle, parts, dropped },
            sequence,
        )
    }

    /// Gives each pulse a timing, and fits the weights to the couplings that these timings have.
    pub fn with_real_pulses(self, retiming: Retiming) -> Result<Fitted<'a>> {
        let (mut refit, mut sequence) = self.start();
        let (block_angle, parts) = (refit.angle.abs(), refit.parts as f64);
        let angle = |weight: f64| block_angle * weight / parts;
        let is_correction = !refit.beam.modes_are_crowded;
        if is_correction {
            sequence = sequence.merged(&refit.active.settings(&refit.beam.settings));
        }
        if sequence.ions > DIRECT_IONS {
            let sequence = refit.corrected(sequence)?;
            return Ok(refit.finish(sequence, tour::ordered));
        }
        refit.rules.stays_near = is_correction;
        let small = angle(sequence.time() / sequence.pulses.len() as f64) / 4.0;
        for setting in &mut refit.rules.open_settings {
            *setting = refit.beam.setting_for_angle(*setting, small)?;
        }
        for round in 0..ROUNDS {
            let retimes_all = retiming == Retiming::AllAfterFirstFit && round == 1;
            let mut has_changed = false;
            for pulse in &mut sequence.pulses {
                let from =
                    if retimes_all { refit.beam.side_of(pulse.setting) } else { pulse.setting };
                let setting = refit.beam.setting_for_angle(from, angle(pulse.weight))?;
                has_changed |= std::mem::replace(&mut pulse.setting, setting) != setting;
            }
            if !has_changed {
                break;
            }
            sequence = refit.complete(sequence)?;
        }
        for _ in 0..if refit.beam.carrier_differs_by_ion() { AMPLITUDE_ROUNDS } else { 0 } {
            for pulse in &mut sequence.pulses {
                pulse.setting =
                    refit.beam.setting_at_amplitude(pulse.setting, angle(pulse.weight))?;
            }
            sequence = refit.complete(sequence)?;
        }
        let sequence = refit.without_tiny_pulses(sequence);
        Ok(refit.finish(sequence, tour::ordered))
    }
}

/// A fit in progress. It may leave the idle ions out, and decouple them afterwards.
pub(crate) struct Refit<'a, 'b> {
    placed: &'a Placed,
    pub(super) monitor: &'b Monitor,
    pub beam: Beam<'a>,
    active: Active,
    pub(super) target: Matrix,
    pub rules: Completion,
    pub seed: u64,
    angle: f64,
    /// Into how many pulses each is split, for the idle ions and for compensation.
    parts: usize,
    /// The coupling error from tiny pulses that have been dropped.
    dropped: f64,
}

impl<'a> Refit<'a, '_> {
    /// The beam's settings, among the ions of the fit.
    pub(super) fn settings(&self) -> Cow<'_, [Setting]> {
        match self.active.is_all() {
            true => Cow::Borrowed(&self.beam.settings),
            false => Cow::Owned(self.active.settings(&self.beam.settings)),
        }
    }

    pub(super) fn setting(&self, index: usize) -> Setting {
        self.active.settings(&self.beam.settings[index..=index]).remove(0)
    }

    /// The angle of each part of a pulse of this weight.
    pub(super) fn angle_of(&self, weight: f64) -> f64 {
        self.angle.abs() * weight / self.parts as f64
    }

    /// Solves for the weights, and adds pulses until the goal is met.
    pub fn complete(&self, start: Sequence) -> Result<Sequence> {
        complete(&self.target, &self.settings(), start, &self.rules, self.seed, self.monitor)
    }

    fn without_tiny_pulses(&mut self, sequence: Sequence) -> Sequence {
        let (settings, is_rounded) =
            (self.active.settings(&self.beam.settings), self.placed.exact_device.is_some());
        let pruned = || prune::pruned(&sequence, &settings, &self.target, is_rounded);
        let Some((shorter, error)) = self.rules.goal.is_exact().then(pruned).flatten() else {
            return sequence;
        };
        self.dropped += error;
        shorter
    }

    /// The weight at which each part of a static pulse lasts so many ticks.
    pub fn weight_of_ticks(&self, ticks: f64) -> f64 {
        self.active.parts() as f64 * self.beam.static_angle(ticks) / self.angle.abs()
    }

    /// Brings the idle ions back in, and puts the pulses in `order`.
    pub fn finish(self, sequence: Sequence, order: fn(Sequence) -> Sequence) -> Fitted<'a> {
        let sequence = order(self.active.spread(sequence));
        let original = dense(self.placed.ions, &self.placed.original_edges) * self.angle.signum();
        let error = (sequence.couplings(&self.beam.settings) - &original).norm() / original.norm();
        let rounding_error = self.dropped.min(error);
        Fitted {
            beam: self.beam,
            sequence: Arc::new(sequence),
            error: error - rounding_error,
            rounding_error,
        }
    }
}
