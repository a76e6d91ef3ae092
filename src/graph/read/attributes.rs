//! Named values on edges and nodes, and the choice of the one that is the weight.

use std::collections::BTreeMap;

use super::number;
use super::reader::Reader;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, suggest_among};

/// Names that mean a weight, where nothing is called `weight`.
const SYNONYMS: [&str; 15] = [
    "w",
    "wt",
    "weights",
    "edgeweight",
    "value",
    "val",
    "cost",
    "coupling",
    "strength",
    "j",
    "jij",
    "bias",
    "coeff",
    "coefficient",
    "data",
];
/// Names that mean a node's linear term.
const FIELDS: [&str; 9] =
    ["h", "hi", "linearterm", "field", "fields", "localfield", "linear", "linearbiases", "biases"];
/// Names of numbers that are never weights.
const COUNTERS: [&str; 8] = ["", "id", "key", "edgeid", "index", "idx", "unnamed0", "no"];

/// A name without its case, spacing, punctuation or unit in brackets.
pub(super) fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn means_weight(name: &str) -> bool {
    let name = plain(name);
    name == "weight" || SYNONYMS.contains(&name.as_str())
}

pub(super) fn means_field(name: &str) -> bool {
    FIELDS.contains(&plain(name).as_str())
}

/// The last name in the path of a nested value, such as `data.weight`.
fn leaf(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

pub(super) fn is_counter(name: &str) -> bool {
    COUNTERS.contains(&plain(name).as_str())
}

/// Which of the `(name, holds numbers)` fields are the weight: none for an unweighted graph, and
/// several if their names differ only in spelling. In a `table`, a lone column of numbers is.
pub(super) fn choose_weight(
    reader: &mut Reader,
    fields: &[(&str, bool)],
    table: bool,
) -> Result<Vec<usize>> {
    let options = reader.file.options;
    let matching = |test: &dyn Fn(&str, bool) -> bool| -> Vec<usize> {
        (0..fields.len()).filter(|&index| test(fields[index].0, fields[index].1)).collect()
    };
    let key = options.weight_key.as_deref();
    let mut named = matching(&|name, _| Some(name) == key);
    let wanted = plain(key.unwrap_or("weight"));
    if named.is_empty() {
        named = matching(&|name, _| plain(name) == wanted);
    }
    if named.is_empty() {
        named = matching(&|name, _| plain(leaf(name)) == wanted);
    }
    let linear = matching(&|name, numeric| numeric && means_field(name));
    if let Some(&field) = linear.iter().find(|field| !named.is_empty() && !named.contains(field)) {
        let name = excerpt(fields[field].0);
        reader.note(format!(
            "{name} is not read; a field on node i is the row `i i h`, under option `problem=ising`"
        ));
    }
    if options.unweighted {
        return Ok(Vec::new());
    } else if !named.is_empty() {
        return Ok(named);
    } else if let Some(key) = key {
        let names: Vec<&str> = fields.iter().take(40).map(|field| field.0).collect();
        let error = Error::input(format!("no edge has a value called {}", excerpt(key)));
        return Err(if names.is_empty() {
            error
        } else {
            error.with_help(suggest_among(key, names))
        });
    }
    let listed = |indices: &[usize]| {
        indices.iter().take(8).map(|&i| excerpt(fields[i].0)).collect::<Vec<_>>().join(", ")
    };
    let candidates =
        matching(&|name, numeric| means_weight(leaf(name)) || (numeric && !is_counter(name)));
    match candidates[..] {
        [] => {
            let unread = matching(&|name, _| !is_counter(name));
            if !unread.is_empty() {
                let names = listed(&unread);
                reader.note(format!("every edge has the weight 1; not read as a weight: {names}"));
            }
        }
        [only] if table || means_weight(leaf(fields[only].0)) => {
            let name = listed(&candidates);
            reader.note(format!(
                "{name} is read as the weight; see option `weight_key` and option `unweighted`"
            ));
        }
        _ => {
            let names = listed(&candidates);
            return Err(Error::input(format!(
                "no value is called \"weight\", but edges have {names}"
            ))
            .with_help("choose the weight with option `weight_key`, or give option `unweighted`"));
        }
    }
    Ok(candidates)
}

/// The values of one name.
#[derive(Default)]
struct Field {
    /// Numbers, each with the index of its edge.
    numbers: Vec<(usize, f64)>,
    /// The first edge with anything else, and that text.
    other: Option<(usize, String)>,
    default: Option<String>,
}

impl Field {
    fn is_numeric(&self) -> bool {
        !self.numbers.is_empty() || self.default.as_deref().and_then(number::loose).is_some()
    }
}

/// The values that the edges of a graph carry, or its nodes. A nested value has a dotted name.
#[derive(Default)]
pub(super) struct Attributes(BTreeMap<String, Field>);

impl Attributes {
    fn field(&mut self, name: &str) -> &mut Field {
        self.0.entry(name.to_owned()).or_default()
    }

    pub fn set(&mut self, edge: usize, name: &str, text: &str) {
        let (field, text) = (self.field(name), text.trim());
        match text.parse() {
            Ok(value) => field.numbers.push((edge, value)),
            Err(_) => drop(field.other.get_or_insert_with(|| (edge, text.to_owned()))),
        }
    }

    /// Moves each value to the place that `place` gives it, or drops it.
    pub fn renumber(&mut self, place: impl Fn(usize) -> Option<usize>) {
        for field in self.0.values_mut() {
            field.numbers.retain_mut(|(index, _)| place(*index).map(|new| *index = new).is_some());
            field.other = field.other.take().and_then(|(index, text)| Some((place(index)?, text)));
        }
    }

    pub fn set_default(&mut self, name: &str, text: &str) {
        self.field(name).default = Some(text.trim().to_owned());
    }

    /// Takes these to be the values of the nodes, and adds the one that is their linear term.
    pub fn add_linear_terms(&self, reader: &mut Reader) -> Result<()> {
        let (key, wanted) =
            (reader.file.options.weight_key.as_deref(), reader.graph.kind() != ProblemKind::MaxCut);
        let rank = |name: &str| match leaf(name) {
            leaf if means_field(leaf) => Some(0),
            _ if Some(name) == key => Some(1),
            leaf if plain(leaf) == "weight" => Some(2),
            leaf => means_weight(leaf).then_some(3),
        };
        let usable = |(name, field): &(&String, &Field)| {
            field.is_numeric() || (wanted && rank(name).is_some_and(|rank| rank < 3))
        };
        let fields: Vec<_> = self.0.iter().filter(usable).collect();
        let chosen = fields
            .iter()
            .filter_map(|&(name, field)| Some((rank(name)?, name, field)))
            .min_by_key(|found| found.0);
        let unread = fields
            .iter()
            .map(|found| found.0)
            .filter(|&name| !is_counter(name) && chosen.is_none_or(|found| found.1 != name));
        let unread: Vec<String> = unread.take(8).map(|name| excerpt(name)).collect();
        if wanted && !unread.is_empty() {
            let term = chosen
                .map_or("a value called \"h\" or \"weight\"".to_owned(), |found| excerpt(found.1));
            reader.note(format!("a node's linear term is {term}; not read: {}", unread.join(", ")));
        }
        let Some((_, name, field)) = chosen else { return Ok(()) };
        let default = field.default.as_ref().map(|text| text.parse().map_err(|_| text));
        let bad = field.other.as_ref().map(|other| &other.1).or(default.and_then(Result::err));
        if let Some(text) = bad.filter(|_| wanted) {
            return Err(Error::input(format!(
                "a node's {} is {}, not a number",
                excerpt(name),
                excerpt(text)
            )));
        }
        let mut terms =
            vec![default.and_then(Result::ok).unwrap_or(0.0); reader.graph.labels().len()];
        field.numbers.iter().for_each(|&(node, value)| terms[node] = value);
        // A cut drops the terms, so there a value that cannot be one is no fault.
        let added = terms
            .into_iter()
            .enumerate()
            .map(|(node, term)| reader.graph.add_linear_at(node, term));
        added.filter(|added| wanted && added.is_err()).collect()
    }

    /// Joins each `(u, v, line)` with its weight.
    pub fn join_all(&self, reader: &mut Reader, edges: &[(usize, usize, usize)]) -> Result<()> {
        let fields: Vec<_> = self.0.iter().collect();
        let summary: Vec<_> =
            fields.iter().map(|(name, f)| (name.as_str(), f.is_numeric())).collect();
        let chosen = choose_weight(reader, &summary, false)?;
        let labels = reader.graph.labels();
        let name = |edge: usize| {
            format!("{}–{}", excerpt(&labels[edges[edge].0]), excerpt(&labels[edges[edge].1]))
        };
        let fault = |edge: usize, cause: &str| {
            reader.file.fault(edges[edge].2, format!("edge {}: {cause}", name(edge)))
        };
        let (mut weights, mut default) = (vec![None; edges.len()], None);
        for (_, field) in chosen.iter().map(|&index| fields[index]) {
            if let Some((edge, text)) = &field.other {
                return Err(fault(*edge, number::not_a_number(text).message()));
            }
            for &(edge, value) in &field.numbers {
                if weights[edge].replace(value).is_some_and(|earlier| earlier != value) {
                    return Err(
                        fault(edge, "it has two weights").with_help("see option `weight_key`")
                    );
                }
            }
            if let Some(text) = &field.default {
                let message = || format!("the default weight {} is not a number", excerpt(text));
                default = Some(text.parse().map_err(|_| Error::input(message()))?);
            }
        }
        let mut bare = (0..edges.len()).filter(|&edge| weights[edge].is_none());
        if let Some(first) = bare.next().filter(|_| default.is_none() && !chosen.is_empty()) {
            let (count, first) = (1 + bare.count(), name(first));
            reader.note(format!("edges with no weight get the weight 1: {count}, first {first}"));
        }
        edges.iter().zip(weights).try_for_each(|(&(u, v, line), weight)| {
            reader.join((u, v, weight.or(default).unwrap_or(1.0)), line)
        })
    }
}
