//! The rules for self-loops, zero weights and repeated pairs, and the notes that they leave.

use super::labels::edge_name;
use super::model::{Edge, ProblemKind};
use super::options::Repeated;
use crate::support::error::{Error, Result};

/// The relative difference up to which the two directions of an edge count as equal.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// An edge as the source gives it, with its line in the file, or 0 if it has none.
#[derive(Debug, Clone, Copy)]
pub(super) struct GivenEdge {
    pub from: u32,
    pub to: u32,
    pub weight: f64,
    pub line: u32,
}

impl GivenEdge {
    fn pair(&self) -> (u32, u32) {
        (self.from.min(self.to), self.from.max(self.to))
    }

    fn name_and_line(&self, labels: &[String]) -> String {
        let name = edge_name(labels, self.from as usize, self.to as usize);
        if self.line == 0 { name } else { format!("{name} on line {}", self.line) }
    }
}

/// How often a rule applied, and the first edge that it applied to.
#[derive(Default)]
struct Tally(usize, Option<GivenEdge>);

impl Tally {
    fn add(&mut self, record: GivenEdge) {
        self.0 += 1;
        self.1 = self.1.filter(|first| first.line <= record.line).or(Some(record));
    }
}

#[derive(Default)]
struct Tallies {
    loops: Tally,
    zeros: Tally,
    repeats: Tally,
    both_ways_equal: Tally,
    both_ways_unequal: Tally,
    one_way: Tally,
    cancelled: Tally,
}

/// The rules that turn the given edges into those of a simple graph.
pub(super) struct MergeRules<'a> {
    pub labels: &'a [String],
    pub kind: ProblemKind,
    pub repeated: Option<Repeated>,
    /// Whether the source is a matrix, in which it is normal to give both directions of an edge.
    pub is_matrix: bool,
    /// Whether the two directions of a pair are terms of a sum, as in xᵀQx.
    pub directions_add: bool,
    /// Whether any linear term is not 0.
    pub has_linear_terms: bool,
    /// Advice to add to the note on self-loops.
    pub advice: &'a str,
}

impl MergeRules<'_> {
    /// One edge for each pair of distinct nodes whose weight is not 0.
    pub fn apply(&self, mut records: Vec<GivenEdge>, notes: &mut Vec<String>) -> Result<Vec<Edge>> {
        let mut tallies = Tallies::default();
        records.retain(|&record| {
            if record.weight == 0.0 {
                tallies.zeros.add(record);
            } else if record.from == record.to {
                tallies.loops.add(record);
            }
            record.weight != 0.0 && record.from != record.to
        });
        records.sort_by_key(GivenEdge::pair);
        let mut edges = Vec::with_capacity(records.len());
        for group in records.chunk_by(|a, b| a.pair() == b.pair()) {
            match self.merge(group, &mut tallies)? {
                0.0 => tallies.cancelled.add(group[0]),
                sum => edges.push((group[0].from as usize, group[0].to as usize, sum)),
            }
        }
        self.note(&tallies, notes);
        Ok(edges)
    }

    /// The weight of a pair of nodes, from all its given edges in the order of the source.
    fn merge(&self, group: &[GivenEdge], tallies: &mut Tallies) -> Result<f64> {
        let (mut sums, mut counts) = ([0.0; 2], [0; 2]);
        for record in group {
            let direction = usize::from(record.from != group[0].from);
            sums[direction] += record.weight;
            counts[direction] += 1;
            if counts[direction] == 2 {
                tallies.repeats.add(*record);
            }
        }
        let equal = (sums[0] - sums[1]).abs() <= SYMMETRY_TOLERANCE * sums[0].abs();
        match group.iter().find(|record| record.from != group[0].from) {
            Some(&reverse) if equal || self.directions_add => tallies.both_ways_equal.add(reverse),
            Some(&reverse) => tallies.both_ways_unequal.add(reverse),
            None => tallies.one_way.add(group[0]),
        }
        let adjacency = self.is_matrix && self.kind == ProblemKind::MaxCut;
        Ok(match self.repeated {
            _ if group.len() == 1 || (adjacency && group.len() == 2 && equal) => sums[0],
            None if counts[1] == 0 => sums[0],
            None if !self.directions_add => sums[0].midpoint(sums[1]),
            None | Some(Repeated::Sum) => sums[0] + sums[1],
            Some(Repeated::Mean) => (sums[0] + sums[1]) / group.len() as f64,
            Some(Repeated::First) => group[0].weight,
            Some(Repeated::Refuse) => {
                let edge = group[1].name_and_line(self.labels);
                return Err(Error::input(format!("the edge {edge} repeats an earlier one")));
            }
        })
    }

    fn note(&self, tallies: &Tallies, notes: &mut Vec<String>) {
        let treatment = |default: &str| match self.repeated {
            None => format!("{default}; option `repeated` sets another rule"),
            Some(rule) => format!("merged by option `repeated={}`", rule.name()),
        };
        let (none, both_ways) =
            (Tally::default(), tallies.both_ways_equal.0 + tallies.both_ways_unequal.0 > 0);
        // If there are linear terms, it matters whether a symmetric matrix counts each pair twice.
        let scale_matters = self.directions_add || self.has_linear_terms;
        let both_ways_equal =
            if self.is_matrix && !scale_matters { &none } else { &tallies.both_ways_equal };
        let notes_one_way = !self.directions_add && (self.is_matrix || both_ways);
        let one_way = if notes_one_way { &tallies.one_way } else { &none };
        let asymmetric = if self.is_matrix { " of an asymmetric matrix" } else { "" };
        let both = if self.directions_add { "the two terms add" } else { "counted once" };
        let dropped = format!("dropped, as no cut has one{}", self.advice);
        let rules = [
            (&tallies.loops, "self-loop", String::new(), dropped),
            (&tallies.zeros, "edge", " of zero weight".to_owned(), "dropped".to_owned()),
            (&tallies.repeats, "repeated edge", String::new(), treatment("weights added")),
            (both_ways_equal, "edge", " given in both directions".to_owned(), treatment(both)),
            (
                &tallies.both_ways_unequal,
                "edge",
                format!("{asymmetric} given in both directions with unequal weights"),
                treatment("averaged"),
            ),
            (one_way, "edge", format!("{asymmetric} given in one direction"), "kept".to_owned()),
            (&tallies.cancelled, "edge", " whose weights cancel".to_owned(), "dropped".to_owned()),
        ];
        for (&Tally(count, first), noun, kind, treatment) in rules {
            if let Some(first) = first {
                let (plural, lead) = if count == 1 { ("", "") } else { ("s", "first ") };
                let first = first.name_and_line(self.labels);
                notes.push(format!("{count} {noun}{plural}{kind} ({lead}{first}): {treatment}"));
            }
        }
    }
}
