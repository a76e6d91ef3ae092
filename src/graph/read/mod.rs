//! Graph files: one reader for each format, and the choice between them by content.

mod attributes;
mod columns;
mod counted;
mod dimacs;
mod edge_list;
mod graphml;
mod matrix;
mod matrix_market;
mod mqlib;
mod node_link;
mod number;
mod reader;
mod rows;
mod table;

use std::path::Path;

use super::builder::{GraphBuilder, Loaded};
use super::options::{Format, ReadOptions};
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document};
use reader::{File, Reader};
use table::Table;

/// Reads the graph in a file, or on standard input for `-`. The file may be gzipped.
///
/// # Errors
/// If the file is malformed, cut short, ambiguous or past a limit. The error names the line, and
/// the option that settles an ambiguity.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Loaded> {
    read_source(&Source::load_as(path.as_ref(), options.encoding.as_deref())?, options)
}

/// Reads a graph from text, as [`read`] does from a file.
pub fn parse(text: &str, options: &ReadOptions) -> Result<Loaded> {
    read_source(&Source::from_text("<graph>", text), options)
}

pub(crate) fn read_source(source: &Source, options: &ReadOptions) -> Result<Loaded> {
    let mut graph = GraphBuilder::new(options);
    graph.notes.clone_from(&source.notes);
    let mut reader =
        Reader { file: File { name: &source.name, text: &source.text, options }, graph };
    let loaded = dispatch(&mut reader).and_then(|()| reader.graph.finish());
    loaded.map_err(|error| error.at(&source.name, None, None))
}

fn dispatch(reader: &mut Reader) -> Result<()> {
    let File { text, options, .. } = reader.file;
    if text.trim().is_empty() {
        return Err(Error::input("the file is empty, so the graph has no edges"));
    }
    if options.unweighted && (options.weight_key.is_some() || options.columns.len() > 2) {
        return Err(Error::input("option `unweighted` contradicts the choice of a weight"));
    }
    let format = match options.format {
        None => marked_format(reader.file)?,
        given => given,
    };
    let (format, read): (_, fn(&mut Reader) -> Result<()>) = match format {
        Some(format @ Format::Dimacs) => (format, dimacs::read),
        Some(format @ Format::MatrixMarket) => (format, matrix_market::read),
        Some(format @ Format::NodeLink) => (format, node_link::read),
        Some(format @ Format::GraphMl) => (format, graphml::read),
        _ => return read_table(reader, format),
    };
    refuse_unused(options, format)?;
    read(reader)
}

fn read_table(reader: &mut Reader, format: Option<Format>) -> Result<()> {
    let options = reader.file.options;
    let table = Table::open(reader.file)?;
    let listed = options.header.is_some() || !options.columns.is_empty();
    let format = format.or(listed.then_some(Format::EdgeList));
    let allows = |candidate| format.is_none_or(|format| format == candidate);
    if allows(Format::Mqlib)
        && let Some(header) = mqlib::find_header(&table, format.is_some())?
    {
        refuse_unused(options, Format::Mqlib)?;
        return mqlib::read(reader, &table, header);
    }
    if allows(Format::Matrix)
        && let Some(layout) = matrix::find_layout(&table, format.is_some())?
    {
        refuse_unused(options, Format::Matrix)?;
        return matrix::read(reader, &table, &layout);
    }
    edge_list::read(reader, &table)
}

/// The format, if it is one that announces itself. The others are tables.
fn marked_format(file: File) -> Result<Option<Format>> {
    let start = file.text.trim_start();
    let head = &start[..start.floor_char_boundary(4096)];
    let first = head.lines().next().unwrap_or_default().to_lowercase();
    let opens = |bracket, next: &[char]| {
        head.strip_prefix(bracket).is_some_and(|rest| rest.trim_start().starts_with(next))
    };
    // Also under a comment or a fence, so that the fault is named as JSON's.
    let opens_json = |line: &str| line.trim() == "{" || line.starts_with("{\"");
    let other = if let Some((format, _)) = document::declared_format(head) {
        format!("an ionweave {} file", document::split_format(format).0)
    } else if first.starts_with("%%matrixmarket") {
        return Ok(Some(Format::MatrixMarket));
    } else if ["<?xml", "<!--", "<!doctype", "<graph"].iter().any(|tag| first.starts_with(tag)) {
        return Ok(Some(Format::GraphMl));
    } else if opens('{', &['"', '\'', '}']) || head.lines().take(3).any(opens_json) {
        return Ok(Some(Format::NodeLink));
    } else if dimacs::is_announced(start) {
        return Ok(Some(Format::Dimacs));
    } else if opens('[', &['[', '{', '(', ']']) {
        "a bracketed list".to_owned()
    } else if first.starts_with("*vertices") || first.starts_with("*network") {
        "a Pajek file".to_owned()
    } else if head.lines().take(4).any(|line| matches!(line.trim(), "graph [" | "graph")) {
        "a GML file".to_owned()
    } else if first.contains("graph") && first.trim_end().ends_with('{') {
        "a DOT file".to_owned()
    } else {
        return Ok(None);
    };
    Err(Error::input(format!("this is {other}, which is not a graph format that is read"))
        .with_help(format!("the formats are {}", Format::NAMES.join(", "))))
}

/// An option that the format has no use for is an error, so that none is ignored.
fn refuse_unused(options: &ReadOptions, format: Format) -> Result<()> {
    let structured = matches!(format, Format::NodeLink | Format::GraphMl);
    let table = matches!(format, Format::Mqlib | Format::Matrix);
    let flags = [
        ("option `weight_key`", options.weight_key.is_some() && !structured),
        ("option `columns`", !options.columns.is_empty()),
        ("option `header`", options.header.is_some()),
        ("option `delimiter`", options.delimiter.is_some() && !table),
        ("option `decimal`", options.decimal.is_some() && structured),
    ];
    match flags.into_iter().find(|&(_, unused)| unused) {
        Some((flag, _)) => {
            Err(Error::input(format!("{flag} does not apply to the format {}", format.name())))
        }
        None => Ok(()),
    }
}
