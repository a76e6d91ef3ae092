//! What each source of noise costs, and what is left of the signal and of the fidelity.

use std::f64::consts::TAU;

use super::exposure::Exposure;
use super::tracker::EstimatedErrors;
use crate::device::{Axis, Device};

const RAYLEIGH: &str = "Rayleigh scattering (noise.rayleigh)";
const RAMAN: &str = "Raman scattering (noise.raman_01, noise.raman_10)";
const STARK_SHIFT: &str = "the Stark shift (noise.stark_shift_hz)";
const OPEN_LOOPS: &str = "open phase-space loops";
const HEATING: &str = "heating (noise.heating)";
const ADDRESSING: &str = "addressing (noise.over_rotation, noise.crosstalk)";
const SLOW_FLIPS: &str = "the coupling that runs during flips";
const MODE_SHIFT: &str = "the modes' shift (noise.mode_error_hz)";

/// The sources of noise, grouped by what it takes to simulate them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Scattering, dephasing and the errors of single rotations.
    Random,
    Field,
    Power,
    /// The errors that the engines estimate from the events.
    Systematic,
    Readout,
}

/// What one source of noise does to an average ion.
#[derive(Clone, Copy)]
pub(super) struct NoiseLoss {
    pub source: &'static str,
    pub kind: Kind,
    /// The exponent by which its coherence falls, apart from flips.
    pub dephasing: f64,
    /// The expected number of flips along the Ising axis. After one, the ion's couplings have
    /// partly the wrong sign, and on average it gives no signal.
    pub flips: f64,
}

impl NoiseLoss {
    /// Its part of the exponent by which the correlation of two ions falls.
    fn on_signal(&self) -> f64 {
        self.dephasing + 2.0 * self.flips
    }

    /// Its part of the exponent by which the fidelity falls, for each ion.
    fn on_fidelity(&self) -> f64 {
        self.dephasing / 2.0 + self.flips
    }
}

/// The losses of a whole circuit. A noiseless device has none.
pub(crate) struct Losses {
    pub(super) each: Vec<NoiseLoss>,
    pub(super) active_ions: usize,
}

impl Losses {
    /// Takes the errors that depend on the order of the events from the schedule itself, as the engines
    /// do. The forecast's own figures for them remain only to say which source matters most.
    pub fn refine(&mut self, EstimatedErrors { turns, motion }: EstimatedErrors) {
        let ions = self.active_ions as f64;
        let mut scale = |total: f64, sources: &[&str], part: fn(&mut NoiseLoss) -> &mut f64| {
            let own = self.each.iter_mut().filter(|loss| sources.contains(&loss.source));
            let mut parts: Vec<&mut f64> = own.map(part).collect();
            let sum: f64 = parts.iter().map(|part| **part).sum();
            let even = 1.0 / parts.len() as f64;
            parts
                .iter_mut()
                .for_each(|it| **it = total * if sum > 0.0 { **it / sum } else { even });
        };
        scale(turns / ions, &[STARK_SHIFT, ADDRESSING, SLOW_FLIPS], |loss| &mut loss.flips);
        scale(2.0 * motion / ions, &[OPEN_LOOPS, HEATING], |loss| &mut loss.dephasing);
    }

    /// Sets the exponent by which the shift of the modes lowers the fidelity, through the angles that it changes.
    pub fn set_mode_shift(&mut self, exponent: f64) {
        for loss in self.each.iter_mut().filter(|loss| loss.source == MODE_SHIFT) {
            loss.dephasing = 2.0 * exponent / self.active_ions as f64;
        }
    }

    /// The losses of the kinds that pass a test.
    pub fn only(&self, test: impl Fn(Kind) -> bool) -> Self {
        let each = self.each.iter().filter(|loss| test(loss.kind)).copied().collect();
        Self { each, active_ions: self.active_ions }
    }

    /// The share of an ion's coherence that is left, apart from flips.
    pub fn coherence(&self) -> f64 {
        (-self.each.iter().map(|loss| loss.dephasing).sum::<f64>()).exp()
    }

    /// The chance that neither ion of a pair is flipped.
    pub fn unflipped_pairs(&self) -> f64 {
        (-2.0 * self.each.iter().map(|loss| loss.flips).sum::<f64>()).exp()
    }

