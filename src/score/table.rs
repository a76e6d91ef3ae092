//! Counts in a table: a row for each outcome or each shot, with a bit string or a column for each ion.

use std::borrow::Cow;
use std::collections::HashMap;

use super::bits::{self, BitOrder, looks_like_outcome, parse_count};
use super::columns::{BITS_NAMES, COUNT_NAMES, Outcome, Sample, as_bit, counts_up};
use super::counts::Counts;
use super::histogram;
use super::options::CountsOptions;
use super::settings::{Filter, Spare};
use super::statements::{Statements, are_percentages, speaks_of_percent};
use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{BLANKS, Content, Row, Table, number, plain_name, rows};

/// How many rows are sampled to work out the meaning of the columns.
const SAMPLE_ROWS: usize = 4096;

/// Whether the row has a bit, a spin or a photon number for each ion, side by side. Cells that count up from 0 or 1 are
/// none, since they may be the names of the ions' columns.
fn has_value_for_each_ion(row: &Row, ions: usize) -> bool {
    let is_value = |cell: &Cow<str>| as_bit(cell).is_some() || number::lenient(cell).is_some();
    let may_be_names = |cells: &[Cow<str>]| {
        cells == ["0", "1"]
            || cells == ["1", "0"]
            || (cells.len() == ions
                && counts_up(cells.iter().map(|it| &**it))
                && as_bit(&cells[0]).is_some())
    };
    row.cells
        .split(|cell| !is_value(cell))
        .any(|cells| cells.len() >= ions.max(2) && !may_be_names(cells))
}

/// Whether a row is a title, or names the columns.
fn is_heading(row: &Row, ions: usize) -> bool {
    let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && as_bit(cell).is_none();
    let is_outcome = |cell: &str| looks_like_outcome(cell) && cell.len() > 1;
    let filled = row.cells().filter(|cell| !cell.is_empty());
    let numbers_the_ions =
        row.width() >= ions.max(3) && filled.clone().count() == ions && counts_up(filled);
    let from_pandas =
        row.cell(0).is_empty() && row.cells().skip(1).all(|cell| cell == "0" || is_word(cell));
    let names_outcomes = row.cells().any(|cell| BITS_NAMES.contains(&plain_name(cell).as_str()));
    let has_outcome =
        !names_outcomes && (row.cells().any(is_outcome) || has_value_for_each_ion(row, ions));
    from_pandas || numbers_the_ions || (row.cells().any(is_word) && !has_outcome)
}

/// The rows of a table above its data.
struct Top<'a> {
    /// How many there are, without the comments.
    rows: usize,
    header: Option<Row<'a>>,
    width: usize,
    /// The line of the header, or else of the first data.
    line: usize,
}

/// Finds the header, and notes the titles. There is no top if there are no data.
fn find_top<'a>(table: &Table<'a>, counts: &mut Counts) -> Result<Option<Top<'a>>> {
    let head: Vec<Row> = table.rows_from(0).take(SAMPLE_ROWS).collect::<Result<_>>()?;
    let rows = head.iter().take_while(|row| is_heading(row, counts.ions)).count();
    let Some(first) = head.get(rows) else { return Ok(None) };
    let known_names = [&BITS_NAMES[..], &COUNT_NAMES, &["ion0", "ion1"]].concat();
    let is_known = |cell: &str| known_names.contains(&plain_name(cell).as_str());
    let written = head[..rows].last().filter(|row| {
        let is_wider = row.width() > first.width() && table.delimiter != BLANKS;
        row.width() == first.width() || (is_wider && row.cells().any(is_known))
    });
    // `numpy.savetxt` writes the header as a comment.
    let commented = || {
        let row = table.split(rows::leading_comments(table.file.text).last()?.trim())?;
        (row.width() == first.width() && row.cells().any(is_known))
            .then_some(Row { line: first.line - 1, ..row })
    };
    let titles = &head[..rows - usize::from(written.is_some())];
    counts.notes.extend(
        titles.iter().map(|it| format!("line {} is skipped as a title: {}", it.line, it.text())),
    );
    if let Some(row) = written.filter(|row| !row.cells().any(is_known)) {
        counts.note(&format!("line {} is read as a header: {}", row.line, row.text()));
    }
    let header = written.cloned().or_else(commented);
    let (width, line) =
        header.as_ref().map_or((first.width(), first.line), |it| (it.width(), it.line));
    Ok(Some(Top { rows, header, width, line }))
}

