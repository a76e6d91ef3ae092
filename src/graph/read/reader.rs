//! What every reader works with: the text, the user's settings, and the graph so far.

use crate::graph::builder::GraphBuilder;
use crate::graph::labels;
use crate::graph::model::Edge;
use crate::graph::options::ReadOptions;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// The text being read and the user's settings.
#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub options: &'a ReadOptions,
}

impl File<'_> {
    /// Places an error on a line. Line 0 stands for none.
    pub fn at(self, line: usize, error: Error) -> Error {
        error.at(self.name, Some(line).filter(|&line| line > 0), None)
    }

    pub fn fault(self, line: usize, message: impl Into<String>) -> Error {
        self.at(line, Error::input(message))
    }
}

/// A file and the graph read from it so far.
pub(super) struct Reader<'a> {
    pub file: File<'a>,
    pub graph: GraphBuilder,
}

impl Reader<'_> {
    pub fn join(&mut self, edge: Edge, line: usize) -> Result<()> {
        self.graph.join(edge, line).map_err(|error| self.file.at(line, error))
    }

    /// Where the edges alone name the nodes, refuses a label that is likely to be something else,
    /// unless the user has said how to read the file; and notes doubts about the others.
    pub fn check_labels(&mut self) -> Result<()> {
        let (options, labels) = (self.file.options, self.graph.labels());
        let suspect = labels.iter().find_map(|label| Some((label, labels::suspicion(label)?)));
        if let Some((label, why)) =
            suspect.filter(|_| options.format.is_none() && options.columns.is_empty())
        {
            let line = self.file.text.lines().position(|line| line.contains(label.as_str()));
            let error = self.file.fault(
                line.map_or(0, |index| index + 1),
                format!("the node label {} {why}", excerpt(label)),
            );
            return Err(error.with_help("write each edge as `u v weight`; if the label is meant, give option `input_format=edgelist`"));
        }
        self.note_label_doubts();
        Ok(())
    }

    pub fn note_label_doubts(&mut self) {
        let doubts = labels::doubts(self.graph.labels());
        self.graph.notes.extend(doubts);
    }

    pub fn note(&mut self, note: String) {
        self.graph.notes.push(note);
    }
}
