//! Where an edge list's data starts, and which columns hold its nodes and weights.

use crate::graph::options::ReadOptions;
use crate::graph::read::attributes::{choose_weight, means_weight, names_an_index, plain};
use crate::graph::read::reader::Reader;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, suggest_among};
use crate::support::table::{BLANKS, Row, Table, is_index, number, rows, usual_width};

/// Names of the two node columns.
const NODE_COLUMN_NAMES: [[&str; 2]; 22] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["sourceid", "targetid"],
    ["sourcenode", "targetnode"],
    ["src", "dst"],
    ["src", "dest"],
    ["src", "tgt"],
    ["from", "to"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["origin", "destination"],
    ["start", "end"],
    ["tail", "head"],
    ["row", "col"],
    ["row", "column"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["vertex1", "vertex2"],
    ["ion1", "ion2"],
    ["u", "v"],
    ["i", "j"],
];
pub(super) const SAY_HEADER: &str = "say which with option `header=yes` or option `header=no`";
const SAY_COLUMNS: &str = "name the columns with option `columns=U,V,WEIGHT`, by name or from 1";

pub(super) struct Columns<'a> {
    pub header: Option<Row<'a>>,
    /// The index of the first row of data.
    pub first: usize,
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The most cells in a row.
    pub width: usize,
}

/// The two columns that have the usual names for the nodes.
pub(in crate::graph::read) fn named_ends(row: &Row) -> Option<[usize; 2]> {
    let names: Vec<String> = row.cells.iter().take(100).map(|cell| plain(cell)).collect();
    let columns =
        |name: &'static str| (0..names.len()).filter(|&j| names[j] == name).collect::<Vec<_>>();
    let is_capital = |column: usize| row.cell(column).contains(char::is_uppercase);
    // In a header with `i`, `j` and `J`, the second node is `j` and the coupling is `J`.
    let pair = |&[from, to]: &[&'static str; 2]| {
        let mut pairs =
            columns(from).into_iter().flat_map(|u| columns(to).into_iter().map(move |v| [u, v]));
        pairs.find(|&[u, v]| from.len() > 1 || is_capital(u) == is_capital(v))
    };
    NODE_COLUMN_NAMES.iter().find_map(pair)
}

/// Whether the row is a header with the usual names for the two nodes.
pub(in crate::graph::read) fn names_both_ends(row: &Row) -> bool {
    named_ends(row).is_some()
        && row.dictionary.is_none()
        && !(0..row.width()).any(|j| row.is_number(j))
}

/// Whether most of the column's non-empty cells hold numbers.
fn is_numeric(rows: &[Row], column: usize) -> bool {
    let filled = rows.iter().filter(|row| !row.cell(column).is_empty());
    2 * filled.clone().filter(|row| row.is_number(column)).count() > filled.count()
}

pub(super) fn find<'a>(reader: &mut Reader, table: &Table<'a>) -> Result<Columns<'a>> {
    let options = reader.options;
    let (header, first) = find_start(table, options)?;
    let (above, data) = table.head.split_at(first);
    let titles = above.iter().enumerate().filter(|&(index, _)| Some(index) != header);
    reader.note_titles(titles.map(|(_, row)| row));
    if data.is_empty() {
        return Err(Error::input("the graph has no edges: there is no row under the header"));
    }
    let width = usual_width(data);
    let commented = || commented_header(table, width).filter(|_| options.header.is_none());
    let mut header = header.map(|index| above[index].clone()).or_else(commented);
    let indexed = is_index(data.iter().map(|row| row.cell(0)));
    // R and pandas' `to_string` leave the index column out of the header.
    if let Some(header) = &mut header
        && header.width() + 1 == width
        && indexed
        && table.delimiter != ','
    {
        header.cells.insert(0, "".into());
    }
    let width = header.as_ref().map_or(width, Row::width);
    let (ends, weight) = match &header {
        _ if !options.columns.is_empty() => by_options(options, header.as_ref(), width)?,
        _ if data.iter().any(|row| row.dictionary.is_some()) && width == 2 => ([0, 1], None),
        Some(header) => by_name(reader, header, data).map_err(|e| table.file.at(header.line, e))?,
        None => by_content(reader, data, width).map_err(|e| table.file.at(data[0].line, e))?,
    };
    Ok(Columns { header, first, ends, weight, width })
}