    /// The share of the noiseless correlation of two ions that is left.
    pub fn signal(&self) -> f64 {
        (-self.each.iter().map(NoiseLoss::on_signal).sum::<f64>()).exp()
    }

    pub fn worst_source(&self) -> Option<&'static str> {
        let worst = self.each.iter().max_by(|a, b| a.on_signal().total_cmp(&b.on_signal()));
        worst.map(|loss| loss.source)
    }

    /// Whether no source costs much more signal than the scattering of the beams' light.
    pub fn is_mostly_scattering(&self) -> bool {
        let of_light = self.each.iter().filter(|loss| [RAYLEIGH, RAMAN].contains(&loss.source));
        let scattering: f64 = of_light.map(NoiseLoss::on_signal).sum();
        scattering > 0.0 && self.each.iter().all(|loss| loss.on_signal() <= 2.0 * scattering)
    }

    /// The exponent by which the fidelity falls, for each ion.
    pub fn infidelity_per_ion(&self) -> f64 {
        self.each.iter().map(NoiseLoss::on_fidelity).sum()
    }

    /// The exponent by which the fidelity of the whole state falls.
    pub fn infidelity(&self) -> f64 {
        self.infidelity_per_ion() * self.active_ions as f64
    }
}

/// What an exposure costs. `means` has the mean over the ions of each of the noise's `ion_keys`.
pub(super) fn of(
    device: &Device,
    ions: usize,
    means: [f64; 9],
    exposure: &Exposure,
) -> Vec<NoiseLoss> {
    let [rayleigh, raman_01, raman_10, dephasing, addressed, global, ..] = means;
    let of_kind =
        |kind| move |source, dephasing, flips| NoiseLoss { source, kind, dephasing, flips };
    let [random, field, loss] = [Kind::Random, Kind::Field, Kind::Systematic].map(of_kind);
    // A Z error dephases an ion if z is the Ising axis, and otherwise flips it.
    let z_errors = |source, rate: f64, upright_s: f64, turned_s: f64| match device.axis {
        Axis::Z => random(source, rate * upright_s / 2.0, rate * turned_s / 4.0),
        Axis::X | Axis::Y => random(source, rate * turned_s / 2.0, rate * upright_s / 4.0),
    };
    let depolarising = |source, chance: f64| random(source, chance / 2.0, chance / 2.0);
    let raman = (raman_01 + raman_10) * exposure.beam_s;
    let (raman_dephasing, raman_flips) =
        if device.axis == Axis::Z { (0.0, raman / 2.0) } else { (raman / 2.0, raman / 4.0) };
    let phase =
        TAU * exposure.unechoed_s * device.noise.field_offset_hz.hypot(device.noise.field_sigma_hz);
    vec![
        z_errors(RAYLEIGH, rayleigh, exposure.beam_s, 0.0),
        random(RAMAN, raman_dephasing, raman_flips),
        z_errors(
            "dephasing (noise.dephasing)",
            dephasing,
            exposure.duration_s - exposure.turned_s,
            exposure.turned_s,
        ),
        depolarising(
            "flip errors (noise.addressed_error)",
            addressed * exposure.flips / ions as f64,
        ),
        depolarising("rotation errors (noise.global_error)", global * exposure.global_rotations),
        field(
            "the field offset (noise.field_offset_hz, noise.field_sigma_hz)",
            phase * phase / 2.0,
            0.0,
        ),
        loss(OPEN_LOOPS, exposure.motion_loss, 0.0),
        loss(MODE_SHIFT, exposure.drift_loss, 0.0),
        loss(HEATING, exposure.heating_loss, 0.0),
        match device.axis {
            Axis::Z => loss(STARK_SHIFT, exposure.stark_rad2 / 2.0, 0.0),
            Axis::X | Axis::Y => loss(STARK_SHIFT, 0.0, exposure.stark_rad2 / 4.0),
        },
        loss(ADDRESSING, 0.0, exposure.addressing_rad2 / 4.0),
        loss(SLOW_FLIPS, 0.0, exposure.finite_flip_rad2 / 4.0),
    ]
}
