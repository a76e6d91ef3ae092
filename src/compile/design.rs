//! Running one synthesis method on a job.

use std::fmt;
use std::sync::Arc;

use super::job::{Job, relative_error};
use super::options::Method;
use crate::graph::Edge;
use crate::reduce::Layers;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::units::{counted, significant};
use crate::synth::pursuit::{self, Prices};
use crate::synth::{
    Drive, EXACT, Goal, Matrix, Sequence, dense, nested, optimal, pairs, stars, tour,
};

/// A named method with its settings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Recipe {
    pub method: Method,
    pub goal: Goal,
    pub prices: Prices,
    /// For `nested`: how many stars are played at once.
    pub width: usize,
    pub seed: u64,
    pub echo: bool,
}

impl Recipe {
    /// Just what the options say.
    pub fn named(method: Method, job: &Job<'_>) -> Self {
        let options = job.options;
        let prices = Prices { flip: 0.0, time: options.time_price.unwrap_or(0.0) };
        Self {
            method,
            goal: job.goal,
            prices,
            width: 1,
            seed: options.seed,
            echo: options.echo == Some(true),
        }
    }

    /// Whether it leaves idle ions out of the search, and decouples them by splitting every pulse.
    pub fn spreads_over_idle_ions(&self) -> bool {
        self.method == Method::Pursuit && !self.goal.is_exact()
    }
}

impl fmt::Display for Recipe {
    /// The settings that set it apart, in words.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.method)?;
        if self.method.can_approximate() && self.goal.tolerance > 0.0 {
            write!(f, ", tolerance {}", significant(self.goal.tolerance, 2))?;
        }
        if self.method.can_approximate() && self.goal.max_pulses < usize::MAX {
            write!(f, ", at most {}", counted(self.goal.max_pulses, "pulse"))?;
        }
        for (name, price) in [("flip pull", self.prices.flip), ("time price", self.prices.time)] {
            if price > 0.0 {
                write!(f, ", {name} {price}")?;
            }
        }
        if self.width > 1 {
            write!(f, ", {} stars at once", self.width)?;
        }
        f.write_str(if self.echo { ", with spin echo" } else { "" })
    }
}

/// An untimed sequence for a job.
#[derive(Clone)]
pub(super) struct Design {
    pub recipe: Recipe,
    pub sequence: Arc<Sequence>,
    /// What it adds up to, in order.
    pub couplings: Arc<Vec<Edge>>,
    /// Against the user's graph.
    pub error: f64,
    /// Whether it gives the reduced graph exactly.
    pub is_exact: bool,
}

impl Design {
    pub fn new(job: &Job<'_>, recipe: Recipe, monitor: &Monitor) -> Result<Self> {
        Self::towards(job, recipe, 1.0, monitor)
    }

    /// The design for the opposite couplings, which a negative γ needs.
    pub fn reversed(&self, job: &Job<'_>) -> Result<Self> {
        if !job.beam.suits_stars() {
            return Self::towards(job, self.recipe, -1.0, &job.options.monitor);
        }
        let mut sequence = Sequence::clone(&self.sequence);
        sequence.pulses.iter_mut().for_each(|pulse| pulse.drive = 1 - pulse.drive);
        Ok(Self { sequence: Arc::new(sequence), ..self.clone() })
    }

