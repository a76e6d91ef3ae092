//! Several stars at once: more flips than one by one, in less time.
//!
//! A pulse, and then the opposite one with all centres of a bundle flipped, couple only centres
//! to other ions. Over the rows of a Hadamard matrix each centre follows a column of its own, and
//! each leaf is flipped for the share of each row that gives it its weight to every centre.

use std::collections::BTreeMap;

use super::cover::{Cover, Star};
use crate::synth::sequence::{Pattern, Pulse};
use crate::synth::stars::signed;

/// How many unfilled bundles a star is offered to.
const OPEN_BUNDLES: usize = 32;

/// The pulses for bundles of up to `width` stars.
pub(super) fn pulses(cover: &Cover, width: usize) -> Vec<Pulse> {
    let mut stars: Vec<&Star> = cover.stars.iter().collect();
    let tallest = |star: &Star| star.nests[0].height().max(star.nests[1].height());
    stars.sort_by(|a, b| tallest(b).total_cmp(&tallest(a)));
    let touches = |a: &Star, b: &Star| a.edges().any(|(leaf, _)| leaf == b.centre);
    let mut bundles: Vec<Vec<&Star>> = Vec::new();
    for star in stars {
        let fits = |bundle: &&mut Vec<&Star>| {
            bundle.len() < width
                && !bundle.iter().any(|other| touches(star, other) || touches(other, star))
        };
        let first = bundles.len().saturating_sub(OPEN_BUNDLES);
        match bundles[first..].iter_mut().find(fits) {
            Some(bundle) => bundle.push(star),
            None => bundles.push(vec![star]),
        }
    }
    bundles.iter().flat_map(|bundle| play(bundle)).collect()
}

fn play(bundle: &[&Star]) -> Vec<Pulse> {
    let rows = (bundle.len() + 1).next_power_of_two();
    let is_flipped = |star: usize, row: usize| ((star + 1) & row).count_ones() % 2 == 1;
    // How far each leaf's signal lies below its greatest, in each row.
    let mut depths: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for (index, star) in bundle.iter().enumerate() {
        for (leaf, weight) in star.edges() {
            let signal = depths.entry(leaf).or_insert_with(|| vec![0.0; rows]);
            (0..rows).for_each(|row| {
                signal[row] += if is_flipped(index, row) { -weight } else { weight }
            });
        }
    }
    for signal in depths.values_mut() {
        let greatest = signal.iter().copied().fold(f64::MIN, f64::max);
        signal.iter_mut().for_each(|value| *value = greatest - *value);
    }
    let deepest = depths.values().flatten().copied().fold(0.0, f64::max);
    let mut pulses = Vec::new();
    for row in 0..rows {
        let mut leaves: Vec<(f64, usize)> =
            depths.iter().map(|(&leaf, depth)| (depth[row], leaf)).collect();
        leaves.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut back = Vec::new();
        for count in 0..=leaves.len() {
            let above = count.checked_sub(1).map_or(deepest, |last| leaves[last].0);
            let weight = (above - leaves.get(count).map_or(0.0, |next| next.0)) / (4 * rows) as f64;
            let pattern = |toggled: bool| {
                let centres = bundle
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| is_flipped(*index, row) != toggled);
                Pattern::new(
                    leaves[..count]
                        .iter()
                        .map(|leaf| leaf.1)
                        .chain(centres.map(|(_, star)| star.centre)),
                )
            };
            if weight > 1e-14 * deepest {
                pulses.push(signed(pattern(false), weight));
                back.push(signed(pattern(true), -weight));
            }
        }
        pulses.extend(back.into_iter().rev());
    }
    pulses
}
