//! Counts in a table: a row for each outcome or each shot, with a bit string or a column for each ion.

use std::collections::{HashMap, HashSet};

use super::bits::{self, BitOrder, looks_like_outcome, whole};
use super::counts::Counts;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, starts_with_error_cell};

/// Names, as [`plain`] gives them, of the outcome.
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
/// Names of its count.
pub(super) const COUNT_NAMES: [&str; 6] =
    ["count", "counts", "frequency", "freq", "occurrences", "numoccurrences"];
/// Names of its count that are also given to the number of all shots.
pub(super) const TOTAL_NAMES: [&str; 4] = ["shots", "n", "nshots", "numshots"];
/// Names of what is no count, without a plural's `s` or a closing `id`, `no` or `number`.
const OTHER_NAMES: [&str; 19] = [
    "",
    "index",
    "idx",
    "unnamed0",
    "shot",
    "trial",
    "run",
    "rep",
    "repetition",
    "sample",
    "experiment",
    "time",
    "timestamp",
    "t",
    "energy",
    "cut",
    "cost",
    "objective",
    "total",
];
/// The rows from which the layout is worked out.
const SAMPLE_ROWS: usize = 4096;
const SPINS: &str = "the spin +1 is read as the bit 0, and −1 as 1";
const NAME_THEM: &str = "name them `bitstring` and `count` in a header";

/// A name in lower case, without separators or a unit in parentheses.
pub(super) fn plain(name: &str) -> String {
    let name = name.split('(').next().unwrap_or(name);
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

struct Row {
    cells: Vec<String>,
    line: usize,
}

fn is_data(line: &str) -> bool {
    let line = line.trim();
    // pandas prints the type under a series.
    !(line.is_empty()
        || (line.starts_with('#') && !starts_with_error_cell(line))
        || line.starts_with("```")
        || line.contains("dtype: "))
}

/// The mark between cells, if it is not a run of blanks.
fn delimiter(text: &str) -> Option<u8> {
    let lines =
        text.lines().rev().filter(|line| is_data(line) && line.contains(char::is_alphanumeric));
    // A tuple of bits has commas of its own, and a ket a bar.
    let tails = lines.map(|line| line.rsplit([')', ']']).next().unwrap_or(line).trim_matches('|'));
    let tails: Vec<&str> = tails.take(8).collect();
    let parts_most = |mark: &u8| {
        2 * tails.iter().filter(|tail| tail.as_bytes().contains(mark)).count() >= tails.len()
    };
    b"\t;,:|".iter().copied().find(parts_most)
}

/// The cells of a line. Quotes and brackets hold one together.
fn split(line: &str, delimiter: Option<u8>) -> Vec<String> {
    let (mut quoted, mut bracketed) = (false, false);
    let cells = line.split(|letter: char| {
        quoted ^= letter == '"';
        bracketed = (bracketed || matches!(letter, '(' | '[')) && !matches!(letter, ')' | ']');
        !quoted
            && !bracketed
            && delimiter.map_or(letter.is_whitespace(), |mark| letter == char::from(mark))
    });
    let cells = cells.filter(|cell| delimiter.is_some() || !cell.is_empty());
    let mut cells: Vec<String> =
        cells.map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

fn rows(text: &str, delimiter: Option<u8>) -> impl Iterator<Item = Row> {
    let lines = text.lines().zip(1..).filter(|(text, _)| is_data(text));
    let rows = lines.map(move |(text, line)| Row {
        cells: split(text.split(" #").next().unwrap_or(text), delimiter),
        line,
    });
    rows.filter(|row| !row.cells.is_empty())
}

fn counts_up<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let first = cells.next().and_then(|cell| cell.parse::<u32>().ok()).map(u64::from);
    first.is_some_and(|first| cells.zip(first + 1..).all(|(cell, next)| cell.parse() == Ok(next)))
}

/// Whether a row is a title, or names the columns.
fn is_heading(cells: &[String], ions: usize) -> bool {
    let is_word = |cell: &String| cell.starts_with(char::is_alphabetic);
    let is_outcome = |cell: &String| looks_like_outcome(cell) && cell.len() > 1;
    let numbered = cells.iter().map(String::as_str).filter(|cell| !cell.is_empty());
    let columns_counted =
        cells.len() >= ions.max(3) && numbered.clone().count() == ions && counts_up(numbered);
    let pandas = cells[0].is_empty() && cells[1..].iter().all(|cell| cell == "0" || is_word(cell));
    pandas || columns_counted || (cells.iter().any(is_word) && !cells.iter().any(is_outcome))
}

/// Where a row's outcome stands.
enum Outcome {
    Cell(usize),
    /// These cells in a row: registers, or a bit for each ion.
    Joined(Vec<usize>),
    /// A spin ±1 for each ion.
    Spins(Vec<usize>),
}

impl Outcome {
    fn columns(&self) -> &[usize] {
        match self {
            Self::Cell(column) => std::slice::from_ref(column),
            Self::Joined(columns) | Self::Spins(columns) => columns,
        }
    }

    fn of(&self, cells: &[String]) -> Result<String> {
        let bit = |&column: &usize| match (self, cells[column].as_str()) {
            (Self::Spins(_), cell) => match cell.parse() {
                Ok(1.0) => Ok("0"),
                Ok(-1.0) => Ok("1"),
                _ => Err(Error::input(format!("{} is not a spin, +1 or −1", excerpt(cell)))),
            },
            // NumPy writes a bit as `1.000000000000000000e+00`.
            (Self::Joined(_), cell) if cell.contains(['.', 'e', 'E']) => {
                match (cell, cell.parse()) {
                    ("False" | "FALSE", _) | (_, Ok(0.0)) => Ok("0"),
                    ("True" | "TRUE", _) | (_, Ok(1.0)) => Ok("1"),
                    _ => Ok(cell),
                }
            }
            (_, "") => Err(Error::input("an outcome is missing")),
            (_, cell) => Ok(cell),
        };
        self.columns().iter().map(bit).collect()
    }
}

struct Sample<'a> {
    /// The plain name of each column, if there is a header.
    names: Vec<String>,
    /// The column of each ion, if the header names their nodes.
    by_label: Option<Vec<usize>>,
    rows: &'a [Row],
    width: usize,
}

