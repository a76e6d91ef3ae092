//! The difference of two schedules, with the couplings that their pulses really give.

use std::collections::HashMap;

use crate::schedule::diff::{self, Tolerance, arrow};
use crate::schedule::{Aspect, Diff, Schedule};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::units::significant;

/// The couplings are compared as matrices, so only up to this size.
const MAX_IONS: usize = 4000;

/// What differs physically between two schedules: the problem, program, device, couplings, timing,
/// flips, pulses and rotations. The generator, claim, warnings and the target's name are ignored.
///
/// Numbers and times count as equal within the relative `tolerance`. At 0, times must agree to the
/// tick and numbers to nine figures.
///
/// # Errors
/// If a schedule is inconsistent, or the tolerance is negative or not a number.
pub fn diff(first: &Schedule, second: &Schedule, tolerance: f64) -> Result<Diff> {
    if !(0.0..f64::INFINITY).contains(&tolerance) {
        return Err(Error::input(format!(
            "option `tolerance` is {tolerance}, but must be zero or a positive number"
        )));
    }
    let pair = [first, second];
    pair.into_iter().try_for_each(Schedule::ensure_consistent)?;
    let mut found = diff::stored(pair, Tolerance(tolerance));
    let play_alike = first.events == second.events
        && (&first.device, &first.spectra, &first.ions)
            == (&second.device, &second.spectra, &second.ions);
    if play_alike || first.ions.len() != second.ions.len() {
        return Ok(found);
    }
    if first.ions.len() <= MAX_IONS {
        let [a, b] = pair.map(|schedule| schedule.circuit().angles());
        let changes = a.into_iter().zip(b).enumerate().filter_map(|(block, (a, b))| {
            of_block(
                pair,
                block,
                [angles(first, block, a), angles(second, block, b)],
                Tolerance(tolerance),
            )
        });
        found.add_first(Aspect::Couplings, changes);
    } else if !found.is_empty() {
        found.add(Aspect::Couplings, format!("not compared above {MAX_IONS} ions"));
    }
    Ok(found)
}

/// θ_ij of a cost block, row by row. None if the events do not make up the program's blocks.
fn angles(schedule: &Schedule, block: usize, gamma: f64) -> Option<Vec<f64>> {
    match gamma {
        0.0 => Some(vec![0.0; schedule.ions.len().pow(2)]),
        _ => Some(schedule.couplings(block).ok()?.iter().map(|it| gamma * it).collect()),
    }
}

fn of_block(
    pair: [&Schedule; 2],
    block: usize,
    angles: [Option<Vec<f64>>; 2],
    tolerance: Tolerance,
) -> Option<String> {
    let name = format!("cost block {}", block + 1);
    let (a, b) = match angles {
        [Some(a), Some(b)] => (a, b),
        [None, None] => return None,
        [first, _] => {
            let which = if first.is_none() { "first" } else { "second" };
            return Some(format!(
                "{name}: the events of the {which} schedule do not fit its program"
            ));
        }
    };
    // Pairs are matched by their nodes, so that another placement alone changes no coupling.
    let (labels, n) = (&pair[0].ions, pair[0].ions.len());
    let carriers: HashMap<&String, usize> = pair[1].ions.iter().zip(0..).collect();
    let ions: Option<Vec<usize>> = labels.iter().map(|it| carriers.get(it).copied()).collect();
    let ions = ions.unwrap_or_else(|| (0..n).collect());
    let values = |(i, j): (usize, usize)| (a[i * n + j], b[ions[i] * n + ions[j]]);
    let gap = |pair: (usize, usize)| (values(pair).0 - values(pair).1).abs();
    let pairs = || (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j)));
    let distance = pairs().map(|pair| gap(pair).powi(2)).sum::<f64>().sqrt();
    let norm = |matrix: &[f64]| (matrix.iter().map(|it| it * it).sum::<f64>() / 2.0).sqrt();
    let size = norm(&a).max(norm(&b));
    let (i, j) = pairs().max_by(|&x, &y| gap(x).total_cmp(&gap(y)))?;
    tolerance.is_exceeded(distance, size).then(|| {
        format!(
            "{name} differs by {} of its norm; most at {}–{}, with θ {}",
            significant(distance / size, 3),
            excerpt(&labels[i]),
            excerpt(&labels[j]),
            arrow(values((i, j)).0, values((i, j)).1)
        )
    })
}
