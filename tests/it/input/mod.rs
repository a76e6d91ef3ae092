//! Reading graphs and documents.

mod documents;
mod encodings;
mod formats;
mod limits;
mod mutations;
mod rules;

use ionweave::graph::{self, ReadOptions};
use ionweave::{Error, Graph};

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
