//! Matrix Market files, in coordinate and in array form.

use super::counted::{Counted, count};
use super::reader::Reader;
use crate::graph::model::ProblemKind;
use crate::support::error::Result;
use crate::support::io::excerpt;
use crate::support::table::{BLANKS, Content, Row, Rows, rows};

/// The banner line in lower case. It may start with a single `%`, since `printf` turns `%%` into
/// one.
fn banner(text: &str) -> Option<String> {
    let lowered = |comment: &str| {
        comment.trim_start_matches(['%', ' ']).chars().take(100).collect::<String>().to_lowercase()
    };
    rows::leading_comments(text).map(lowered).find(|comment| comment.starts_with("matrixmarket"))
}

pub(super) fn recognises(text: &str) -> bool {
    banner(text).is_some()
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let banner = banner(file.text).unwrap_or_default();
    let words: Vec<&str> = banner.split_whitespace().take(6).collect();
    let ["matrixmarket", "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..]
    else {
        let expected = "expected `%%MatrixMarket matrix coordinate|array FIELD SYMMETRY`";
        return Err(file.error(1, expected));
    };
    if !matches!(field, "real" | "double" | "integer" | "unsigned-integer" | "pattern")
        || !matches!(symmetry, "general" | "symmetric" | "hermitian")
    {
        let kind = excerpt(&format!("{field} {symmetry}"));
        return Err(file.error(1, format!("a {kind} matrix is not a weighted graph")));
    }
    let mut rows = Rows::new(file, Content::Labels, BLANKS);
    let size = rows.next().unwrap_or_else(|| Err(file.error(1, "the matrix's size is missing")))?;
    let order = count(size.cell(0)).filter(|&order| Some(order) == count(size.cell(1)));
    let order = order.ok_or_else(|| size.unexpected(file, "the size of a square matrix"))?;
    reader.graph.is_matrix = symmetry == "general";
    let counts_twice = symmetry != "general" && reader.graph.kind() == ProblemKind::Qubo;
    if counts_twice {
        reader.note("the matrix is symmetric, so in xᵀQx each entry off the diagonal counts twice");
    }
    let scale = |i, j| if counts_twice && i != j { 2.0 } else { 1.0 };
    if form == "array" {
        reader.graph.number_nodes(1, order).map_err(|error| file.at(size.line, error))?;
        return read_array(reader, rows, &size, scale);
    }
    let mut counted = Counted::new(file, &size, Some(order), count(size.cell(2)))?;
    counted.width = Some(if field == "pattern" { 2 } else { 3 });
    let add = if symmetry == "general" { Counted::add } else { Counted::add_undirected };
    rows.try_for_each(|row| add(&mut counted, reader, &row?, 0))?;
    counted.edges.iter_mut().for_each(|((i, j, weight), _)| *weight *= scale(*i, *j));
    counted.finish(reader)
}

/// The values run down each column in turn, starting at the diagonal if the matrix is symmetric.
fn read_array(
    reader: &mut Reader,
    rows: Rows,
    size: &Row,
    scale: impl Fn(usize, usize) -> f64,
) -> Result<()> {
    let (file, is_full, order) = (reader.file, reader.graph.is_matrix, reader.graph.labels().len());
    let mut places =
        (0..order).flat_map(|j| (if is_full { 0 } else { j }..order).map(move |i| (i, j)));
    for row in rows {
        let row = row?;
        let surplus = || file.error(row.line, "there are more values than the header announces");
        for cell in row.cells() {
            let (i, j) = places.next().ok_or_else(surplus)?;
            let weight = reader.weight(cell, row.line)?;
            reader.add_entry((i, j, scale(i, j) * weight), row.line)?;
        }
    }
    if places.next().is_some() {
        let error = file.error(size.line, "there are fewer values than the header announces");
        return Err(error.with_help("the file is probably cut short"));
    }
    Ok(())
}
