//! A cost block's couplings against the graph's, 64 rows at a time, so that no n × n matrix is needed.
//!
//! With f = 1 for a flipped ion, `s_i s_j = 1 − 2f_i − 2f_j + 4f_i f_j`. Only the last term needs
//! a sum for each pair, and only over the pairs that a pulse meets both flipped.

use super::frames::{PlayedBlock, set_bits};
use super::physics::Physics;
use super::residual::{Errors, Residual, TargetCouplings};
use super::sparse;
use crate::support::parallel;
use crate::support::simd;

/// For one term: `Σ strength·(½ − 2f_i)` of each ion.
fn halves(block: &PlayedBlock, term: usize, ions: usize) -> Vec<f64> {
    // The terms nearly cancel, and their total enters every pair, so the sum is compensated for rounding.
    let (total, lost) = block.segments.iter().fold((0.0, 0.0), |(total, lost), segment| {
        let strength: f64 = segment.strengths[term];
        let sum: f64 = total + strength;
        let taken = sum - total;
        (sum, lost + (total - (sum - taken)) + (strength - taken))
    });
    let mut halves = vec![(total + lost) / 2.0; ions];
    for segment in &block.segments {
        segment.ions().for_each(|ion| halves[ion] -= 2.0 * segment.strengths[term]);
    }
    halves
}

/// Adds `4·strength` where both ions are flipped, to the rows of ions `64·word…` from that column on.
#[inline(always)]
fn add_pairs(
    rows: &mut [[f64; 64]],
    block: &PlayedBlock,
    members: &[usize],
    word: usize,
    term: usize,
) {
    for segment in members.iter().map(|&index| &block.segments[index]) {
        let from = segment.flipped.partition_point(|(other, _)| *other < word);
        let strength = 4.0 * segment.strengths[term];
        for &(other, bits) in &segment.flipped[from..] {
            let tile = &mut rows[64 * (other - word)..][..64];
            if bits.count_ones() < 4 {
                for row in set_bits(segment.flipped[from].1) {
                    set_bits(bits).for_each(|column| tile[row][column] += strength);
                }
                continue;
            }
            let added: [f64; 64] =
                std::array::from_fn(|bit| if bits >> bit & 1 == 1 { strength } else { 0.0 });
            for row in set_bits(segment.flipped[from].1) {
                for (sum, added) in tile[row].iter_mut().zip(&added) {
                    *sum += added;
                }
            }
        }
    }
}

/// The sum of the angles of the pulses in which the ions have their own tones, row by row and right of the diagonal.
/// It is empty if there is no such pulse.
fn of_own_tones(physics: &Physics<'_>, block: &PlayedBlock, ions: usize) -> Vec<f64> {
    let mut sums = Vec::new();
    for segment in &block.segments {
        let Some(angles) = physics.own_angles(segment.event) else { continue };
        let spins = segment.spins(ions);
        sums.resize(ions * ions, 0.0);
        angles
            .into_iter()
            .for_each(|(i, j, angle)| sums[i * ions + j] += spins[i] * spins[j] * angle);
    }
    sums
}

pub(super) fn measure(
    wanted: &TargetCouplings,
    physics: &Physics<'_>,
    block: &PlayedBlock,
    keep_matrix: bool,
) -> Errors {
    let n = wanted.rows.len();
    let halves: Vec<Vec<f64>> = (0..physics.terms).map(|term| halves(block, term, n)).collect();
    let (unit, uniform) = (1.0 / (block.size * wanted.scale), physics.is_uniform());
    if uniform
        && physics.terms == 1
        && !keep_matrix
        && let Some(errors) =
            sparse::measure(wanted, block, &halves[0], unit * physics.shape(0, 0, 1))
    {
        return errors;
    }
    let (words, own) = (n.div_ceil(64), of_own_tones(physics, block, n));
    let mut members = vec![Vec::new(); words];
    for (index, segment) in block.segments.iter().enumerate() {
        segment.flipped.iter().for_each(|&(word, _)| members[word].push(index));
    }
    // The residual of each row of a band, right of the diagonal.
    let band = |word: usize| {
        let ions = 64 * word..n.min(64 * word + 64);
        let mut residuals: Vec<Vec<f64>> = ions.clone().map(|i| vec![0.0; n - i - 1]).collect();
        for (term, halves) in halves.iter().enumerate() {
            let mut tiles = vec![[0.0; 64]; 64 * (words - word)];
            simd::vectorised!(|| add_pairs(&mut tiles, block, &members[word], word, term));
            let common = physics.shape(term, 0, 1);
            for (i, residual) in ions.clone().zip(&mut residuals) {
                for (j, missing) in (i + 1..n).zip(residual) {
                    let sum = halves[i] + halves[j] + tiles[64 * (j / 64 - word) + i % 64][j % 64];
                    *missing -=
                        unit * sum * if uniform { common } else { physics.shape(term, i, j) };
                }
            }
        }
        let rows = ions.zip(residuals).map(|(i, mut residual)| {
            for (missing, angle) in residual.iter_mut().zip(own.iter().skip(i * n + i + 1)) {
                *missing -= unit * angle;
            }
            for &(j, weight) in wanted.rows[i].iter().filter(|(j, _)| *j > i) {
                residual[j - i - 1] += weight * block.gamma / block.size;
            }
            let mut sums = [0.0; 3];
            for (missing, &is_idle) in residual.iter().zip(&wanted.idle[i + 1..]) {
                sums[0] += missing * missing;
                sums[1] += if is_idle || wanted.idle[i] { missing * missing } else { 0.0 };
                sums[2] += missing.abs();
            }
            (sums, keep_matrix.then_some(residual))
        });
        rows.collect::<Vec<_>>()
    };
    let rows: Vec<_> = parallel::indices(words, band).into_iter().flatten().collect();
    let total = |which: usize| rows.iter().map(|(sums, _)| sums[which]).sum::<f64>();
    let matrix = keep_matrix.then(|| {
        let mut matrix = vec![0.0; n * n];
        for (i, (_, residual)) in rows.iter().enumerate() {
            for (j, missing) in (i + 1..n).zip(residual.iter().flatten()) {
                matrix[i * n + j] = missing * wanted.scale * block.gamma.signum();
                matrix[j * n + i] = matrix[i * n + j];
            }
        }
        matrix
    });
    Errors {
        relative: (total(0) / wanted.norm_squared).sqrt(),
        idle: (total(1) / wanted.norm_squared).sqrt(),
        residual: Residual { absolute_sum: total(2) * wanted.scale, matrix },
    }
}
