//! A quick prediction of how a plan will do: the paper's closed form, damped by every kind of
//! noise that the lowered block is exposed to. It is exact for dephasing along the Ising axis.

use std::f64::consts::TAU;

use super::job::Job;
use crate::device::{Axis, Device, DriveKind, Noise};
use crate::lower::exposure::{Exposure, Workload};
use crate::qaoa::closed_form::{FieldTerms, OneLayer, Terms};
use crate::support::error::Result;
use crate::synth::plan::Plan;
use crate::synth::task::norm;

const STARK_SHIFT: &str = "the Stark shift (noise.stark_shift_hz)";

/// What one source of noise does to an average ion.
#[derive(Clone, Copy)]
pub(crate) struct NoiseLoss {
    pub source: &'static str,
    /// The exponent by which its coherence falls, apart from flips.
    dephasing: f64,
    /// The expected number of flips along the Ising axis. After one, the ion's couplings have
    /// partly the wrong sign, and on average it gives no signal.
    flips: f64,
}

impl NoiseLoss {
    /// Its share of the exponent by which an edge's signal falls.
    fn on_signal(&self) -> f64 {
        self.dephasing + 2.0 * self.flips
    }
}

pub(crate) struct Forecast<'a> {
    job: &'a Job<'a>,
    workload: Workload<'a>,
    /// The mean over the ions of each key in [`Noise::ion_keys`].
    means: [f64; 7],
}

impl<'a> Forecast<'a> {
    pub fn new(job: &'a Job<'a>, plan: &'a Plan) -> Self {
        let mean = |(_, common, each): (&str, f64, Option<&[f64]>)| {
            each.map_or(common, |each| {
                job.placed.ion_of_node.iter().map(|&ion| each[ion]).sum::<f64>()
                    / job.placed.ion_of_node.len() as f64
            })
        };
        let means = job.device().noise.ion_keys().map(mean);
        Self {
            job,
            workload: Workload::new(
                job.beam().for_plan(plan),
                &plan.sequence,
                plan.recipe.compensation,
            ),
            means,
        }
    }

    pub fn exposure(&self, gamma: f64) -> Result<Exposure> {
        self.workload.at(gamma)
    }

    /// The losses in one block at each of these angles, with the rotations around them.
    pub fn losses(&self, gammas: &[f64]) -> Result<Vec<NoiseLoss>> {
        let device = self.job.device();
        if is_noiseless(device) {
            return Ok(Vec::new());
        }
        let mut total = self.losses_of(&Exposure { global_rotations: 1.0, ..Exposure::default() });
        for run in gammas.chunk_by(|a, b| a == b) {
            let mut exposure = self.exposure(run[0])?;
            exposure.global_rotations += 1.0;
            for (sum, loss) in total.iter_mut().zip(self.losses_of(&exposure)) {
                sum.dephasing += run.len() as f64 * loss.dephasing;
                sum.flips += run.len() as f64 * loss.flips;
            }
        }
        let readout = if !self.job.request.program.is_measured() {
            0.0
        } else {
            -(1.0 - 2.0 * self.means[6]).abs().max(1e-9).ln()
        };
        total.push(NoiseLoss {
            source: "readout error (noise.readout_error)",
            dephasing: 0.0,
            flips: readout,
        });
        total.push(self.power_drift(gammas));
        Ok(total)
    }

    /// All angles of a shot are off by one share, of spread 2σ. A block then loses fidelity to a
    /// phase of that share of `γ‖A‖`, and QAOA loses about its square at the peak of the signal.
    fn power_drift(&self, gammas: &[f64]) -> NoiseLoss {
        let job = self.job;
        let spread = 2.0 * job.device().noise.power_sigma;
        let exponent = |phase: f64| (2.0 * phase * phase).ln_1p() / 2.0;
        let dephasing = match !job.request.seeks_cut() {
            true => {
                2.0 * exponent(
                    spread * gammas.iter().sum::<f64>() * norm(&job.placed.original_edges),
                ) / job.placed.ion_of_node.len() as f64
            }
            false => exponent(spread),
        };
        NoiseLoss { source: "laser power drift (noise.power_sigma)", dephasing, flips: 0.0 }
    }

    fn losses_of(&self, exposure: &Exposure) -> Vec<NoiseLoss> {
        let device = self.job.device();
        let [rayleigh, raman_01, raman_10, dephasing, addressed, global, _] = self.means;
        let loss = |source, dephasing, flips| NoiseLoss { source, dephasing, flips };
        // A Z error along the Ising axis reverses a coherence; across it, it is a flip.
        let z_errors = |source, rate: f64, upright_s: f64, turned_s: f64| match device.axis {
            Axis::Z => loss(source, rate * upright_s / 2.0, rate * turned_s / 4.0),
            _ => loss(source, rate * turned_s / 2.0, rate * upright_s / 4.0),
        };
        let depolarising = |source, chance: f64| loss(source, chance / 2.0, chance / 2.0);
        let raman = (raman_01 + raman_10) * exposure.beam_s;
        let (raman_dephasing, raman_flips) =
            if device.axis == Axis::Z { (0.0, raman / 2.0) } else { (raman / 2.0, raman / 4.0) };
        let phase = TAU
            * exposure.unechoed_s
            * device.noise.field_offset_hz.hypot(device.noise.field_sigma_hz);
        vec![
            z_errors("Rayleigh scattering (noise.rayleigh)", rayleigh, exposure.beam_s, 0.0),
            loss("Raman scattering (noise.raman_01, noise.raman_10)", raman_dephasing, raman_flips),
            z_errors(
                "dephasing (noise.dephasing)",
                dephasing,
                exposure.duration_s - exposure.turned_s,
                exposure.turned_s,
            ),
            depolarising(
                "flip errors (noise.addressed_error)",
                addressed * exposure.flips / self.job.ions() as f64,
            ),
            depolarising(
                "rotation errors (noise.global_error)",
                global * exposure.global_rotations,
            ),
            loss(
                "the field offset (noise.field_offset_hz, noise.field_sigma_hz)",
                phase * phase / 2.0,
                0.0,
            ),
            loss("open phase-space loops", exposure.motion_loss, 0.0),
            loss("the modes' shift (noise.mode_error_hz)", exposure.drift_loss, 0.0),
            loss("heating (noise.heating)", exposure.heating_loss, 0.0),
            match device.axis {
                Axis::Z => loss(STARK_SHIFT, exposure.stark_rad2 / 2.0, 0.0),
                _ => loss(STARK_SHIFT, 0.0, exposure.stark_rad2 / 4.0),
            },
            loss(
                "addressing (noise.over_rotation, noise.crosstalk)",
                0.0,
                exposure.addressing_rad2 / 4.0,
            ),
            loss("the coupling that runs during flips", 0.0, exposure.finite_flip_rad2 / 4.0),
        ]
    }

