//! A line above an edge list that gives its size, and could pass for a node or an edge.

use super::number;
use super::reader::Reader;
use super::rows::Row;
use crate::graph::model::ProblemKind;
use crate::support::error::Result;

const CHOOSE: &str =
    "remove the line if it counts the nodes and edges, or give option `input_format=edgelist`";

/// The least and the greatest label, if all are whole numbers.
fn span(labels: &[String]) -> Option<(usize, usize)> {
    let numbers: Vec<usize> =
        labels.iter().map(|label| label.parse().ok()).collect::<Option<_>>()?;
    Some((*numbers.iter().min()?, *numbers.iter().max()?))
}

/// Reads the lone numbers above `edges` rows of edges: the count of nodes, or that of edges.
pub(super) fn read_lone(reader: &mut Reader, counts: &[Row], edges: usize) -> Result<()> {
    for (index, row) in counts.iter().enumerate() {
        let count = number::whole(row.cell(0)).unwrap_or_default();
        let nodes = reader.graph.labels().len();
        let range = span(reader.graph.labels()).map(|(least, most)| (least.min(1), most));
        let meaning = match range {
            _ if count == edges && (index == 1 || (counts.len() == 1 && count != nodes)) => {
                "the number of edges"
            }
            _ if count == nodes && index == 0 => "the number of nodes",
            Some((first, most)) if index == 0 && most - first < count => {
                for node in first..first.saturating_add(count) {
                    reader
                        .graph
                        .node(&node.to_string())
                        .map_err(|error| reader.file.at(row.line, error))?;
                }
                "the number of nodes"
            }
            Some(_) if index == 0 => {
                reader.graph.node(&count.to_string())?;
                "a node, since it is too small for the number of nodes"
            }
            _ => {
                let message = format!(
                    "the count {count} is neither that of the {nodes} nodes nor that of the {edges} edges"
                );
                return Err(reader
                    .file
                    .fault(row.line, message)
                    .with_help("the file may be cut short; if it is whole, remove the line"));
            }
        };
        reader.note(format!("line {} is read as {meaning}: {count}", row.line));
    }
    Ok(())
}

/// Speaks up if the first of `edges` rows has the counts of the others. `stands_apart` is whether
/// no other row names its nodes.
pub(super) fn doubt_first_edge(
    reader: &mut Reader,
    row: &Row,
    edges: usize,
    stands_apart: bool,
) -> Result<()> {
    let Some(numbers) =
        row.cells.iter().map(|cell| number::whole(cell)).collect::<Option<Vec<_>>>()
    else {
        return Ok(());
    };
    let (labels, others) = (reader.graph.labels(), edges - 1);
    let is_greatest = |node: usize| span(labels).is_some_and(|(_, most)| most == node);
    let (text, line) = (row.text(), row.line);
    match numbers[..] {
        _ if others < 2 => {}
        // Matrix Market's size line. As an edge it would be a self-loop, which a cut drops anyway.
        [rows, columns, entries] if rows == columns && entries == others && is_greatest(rows) => {
            if reader.graph.kind() != ProblemKind::MaxCut {
                return Err(reader
                    .file
                    .fault(line, format!("{text} may be a matrix's size or a linear term"))
                    .with_help(CHOOSE));
            }
            reader.note(format!(
                "line {line} may count a matrix's rows, columns and entries: {text}"
            ));
        }
        [a, b, ..] if stands_apart && [[a, b], [b, a]].contains(&[labels.len() - 2, others]) => {
            return Err(reader
                .file
                .fault(line, format!("{text} may be an edge, or the count of nodes and edges"))
                .with_help(CHOOSE));
        }
        [nodes, count, _]
            if count == others
                && is_greatest(nodes.max(count))
                && span(&labels[2.min(labels.len())..]).is_some_and(|(_, most)| most <= nodes) =>
        {
            reader.note(format!(
                "line {line} is read as an edge, but may be the count of nodes and edges: {text}"
            ));
        }
        _ => {}
    }
    Ok(())
}
