//! One diagonal and one matrix on every ion, in as few passes over memory as the cache allows.

use rayon::prelude::*;

use super::loops::least_task_length;
use super::mixer::{tangent, turn_bits, turn_four, turn_lanes, turn_mirrored, turn_two};
use super::turn::{turn, turn_rows};
use crate::support::error::Result;
use crate::support::pack::{Complex, LANE_BITS, Matrix, Pack};
use crate::support::simd::packwise;
use crate::support::simd::vectorised;

/// The bits that vary within a chunk. Two chunks and the diagonal's table fit the level-2 cache.
const CHUNK_BITS: usize = 13;
/// The bits of a piece of a chunk that fits the level-1 cache.
const INNER_BITS: usize = 9;
/// The most bits above those of a chunk that are turned in one pass.
const GROUP_BITS: usize = 6;
/// The packs from far-apart rows that are turned together, within the cache.
const TILE_PACKS: usize = 1 << 11;

/// `exp(−i Σ_{i<j} θ_ij z_i z_j) Π_i factor_i(z_i)`. Building it from products takes n² sines, not
/// 2ⁿ.
pub(crate) struct Diagonal {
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
        vectorised!(|| {
            for bit in LANE_BITS..bits.min(CHUNK_BITS) {
                let half = 1 << (bit - LANE_BITS);
                let (clear, set) = low[..2 * half].split_at_mut(half);
                fill_product(set, Complex::ONE, &phases[bit * bits..][..bit]);
                let [up, down] = factors[bit];
                for (x, y) in packwise(clear.iter_mut().zip(set)) {
                    (*x, *y) = (*x * *y * up, *x * y.conj() * down);
                }
            }
        });
        Self { factors, phases, low, replaces }
    }

    /// The terms with bits above those of a chunk: a common factor, and a phase for each bit within
    /// it.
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
pub(crate) fn fill_product(packs: &mut [Pack], scale: Complex, phases: &[Complex]) {
    let (a, b, c) = (Pack::splat(phases[0]), Pack::splat(phases[1]), Pack::splat(phases[2]));
    packs[0] = a.blend::<0>(a.conj()) * b.blend::<1>(b.conj()) * c.blend::<2>(c.conj()) * scale;
    for (level, &phase) in phases[LANE_BITS..].iter().enumerate() {
        let (clear, set) = packs.split_at_mut(1 << level);
        for (x, y) in packwise(clear.iter_mut().zip(set)) {
            (*x, *y) = (*x * phase, *x * phase.conj());
        }
    }
}

/// A matrix for each bit.
struct Turns {
    /// For each bit, the t of its rotation `1 + i·t·X`, or 0 if it has none of that form.
    tangents: Vec<f64>,
    others: Vec<(usize, Matrix)>,
}

impl Turns {
    fn others(&self, bits: std::ops::Range<usize>) -> impl Iterator<Item = &(usize, Matrix)> {
        self.others.iter().filter(move |(bit, _)| bits.contains(bit))
    }
}

/// Applies `diagonal`, then each matrix to its bit, and with `mirror` also
/// `stay + flip·(X on every bit)`, which must commute with those matrices. It calls `poll` now and
/// then, and stops on its error.
pub(crate) fn sweep(
    state: &mut [Pack],
    diagonal: &Diagonal,
    matrices: &[(usize, Matrix)],
    mirror: Option<[Complex; 2]>,
    poll: &(dyn Fn() -> Result<()> + Sync),
) -> Result<()> {
    let (bits, length) = (diagonal.factors.len(), diagonal.low.len());
    let mut turns = Turns { tangents: vec![0.0; bits], others: Vec::new() };
    for &(bit, matrix) in matrices {
        match tangent(&matrix) {
            Some(tangent) => turns.tangents[bit] = tangent,
            None => turns.others.push((bit, matrix)),
        }
    }
    let own = |chunk: &mut [Pack], index: usize| {
        vectorised!(|| sweep_chunk(chunk, index, diagonal, &turns))
    };
    let reflect = |part: &mut [Pack], image: &mut [Pack]| {
        if let Some(mirror) = mirror {
            vectorised!(|| turn_mirrored(part, image, mirror));
        }
    };
    let (chunks, task_length) = (state.len() / length, least_task_length(state));
    if chunks == 1 {
        own(state, 0);
        let (part, image) = state.split_at_mut(length / 2);
        reflect(part, image);
        return Ok(());
    }
    let both = |(index, (part, image)): (usize, (&mut [Pack], &mut [Pack]))| {
        own(part, index);
        own(image, chunks - 1 - index);
        reflect(part, image);
        if index % 64 == 63 { poll() } else { Ok(()) }
    };
    let (first, second) = state.split_at_mut(chunks / 2 * length);
    let pairs = first.par_chunks_mut(length).zip(second.par_rchunks_mut(length));
    pairs.enumerate().with_min_len(task_length).try_for_each(both)?;
    let outer_bits = bits - CHUNK_BITS;
    let group = outer_bits.div_ceil(outer_bits.div_ceil(GROUP_BITS)).next_multiple_of(2);
    for first in (CHUNK_BITS..bits).step_by(group) {
        let end = bits.min(first + group);
        if matrices.iter().any(|(bit, _)| (first..end).contains(bit)) {
            sweep_group(state, first, end - first, &turns);
            poll()?;
        }
    }
    Ok(())
}

