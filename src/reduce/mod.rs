//! Graph to simpler graph: sparsifiers, and decompositions into unweighted layers.

mod bss;
mod decompose;
mod file;
mod laplacian;
mod layers;
mod options;
mod reduction;
mod sparsify;
mod spectrum;
mod stage;

pub(crate) use file::LayersFile;
pub(crate) use file::read_source;
pub use file::{Input, read};
pub use layers::{Layer, Layers, Subgraph};
pub use options::{Decomposition, ReduceOptions, Sparsifier};
pub use reduction::{Reduction, reduce};
pub use stage::Reduced;
