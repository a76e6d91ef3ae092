//! The values of `constant + Σ h_i z_i + Σ_{i<j} w_ij z_i z_j` on all bit strings, a chunk at a time.

use super::loops::index_bits;
use crate::support::pack::{LANE_BITS, Lanes};
use crate::support::simd::packwise;
use crate::support::simd::vectorised;

/// The bits that vary within a chunk.
const CHUNK_BITS: usize = 12;

pub(crate) struct Quadratic {
    bits: usize,
    /// `w_ij` at `i * bits + j`, for j < i.
    weights: Vec<f64>,
    /// `h_i`.
    fields: Vec<f64>,
    /// The other terms that lie wholly within a chunk.
    low: Vec<Lanes>,
}

impl Quadratic {
    /// `weight` is asked for each pair once, with the lower ion first.
    pub fn new(ions: usize, constant: f64, weight: impl Fn(usize, usize) -> f64) -> Self {
        let bits = index_bits(ions);
        let mut weights = vec![0.0; bits * bits];
        for i in 0..ions {
            (0..i).for_each(|j| weights[i * bits + j] = weight(j, i));
        }
        let mut low = vec![Lanes::ZERO; 1 << (bits.min(CHUNK_BITS) - LANE_BITS)];
        low[0] =
            [(1, 0), (2, 0), (2, 1)].into_iter().fold(Lanes::splat(constant), |sum, (i, j)| {
                sum + Lanes::spin(i) * Lanes::spin(j) * weights[i * bits + j]
            });
        for bit in LANE_BITS..bits.min(CHUNK_BITS) {
            let (clear, set) = low[..2 << (bit - LANE_BITS)].split_at_mut(1 << (bit - LANE_BITS));
            fill_linear(set, 0.0, &weights[bit * bits..][..bit]);
            for (x, y) in packwise(clear.iter_mut().zip(set)) {
                (*x, *y) = (*x + *y, *x - *y);
            }
        }
        Self { bits, weights, fields: vec![0.0; bits], low }
    }

    pub fn with_fields(mut self, fields: impl Iterator<Item = f64>) -> Self {
        self.fields.iter_mut().zip(fields).for_each(|(own, field)| *own = field);
        self
    }

    /// The packs in a chunk.
    pub fn chunk_packs(&self) -> usize {
        self.low.len()
    }

    pub fn chunks(&self) -> usize {
        1 << self.bits.saturating_sub(CHUNK_BITS)
    }

    /// Writes the values of chunk number `chunk`.
    #[inline(always)]
    pub fn fill(&self, chunk: usize, values: &mut [Lanes]) {
        let low_bits = self.bits.min(CHUNK_BITS);
        let spin = |bit: usize| if chunk >> (bit - low_bits) & 1 == 0 { 1.0 } else { -1.0 };
        let (mut constant, mut fields) = (0.0, [0.0; CHUNK_BITS]);
        fields[..low_bits].copy_from_slice(&self.fields[..low_bits]);
        for i in low_bits..self.bits {
            constant += self.fields[i] * spin(i);
            let row = &self.weights[i * self.bits..];
            (0..low_bits).for_each(|j| fields[j] += row[j] * spin(i));
            (low_bits..i).for_each(|j| constant += row[j] * spin(i) * spin(j));
        }
        fill_linear(values, constant, &fields[..low_bits]);
        for (value, low) in packwise(values.iter_mut().zip(&self.low)) {
            *value = *value + *low;
        }
    }

    /// All the values.
    pub fn table(&self) -> Vec<Lanes> {
        let mut table = vec![Lanes::ZERO; self.chunks() * self.chunk_packs()];
        for (chunk, values) in table.chunks_mut(self.chunk_packs()).enumerate() {
            vectorised!(|| self.fill(chunk, values));
        }
        table
    }
}

/// The largest of the values times `sign`, or 0 if none is positive.
pub(crate) fn largest(values: &[Lanes], sign: f64) -> f64 {
    values.iter().fold(Lanes::ZERO, |top, &value| top.max(value * sign)).largest()
}

/// `constant + Σ fields_i z_i`, by doubling.
#[inline(always)]
pub(crate) fn fill_linear(values: &mut [Lanes], constant: f64, fields: &[f64]) {
    values[0] = Lanes::splat(constant)
        + Lanes::spin(0) * fields[0]
        + Lanes::spin(1) * fields[1]
        + Lanes::spin(2) * fields[2];
    for (level, &field) in fields[LANE_BITS..].iter().enumerate() {
        let (clear, set) = values.split_at_mut(1 << level);
        for (x, y) in packwise(clear.iter_mut().zip(set)) {
            (*x, *y) = (*x + Lanes::splat(field), *x - Lanes::splat(field));
        }
    }
}
