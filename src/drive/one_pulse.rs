//! One pulse on modes with no flip, at the detuning whose couplings are nearest to the graph.

use std::sync::Arc;

use super::interface::{Drive, Properties};
use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::detuning::nearest_multiple;
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played};
use crate::block::refit::{Fit, Fitted};
use crate::support::error::Result;
use crate::synth::plan::Plan;
use crate::synth::{Sequence, dense};

/// How often the pulse's timing and its weight are fitted in turn. The second round rarely changes the timing.
const ROUNDS: usize = 3;

/// It plays its pulse as the device's own drive does.
pub(super) struct OnePulse(pub &'static dyn Drive);

impl Drive for OnePulse {
    fn properties(&self) -> Properties {
        self.0.properties()
    }

    fn beam<'a>(&self, hardware: Hardware<'a>, known: &Designs) -> Result<Beam<'a>> {
        self.0.beam(hardware, known)
    }

    fn adapt(&self, beam: &mut Beam<'_>, plan: &Plan) {
        // The plan was made on this beam, so building it again cannot fail.
        let fitted = plan.recipe.detuning_hz.map(|hz| self.beam(beam.hardware, &Designs::at(hz)));
        if let Some(Ok(fitted)) = fitted {
            *beam = fitted;
        }
        self.0.adapt(beam, plan);
    }

    fn fit<'a>(
        &self,
        Fit { placed, mut beam, plan, angle, .. }: Fit<'a, '_>,
    ) -> Result<Fitted<'a>> {
        let (ions, mut sequence) = (placed.ions, Sequence::clone(&plan.sequence));
        let wanted = dense(ions, &placed.original_edges) * angle.signum();
        let (pulse, mut error) = (&mut sequence.pulses[0], 1.0);
        for _ in 0..ROUNDS {
            let part = angle.abs() * pulse.weight / plan.recipe.compensation.parts() as f64;
            pulse.setting = beam.setting_for_angle(pulse.setting, part)?;
            (pulse.weight, error) =
                nearest_multiple(&wanted, &beam.settings[pulse.setting].matrix(ions));
        }
        Ok(Fitted { beam, sequence: Arc::new(sequence), error, rounding_error: 0.0 })
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        self.0.play(block, list)
    }

    fn is_slow_to_price(&self, beam: &Beam<'_>) -> bool {
        self.0.is_slow_to_price(beam)
    }
}
