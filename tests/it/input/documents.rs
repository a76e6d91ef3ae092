//! Messages about YAML and JSON documents, and the layers file.

use std::fs;

use ionweave::graph::{self, ReadOptions};
use ionweave::reduce::{self, Input, Layers};
use ionweave::{Graph, Result, Schedule, Target};

use super::{assert_says, outline};
use crate::common::{json, refusal};

pub const LAYERS: &str = "format: ionweave.layers/1
nodes: [a, b, c]
original:
  edges:
    - [0, 1, 3.1]
    - [1, 2, 1.9]
layers:
  - weight: 2.0
    edges:
      - [0, 1]
      - [2, 1]
  - weight: 1.0
    edges:
      - [0, 1]
";

pub fn read_layers(text: &str) -> Result<Input> {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    fs::write(&file, text).unwrap();
    reduce::read(&file, &ReadOptions::default())
}

#[test]
fn a_layers_file_means_the_same_in_any_layout() {
    let value: serde_json::Value = serde_yaml::from_str(LAYERS).unwrap();
    let commented = LAYERS.replace("      - [2, 1]", "      # reversed\n      - [2, 1]");
    for text in [LAYERS, &commented, &value.to_string(), &serde_yaml::to_string(&value).unwrap()] {
        let input = read_layers(text).unwrap();
        assert_eq!(outline(&input.graph), "a b c: a-b 3.1, b-c 1.9");
        assert_eq!(outline(&input.layers.unwrap().to_graph().unwrap()), "a b c: a-b 3, b-c 2");
    }
}

#[test]
fn layers_are_lowered_as_they_stand() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.layers.yaml"), LAYERS).unwrap();
    let report = json(folder.path(), &["compile", "g.layers.yaml", "--method", "stars", "--block"]);
    // Two stars of weight 2 and one of weight 1.
    assert_eq!(report["ising_time"].as_f64().map(f64::round), Some(5.0));
    let error = (0.02_f64 / (3.1 * 3.1 + 1.9 * 1.9)).sqrt();
    assert!((report["coupling_error"].as_f64().unwrap() - error).abs() < 1e-6);
    let message = refusal(folder.path(), &["compile", "g.layers.yaml", "--epsilon", "0.5"]);
    assert_says(&message, "as it stands");
}

#[test]
fn written_layers_and_graphml_keep_every_label_and_weight() {
    let labels = ["no", "1e3", "=1+1", "a\"b'\\", "two\nlines\t", "*/<script>&", " 北京 "];
    let edges = (1..labels.len()).map(|v| (v - 1, v, -1e-9 * v as f64));
    let graph = Graph::new(labels.map(str::to_owned).into(), edges).unwrap();
    let layers = Layers::exact(&graph);
    let (mut yaml, mut xml) = (Vec::new(), Vec::new());
    layers.write_yaml(Some(&graph), &mut yaml).unwrap();
    layers.write_graphml(&mut xml).unwrap();
    let input = read_layers(str::from_utf8(&yaml).unwrap()).unwrap();
    assert_eq!((outline(&input.graph), input.layers), (outline(&graph), Some(layers)));
    let loaded = graph::parse(str::from_utf8(&xml).unwrap(), &ReadOptions::default()).unwrap();
    assert_eq!(outline(&loaded.graph), outline(&graph));
}

#[test]
fn a_fault_in_a_document_names_its_key_and_line() {
    for (from, to, line, words) in [
        ("- weight: 1.0", "- wieght: 1.0", Some(12), "layers[1]: unknown key `wieght`"),
        ("- weight: 1.0", "- wieght: 1.0", Some(12), "did you mean `weight`?"),
        ("weight: 2.0", "weight: 2,5", Some(8), "decimal point"),
        ("weight: 2.0", "weight: [2]", Some(8), "found a list, expected a number"),
        ("  edges:\n    - [0, 1, 3", "\tedges:\n    - [0, 1, 3", Some(4), "not tabs"),
        ("layers/1", "layers/2\nnew_key: 1", Some(1), "newer version"),
        ("layers/1", "target/1", Some(1), "this is a target file"),
        ("format: ionweave.layers/1", "# format: ionweave.layers/1", None, "does not name"),
        ("[2, 1]", "[3, 1]", None, "layers[0] has the edge [1, 3]"),
        ("[2, 1]", "[1, 0]", None, "twice"),
        ("weight: 1.0", "weight: .nan", None, "NaN"),
    ] {
        let error = read_layers(&LAYERS.replace(from, to)).unwrap_err();
        assert_says(&error, words);
        assert_eq!(error.location().unwrap().line, line, "{error}");
    }
}

#[test]
fn json_gets_the_same_messages() {
    let text = "{\"format\": \"ionweave.schedule/1\",\n\"program\": {\"kind\": \"qoaa\"}}";
    let error = Schedule::parse(text).unwrap_err();
    assert_eq!(error.message(), "program.kind: unknown value `qoaa`");
    assert_eq!(error.location().unwrap().line, Some(2));
    assert_says(&error, "did you mean `qaoa`?");
    assert_says(&Target::parse(text).unwrap_err(), "this is a schedule file");
    assert_says(&Schedule::parse(&text[..40]).unwrap_err(), "cut short");
}

#[test]
fn modest_aliases_are_expanded() {
    let text = "format: ionweave.layers/1\nnodes: [a, b]\n\
        layers: [{weight: 1, edges: &same [[0, 1]]}, {weight: 2, edges: *same}]";
    assert_eq!(outline(&read_layers(text).unwrap().graph), "a b: a-b 3");
}
