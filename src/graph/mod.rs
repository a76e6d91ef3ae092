//! The weighted problem graph and its readers.

mod builder;
mod labels;
mod limits;
mod merge;
mod model;
mod options;
mod pauli_sum;
mod pauli_term;
mod read;

pub use builder::{GraphBuilder, Loaded, from_matrix};
pub(crate) use limits::{check_edge_count, check_node_count, check_weight};
pub use model::{Edge, Graph, ProblemKind};
pub use options::{Format, ReadOptions, Repeated};
pub use pauli_sum::PauliSum;
pub(crate) use pauli_term::PauliTerm;
pub(crate) use read::{is_pauli_sum, read_source};
pub use read::{parse, read};

pub use crate::support::table::Decimal;
