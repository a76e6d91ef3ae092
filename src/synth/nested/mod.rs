//! Nested stars, which give sequences with few flips.
//!
//! A star's leaves are grouped by weight into nested sets. The star then takes two flips for each
//! edge, and no more time than its heaviest edge. Each centre is left flipped after its star, so
//! the last pulse of one star and the first of the next have the same pattern and opposite signs.
//! Only their difference is played, which saves up to half the time.

mod bundle;
mod cover;
mod nest;

use super::sequence::{Pattern, Pulse, Sequence};
use super::setting::Setting;
use super::stars::signed;
use super::{Goal, tour};
use crate::graph::Edge;
use cover::Cover;

/// The share of a tolerance's squared error that goes to giving successive stars one height.
const EQUALISING_SHARE: f64 = 0.08;
/// The centres are flipped back after so many stars, which keeps the patterns small.
const CHAIN: usize = 256;

/// Returns the sequence for [`Setting::EITHER_SIGN`], and the couplings that it gives. If `width`
/// is above 1, up to that many stars are played at once, and the pulse budget may be exceeded.
pub(crate) fn synthesize(
    ions: usize,
    edges: &[Edge],
    goal: Goal,
    width: usize,
) -> (Sequence, Vec<Edge>) {
    let mut cover = Cover::new(ions, edges);
    let allowed = goal.tolerance.powi(2) * edges.iter().map(|edge| edge.2 * edge.2).sum::<f64>();
    if allowed > 0.0 {
        cover.coarsen(|error, _| error <= allowed * (1.0 - EQUALISING_SHARE));
    }
    if cover.pulse_count() > goal.max_pulses {
        cover.coarsen(|_, pulses| pulses + pulses / (2 * CHAIN) > goal.max_pulses);
    }
    cover.sort_by_height();
    if allowed > 0.0 {
        cover.equalise_heights(allowed);
    }
    let pulses = if width > 1 { bundle::pulses(&cover, width) } else { one_by_one(&cover) };
    (tour::ordered(Sequence { ions, pulses }.merged(&Setting::EITHER_SIGN)), cover.couplings())
}

/// Flips each nest's leaves level by level with the centre unflipped, and then flips them back in
/// reverse order with the centre flipped.
fn one_by_one(cover: &Cover) -> Vec<Pulse> {
    let mut pulses = Vec::new();
    for chain in cover.stars.chunks(CHAIN) {
        let mut done: Vec<usize> = Vec::new();
        for star in chain {
            pulses.push(signed(Pattern::new(done.iter().copied()), star.height() / 4.0));
            for (sign, nest) in star.signed_nests() {
                let (mut flipped, mut back) = (done.clone(), Vec::new());
                for (index, level) in nest.levels.iter().enumerate().rev() {
                    let below = index.checked_sub(1).map_or(0.0, |lower| nest.levels[lower].weight);
                    let quarter = sign * (level.weight - below) / 4.0;
                    flipped.extend(nest.leaves_of(level));
                    flipped.sort_unstable();
                    pulses.push(signed(Pattern::new(flipped.iter().copied()), -quarter));
                    let with_centre = Pattern::new(flipped.iter().copied().chain([star.centre]));
                    back.push(signed(with_centre, quarter));
                }
                pulses.extend(back.into_iter().rev());
            }
            done.push(star.centre);
            pulses.push(signed(Pattern::new(done.iter().copied()), -star.height() / 4.0));
        }
    }
    pulses
}
