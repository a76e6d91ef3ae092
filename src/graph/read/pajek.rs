//! Pajek's `.net`: `*Vertices n`, then `*Edges`, `*Arcs`, their lists or `*Matrix`.

use std::collections::HashSet;

use super::attributes::Attributes;
use super::counted::count;
use super::number::{self, Weights};
use super::reader::Reader;
use super::rows::{self, BLANKS, Row, Rows};
use super::table::refuse_too_many_rows;
use crate::support::error::{Error, Result};

#[derive(Clone, Copy)]
enum Section {
    Start,
    Vertices,
    Edges {
        directed: bool,
        lists: bool,
    },
    /// With the number of rows read.
    Matrix(usize),
}

pub(super) fn is_announced(text: &str) -> bool {
    let word = rows::first_line(text).split_whitespace().next().unwrap_or_default();
    ["*vertices", "*network"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

struct Network<'a> {
    section: Section,
    labels: Vec<String>,
    weights: Weights<'a>,
    node_values: Attributes,
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    refuse_too_many_rows(file.text)?;
    let weights = Weights::new(file, false);
    let mut network = Network {
        section: Section::Start,
        labels: Vec::new(),
        weights,
        node_values: Attributes::default(),
    };
    for row in Rows::new(file, BLANKS) {
        let row = row?;
        match row.cell(0).starts_with('*') {
            true => network.open(reader, &row),
            false => network.take(reader, &row),
        }
        .map_err(|error| file.at(row.line, error))?;
    }
    network.close()?;
    if network.labels.iter().collect::<HashSet<_>>().len() == network.labels.len() {
        reader.graph.relabel(network.labels);
    } else {
        reader.note("two vertices have one label, so all are labelled by their numbers".into());
    }
    network.node_values.add_linear_terms(reader)?;
    network.weights.finish()
}

impl Network<'_> {
    fn close(&self) -> Result<()> {
        match self.section {
            Section::Matrix(rows) if rows < self.labels.len() => Err(Error::input(format!(
                "the matrix has {rows} rows, so the file is probably cut short"
            ))),
            _ => Ok(()),
        }
    }

    fn open(&mut self, reader: &mut Reader, row: &Row) -> Result<()> {
        self.close()?;
        let started = !matches!(self.section, Section::Start);
        self.section = match (row.cell(0).to_lowercase().as_str(), count(row.cell(1))) {
            ("*network", _) if !started => Section::Start,
            ("*vertices", Some(nodes)) if !started => {
                reader.graph.number_nodes(1, nodes)?;
                self.labels = reader.graph.labels().to_vec();
                Section::Vertices
            }
            (name @ ("*edges" | "*arcs" | "*edgeslist" | "*arcslist"), _) if started => {
                Section::Edges {
                    directed: name.starts_with("*arcs"),
                    lists: name.ends_with("list"),
                }
            }
            ("*matrix", _) if started => {
                reader.graph.matrix = true;
                Section::Matrix(0)
            }
            _ => {
                let error = Error::input(format!("the section {} is not read here", row.text()));
                return Err(
                    error.with_help("one network has `*Vertices n`, then `*Edges` or `*Arcs`")
                );
            }
        };
        Ok(())
    }

    fn take(&mut self, reader: &mut Reader, row: &Row) -> Result<()> {
        let nodes = self.labels.len();
        let node = |column| match number::whole(row.cell(column)) {
            Some(number) if (1..=nodes).contains(&number) => Ok(number - 1),
            _ => Err(Error::input(format!(
                "expected vertices from 1 to {nodes}, not {}",
                row.text()
            ))),
        };
        match self.section {
            Section::Start => {
                return Err(Error::input(format!("expected `*Vertices n`, not {}", row.text())));
            }
            Section::Vertices => {
                let vertex = node(0)?;
                if row.width() > 1 {
                    self.labels[vertex] = row.cell(1).to_owned();
                }
                // Names and values follow the coordinates and the shape.
                for column in
                    (2..row.width()).filter(|&j| !row.is_number(j) && row.is_number(j + 1))
                {
                    self.node_values.set(vertex, row.cell(column), row.cell(column + 1));
                }
            }
            Section::Edges { directed, lists } => {
                // A word in place of the weight starts the drawing's settings, such as `c Blue`.
                let styled = row.width() > 3 && !row.is_number(2);
                let weighted = !lists && row.width() > 2 && !styled;
                let weight = if weighted { self.weights.read(row.cell(2), row.line)? } else { 1.0 };
                if directed {
                    reader.graph.mark_directed();
                }
                for column in 1..if lists { row.width() } else { 2 } {
                    let (u, v) = (node(0)?, node(column)?);
                    let (u, v) = if directed { (u, v) } else { (u.min(v), u.max(v)) };
                    reader.join((u, v, weight), row.line)?;
                }
            }
            Section::Matrix(rows) if rows < nodes && row.width() == nodes => {
                for (column, cell) in row.cells.iter().enumerate() {
                    match self.weights.read(cell, row.line)? {
                        0.0 => {}
                        weight => reader.join((rows, column, weight), row.line)?,
                    }
                }
                self.section = Section::Matrix(rows + 1);
            }
            Section::Matrix(_) => {
                return Err(Error::input(format!(
                    "the matrix must have {nodes} rows of {nodes} values"
                )));
            }
        }
        Ok(())
    }
}
