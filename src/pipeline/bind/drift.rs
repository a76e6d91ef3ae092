//! How far a bound block's couplings lie from the stored block's, scaled to the new γ.

use crate::schedule::{Event, Op};
use crate::synth::pairs;

/// The most products spent on the exact distance; past it, its bound is taken.
const MAX_WORK: usize = 200_000_000;
/// A bound below this share of the block's norm is taken as it is.
const NEGLIGIBLE: f64 = 1e-7;

/// The angle by which each pair is off, in one stretch of a block.
pub(super) struct Excess<'a> {
    /// The stretch has the pattern that the flips before this event of the block leave.
    pub event: usize,
    /// The Frobenius norm of `angle`.
    pub norm: f64,
    pub angle: Box<dyn Fn(usize, usize) -> f64 + 'a>,
}

/// A bound on the Frobenius norm of the sum of the excesses, which are in the order of their events,
/// as a share of `size`. An angle takes `terms` products.
pub(super) fn relative(
    events: &[Event],
    excesses: &[Excess<'_>],
    ions: usize,
    terms: usize,
    size: f64,
) -> f64 {
    let bound = excesses.iter().map(|excess| excess.norm).sum::<f64>() / size;
    if bound <= NEGLIGIBLE || excesses.len() * ions * ions * terms > MAX_WORK {
        return bound;
    }
    let (mut spins, mut sums, mut passed) = (vec![1.0; ions], vec![0.0; ions * (ions - 1) / 2], 0);
    for excess in excesses {
        for event in &events[passed..excess.event] {
            if let Op::Flip { ions: flipped, .. } = &event.op {
                flipped.iter(ions).for_each(|ion| spins[ion] *= -1.0);
            }
        }
        passed = excess.event;
        for (sum, (i, j)) in sums.iter_mut().zip(pairs(ions)) {
            *sum += spins[i] * spins[j] * (excess.angle)(i, j);
        }
    }
    sums.iter().map(|sum| sum * sum).sum::<f64>().sqrt() / size
}

/// The root mean square of `angle` over the pairs of ions, and its Frobenius norm.
pub(super) fn sizes(
    ions: usize,
    is_uniform: bool,
    angle: impl Fn(usize, usize) -> f64,
) -> (f64, f64) {
    let count = (ions * (ions - 1) / 2) as f64;
    let typical = match is_uniform {
        true => angle(0, 1).abs(),
        false => (pairs(ions).map(|(i, j)| angle(i, j).powi(2)).sum::<f64>() / count).sqrt(),
    };
    (typical, typical * count.sqrt())
}