#[inline(always)]
fn sweep_chunk(chunk: &mut [Pack], index: usize, diagonal: &Diagonal, turns: &Turns) {
    const INNER_PACKS: usize = 1 << (INNER_BITS - LANE_BITS);
    let (bits, tangents) = (diagonal.factors.len(), turns.tangents.as_slice());
    let outer = (bits > CHUNK_BITS).then(|| diagonal.outer_terms(index));
    let mut inner = Vec::new();
    if let Some((common, fields)) = &outer {
        inner.resize(INNER_PACKS, Pack::ZERO);
        fill_product(&mut inner, *common, &fields[..INNER_BITS]);
    }
    let within: [f64; LANE_BITS] = std::array::from_fn(|bit| tangents[bit]);
    let pieces = chunk.chunks_mut(INNER_PACKS).zip(diagonal.low.chunks(INNER_PACKS));
    for (number, (piece, low)) in pieces.enumerate() {
        if diagonal.replaces {
            piece.fill(Pack::ONE);
        }
        if let Some((_, fields)) = &outer {
            let middle = fields[INNER_BITS..].iter().enumerate();
            let scale: Complex = middle.map(|(bit, &field)| signed(field, number >> bit)).product();
            for ((pack, low), inner) in packwise(piece.iter_mut().zip(low).zip(&inner)) {
                *pack = turn_lanes(*pack * (*low * *inner * scale), &within);
            }
        } else {
            for (pack, low) in packwise(piece.iter_mut().zip(low)) {
                *pack = turn_lanes(*pack * *low, &within);
            }
        }
        turn_bits(piece, LANE_BITS, &tangents[LANE_BITS..bits.min(INNER_BITS)]);
        turns.others(0..INNER_BITS).for_each(|(bit, matrix)| turn(piece, *bit, matrix));
    }
    turn_bits(chunk, INNER_BITS, &tangents[bits.min(INNER_BITS)..bits.min(CHUNK_BITS)]);
    turns.others(INNER_BITS..CHUNK_BITS).for_each(|(bit, matrix)| turn(chunk, *bit, matrix));
}

/// Turns `count` bits from `first` on, in tiles that take a few packs from each of their rows.
fn sweep_group(state: &mut [Pack], first: usize, count: usize, turns: &Turns) {
    let task_length = least_task_length(state);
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
            let mut tile: Vec<_> = rows.iter_mut().map(|row| &mut row[column..][..width]).collect();
            vectorised!(|| turn_tile(&mut tile, &turns.tangents[first..first + count]));
            for (bit, matrix) in turns.others(first..first + count) {
                for pairs in tile.chunks_mut(2 << (bit - first)) {
                    let (clear, set) = pairs.split_at_mut(pairs.len() / 2);
                    clear.iter_mut().zip(set).for_each(|(x, y)| turn_rows(x, y, matrix));
                }
            }
        }
    };
    strips.into_par_iter().with_min_len(task_length).for_each(work);
}

/// Turns each bit of the rows' numbers about x.
#[inline(always)]
fn turn_tile(rows: &mut [&mut [Pack]], tangents: &[f64]) {
    for (index, tangents) in tangents.chunks(2).enumerate() {
        if tangents.iter().all(|&tangent| tangent == 0.0) {
            continue;
        }
        for block in rows.chunks_mut(1 << (2 * index + tangents.len())) {
            let (clear, set) = block.split_at_mut(block.len() / 2);
            if let [low, high] = *tangents {
                let ((w, x), (y, z)) =
                    (clear.split_at_mut(1 << (2 * index)), set.split_at_mut(1 << (2 * index)));
                for (((w, x), y), z) in w.iter_mut().zip(x).zip(y).zip(z) {
                    turn_four([w, x, y, z], low, high);
                }
            } else {
                for (x, y) in clear.iter_mut().zip(set) {
                    turn_two(x, y, tangents[0]);
                }
            }
        }
    }
}
