//! Zip archives: an `.xlsx` workbook, or NumPy's `.npz`.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::arrays::{Array, npy, write_number};
use super::limits::{MAX_DEPTH, MAX_UNPACKED_BYTES, check_size, too_deep};
use super::names::excerpt;
use crate::support::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";
/// The most XML outside the sheets. `calamine` holds it in memory, at several times its size.
const MAX_METADATA_BYTES: u64 = 128 << 20;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(cause: impl Display) -> Error {
    let cause = excerpt(&cause.to_string());
    Error::input(format!("the workbook or zip archive is damaged or cut short: {cause}"))
}

/// A workbook's table as text, or else NumPy's arrays.
pub(super) fn open(bytes: &[u8], notes: &mut Vec<String>) -> Result<(String, Vec<Array>)> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = check_parts(&mut archive)?;
    if names.iter().any(|name| name.ends_with("workbook.xml")) {
        return Ok((first_sheet(bytes, notes)?, Vec::new()));
    } else if names.is_empty() || !names.iter().all(|name| name.ends_with(".npy")) {
        return Err(Error::input(
            "this zip archive holds neither an .xlsx workbook nor NumPy arrays",
        )
        .with_help("unpack it; save a sheet as .xlsx or CSV"));
    }
    let array = |index: usize| {
        let (mut part, mut bytes) = (archive.by_index(index).map_err(damaged)?, Vec::new());
        part.read_to_end(&mut bytes).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw());
        Ok(npy::open_part(name.rsplit_once('.').map_or("", |it| it.0), bytes))
    };
    Ok((String::new(), (0..names.len()).map(array).collect::<Result<_>>()?))
}

/// Returns the names of the archive's parts. Each part is unpacked once and discarded, so that a
/// decompression bomb is refused in constant memory even if it understates its size.
fn check_parts(archive: &mut Archive) -> Result<Vec<String>> {
    let (mut names, mut total, mut metadata) = (Vec::new(), 0_u64, 0_u64);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let (name, declared) =
            (String::from_utf8_lossy(part.name_raw()).to_lowercase(), part.size());
        let is_xml = name.ends_with(".xml") || name.ends_with(".rels");
        total = total.saturating_add(declared);
        check_size(total, MAX_UNPACKED_BYTES, "the unpacked file")?;
        metadata += if is_xml && !name.contains("worksheets/") { declared } else { 0 };
        check_size(metadata, MAX_METADATA_BYTES, "the workbook's text outside its sheets")?;
        let mut nesting = DepthCounter::default();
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

/// Tracks the depth of the XML that is written to it, and fails when that passes the limit.
#[derive(Default)]
struct DepthCounter {
    depth: usize,
    previous: u8,
}

impl io::Write for DepthCounter {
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

/// Calls `visit` with the row, column and text of each cell that is not empty, until it returns
/// `false`.
fn each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(u64, u64, &str) -> Result<bool>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut text, mut previous) = (String::new(), None);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        text.clear();
        let (row, column) = cell.get_position();
        let refusal = |what: &str| {
            let (row, column) = (u64::from(row) + 1, u64::from(column) + 1);
            Err(Error::input(format!("the cell in row {row}, column {column} holds {what}")))
        };
        match cell.get_value() {
            DataRef::Empty => {}
            DataRef::Int(number) => text.push_str(itoa::Buffer::new().format(*number)),
            DataRef::Float(number) => write_number(*number, &mut text),
            DataRef::Bool(truth) => text.push(if *truth { '1' } else { '0' }),
            DataRef::String(words) => write_words(words, &mut text),
            DataRef::SharedString(words) => write_words(words, &mut text),
            DataRef::Error(_) => return refusal("an error"),
            // A spreadsheet may turn a typed 1.5 into a date, which it stores as another number.
            DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
                return refusal("a date or time");
            }
        }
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

/// The first visible sheet that is not empty, as a table with tabs. Row k of the sheet is line k.
fn first_sheet(bytes: &[u8], notes: &mut Vec<String>) -> Result<String> {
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
        let (sheet, other) = (excerpt(sheet), excerpt(other));
        notes.push(format!("only the sheet {sheet} is read, not {other} or any after it"));
    }
    // The first pass finds the table's leftmost column, and checks its length without storing it.
    let (mut left, mut length, mut place) = (u64::MAX, 0, (0, 0));
    each_cell(&mut workbook, sheet, |row, column, cell| {
        left = left.min(column);
        length +=
            row - place.0 + column - if row == place.0 { place.1 } else { 0 } + cell.len() as u64;
        place = (row, column);
        check_size(length, MAX_UNPACKED_BYTES, "the sheet, as text,").map(|()| true)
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
