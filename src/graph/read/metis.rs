//! METIS and Chaco: `n m [fmt [ncon]]`, then a line for each node with its neighbours, from 1.

use super::counted::count;
use super::reader::{Reader, ambiguous};
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::Result;
use crate::support::io::{TextFile, excerpt};
use crate::support::sorting::Sorting;
use crate::support::table::rows;

/// The values of `fmt`, whose digits say whether there are node sizes, node weights and edge weights.
const CODES: [usize; 8] = [0, 1, 10, 11, 100, 101, 110, 111];

#[derive(Default)]
struct Lists {
    nodes: usize,
    /// Each edge as its lower node lists it, with its weight and line.
    edges: Vec<(usize, usize, f64, usize)>,
    /// The first weight of each node.
    node_weights: Vec<f64>,
    has_other_node_values: bool,
    /// Whether every line has two numbers, as in an edge list.
    only_pairs: bool,
}

/// Whether the file is METIS. The format has no mark of its own, but every edge is listed on the
/// lines of both its nodes.
pub(super) fn fits(file: TextFile, required: bool) -> Result<bool> {
    if required {
        return Ok(true);
    }
    let name = file.name.to_lowercase();
    let has_extension =
        [".graph", ".metis"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
    match parse(file) {
        // Three rows of two numbers are a triangle in either format, so they are not ambiguous.
        Ok(lists) if lists.only_pairs && !has_extension && lists.nodes > 3 => Err(ambiguous(
            "the rows may be edges, or the adjacency lists of METIS",
            &["mqlib", "metis"],
        )),
        Ok(lists) => Ok(!lists.edges.is_empty()),
        Err(error) if name.ends_with(".metis") => Err(error),
        Err(_) => Ok(false),
    }
}

fn parse(file: TextFile) -> Result<Lists> {
    // An empty line is a node without neighbours.
    let lines = file.text.lines().zip(1..).filter(|(text, _)| rows::comment(text).is_none());
    let mut lines = lines.skip_while(|(text, _)| text.trim().is_empty());
    let (header, header_line) = lines.next().unwrap_or_default();
    let numbers: Option<Vec<usize>> = header.split_whitespace().take(5).map(count).collect();
    let not_a_header = || {
        file.error(header_line, format!("expected METIS's `n m [fmt]`, not {}", excerpt(header)))
    };
    let (nodes, announced, code, constraints) = match numbers.as_deref() {
        Some(&[n, m]) => (n, m, 0, 1),
        Some(&[n, m, code]) if CODES.contains(&code) => (n, m, code, 1),
        Some(&[n, m, code, constraints]) if CODES.contains(&code) => (n, m, code, constraints),
        _ => return Err(not_a_header()),
    };
    let within = check_node_count(nodes).and_then(|()| check_edge_count(announced));
    within.map_err(|error| file.at(header_line, error))?;
    let (sizes, node_weights, stride) = (code / 100, code / 10 % 10 * constraints, 1 + code % 10);
    let has_other_node_values = sizes > 0 || node_weights > 1;
    let mut lists =
        Lists { nodes, has_other_node_values, only_pairs: code == 0, ..Lists::default() };
    let mut from_higher_node = Vec::new();
    for node in 0..nodes {
        let (text, line) = lines.next().unwrap_or_default();
        let message =
            || format!("expected the METIS list of node {}, not {}", node + 1, excerpt(text));
        let fault = || file.error(line, message());
        let words = text.split_whitespace().take(4 * nodes + 64);
        let values: Vec<f64> =
            words.map(|word| word.parse().map_err(|_| fault())).collect::<Result<_>>()?;
        let neighbours = values.get(sizes.saturating_add(node_weights)..);
        let neighbours = neighbours.filter(|rest| rest.len() % stride == 0).ok_or_else(fault)?;
        lists.node_weights.extend(values.get(sizes).filter(|_| node_weights > 0));
        lists.only_pairs &= values.len() == 2;
        for entry in neighbours.chunks(stride) {
            let other = (entry[0] as usize).wrapping_sub(1);
            if entry[0].fract() != 0.0 || other >= nodes || other == node {
                return Err(fault());
            }
            let edge =
                (node.min(other), node.max(other), entry.get(1).copied().unwrap_or(1.0), line);
            if node < other { lists.edges.push(edge) } else { from_higher_node.push(edge) }
        }
        check_edge_count(lists.edges.len().max(from_higher_node.len()))?;
    }
    if let Some((_, line)) = lines.find(|(text, _)| !text.trim().is_empty()) {
        let message = format!("there are more METIS lists than the header's {nodes} nodes");
        return Err(file.error(line, message));
    }
    for side in [&mut lists.edges, &mut from_higher_node] {
        side.order_by_key(|&(u, v, ..)| (u, v));
    }
    let differing =
        lists.edges.iter().zip(&from_higher_node).find(|(a, b)| (a.0, a.1, a.2) != (b.0, b.1, b.2));
    if let Some((a, b)) = differing {
        let &(u, v, _, line) = if (a.0, a.1) <= (b.0, b.1) { a } else { b };
        let (u, v) = (u + 1, v + 1);
        let message = format!("the METIS lists of nodes {u} and {v} disagree about their edge");
        return Err(file.error(line, message));
    } else if [lists.edges.len(), from_higher_node.len()] != [announced; 2] {
        let found = lists.edges.len() + from_higher_node.len();
        let message = format!(
            "the header announces {announced} edges, but the METIS lists have {found} ends"
        );
        return Err(file.error(header_line, message));
    }
    Ok(lists)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let lists = parse(reader.file)?;
    reader.graph.number_nodes(1, lists.nodes)?;
    if lists.has_other_node_values {
        reader.note("the sizes of nodes, and their weights after the first, are not read");
    }
    for (node, weight) in lists.node_weights.into_iter().enumerate() {
        reader.graph.add_linear_at(node, weight)?;
    }
    lists.edges.into_iter().try_for_each(|(u, v, weight, line)| reader.join((u, v, weight), line))
}
