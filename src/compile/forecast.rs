//! A quick prediction of how a design will do: the paper's closed form, damped by every kind of
//! noise that the lowered block is exposed to. It is exact for dephasing along the Ising axis.

use std::f64::consts::TAU;

use super::design::Design;
use super::job::{Job, norm};
use crate::device::{Axis, Device, Noise};
use crate::lower::{Load, Workload};
use crate::qaoa::closed_form::{OneLayer, Terms};
use crate::support::error::Result;

/// What one source of noise does to an average ion.
#[derive(Clone, Copy)]
pub(super) struct Harm {
    pub source: &'static str,
    /// The exponent by which its coherence falls, apart from flips.
    dephasing: f64,
    /// The expected number of flips along the Ising axis. After one, the ion's couplings have
    /// partly the wrong sign, and on average it gives no signal.
    flips: f64,
}

impl Harm {
    /// Its share of the exponent by which an edge's signal falls.
    fn loss(&self) -> f64 {
        self.dephasing + 2.0 * self.flips
    }
}

pub(super) struct Forecast<'a> {
    job: &'a Job<'a>,
    workload: Workload<'a>,
    /// The mean over the ions of each key in [`Noise::ion_keys`].
    means: [f64; 7],
}

impl<'a> Forecast<'a> {
    pub fn new(job: &'a Job<'a>, design: &'a Design) -> Self {
        let mean = |(_, common, each): (&str, f64, Option<&[f64]>)| {
            each.map_or(common, |each| {
                job.seats.iter().map(|&ion| each[ion]).sum::<f64>() / job.seats.len() as f64
            })
        };
        let means = job.beam.device.noise.ion_keys().map(mean);
        Self {
            job,
            workload: Workload::new(&job.beam, &design.sequence, design.recipe.echo),
            means,
        }
    }

    pub fn load(&self, gamma: f64) -> Result<Load> {
        self.workload.at(gamma)
    }

    /// The harm done in one block at each of these angles, with the rotations around them.
    pub fn harms(&self, gammas: &[f64]) -> Result<Vec<Harm>> {
        let device = self.job.beam.device;
        if is_noiseless(device) {
            return Ok(Vec::new());
        }
        let mut total = self.harms_of(&Load { global_rotations: 1.0, ..Load::default() });
        for run in gammas.chunk_by(|a, b| a == b) {
            let mut load = self.load(run[0])?;
            load.global_rotations += 1.0;
            for (sum, harm) in total.iter_mut().zip(self.harms_of(&load)) {
                sum.dephasing += run.len() as f64 * harm.dephasing;
                sum.flips += run.len() as f64 * harm.flips;
            }
        }
        let readout = if self.job.options.block {
            0.0
        } else {
            -(1.0 - 2.0 * self.means[6]).abs().max(1e-9).ln()
        };
        total.push(Harm {
            source: "readout error (noise.readout_error)",
            dephasing: 0.0,
            flips: readout,
        });
        total.push(self.power_drift(gammas));
        Ok(total)
    }

    /// All angles of a shot are off by one share, of spread 2σ. A block then loses fidelity to a
    /// phase of that share of `γ‖A‖`, and QAOA loses about its square at the peak of the signal.
    fn power_drift(&self, gammas: &[f64]) -> Harm {
        let job = self.job;
        let spread = 2.0 * job.beam.device.noise.power_sigma;
        let exponent = |phase: f64| (2.0 * phase * phase).ln_1p() / 2.0;
        let dephasing = match job.options.block {
            true => {
                2.0 * exponent(spread * gammas[0] * norm(&job.problem)) / job.seats.len() as f64
            }
            false => exponent(spread),
        };
        Harm { source: "laser power drift (noise.power_sigma)", dephasing, flips: 0.0 }
    }

