//! Positions in a text file, for error messages.

use crate::support::error::Error;

/// The text of a file, with the name by which errors refer to it.
#[derive(Clone, Copy)]
pub(crate) struct TextFile<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl TextFile<'_> {
    /// Adds this file and a line to an error. Line 0 means that no single line is at fault.
    pub fn at(self, line: usize, error: Error) -> Error {
        error.at(self.name, Some(line).filter(|&line| line > 0), None)
    }

    /// An error in the input on this line.
    pub fn error(self, line: usize, message: impl Into<String>) -> Error {
        self.at(line, Error::input(message))
    }

    /// The first line that contains `words`, or 0 if none does.
    pub fn line_with(self, words: &str) -> usize {
        self.text.lines().position(|line| line.contains(words)).map_or(0, |index| index + 1)
    }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}
