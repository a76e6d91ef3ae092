//! What every kind of drive provides.

use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::drift::Excess;
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played};
use crate::block::refit::{Fit, Fitted};
use crate::block::stored::{Growth, Rescaling, StoredBlock};
use crate::block::workload::Workload;
use crate::circuit::Circuit;
use crate::device::Device;
use crate::estimate::Exposure;
use crate::support::error::Result;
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

/// One kind of entangling drive. The methods are in the order of the stages: planning, lowering,
/// binding to a new angle, and pricing.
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

    /// What a block of this angle exposes the ions to.
    fn exposure(&self, workload: &Workload<'_>, angle: f64) -> Result<Exposure> {
        Ok(workload.complete(workload.tally(angle)?))
    }

    /// Whether the exposure of each pulse takes a search over all modes, and so time for each ion.
    fn is_slow_to_price(&self, _beam: &Beam<'_>) -> bool {
        false
    }
}
