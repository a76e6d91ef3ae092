//! Edge lists, with any delimiter, and networkx's form with a dictionary on each row.

pub(super) mod columns;
mod dictionary;
mod size_line;

use std::borrow::Cow;
use std::collections::HashSet;

use super::attributes::Attributes;
use super::reader::Reader;
use crate::graph::labels;
use crate::support::error::{Error, Result};
use crate::support::table::{BLANKS, Row, Table, number, rows};
use columns::{Columns, SAY_HEADER};

/// Whether every row is `i j value`, as in dimod's coordinate list.
pub(super) fn is_coordinates(table: &Table) -> bool {
    let has_indices = |row: &Row| row.cells().take(2).all(|cell| cell.parse::<usize>().is_ok());
    table.head.iter().all(|row| row.width() == 3 && has_indices(row))
}

pub(super) fn read(reader: &mut Reader, table: &Table) -> Result<()> {
    let file = table.file;
    let columns = columns::find(reader, table)?;
    let is_lone = |row: &Row| row.width() == 1 && row.dictionary.is_none();
    let sample = &table.head[columns.first..];
    let is_count = |row: &&Row| is_lone(row) && number::whole(row.cell(0)).is_some();
    let counts = sample.iter().take_while(is_count).count();
    // One or two rows of a single number at the top are counts. If there are more, or others
    // further down, they all declare nodes.
    let are_counts = counts <= 2 && counts < sample.len() && !sample[counts..].iter().any(is_lone);
    let (counts, sample) = sample.split_at(if are_counts { counts } else { 0 });
    refuse_brackets(&sample[0]).map_err(|error| file.at(sample[0].line, error))?;
    let ends = sample.iter().flat_map(|row| columns.ends.map(|column| row.cell(column)));
    let numbered = ends.filter(|cell| !cell.is_empty()).all(|cell| number::whole(cell).is_some());
    let with_dictionaries = sample.iter().any(|row| row.dictionary.is_some());
    let (mut attributes, mut with_values, mut lone) =
        (Attributes::default(), Vec::new(), Vec::new());
    // The number of edges, and of those that touch a node of the first edge, which has the nodes 0
    // and 1.
    let (mut rows, mut rows_on_first_nodes) = (0, 0);
    for row in table.rows_from(columns.first + counts.len()) {
        let row = row?;
        let mut node =
            |column| node(reader, row.cell(column), numbered).map_err(|e| file.at(row.line, e));
        if is_lone_node(&row, table, &columns, numbered) {
            node(0)?;
            lone.push(row.line);
            continue;
        }
        check_shape(&row, &columns, with_dictionaries).map_err(|error| file.at(row.line, error))?;
        let (u, v) = (node(columns.ends[0])?, node(columns.ends[1])?);
        (rows, rows_on_first_nodes) = (rows + 1, rows_on_first_nodes + usize::from(u.min(v) < 2));
        if let Some(dictionary) = row.dictionary {
            let stored = dictionary::store(dictionary, &mut attributes, with_values.len());
            stored.map_err(|error| file.at(row.line, error))?;
            with_values.push((u, v, row.line));
        } else {
            let weight = columns.weight.map(|column| reader.weight(row.cell(column), row.line));
            reader.join((u, v, weight.unwrap_or(Ok(1.0))?), row.line)?;
        }
    }
    reader.check_decimal_marks()?;
    if with_dictionaries {
        attributes.join_all(reader, &with_values)?;
    }
    if let Some(first) = lone.first() {
        let count = lone.len();
        reader.note(format!("rows of one cell are read as nodes: {count}, first on line {first}"));
    }
    let is_first_isolated = rows_on_first_nodes == 1 && reader.graph.labels().len() < 2 * rows;
    if columns.header.is_none() && counts.is_empty() && lone.is_empty() && is_guessed(reader) {
        size_line::check_first_edge(reader, &sample[0], rows, rows_on_first_nodes == 1)?;
    }
    if is_first_isolated && !numbered && columns.header.is_none() && columns.width == 2 {
        check_unnamed_header(reader, table, &sample[0])?;
    }
    note_commented_edge(reader, table, &columns);
    size_line::read_counts(reader, counts, rows)?;
    if columns.header.as_ref().is_some_and(columns::names_both_ends) {
        reader.note_mistyped_labels();
        return Ok(());
    } else if columns.weight.is_none() && !with_dictionaries && is_guessed(reader) {
        refuse_joined_pairs(sample, &columns).map_err(|error| file.at(sample[0].line, error))?;
        let [numbers, words] = [true, false].map(|wanted| {
            columns.ends.iter().any(|&end| sample.iter().all(|row| row.is_number(end) == wanted))
        });
        if numbers && words {
            reader.note("the numbers are read as nodes, not weights: each row joins a word to one");
        }
    }
    reader.check_labels()
}

/// Whether neither the user nor the file has said that the rows are edges.
fn is_guessed(reader: &Reader) -> bool {
    let options = reader.options;
    options.format.is_none()
        && options.header.is_none()
        && options.columns.is_empty()
        && reader.graph.declared.is_none()
}

