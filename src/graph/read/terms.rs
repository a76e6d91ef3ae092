//! What a file states apart from its edges: the kind of variable, the linear terms and the offset.

use serde_json::{Map, Value};

use super::attributes::{means_field, plain};
use super::reader::Reader;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

pub(super) fn vartype(name: &str) -> Result<ProblemKind> {
    match name.to_lowercase().trim_start_matches("vartype.") {
        "spin" | "ising" => Ok(ProblemKind::Ising),
        "binary" | "boolean" | "qubo" => Ok(ProblemKind::Qubo),
        _ => Err(Error::input(format!("the variables are {}, not spins or bits", excerpt(name)))),
    }
}

/// What a comment such as dimod's `vartype=SPIN` declares.
pub(super) fn vartype_in(comment: &str) -> Option<Result<ProblemKind>> {
    let value = comment.split_once("vartype")?.1.trim_start().strip_prefix(['=', ':'])?;
    value.split([' ', '\t', ',', ';']).find(|word| !word.is_empty()).map(vartype)
}

/// Whether a word says to maximise or to minimise, if it says either.
pub(super) fn maximizes(word: &str) -> Option<bool> {
    match word.trim_matches(['"', '\'', ':']).to_lowercase().as_str() {
        "max" | "maximize" | "maximise" | "maximum" => Some(true),
        "min" | "minimize" | "minimise" | "minimum" => Some(false),
        _ => None,
    }
}

/// The error for a model that has constraints, such as the one that `which` names.
pub(super) fn has_constraints(which: &str) -> Error {
    Error::unsupported(format!(
        "the model has constraints ({which}), and only one without them is a QUBO"
    ))
    .with_help("add each to the objective as a penalty, as dimod's `cqm_to_bqm` does")
}

/// The error for a model with other variables than bits or spins. `which` says what they are.
pub(super) fn not_binary(which: &str) -> Error {
    Error::unsupported(format!("the model has variables that are not binary: {which}"))
        .with_help("write each as a sum of bits")
}

/// A JSON value as a label. 1.0 becomes "1", since a data frame may have turned the node 1 into a
/// float.
pub(super) fn label(value: &Value) -> String {
    let float = value.as_f64().filter(|_| value.is_f64()).map(|float| float.to_string());
    float.or_else(|| value.as_str().map(String::from)).unwrap_or_else(|| value.to_string())
}

pub(super) fn names_vartype(key: &str) -> bool {
    matches!(plain(key).as_str(), "vartype" | "variabletype" | "variabledomain")
}

/// Reads the kind of variable, the linear terms, the offset, the scale and the sense from a JSON object, and returns the
/// keys that are none of these. Call it after the nodes have been added.
pub(super) fn read_extras<'a>(
    reader: &mut Reader,
    object: &'a Map<String, Value>,
) -> Result<Vec<&'a str>> {
    let (graph, mut unread) = (&mut reader.graph, Vec::new());
    let is_model =
        graph.kind() != ProblemKind::MaxCut || object.keys().any(|key| names_vartype(key));
    for (key, value) in object {
        if let Some(name) = value.as_str().filter(|_| names_vartype(key)) {
            graph.declare(vartype(name)?)?;
        } else if value.is_number() && matches!(key.as_str(), "offset" | "constant") {
            graph.add_offset(number(key, value)?)?;
        } else if let Some(is_maximized) =
            value.as_str().and_then(maximizes).filter(|_| is_model && key == "sense")
        {
            graph.is_maximized = is_maximized;
        } else if is_model && value.is_number() && key == "scale" {
            graph.scale_by(number(key, value)?)?;
        } else if key == "constraints"
            && (value.as_array().is_some_and(|it| !it.is_empty())
                || value.as_object().is_some_and(|it| !it.is_empty()))
        {
            return Err(has_constraints("under the key `constraints`"));
        } else if means_field(key) && (value.is_number() || value.is_object() || value.is_array()) {
            for (node, term) in linear_terms(key, value, graph.labels())? {
                graph.add_linear(&node, number(key, term)?)?;
            }
        } else {
            unread.push(key.as_str());
        }
    }
    Ok(unread)
}

fn number(key: &str, value: &Value) -> Result<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).ok_or_else(|| {
        let (key, value) = (excerpt(key), excerpt(&label(value)));
        Error::input(format!("{key} holds {value}, which is not a number"))
    })
}

/// Each node's label with its term. `value` is an object from label to term, a list of such pairs,
/// a list of terms for the nodes 0, 1, …, or one term for all the nodes in `labels`.
fn linear_terms<'a>(
    key: &str,
    value: &'a Value,
    labels: &[String],
) -> Result<Vec<(String, &'a Value)>> {
    if let Some(terms) = value.as_object() {
        return Ok(terms.iter().map(|(node, term)| (node.clone(), term)).collect());
    }
    let Some(terms) = value.as_array() else {
        return Ok(labels.iter().map(|node| (node.clone(), value)).collect());
    };
    let (key, count) = (excerpt(key), terms.len());
    if terms.iter().all(Value::is_array) {
        let pair = |entry: &'a Value| match entry.as_array().map(Vec::as_slice) {
            Some([node, term]) => Ok((label(node), term)),
            _ => Err(Error::input(format!("each entry of {key} is a node and its term"))),
        };
        return terms.iter().map(pair).collect();
    }
    if let Some(other) = labels.iter().find(|it| !it.parse().is_ok_and(|node: usize| node < count))
    {
        let other = excerpt(other);
        let message =
            format!("{key} lists {count} nodes counted from 0, but there is a node {other}");
        return Err(Error::input(message).with_help("write it as an object from node to term"));
    }
    Ok(terms.iter().enumerate().map(|(node, term)| (node.to_string(), term)).collect())
}
