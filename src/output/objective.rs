//! Cuts in the terms of the user's own problem.

use crate::graph::ProblemKind;
use crate::schedule::Schedule;
use crate::sim::Simulation;

/// What the user's problem asks for: a great cut, or a low energy in its own units.
pub(crate) struct Objective {
    pub name: &'static str,
    pub best: &'static str,
    /// What a unit of cut adds to it, and what it is at a cut of 0.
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
