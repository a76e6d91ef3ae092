//! What a pulse of the entangling drive does to the ions of a device.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64 as Complex;

use super::force::Force;
use super::own_beams::bare_angles;
use crate::device::{Axis, Device};
use crate::schedule::{BeatTone, IsingPulse, Ticks};
use crate::support::linalg::{column, column_mut};
use crate::support::portable;
use crate::support::simd::vectorised;

/// How a device responds to its global drive, at its stated frequencies and temperature.
#[derive(Clone)]
pub(crate) struct Response<'a> {
    device: &'a Device,
    /// Each ion's `exp(−½ Σ η²(2n̄ + 1))`. Empty in the spin-only model.
    debye_waller: Vec<f64>,
}

/// `θ_ij = share_i·share_j·Σ_m g_im·g_jm·phase_m`, or the one phase times a static rate.
pub(crate) struct PulseAngles<'a> {
    device: &'a Device,
    /// In s² for each mode, or in s for a static coupling.
    pub phases: Vec<f64>,
    /// The factor by which the carrier and the Debye–Waller factor weaken each ion's force. An
    /// empty list means 1 for every ion.
    shares: Vec<f64>,
    /// The sums over the modes, if the ions have their own tones. There are then no `phases`.
    own: Option<DMatrix<f64>>,
}

impl PulseAngles<'_> {
    /// θ_ij in `exp(−i Σ θ_ij σ_i σ_j)`.
    pub fn get(&self, i: usize, j: usize) -> f64 {
        match &self.device.coupling.rate {
            Some(rate) => self.phases[0] * rate.get(i, j),
            None => self.sum_over_modes(i, j) * self.share(i) * self.share(j),
        }
    }

    /// `Σ_m g_im·g_jm·phase_m`.
    pub fn sum_over_modes(&self, i: usize, j: usize) -> f64 {
        if let Some(sums) = &self.own {
            return sums[(i, j)];
        }
        let modes = self.device.coupling.modes.iter().zip(&self.phases);
        modes.map(|(mode, phase)| mode.g.get(i) * mode.g.get(j) * phase).sum()
    }

    /// [`Self::sum_over_modes`] for all pairs of so many ions, to the same bits.
    pub fn sums_over_modes(&self, ions: usize) -> DMatrix<f64> {
        if let Some(sums) = &self.own {
            return sums.clone();
        }
        let modes = &self.device.coupling.modes;
        let forces = DMatrix::from_fn(ions, modes.len(), |ion, mode| modes[mode].g.get(ion));
        let mut sums = DMatrix::zeros(ions, ions);
        vectorised!(|| {
            for i in 0..ions {
                let own = &mut column_mut(&mut sums, i)[i..];
                for (mode, &phase) in self.phases.iter().enumerate() {
                    let forces = &column(&forces, mode)[i..];
                    own.iter_mut().zip(forces).for_each(|(sum, g)| *sum += forces[0] * g * phase);
                }
            }
        });
        sums.fill_upper_triangle_with_lower_triangle();
        sums
    }

    /// [`Self::get`] for all pairs of so many ions on modes, with zeros on the diagonal.
    pub fn matrix(&self, ions: usize) -> DMatrix<f64> {
        let sums = self.sums_over_modes(ions);
        let angle = |i: usize, j: usize| sums[(i, j)] * self.share(i.min(j)) * self.share(i.max(j));
        DMatrix::from_fn(ions, ions, |i, j| if i == j { 0.0 } else { angle(i, j) })
    }

    /// The factor by which the carrier and the Debye–Waller factor weaken an ion's force.
    pub fn share(&self, ion: usize) -> f64 {
        self.shares.get(ion).copied().unwrap_or(1.0)
    }
}

impl<'a> Response<'a> {
    pub fn new(device: &'a Device, ions: usize) -> Self {
        let mut response = Self { device, debye_waller: Vec::new() };
        if device.has_carrier() {
            let spread = 2.0 * device.noise.mean_phonons + 1.0;
            let factor = |ion: usize| {
                let squares = device.coupling.modes.iter().map(|mode| mode.g.get(ion).powi(2));
                portable::exp(-0.5 * spread * squares.sum::<f64>() / response.rabi(ion).powi(2))
            };
            response.debye_waller = (0..ions).map(factor).collect();
        }
        response
    }

    /// The carrier's Ω in rad/s; 0 if the device does not state it.
    pub fn rabi(&self, ion: usize) -> f64 {
        self.device.coupling.rabi_hz.as_ref().map_or(0.0, |hz| TAU * hz.get(ion))
    }

    fn com_hz(&self) -> f64 {
        self.device.coupling.com_hz.unwrap_or(0.0)
    }

    /// Each mode's ω in rad/s. Without `com_hz`, it is the offset from the centre-of-mass mode.
    pub fn omegas(&self) -> Vec<f64> {
        let modes = self.device.coupling.modes.iter();
        modes.map(|mode| TAU * (self.com_hz() + mode.offset_hz)).collect()
    }