/// The indices of the header, if there is one, and of the first row of data.
fn find_start(table: &Table, options: &ReadOptions) -> Result<(Option<usize>, usize)> {
    let (head, width) = (&table.head, usual_width(&table.head));
    let names = || options.columns.iter().filter(|name| number::whole(name).is_none());
    let has_chosen_name = |row: &Row| names().any(|name| position(row, name).is_some());
    let later = &head[head.len() / 2..];
    let numeric: Vec<bool> = (0..width.min(100)).map(|j| is_numeric(later, j)).collect();
    let typical = |row: &Row| {
        (row.width() == width || row.dictionary.is_some())
            && numeric.iter().enumerate().all(|(j, &numeric)| !numeric || row.is_number(j))
    };
    // A row unlike the later ones is still data if it starts with a node of the graph. It is then a
    // damaged edge or an isolated node.
    let is_data = |index: usize| {
        let (row, rest) = (&head[index], &head[index + 1..]);
        let known = |j| rest.iter().any(|other| (0..2).any(|k| other.cell(k) == row.cell(j)));
        let numbers = (0..row.width()).all(|j| row.is_number(j));
        let weight_named = row.cells.iter().skip(2).any(|cell| means_weight(cell));
        (row.width() > 1 && (typical(row) || (row.is_number(0) && row.is_number(1))))
            || (!weight_named && !row.cell(0).is_empty() && (known(0) || numbers))
    };
    let start = (0..head.len()).find(|&index| is_data(index)).unwrap_or(0);
    let first_full_row = head.iter().position(|row| row.width() >= width).unwrap_or(0);
    let has_nodes_of_later_rows = |row: &Row| {
        let mut later =
            head.iter().filter(|other| other.line > row.line && other.cells != row.cells);
        later.any(|other| row.cells[..2].iter().any(|cell| other.cells.contains(cell)))
    };
    let is_header = |row: &Row| {
        has_chosen_name(row)
            || (names_both_ends(row) && !(width == 2 && has_nodes_of_later_rows(row)))
            || is_pandas_header(row, later)
    };
    let header = match options.header {
        Some(false) => return Ok((None, first_full_row)),
        Some(true) => {
            Some(head.iter().position(is_header).filter(|&i| i <= start).unwrap_or(first_full_row))
        }
        None => (head.iter().take(start.max(first_full_row) + 1).position(is_header))
            .or_else(|| (0..start).rev().find(|&index| head[index].width() == width)),
    };
    let top = &head[start];
    if header.is_none() && table.delimiter != BLANKS && top.cells == ["0", "1", "2"] {
        let rest = &head[start + 1..];
        if !rest.is_empty() && rest.iter().all(|row| row.cell(2).contains('.')) {
            let error =
                table.file.error(top.line, "`0,1,2` may be an edge or pandas' column names");
            return Err(error.with_help(SAY_HEADER));
        }
    }
    Ok(header.map_or((None, start), |header| (Some(header), header + 1)))
}

/// Whether the row is pandas' default column names, 0, 1, 2, and cannot be an edge.
fn is_pandas_header(row: &Row, data: &[Row]) -> bool {
    let indexed = row.cell(0).is_empty();
    let names = row.cells().skip(usize::from(indexed));
    row.cell(usize::from(indexed)) == "0"
        && row.width() > 1
        && is_index(names)
        && data.iter().all(|other| other.line > row.line && !other.cell(0).is_empty())
        && (indexed || data.iter().all(|other| !other.is_number(0) && !other.is_number(1)))
}

/// A header in the last comment above the data, as `numpy.savetxt` writes it.
fn commented_header<'a>(table: &Table<'a>, width: usize) -> Option<Row<'a>> {
    let above = table.file.text.lines().take(table.head[0].line - 1).enumerate();
    let (index, text) = above.filter_map(|(i, line)| Some((i, rows::comment(line)?))).last()?;
    let row = Row { line: index + 1, ..table.split(text)? };
    (row.width() == width && names_both_ends(&row)).then_some(row)
}

fn position(header: &Row, name: &str) -> Option<usize> {
    let find = |test: &dyn Fn(&str) -> bool| header.cells.iter().position(|cell| test(cell));
    find(&|cell| cell == name).or_else(|| find(&|cell| cell.to_lowercase() == name.to_lowercase()))
}

/// The two node columns, and the weight column if there is one.
type Choice = ([usize; 2], Option<usize>);

