//! Brings its own patterns, and lets ionweave time and check them.

use ionweave::stages::{self, Angles, Placed, Problem, Reduced};
use ionweave::{Graph, Result, Target, verify};

/// Runs the example.
pub fn main() -> Result<()> {
    // Every edge between the ions {0, 1} and {2, 3}.
    let graph = Graph::from_edges(4, [(0, 2, 1.0), (0, 3, 1.0), (1, 2, 1.0), (1, 3, 1.0)])?;
    let target = Target::builtin("penning-be9")?;
    let placed = Placed::new(Reduced::exact(Problem::new(&graph)?), &target)?;

    // Half a unit on all pairs, and minus half with one side flipped: the pairs within a side cancel.
    let plan = stages::plan_from_pulses(&placed, [(vec![], 0.5), (vec![0, 1], -0.5)])?;
    assert!(plan.coupling_error() < 1e-12);

    let schedule = stages::lower(&placed, &plan, &plan.bind(&Angles::qaoa([0.39], [-0.39]))?)?;
    let verdict = verify(&schedule);
    assert!(verdict.ok && verdict.coupling_error < 1e-5);
    println!("{} pulses in {:.2} ms", schedule.pulse_count(), 1e3 * schedule.duration_s());
    Ok(())
}
