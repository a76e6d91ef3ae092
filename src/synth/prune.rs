//! Dropping the pulses that only make up for the last digits of the weights.
//!
//! A graph that a few pulses give, such as the device's own couplings, loses that form when its weights are
//! rounded. An exact sequence then has many more pulses, all of them tiny.

use nalgebra::DMatrix;

use super::setting::{self, Setting};
use super::{Matrix, Pulse, Sequence, tour};

/// A pulse is tiny below this share of the heaviest one.
const TINY: f64 = 1e-4;
/// Fewer tiny pulses than this, or than there are others, can come about by chance.
const LEAST_TINY: usize = 3;
/// The coupling error that rounding explains: that of the weights, and that of a target's frequencies.
const OF_WEIGHTS: f64 = 5e-7;
const OF_FREQUENCIES: f64 = 1e-5;
/// The most multiplications for fitting the other pulses again.
const MAX_WORK: usize = 1_000_000_000;

/// The sequence without its tiny pulses, and its coupling error. None if rounding does not explain them.
pub(crate) fn pruned(
    sequence: &Sequence,
    settings: &[Setting],
    target: &Matrix,
    has_rounded_frequencies: bool,
) -> Option<(Sequence, f64)> {
    let ions = sequence.ions;
    let least = TINY * sequence.pulses.iter().map(|pulse| pulse.weight).fold(0.0, f64::max);
    let mut pulses =
        Vec::from_iter(sequence.pulses.iter().filter(|it| it.weight >= least).cloned());
    if pulses.len() + pulses.len().max(LEAST_TINY) > sequence.pulse_count()
        || (pulses.len() * ions).pow(2) > MAX_WORK
    {
        return None;
    }
    let by_pair = |matrix: &Matrix| setting::by_pair(ions, |i, j| matrix[(i, j)]);
    let column = |pulse: &Pulse| {
        let alone = Sequence { ions, pulses: vec![Pulse { weight: 1.0, ..pulse.clone() }] };
        by_pair(&alone.couplings(settings))
    };
    let (columns, wanted) =
        (DMatrix::from_columns(&Vec::from_iter(pulses.iter().map(column))), by_pair(target));
    let weights = columns.tr_mul(&columns).cholesky()?.solve(&columns.tr_mul(&wanted));
    let error = (&columns * &weights - &wanted).norm() / wanted.norm();
    let allowed = if has_rounded_frequencies { OF_FREQUENCIES } else { OF_WEIGHTS };
    pulses.iter_mut().zip(&weights).for_each(|(pulse, &weight)| pulse.weight = weight);
    (error <= allowed && weights.min() > 0.0)
        .then(|| (tour::ordered(Sequence { ions, pulses }), error))
}
