//! Dense adjacency matrices, bare as NumPy writes them or labelled as pandas does.

use super::reader::Reader;
use super::rows::Row;
use super::table::{Table, counts_up, usual_width};
use super::{columns, number};
use crate::graph::labels::normal;
use crate::graph::limits::check_node_count;
use crate::support::error::Result;
use crate::support::io::excerpt;

/// An edge list with an index column is this wide.
const WIDEST_LIST: usize = 4;
const CHOOSE: &str =
    "say which with option `input_format=matrix` or option `input_format=edgelist`";

/// Where the numbers and labels of a matrix stand.
pub(super) struct Layout {
    /// The index of the row of column labels.
    header: Option<usize>,
    /// The index of the first row of numbers.
    first: usize,
    /// Whether each row starts with its label.
    indexed: bool,
    order: usize,
}

impl Layout {
    fn column_labels<'t>(&self, table: &'t Table) -> Option<impl Iterator<Item = &'t str>> {
        let header = &table.head[self.header?];
        Some(header.cells[header.width() - self.order..].iter().map(|cell| &**cell))
    }

    fn row_labels<'t>(&self, table: &'t Table) -> impl Iterator<Item = &'t str> + Clone {
        table.head[self.first..].iter().map(|row| row.cell(0))
    }

    /// Whether the sampled rows are labelled as the columns are.
    fn labels_agree(&self, table: &Table) -> bool {
        let columns: Vec<_> = self.column_labels(table).into_iter().flatten().map(normal).collect();
        self.indexed && self.row_labels(table).all(|label| columns.contains(&normal(label)))
    }

    /// Whether the sample has a zero diagonal, and whether it is symmetric or triangular.
    fn shape(&self, table: &Table) -> (bool, bool) {
        let rows = &table.head[self.first..];
        let at = |i: usize, j| number::loose(rows[i].cell(j + usize::from(self.indexed)));
        let size = rows.len().min(self.order);
        let pairs = || (0..size).flat_map(|i| (0..i).map(move |j| (i, j)));
        let regular = pairs().all(|(i, j)| at(i, j) == at(j, i))
            || pairs().all(|(i, j)| at(i, j) == Some(0.0))
            || pairs().all(|(i, j)| at(j, i) == Some(0.0));
        ((0..size).all(|i| at(i, i) == Some(0.0)), regular)
    }
}

/// The table's layout as a matrix, if that is what it is.
pub(super) fn find_layout(table: &Table, required: bool) -> Result<Option<Layout>> {
    let width = usual_width(&table.head);
    // One bad cell does not make a wide row a header; reading it names the cell.
    let numeric = |row: &Row| {
        let words = || (1..width).filter(|&j| !row.is_number(j)).count();
        row.width() == width && words() <= usize::from(width > WIDEST_LIST + 1)
    };
    let first = table.head.iter().position(numeric).filter(|_| width > 1);
    let listed = table.head.iter().any(|row| row.dictionary.is_some());
    let Some(first) = first.filter(|_| !listed) else {
        let error = table.file.fault(table.head[0].line, "expected rows of numbers");
        return if required { Err(error) } else { Ok(None) };
    };
    check_node_count(width - 1).map_err(|error| table.file.at(table.head[first].line, error))?;
    let rows = table.rows_from(first).take(width + 2).try_fold(0, |n, row| row.map(|_| n + 1))?;
    let layout = square(table, first, rows, width);
    let named = table.head[..first].iter().any(columns::names_both_ends);
    if !required && named && !layout.as_ref().is_some_and(|layout| layout.labels_agree(table)) {
        let labelled = layout.filter(|layout| layout.shape(table) == (true, true) && rows > 2);
        return Ok(labelled);
    }
    let line = table.head[first].line;
    let Some(layout) = layout else {
        if !required && (width <= WIDEST_LIST || first > 0) {
            return Ok(None);
        }
        let rows = if rows > width + 1 { "more".to_owned() } else { rows.to_string() };
        let message =
            format!("a matrix must be square, but this has {width} columns and {rows} rows");
        let help =
            "the file may be cut short; if it is an edge list, give option `columns=U,V,WEIGHT`";
        return Err(table.file.fault(line, message).with_help(help));
    };
    let ambiguous = || {
        let rows = table.head.len() - layout.first;
        let message = format!("these {rows} rows may be a matrix or a list of edges");
        Err(table.file.fault(line, message).with_help(CHOOSE))
    };
    if required || width > WIDEST_LIST {
        return Ok(Some(layout));
    }
    if layout.labels_agree(table) {
        // pandas numbers the rows and columns of a short edge list just as those of a matrix.
        return match counts_up(layout.row_labels(table)) {
            true if !table.head[layout.first..].iter().all(numeric) => Ok(None),
            true if layout.shape(table) == (false, false) => ambiguous(),
            _ => Ok(Some(layout)),
        };
    }
    let column = |j| table.head[first..].iter().map(move |row| row.cell(j));
    let fractions = |j| column(j).any(|cell| number::whole(cell).is_none());
    let bare = layout.header.is_none() && !layout.indexed;
    match layout.shape(table) {
        (true, true) if layout.order > 1 => Ok(Some(layout)),
        _ if bare && width == WIDEST_LIST && !counts_up(column(0)) => Ok(Some(layout)),
        (_, true) if bare && fractions(0) && fractions(1) => Ok(Some(layout)),
        (true, _) if bare => ambiguous(),
        _ => Ok(None),
    }
}

