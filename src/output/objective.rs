//! Results in the terms of the user's own problem, as both the report and the console give them.

use crate::graph::ProblemKind;
use crate::pipeline::Report;
use crate::schedule::Schedule;
use crate::sim::Simulation;
use crate::support::units::significant;
use crate::synth::method::Method;

/// What the user's problem optimises: a large cut, or a low energy in the problem's own units.
pub(crate) struct Objective {
    pub name: &'static str,
    pub best: &'static str,
    /// The objective is `origin + slope·cut`.
    pub slope: f64,
    origin: f64,
}

pub(crate) fn seeks_energy(schedule: &Schedule) -> bool {
    schedule.problem.kind != ProblemKind::MaxCut || schedule.problem.has_fields()
}

impl Objective {
    pub fn new(schedule: &Schedule, simulation: &Simulation) -> Self {
        if !seeks_energy(schedule) {
            return Self { name: "cut", best: "best", slope: 1.0, origin: 0.0 };
        }
        let slope = -2.0 * schedule.problem.normalized_by.unwrap_or(1.0);
        let origin = simulation.expected_energy - slope * simulation.expected_cut;
        Self { name: "energy", best: "least", slope, origin }
    }

    pub fn of(&self, cut: f64) -> f64 {
        // An energy of 0 would otherwise show as rounding error.
        Some(self.origin + self.slope * cut)
            .filter(|it| it.abs() > 1e-12 * self.origin.abs())
            .unwrap_or(0.0)
    }
}

/// `value ± std_error`, each to its number of significant digits. An exact value stands alone.
pub(crate) fn with_error(value: f64, digits: usize, std_error: f64, error_digits: usize) -> String {
    match std_error {
        0.0 => significant(value, digits),
        _ => format!("{} ± {}", significant(value, digits), significant(std_error, error_digits)),
    }
}

/// The name of the method that was asked for, followed by the one that `auto` chose.
pub(crate) fn method_name(asked: Method, report: &Report) -> String {
    if asked == report.method { asked.to_string() } else { format!("{asked} ({})", report.method) }
}
