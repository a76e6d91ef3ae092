//! Pajek's `.net`: `*Vertices n`, then `*Edges`, `*Arcs`, their lists or `*Matrix`.

use super::attributes::Attributes;
use super::counted::count;
use super::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::lists::first_repeat;
use crate::support::table::{Row, number, rows};

#[derive(Clone, Copy, Default)]
enum Section {
    #[default]
    Start,
    Vertices,
    Edges {
        is_directed: bool,
        has_lists: bool,
    },
    Matrix {
        rows_read: usize,
    },
}

pub(super) fn recognises(text: &str) -> bool {
    let word = rows::first_line(text).split_whitespace().next().unwrap_or_default();
    ["*vertices", "*network"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

#[derive(Default)]
struct Parser {
    section: Section,
    labels: Vec<String>,
    node_values: Attributes,
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let (file, mut parser) = (reader.file, Parser::default());
    for row in reader.rows()? {
        let row = row?;
        match row.cell(0).starts_with('*') {
            true => parser.start_section(reader, &row),
            false => parser.read_row(reader, &row),
        }
        .map_err(|error| file.at(row.line, error))?;
    }
    parser.end_section()?;
    if first_repeat(&parser.labels).is_none() {
        reader.graph.relabel(parser.labels);
    } else {
        reader.note("two vertices have one label, so all are labelled by their numbers");
    }
    parser.node_values.add_linear_terms(reader)
}

impl Parser {
    fn end_section(&self) -> Result<()> {
        if let Section::Matrix { rows_read } = self.section
            && rows_read < self.labels.len()
        {
            let message =
                format!("the matrix has {rows_read} rows, so the file is probably cut short");
            return Err(Error::input(message));
        }
        Ok(())
    }

    fn start_section(&mut self, reader: &mut Reader, row: &Row) -> Result<()> {
        self.end_section()?;
        let started = !matches!(self.section, Section::Start);
        self.section = match (row.cell(0).to_lowercase().as_str(), count(row.cell(1))) {
            ("*network", _) if !started => Section::Start,
            ("*vertices", Some(nodes)) if !started => {
                reader.graph.number_nodes(1, nodes)?;
                self.labels = reader.graph.labels().to_vec();
                Section::Vertices
            }
            (name @ ("*edges" | "*arcs" | "*edgeslist" | "*arcslist"), _) if started => {
                let (is_directed, has_lists) = (name.starts_with("*arcs"), name.ends_with("list"));
                Section::Edges { is_directed, has_lists }
            }
            ("*matrix", _) if started => {
                reader.graph.is_matrix = true;
                Section::Matrix { rows_read: 0 }
            }
            _ => {
                let error = Error::input(format!("the section {} is not read here", row.text()));
                let help = "one network has `*Vertices n`, then `*Edges` or `*Arcs`";
                return Err(error.with_help(help));
            }
        };
        Ok(())
    }

    fn read_row(&mut self, reader: &mut Reader, row: &Row) -> Result<()> {
        let (file, nodes) = (reader.file, self.labels.len());
        let node = |column| match number::whole(row.cell(column)) {
            Some(number) if (1..=nodes).contains(&number) => Ok(number - 1),
            _ => Err(row.unexpected(file, &format!("vertices from 1 to {nodes}"))),
        };
        match self.section {
            Section::Start => return Err(row.unexpected(file, "`*Vertices n`")),
            Section::Vertices => {
                let vertex = node(0)?;
                if row.width() > 1 {
                    self.labels[vertex] = row.cell(1).to_owned();
                }
                // Names and values follow the coordinates and the shape.
                let is_name = |&j: &usize| !row.is_number(j) && row.is_number(j + 1);
                for column in (2..row.width()).filter(is_name) {
                    self.node_values.set(vertex, row.cell(column), row.cell(column + 1));
                }
            }
            Section::Edges { is_directed, has_lists } => {
                // A word in place of the weight starts the drawing's settings, such as `c Blue`.
                let styled = row.width() > 3 && !row.is_number(2);
                let weighted = !has_lists && row.width() > 2 && !styled;
                let weight = if weighted { reader.weight(row.cell(2), row.line)? } else { 1.0 };
                if is_directed {
                    reader.graph.mark_directed();
                }
                for column in 1..if has_lists { row.width() } else { 2 } {
                    let (u, v) = (node(0)?, node(column)?);
                    let (u, v) = if is_directed { (u, v) } else { (u.min(v), u.max(v)) };
                    reader.join((u, v, weight), row.line)?;
                }
            }
            Section::Matrix { rows_read } if rows_read < nodes && row.width() == nodes => {
                for (column, cell) in row.cells().enumerate() {
                    let weight = reader.weight(cell, row.line)?;
                    reader.add_entry((rows_read, column, weight), row.line)?;
                }
                self.section = Section::Matrix { rows_read: rows_read + 1 };
            }
            Section::Matrix { .. } => {
                let message = format!("the matrix must have {nodes} rows of {nodes} values");
                return Err(Error::input(message));
            }
        }
        Ok(())
    }
}
