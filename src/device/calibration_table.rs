//! The numbers in a calibration's CSV file.

use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{Content, Row, Table, is_index};

const FORM: &str = "the file holds numbers with one decimal mark, and at most a first row of names";

/// The numbers in one row or one column. `key` names them in errors.
pub(super) fn list(file: TextFile, key: &str) -> Result<Vec<f64>> {
    let mut table = Table::open(file, Content::Numbers, None)?;
    // A single column has no delimiter, so its decimal commas look like one. Only a header of one
    // cell tells them from two columns, and even then the first may be an index.
    if let [header, rows @ ..] = &table.head[..]
        && table.delimiter == ','
        && (is_header(header) && header.width() == 1)
        && (rows.len() > 1 && !is_index(rows.iter().map(|row| row.cell(0))))
    {
        table = Table::open(file, Content::Numbers, Some('\t'))?;
    }
    let rows = numbers(&table, key)?;
    if rows.len() == 1 || rows.iter().all(|row| row.len() == 1) {
        return Ok(rows.concat());
    }
    let error = file.error(0, format!("{key} needs one row or one column of numbers"));
    Err(error.with_help("if it is one column with decimal commas, put a name above it"))
}

/// The rows of numbers. `key` names them in errors.
pub(super) fn matrix(file: TextFile, key: &str) -> Result<Vec<Vec<f64>>> {
    numbers(&Table::open(file, Content::Numbers, None)?, key)
}

fn is_header(row: &Row) -> bool {
    (0..row.width()).all(|j| row.cell(j).starts_with(char::is_alphabetic) && !row.is_number(j))
}

fn numbers(table: &Table, key: &str) -> Result<Vec<Vec<f64>>> {
    let (file, header) = (table.file, table.head.first().filter(|row| is_header(row)));
    let (mut reader, mut rows) = (table.number_reader(None), Vec::new());
    for row in table.rows_from(usize::from(header.is_some())) {
        let mut row = row?;
        // A row that was typed or pasted in may have another delimiter than the rest.
        if !(0..row.width()).all(|j| row.is_number(j)) {
            let alone = TextFile { text: row.source.trim(), ..file };
            let alone = Table::open(alone, Content::Numbers, None)?.head.pop();
            let are_numbers = |row: &Row| row.cells().all(|cell| cell.parse::<f64>().is_ok());
            row.cells = alone.filter(are_numbers).map_or(row.cells, |alone| alone.cells);
        }
        // Empty cells at the end of a row are missing values if the header names them.
        let has_empty_end = row.source.ends_with([',', ';']);
        let named = header.filter(|_| has_empty_end).map_or(0, Row::width);
        let value = |cell: &str| {
            let message = || format!("{key} holds {}, which is not a number", excerpt(cell));
            let value = reader.read(cell, row.line).filter(|value| value.is_finite());
            value.ok_or_else(|| file.error(row.line, message()).with_help(FORM))
        };
        let cells = (0..row.width().max(named)).map(|column| row.cell(column));
        rows.push(cells.map(value).collect::<Result<_>>()?);
    }
    let help = "write every number with a decimal point and no thousands separator";
    reader.check_marks(file, "number").map_err(|error| error.with_help(help))?;
    Ok(rows)
}
