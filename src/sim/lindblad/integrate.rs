//! The generator of a pulse whose noise flips the Ising axis, which has no closed form.

use std::f64::consts::PI;

use crate::sim::channel::Relaxation;
use crate::sim::evolution::Pulse;
use crate::sim::kernel::series::{Generator, flips};
use crate::sim::kernel::{
    Complex, LANES, Lanes, Pack, Quadratic, add_flipped, index_bits, packwise,
};
use crate::support::simd::vectorised;

pub(super) struct Across {
    /// `Σ θ_ij z_i z_j` for each bit string.
    energies: Vec<Lanes>,
    relaxations: Vec<Relaxation>,
}

impl Across {
    pub fn new(pulse: &Pulse, relaxations: Vec<Relaxation>) -> Self {
        let form = Quadratic::new(relaxations.len(), 0.0, |i, j| pulse.angles.get(i, j));
        Self { energies: form.table(), relaxations }
    }

    /// The part that stays within one sector.
    pub fn within(&self, mask: usize) -> Within {
        let mut rates = vec![0.0; index_bits(self.relaxations.len())];
        let mut loss = 0.0;
        for (ion, own) in self.relaxations.iter().enumerate() {
            let (lost, exchanged) = match mask >> ion & 1 {
                0 => (own.decay / 2.0, own.decay / 2.0),
                _ => (own.fading, own.exchange),
            };
            (loss, rates[ion]) = (loss + lost, exchanged);
        }
        let (mut gaps, mut widest) = (self.energies.clone(), Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (pack, gap) in packwise(gaps.iter_mut().enumerate()) {
                    let column = &self.energies[pack ^ (mask / LANES)];
                    *gap = *gap - Lanes::from_fn(|lane| column.0[(lane ^ mask) % LANES]);
                    widest = widest.max(*gap);
                }
            },
        );
        // Exchanging row and column negates a gap, so the largest is also the largest in size.
        let widest = widest.largest();
        let norm = widest + loss + rates.iter().map(|rate| rate.abs()).sum::<f64>();
        Within { gaps, loss, rates, norm }
    }
}

/// `−loss − i·gaps + Σ rates_i X_i` on one sector.
pub(super) struct Within {
    gaps: Vec<Lanes>,
    loss: f64,
    rates: Vec<f64>,
    norm: f64,
}

impl Generator for Within {
    fn norm(&self) -> f64 {
        self.norm
    }

    fn chunk_packs(&self) -> usize {
        self.gaps.len()
    }

    fn fill(&self, vector: &[Pack], _: usize, out: &mut [Pack]) {
        vectorised(
            #[inline(always)]
            || {
                for (index, (out, &gap)) in packwise(out.iter_mut().zip(&self.gaps).enumerate()) {
                    let own = Pack { re: Lanes::splat(self.loss), im: gap };
                    *out = flips(vector, index, &self.rates) - vector[index] * own;
                }
            },
        );
    }
}

/// The generator on all sectors, with the field and the unequal Raman rates that join them.
pub(super) struct Whole {
    across: Across,
    /// `πft`.
    field: f64,
    norm: f64,
}

impl Whole {
    /// `turns` is the field offset times the duration.
    pub fn new(across: Across, turns: f64) -> Self {
        let field = PI * turns;
        let extreme = |sign: f64| {
            across.energies.iter().fold(Lanes::ZERO, |top, &e| top.max(e * sign)).largest()
        };
        let each = |own: &Relaxation| 2.0 * (own.decay + field.abs()) + own.cross_pump.abs();
        let norm = extreme(1.0) + extreme(-1.0) + across.relaxations.iter().map(each).sum::<f64>();
        Self { across, field, norm }
    }
}

impl Generator for Whole {
    fn norm(&self) -> f64 {
        self.norm
    }

    fn chunk_packs(&self) -> usize {
        self.across.energies.len()
    }

    fn fill(&self, vector: &[Pack], mask: usize, out: &mut [Pack]) {
        let sector = |mask: usize| &vector[mask * self.chunk_packs()..][..self.chunk_packs()];
        self.across.within(mask).fill(sector(mask), 0, out);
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
