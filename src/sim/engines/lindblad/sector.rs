//! A sector: the entries of the density matrix that have the same ions in coherence.

use super::hermitian::Hermitian;
use super::integrate::TransversePulse;
use crate::physics::angles::Table;
use crate::sim::engines::Progress;
use crate::sim::kernel::{
    Complex, LANE_BITS, Lanes, Pack, Quadratic, mix, packwise, turn, turn_keyed, vectorised,
};
use crate::sim::model::{Channel, Pulse, Relaxation, propagator};
use crate::support::error::Result;

/// A part of a channel's entry that is smaller than this is rounding error.
const ROUNDING: f64 = 1e-15;

/// An operation that does not mix the sectors.
pub(super) enum Operation<'t> {
    /// `[stay, flip]` on an ion's populations, and on its coherences.
    Channel { ion: usize, factors: [[Complex; 2]; 2] },
    /// A pulse whose noise acts along the Ising axis. `alike` says that all ions have the same
    /// noise.
    Along { pulse: &'t Pulse<'t>, relaxations: Vec<Relaxation>, alike: bool },
    /// A pulse whose noise acts across the Ising axis.
    Across(TransversePulse),
}

impl Operation<'_> {
    pub fn channel(ion: usize, channel: &Channel) -> Self {
        let kept = channel.along_axis();
        let populations = [(1.0 + kept) / 2.0, (1.0 - kept) / 2.0].map(Complex::from);
        Self::Channel { ion, factors: [populations, channel.across_axis()] }
    }
}

pub(super) struct Sector<'a> {
    ions: usize,
    /// The ions in coherence.
    mask: usize,
    packs: &'a mut [Pack],
    /// For each pack, the bits of its index that are in the mask, with the gaps between them
    /// removed.
    keys: Vec<usize>,
    /// How many of those bits are set.
    counts: Vec<usize>,
    propagators: Vec<[Pack; 4]>,
    angles: Vec<Lanes>,
}

impl<'a> Sector<'a> {
    pub fn new(ions: usize, mask: usize, packs: &'a mut [Pack]) -> Self {
        let (mut keys, mut next) = (vec![0], 1);
        for bit in LANE_BITS..ions {
            let added = next * (mask >> bit & 1);
            keys.extend_from_within(..);
            keys[1 << (bit - LANE_BITS)..].iter_mut().for_each(|key| *key += added);
            next += added;
        }
        let counts = keys.iter().map(|key: &usize| key.count_ones() as usize).collect();
        Self { ions, mask, packs, keys, counts, propagators: Vec::new(), angles: Vec::new() }
    }

    fn is_coherent(&self, ion: usize) -> bool {
        self.mask >> ion & 1 == 1
    }

    pub fn run(
        &mut self,
        operations: &[Operation],
        series: &mut Hermitian,
        tolerance: f64,
        progress: &Progress,
    ) -> Result<()> {
        let (mut scale, mut pulses) = (1.0, 0);
        for operation in operations {
            match operation {
                Operation::Channel { ion, factors } => {
                    scale *= self.apply_channel(*ion, factors[usize::from(self.is_coherent(*ion))]);
                    continue;
                }
                Operation::Along { pulse, relaxations, alike } => {
                    self.couple(pulse, relaxations, *alike);
                    if let Some(overlap) = &pulse.overlap {
                        self.apply_overlap(overlap);
                    }
                }
                Operation::Across(across) => {
                    series
                        .play(self.packs, across, self.mask, tolerance, &|| progress.advance(0))?;
                }
            }
            pulses += 1;
        }
        self.packs.iter_mut().for_each(|pack| *pack = *pack * scale);
        progress.advance(pulses)
    }

    /// Applies a channel except for a common factor, which it returns.
    fn apply_channel(&mut self, ion: usize, [stay, flip]: [Complex; 2]) -> f64 {
        let real = stay.im.abs() < ROUNDING && flip.im.abs() < ROUNDING;
        if real && flip.re.abs() < ROUNDING {
            return stay.re;
        }
        match real {
            true => mix(self.packs, ion, stay.re, flip.re),
            false => turn(self.packs, ion, &[stay, flip, flip.conj(), stay.conj()]),
        }
        1.0
    }

    /// The closed form of a pulse: the ions in coherence keep their spins, and turn each other ion
    /// j through `2 Σ_u θ_uj z_u` while it scatters.
    fn couple(&mut self, pulse: &Pulse, relaxations: &[Relaxation], alike: bool) {
        let by_count = alike && pulse.angles.table.is_none();
        let mut tabulated = false;
        for (ion, relaxation) in relaxations.iter().enumerate() {
            if self.is_coherent(ion) {
                continue;
            }
            if !(by_count && tabulated) {
                vectorised!(|| self.tabulate(pulse, ion, relaxation, by_count));
                tabulated = true;
            }
            let keys = if by_count { &self.counts } else { &self.keys };
            turn_keyed(self.packs, ion, &self.propagators, keys);
        }
    }

    /// The propagators of `ion` for each key; if `by_count`, for each number of set bits in it.
    #[inline(always)]
    fn tabulate(&mut self, pulse: &Pulse, ion: usize, relaxation: &Relaxation, by_count: bool) {
        self.angles.clear();
        self.angles.push(Lanes::ZERO);
        for other in (0..self.ions).filter(|other| self.mask >> other & 1 == 1) {
            let angle = Lanes::splat(2.0 * pulse.angles.get(other, ion));
            if other < LANE_BITS {
                self.angles[0] = self.angles[0] + angle * Lanes::spin(other);
                continue;
            }
            let known = self.angles.len();
            for key in packwise(if by_count { known - 1 } else { 0 }..known) {
                self.angles.push(self.angles[key] - angle);
            }
            for sum in packwise(&mut self.angles[..known]) {
                *sum = *sum + angle;
            }
        }
        let (decay, pump) = (Lanes::splat(relaxation.decay), Lanes::splat(relaxation.pump));
        self.propagators.clear();
        for &angle in &self.angles {
            // From the trace and the difference to the two populations.
            let [tt, td, dt, dd] = propagator(angle, decay, pump);
            let (even, odd) = ((tt + dd) * 0.5, (tt - dd) * 0.5);
            let (sum, difference) = ((dt + td) * 0.5, (dt - td) * 0.5);
            self.propagators.push([even + sum, odd + difference, odd - difference, even - sum]);
        }
    }

    /// Multiplies by `exp(−Σ W_uv z_u z_v)` over the ions in coherence.
    fn apply_overlap(&mut self, overlap: &Table) {
        let weight = |u: usize, v: usize| match self.is_coherent(u) && self.is_coherent(v) {
            true => overlap.get(u, v),
            false => 0.0,
        };
        let own = (0..self.ions).map(|ion| weight(ion, ion)).sum();
        let exponents = Quadratic::new(self.ions, own, |u, v| 2.0 * weight(u, v)).table();
        for (pack, exponent) in self.packs.iter_mut().zip(exponents) {
            *pack = *pack * Lanes::from_fn(|lane| (-exponent.0[lane]).exp());
        }
    }
}
