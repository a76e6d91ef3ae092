//! networkx's node-link JSON.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::attributes::Attributes;
use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::io::{document, excerpt};

type Object = Map<String, Value>;

#[derive(Deserialize)]
#[serde(expecting = "a node-link graph")]
struct Document {
    #[serde(default)]
    directed: bool,
    nodes: Folded<Nodes>,
    #[serde(alias = "edges")]
    links: Folded<Links>,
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
struct Nodes(Vec<String>);

impl Fold for Nodes {
    fn take(&mut self, mut node: Object) -> Result<()> {
        self.0.push(label(&mut node, "id")?);
        check_node_count(self.0.len())
    }
}

#[derive(Default)]
struct Links {
    ends: Vec<[String; 2]>,
    attributes: Attributes,
}

impl Fold for Links {
    fn take(&mut self, mut link: Object) -> Result<()> {
        let ends = [label(&mut link, "source")?, label(&mut link, "target")?];
        for (name, value) in link {
            self.attributes.set(self.ends.len(), &name, &text(value));
        }
        self.ends.push(ends);
        check_edge_count(self.ends.len())
    }
}

fn label(object: &mut Object, key: &str) -> Result<String> {
    match object.swap_remove(key) {
        None | Some(Value::Null) => Err(Error::input(format!("missing key `{key}`"))),
        // A link may name node 1 as 1.0 once it has been through a data frame.
        Some(Value::Number(number)) if number.is_f64() => {
            Ok(number.as_f64().unwrap_or_default().to_string())
        }
        Some(value) => Ok(text(value)),
    }
}

fn text(value: Value) -> String {
    match value {
        Value::String(text) => text,
        other => other.to_string(),
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let Document { directed, nodes: Folded(nodes), links: Folded(links) } =
        document::parse_json(reader.file.name, reader.file.text)?;
    if directed {
        reader.graph.mark_directed();
    }
    nodes.0.iter().try_for_each(|label| reader.graph.add_node(label))?;
    let mut edges = Vec::with_capacity(links.ends.len());
    for (index, [source, target]) in links.ends.into_iter().enumerate() {
        let node = |label: String| {
            reader.graph.find(&label).ok_or_else(|| {
                let (link, label) = (index + 1, excerpt(&label));
                Error::input(format!("link {link} names the node {label}, which `nodes` lacks"))
            })
        };
        edges.push((node(source)?, node(target)?, 0));
    }
    links.attributes.join_all(reader, &edges)
}
