//! The Lindblad generator of a pulse whose noise flips the Ising axis. Such a pulse has no closed
//! form.

use std::f64::consts::PI;

use crate::sim::kernel::series::{Generator, flips};
use crate::sim::kernel::{
    Complex, LANES, Lanes, Pack, Quadratic, add_flipped, index_bits, largest, packwise, vectorised,
};
use crate::sim::model::{Pulse, Relaxation};

pub(super) struct TransversePulse {
    /// `Σ θ_ij z_i z_j` for each bit string.
    pub energies: Vec<Lanes>,
    relaxations: Vec<Relaxation>,
}

impl TransversePulse {
    pub fn new(pulse: &Pulse, relaxations: Vec<Relaxation>) -> Self {
        let form = Quadratic::new(relaxations.len(), 0.0, |i, j| pulse.angles.get(i, j));
        Self { energies: form.table(), relaxations }
    }

    /// In sector `mask`: the decay of every entry, and each ion's rate of flips.
    pub fn rates(&self, mask: usize) -> (f64, Vec<f64>) {
        let mut rates = vec![0.0; index_bits(self.relaxations.len())];
        let mut loss = 0.0;
        for (ion, own) in self.relaxations.iter().enumerate() {
            let (lost, exchanged) = match mask >> ion & 1 {
                0 => (own.decay / 2.0, own.decay / 2.0),
                _ => (own.coherence_decay, own.exchange),
            };
            (loss, rates[ion]) = (loss + lost, exchanged);
        }
        (loss, rates)
    }

    /// Writes `(−loss − i·gap + Σ rates_i X_i) sector`, the part that stays within sector `mask`.
    fn within(&self, mask: usize, sector: &[Pack], out: &mut [Pack]) {
        let (loss, rates) = self.rates(mask);
        vectorised!(|| {
            for (index, out) in packwise(out.iter_mut().enumerate()) {
                let gap = self.energies[index] - partner(&self.energies, index, mask);
                let own = Pack { re: Lanes::splat(loss), im: gap };
                *out = flips(sector, index, &rates) - sector[index] * own;
            }
        });
    }
}

/// The lanes of `values` at `index ⊕ mask`.
#[inline(always)]
pub(super) fn partner(values: &[Lanes], index: usize, mask: usize) -> Lanes {
    let mut lanes = values[index ^ (mask / LANES)];
    if mask & 1 != 0 {
        lanes = lanes.flipped::<0>();
    }
    if mask & 2 != 0 {
        lanes = lanes.flipped::<1>();
    }
    if mask & 4 != 0 {
        lanes = lanes.flipped::<2>();
    }
    lanes
}

/// The generator on all sectors, with the field and the unequal Raman rates that join them.
pub(super) struct AllSectors {
    across: TransversePulse,
    /// `πft`.
    field: f64,
    norm: f64,
}

impl AllSectors {
    /// `turns` is the field offset times the duration.
    pub fn new(across: TransversePulse, turns: f64) -> Self {
        let field = PI * turns;
        let spread = largest(&across.energies, 1.0) + largest(&across.energies, -1.0);
        let each = |own: &Relaxation| 2.0 * (own.decay + field.abs()) + own.cross_pump.abs();
        let norm = spread + across.relaxations.iter().map(each).sum::<f64>();
        Self { across, field, norm }
    }
}

impl Generator for AllSectors {
    fn norm(&self) -> f64 {
        self.norm
    }

    fn chunk_packs(&self) -> usize {
        self.across.energies.len()
    }

    fn fill(&self, vector: &[Pack], mask: usize, out: &mut [Pack]) {
        let sector = |mask: usize| &vector[mask * self.chunk_packs()..][..self.chunk_packs()];
        self.across.within(mask, sector(mask), out);
        for (ion, own) in self.across.relaxations.iter().enumerate() {
            // −i[X, ρ], and the gain of ⟨X⟩ in proportion to the trace.
            let gain = if mask >> ion & 1 == 1 { own.cross_pump / 2.0 } else { 0.0 };
            if gain != 0.0 || self.field != 0.0 {
                let factors = [Complex::new(gain, self.field), Complex::new(gain, -self.field)];
                add_flipped(out, sector(mask ^ (1 << ion)), ion, factors);
            }
        }
    }
}
