//! The properties of a device that multi-tone pulses depend on, with the defaults filled in.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::effort::Effort;
use crate::device::{AmplitudeControl, Controls, Device};
use crate::physics::pulse::Response;
use crate::schedule::Ticks;
use crate::support::error::{Error, Result};
use crate::support::linalg::Strips;
use crate::synth::pairs;

/// The search inverts a matrix over all pairs, so its time grows with the seventh power of the
/// number of ions.
const MAX_IONS: usize = 64;
/// The default ramp, in periods of the centre-of-mass mode. The carrier's excitation vanishes for a
/// ramp of k + ½ periods.
const RAMP_PERIODS: f64 = 6.5;

/// Each mode needs three tones: two to close its loop, also under drift, and one to set its phase.
/// Two more tones cancel the carrier.
pub(super) fn min_tones(modes: usize) -> usize {
    3 * modes + 2
}

/// Says why a device cannot play pulses of many tones.
pub(crate) fn check_device(device: &Device, ions: usize) -> Result<()> {
    Trap::new(device, ions).map(drop)
}

/// Refuses a crystal whose modes cannot be driven one by one.
pub(crate) fn check_steady_modes(device: &Device) -> Result<()> {
    if !device.coupling.rotates() {
        return Ok(());
    }
    Err(Error::unsupported(format!(
        "pulses of many tones cannot drive the Penning crystal of target {}: its modes other than the centre-of-mass \
         mode wander by up to some kHz as the ions move in their plane, and such pulses need them to some Hz",
        device.target
    ))
    .with_help("use option `method=auto`, which drives the centre-of-mass mode and corrects for the others"))
}

pub(super) struct Trap<'a> {
    pub device: &'a Device,
    pub controls: &'a Controls,
    pub response: Response<'a>,
    pub ions: usize,
    pub effort: Effort,
    pub com_hz: f64,
    pub omegas: Vec<f64>,
    pub pairs: Vec<(usize, usize)>,
    /// `g_im·g_jm` with both Debye–Waller factors, by pair and mode, in 1/s².
    pub couplings: DMatrix<f64>,
    /// The same and its transpose, laid out for products.
    pub strips: [Strips; 2],
    pub ramp: Ticks,
    pub max_tones: usize,
    /// The greatest distance of a tone from its nearest mode.
    pub reach_hz: f64,
}

impl<'a> Trap<'a> {
    pub fn new(device: &'a Device, ions: usize) -> Result<Self> {
        let lacks = |need: String| {
            Error::unsupported(format!(
                "pulses of many tones need {need} (target {})",
                device.target
            ))
        };
        check_steady_modes(device)?;
        let modes = &device.coupling.modes;
        if modes.len() < 2 {
            return Err(lacks(format!("several coupling.modes, but there are {}", modes.len())));
        }
        let Some(com_hz) = device.coupling.com_hz.filter(|_| device.has_carrier()) else {
            return Err(lacks("a target of format ionweave.target/2 with coupling.com_hz".into()));
        };
        let controls = device
            .controls
            .as_ref()
            .ok_or_else(|| lacks("a device that gives its `controls`".into()))?;
        if controls.amplitude != AmplitudeControl::Variable {
            return Err(lacks("controls.amplitude to be variable".into()));
        }
        let (max_tones, least) = (controls.max_tones.unwrap_or(1), min_tones(modes.len()));
        if max_tones < least {
            return Err(lacks(format!(
                "controls.max_tones of at least {least} for {} modes, but it is {max_tones}",
                modes.len()
            )));
        }
        if ions > MAX_IONS {
            let message = format!("pulses of many tones serve at most {MAX_IONS} ions, not {ions}");
            return Err(Error::limit(message));
        }
        let response = Response::new(device, ions);
        let shares = response.shares(&[]);
        let pairs: Vec<(usize, usize)> = pairs(ions).collect();
        let couplings = DMatrix::from_fn(pairs.len(), modes.len(), |pair, mode| {
            let force = |ion: usize| shares[ion] * modes[mode].g.get(ion);
            force(pairs[pair].0) * force(pairs[pair].1)
        });
        if couplings.amax() == 0.0 {
            return Err(lacks("coupling.modes whose g couples some pair of ions".into()));
        }
        let ramp_s = controls.ramp_s.unwrap_or(RAMP_PERIODS / com_hz);
        Ok(Self {
            device,
            controls,
            ions,
            effort: Effort::for_ions(ions),
            com_hz,
            omegas: response.omegas(),
            response,
            strips: [Strips::whole(&couplings), Strips::whole_transposed(&couplings)],
            pairs,
            couplings,
            ramp: Ticks((ramp_s / device.tick_s).round() as u64),
            max_tones,
            reach_hz: controls.detuning_max_hz.unwrap_or(com_hz / 2.0),
        })
    }

    pub fn modes(&self) -> usize {
        self.omegas.len()
    }

    pub fn ramp_s(&self) -> f64 {
        self.ramp.seconds(self.device.tick_s)
    }

    /// The shortest pulse that holds both edges, and has enough harmonics within reach of the modes.
    pub fn shortest_s(&self) -> f64 {
        let mut hz: Vec<f64> = self.omegas.iter().map(|omega| omega / TAU).collect();
        hz.sort_by(f64::total_cmp);
        let gaps = hz.windows(2).map(|two| (two[1] - two[0]).min(2.0 * self.reach_hz));
        let band_hz = gaps.sum::<f64>() + 2.0 * self.reach_hz;
        let harmonics = (min_tones(self.modes()) + 2) as f64;
        // Each separate part of the band can lose one harmonic at its ends.
        let breaks = hz.windows(2).filter(|two| two[1] - two[0] > 2.0 * self.reach_hz).count();
        ((harmonics + breaks as f64) / band_hz).max(2.0 * self.ramp_s()) + 2.0 * self.device.tick_s
    }

    /// The length from which a pulse tells even the two closest modes apart.
    pub fn resolving_s(&self) -> f64 {
        let gaps = pairs(self.modes()).map(|(a, b)| (self.omegas[a] - self.omegas[b]).abs());
        TAU / gaps.fold(f64::INFINITY, f64::min)
    }

    /// The infidelity that dephasing adds each second, over all ions. It is never 0, so that other
    /// losses can be priced in time.
    pub fn dephasing_rate(&self) -> f64 {
        (0..self.ions).map(|ion| self.device.noise.on(ion).dephasing.max(0.01) / 2.0).sum()
    }
}
