//! What GraphML, GML and node-link JSON share: nodes with ids, edges between ids, and named values.

use std::borrow::Cow;

use super::attributes::Attributes;
use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::lists::first_repeat;

/// An id or a name, if the file has given it.
pub(super) type Name<'a> = Option<Cow<'a, str>>;

#[derive(Default)]
pub(super) struct Node<'a> {
    pub id: Name<'a>,
    /// Other names that could be its label, in order of preference.
    pub names: [Name<'a>; 3],
    pub line: usize,
}

#[derive(Default)]
pub(super) struct Link<'a> {
    /// The ids of the source and the target.
    pub ends: [Name<'a>; 2],
    pub is_directed: bool,
    pub line: usize,
}

#[derive(Default)]
pub(super) struct Network<'a> {
    pub nodes: Vec<Node<'a>>,
    pub links: Vec<Link<'a>>,
    pub node_values: Attributes,
    pub link_values: Attributes,
}

pub(super) fn second_graph() -> Error {
    Error::input("the file holds a second graph").with_help("save each on its own")
}

impl Network<'_> {
    pub fn check_size(&self) -> Result<()> {
        check_node_count(self.nodes.len()).and_then(|()| check_edge_count(self.links.len()))
    }

    /// Adds the nodes to the graph, labelled by their ids.
    pub fn add_nodes(&self, reader: &mut Reader) -> Result<()> {
        self.nodes.iter().try_for_each(|Node { id, line, .. }| {
            let id =
                id.as_ref().ok_or_else(|| reader.file.error(*line, "this node has no `id`"))?;
            reader.graph.add_node(id).map_err(|error| reader.file.at(*line, error))
        })
    }

    /// Labels the nodes by the first kind of name that every node has and no two share. Returns its
    /// index in [`Node::names`].
    pub fn label_by_names(&self, reader: &mut Reader) -> Option<usize> {
        (0..3).find_map(|kind| {
            let names = self.nodes.iter().map(|node| node.names[kind].as_deref().map(String::from));
            let names: Vec<String> = names.collect::<Option<_>>()?;
            first_repeat(&names).is_none().then_some(())?;
            reader.graph.relabel(names);
            Some(kind)
        })
    }

    /// Adds the edges and the linear terms to a graph that already has the nodes.
    pub fn add_edges(self, reader: &mut Reader) -> Result<()> {
        let resolve = |(index, link): (usize, Link)| {
            let [u, v] = link.ends.map(|id| {
                id.as_ref().and_then(|id| reader.graph.find(id)).ok_or_else(|| {
                    let (number, id) = (index + 1, excerpt(&id.unwrap_or_default()));
                    let message = format!("edge {number} ends at {id}, which is no node's `id`");
                    reader.file.error(link.line, message)
                })
            });
            let (u, v) = (u?, v?);
            // Without a direction, `u v` and `v u` are parallel edges, whose weights add.
            Ok(if link.is_directed { (u, v, link.line) } else { (u.min(v), u.max(v), link.line) })
        };
        let edges: Vec<_> =
            self.links.into_iter().enumerate().map(resolve).collect::<Result<_>>()?;
        self.node_values.add_linear_terms(reader)?;
        self.link_values.join_all(reader, &edges)
    }
}
