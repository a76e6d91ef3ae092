//! The options that say how to read a graph file where its content is ambiguous.

use serde::{Deserialize, Serialize};

use super::model::ProblemKind;
use crate::support::io::named;
use crate::support::table::Decimal;

/// Declares [`Format`], with one name for each format that flags and JSON share.
macro_rules! formats {
    ($($(#[$doc:meta])+ $variant:ident = $name:literal,)+) => {
        /// A graph file's format.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Format {
            $($(#[$doc])+ #[serde(rename = $name)] $variant,)+
        }

        named!(Format, "input format", $($variant = $name),+);
    };
}

formats! {
    /// `n m`, then `u v weight`: MQLib, Biq Mac and Gset.
    Mqlib = "mqlib",
    /// `p edge n m`, then `e u v [weight]`.
    Dimacs = "dimacs",
    /// Matrix Market, in coordinate or array form.
    MatrixMarket = "mtx",
    /// A dense adjacency matrix, with or without labels.
    Matrix = "matrix",
    /// One edge a row, with any delimiter.
    EdgeList = "edgelist",
    /// An edge list with commas or semicolons.
    Csv = "csv",
    /// An edge list with tabs.
    Tsv = "tsv",
    /// JSON: a node-link graph, a dimod, bqpjson or OpenQAOA model, `h` and `J`, a matrix or a list of edges.
    NodeLink = "json",
    /// GraphML.
    GraphMl = "graphml",
    /// The `.qubo` of qbsolv or QUBOTools.
    Qbsolv = "qubo",
    /// A sum of Pauli terms in Z.
    Pauli = "pauli",
    /// SteinLib's `.stp`.
    SteinLib = "stp",
    /// GML.
    Gml = "gml",
    /// Pajek's `.net`.
    Pajek = "pajek",
    /// METIS and Chaco: `n m`, then the neighbours of each node.
    Metis = "metis",
    /// A node and its neighbours on each row.
    AdjacencyList = "adjlist",
    /// nauty's graph6.
    Graph6 = "graph6",
    /// QOBLIB's `.qs`.
    Qoblib = "qs",
    /// QPLIB, for binary variables without constraints.
    Qplib = "qplib",
    /// OR-Library's unconstrained binary quadratic programs.
    OrLibrary = "bqp",
    /// CPLEX LP, for binary variables without constraints.
    Lp = "lp",
    /// A model as dimod or PyQUBO prints it.
    Printed = "printed",
    /// One edge a row, with both its nodes in one cell.
    Pairs = "pairs",
}

/// What to do with a pair of nodes that is given more than once, in either direction.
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
    /// The column, edge attribute or array that holds the weight.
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
    /// The character between the cells of a table. A space means any run of white space.
    pub delimiter: Option<char>,
    /// The decimal mark in a table.
    pub decimal: Option<Decimal>,
    /// Which of the problems in an OR-Library file to read, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instance: Option<usize>,
}
