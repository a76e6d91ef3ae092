//! Splitting text into rows of cells.
//!
//! The `csv` crate cannot do this. It does not handle runs of white space as the delimiter,
//! comments after a row, spaces before a quote, or the dictionary that ends a row from networkx.

use std::borrow::Cow;

use super::number;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt, starts_with_error_cell};

/// The delimiter that stands for any run of white space.
pub(crate) const BLANKS: char = ' ';
/// The most cells in a row, not counting two for labels.
const MAX_COLUMNS: usize = 50_000;
/// How many rows are sampled to work out a table's layout.
pub(crate) const SAMPLE_ROWS: usize = 64;
/// Once a sample has a few rows, it stops growing at this many cells.
const SAMPLE_CELLS: usize = 100_000;

/// What the cells of a table hold, which decides what `#`, `%` and brackets mean in it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    /// Labels and numbers. A label may contain `#` or a bracket, or span lines if it is quoted.
    Labels,
    /// Only numbers, apart from a header.
    Numbers,
    /// Bit strings and numbers. A bit string may be written as `(0, 1)` or `01 10`.
    BitStrings,
}

impl Content {
    /// Whether the whole line is a comment, or a Markdown fence around a pasted table.
    pub(super) fn skips(self, line: &str) -> bool {
        let start = line.trim_start();
        match self {
            Self::Labels | Self::Numbers => comment(line).is_some() || line.starts_with("```"),
            // A header may start with `%` here, and pandas prints the type under a series.
            Self::BitStrings => {
                (start.starts_with('#') && comment(line).is_some())
                    || start.starts_with("```")
                    || line.contains("dtype: ")
            }
        }
    }
}

/// A row with at least one cell. Empty cells at its end are left out.
#[derive(Clone)]
pub(crate) struct Row<'a> {
    pub line: usize,
    /// The row's first line as it stands in the file.
    pub source: &'a str,
    pub cells: Vec<Cow<'a, str>>,
    /// A Python dictionary that ends the row.
    pub dictionary: Option<&'a str>,
}

impl Row<'_> {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|cell| &**cell)
    }

    pub fn is_number(&self, column: usize) -> bool {
        number::lenient(self.cell(column)).is_some()
    }

    /// The start of the row in quotes, for a message.
    pub fn text(&self) -> String {
        excerpt(&self.cells.join(" "))
    }

    /// The error that `file` should have `expected` in place of this row.
    pub fn unexpected(&self, file: TextFile, expected: &str) -> Error {
        file.error(self.line, format!("expected {expected}, not {}", self.text()))
    }
}

/// If the line is a comment, returns its text after the `#`, `%` or `//`.
pub(crate) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let text = line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//"));
    text.filter(|_| !starts_with_error_cell(line))
}

/// The text of each comment above the first row.
pub(crate) fn leading_comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim().is_empty()).map_while(comment)
}

/// The lines that are neither blank nor comments, each with its number.
pub(crate) fn data_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let lines = text.lines().map(str::trim).zip(1..);
    lines.filter(|(line, _)| !line.is_empty() && comment(line).is_none())
}

/// The first line that is neither blank nor a comment.
pub(crate) fn first_line(text: &str) -> &str {
    data_lines(text).next().unwrap_or_default().0
}

/// The first of these rows, from which a table's delimiter and layout are worked out.
pub(super) fn sample<'a>(
    rows: impl Iterator<Item = Result<Row<'a>>>,
) -> impl Iterator<Item = Result<Row<'a>>> {
    let mut cells = 0;
    let is_wanted = move |(index, row): &(usize, Result<Row>)| {
        cells += row.as_ref().map_or(0, Row::width);
        cells < SAMPLE_CELLS || *index < 8
    };
    rows.take(SAMPLE_ROWS).enumerate().take_while(is_wanted).map(|(_, row)| row)
}

/// The rows of a text, without blank rows and comments. No row follows an error.
#[derive(Clone)]
pub(crate) struct Rows<'a> {
    file: TextFile<'a>,
    content: Content,
    rest: &'a str,
    line: usize,
    delimiter: char,
}

impl<'a> Rows<'a> {
    pub fn new(file: TextFile<'a>, content: Content, delimiter: char) -> Self {
        Self { file, content, rest: file.text, line: 0, delimiter }
    }

