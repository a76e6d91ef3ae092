//! Named values on edges and nodes, and the choice of the one that is the weight.

use std::collections::BTreeMap;

use super::reader::{Reader, not_a_number};
use crate::graph::labels::edge_name;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, excerpt_list, suggest_among};
use crate::support::table::{number, plain_name};

/// Other names for a weight, which are used if no value is called `weight`.
const WEIGHT_NAMES: [&str; 15] = [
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
const FIELD_NAMES: [&str; 9] =
    ["h", "hi", "linearterm", "field", "fields", "localfield", "linear", "linearbiases", "biases"];
/// Names of indices and ids, which are never weights.
const INDEX_NAMES: [&str; 8] = ["", "id", "key", "edgeid", "index", "idx", "unnamed0", "no"];

/// A name without its case, spacing, punctuation or unit in brackets.
pub(super) fn plain(name: &str) -> String {
    plain_name(name.split('[').next().unwrap_or(name))
}

pub(super) fn means_weight(name: &str) -> bool {
    let name = plain(name);
    name == "weight" || WEIGHT_NAMES.contains(&name.as_str())
}

pub(super) fn means_field(name: &str) -> bool {
    FIELD_NAMES.contains(&plain(name).as_str())
}

/// The last name in the path of a nested value, such as `data.weight`.
fn last_name(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

pub(super) fn names_an_index(name: &str) -> bool {
    INDEX_NAMES.contains(&plain(name).as_str())
}

/// Chooses the weight among `fields`, each of which is a name and whether it holds numbers. Returns
/// no index for an unweighted graph, and several if their names differ only in spelling. In a
/// table, the only column of numbers is the weight whatever its name.
pub(super) fn choose_weight(
    reader: &mut Reader,
    fields: &[(&str, bool)],
    is_table: bool,
) -> Result<Vec<usize>> {
    let options = reader.options;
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
        named = matching(&|name, _| plain(last_name(name)) == wanted);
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
        let error = Error::input(format!("no edge has a value called {}", excerpt(key)));
        let help = suggest_among(key, fields.iter().take(40).map(|field| field.0));
        return Err(if fields.is_empty() { error } else { error.with_help(help) });
    }
    let listed = |indices: &[usize]| excerpt_list(indices.iter().map(|&index| fields[index].0));
    let candidates = matching(&|name, numeric| {
        means_weight(last_name(name)) || (numeric && !names_an_index(name))
    });
    match candidates[..] {
        [] => {
            let unread = matching(&|name, _| !names_an_index(name));
            if !unread.is_empty() {
                let names = listed(&unread);
                reader.note(format!("every edge has the weight 1; not read as a weight: {names}"));
            }
        }
        [only] if is_table || means_weight(last_name(fields[only].0)) => {
            let name = listed(&candidates);
            reader.note(format!(
                "{name} is read as the weight; see option `weight_key` and option `unweighted`"
            ));
        }
        _ => {
            let message =
                format!("no value is called \"weight\", but edges have {}", listed(&candidates));
            let help = "choose the weight with option `weight_key`, or give option `unweighted`";
            return Err(Error::input(message).with_help(help));
        }
    }
    Ok(candidates)
}

/// All the values that have one name.
#[derive(Default)]
struct Values {
    /// Numbers, each with the index of its edge.
    numbers: Vec<(usize, f64)>,
    /// The first value that is not a number, with the index of its edge.
    first_text: Option<(usize, String)>,
    default: Option<String>,
}

impl Values {
    fn is_numeric(&self) -> bool {
        !self.numbers.is_empty() || self.default.as_deref().and_then(number::lenient).is_some()
    }
}

/// The values that the edges of a graph carry, or its nodes. A nested value has a dotted name.
#[derive(Default)]
pub(super) struct Attributes(BTreeMap<String, Values>);

impl Attributes {
    fn field(&mut self, name: &str) -> &mut Values {
        self.0.entry(name.to_owned()).or_default()
    }

    pub fn set(&mut self, edge: usize, name: &str, text: &str) {
        let (field, text) = (self.field(name), text.trim());
        match text.parse() {
            Ok(value) => field.numbers.push((edge, value)),
            Err(_) => drop(field.first_text.get_or_insert_with(|| (edge, text.to_owned()))),
        }
    }

    /// Gives each value the new index that `place` returns for its old one, or drops it for `None`.
    pub fn renumber(&mut self, place: impl Fn(usize) -> Option<usize>) {
        for field in self.0.values_mut() {
            field.numbers.retain_mut(|(index, _)| place(*index).map(|new| *index = new).is_some());
            field.first_text =
                field.first_text.take().and_then(|(index, text)| Some((place(index)?, text)));
        }
    }

    pub fn set_default(&mut self, name: &str, text: &str) {
        self.field(name).default = Some(text.trim().to_owned());
    }

    /// Treats these as the values of the nodes, and adds the one that is their linear term.
    pub fn add_linear_terms(&self, reader: &mut Reader) -> Result<()> {
        let key = reader.options.weight_key.as_deref();
        // Max-Cut drops the linear terms, so there a value that cannot be one is not an error.
        let is_needed = reader.graph.kind() != ProblemKind::MaxCut;
        let preference = |name: &str| match last_name(name) {
            last if means_field(last) => Some(0),
            _ if Some(name) == key => Some(1),
            last if plain(last) == "weight" => Some(2),
            last => means_weight(last).then_some(3),
        };
        let usable = self.0.iter().filter(|(name, values)| {
            values.is_numeric() || (is_needed && preference(name).is_some_and(|rank| rank < 3))
        });
        let usable = usable.map(|(name, _)| name.as_str());
        let chosen = usable.clone().filter_map(|name| Some((preference(name)?, name))).min();
        let chosen = chosen.map(|(_, name)| name);
        let unread =
            excerpt_list(usable.filter(|&name| !names_an_index(name) && chosen != Some(name)));
        if is_needed && !unread.is_empty() {
            let term = chosen.map_or("a value called \"h\" or \"weight\"".to_owned(), excerpt);
            reader.note(format!("a node's linear term is {term}; not read: {unread}"));
        }
        let Some(name) = chosen else { return Ok(()) };
        let Values { numbers, first_text, default } = &self.0[name];
        let default = default.as_ref().map_or(Ok(0.0), |text| text.parse().map_err(|_| text));
        let text = first_text.as_ref().map(|(_, text)| text).or(default.err());
        if let Some(text) = text.filter(|_| is_needed) {
            let (name, text) = (excerpt(name), excerpt(text));
            return Err(Error::input(format!("a node's {name} is {text}, not a number")));
        }
        let mut terms = vec![default.unwrap_or(0.0); reader.graph.labels().len()];
        numbers.iter().for_each(|&(node, value)| terms[node] = value);
        let added = (0..).zip(terms).map(|(node, term)| reader.graph.add_linear_at(node, term));
        added.filter(|added| is_needed && added.is_err()).collect()
    }

    /// Adds each edge `(u, v, line)` to the graph, with the value that is its weight.
    pub fn join_all(&self, reader: &mut Reader, edges: &[(usize, usize, usize)]) -> Result<()> {
        let fields: Vec<_> = self.0.iter().collect();
        let summary: Vec<_> =
            fields.iter().map(|(name, f)| (name.as_str(), f.is_numeric())).collect();
        let chosen = choose_weight(reader, &summary, false)?;
        let labels = reader.graph.labels();
        let name = |edge: usize| edge_name(labels, edges[edge].0, edges[edge].1);
        let fault = |edge: usize, cause: &str| {
            reader.file.error(edges[edge].2, format!("edge {}: {cause}", name(edge)))
        };
        let (mut weights, mut default) = (vec![None; edges.len()], None);
        for (_, field) in chosen.iter().map(|&index| fields[index]) {
            if let Some((edge, text)) = &field.first_text {
                return Err(fault(*edge, not_a_number(text).message()));
            }
            for &(edge, value) in &field.numbers {
                if weights[edge].replace(value).is_some_and(|earlier| earlier != value) {
                    let error = fault(edge, "it has two weights");
                    return Err(error.with_help("see option `weight_key`"));
                }
            }
            if let Some(text) = &field.default {
                let message = || format!("the default weight {} is not a number", excerpt(text));
                default = Some(text.parse().map_err(|_| Error::input(message()))?);
            }
        }
        let mut unweighted = (0..edges.len()).filter(|&edge| weights[edge].is_none());
        if let Some(first) = unweighted.next().filter(|_| default.is_none() && !chosen.is_empty()) {
            let (count, first) = (1 + unweighted.count(), name(first));
            reader.note(format!("edges with no weight get the weight 1: {count}, first {first}"));
        }
        edges.iter().zip(weights).try_for_each(|(&(u, v, line), weight)| {
            reader.join((u, v, weight.or(default).unwrap_or(1.0)), line)
        })
    }
}