fn by_options(options: &ReadOptions, header: Option<&Row>, width: usize) -> Result<Choice> {
    let resolve = |name: &String| {
        let number = name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
        let column = number.map(|number| number - 1).or_else(|| position(header?, name.trim()));
        column.ok_or_else(|| {
            let help = match header {
                Some(header) => suggest_among(name, header.cells()),
                None => format!("with no header, the columns are 1 to {width}"),
            };
            Error::input(format!("there is no column {}", excerpt(name))).with_help(help)
        })
    };
    let names = options.columns.iter().chain(&options.weight_key);
    match names.map(resolve).collect::<Result<Vec<_>>>()?[..] {
        [u, v] if u != v && options.columns.len() == 2 => Ok(([u, v], None)),
        [u, v, weight] if u != v && u != weight && v != weight => Ok(([u, v], Some(weight))),
        _ => Err(Error::input(
            "option `columns` takes two node columns and at most one for the weight",
        )),
    }
}

fn by_name(reader: &mut Reader, header: &Row, data: &[Row]) -> Result<Choice> {
    let filled = |&j: &usize| data.iter().any(|row| !row.cell(j).is_empty());
    let columns = || (0..header.width()).filter(|j| filled(j) || means_weight(header.cell(*j)));
    let key = reader.options.weight_key.as_deref().and_then(|key| position(header, key));
    let ends = match named_ends(header) {
        Some(ends) => ends,
        None => {
            let labelled = || columns().filter(|&j| !names_an_index(header.cell(j)));
            let mut nodes: Vec<usize> =
                labelled().filter(|&j| Some(j) != key && !means_weight(header.cell(j))).collect();
            if nodes.len() == 3 && labelled().count() == 3 {
                let weight = weight_among(data, [nodes[0], nodes[1], nodes[2]]);
                nodes.retain(|&j| j != weight);
            }
            let [u, v] = nodes[..] else {
                let message =
                    format!("cannot tell which columns hold the nodes: {}", header.text());
                return Err(Error::input(message).with_help(SAY_COLUMNS));
            };
            let (line, from, to) = (header.line, excerpt(header.cell(u)), excerpt(header.cell(v)));
            reader
                .note(format!("line {line} is read as a header, with nodes under {from} and {to}"));
            [u, v]
        }
    };
    let others: Vec<usize> = columns().filter(|j| !ends.contains(j)).collect();
    let fields: Vec<_> = others.iter().map(|&j| (header.cell(j), is_numeric(data, j))).collect();
    match choose_weight(reader, &fields, true)?[..] {
        [] => Ok((ends, None)),
        [only] => Ok((ends, Some(others[only]))),
        _ => Err(Error::input("several columns are named as the weight").with_help(SAY_COLUMNS)),
    }
}

fn by_content(reader: &mut Reader, data: &[Row], width: usize) -> Result<Choice> {
    if reader.options.weight_key.is_some() {
        let error = Error::input("option `weight_key` names a column, but the file has no header");
        return Err(error.with_help(SAY_COLUMNS));
    }
    let filled = |&j: &usize| data.iter().any(|row| !row.cell(j).is_empty());
    let mut columns: Vec<usize> = (0..width).filter(filled).collect();
    if columns.len() == 4 && data.len() > 1 && is_index(data.iter().map(|row| row.cell(0))) {
        reader.note("the first column counts the rows and is skipped; see option `columns`");
        columns.remove(0);
    }
    match columns[..] {
        [u, v] => Ok(([u, v], None)),
        [a, b, last] => {
            let weight = weight_among(data, [a, b, last]);
            if weight != last {
                let column = weight + 1;
                reader.note(format!("column {column} is read as the weight; see option `columns`"));
            }
            columns.retain(|&j| j != weight);
            let weight = Some(weight).filter(|_| !reader.options.unweighted);
            Ok(([columns[0], columns[1]], weight))
        }
        _ => {
            let found = data[0].text();
            let error =
                Error::input(format!("expected two nodes and perhaps a weight, not {found}"));
            Err(error.with_help(if width > 3 { SAY_COLUMNS } else { "see option `delimiter`" }))
        }
    }
}

/// Which of three columns is the weight. It is the last, unless the content shows that it must be
/// another.
fn weight_among(data: &[Row], columns: [usize; 3]) -> usize {
    let fractional = |j: usize| {
        is_numeric(data, j)
            && data.iter().any(|row| number::lenient(row.cell(j)).is_some_and(|x| x.fract() != 0.0))
    };
    let only = |test: &dyn Fn(usize) -> bool| match columns.map(test) {
        [true, false, false] => Some(columns[0]),
        [false, true, false] => Some(columns[1]),
        _ => None,
    };
    let mostly = |j: usize| {
        let fractions = data.iter().filter(|row| number::whole(row.cell(j)).is_none()).count();
        fractional(j) && (fractions > 1 || data.len() < 3)
    };
    only(&|j| is_numeric(data, j)).or_else(|| only(&mostly)).unwrap_or(columns[2])
}
