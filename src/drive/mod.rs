//! The kinds of entangling drive. Each says in one module how it plans, lowers and prices a block.

mod always_on;
mod interface;
mod many_tones;
mod one_pulse;
mod square;
mod switched;
mod tone_pair;

use crate::device::Device;
use crate::synth::plan::Plan;
pub(crate) use interface::{Analog, Drive, Timed};

/// The drive of a device.
pub(crate) fn of(device: &Device) -> &'static dyn Drive {
    match (device.coupling.is_static(), device.coupling.always_on, device.is_spin_only()) {
        (true, false, _) => &switched::Switched,
        (true, true, _) => &always_on::AlwaysOn,
        (false, _, true) => &square::Square,
        (false, _, false) => &tone_pair::TonePair,
    }
}

/// The drive that plays a plan on a device.
pub(crate) fn of_plan(device: &Device, plan: &Plan) -> &'static dyn Drive {
    match (plan.recipe.is_one_pulse && !device.coupling.is_static(), device.is_spin_only()) {
        _ if plan.spectra.is_some() => &many_tones::ManyTones,
        (true, true) => &one_pulse::OnePulse(&square::Square),
        (true, false) => &one_pulse::OnePulse(&tone_pair::TonePair),
        (false, _) => of(device),
    }
}
