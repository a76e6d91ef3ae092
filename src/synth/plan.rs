//! Patterns and weights, found by running one synthesis method on a task.

use std::sync::Arc;

use super::idle::Active;
use super::method::Method;
use super::recipe::Recipe;
use super::sequence::Sequence;
use super::setting::{Matrix, dense, pairs};
use super::spectra::{self, Spectra};
use super::task::{Task, norm, relative_error};
use super::{EXACT, Goal, nested, optimal, prune, pursuit, stars, tour};
use crate::graph::Edge;
use crate::reduce::Layers;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::sorting::Sorting;

/// Pulses that give the user's weights exactly miss the rounded weights of a task by at most this.
pub(crate) const ROUNDED_WEIGHTS: f64 = 3e-7;

/// The patterns of flipped ions and the weight of the pulse in each. It has no angles or times yet.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub recipe: Recipe,
    pub sequence: Arc<Sequence>,
    /// If `sequence` holds corrections for far modes that a fit will find anew: the pulses without them.
    pub uncorrected: Option<Arc<Sequence>>,
    /// For pulses of many tones: the settings that the plan adds to the device's own.
    pub spectra: Option<Arc<Spectra>>,
    /// The couplings that it adds up to, sorted.
    pub couplings: Arc<Vec<Edge>>,
    /// Its coupling error against the user's graph.
    pub error: f64,
    /// The part of that error which comes from the steps of the device's controls, or from dropping tiny pulses.
    pub rounding_error: f64,
    /// Whether it gives the reduced graph exactly, up to those steps.
    pub is_exact: bool,
    /// Whether the pulses are the user's own, so that no method can make them again.
    pub is_custom: bool,
    /// The size of the task's weights in the problem's own units.
    unit: f64,
    /// The name of the target that it was made for.
    target: String,
}

impl Plan {
    /// The flipped ions of each pulse, and its weight in the problem's units, with the laser's sign.
    pub fn signed_pulses(&self) -> impl Iterator<Item = (Vec<usize>, f64)> {
        self.sequence.pulses.iter().filter(|pulse| pulse.weight > 0.0).map(|pulse| {
            let sign = if pulse.setting == 1 && self.spectra.is_none() { -1.0 } else { 1.0 };
            (pulse.pattern.ions().collect(), sign * pulse.weight * self.unit)
        })
    }

    /// What the design of its tones has to tell the user.
    pub fn notes(&self) -> &[String] {
        self.spectra.as_ref().map_or(&[], |spectra| &spectra.notes)
    }

    /// For one pulse of many tones on each ion: its length, and a lower bound on that.
    pub fn lengths_s(&self) -> Option<[f64; 2]> {
        self.spectra.as_ref()?.lengths_s
    }

    pub fn new(task: Task<'_>, recipe: Recipe, monitor: &Monitor) -> Result<Self> {
        Self::for_sign(task, recipe, 1.0, monitor)
    }

    /// Refuses a task other than the one that this plan was made for.
    pub fn check_is_for(&self, task: Task<'_>) -> Result<()> {
        let settings =
            self.spectra.as_ref().map_or(0, |spectra| spectra.settings.len()) + task.settings.len();
        let is_same = self.sequence.ions == task.ions
            && self.target == task.device.target
            && self.unit == task.unit
            && self.sequence.pulses.iter().all(|pulse| pulse.setting < settings)
            && (relative_error(task.original_edges, &self.couplings) - self.error).abs()
                <= 4.0 * EXACT;
        if is_same {
            Ok(())
        } else {
            Err(Error::input("the plan was made for another problem or device"))
        }
    }

    /// The user's own pulses.
    pub fn custom(task: Task<'_>, recipe: Recipe, sequence: Sequence) -> Result<Self> {
        let mut couplings = summed(task, &sequence, 1.0);
        if relative_error(task.reduced_edges, &couplings) <= ROUNDED_WEIGHTS {
            couplings = task.reduced_edges.to_vec();
        }
        Ok(Self { is_custom: true, ..Self::from_sequence(task, recipe, sequence, couplings)? })
    }

