//! Dense adjacency matrices, without labels as NumPy writes them or with labels as pandas does.

use super::edge_list::columns;
use super::reader::{Reader, ambiguous};
use crate::graph::labels::normalized;
use crate::graph::limits::check_node_count;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::{BLANKS, Row, Table, is_index, number, usual_width};

/// The width of an edge list with an index column. A wider table is taken for a matrix.
const MAX_EDGE_LIST_WIDTH: usize = 4;

/// Where the numbers and labels of a matrix stand.
pub(super) struct Layout {
    /// The index of the row of column labels.
    header: Option<usize>,
    /// The index of the first row of numbers.
    first: usize,
    /// Whether each row starts with its label.
    has_row_labels: bool,
    order: usize,
    /// Whether a cell may be left blank, for 0.
    has_blanks: bool,
}

impl Layout {
    /// A matrix with no blank cells. It starts below its header, or at row `top` if it has none.
    fn new(top: usize, has_header: bool, has_row_labels: bool, order: usize) -> Self {
        let (header, first) = (has_header.then_some(top), top + usize::from(has_header));
        Self { header, first, has_row_labels, order, has_blanks: false }
    }

    fn column_labels<'t>(&self, table: &'t Table) -> Option<impl Iterator<Item = &'t str>> {
        let header = &table.head[self.header?];
        Some(header.cells().skip(header.width() - self.order))
    }

    fn row_labels<'t>(&self, table: &'t Table) -> impl Iterator<Item = &'t str> + Clone {
        table.head[self.first..].iter().map(|row| row.cell(0))
    }

    /// Whether the sampled rows are labelled as the columns are.
    fn labels_agree(&self, table: &Table) -> bool {
        let columns: Vec<_> =
            self.column_labels(table).into_iter().flatten().map(normalized).collect();
        self.has_row_labels
            && self.row_labels(table).all(|label| columns.contains(&normalized(label)))
    }

    /// Whether the sample has a zero diagonal, and whether it is symmetric or triangular.
    fn shape(&self, table: &Table) -> (bool, bool) {
        let rows = &table.head[self.first..];
        let at = |i: usize, j| number::lenient(rows[i].cell(j + usize::from(self.has_row_labels)));
        shape(rows.len().min(self.order), at)
    }
}

pub(super) fn matrix_or_edges(rows: usize) -> Error {
    ambiguous(
        format!("these {rows} rows may be a matrix or a list of edges"),
        &["matrix", "edgelist"],
    )
}

/// How likely it is that the first two columns of a table are the nodes of an edge list.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AsEdges {
    /// They are the numbers from 0 or 1 on, and no pair comes twice.
    Plausible,
    /// They are whole numbers, but some are skipped or a pair comes twice.
    Unusual,
    /// They are not all whole numbers from 0.
    Impossible,
}

impl AsEdges {
    /// Judges two rows of two numbers or three of three, which may be a matrix or as many edges.
    pub fn of(rows: &[Vec<f64>]) -> Self {
        let mut nodes: Vec<f64> = rows.iter().flat_map(|row| row.iter().take(2)).copied().collect();
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        let repeats = (0..rows.len()).any(|i| {
            (0..i).any(|j| rows[i][..2] == rows[j][..2] || rows[i][..2] == [rows[j][1], rows[j][0]])
        });
        if nodes.iter().any(|node| *node < 0.0 || node.fract() != 0.0) {
            Self::Impossible
        } else if !repeats && nodes[0] <= 1.0 && nodes.windows(2).all(|two| two[1] - two[0] == 1.0)
        {
            Self::Plausible
        } else {
            Self::Unusual
        }
    }
}

