//! Graph files: one reader for each format, and the choice between them by content.

mod adjacency;
mod arrays;
mod attributes;
mod brackets;
mod counted;
mod dimacs;
mod edge_list;
mod gml;
mod graph6;
mod graphml;
mod json;
mod lp;
mod matrix;
mod matrix_market;
mod metis;
mod model_json;
mod mqlib;
mod network;
mod node_link;
mod pairs;
mod pajek;
pub(super) mod pauli;
mod printed;
mod qbsolv;
mod qplib;
mod qubo_rows;
mod reader;
mod steinlib;
mod terms;

use std::path::Path;

use super::builder::{GraphBuilder, Loaded};
use super::options::{Format, ReadOptions};
use crate::support::error::{Error, Result};
use crate::support::io::arrays::Array;
use crate::support::io::{Source, TextFile, document, excerpt};
use crate::support::table::{Content, NumberReader, Table, delimiter, rows};
use reader::Reader;

/// A format, the test that recognises it, its reader, and the options that apply to it.
type Entry = (Format, fn(&str) -> bool, fn(&mut Reader) -> Result<()>, &'static [&'static str]);

/// The formats that can be recognised by how they start, in the order in which they are tried.
/// Any other file is read as a table.
const READERS: &[Entry] = &[
    (Format::MatrixMarket, matrix_market::recognises, matrix_market::read, &["decimal"]),
    (Format::GraphMl, graphml::recognises, graphml::read, &["weight_key"]),
    (Format::Lp, lp::recognises, lp::read, &[]),
    (Format::Qplib, qplib::recognises, qplib::read, &[]),
    (Format::Printed, printed::recognises, printed::read, &[]),
    (Format::Qoblib, qubo_rows::is_qoblib, qubo_rows::read_symmetric, &["decimal"]),
    (
        Format::OrLibrary,
        qubo_rows::is_or_library,
        qubo_rows::read_or_library,
        &["decimal", "instance"],
    ),
    (Format::Pauli, pauli::recognises, pauli::read, &[]),
    (Format::NodeLink, json::recognises, json::read, &["weight_key"]),
    (Format::Qbsolv, qbsolv::recognises, qbsolv::read, &["decimal"]),
    (Format::Dimacs, dimacs::recognises, dimacs::read, &["decimal"]),
    (Format::SteinLib, steinlib::recognises, steinlib::read, &["decimal"]),
    (Format::Pajek, pajek::recognises, pajek::read, &["decimal"]),
    (Format::Gml, gml::recognises, gml::read, &["weight_key"]),
    (Format::Graph6, graph6::recognises, graph6::read, &[]),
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
    let file = TextFile { name: &source.name, text: &source.text };
    let numbers = NumberReader::new(options.decimal, false);
    let mut reader = Reader { file, options, graph, numbers };
    let read = dispatch(&mut reader, &source.arrays).and_then(|()| reader.check_decimal_marks());
    let loaded = read.and_then(|()| reader.graph.finish());
    loaded.map_err(|error| error.at(&source.name, None, None))
}

/// Whether these options and this text make [`read`] take it for a sum of Pauli terms.
pub(crate) fn is_pauli_sum(text: &str, options: &ReadOptions) -> bool {
    let recognised = || READERS.iter().find(|entry| entry.1(text)).map(|entry| entry.0);
    options.format.or_else(recognised) == Some(Format::Pauli)
}

fn dispatch(reader: &mut Reader, arrays: &[Array]) -> Result<()> {
    let (text, options) = (reader.file.text, reader.options);
    if text.trim().is_empty() && arrays.is_empty() {
        return Err(Error::input("the file is empty, so the graph has no edges"));
    }
    if options.unweighted && (options.weight_key.is_some() || options.columns.len() > 2) {
        return Err(Error::input("option `unweighted` contradicts the choice of a weight"));
    }
    if !arrays.is_empty() {
        refuse_other_options(options, Format::Matrix, &["weight_key", "columns"])?;
        return arrays::read(reader, arrays);
    } else if options.format.is_none() {
        refuse_other_files(text)?;
    }
    // A `.qs` file need not have the comments by which its content is recognised.
    let is_qs = reader.file.name.to_lowercase().trim_end_matches(".gz").ends_with(".qs");
    let asked = options.format.or(is_qs.then_some(Format::Qoblib));
    let is_chosen = |(format, recognises, ..): &&Entry| {
        asked.map_or_else(|| recognises(text), |asked| asked == *format)
    };
    let Some(&(format, _, read, applicable)) = READERS.iter().find(is_chosen) else {
        refuse_other_options(
            options,
            Format::EdgeList,
            &["weight_key", "columns", "header", "delimiter", "decimal"],
        )?;
        return read_table(reader);
    };
    refuse_other_options(options, format, applicable)?;
    read(reader)
}

