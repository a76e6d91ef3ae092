//! The light that falls on an ion from the entangling beams of its neighbours.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use crate::schedule::{BeatTone, Op, Schedule};
use crate::support::pack::Complex;

/// The schedule's spectra as the ions meet them, if each own beam gives the ions beside it the share `crosstalk` of its
/// amplitude.
pub(super) fn spectra(schedule: &Schedule, crosstalk: f64) -> Cow<'_, [Vec<BeatTone>]> {
    let own = |op: &Op| if let Op::Ising(pulse) = op { pulse.spectra } else { None };
    let ranges = BTreeSet::from_iter(
        schedule.events.iter().filter(|_| crosstalk != 0.0).filter_map(|it| own(&it.op)),
    );
    let neighbours = schedule.device.neighbours(schedule.ions.len());
    let mut met = Cow::Borrowed(&schedule.spectra[..]);
    for [first, end] in ranges {
        for index in first..end {
            let mut sums = BTreeMap::<u64, Complex>::new();
            let mut sources =
                Vec::from_iter(neighbours.of(index - first).map(|ion| first + ion).chain([index]));
            sources.sort_unstable();
            for source in sources {
                let share = if source == index { 1.0 } else { crosstalk };
                for tone in &schedule.spectra[source] {
                    *sums.entry(tone.detuning_hz.to_bits()).or_default() +=
                        Complex::from_polar(share * tone.amplitude, tone.phase);
                }
            }
            let tone = |(bits, sum): (u64, Complex)| {
                BeatTone::from((f64::from_bits(bits), sum.norm(), sum.arg()))
            };
            met.to_mut()[index] = sums.into_iter().map(tone).collect();
        }
    }
    met
}
