//! The settings that decide what a graph file leaves open.

use serde::{Deserialize, Serialize};

use super::model::ProblemKind;
use crate::support::io::named;

/// A graph file's format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// `n m`, then `u v weight`: MQLib, Biq Mac and Gset.
    Mqlib,
    /// `p edge n m`, then `e u v [weight]`.
    Dimacs,
    /// Matrix Market, in coordinate or array form.
    #[serde(rename = "mtx")]
    MatrixMarket,
    /// A dense adjacency matrix, with or without labels.
    Matrix,
    /// One edge a row, with any delimiter.
    EdgeList,
    /// An edge list with commas or semicolons.
    Csv,
    /// An edge list with tabs.
    Tsv,
    /// JSON: a node-link graph, a dimod or bqpjson model, `h` and `J`, a matrix or a list of edges.
    #[serde(rename = "json")]
    NodeLink,
    /// GraphML.
    GraphMl,
    /// qbsolv's `.qubo`.
    #[serde(rename = "qubo")]
    Qbsolv,
    /// A sum of Pauli terms in Z.
    Pauli,
    /// SteinLib's `.stp`.
    #[serde(rename = "stp")]
    SteinLib,
    /// GML.
    Gml,
    /// Pajek's `.net`.
    Pajek,
    /// METIS and Chaco: `n m`, then the neighbours of each node.
    Metis,
    /// A node and its neighbours on each row.
    #[serde(rename = "adjlist")]
    AdjacencyList,
    /// nauty's graph6.
    Graph6,
}

named!(
    Format,
    "input format",
    Mqlib = "mqlib",
    Dimacs = "dimacs",
    MatrixMarket = "mtx",
    Matrix = "matrix",
    EdgeList = "edgelist",
    Csv = "csv",
    Tsv = "tsv",
    NodeLink = "json",
    GraphMl = "graphml",
    Qbsolv = "qubo",
    Pauli = "pauli",
    SteinLib = "stp",
    Gml = "gml",
    Pajek = "pajek",
    Metis = "metis",
    AdjacencyList = "adjlist",
    Graph6 = "graph6",
);

/// What becomes of a pair of nodes that is given more than once, in either direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Repeated {
    /// The weights add.
    Sum,
    /// The weights are averaged.
    Mean,
    /// The first weight is kept.
    First,
    /// It is an error.
    Refuse,
}

named!(Repeated, "rule", Sum = "sum", Mean = "mean", First = "first", Refuse = "refuse");

/// The decimal mark. The other of the two may then group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

named!(Decimal, "decimal mark", Point = "point", Comma = "comma");

/// How to read a graph. Whatever is left at its default is worked out from the content.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format.
    pub format: Option<Format>,
    /// What a diagonal or the nodes' weights are: dropped for Max-Cut, an Ising model's fields, or
    /// a QUBO's linear terms. By default it is what the file declares, and else Max-Cut.
    pub problem: Option<ProblemKind>,
    /// The encoding of a file with no byte-order mark, such as `windows-1251`.
    pub encoding: Option<String>,
    /// The column or edge attribute that holds the weight.
    pub weight_key: Option<String>,
    /// Gives every edge the weight 1.
    pub unweighted: bool,
    /// The rule for repeated pairs. By default repeats in one direction add, and the two
    /// directions of a pair are averaged, or added if they are the terms of a model.
    pub repeated: Option<Repeated>,
    /// An edge list's two node columns and, if it has one, its weight column: by name, or by
    /// position from 1.
    pub columns: Vec<String>,
    /// Whether an edge list's first row names its columns.
    pub header: Option<bool>,
    /// What stands between the cells of a table. A space stands for any run of blanks.
    pub delimiter: Option<char>,
    /// The decimal mark in a table.
    pub decimal: Option<Decimal>,
}
