//! How a device flips ions between pulses.

use super::beam::Beam;
use crate::device::Axis;
use crate::schedule::Ticks;
use crate::synth::{Pattern, Sequence};

pub(super) struct Flipper {
    pub axis: Axis,
    /// The device flips only about its Ising axis, so all ions are turned by π/2 meanwhile.
    pub turned: bool,
    pub ticks: Ticks,
    at_once: usize,
}

/// The flips that lead to a pulse, or after the last one back to the unflipped pattern.
pub(super) struct Step {
    /// The ions of each flip event.
    pub flips: Vec<Vec<usize>>,
    /// The pulse's index in the sequence.
    pub pulse: Option<usize>,
}

impl Flipper {
    pub fn new(beam: &Beam<'_>) -> Self {
        let ising = beam.device.axis;
        let usable = |axis: &Axis| *axis != ising && beam.controls.addressed_axes.contains(axis);
        let direct = [Axis::X, Axis::Y, Axis::Z].into_iter().find(usable);
        Self {
            axis: direct.unwrap_or(ising),
            turned: direct.is_none(),
            ticks: beam.ticks(beam.controls.addressed_pi_s),
            at_once: beam.controls.addressed_at_once.unwrap_or(usize::MAX),
        }
    }

    /// Whether a flip also reverses the ion's sense of a field along lab z.
    pub fn reverses_field(&self) -> bool {
        (self.axis == Axis::Z) == self.turned
    }

    pub fn steps<'a>(&'a self, sequence: &'a Sequence) -> impl Iterator<Item = Step> + 'a {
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
                    group.sort();
                }
                _ if ions.is_empty() => {}
                _ => groups.push(ions),
            }
            if sequence.pulses.get(index).is_some_and(|pulse| pulse.weight == 0.0) {
                return None;
            }
            let mut flips = std::mem::take(&mut groups);
            if flips.iter().any(|group| group.len() > self.at_once) {
                flips = flips
                    .iter()
                    .flat_map(|group| group.chunks(self.at_once))
                    .map(<[usize]>::to_vec)
                    .collect();
            }
            Some(Step { flips, pulse: (index < sequence.pulses.len()).then_some(index) })
        })
    }
}
