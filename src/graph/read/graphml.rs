//! GraphML, as networkx, igraph, Gephi and yEd write it.

use std::collections::{HashMap, HashSet};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::attributes::plain;
use super::network::{Link, Network, Node, second_graph};
use super::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::io::document::ENDS_EARLY;
use crate::support::io::limits::{MAX_DEPTH, too_deep};
use crate::support::io::{excerpt, line_at};

/// Node attributes that hold the name, in order of preference.
const NAME_KEYS: [&str; 3] = ["name", "label", "id"];

/// An XML element whose end tag has not been reached yet.
enum Element {
    /// A key's name, and whether it is for nodes and for edges.
    Key(String, [bool; 2]),
    Default,
    Graph,
    Node(usize),
    Edge(usize),
    /// A `<data>` element or one of yEd's labels, with the name of the value that it holds.
    Value(String),
    Other,
}

#[derive(Default)]
struct Document {
    /// The user's weight key, which may be a key's id.
    weight_key: Option<String>,
    open: Vec<Element>,
    text: String,
    /// The name of each key's id: for nodes, and for edges. Some writers use one id for both.
    keys: [HashMap<String, String>; 2],
    has_graph: bool,
    /// Whether an edge is directed unless it says otherwise.
    directed_default: bool,
    /// The nodes that hold a graph of their own, as yEd's groups do.
    groups: HashSet<usize>,
    network: Network<'static>,
}

