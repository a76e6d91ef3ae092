//! What a file says beside its edges: its kind of variable, its linear terms and its offset.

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

/// A label as text. A node 1 may have become 1.0 on its way through a data frame.
pub(super) fn label(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
        other => other.to_string(),
    }
}

pub(super) fn names_vartype(key: &str) -> bool {
    matches!(plain(key).as_str(), "vartype" | "variabletype" | "variabledomain")
}

/// Reads those keys of a JSON object, once its edges are read. Returns the other keys.
pub(super) fn read_extras<'a>(
    reader: &mut Reader,
    object: &'a Map<String, Value>,
) -> Result<Vec<&'a str>> {
    let mut unread = Vec::new();
    for (key, value) in object {
        let number = |value: &Value| {
            let found = value.as_f64().or_else(|| value.as_str()?.parse().ok());
            found.ok_or_else(|| {
                Error::input(format!(
                    "{} holds {}, which is not a number",
                    excerpt(key),
                    excerpt(&label(value))
                ))
            })
        };
        match value {
            Value::String(name) if names_vartype(key) => reader.graph.declare(vartype(name)?)?,
            Value::Number(_) if matches!(key.as_str(), "offset" | "constant") => {
                reader.graph.add_offset(number(value)?)?;
            }
            Value::Number(_) if means_field(key) => {
                let (nodes, field) = (reader.graph.labels().len(), number(value)?);
                (0..nodes).try_for_each(|node| reader.graph.add_linear_at(node, field))?;
            }
            Value::Object(terms) if means_field(key) => {
                terms.iter().try_for_each(|(node, h)| reader.graph.add_linear(node, number(h)?))?;
            }
            Value::Array(terms) if means_field(key) && terms.iter().all(Value::is_array) => {
                for term in terms {
                    match term.as_array().map(Vec::as_slice) {
                        Some([node, h]) => reader.graph.add_linear(&label(node), number(h)?)?,
                        _ => {
                            return Err(Error::input(format!(
                                "each entry of {} is a node and its term",
                                excerpt(key)
                            )));
                        }
                    }
                }
            }
            Value::Array(terms) if means_field(key) => {
                let listed =
                    |label: &&String| label.parse().is_ok_and(|node: usize| node < terms.len());
                if let Some(other) = reader.graph.labels().iter().find(|label| !listed(label)) {
                    let (key, count, other) = (excerpt(key), terms.len(), excerpt(other));
                    let message = format!(
                        "{key} lists {count} nodes counted from 0, but there is a node {other}"
                    );
                    return Err(
                        Error::input(message).with_help("write it as an object from node to term")
                    );
                }
                for (node, h) in terms.iter().enumerate() {
                    reader.graph.add_linear(&node.to_string(), number(h)?)?;
                }
            }
            _ => unread.push(key.as_str()),
        }
    }
    Ok(unread)
}
