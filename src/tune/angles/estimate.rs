//! Angles from the closed form for one QAOA layer, damped by the forecast of the noise.

use super::search;
use crate::estimate::{Losses, is_exact, is_noiseless};
use crate::lower::schedule::without_events;
use crate::place::placed::Placed;
use crate::program::Angles;
use crate::qaoa::closed_form::{FieldTerms, OneLayer, Terms};
use crate::sim;
use crate::support::error::Result;
use crate::synth::plan::Plan;
use crate::tune::job::{Job, Request};

/// Given angles count as a search for a cut if they reach this share of the gain of one good layer.
const LEAST_GAIN: f64 = 0.02;
/// The nanoseconds that may be spent on finding that out.
const IDEAL_WORK: f64 = 1e9;

/// Angles for a plan, and how well it is expected to do with them.
#[derive(Clone)]
pub(crate) struct Tuning {
    pub angles: Angles,
    /// The expected cut less a random one's. For more layers than one, unless `is_simulated`,
    /// it is one layer's and serves only to compare.
    pub gain: f64,
    /// The error of the gain from Pauli strings that were left out, as a share of it.
    pub relative_error: f64,
    pub is_simulated: bool,
    /// Whether the angles come from a model of the noise that a simulation can improve on.
    pub wants_polish: bool,
    pub notes: Vec<String>,
}

impl Tuning {
    pub fn estimated(angles: Angles, gain: f64) -> Self {
        Self {
            angles,
            gain,
            relative_error: 0.0,
            is_simulated: false,
            wants_polish: false,
            notes: Vec::new(),
        }
    }

    /// Whether `gain` is a prediction for the whole program.
    pub fn is_predicted(&self, job: &Job<'_>) -> bool {
        self.is_simulated || has_closed_form(job)
    }
}

/// Whether the program is one QAOA layer from |+…+⟩, which the closed form describes.
pub(crate) fn has_closed_form(job: &Job<'_>) -> bool {
    let request = job.request;
    request.seeks_cut() && request.depth == 1 && request.program.warm_start.is_none()
}

/// Whether a simulation of one layer would only repeat the closed form.
pub(crate) fn is_closed_form_exact(job: &Job<'_>) -> bool {
    is_exact(job.device()) && job.request.program.warm_start.is_none()
}

/// The relative standard error of the closed form's gain, if it is summed over a sample of the edges. An
/// edge's term is taken to vary by as much as its mean.
pub(crate) fn sampling_error(job: &Job<'_>, plan: &Plan) -> f64 {
    let kept = has_closed_form(job).then(|| job.one_layer(&plan.couplings).thin()).flatten();
    kept.map_or(0.0, |kept| (kept as f64).sqrt().recip())
}

/// Whether the aim is a good cut, and any angles that are given can reach one. Given angles that cut
/// hardly more than a guess can only be meant for their state.
pub(crate) fn can_gain(job: &Job<'_>) -> Result<bool> {
    let program = &job.request.program;
    if !job.request.seeks_cut() || program.gamma.is_empty() || program.beta.is_empty() {
        return Ok(job.request.seeks_cut());
    }
    let mut model = job.one_layer(&job.placed.original_edges);
    model.thin();
    let best = -model.field_terms(model.natural_gamma()).best().1 / 2.0;
    let simulated = (!has_closed_form(job)).then(|| ideal_gain(job)).transpose()?.flatten();
    let [gamma, beta] = [&job.given_gamma(), &program.beta].map(|it| mean(it).unwrap_or(0.0));
    let gain = simulated.unwrap_or_else(|| -model.field_terms(gamma).cost(beta) / 2.0);
    Ok(gain > LEAST_GAIN * best || (simulated.is_none() && program.warm_start.is_some()))
}

/// The gain of the given angles on a perfect machine, if a simulation is quick.
fn ideal_gain(job: &Job<'_>) -> Result<Option<f64>> {
    let schedule = without_events(job.placed, &job.request.program);
    Ok(sim::quick::ideal_gain(&schedule, IDEAL_WORK)?.map(|gain| gain / job.placed.unit))
}

