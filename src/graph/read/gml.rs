//! GML, as networkx, igraph, Gephi and yEd write it: keys with values, and lists in brackets.

use std::borrow::Cow;
use std::collections::HashSet;

use super::attributes::Attributes;
use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::support::error::{Error, Result};
use crate::support::io::depth::{MAX_DEPTH, too_deep};
use crate::support::io::excerpt;

/// Brackets, words, and strings with their quotes.
struct Words<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let text = self.rest;
            let end = |found: Option<usize>| found.unwrap_or(text.len());
            let first = text.chars().next()?;
            let length = match first {
                '[' | ']' => 1,
                '#' => end(text.find('\n')),
                '"' => end(text[1..].find('"').map(|at| at + 2)),
                _ if first.is_whitespace() => first.len_utf8(),
                _ => end(text.find(|letter: char| letter.is_whitespace() || "[]".contains(letter))),
            };
            let (word, rest) = text.split_at(length);
            self.rest = rest;
            self.line += word.bytes().filter(|&byte| byte == b'\n').count();
            if first != '#' && !first.is_whitespace() {
                return Some(word);
            }
        }
    }
}

pub(super) fn is_announced(text: &str) -> bool {
    // `Creator` and `Version` may come first.
    let words: Vec<&str> = Words { rest: text, line: 1 }.take(10).collect();
    words.chunks(2).any(|pair| pair == ["graph", "["])
}

#[derive(Default)]
struct Node<'a> {
    id: Option<Cow<'a, str>>,
    /// The values of `label` and `name`.
    names: [Option<Cow<'a, str>>; 2],
    line: usize,
}

#[derive(Default)]
struct Document<'a> {
    /// The keys of the lists that are open.
    open: Vec<&'a str>,
    graphs: usize,
    directed: bool,
    nodes: Vec<Node<'a>>,
    /// Each edge's source, target and line.
    edges: Vec<([Option<Cow<'a, str>>; 2], usize)>,
    node_values: Attributes,
    edge_values: Attributes,
}

impl<'a> Document<'a> {
    fn enter(&mut self, key: &'a str, line: usize) -> Result<()> {
        self.open.push(key);
        match self.open[..] {
            _ if self.open.len() > MAX_DEPTH => return Err(too_deep()),
            ["graph"] if self.graphs > 0 => {
                return Err(
                    Error::input("the file holds a second graph").with_help("save each on its own")
                );
            }
            ["graph"] => self.graphs += 1,
            ["graph", "node"] => self.nodes.push(Node { line, ..Node::default() }),
            ["graph", "edge"] => self.edges.push((Default::default(), line)),
            [.., "node" | "edge"] => {
                return Err(Error::input(format!("this {key} is not directly inside the graph")));
            }
            _ => {}
        }
        check_node_count(self.nodes.len()).and_then(|()| check_edge_count(self.edges.len()))
    }

    fn set(&mut self, key: &str, word: &'a str) -> Result<()> {
        let text = word.trim_matches('"');
        let value = quick_xml::escape::unescape(text).unwrap_or(Cow::Borrowed(text));
        let (node, edge) = (self.nodes.len().wrapping_sub(1), self.edges.len().wrapping_sub(1));
        let path = |lists: &[&str]| [lists, &[key]].concat().join(".");
        let mut slot = None;
        match (&self.open[..], key) {
            (["graph"], "directed") => self.directed = value != "0",
            (["graph", "node"], "id") => slot = Some(&mut self.nodes[node].id),
            (["graph", "node"], "label") => slot = Some(&mut self.nodes[node].names[0]),
            (["graph", "node"], "name") => slot = Some(&mut self.nodes[node].names[1]),
            (["graph", "edge"], "source") => slot = Some(&mut self.edges[edge].0[0]),
            (["graph", "edge"], "target") => slot = Some(&mut self.edges[edge].0[1]),
            (["graph", "node" | "edge", "graphics" | "LabelGraphics", ..], _) => {}
            (["graph", "node", lists @ ..], _) => self.node_values.set(node, &path(lists), &value),
            (["graph", "edge", lists @ ..], _) => self.edge_values.set(edge, &path(lists), &value),
            _ => {}
        }
        match slot.and_then(|slot| slot.replace(value)) {
            Some(_) => Err(Error::input(format!("`{key}` is given twice"))),
            None => Ok(()),
        }
    }

    /// Takes a closing bracket, or a key and its value.
    fn take(&mut self, key: &'a str, words: &mut Words<'a>) -> Result<()> {
        if key == "]" && self.open.pop().is_some() {
            return Ok(());
        } else if !key.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err(Error::input(format!("expected a key, not {}", excerpt(key))));
        }
        match words.next() {
            Some("[") => self.enter(key, words.line),
            None | Some("]") => Err(Error::input(format!("{} has no value", excerpt(key)))),
            Some(value) => self.set(key, value),
        }
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let (mut document, mut words) = (Document::default(), Words { rest: file.text, line: 1 });
    while let Some(key) = words.next() {
        document.take(key, &mut words).map_err(|error| file.at(words.line, error))?;
    }
    let Document { open, directed, nodes, edges, node_values, edge_values, .. } = document;
    if !open.is_empty() {
        return Err(Error::input("the file ends early, so it is probably cut short"));
    } else if directed {
        reader.graph.mark_directed();
    }
    for node in &nodes {
        let id = node.id.as_ref().ok_or_else(|| file.fault(node.line, "this node has no `id`"))?;
        reader.graph.add_node(id).map_err(|error| file.at(node.line, error))?;
    }
    let resolve = |(ends, line): ([Option<Cow<str>>; 2], usize)| {
        let [Some(u), Some(v)] = ends.map(|id| reader.graph.find(&id?)) else {
            return Err(file.fault(line, "this edge's `source` or `target` is no node's `id`"));
        };
        Ok(if directed { (u, v, line) } else { (u.min(v), u.max(v), line) })
    };
    let edges: Vec<_> = edges.into_iter().map(resolve).collect::<Result<_>>()?;
    let distinct = |rank: usize| {
        let names = nodes.iter().map(|node| node.names[rank].as_deref().map(str::to_owned));
        let names: Vec<String> = names.collect::<Option<_>>()?;
        (names.iter().collect::<HashSet<_>>().len() == names.len()).then_some(names)
    };
    if let Some(names) = distinct(0).or_else(|| distinct(1)) {
        reader.graph.relabel(names);
    }
    node_values.add_linear_terms(reader)?;
    edge_values.join_all(reader, &edges)
}
