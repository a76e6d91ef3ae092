//! The mean over a power that differs from shot to shot, by Gauss–Hermite quadrature.

use nalgebra::DMatrix;

use crate::sim::engines::{Estimate, Prediction};
use crate::sim::model::Evolution;
use crate::sim::results::energy::{cut_spread, random_cut};
use crate::support::error::Result;

/// The rules have 3, 7, 15 and so on nodes.
pub(super) const LEAST_NODES: usize = 3;
const MAX_NODES: usize = 255;
/// Pairs of an error and a time in nanoseconds. The next rule is used if, for either pair, the error is
/// above that share of a random cut's spread and the rule would take no longer.
const GOALS: [(f64, f64); 2] = [(1e-9, 2e8), (1e-2, f64::INFINITY)];

/// The nodes and weights for a standard normal variable, by the method of Golub and Welsch.
fn rule(nodes: usize) -> Vec<(f64, f64)> {
    let entry =
        |i: usize, j: usize| if i.abs_diff(j) == 1 { (i.max(j) as f64).sqrt() } else { 0.0 };
    let eigen = DMatrix::from_fn(nodes, nodes, entry).symmetric_eigen();
    let weights =
        eigen.eigenvectors.row(0).into_iter().map(|first| first * first).collect::<Vec<_>>();
    eigen.eigenvalues.iter().copied().zip(weights).filter(|&(_, weight)| weight > 1e-14).collect()
}

/// Adds `weight` times a prediction. All nodes draw the same histories, so their standard errors add.
fn add(sum: &mut Prediction, term: &Prediction, weight: f64) {
    let std_error = sum.cut.std_error() + weight * term.cut.std_error();
    sum.cut = Estimate { mean: sum.cut.mean + weight * term.cut.mean, variance: std_error.powi(2) };
    sum.samples = sum.samples.max(term.samples);
    for (sums, terms) in
        [(&mut sum.correlations, &term.correlations), (&mut sum.spins, &term.spins)]
    {
        let Some(terms) = terms else { continue };
        let sums = sums.get_or_insert_with(|| vec![0.0; terms.len()]);
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
    }
}

/// `run` predicts the outcome at one power, and takes `work` nanoseconds.
pub(super) fn average(
    evolution: &Evolution,
    work: f64,
    run: impl Fn(&Evolution) -> Result<Prediction>,
) -> Result<Prediction> {
    let at =
        |node: f64| run(&evolution.at_gain((1.0 + evolution.noise.power_sigma * node).max(0.0)));
    let (centre, problem) = (at(0.0)?, &evolution.schedule.problem);
    let (spread, mut last, mut nodes) = (cut_spread(problem), centre.cut.mean, LEAST_NODES);
    loop {
        let mut mean = Prediction { notes: centre.notes.clone(), ..Prediction::default() };
        for (node, weight) in rule(nodes) {
            match node.abs() < 1e-9 {
                true => add(&mut mean, &centre, weight),
                false => add(&mut mean, &at(node)?, weight),
            }
        }
        // A rule's error is of higher order than its change from the rule before.
        let change = (mean.cut.mean - std::mem::replace(&mut last, mean.cut.mean)).abs();
        let gain = (mean.cut.mean - random_cut(&problem.edges)).abs();
        let error = change * (4.0 * change / gain.max(spread)).min(1.0);
        nodes = 2 * nodes + 1;
        let is_worth = |&(goal, allowed): &(f64, f64)| {
            change > goal * spread && nodes as f64 * work <= allowed
        };
        if nodes > MAX_NODES || error <= 0.1 * mean.cut.std_error() || !GOALS.iter().any(is_worth) {
            return Ok(Prediction { quadrature_error: error, ..mean });
        }
    }
}
