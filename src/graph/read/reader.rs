//! What every reader works with: the text, the user's settings, and the graph so far.

use crate::graph::builder::GraphBuilder;
use crate::graph::model::Edge;
use crate::graph::options::ReadOptions;
use crate::support::error::{Error, Result};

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

    pub fn note(&mut self, note: String) {
        self.graph.notes.push(note);
    }
}
