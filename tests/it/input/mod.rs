//! Reading graphs and documents.

mod arrays;
mod benchmark_sets;
mod binary;
mod calibrations;
mod cases;
mod counts;
mod documents;
mod encodings;
mod formats;
mod lab_counts;
mod limits;
mod misreads;
mod models;
mod mutations;
mod networks;
mod rules;
mod tables;

use ionweave::graph::{self, ReadOptions};
use ionweave::{Error, Graph};

const LETTERS: &str = "a b c: a-b 2.5, a-c -1, b-c 3";
const FROM_ONE: &str = "1 2 3: 1-2 2.5, 1-3 -1, 2-3 3";
const FROM_ZERO: &str = "0 1 2: 0-1 2.5, 0-2 -1, 1-2 3";

/// The nodes in order and then the edges, such as `a b c: a-b 2, b-c 1`.
fn outline(graph: &Graph) -> String {
    let labels: Vec<&str> = graph.labels().collect();
    let edges = graph.edges().map(|(u, v, weight)| format!("{}-{} {weight}", labels[u], labels[v]));
    format!("{}: {}", labels.join(" "), edges.collect::<Vec<_>>().join(", "))
}

/// Options from the entries of a JSON object.
fn options(entries: &str) -> ReadOptions {
    serde_json::from_str(&format!("{{{entries}}}")).unwrap()
}

/// The outline of the graph in `text`, and its notes.
#[track_caller]
fn read_with(text: &str, entries: &str) -> (String, String) {
    match graph::parse(text, &options(entries)) {
        Ok(loaded) => (outline(&loaded.graph), loaded.notes.join("\n")),
        Err(error) => panic!("{text:?} is refused: {error}"),
    }
}

#[track_caller]
fn read(text: &str) -> String {
    read_with(text, "").0
}

#[track_caller]
fn assert_all_read_as(expected: &str, texts: &[&str]) {
    for text in texts {
        assert_eq!(read(text), expected, "{text:?}");
    }
}

#[track_caller]
fn refused(text: &str) -> Error {
    match graph::parse(text, &ReadOptions::default()) {
        Ok(loaded) => panic!("{text:?} is read as {}", outline(&loaded.graph)),
        Err(error) => error,
    }
}

#[track_caller]
fn assert_says(message: &impl ToString, words: &str) {
    let message = message.to_string();
    assert!(message.contains(words), "{words:?} is missing from {message:?}");
}

fn graphml(keys: &str, body: &str) -> String {
    let nodes = r#"<node id="a"/><node id="b"/><node id="c"/>"#;
    format!(
        "<graphml>\n{keys}\n<graph edgedefault=\"undirected\">\n{nodes}\n{body}\n</graph></graphml>"
    )
}
