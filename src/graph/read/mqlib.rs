//! MQLib, Biq Mac and Gset files: `n m`, then `u v weight`.

use super::counted::{self, Counted, count};
use super::reader::Reader;
use super::rows::Row;
use super::table::{Table, usual_width};
use super::{columns, number};
use crate::graph::model::ProblemKind;
use crate::support::error::Result;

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
    // With a third word, it is an edge with a bad weight unless the count of nodes fits.
    let fits = |row: &Row| counts(row).is_none_or(|(u, v)| u.max(v) <= nodes);
    if header.width() == 3 && !body.iter().all(fits) {
        return Ok(None);
    }
    match usual_width(body) {
        // The row `0 1` heads a matrix of order 2, with its row labels.
        3 if body[0].is_number(2) => Ok((nodes > 0).then_some(index)),
        1 | 2 if index == 0 || above.iter().all(|row| row.width() != 2) => {
            let heads = heads_pairs(table, index, nodes, edges)?;
            Ok(heads.then_some(index))
        }
        _ => Ok(None),
    }
}

/// Whether a row of two integers above other pairs gives their counts, or is itself an edge.
fn heads_pairs(table: &Table, index: usize, nodes: usize, edges: usize) -> Result<bool> {
    let (mut rows, mut largest, mut listed) = (0, 0, false);
    for row in table.rows_from(index + 1) {
        let row = row?;
        let pair = number::whole(row.cell(0)).zip(number::whole(row.cell(1)));
        let Some((u, v)) = pair.filter(|&(u, v)| u.max(v) <= nodes) else { return Ok(false) };
        listed |= (u, v) == (nodes, edges) || (v, u) == (nodes, edges);
        (rows, largest) = (rows + 1, largest.max(u).max(v));
    }
    let possible = nodes >= 2 && edges <= nodes.saturating_mul(nodes - 1) / 2;
    if !possible || (rows != edges && edges <= largest) {
        return Ok(false);
    } else if rows == edges && (edges >= nodes || listed) {
        return Ok(true);
    }
    let message = match (edges, rows) {
        (0, 0) => format!("the graph has no edges, unless `{nodes} 0` is one and not a header"),
        _ => format!(
            "`{nodes} {edges}` may be an edge, or a header that announces {edges} edges where \
             the file has {rows}"
        ),
    };
    let error = table.file.fault(table.head[index].line, message);
    Err(error
        .with_help("say which with option `input_format=edgelist` or option `input_format=mqlib`"))
}

pub(super) fn read(reader: &mut Reader, table: &Table, index: usize) -> Result<()> {
    let header = &table.head[index];
    let mut counted =
        Counted::new(table.file, table.weights(), header, counted::counts(header, [0, 1]))?;
    let body = &table.head[index + 1..];
    let weighted = body.iter().filter(|row| row.width() > 2).count();
    counted.expect_width(if 2 * weighted >= body.len() { 3 } else { 2 });
    Table::note_titles(reader, table.head[..index].iter());
    if header.width() > 2 {
        let (line, text) = (header.line, header.text());
        reader.note(format!("only the two counts are read from the header on line {line}: {text}"));
    }
    if reader.graph.kind() == ProblemKind::Qubo {
        reader.note(
            "each row is one term of a QUBO that is minimised; MQLib maximises, and both it and \
             Biq Mac count a row off the diagonal twice"
                .into(),
        );
    }
    table.rows_from(index + 1).try_for_each(|row| counted.add(&row?, 0))?;
    counted.finish(reader)
}