/// Whether a square has a zero diagonal, and whether it is symmetric or triangular.
pub(super) fn shape(size: usize, at: impl Fn(usize, usize) -> Option<f64>) -> (bool, bool) {
    let pairs = || (0..size).flat_map(|i| (0..i).map(move |j| (i, j)));
    let is_regular = pairs().all(|(i, j)| at(i, j) == at(j, i))
        || pairs().all(|(i, j)| at(i, j) == Some(0.0))
        || pairs().all(|(i, j)| at(j, i) == Some(0.0));
    ((0..size).all(|i| at(i, i) == Some(0.0)), is_regular)
}

/// Whether the cell is one that people put on a diagonal that has no values.
fn is_placeholder(cell: &str) -> bool {
    matches!(
        cell,
        "" | "-" | "--" | "–" | "—" | "x" | "X" | "*" | "." | "NA" | "N/A" | "nan" | "NaN"
    )
}

/// Whether the supposed row labels are numbers that do not increase, and so may be weights. A
/// symmetric matrix with a blank diagonal has the same numbers in its first row and column, just as
/// a labelled one does.
fn could_be_weights(table: &Table, layout: &Layout) -> bool {
    let labels = || layout.row_labels(table);
    labels().all(|label| number::lenient(label).is_some())
        && !labels().map(number::whole).is_sorted_by(|a, b| a.is_some() && a < b)
}