    /// One pulse with no flip, which gives these couplings.
    pub fn of_one_pulse(
        task: Task<'_>,
        recipe: Recipe,
        sequence: Sequence,
        given: Matrix,
    ) -> Result<Self> {
        let couplings = pairs(task.ions).map(|(i, j)| (i, j, given[(i, j)])).collect();
        Self::from_sequence(task, recipe, sequence, couplings)
    }

    /// The same approximate plan, known to give these couplings.
    pub fn giving(self, task: Task<'_>, given: &Matrix) -> Self {
        let couplings = Vec::from_iter(pairs(task.ions).map(|(i, j)| (i, j, given[(i, j)])));
        Self {
            error: relative_error(task.original_edges, &couplings),
            couplings: Arc::new(couplings),
            ..self
        }
    }

    /// The plan for the opposite couplings, which a negative γ needs.
    pub fn reversed(&self, task: Task<'_>, monitor: &Monitor) -> Result<Self> {
        if task.suits_stars() && self.spectra.is_none() {
            let mut sequence = Sequence::clone(self.uncorrected.as_ref().unwrap_or(&self.sequence));
            sequence.pulses.iter_mut().for_each(|pulse| pulse.setting = 1 - pulse.setting);
            return Ok(Self { sequence: Arc::new(sequence), uncorrected: None, ..self.clone() });
        }
        if self.is_custom || self.recipe.is_one_pulse {
            return Err(Error::unsupported(
                "these pulses cannot be reversed on this device, so γ cannot be negative",
            ));
        }
        Self::for_sign(task, self.recipe, -1.0, monitor)
    }

    /// The pulses give `sign` times the couplings. The plan's `couplings` keep the graph's sign.
    fn for_sign(task: Task<'_>, recipe: Recipe, sign: f64, monitor: &Monitor) -> Result<Self> {
        let Task { ions, settings, reduced_edges, reduced, .. } = task;
        task.check_method(recipe.method)?;
        let goal = Goal { max_pulses: synthesis_budget(task, recipe)?, ..recipe.goal };
        let target = || dense(ions, reduced_edges) * sign;
        let numerical = |sequence: Sequence| {
            let operations = |it: &Sequence| it.pulse_count() + it.flip_count();
            let merged = sequence.clone().merged(settings);
            let sequence = std::cmp::min_by_key(sequence, merged, operations);
            let couplings = summed(task, &sequence, sign);
            (sequence, couplings)
        };
        let designed = |(sequence, spectra): (Sequence, Spectra)| {
            let settings = &[settings, &spectra.settings].concat();
            let couplings = summed(Task { settings, ..task }, &sequence, sign);
            let mut plan = Self::from_sequence(task, recipe, sequence, couplings)?;
            let rounding = spectra.rounding_error * norm(reduced_edges) / norm(task.original_edges);
            plan.is_exact |= rounding > 0.0 && goal.is_exact();
            plan.rounding_error = rounding.min(plan.error);
            Ok(Self { spectra: Some(Arc::new(spectra)), ..plan })
        };
        let (sequence, couplings) = match recipe.method {
            _ if task.device.has_own_beams() => {
                return designed(spectra::on_own_beams(
                    task,
                    &target(),
                    Recipe { goal, ..recipe },
                    monitor,
                )?);
            }
            Method::Edges => (stars::by_edge(ions, reduced_edges), reduced_edges.to_vec()),
            Method::Stars => {
                let by_layer = |layers: &Layers| stars::by_layer(ions, layers, task.ion_of_node);
                let sequence = match &reduced.layers {
                    Some(layers) => by_layer(layers),
                    None => by_layer(&Layers::exact(&reduced.problem.graph))
                        .scaled(1.0 / reduced.problem.divisor()),
                };
                (sequence.scaled(1.0 / task.unit), reduced_edges.to_vec())
            }
            Method::Nested => nested::synthesize(ions, reduced_edges, goal, recipe.width),
            Method::Optimal => {
                numerical(optimal::synthesize(&target(), settings, recipe.seed, monitor)?)
            }
            Method::Multitone => {
                return designed(spectra::synthesize(
                    task,
                    &target(),
                    Recipe { goal, ..recipe },
                    monitor,
                )?);
            }
            Method::Pursuit | Method::Auto => {
                numerical(by_pursuit(task, &target(), Recipe { goal, ..recipe }, monitor)?)
            }
        };
        let plan = Self::from_sequence(task, recipe, sequence, couplings)?;
        let is_searched = plan.is_exact && !recipe.method.builds_stars();
        let is_rounded = task.exact_device.is_some();
        let pruned = || prune::pruned(&plan.sequence, settings, &target(), is_rounded);
        let Some((sequence, _)) = is_searched.then(pruned).flatten() else { return Ok(plan) };
        let couplings = summed(task, &sequence, sign);
        let short = Self::from_sequence(task, recipe, sequence, couplings)?;
        Ok(Self { is_exact: true, rounding_error: (short.error - plan.error).max(0.0), ..short })
    }

