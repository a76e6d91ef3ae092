//! Numbers as people write them, with a decimal point or a decimal comma.

use serde::{Deserialize, Serialize};

use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt, named};

/// The decimal mark. The other of the two may then group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

named!(Decimal, "decimal mark", Point = "point", Comma = "comma");

/// The value of a cell with either decimal mark. It reads `1,000` as 1, so use it only to tell
/// numbers from words, or where the caller rules out such a cell.
pub(crate) fn lenient(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let ends_in_digit = cell.ends_with(|last: char| last.is_ascii_digit());
        let mut marks = [Decimal::Comma, Decimal::Point].into_iter();
        ends_in_digit.then(|| marks.find_map(|mark| with_mark(cell, mark)))?
    })
}

/// A node number or a count, also as a spreadsheet or NumPy writes one: `3.0` or `3.00e+00`.
pub(crate) fn whole(cell: &str) -> Option<usize> {
    cell.parse().ok().or_else(|| {
        let value: f64 = cell.parse().ok().filter(|_| cell.contains('.'))?;
        (value.fract() == 0.0 && (0.0..1e15).contains(&value)).then_some(value as usize)
    })
}

/// The real and imaginary part of a number as Python prints it: `2.5`, `2.5+0j` or `1j`.
pub(crate) fn complex(word: &str) -> Option<(f64, f64)> {
    let Some(parts) = word.strip_suffix('j') else {
        return Some((with_mark(word, Decimal::Point)?, 0.0));
    };
    let is_sign = |&(at, _): &(usize, &str)| at > 0 && !parts[..at].ends_with(['e', 'E']);
    let (real, imaginary) = match parts.rmatch_indices(['+', '-']).find(is_sign) {
        Some((at, _)) => parts.split_at(at),
        None => ("0", parts),
    };
    real.parse().ok().zip(imaginary.parse().ok())
}

/// A value in a printed list, where commas separate the values. `True` is 1 and `False` is 0.
pub(crate) fn literal(word: &str) -> Option<f64> {
    match word.parse().ok().map(|value| (value, 0.0)).or_else(|| complex(word)) {
        Some((value, 0.0)) => Some(value),
        _ if matches!(word, "true" | "True") => Some(1.0),
        _ if matches!(word, "false" | "False") => Some(0.0),
        _ => None,
    }
}

/// The value with this decimal mark. The other mark may stand between groups of three digits.
fn with_mark(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let cell = cell.trim().replace(['−', '–'], "-");
    let (integer, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    if cell.contains(grouping) && (fraction.contains(grouping) || !is_grouped(integer, grouping)) {
        return None;
    }
    cell.replace(grouping, "").replace(mark, ".").parse().ok()
}

/// Whether the digits stand in groups of three with `grouping` between them, as in `12,345,678`.
fn is_grouped(integer: &str, grouping: char) -> bool {
    let mut groups = integer.trim_start_matches(['-', '+']).split(grouping);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// Reads the numbers of one file, and checks that they agree on the decimal mark.
#[derive(Default)]
pub(crate) struct NumberReader {
    /// The mark that the user has chosen.
    chosen: Option<Decimal>,
    /// The first line with a decimal point.
    first_point: Option<usize>,
    /// The line and the text of the first number with a comma.
    first_comma: Option<(usize, String)>,
    /// Whether a comma is known to mark decimals, and not thousands.
    comma_is_decimal: bool,
}

impl NumberReader {
    pub fn new(chosen: Option<Decimal>, comma_is_decimal: bool) -> Self {
        Self { chosen, comma_is_decimal, ..Self::default() }
    }

    /// The value of a cell. It can be trusted only once [`Self::check_marks`] has passed.
    pub fn read(&mut self, cell: &str, line: usize) -> Option<f64> {
        match self.chosen {
            Some(decimal) => with_mark(cell, decimal),
            None if cell.contains(',') && !cell.contains('.') => {
                self.first_comma.get_or_insert_with(|| (line, excerpt(cell)));
                self.comma_is_decimal |= !is_grouped(cell, ',');
                with_mark(cell, Decimal::Comma)
            }
            None if cell.contains(',') => None,
            None => {
                self.first_point = self.first_point.or_else(|| cell.contains('.').then_some(line));
                cell.parse().ok().or_else(|| with_mark(cell, Decimal::Point))
            }
        }
    }

    /// Refuses the numbers read so far if the meaning of their commas is in doubt, and starts
    /// afresh. The message calls a number `noun`.
    pub fn check_marks(&mut self, file: TextFile, noun: &str) -> Result<()> {
        let read = std::mem::replace(self, Self::new(self.chosen, false));
        let Some((line, cell)) = read.first_comma else { return Ok(()) };
        let message = match read.first_point {
            Some(other) => format!("the {noun} {cell} has a comma, but line {other} has a point"),
            None if read.comma_is_decimal => return Ok(()),
            None => format!("the comma in the {noun} {cell} may mark decimals or thousands"),
        };
        Err(file.error(line, message))
    }
}
