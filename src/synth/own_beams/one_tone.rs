//! What each method does with one tone pair on each ion.

use super::amplitudes::Builder;
use super::pulse::Design;
use crate::physics::pulse::Response;
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::method::Method;
use crate::synth::pursuit::{self, Prices};
use crate::synth::recipe::Recipe;
use crate::synth::setting::coupled_ions;
use crate::synth::task::Task;
use crate::synth::{EXACT, Goal, Matrix, Setting, optimal};

/// The numbers of pulses that are tried under a tolerance, as shares of the n − 1 that are exact.
const SHARES_OF_EXACT: [f64; 5] = [0.06, 0.12, 0.25, 0.5, 0.75];

/// Tries a few numbers of pulses below that of the exact factors, if the goal allows an error.
fn by_pursuit<'a>(
    mut empty: Builder<'a>,
    (target, sides, angle): (&Matrix, &[Setting], f64),
    Recipe { goal, prices, seed, .. }: Recipe,
    monitor: &Monitor,
) -> Result<Builder<'a>> {
    let exact = target.nrows() - 1;
    let shares = SHARES_OF_EXACT.iter().filter(|_| goal.tolerance > EXACT);
    let mut counts = Vec::from_iter(shares.map(|share| (share * exact as f64).ceil() as usize));
    counts.push(goal.max_pulses);
    counts.retain(|&count| count < exact && count <= goal.max_pulses);
    counts.dedup();
    for max_pulses in counts {
        let (mut builder, prices) = (empty.clone(), Prices { flip: 0.0, ..prices });
        builder.add_patterns(
            &pursuit::synthesize(
                target,
                sides,
                Goal { max_pulses, ..goal },
                prices,
                seed,
                monitor,
            )?
            .scaled(angle),
        )?;
        builder.fit(monitor)?;
        if builder.error() <= goal.tolerance || max_pulses == goal.max_pulses {
            return Ok(builder);
        }
    }
    empty.add_factors()?;
    Ok(empty)
}

/// Designs pulses for the angles `wanted`, which are `angle` times a graph.
pub(super) fn design(
    task: Task<'_>,
    response: &Response<'_>,
    (wanted, angle): (&Matrix, f64),
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<Design> {
    let (lit, Recipe { goal, seed, .. }) = (coupled_ions(task.reduced_edges), recipe);
    let sides: Vec<Setting> = task.settings.iter().map(|it| it.restricted(&lit)).collect();
    let missing = wanted.select_rows(&lit).select_columns(&lit);
    let (target, mut builder) =
        (&missing / angle, Builder::new(task, response, lit, &sides, missing));
    match recipe.method {
        Method::Edges => builder.add_pairs()?,
        Method::Stars => builder.add_stars(Goal::EXACT)?,
        Method::Nested => builder.add_stars(goal)?,
        Method::Optimal => builder
            .add_patterns(&optimal::synthesize(&target, &sides, seed, monitor)?.scaled(angle))?,
        Method::Pursuit | Method::Auto | Method::Multitone => {
            builder = by_pursuit(builder, (&target, &sides, angle), recipe, monitor)?
        }
    }
    builder.fit(monitor)?;
    builder.add_stars(if recipe.method.can_approximate() { goal } else { Goal::EXACT })?;
    let pulses = builder.pulses(angle);
    let angles = pulses.iter().map(|pulse| pulse.angles(response)).collect();
    Ok(Design {
        pulses,
        angles,
        repeats: 1.0,
        rounding_error: 0.0,
        lengths_s: None,
        notes: Vec::new(),
    })
}
