//! nauty's graph6. Each letter holds six bits: first the number of nodes, then the upper triangle
//! of the adjacency matrix.

use petgraph::graph6::from_graph6_representation;

use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::table::rows;

const HEADER: &str = ">>graph6<<";
/// The letter that stands for 0.
const ZERO: u8 = b'?';

/// The number of nodes, and the letters that follow it.
fn split(code: &str) -> Option<(usize, &[u8])> {
    let number = |letters: &[u8]| letters.iter().fold(0, |n, &l| n << 6 | usize::from(l - ZERO));
    match code.as_bytes() {
        letters if !letters.iter().all(|letter| (ZERO..=b'~').contains(letter)) => None,
        [b'~', rest @ ..] => rest.split_at_checked(3).map(|(order, rest)| (number(order), rest)),
        letters => letters.split_at_checked(1).map(|(order, rest)| (number(order), rest)),
    }
}

fn letters_for(order: usize) -> usize {
    (order * order.saturating_sub(1) / 2).div_ceil(6)
}

fn is_code(line: &str) -> bool {
    split(line).is_some_and(|(order, rest)| order > 1 && rest.len() == letters_for(order))
}

/// The related formats sparse6 and digraph6 are recognised too, so that they are refused by name.
pub(super) fn recognises(text: &str) -> bool {
    let first = rows::first_line(text);
    let is_related = |line: &str| line.strip_prefix([':', '&']).and_then(split).is_some();
    let mut lines = rows::data_lines(text).take(64);
    (first.starts_with(">>") && first.contains("6<<"))
        || (!first.is_empty() && lines.all(|(line, _)| is_code(line) || is_related(line)))
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let codes = rows::data_lines(reader.file.text).map(|(line, _)| line.trim_start_matches(HEADER));
    let mut codes = codes.filter(|code| !code.is_empty());
    let code = codes.next().unwrap_or_default();
    if code.starts_with([':', '&', '>']) {
        let help = "convert it with nauty's `copyg -g`, or networkx's `write_graph6`";
        return Err(
            Error::input("this is sparse6 or digraph6, and only graph6 is read").with_help(help)
        );
    } else if codes.next().is_some() {
        let error = Error::input("the graph6 file holds a second graph");
        return Err(error.with_help("save each line on its own"));
    }
    let (order, letters) =
        split(code).ok_or_else(|| Error::input("graph6 has only the letters `?` to `~`"))?;
    check_node_count(order)?;
    if letters.len() != letters_for(order) {
        let (found, wanted) = (letters.len(), letters_for(order));
        return Err(Error::input(format!(
            "the graph6 code of {order} nodes needs {wanted} letters for its edges, not {found}"
        )));
    }
    check_edge_count(letters.iter().map(|letter| (letter - ZERO).count_ones() as usize).sum())?;
    reader.graph.number_nodes(0, order)?;
    let (_, edges) = from_graph6_representation::<u32>(code.to_owned());
    edges.into_iter().try_for_each(|(u, v)| reader.join((u as usize, v as usize, 1.0), 0))
}
