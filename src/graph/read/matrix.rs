//! Dense adjacency matrices, bare as NumPy writes them or labelled as pandas does.

use super::reader::Reader;
use super::rows::{BLANKS, Row};
use super::table::{Table, counts_up, usual_width};
use super::{columns, number};
use crate::graph::labels::normal;
use crate::graph::limits::check_node_count;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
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
    /// Whether a cell may be left blank, for 0.
    blanks: bool,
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
        shape(rows.len().min(self.order), at)
    }
}

pub(super) fn ambiguous(rows: usize) -> Error {
    Error::input(format!("these {rows} rows may be a matrix or a list of edges")).with_help(CHOOSE)
}

/// How well the first two columns of a table serve as nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AsEdges {
    /// They are the numbers from 0 or 1 on, and no pair comes twice.
    Plausible,
    Odd,
    /// They are not all whole numbers from 0.
    Impossible,
}

/// Two rows of two numbers or three of three, which may be a matrix or as many edges.
pub(super) struct SmallSquare {
    /// Whether the diagonal is 0.
    pub hollow: bool,
    /// Whether it is symmetric or triangular.
    pub regular: bool,
    pub edges: AsEdges,
}

impl SmallSquare {
    pub fn new(rows: &[Vec<f64>]) -> Self {
        let (hollow, regular) = shape(rows.len(), |i, j| Some(rows[i][j]));
        let mut nodes: Vec<f64> = rows.iter().flat_map(|row| row.iter().take(2)).copied().collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        let repeats = (0..rows.len()).any(|i| {
            (0..i).any(|j| rows[i][..2] == rows[j][..2] || rows[i][..2] == [rows[j][1], rows[j][0]])
        });
        let edges = if nodes.iter().any(|node| *node < 0.0 || node.fract() != 0.0) {
            AsEdges::Impossible
        } else if !repeats && nodes[0] <= 1.0 && nodes.windows(2).all(|two| two[1] - two[0] == 1.0)
        {
            AsEdges::Plausible
        } else {
            AsEdges::Odd
        };
        Self { hollow, regular, edges }
    }
}

/// Whether a square has a zero diagonal, and whether it is symmetric or triangular.
fn shape(size: usize, at: impl Fn(usize, usize) -> Option<f64>) -> (bool, bool) {
    let pairs = || (0..size).flat_map(|i| (0..i).map(move |j| (i, j)));
    let regular = pairs().all(|(i, j)| at(i, j) == at(j, i))
        || pairs().all(|(i, j)| at(i, j) == Some(0.0))
        || pairs().all(|(i, j)| at(j, i) == Some(0.0));
    ((0..size).all(|i| at(i, i) == Some(0.0)), regular)
}

/// What people put on a diagonal that has no values.
fn is_placeholder(cell: &str) -> bool {
    matches!(
        cell,
        "" | "-" | "--" | "–" | "—" | "x" | "X" | "*" | "." | "NA" | "N/A" | "nan" | "NaN"
    )
}

/// Whether the row labels are numbers that do not rise. Under a blank corner, a symmetric matrix
/// has the same numbers in its first row and column.
fn could_be_weights(table: &Table, layout: &Layout) -> bool {
    let labels = || layout.row_labels(table);
    labels().all(|label| number::loose(label).is_some())
        && !labels().map(number::whole).is_sorted_by(|a, b| a.is_some() && a < b)
}

/// The layout of a matrix with cells left blank: its diagonal, or with labels any cells.
fn with_blanks(table: &Table) -> Option<Layout> {
    let head = &table.head;
    let fitting = |layout: &Layout| {
        let (order, skip, rows) =
            (layout.order, usize::from(layout.indexed), &head[layout.first..]);
        let cells = || {
            rows.iter()
                .enumerate()
                .flat_map(|(i, row)| (0..order).map(move |j| (i == j, row.cell(j + skip))))
        };
        let blank_diagonal = cells().all(|(diagonal, cell)| !diagonal || is_placeholder(cell));
        // Between blanks an empty cell has no place, so a short row must be the lower triangle's.
        let aligned = |(i, row): (usize, &Row)| {
            let values = row.width() - skip;
            values == order
                || (values < order && (table.delimiter != BLANKS || (i..=i + 1).contains(&values)))
        };
        let is_sound = |(diagonal, cell): (bool, &str)| {
            cell.is_empty() || number::loose(cell).is_some() || (diagonal && is_placeholder(cell))
        };
        let labelled =
            layout.labels_agree(table) && (order > 3 || !counts_up(layout.row_labels(table)));
        order > 1
            && !rows.is_empty()
            && (blank_diagonal || labelled)
            && (!layout.indexed || (layout.labels_agree(table) && !could_be_weights(table, layout)))
            && rows.iter().enumerate().all(aligned)
            && cells().any(|(diagonal, cell)| cell.is_empty() || (diagonal && is_placeholder(cell)))
            // In a labelled matrix with a blank diagonal, reading names the cell that is no number.
            && ((blank_diagonal && labelled) || cells().all(is_sound))
            && table.rows_from(layout.first).take(order + 1).count() == order
    };
    let mut layouts = (0..head.len().min(4)).flat_map(|top| {
        let (width, header) = (head[top].width(), Some(top));
        let layout = move |header: Option<usize>, indexed, order| Layout {
            header,
            first: top + usize::from(header.is_some()),
            indexed,
            order,
            blanks: true,
        };
        [
            layout(header, true, width - 1),
            layout(header, true, width),
            layout(None, false, width),
            layout(header, false, width),
        ]
    });
    layouts.find(fitting)
}

