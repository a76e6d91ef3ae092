//! Working out which character separates the cells of a table.

use super::number;
use super::rows::{BLANKS, Content, Row, Rows, sample, split_values, without_comment};
use crate::support::io::TextFile;

/// The delimiters in the order in which they are tried. If none fits, white space is the delimiter.
const CANDIDATES: [char; 4] = ['\t', ';', ',', '|'];
/// How many lines at the end of a table of values decide its delimiter.
const DECIDING_LINES: usize = 8;

/// The delimiter that a first line such as Excel's `sep=;` states.
pub(crate) fn stated(text: &str) -> Option<char> {
    text.strip_prefix("sep=")?.lines().next()?.parse().ok()
}

pub(super) fn detect(file: TextFile, content: Content) -> char {
    match content {
        Content::Labels => between_labels(file),
        Content::Numbers => between_values(file.text, content, &CANDIDATES),
        // People also write counts as `0110: 18`.
        Content::BitStrings => between_values(file.text, content, &['\t', ';', ',', ':', '|']),
    }
}

/// The first candidate that at least half of the last lines contain. No number or bit string
/// contains a delimiter, apart from a decimal comma.
fn between_values(text: &str, content: Content, candidates: &[char]) -> char {
    let lines = text.lines().rev().filter(|line| !content.skips(line)).map(without_comment);
    // The bar of a ket such as `|01>` is not a delimiter.
    let lines = lines.filter(|line| line.contains(char::is_alphanumeric));
    let lines: Vec<&str> = lines.map(|line| line.trim_matches('|')).take(DECIDING_LINES).collect();
    let has_decimal_comma = |line: &&str| {
        // `1 10,2` is a bit string in two registers, and its count.
        let is_bits = |cell: &str| cell.chars().all(|letter| "01 ".contains(letter));
        let mut spaced = line.split(',').map(str::trim).filter(|cell| cell.contains(' '));
        let is_number = |word: &str| number::lenient(word.trim()).is_some();
        let mut barred = line.split('|').filter(|cell| !cell.trim().is_empty());
        (line.contains('|') && barred.all(is_number))
            || (line.split_whitespace().all(is_number)
                && spaced.any(|cell| content == Content::Numbers || !is_bits(cell)))
    };
    let fits = |&delimiter: &char| {
        let is_split = |line: &&&str| {
            let mut cells = split_values(line, delimiter);
            cells.next().is_some_and(|first| !first.ends_with([',', ';'])) && cells.next().is_some()
        };
        2 * lines.iter().filter(is_split).count() >= lines.len()
            && !(delimiter == ',' && lines.iter().any(has_decimal_comma))
    };
    candidates.iter().copied().find(fits).unwrap_or(BLANKS)
}

/// The first candidate that splits most rows. A label may contain any of them, so each is tried.
/// Only the later half of the sample is counted, since titles stand at the top.
fn between_labels(file: TextFile) -> char {
    let later_rows = |delimiter| {
        let rows = sample(Rows::new(file, Content::Labels, delimiter));
        let mut rows: Vec<Row> = rows.map_while(Result::ok).collect();
        rows.retain(|row| row.width() > 1 || row.cell(0).contains([' ', '\t', ',', ';', '|']));
        rows.split_off(rows.len() / 2)
    };
    let most = |rows: &[Row], test: &dyn Fn(&Row) -> bool| {
        2 * rows.iter().filter(|row| test(row)).count() > rows.len()
    };
    let by_blanks = later_rows(BLANKS);
    let has_tuples =
        |row: &Row| (0..2).all(|i| row.cell(i).starts_with('(') && row.cell(i).ends_with(')'));
    let has_decimal_commas = |row: &Row| {
        let labels = (0..2).all(|i| row.is_number(i) || !row.cell(i).contains([',', ';']));
        row.width() > 2 && labels && (2..row.width()).all(|column| row.is_number(column))
    };
    let is_split = |row: &Row| {
        // In `0|1|0.5 # a, b` the comma is part of a comment.
        let is_whole_row = |(before, _): (&str, &str)| before.contains(CANDIDATES);
        row.cells().filter(|cell| !cell.is_empty()).count() > 1
            && !row.cell(0).split_once(" # ").is_some_and(is_whole_row)
            && !row.cell(0).ends_with([',', ';'])
    };
    let fits = |&delimiter: &char| {
        let rows = later_rows(delimiter);
        let has_space = |row: &Row| row.cell(0).contains(' ');
        let are_decimal_marks = || {
            (most(&by_blanks, &has_decimal_commas) && most(&rows, &has_space))
                || most(&later_rows('|'), &has_decimal_commas)
        };
        most(&rows, &is_split) && !(delimiter == ',' && are_decimal_marks())
    };
    let has_commas = |row: &Row| row.cell(0).contains([',', ';']) && !row.cell(0).contains(' ');
    match CANDIDATES.into_iter().filter(|&d| file.text.contains(d)).find(fits) {
        Some(',') if most(&by_blanks, &has_tuples) => BLANKS,
        Some(delimiter) => delimiter,
        // A quote that is never closed hides the commas. Reading with commas then reports its line.
        None if file.text.contains('"') && most(&by_blanks, &has_commas) => ',',
        None => BLANKS,
    }
}
