//! Warnings about the meaning of a QAOA result.

use super::estimate::{has_closed_form, noiseless_gain};
use crate::support::error::Result;
use crate::synth::plan::Plan;
use crate::tune::job::Job;
use crate::verify::COARSE;

/// A plan beats the exact graph if its gain is higher by this factor, which is well above the
/// sampling error of a prediction.
const CLEARLY_BETTER: f64 = 1.05;

/// The patterns of greatest weight in a sequence are good cuts, so a coarse plan can do better than
/// the exact graph.
pub(crate) fn on_a_coarse_plan(
    job: &Job<'_>,
    plan: &Plan,
    gain: impl Fn() -> Result<Option<f64>>,
) -> Result<Option<String>> {
    let is_better = has_closed_form(job)
        && plan.error > COARSE
        && gain()?.unwrap_or(0.0) > CLEARLY_BETTER * noiseless_gain(job.placed, job.request)?.abs();
    Ok(is_better.then(|| {
        "this coarse approximation beats the exact graph without noise, because the compiler's own \
         classical search has shaped it; to study QAOA on the graph itself, bound the error with \
         option `tolerance`"
            .to_owned()
    }))
}

/// Farhi et al. evolve under the cut, `Σ w(1 − ZZ)/2`, so their γ is −2 times ours.
pub(crate) fn on_the_convention(
    job: &Job<'_>,
    gain: impl Fn() -> Result<Option<f64>>,
) -> Result<Option<String>> {
    let program = &job.request.program;
    let are_given =
        !program.gamma.is_empty() && !program.beta.is_empty() && program.warm_start.is_none();
    let have_one_sign =
        program.gamma.iter().zip(&program.beta).all(|(gamma, beta)| gamma * beta > 0.0);
    if !(are_given && have_one_sign) {
        return Ok(None);
    }
    let list = |angles: &[f64], factor: f64| {
        angles.iter().map(|angle| (factor * angle).to_string()).collect::<Vec<_>>().join(",")
    };
    Ok(gain()?.is_none_or(|gain| gain < 0.0).then(|| {
        format!(
            "these angles give a cut below a random one's. If they are in Farhi's convention, in which \
             the cost is the cut, use option `gamma={}` option `beta={}`",
            list(&program.gamma, 0.5),
            list(&program.beta, -1.0)
        )
    }))
}
