//! Graph files: one reader for each format, and the choice between them by content.

mod adjacency;
mod attributes;
mod brackets;
mod columns;
mod counted;
mod dimacs;
mod edge_list;
mod gml;
mod graph6;
mod graphml;
mod json;
mod matrix;
mod matrix_market;
mod metis;
mod model_json;
mod mqlib;
mod node_link;
mod number;
mod pajek;
mod pauli;
mod qbsolv;
mod reader;
mod rows;
mod size_line;
mod steinlib;
mod table;
mod terms;
mod tokens;

use std::path::Path;

use super::builder::{GraphBuilder, Loaded};
use super::options::{Format, ReadOptions};
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document};
use reader::{File, Reader};
use table::Table;

/// A format, whether a text announces itself as that, and its reader.
type Entry = (Format, fn(&str) -> bool, fn(&mut Reader) -> Result<()>);

/// The formats that announce themselves, in the order in which they are tried. The others are
/// tables.
const ANNOUNCED: [Entry; 10] = [
    (Format::MatrixMarket, matrix_market::is_announced, matrix_market::read),
    (Format::GraphMl, graphml::is_announced, graphml::read),
    (Format::Pauli, pauli::is_announced, pauli::read),
    (Format::NodeLink, json::is_announced, json::read),
    (Format::Qbsolv, qbsolv::is_announced, qbsolv::read),
    (Format::Dimacs, dimacs::is_announced, dimacs::read),
    (Format::SteinLib, steinlib::is_announced, steinlib::read),
    (Format::Pajek, pajek::is_announced, pajek::read),
    (Format::Gml, gml::is_announced, gml::read),
    (Format::Graph6, graph6::is_announced, graph6::read),
];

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
    if options.format.is_none() {
        refuse_other_files(text)?;
    }
    let chosen = |(format, is_announced, _): &&Entry| {
        options.format.map_or_else(|| is_announced(text), |asked| asked == *format)
    };
    let Some(&(format, _, read)) = ANNOUNCED.iter().find(chosen) else { return read_table(reader) };
    refuse_unused(options, format)?;
    read(reader)
}

fn read_table(reader: &mut Reader) -> Result<()> {
    let (file, options) = (reader.file, reader.file.options);
    // dimod's coordinate list says what it is in a comment.
    let declared = rows::leading_comments(file.text).find_map(terms::vartype_in).transpose()?;
    declared.map(|kind| reader.graph.declare(kind)).transpose()?;
    if options.columns.is_empty() && brackets::is_announced(file.text) {
        refuse_unused(options, Format::NodeLink)?;
        return brackets::read(reader);
    }
    let listed = options.header.is_some() || !options.columns.is_empty();
    let format = options.format.or(listed.then_some(Format::EdgeList));
    let allows = |candidate| format.is_none_or(|format| format == candidate);
    if allows(Format::Metis) && metis::fits(file, format.is_some())? {
        refuse_unused(options, Format::Metis)?;
        return metis::read(reader);
    }
    if allows(Format::AdjacencyList) && adjacency::has_colons(file.text) {
        refuse_unused(options, Format::AdjacencyList)?;
        return adjacency::read_with_colons(reader);
    }
    let table = Table::open(file)?;
    if declared.is_some() && format.is_none() && edge_list::is_coordinates(&table) {
        return edge_list::read(reader, &table);
    }
    if allows(Format::AdjacencyList) && adjacency::fits(&table, format.is_some())? {
        refuse_unused(options, Format::AdjacencyList)?;
        return adjacency::read(reader, &table);
    }
    if allows(Format::Mqlib)
        && let Some(header) = mqlib::find_header(&table, format.is_some())?
    {
        refuse_unused(options, Format::Mqlib)?;
        return mqlib::read(reader, &table, header);
    }
    if allows(Format::Matrix)
        && let Some(layout) = matrix::find_layout(reader, &table, format.is_some())?
    {
        refuse_unused(options, Format::Matrix)?;
        return matrix::read(reader, &table, &layout);
    }
    edge_list::read(reader, &table)
}

/// Names the files that people pass by mistake, which would else be read as tables.
fn refuse_other_files(text: &str) -> Result<()> {
    let start = text.trim_start();
    let head = &start[..start.floor_char_boundary(4096)];
    let first = head.lines().next().unwrap_or_default().to_lowercase();
    let other = if let Some((format, _)) = document::declared_format(head) {
        format!("an ionweave file, {}", crate::support::io::excerpt(format))
    } else if first.contains("graph") && first.trim_end().ends_with('{') {
        "a DOT file".to_owned()
    } else if first.starts_with("openqasm") {
        "an OpenQASM program".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("this is {other}, which is not a graph format that is read"))
        .with_help(format!("the formats are {}", Format::NAMES.join(", "))))
}

/// An option that the format has no use for is an error, so that none is ignored.
fn refuse_unused(options: &ReadOptions, format: Format) -> Result<()> {
    use Format::*;
    let keyed = matches!(format, NodeLink | GraphMl | Gml);
    let table = matches!(format, Mqlib | Matrix | AdjacencyList);
    let typed =
        matches!(format, Mqlib | Matrix | Dimacs | MatrixMarket | Qbsolv | SteinLib | Pajek);
    let flags = [
        ("option `weight_key`", options.weight_key.is_some() && !keyed),
        ("option `columns`", !options.columns.is_empty()),
        ("option `header`", options.header.is_some()),
        ("option `delimiter`", options.delimiter.is_some() && !table),
        ("option `decimal`", options.decimal.is_some() && !typed),
    ];
    match flags.into_iter().find(|&(_, unused)| unused) {
        Some((flag, _)) => {
            Err(Error::input(format!("{flag} does not apply to the format {}", format.name())))
        }
        None => Ok(()),
    }
}
