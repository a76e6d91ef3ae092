//! Turns an engine's prediction into the results that a user asked for.

use super::budget;
use super::energy::{energy_of, is_ising, ratio, value_of};
use super::result::{BestCut, Simulation};
use super::uncertainty::Uncertainty;
use crate::qaoa::maxcut;
use crate::sim::engines::{Prediction, Request};
use crate::sim::job::Job;
use crate::sim::model::{Evolution, Model};
use crate::sim::options::{Engine, SimulateOptions};
use crate::support::error::Result;

/// Turns a prediction into the results that `options` asks for.
pub(crate) fn finish(
    job: &Job,
    prediction: Prediction,
    options: &SimulateOptions,
) -> Result<Simulation> {
    let Evolution { schedule, ions, kept_fidelity, .. } = job.evolution;
    let (problem, edges) = (&schedule.problem, &schedule.problem.edges);
    let z = options.observables.then(|| prediction.spins(ions));
    let mut notes = job.notes(&prediction);
    let uncertainty = Uncertainty::of(job, &prediction);
    notes.extend(uncertainty.note);
    let Prediction {
        cut,
        samples,
        optimum,
        fidelity,
        distribution,
        correlations,
        leak,
        counts,
        ..
    } = prediction;
    let (max_cut, max_cut_proven) = match optimum {
        Some((max_cut, _)) => (max_cut, true),
        None => {
            let found = maxcut::solve_with_fields(ions, edges, &problem.fields, options.seed);
            (found.value, found.proven)
        }
    };
    if samples.is_none() && (options.trajectories.is_some() || options.std_error.is_some()) {
        notes.push("the result is exact, so nothing was sampled".into());
    }
    let distribution = distribution.as_ref();
    let shot_trajectories = samples.filter(|_| options.shots.is_some() && counts.is_none());
    notes.extend(shot_trajectories.map(|count| {
        format!("the shots are drawn from the mean of {count} trajectories, so they share its sampling error")
    }));
    let counts = counts.or_else(|| {
        distribution.zip(options.shots).map(|(d, shots)| d.sample(ions, shots, options.seed))
    });
    let drawn = counts.iter().flatten().map(|(bits, _)| (bits.as_str(), value_of(problem, bits)));
    let best_cut = BestCut::among(schedule, drawn);
    let correlations = match options.correlations || options.observables {
        true => correlations.or_else(|| distribution.map(|d| d.correlations(ions, edges))),
        false => None,
    };
    Ok(Simulation {
        engine: job.engine,
        expected_cut: cut.mean,
        std_error: cut.std_error(),
        model_error: uncertainty.cut,
        shot_trajectories,
        expected_energy: energy_of(problem, cut.mean),
        trajectories: samples,
        max_cut,
        max_cut_proven,
        min_energy: is_ising(problem).then(|| energy_of(problem, max_cut)),
        approximation_ratio: ratio(problem, cut.mean, max_cut),
        optimal_probability: optimum.map(|(_, chance)| chance),
        fidelity: fidelity.map(|fidelity| fidelity * kept_fidelity * uncertainty.kept_fidelity),
        leak,
        probabilities: distribution
            .filter(|_| options.probabilities)
            .map(|d| d.by_bit_string(ions)),
        best_energy: best_cut
            .as_ref()
            .filter(|_| is_ising(problem))
            .map(|best| energy_of(problem, best.value)),
        best_cut,
        counts,
        correlations: correlations
            .map(|values| edges.iter().zip(values).map(|(&(u, v, _), zz)| (u, v, zz)).collect()),
        x: options.observables.then(|| along_x(job, options, samples)).transpose()?,
        z,
        budget: options
            .budget
            .then(|| budget::budget_from(Some((cut, &job.model)), schedule, options))
            .transpose()?,
        notes,
    })
}

/// ⟨X⟩ of each ion, from a second run that ends with a perfect turn of x to z.
fn along_x(job: &Job, options: &SimulateOptions, samples: Option<usize>) -> Result<Vec<f64>> {
    let Evolution { schedule, ions, .. } = job.evolution;
    let request = Request {
        samples,
        std_error: None,
        fidelity: false,
        bit_strings: false,
        probabilities: false,
        shots: None,
        ..job.request.clone()
    };
    // `analytic` may be unable to take the extra rotation, so `auto` chooses again.
    let chooses_again = options.engine == Engine::Auto && job.engine == Engine::Analytic;
    let engine = if chooses_again { Engine::Auto } else { job.engine };
    let job = Job::plan(schedule, Model { reads_x: true, ..job.model.clone() }, engine, request)?;
    Ok(job.run()?.spins(ions))
}
