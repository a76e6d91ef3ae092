//! Which columns of a table of counts hold the outcome and the count.

use std::collections::HashSet;

use super::bits::{self, BitOrder};
use super::counts::Counts;
use super::options::Threshold;
use super::photons;
use super::settings::{is_remark_name, is_setting_name};
use super::statements::{are_percentages, speaks_of_percent};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::{Row, number};

/// Names of the outcome's column, in the form that `plain_name` gives.
pub(super) const BITS_NAMES: [&str; 11] = [
    "bitstring",
    "bitstrings",
    "bits",
    "outcome",
    "state",
    "result",
    "measurement",
    "key",
    "outcomes",
    "states",
    "readout",
];
/// Names of the count's column.
pub(super) const COUNT_NAMES: [&str; 6] =
    ["count", "counts", "frequency", "freq", "occurrences", "numoccurrences"];
/// Names that may mean either the count or the total number of shots.
pub(super) const TOTAL_NAMES: [&str; 4] = ["shots", "n", "nshots", "numshots"];
const NAME_THEM: &str = "name them `bitstring` and `count` in a header";

/// Whether the cells are consecutive whole numbers, from any start.
pub(super) fn counts_up<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let first = cells.next().and_then(|cell| cell.parse::<u32>().ok()).map(u64::from);
    first.is_some_and(|first| cells.zip(first + 1..).all(|(cell, next)| cell.parse() == Ok(next)))
}

/// The bit in a cell, also as NumPy, pandas or a spreadsheet writes it: `1.0e+00` or `True`.
pub(super) fn as_bit(cell: &str) -> Option<&'static str> {
    match (cell, number::lenient(cell)) {
        ("False" | "FALSE" | "false", _) | (_, Some(0.0)) => Some("0"),
        ("True" | "TRUE" | "true", _) | (_, Some(1.0)) => Some("1"),
        _ => None,
    }
}

/// The columns that hold a row's outcome.
pub(super) enum Outcome {
    Cell(usize),
    /// Cells that are joined into one bit string: registers, or a bit for each ion.
    Joined(Vec<usize>),
    /// A spin ±1 for each ion.
    Spins(Vec<usize>),
    /// A photon number for each ion, in a cell each or as a list in one.
    Photons(Vec<usize>, Threshold, usize),
}

impl Outcome {
    pub fn columns(&self) -> &[usize] {
        match self {
            Self::Cell(column) => std::slice::from_ref(column),
            Self::Joined(columns) | Self::Spins(columns) | Self::Photons(columns, ..) => columns,
        }
    }

    /// The outcome in a row, as it would be written in one cell.
    pub fn in_row(&self, row: &Row) -> Result<String> {
        if let Self::Photons(columns, threshold, ions) = self {
            return match columns[..] {
                [only] => photons::bits(listed(row.cell(only)), *threshold, *ions),
                _ => {
                    photons::bits(columns.iter().map(|&column| row.cell(column)), *threshold, *ions)
                }
            };
        }
        let part = |&column: &usize| match (self, row.cell(column)) {
            (Self::Spins(_), cell) => match number::lenient(cell) {
                Some(1.0) => Ok("0"),
                Some(-1.0) => Ok("1"),
                _ => Err(Error::input(format!("{} is not a spin, +1 or −1", excerpt(cell)))),
            },
            (Self::Joined(_), cell) if cell.contains(['.', ',', 'e', 'E']) => {
                Ok(as_bit(cell).unwrap_or(cell))
            }
            (Self::Joined(_), cell)
                if cell.contains(|it| ('2'..='9').contains(&it))
                    && number::whole(cell).is_some() =>
            {
                Err(photons::needs_threshold())
            }
            (_, "") => Err(Error::input("an outcome is missing")),
            (_, cell) => Ok(cell),
        };
        self.columns().iter().map(part).collect()
    }
}

/// The numbers of a list such as `[3, 0, 17]`.
fn listed(cell: &str) -> impl Iterator<Item = &str> {
    cell.split([' ', ',', ';', '[', ']', '(', ')']).filter(|it| !it.is_empty())
}

/// The header and the first rows of data, from which the meaning of the columns is worked out.
pub(super) struct Sample<'a> {
    /// The plain name of each column, if there is a header.
    pub names: Vec<String>,
    /// Each column's name as it is written, or else its place from 1.
    pub written: Vec<String>,
    /// The columns that option `where` names.
    pub chosen: Vec<usize>,
    /// The column of each ion, if the header names their nodes.
    pub by_label: Option<Vec<usize>>,
    pub rows: Vec<Row<'a>>,
    pub width: usize,
    pub threshold: Option<Threshold>,
}