/// The layout of a matrix with blank cells. The diagonal may be blank, and if the matrix has
/// labels, so may any cell.
fn with_blanks(table: &Table) -> Option<Layout> {
    let head = &table.head;
    let fits = |layout: &Layout| {
        let (order, skip, rows) =
            (layout.order, usize::from(layout.has_row_labels), &head[layout.first..]);
        let cells = || {
            rows.iter()
                .enumerate()
                .flat_map(|(i, row)| (0..order).map(move |j| (i == j, row.cell(j + skip))))
        };
        let blank_diagonal = cells().all(|(diagonal, cell)| !diagonal || is_placeholder(cell));
        // If white space is the delimiter, an empty cell cannot be seen, so a short row must belong
        // to a lower triangle.
        let aligned = |(i, row): (usize, &Row)| {
            let values = row.width() - skip;
            values == order
                || (values < order && (table.delimiter != BLANKS || (i..=i + 1).contains(&values)))
        };
        let is_readable = |(diagonal, cell): (bool, &str)| {
            cell.is_empty() || number::lenient(cell).is_some() || (diagonal && is_placeholder(cell))
        };
        let labelled =
            layout.labels_agree(table) && (order > 3 || !is_index(layout.row_labels(table)));
        order > 1
            && !rows.is_empty()
            && (blank_diagonal || labelled)
            && (!layout.has_row_labels || (layout.labels_agree(table) && !could_be_weights(table, layout)))
            && rows.iter().enumerate().all(aligned)
            && cells().any(|(diagonal, cell)| cell.is_empty() || (diagonal && is_placeholder(cell)))
            // A labelled table with a blank diagonal is surely a matrix, and `read` reports a bad
            // cell.
            && ((blank_diagonal && labelled) || cells().all(is_readable))
            && table.rows_from(layout.first).take(order + 1).count() == order
    };
    let layouts = (0..head.len().min(4)).flat_map(|top| {
        let width = head[top].width();
        [
            Layout::new(top, true, true, width - 1),
            Layout::new(top, true, true, width),
            Layout::new(top, false, false, width),
            Layout::new(top, true, false, width),
        ]
    });
    layouts.map(|layout| Layout { has_blanks: true, ..layout }).find(fits)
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
    // A wide row with one bad cell is still data and not a header. `read` then reports the cell.
    let numeric = |row: &Row| {
        let words = || (1..width).filter(|&j| !row.is_number(j)).count();
        row.width() == width && words() <= usize::from(width > MAX_EDGE_LIST_WIDTH + 1)
    };
    let first = table.head.iter().position(numeric).filter(|_| width > 1);
    let has_dictionaries = table.head.iter().any(|row| row.dictionary.is_some());
    let Some(first) = first.filter(|_| !has_dictionaries) else {
        let error = table.file.error(table.head[0].line, "expected rows of numbers");
        return if required { Err(error) } else { Ok(None) };
    };
    check_node_count(width - 1).map_err(|error| table.file.at(table.head[first].line, error))?;
    let rows = table.rows_from(first).take(width + 2).try_fold(0, |n, row| row.map(|_| n + 1))?;
    let layout = square(table, first, rows, width);
    let has_edge_header = table.head[..first].iter().any(columns::names_both_ends);
    if !required
        && has_edge_header
        && !layout.as_ref().is_some_and(|layout| layout.labels_agree(table))
    {
        let labelled = layout.filter(|layout| layout.shape(table) == (true, true) && rows > 2);
        return Ok(labelled);
    }
    let line = table.head[first].line;
    let Some(layout) = layout else {
        if !required && (width <= MAX_EDGE_LIST_WIDTH || first > 0) {
            return Ok(None);
        }
        let rows = if rows > width + 1 { "more".to_owned() } else { rows.to_string() };
        let message =
            format!("a matrix must be square, but this has {width} columns and {rows} rows");
        let help =
            "the file may be cut short; if it is an edge list, give option `columns=U,V,WEIGHT`";
        return Err(table.file.error(line, message).with_help(help));
    };
    let refusal = || Err(table.file.at(line, matrix_or_edges(table.head.len() - layout.first)));
    if required || width > MAX_EDGE_LIST_WIDTH {
        return Ok(Some(layout));
    }
    if layout.labels_agree(table) {
        // pandas numbers the rows and columns of a short edge list just as those of a matrix.
        return match is_index(layout.row_labels(table)) {
            true if !table.head[layout.first..].iter().all(numeric) => Ok(None),
            true if layout.shape(table) == (false, false) => refusal(),
            _ => Ok(Some(layout)),
        };
    }
    let column = |j| table.head[first..].iter().map(move |row| row.cell(j));
    let has_fractions = |j| column(j).any(|cell| number::whole(cell).is_none());
    let has_no_labels = layout.header.is_none() && !layout.has_row_labels;
    match layout.shape(table) {
        (true, true) if layout.order > 1 => Ok(Some(layout)),
        _ if has_no_labels && width == MAX_EDGE_LIST_WIDTH && !is_index(column(0)) => {
            Ok(Some(layout))
        }
        (_, true) if has_no_labels && has_fractions(0) && has_fractions(1) => Ok(Some(layout)),
        (true, _) if has_no_labels => refusal(),
        (_, is_regular) if has_no_labels && width < MAX_EDGE_LIST_WIDTH => {
            let numbers = |row: &Row| (0..width).map(|j| number::lenient(row.cell(j))).collect();
            let rows: Option<Vec<Vec<f64>>> = table.head[first..].iter().map(numbers).collect();
            let Some(edges) = rows.as_deref().map(AsEdges::of) else {
                return Ok(None);
            };
            let has_linear_terms = reader.graph.kind() != ProblemKind::MaxCut;
            let has_node_columns = (0..width).filter(|&j| !has_fractions(j)).count() >= 2;
            if is_regular && edges == AsEdges::Impossible {
                return Ok(Some(layout));
            } else if !has_node_columns
                || (is_regular && (has_linear_terms || (width == 3 && edges == AsEdges::Unusual)))
            {
                return refusal();
            } else if width == 3 && (is_regular || edges != AsEdges::Plausible) {
                reader.note(
                    "the 3 rows are read as edges; option `input_format=matrix` reads a matrix",
                );
            }
            Ok(None)
        }
        _ => Ok(None),
    }
}