    /// The terms of one-layer ⟨C⟩ at `gamma`, under the noise of as many blocks as the program has.
    pub fn terms(&self, model: &OneLayer, gamma: f64) -> Result<FieldTerms> {
        let losses = self.losses(&vec![gamma; self.job.request.depth])?;
        let dephasing: f64 = losses.iter().map(|loss| loss.dephasing).sum();
        let kept = (-2.0 * losses.iter().map(|loss| loss.flips).sum::<f64>()).exp();
        let (FieldTerms { pairs, field }, coherence) =
            (model.field_terms(gamma), (-dephasing).exp());
        let Terms { edge, triangle } = pairs.damped(coherence);
        // A field's term holds one ion, where an edge's holds two.
        let field = field * coherence * kept.sqrt();
        Ok(FieldTerms { pairs: Terms { edge: edge * kept, triangle: triangle * kept }, field })
    }

    /// The share of the noiseless signal that is left after blocks at these angles.
    pub fn signal(&self, gammas: &[f64]) -> Result<f64> {
        Ok((-self.losses(gammas)?.iter().map(NoiseLoss::on_signal).sum::<f64>()).exp())
    }

    pub fn worst_source(&self, gammas: &[f64]) -> Result<Option<&'static str>> {
        Ok(self
            .losses(gammas)?
            .into_iter()
            .max_by(|a, b| a.on_signal().total_cmp(&b.on_signal()))
            .map(|loss| loss.source))
    }

    /// The exponent by which noise lowers the fidelity of blocks at these angles, for each ion.
    pub fn infidelity_per_ion(&self, gammas: &[f64]) -> Result<f64> {
        Ok(self.losses(gammas)?.iter().map(|loss| loss.dephasing / 2.0 + loss.flips).sum())
    }

    /// The exponents by which noise, and the coupling error, lower the fidelity of blocks at these angles.
    pub fn block_errors(&self, plan: &Plan, gammas: &[f64]) -> Result<(f64, f64)> {
        let placed = self.job.placed;
        let couplings = gammas.iter().sum::<f64>() * plan.error * norm(&placed.original_edges);
        Ok((self.infidelity_per_ion(gammas)? * placed.ion_of_node.len() as f64, couplings.powi(2)))
    }
}

/// Notes on noise keys that are set, but count for nothing in the compiler's predictions.
pub(crate) fn omissions(device: &Device) -> Vec<String> {
    let (noise, kind) = (&device.noise, device.drive_kind());
    let overridden =
        noise.ion_keys().into_iter().filter(|(_, common, each)| *common != 0.0 && each.is_some());
    let mut notes: Vec<String> = overridden
        .map(|(key, ..)| format!("noise.{key} has no effect: noise.per_ion.{key} replaces it"))
        .collect();
    for (key, value) in [("mode_error_hz", noise.mode_error_hz), ("heating", noise.heating)] {
        match kind {
            _ if value == 0.0 => {}
            DriveKind::Square => notes.push(format!(
                "the prediction leaves out noise.{key}; option `engine=motion` of `simulate` models it"
            )),
            DriveKind::Laser => {}
            _ => notes.push(format!("noise.{key} has no effect on a static coupling")),
        }
    }
    let systematic = [noise.over_rotation, noise.crosstalk, noise.stark_shift_hz];
    if device.is_spin_only() && systematic != [0.0; 3] {
        notes.push(
            "systematic errors are cancelled only for a target with `format: ionweave.target/2`"
                .into(),
        );
    }
    notes
}

/// Whether nothing but the couplings can be wrong. Ramps close the loops of all modes.
pub(crate) fn is_noiseless(device: &Device) -> bool {
    let pulses_are_clean = match device.drive_kind() {
        DriveKind::Square => device.coupling.modes.len() <= 1,
        DriveKind::AlwaysOn => !has_finite_flips(device),
        DriveKind::Switched | DriveKind::Laser => true,
    };
    device.noise == Noise::default() && pulses_are_clean
}

fn has_finite_flips(device: &Device) -> bool {
    let takes_time = device.controls.as_ref().is_some_and(|it| it.addressed_pi_s > 0.0);
    device.coupling.always_on && !device.is_spin_only() && takes_time
}

/// Whether the forecast for one layer is all that a simulation would give.
pub(crate) fn is_exact(device: &Device) -> bool {
    let only_rayleigh = Noise { rayleigh: device.noise.rayleigh, ..Noise::default() };
    let is_along_the_axis = device.axis == Axis::Z || device.noise.rayleigh == 0.0;
    device.noise == only_rayleigh && is_along_the_axis && !has_finite_flips(device)
}