    /// `couplings` keeps the graph's sign, whichever the sequence has.
    fn towards(job: &Job<'_>, recipe: Recipe, sign: f64, monitor: &Monitor) -> Result<Self> {
        let (ions, drives) = (job.ions(), &job.beam.drives);
        check_method(job, recipe.method)?;
        let goal = Goal { max_pulses: synthesis_budget(job, recipe)?, ..recipe.goal };
        let target = || dense(ions, &job.wanted) * sign;
        let numerical = |sequence: Sequence| {
            let sequence = if ions == 2 { sequence.merged(drives) } else { sequence };
            let sum = sequence.couplings(drives);
            (sequence, pairs(ions).map(|(i, j)| (i, j, sign * sum[(i, j)])).collect())
        };
        let (sequence, mut couplings): (Sequence, Vec<Edge>) = match recipe.method {
            Method::Edges => (stars::by_edge(ions, &job.wanted), job.wanted.clone()),
            Method::Stars => {
                let sequence = match &job.reduced {
                    Some(layers) => stars::by_layer(ions, layers, &job.seats),
                    None => stars::by_layer(ions, &Layers::exact(job.graph), &job.seats)
                        .scaled(1.0 / job.normalized_by.unwrap_or(1.0)),
                };
                (sequence.scaled(1.0 / job.unit), job.wanted.clone())
            }
            Method::Nested => nested::synthesize(ions, &job.wanted, goal, recipe.width),
            Method::Optimal => {
                numerical(optimal::synthesize(&target(), drives, recipe.seed, monitor)?)
            }
            Method::Pursuit | Method::Auto => {
                numerical(by_pursuit(job, &target(), Recipe { goal, ..recipe }, monitor)?)
            }
        };
        if sequence.pulse_count() == 0 {
            return Err(Error::input(format!("no pulse at all is left by {recipe}"))
                .with_help("allow more pulses, or use option `method=pursuit`"));
        }
        couplings.sort_by_key(|&(u, v, _)| (u, v));
        let error = relative_error(&job.problem, &couplings);
        let is_exact = relative_error(&job.wanted, &couplings) <= 2.0 * EXACT;
        // The few real couplings are quicker to predict with than all the tiny ones.
        let couplings = if is_exact { job.wanted.clone() } else { couplings };
        Ok(Self {
            recipe,
            sequence: Arc::new(sequence),
            couplings: Arc::new(couplings),
            error,
            is_exact,
        })
    }
}

/// Refuses a method that cannot run on this device or at this size.
pub(super) fn check_method(job: &Job<'_>, method: Method) -> Result<()> {
    let beam = &job.beam;
    if method.builds_stars() && !beam.suits_stars() {
        let needs = match beam.drives[0] {
            Drive::Uniform(_) if !beam.has_several_modes() => "the laser sign can be reversed",
            _ if beam.drives.len() == 1 => {
                "all pairs of ions couple alike and the laser sign can be reversed"
            }
            _ => "all pairs of ions couple alike",
        };
        let message = format!(
            "{method} cannot run on target {}: a star's pulses cancel on other pairs only if {needs}",
            beam.device.target
        );
        return Err(
            Error::unsupported(message).with_help("use option `method=pursuit`, optimal or auto")
        );
    }
    match method {
        Method::Optimal => optimal::check_size(job.ions()),
        Method::Pursuit => pursuit::check_size(job.ions()),
        _ => Ok(()),
    }
}

/// The budget less what lowering adds: an echo may split every pulse, and a coupling that is
/// always on needs the unflipped pattern.
fn synthesis_budget(job: &Job<'_>, recipe: Recipe) -> Result<usize> {
    let budget = recipe.goal.max_pulses;
    if budget == usize::MAX {
        return Ok(budget);
    }
    match (budget / if recipe.echo { 2 } else { 1 })
        .saturating_sub(usize::from(job.beam.device.coupling.always_on))
    {
        0 => Err(Error::input(format!(
            "option `max_pulses={budget}` leaves no pulse to choose on this device"
        ))),
        left => Ok(left),
    }
}

/// An approximation must still decouple the idle ions exactly, so it is made without them.
fn by_pursuit(
    job: &Job<'_>,
    target: &Matrix,
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<Sequence> {
    let Recipe { goal, prices, seed, .. } = recipe;
    let (ions, drives) = (job.ions(), &job.beam.drives);
    if !recipe.spreads_over_idle_ions() || job.seats.len() == ions {
        return pursuit::synthesize(target, drives, goal, prices, seed, monitor);
    }
    let parts = Sequence::parts_for_idle_ions(ions - job.seats.len());
    if goal.max_pulses < parts {
        return Err(Error::input(format!(
            "decoupling the idle ions takes at least {parts} pulses"
        )));
    }
    let max_pulses =
        if goal.max_pulses == usize::MAX { usize::MAX } else { goal.max_pulses / parts };
    let drives: Vec<Drive> = drives.iter().map(|drive| drive.restricted(&job.seats)).collect();
    let target = target.select_rows(&job.seats).select_columns(&job.seats);
    let sequence =
        pursuit::synthesize(&target, &drives, Goal { max_pulses, ..goal }, prices, seed, monitor)?;
    Ok(tour::ordered(sequence.with_idle_ions(ions, &job.seats)))
}
