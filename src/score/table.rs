//! Counts in a table: a row for each outcome or each shot, with a bit string or a column for each ion.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::bits::{self, BitOrder, looks_like_outcome, parse_count};
use super::counts::Counts;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{BLANKS, Content, Row, Table, number, plain_name};

/// Names of the outcome's column, in the form that [`plain_name`] gives.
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
/// Names of columns that are not counts. A plural `s` or an ending such as `id` may follow them.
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
/// How many rows are sampled to work out the meaning of the columns.
const SAMPLE_ROWS: usize = 4096;
const NAME_THEM: &str = "name them `bitstring` and `count` in a header";

/// Whether the cells are consecutive whole numbers, from any start.
fn counts_up<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let first = cells.next().and_then(|cell| cell.parse::<u32>().ok()).map(u64::from);
    first.is_some_and(|first| cells.zip(first + 1..).all(|(cell, next)| cell.parse() == Ok(next)))
}

/// Whether the row has a bit or a spin for each ion, side by side. The cells `0,1` and `1,0` do not
/// count, since they may be the names of two ions' columns.
fn has_bit_for_each_ion(row: &Row, ions: usize) -> bool {
    let is_bit = |cell: &Cow<str>| as_bit(cell).is_some() || number::lenient(cell) == Some(-1.0);
    let may_be_names = |cells: &[Cow<str>]| cells == ["0", "1"] || cells == ["1", "0"];
    row.cells.windows(ions.max(2)).any(|cells| cells.iter().all(is_bit) && !may_be_names(cells))
}

/// The bit in a cell, also as NumPy, pandas or a spreadsheet writes it: `1.0e+00` or `True`.
fn as_bit(cell: &str) -> Option<&'static str> {
    match (cell, number::lenient(cell)) {
        ("False" | "FALSE", _) | (_, Some(0.0)) => Some("0"),
        ("True" | "TRUE", _) | (_, Some(1.0)) => Some("1"),
        _ => None,
    }
}

/// Whether a row is a title, or names the columns.
fn is_heading(row: &Row, ions: usize) -> bool {
    let is_word = |cell: &str| cell.starts_with(char::is_alphabetic);
    let is_outcome = |cell: &str| looks_like_outcome(cell) && cell.len() > 1;
    let filled = row.cells().filter(|cell| !cell.is_empty());
    let numbers_the_ions =
        row.width() >= ions.max(3) && filled.clone().count() == ions && counts_up(filled);
    let from_pandas =
        row.cell(0).is_empty() && row.cells().skip(1).all(|cell| cell == "0" || is_word(cell));
    let has_outcome = row.cells().any(is_outcome) || has_bit_for_each_ion(row, ions);
    from_pandas || numbers_the_ions || (row.cells().any(is_word) && !has_outcome)
}

/// The columns that hold a row's outcome.
enum Outcome {
    Cell(usize),
    /// Cells that are joined into one bit string: registers, or a bit for each ion.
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

    /// The outcome in a row, as it would be written in one cell.
    fn in_row(&self, row: &Row) -> Result<String> {
        let part = |&column: &usize| match (self, row.cell(column)) {
            (Self::Spins(_), cell) => match number::lenient(cell) {
                Some(1.0) => Ok("0"),
                Some(-1.0) => Ok("1"),
                _ => Err(Error::input(format!("{} is not a spin, +1 or −1", excerpt(cell)))),
            },
            (Self::Joined(_), cell) if cell.contains(['.', ',', 'e', 'E']) => {
                Ok(as_bit(cell).unwrap_or(cell))
            }
            (_, "") => Err(Error::input("an outcome is missing")),
            (_, cell) => Ok(cell),
        };
        self.columns().iter().map(part).collect()
    }
}

/// The header and the first rows of data, from which the meaning of the columns is worked out.
struct Sample<'a> {
    /// The plain name of each column, if there is a header.
    names: Vec<String>,
    /// The column of each ion, if the header names their nodes.
    by_label: Option<Vec<usize>>,
    rows: Vec<Row<'a>>,
    width: usize,
}

