//! Matrix Market files, in coordinate and in array form.

use super::counted::{Counted, count, counts};
use super::number::Weights;
use super::reader::Reader;
use super::rows::{self, BLANKS, Row, Rows};
use crate::graph::model::ProblemKind;
use crate::support::error::Result;

/// The banner in lower case. Formatting with `%` leaves one percent sign of its two.
fn banner(text: &str) -> Option<String> {
    let lowered = |comment: &str| {
        comment.trim_start_matches(['%', ' ']).chars().take(100).collect::<String>().to_lowercase()
    };
    rows::leading_comments(text).map(lowered).find(|comment| comment.starts_with("matrixmarket"))
}

pub(super) fn is_announced(text: &str) -> bool {
    banner(text).is_some()
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let banner = banner(file.text).unwrap_or_default();
    let words: Vec<&str> = banner.split_whitespace().take(6).collect();
    let ["matrixmarket", "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..]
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
    let mut factor = 1.0;
    if symmetry != "general" && reader.graph.kind() == ProblemKind::Qubo {
        reader.note(
            "the matrix is symmetric, so in xᵀQx each entry off the diagonal counts twice".into(),
        );
        factor = 2.0;
    }
    if form == "array" {
        return read_array(reader, rows, &size, order, factor);
    }
    let mut counted = Counted::new(file, Weights::new(file, false), &size, counts(&size, [0, 2]))?;
    counted.expect_width(if field == "pattern" { 2 } else { 3 });
    let add = if symmetry == "general" { Counted::add } else { Counted::add_undirected };
    rows.try_for_each(|row| add(&mut counted, &row?, 0))?;
    counted.scale(factor);
    counted.finish(reader)
}

/// The values run down the columns, from the diagonal if the matrix is symmetric.
fn read_array(
    reader: &mut Reader,
    rows: Rows,
    size: &Row,
    order: usize,
    factor: f64,
) -> Result<()> {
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
                weight => {
                    reader.join((i, j, if i == j { weight } else { factor * weight }), row.line)?
                }
            }
        }
    }
    if places.next().is_some() {
        let error = file.fault(size.line, "there are fewer values than the header announces");
        return Err(error.with_help("the file is probably cut short"));
    }
    weights.finish()
}
