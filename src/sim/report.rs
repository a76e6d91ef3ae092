//! A prediction as the results that a user asked for.

use super::budget;
use super::evolution::Evolution;
use super::job::Job;
use super::options::SimulateOptions;
use super::prediction::Prediction;
use super::result::{BestCut, Simulation, cut_of};
use crate::qaoa::maxcut;
use crate::support::error::Result;

/// Turns a prediction into the results that `options` asks for.
pub(super) fn finish(
    job: &Job,
    prediction: Prediction,
    options: &SimulateOptions,
) -> Result<Simulation> {
    let Evolution { schedule, ions, .. } = job.evolution;
    let edges = &schedule.problem.edges;
    let Prediction { cut, samples, optimum, fidelity, distribution, correlations, leak, notes } =
        prediction;
    let (max_cut, max_cut_proven) = match optimum {
        Some((max_cut, _)) => (max_cut, true),
        None => {
            let found = maxcut::solve(ions, edges, options.seed);
            (found.value, found.proven)
        }
    };
    let mut notes = [job.notes.as_slice(), &notes].concat();
    if samples.is_none() && (options.trajectories.is_some() || options.std_error.is_some()) {
        notes.push("the result is exact, so nothing was sampled".into());
    }
    let distribution = distribution.as_ref();
    let counts =
        distribution.zip(options.shots).map(|(d, shots)| d.sample(ions, shots, options.seed));
    let drawn = counts.iter().flatten().map(|(bits, _)| (bits.as_str(), cut_of(edges, bits)));
    let correlations = match options.correlations {
        true => correlations.or_else(|| distribution.map(|d| d.correlations(ions, edges))),
        false => None,
    };
    Ok(Simulation {
        engine: job.engine,
        expected_cut: cut.mean,
        std_error: cut.std_error(),
        trajectories: samples,
        max_cut,
        max_cut_proven,
        approximation_ratio: (max_cut > 0.0).then(|| cut.mean / max_cut),
        optimal_probability: optimum.map(|(_, chance)| chance),
        fidelity,
        leak,
        probabilities: distribution
            .filter(|_| options.probabilities)
            .map(|d| d.by_bit_string(ions)),
        best_cut: BestCut::among(schedule, drawn),
        counts,
        correlations: correlations
            .map(|values| edges.iter().zip(values).map(|(&(u, v, _), zz)| (u, v, zz)).collect()),
        budget: options
            .budget
            .then(|| budget::down_to(Some(cut), schedule, options))
            .transpose()?,
        notes,
    })
}
