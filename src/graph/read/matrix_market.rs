//! Matrix Market files, in coordinate and in array form.

use super::counted::{Counted, count};
use super::number::Weights;
use super::reader::Reader;
use super::rows::{BLANKS, Row, Rows};
use crate::support::error::Result;

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let banner = file.text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let words: Vec<&str> = banner.split_whitespace().take(6).collect();
    let ["%%matrixmarket", "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..]
    else {
        let expected = "expected `%%MatrixMarket matrix coordinate|array FIELD SYMMETRY`";
        return Err(file.fault(1, expected));
    };
    if !matches!(field, "real" | "double" | "integer" | "unsigned-integer" | "pattern")
        || !matches!(symmetry, "general" | "symmetric" | "hermitian")
    {
        let kind = crate::support::io::excerpt(&format!("{field} {symmetry}"));
        return Err(file.fault(1, format!("a {kind} matrix is not a weighted graph")));
    }
    let mut rows = Rows::new(file, BLANKS);
    let size = rows.next().unwrap_or_else(|| Err(file.fault(1, "the matrix's size is missing")))?;
    let order = count(size.cell(0)).filter(|&order| Some(order) == count(size.cell(1)));
    let order = order.ok_or_else(|| {
        file.fault(size.line, format!("expected the size of a square matrix, not {}", size.text()))
    })?;
    reader.graph.matrix = symmetry == "general";
    if form == "array" {
        return read_array(reader, rows, &size, order);
    }
    let mut counted = Counted::new(file, Weights::new(file, false), &size, [0, 2])?;
    counted.expect_width(if field == "pattern" { 2 } else { 3 });
    rows.try_for_each(|row| counted.add(&row?, 0))?;
    counted.finish(reader)
}

/// The values run down the columns, from the diagonal if the matrix is symmetric.
fn read_array(reader: &mut Reader, rows: Rows, size: &Row, order: usize) -> Result<()> {
    let (file, general) = (reader.file, reader.graph.matrix);
    reader.graph.number_nodes(1, order).map_err(|error| file.at(size.line, error))?;
    let mut places =
        (0..order).flat_map(|j| (if general { 0 } else { j }..order).map(move |i| (i, j)));
    let mut weights = Weights::new(file, false);
    for row in rows {
        let row = row?;
        for cell in &row.cells {
            let surplus =
                || file.fault(row.line, "there are more values than the header announces");
            let (i, j) = places.next().ok_or_else(surplus)?;
            match weights.read(cell, row.line)? {
                0.0 => {}
                weight => reader.join((i, j, weight), row.line)?,
            }
        }
    }
    if places.next().is_some() {
        let error = file.fault(size.line, "there are fewer values than the header announces");
        return Err(error.with_help("the file is probably cut short"));
    }
    weights.finish()
}