/// Reads the formats that have no mark of their own, which only their rows can tell apart.
fn read_table(reader: &mut Reader) -> Result<()> {
    let (file, options) = (reader.file, reader.options);
    // dimod's coordinate list states its kind of variable in a comment.
    let declared = rows::leading_comments(file.text).find_map(terms::vartype_in).transpose()?;
    declared.map(|kind| reader.graph.declare(kind)).transpose()?;
    if options.columns.is_empty()
        && options.format != Some(Format::Pairs)
        && brackets::recognises(file.text)
    {
        refuse_other_options(options, Format::NodeLink, &["weight_key"])?;
        return brackets::read(reader);
    }
    let has_columns = options.header.is_some() || !options.columns.is_empty();
    let format = options.format.or(has_columns.then_some(Format::EdgeList));
    let allows = |candidate| format.is_none_or(|format| format == candidate);
    if allows(Format::Metis) && metis::fits(file, format.is_some())? {
        refuse_other_options(options, Format::Metis, &[])?;
        return metis::read(reader);
    }
    if allows(Format::AdjacencyList) && adjacency::has_colons(file.text) {
        refuse_other_options(options, Format::AdjacencyList, &["delimiter"])?;
        return adjacency::read_with_colons(reader);
    }
    reader.check_row_count()?;
    let tab = (format == Some(Format::Tsv)).then_some('\t');
    let delimiter = options.delimiter.or(delimiter::stated(file.text)).or(tab);
    let table = Table::open(file, Content::Labels, delimiter)?;
    if table.head.is_empty() {
        return Err(Error::input("the file has only comments, so the graph has no edges"));
    }
    reader.numbers = table.number_reader(options.decimal);
    if matches!(format, None | Some(Format::Pairs | Format::Csv | Format::Tsv))
        && pairs::read(reader, &table)?
    {
        return Ok(());
    }
    if declared.is_some() && format.is_none() && edge_list::is_coordinates(&table) {
        return edge_list::read(reader, &table);
    }
    if allows(Format::AdjacencyList) && adjacency::fits(&table, format.is_some())? {
        refuse_other_options(options, Format::AdjacencyList, &["delimiter"])?;
        return adjacency::read(reader, &table);
    }
    if allows(Format::Mqlib)
        && let Some(header) = mqlib::find_header(&table, format.is_some())?
    {
        refuse_other_options(options, Format::Mqlib, &["delimiter", "decimal"])?;
        return mqlib::read(reader, &table, header);
    }
    if allows(Format::Matrix)
        && let Some(layout) = matrix::find_layout(reader, &table, format.is_some())?
    {
        refuse_other_options(options, Format::Matrix, &["delimiter", "decimal"])?;
        return matrix::read(reader, &table, &layout);
    }
    edge_list::read(reader, &table)
}

/// Refuses by name the files that people pass by mistake, which would otherwise be read as tables.
fn refuse_other_files(text: &str) -> Result<()> {
    let start = text.trim_start();
    let head = &start[..start.floor_char_boundary(4096)];
    let first = head.lines().next().unwrap_or_default().to_lowercase();
    let other = if let Some((format, _)) = document::declared_format(head) {
        format!("an ionweave file, {}", excerpt(format))
    } else if first.contains("graph") && first.trim_end().ends_with('{') {
        "a DOT file".to_owned()
    } else if first.starts_with("openqasm") {
        "an OpenQASM program".to_owned()
    } else if first.starts_with("name") && head.lines().any(|line| line.trim_end() == "ROWS") {
        "an MPS file".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("this is {other}, which is not a graph format that is read"))
        .with_help(format!("the formats are {}", Format::NAMES.join(", "))))
}

/// Refuses an option that does not apply to the format, so that none is ignored in silence.
fn refuse_other_options(options: &ReadOptions, format: Format, applicable: &[&str]) -> Result<()> {
    let given = [
        ("weight_key", options.weight_key.is_some()),
        ("columns", !options.columns.is_empty()),
        ("header", options.header.is_some()),
        ("delimiter", options.delimiter.is_some()),
        ("decimal", options.decimal.is_some()),
        ("instance", options.instance.is_some()),
    ];
    let unused = given.iter().find(|(name, is_given)| *is_given && !applicable.contains(name));
    let Some((name, _)) = unused else { return Ok(()) };
    Err(Error::input(format!("option `{name}` does not apply to the format {}", format.name())))
}