impl Sample<'_> {
    fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().filter_map(move |row| row.cells.get(column)).map(|cell| &**cell)
    }

    /// The columns that have one of these names.
    fn named(&self, names: &[&str]) -> Vec<usize> {
        let has_name = |&column: &usize| names.contains(&self.names[column].as_str());
        (0..self.names.len()).filter(has_name).collect()
    }

    /// The number and the index of each column with a name such as `ion0`, `q[1]` or `2`, sorted by
    /// number.
    fn numbered(&self) -> Vec<(usize, usize)> {
        let number = |(column, name): (usize, &String)| {
            let digits = name.trim_start_matches(char::is_alphabetic);
            Some((digits.parse().ok().filter(|_| name != "unnamed0")?, column))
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
    fn find_outcome(&self, counts: &mut Counts, spaced: bool) -> Result<Outcome> {
        let (ions, order, width) = (counts.ions, counts.order, self.width);
        let is_valid = |bits: String| bits::parse(&bits, ions, order).is_ok();
        let fits = |outcome: &Outcome| self.outcomes(outcome).all(|it| it.is_ok_and(is_valid));
        let by_ion = |columns: Vec<usize>| {
            let mut cells = columns.iter().flat_map(|&column| self.column(column));
            let has_spins = cells.any(|cell| cell.starts_with('-'));
            if has_spins { Outcome::Spins(columns) } else { Outcome::Joined(columns) }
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
            return Ok(Outcome::Cell(column));
        } else if numbered.len() > 2
            || (numbered.len() == 2 && ions == 2 && !(0..width).any(|j| fits(&Outcome::Cell(j))))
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
        let cells = (0..width).filter(|column| !counted.contains(column)).map(Outcome::Cell);
        // The bits may fill the whole row, or all but a count at its end or an index at its start.
        let has_prefix =
            self.column(0).any(|cell| cell.starts_with("0x") || cell.starts_with("0b"));
        let spans = [0..width, 0..width - 1, 1..width].into_iter().filter(|span| {
            !has_prefix && (span.len() == ions || (spaced && span.len() > 1 && span.start == 0))
        });
        let mut found = cells.chain(spans.map(|span| by_ion(span.collect()))).filter(fits);
        let Some(outcome) = found.next() else {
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
            let endings = ["number", "no", "id", "index"].iter();
            let stem = endings.fold(name.as_str(), |it, end| it.strip_suffix(end).unwrap_or(it));
            let is_plural = name != "shots" && OTHER_NAMES.contains(&name.trim_end_matches('s'));
            OTHER_NAMES.contains(&stem) || (repeats && is_plural)
        });
        let precedes = column < outcome.columns()[0] && !self.named(&TOTAL_NAMES).contains(&column);
        let is_index = counts_up(self.column(column)) && (repeats || precedes);
        let is_number = |cell: &str| cell.starts_with(|it: char| it.is_ascii_digit() || it == '-');
        let is_remark = !self.names.is_empty() && !self.column(column).any(is_number);
        has_other_name || is_index || (is_remark && repeats)
    }

    /// Finds the column of the counts. There is none if each row is one shot.
    fn find_count(&self, outcome: &Outcome, counts: &mut Counts) -> Result<Option<usize>> {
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
        let repeats = !self.outcomes(outcome).all(|bits| seen.insert(bits.unwrap_or_default()));
        let others = (0..self.width).filter(|column| !outcome.columns().contains(column));
        let (skipped, candidates): (Vec<usize>, Vec<usize>) =
            others.partition(|&column| self.is_not_count(column, outcome, repeats));
        let total = self.named(&TOTAL_NAMES).into_iter().find(|total| candidates.contains(total));
        let is_constant =
            |column| self.rows.len() > 1 && self.column(column).collect::<HashSet<_>>().len() == 1;
        match (&candidates[..], total) {
            ([], _) => {
                let is_named =
                    |&column: &usize| self.names.get(column).is_none_or(|it| !it.is_empty());
                if let Some(name) = skipped.into_iter().find(is_named).map(name) {
                    counts.note(&format!("each row is read as one shot, and {name} as no count"));
                }
                Ok(None)
            }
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

pub(super) fn read(counts: &mut Counts, file: TextFile, labels: &[String]) -> Result<()> {
    let table = Table::open(file, Content::BitStrings, None)?;
    let spaced = table.delimiter == BLANKS;
    let head: Vec<Row> = table.rows_from(0).take(SAMPLE_ROWS).collect::<Result<_>>()?;
    let headings = head.iter().take_while(|row| is_heading(row, counts.ions)).count();
    let Some(first) = head.get(headings) else { return Ok(()) };
    // The last heading may name the columns. Those above it are titles.
    let known_names = [&BITS_NAMES[..], &COUNT_NAMES, &["ion0", "ion1"]].concat();
    let is_known = |cell: &str| known_names.contains(&plain_name(cell).as_str());
    let header = head[..headings].last().filter(|row| {
        let is_wider = row.width() > first.width() && !spaced;
        row.width() == first.width() || (is_wider && row.cells().any(is_known))
    });
    let (width, top) = (header.unwrap_or(first).width(), header.unwrap_or(first).line);
    // Under a header, the last cells of a row may be empty.
    let least_width = if header.is_some() && !spaced { width } else { 0 };
    let data = || {
        table.rows_from(headings).map(|row| {
            let mut row = row?;
            row.cells.resize(row.width().max(least_width), "".into());
            Ok(row)
        })
    };
    let names = header.iter().flat_map(|row| row.cells()).map(plain_name).collect();
    // Numbers in a header are ions, even if the nodes are also labelled by numbers.
    let has_words = labels.iter().any(|label| label.parse::<u64>().is_err());
    let by_label = header.filter(|_| has_words).and_then(|row| {
        let columns: HashMap<&str, usize> = row.cells().zip(0..).collect();
        labels.iter().map(|label| columns.get(label.as_str()).copied()).collect()
    });
    let rows = data().take(SAMPLE_ROWS).collect::<Result<_>>()?;
    let sample = Sample { names, by_label, rows, width };
    let is_decimal = |column| bits::are_decimal(sample.column(column));
    if counts.order == BitOrder::Qiskit && sample.named(&BITS_NAMES).into_iter().any(is_decimal) {
        counts.fix_order(BitOrder::IonQ, "decimal numbers, with ion 0 in the lowest bit");
    }
    let outcome = sample.find_outcome(counts, spaced).map_err(|error| file.at(top, error))?;
    if let Outcome::Spins(_) = outcome {
        counts.note("the spin +1 is read as the bit 0, and −1 as 1");
    }
    let count = sample.find_count(&outcome, counts).map_err(|error| file.at(top, error))?;
    data().try_for_each(|row: Result<Row>| {
        let row = row?;
        if row.width() != width {
            return Err(
                file.error(row.line, format!("this row has {} cells, not {width}", row.width()))
            );
        }
        let count = count.map_or(Ok(1), |column| parse_count(row.cell(column)));
        let added = count.and_then(|count| counts.add(&outcome.in_row(&row)?, count));
        added.map_err(|error| file.at(row.line, error))
    })
}
