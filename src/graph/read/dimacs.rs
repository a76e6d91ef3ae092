//! DIMACS graphs: `p edge n m`, then `e u v [weight]` or `a u v weight`.

use super::counted::{Counted, count};
use super::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::table::rows;

/// The first four words of the problem line `p …`, if only comments stand above it.
pub(super) fn problem_line(text: &str) -> Vec<&str> {
    let (line, _) = rows::data_lines(text).find(|(line, _)| !is_comment(line)).unwrap_or_default();
    let words: Vec<&str> = line.split_whitespace().take(4).collect();
    if matches!(words[..], ["p" | "P", _, _, _]) { words } else { Vec::new() }
}

pub(super) fn recognises(text: &str) -> bool {
    matches!(problem_line(text)[..], [_, _, nodes, edges] if count(nodes).and(count(edges)).is_some())
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['c', 'C'])
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let (mut counted, mut node_lines, mut node_weights) = (None, 0, Vec::new());
    for row in reader.rows()? {
        let row = row?;
        match (row.cell(0), &mut counted) {
            (word, _) if is_comment(word) => {}
            ("p" | "P", None) => {
                counted = Some(Counted::new(file, &row, count(row.cell(2)), count(row.cell(3)))?);
            }
            ("e" | "E", Some(counted)) => counted.add(reader, &row, 1)?,
            ("a" | "A", Some(counted)) => {
                reader.graph.mark_directed();
                counted.add(reader, &row, 1)?;
            }
            ("n", Some(_)) if row.width() == 3 && row.is_number(2) => node_weights.push(row),
            ("n" | "v", Some(_)) => node_lines += 1,
            (_, Some(_)) => return Err(row.unexpected(file, "`e u v`")),
            (_, None) => return Err(row.unexpected(file, "`p edge NODES EDGES`")),
        }
    }
    if node_lines > 0 {
        reader.note(format!("{node_lines} lines that describe nodes are skipped"));
    }
    let missing = || Error::input("the line `p edge NODES EDGES` is missing");
    counted.ok_or_else(missing)?.finish(reader)?;
    node_weights.into_iter().try_for_each(|row| {
        let unknown =
            || file.error(row.line, format!("{} weighs no node of the graph", row.text()));
        let node = reader.graph.find(row.cell(1)).ok_or_else(unknown)?;
        let weight = reader.weight(row.cell(2), row.line)?;
        reader.add_linear(node, weight, row.line)
    })
}
