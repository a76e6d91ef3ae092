//! DIMACS graphs: `p edge n m`, then `e u v [weight]` or `a u v weight`.

use super::counted::{Counted, count, counts};
use super::number::Weights;
use super::reader::Reader;
use super::rows::{self, BLANKS, Rows};
use super::table::refuse_too_many_rows;
use crate::support::error::{Error, Result};

/// The first words of the first line that is no comment, if that is a problem line.
pub(super) fn problem_line(text: &str) -> Vec<&str> {
    let telling = |line: &&str| {
        !(line.trim().is_empty() || rows::comment(line).is_some() || is_comment(line.trim_start()))
    };
    let words: Vec<&str> =
        text.lines().find(telling).unwrap_or_default().split_whitespace().take(4).collect();
    if matches!(words[..], ["p" | "P", _, _, _]) { words } else { Vec::new() }
}

pub(super) fn is_announced(text: &str) -> bool {
    matches!(problem_line(text)[..], [_, _, nodes, edges] if count(nodes).and(count(edges)).is_some())
}

pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['c', 'C'])
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    refuse_too_many_rows(file.text)?;
    let (mut counted, mut node_lines, mut node_weights) = (None, 0, Vec::new());
    for row in Rows::new(file, BLANKS) {
        let row = row?;
        match (row.cell(0), &mut counted) {
            (word, _) if is_comment(word) => {}
            ("p" | "P", None) => {
                counted = Some(Counted::new(
                    file,
                    Weights::new(file, false),
                    &row,
                    counts(&row, [2, 3]),
                )?);
            }
            ("e" | "E", Some(counted)) => counted.add(&row, 1)?,
            ("a" | "A", Some(counted)) => {
                reader.graph.mark_directed();
                counted.add(&row, 1)?;
            }
            ("n", Some(_)) if row.width() == 3 && row.is_number(2) => node_weights.push(row),
            ("n" | "v", Some(_)) => node_lines += 1,
            (_, seen) => {
                let wanted = if seen.is_some() { "`e u v`" } else { "`p edge NODES EDGES`" };
                return Err(file.fault(row.line, format!("expected {wanted}, not {}", row.text())));
            }
        }
    }
    if node_lines > 0 {
        reader.note(format!("{node_lines} lines that describe nodes are skipped"));
    }
    counted
        .ok_or_else(|| Error::input("the line `p edge NODES EDGES` is missing"))?
        .finish(reader)?;
    let mut weights = Weights::new(file, false);
    for row in node_weights {
        let unknown =
            || file.fault(row.line, format!("{} weighs no node of the graph", row.text()));
        let node = reader.graph.find(row.cell(1)).ok_or_else(unknown)?;
        let weight = weights.read(row.cell(2), row.line)?;
        reader.graph.add_linear_at(node, weight).map_err(|error| file.at(row.line, error))?;
    }
    weights.finish()
}
