//! The pulses of a block that are retuned together, and the times of its events.

use nalgebra::DVector;

use crate::block::drift;
use crate::block::hardware::Hardware;
use crate::physics::effects::PulseEffects;
use crate::schedule::{BeatTone, Event, IsingPulse, Op, Ticks};
use crate::support::error::Result;
use crate::support::linalg::add_multiple;
use crate::support::parallel;
use crate::synth::pairs;

/// Pulses with the same tones that follow each other in one pattern, such as the halves of an echo.
#[derive(Clone, PartialEq)]
pub(super) struct Slot {
    /// Their indices among the block's events.
    pub events: Vec<usize>,
    /// The sign of each ion.
    pub spins: Vec<f64>,
}

/// Calls `visit` with each event's index, and the signs of the ions as that event starts.
pub(super) fn follow_spins(events: &[Event], ions: usize, mut visit: impl FnMut(usize, &[f64])) {
    let mut spins = vec![1.0; ions];
    for (index, event) in events.iter().enumerate() {
        visit(index, &spins);
        if let Op::Flip { ions: flipped, .. } = &event.op {
            flipped.iter(ions).for_each(|ion| spins[ion] *= -1.0);
        }
    }
}

pub(super) fn pulse_of(event: &Event) -> Option<&IsingPulse> {
    if let Op::Ising(pulse) = &event.op { Some(pulse) } else { None }
}

pub(super) fn slots(events: &[Event], ions: usize) -> Vec<Slot> {
    let tones = |index: usize| {
        pulse_of(&events[index]).map(|it| (it.sign, it.detuning_hz, it.spectra_range()))
    };
    let mut slots: Vec<Slot> = Vec::new();
    follow_spins(events, ions, |index, spins| match slots.last_mut() {
        _ if tones(index).is_none() => {}
        Some(last) if last.spins == spins && tones(last.events[0]) == tones(index) => {
            last.events.push(index)
        }
        Some(_) | None => slots.push(Slot { events: vec![index], spins: spins.to_vec() }),
    });
    slots
}

/// What the pulses of one slot do.
pub(super) struct Effect {
    /// θ by pair of ions, with the signs of the pattern.
    pub angles: DVector<f64>,
    /// The `theta` of each pulse.
    pub typical: Vec<f64>,
}

pub(super) fn effects(
    hardware: Hardware<'_>,
    spectra: &[Vec<BeatTone>],
    events: &[Event],
    slots: &[Slot],
) -> Result<Vec<Effect>> {
    let ions = hardware.ions;
    let of_slot = |Slot { events: own, spins }: &Slot| {
        let mut effects = PulseEffects::new(hardware.device, ions, spectra);
        let mut effect =
            Effect { angles: DVector::zeros(ions * (ions - 1) / 2), typical: Vec::new() };
        for (pulse, ticks) in
            own.iter().filter_map(|&index| Some((pulse_of(&events[index])?, events[index].ticks)))
        {
            let angles = effects.angles(pulse, ticks)?;
            let signed =
                Vec::from_iter(pairs(ions).map(|(i, j)| spins[i] * spins[j] * angles.get(i, j)));
            add_multiple(effect.angles.as_mut_slice(), 1.0, &signed);
            effect.typical.push(
                pulse.sign.value()
                    * drift::sizes(ions, angles.table.is_none(), |i, j| angles.get(i, j)).0,
            );
        }
        Ok(effect)
    };
    parallel::try_map(slots, of_slot)
}

pub(super) fn total(effects: &[Effect], ions: usize) -> DVector<f64> {
    effects.iter().fold(DVector::zeros(ions * (ions - 1) / 2), |sum, it| sum + &it.angles)
}

/// Starts each event as long after the one before as in the `stored` events, with the new dead time in place of the old.
pub(super) fn lay_out(
    events: &mut [Event],
    stored: &[Event],
    old: Hardware<'_>,
    new: Hardware<'_>,
) {
    let [old_dead, new_dead] = [old, new].map(|it| it.dead_ticks().0);
    for index in 1..events.len() {
        let gap = stored[index].at.0 - stored[index - 1].end().0;
        let gap = if gap >= old_dead { gap - old_dead + new_dead } else { gap };
        events[index].at = Ticks(events[index - 1].end().0.saturating_add(gap));
    }
}
