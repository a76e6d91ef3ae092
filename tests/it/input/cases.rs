//! The files of neighbouring tools in the benchmark data, against their stated readings.

use std::collections::BTreeMap;

use ionweave::graph::{self, Edge};
use ionweave::sim::{BitOrder, Counts};
use ionweave::{Schedule, Target};
use serde::Deserialize;
use serde_json::Value;

use super::{lab_counts, options};
use crate::common::{json, refusal, shared};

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

#[test]
#[ignore = "needs ../shared"]
fn shared_files_of_labs_and_benchmark_sets_give_their_expected_readings() {
    let text = std::fs::read_to_string(shared("inputs-2/expected.json")).unwrap();
    let cases: BTreeMap<String, Value> = serde_json::from_str(&text).unwrap();
    assert_eq!(cases.len(), 30);
    let (folder, scratch) = (shared("inputs-2"), tempfile::tempdir().unwrap());
    let scored = scratch.path().join("scored.yaml");
    json(
        &folder,
        &["compile", "scored.coo", "--gamma", "0.3", "--beta=-0.4", "-o", scored.to_str().unwrap()],
    );
    let numbers = |value: &Value| {
        Vec::from_iter(
            value.to_string().split(['[', ']', ',']).filter_map(|it| it.parse::<f64>().ok()),
        )
    };
    let assert_close = |found: &[f64], expected: &Value, name: &str| {
        let expected = numbers(expected);
        assert!(
            found.len() == expected.len()
                && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs()),
            "{name}: {found:?}"
        );
    };
    for (name, case) in cases {
        let (path, flags) = (
            folder.join(&name),
            Vec::from_iter(
                case["flags"].as_array().into_iter().flatten().filter_map(Value::as_str),
            ),
        );
        let score = ["score", scored.to_str().unwrap(), &name];
        if let Some(pattern) = case["refuse"].as_str() {
            assert!(
                refusal(&folder, &score).contains(pattern.split('|').next().unwrap()),
                "{name}"
            );
        }
        if case["counts"].is_object() {
            let found = Counts::load_with(
                &path,
                &Schedule::load(&scored).unwrap(),
                &lab_counts::options(flags.get(1).unwrap_or(&"")),
            )
            .unwrap();
            assert_eq!(Value::from_iter(found.iter()), case["counts"], "{name}");
            let notes = json(&folder, &[&score[..], &flags].concat())["notes"].to_string();
            assert_eq!(notes.contains("exchanged"), case["hint"].is_string(), "{name}");
        } else if let Some(key) = case["key"].as_str() {
            let mut target = Target::load(folder.join("trap.yaml")).unwrap();
            target.set(&format!("coupling.measured.{key}"), path.to_str().unwrap()).unwrap();
            assert_close(
                &numbers(&serde_json::to_value(target).unwrap()["coupling"]["measured"][key]),
                &case["values"],
                &name,
            );
        } else if case["edges"].is_array() {
            let graph = graph::read(&path, &options("")).unwrap().graph;
            let place = |node: usize| {
                case["labels"].as_array().map_or(node, |all| {
                    all.iter().position(|it| it == graph.labels().nth(node).unwrap()).unwrap()
                })
            };
            let mut edges =
                Vec::from_iter(graph.edges().map(|(u, v, weight)| {
                    (place(u).min(place(v)), place(u).max(place(v)), weight)
                }));
            edges.sort_by_key(|edge| (edge.0, edge.1));
            assert_close(&numbers(&serde_json::json!(edges)), &case["edges"], &name);
            let fields = BTreeMap::from_iter(
                graph.fields().iter().enumerate().map(|(node, &field)| (place(node), field)),
            );
            assert_close(&Vec::from_iter(fields.into_values()), &case["fields"], &name);
            assert_eq!(graph.offset(), case["offset"].as_f64().unwrap_or(0.0), "{name}");
        }
    }
}
