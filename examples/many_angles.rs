//! Synthesises once, and lowers the one plan at many angles.

use ionweave::sim::{SimulateOptions, simulate};
use ionweave::stages::{self, Angles, Placed, Problem, Reduced};
use ionweave::{CompileOptions, Graph, Method, Result, Target};

/// Runs the example.
pub fn main() -> Result<()> {
    let ring = Graph::from_edges(6, (0..6).map(|node| (node, (node + 1) % 6, 1.0)))?;
    let placed = Placed::new(Reduced::exact(Problem::new(&ring)?), &Target::builtin("ideal")?)?;
    let mut options = CompileOptions::default();
    options.method = Method::Optimal;
    let plan = stages::synthesize(&placed, &options)?;

    for gamma in [0.1, 0.2, 0.3, 0.4, 0.5] {
        let steps = plan.bind(&Angles::qaoa([gamma], [-std::f64::consts::FRAC_PI_8]))?;
        let schedule = stages::lower(&placed, &plan, &steps)?;
        let cut = simulate(&schedule, &SimulateOptions::default())?.expected_cut;
        println!("γ = {gamma}: {} flips, expected cut {cut:.3}", schedule.flip_count());
        // Each edge of a ring is cut with the chance ½ + ¼·sin 4γ.
        assert!((cut - 6.0 * (0.5 + 0.25 * (4.0 * gamma).sin())).abs() < 1e-5);
    }
    Ok(())
}
