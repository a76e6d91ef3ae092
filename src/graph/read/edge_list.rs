//! Edge lists, with any delimiter, and networkx's form with a dictionary on each row.

use std::borrow::Cow;

use super::attributes::Attributes;
use super::columns::{self, Columns, SAY_HEADER};
use super::reader::Reader;
use super::rows::{self, BLANKS, Row};
use super::table::Table;
use super::{number, size_line};
use crate::graph::labels;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// Whether every row is `i j value`, as in dimod's coordinate list.
pub(super) fn is_coordinates(table: &Table) -> bool {
    table
        .head
        .iter()
        .all(|row| row.width() == 3 && (0..2).all(|j| row.cell(j).parse::<usize>().is_ok()))
}

pub(super) fn read(reader: &mut Reader, table: &Table) -> Result<()> {
    let file = table.file;
    let columns = columns::find(reader, table)?;
    let is_lone = |row: &Row| row.width() == 1 && row.dictionary.is_none();
    let sample = &table.head[columns.first..];
    let counts = sample
        .iter()
        .take_while(|row| is_lone(row) && number::whole(row.cell(0)).is_some())
        .count();
    // More lone numbers than two, or others further down, declare nodes.
    let sized = counts <= 2 && counts < sample.len() && !sample[counts..].iter().any(is_lone);
    let (counts, sample) = sample.split_at(if sized { counts } else { 0 });
    refuse_brackets(&sample[0]).map_err(|error| file.at(sample[0].line, error))?;
    let ends = sample.iter().flat_map(|row| columns.ends.map(|column| row.cell(column)));
    let numbered = ends.filter(|cell| !cell.is_empty()).all(|cell| number::whole(cell).is_some());
    let with_dictionaries = sample.iter().any(|row| row.dictionary.is_some());
    let (mut weights, mut attributes) = (table.weights(), Attributes::default());
    let (mut described, mut lone) = (Vec::new(), Vec::new());
    // How many rows name either node of the first edge, which is the first two nodes.
    let (mut rows, mut on_first) = (0, 0);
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
        (rows, on_first) = (rows + 1, on_first + usize::from(u.min(v) < 2));
        if let Some(dictionary) = row.dictionary {
            let pairs = entries(dictionary).ok_or_else(|| {
                file.fault(row.line, format!("{} is not a dictionary", excerpt(dictionary)))
            })?;
            for (key, value) in pairs {
                match entries(value) {
                    Some(nested) => nested.iter().for_each(|(inner, value)| {
                        attributes.set(described.len(), &format!("{key}.{inner}"), value);
                    }),
                    None => attributes.set(described.len(), key, value),
                }
            }
            described.push((u, v, row.line));
        } else {
            let weight = columns.weight.map(|column| weights.read(row.cell(column), row.line));
            reader.join((u, v, weight.unwrap_or(Ok(1.0))?), row.line)?;
        }
    }
    weights.finish()?;
    if with_dictionaries {
        attributes.join_all(reader, &described)?;
    }
    if let Some(first) = lone.first() {
        let count = lone.len();
        reader.note(format!("rows of one cell are read as nodes: {count}, first on line {first}"));
    }
    let stands_apart = on_first == 1 && reader.graph.labels().len() < 2 * rows;
    if columns.header.is_none() && counts.is_empty() && lone.is_empty() && is_guessed(reader) {
        size_line::doubt_first_edge(reader, &sample[0], rows, on_first == 1)?;
    }
    if stands_apart && !numbered && columns.header.is_none() && columns.width == 2 {
        doubt_first_row(reader, table, &sample[0])?;
    }
    note_commented_edge(reader, table, &columns);
    size_line::read_lone(reader, counts, rows)?;
    if columns.header.as_ref().is_some_and(columns::names_both_ends) {
        reader.note_label_doubts();
        return Ok(());
    } else if columns.weight.is_none() && !with_dictionaries && is_guessed(reader) {
        refuse_joined_pairs(sample, &columns).map_err(|error| file.at(sample[0].line, error))?;
        let [numbers, words] = [true, false].map(|wanted| {
            columns.ends.iter().any(|&end| sample.iter().all(|row| row.is_number(end) == wanted))
        });
        if numbers && words {
            reader.note(
                "the numbers are read as nodes, not weights: each row joins a word to one".into(),
            );
        }
    }
    reader.check_labels()
}

/// Whether neither the user nor the file has said that the rows are edges.
fn is_guessed(reader: &Reader) -> bool {
    let options = reader.file.options;
    options.format.is_none()
        && options.header.is_none()
        && options.columns.is_empty()
        && !reader.graph.is_declared()
}

