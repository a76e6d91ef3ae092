//! `exp(L) v` by Taylor series, with a bound on the truncation error.

use rayon::prelude::*;

use super::loops::zeros;
use crate::support::error::Result;
use crate::support::pack::{LANE_BITS, Lanes, Pack};
use crate::support::simd::packwise;
use crate::support::simd::vectorised;

/// The largest norm of one step. Its terms stay below e⁸, which costs 3 of the 16 digits.
pub(crate) const STEP_NORM: f64 = 8.0;

/// Roughly how many times [`Series::apply`] evaluates a generator of this norm.
pub(crate) fn terms(norm: f64) -> f64 {
    8.0 + 3.5 * norm
}

/// The work space of the series.
#[derive(Default)]
pub(crate) struct Series([Vec<Pack>; 2]);

/// The linear map L.
pub(crate) trait Generator: Sync {
    /// An upper bound on its operator norm.
    fn norm(&self) -> f64;
    /// The packs that [`Generator::fill`] writes at once.
    fn chunk_packs(&self) -> usize;
    /// Writes one chunk of `L vector`.
    fn fill(&self, vector: &[Pack], chunk: usize, out: &mut [Pack]);
}

impl Series {
    /// Replaces `state` by `exp(L) state`, with a truncation error below `tolerance` in 2-norm.
    pub fn apply(
        &mut self,
        state: &mut [Pack],
        generator: &impl Generator,
        tolerance: f64,
        poll: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        if self.0[0].len() != state.len() {
            self.0 = [zeros(state.len()), zeros(state.len())];
        }
        let [term, next] = &mut self.0;
        let steps = (generator.norm() / STEP_NORM).ceil().max(1.0);
        let (length, whole) = (generator.chunk_packs(), generator.chunk_packs() == state.len());
        for step in 0..steps as usize {
            term.copy_from_slice(state);
            for order in 1.. {
                let scale = 1.0 / (steps * f64::from(order));
                let advance = |(chunk, (next, sum)): (usize, (&mut [Pack], &mut [Pack]))| {
                    generator.fill(term, chunk, next);
                    scale_and_add(next, scale, sum)
                };
                let squared = if whole {
                    advance((0, (next, state)))
                } else {
                    poll()?;
                    let chunks = next.par_chunks_mut(length).zip(state.par_chunks_mut(length));
                    chunks.enumerate().map(advance).collect::<Vec<_>>().iter().sum()
                };
                std::mem::swap(term, next);
                // The terms that are left shrink at least geometrically, by this ratio.
                let ratio = generator.norm() / (steps * f64::from(order + 1));
                if ratio < 1.0 && squared.sqrt() * ratio / (1.0 - ratio) <= tolerance / steps {
                    break;
                }
            }
            if step % 256 == 255 {
                poll()?;
            }
        }
        Ok(())
    }
}

/// Scales `term`, adds it to `sum` and returns its squared norm.
fn scale_and_add(term: &mut [Pack], scale: f64, sum: &mut [Pack]) -> f64 {
    vectorised!(|| {
        let mut squared = Lanes::ZERO;
        for (term, sum) in packwise(term.iter_mut().zip(sum)) {
            *term = *term * scale;
            *sum = *sum + *term;
            squared = squared + term.norm_sqr();
        }
        squared.sum()
    })
}

/// `Σ_bit rates[bit] · X_bit vector` at one pack. There are at least [`LANE_BITS`] rates.
#[inline(always)]
pub(crate) fn flips(vector: &[Pack], index: usize, rates: &[f64]) -> Pack {
    let own = vector[index];
    let mut sum = own.flipped::<0>() * rates[0]
        + own.flipped::<1>() * rates[1]
        + own.flipped::<2>() * rates[2];
    for (level, &rate) in packwise(rates[LANE_BITS..].iter().enumerate()) {
        sum = sum + vector[index ^ (1 << level)] * rate;
    }
    sum
}
