//! One diagonal and one matrix on every ion, in as few passes over memory as the cache allows.

use rayon::prelude::*;

use super::loops::{PARALLEL_PACKS, for_chunks, packwise};
use super::pack::{Complex, LANE_BITS, Matrix, Pack};
use super::turn::{turn, turn_rows};
use crate::support::error::Result;
use crate::support::simd::vectorised;

/// The bits that vary within a chunk. A chunk and the diagonal's table fit the level-2 cache.
const CHUNK_BITS: usize = 14;
/// The bits of a chunk that fit the level-1 cache.
const INNER_BITS: usize = 10;
/// The most bits above a chunk that one pass serves.
const GROUP_BITS: usize = 5;
/// The packs from far-apart rows that are turned together, within the cache.
const TILE_PACKS: usize = 1 << 13;

/// `exp(−i Σ_{i<j} θ_ij z_i z_j) Π_i factor_i(z_i)`, built from products: it takes n² sines, not 2ⁿ.
pub(in crate::sim) struct Diagonal {
    factors: Vec<[Complex; 2]>,
    /// `exp(−iθ_ij)` at `i * bits + j`, for j < i.
    phases: Vec<Complex>,
    /// The terms that lie wholly within a chunk.
    low: Vec<Pack>,
    /// The diagonal takes the place of the state instead of multiplying it.
    replaces: bool,
}

impl Diagonal {
    /// `angles` holds θ_ij at `i * bits + j` for j < i, where `bits` is the number of `factors`.
    pub fn new(angles: &[f64], factors: Vec<[Complex; 2]>, replaces: bool) -> Self {
        let bits = factors.len();
        let phase = |&angle: &f64| if angle == 0.0 { Complex::ONE } else { Complex::cis(-angle) };
        let phases: Vec<Complex> = angles.iter().map(phase).collect();
        let mut low = vec![Pack::ZERO; 1 << (bits.min(CHUNK_BITS) - LANE_BITS)];
        low[0] = Pack::from_fn(|lane| own_terms(&factors, &phases, 0..LANE_BITS, lane));
        vectorised(
            #[inline(always)]
            || {
                for bit in LANE_BITS..bits.min(CHUNK_BITS) {
                    let half = 1 << (bit - LANE_BITS);
                    let (clear, set) = low[..2 * half].split_at_mut(half);
                    fill_product(set, Complex::ONE, &phases[bit * bits..][..bit]);
                    let [up, down] = factors[bit];
                    for (x, y) in packwise(clear.iter_mut().zip(set)) {
                        (*x, *y) = (*x * *y * up, *x * y.conj() * down);
                    }
                }
            },
        );
        Self { factors, phases, low, replaces }
    }

    /// What the bits above a chunk give: a common factor, and a phase for each bit within it.
    fn outer_terms(&self, chunk: usize) -> (Complex, [Complex; CHUNK_BITS]) {
        let (bits, index) = (self.factors.len(), chunk << CHUNK_BITS);
        let mut fields = [Complex::ONE; CHUNK_BITS];
        for i in CHUNK_BITS..bits {
            for (field, &phase) in fields.iter_mut().zip(&self.phases[i * bits..]) {
                *field *= signed(phase, index >> i);
            }
        }
        (own_terms(&self.factors, &self.phases, CHUNK_BITS..bits, index), fields)
    }
}

/// `phase` to the power z of the lowest bit of `index`.
#[inline(always)]
fn signed(phase: Complex, index: usize) -> Complex {
    if index & 1 == 0 { phase } else { phase.conj() }
}

/// The factors of the bits in `range` and of the pairs among them, at one index.
fn own_terms(
    factors: &[[Complex; 2]],
    phases: &[Complex],
    range: std::ops::Range<usize>,
    index: usize,
) -> Complex {
    let mut product = Complex::ONE;
    for i in range.clone() {
        product *= factors[i][index >> i & 1];
        for j in range.start..i {
            product *= signed(phases[i * factors.len() + j], (index >> i) ^ (index >> j));
        }
    }
    product
}

/// `scale · Π phases_i^{z_i}`, by doubling.
#[inline(always)]
pub(in crate::sim) fn fill_product(packs: &mut [Pack], scale: Complex, phases: &[Complex]) {
    let (a, b, c) = (Pack::splat(phases[0]), Pack::splat(phases[1]), Pack::splat(phases[2]));
    packs[0] = a.blend::<0>(a.conj()) * b.blend::<1>(b.conj()) * c.blend::<2>(c.conj()) * scale;
    for (level, &phase) in phases[LANE_BITS..].iter().enumerate() {
        let (clear, set) = packs.split_at_mut(1 << level);
        for (x, y) in packwise(clear.iter_mut().zip(set)) {
            (*x, *y) = (*x * phase, *x * phase.conj());
        }
    }
}

