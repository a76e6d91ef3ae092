//! GraphML, as networkx, igraph, Gephi and yEd write it.

use std::collections::{HashMap, HashSet};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::attributes::{Attributes, plain};
use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::io::depth::{MAX_DEPTH, too_deep};
use crate::support::io::excerpt;
use crate::support::io::position::line_at;

/// Node attributes that hold the name, in order of preference.
const NAME_KEYS: [&str; 3] = ["name", "label", "id"];

/// An element that is open.
enum Open {
    /// A key's name, and whether it is for nodes and for edges.
    Key(String, [bool; 2]),
    Default,
    Graph,
    Node(usize),
    Edge(usize),
    /// A value by this name: `<data>`, or one of yEd's labels.
    Value(String),
    Other,
}

struct Node {
    id: String,
    line: usize,
    /// The values under [`NAME_KEYS`].
    names: [Option<String>; 3],
    /// Whether it holds a graph of its own, as yEd's groups do.
    group: bool,
}

struct Link {
    ends: [String; 2],
    directed: bool,
    line: usize,
}

#[derive(Default)]
struct Document {
    /// The user's weight key, which may be a key's id.
    weight_key: Option<String>,
    open: Vec<Open>,
    text: String,
    /// The name of each key's id: for nodes, and for edges. Some writers use one id for both.
    keys: [HashMap<String, String>; 2],
    graphs: usize,
    directed: bool,
    nodes: Vec<Node>,
    /// Whether an edge is directed unless it says otherwise.
    directed_default: bool,
    edges: Vec<Link>,
    node_values: Attributes,
    attributes: Attributes,
}

pub(super) fn is_announced(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(9).flat_map(char::to_lowercase).collect();
    ["<?xml", "<!--", "<!doctype", "<graph"].iter().any(|tag| start.starts_with(tag))
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the XML is malformed: {}", excerpt(&cause.to_string()).trim_matches('"')))
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    let Some(found) = element.try_get_attribute(name).map_err(malformed)? else { return Ok(None) };
    Ok(Some(found.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?.into_owned()))
}

fn required(element: &BytesStart, name: &str) -> Result<String> {
    let tag = element.local_name();
    attribute(element, name)?
        .ok_or_else(|| Error::input(format!("this <{}> has no `{name}`", tag.as_ref())))
}

impl Document {
    fn start(&mut self, element: &BytesStart, line: usize) -> Result<()> {
        if self.open.len() >= MAX_DEPTH {
            return Err(too_deep());
        }
        let open = match (element.local_name().as_ref(), self.open.last()) {
            ("graphml", None) => Open::Other,
            (root, None) if root != "graph" => {
                return Err(Error::input(format!("expected <graphml>, not {}", excerpt(root))));
            }
            ("key", _) => self.declare_key(element)?,
            ("default", Some(Open::Key(..))) => Open::Default,
            ("graph", _) => self.enter_graph(element)?,
            ("node", Some(Open::Graph)) => {
                let id = required(element, "id")?;
                self.nodes.push(Node { id, line, names: Default::default(), group: false });
                check_node_count(self.nodes.len())?;
                Open::Node(self.nodes.len() - 1)
            }
            ("edge", Some(Open::Graph)) => {
                let directed = attribute(element, "directed")?;
                let directed =
                    directed.map_or(self.directed_default, |word| word == "true" || word == "1");
                self.directed |= directed;
                let ends = [required(element, "source")?, required(element, "target")?];
                self.edges.push(Link { ends, directed, line });
                check_edge_count(self.edges.len())?;
                Open::Edge(self.edges.len() - 1)
            }
            ("data", Some(owner @ (Open::Node(_) | Open::Edge(_)))) => {
                let (id, own) =
                    (required(element, "key")?, usize::from(matches!(owner, Open::Edge(_))));
                let name = self.keys[own].get(&id).or_else(|| self.keys[1 - own].get(&id));
                Open::Value(name.cloned().unwrap_or(id))
            }
            ("NodeLabel" | "EdgeLabel", _) => Open::Value("label".to_owned()),
            (tag, Some(Open::Graph | Open::Edge(_))) if !matches!(tag, "data" | "desc") => {
                let error = Error::input(format!("the element {} is not read here", excerpt(tag)));
                return Err(error.with_help("a graph has <node> and <edge>, and those have <data>"));
            }
            (tag @ ("node" | "edge"), _)
                if !self.open.iter().any(|o| matches!(o, Open::Value(_))) =>
            {
                return Err(Error::input(format!("this <{tag}> is not directly inside a <graph>")));
            }
            _ => Open::Other,
        };
        if !matches!(open, Open::Other) {
            self.text.clear();
        }
        self.open.push(open);
        Ok(())
    }

    fn declare_key(&mut self, element: &BytesStart) -> Result<Open> {
        let id = required(element, "id")?;
        let name =
            attribute(element, "attr.name")?.filter(|_| self.weight_key.as_ref() != Some(&id));
        let domain = attribute(element, "for")?;
        let is_for =
            ["node", "edge"].map(|kind| domain.as_ref().is_none_or(|it| it == kind || it == "all"));
        let name = name.unwrap_or_else(|| id.clone());
        for (keys, _) in self.keys.iter_mut().zip(is_for).filter(|&(_, is_for)| is_for) {
            keys.insert(id.clone(), name.clone());
        }
        Ok(Open::Key(name, is_for))
    }

