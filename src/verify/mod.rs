//! Recomputes what a schedule does from its physical controls.
//!
//! This module shares no code with synthesis or lowering, not even the formula for a pulse's
//! angle, so that a mistake there is not repeated here.

mod blame;
mod couplings;
mod frames;
mod limits;
mod physics;
mod sparse;

use serde::Serialize;

use crate::schedule::{Schedule, Violation};
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use couplings::{Errors, Wanted};
use physics::Physics;

/// The coupling error allowed to a schedule that claims none.
const EXACT: f64 = 1e-6;
/// Room for the rounding of floating-point sums.
const SLACK: f64 = 1e-9;
/// After this many violations the rest are counted, not listed.
const MAX_LISTED: usize = 50;

/// The verdict on a schedule.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// Whether the schedule does what it claims, within its device's limits.
    pub ok: bool,
    /// The greatest `‖A′−A‖/‖A‖` of any layer. NaN if the events are too broken to give one.
    pub coupling_error: f64,
    /// The error that the schedule was held to.
    pub claimed_error: f64,
    /// The rules that it breaks.
    pub violations: Vec<Violation>,
}

/// Checks a schedule's timing, loop closure, device limits, preparation and mixers, and every
/// layer's couplings against the error that it claims.
pub fn verify(schedule: &Schedule) -> Verification {
    inspect(schedule, false).0
}

/// What is left of one layer's couplings, `A − A′`.
pub(crate) struct Residual {
    /// `Σ_{i<j} |R_ij|`, or a close bound on it.
    pub absolute_sum: f64,
    /// R row by row, if it was asked for.
    pub matrix: Option<Vec<f64>>,
}

/// The verdict and each layer's residual.
pub(crate) fn inspect(schedule: &Schedule, keep_matrices: bool) -> (Verification, Vec<Residual>) {
    let claimed_error = schedule.claim.as_ref().map_or(EXACT, |claim| claim.coupling_error);
    let mut violations: Vec<Violation> = schedule.inconsistencies().collect();
    let mut measured = Vec::new();
    if violations.is_empty() {
        let physics = Physics::new(schedule);
        violations.extend(limits::check(schedule, &physics));
        match frames::follow(schedule, &physics) {
            Ok(walk) => {
                let wanted = Wanted::new(schedule);
                let measure = |layer| couplings::measure(&wanted, &physics, layer, keep_matrices);
                measured = walk.layers.iter().map(measure).collect();
                violations.extend(blame::ending(schedule, &wanted, &physics, &walk));
                for (layer, errors) in walk.layers.iter().zip(&measured) {
                    if let Some(fault) = judge(schedule, claimed_error, errors) {
                        let suspect = violations
                            .is_empty()
                            .then(|| blame::pulse(&wanted, &physics, layer))
                            .flatten();
                        let culprit = match schedule.device.coupling.always_on {
                            true => "the time spent in this pattern, any gap included,",
                            false => "this pulse",
                        };
                        let fault = format!("in layer {}, {fault}", layer.numbers.start + 1);
                        violations.push(match suspect {
                            Some(event) => Violation::at(
                                schedule,
                                event,
                                format!("{fault}; {culprit} explains most of it"),
                            ),
                            None => Violation::general(fault),
                        });
                    }
                }
                measured.push(Errors::default());
            }
            Err(violation) => violations.push(violation),
        }
    }
    if violations.len() > MAX_LISTED {
        let more = violations.drain(MAX_LISTED..).count();
        violations.push(Violation::general(format!("and {more} more")));
    }
    let worst = measured.iter().map(|errors| errors.relative).max_by(f64::total_cmp);
    measured.pop();
    let verification = Verification {
        ok: violations.is_empty(),
        coupling_error: worst.unwrap_or(f64::NAN),
        claimed_error,
        violations,
    };
    (verification, measured.into_iter().map(|errors| errors.residual).collect())
}

fn judge(schedule: &Schedule, claimed_error: f64, errors: &Errors) -> Option<String> {
    let rounding = schedule.claim.as_ref().and_then(|claim| claim.rounding_error).unwrap_or(0.0);
    if errors.relative.is_nan() || errors.relative > claimed_error * (1.0 + SLACK) + SLACK {
        let (found, claimed) = (significant(errors.relative, 3), significant(claimed_error, 3));
        return Some(format!("the coupling error is {found}, above the claimed {claimed}"));
    }
    (errors.idle > rounding + EXACT).then(|| {
        format!(
            "the idle ions are still coupled, by {} of the graph's norm",
            significant(errors.idle, 3)
        )
    })
}

impl Schedule {
    /// The couplings A′ that a layer, counted from 0, really applies for each unit of its γ: an
    /// n × n matrix, row by row, recomputed from the physical controls.
    ///
    /// # Errors
    /// If there is no such layer, its γ is 0, or the events do not make up the program's layers.
    pub fn couplings(&self, layer: usize) -> Result<Vec<f64>> {
        self.ensure_consistent()?;
        let physics = Physics::new(self);
        let walk =
            frames::follow(self, &physics).map_err(|violation| Error::input(violation.message))?;
        let applies = self.program.gamma.get(layer).is_some_and(|&gamma| gamma != 0.0);
        let found = walk.layers.iter().find(|found| applies && found.numbers.contains(&layer));
        let found = found.ok_or_else(|| {
            Error::input(format!("the schedule has no layer {layer} with couplings"))
        })?;
        let residual = couplings::measure(&Wanted::new(self), &physics, found, true).residual;
        let mut matrix: Vec<f64> =
            residual.matrix.unwrap_or_default().iter().map(|missing| -missing).collect();
        let n = self.ions.len();
        for &(u, v, weight) in &self.problem.edges {
            matrix[u * n + v] += weight;
            matrix[v * n + u] += weight;
        }
        Ok(matrix)
    }
}
