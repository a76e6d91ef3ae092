//! The parts of a calibration table: its titles, its header, the labels of its rows, and its numbers.

use super::units::{self, Unit};
use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt};
use crate::support::sorting::Sorting;
use crate::support::table::{BLANKS, Content, Row, Table, is_index, number, rows, usual_width};

const FORM: &str =
    "the file holds numbers with one decimal mark, under any titles and a row of names";
/// Names of a first column that numbers the rows.
const INDEX_NAMES: [&str; 10] =
    ["ion", "ions", "mode", "modes", "qubit", "index", "idx", "number", "no", "id"];

pub(super) struct Grid {
    /// The comments and titles above the header.
    pub titles: Vec<String>,
    /// The name of each column of numbers. There are none without a header.
    pub names: Vec<String>,
    /// The name of the column of labels, and the label of each row.
    pub labels: Option<(String, Vec<String>)>,
    pub rows: Vec<Vec<Cell>>,
    /// The line of the header, or 0.
    pub line: usize,
}

/// A number, with the unit that is written after it. It is an error only if it is needed.
pub(super) type Cell = Result<(f64, Option<Unit>)>;

/// The number in a cell such as `96.5 kHz`, and its unit.
fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    let number = cell.trim_end_matches(|it: char| !it.is_ascii_digit() && it != '.');
    match units::named_in(&cell[number.len()..], false)[..] {
        [unit] if !number.is_empty() => (number, Some(unit)),
        _ => (cell, None),
    }
}

fn is_value(cell: &str) -> bool {
    number::lenient(split_unit(cell).0).is_some()
}

/// The place of each of the numbers 0, 1, 2, … or 1, 2, 3, … among `numbers`, unless they are any others.
pub(super) fn order(numbers: &[usize]) -> Option<Vec<usize>> {
    let mut places = Vec::from_iter(0..numbers.len());
    places.order_by_key(|&place| numbers[place]);
    let first = numbers[*places.first()?];
    (first <= 1 && places.iter().zip(first..).all(|(&place, next)| numbers[place] == next))
        .then_some(places)
}

/// Whether the cells number the ions or modes from 0 or 1, in any order.
fn are_numbers_of_places<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<usize>> = cells.map(number::whole).collect();
    numbers.is_some_and(|it| order(&it).is_some())
}

fn open<'a>(file: TextFile<'a>, is_list: bool) -> Result<Table<'a>> {
    let table = Table::open(file, Content::Numbers, None)?;
    // A single column has no delimiter, so its decimal commas look like one. Only a header of one cell tells them from two
    // columns, and even then the first may be an index.
    let first = table.head.iter().position(|row| row.cells().all(is_value)).unwrap_or(0);
    let (top, rows) = table.head.split_at(first);
    let has_one_name = top.last().is_some_and(|it| it.width() == 1)
        && rows.len() > 1
        && !is_index(rows.iter().map(|row| row.cell(0)));
    let has_units = table.head.last().is_some_and(|row| {
        row.cells().any(|it| !is_value(it) && !units::named_in(it, false).is_empty())
            && row.is_number(0)
    });
    let is_one_column = match table.delimiter {
        ',' => has_one_name && rows.iter().all(|row| row.width() <= 2),
        BLANKS => has_units && usual_width(&table.head) == 2,
        _ => false,
    };
    if is_list && is_one_column {
        Table::open(file, Content::Numbers, Some('\t'))
    } else {
        Ok(table)
    }
}