/// The layout, if there is one, in which `rows` rows of `width` cells are a square matrix with or
/// without labels.
fn square(table: &Table, first: usize, rows: usize, width: usize) -> Option<Layout> {
    let top = &table.head[first];
    // The row above the numbers is the header if it is as wide as they are, with or without labels.
    let below_header = |has_row_labels| {
        let has_header = first > 0 && [width, rows].contains(&table.head[first - 1].width());
        Layout::new(first - usize::from(has_header), has_header, has_row_labels, rows)
    };
    if rows == width && !top.is_number(0) {
        Some(Layout::new(first, true, true, width - 1)).filter(|layout| layout.labels_agree(table))
    } else if rows == width {
        // If the first row counts the columns and the square is not symmetric, it is a header above
        // a matrix that has lost its last row.
        let is_whole = width <= MAX_EDGE_LIST_WIDTH || !is_index(top.cells());
        Some(below_header(false)).filter(|layout| is_whole || layout.shape(table).1)
    } else if rows + 1 == width {
        let layout = below_header(true);
        let is_labelled = is_index(layout.row_labels(table)) || !top.is_number(0);
        (layout.labels_agree(table) || is_labelled).then_some(layout)
    } else if rows == width + 1 {
        let layout = Layout::new(first, true, false, width);
        (is_index(top.cells()) || layout.shape(table) == (true, true)).then_some(layout)
    } else {
        None
    }
}

pub(super) fn read(reader: &mut Reader, table: &Table, layout: &Layout) -> Result<()> {
    let (file, order, skip) = (table.file, layout.order, usize::from(layout.has_row_labels));
    let top = layout.header.unwrap_or(layout.first);
    reader.note_titles(&table.head[..top]);
    if order + skip < MAX_EDGE_LIST_WIDTH
        && !layout.has_blanks
        && reader.options.format.is_none()
        && !layout.labels_agree(table)
    {
        reader.note("the table is read as a matrix; option `input_format=edgelist` reads edges");
    }
    let numbered = layout.row_labels(table).all(|label| number::whole(label).is_some());
    let has_uneven_numbers = layout.has_blanks && numbered && !is_index(layout.row_labels(table));
    if layout.has_row_labels && (has_uneven_numbers || could_be_weights(table, layout)) {
        reader.note("the first row and column are read as labels, not as weights");
    }
    reader.graph.is_matrix = true;
    let labelled = match layout.column_labels(table) {
        Some(mut labels) => labels.try_for_each(|label| reader.graph.add_node(&normalized(label))),
        None if layout.has_row_labels => table
            .rows_from(layout.first)
            .try_for_each(|row| reader.graph.add_node(&normalized(row?.cell(0)))),
        None => reader.graph.number_nodes(0, order),
    };
    labelled.map_err(|error| file.at(table.head[top].line, error))?;
    let (mut seen, mut blank_cells) = (vec![false; order], 0);
    for (position, row) in table.rows_from(layout.first).enumerate() {
        let row = row?;
        if row.width() > order + skip || (row.width() < order + skip && !layout.has_blanks) {
            let found = row.width() - skip;
            let message = format!("the row has {found} values, but the matrix has {order} columns");
            return Err(file.error(row.line, message));
        }
        let node = if layout.has_row_labels {
            reader.graph.find(&normalized(row.cell(0)))
        } else {
            Some(position)
        };
        let node = node.filter(|&node| !std::mem::replace(&mut seen[node], true));
        let node = node.ok_or_else(|| {
            let label = excerpt(row.cell(0));
            file.error(row.line, format!("the row label {label} is repeated or names no column"))
        })?;
        for (other, cell) in (0..order).map(|column| (column, row.cell(column + skip))) {
            if layout.has_blanks && (cell.is_empty() || (other == node && is_placeholder(cell))) {
                blank_cells += usize::from(other != node);
                continue;
            }
            let weight = reader.weight(cell, row.line)?;
            reader.add_entry((node, other, weight), row.line)?;
        }
    }
    if blank_cells > 0 {
        reader.note(format!("blank cells off the diagonal are read as 0: {blank_cells}"));
    }
    Ok(())
}
