//! A sum of Pauli strings on the ions of one light cone, and what a gate or a channel makes of it in Heisenberg's picture.

use rustc_hash::FxHashMap;

use crate::sim::model::Affine;
use crate::support::simd::vectorised;

/// A string has a bit for each of so many ions. Ions get their bits as the light cone reaches them.
pub(super) const MAX_CONE: usize = u64::BITS as usize;
/// The work of looking a string up, in that of reading one.
const LOOKUP_WORK: usize = 25;

/// A string is X where only `x` has the ion's bit, Y where both have it, and Z where only `z` has it.
#[derive(Default)]
pub(super) struct Sum {
    pub x: Vec<u64>,
    pub z: Vec<u64>,
    pub coefficients: Vec<f64>,
    /// The ion of each bit.
    pub ions: Vec<usize>,
    places: FxHashMap<(u64, u64), u32>,
    pending: Vec<(u64, u64, f64)>,
    /// A string with a smaller coefficient is dropped.
    pub threshold: f64,
    /// The sum of the squared coefficients that were dropped.
    pub dropped: f64,
    /// About the nanoseconds so far. It does not depend on the machine.
    pub work: usize,
}

impl Sum {
    /// The product of Z on one or two ions.
    pub fn of_z(u: usize, v: usize, threshold: f64) -> Self {
        let mut sum =
            Self { ions: if u == v { vec![u] } else { vec![u, v] }, threshold, ..Self::default() };
        sum.pending.push((0, (1 << sum.ions.len()) - 1, 1.0));
        sum.merge();
        sum
    }

    pub fn len(&self) -> usize {
        self.x.len()
    }

    pub fn bit_of(&self, ion: usize) -> Option<usize> {
        self.ions.iter().position(|&it| it == ion)
    }

    /// The bits on which any string has X or Y.
    pub fn coherent(&self) -> u64 {
        self.x.iter().fold(0, |all, it| all | it)
    }

    #[inline]
    fn offer(&mut self, x: u64, z: u64, coefficient: f64) {
        match coefficient.abs() >= self.threshold {
            true => self.pending.push((x, z, coefficient)),
            false => self.dropped += coefficient * coefficient,
        }
    }

    fn merge(&mut self) {
        self.work += self.len() + LOOKUP_WORK * self.pending.len();
        for (x, z, coefficient) in self.pending.drain(..) {
            let place = *self.places.entry((x, z)).or_insert(self.x.len() as u32) as usize;
            if place < self.x.len() {
                self.coefficients[place] += coefficient;
            } else {
                self.x.push(x);
                self.z.push(z);
                self.coefficients.push(coefficient);
            }
        }
    }

    /// Drops the strings that have become small.
    pub fn prune(&mut self) {
        for place in 0..self.len() {
            self.offer(self.x[place], self.z[place], self.coefficients[place]);
        }
        self.x.clear();
        self.z.clear();
        self.coefficients.clear();
        self.places.clear();
        self.merge();
    }

    /// Applies `exp(−iθ·Z·Z)` between the ion of a bit and another ion, given the sine and cosine of 2θ.
    pub fn couple(&mut self, bit: usize, ion: usize, (sin, cos): (f64, f64)) {
        let (own, other) = (1 << bit, self.bit_of(ion).unwrap_or(self.ions.len()));
        let both: u64 = own | 1_u64.checked_shl(other as u32).unwrap_or(0);
        for place in 0..self.len() {
            let (x, z) = (self.x[place], self.z[place]);
            let coherent = x & both;
            if coherent != 0 && (coherent != both || both == own) {
                let coefficient = self.coefficients[place];
                self.coefficients[place] = cos * coefficient;
                match both == own {
                    true => self.dropped += (sin * coefficient).powi(2),
                    false => self.offer(
                        x,
                        z ^ both,
                        if z & coherent == 0 { -sin } else { sin } * coefficient,
                    ),
                }
            }
        }
        if other == self.ions.len() && !self.pending.is_empty() {
            self.ions.push(ion);
        }
        self.merge();
    }

    /// Multiplies the strings that have X or Y on a bit by `√(1 − lost)`, and counts the rest of their weight as dropped.
    pub fn damp(&mut self, bit: usize, lost: f64) {
        let (coefficients, x, factor) = (&mut self.coefficients, &self.x, (1.0 - lost).sqrt());
        let squares = vectorised!(|| {
            let mut squares = [0.0; 8];
            for (coefficients, x) in coefficients.chunks_mut(8).zip(x.chunks(8)) {
                for ((coefficient, x), square) in coefficients.iter_mut().zip(x).zip(&mut squares) {
                    let is_coherent = x >> bit & 1 == 1;
                    *square += if is_coherent { *coefficient * *coefficient } else { 0.0 };
                    *coefficient *= if is_coherent { factor } else { 1.0 };
                }
            }
            squares.iter().sum::<f64>()
        });
        self.dropped += squares * lost;
    }

    /// Applies a channel on the ion of a bit.
    pub fn apply(&mut self, bit: usize, channel: &Affine) {
        /// Smaller entries of a channel are rounding error.
        const ROUNDING: f64 = 1e-14;
        let (mask, letters) = (1_u64 << bit, [(1, 0), (1, 1), (0, 1), (0, 0)]);
        let branches = [0, 1, 2].map(|row| {
            let entries =
                (0..3).map(|column| channel.matrix[(row, column)]).chain([channel.shift[row]]);
            let others = entries
                .zip(letters)
                .enumerate()
                .filter(|(column, it)| *column != row && it.0.abs() > ROUNDING);
            Vec::from_iter(others.map(|(_, (entry, (x, z)))| (x * mask, z * mask, entry)))
        });
        for place in 0..self.len() {
            let (x, z) = (self.x[place], self.z[place]);
            if (x | z) & mask != 0 {
                let (row, coefficient) = (
                    if x & mask == 0 { 2 } else { usize::from(z & mask != 0) },
                    self.coefficients[place],
                );
                self.coefficients[place] = channel.matrix[(row, row)] * coefficient;
                branches[row].iter().for_each(|it| {
                    self.offer(x & !mask | it.0, z & !mask | it.1, it.2 * coefficient)
                });
            }
        }
        self.merge();
    }
}

/// The places of the bits that are set.
pub(super) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = Some(mask.trailing_zeros() as usize).filter(|&it| it < MAX_CONE)?;
        mask &= mask - 1;
        Some(bit)
    })
}