    /// The force of a pulse on a device with `com_hz`.
    pub fn force(&self, pulse: &IsingPulse, ticks: Ticks, spectra: &[Vec<BeatTone>]) -> Force {
        let [duration_s, ramp_s] = [ticks, pulse.ramp].map(|it| it.seconds(self.device.tick_s));
        Force::new(self.com_hz(), &pulse.tones(spectra), duration_s, ramp_s)
    }

    /// `Σ(a/μ)²` over the tones of a Mølmer–Sørensen drive. Its carrier makes the spin oscillate
    /// about y, which lowers a pair's angle by Ω² times this. The carrier of a dipole force
    /// commutes with the coupling, and gives 0.
    pub fn carrier_saturation_s2(&self, tones: &[BeatTone]) -> f64 {
        let of =
            |tone: &BeatTone| (tone.amplitude / (TAU * (self.com_hz() + tone.detuning_hz))).powi(2);
        if self.device.axis == Axis::X { tones.iter().map(of).sum() } else { 0.0 }
    }

    /// The factor by which the carrier and the Debye–Waller factor weaken each ion's force.
    pub fn shares(&self, tones: &[BeatTone]) -> Vec<f64> {
        let carrier_saturation_s2 = self.carrier_saturation_s2(tones);
        let share = |(ion, factor): (usize, &f64)| {
            factor * (1.0 - carrier_saturation_s2 * self.rabi(ion).powi(2)).max(0.0).sqrt()
        };
        self.debye_waller.iter().enumerate().map(share).collect()
    }

    /// The same for a pulse, whose ions may have their own tones.
    pub fn shares_in(&self, pulse: &IsingPulse, spectra: &[Vec<BeatTone>]) -> Vec<f64> {
        if !pulse.has_own_tones() {
            return self.shares(&pulse.tones(spectra));
        }
        let share = |(ion, factor): (usize, &f64)| {
            factor * (1.0 - self.carrier_saturation(pulse, ion, spectra)).max(0.0).sqrt()
        };
        self.debye_waller.iter().enumerate().map(share).collect()
    }

    /// `Σ(Ω·a/μ)²` over the tones that a pulse plays on one ion.
    pub fn carrier_saturation(
        &self,
        pulse: &IsingPulse,
        ion: usize,
        spectra: &[Vec<BeatTone>],
    ) -> f64 {
        self.carrier_saturation_s2(&pulse.on_ion(ion).tones(spectra)) * self.rabi(ion).powi(2)
    }

    /// The angles of a pulse that lasts `ticks`.
    pub fn angles(
        &self,
        pulse: &IsingPulse,
        ticks: Ticks,
        spectra: &[Vec<BeatTone>],
    ) -> PulseAngles<'a> {
        let device = self.device;
        let (power, duration_s) = (pulse.amplitude * pulse.amplitude, ticks.seconds(device.tick_s));
        if pulse.has_own_tones() {
            let lights = Vec::from_iter(
                (0..self.debye_waller.len()).map(|ion| pulse.on_ion(ion).tones(spectra)),
            );
            let own = bare_angles(
                device,
                &self.omegas(),
                &lights,
                [duration_s, pulse.ramp.seconds(device.tick_s)],
            );
            return PulseAngles {
                device,
                phases: Vec::new(),
                shares: self.shares_in(pulse, spectra),
                own: Some(own),
            };
        }
        let (phases, shares) = if device.has_carrier() {
            let force = self.force(pulse, ticks, spectra);
            (force.mode_phases(&self.omegas()), self.shares(&pulse.tones(spectra)))
        } else if device.coupling.is_static() {
            (vec![pulse.sign.value() * power * duration_s], Vec::new())
        } else {
            let (modes, hz) = (device.coupling.modes.iter(), pulse.signed_detuning_hz());
            (modes.map(|mode| power * mode.phase(hz, duration_s)).collect(), Vec::new())
        };
        PulseAngles { device, phases, shares, own: None }
    }

    /// For each mode, `∫F(t)·exp(iωt) dt` in seconds, with t from the start of the pulse: the
    /// displacement that it leaves, before the factor `−i·g_im`.
    pub fn displacements(
        &self,
        pulse: &IsingPulse,
        ticks: Ticks,
        spectra: &[Vec<BeatTone>],
    ) -> Vec<Complex> {
        if self.device.has_carrier() {
            let force = self.force(pulse, ticks, spectra);
            return self.omegas().into_iter().map(|omega| force.spectrum(omega)).collect();
        }
        let (hz, duration_s) = (pulse.signed_detuning_hz(), ticks.seconds(self.device.tick_s));
        let modes = self.device.coupling.modes.iter();
        modes.map(|mode| pulse.amplitude * mode.displacement_s(hz, duration_s)).collect()
    }
}
