//! MQLib, Biq Mac and Gset files: `n m`, then `u v weight`.

use super::counted::{Counted, count};
use super::edge_list::columns;
use super::reader::{Reader, ambiguous};
use crate::graph::model::ProblemKind;
use crate::support::error::Result;
use crate::support::table::{Row, Table, number, usual_width};

/// The index of the row `n m`, if the table has one.
pub(super) fn find_header(table: &Table, required: bool) -> Result<Option<usize>> {
    let counts = |row: &Row| count(row.cell(0)).zip(count(row.cell(1)));
    let found = table.head.iter().enumerate().find_map(|(i, row)| Some((i, counts(row)?)));
    if required {
        return Ok(Some(found.map_or(0, |(index, _)| index)));
    }
    let Some((index, (nodes, edges))) = found else { return Ok(None) };
    let (above, header, body) =
        (&table.head[..index], &table.head[index], &table.head[index + 1..]);
    let numbered = body.iter().filter(|row| counts(row).is_some()).count();
    if (2..header.width()).any(|column| header.is_number(column))
        || header.dictionary.is_some()
        || above.iter().any(columns::names_both_ends)
        || 2 * numbered < body.len()
    {
        return Ok(None);
    }
    // A row with a third word is a header only if no node exceeds its first number. Otherwise it is
    // an edge with a bad weight.
    let fits = |row: &Row| counts(row).is_none_or(|(u, v)| u.max(v) <= nodes);
    if header.width() == 3 && !body.iter().all(fits) {
        return Ok(None);
    }
    match usual_width(body) {
        // The row `0 1` is not a size, but the column labels of a 2 × 2 matrix with row labels.
        3 if body[0].is_number(2) => Ok((nodes > 0).then_some(index)),
        1 | 2 if index == 0 || above.iter().all(|row| row.width() != 2) => {
            Ok(is_header_of_pairs(table, index, nodes, edges)?.then_some(index))
        }
        _ => Ok(None),
    }
}

/// Whether a row of two integers gives the numbers of nodes and edges in the pairs below it, and is
/// not itself an edge.
fn is_header_of_pairs(table: &Table, index: usize, nodes: usize, edges: usize) -> Result<bool> {
    let (mut rows, mut largest, mut is_also_an_edge) = (0, 0, false);
    for row in table.rows_from(index + 1) {
        let row = row?;
        let pair = number::whole(row.cell(0)).zip(number::whole(row.cell(1)));
        let Some((u, v)) = pair.filter(|&(u, v)| u.max(v) <= nodes) else { return Ok(false) };
        is_also_an_edge |= (u, v) == (nodes, edges) || (v, u) == (nodes, edges);
        (rows, largest) = (rows + 1, largest.max(u).max(v));
    }
    let possible = nodes >= 2 && edges <= nodes.saturating_mul(nodes - 1) / 2;
    if !possible || (rows != edges && edges <= largest) {
        return Ok(false);
    } else if rows == edges && (edges >= nodes || is_also_an_edge) {
        return Ok(true);
    }
    let message = match (edges, rows) {
        (0, 0) => format!("the graph has no edges, unless `{nodes} 0` is one and not a header"),
        _ => format!(
            "`{nodes} {edges}` may be an edge, or a header that announces {edges} edges where \
             the file has {rows}"
        ),
    };
    Err(table.file.at(table.head[index].line, ambiguous(message, &["edgelist", "mqlib"])))
}

pub(super) fn read(reader: &mut Reader, table: &Table, index: usize) -> Result<()> {
    let header = &table.head[index];
    let mut counted =
        Counted::new(table.file, header, count(header.cell(0)), count(header.cell(1)))?;
    let body = &table.head[index + 1..];
    let weighted = body.iter().filter(|row| row.width() > 2).count();
    counted.width = Some(if 2 * weighted >= body.len() { 3 } else { 2 });
    reader.note_titles(&table.head[..index]);
    if header.width() > 2 {
        let (line, text) = (header.line, header.text());
        reader.note(format!("only the two counts are read from the header on line {line}: {text}"));
    }
    if reader.graph.kind() == ProblemKind::Qubo {
        reader.note(
            "each row is one term of a QUBO that is minimised; MQLib maximises, and both it and \
             Biq Mac count a row off the diagonal twice",
        );
    }
    table.rows_from(index + 1).try_for_each(|row| counted.add(reader, &row?, 0))?;
    counted.finish(reader)
}
