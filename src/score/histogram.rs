//! Histograms: the count of every outcome, in the order of the outcomes as binary numbers.

use super::bits::{self, BitOrder, parse_count};
use super::counts::Counts;
use crate::support::error::{Error, Result};
use crate::support::table::number;

/// Whether there is one number for each outcome of the ions.
pub(super) fn has_length(length: usize, ions: usize) -> bool {
    ions < 32 && length == 1 << ions
}

/// Whether a list is a histogram, and not a shot for each of its entries. `is_named` is whether the file or the user says so.
pub(super) fn recognises(cells: &[&str], counts: &Counts, is_named: bool) -> Result<bool> {
    let ions = counts.ions;
    let numbers: Option<Vec<f64>> = cells.iter().map(|it| number::lenient(it)).collect();
    let Some(numbers) = numbers.filter(|_| has_length(cells.len(), ions)) else { return Ok(false) };
    if cells.iter().all(|it| bits::parse(it, ions, BitOrder::Ionweave).is_ok()) {
        return Ok(false);
    } else if is_named || numbers.iter().any(|&it| it >= cells.len() as f64 || it.fract() != 0.0) {
        return Ok(true);
    } else if counts.order == BitOrder::IonQ {
        return Ok(false);
    }
    Err(Error::input(format!("these {} numbers may be the counts of all outcomes, or that many shots as decimal numbers", cells.len()))
        .with_help("for a histogram, give option `bit_order=ionweave` or option `bit_order=qiskit`; for shots, option `bit_order=ionq`"))
}

pub(super) fn add(counts: &mut Counts, cells: impl Iterator<Item = Result<u64>>) -> Result<()> {
    if counts.order == BitOrder::IonQ {
        counts.order = BitOrder::Qiskit;
    }
    let (ions, bit) =
        (counts.ions, if counts.order == BitOrder::Ionweave { "highest" } else { "lowest" });
    counts.note(&format!("the numbers are read as the counts of all outcomes in order, with ion 0 in the {bit} bit of the index"));
    cells
        .zip(0_usize..)
        .try_for_each(|(count, index)| counts.add(&format!("{index:0ions$b}"), count?))
}

/// As [`add`], for counts that are written as whole numbers.
pub(super) fn add_cells(counts: &mut Counts, cells: &[&str]) -> Result<()> {
    add(counts, cells.iter().map(|it| parse_count(it)))
}
