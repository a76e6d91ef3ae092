//! Ising models and QUBOs in JSON: dimod's serialised model, bqpjson, OpenQAOA, and plain `h` and `J`.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::reader::Reader;
use super::terms::{label, names_vartype, read_extras, vartype};
use super::{brackets, node_link};
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, document, excerpt_list};

/// The keys under which a plain model holds its quadratic terms.
pub(super) const QUADRATIC_KEYS: [&str; 9] =
    ["J", "Q", "qubo", "quadratic", "couplings", "matrix", "adjacency_matrix", "edges", "links"];

/// Refuses a text with more values than the limit on edges allows, at four for each edge, before it is parsed.
fn check_size(text: &str) -> Result<()> {
    check_edge_count(text.bytes().filter(|&byte| byte == b',').count() / 4)
}

#[derive(Deserialize)]
#[serde(expecting = "a dimod model")]
struct Dimod {
    variable_labels: Vec<Value>,
    variable_type: String,
    offset: f64,
    linear_biases: Vec<f64>,
    quadratic_biases: Vec<f64>,
    quadratic_head: Vec<usize>,
    quadratic_tail: Vec<usize>,
}

/// Reads the output of dimod's `BinaryQuadraticModel.to_serializable()`.
pub(super) fn read_dimod(reader: &mut Reader) -> Result<()> {
    check_size(reader.file.text)?;
    let model: Dimod = document::parse(reader.file.name, reader.file.text)?;
    let (nodes, terms) = (model.variable_labels.len(), model.quadratic_biases.len());
    check_node_count(nodes)?;
    let lengths = [
        ("linear_biases", model.linear_biases.len(), nodes),
        ("quadratic_head", model.quadratic_head.len(), terms),
        ("quadratic_tail", model.quadratic_tail.len(), terms),
    ];
    if let Some((key, found, wanted)) = lengths.iter().find(|(_, found, wanted)| found != wanted) {
        return Err(Error::input(format!("`{key}` has {found} entries, not {wanted}")));
    }
    reader.graph.declare(vartype(&model.variable_type)?)?;
    reader.graph.add_offset(model.offset)?;
    for (node, (name, bias)) in model.variable_labels.iter().zip(model.linear_biases).enumerate() {
        reader.graph.add_node(&label(name))?;
        reader.graph.add_linear_at(node, bias)?;
    }
    let ends = model.quadratic_head.into_iter().zip(model.quadratic_tail);
    ends.zip(model.quadratic_biases).try_for_each(|((u, v), bias)| {
        if u.max(v) >= nodes || u == v {
            return Err(Error::input(format!("({u}, {v}) is no pair among the {nodes} variables")));
        }
        reader.join((u, v, bias), 0)
    })
}

#[derive(Deserialize)]
#[serde(expecting = "a bqpjson model")]
struct Bqp {
    variable_ids: Vec<u64>,
    variable_domain: String,
    scale: f64,
    offset: f64,
    linear_terms: Vec<LinearTerm>,
    quadratic_terms: Vec<QuadraticTerm>,
}

#[derive(Deserialize)]
struct LinearTerm {
    id: u64,
    coeff: f64,
}

#[derive(Deserialize)]
struct QuadraticTerm {
    id_tail: u64,
    id_head: u64,
    coeff: f64,
}

/// The energy of a bqpjson model is `scale` times the sum of its offset and terms.
pub(super) fn read_bqpjson(reader: &mut Reader) -> Result<()> {
    check_size(reader.file.text)?;
    let model: Bqp = document::parse(reader.file.name, reader.file.text)?;
    let graph = &mut reader.graph;
    graph.declare(vartype(&model.variable_domain)?)?;
    graph.add_offset(model.scale * model.offset)?;
    model.variable_ids.iter().try_for_each(|id| graph.add_node(&id.to_string()))?;
    let node = |reader: &Reader, id: u64| {
        let unknown = || Error::input(format!("a term names {id}, which `variable_ids` lacks"));
        reader.graph.find(&id.to_string()).ok_or_else(unknown)
    };
    for term in model.linear_terms {
        reader.graph.add_linear_at(node(reader, term.id)?, model.scale * term.coeff)?;
    }
    model.quadratic_terms.into_iter().try_for_each(|term| {
        if term.id_tail == term.id_head {
            return Err(Error::input(format!("a quadratic term names {} twice", term.id_tail)));
        }
        let (u, v) = (node(reader, term.id_tail)?, node(reader, term.id_head)?);
        reader.join((u, v, model.scale * term.coeff), 0)
    })
}

#[derive(Deserialize)]
#[serde(expecting = "an OpenQAOA problem")]
struct OpenQaoa {
    terms: Vec<Vec<usize>>,
    weights: Vec<f64>,
    #[serde(default)]
    constant: f64,
    n: Option<usize>,
}

/// Reads the output of OpenQAOA's `QUBO.asdict()`. Despite the class's name, its terms are products of spins.
pub(super) fn read_openqaoa(reader: &mut Reader) -> Result<()> {
    check_size(reader.file.text)?;
    let OpenQaoa { terms, weights, constant, n } =
        document::parse(reader.file.name, reader.file.text)?;
    if terms.len() != weights.len() {
        return Err(Error::input(format!(
            "there are {} terms and {} weights",
            terms.len(),
            weights.len()
        )));
    }
    let spins =
        n.unwrap_or_else(|| terms.iter().flatten().max().map_or(0, |last| last.saturating_add(1)));
    reader.graph.declare(ProblemKind::Ising)?;
    reader.graph.number_nodes(0, spins)?;
    reader.graph.add_offset(constant)?;
    terms.iter().zip(weights).try_for_each(|(term, weight)| match term[..] {
        [] => reader.graph.add_offset(weight),
        [spin] if spin < spins => reader.graph.add_linear_at(spin, weight),
        [u, v] if u.max(v) < spins && u != v => reader.join((u, v, weight), 0),
        _ => Err(Error::input(format!(
            "the term {:?} is neither one of the {spins} spins nor a pair of them",
            &term[..term.len().min(8)]
        ))),
    })
}

/// An object such as `{"h": [...], "J": [[...]]}` or `{"Q": {"0,1": 2}}`.
pub(super) fn read_terms(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    check_size(file.text)?;
    let mut model: Map<String, Value> = document::parse_json(file.name, file.text)?;
    let mut present = QUADRATIC_KEYS.into_iter().filter(|&key| model.contains_key(key));
    let key = present.next().unwrap_or_default();
    if let Some(other) = present.next() {
        return Err(Error::input(format!("both `{key}` and `{other}` may hold the couplings")));
    }
    let text = model.shift_remove(key).unwrap_or_default().to_string();
    let part = TextFile { text: &text, ..file };
    if text.starts_with("[{") {
        node_link::read_links(reader, part)?;
    } else {
        brackets::read_part(reader, part).map_err(|error| error.about(format!("`{key}`")))?;
    }
    // `Q` implies a QUBO, and `h` with `J` an Ising model, unless the file or the user says
    // otherwise.
    let implied = reader.options.problem.is_none() && !model.keys().any(|key| names_vartype(key));
    match key {
        "Q" | "qubo" if implied => reader.graph.declare(ProblemKind::Qubo)?,
        "J" if implied && model.contains_key("h") => reader.graph.declare(ProblemKind::Ising)?,
        _ => {}
    }
    let unread = read_extras(reader, &model)?;
    if !unread.is_empty() {
        reader.note(format!("keys that are not read: {}", excerpt_list(unread)));
    }
    reader.check_labels()
}
