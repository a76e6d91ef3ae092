//! Zip archives that hold a table: an `.xlsx` workbook, or NumPy's `.npz` with one array.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::depth::{MAX_DEPTH, too_deep};
use super::names::excerpt;
use super::npy;
use crate::support::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";
/// The most XML beside the sheets. It is held in memory, at several times its size.
const MAX_HELD_BYTES: u64 = 128 << 20;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(cause: impl Display) -> Error {
    Error::input(format!(
        "the workbook or zip archive is damaged or cut short: {}",
        excerpt(&cause.to_string())
    ))
}

fn within(length: u64, limit: u64, what: &str) -> Result<()> {
    match length <= limit {
        true => Ok(()),
        false if limit >= 1 << 30 => {
            Err(Error::limit(format!("{what} is over the limit of {} GiB", limit >> 30)))
        }
        false => Err(Error::limit(format!("{what} is over the limit of {} MiB", limit >> 20))),
    }
}

/// The table as text, of at most `max_bytes`, which also limits the unpacked archive.
pub(super) fn text(bytes: &[u8], max_bytes: u64, notes: &mut Vec<String>) -> Result<String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = check_parts(&mut archive, max_bytes)?;
    match &names[..] {
        _ if names.iter().any(|name| name.ends_with("workbook.xml")) => first_sheet(bytes, max_bytes, notes),
        [only] if only.ends_with(".npy") => {
            let mut array = Vec::new();
            archive.by_index(0).map_err(damaged)?.read_to_end(&mut array).map_err(damaged)?;
            npy::text(&array, max_bytes)
        }
        _ => Err(Error::input("this zip archive is neither an .xlsx workbook nor one NumPy array")
            .with_help("unpack it; save a sheet as .xlsx or CSV, and a sparse matrix with scipy.io.mmwrite")),
    }
}

/// The names of the parts. Each is unpacked once without being kept, so that a bomb is refused in
/// constant memory even if it understates its size.
fn check_parts(archive: &mut Archive, max_bytes: u64) -> Result<Vec<String>> {
    let (mut names, mut total, mut held) = (Vec::new(), 0_u64, 0_u64);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let (name, declared) =
            (String::from_utf8_lossy(part.name_raw()).to_lowercase(), part.size());
        let is_xml = name.ends_with(".xml") || name.ends_with(".rels");
        total = total.saturating_add(declared);
        within(total, max_bytes, "the unpacked file")?;
        held += if is_xml && !name.contains("worksheets/") { declared } else { 0 };
        within(held, MAX_HELD_BYTES, "the workbook's text outside its sheets")?;
        let mut nesting = Nesting::default();
        let sink: &mut dyn io::Write = if is_xml { &mut nesting } else { &mut io::sink() };
        let length = io::copy(&mut part.by_ref().take(declared + 1), sink);
        if nesting.depth > MAX_DEPTH {
            return Err(too_deep());
        } else if length.map_err(damaged)? != declared {
            return Err(damaged("a part is not of the size that it declares"));
        }
        names.push(name);
    }
    Ok(names)
}

/// Follows the depth of the XML that is written to it, and fails past the limit.
#[derive(Default)]
struct Nesting {
    depth: usize,
    previous: u8,
}

impl io::Write for Nesting {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            match (std::mem::replace(&mut self.previous, byte), byte) {
                (b'<', b'/') | (b'/', b'>') => self.depth = self.depth.saturating_sub(1),
                (b'<', b'?' | b'!') => {}
                (b'<', _) if self.depth == MAX_DEPTH => {
                    self.depth += 1;
                    return Err(io::ErrorKind::InvalidData.into());
                }
                (b'<', _) => self.depth += 1,
                _ => {}
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Calls `visit` with the row, column and text of each cell that is filled, until it says no.
fn each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(u64, u64, &str) -> Result<bool>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut text, mut previous) = (String::new(), None);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        text.clear();
        match cell.get_value() {
            DataRef::Empty => {}
            DataRef::Int(number) => text.push_str(itoa::Buffer::new().format(*number)),
            DataRef::Float(number) => npy::write_number(*number, &mut text),
            DataRef::Bool(truth) => text.push(if *truth { '1' } else { '0' }),
            DataRef::String(words) => write_words(words, &mut text),
            DataRef::SharedString(words) => write_words(words, &mut text),
            // A spreadsheet makes a date of a typed 1.5, and its number is not what was typed.
            other => {
                let (row, column) = cell.get_position();
                let what =
                    if let DataRef::Error(_) = other { "an error" } else { "a date or time" };
                return Err(Error::input(format!(
                    "the cell in row {}, column {} holds {what}",
                    u64::from(row) + 1,
                    u64::from(column) + 1
                )));
            }
        }
        let (row, column) = cell.get_position();
        if previous.replace((row, column)) >= Some((row, column)) {
            return Err(damaged("the cells are out of order"));
        } else if !text.is_empty() && !visit(row.into(), column.into(), &text)? {
            break;
        }
    }
    Ok(())
}

fn write_words(words: &str, text: &mut String) {
    let words = words.trim();
    if words.contains(['\t', '\n', '\r', '"']) {
        text.extend(["\"", &words.replace('"', "\"\""), "\""]);
    } else {
        text.push_str(words);
    }
}

/// The first visible sheet that has a cell, with tabs between its cells and its rows on their lines.
fn first_sheet(bytes: &[u8], max_bytes: u64, notes: &mut Vec<String>) -> Result<String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter();
    let shown = sheets.filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    let mut filled: Vec<String> = shown.take(64).map(|sheet| sheet.name.clone()).collect();
    filled.retain(|sheet| {
        let mut has_cell = false;
        let looked =
            each_cell(&mut workbook, sheet, |_, _, _| Ok(std::mem::replace(&mut has_cell, true)));
        has_cell || looked.is_err()
    });
    let [sheet, others @ ..] = &filled[..] else {
        return Err(Error::input("the workbook is empty"));
    };
    if let Some(other) = others.first() {
        notes.push(format!(
            "only the sheet {} is read, not {} or any after it",
            excerpt(sheet),
            excerpt(other)
        ));
    }
    // The first pass finds the table's left edge, and its length without holding it.
    let (mut left, mut length, mut place) = (u64::MAX, 0, (0, 0));
    each_cell(&mut workbook, sheet, |row, column, cell| {
        left = left.min(column);
        length +=
            row - place.0 + column - if row == place.0 { place.1 } else { 0 } + cell.len() as u64;
        place = (row, column);
        within(length, max_bytes, "the sheet, as text,").map(|()| true)
    })?;
    let (mut text, mut place) = (String::new(), (0, left));
    each_cell(&mut workbook, sheet, |row, column, cell| {
        let from = if row == place.0 { place.1 } else { left };
        text.extend((place.0..row).map(|_| '\n').chain((from..column).map(|_| '\t')));
        text.push_str(cell);
        place = (row, column);
        Ok(true)
    })?;
    Ok(text + "\n")
}