/// Reads the comments, and the lines down to the header. A comment that looks like a row gets a note.
fn read_statements(
    table: &Table,
    top: &Top,
    counts: &mut Counts,
    options: &CountsOptions,
) -> Result<Statements> {
    let (mut statements, mut skipped) = (Statements::default(), Vec::new());
    for (text, line) in table.file.text.lines().zip(1..) {
        let comment = rows::comment(text).filter(|_| text.trim_start().starts_with('#'));
        let is_header = line == top.line && top.header.is_some();
        if comment.is_some() || line < top.line || is_header {
            // A header speaks for itself of percentages.
            let said = if is_header {
                text.to_lowercase().replace('%', "").replace("percent", "")
            } else {
                comment.unwrap_or(text).to_owned()
            };
            statements.read(&said, counts, options).map_err(|error| table.file.at(line, error))?;
        }
        let row = comment.and_then(|it| table.split(it.trim())).filter(|_| !is_header);
        skipped.extend(
            row.filter(|row| {
                row.width() == top.width
                    && !is_heading(row, counts.ions)
                    && row.source.contains(['0', '1'])
            })
            .map(|_| line),
        );
    }
    if let Some(first) = skipped.first() {
        counts.note(&format!(
            "comments that look like rows are skipped: {}, the first on line {first}",
            skipped.len()
        ));
    }
    Ok(statements)
}

/// The counts of all outcomes, if the table is one row or one column of them, with or without an index.
fn as_histogram(
    table: &Table,
    top: &Top,
    counts: &Counts,
    options: &CountsOptions,
) -> Result<Option<Vec<String>>> {
    let (ions, rows) = (counts.ions, || table.rows_from(top.rows).map_while(Result::ok));
    if options.threshold.is_some()
        || !options.conditions.is_empty()
        || ions >= 32
        || (top.width > 2 && !histogram::has_length(top.width, ions))
    {
        return Ok(None);
    }
    let rows = Vec::from_iter(rows().take((1 << ions) + 1));
    let has_index = top.width == 2
        && ions > 1
        && rows.iter().zip(0..).all(|(row, index)| row.cell(0).parse() == Ok(index));
    let cells = match &rows[..] {
        [only] if ions > 1 => Vec::from_iter(only.cells()),
        _ if (top.width == 1 || has_index) && rows.iter().all(|it| it.width() == top.width) => {
            rows.iter().map(|row| row.cell(top.width - 1)).collect()
        }
        _ => return Ok(None),
    };
    let name = top.header.as_ref().map_or("", |it| it.cell(top.width - 1));
    let is_named = COUNT_NAMES.contains(&plain_name(name).as_str())
        || options.bit_order.is_some_and(|it| it != BitOrder::IonQ);
    if BITS_NAMES.contains(&plain_name(name).as_str())
        || !histogram::recognises(&cells, counts, is_named)?
    {
        return Ok(None);
    }
    if speaks_of_percent(name) {
        Err(are_percentages())
    } else {
        Ok(Some(cells.into_iter().map(str::to_owned).collect()))
    }
}

pub(super) fn read(
    counts: &mut Counts,
    file: TextFile,
    labels: &[String],
    options: &CountsOptions,
) -> Result<()> {
    let table = Table::open(file, Content::BitStrings, None)?;
    let Some(top) = find_top(&table, counts)? else { return Ok(()) };
    let statements = read_statements(&table, &top, counts, options)?;
    let is_tallied = match as_histogram(&table, &top, counts, options)? {
        Some(cells) => {
            histogram::add_cells(counts, &Vec::from_iter(cells.iter().map(String::as_str)))
                .map(|()| true)?
        }
        None => read_rows(counts, &table, &top, labels, options)?,
    };
    statements.check(counts, is_tallied)
}

