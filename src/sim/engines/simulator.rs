//! What an engine has to provide.

use super::prediction::Prediction;
use super::request::Request;
use crate::device::{Device, Noise};
use crate::sim::model::{Detail, Evolution, Model};
use crate::sim::options::Engine;
use crate::support::error::{Error, Result};
use crate::support::memory;

/// `auto` prefers an exact answer unless it takes this many times the work of a sampled one.
pub(crate) const SAMPLING_PENALTY: f64 = 4.0;
/// The most nanoseconds that one state may take: about a day.
const MAX_WORK: f64 = 1e14;
const NANOSECONDS_PER_DAY: f64 = 86400e9;

/// An engine. With the defaults it simulates the spins alone, refuses noise that differs from shot
/// to shot, and runs only when it is named.
pub(crate) trait Simulator {
    /// How it would serve the request, or why it cannot. This must not depend on the machine.
    fn plan(&self, evolution: &Evolution, request: &Request) -> Result<Plan>;

    /// The part of `noise` that it simulates, and how it treats the modes.
    fn model(&self, device: &Device, noise: &Noise) -> Model {
        Model::of_spins(device, noise)
    }

    /// How it treats the coherent errors of so many ions, or None if it can both simulate and estimate them.
    fn detail(&self, _: usize) -> Option<Detail> {
        None
    }

    /// Whether it models a power that differs from shot to shot, and whether it models such a field.
    fn models_drift(&self) -> [bool; 2] {
        [false; 2]
    }

    /// Whether `auto` may choose it for this evolution and request.
    fn suits_auto(&self, _: &Evolution, _: &Request) -> bool {
        false
    }
}

/// A run that has not started, with what it will cost.
pub(crate) struct Plan {
    /// The engine that does the work.
    pub engine: Engine,
    /// Nanoseconds on one core: for the exact part, and for all samples if there are any.
    pub work: f64,
    pub sampling_work: Option<f64>,
    pub bytes: f64,
    pub run: fn(&Evolution, &Request) -> Result<Prediction>,
}

impl Plan {
    pub fn total_work(&self) -> f64 {
        self.work + self.sampling_work.unwrap_or(0.0)
    }

    /// The plan that `auto` prefers: the first of the cheapest.
    pub fn cheapest(plans: impl IntoIterator<Item = Self>, request: &Request) -> Option<Self> {
        let price = |plan: &Self| {
            let penalty = if plan.sampling_work.is_some() { SAMPLING_PENALTY } else { 1.0 };
            plan.total_work().max(request.negligible_work) * penalty
        };
        plans.into_iter().min_by(|a, b| price(a).total_cmp(&price(b)))
    }

    /// Refuses a run that does not fit in this machine's memory.
    pub fn ensure_memory(&self, ions: usize) -> Result<()> {
        memory::ensure(&format!("`{}` on {ions} ions", self.engine), self.bytes)
    }
}

/// Refuses more than `most` ions, and says how much memory they would need.
pub(crate) fn ensure_ions(engine: Engine, most: usize, ions: usize, bytes: f64) -> Result<()> {
    if ions <= most {
        return Ok(());
    }
    Err(Error::limit(format!(
        "`{engine}` takes at most {most} ions, and these {ions} would need {} of memory",
        memory::describe(bytes)
    )))
}

/// Returns `work`, in nanoseconds, unless it is more than anyone would wait for.
pub(crate) fn limit_work(engine: Engine, work: f64) -> Result<f64> {
    if work > MAX_WORK {
        let days = work / NANOSECONDS_PER_DAY;
        return Err(Error::limit(format!("`{engine}` would take some {days:.0} days on one core")));
    }
    Ok(work)
}
