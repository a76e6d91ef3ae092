//! Text split into rows of cells.
//!
//! The `csv` crate reads only part of what is needed here: runs of blanks as the delimiter,
//! comments after a row, spaces before a quote and networkx's trailing dictionary are beyond it.

use std::borrow::Cow;

use super::number;
use super::reader::File;
use crate::graph::limits::check_node_count;
use crate::support::error::Result;
use crate::support::io::starts_with_error_cell;

/// The delimiter that stands for any run of white space.
pub(super) const BLANKS: char = ' ';

/// A row with at least one cell. Empty cells at its end are left out.
#[derive(Clone)]
pub(super) struct Row<'a> {
    pub line: usize,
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

    pub fn is_number(&self, column: usize) -> bool {
        number::loose(self.cell(column)).is_some()
    }

    pub fn text(&self) -> String {
        crate::support::io::excerpt(&self.cells.join(" "))
    }
}

/// The text after the mark, if the line is a comment.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let text = line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//"));
    text.filter(|_| !starts_with_error_cell(line))
}

/// The text of each comment above the first row.
pub(super) fn leading_comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim().is_empty()).map_while(comment)
}

/// The first line that is neither blank nor a comment.
pub(super) fn first_line(text: &str) -> &str {
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| !line.is_empty() && comment(line).is_none()).unwrap_or_default()
}

/// The rows of a text, without blank rows and comments. It ends after an error.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    file: File<'a>,
    rest: &'a str,
    line: usize,
    delimiter: char,
}

impl<'a> Rows<'a> {
    pub fn new(file: File<'a>, delimiter: char) -> Self {
        Self { file, rest: file.text, line: 0, delimiter }
    }

    fn take_line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        (self.rest, self.line) = (rest, self.line + 1);
        line
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let from_line = self.rest;
        let text = self.take_line();
        let mut row = Row { line: self.line, cells: Vec::with_capacity(4), dictionary: None };
        if comment(text).is_some() || text.starts_with("```") {
            return Ok(row);
        }
        let (mut text, dictionary) = split_dictionary(text);
        row.dictionary = dictionary;
        if self.delimiter == BLANKS || (self.delimiter == '\t' && is_spaced_numbers(text)) {
            while let Some(cell) = blank_cell(&mut text, row.width()) {
                self.push(&mut row, cell)?;
            }
        } else {
            self.delimited(from_line, text.len(), &mut row)?;
        }
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        Ok(row)
    }

    fn push(&self, row: &mut Row<'a>, cell: Cow<'a, str>) -> Result<()> {
        row.cells.push(cell);
        check_node_count(row.width().saturating_sub(2)).map_err(|e| self.file.at(row.line, e))
    }

    /// Splits the first `length` bytes of `text`, and further lines while a quote is open.
    fn delimited(&mut self, mut text: &'a str, mut length: usize, row: &mut Row<'a>) -> Result<()> {
        let delimiter = self.delimiter;
        let padding =
            |letter: char| letter.is_whitespace() && letter != delimiter && letter != '\n';
        loop {
            let indent = length - text[..length].trim_start_matches(padding).len();
            (text, length) = (&text[indent..], length - indent);
            let after = if text[..length].starts_with('"') {
                let (cell, end) = unquote(text)
                    .ok_or_else(|| self.file.fault(self.line, "a quote is never closed"))?;
                while end > length && !self.rest.is_empty() {
                    let start = text.len() - self.rest.len();
                    length = start + self.take_line().len();
                }
                let after = text[end..length.max(end)].trim_start_matches(padding);
                if !(after.is_empty() || after.starts_with([delimiter, '#'])) {
                    let error = self.file.fault(row.line, "text follows a closing quote");
                    return Err(error.with_help("inside quotes, write a quote twice"));
                }
                self.push(row, cell)?;
                after
            } else {
                let end = text[..length].find(delimiter).unwrap_or(length);
                let remark =
                    Some(&text[..end]).filter(|_| row.width() > 0 && text[..end].contains('#'));
                let end = remark.and_then(|cell| cell.find(" # ")).unwrap_or(end);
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

/// Whether a line of a tabbed file has numbers that only spaces keep apart.
fn is_spaced_numbers(line: &str) -> bool {
    let deciding = if line.contains('\t') { usize::MAX } else { 2 };
    line.split('\t').any(|cell| cell.trim().contains(' '))
        && line.split_whitespace().take(deciding).all(|cell| number::loose(cell).is_some())
}

/// The content of the quotes that open `text`, and the offset past them.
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

/// Takes the next cell of a line split at blanks. Quotes and a tuple's brackets hold one together.
fn blank_cell<'a>(line: &mut &'a str, column: usize) -> Option<Cow<'a, str>> {
    let text = line.trim_start();
    let word = text.find(char::is_whitespace).unwrap_or(text.len());
    if word == 0 || &text[..word] == "#" || (column >= 2 && text.starts_with('#')) {
        return None;
    }
    let held = match text.as_bytes()[0] {
        b'"' => unquote(text),
        b'(' if column < 2 => text.find(')').map(|end| (text[..=end].into(), end + 1)),
        _ => None,
    };
    let whole = |&(_, end): &(_, usize)| text[end..].chars().next().is_none_or(char::is_whitespace);
    let (cell, end) = held.filter(whole).unwrap_or((text[..word].into(), word));
    *line = &text[end..];
    Some(cell)
}