impl Sample<'_> {
    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.cells.get(column)).map(|cell| &**cell)
    }

    /// The columns that have one of these names.
    pub fn named(&self, names: &[&str]) -> Vec<usize> {
        let has_name = |&column: &usize| names.contains(&self.names[column].as_str());
        (0..self.names.len()).filter(has_name).collect()
    }

    /// The number and the index of each column with a name such as `ion0`, `q[1]` or `2`, sorted by
    /// number.
    pub fn numbered(&self) -> Vec<(usize, usize)> {
        let number = |(column, name): (usize, &String)| {
            let digits = name.trim_matches(char::is_alphabetic);
            Some((
                digits.parse().ok().filter(|_| name != "unnamed0" && !is_setting_name(name))?,
                column,
            ))
        };
        let mut numbered: Vec<_> = self.names.iter().enumerate().filter_map(number).collect();
        numbered.sort_unstable();
        numbered
    }

    /// The outcome in the rows that have every cell.
    fn outcomes(&self, outcome: &Outcome) -> impl Iterator<Item = Result<String>> {
        self.rows.iter().filter(|row| row.width() == self.width).map(|row| outcome.in_row(row))
    }

    /// Finds the columns of the outcome. `spaced` is whether white space is the delimiter, in which
    /// case the registers of one outcome fall into several columns.
    pub fn find_outcome(&self, counts: &mut Counts, spaced: bool) -> Result<Outcome> {
        let (ions, order, width) = (counts.ions, counts.order, self.width);
        let is_valid = |bits: String| bits::parse(&bits, ions, order).is_ok();
        let fits = |outcome: &Outcome| self.outcomes(outcome).all(|it| it.is_ok_and(is_valid));
        let by_ion = |columns: Vec<usize>| {
            let mut cells = columns.iter().flat_map(|&column| self.column(column));
            let has_spins = cells.any(|cell| cell.starts_with('-'));
            match self.threshold {
                Some(threshold) => Outcome::Photons(columns, threshold, ions),
                None if has_spins => Outcome::Spins(columns),
                None => Outcome::Joined(columns),
            }
        };
        let mut numbered = self.numbered();
        // pandas' `value_counts` leaves out the name of column 0.
        let unnamed = self.names.starts_with(&[String::new(), "1".into()]);
        if unnamed && numbered.len() + 1 == ions && self.named(&COUNT_NAMES) == [ions] {
            numbered.insert(0, (0, 0));
        }
        if let Some(columns) = &self.by_label {
            counts.fix_order(BitOrder::Ionweave, "a column for each node, by its label");
            return Ok(by_ion(columns.clone()));
        } else if let Some(&column) = self.named(&BITS_NAMES).first() {
            let is_listed = self.column(column).all(|cell| listed(cell).count() == ions);
            return match self.threshold {
                Some(_) if is_listed => Ok(by_ion(vec![column])),
                Some(_) => Err(photons::holds_bits()),
                None => Ok(Outcome::Cell(column)),
            };
        } else if numbered.len() > 2
            || (numbered.len() == 2
                && ions == 2
                && (self.threshold.is_some() || !(0..width).any(|j| fits(&Outcome::Cell(j)))))
        {
            let (first, column) = (numbered[0].0, numbered[0].1 + 1);
            if first > 1 || !numbered.iter().map(|entry| entry.0).eq(first..first + ions) {
                let message =
                    format!("the numbered columns are not one for each of the {ions} ions");
                return Err(Error::input(message));
            }
            let reading = format!("a column for each ion, with ion 0 in column {column}");
            counts.fix_order(BitOrder::Ionweave, &reading);
            return Ok(by_ion(numbered.into_iter().map(|entry| entry.1).collect()));
        }
        let counted = self.named(&COUNT_NAMES);
        let is_spare = |column: &usize| {
            self.chosen.contains(column)
                || self
                    .names
                    .get(*column)
                    .is_some_and(|it| is_remark_name(it) || is_setting_name(it))
        };
        let unnamed =
            Vec::from_iter((0..width).filter(|it| !is_spare(it) && !counted.contains(it)));
        if self.threshold.is_some() {
            let has_index = unnamed.len() == ions + 1
                && self.rows.len() > 2
                && counts_up(self.column(unnamed[0]));
            let columns = if width == ions {
                (0..width).collect()
            } else {
                unnamed[usize::from(has_index)..].to_vec()
            };
            let is_whole = columns.len() == ions || columns.len() == 1;
            return if is_whole {
                Ok(by_ion(columns))
            } else {
                Err(photons::wrong_width(columns.len(), ions))
            };
        }
        let cells = (0..width)
            .filter(|it| !counted.contains(it) && !self.chosen.contains(it))
            .map(Outcome::Cell);
        // The bits may fill the whole row, or all but a count at its end or an index at its start.
        let has_prefix =
            self.column(0).any(|cell| cell.starts_with("0x") || cell.starts_with("0b"));
        let spans = [0..width, 0..width - 1, 1..width].into_iter().filter(|span| {
            !has_prefix && (span.len() == ions || (spaced && span.len() > 1 && span.start == 0))
        });
        let is_plain = !has_prefix && unnamed.len() == ions && (2..width).contains(&ions);
        let spans =
            if is_plain { vec![unnamed.clone()] } else { spans.map(Vec::from_iter).collect() };
        let mut found = cells.chain(spans.into_iter().map(by_ion)).filter(fits);
        let Some(outcome) = found.next() else {
            let are_whole = || {
                unnamed.iter().flat_map(|&it| self.column(it)).all(|it| number::whole(it).is_some())
            };
            if ions > 2 && (ions..=ions + 1).contains(&unnamed.len()) && are_whole() {
                return Err(photons::needs_threshold());
            }
            // With one or two columns, reading the rows reports the outcome that is at fault.
            let counts_first = width == 2 && (counted == [0] || self.named(&TOTAL_NAMES) == [0]);
            let message = format!(
                "it is not clear which of these {width} columns hold the bit strings and the counts"
            );
            let unclear = Error::input(message).with_help(NAME_THEM);
            return (width <= 2).then_some(Outcome::Cell(counts_first.into())).ok_or(unclear);
        };
        if let Outcome::Joined(columns) = &outcome {
            if found.next().is_some() {
                return Err(Error::input("the first or the last column is no bit")
                    .with_help("name the columns `ion0`, `ion1`, … and `count`"));
            } else if columns.len() < ions {
                counts.note("spaces are read as parting the registers of one outcome");
            } else if !self.names.is_empty() && self.numbered().len() < 2 {
                counts
                    .note("the columns are read as the ions in their order, whatever their names");
            }
        }
        Ok(outcome)
    }

    /// Whether a column is an index, a remark or something else that is clearly not the count.
    /// `repeats` is whether an outcome occurs twice, which suggests that each row is one shot.
    fn is_not_count(&self, column: usize, outcome: &Outcome, repeats: bool) -> bool {
        let has_other_name = self.names.get(column).is_some_and(|name| {
            let is_plural = name != "shots" && is_remark_name(name.trim_end_matches('s'));
            is_remark_name(name) || is_setting_name(name) || (repeats && is_plural)
        });
        let precedes = column < outcome.columns()[0] && !self.named(&TOTAL_NAMES).contains(&column);
        let is_index = counts_up(self.column(column)) && (repeats || precedes);
        let is_number = |cell: &str| cell.starts_with(|it: char| it.is_ascii_digit() || it == '-');
        let is_remark = !self.names.is_empty() && !self.column(column).any(is_number);
        let has_fractions = repeats
            && !self.names.is_empty()
            && self
                .column(column)
                .any(|it| number::lenient(it).is_some_and(|it| it.fract() != 0.0));
        has_other_name
            || is_index
            || (is_remark && repeats)
            || has_fractions
            || self.chosen.contains(&column)
    }

    /// Finds the column of the counts. There is none if each row is one shot.
    pub fn find_count(&self, outcome: &Outcome, counts: &mut Counts) -> Result<Option<usize>> {
        let name = |column: usize| {
            self.names.get(column).map_or(format!("column {}", column + 1), |name| excerpt(name))
        };
        let unclear = |columns: &[usize]| {
            let names: Vec<String> = columns.iter().take(4).map(|&column| name(column)).collect();
            let (width, names) = (self.width, names.join(" or "));
            let message = format!(
                "it is not clear which of these {width} columns holds the counts, if any: {names}"
            );
            Err(Error::input(message).with_help(NAME_THEM))
        };
        let is_percent = |column: &usize| speaks_of_percent(&self.written[*column]);
        let counted =
            Vec::from_iter(self.named(&COUNT_NAMES).into_iter().filter(|it| !is_percent(it)));
        match counted[..] {
            [] => {}
            [only] => return Ok(Some(only)),
            ref several => return unclear(several),
        }
        let mut seen = HashSet::new();
        let repeats = !self.outcomes(outcome).all(|bits| seen.insert(bits.unwrap_or_default()));
        let others = (0..self.width).filter(|column| !outcome.columns().contains(column));
        let is_constant =
            |column| self.rows.len() > 1 && self.column(column).collect::<HashSet<_>>().len() == 1;
        let is_share = |it: &usize| {
            self.names.get(*it).is_some_and(|name| {
                ["prob", "fraction", "population", "share"].iter().any(|it| name.starts_with(it))
            })
        };
        if self.named(&TOTAL_NAMES).into_iter().all(|it| is_constant(it) || is_percent(&it)) {
            if others.clone().any(|it| is_percent(&it)) && !repeats {
                return Err(are_percentages());
            } else if others.clone().any(|it| is_share(&it)) && !repeats {
                return Err(Error::input("these are probabilities, not numbers of shots")
                    .with_help("give counts, not probabilities: the error depends on them"));
            }
        }
        let candidates =
            Vec::from_iter(others.filter(|&column| !self.is_not_count(column, outcome, repeats)));
        let total = self.named(&TOTAL_NAMES).into_iter().find(|total| candidates.contains(total));
        match (&candidates[..], total) {
            ([], _) => Ok(None),
            (_, Some(total)) if !is_constant(total) => Ok(Some(total)),
            ([_], Some(total)) if !repeats => {
                let name = name(total);
                counts.note(&format!(
                    "{name} is read as the count, though it is the same in every row"
                ));
                Ok(Some(total))
            }
            (&[only], None)
                if !repeats || (self.names.is_empty() && only > outcome.columns()[0]) =>
            {
                if repeats || self.names.get(only).is_some_and(|name| name != "0") {
                    counts.note(&format!("{} is read as the count", name(only)));
                }
                Ok(Some(only))
            }
            (several, _) => unclear(several),
        }
    }
}