    fn enter_graph(&mut self, element: &BytesStart) -> Result<Open> {
        if let Some(word) = attribute(element, "edgedefault")? {
            self.directed_default = word == "directed";
        }
        match self.open.last() {
            Some(&Open::Node(node)) => self.nodes[node].group = true,
            _ => self.graphs += 1,
        }
        match self.graphs {
            0 | 1 => Ok(Open::Graph),
            _ => {
                Err(Error::input("the file holds a second graph").with_help("save each on its own"))
            }
        }
    }

    fn end(&mut self) {
        match (self.open.pop(), self.open.last()) {
            (Some(Open::Default), Some(Open::Key(name, is_for)))
                if !self.text.trim().is_empty() =>
            {
                // A default for all elements is the edges' alone, or every node would get a field.
                match is_for {
                    [_, true] => self.attributes.set_default(name, &self.text),
                    [true, _] => self.node_values.set_default(name, &self.text),
                    _ => {}
                }
            }
            (Some(Open::Value(name)), _) => {
                let text = std::mem::take(&mut self.text);
                let owner = self.open.iter().rfind(|o| matches!(o, Open::Node(_) | Open::Edge(_)));
                match owner {
                    _ if text.trim().is_empty() => {}
                    Some(&Open::Edge(edge)) => self.attributes.set(edge, &name, &text),
                    Some(&Open::Node(node)) => {
                        if let Some(rank) = NAME_KEYS.iter().position(|&key| key == plain(&name)) {
                            self.nodes[node].names[rank].get_or_insert(text.trim().to_owned());
                        } else {
                            self.node_values.set(node, &name, &text);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// Takes one event, and tells whether more follow.
    fn take(&mut self, event: Event, line: usize) -> Result<bool> {
        let in_value = matches!(self.open.last(), Some(Open::Value(_) | Open::Default));
        match event {
            Event::Start(element) => self.start(&element, line)?,
            Event::Empty(element) => self.start(&element, line).map(|()| self.end())?,
            Event::End(_) => self.end(),
            Event::Text(text) if in_value => self.text.push_str(&text),
            Event::CData(text) if in_value => self.text.push_str(&text),
            Event::GeneralRef(name) if in_value => match name
                .resolve_char_ref()
                .map_err(malformed)?
            {
                Some(letter) => self.text.push(letter),
                None => self.text.push_str(resolve_predefined_entity(&name).ok_or_else(|| {
                    Error::input(format!("the entity {} is not expanded", excerpt(&name)))
                })?),
            },
            Event::Eof if self.open.is_empty() => return Ok(false),
            Event::Eof => {
                return Err(Error::input("the file ends early, so it is probably cut short"));
            }
            _ => {}
        }
        Ok(true)
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let mut document =
        Document { weight_key: file.options.weight_key.clone(), ..Document::default() };
    let mut xml = quick_xml::Reader::from_str(file.text);
    let (mut line, mut counted) = (1, 0);
    loop {
        let offset = (xml.buffer_position() as usize).clamp(counted, file.text.len());
        line += line_at(&file.text.as_bytes()[counted..], offset - counted) - 1;
        counted = offset;
        let more = xml.read_event().map_err(malformed).and_then(|event| document.take(event, line));
        if !more.map_err(|error| file.at(line, error))? {
            return assemble(reader, document);
        }
    }
}

fn assemble(reader: &mut Reader, document: Document) -> Result<()> {
    let file = reader.file;
    let Document { directed, mut nodes, edges, mut node_values, attributes, .. } = document;
    if directed {
        reader.graph.mark_directed();
    }
    if nodes.iter().any(|node| node.group) {
        let used: HashSet<&String> = edges.iter().flat_map(|edge| &edge.ends).collect();
        let is_kept = |node: &Node| !node.group || used.contains(&node.id);
        let mut next = 0..;
        let places: Vec<_> = nodes.iter().map(|node| is_kept(node).then(|| next.next())?).collect();
        node_values.renumber(|node| places[node]);
        nodes.retain(is_kept);
        reader.note("nested graphs are read as one, without groups that have no edge".to_owned());
    }
    for node in &nodes {
        reader.graph.add_node(&node.id).map_err(|error| file.at(node.line, error))?;
    }
    let resolve = |Link { ends: [source, target], directed, line }| {
        let node = |id: String| {
            let undeclared =
                || format!("the edge names {}, which no <node> declares", excerpt(&id));
            reader.graph.find(&id).ok_or_else(|| file.fault(line, undeclared()))
        };
        let (u, v) = (node(source)?, node(target)?);
        // Undirected, `u v` and `v u` are parallel edges, which add.
        Ok(if directed { (u, v, line) } else { (u.min(v), u.max(v), line) })
    };
    let edges: Vec<_> = edges.into_iter().map(resolve).collect::<Result<_>>()?;
    if let Some((key, names)) = given_names(&nodes) {
        reader.note(format!("the ids are generated, so nodes are labelled by their `{key}`"));
        reader.graph.relabel(names);
    }
    node_values.add_linear_terms(reader)?;
    attributes.join_all(reader, &edges)
}

/// The nodes' own names, where igraph or yEd has made up the ids `n0`, `n1`, ….
fn given_names(nodes: &[Node]) -> Option<(&'static str, Vec<String>)> {
    let made_up = |part: &str| part.strip_prefix('n').is_some_and(|n| n.parse::<usize>().is_ok());
    let distinct = |rank: usize| {
        let names: Vec<String> =
            nodes.iter().map(|node| node.names[rank].clone()).collect::<Option<_>>()?;
        (names.iter().collect::<HashSet<_>>().len() == names.len())
            .then_some((NAME_KEYS[rank], names))
    };
    nodes
        .iter()
        .all(|node| node.id.split("::").all(made_up))
        .then(|| (0..NAME_KEYS.len()).find_map(distinct))?
}