    fn take_line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        (self.rest, self.line) = (rest, self.line + 1);
        line
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let from_line = self.rest;
        let source = self.take_line();
        let cells = Vec::with_capacity(4);
        let mut row = Row { line: self.line, source, cells, dictionary: None };
        if self.content.skips(source) {
            return Ok(row);
        }
        let mut text;
        (text, row.dictionary) = match self.content {
            Content::Labels => split_dictionary(source),
            Content::Numbers | Content::BitStrings => (without_comment(source), None),
        };
        let mixes_tabs_and_spaces = self.delimiter == '\t'
            && self.content != Content::BitStrings
            && is_spaced_numbers(text);
        let delimiter = if mixes_tabs_and_spaces { BLANKS } else { self.delimiter };
        if self.content != Content::Labels {
            for cell in split_values(text, delimiter) {
                self.push(&mut row, cell.trim().trim_matches('"').trim().into())?;
            }
        } else if delimiter == BLANKS {
            while let Some(cell) = take_word(&mut text, row.width()) {
                self.push(&mut row, cell)?;
            }
        } else {
            self.split_delimited(from_line, text.len(), &mut row)?;
        }
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(row)
    }

    fn push(&self, row: &mut Row<'a>, cell: Cow<'a, str>) -> Result<()> {
        if row.width() == MAX_COLUMNS + 2 {
            let message =
                format!("the row is too wide for the limit of {MAX_COLUMNS} nodes or ions");
            return Err(self.file.at(row.line, Error::limit(message)));
        }
        row.cells.push(cell);
        Ok(())
    }

    /// Splits the first `length` bytes of `text`, and further lines while a quote is open.
    fn split_delimited(
        &mut self,
        mut text: &'a str,
        mut length: usize,
        row: &mut Row<'a>,
    ) -> Result<()> {
        let delimiter = self.delimiter;
        let is_padding =
            |letter: char| letter.is_whitespace() && letter != delimiter && letter != '\n';
        loop {
            let indent = length - text[..length].trim_start_matches(is_padding).len();
            (text, length) = (&text[indent..], length - indent);
            let after = if text[..length].starts_with('"') {
                let (cell, end) = unquote(text)
                    .ok_or_else(|| self.file.error(self.line, "a quote is never closed"))?;
                while end > length && !self.rest.is_empty() {
                    let start = text.len() - self.rest.len();
                    length = start + self.take_line().len();
                }
                let after = text[end..length.max(end)].trim_start_matches(is_padding);
                if !(after.is_empty() || after.starts_with([delimiter, '#'])) {
                    let error = self.file.error(row.line, "text follows a closing quote");
                    return Err(error.with_help("inside quotes, write a quote twice"));
                }
                self.push(row, cell)?;
                after
            } else {
                let end = text[..length].find(delimiter).unwrap_or(length);
                let commented =
                    Some(&text[..end]).filter(|_| row.width() > 0 && text[..end].contains('#'));
                let end = commented.and_then(|cell| cell.find(" # ")).unwrap_or(end);
                self.push(row, Cow::Borrowed(text[..end].trim_end()))?;
                &text[end..length]
            };
            let Some(next) = after.strip_prefix(delimiter) else { return Ok(()) };
            (text, length) = (&text[length - next.len()..], next.len());
        }
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Result<Row<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row) if row.cells.is_empty() => {}
                Ok(row) => return Some(Ok(row)),
                Err(error) => {
                    self.rest = "";
                    return Some(Err(error));
                }
            }
        }
        None
    }
}

/// Separates the cells of a row from networkx's dictionary at its end, such as `{'weight': 2}`.
fn split_dictionary(line: &str) -> (&str, Option<&str>) {
    let trimmed = line.trim_end();
    let start = Some(trimmed).filter(|line| line.ends_with('}')).and_then(|line| line.find('{'));
    match start.map(|start| trimmed.split_at(start)) {
        Some((cells, dictionary))
            if cells.ends_with([' ', '\t', ',', ';', '|'])
                && dictionary[1..].trim_start().starts_with(['\'', '"', '}']) =>
        {
            (cells, Some(dictionary))
        }
        _ => (line, None),
    }
}

/// Whether a line in a file with tabs has numbers that are separated only by spaces.
fn is_spaced_numbers(line: &str) -> bool {
    let deciding = if line.contains('\t') { usize::MAX } else { 2 };
    line.split('\t').any(|cell| cell.trim().contains(' '))
        && line.split_whitespace().take(deciding).all(|cell| number::lenient(cell).is_some())
}

/// Reads the quoted cell at the start of `text`. Returns its content and the offset after it.
fn unquote(text: &str) -> Option<(Cow<'_, str>, usize)> {
    let mut end = 1;
    loop {
        end += text[end..].find('"')? + 1;
        if !text[end..].starts_with('"') {
            let inner = &text[1..end - 1];
            let cell =
                if inner.contains('"') { inner.replace("\"\"", "\"").into() } else { inner.into() };
            return Some((cell, end));
        }
        end += 1;
    }
}

/// Takes the next cell of a line that is split at white space. A quoted label, or a tuple in one of
/// the first two columns, is one cell even if it contains spaces.
fn take_word<'a>(line: &mut &'a str, column: usize) -> Option<Cow<'a, str>> {
    let text = line.trim_start();
    let word = text.find(char::is_whitespace).unwrap_or(text.len());
    if word == 0 || &text[..word] == "#" || (column >= 2 && text.starts_with('#')) {
        return None;
    }
    let enclosed = match text.as_bytes()[0] {
        b'"' => unquote(text),
        b'(' if column < 2 => text.find(')').map(|end| (text[..=end].into(), end + 1)),
        _ => None,
    };
    let ends_word =
        |&(_, end): &(_, usize)| text[end..].chars().next().is_none_or(char::is_whitespace);
    let (cell, end) = enclosed.filter(ends_word).unwrap_or((text[..word].into(), word));
    *line = &text[end..];
    Some(cell)
}

/// A line of values without the comment at its end, which starts at a `#` after a space or a digit.
pub(super) fn without_comment(line: &str) -> &str {
    let starts_comment = |&at: &usize| {
        let before = &line[..at];
        let value = before.strip_suffix('"').unwrap_or(before.trim_end());
        let follows_digit = value.ends_with(|last: char| last.is_ascii_digit());
        (before.ends_with(' ') || follows_digit) && !starts_with_error_cell(&line[at..])
    };
    line.match_indices('#').map(|(at, _)| at).find(starts_comment).map_or(line, |at| &line[..at])
}

/// Splits a line of values at each delimiter that is outside quotes and brackets.
pub(super) fn split_values(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let (mut quoted, mut bracketed) = (false, false);
    let cells = line.split(move |letter: char| {
        quoted ^= letter == '"';
        bracketed = (bracketed || matches!(letter, '(' | '[')) && !matches!(letter, ')' | ']');
        let matches = letter == delimiter || (delimiter == BLANKS && letter.is_whitespace());
        matches && !quoted && !bracketed
    });
    cells.filter(move |cell| delimiter != BLANKS || !cell.is_empty())
}
