//! Designing a laser pulse during which a field is on.
//!
//! The field flips the spins while the modes are displaced, so whole loops no longer close. Only smooth edges
//! bring the modes back, and only a field far below the detuning lets them follow.

use super::designer::Designer;
use crate::block::controls::power_for;
use crate::block::detuning::{DetuningFit, nearest_multiple};
use crate::block::hardware::Hardware;
use crate::block::loops::{self, EXTRA_LOOPS, LEAST_DECAY_RATE, ModeMeans};
use crate::drive::interface::Analog;
use crate::physics::pulse::Response;
use crate::physics::square::edge_factor;
use crate::schedule::{IsingPulse, LaserSign, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::Matrix;

/// The shares of full power that are tried are the first so many powers of this ratio.
const POWER_RATIO: f64 = 0.7;
const POWERS: i32 = 24;
/// The lengths of an edge that are tried, in periods of the detuning. Each is a null of the displacement.
const EDGE_PERIODS: [f64; 6] = [1.5, 2.5, 3.5, 5.5, 8.5, 13.5];
/// The field may shift a sideband by at most this share of its detuning.
const MAX_SHIFT: f64 = 0.4;
/// The share of the field's weakening that differs from ion to ion and from shot to shot, so that a stronger
/// field cannot make up for it.
const UNEVEN_SHARE: f64 = 0.3;
/// A coherent error changes the outcomes by about this share of its amplitude, in total variation.
const VARIATION_PER_AMPLITUDE: f64 = 0.4;
/// The pulse is made this much longer than its steady couplings need, so that its amplitude can be trimmed.
const HEADROOM: f64 = 1.002;

#[derive(Clone, Copy)]
struct Design {
    fit: DetuningFit,
    power: f64,
    ramp_s: f64,
}

impl Design {
    /// Its length less one edge. The mean of f² over an edge is ⅜.
    fn length_s(&self) -> f64 {
        self.fit.length_s / self.power + self.ramp_s / 4.0
    }

    /// A rough total variation of the outcomes. None if the device cannot play it.
    fn loss(
        &self,
        means: &ModeMeans<'_>,
        hardware: Hardware<'_>,
        wanted: &Analog<'_>,
    ) -> Option<f64> {
        let (noise, ions, hz) = (&means.device.noise, hardware.ions as f64, self.fit.detuning_hz);
        let duration_s = self.length_s() + self.ramp_s;
        let field = wanted.greatest_field.abs() / duration_s;
        let (mut displaced, mut open) = (0.0, 0.0);
        for (mode, g_squared) in means.modes() {
            let delta =
                Some(mode.delta(hz).abs()).filter(|delta| 2.0 * field < MAX_SHIFT * delta)?;
            let squared = self.power * g_squared / (2.0 * delta).powi(2);
            let edges =
                [-2.0, 2.0].map(|shift| edge_factor((delta + shift * field) * self.ramp_s).powi(2));
            (displaced, open) = (displaced + squared, open + squared * (edges[0] + edges[1]));
        }
        let spread = 2.0 * noise.mean_phonons + 1.0;
        let scattering = self.power.sqrt() * (noise.rayleigh + noise.raman_01 + noise.raman_10);
        let decay = ((noise.dephasing + scattering) / 4.0).max(LEAST_DECAY_RATE)
            + 2.0 * noise.heating * displaced;
        let uneven =
            UNEVEN_SHARE * 2.0 * spread * displaced * wanted.greatest_field * wanted.pulses as f64;
        // In each edge the field is at full strength, and the coupling lacks ⅝ of its own.
        let in_edges = 0.625 * self.ramp_s * field;
        let each = spread * open * wanted.pulses as f64 + uneven.powi(2) + (2.0 * in_edges).powi(2);
        let of_couplings = self.fit.error.hypot(noise.mode_error_hz / hz)
            * wanted.angles.norm()
            * wanted.pulses as f64;
        let fits = 2.0 * self.ramp_s <= duration_s && duration_s >= wanted.least_s;
        let coherent = ions * each + of_couplings.powi(2) / 2.0;
        fits.then_some(
            VARIATION_PER_AMPLITUDE * coherent.sqrt()
                + ions * decay * duration_s * wanted.pulses as f64,
        )
    }
}

/// The pulse that gives the angles with the least error, without its field.
pub(super) fn pulse(hardware: Hardware<'_>, wanted: &Analog<'_>) -> Result<(IsingPulse, Ticks)> {
    let (means, full) = (ModeMeans::new(hardware), hardware.greatest_amplitude().powi(2));
    let mut best: Option<(f64, Design)> = None;
    for (&fit, step) in wanted.fits.iter().flat_map(|fit| (0..POWERS).map(move |step| (fit, step)))
    {
        let free = EDGE_PERIODS.map(|periods| periods / fit.detuning_hz.abs());
        for &ramp_s in if hardware.controls.ramp_s.is_some() {
            hardware.controls.ramp_s.as_slice()
        } else {
            &free
        } {
            let design = Design { fit, power: full * POWER_RATIO.powi(step), ramp_s };
            let loss = design.loss(&means, hardware, wanted);
            best = loss
                .filter(|&loss| best.is_none_or(|it| loss < it.0))
                .map(|loss| (loss, design))
                .or(best);
        }
    }
    let (_, design) = best.ok_or_else(|| {
        Error::unsupported(
            "no pulse of this device keeps such a field far enough below its detuning",
        )
        .with_help("lower option `transverse` against the weights, or leave out option `analog`")
    })?;
    let hz = design.fit.detuning_hz;
    let designer =
        Designer::new(hardware, if hz > 0.0 { LaserSign::Plus } else { LaserSign::Minus });
    let (response, ions) = (Response::new(hardware.device, hardware.ions), hardware.ions);
    let fewest = (HEADROOM * design.length_s() * hz.abs()).ceil().min(2f64.powi(60)) as u64;
    for loops in fewest..fewest + EXTRA_LOOPS {
        let Some(closure) = designer.closure(loops, hz.abs())? else { continue };
        // The edge is moved to the nearest length at which the carrier cancels.
        let shape = designer
            .shape(closure, designer.ramp(closure.detuning_hz, design.ramp_s - 0.5 / means.com_hz));
        let angles = response.angles(&shape.pulse, shape.ticks, &[]);
        let given = Matrix::from_fn(ions, ions, |i, j| if i == j { 0.0 } else { angles.get(i, j) });
        let strength = nearest_multiple(wanted.angles, &given).0 * (1.0 - shape.carrier_saturation);
        let power = power_for(strength, shape.carrier_saturation);
        if power <= full && shape.pulse.ramp <= closure.ticks {
            return Ok((
                IsingPulse { amplitude: hardware.amplitude(power), ..shape.pulse },
                shape.ticks,
            ));
        }
    }
    Err(loops::no_closure(hardware))
}
