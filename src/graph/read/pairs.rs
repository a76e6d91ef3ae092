//! Edge lists with both nodes in one cell, such as pandas writes for tuples: `"(0, 1)",2.5`.

use super::attributes::plain;
use super::edge_list::{self, columns};
use super::reader::Reader;
use crate::graph::options::Format;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{Content, Row, Table, number, python};

/// Names of a column that holds both nodes.
const NAMES: [&str; 12] = [
    "edge", "edges", "pair", "pairs", "link", "bond", "nodes", "ij", "uv", "qubits", "ions", "term",
];
/// What may stand between two nodes without brackets, in the order in which they are tried.
const JOINTS: [&str; 11] = ["<->", "->", "--", "–", ",", ";", "|", "-", ":", "_", " "];

fn in_brackets(cell: &str) -> Option<[&str; 2]> {
    let pair: [&str; 2] = python::items(cell)?.try_into().ok()?;
    Some(pair.map(python::unwrapped)).filter(|it| !it.contains(&""))
}

fn nodes(cell: &str) -> Option<[&str; 2]> {
    in_brackets(cell).or_else(|| {
        let joint = JOINTS.iter().find(|&joint| cell.contains(joint))?;
        let (u, v) = cell.split_once(joint).filter(|it| !it.1.contains(joint))?;
        Some([u.trim(), v.trim()]).filter(|it| !it.contains(&"") && !cell.starts_with(['(', '[']))
    })
}

/// The column of pairs, and the index of the first row of data. Nodes may themselves be tuples or hold a dash, so a column
/// counts only if it is the only such one and the header or the user says what it is.
fn find(table: &Table, is_asked: bool) -> Option<(usize, usize)> {
    let (head, last) = (&table.head, table.head.last()?);
    let holds_pair =
        |row: &Row, column| !row.is_number(column) && nodes(row.cell(column)).is_some();
    let [column] =
        Vec::from_iter((0..last.width().min(100)).filter(|&column| holds_pair(last, column)))[..]
    else {
        return None;
    };
    let is_data = |row: &Row| {
        holds_pair(row, column) && (0..last.width()).all(|j| row.is_number(j) == last.is_number(j))
    };
    // A row with a fault is no title if it stands below the column's name, or holds a pair of numbers.
    let above = &head[..head.iter().position(is_data)?];
    let names_it = |row: &Row| {
        row.width() == last.width() && NAMES.contains(&plain(row.cell(column)).as_str())
    };
    let has_numbers = |row: &Row| {
        in_brackets(row.cell(column))
            .is_some_and(|pair| pair.iter().all(|it| number::whole(it).is_some()))
    };
    let below_name = above.iter().rposition(names_it).map(|index| index + 1);
    let first = below_name.or_else(|| above.iter().position(has_numbers)).unwrap_or(above.len());
    let header =
        first.checked_sub(1).map(|index| &head[index]).filter(|row| !columns::names_both_ends(row));
    let is_named = header.is_some_and(|row| NAMES.contains(&plain(row.cell(column)).as_str()));
    let has_only_numbers_beside = (0..last.width()).all(|j| j == column || last.is_number(j));
    let are_tuples = in_brackets(last.cell(column)).is_some()
        && has_only_numbers_beside
        && (header.is_some() || (first == 0 && last.width() == 2));
    (is_asked || is_named || are_tuples).then_some((column, first))
}

/// Reads the table as an edge list with the pair in two cells. Returns whether it has a column of pairs.
pub(super) fn read(reader: &mut Reader, table: &Table) -> Result<bool> {
    let is_asked = reader.options.format == Some(Format::Pairs);
    let Some((column, first)) = find(table, is_asked) else {
        return if is_asked {
            Err(Error::input("no single column holds a pair of nodes in each cell"))
        } else {
            Ok(false)
        };
    };
    // Each row keeps its line, so that errors and notes name the lines of the file.
    let (mut text, mut line) = (String::new(), 1);
    for (index, row) in table.rows_from(0).enumerate() {
        let row = row?;
        let mut cells = Vec::from_iter(row.cells());
        if index >= first {
            let message = || format!("{} is not a pair of nodes", excerpt(row.cell(column)));
            let pair =
                nodes(row.cell(column)).ok_or_else(|| table.file.error(row.line, message()))?;
            cells.splice(column..=column, pair);
        } else if index + 1 == first && row.width() == table.head[first].width() {
            cells.splice(column..=column, ["source", "target"]);
        }
        text.extend((line..row.line).map(|_| '\n'));
        text += &Vec::from_iter(
            cells
                .iter()
                .map(|cell| format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', " "))),
        )
        .join("\t");
        line = row.line;
    }
    text.push('\n');
    edge_list::read(
        reader,
        &Table::open(TextFile { text: &text, ..table.file }, Content::Labels, Some('\t'))?,
    )
    .map(|()| true)
}
