//! How a graph is cut into subgraphs of one weight, and how those are stored.

use std::collections::BTreeSet;

use ionweave::reduce::{self, Layers, ReduceOptions, Sparsifier};
use ionweave::{Graph, Monitor};

#[test]
fn weights_that_only_rounding_has_parted_share_a_subgraph() {
    let edges = [(0, 1, 0.1 + 0.2), (0, 2, 0.3), (0, 3, 0.3 + 1e-10), (1, 2, -0.3)];
    let layers = Layers::exact(&Graph::from_edges(4, edges).unwrap());
    let found: Vec<_> = layers.iter().map(|subgraph| subgraph.edges.clone()).collect();
    assert_eq!(found, [vec![(1, 2)], vec![(0, 1), (0, 2)], vec![(0, 3)]]);
}

#[test]
fn a_sampled_complete_graph_has_one_subgraph_for_each_number_of_draws() {
    let pairs = (0..30).flat_map(|u| (u + 1..30).map(move |v| (u, v, 1.0)));
    let mut options = ReduceOptions::default();
    (options.sparsify, options.samples) = (Some(Sparsifier::Resistance), Some(1.0));
    let graph = Graph::from_edges(30, pairs).unwrap();
    let layers = reduce::reduce(&graph, &options, 1, &Monitor::default()).unwrap().layers;
    // Every edge has the same resistance, so at q = m its weight is the number of its draws.
    assert!(layers.iter().all(|it| (it.weight - it.weight.round()).abs() < 1e-12));
    let draws: BTreeSet<u64> = layers.iter().map(|it| it.weight.round() as u64).collect();
    assert_eq!(draws.len(), layers.iter().len());
}

#[test]
fn a_layers_file_is_read_only_if_it_is_yaml() {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    let (layers, mut bytes) = (Layers::exact(&graph), Vec::new());
    layers.write_yaml(Some(&graph), &mut bytes).unwrap();
    let (text, folder) = (String::from_utf8(bytes).unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("g.layers.yaml");
    for (indent, is_yaml) in [("      ", true), ("     ", false), ("       ", false), ("\t", false)]
    {
        let edited = text.replace("      - [1, 2]\n", &format!("{indent}- [1, 2]\n"));
        assert_eq!(serde_yaml::from_str::<serde_yaml::Value>(&edited).is_ok(), is_yaml);
        std::fs::write(&path, edited).unwrap();
        let read = reduce::read(&path, &Default::default()).ok().and_then(|input| input.layers);
        assert_eq!(read, is_yaml.then(|| layers.clone()));
    }
}
