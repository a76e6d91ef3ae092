//! Adjacency lists: a node and its neighbours on each row, as `networkx.write_adjlist` writes them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::iter::once;

use super::reader::{Reader, ambiguous};
use crate::graph::labels::normalized;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::options::Format;
use crate::support::error::Result;
use crate::support::lists::first_repeat;
use crate::support::table::rows::{self, data_lines};
use crate::support::table::tokens::Tokens;
use crate::support::table::{Row, Table};

/// The formats that an adjacency list can be mistaken for, and itself.
const SIMILAR_FORMATS: [&str; 3] = ["adjlist", "edgelist", "matrix"];

fn split_at_colon(line: &str) -> Option<(&str, &str)> {
    let (node, rest) = line.split_once(':')?;
    let node = node.trim();
    let plain =
        !node.is_empty() && node.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    (plain && !rest.contains(':') && rest.chars().next().is_none_or(char::is_whitespace))
        .then_some((node, rest))
}

/// Whether the rows are written as `node: neighbour, neighbour`.
pub(super) fn has_colons(text: &str) -> bool {
    data_lines(text).nth(1).is_some()
        && data_lines(text).take(64).all(|(line, _)| split_at_colon(line).is_some())
}

pub(super) fn read_with_colons(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let lists = data_lines(file.text).map(|(text, line)| {
        let (node, rest) =
            split_at_colon(text).ok_or_else(|| file.error(line, "expected `node: neighbours`"))?;
        let neighbours = Tokens::new(rest).filter_map(|(token, _)| token.text());
        Ok((once(node).chain(neighbours).map(Cow::from).collect(), line))
    });
    read_lists(reader, lists)
}

fn has_only_labels(row: &Row) -> bool {
    row.dictionary.is_none() && !row.cells().any(str::is_empty)
}

/// Whether the table is an adjacency list: every node has one row, and no row names a node twice.
pub(super) fn fits(table: &Table, required: bool) -> Result<bool> {
    let distinct = |row: &Row| has_only_labels(row) && first_repeat(row.cells()).is_none();
    let mut firsts = HashSet::new();
    if required || !table.head.iter().all(|row| distinct(row) && firsts.insert(row.cell(0))) {
        return Ok(required);
    }
    let (mut numbers, mut arcs, mut widths) = (HashMap::new(), HashSet::new(), HashSet::new());
    let mut listed = HashSet::new();
    for row in table.rows_from(0) {
        let row = row?;
        let mut number = |label: &str| {
            let next = numbers.len();
            *numbers.entry(label.to_owned()).or_insert(next)
        };
        let node = number(row.cell(0));
        arcs.extend(row.cells[1..].iter().map(|cell| (node, number(cell))));
        widths.insert(row.width());
        let within = check_node_count(numbers.len()).and(check_edge_count(arcs.len()));
        if !listed.insert(node) || !distinct(&row) || within.is_err() {
            return Ok(false);
        }
    }
    // Rows of one or two cells mean the same in an edge list.
    let widest = widths.iter().copied().max().unwrap_or(0);
    if listed.len() < numbers.len() || widest < 3 {
        return Ok(false);
    }
    let by_networkx = rows::leading_comments(table.file.text).any(|text| text.starts_with(" GMT "));
    let symmetric = arcs.iter().all(|&(u, v)| arcs.contains(&(v, u)));
    let (ragged, square) = (widths.len() > 1, widths.len() == 1 && widest == listed.len());
    if by_networkx || (widest > 3 && (ragged || (symmetric && !square))) || (ragged && symmetric) {
        Ok(true)
    } else if ragged
        || (symmetric && widest < listed.len())
        || (square && widest > 3 && !is_symmetric(table))
    {
        let message =
            "the rows may be an adjacency list, of a node and its neighbours, or hold weights";
        Err(table.file.at(table.head[0].line, ambiguous(message, &SIMILAR_FORMATS)))
    } else {
        Ok(false)
    }
}

fn is_symmetric(table: &Table) -> bool {
    let rows = &table.head;
    (0..rows.len()).all(|i| (0..i).all(|j| rows[i].cell(j) == rows[j].cell(i)))
}

pub(super) fn read(reader: &mut Reader, table: &Table) -> Result<()> {
    let lists = table.rows_from(0).map(|row| {
        let row = row?;
        if !has_only_labels(&row) {
            return Err(row.unexpected(table.file, "a node and its neighbours"));
        }
        Ok((row.cells, row.line))
    });
    read_lists(reader, lists)
}

/// Adds the edges of lists that each hold a node and then its neighbours, and come with their line.
fn read_lists<'a>(
    reader: &mut Reader,
    lists: impl Iterator<Item = Result<(Vec<Cow<'a, str>>, usize)>>,
) -> Result<()> {
    // The edges so far, each as it was first listed.
    let mut arcs = HashSet::new();
    for list in lists {
        let (labels, line) = list?;
        let u = reader.node(&normalized(&labels[0]), line)?;
        for neighbour in &labels[1..] {
            let v = reader.node(&normalized(neighbour), line)?;
            if !arcs.contains(&(v, u)) {
                arcs.insert((u, v));
                reader.join((u, v, 1.0), line)?;
            }
        }
    }
    if reader.options.format.is_none() {
        reader.note("the rows are read as an adjacency list: a node, then its neighbours");
    }
    reader.check_labels()
}

/// The neighbours of the nodes 0, 1, …, if the text is a JSON list of lists in which every edge is
/// listed at both its ends.
fn nested_lists(text: &str) -> Option<Vec<Vec<usize>>> {
    let lists: Vec<Vec<usize>> = serde_json::from_str(text.get(..text.len().min(1 << 24))?).ok()?;
    let listed = lists.iter().enumerate().flat_map(|(u, list)| list.iter().map(move |&v| (u, v)));
    let arcs: HashSet<(usize, usize)> = listed.clone().collect();
    let is_simple = !arcs.is_empty() && arcs.len() == listed.count();
    (is_simple && arcs.iter().all(|&(u, v)| u != v && arcs.contains(&(v, u)))).then_some(lists)
}

/// Reads the text as [`nested_lists`] if it is that, and returns whether it was. A few lists that
/// all have two or three entries could also be edges, so they are refused as ambiguous.
pub(super) fn read_nested(reader: &mut Reader) -> Result<bool> {
    let file = reader.file;
    let is_asked = reader.options.format == Some(Format::AdjacencyList);
    let is_allowed = is_asked || matches!(reader.options.format, None | Some(Format::NodeLink));
    let Some(lists) = is_allowed.then(|| nested_lists(file.text)).flatten() else {
        return Ok(false);
    };
    let all_have_length = |width: usize| lists.iter().all(|list| list.len() == width);
    if !is_asked && lists.len() < 6 && (all_have_length(2) || all_have_length(3)) {
        // For a triangle, both readings give the same graph.
        let error = ambiguous("the rows may be each node's neighbours, or edges", &SIMILAR_FORMATS);
        return if lists.len() == 3 { Ok(false) } else { Err(file.at(1, error)) };
    }
    reader.graph.number_nodes(0, lists.len())?;
    for (u, list) in lists.iter().enumerate() {
        list.iter().filter(|&&v| u < v).try_for_each(|&v| reader.join((u, v, 1.0), 1))?;
    }
    if !is_asked {
        reader.note("the rows are read as the neighbours of the nodes 0, 1, … in turn");
    }
    Ok(true)
}
