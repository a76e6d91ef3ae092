//! The cut near which a warm start begins.

use std::collections::HashMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::graph::{Edge, Graph, ProblemKind};
use crate::qaoa::maxcut;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, excerpt};

/// The cut near which a warm start begins.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartingCut {
    /// The best that our own classical search finds.
    Auto,
    /// The bit of each node, in the graph's order. `true` is |1⟩, which is the spin −1.
    Bits(Vec<bool>),
}

impl StartingCut {
    /// Reads a cut of `graph` from a file: a value for each node in the graph's order, as in `0110`
    /// or `[1, -1, -1, 1]`, or a line `label value` for each node; or JSON, with values by label or as
    /// `simulate` and `score` print it. Values are bits, or spins if one is −1.
    ///
    /// # Errors
    /// If the file cannot be read, or does not give each node one value.
    pub fn load(path: impl AsRef<Path>, graph: &Graph) -> Result<Self> {
        let source = Source::load(path.as_ref())?;
        Self::parse(&source.text, graph).map_err(|error| error.at(&source.name, None, None))
    }

    /// Reads a cut from text, as [`StartingCut::load`] does from a file.
    ///
    /// # Errors
    /// If the text does not give each node one value.
    pub fn parse(text: &str, graph: &Graph) -> Result<Self> {
        if text.trim_start().starts_with('{') {
            let rows = json_values(text)?;
            let rows = rows.iter().map(|(label, value)| (label.as_str(), value.as_str()));
            return Self::from_values(in_node_order(rows, graph)?, graph, false);
        }
        let is_separator = |letter: char| letter.is_whitespace() || ",;:[]".contains(letter);
        let lines =
            text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let words: Vec<&str> = lines
            .clone()
            .flat_map(|line| line.split(is_separator))
            .filter(|it| !it.is_empty())
            .collect();
        let nodes = graph.node_count();
        let is_bit_string = words.len() == 1;
        let values = match words[..] {
            [word] => word.split_inclusive(|_| true).collect(),
            _ if words.len() > nodes && lines.clone().count() > 1 => {
                let rows = lines.map(|line| line.rsplit_once(is_separator).unwrap_or((line, "")));
                in_node_order(
                    rows.map(|(label, value)| (label.trim_end_matches(is_separator), value)),
                    graph,
                )?
            }
            _ => words,
        };
        Self::from_values(values, graph, is_bit_string)
    }

    fn from_values(values: Vec<&str>, graph: &Graph, is_bit_string: bool) -> Result<Self> {
        let nodes = graph.node_count();
        if values.len() != nodes {
            let found = values.len();
            return Err(Error::input(format!("the cut has {found} values for {nodes} nodes")));
        }
        let are_spins = values.iter().any(|value| value.starts_with(['-', '+']));
        let are_ones = values.iter().all(|value| value.parse() == Ok(1.0));
        if are_ones && !are_spins && !is_bit_string && graph.kind() == ProblemKind::Ising {
            let error =
                Error::input("a cut of only ones may be bits or spins, which are opposites");
            return Err(error.with_help("write it as a bit string, in which the spin +1 is 0"));
        }
        let bit = |value: &str| match (value.parse::<f64>(), are_spins) {
            (Ok(-1.0), true) | (Ok(1.0), false) => Ok(true),
            (Ok(1.0), true) | (Ok(0.0), false) => Ok(false),
            _ => Err(Error::input(format!("the cut holds {}", excerpt(value)))
                .with_help("give every node 0 or 1, or every node 1 or -1")),
        };
        values.into_iter().map(bit).collect::<Result<_>>().map(Self::Bits)
    }

    pub(super) fn bits(&self, graph: &Graph, seed: u64) -> Result<Vec<bool>> {
        let nodes = graph.node_count();
        match self {
            Self::Bits(bits) if bits.len() == nodes => Ok(bits.clone()),
            Self::Bits(bits) => Err(Error::input(format!(
                "option `warm_start` has {} values for {nodes} nodes",
                bits.len()
            ))),
            Self::Auto => {
                let edges: Vec<Edge> = graph.edges().collect();
                Ok(maxcut::solve_with_fields(nodes, &edges, graph.fields(), seed).side)
            }
        }
    }
}

/// Each label with its value, from a JSON object that maps labels to values or from the `best_cut`
/// of a result.
fn json_values(text: &str) -> Result<Vec<(String, String)>> {
    let json: Value = serde_json::from_str(text).map_err(|it| Error::input(it.to_string()))?;
    let sides = json.get("best_cut").unwrap_or(&json).get("sides");
    if let Some(Ok(sides)) = sides.map(<[Vec<String>; 2]>::deserialize) {
        let bits = sides.into_iter().zip(["0", "1"]);
        return Ok(bits
            .flat_map(|(side, bit)| side.into_iter().map(|it| (it, bit.into())))
            .collect());
    }
    let entries = json.as_object().into_iter().flatten();
    Ok(entries.map(|(label, value)| (label.clone(), value.to_string())).collect())
}

/// The values of rows `label value`, in the order of the graph's nodes.
fn in_node_order<'a>(
    rows: impl Iterator<Item = (&'a str, &'a str)>,
    graph: &Graph,
) -> Result<Vec<&'a str>> {
    let mut given = HashMap::new();
    for (label, value) in rows {
        if given.insert(label, value).is_some() {
            return Err(Error::input(format!("the cut names {} twice", excerpt(label))));
        }
    }
    let lacks = |label| Error::input(format!("the cut lacks node {}", excerpt(label)));
    let value = |label| given.remove(label).ok_or_else(|| lacks(label));
    let values = graph.labels().map(value).collect::<Result<_>>()?;
    match given.keys().min() {
        Some(label) => {
            Err(Error::input(format!("the cut names {}, which is no node", excerpt(label))))
        }
        None => Ok(values),
    }
}
