//! From a design and its angles to a schedule.

use std::collections::HashSet;
use std::f64::consts::FRAC_PI_2;

use super::design::Design;
use super::fit::{Fitted, fit};
use super::job::{Job, norm};
use crate::device::Physics;
use crate::lower::{self, Block, Layer};
use crate::program::{Program, ProgramKind};
use crate::schedule::{self, Claim, Problem, Schedule};
use crate::support::error::{Error, Result};
use crate::synth::Sequence;

/// The most products spent on an exact rounding error; past it, its bound is claimed.
const ROUNDING_WORK: usize = 4_000_000_000;

/// The angles of each layer, with γ in the job's units. A block has no β.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Angles {
    pub gamma: Vec<f64>,
    pub beta: Vec<f64>,
}

pub(super) struct Realised {
    pub schedule: Schedule,
    /// Σw of a block: the mean over the layers, where they differ.
    pub ising_time: f64,
    /// The greatest error of a layer before the controls are rounded, and the greatest that this adds.
    pub design_error: f64,
    pub rounding_error: f64,
}

impl Realised {
    /// Whether the design itself, before any rounding, is further off than `tolerance`.
    pub fn misses(&self, tolerance: f64) -> bool {
        self.design_error > tolerance + 1e-6
    }
}

pub(super) fn realise(job: &Job<'_>, design: &Design, angles: &Angles) -> Result<Realised> {
    let qaoa = !job.options.block;
    let reversed =
        angles.gamma.iter().any(|&gamma| gamma < 0.0).then(|| design.reversed(job)).transpose()?;
    let betas = angles.beta.iter().map(|&beta| Some(beta)).chain([None]);
    let layers: Vec<(f64, Option<f64>)> = angles.gamma.iter().copied().zip(betas).collect();
    if let Some(&(gamma, _)) = layers.iter().find(|(gamma, _)| !gamma.is_finite()) {
        return Err(Error::limit(format!("γ times the largest weight is {gamma}")));
    }
    let margins = margins_ticks(job, &layers)?;
    let fit_layer = |(&(gamma, _), &margin): (&(f64, Option<f64>), &f64)| {
        fit(job, reversed.as_ref().filter(|_| gamma < 0.0).unwrap_or(design), gamma, margin)
    };
    let fitted: Vec<Fitted<'_>> =
        layers.iter().zip(&margins).map(fit_layer).collect::<Result<_>>()?;
    let blocks = fitted.iter().zip(&layers).zip(&margins).map(
        |((fitted, &(gamma, beta)), &margin_ticks)| {
            let (beam, sequence, echo) = (&fitted.beam, &*fitted.sequence, design.recipe.echo);
            Layer { block: Block { beam, sequence, gamma: gamma.abs(), echo, margin_ticks }, beta }
        },
    );
    let lowered = lower::lower(&job.beam, &blocks.collect::<Vec<_>>(), qaoa)?;
    let active = || (0..layers.len()).filter(|&layer| layers[layer].0 != 0.0);
    let design_error = active().map(|layer| fitted[layer].error).fold(0.0, f64::max);
    let rounding =
        active().map(|layer| rounding_error(job, &fitted[layer], &lowered.weights[layer]));
    let rounding_error = rounding.fold(0.0, f64::max);
    let ising_time = active().fold(0.0, |sum, layer| sum + fitted[layer].sequence.time())
        / active().count().max(1) as f64;
    let idle_ions = job.idle_ions();
    let schedule = Schedule {
        format: schedule::FORMATS[usize::from(job.beam.device.physics == Physics::Full)].to_owned(),
        generator: format!("ionweave {}", env!("CARGO_PKG_VERSION")),
        ions: labels(job),
        idle_ions,
        problem: Problem {
            normalized_by: job.normalized_by,
            kind: job.graph.kind(),
            fields: Vec::new(),
            offset: None,
            edges: job.problem.iter().map(|&(u, v, weight)| (u, v, weight * job.unit)).collect(),
        },
        program: Program::new(
            if qaoa { ProgramKind::Qaoa } else { ProgramKind::Block },
            angles.gamma.iter().map(|gamma| gamma / job.unit).collect(),
            angles.beta.clone(),
        ),
        warnings: Vec::new(),
        spectra: Vec::new(),
        device: job.beam.device.clone(),
        claim: Some(Claim {
            method: design.recipe.method.to_string(),
            coupling_error: rounded_up(design_error + rounding_error),
            rounding_error: Some(rounded_up(rounding_error)),
            coherent_error: None,
        }),
        events: lowered.events,
    };
    Ok(Realised { schedule, ising_time, design_error, rounding_error })
}