/// The way, if any, in which `rows` rows of `width` cells are a square with labels round it.
fn square(table: &Table, first: usize, rows: usize, width: usize) -> Option<Layout> {
    let top = &table.head[first];
    let above = |widths: &[usize]| {
        first.checked_sub(1).filter(|&index| widths.contains(&table.head[index].width()))
    };
    let top_counts = counts_up(top.cells.iter().map(|cell| &**cell));
    if rows == width && !top.is_number(0) {
        let layout =
            Layout { header: Some(first), first: first + 1, indexed: true, order: width - 1 };
        layout.labels_agree(table).then_some(layout)
    } else if rows == width {
        let layout = Layout { header: above(&[width]), first, indexed: false, order: width };
        // Under a row of column numbers, a square that is not symmetric has lost its last row.
        (width <= WIDEST_LIST || !top_counts || layout.shape(table).1).then_some(layout)
    } else if rows + 1 == width {
        let header = above(&[width, rows]);
        let layout = Layout { header, first, indexed: true, order: rows };
        let labelled = counts_up(layout.row_labels(table)) || !top.is_number(0);
        (layout.labels_agree(table) || labelled).then_some(layout)
    } else if rows == width + 1 {
        let layout = Layout { header: Some(first), first: first + 1, indexed: false, order: width };
        (top_counts || layout.shape(table) == (true, true)).then_some(layout)
    } else {
        None
    }
}

pub(super) fn read(reader: &mut Reader, table: &Table, layout: &Layout) -> Result<()> {
    let (file, order, skip) = (table.file, layout.order, usize::from(layout.indexed));
    let top = layout.header.unwrap_or(layout.first);
    Table::note_titles(reader, table.head[..top].iter());
    if order + skip < WIDEST_LIST && file.options.format.is_none() && !layout.labels_agree(table) {
        reader.note(
            "the table is read as a matrix; option `input_format=edgelist` reads edges".into(),
        );
    }
    reader.graph.matrix = true;
    let labelled = match layout.column_labels(table) {
        Some(mut labels) => labels.try_for_each(|label| reader.graph.add_node(&normal(label))),
        None if layout.indexed => table
            .rows_from(layout.first)
            .try_for_each(|row| reader.graph.add_node(&normal(row?.cell(0)))),
        None => reader.graph.number_nodes(0, order),
    };
    labelled.map_err(|error| file.at(table.head[top].line, error))?;
    let (mut weights, mut seen) = (table.weights(), vec![false; order]);
    for (position, row) in table.rows_from(layout.first).enumerate() {
        let row = row?;
        if row.width() != order + skip {
            let found = row.width() - skip;
            let message = format!("the row has {found} values, but the matrix has {order} columns");
            return Err(file.fault(row.line, message));
        }
        let node =
            if layout.indexed { reader.graph.find(&normal(row.cell(0))) } else { Some(position) };
        let node = node.filter(|&node| !std::mem::replace(&mut seen[node], true));
        let node = node.ok_or_else(|| {
            let label = excerpt(row.cell(0));
            file.fault(row.line, format!("the row label {label} is repeated or names no column"))
        })?;
        for (other, cell) in row.cells[skip..].iter().enumerate() {
            match weights.read(cell, row.line)? {
                0.0 => {}
                weight => reader.join((node, other, weight), row.line)?,
            }
        }
    }
    weights.finish()
}
