//! Turns an engine's prediction into the results that a user asked for.

use nalgebra::Vector3;

use super::budget;
use super::energy::{energy_of, is_ising, ratio, value_of};
use super::observables::Readouts;
use super::result::{BestCut, Simulation};
use super::uncertainty::Uncertainty;
use crate::qaoa::maxcut;
use crate::sim::engines::Prediction;
use crate::sim::job::Job;
use crate::sim::model::Evolution;
use crate::sim::options::{Engine, SimulateOptions};
use crate::support::error::Result;

/// Turns a prediction into the results that `options` asks for.
pub(crate) fn finish(
    job: &Job,
    prediction: Prediction,
    options: &SimulateOptions,
) -> Result<Simulation> {
    results(job, prediction, options, true)
}

/// As [`finish`]. Unless `is_whole`, the observables leave out ⟨Y⟩ and the squeezing, which take four more runs.
pub(crate) fn results(
    job: &Job,
    prediction: Prediction,
    options: &SimulateOptions,
    is_whole: bool,
) -> Result<Simulation> {
    let Evolution { schedule, ions, kept_fidelity, .. } = job.evolution;
    let (problem, edges) = (&schedule.problem, &schedule.problem.edges);
    let readouts = Readouts { job, engine: options.engine, samples: prediction.samples };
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
    // `pauli` takes a goal for its error as well.
    let has_goal = options.std_error.is_some() && job.engine != Engine::Pauli;
    if samples.is_none() && (options.trajectories.is_some() || has_goal) {
        let reason = if job.engine == Engine::Pauli {
            "`pauli` follows no trajectories"
        } else {
            "the result is exact"
        };
        notes.push(format!("{reason}, so nothing was sampled"));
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
    let best_cut = BestCut::among(schedule, drawn).filter(|_| schedule.program.has_a_graph());
    let correlations = match options.correlations || options.observables {
        true => {
            let pairs = schedule.observed_pairs();
            let own = correlations
                .filter(|_| schedule.program.has_a_graph() || job.request.coupled_pairs);
            let values = own.or_else(|| distribution.map(|d| d.correlations(ions, &pairs)));
            values
                .map(|values| pairs.iter().zip(values).map(|(&(u, v, _), zz)| (u, v, zz)).collect())
        }
        false => None,
    };
    let x = options.observables.then(|| readouts.spins(Vector3::x())).transpose()?;
    let y = (options.observables && is_whole).then(|| readouts.spins(Vector3::y())).transpose()?;
    let squeezing = match (&x, &y, &z) {
        (Some(x), Some(y), Some(z)) => readouts.squeezing([x, y, z])?,
        _ => None,
    };
    let observable = options.observable.as_ref().map(|sum| readouts.observable(sum)).transpose()?;
    if schedule.program.measure.is_some()
        && (options.observables || options.correlations || observable.is_some())
    {
        notes.push("the means are taken after the rotations of option `measure`, so Z stands for the basis in which an ion is read".into());
    }
    if !schedule.program.has_a_graph() {
        notes.push("this program has no graph, so every cut and energy is 0; option `observable` gives any mean".into());
    }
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
        optimal_probability: optimum
            .filter(|_| schedule.program.has_a_graph())
            .map(|(_, chance)| chance),
        fidelity: fidelity.map(|fidelity| fidelity * kept_fidelity * uncertainty.kept_fidelity),
        leak,
        probabilities: distribution
            .filter(|_| options.probabilities)
            .map(|d| d.by_bit_string(ions)),
        best_energy: best_cut
            .as_ref()
            .filter(|_| is_ising(problem))
            .map(|best| energy_of(problem, best.value)),
        expected_objective: problem.objective(energy_of(problem, cut.mean)),
        max_objective: problem.objective(energy_of(problem, max_cut)),
        best_objective: best_cut
            .as_ref()
            .and_then(|best| problem.objective(energy_of(problem, best.value))),
        best_cut,
        counts,
        correlations,
        x,
        y,
        z,
        squeezing,
        observable: observable.map(|it| it.0),
        observable_error: observable.map(|it| it.1),
        budget: options
            .budget
            .then(|| budget::budget_from(Some((cut, &job.model)), schedule, options))
            .transpose()?,
        notes,
    })
}
