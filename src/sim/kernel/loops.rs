//! Sizes of vectors, and loops over them.

use rayon::prelude::*;

use crate::support::pack::{LANE_BITS, LANES, Lanes, Pack};
use crate::support::parallel;

/// A vector of fewer packs is not worth sharing among threads.
pub(crate) const PARALLEL_PACKS: usize = 1 << 14;

/// The bits in the index of a state. Fewer than three ions are padded with ions that stay in |0⟩.
pub(crate) fn index_bits(ions: usize) -> usize {
    ions.max(LANE_BITS)
}

/// Z of an ion in one pack of a state.
#[inline(always)]
pub(crate) fn spin(ion: usize, pack: usize) -> Lanes {
    match ion.checked_sub(LANE_BITS) {
        None => [Lanes::spin(0), Lanes::spin(1), Lanes::spin(2)][ion],
        Some(bit) => Lanes::splat(if pack >> bit & 1 == 0 { 1.0 } else { -1.0 }),
    }
}

/// The packs in a state of this many ions.
pub(crate) fn pack_count(ions: usize) -> usize {
    1 << (index_bits(ions) - LANE_BITS)
}

/// The value of each index below `count`, padded with zeros to whole packs.
pub(crate) fn packed(count: usize, value: impl Fn(usize) -> f64) -> Vec<Lanes> {
    let at = |index: usize| if index < count { value(index) } else { 0.0 };
    (0..count.div_ceil(LANES)).map(|pack| Lanes::from_fn(|lane| at(pack * LANES + lane))).collect()
}

/// The fewest items in one parallel task, which keeps the work on a short vector on this thread.
pub(crate) fn least_task_length(vector: &[Pack]) -> usize {
    if vector.len() < PARALLEL_PACKS { usize::MAX } else { 1 }
}

/// A vector of zeros. A long one is written by all threads, which maps its pages faster.
pub(crate) fn zeros(packs: usize) -> Vec<Pack> {
    if packs < PARALLEL_PACKS {
        return vec![Pack::ZERO; packs];
    }
    rayon::iter::repeat_n(Pack::ZERO, packs).collect()
}

/// `work` on each index below `count`, in order, on all threads if `parallel`.
pub(crate) fn map_indices<T: Send>(
    count: usize,
    parallel: bool,
    work: impl Fn(usize) -> T + Send + Sync,
) -> Vec<T> {
    match parallel {
        true => parallel::indices(count, work),
        false => (0..count).map(work).collect(),
    }
}
