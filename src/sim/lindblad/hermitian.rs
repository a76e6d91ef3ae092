//! One pulse on one sector, in real numbers.
//!
//! ρ is Hermitian, so entry `r ⊕ k` of sector k is the conjugate of entry r. The sums of the real and
//! imaginary parts therefore hold the whole sector. On them `−i·gap` acts as `−gap` times the sum at
//! `r ⊕ k`, which takes half the work.

use super::integrate::{Across, partner};
use crate::sim::kernel::series::STEP_NORM;
use crate::sim::kernel::{LANE_BITS, Lanes, Pack, packwise};
use crate::support::error::Result;
use crate::support::simd::vectorised;

/// The work space: the sums, the gaps, and two stages of Horner's scheme.
#[derive(Default)]
pub(super) struct Hermitian([Vec<Lanes>; 4]);

/// The terms of the series of `exp` at `norm` that leave a remainder below `tolerance`.
fn terms(norm: f64, tolerance: f64) -> u32 {
    let (mut order, mut next) = (0, norm);
    while next > tolerance * (1.0 - norm / f64::from(order + 2)).max(0.0) {
        order += 1;
        next *= norm / f64::from(order + 1);
    }
    order
}

impl Hermitian {
    /// Plays the pulse on sector `mask`, with a truncation error below `tolerance` in 2-norm.
    pub fn play(
        &mut self,
        packs: &mut [Pack],
        pulse: &Across,
        mask: usize,
        tolerance: f64,
        go_on: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        self.0.iter_mut().for_each(|part| part.resize(packs.len(), Lanes::ZERO));
        let (loss, rates) = pulse.rates(mask);
        vectorised(
            #[inline(always)]
            || {
                let [sums, gaps, stage, next] = &mut self.0;
                let (mut widest, mut squared) = (Lanes::ZERO, Lanes::ZERO);
                for (index, pack) in packwise(packs.iter().enumerate()) {
                    sums[index] = pack.re + pack.im;
                    gaps[index] = pulse.energies[index] - partner(&pulse.energies, index, mask);
                    (widest, squared) = (widest.max(gaps[index]), squared + pack.norm_sqr());
                }
                let norm = widest.largest() + rates.iter().map(|rate| rate.abs()).sum::<f64>();
                let steps = (norm / STEP_NORM).ceil().max(1.0);
                let terms = terms(norm / steps, tolerance / steps / squared.sum().sqrt());
                let kept = (-loss / steps).exp();
                for step in 0..steps as usize {
                    stage.copy_from_slice(sums);
                    for order in (1..=terms).rev() {
                        let scale = 1.0 / (steps * f64::from(order));
                        let entries = next.iter_mut().zip(&*sums).zip(&*gaps);
                        for (index, ((next, &sum), &gap)) in packwise(entries.enumerate()) {
                            let slope =
                                flips(stage, index, &rates) - gap * partner(stage, index, mask);
                            *next = sum + slope * scale;
                        }
                        std::mem::swap(stage, next);
                    }
                    packwise(sums.iter_mut().zip(&*stage)).for_each(|(sum, &it)| *sum = it * kept);
                    if step % 256 == 255 {
                        go_on()?;
                    }
                }
                for (index, pack) in packwise(packs.iter_mut().enumerate()) {
                    let (own, other) = (sums[index], partner(sums, index, mask));
                    *pack = Pack { re: (own + other) * 0.5, im: (own - other) * 0.5 };
                }
                Ok(())
            },
        )
    }
}

/// `Σ_bit rates[bit] · X_bit values` at one index.
#[inline(always)]
fn flips(values: &[Lanes], index: usize, rates: &[f64]) -> Lanes {
    let own = values[index];
    let within = own.flipped::<0>() * rates[0]
        + own.flipped::<1>() * rates[1]
        + own.flipped::<2>() * rates[2];
    let mut between = Lanes::ZERO;
    for (level, &rate) in packwise(rates[LANE_BITS..].iter().enumerate()) {
        between = between + values[index ^ (1 << level)] * rate;
    }
    within + between
}
