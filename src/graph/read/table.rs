//! A text table: its delimiter, and a sample of rows from which its layout is worked out.

use super::number::{self, Weights};
use super::reader::{File, Reader};
use super::rows::{self, BLANKS, Row, Rows};
use crate::graph::limits::check_edge_count;
use crate::graph::options::Format;
use crate::support::error::{Error, Result};

const SAMPLE_ROWS: usize = 64;
/// The sample stops growing at this many cells, once it has a few rows.
const SAMPLE_CELLS: usize = 100_000;

pub(super) struct Table<'a> {
    pub file: File<'a>,
    pub delimiter: char,
    /// The first rows.
    pub head: Vec<Row<'a>>,
    /// Whether the first line is Excel's `sep=;`.
    hinted: bool,
}

impl<'a> Table<'a> {
    pub fn open(file: File<'a>) -> Result<Self> {
        refuse_too_many_rows(file.text)?;
        let hint = (file.text.strip_prefix("sep="))
            .and_then(|rest| rest.lines().next()?.parse::<char>().ok());
        let tabbed = (file.options.format == Some(Format::Tsv)).then_some('\t');
        let delimiter = file.options.delimiter.or(hint).or(tabbed).unwrap_or_else(|| sniff(file));
        if delimiter == '\n' || delimiter == '"' {
            return Err(Error::input(format!("{delimiter:?} cannot be the delimiter")));
        }
        let mut table = Self { file, delimiter, head: Vec::new(), hinted: hint.is_some() };
        table.head = sample(table.rows_from(0)).collect::<Result<_>>()?;
        match table.head.is_empty() {
            true => Err(Error::input("the file has only comments, so the graph has no edges")),
            false => Ok(table),
        }
    }

    /// All rows from the one with this index.
    pub fn rows_from(&self, first: usize) -> impl Iterator<Item = Result<Row<'a>>> + use<'a> {
        Rows::new(self.file, self.delimiter).skip(first + usize::from(self.hinted))
    }

    pub fn weights(&self) -> Weights<'a> {
        Weights::new(self.file, self.delimiter == ';')
    }

    /// The cells of `text`, split as the table's rows are.
    pub fn split(&self, text: &'a str) -> Option<Row<'a>> {
        Rows::new(File { text, ..self.file }, self.delimiter).next()?.ok()
    }

    /// Notes that these rows, which stand above the data, are passed over.
    pub fn note_titles<'r>(reader: &mut Reader, titles: impl Iterator<Item = &'r Row<'r>>) {
        for title in titles {
            reader.note(format!("line {} is skipped as a title: {}", title.line, title.text()));
        }
    }
}

/// The most common width of at least two cells. A tie goes to the later row.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let widths = || rows.iter().map(Row::width).filter(|&width| width > 1);
    widths().max_by_key(|&width| widths().filter(|&other| other == width).count()).unwrap_or(1)
}

/// Whether the cells count up from 0 or 1, as an index does.
pub(super) fn counts_up<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let mut numbers = cells.map(number::whole);
    let first = numbers.next().flatten().filter(|&first| first <= 1);
    first.is_some_and(|first| numbers.zip(first + 1..).all(|(found, next)| found == Some(next)))
}

/// Counts lines before any is parsed, so that the refusal needs no memory beyond the text.
pub(super) fn refuse_too_many_rows(text: &str) -> Result<()> {
    let within = |lines: usize| check_edge_count(lines.saturating_sub(SAMPLE_ROWS));
    within(text.bytes().filter(|&byte| byte == b'\n').count()).or_else(|_| {
        within(text.lines().filter(|line| line.len() > 2 && rows::comment(line).is_none()).count())
    })
}

fn sample<'a>(
    rows: impl Iterator<Item = Result<Row<'a>>>,
) -> impl Iterator<Item = Result<Row<'a>>> {
    let mut cells = 0;
    let wanted = move |(index, row): &(usize, Result<Row>)| {
        cells += row.as_ref().map_or(0, Row::width);
        cells < SAMPLE_CELLS || *index < 8
    };
    rows.take(SAMPLE_ROWS).enumerate().take_while(wanted).map(|(_, row)| row)
}

/// The first delimiter that splits most rows. The later half of the sample decides, since titles
/// stand at the top.
fn sniff(file: File) -> char {
    let later_rows = |delimiter| {
        let mut rows: Vec<Row> = sample(Rows::new(file, delimiter)).map_while(Result::ok).collect();
        rows.retain(|row| row.width() > 1 || row.cell(0).contains([' ', '\t', ',', ';', '|']));
        rows.split_off(rows.len() / 2)
    };
    let most = |rows: &[Row], test: &dyn Fn(&Row) -> bool| {
        2 * rows.iter().filter(|row| test(row)).count() > rows.len()
    };
    let blank = later_rows(BLANKS);
    let tuples =
        |row: &Row| (0..2).all(|i| row.cell(i).starts_with('(') && row.cell(i).ends_with(')'));
    let decimal_commas = |row: &Row| {
        let labels = (0..2).all(|i| row.is_number(i) || !row.cell(i).contains([',', ';']));
        row.width() > 2 && labels && (2..row.width()).all(|column| row.is_number(column))
    };
    let splits = |row: &Row| {
        row.cells.iter().filter(|cell| !cell.is_empty()).count() > 1
            && !row.cell(0).ends_with([',', ';'])
    };
    let fits = |&delimiter: &char| {
        let rows = later_rows(delimiter);
        let spaced = |row: &Row| row.cell(0).contains(' ');
        most(&rows, &splits)
            && !(delimiter == ',' && most(&blank, &decimal_commas) && most(&rows, &spaced))
    };
    let commas = |row: &Row| row.cell(0).contains([',', ';']) && !row.cell(0).contains(' ');
    match ['\t', ';', ',', '|'].into_iter().filter(|&d| file.text.contains(d)).find(fits) {
        Some(',') if most(&blank, &tuples) => BLANKS,
        Some(delimiter) => delimiter,
        // An open quote can hide every comma; reading with commas then names its line.
        None if file.text.contains('"') && most(&blank, &commas) => ',',
        None => BLANKS,
    }
}