/// Refuses rows such as `a-b 2`, which would otherwise be read as an edge from `a-b` to `2`.
fn refuse_joined_pairs(sample: &[Row], columns: &Columns) -> Result<()> {
    let is_pair = |cell: &str| {
        let parts =
            cell.split(|letter: char| !letter.is_alphanumeric()).filter(|part| !part.is_empty());
        parts.count() == 2 && number::lenient(cell).is_none()
    };
    let [a, b] = columns.ends;
    let mut cells = HashSet::new();
    for (pair, weight) in [(a, b), (b, a)] {
        let fits = |row: &Row| is_pair(row.cell(pair)) && row.is_number(weight);
        if sample.iter().all(|row| fits(row) && cells.insert(row.cell(pair))) {
            let row = sample[0].text();
            let message =
                format!("{row} may be a pair, with both nodes in one cell, and its weight");
            return Err(Error::input(message).with_help("if so, give option `input_format=pairs`; if the cells are two nodes, option `input_format=edgelist`"));
        }
    }
    Ok(())
}

/// The node that a cell names. Cells that differ only in Unicode form are one node, and in a graph
/// with numbered nodes so are `1` and `1.0`.
fn node(reader: &mut Reader, cell: &str, numbered: bool) -> Result<usize> {
    if let Some(node) = reader.graph.find(cell) {
        return Ok(node);
    }
    let label: Cow<str> = match number::whole(cell) {
        _ if cell.trim().is_empty() => return Err(Error::input("a node's label is missing")),
        Some(number) if numbered && cell.contains('.') => number.to_string().into(),
        _ => labels::normalized(cell),
    };
    reader.graph.node(&label)
}

/// Whether the row is a single word that declares a node. An unfinished last line is not, since the
/// file may be cut short.
fn is_lone_node(row: &Row, table: &Table, columns: &Columns, numbered: bool) -> bool {
    let cell = row.cell(0);
    row.width() == 1
        && row.dictionary.is_none()
        && columns.ends[0] == 0
        && !cell.contains([' ', '\t', ',', ';', '|'])
        && cell.contains(char::is_alphanumeric)
        && (!numbered || number::whole(cell).is_some())
        && !table.file.text.rsplit('\n').next().is_some_and(|last| last.trim().starts_with(cell))
}

fn check_shape(row: &Row, columns: &Columns, with_dictionaries: bool) -> Result<()> {
    let needed = 1 + columns.ends[0].max(columns.ends[1]).max(columns.weight.unwrap_or(0));
    let (found, width) = (row.width(), columns.width);
    if !(needed..=width).contains(&found) {
        let error = Error::input(format!("expected {width} cells, not {found}: {}", row.text()));
        Err(error.with_help(match found > width {
            true => "put quotes round a label or number that holds the delimiter",
            false => "a node or the weight is missing, or the file is cut short",
        }))
    } else if row.dictionary.is_some() != with_dictionaries || (with_dictionaries && width > 2) {
        Err(Error::input("either every row is two nodes and a dictionary, or none is"))
    } else if columns.header.as_ref().is_some_and(|h| h.cells == row.cells && !row.is_number(0)) {
        Err(Error::input("the header is repeated"))
    } else {
        Ok(())
    }
}

/// Refuses a row such as `(1, 2)`, which would otherwise be read as an edge from `(1` to `2)`.
fn refuse_brackets(row: &Row) -> Result<()> {
    let first = row.cell(0);
    let last = row.cell(row.width() - 1);
    if first.starts_with(['(', '[']) && !first.contains([')', ']']) && last.ends_with([')', ']']) {
        let error = Error::input(format!("the row {} is in brackets", row.text()));
        return Err(error.with_help("write each edge as `u v weight`, with no brackets"));
    }
    Ok(())
}

/// Gives a note or an error for a first row of two words that occur nowhere else, since it may be a
/// header.
fn check_unnamed_header(reader: &mut Reader, table: &Table, row: &Row) -> Result<()> {
    let words = row.cells.iter().all(|cell| cell.chars().count() > 1);
    if !words || reader.options.header.is_some() || row.dictionary.is_some() {
        return Ok(());
    }
    let (line, text) = (row.line, row.text());
    if table.delimiter == BLANKS {
        reader.note(format!(
            "line {line} is read as an edge, not a header: {text}; see option `header`"
        ));
        return Ok(());
    }
    Err(table.file.error(line, format!("{text} may be a header or an edge")).with_help(SAY_HEADER))
}

/// Notes a comment that looks like an edge, since a label that starts with `#` turns its row into a
/// comment.
fn note_commented_edge(reader: &mut Reader, table: &Table, columns: &Columns) {
    let is_edge = |line| {
        let text = rows::comment(line).filter(|text| !text.starts_with(char::is_whitespace));
        text.and_then(|text| table.split(text)).is_some_and(|row| {
            let known = |j| reader.graph.find(row.cell(j)).is_some();
            row.width() == columns.width
                && columns.weight.map_or(known(columns.ends[1]), |column| row.is_number(column))
        })
    };
    if let Some(index) = table.file.text.lines().position(is_edge) {
        let line = index + 1;
        reader.note(format!(
            "line {line} is skipped as a comment; if it is an edge, quote its label"
        ));
    }
}
