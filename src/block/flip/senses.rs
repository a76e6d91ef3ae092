//! Choosing the senses of flips so that their errors cancel.

use nalgebra::DMatrix;

/// How often all senses are gone through again.
const SWEEPS: usize = 16;

/// Signs σ with a small `σᵀ·overlaps·σ`: chosen greedily, then improved by reversing runs of one
/// ion's flips. `by_ion` lists the flips of each ion.
pub(crate) fn best_senses(overlaps: &DMatrix<f64>, by_ion: &[Vec<usize>]) -> Vec<f64> {
    let count = overlaps.nrows();
    let least_gain = 1e-9 * overlaps.diagonal().iter().copied().fold(0.0, f64::max);
    // `gradient` is `overlaps·σ`.
    let (mut senses, mut gradient) = (vec![0.0; count], vec![0.0; count]);
    let set = |senses: &mut [f64], gradient: &mut [f64], flip: usize, sense: f64| {
        let change = sense - std::mem::replace(&mut senses[flip], sense);
        gradient
            .iter_mut()
            .zip(overlaps.column(flip))
            .for_each(|(entry, it)| *entry += change * it);
    };
    for flip in 0..count {
        let sense = if gradient[flip] > least_gain { -1.0 } else { 1.0 };
        set(&mut senses, &mut gradient, flip, sense);
    }
    for _ in 0..SWEEPS {
        let mut has_changed = false;
        for run in by_ion.iter().flat_map(|flips| (0..flips.len()).map(|first| &flips[first..])) {
            let (mut gain, mut best) = (0.0, (least_gain, 0));
            for (length, &last) in run.iter().enumerate() {
                let inside: f64 =
                    run[..length].iter().map(|&it| senses[it] * overlaps[(it, last)]).sum();
                gain += senses[last] * (gradient[last] - 2.0 * inside) - overlaps[(last, last)];
                if gain > best.0 + least_gain {
                    best = (gain, length + 1);
                }
            }
            for &flip in &run[..best.1] {
                let sense = -senses[flip];
                set(&mut senses, &mut gradient, flip, sense);
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
    }
    senses
}
