//! One pulse on one sector, in real numbers.
//!
//! ρ is Hermitian, so entry `r ⊕ k` of sector k is the conjugate of entry r. The sums of the real and
//! imaginary parts therefore hold the whole sector. On them `−i·gap` acts as `−gap` times the sum at
//! `r ⊕ k`, which takes half the work.
//!
//! A pulse commutes with a flip of every spin. If that flip leaves a sector unchanged, as in QAOA
//! without fields, the sector is "folded": only the half in which the last ion is 0 is evolved.

use super::integrate::{TransversePulse, partner};
use crate::sim::kernel::series::STEP_NORM;
use crate::sim::kernel::{LANE_BITS, LANES, Lanes, Pack, packwise, vectorised};
use crate::support::error::Result;

/// The entries that share one pass through the loops over the higher bits.
type Group = [Lanes; 4];
const GROUP_BITS: usize = LANE_BITS + 2;

/// Builds a group from a closure that is always inlined. Written out as four blocks instead, the
/// loops take half as long again.
macro_rules! each {
    (|$at:ident| $lanes:expr) => {
        group_of(
            #[inline(always)]
            |$at| $lanes,
        )
    };
}

#[inline(always)]
fn group_of(at: impl Fn(usize) -> Lanes) -> Group {
    [at(0), at(1), at(2), at(3)]
}

/// The work space: the sums, the gaps, and two stages of Horner's scheme.
#[derive(Default)]
pub(super) struct Hermitian([Vec<Lanes>; 4]);

/// How many terms of the series of `exp` at `norm` make the remainder smaller than `tolerance`.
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
        pulse: &TransversePulse,
        mask: usize,
        tolerance: f64,
        poll: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let length = packs.len().max(4);
        self.0.iter_mut().for_each(|part| part.resize(length, Lanes::ZERO));
        let (loss, mut rates) = pulse.rates(mask);
        let rate_sum: f64 = rates.iter().map(|rate| rate.abs()).sum();
        rates.resize(rates.len().max(GROUP_BITS), 0.0);
        rates[1..GROUP_BITS].iter_mut().for_each(|rate| *rate = -*rate);
        vectorised!(|| {
            let [sums, gaps, stage, next] = &mut self.0;
            for (sum, pack) in packwise(sums.iter_mut().zip(&*packs)) {
                *sum = pack.re + pack.im;
            }
            // Half of the tolerance is for the fold, and half for the series.
            let (size, asymmetry) = norms(sums);
            let is_folded = rates.len() > GROUP_BITS && asymmetry <= tolerance / 2.0;
            let (played, last_rate) = match is_folded {
                true => (length / 2, rates.pop()),
                false => (length, None),
            };
            let mut widest = Lanes::ZERO;
            for (index, gap) in packwise(gaps.iter_mut().take(played.min(packs.len())).enumerate())
            {
                *gap = pulse.energies[index] - partner(&pulse.energies, index, mask);
                widest = widest.max(*gap);
            }
            let norm = widest.largest() + rate_sum;
            let steps = (norm / STEP_NORM).ceil().max(1.0);
            let terms = terms(norm / steps, tolerance / 2.0 / steps / size);
            let kept = (-loss / steps).exp();
            // Where `r ⊕ mask` lies in the other half, the entry with every spin flipped is used
            // instead.
            let within = if mask / LANES >= played { mask ^ (length * LANES - 1) } else { mask };
            let (half, mut stage, mut next) =
                (&mut sums[..played], &mut stage[..played], &mut next[..played]);
            for step in 0..steps as usize {
                stage.copy_from_slice(half);
                for order in (1..=terms).rev() {
                    let scale = 1.0 / (steps * f64::from(order));
                    let (before, rates) = (stage.as_chunks().0, rates.as_slice());
                    let groups = (next.as_chunks_mut::<4>().0.iter_mut())
                        .zip(half.as_chunks::<4>().0.iter().zip(gaps.as_chunks::<4>().0));
                    for (index, (next, (sums, gaps))) in packwise(groups.enumerate()) {
                        let mut flipped = flips(before, index, rates);
                        if let Some(rate) = last_rate {
                            let image = &before[before.len() - 1 - index];
                            flipped = each!(|at| flipped[at] + image[3 - at].reversed() * rate);
                        }
                        let others = partners(before, index, within);
                        *next =
                            each!(|at| sums[at] + (flipped[at] - gaps[at] * others[at]) * scale);
                    }
                    std::mem::swap(&mut stage, &mut next);
                }
                packwise(half.iter_mut().zip(&*stage)).for_each(|(sum, &it)| *sum = it * kept);
                if step % 256 == 255 {
                    poll()?;
                }
            }
            let (half, rest) = sums.split_at_mut(played);
            packwise(rest.iter_mut().rev().zip(half)).for_each(|(to, it)| *to = it.reversed());
            for (index, pack) in packwise(packs.iter_mut().enumerate()) {
                let (own, other) = (sums[index], partner(sums, index, mask));
                *pack = Pack { re: (own + other) * 0.5, im: (own - other) * 0.5 };
            }
            Ok(())
        })
    }
}

/// The 2-norm of a sector, and that of its second half minus the mirror image of its first.
#[inline(always)]
fn norms(sums: &[Lanes]) -> (f64, f64) {
    let (first, second) = sums.split_at(sums.len() / 2);
    let (mut whole, mut odd) = (Lanes::ZERO, Lanes::ZERO);
    for (&own, &image) in packwise(first.iter().zip(second.iter().rev())) {
        let difference = own - image.reversed();
        (whole, odd) = (whole + (own * own + image * image), odd + difference * difference);
    }
    (whole.sum().sqrt(), odd.sum().sqrt())
}

/// The entries at `r ⊕ mask`, for each r of one group.
#[inline(always)]
fn partners(groups: &[Group], index: usize, mask: usize) -> Group {
    let other = &groups[index ^ (mask >> GROUP_BITS)];
    let mut group = each!(|at| other[(at ^ (mask >> LANE_BITS)) % 4]);
    if mask & 1 != 0 {
        group = each!(|at| group[at].flipped::<0>());
    }
    if mask & 2 != 0 {
        group = each!(|at| group[at].flipped::<1>());
    }
    if mask & 4 != 0 {
        group = each!(|at| group[at].flipped::<2>());
    }
    group
}

/// `Σ_bit rates[bit] · X_bit` on one group. The rates of bits 1 to 4 come negated: the compiler
/// would reorder a sum of these terms lane by lane, into many more shuffles, but not a difference.
#[inline(always)]
fn flips(groups: &[Group], index: usize, rates: &[f64]) -> Group {
    let own = &groups[index];
    let [a, b, c, d, e] = [rates[0], rates[1], rates[2], rates[3], rates[4]];
    let mut sums = each!(|at| {
        let lanes = own[at];
        (lanes.flipped::<0>() * a - lanes.flipped::<1>() * b - lanes.flipped::<2>() * c)
            - (own[at ^ 1] * d + own[at ^ 2] * e)
    });
    for (level, &rate) in packwise(rates[GROUP_BITS..].iter().enumerate()) {
        let other = &groups[index ^ (1 << level)];
        sums = each!(|at| sums[at] + other[at] * rate);
    }
    sums
}