pub(super) fn recognises(text: &str) -> bool {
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

/// The text that a reference such as `&amp;` or `&#46;` stands for.
fn expand(name: &BytesRef) -> Result<String> {
    let letter = name.resolve_char_ref().map_err(malformed)?.map(String::from);
    let text = letter.or_else(|| resolve_predefined_entity(name).map(String::from));
    text.ok_or_else(|| Error::input(format!("the entity {} is not expanded", excerpt(name))))
}

impl Document {
    fn start(&mut self, element: &BytesStart, line: usize) -> Result<()> {
        if self.open.len() >= MAX_DEPTH {
            return Err(too_deep());
        }
        let open = match (element.local_name().as_ref(), self.open.last()) {
            ("graphml", None) => Element::Other,
            (root, None) if root != "graph" => {
                return Err(Error::input(format!("expected <graphml>, not {}", excerpt(root))));
            }
            ("key", _) => self.declare_key(element)?,
            ("default", Some(Element::Key(..))) => Element::Default,
            ("graph", _) => self.enter_graph(element)?,
            ("node", Some(Element::Graph)) => {
                let id = Some(required(element, "id")?.into());
                self.network.nodes.push(Node { id, line, ..Node::default() });
                Element::Node(self.network.nodes.len() - 1)
            }
            ("edge", Some(Element::Graph)) => {
                let stated = attribute(element, "directed")?.map(|it| it == "true" || it == "1");
                let is_directed = stated.unwrap_or(self.directed_default);
                let ends = [required(element, "source")?, required(element, "target")?];
                let ends = ends.map(|id| Some(id.into()));
                self.network.links.push(Link { ends, is_directed, line });
                Element::Edge(self.network.links.len() - 1)
            }
            ("data", Some(owner @ (Element::Node(_) | Element::Edge(_)))) => {
                let (id, own) =
                    (required(element, "key")?, usize::from(matches!(owner, Element::Edge(_))));
                let name = self.keys[own].get(&id).or_else(|| self.keys[1 - own].get(&id));
                Element::Value(name.cloned().unwrap_or(id))
            }
            ("NodeLabel" | "EdgeLabel", _) => Element::Value("label".to_owned()),
            (tag, Some(Element::Graph | Element::Edge(_))) if !matches!(tag, "data" | "desc") => {
                let error = Error::input(format!("the element {} is not read here", excerpt(tag)));
                return Err(error.with_help("a graph has <node> and <edge>, and those have <data>"));
            }
            (tag @ ("node" | "edge"), _)
                if !self.open.iter().any(|o| matches!(o, Element::Value(_))) =>
            {
                return Err(Error::input(format!("this <{tag}> is not directly inside a <graph>")));
            }
            _ => Element::Other,
        };
        if !matches!(open, Element::Other) {
            self.text.clear();
        }
        self.open.push(open);
        self.network.check_size()
    }

    fn declare_key(&mut self, element: &BytesStart) -> Result<Element> {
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
        Ok(Element::Key(name, is_for))
    }

    fn enter_graph(&mut self, element: &BytesStart) -> Result<Element> {
        if let Some(word) = attribute(element, "edgedefault")? {
            self.directed_default = word == "directed";
        }
        if let Some(&Element::Node(node)) = self.open.last() {
            self.groups.insert(node);
        } else if std::mem::replace(&mut self.has_graph, true) {
            return Err(second_graph());
        }
        Ok(Element::Graph)
    }

    fn end(&mut self) {
        let Network { nodes, node_values, link_values, .. } = &mut self.network;
        match (self.open.pop(), self.open.last()) {
            (Some(Element::Default), Some(Element::Key(name, is_for)))
                if !self.text.trim().is_empty() =>
            {
                // A default for all elements is applied only to edges. Otherwise every node would
                // get a field.
                match is_for {
                    [_, true] => link_values.set_default(name, &self.text),
                    [true, _] => node_values.set_default(name, &self.text),
                    _ => {}
                }
            }
            (Some(Element::Value(name)), _) => {
                let text = std::mem::take(&mut self.text);
                let owner =
                    self.open.iter().rfind(|o| matches!(o, Element::Node(_) | Element::Edge(_)));
                match owner {
                    _ if text.trim().is_empty() => {}
                    Some(&Element::Edge(edge)) => link_values.set(edge, &name, &text),
                    Some(&Element::Node(node)) => {
                        if let Some(rank) = NAME_KEYS.iter().position(|&key| key == plain(&name)) {
                            nodes[node].names[rank].get_or_insert(text.trim().to_owned().into());
                        } else {
                            node_values.set(node, &name, &text);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// Handles one XML event, and returns whether more follow.
    fn handle(&mut self, event: Event, line: usize) -> Result<bool> {
        let in_value = matches!(self.open.last(), Some(Element::Value(_) | Element::Default));
        match event {
            Event::Start(element) => self.start(&element, line)?,
            Event::Empty(element) => self.start(&element, line).map(|()| self.end())?,
            Event::End(_) => self.end(),
            Event::Text(text) if in_value => self.text.push_str(&text),
            Event::CData(text) if in_value => self.text.push_str(&text),
            Event::GeneralRef(name) if in_value => self.text.push_str(&expand(&name)?),
            Event::Eof if self.open.is_empty() => return Ok(false),
            Event::Eof => return Err(Error::input(ENDS_EARLY)),
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => {}
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {}
        }
        Ok(true)
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let mut document =
        Document { weight_key: reader.options.weight_key.clone(), ..Document::default() };
    let mut xml = quick_xml::Reader::from_str(file.text);
    let (mut line, mut counted_to) = (1, 0);
    loop {
        let offset = (xml.buffer_position() as usize).clamp(counted_to, file.text.len());
        line += line_at(&file.text.as_bytes()[counted_to..], offset - counted_to) - 1;
        counted_to = offset;
        let more =
            xml.read_event().map_err(malformed).and_then(|event| document.handle(event, line));
        if !more.map_err(|error| file.at(line, error))? {
            return assemble(reader, document);
        }
    }
}

fn assemble(reader: &mut Reader, Document { mut network, groups, .. }: Document) -> Result<()> {
    if network.links.iter().any(|link| link.is_directed) {
        reader.graph.mark_directed();
    }
    if !groups.is_empty() {
        let used: HashSet<_> = network.links.iter().flat_map(|link| &link.ends).collect();
        let is_kept = |node| !groups.contains(&node) || used.contains(&network.nodes[node].id);
        let kept: Vec<usize> = (0..network.nodes.len()).filter(|&node| is_kept(node)).collect();
        network.node_values.renumber(|node| kept.binary_search(&node).ok());
        network.nodes = kept.iter().map(|&node| std::mem::take(&mut network.nodes[node])).collect();
        reader.note("nested graphs are read as one, without groups that have no edge");
    }
    network.add_nodes(reader)?;
    // igraph and yEd generate the ids `n0`, `n1`, …, and keep the nodes' own names as values.
    let is_generated = |id: &str| id.strip_prefix('n').is_some_and(|n| n.parse::<usize>().is_ok());
    if reader.graph.labels().iter().flat_map(|id| id.split("::")).all(is_generated)
        && let Some(key) = network.label_by_names(reader).map(|kind| NAME_KEYS[kind])
    {
        reader.note(format!("the ids are generated, so nodes are labelled by their `{key}`"));
    }
    network.add_edges(reader)
}
