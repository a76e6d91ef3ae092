//! What every kind of drive provides.

use crate::block::beam::Beam;
use crate::block::controls::{Designs, PulseControls};
use crate::block::detuning::{DetuningFit, nearest_multiple};
use crate::block::drift::Excess;
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played};
use crate::block::refit::{Fit, Fitted};
use crate::block::stored::{Growth, Rescaling, StoredBlock};
use crate::block::workload::Workload;
use crate::circuit::Circuit;
use crate::device::{AmplitudeControl, Device};
use crate::estimate::Exposure;
use crate::schedule::{IsingPulse, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::Matrix;
use crate::synth::plan::Plan;

/// The constants of one kind of drive.
#[derive(Clone, Copy)]
pub(crate) struct Properties {
    /// Whether it has a beam, which can shift the qubit frequency.
    pub has_stark_shift: bool,
    /// Whether its flips may be composite pulses, which take five times as long.
    pub allows_composite_flips: bool,
    /// Whether it can pair pulses of opposite loops, against a shift of the modes.
    pub allows_walsh_loops: bool,
    /// How a stored pulse gives a larger angle than its amplitude allows.
    pub growth: Growth,
    /// The relative coupling error from rounding its controls that is normal, and needs no warning.
    pub usual_rounding_error: f64,
    /// What limits the accuracy of a small angle when the amplitude is fixed.
    pub time_resolution: &'static str,
}

impl Properties {
    pub const USUAL: Self = Self {
        has_stark_shift: true,
        allows_composite_flips: true,
        allows_walsh_loops: false,
        growth: Growth::Repeated,
        usual_rounding_error: 1e-6,
        time_resolution: "the clock's tick",
    };
}

/// What the pulses of an analog evolution are to do. They differ only in their field.
pub(crate) struct Analog<'a> {
    /// θ of one pulse.
    pub angles: &'a Matrix,
    /// The detunings whose couplings are near enough to those, with the nearest first. A static coupling has none.
    pub fits: &'a [DetuningFit],
    /// The greatest |B| of any pulse, times that pulse's part of the evolution time.
    pub greatest_field: f64,
    /// The least duration in which the device can give that.
    pub least_s: f64,
    pub pulses: usize,
}

/// A pulse of at most one tone pair, with its length and the frequency from which its detuning was counted.
#[derive(Clone, Copy)]
pub(crate) struct Timed {
    pub pulse: IsingPulse,
    pub ticks: Ticks,
    pub com_hz: Option<f64>,
}

impl Timed {
    /// A number in proportion to its angles at full amplitude, if the centre-of-mass mode gives most of them.
    pub fn strength(&self, hardware: Hardware<'_>) -> f64 {
        let length_s = hardware.seconds(self.ticks) - 1.25 * hardware.seconds(self.pulse.ramp);
        length_s / self.pulse.detuning_hz.unwrap_or(1.0)
    }
}

/// One kind of entangling drive. The methods are in the order of the stages: planning, lowering,
/// binding to a new angle or calibration, and pricing.
pub(crate) trait Drive: Sync {
    fn properties(&self) -> Properties {
        Properties::USUAL
    }

    /// The couplings that synthesis may use, and the pulses that give them. A drive on modes keeps the
    /// results of its searches in `known`.
    fn beam<'a>(&self, hardware: Hardware<'a>, known: &Designs) -> Result<Beam<'a>>;

    /// Changes the beam for what a plan asks of it.
    fn adapt(&self, _beam: &mut Beam<'_>, _plan: &Plan) {}

    /// Whether the weights of a plan must be fitted anew for each angle.
    fn needs_fit(&self, beam: &Beam<'_>) -> bool {
        beam.needs_refit()
    }

    /// The plan with its weights fitted to the pulses that it really gets at one angle. It is called
    /// only if [`Drive::needs_fit`].
    fn fit<'a>(&self, fit: Fit<'a, '_>) -> Result<Fitted<'a>> {
        Ok(fit.unchanged())
    }

    /// For each block of a circuit, the ticks outside it in which the drive adds to its couplings.
    fn margins_ticks(&self, _hardware: Hardware<'_>, circuit: &Circuit<'_>) -> Result<Vec<f64>> {
        Ok(circuit.blocks().map(|_| 0.0).collect())
    }

    /// Appends the events of a block.
    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played>;

    /// The one pulse that comes nearest to the angles of an analog evolution, without its field.
    fn analog_pulse(
        &self,
        hardware: Hardware<'_>,
        wanted: &Analog<'_>,
    ) -> Result<(IsingPulse, Ticks)> {
        let designs = wanted
            .fits
            .first()
            .map_or_else(Designs::default, |it| Designs::at(it.detuning_hz.abs()));
        let mut beam = self.beam(hardware, &designs)?;
        let fit = |beam: &Beam<'_>, setting: usize| {
            nearest_multiple(wanted.angles, &beam.settings[setting].matrix(hardware.ions))
        };
        let sides =
            (0..beam.settings.len()).min_by(|&a, &b| fit(&beam, a).1.total_cmp(&fit(&beam, b).1));
        let side = sides.filter(|&side| fit(&beam, side).0 > 0.0).ok_or_else(|| {
            Error::unsupported("option `analog` needs a graph that one pulse can make, and the nearest has a coupling error of 1")
        })?;
        let setting = beam.setting_for_angle(side, fit(&beam, side).0)?;
        let PulseControls { mut pulse, mut ticks, .. } =
            beam.controls(setting, fit(&beam, setting).0)?;
        let least = hardware.ticks(wanted.least_s);
        if ticks < least
            && hardware.device.coupling.is_static()
            && hardware.controls.amplitude == AmplitudeControl::Variable
        {
            pulse.amplitude =
                hardware.amplitude(pulse.amplitude.powi(2) * ticks.0 as f64 / least.0 as f64);
            ticks = least;
        }
        match ticks > Ticks(0) && pulse.amplitude > 0.0 {
            true => Ok((pulse, ticks)),
            false => {
                Err(Error::limit("the evolution is too short for the device's clock and amplitude"))
            }
        }
    }

    /// Whether the other laser sign gives exactly the opposite couplings.
    fn is_reversible(&self, _device: &Device) -> bool {
        false
    }

    /// Appends a stored block at another angle, and returns by how much its pulses miss that angle.
    fn rescale<'a>(
        &self,
        block: &'a StoredBlock<'_>,
        rescaling: Rescaling,
        list: &mut EventList<'_>,
    ) -> Result<Vec<Excess<'a>>> {
        block.replay(rescaling, self.properties().growth, list)
    }

    /// A stored pulse on a new calibration. It can give at least `growth` times its old angles at the same amplitude.
    fn retimed(&self, _hardware: Hardware<'_>, stored: Timed, growth: f64) -> Result<Timed> {
        Ok(Timed { ticks: Ticks((stored.ticks.0 as f64 * growth).ceil() as u64), ..stored })
    }

    /// The phase at which a pulse's loop is turned by about `turn` against that of a pulse `delay` earlier. None if the
    /// pulses have no phase.
    fn following_phase(
        &self,
        _hardware: Hardware<'_>,
        _first_phase: f64,
        _delay: Ticks,
        _turn: f64,
    ) -> Option<f64> {
        None
    }

    /// What a block of this angle exposes the ions to.
    fn exposure(&self, workload: &Workload<'_>, angle: f64) -> Result<Exposure> {
        Ok(workload.complete(workload.tally(angle)?))
    }

    /// Whether the exposure of each pulse takes a search over all modes, and so time for each ion.
    fn is_slow_to_price(&self, _beam: &Beam<'_>) -> bool {
        false
    }
}
