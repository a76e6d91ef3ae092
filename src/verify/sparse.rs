//! The couplings of a long, sparse sequence on many ions, without visiting every pair.
//!
//! A pair that is no edge, and that no pulse meets both flipped, is coupled by `h_i + h_j` alone.
//! The squares of those have a sum in closed form, so only the other pairs are visited.

use super::frames::PlayedBlock;
use super::residual::{Errors, Residual, TargetCouplings};
use crate::support::parallel;
use crate::support::sorting::Sorting;

/// For fewer ions all pairs are quickly visited.
const LEAST_IONS: usize = 2048;
/// The visited pairs are taken out of the closed form again. That loses no digit of the result as
/// long as the closed form is below this share of `‖A‖²`.
const NEGLIGIBLE: f64 = 1e-10;

/// The errors under a uniform coupling, in which a unit of strength adds `gain` to a weight.
/// `None` where the method does not apply, or would not be faster.
pub(super) fn measure(
    wanted: &TargetCouplings,
    block: &PlayedBlock,
    halves: &[f64],
    gain: f64,
) -> Option<Errors> {
    let n = halves.len();
    if n < LEAST_IONS || wanted.idle.contains(&true) {
        return None;
    }
    let visits: usize = block.segments.iter().map(|segment| segment.ions().count().pow(2)).sum();
    let (sum, squares) = halves.iter().fold((0.0, 0.0), |(a, b), h| (a + h, b + h * h));
    let background = gain * gain * ((n - 2) as f64 * squares + sum * sum);
    if visits > n * n || background.is_nan() || background > NEGLIGIBLE * wanted.norm_squared {
        return None;
    }
    let mut members = vec![Vec::new(); n];
    for segment in &block.segments {
        segment.ions().for_each(|ion| members[ion].push(segment));
    }
    let row = |i: usize| {
        let edges =
            wanted.rows[i].iter().map(|&(j, weight)| (j, weight * block.gamma / block.size));
        let pulses = members[i]
            .iter()
            .flat_map(|segment| segment.ions().map(|j| (j, -4.0 * gain * segment.strengths[0])));
        let mut parts: Vec<(usize, f64)> = edges.chain(pulses).filter(|&(j, _)| j > i).collect();
        parts.order_by_key(|&(j, _)| j);
        parts.chunk_by(|a, b| a.0 == b.0).fold([0.0; 2], |[squares, sizes], pair| {
            let alone = -gain * (halves[i] + halves[pair[0].0]);
            let missing = alone + pair.iter().map(|&(_, part)| part).sum::<f64>();
            [squares + missing * missing - alone * alone, sizes + missing.abs()]
        })
    };
    let rows: Vec<[f64; 2]> = parallel::indices_in_tasks(n, 64, row);
    let total = |which: usize| rows.iter().map(|sums| sums[which]).sum::<f64>();
    // The Cauchy–Schwarz inequality bounds the sizes on the pairs that were not visited.
    let absolute_sum = (total(1) + (background * (n * n / 2) as f64).sqrt()) * wanted.scale;
    Some(Errors {
        relative: ((total(0) + background).abs() / wanted.norm_squared).sqrt(),
        idle: 0.0,
        residual: Residual { absolute_sum, matrix: None },
    })
}