/// The terms of the closed form under noise. This is exact for dephasing along the Ising axis.
fn damped(FieldTerms { pairs, field }: FieldTerms, losses: &Losses) -> FieldTerms {
    let (coherence, kept) = (losses.coherence(), losses.unflipped_pairs());
    let Terms { edge, triangle } = pairs.damped(coherence);
    // The term of a field depends on one ion, and that of an edge on two.
    let field = field * coherence * kept.sqrt();
    FieldTerms { pairs: Terms { edge: edge * kept, triangle: triangle * kept }, field }
}

pub(super) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// The best angles for one layer by the closed form, spread over more layers as a ramp. A program
/// with no objective keeps the angles that it has.
pub(crate) fn estimate(job: &Job<'_>, plan: &Plan) -> Result<Tuning> {
    if !job.request.seeks_cut() {
        return Ok(Tuning::estimated(Angles::qaoa(job.given_gamma(), []), 0.0));
    }
    let (request, forecast) = (job.request, job.forecast(plan));
    let mut model = job.one_layer(&plan.couplings);
    let sampled = model.thin();
    let (given_gamma, given_beta) =
        (job.given_gamma(), mean(&request.program.beta).filter(|_| request.depth == 1));
    let best_at = |gamma: f64| {
        let terms =
            damped(model.field_terms(gamma), &forecast.losses(&vec![gamma; request.depth])?);
        let (beta, cost) = given_beta.map_or_else(|| terms.best(), |beta| (beta, terms.cost(beta)));
        Ok((beta, -cost / 2.0))
    };
    let gamma = match mean(&given_gamma) {
        Some(gamma) => gamma,
        None => {
            // A mixer of the other sign needs a γ of the other sign.
            let sign = mean(&request.program.beta).map_or(1.0, |beta| -(4.0 * beta).sin().signum());
            let is_noisy = !is_noiseless(job.device());
            search::best_gamma(sign * model.natural_gamma(), is_noisy, |gamma| {
                best_at(gamma).map(|best| best.1)
            })?
            .0
        }
    };
    let (beta, gain) = best_at(gamma)?;
    let (gamma, beta) = search::ramp(gamma, beta, request.depth);
    let angles = Angles {
        params: Vec::new(),
        gamma: if given_gamma.is_empty() {
            gamma.into_iter().map(tidy).collect()
        } else {
            given_gamma
        },
        beta: if request.program.beta.is_empty() {
            beta.into_iter().map(tidy).collect()
        } else {
            request.program.beta.clone()
        },
    };
    let note = |kept| {
        format!(
            "the closed form was summed over a sample of {kept} of the {} edges",
            job.placed.original_edges.len()
        )
    };
    Ok(Tuning { notes: sampled.map(note).into_iter().collect(), ..Tuning::estimated(angles, gain) })
}

/// The gain of the exact graph in one noiseless layer, at the given angles or else the best.
pub(crate) fn noiseless_gain(placed: &Placed, request: &Request) -> Result<f64> {
    let edges = &placed.original_edges;
    let mut model = OneLayer::new(placed.ions, edges, edges).with_fields(&placed.fields);
    model.thin();
    let beta = mean(&request.program.beta).filter(|_| request.depth == 1);
    let gain = |gamma: f64| {
        Ok(-beta.map_or_else(
            || model.field_terms(gamma).best().1,
            |beta| model.field_terms(gamma).cost(beta),
        ) / 2.0)
    };
    match mean(&request.program.gamma) {
        Some(gamma) => gain(gamma * placed.unit),
        None => search::best_gamma(model.natural_gamma(), false, gain).map(|best| best.1),
    }
}

/// Rounds to six figures, so that the last bits of a search never show in a file.
pub(super) fn tidy(angle: f64) -> f64 {
    format!("{angle:.5e}").parse().unwrap_or(angle)
}
