//! Numbers as people write them, with a decimal point or a decimal comma.

use super::reader::File;
use crate::graph::options::Decimal;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

const CHOOSE: &str = "say which is meant with option `decimal=comma` or option `decimal=point`";

/// The value of a cell with either decimal mark, for telling numbers from words.
pub(super) fn loose(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let digits = cell.ends_with(|last: char| last.is_ascii_digit());
        digits.then(|| marked(cell, Decimal::Comma).or_else(|| marked(cell, Decimal::Point)))?
    })
}

/// A node number or a count, also as a spreadsheet or NumPy writes one: `3.0` or `3.00e+00`.
pub(super) fn whole(cell: &str) -> Option<usize> {
    cell.parse().ok().or_else(|| {
        let value: f64 = cell.parse().ok().filter(|_| cell.contains('.'))?;
        (value.fract() == 0.0 && (0.0..1e15).contains(&value)).then_some(value as usize)
    })
}

/// The real and imaginary part of a number as Python prints it: `2.5`, `2.5+0j` or `1j`.
pub(super) fn complex(word: &str) -> Option<(f64, f64)> {
    let Some(parts) = word.strip_suffix('j') else {
        return Some((marked(word, Decimal::Point)?, 0.0));
    };
    let is_sign = |&(at, _): &(usize, &str)| at > 0 && !parts[..at].ends_with(['e', 'E']);
    let (real, imaginary) = match parts.rmatch_indices(['+', '-']).find(is_sign) {
        Some((at, _)) => parts.split_at(at),
        None => ("0", parts),
    };
    real.parse().ok().zip(imaginary.parse().ok())
}

/// A weight in a printed list, where commas part the values.
pub(super) fn literal(word: &str) -> Result<f64> {
    match word.parse().ok().map(|value| (value, 0.0)).or_else(|| complex(word)) {
        Some((value, 0.0)) => Ok(value),
        _ if matches!(word, "true" | "True") => Ok(1.0),
        _ if matches!(word, "false" | "False") => Ok(0.0),
        _ => Err(not_a_number(word)),
    }
}

/// The value with this decimal mark. The other mark may stand between groups of three digits.
fn marked(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let cell = cell.trim().replace(['−', '–'], "-");
    let (integer, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    if cell.contains(grouping) && (fraction.contains(grouping) || !is_grouped(integer, grouping)) {
        return None;
    }
    cell.replace(grouping, "").replace(mark, ".").parse().ok()
}

fn is_grouped(integer: &str, grouping: char) -> bool {
    let mut groups = integer.trim_start_matches(['-', '+']).split(grouping);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// Reads the weights of one file, and sees to it that they agree on the decimal mark.
pub(super) struct Weights<'a> {
    file: File<'a>,
    /// The first line with a decimal point.
    point: Option<usize>,
    /// The first weight with a comma, and its line.
    comma: Option<(usize, String)>,
    /// Whether a comma is known to be the decimal mark.
    settled: bool,
}

impl<'a> Weights<'a> {
    /// Semicolons between cells are the sign of a locale with a decimal comma.
    pub fn new(file: File<'a>, semicolons: bool) -> Self {
        Self { file, point: None, comma: None, settled: semicolons }
    }

    pub fn read(&mut self, cell: &str, line: usize) -> Result<f64> {
        let value = match self.file.options.decimal {
            Some(decimal) => marked(cell, decimal),
            None if cell.contains(',') && !cell.contains('.') => {
                self.comma.get_or_insert_with(|| (line, excerpt(cell)));
                self.settled |= !is_grouped(cell, ',');
                marked(cell, Decimal::Comma)
            }
            None if cell.contains(',') => None,
            None => {
                self.point = self.point.or_else(|| cell.contains('.').then_some(line));
                cell.parse().ok().or_else(|| marked(cell, Decimal::Point))
            }
        };
        value.ok_or_else(|| self.file.at(line, not_a_number(cell)))
    }

    pub fn finish(self) -> Result<()> {
        let Some((line, cell)) = self.comma else { return Ok(()) };
        let message = match self.point {
            Some(other) => format!("the weight {cell} has a comma, but line {other} has a point"),
            None if self.settled => return Ok(()),
            None => format!("the comma in the weight {cell} may mark decimals or thousands"),
        };
        Err(self.file.fault(line, message).with_help(CHOOSE))
    }
}

pub(super) fn not_a_number(cell: &str) -> Error {
    if cell.is_empty() {
        return Error::input("the weight is missing").with_help("write 0 for no edge");
    }
    let error = Error::input(format!("the weight {} is not a number", excerpt(cell)));
    match loose(cell) {
        Some(_) => error.with_help(CHOOSE),
        None => error,
    }
}