/// For a coupling that is always on: half of the rotation before each block and half of the one after.
fn margins_ticks(job: &Job<'_>, layers: &[(f64, Option<f64>)]) -> Result<Vec<f64>> {
    let half = |angle: f64| job.beam.rotation_ticks(angle).0 as f64 / 2.0;
    let mut before = if job.options.block { 0.0 } else { half(FRAC_PI_2) };
    let margin = |&(gamma, beta): &(f64, Option<f64>)| match (gamma, beta.unwrap_or(0.0)) {
        _ if !job.beam.device.coupling.always_on => Ok(0.0),
        (0.0, 0.0) if before == 0.0 || layers[0].0 != 0.0 => Ok(0.0),
        (0.0, _) => {
            Err(Error::unsupported("a layer cannot have γ = 0 when the coupling is always on"))
        }
        (_, beta) => Ok(std::mem::replace(&mut before, half(2.0 * beta)) + half(2.0 * beta)),
    };
    layers.iter().map(margin).collect()
}

/// The relative error that rounding the controls adds, or a bound on it.
fn rounding_error(job: &Job<'_>, fitted: &Fitted<'_>, weights: &[f64]) -> f64 {
    let (ions, drives) = (job.ions(), &fitted.beam.drives);
    let sizes: Vec<f64> = drives.iter().map(|drive| drive.norm_squared(ions).sqrt()).collect();
    let pulses = || fitted.sequence.pulses.iter().zip(weights);
    let summed = |size: fn(f64, f64) -> f64| {
        pulses().map(|(pulse, &real)| size(pulse.weight, real) * sizes[pulse.drive]).sum::<f64>()
            / norm(&job.problem)
    };
    let bound = summed(|weight, real| (real - weight).abs());
    // A pulse's angle, as anyone recomputes it from the controls, is uncertain in its last bits.
    let last_bits = summed(|weight, _| 4.0 * f64::EPSILON * weight);
    if bound <= 1e-7 || weights.len() * ions * ions > ROUNDING_WORK {
        return bound + last_bits;
    }
    let changes = pulses()
        .map(|(pulse, real)| crate::synth::Pulse { weight: real - pulse.weight, ..pulse.clone() });
    Sequence { ions, pulses: changes.collect() }.couplings(drives).norm()
        / 2f64.sqrt()
        / norm(&job.problem)
        + last_bits
}

/// Up to four figures and at least 1e-12, so that the last bits of a sum never show in a file.
fn rounded_up(error: f64) -> f64 {
    let error = error.max(1e-12);
    let exponent = error.log10().floor() as i32 - 3;
    format!("{}e{exponent}", (error / 10f64.powi(exponent) - 1e-9).ceil()).parse().unwrap_or(error)
}

fn labels(job: &Job<'_>) -> Vec<String> {
    let mut labels = vec![String::new(); job.ions()];
    job.graph.labels().zip(&job.seats).for_each(|(label, &ion)| labels[ion] = label.to_owned());
    let taken: HashSet<&str> = job.graph.labels().collect();
    for ion in job.idle_ions() {
        labels[ion] = format!("(idle {ion})");
        while taken.contains(labels[ion].as_str()) {
            labels[ion].push('_');
        }
    }
    labels
}
