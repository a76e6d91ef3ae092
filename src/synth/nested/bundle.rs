//! Playing several stars at once, which takes less time and more flips than playing them one by
//! one.
//!
//! A pulse followed by one of opposite sign, with all centres of a bundle flipped, leaves only the
//! couplings between centres and other ions. This is repeated for each row of a Hadamard matrix, in
//! which each centre has its own column. In each row, a leaf is flipped for just the share of the
//! time that gives it the right weight to every centre.

use std::collections::BTreeMap;

use super::cover::{Cover, Star};
use crate::support::sorting::Sorting;
use crate::synth::sequence::{Pattern, Pulse};
use crate::synth::stars::signed;

/// A star tries to join only this many of the latest bundles.
const OPEN_BUNDLES: usize = 32;

/// The pulses for bundles of up to `width` stars.
pub(super) fn pulses(cover: &Cover, width: usize) -> Vec<Pulse> {
    let mut stars: Vec<&Star> = cover.stars.iter().collect();
    let tallest = |star: &Star| star.nests[0].height().max(star.nests[1].height());
    stars.order_by(|a, b| tallest(b).total_cmp(&tallest(a)));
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
    // A leaf's signal in a row is the sum of its weights, signed by that row. This holds how far
    // each signal lies below the leaf's greatest one.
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
        leaves.order_by(|a, b| b.0.total_cmp(&a.0));
        let mut back = Vec::new();
        for count in 0..=leaves.len() {
            let above = count.checked_sub(1).map_or(deepest, |last| leaves[last].0);
            let weight = (above - leaves.get(count).map_or(0.0, |next| next.0)) / (4 * rows) as f64;
            let pattern = |toggled: bool| {
                let stars = (0..bundle.len()).filter(|&star| is_flipped(star, row) != toggled);
                let centres = stars.map(|star| bundle[star].centre);
                Pattern::new(leaves[..count].iter().map(|leaf| leaf.1).chain(centres))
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
