//! Matrices on one bit of the index.

use crate::support::pack::{Complex, LANE_BITS, Matrix, Pack};
use crate::support::simd::packwise;
use crate::support::simd::vectorised;

/// A `SIDE` is a bit within the lanes, or one of these for a whole pack in which the bit is clear
/// or set.
const CLEAR: usize = LANE_BITS;
const SET: usize = LANE_BITS + 1;

/// `clear` where the bit is clear, and `set` where it is set.
#[inline(always)]
fn pick<const SIDE: usize>(clear: Pack, set: Pack) -> Pack {
    match SIDE {
        CLEAR => clear,
        SET => set,
        _ => clear.blend::<SIDE>(set),
    }
}

/// Gives an entry's new value from its own and that of the entry that differs in the bit.
trait Rule {
    fn entry<const SIDE: usize>(&self, index: usize, own: Pack, other: Pack) -> Pack;
}

impl Rule for [Pack; 4] {
    #[inline(always)]
    fn entry<const SIDE: usize>(&self, _: usize, own: Pack, other: Pack) -> Pack {
        let [a, b, c, d] = *self;
        pick::<SIDE>(a, d) * own + pick::<SIDE>(b, c) * other
    }
}

/// A matrix with ones on its diagonal, which takes half the multiplications.
struct Shear(Pack, Pack);

impl Rule for Shear {
    #[inline(always)]
    fn entry<const SIDE: usize>(&self, _: usize, own: Pack, other: Pack) -> Pack {
        own + pick::<SIDE>(self.0, self.1) * other
    }
}

struct Mix(f64, f64);

impl Rule for Mix {
    #[inline(always)]
    fn entry<const SIDE: usize>(&self, _: usize, own: Pack, other: Pack) -> Pack {
        own * self.0 + other * self.1
    }
}

struct Keyed<'a>(&'a [[Pack; 4]], &'a [usize]);

impl Rule for Keyed<'_> {
    #[inline(always)]
    fn entry<const SIDE: usize>(&self, index: usize, own: Pack, other: Pack) -> Pack {
        self.0[self.1[index]].entry::<SIDE>(index, own, other)
    }
}

#[inline(always)]
fn within<const BIT: usize>(packs: &mut [Pack], rule: &impl Rule) {
    for (index, pack) in packwise(packs.iter_mut().enumerate()) {
        *pack = rule.entry::<BIT>(index, *pack, pack.flipped::<BIT>());
    }
}

#[inline(always)]
fn between(clear: &mut [Pack], set: &mut [Pack], start: usize, rule: &impl Rule) {
    for (offset, (x, y)) in packwise(clear.iter_mut().zip(set).enumerate()) {
        let index = start + offset;
        (*x, *y) = (rule.entry::<CLEAR>(index, *x, *y), rule.entry::<SET>(index, *y, *x));
    }
}

#[inline(always)]
fn apply(packs: &mut [Pack], bit: usize, rule: &impl Rule) {
    match bit {
        0 => within::<0>(packs, rule),
        1 => within::<1>(packs, rule),
        2 => within::<2>(packs, rule),
        _ => {
            let stride = 1 << (bit - LANE_BITS);
            for (block, pairs) in packs.chunks_exact_mut(2 * stride).enumerate() {
                let (clear, set) = pairs.split_at_mut(stride);
                between(clear, set, 2 * stride * block, rule);
            }
        }
    }
}

/// Applies `matrix` to `bit`.
pub(crate) fn turn(packs: &mut [Pack], bit: usize, matrix: &Matrix) {
    let [a, b, c, d] = *matrix;
    vectorised!(|| match [a, d] == [Complex::ONE; 2] {
        true => apply(packs, bit, &Shear(Pack::splat(b), Pack::splat(c))),
        false => apply(packs, bit, &splat(matrix)),
    });
}

/// Applies `matrix` to a bit that is clear in one row and set in another.
pub(super) fn turn_rows(clear: &mut [Pack], set: &mut [Pack], matrix: &Matrix) {
    let [a, b, c, d] = *matrix;
    vectorised!(|| match [a, d] == [Complex::ONE; 2] {
        true => between(clear, set, 0, &Shear(Pack::splat(b), Pack::splat(c))),
        false => between(clear, set, 0, &splat(matrix)),
    });
}

#[inline(always)]
fn splat(&[a, b, c, d]: &Matrix) -> [Pack; 4] {
    [Pack::splat(a), Pack::splat(b), Pack::splat(c), Pack::splat(d)]
}

/// Applies to `bit` in each pack the matrix that its key names. It may differ by lane, but must
/// not depend on `bit` itself.
pub(crate) fn turn_keyed(packs: &mut [Pack], bit: usize, matrices: &[[Pack; 4]], keys: &[usize]) {
    vectorised!(|| apply(packs, bit, &Keyed(matrices, keys)));
}

/// Applies the real matrix `stay·I + flip·X` to `bit`.
pub(crate) fn mix(packs: &mut [Pack], bit: usize, stay: f64, flip: f64) {
    vectorised!(|| apply(packs, bit, &Mix(stay, flip)));
}

/// Adds `(stay·I + flip·X) source` to `sum`, with X on `bit`.
pub(crate) fn add_flipped(sum: &mut [Pack], source: &[Pack], bit: usize, factors: [Complex; 2]) {
    /// X exchanges the lanes that differ in `BIT`, or the packs that lie `stride` apart.
    #[inline(always)]
    fn add<const BIT: usize>(sum: &mut [Pack], source: &[Pack], stride: usize, by: [Complex; 2]) {
        for (index, sum) in packwise(sum.iter_mut().enumerate()) {
            *sum = *sum + (source[index] * by[0] + source[index ^ stride].flipped_at(BIT) * by[1]);
        }
    }
    // One loop for each case is much faster than a choice within the loop.
    vectorised!(|| match bit {
        0 => add::<0>(sum, source, 0, factors),
        1 => add::<1>(sum, source, 0, factors),
        2 => add::<2>(sum, source, 0, factors),
        _ => add::<LANE_BITS>(sum, source, 1 << (bit - LANE_BITS), factors),
    });
}
