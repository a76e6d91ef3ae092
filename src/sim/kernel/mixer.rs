//! Rotations about x, written as `1 + i·t·X`, with their cosines moved into the diagonal. They take
//! a quarter of the multiplications of a general matrix, and two or three of them share one pass.

use crate::support::pack::{Complex, LANE_BITS, Lanes, Matrix, Pack};
use crate::support::simd::packwise;

/// Returns t if `matrix` is `1 + i·t·X` up to rounding error.
pub(super) fn tangent(&[a, b, c, d]: &Matrix) -> Option<f64> {
    let is_shear = [a, d] == [Complex::ONE; 2];
    (is_shear && b.re.abs() + (b - c).l1_norm() <= 1e-14 * b.im.abs()).then_some(b.im)
}

#[inline(always)]
fn shear(own: Pack, other: Pack, tangent: f64) -> Pack {
    Pack { re: own.re - other.im * tangent, im: own.im + other.re * tangent }
}

/// Turns the three bits within a pack.
#[inline(always)]
pub(super) fn turn_lanes(pack: Pack, tangents: &[f64]) -> Pack {
    let pack = shear(pack, pack.flipped::<0>(), tangents[0]);
    let pack = shear(pack, pack.flipped::<1>(), tangents[1]);
    shear(pack, pack.flipped::<2>(), tangents[2])
}

/// Turns the bit in which two rows differ.
#[inline(always)]
pub(super) fn turn_two(clear: &mut [Pack], set: &mut [Pack], tangent: f64) {
    for (x, y) in packwise(clear.iter_mut().zip(set)) {
        (*x, *y) = (shear(*x, *y, tangent), shear(*y, *x, tangent));
    }
}

/// Turns the two bits in which four rows differ. A real part mixes only with the imaginary parts of
/// rows that differ in one bit. So the eight parts form two groups, each of which fits the
/// registers.
#[inline(always)]
pub(super) fn turn_four([w, x, y, z]: [&mut [Pack]; 4], low: f64, high: f64) {
    #[inline(always)]
    fn group([w, x, y, z]: [&mut Lanes; 4], low: f64, high: f64) {
        let (a, b, c, d) = (*w - *x * low, *x + *w * low, *y + *z * low, *z - *y * low);
        (*w, *x, *y, *z) = (a - c * high, b + d * high, c + a * high, d - b * high);
    }
    for (((w, x), y), z) in packwise(w.iter_mut().zip(x).zip(y).zip(z)) {
        group([&mut w.re, &mut x.im, &mut y.im, &mut z.re], low, high);
        group([&mut w.im, &mut x.re, &mut y.re, &mut z.im], -low, -high);
    }
}

/// Turns the bits from `first` on, one for each tangent. None of them is within a pack.
#[inline(always)]
pub(super) fn turn_bits(packs: &mut [Pack], first: usize, tangents: &[f64]) {
    for (index, tangents) in tangents.chunks(2).enumerate() {
        let stride = 1 << (first + 2 * index - LANE_BITS);
        match *tangents {
            [0.0] | [0.0, 0.0] => {}
            [low, high] => {
                for block in packs.chunks_exact_mut(4 * stride) {
                    let (clear, set) = block.split_at_mut(2 * stride);
                    let ((w, x), (y, z)) = (clear.split_at_mut(stride), set.split_at_mut(stride));
                    turn_four([w, x, y, z], low, high);
                }
            }
            _ => {
                for block in packs.chunks_exact_mut(2 * stride) {
                    let (clear, set) = block.split_at_mut(stride);
                    turn_two(clear, set, tangents[0]);
                }
            }
        }
    }
}

/// Applies `stay + flip·(X on every bit)` to a part of a vector and to its mirror image.
#[inline(always)]
pub(super) fn turn_mirrored(part: &mut [Pack], image: &mut [Pack], [stay, flip]: [Complex; 2]) {
    let pairs = part.iter_mut().zip(image.iter_mut().rev());
    if let Some(tangent) = tangent(&[stay, flip, flip, stay]) {
        for (x, y) in packwise(pairs) {
            (*x, *y) = (shear(*x, y.reversed(), tangent), shear(*y, x.reversed(), tangent));
        }
        return;
    }
    for (x, y) in packwise(pairs) {
        (*x, *y) = (*x * stay + y.reversed() * flip, *y * stay + x.reversed() * flip);
    }
}
