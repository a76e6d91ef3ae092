//! GML, as networkx, igraph, Gephi and yEd write it: keys with values, and lists in brackets.

use std::borrow::Cow;

use super::network::{Link, Network, Node, second_graph};
use super::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::io::document::ENDS_EARLY;
use crate::support::io::excerpt;
use crate::support::io::limits::{MAX_DEPTH, too_deep};

/// Splits GML into brackets, words and strings. A string keeps its quotes.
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

pub(super) fn recognises(text: &str) -> bool {
    // `Creator` and `Version` may come first.
    let words: Vec<&str> = Words { rest: text, line: 1 }.take(10).collect();
    words.chunks(2).any(|pair| pair == ["graph", "["])
}

#[derive(Default)]
struct Document<'a> {
    /// The keys of the lists that are open.
    open: Vec<&'a str>,
    has_graph: bool,
    is_directed: bool,
    network: Network<'a>,
}

impl<'a> Document<'a> {
    fn enter(&mut self, key: &'a str, line: usize) -> Result<()> {
        self.open.push(key);
        match self.open[..] {
            _ if self.open.len() > MAX_DEPTH => return Err(too_deep()),
            ["graph"] if self.has_graph => return Err(second_graph()),
            ["graph"] => self.has_graph = true,
            ["graph", "node"] => self.network.nodes.push(Node { line, ..Node::default() }),
            ["graph", "edge"] => self.network.links.push(Link { line, ..Link::default() }),
            [.., "node" | "edge"] => {
                return Err(Error::input(format!("this {key} is not directly inside the graph")));
            }
            _ => {}
        }
        self.network.check_size()
    }

    fn set(&mut self, key: &str, word: &'a str) -> Result<()> {
        let text = word.trim_matches('"');
        let value = quick_xml::escape::unescape(text).unwrap_or(Cow::Borrowed(text));
        let Network { nodes, links, node_values, link_values } = &mut self.network;
        let (node, link) = (nodes.len().wrapping_sub(1), links.len().wrapping_sub(1));
        let path = |lists: &[&str]| [lists, &[key]].concat().join(".");
        let mut slot = None;
        match (&self.open[..], key) {
            (["graph"], "directed") => self.is_directed = value != "0",
            (["graph", "node"], "id") => slot = Some(&mut nodes[node].id),
            (["graph", "node"], "label") => slot = Some(&mut nodes[node].names[0]),
            (["graph", "node"], "name") => slot = Some(&mut nodes[node].names[1]),
            (["graph", "edge"], "source") => slot = Some(&mut links[link].ends[0]),
            (["graph", "edge"], "target") => slot = Some(&mut links[link].ends[1]),
            (["graph", "node" | "edge", "graphics" | "LabelGraphics", ..], _) => {}
            (["graph", "node", lists @ ..], _) => node_values.set(node, &path(lists), &value),
            (["graph", "edge", lists @ ..], _) => link_values.set(link, &path(lists), &value),
            _ => {}
        }
        match slot.and_then(|slot| slot.replace(value)) {
            Some(_) => Err(Error::input(format!("`{key}` is given twice"))),
            None => Ok(()),
        }
    }

    /// Reads a closing bracket, or a key and its value.
    fn read_entry(&mut self, key: &'a str, words: &mut Words<'a>) -> Result<()> {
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
        document.read_entry(key, &mut words).map_err(|error| file.at(words.line, error))?;
    }
    let Document { open, is_directed, mut network, .. } = document;
    if !open.is_empty() {
        return Err(Error::input(ENDS_EARLY));
    } else if is_directed {
        reader.graph.mark_directed();
        network.links.iter_mut().for_each(|link| link.is_directed = true);
    }
    network.add_nodes(reader)?;
    network.label_by_names(reader);
    network.add_edges(reader)
}
