//! The paper's algorithms, theorems and experiments.

mod experiments;
mod figures;
mod subgraphs;
mod theorems;

use ionweave::Graph;

/// The value of every cut, with bit `u` of its index as the side of node `u`.
fn cuts(graph: &Graph) -> Vec<f64> {
    let value = |sides: usize| {
        let cut = graph.edges().filter(|&(u, v, _)| (sides >> u ^ sides >> v) & 1 == 1);
        cut.map(|edge| edge.2).sum()
    };
    (0..1 << graph.node_count()).map(value).collect()
}
