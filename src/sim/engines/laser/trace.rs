//! The density matrix of the spins, with the motion traced out.

use super::frame::Frame;
use super::levels::{Levels, Workspace};
use crate::sim::kernel::{
    Complex, LANES, Lanes, Matrix, Pack, index_bits, pack_count, packed, spin, turn,
};

/// `ρ[row, column]` is entry `column` of row number `row`.
pub(super) struct SpinDensity {
    ions: usize,
    packs: Vec<Pack>,
}

impl SpinDensity {
    /// The trace is exact: it needs no Fock state beyond those that are kept.
    pub fn new(ions: usize, levels: &Levels, frame: &Frame, state: &[Pack]) -> Self {
        let (length, count) = (pack_count(ions), levels.count());
        let sign = |index: usize, pack: usize| {
            if index < ions { spin(index, pack) } else { Lanes::splat(1.0) }
        };
        let displaced = |pack: usize| -> Vec<Pack> {
            let sum = |each: &[Complex]| {
                (0..=ions).fold(Pack::ZERO, |sum, j| sum + Pack::splat(each[j]) * sign(j, pack))
            };
            frame.displacements().map(sum).collect()
        };
        let phase = |pack: usize| {
            let pairs = (0..=ions).flat_map(|i| (0..i).map(move |j| (i, j)));
            pairs.fold(Lanes::ZERO, |sum, (i, j)| {
                sum + sign(i, pack) * sign(j, pack) * frame.angle(i, j)
            })
        };
        let frames: Vec<_> = (0..length).map(|pack| (displaced(pack), phase(pack))).collect();
        let mut packs = vec![Pack::ZERO; length << index_bits(ions)];
        let (mut work, one) = (Workspace::new(levels), Lanes::splat(1.0));
        let (mut ket, mut bra, mut gaps, mut entries) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (row, out) in packs.chunks_mut(length).enumerate().take(1 << ions) {
            let (own, lane) = (&frames[row / LANES], row % LANES);
            let own_state = &state[row / LANES * count..][..count];
            for ((out, other), column) in out.iter_mut().zip(&frames).zip(state.chunks(count)) {
                let mut exponent = Pack { re: Lanes::ZERO, im: other.1 - one * own.1.0[lane] };
                gaps.clear();
                for (own, &other) in own.0.iter().zip(&other.0) {
                    let gap = Pack::splat(own.lane(lane)) - other;
                    exponent =
                        exponent + Pack { re: gap.norm_sqr() * -0.5, im: (gap * other.conj()).im };
                    gaps.push(gap.conj());
                }
                levels.entries(|oscillator| gaps[oscillator], &mut entries);
                ket.clear();
                ket.extend(own_state.iter().map(|it| Pack::splat(it.lane(lane))));
                column.clone_into(&mut bra);
                levels.lower_fully(&entries, one * -1.0, &mut ket, &mut work);
                levels.lower_fully(&entries, one, &mut bra, &mut work);
                let products = ket.iter().zip(&bra).map(|(&ket, bra)| ket * bra.conj());
                let overlap = products.fold(Pack::ZERO, |sum, term| sum + term);
                *out = overlap * Pack::from_fn(|lane| exponent.lane(lane).exp());
            }
        }
        Self { ions, packs }
    }

    /// Applies a one-ion operator.
    pub fn apply(&mut self, ion: usize, matrix: &Matrix) {
        turn(&mut self.packs, index_bits(self.ions) + ion, matrix);
        turn(&mut self.packs, ion, &matrix.map(|entry| entry.conj()));
    }

    /// The diagonal.
    pub fn populations(&self) -> Vec<Lanes> {
        let bits = index_bits(self.ions);
        packed(1 << bits, |index| Pack::entry(&self.packs, (index << bits) + index).re)
    }

    /// `⟨state|ρ|state⟩`.
    pub fn overlap(&self, state: &[Pack]) -> f64 {
        let term = |(row, entries): (usize, &[Pack])| {
            let sum = entries.iter().zip(state).fold(Pack::ZERO, |sum, (&a, &b)| sum + a * b);
            (sum * Pack::entry(state, row).conj()).re.sum()
        };
        self.packs.chunks(state.len()).enumerate().map(term).sum()
    }
}