/// Applies `diagonal`, then each matrix to its bit. `go_on` is asked now and then.
pub(in crate::sim) fn sweep(
    state: &mut [Pack],
    diagonal: &Diagonal,
    turns: &[(usize, Matrix)],
    go_on: &(dyn Fn() -> Result<()> + Sync),
) -> Result<()> {
    let bits = diagonal.factors.len();
    for_chunks(state, diagonal.low.len(), |(index, chunk)| {
        vectorised(
            #[inline(always)]
            || sweep_chunk(chunk, index, diagonal, turns),
        );
        if index % 64 == 63 { go_on() } else { Ok(()) }
    })?;
    let outer_bits = bits.saturating_sub(CHUNK_BITS);
    let group = outer_bits.div_ceil(outer_bits.div_ceil(GROUP_BITS).max(1)).max(1);
    for first in (CHUNK_BITS..bits).step_by(group) {
        let end = bits.min(first + group);
        let turns: Vec<_> = turns.iter().filter(|(bit, _)| (first..end).contains(bit)).collect();
        if !turns.is_empty() {
            sweep_group(state, first, end - first, &turns);
            go_on()?;
        }
    }
    Ok(())
}

#[inline(always)]
fn sweep_chunk(chunk: &mut [Pack], index: usize, diagonal: &Diagonal, turns: &[(usize, Matrix)]) {
    const INNER_PACKS: usize = 1 << (INNER_BITS - LANE_BITS);
    let outer = (diagonal.factors.len() > CHUNK_BITS).then(|| diagonal.outer_terms(index));
    let mut inner = Vec::new();
    if let Some((common, fields)) = &outer {
        inner.resize(INNER_PACKS, Pack::ZERO);
        fill_product(&mut inner, *common, &fields[..INNER_BITS]);
    }
    let pieces = chunk.chunks_mut(INNER_PACKS).zip(diagonal.low.chunks(INNER_PACKS));
    for (number, (piece, low)) in pieces.enumerate() {
        if diagonal.replaces {
            piece.copy_from_slice(low);
        } else {
            for (pack, low) in packwise(piece.iter_mut().zip(low)) {
                *pack = *pack * *low;
            }
        }
        if let Some((_, fields)) = &outer {
            let middle = fields[INNER_BITS..].iter().enumerate();
            let scale: Complex = middle.map(|(bit, &field)| signed(field, number >> bit)).product();
            for (pack, inner) in packwise(piece.iter_mut().zip(&inner)) {
                *pack = *pack * (*inner * scale);
            }
        }
        for (bit, matrix) in turns.iter().filter(|(bit, _)| *bit < INNER_BITS) {
            turn(piece, *bit, matrix);
        }
    }
    for (bit, matrix) in turns.iter().filter(|(bit, _)| (INNER_BITS..CHUNK_BITS).contains(bit)) {
        turn(chunk, *bit, matrix);
    }
}

/// Turns `count` bits from `first` on, in tiles that take a few packs from each of their rows.
fn sweep_group(state: &mut [Pack], first: usize, count: usize, turns: &[&(usize, Matrix)]) {
    let parallel = state.len() >= PARALLEL_PACKS;
    let row_packs = 1 << (first - LANE_BITS);
    let width = (TILE_PACKS >> count).min(row_packs / 8);
    let mut strips: Vec<Vec<&mut [Pack]>> = Vec::new();
    for block in state.chunks_mut(row_packs << count) {
        let start = strips.len();
        strips.resize_with(start + 8, Vec::new);
        for row in block.chunks_mut(row_packs) {
            let parts = row.chunks_mut(row_packs / 8);
            strips[start..].iter_mut().zip(parts).for_each(|(strip, part)| strip.push(part));
        }
    }
    let work = |mut rows: Vec<&mut [Pack]>| {
        for column in (0..row_packs / 8).step_by(width) {
            for (bit, matrix) in turns {
                for pairs in rows.chunks_mut(2 << (bit - first)) {
                    let (clear, set) = pairs.split_at_mut(pairs.len() / 2);
                    for (x, y) in clear.iter_mut().zip(set) {
                        turn_rows(&mut x[column..][..width], &mut y[column..][..width], matrix);
                    }
                }
            }
        }
    };
    match parallel {
        true => strips.into_par_iter().for_each(work),
        false => strips.into_iter().for_each(work),
    }
}
