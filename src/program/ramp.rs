//! A transverse field that changes with time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A transverse field that is linear between equally spaced values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ramp {
    /// The field B at the start, at equally spaced times, and at the end.
    pub fields: Vec<f64>,
    /// The number of steps that it lasts. A program may stop before its end.
    pub steps: usize,
}

impl Ramp {
    pub fn check(&self, steps: usize) -> Result<(), String> {
        match self.fields.len() > 1
            && self.fields.iter().all(|it| it.is_finite())
            && self.steps >= steps
        {
            true => Ok(()),
            false => Err(format!(
                "program.ramp needs two or more finite fields, and at least {steps} steps"
            )),
        }
    }

    /// The mean of the field during a step.
    pub fn mean_in(&self, step: usize) -> f64 {
        let intervals = self.fields.len() - 1;
        let [from, to] =
            [step, step + 1].map(|it| it as f64 * intervals as f64 / self.steps as f64);
        let area = |index: usize| {
            let [start, end] = [from, to].map(|time| (time - index as f64).clamp(0.0, 1.0));
            let (first, second) = (self.fields[index], self.fields[index + 1]);
            (end - start) * (first + (second - first) * start.midpoint(end))
        };
        (from as usize..(to.ceil() as usize).min(intervals)).map(area).sum::<f64>() / (to - from)
    }

    /// `Σ|ΔB|` over its whole length.
    pub fn variation(&self) -> f64 {
        self.fields.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum()
    }
}
