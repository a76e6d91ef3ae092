//! Matrices on one bit of the index. Each function is inlined into a `vectorized` caller.

use super::{Complex, LANE_BITS, Matrix, Pack};

/// Applies `matrix` to `bit`.
#[inline(always)]
pub(in crate::sim) fn turn(packs: &mut [Pack], bit: usize, matrix: &Matrix) {
    let [a, b, c, d] = *matrix;
    let packed = [Pack::splat(a), Pack::splat(b), Pack::splat(c), Pack::splat(d)];
    turn_each(packs, bit, |_| &packed);
}

/// Applies to `bit` a matrix that depends on the pack and the lane, but not on `bit` itself.
#[inline(always)]
pub(in crate::sim) fn turn_each<'a>(
    packs: &mut [Pack],
    bit: usize,
    matrix: impl Fn(usize) -> &'a [Pack; 4],
) {
    #[inline(always)]
    fn within<'a, const BIT: usize>(packs: &mut [Pack], matrix: impl Fn(usize) -> &'a [Pack; 4]) {
        for (index, pack) in packs.iter_mut().enumerate() {
            let [a, b, c, d] = *matrix(index);
            *pack = a.blend::<BIT>(d) * *pack + b.blend::<BIT>(c) * pack.flipped::<BIT>();
        }
    }
    match bit {
        0 => within::<0>(packs, matrix),
        1 => within::<1>(packs, matrix),
        2 => within::<2>(packs, matrix),
        _ => {
            let stride = 1 << (bit - LANE_BITS);
            for (block, pairs) in packs.chunks_exact_mut(2 * stride).enumerate() {
                let (clear, set) = pairs.split_at_mut(stride);
                for (offset, (x, y)) in clear.iter_mut().zip(set).enumerate() {
                    let [a, b, c, d] = *matrix(2 * stride * block + offset);
                    (*x, *y) = (a * *x + b * *y, c * *x + d * *y);
                }
            }
        }
    }
}

/// Applies the real matrix `stay·I + flip·X` to `bit`.
#[inline(always)]
pub(in crate::sim) fn mix(packs: &mut [Pack], bit: usize, stay: f64, flip: f64) {
    #[inline(always)]
    fn within<const BIT: usize>(packs: &mut [Pack], stay: f64, flip: f64) {
        for pack in packs {
            *pack = *pack * stay + pack.flipped::<BIT>() * flip;
        }
    }
    match bit {
        0 => within::<0>(packs, stay, flip),
        1 => within::<1>(packs, stay, flip),
        2 => within::<2>(packs, stay, flip),
        _ => {
            let stride = 1 << (bit - LANE_BITS);
            for pairs in packs.chunks_exact_mut(2 * stride) {
                let (clear, set) = pairs.split_at_mut(stride);
                for (x, y) in clear.iter_mut().zip(set) {
                    (*x, *y) = (*x * stay + *y * flip, *y * stay + *x * flip);
                }
            }
        }
    }
}

/// Adds `(stay·I + flip·X) source` to `sum`, with X on `bit`.
#[inline(always)]
pub(in crate::sim) fn add_flipped(
    sum: &mut [Pack],
    source: &[Pack],
    bit: usize,
    [stay, flip]: [Complex; 2],
) {
    for (index, sum) in sum.iter_mut().enumerate() {
        let flipped = match bit {
            0 => source[index].flipped::<0>(),
            1 => source[index].flipped::<1>(),
            2 => source[index].flipped::<2>(),
            _ => source[index ^ (1 << (bit - LANE_BITS))],
        };
        *sum = *sum + source[index] * stay + flipped * flip;
    }
}
