//! What every reader works with: the file, the user's options, and the graph read so far.

use crate::graph::builder::GraphBuilder;
use crate::graph::labels;
use crate::graph::limits::check_edge_count;
use crate::graph::model::Edge;
use crate::graph::options::ReadOptions;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::rows::{self, SAMPLE_ROWS};
use crate::support::table::{BLANKS, Content, NumberReader, Row, Rows, number};

const CHOOSE_MARK: &str =
    "say which is meant with option `decimal=comma` or option `decimal=point`";

pub(super) struct Reader<'a> {
    pub file: TextFile<'a>,
    pub options: &'a ReadOptions,
    pub graph: GraphBuilder,
    pub numbers: NumberReader,
}

impl<'a> Reader<'a> {
    /// Refuses a file with more rows than the limit on edges, before any row takes up memory.
    pub fn check_row_count(&self) -> Result<()> {
        let text = self.file.text;
        let check = |lines: usize| check_edge_count(lines.saturating_sub(SAMPLE_ROWS));
        let is_row = |line: &&str| line.len() > 2 && rows::comment(line).is_none();
        // Counting line ends is much faster, and is enough for all but the largest files.
        check(text.bytes().filter(|&byte| byte == b'\n').count())
            .or_else(|_| check(text.lines().filter(is_row).count()))
    }

    /// The rows of a format that always has white space between its cells.
    pub fn rows(&self) -> Result<Rows<'a>> {
        self.check_row_count().map(|()| Rows::new(self.file, Content::Labels, BLANKS))
    }

    pub fn weight(&mut self, cell: &str, line: usize) -> Result<f64> {
        self.numbers.read(cell, line).ok_or_else(|| self.file.at(line, not_a_number(cell)))
    }

    /// Checks that the weights read since the last call agree on the decimal mark.
    pub fn check_decimal_marks(&mut self) -> Result<()> {
        self.numbers.check_marks(self.file, "weight").map_err(|error| error.with_help(CHOOSE_MARK))
    }

    /// The index of the node with this label, which is added if it is new.
    pub fn node(&mut self, label: &str, line: usize) -> Result<usize> {
        self.graph.node(label).map_err(|error| self.file.at(line, error))
    }

    pub fn join(&mut self, edge: Edge, line: usize) -> Result<()> {
        self.graph.join(edge, line).map_err(|error| self.file.at(line, error))
    }

    /// Adds an entry of a dense matrix, where 0 means that there is no edge.
    pub fn add_entry(&mut self, entry: Edge, line: usize) -> Result<()> {
        if entry.2 == 0.0 { Ok(()) } else { self.join(entry, line) }
    }

    pub fn add_linear(&mut self, node: usize, value: f64, line: usize) -> Result<()> {
        self.graph.add_linear_at(node, value).map_err(|error| self.file.at(line, error))
    }

    /// Checks the labels of a file that names its nodes only in its edges. A label that is probably
    /// not a node is an error, unless the user has said how to read the file.
    pub fn check_labels(&mut self) -> Result<()> {
        let is_guessed = self.options.format.is_none() && self.options.columns.is_empty();
        let mut labels = self.graph.labels().iter().filter(|_| is_guessed);
        if let Some((label, why)) = labels.find_map(|it| Some((it, labels::reason_to_doubt(it)?))) {
            let message = format!("the node label {} {why}", excerpt(label));
            let error = self.file.error(self.file.line_with(label), message);
            return Err(error.with_help("write each edge as `u v weight`; if the label is meant, give option `input_format=edgelist`"));
        }
        self.note_mistyped_labels();
        Ok(())
    }

    pub fn note_mistyped_labels(&mut self) {
        self.graph.notes.extend(labels::typing_notes(self.graph.labels()));
    }

    /// Notes that these rows above the data are skipped.
    pub fn note_titles<'r>(&mut self, titles: impl IntoIterator<Item = &'r Row<'r>>) {
        for title in titles {
            self.note(format!("line {} is skipped as a title: {}", title.line, title.text()));
        }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.graph.notes.push(note.into());
    }
}

pub(super) fn not_a_number(weight: &str) -> Error {
    let error = Error::input(format!("the weight {} is not a number", excerpt(weight)));
    match number::lenient(weight) {
        Some(_) => error.with_help(CHOOSE_MARK),
        None if weight.is_empty() => {
            Error::input("the weight is missing").with_help("write 0 for no edge")
        }
        None => error,
    }
}

/// The error for a file that can be read in these formats, with different results.
pub(super) fn ambiguous(message: impl Into<String>, formats: &[&str]) -> Error {
    let choices: Vec<_> =
        formats.iter().map(|name| format!("option `input_format={name}`")).collect();
    Error::input(message).with_help(format!("say which with {}", choices.join(" or ")))
}
