//! How a device flips ions between pulses.

use crate::block::hardware::Hardware;
use crate::device::Axis;
use crate::physics::rotation::COMPOSITE_LENGTH;
use crate::schedule::{Ions, Op, Ticks};
use crate::synth::{Pattern, Sequence};

#[derive(Clone, Copy)]
pub(crate) struct Flipper {
    pub axis: Axis,
    /// The device flips only about its Ising axis, so all ions are turned by π/2 meanwhile.
    pub turned: bool,
    pub ticks: Ticks,
    is_composite: bool,
    at_once: usize,
}

/// The flips that lead to a pulse, or after the last one back to the unflipped pattern.
pub(crate) struct Gap {
    /// The ions of each flip event.
    pub flips: Vec<Vec<usize>>,
    /// The pulse's index in the sequence.
    pub pulse: Option<usize>,
}

impl Flipper {
    pub fn new(hardware: Hardware<'_>, is_composite: bool) -> Self {
        let ising = hardware.device.axis;
        let usable =
            |axis: &Axis| *axis != ising && hardware.controls.addressed_axes.contains(axis);
        let direct = [Axis::X, Axis::Y, Axis::Z].into_iter().find(usable);
        Self {
            axis: direct.unwrap_or(ising),
            turned: direct.is_none(),
            ticks: Ticks(
                hardware
                    .ticks(hardware.controls.addressed_pi_s)
                    .0
                    .saturating_mul(if is_composite { COMPOSITE_LENGTH } else { 1 }),
            ),
            is_composite,
            at_once: hardware.controls.addressed_at_once.unwrap_or(usize::MAX),
        }
    }

    /// Whether a flip also reverses the ion's sense of a field along lab z.
    pub fn reverses_field(&self) -> bool {
        (self.axis == Axis::Z) == self.turned
    }

    pub fn op(&self, ions: Vec<usize>, reversed: Vec<usize>) -> Op {
        Op::Flip { ions: Ions::List(ions), axis: self.axis, reversed, composite: self.is_composite }
    }

    /// The rounds of a gap when the flips alternate. Light shifts are then regrouped by their sense,
    /// and two flips of the same ion cancel.
    pub fn alternated(&self, rounds: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
        if self.axis != Axis::Z {
            return rounds;
        }
        let mut ions = rounds.concat();
        ions.sort_unstable();
        let odd = ions.chunk_by(|a, b| a == b).filter(|run| run.len() % 2 == 1);
        self.in_rounds(&odd.map(|run| run[0]).collect::<Vec<_>>())
    }

    /// The ions in as few events as the device can flip them.
    pub fn in_rounds(&self, ions: &[usize]) -> Vec<Vec<usize>> {
        ions.chunks(self.at_once).map(<[usize]>::to_vec).collect()
    }

    pub fn gaps<'a>(&'a self, sequence: &'a Sequence) -> impl Iterator<Item = Gap> + 'a {
        let unflipped = Pattern::default();
        let mut groups: Vec<Vec<usize>> = Vec::new();
        (0..=sequence.pulses.len()).filter_map(move |index| {
            let pattern = |index: usize| {
                sequence.pulses.get(index).map_or(&unflipped, |pulse| &pulse.pattern)
            };
            let ions: Vec<usize> =
                pattern(index.wrapping_sub(1)).flips_to(pattern(index)).collect();
            match groups.last_mut() {
                Some(group) if ions.iter().all(|ion| group.binary_search(ion).is_err()) => {
                    group.extend(ions);
                    group.sort_unstable();
                }
                _ if ions.is_empty() => {}
                _ => groups.push(ions),
            }
            if sequence.pulses.get(index).is_some_and(|pulse| pulse.weight == 0.0) {
                return None;
            }
            let mut flips = std::mem::take(&mut groups);
            if flips.iter().any(|group| group.len() > self.at_once) {
                flips = flips.iter().flat_map(|group| self.in_rounds(group)).collect();
            }
            Some(Gap { flips, pulse: (index < sequence.pulses.len()).then_some(index) })
        })
    }
}
