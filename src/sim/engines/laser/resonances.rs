//! Fock states of far modes that the light fills although it is far from each mode's own frequency.
//!
//! A sum or difference of two or three modes' frequencies can meet a beat note. The phonons of a warm
//! mode also change the force on all others, which fills the state with a phonon in it and in its partner.

use super::trap::{Drive, Oscillator, Trap};
use crate::support::sorting::Sorting;

/// A state is kept if the pulses would give it about this population, with their phases taken as unrelated.
const NOTABLE_POPULATION: f64 = 2e-5;
/// The most states that are kept for this reason.
const MAX_STATES: usize = 16;
/// Above this many oscillators, none is looked for.
const MAX_OSCILLATORS: usize = 64;

pub(super) struct Resonance {
    /// The number of phonons in each oscillator.
    pub phonons: Vec<usize>,
    pub population: f64,
}

/// About the population of the state with one phonon for each entry of `raised`, which is sorted.
fn population(trap: &Trap, drives: &[(&Drive, f64)], raised: &[usize]) -> f64 {
    let oscillators = || raised.iter().map(|&index| &trap.oscillators[index]);
    let omega = oscillators().map(|it| it.omega).sum::<f64>().abs();
    let eta_squared = |ion: usize| oscillators().map(|it| it.eta[ion].powi(2)).product::<f64>();
    if raised.len() == 2 && omega == 0.0 {
        let mean = (0..trap.ions).map(eta_squared).sum::<f64>() / trap.ions as f64;
        return mean * drives.iter().map(|(_, angle)| angle * angle).sum::<f64>();
    }
    let orders = raised.chunk_by(|a, b| a == b).map(|same| (1..=same.len()).product::<usize>());
    let rates = (0..trap.ions).map(|ion| eta_squared(ion) * trap.rabi[ion].powi(2)).sum::<f64>();
    let tones = drives.iter().flat_map(|(drive, _)| drive.tones.iter().map(move |it| (drive, it)));
    let areas = tones.map(|(drive, tone)| {
        let gap = (trap.beat(tone) - omega).abs();
        let smoothing = ((gap * drive.ramp_s / std::f64::consts::PI).powi(2) - 1.0).max(1.0);
        (tone.amplitude * (drive.duration_s / 2.0).min((gap * smoothing).recip())).powi(2)
    });
    rates / orders.product::<usize>() as f64 * areas.sum::<f64>()
}

/// About the sum of one ion's angles with the others, in one pulse.
fn angle(trap: &Trap, drive: &Drive) -> f64 {
    let of = |it: &Oscillator| (trap.reach(drive, it) * trap.force_squared(it)).sqrt();
    trap.oscillators.iter().map(of).fold(0.0, f64::max) * drive.duration_s
}

/// The states that matter, the fullest first.
pub(super) fn find(trap: &Trap, drives: &[Drive]) -> Vec<Resonance> {
    let count = Some(trap.oscillators.len()).filter(|&it| it <= MAX_OSCILLATORS).unwrap_or(0);
    let drives: Vec<_> = drives.iter().map(|drive| (drive, angle(trap, drive))).collect();
    let pairs = || (0..count).flat_map(|a| (a..count).map(move |b| (a, b)));
    let triples = pairs().flat_map(|(a, b)| (b..count).map(move |c| vec![a, b, c]));
    // A mode's phonon with its partner's leaves the frequency as it is, so the pair stands for such a triple.
    let has_pair = |raised: &Vec<usize>| {
        raised.windows(2).any(|it| trap.oscillators[it[0]].omega == -trap.oscillators[it[1]].omega)
    };
    let candidates = pairs().map(|(a, b)| vec![a, b]).chain(triples.filter(|it| !has_pair(it)));
    let resonance = |raised: Vec<usize>| Resonance {
        phonons: (0..count).map(|it| raised.iter().filter(|&&one| one == it).count()).collect(),
        population: population(trap, &drives, &raised),
    };
    let mut found: Vec<_> =
        candidates.map(resonance).filter(|it| it.population >= NOTABLE_POPULATION).collect();
    found.order_by(|a, b| b.population.total_cmp(&a.population));
    found.truncate(MAX_STATES);
    found
}
