//! Node-link JSON, as networkx and rustworkx write it, and a bare list of links.

use std::fmt;

use serde::Deserialize;
use serde::de::{self, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::attributes::Attributes;
use super::network::{Link, Name, Network, Node};
use super::reader::Reader;
use super::terms;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, document};

type Object = Map<String, Value>;

#[derive(Deserialize)]
#[serde(expecting = "a node-link graph")]
struct Document {
    #[serde(default)]
    directed: bool,
    #[serde(default)]
    multigraph: bool,
    nodes: List<false>,
    #[serde(alias = "edges")]
    links: List<true>,
    #[serde(flatten)]
    others: Object,
}

/// The list of nodes or of links. Its objects are read one at a time, since holding them all would
/// take far more memory than their ids and values do.
#[derive(Default)]
struct List<const OF_LINKS: bool>(Network<'static>);

impl<const OF_LINKS: bool> List<OF_LINKS> {
    fn add(&mut self, mut object: Object) -> Result<()> {
        let Network { nodes, links, node_values, link_values } = &mut self.0;
        if OF_LINKS {
            let source = remove_id(&mut object, &["source", "from", "u", "i"])?;
            let target = remove_id(&mut object, &["target", "to", "v", "j"])?;
            set_all(link_values, links.len(), "", object);
            links.push(Link { ends: [source, target], ..Link::default() });
        } else {
            let id = remove_id(&mut object, &["id"])?;
            set_all(node_values, nodes.len(), "", object);
            nodes.push(Node { id, ..Node::default() });
        }
        self.0.check_size()
    }
}

impl<'de, const OF_LINKS: bool> Deserialize<'de> for List<OF_LINKS> {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de, const OF_LINKS: bool> Visitor<'de> for List<OF_LINKS> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of objects")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(object) = items.next_element()? {
            self.add(object).map_err(|error| de::Error::custom(error.message()))?;
        }
        Ok(self)
    }
}

/// Stores the values of one node or link. Those of a nested object get dotted names.
fn set_all(attributes: &mut Attributes, index: usize, prefix: &str, object: Object) {
    for (name, value) in object {
        let path = format!("{prefix}{name}");
        match value {
            Value::Object(nested) => set_all(attributes, index, &(path + "."), nested),
            // rustworkx writes this for a node or link without values.
            Value::Null if name == "data" => {}
            Value::String(text) => attributes.set(index, &path, &text),
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::Array(_) => {
                attributes.set(index, &path, &value.to_string());
            }
        }
    }
}

/// Removes and returns the id under the first of `keys` that the object has.
fn remove_id(object: &mut Object, keys: &[&str]) -> Result<Name<'static>> {
    match keys.iter().find_map(|&key| object.swap_remove(key)) {
        None | Some(Value::Null) => Err(Error::input(format!("missing key `{}`", keys[0]))),
        Some(value) => Ok(Some(terms::label(&value).into())),
    }
}

/// Reads the list of links in `file`, which may be one value of a JSON model.
pub(super) fn read_links(reader: &mut Reader, file: TextFile) -> Result<()> {
    let List::<true>(network) = document::parse_json(file.name, file.text)?;
    let mut node = |id: &Name| reader.node(id.as_deref().unwrap_or_default(), 0);
    let edges =
        network.links.iter().map(|link| Ok((node(&link.ends[0])?, node(&link.ends[1])?, 0)));
    let edges: Vec<_> = edges.collect::<Result<_>>()?;
    network.link_values.join_all(reader, &edges)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let Document { directed, multigraph, nodes: List(nodes), links: List(links), others } =
        document::parse_json(reader.file.name, reader.file.text)?;
    let mut network = Network { nodes: nodes.nodes, node_values: nodes.node_values, ..links };
    if directed {
        reader.graph.mark_directed();
    }
    // Outside a multigraph, `u v` and `v u` are the two directions of one edge, and do not add.
    network.links.iter_mut().for_each(|link| link.is_directed = directed || !multigraph);
    network.add_nodes(reader)?;
    for object in [&others].into_iter().chain(others.get("graph").and_then(Value::as_object)) {
        terms::read_extras(reader, object)?;
    }
    network.add_edges(reader)
}
