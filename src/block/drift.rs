//! The coupling error that a block gains when it is played at another angle.

use crate::schedule::{Event, Op};
use crate::synth::pairs;

/// If the exact error would take more multiplications than this, a bound is used instead.
const MAX_WORK: usize = 200_000_000;
/// A bound below this share of the block's norm is not worth refining.
const NEGLIGIBLE: f64 = 1e-7;

/// The angle by which each pair is off, in one stretch of a block.
pub(crate) struct Excess<'a> {
    /// The index of the event in the block at which the stretch has its pattern.
    pub event: usize,
    /// The Frobenius norm of `angle`.
    pub norm: f64,
    pub angle: Box<dyn Fn(usize, usize) -> f64 + 'a>,
}

/// Bounds the Frobenius norm of the sum of the excesses, as a share of `size`. They must be in the
/// order of their events. Each angle takes `terms` multiplications.
pub(crate) fn relative(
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
pub(crate) fn sizes(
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
