//! The numbers in a calibration's table, in the target's units and in the order of its ions and modes.

mod grid;
mod units;

use crate::support::error::{Error, Result};
use crate::support::io::{Source, TextFile, excerpt, excerpt_list};
use crate::support::sorting::Sorting;
use grid::{Cell, Grid, order};
use units::{Dimension, Unit};

/// What a table holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    ModeFrequencies,
    RabiRates,
    LambDicke,
    ChainPositions,
    PlanePositions,
}

impl Quantity {
    pub fn key(self) -> &'static str {
        match self {
            Self::ModeFrequencies => "coupling.measured.frequencies_hz",
            Self::RabiRates => "coupling.measured.rabi_hz",
            Self::LambDicke => "coupling.measured.lamb_dicke",
            Self::ChainPositions => "coupling.chain.positions_m",
            Self::PlanePositions => "coupling.crystal.positions_m",
        }
    }

    /// Its dimension, and how the name of its column may start.
    fn marks(self) -> (Dimension, &'static [&'static str]) {
        match self {
            Self::ModeFrequencies => (Dimension::Frequency, &["freq", "omega", "nu", "ω", "ν"]),
            Self::RabiRates => (Dimension::Frequency, &["rabi"]),
            Self::LambDicke => (Dimension::Ratio, &["eta", "η", "lamb"]),
            Self::ChainPositions | Self::PlanePositions => (Dimension::Length, &["pos", "z", "x"]),
        }
    }
}

struct Reader<'a> {
    file: TextFile<'a>,
    quantity: Quantity,
    grid: Grid,
    notes: &'a mut Vec<String>,
}

