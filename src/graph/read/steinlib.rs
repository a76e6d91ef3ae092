//! SteinLib's `.stp`: the section `Graph`, with `Nodes n`, `Edges m` and `E u v weight`.

use super::counted::{Counted, count};
use super::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::rows;

/// The format's magic number.
const MAGIC: &str = "33d32945";
const GRAPH_LINES: &str = "`Nodes n`, `Edges m` and then `E u v weight`";

pub(super) fn recognises(text: &str) -> bool {
    let mut words = rows::first_line(text).split_whitespace().map(str::to_lowercase);
    match words.next() {
        Some(word) if word == "section" => {
            words.next().is_some_and(|name| name.starts_with("comment") || name == "graph")
        }
        word => word.is_some_and(|word| word == MAGIC),
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let (mut section, mut skipped) = (None::<String>, Vec::new());
    let (mut nodes, mut counted) = (None, None::<Counted>);
    for row in reader.rows()? {
        let row = row?;
        let in_graph = section.as_deref() == Some("graph");
        match (row.cell(0).to_lowercase().as_str(), &mut counted) {
            ("section", _) => {
                let name = section.insert(row.cell(1).to_lowercase());
                if name != "graph" && !name.starts_with("comment") && skipped.len() < 8 {
                    skipped.push(excerpt(row.cell(1)));
                }
            }
            ("end", _) => section = None,
            (MAGIC | "eof", _) => {}
            _ if section.is_some() && !in_graph => {}
            ("nodes", None) if in_graph => nodes = count(row.cell(1)),
            ("edges" | "arcs", None) if in_graph => {
                counted = Some(Counted::new(file, &row, nodes, count(row.cell(1)))?);
            }
            ("e", Some(counted)) if in_graph => counted.add_undirected(reader, &row, 1)?,
            ("a", Some(counted)) if in_graph => {
                reader.graph.mark_directed();
                counted.add(reader, &row, 1)?;
            }
            _ if in_graph => return Err(row.unexpected(file, GRAPH_LINES)),
            _ => return Err(row.unexpected(file, "`SECTION`")),
        }
    }
    if section.is_some() {
        return Err(Error::input(
            "the last section has no `END`, so the file is probably cut short",
        ));
    }
    if !skipped.is_empty() {
        reader.note(format!("only the graph is read, not the sections {}", skipped.join(", ")));
    }
    counted.ok_or_else(|| Error::input("the section `Graph` is missing"))?.finish(reader)
}
