//! Tabu search for the pattern that maximises a quadratic form: the hot loop of synthesis.
//!
//! Vectors come in cache lines of 16 floats whatever the processor, and no operation is fused, so
//! every instruction set gives the same bits.

use std::array::from_fn;
use std::hint::black_box;

use bytemuck::{Pod, Zeroable};
use rand::RngExt;

use super::sequence::Pattern;
use super::setting::Matrix;
use crate::support::random::Rng;
use crate::support::simd;

pub(super) const LANES: usize = 16;

/// One cache line of floats.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct CacheLine(pub [f32; LANES]);

/// A value for each ion, padded with zeros to whole cache lines.
#[derive(Clone)]
pub(super) struct Vector(pub Vec<CacheLine>);

impl Vector {
    pub fn from_fn(n: usize, mut value: impl FnMut(usize) -> f32) -> Self {
        let mut vector = Self(vec![CacheLine::default(); n.div_ceil(LANES)]);
        vector.values_mut()[..n].iter_mut().enumerate().for_each(|(ion, slot)| *slot = value(ion));
        vector
    }

    pub fn random_spins(n: usize, rng: &mut Rng) -> Self {
        Self::from_fn(n, |_| if rng.random() { 1.0 } else { -1.0 })
    }

    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    pub fn dot(&self, other: &Self) -> f32 {
        dot(&self.0, &other.0)
    }

    /// The ions whose spin is −1.
    pub fn pattern(&self) -> Pattern {
        // Without branches, which random spins would defeat.
        let (mut ions, mut count) = (vec![0; self.values().len()], 0);
        for (ion, &spin) in self.values().iter().enumerate() {
            ions[count] = ion;
            count += usize::from(spin < 0.0);
        }
        Pattern::new(ions[..count].iter().copied())
    }
}

#[inline(always)]
pub(super) fn dot(a: &[CacheLine], b: &[CacheLine]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += a.0[lane] * b.0[lane];
        }
    }
    fold_lanes(sums)
}

/// Adds up the lanes. Without `black_box`, the compiler would use narrower vectors in the caller's
/// loop.
#[inline(always)]
pub(super) fn fold_lanes(sums: [f32; LANES]) -> f32 {
    let sums = black_box(sums);
    let halves: [f32; 8] = from_fn(|lane| sums[lane] + sums[lane + 8]);
    let quarters: [f32; 4] = from_fn(|lane| halves[lane] + halves[lane + 4]);
    (quarters[0] + quarters[2]) + (quarters[1] + quarters[3])
}

/// A symmetric matrix in single precision, with padded rows.
#[derive(Clone)]
pub(super) struct Square {
    pub n: usize,
    pub lines: Vec<CacheLine>,
}

impl Square {
    pub fn new(matrix: &Matrix) -> Self {
        let n = matrix.nrows();
        let mut lines = vec![CacheLine::default(); n * n.div_ceil(LANES)];
        for (row, source) in
            lines.chunks_exact_mut(n.div_ceil(LANES)).zip(matrix.as_slice().chunks_exact(n))
        {
            let row: &mut [f32] = bytemuck::cast_slice_mut(row);
            row.iter_mut().zip(source).for_each(|(slot, &value)| *slot = value as f32);
        }
        Self { n, lines }
    }

    #[inline(always)]
    pub fn row(&self, ion: usize) -> &[CacheLine] {
        let width = self.n.div_ceil(LANES);
        &self.lines[ion * width..][..width]
    }

    /// `M·s`.
    pub fn field(&self, spins: &Vector) -> Vector {
        Vector::from_fn(self.n, |ion| dot(self.row(ion), &spins.0))
    }
}

/// Maximises `sign · Σ_{i<j} M_ij s_i s_j + b·s`, starting from `spins`, where
/// `field = sign·M·s + b`. Leaves the best pattern found in `spins`, and returns the increase.
pub(super) fn climb(
    matrix: &Square,
    sign: f32,
    spins: &mut Vector,
    field: Vector,
    steps: usize,
    rng: &mut Rng,
) -> f32 {
    simd::vectorised!(|| tabu_steps(matrix, sign, spins, field, steps, rng))
}

#[inline(always)]
fn tabu_steps(
    matrix: &Square,
    sign: f32,
    spins: &mut Vector,
    mut field: Vector,
    steps: usize,
    rng: &mut Rng,
) -> f32 {
    let n = matrix.n;
    // Each ion's index is stored in the lowest bits of its loss, so one minimum finds both.
    let index_mask = n.next_power_of_two() as u32 - 1;
    // The step from which each ion may move again; the padding never may.
    let mut free_at = vec![[0; LANES]; spins.0.len()];
    free_at.as_flattened_mut()[n..].fill(i32::MAX);
    let tenure_range = (n / 8 + 3).min(n - 1) as u64;
    let mut moves = Vec::with_capacity(steps);
    let (mut gained, mut best, mut best_length) = (0.0, 0.0, 0);
    let (mut moved, mut field_change) = (0, 0.0);
    let lesser = |a: f32, b: f32| if a < b { a } else { b };
    for step in 0..steps as i32 {
        let mut least = [f32::INFINITY; LANES];
        let mut index: [u32; LANES] = from_fn(|lane| lane as u32);
        let lines = field.0.iter_mut().zip(matrix.row(moved)).zip(spins.0.iter().zip(&free_at));
        for ((field, row), (spins, free_at)) in lines {
            let updated: [f32; LANES] = from_fn(|lane| field.0[lane] + field_change * row.0[lane]);
            least = from_fn(|lane| {
                let key = ((spins.0[lane] * updated[lane]).to_bits() & !index_mask) | index[lane];
                // All ones is a NaN, which is never the lesser.
                let tabu_mask = if free_at[lane] > step { u32::MAX } else { 0 };
                lesser(f32::from_bits(key | tabu_mask), least[lane])
            });
            index = index.map(|index| index + LANES as u32);
            field.0 = updated;
        }
        // Mapped so that integer order is numeric order, which the compiler may fold in any order.
        let ordered = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
        let key =
            least.into_iter().fold(i32::MAX, |key, loss| key.min(ordered(loss.to_bits() as i32)));
        moved = (ordered(key) as u32 & index_mask) as usize;
        let spin = -spins.values()[moved];
        spins.values_mut()[moved] = spin;
        gained += 2.0 * spin * field.values()[moved];
        field_change = 2.0 * sign * spin;
        let tenure = (u64::from(rng.random::<u32>()) * tenure_range) >> 32;
        free_at.as_flattened_mut()[moved] = step + 2 + tenure as i32;
        moves.push(moved);
        if gained > best {
            (best, best_length) = (gained, moves.len());
        }
    }
    moves[best_length..].iter().for_each(|&ion| spins.values_mut()[ion] *= -1.0);
    best
}

/// A pattern with a large `Σ_{i<j} M_ij s_i s_j`, from a random start.
pub(super) fn search(matrix: &Matrix, rng: &mut Rng) -> Pattern {
    let square = Square::new(&(matrix / matrix.amax().max(f64::MIN_POSITIVE)));
    let mut spins = Vector::random_spins(square.n, rng);
    let field = square.field(&spins);
    climb(&square, 1.0, &mut spins, field, 8 * square.n, rng);
    spins.pattern()
}
