//! What noise will cost a circuit, from what each of its blocks exposes the ions to. It needs no
//! state and no events, so it is quick enough to rank hundreds of plans.

use super::coverage::is_noiseless;
use super::exposure::Exposure;
use super::losses::{self, Kind, Losses, NoiseLoss};
use crate::device::Device;
use crate::schedule::Schedule;
use crate::support::error::Result;

pub(crate) struct Forecast<'a> {
    pub device: &'a Device,
    pub ions: usize,
    /// The ions that carry a node.
    pub active_ions: &'a [usize],
    pub is_measured: bool,
    /// The Frobenius norm of the couplings, if the aim is the exact state rather than an objective.
    pub coupling_norm: Option<f64>,
    /// The exposure of one block, given its angle.
    pub exposure: Box<dyn Fn(f64) -> Result<Exposure> + Sync + 'a>,
}

impl Forecast<'_> {
    pub fn exposure(&self, angle: f64) -> Result<Exposure> {
        (self.exposure)(angle)
    }

    /// The losses in blocks of these angles, and in the rotations around them.
    pub fn losses(&self, angles: &[f64]) -> Result<Losses> {
        let (device, active_ions) = (self.device, self.active_ions.len());
        if is_noiseless(device) {
            return Ok(Losses { each: Vec::new(), active_ions });
        }
        let means = self.mean_noise();
        let price = |exposure: Exposure| {
            let global_rotations = exposure.global_rotations + 1.0;
            losses::of(device, self.ions, means, &Exposure { global_rotations, ..exposure })
        };
        let mut each = price(Exposure::default());
        for run in angles.chunk_by(|a, b| a == b) {
            for (sum, loss) in each.iter_mut().zip(price(self.exposure(run[0])?)) {
                sum.dephasing += run.len() as f64 * loss.dephasing;
                sum.flips += run.len() as f64 * loss.flips;
            }
        }
        let contrasts = self.active_ions.iter().map(|&ion| device.noise.readout(ion).contrast());
        let contrast = contrasts.sum::<f64>() / active_ions as f64;
        let contrast = if self.is_measured { contrast.abs() } else { 1.0 };
        let source = "readout error (noise.readout_error)";
        each.push(NoiseLoss {
            source,
            kind: Kind::Readout,
            dephasing: 0.0,
            flips: -contrast.max(1e-9).ln(),
        });
        each.push(self.power_drift(angles));
        Ok(Losses { each, active_ions })
    }

    /// The mean over the active ions of each of the noise's `ion_keys`.
    fn mean_noise(&self) -> [f64; 9] {
        self.device.noise.ion_keys().map(|(_, common, each)| {
            let sum = |each: &[f64]| self.active_ions.iter().map(|&ion| each[ion]).sum::<f64>();
            each.map_or(common, |each| sum(each) / self.active_ions.len() as f64)
        })
    }

    /// The same for the schedule that plays those blocks. Its random noise is counted from its own events,
    /// since lowering can add pulses and flips to a plan, or remove them.
    pub fn losses_in(&self, schedule: &Schedule, angles: &[f64]) -> Result<Losses> {
        let mut losses = self.losses(angles)?;
        let counted =
            losses::of(self.device, self.ions, self.mean_noise(), &Exposure::counted(schedule));
        let pairs = losses.each.iter_mut().zip(counted);
        pairs.filter(|it| it.1.kind == Kind::Random).for_each(|(loss, counted)| *loss = counted);
        Ok(losses)
    }

    /// All angles of a shot are off by the same relative error, whose spread is 2σ. The state then has
    /// a phase error of that share of `γ‖A‖`. An objective at its peak loses about the error's square.
    fn power_drift(&self, angles: &[f64]) -> NoiseLoss {
        let spread = 2.0 * self.device.noise.power_sigma;
        let exponent = |phase: f64| (2.0 * phase * phase).ln_1p() / 2.0;
        let dephasing = self.coupling_norm.map_or(exponent(spread), |norm| {
            2.0 * exponent(spread * angles.iter().sum::<f64>() * norm)
                / self.active_ions.len() as f64
        });
        NoiseLoss {
            source: "laser power drift (noise.power_sigma)",
            kind: Kind::Power,
            dephasing,
            flips: 0.0,
        }
    }
}
