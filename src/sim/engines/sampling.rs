//! Random waiting times, the means of samples, and the choice of how many samples to take.

use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngExt;

use super::request::Request;
use crate::sim::options::MAX_SAMPLES;
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::support::random::Rng;
use crate::support::units::significant;

/// The time until the next event of a Poisson process, in units of the mean time between events.
pub(crate) fn wait(rng: &mut Rng) -> f64 {
    first_wait(rng, f64::INFINITY)
}

/// Like [`wait`], but given that the event comes before the time `mean_jumps`.
pub(crate) fn first_wait(rng: &mut Rng, mean_jumps: f64) -> f64 {
    -((-mean_jumps).exp_m1() * rng.random::<f64>()).ln_1p()
}

/// A value with the variance of its estimate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Estimate {
    pub mean: f64,
    pub variance: f64,
}

impl Estimate {
    /// The mean of values that each occur some number of times.
    pub fn weighted(values: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let count: f64 = values.clone().map(|(_, times)| times).sum();
        let mean = values.clone().map(|(value, times)| value * times).sum::<f64>() / count;
        let squares: f64 = values.map(|(value, times)| times * (value - mean).powi(2)).sum();
        Self { mean, variance: squares / (count * (count - 1.0).max(1.0)) }
    }

    /// The mean of samples; 0 if there are none.
    pub fn of(samples: &[f64]) -> Self {
        match samples {
            [] => Self::default(),
            _ => Self::weighted(samples.iter().map(|&value| (value, 1.0))),
        }
    }

    /// The mean over all trajectories, from samples of those without a jump and of the others.
    pub fn stratified(no_jump_chance: f64, without_jumps: &[f64], with_jumps: &[f64]) -> Self {
        let (first, second) = (Self::of(without_jumps), Self::of(with_jumps));
        let (p, q) = (no_jump_chance, 1.0 - no_jump_chance);
        let variance = p * p * first.variance + q * q * second.variance;
        Self { mean: p * first.mean + q * second.mean, variance }
    }

    pub fn std_error(self) -> f64 {
        self.variance.sqrt()
    }
}

/// Calls `estimate` with a growing number of samples until the request is met. Returns a note if
/// the limit on their number came first.
pub(crate) fn until_precise(
    request: &Request,
    default: usize,
    mut estimate: impl FnMut(usize) -> Result<Estimate>,
) -> Result<Option<String>> {
    let Some(goal) = request.std_error else {
        return estimate(request.samples.unwrap_or(default)).map(|_| None);
    };
    let limit = request.samples.unwrap_or(MAX_SAMPLES);
    let mut count = default.min(128).min(limit);
    loop {
        let reached = estimate(count)?.std_error();
        if reached <= goal {
            return Ok(None);
        }
        if count == limit {
            let reached = significant(reached, 2);
            return Ok(Some(format!(
                "the standard error is {reached}, not {goal}, at the limit of {limit} samples"
            )));
        }
        // The first estimates of the variance are rough, so the count grows at most 16 times in a
        // round.
        let growth = (1.05 * (reached / goal).powi(2)).min(16.0);
        count = ((count as f64 * growth).ceil() as usize).min(limit);
    }
}

/// Progress through items that finish in any order.
pub(crate) struct Progress<'a> {
    monitor: &'a Monitor,
    task: &'static str,
    done: AtomicUsize,
    total: usize,
}

impl<'a> Progress<'a> {
    pub fn new(monitor: &'a Monitor, task: &'static str, total: usize) -> Self {
        Self { monitor, task, done: AtomicUsize::new(0), total }
    }

    /// Counts finished items, and returns an error if the monitor stops the run.
    pub fn advance(&self, items: usize) -> Result<()> {
        let done = self.done.fetch_add(items, Ordering::Relaxed) + items;
        self.monitor.step(self.task, done, self.total)
    }
}
