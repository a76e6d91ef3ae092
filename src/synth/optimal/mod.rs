//! The sequence of provably least time. It solves a linear programme with a column for each drive
//! setting and pattern (Baßler et al., arXiv:2206.06387), by column generation.

mod simplex;

use nalgebra::DVector;

use super::complete::{Completion, complete};
use super::sequence::{Pattern, Pulse, Sequence};
use super::setting::{Matrix, Preconditioned, Setting, by_pair, from_pairs};
use super::{Goal, tabu, tour};
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::random::stream;
use simplex::Simplex;

/// The proof enumerates 2ⁿ⁻¹ patterns, many times over.
pub(crate) const MAX_IONS: usize = 24;
/// A column enters the basis only if it improves on it by this share. The time is optimal to within
/// this share.
const OPTIMALITY_GAP: f64 = 1e-8;
/// All patterns are enumerated only after this many tabu searches in a row have failed.
const SEARCHES: usize = 6;

pub(crate) fn synthesize(
    couplings: &Matrix,
    settings: &[Setting],
    seed: u64,
    monitor: &Monitor,
) -> Result<Sequence> {
    let n = couplings.nrows();
    let problem = Preconditioned::new(couplings, settings);
    let scale = problem.couplings.amax();
    let column =
        |pulse: &Pulse| problem.settings[pulse.setting].pulse_couplings(&pulse.pattern.spins(n));
    let mut rng = stream(seed, 0);
    let mut simplex = Simplex::new(by_pair(n, |i, j| problem.couplings[(i, j)] / scale), &mut rng);
    let limit = 2000 * n * n;
    for pivot in 0..limit {
        monitor.step("optimal", pivot, (pivot + 1).max(20 * n * n))?;
        let duals = from_pairs(n, simplex.duals());
        let weighted: Vec<Matrix> =
            problem.settings.iter().map(|setting| setting.times(&duals)).collect();
        let best_of = |find: &mut dyn FnMut(&Matrix) -> Pattern| {
            let found = weighted.iter().enumerate().map(|(setting, matrix)| {
                let pulse = Pulse { pattern: find(matrix), setting, weight: 0.0 };
                (column(&pulse).dot(simplex.duals()), pulse)
            });
            found.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 1.0 + OPTIMALITY_GAP)
        };
        let entering = (0..SEARCHES)
            .find_map(|_| best_of(&mut |matrix| tabu::search(matrix, &mut rng)))
            .or_else(|| best_of(&mut best_by_enumeration));
        match entering {
            Some((_, pulse)) => simplex.enter(column(&pulse), pulse)?,
            None if simplex.refresh()? => {}
            None => {
                let found = Sequence { ions: n, pulses: simplex.solution() }.scaled(scale);
                // Completing it only removes the perturbation that kept the simplex from cycling.
                let rules = Completion::free(settings.len(), Goal::EXACT);
                let exact = complete(couplings, settings, found, &rules, seed, monitor)?;
                return Ok(tour::ordered(exact));
            }
        }
    }
    Err(Error::limit(format!("optimal found no proof in {limit} steps"))
        .with_help("use option `method=pursuit`"))
}

/// Finds the pattern with the greatest `Σ_{i<j} M_ij s_i s_j`. The last ion stays unflipped. The
/// first 14 ions are enumerated in Gray-code order, and each state of the others is a parallel
/// task.
fn best_by_enumeration(matrix: &Matrix) -> Pattern {
    let n = matrix.nrows();
    let enumerated = (n - 1).min(14);
    let best_with = |high: u32| {
        let mut bits = high << enumerated;
        let spins = DVector::from_fn(n, |ion, _| if bits >> ion & 1 == 1 { -1.0 } else { 1.0 });
        let mut field = matrix * &spins;
        let mut value = spins.dot(&field) / 2.0;
        let mut best = (value, bits);
        for step in 1u32..1 << enumerated {
            let ion = step.trailing_zeros() as usize;
            bits ^= 1 << ion;
            let change = if bits >> ion & 1 == 1 { -2.0 } else { 2.0 };
            value += change * field[ion];
            let row = &matrix.as_slice()[ion * n..][..enumerated];
            for (field, coupling) in field.as_mut_slice().iter_mut().zip(row) {
                *field += change * coupling;
            }
            if value > best.0 {
                best = (value, bits);
            }
        }
        best
    };
    let parts = parallel::indices(1 << (n - 1 - enumerated), |it| best_with(it as u32)).into_iter();
    let (_, bits) =
        parts.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).unwrap_or_default();
    Pattern::new((0..n).filter(|ion| bits >> ion & 1 == 1))
}
