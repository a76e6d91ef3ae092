//! A table with its delimiter and first rows, from which a caller works out its layout.

use super::delimiter;
use super::number::{self, Decimal, NumberReader};
use super::rows::{Content, Row, Rows, sample};
use crate::support::error::{Error, Result};
use crate::support::io::TextFile;

pub(crate) struct Table<'a> {
    pub file: TextFile<'a>,
    pub delimiter: char,
    /// The first rows. There are none if the file holds only comments.
    pub head: Vec<Row<'a>>,
    content: Content,
    /// Whether the first line is Excel's `sep=;`, which names the delimiter and is not a row.
    has_sep_line: bool,
}

impl<'a> Table<'a> {
    /// Finds the delimiter, unless the caller has chosen one, and reads the first rows.
    pub fn open(file: TextFile<'a>, content: Content, chosen: Option<char>) -> Result<Self> {
        let stated = delimiter::stated(file.text);
        let delimiter = chosen.or(stated).unwrap_or_else(|| delimiter::detect(file, content));
        if delimiter == '\n' || delimiter == '"' {
            return Err(Error::input(format!("{delimiter:?} cannot be the delimiter")));
        }
        let rows = Rows::new(file, content, delimiter).skip(usize::from(stated.is_some()));
        let head = sample(rows).collect::<Result<_>>()?;
        Ok(Self { file, delimiter, head, content, has_sep_line: stated.is_some() })
    }

    /// All rows from the one with this index.
    pub fn rows_from(&self, first: usize) -> impl Iterator<Item = Result<Row<'a>>> + use<'a> {
        let rows = Rows::new(self.file, self.content, self.delimiter);
        rows.skip(first + usize::from(self.has_sep_line))
    }

    /// A reader for the table's numbers. Locales that put semicolons between cells have a decimal
    /// comma.
    pub fn number_reader(&self, chosen: Option<Decimal>) -> NumberReader {
        NumberReader::new(chosen, self.delimiter == ';')
    }

    /// Splits `text` into cells as the table's rows are split.
    pub fn split(&self, text: &'a str) -> Option<Row<'a>> {
        Rows::new(TextFile { text, ..self.file }, self.content, self.delimiter).next()?.ok()
    }
}

/// The most common width among the rows of at least two cells. In a tie, the later row's wins.
pub(crate) fn usual_width(rows: &[Row]) -> usize {
    let widths = || rows.iter().map(Row::width).filter(|&width| width > 1);
    widths().max_by_key(|&width| widths().filter(|&other| other == width).count()).unwrap_or(1)
}

/// Whether the cells count up from 0 or 1, as those of an index column do.
pub(crate) fn is_index<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let mut numbers = cells.map(number::whole);
    let first = numbers.next().flatten().filter(|&first| first <= 1);
    first.is_some_and(|first| numbers.zip(first + 1..).all(|(found, next)| found == Some(next)))
}

/// A column's name in lower case, without spaces, punctuation or a unit in parentheses.
pub(crate) fn plain_name(name: &str) -> String {
    let letters = name.chars().take_while(|&letter| letter != '(');
    letters.filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