/// The table's layout as a matrix, if that is what it is.
pub(super) fn find_layout(
    reader: &mut Reader,
    table: &Table,
    required: bool,
) -> Result<Option<Layout>> {
    if let Some(layout) = with_blanks(table) {
        return Ok(Some(layout));
    }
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
    let ambiguous = || Err(table.file.at(line, ambiguous(table.head.len() - layout.first)));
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
        (_, regular) if bare && width < WIDEST_LIST => {
            let numbers = |row: &Row| (0..width).map(|j| number::loose(row.cell(j))).collect();
            let rows: Option<Vec<Vec<f64>>> = table.head[first..].iter().map(numbers).collect();
            let Some(edges) = rows.map(|rows| SmallSquare::new(&rows).edges) else {
                return Ok(None);
            };
            let model = reader.graph.kind() != ProblemKind::MaxCut;
            match edges {
                AsEdges::Impossible if regular => return Ok(Some(layout)),
                _ if (0..width).filter(|&j| !fractions(j)).count() < 2 => return ambiguous(),
                _ if regular && (model || (width == 3 && edges == AsEdges::Odd)) => {
                    return ambiguous();
                }
                _ if width == 3 && (regular || edges != AsEdges::Plausible) => reader.note(
                    "the 3 rows are read as edges; option `input_format=matrix` reads a matrix"
                        .into(),
                ),
                _ => {}
            }
            Ok(None)
        }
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
        let layout = Layout {
            header: Some(first),
            first: first + 1,
            indexed: true,
            order: width - 1,
            blanks: false,
        };
        layout.labels_agree(table).then_some(layout)
    } else if rows == width {
        let layout =
            Layout { header: above(&[width]), first, indexed: false, order: width, blanks: false };
        // Under a row of column numbers, a square that is not symmetric has lost its last row.
        (width <= WIDEST_LIST || !top_counts || layout.shape(table).1).then_some(layout)
    } else if rows + 1 == width {
        let header = above(&[width, rows]);
        let layout = Layout { header, first, indexed: true, order: rows, blanks: false };
        let labelled = counts_up(layout.row_labels(table)) || !top.is_number(0);
        (layout.labels_agree(table) || labelled).then_some(layout)
    } else if rows == width + 1 {
        let layout = Layout {
            header: Some(first),
            first: first + 1,
            indexed: false,
            order: width,
            blanks: false,
        };
        (top_counts || layout.shape(table) == (true, true)).then_some(layout)
    } else {
        None
    }
}

pub(super) fn read(reader: &mut Reader, table: &Table, layout: &Layout) -> Result<()> {
    let (file, order, skip) = (table.file, layout.order, usize::from(layout.indexed));
    let top = layout.header.unwrap_or(layout.first);
    Table::note_titles(reader, table.head[..top].iter());
    if order + skip < WIDEST_LIST
        && !layout.blanks
        && file.options.format.is_none()
        && !layout.labels_agree(table)
    {
        reader.note(
            "the table is read as a matrix; option `input_format=edgelist` reads edges".into(),
        );
    }
    let numbered = layout.row_labels(table).all(|label| number::whole(label).is_some());
    if layout.blanks && layout.indexed && numbered && !counts_up(layout.row_labels(table)) {
        reader.note("the first row and column are read as labels, not as weights".into());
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
    let mut blank_cells = 0;
    for (position, row) in table.rows_from(layout.first).enumerate() {
        let row = row?;
        if row.width() > order + skip || (row.width() < order + skip && !layout.blanks) {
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
        for (other, cell) in (0..order).map(|column| (column, row.cell(column + skip))) {
            if layout.blanks && (cell.is_empty() || (other == node && is_placeholder(cell))) {
                blank_cells += usize::from(other != node);
                continue;
            }
            match weights.read(cell, row.line)? {
                0.0 => {}
                weight => reader.join((node, other, weight), row.line)?,
            }
        }
    }
    if blank_cells > 0 {
        reader.note(format!("blank cells off the diagonal are read as 0: {blank_cells}"));
    }
    weights.finish()
}
