//! The files of neighbouring tools in the benchmark data, against their stated readings.

use std::collections::BTreeMap;

use ionweave::graph::{self, Edge};
use ionweave::sim::{BitOrder, Counts};
use serde::Deserialize;

use super::options;
use crate::common::shared;

#[derive(Deserialize)]
struct Reading {
    nodes: Option<usize>,
    edges: Option<Vec<Edge>>,
    fields: Option<Vec<f64>>,
    counts: Option<BTreeMap<String, u64>>,
    /// Alternatives, one of which a refusal or a warning has if no flag is given.
    says: Option<String>,
    flags: Option<[String; 2]>,
}

#[test]
#[ignore = "needs ../shared"]
fn shared_inputs_give_their_expected_readings() {
    let text = std::fs::read_to_string(shared("inputs/expected.json")).unwrap();
    let cases: BTreeMap<String, Reading> = serde_json::from_str(&text).unwrap();
    assert_eq!(cases.len(), 30);
    for (name, reading) in cases {
        let path = shared(&format!("inputs/{name}"));
        if let Some(expected) = reading.counts {
            let counts = Counts::load(&path, 4, BitOrder::default()).unwrap();
            assert!(
                counts.iter().eq(expected.iter().map(|(bits, &n)| (bits.as_str(), n))),
                "{name}"
            );
        }
        if let Some(pattern) = reading.says {
            let read = graph::read(&path, &options(""));
            let said = read
                .map_or_else(|error| error.message().to_owned(), |it| it.graph.warnings().concat());
            assert!(pattern.split('|').any(|words| said.contains(words)), "{name}: {said}");
        }
        if let Some(edges) = reading.edges {
            let setting = reading.flags.map(|[flag, value]| format!("{:?}: {value:?}", &flag[2..]));
            let graph = graph::read(&path, &options(&setting.unwrap_or_default())).unwrap().graph;
            assert_eq!(graph.edges().collect::<Vec<_>>(), edges, "{name}");
            assert_eq!(Some(graph.node_count()), reading.nodes, "{name}");
            match reading.fields {
                Some(fields) => assert_eq!(graph.fields(), fields, "{name}"),
                None => assert!(graph.fields().iter().all(|&field| field == 0.0), "{name}"),
            }
        }
    }
}