/// Returns whether the rows have counts.
fn read_rows(
    counts: &mut Counts,
    table: &Table,
    top: &Top,
    labels: &[String],
    options: &CountsOptions,
) -> Result<bool> {
    let (file, header, width, spaced) =
        (table.file, top.header.as_ref(), top.width, table.delimiter == BLANKS);
    let written =
        Vec::from_iter((0..width).map(|column| {
            header.map_or((column + 1).to_string(), |it| it.cell(column).to_owned())
        }));
    let written_names = Vec::from_iter(written.iter().map(String::as_str));
    let filter = Filter::new(&options.conditions, &written_names)
        .map_err(|error| file.at(top.line, error))?;
    // Under a header, the last cells of a row may be empty.
    let least_width = if header.is_some() && !spaced { width } else { 0 };
    let data = || {
        let rows = table
            .rows_from(top.rows)
            .filter(|row| row.as_ref().map_or(true, |row| filter.keeps(|column| row.cell(column))));
        rows.map(|row| {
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
    let rows: Vec<Row> = data().take(SAMPLE_ROWS).collect::<Result<_>>()?;
    if rows.is_empty() {
        return Err(filter.found_none(&written_names, |column| {
            table.rows_from(top.rows).flatten().map(|row| row.cell(column).to_owned()).collect()
        }));
    }
    let sample = Sample {
        names,
        written: written.clone(),
        chosen: filter.columns(),
        by_label,
        rows,
        width,
        threshold: options.threshold,
    };
    let is_decimal = |column| bits::are_decimal(sample.column(column));
    if counts.order == BitOrder::Qiskit && sample.named(&BITS_NAMES).into_iter().any(is_decimal) {
        counts.fix_order(BitOrder::IonQ, "decimal numbers, with ion 0 in the lowest bit");
    }
    let outcome = sample.find_outcome(counts, spaced).map_err(|error| file.at(top.line, error))?;
    if let Outcome::Spins(_) = outcome {
        counts.note("the spin +1 is read as the bit 0, and −1 as 1");
    }
    let count = sample.find_count(&outcome, counts).map_err(|error| file.at(top.line, error))?;
    let is_spare = |column: &usize| {
        !outcome.columns().contains(column)
            && Some(*column) != count
            && !sample.chosen.contains(column)
    };
    let mut spares = Vec::from_iter((0..width).filter(is_spare).map(Spare::new));
    for row in data() {
        let row: Row = row?;
        if row.width() != width {
            return Err(
                file.error(row.line, format!("this row has {} cells, not {width}", row.width()))
            );
        }
        let shots = count.map_or(Ok(1), |column| parse_count(row.cell(column)));
        let added = shots.and_then(|shots| {
            let bits = outcome.in_row(&row)?;
            spares.iter_mut().for_each(|it| it.observe(row.cell(it.column), &bits));
            counts.add(&bits, shots)
        });
        added.map_err(|error| file.at(row.line, error))?;
    }
    spares.iter().try_for_each(|it| it.check(&written[it.column], count.is_some()))?;
    if !spares.is_empty() {
        let shown = |it: &Spare| {
            if header.is_some() && !written[it.column].is_empty() {
                excerpt(&written[it.column])
            } else {
                format!("column {}", it.column + 1)
            }
        };
        let more = if spares.len() > 8 { ", …" } else { "" };
        let reading = if count.is_some() { "" } else { "each row is read as one shot; " };
        counts.note(&format!(
            "{reading}columns that are not read: {}{more}",
            Vec::from_iter(spares.iter().take(8).map(shown)).join(", ")
        ));
    }
    Ok(count.is_some())
}