    fn harms_of(&self, load: &Load) -> Vec<Harm> {
        let device = self.job.beam.device;
        let [rayleigh, raman_01, raman_10, dephasing, addressed, global, _] = self.means;
        let harm = |source, dephasing, flips| Harm { source, dephasing, flips };
        // A Z error along the Ising axis reverses a coherence; across it, it is a flip.
        let z_errors = |source, rate: f64, upright_s: f64, turned_s: f64| match device.axis {
            Axis::Z => harm(source, rate * upright_s / 2.0, rate * turned_s / 4.0),
            _ => harm(source, rate * turned_s / 2.0, rate * upright_s / 4.0),
        };
        let depolarising = |source, chance: f64| harm(source, chance / 2.0, chance / 2.0);
        let raman = (raman_01 + raman_10) * load.beam_s;
        let (raman_dephasing, raman_flips) =
            if device.axis == Axis::Z { (0.0, raman / 2.0) } else { (raman / 2.0, raman / 4.0) };
        let phase =
            TAU * load.unechoed_s * device.noise.field_offset_hz.hypot(device.noise.field_sigma_hz);
        vec![
            z_errors("Rayleigh scattering (noise.rayleigh)", rayleigh, load.beam_s, 0.0),
            harm("Raman scattering (noise.raman_01, noise.raman_10)", raman_dephasing, raman_flips),
            z_errors(
                "dephasing (noise.dephasing)",
                dephasing,
                load.duration_s - load.turned_s,
                load.turned_s,
            ),
            depolarising(
                "flip errors (noise.addressed_error)",
                addressed * load.flips / self.job.ions() as f64,
            ),
            depolarising("rotation errors (noise.global_error)", global * load.global_rotations),
            harm(
                "the field offset (noise.field_offset_hz, noise.field_sigma_hz)",
                phase * phase / 2.0,
                0.0,
            ),
            harm("open phase-space loops", load.motion_loss, 0.0),
        ]
    }

    /// The terms of one-layer ⟨C⟩ at `gamma`, under the noise of as many blocks as the program has.
    pub fn terms(&self, model: &OneLayer, gamma: f64) -> Result<Terms> {
        let harms = self.harms(&vec![gamma; self.job.options.depth()])?;
        let dephasing: f64 = harms.iter().map(|harm| harm.dephasing).sum();
        let kept = (-2.0 * harms.iter().map(|harm| harm.flips).sum::<f64>()).exp();
        let Terms { edge, triangle } = model.terms(gamma).damped((-dephasing).exp());
        Ok(Terms { edge: edge * kept, triangle: triangle * kept })
    }

    /// The share of the noiseless signal that is left after blocks at these angles.
    pub fn signal(&self, gammas: &[f64]) -> Result<f64> {
        Ok((-self.harms(gammas)?.iter().map(Harm::loss).sum::<f64>()).exp())
    }

    pub fn worst_source(&self, gammas: &[f64]) -> Result<Option<&'static str>> {
        Ok(self
            .harms(gammas)?
            .into_iter()
            .max_by(|a, b| a.loss().total_cmp(&b.loss()))
            .map(|harm| harm.source))
    }

    /// The exponents by which noise, and the coupling error, lower the fidelity of a block.
    pub fn block_errors(&self, design: &Design, gamma: f64) -> Result<(f64, f64)> {
        let per_ion: f64 =
            self.harms(&[gamma])?.iter().map(|harm| harm.dephasing / 2.0 + harm.flips).sum();
        Ok((
            per_ion * self.job.seats.len() as f64,
            (gamma * design.error * norm(&self.job.problem)).powi(2),
        ))
    }
}

/// Notes on noise keys that are set, but count for nothing in the compiler's predictions.
pub(super) fn omissions(noise: &Noise) -> Vec<String> {
    let overridden =
        noise.ion_keys().into_iter().filter(|(_, common, each)| *common != 0.0 && each.is_some());
    let mut notes: Vec<String> = overridden
        .map(|(key, ..)| format!("noise.{key} has no effect: noise.per_ion.{key} replaces it"))
        .collect();
    if noise.mode_error_hz != 0.0 {
        notes.push(
            "the prediction leaves out noise.mode_error_hz; the motion engine models it".into(),
        );
    }
    notes
}

pub(super) fn is_noiseless(device: &Device) -> bool {
    device.noise == Noise::default() && device.coupling.modes.len() <= 1
}

/// Whether the forecast for one layer is all that a simulation would give.
pub(super) fn is_exact(device: &Device) -> bool {
    let only_rayleigh = Noise { rayleigh: device.noise.rayleigh, ..Noise::default() };
    device.noise == only_rayleigh && (device.axis == Axis::Z || device.noise.rayleigh == 0.0)
}