    fn from_sequence(
        task: Task<'_>,
        recipe: Recipe,
        sequence: Sequence,
        mut couplings: Vec<Edge>,
    ) -> Result<Self> {
        if sequence.pulse_count() == 0 {
            return Err(Error::input(format!("no pulse at all is left by {recipe}"))
                .with_help("allow more pulses, or use option `method=pursuit`"));
        }
        couplings.order_by_key(|&(u, v, _)| (u, v));
        let error = relative_error(task.original_edges, &couplings);
        let is_exact = relative_error(task.reduced_edges, &couplings) <= 2.0 * EXACT;
        // An exact plan keeps the graph's own edges, since its rounding errors on all other pairs would slow
        // down every prediction.
        let couplings = Arc::new(if is_exact { task.reduced_edges.to_vec() } else { couplings });
        let (sequence, unit) = (Arc::new(sequence), task.unit);
        Ok(Self {
            recipe,
            sequence,
            couplings,
            error,
            is_exact,
            uncorrected: None,
            spectra: None,
            rounding_error: 0.0,
            is_custom: false,
            unit,
            target: task.device.target.clone(),
        })
    }
}

/// The couplings that a sequence gives, times `sign`.
fn summed(task: Task<'_>, sequence: &Sequence, sign: f64) -> Vec<Edge> {
    let sum = sequence.couplings(task.settings);
    pairs(task.ions).map(|(i, j)| (i, j, sign * sum[(i, j)])).collect()
}

/// The number of pulses that synthesis may use. It is below `max_pulses` if compensation splits
/// every pulse, or if a coupling that is always on needs a pulse with no ion flipped.
fn synthesis_budget(task: Task<'_>, recipe: Recipe) -> Result<usize> {
    let budget = recipe.goal.max_pulses;
    if budget == usize::MAX {
        return Ok(budget);
    }
    let unflipped = usize::from(task.device.coupling.always_on);
    match (budget / recipe.compensation.parts()).saturating_sub(unflipped) {
        0 => Err(Error::input(format!(
            "option `max_pulses={budget}` leaves no pulse to choose on this device"
        ))),
        left => Ok(left),
    }
}

fn by_pursuit(
    task: Task<'_>,
    target: &Matrix,
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<Sequence> {
    let Recipe { goal, prices, seed, .. } = recipe;
    let active = Active::new(task.ions, task.ion_of_node, recipe.leaves_out_idle_ions());
    if active.is_all() {
        return pursuit::synthesize(target, task.settings, goal, prices, seed, monitor);
    }
    let parts = active.parts();
    if goal.max_pulses < parts {
        return Err(Error::input(format!(
            "decoupling the idle ions takes at least {parts} pulses"
        )));
    }
    let max_pulses =
        if goal.max_pulses == usize::MAX { usize::MAX } else { goal.max_pulses / parts };
    let (target, settings) = (active.matrix(target), active.settings(task.settings));
    let goal = Goal { max_pulses, ..goal };
    let sequence = pursuit::synthesize(&target, &settings, goal, prices, seed, monitor)?;
    Ok(tour::ordered(active.spread(sequence)))
}
