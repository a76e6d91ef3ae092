//! Lines above an edge list that give its size, and could be mistaken for a node or an edge.

use crate::graph::model::ProblemKind;
use crate::graph::read::reader::Reader;
use crate::support::error::Result;
use crate::support::table::{Row, number};

const CHOOSE: &str =
    "remove the line if it counts the nodes and edges, or give option `input_format=edgelist`";

/// The least and the greatest label, if all are whole numbers.
fn label_range(labels: &[String]) -> Option<(usize, usize)> {
    let numbers: Vec<usize> =
        labels.iter().map(|label| label.parse().ok()).collect::<Option<_>>()?;
    Some((*numbers.iter().min()?, *numbers.iter().max()?))
}

/// Reads the rows of a single number above `edges` rows of edges. Each is the number of nodes or
/// the number of edges.
pub(super) fn read_counts(reader: &mut Reader, counts: &[Row], edges: usize) -> Result<()> {
    for (index, row) in counts.iter().enumerate() {
        let count = number::whole(row.cell(0)).unwrap_or_default();
        let nodes = reader.graph.labels().len();
        let range = label_range(reader.graph.labels()).map(|(least, most)| (least.min(1), most));
        let meaning = match range {
            _ if count == edges && (index == 1 || (counts.len() == 1 && count != nodes)) => {
                "the number of edges"
            }
            _ if count == nodes && index == 0 => "the number of nodes",
            Some((first, most)) if index == 0 && most - first < count => {
                for node in first..first.saturating_add(count) {
                    reader.node(&node.to_string(), row.line)?;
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
                let help = "the file may be cut short; if it is whole, remove the line";
                return Err(reader.file.error(row.line, message).with_help(help));
            }
        };
        reader.note(format!("line {} is read as {meaning}: {count}", row.line));
    }
    Ok(())
}

/// Gives a note or an error if the first of `edges` rows could be the numbers of nodes and edges in
/// the others. `is_isolated` is whether no other row names its nodes.
pub(super) fn check_first_edge(
    reader: &mut Reader,
    row: &Row,
    edges: usize,
    is_isolated: bool,
) -> Result<()> {
    let numbers: Option<Vec<usize>> = row.cells().map(number::whole).collect();
    let Some(numbers) = numbers else { return Ok(()) };
    let (labels, others) = (reader.graph.labels(), edges - 1);
    let is_greatest = |node: usize| label_range(labels).is_some_and(|(_, most)| most == node);
    let (text, line) = (row.text(), row.line);
    let refusal = |readings: &str| {
        Err(reader.file.error(line, format!("{text} may be {readings}")).with_help(CHOOSE))
    };
    match numbers[..] {
        _ if others < 2 => {}
        // This is Matrix Market's size line. As an edge it is a self-loop, which Max-Cut drops
        // anyway.
        [rows, columns, entries] if rows == columns && entries == others && is_greatest(rows) => {
            if reader.graph.kind() != ProblemKind::MaxCut {
                return refusal("a matrix's size or a linear term");
            }
            reader.note(format!(
                "line {line} may count a matrix's rows, columns and entries: {text}"
            ));
        }
        [a, b, ..] if is_isolated && [[a, b], [b, a]].contains(&[labels.len() - 2, others]) => {
            return refusal("an edge, or the count of nodes and edges");
        }
        [nodes, count, _]
            if count == others
                && is_greatest(nodes.max(count))
                && label_range(&labels[2.min(labels.len())..])
                    .is_some_and(|(_, most)| most <= nodes) =>
        {
            reader.note(format!(
                "line {line} is read as an edge, but may be the count of nodes and edges: {text}"
            ));
        }
        _ => {}
    }
    Ok(())
}