/// The rows of numbers in a file. A list is one row.
pub(super) fn read(
    source: &Source,
    quantity: Quantity,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<f64>>> {
    let text = match &source.arrays[..] {
        [] => source.text.clone(),
        [only] if only.shape.len() <= 2 => {
            only.in_brackets().map_err(|it| it.at(&source.name, None, None))?
        }
        _ => {
            return Err(Error::input(format!(
                "{} needs a file with one list or matrix",
                quantity.key()
            ))
            .at(&source.name, None, None));
        }
    };
    let is_nested = text.trim_start().starts_with('[') && !text.contains(char::is_alphabetic)
        || !source.arrays.is_empty();
    let text = if is_nested { text.replace("],", "]\n").replace(['[', ']'], "") } else { text };
    let file = TextFile { name: &source.name, text: &text };
    let most_values = match quantity {
        Quantity::ModeFrequencies | Quantity::RabiRates | Quantity::ChainPositions => Some(1),
        Quantity::PlanePositions => Some(2),
        Quantity::LambDicke => None,
    };
    let mut reader = Reader {
        file,
        quantity,
        grid: Grid::read(file, quantity.key(), most_values, notes)?,
        notes,
    };
    match most_values {
        Some(1) => reader.list().map(|list| vec![list]),
        Some(_) => reader.positions(),
        None => reader.lamb_dicke(),
    }
}

fn has_word(name: &str, starts: &[&str]) -> bool {
    units::words(name).iter().any(|word| {
        starts.iter().any(|&start| word == start || (start.len() > 2 && word.starts_with(start)))
    })
}

fn transposed(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    (0..width)
        .map(|column| rows.iter().filter_map(|row| row.get(column).copied()).collect())
        .collect()
}

impl Reader<'_> {
    fn error(&self, what: String) -> Error {
        self.file.error(self.grid.line, format!("{} {what}", self.quantity.key()))
    }

    fn note(&mut self, what: &str) {
        let note = format!("{}: in {}, {what}", self.quantity.key(), self.file.name);
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// The unit that the first of a column's name, its row's label and the titles names, if any does.
    fn stated_unit(&self, names: [Option<&String>; 2]) -> Result<Option<Unit>> {
        let dimension = self.quantity.marks().0;
        // A lone `m` or `s` is more often an index or part of a word than a unit of another quantity.
        let counts = |unit: &Unit| {
            unit.dimension == dimension || (unit.name.len() > 1 && dimension != Dimension::Ratio)
        };
        let mut named = Vec::from_iter(
            names.into_iter().flatten().flat_map(|it| units::named_in(it, false)).filter(counts),
        );
        if named.is_empty() {
            named.extend(
                self.grid
                    .titles
                    .iter()
                    .flat_map(|it| units::named_in(it, true))
                    .filter(|it| it.dimension == dimension),
            );
        }
        named.dedup();
        match named[..] {
            [a, b, ..] => Err(self
                .error(format!("may be in {} or in {}", a.name, b.name))
                .with_help("name one unit in the header")),
            _ => Ok(named.pop()),
        }
    }

    /// The rows of these columns in the target's unit. `None` stands for all columns.
    fn values(&mut self, columns: Option<&[usize]>) -> Result<Vec<Vec<f64>>> {
        let (rows, mut used) = (std::mem::take(&mut self.grid.rows), Vec::new());
        let mut value = |row: usize, column: usize, cell: Option<&Cell>| {
            let (value, own) = cell.cloned().unwrap_or_else(|| {
                Err(self.error(format!("has no value in row {}, column {}", row + 1, column + 1)))
            })?;
            let label = self.grid.labels.as_ref().map(|it| &it.1[row]);
            let Some(unit) = own.map_or_else(
                || self.stated_unit([self.grid.names.get(column), label]),
                |it| Ok(Some(it)),
            )?
            else {
                return Ok(value);
            };
            if unit.dimension != self.quantity.marks().0 {
                return Err(self.error(format!("cannot be in {}", unit.name)).with_help(
                    "give frequencies in Hz, positions in metres, and η as a pure number",
                ));
            }
            used.extend((unit.size != 1.0 && !used.contains(&unit.name)).then_some(unit.name));
            // 96.5 kHz is exactly 96500 Hz if it is rounded to the digits that a float holds.
            Ok(format!("{:.14e}", value * unit.size)
                .parse()
                .ok()
                .filter(|_| unit.size != 1.0)
                .unwrap_or(value))
        };
        let row = |(index, row): (usize, &Vec<Cell>)| match columns {
            Some(columns) => {
                columns.iter().map(|&column| value(index, column, row.get(column))).collect()
            }
            None => row
                .iter()
                .enumerate()
                .map(|(column, cell)| value(index, column, Some(cell)))
                .collect(),
        };
        let values = rows.iter().enumerate().map(row).collect::<Result<_>>()?;
        used.into_iter()
            .for_each(|name| self.note(&format!("the values are converted from {name}")));
        let unread = columns.map(|used| {
            self.grid
                .names
                .iter()
                .enumerate()
                .filter(|it| !used.contains(&it.0))
                .map(|it| it.1.as_str())
        });
        if let Some(unread) = unread.map(excerpt_list).filter(|it| !it.is_empty()) {
            self.note(&format!("the columns {unread} are not read"));
        }
        Ok(values)
    }

    /// Sorts the values by the numbers in their names, if each name has one.
    fn sorted<T: Clone>(&mut self, values: Vec<T>, names: &[String]) -> Result<Vec<T>> {
        let numbers = Vec::from_iter(names.iter().map(|name| {
            Vec::from_iter(units::words(name).iter().filter_map(|it| it.parse::<usize>().ok()))
        }));
        // A name may hold other numbers too, such as the 2 of ω/2π.
        let varying = (0..numbers.iter().map(Vec::len).min().unwrap_or(0))
            .find(|&at| numbers.iter().any(|it| it[at] != numbers[0][at]));
        let Some(at) = varying.filter(|_| names.len() == values.len()) else { return Ok(values) };
        let numbers = Vec::from_iter(numbers.iter().map(|it| it[at]));
        let Some(places) = order(&numbers) else {
            if numbers.is_sorted_by(|a, b| a < b) {
                self.note(&format!("{} and those after it are taken in their order, though their numbers have gaps", excerpt(&names[0])));
                return Ok(values);
            }
            return Err(self.error(format!(
                "is in no clear order: {} do not number the ions or modes from 0 or 1, each once",
                excerpt_list(names.iter().map(String::as_str))
            )));
        };
        if !places.is_sorted() {
            self.note("the values are put in the order of the numbers in their names");
        }
        Ok(places.into_iter().map(|place| values[place].clone()).collect())
    }

    fn by_rows<T: Clone>(&mut self, rows: Vec<T>) -> Result<Vec<T>> {
        let labels = self.grid.labels.clone().unwrap_or_default().1;
        self.sorted(rows, &labels)
    }

    /// The columns whose names start with one of these words, and are not those of an uncertainty.
    fn columns_named(&self, starts: &[&str]) -> Vec<usize> {
        let fits = |name: &str| {
            has_word(name, starts) && !has_word(name, &["err", "sigma", "std", "unc", "σ"])
        };
        (0..self.grid.names.len()).filter(|&it| fits(&self.grid.names[it])).collect()
    }

    fn list(&mut self) -> Result<Vec<f64>> {
        let is_column = self.grid.rows.iter().all(|row| row.len() == 1);
        let column = match self.columns_named(self.quantity.marks().1)[..] {
            _ if is_column => 0,
            [only]
                if self.grid.rows.len() > 1
                    || self.grid.labels.is_some() && self.grid.names.len() > 1 =>
            {
                only
            }
            _ if self.grid.rows.len() == 1 => {
                let (row, names) = (self.values(None)?.concat(), self.grid.names.clone());
                return self.sorted(row, &names);
            }
            _ => {
                self.values(None)?;
                let help = format!(
                    "if it is one column with decimal commas, put a name above it; among several columns, start its name with `{}`",
                    self.quantity.marks().1[0]
                );
                return Err(self
                    .error("needs one row or one column of numbers".into())
                    .with_help(help));
            }
        };
        let values = self.values(Some(&[column]))?.concat();
        self.by_rows(values)
    }

    fn positions(&mut self) -> Result<Vec<Vec<f64>>> {
        let columns = [self.columns_named(&["x"]), self.columns_named(&["y"])];
        let rows = self
            .values(columns.iter().all(|it| it.len() == 1).then(|| columns.concat()).as_deref())?;
        self.by_rows(rows)
    }

    fn lamb_dicke(&mut self) -> Result<Vec<Vec<f64>>> {
        const ION_WORDS: [&str; 3] = ["ion", "qubit", "q"];
        let (title, labels) = self.grid.labels.clone().unwrap_or_default();
        let names = self.grid.names.clone();
        let all_say = |names: &[String], words: &[&str]| {
            !names.is_empty() && names.iter().all(|it| has_word(it, words))
        };
        let rows_are_modes = all_say(&labels, &["mode"])
            || (has_word(&title, &["mode"]) && !has_word(&title, &ION_WORDS));
        if names.len() == 2
            && self.columns_named(self.quantity.marks().1) == [1]
            && has_word(&names[0], if rows_are_modes { &ION_WORDS } else { &["mode"] })
            && !labels.is_empty()
        {
            return self
                .row_for_each_entry(&labels)
                .map(|rows| if rows_are_modes { transposed(&rows) } else { rows });
        }
        let rows = self.values(None)?;
        let rows = rows.into_iter().map(|row| self.sorted(row, &names)).collect::<Result<_>>()?;
        let rows = self.by_rows(rows)?;
        if (rows_are_modes || all_say(&names, &ION_WORDS))
            && !all_say(&names, &["mode"])
            && rows.iter().all(|it| it.len() == rows[0].len())
        {
            self.note("the columns are read as the ions, and the rows as the modes");
            return Ok(transposed(&rows));
        }
        Ok(rows)
    }

    /// A matrix from rows of an ion, a mode and their η.
    fn row_for_each_entry(&mut self, labels: &[String]) -> Result<Vec<Vec<f64>>> {
        let mut entries = Vec::from_iter(labels.iter().zip(self.values(Some(&[0, 1]))?));
        entries.order_by(|a, b| a.0.cmp(b.0));
        let (mut rows, mut names) = (Vec::new(), Vec::new());
        for group in entries.chunk_by(|a, b| a.0 == b.0) {
            let Some(places) = order(&Vec::from_iter(group.iter().map(|it| it.1[0] as usize)))
            else {
                return Err(
                    self.error(format!("does not have each entry of {} once", excerpt(group[0].0)))
                );
            };
            rows.push(places.into_iter().map(|place| group[place].1[1]).collect());
            names.push(group[0].0.clone());
        }
        self.sorted(rows, &names)
    }
}