impl Grid {
    /// `most_values` is how many numbers a row needs at most, if that is known. `key` names the numbers in errors.
    pub fn read(
        file: TextFile,
        key: &str,
        most_values: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let table = open(file, most_values == Some(1))?;
        let mut rows: Vec<Row> = table.rows_from(0).collect::<Result<_>>()?;
        for row in rows.iter_mut().filter(|row| !row.cells().all(is_value)) {
            // A row that was typed or pasted in may have another delimiter than the rest.
            let alone =
                Table::open(TextFile { text: row.source.trim(), ..file }, Content::Numbers, None)?
                    .head
                    .pop();
            if let Some(alone) =
                alone.filter(|it| it.cells().all(|cell| cell.parse::<f64>().is_ok()))
            {
                row.cells = alone.cells;
            }
        }
        let has_labels = rows.last().is_some_and(|row| {
            row.width() > 1
                && !is_value(row.cell(0))
                && row.cell(0).starts_with(char::is_alphabetic)
        });
        let width = rows.last().map_or(0, Row::width);
        let is_data = |row: &Row| match has_labels {
            true => row.width() == width && !is_value(row.cell(0)) && is_value(row.cell(1)),
            // A row that is mostly numbers is data with a fault, and no title.
            false => {
                is_value(row.cell(0))
                    || (row.width() == width
                        && width > 1
                        && row.cells().skip(1).all(is_value)
                        && !are_numbers_of_places(row.cells().skip(1)))
            }
        };
        let mut first = rows.iter().position(is_data).unwrap_or(rows.len().saturating_sub(1));
        // pandas names the columns 0, 1, 2 and so on.
        let numbers_columns = |row: &Row| {
            row.cells().skip_while(|it| !is_value(it)).all(|it| !it.contains('.'))
                && are_numbers_of_places(row.cells().skip_while(|it| !is_value(it)))
        };
        if rows.len() > first + 1
            && numbers_columns(&rows[first])
            && (most_values != Some(2)
                && (width > 2 || most_values.is_none() || rows[first].cells == ["0"])
                || rows[first].cell(0).is_empty())
        {
            first += 1;
        }
        let data = rows.split_off(first.min(rows.len()));
        let mut titles =
            Vec::from_iter(rows::leading_comments(file.text).map(|it| it.trim().to_owned()));
        let mut header = header(&table, &mut rows, &mut titles, data.first().map_or(0, Row::width));
        for title in rows {
            notes.push(format!(
                "{key}: line {} of {} is skipped as a title: {}",
                title.line,
                file.name,
                title.text()
            ));
            titles.push(title.source.to_owned());
        }
        let names_an_index = |name: &str| {
            name.starts_with("Unnamed")
                || units::words(name).iter().all(|it| INDEX_NAMES.contains(&it.as_str()))
        };
        // R and pandas' `to_string` leave the index column out of the header.
        let counts_rows = width > 1 && are_numbers_of_places(data.iter().map(|row| row.cell(0)));
        if let Some((_, names)) = header.as_mut().filter(|it| {
            it.1.len() + 1 == width
                && (has_labels || (counts_rows && (table.delimiter != ',' || width > 2)))
        }) {
            names.insert(0, String::new());
        }
        let is_indexed = has_labels
            || match (&header, most_values) {
                (Some((_, names)), _) if names.len() == width && names_an_index(&names[0]) => {
                    width > 1 && data.iter().all(|row| number::whole(row.cell(0)).is_some())
                }
                (Some((_, names)), _) if names.len() != width => false,
                (_, Some(1)) => {
                    counts_rows
                        && data.len() > 1
                        && (header.is_some()
                            || table.delimiter != ','
                            || data
                                .iter()
                                .any(|row| row.cell(1).contains('.') || row.cell(1).len() > 4))
                }
                (_, Some(most)) => counts_rows && width > most,
                (_, None) => counts_rows && data.len() > 1,
            };
        // With a name missing, it is not known which column each of the others names.
        if let Some((_, names)) = header.take_if(|it| it.1.len() < width) {
            titles.push(names.join(" "));
        }
        let (line, mut names) = header.unwrap_or_default();
        let labels = is_indexed.then(|| {
            (
                names.drain(..names.len().min(1)).collect(),
                data.iter().map(|row| row.cell(0).to_owned()).collect(),
            )
        });
        let mut reader = table.number_reader(None);
        let mut numbers = |row: &Row| {
            let value = |column: usize| {
                let (cell, unit) = split_unit(row.cell(column));
                let value = reader.read(cell, row.line).filter(|value| value.is_finite());
                let message = || format!("{key} holds {}, which is not a number", excerpt(cell));
                value
                    .map(|value| (value, unit))
                    .ok_or_else(|| file.error(row.line, message()).with_help(FORM))
            };
            // Empty cells at the end of a row are missing values if the header names them.
            let skipped = usize::from(is_indexed);
            let named = if row.source.ends_with([',', ';']) { skipped + names.len() } else { 0 };
            Vec::from_iter((skipped..row.width().max(named)).map(value))
        };
        let rows = data.iter().map(&mut numbers).collect();
        let help = "write every number with a decimal point and no thousands separator";
        reader.check_marks(file, "number").map_err(|error| error.with_help(help))?;
        Ok(Self { titles, names, labels, rows, line })
    }
}

/// Takes the line and the names of the header from the rows above the data, or else from the last comment.
fn header(
    table: &Table,
    above: &mut Vec<Row>,
    comments: &mut Vec<String>,
    width: usize,
) -> Option<(usize, Vec<String>)> {
    let names = |row: &Row| match width {
        1 if table.delimiter == BLANKS => vec![row.source.trim().to_owned()],
        _ => row.cells().map(str::to_owned).collect::<Vec<_>>(),
    };
    let is_unit = |cell: &str| {
        cell.is_empty()
            || units::words(cell)
                .first()
                .is_some_and(|word| !units::named_in(word, false).is_empty())
    };
    let has_names_above = above.len() > 1 && names(&above[above.len() - 2]).len() == width;
    let of_units = above.pop_if(|row| has_names_above && row.cells().all(is_unit));
    let fits = |names: &[String]| {
        names.len() >= width
            || (names.len() + 1 == width && (width > 2 || table.delimiter != BLANKS))
    };
    let Some(row) = above.pop_if(|row| fits(&names(row))) else {
        let commented = Table::open(
            TextFile { text: comments.last()?, ..table.file },
            Content::Numbers,
            Some(table.delimiter),
        )
        .ok()?;
        let names = commented
            .head
            .first()
            .map(names)
            .filter(|it| it.len() == width && width > 1 && above.is_empty())?;
        return comments.pop().map(|_| (0, names));
    };
    let unit = |column: usize| {
        of_units.as_ref().map_or(String::new(), |units| format!(" ({})", units.cell(column)))
    };
    Some((
        row.line,
        names(&row).into_iter().enumerate().map(|(column, name)| name + &unit(column)).collect(),
    ))
}
