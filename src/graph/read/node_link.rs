//! Node-link JSON, as networkx and rustworkx write it, and a bare list of links.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::attributes::Attributes;
use super::reader::{File, Reader};
use super::terms;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::io::{document, excerpt};

type Object = Map<String, Value>;

#[derive(Deserialize)]
#[serde(expecting = "a node-link graph")]
struct Document {
    #[serde(default)]
    directed: bool,
    #[serde(default)]
    multigraph: bool,
    nodes: Folded<Nodes>,
    #[serde(alias = "edges")]
    links: Folded<Links>,
    #[serde(flatten)]
    others: Object,
}

/// A list that is taken in one object at a time, since the objects are far larger than their use.
trait Fold: Default {
    fn take(&mut self, object: Object) -> Result<()>;
}

struct Folded<T>(T);

impl<'de, T: Fold> Deserialize<'de> for Folded<T> {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Folder(PhantomData))
    }
}

struct Folder<T>(PhantomData<T>);

impl<'de, T: Fold> Visitor<'de> for Folder<T> {
    type Value = Folded<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of objects")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        let mut folded = T::default();
        while let Some(object) = items.next_element()? {
            folded.take(object).map_err(|error| de::Error::custom(error.message()))?;
        }
        Ok(Folded(folded))
    }
}

#[derive(Default)]
struct Nodes {
    labels: Vec<String>,
    attributes: Attributes,
}

impl Fold for Nodes {
    fn take(&mut self, mut node: Object) -> Result<()> {
        let label = label(&mut node, &["id"])?;
        set_all(&mut self.attributes, self.labels.len(), "", node);
        self.labels.push(label);
        check_node_count(self.labels.len())
    }
}

#[derive(Default)]
struct Links {
    ends: Vec<[String; 2]>,
    attributes: Attributes,
}

impl Fold for Links {
    fn take(&mut self, mut link: Object) -> Result<()> {
        let ends = [
            label(&mut link, &["source", "from", "u", "i"])?,
            label(&mut link, &["target", "to", "v", "j"])?,
        ];
        set_all(&mut self.attributes, self.ends.len(), "", link);
        self.ends.push(ends);
        check_edge_count(self.ends.len())
    }
}

/// Sets the values of one node or link, with those of its nested objects under dotted names.
fn set_all(attributes: &mut Attributes, index: usize, prefix: &str, object: Object) {
    for (name, value) in object {
        match value {
            Value::Object(nested) => {
                set_all(attributes, index, &format!("{prefix}{name}."), nested)
            }
            // rustworkx writes this for a node or link without values.
            Value::Null if name == "data" => {}
            Value::String(text) => attributes.set(index, &format!("{prefix}{name}"), &text),
            other => attributes.set(index, &format!("{prefix}{name}"), &other.to_string()),
        }
    }
}

/// Takes out the label under the first of `keys` that the object has.
fn label(object: &mut Object, keys: &[&str]) -> Result<String> {
    match keys.iter().find_map(|&key| object.swap_remove(key)) {
        None | Some(Value::Null) => Err(Error::input(format!("missing key `{}`", keys[0]))),
        Some(value) => Ok(terms::label(&value)),
    }
}

/// Reads the list of links in `file`, which may be one value of a JSON model.
pub(super) fn read_records(reader: &mut Reader, file: File) -> Result<()> {
    let Folded::<Links>(links) = document::parse_json(file.name, file.text)?;
    let mut join = |[u, v]: &[String; 2]| Ok((reader.graph.node(u)?, reader.graph.node(v)?, 0));
    let edges: Vec<_> = links.ends.iter().map(&mut join).collect::<Result<_>>()?;
    links.attributes.join_all(reader, &edges)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let Document { directed, multigraph, nodes: Folded(nodes), links: Folded(links), others } =
        document::parse_json(reader.file.name, reader.file.text)?;
    if directed {
        reader.graph.mark_directed();
    }
    nodes.labels.iter().try_for_each(|label| reader.graph.add_node(label))?;
    for object in
        [Some(&others), others.get("graph").and_then(Value::as_object)].into_iter().flatten()
    {
        terms::read_extras(reader, object)?;
    }
    nodes.attributes.add_linear_terms(reader)?;
    let mut edges = Vec::with_capacity(links.ends.len());
    for (index, [source, target]) in links.ends.into_iter().enumerate() {
        let node = |label: String| {
            reader.graph.find(&label).ok_or_else(|| {
                let (link, label) = (index + 1, excerpt(&label));
                Error::input(format!("link {link} names the node {label}, which `nodes` lacks"))
            })
        };
        let (u, v) = (node(source)?, node(target)?);
        // In an undirected multigraph, `u v` and `v u` are parallel edges, which add.
        edges.push(if multigraph && !directed { (u.min(v), u.max(v), 0) } else { (u, v, 0) });
    }
    links.attributes.join_all(reader, &edges)
}