/// `a-b 2` would else be an edge from `a-b` to `2`.
fn refuse_joined_pairs(sample: &[Row], columns: &Columns) -> Result<()> {
    let is_pair = |cell: &str| {
        let parts =
            cell.split(|letter: char| !letter.is_alphanumeric()).filter(|part| !part.is_empty());
        parts.count() == 2 && number::loose(cell).is_none()
    };
    let [a, b] = columns.ends;
    let mut cells = std::collections::HashSet::new();
    for (pairs, weights) in [(a, b), (b, a)] {
        if sample.iter().all(|row| {
            is_pair(row.cell(pairs)) && row.is_number(weights) && cells.insert(row.cell(pairs))
        }) {
            let message = format!(
                "{} may be a pair, with both nodes in one cell, and its weight",
                sample[0].text()
            );
            return Err(Error::input(message).with_help("write each edge as `u v weight`; if the cells are two nodes, give option `input_format=edgelist`"));
        }
    }
    Ok(())
}

/// Spellings that are the same text, or in a numbered graph the same number, are one node.
fn node(reader: &mut Reader, cell: &str, numbered: bool) -> Result<usize> {
    if let Some(node) = reader.graph.find(cell) {
        return Ok(node);
    }
    let label: Cow<str> = match number::whole(cell) {
        _ if cell.trim().is_empty() => return Err(Error::input("a node's label is missing")),
        Some(number) if numbered && cell.contains('.') => number.to_string().into(),
        _ => labels::normal(cell),
    };
    reader.graph.node(&label)
}

/// A single word declares a node, unless it is what a cut has left of the last line.
fn is_lone_node(row: &Row, table: &Table, columns: &Columns, numbered: bool) -> bool {
    let cell = row.cell(0);
    row.width() == 1
        && row.dictionary.is_none()
        && columns.ends[0] == 0
        && !cell.contains([' ', '\t', ',', ';', '|'])
        && cell.contains(char::is_alphanumeric)
        && (!numbered || number::whole(cell).is_some())
        && (table.file.text.ends_with('\n')
            || table
                .file
                .text
                .rsplit('\n')
                .next()
                .is_some_and(|last| !last.trim().starts_with(cell)))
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

/// `(1, 2)` would else be an edge from `(1` to `2)`.
fn refuse_brackets(row: &Row) -> Result<()> {
    let first = row.cell(0);
    let last = row.cell(row.width() - 1);
    if first.starts_with(['(', '[']) && !first.contains([')', ']']) && last.ends_with([')', ']']) {
        let error = Error::input(format!("the row {} is in brackets", row.text()));
        return Err(error.with_help("write each edge as `u v weight`, with no brackets"));
    }
    Ok(())
}

/// Two words that occur nowhere else may be the names of the columns.
fn doubt_first_row(reader: &mut Reader, table: &Table, row: &Row) -> Result<()> {
    let words = row.cells.iter().all(|cell| cell.chars().count() > 1);
    if !words || table.file.options.header.is_some() || row.dictionary.is_some() {
        return Ok(());
    }
    let (line, text) = (row.line, row.text());
    if table.delimiter == BLANKS {
        reader.note(format!(
            "line {line} is read as an edge, not a header: {text}; see option `header`"
        ));
        return Ok(());
    }
    Err(table.file.fault(line, format!("{text} may be a header or an edge")).with_help(SAY_HEADER))
}

/// A label that starts like a comment would take its row with it.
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

/// The keys and values of a Python dictionary, without quotes or NumPy's `np.float64(…)`.
fn entries(dictionary: &str) -> Option<Vec<(&str, &str)>> {
    let inner = dictionary.strip_prefix('{')?.strip_suffix('}')?;
    let (mut entries, mut start, mut key) = (Vec::new(), 0, None);
    let (mut depth, mut quote) = (0_usize, None);
    let mut letters = inner.char_indices().chain([(inner.len(), ',')]);
    while let Some((offset, letter)) = letters.next() {
        match (quote, letter) {
            (Some(_), '\\') => drop(letters.next()),
            (Some(end), _) => quote = Some(end).filter(|&end| end != letter),
            (_, '\'' | '"') => quote = Some(letter),
            (_, '(' | '[' | '{') => depth += 1,
            (_, ')' | ']' | '}') => depth = depth.checked_sub(1)?,
            (_, ':' | ',') if depth == 0 => {
                let piece = inner[start..offset].trim();
                start = offset + 1;
                match (key.take(), letter) {
                    (None, ':') => key = Some(piece),
                    (Some(key), ',') => entries.push((bare(key), bare(piece))),
                    (None, ',') if piece.is_empty() => {}
                    _ => return None,
                }
            }
            _ => {}
        }
    }
    (depth == 0 && quote.is_none()).then_some(entries)
}

fn bare(literal: &str) -> &str {
    let wrapped =
        literal.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    wrapped.unwrap_or(literal).trim_matches(['\'', '"'])
}
