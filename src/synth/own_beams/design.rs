//! Choosing between one pulse of many tones and several of one tone pair.

use super::one_tone;
use super::pulse::Design;
use super::tones::{self, Block};
use crate::physics::pulse::Response;
use crate::support::error::{Error, Result};
use crate::support::memory;
use crate::support::monitor::Monitor;
use crate::synth::Matrix;
use crate::synth::method::Method;
use crate::synth::recipe::Recipe;
use crate::synth::setting::coupled_ions;
use crate::synth::task::Task;

/// Designs pulses for `angle` times the couplings `target`.
pub(crate) fn design(
    task: Task<'_>,
    target: &Matrix,
    angle: f64,
    recipe: Recipe,
    monitor: &Monitor,
) -> Result<Design> {
    let (wanted, lit) = (target * angle, coupled_ions(task.reduced_edges));
    if !(1e-30..1e30).contains(&wanted.norm()) {
        return Err(Error::limit(format!(
            "angles of {:e} rad are beyond pulses with their own tones on each ion",
            wanted.norm()
        )));
    }
    let device = task.exact_device.unwrap_or(task.device);
    let response = Response::new(device, task.ions);
    let mut design = if recipe.method == Method::Multitone {
        tones::design(
            &Block { device: task.device, exact: &response, wanted: &wanted, lit: &lit },
            recipe.seed,
            monitor,
        )?
    } else {
        let pulses =
            if recipe.method == Method::Edges { task.reduced_edges.len() } else { lit.len() };
        memory::ensure(
            "the pulses' tables of couplings",
            40.0 * (pulses * task.ions * task.ions) as f64,
        )?;
        let mut design = one_tone::design(task, &response, (&wanted, angle), recipe, monitor)?;
        let lack = tones::check(task.device, lit.len()).err();
        design.notes.extend(
            lack.map(|it| format!("a block may take several pulses, since {}", it.message())),
        );
        design
    };
    let missing = |design: &Design| {
        design.angles.iter().fold(wanted.clone(), |left, it| left - it * design.repeats).norm()
            / wanted.norm()
    };
    let before = missing(&design);
    for (pulse, angles) in design.pulses.iter_mut().zip(&mut design.angles) {
        if pulse.round_phases(device) {
            *angles = pulse.angles(&response);
        }
    }
    design.rounding_error += (missing(&design) - before).max(0.0);
    design.pulses =
        design.pulses.into_iter().map(|it| it.with_figures(device, &response)).collect();
    Ok(design)
}