impl Sample<'_> {
    fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.cells.get(column)).map(String::as_str)
    }

    fn named(&self, names: &[&str]) -> Vec<usize> {
        (0..self.names.len())
            .filter(|&column| names.contains(&self.names[column].as_str()))
            .collect()
    }

    /// The columns named as `ion0`, `q[1]` or `2` are, in the order of their numbers.
    fn numbered(&self) -> Vec<(usize, usize)> {
        let number = |(column, name): (usize, &String)| {
            let digits = name.trim_start_matches(char::is_alphabetic);
            Some((digits.parse().ok().filter(|_| name != "unnamed0")?, column))
        };
        let mut numbered: Vec<_> = self.names.iter().enumerate().filter_map(number).collect();
        numbered.sort_unstable();
        numbered
    }

    fn outcome(&self, counts: &mut Counts, spaced: bool) -> Result<Outcome> {
        let (ions, order, width) = (counts.ions(), counts.order, self.width);
        let fits = |outcome: &Outcome| {
            let fits = |row: &&Row| {
                outcome.of(&row.cells).is_ok_and(|it| bits::parse(&it, ions, order).is_ok())
            };
            self.rows.iter().filter(|row| row.cells.len() == width).all(|row| fits(&row))
        };
        let by_ion = |columns: Vec<usize>| {
            let negative =
                columns.iter().any(|&column| self.column(column).any(|cell| cell.starts_with('-')));
            if negative { Outcome::Spins(columns) } else { Outcome::Joined(columns) }
        };
        if let Some(columns) = &self.by_label {
            counts.fix_order(BitOrder::Ionweave, "a column for each node, by its label");
            let outcome = by_ion(columns.clone());
            if matches!(outcome, Outcome::Spins(_)) {
                counts.note_once(SPINS);
            }
            return Ok(outcome);
        }
        let mut numbered = self.numbered();
        // pandas' `value_counts` leaves the column 0 without its name.
        let unnamed = self.names.starts_with(&[String::new(), "1".into()]);
        if unnamed && numbered.len() + 1 == ions && self.named(&COUNT_NAMES) == [ions] {
            numbered.insert(0, (0, 0));
        }
        let outcome = if let Some(&column) = self.named(&BITS_NAMES).first() {
            Outcome::Cell(column)
        } else if numbered.len() > 1
            && (numbered.len() > 2 || ions == 2 && !(0..width).any(|j| fits(&Outcome::Cell(j))))
        {
            let first = numbered[0].0;
            if first > 1 || !numbered.iter().map(|entry| entry.0).eq(first..first + ions) {
                return Err(Error::input(format!(
                    "the numbered columns are not one for each of the {ions} ions"
                )));
            }
            let column = numbered[0].1 + 1;
            counts.fix_order(
                BitOrder::Ionweave,
                &format!("a column for each ion, with ion 0 in column {column}"),
            );
            by_ion(numbered.into_iter().map(|entry| entry.1).collect())
        } else {
            let counted = self.named(&COUNT_NAMES);
            let cells = (0..width).filter(|column| !counted.contains(column)).map(Outcome::Cell);
            // The bits fill the row, but for an index before them or a count after them.
            let spans = [0..width, 0..width - 1, 1..width]
                .into_iter()
                .filter(|span| span.len() == ions || (spaced && span.len() > 1 && span.start == 0));
            let spans = spans.filter(|_| {
                !self.column(0).any(|cell| cell.starts_with("0x") || cell.starts_with("0b"))
            });
            let mut found = cells.chain(spans.map(|span| by_ion(span.collect()))).filter(fits);
            let first = found.next();
            if width > 2 && first.is_none() {
                let message = format!(
                    "it is not clear which of these {width} columns hold the bit strings and the counts"
                );
                return Err(Error::input(message).with_help(NAME_THEM));
            } else if let (Some(Outcome::Joined(_)), Some(_)) = (&first, found.next()) {
                return Err(Error::input("the first or the last column is no bit")
                    .with_help("name the columns `ion0`, `ion1`, … and `count`"));
            }
            let counts_first = width == 2 && (counted == [0] || self.named(&TOTAL_NAMES) == [0]);
            first.unwrap_or(Outcome::Cell(usize::from(counts_first)))
        };
        match &outcome {
            Outcome::Spins(_) => counts.note_once(SPINS),
            Outcome::Joined(columns) if columns.len() < ions => {
                counts.notes.push("spaces are read as parting the registers of one outcome".into())
            }
            Outcome::Joined(_) if !self.names.is_empty() && self.numbered().len() < 2 => {
                counts.notes.push(
                    "the columns are read as the ions in their order, whatever their names".into(),
                );
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// The column of the counts, if the rows are not single shots.
    fn count(&self, outcome: &Outcome, counts: &mut Counts) -> Result<Option<usize>> {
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
        match self.named(&COUNT_NAMES)[..] {
            [] => {}
            [only] => return Ok(Some(only)),
            ref several => return unclear(several),
        }
        let mut seen = HashSet::new();
        let mut complete = self.rows.iter().filter(|row| row.cells.len() == self.width);
        let repeats = !complete.all(|row| seen.insert(outcome.of(&row.cells).unwrap_or_default()));
        let is_other = |column: usize| {
            let stem = |name: &str| {
                ["number", "no", "id", "index"]
                    .iter()
                    .fold(name, |name, end| name.strip_suffix(end).unwrap_or(name))
                    .to_owned()
            };
            let listed = |name: &String| {
                OTHER_NAMES.contains(&stem(name).as_str())
                    || (repeats
                        && OTHER_NAMES.contains(&name.trim_end_matches('s'))
                        && name != "shots")
            };
            let is_index = counts_up(self.column(column))
                && (repeats
                    || (column < outcome.columns()[0]
                        && !self.named(&TOTAL_NAMES).contains(&column)));
            let is_remark = !self.names.is_empty()
                && !self.column(column).any(|cell| {
                    cell.starts_with(|first: char| first.is_ascii_digit() || first == '-')
                });
            self.names.get(column).is_some_and(listed) || is_index || (is_remark && repeats)
        };
        let others = (0..self.width).filter(|column| !outcome.columns().contains(column));
        let (skipped, candidates): (Vec<usize>, Vec<usize>) =
            others.partition(|&column| is_other(column));
        let totals = self.named(&TOTAL_NAMES);
        let is_constant =
            |column| self.rows.len() > 1 && self.column(column).collect::<HashSet<_>>().len() == 1;
        match (&candidates[..], totals.iter().find(|total| candidates.contains(total))) {
            ([], _) => {
                if let Some(&column) = skipped
                    .iter()
                    .find(|&&column| self.names.get(column).is_none_or(|name| !name.is_empty()))
                {
                    counts.notes.push(format!(
                        "each row is read as one shot, and {} as no count",
                        name(column)
                    ));
                }
                Ok(None)
            }
            (_, Some(&total)) if !is_constant(total) || (candidates.len() == 1 && !repeats) => {
                if is_constant(total) {
                    counts.notes.push(format!(
                        "{} is read as the count, though it is the same in every row",
                        name(total)
                    ));
                }
                Ok(Some(total))
            }
            (&[only], None)
                if !repeats || (self.names.is_empty() && only > outcome.columns()[0]) =>
            {
                if repeats || self.names.get(only).is_some_and(|name| name != "0") {
                    counts.notes.push(format!("{} is read as the count", name(only)));
                }
                Ok(Some(only))
            }
            (several, _) => unclear(several),
        }
    }
}

pub(super) fn read(counts: &mut Counts, name: &str, text: &str, labels: &[String]) -> Result<()> {
    let delimiter = delimiter(text);
    let head: Vec<Row> = rows(text, delimiter).take(SAMPLE_ROWS).collect();
    let headings = head.iter().take_while(|row| is_heading(&row.cells, counts.ions())).count();
    let Some(first) = head.get(headings) else { return Ok(()) };
    // Of several such rows the last names the columns, and the others are a title.
    let is_known = |cell: &String| {
        [&BITS_NAMES[..], &COUNT_NAMES, &["ion0", "ion1"]].concat().contains(&plain(cell).as_str())
    };
    let header = head[..headings].last().filter(|row| {
        let (names, cells) = (row.cells.len(), first.cells.len());
        names == cells || (names > cells && delimiter.is_some() && row.cells.iter().any(is_known))
    });
    let width = header.unwrap_or(first).cells.len();
    // Under a header, the last cells of a row may be empty.
    let padded = |mut row: Row| {
        if header.is_some() && delimiter.is_some() && row.cells.len() < width {
            row.cells.resize(width, String::new());
        }
        row
    };
    let data: Vec<Row> =
        rows(text, delimiter).skip(headings).take(SAMPLE_ROWS).map(padded).collect();
    let names = header.iter().flat_map(|row| &row.cells).map(|cell| plain(cell)).collect();
    // Numbers in a header count the ions, whichever nodes these carry.
    let by_label =
        header.filter(|_| labels.iter().any(|it| it.parse::<u64>().is_err())).and_then(|row| {
            let columns: HashMap<&String, usize> = row.cells.iter().zip(0..).collect();
            labels.iter().map(|label| columns.get(label).copied()).collect()
        });
    let sample = Sample { names, by_label, rows: &data, width };
    let at = |line| move |error: Error| error.at(name, Some(line), None);
    let top = header.unwrap_or(first).line;
    if counts.order == BitOrder::Qiskit
        && (0..width)
            .any(|j| sample.named(&BITS_NAMES).contains(&j) && bits::are_decimal(sample.column(j)))
    {
        counts.fix_order(BitOrder::IonQ, "decimal numbers, with ion 0 in the lowest bit");
    }
    let outcome = sample.outcome(counts, delimiter.is_none()).map_err(at(top))?;
    let count = sample.count(&outcome, counts).map_err(at(top))?;
    rows(text, delimiter).skip(headings).map(padded).try_for_each(|Row { cells, line }| {
        if cells.len() != width {
            return Err(at(line)(Error::input(format!(
                "this row has {} cells, not {width}",
                cells.len()
            ))));
        }
        let count = count.map_or(Ok(1), |column| whole(&cells[column]));
        count.and_then(|count| counts.add(&outcome.of(&cells)?, count)).map_err(at(line))
    })
}
