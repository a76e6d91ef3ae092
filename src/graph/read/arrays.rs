//! A problem among the arrays of a NumPy, MATLAB or HDF5 file: a matrix, dense or sparse, or lists of nodes and weights.

use serde_json::{Map, Value};

use super::attributes::{means_field, means_weight};
use super::edge_list::{self, columns};
use super::reader::Reader;
use super::{brackets, terms};
use crate::graph::model::{Edge, ProblemKind};
use crate::graph::options::ReadOptions;
use crate::support::error::{Error, Result};
use crate::support::io::arrays::{Array, Values, check_text, compressed_entries, describe};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::{Content, Row, Table};

pub(super) fn read(reader: &mut Reader, arrays: &[Array]) -> Result<()> {
    let used = if let Some(used) = read_scipy(reader, arrays)? {
        used
    } else if let Some(used) = read_lists(reader, arrays)? {
        used
    } else {
        read_matrix(reader, arrays)?
    };
    let is_used = |array: &&Array| used.iter().any(|it| it.name == array.name);
    let (extras, unread): (Vec<_>, Vec<_>) =
        arrays.iter().filter(|it| !is_used(it)).partition(|it| is_extra(it));
    let is_named = |names: &[&str]| used.iter().any(|it| names.contains(&it.last_name()));
    // As in JSON, `Q` implies a QUBO, and `J` with `h` an Ising model.
    if reader.options.problem.is_none() && is_named(&["Q", "qubo"]) {
        reader.graph.declare(ProblemKind::Qubo)?;
    } else if reader.options.problem.is_none()
        && is_named(&["J"])
        && extras.iter().any(|it| it.last_name() == "h")
    {
        reader.graph.declare(ProblemKind::Ising)?;
    }
    // The nodes of a matrix count from 0. Those in lists count as the file's language does, unless one is 0.
    let first = if reader.graph.find("0").is_some() { 0 } else { arrays[0].first_index };
    let extra = |array: &Array| {
        let numbers = array.numbers()?;
        let value = match numbers[..] {
            [only] => Value::from(only),
            _ if first == 0 => Value::from(numbers),
            _ => Value::from_iter((first..).map(|node| node.to_string()).zip(numbers)),
        };
        Ok((array.last_name().to_owned(), value))
    };
    terms::read_extras(reader, &extras.into_iter().map(extra).collect::<Result<Map<_, _>>>()?)?;
    if !unread.is_empty() {
        reader.note(format!("arrays that are not read: {}", describe(unread)));
    }
    Ok(())
}

/// Whether an array holds the linear terms or the offset.
fn is_extra(array: &Array) -> bool {
    let (name, length) =
        (array.last_name(), array.length().or(array.shape.is_empty().then_some(1)));
    !array.is_text
        && ((means_field(name) && length.is_some())
            || (matches!(name, "offset" | "constant") && length == Some(1)))
}

fn add_matrix(reader: &mut Reader, shape: &[usize], entries: Vec<Edge>) -> Result<()> {
    let &[rows, columns] = shape else { return Err(Error::input("the sparse array is no matrix")) };
    if rows != columns {
        return Err(Error::input(format!(
            "a matrix must be square, but this has {rows} rows and {columns} columns"
        )));
    }
    reader.graph.is_matrix = true;
    reader.graph.number_nodes(0, rows)?;
    entries.into_iter().try_for_each(|entry| reader.add_entry(entry, 0))
}

/// Reads what `scipy.sparse.save_npz` writes. Like the other readers here, it returns the arrays that it has used.
fn read_scipy<'a>(reader: &mut Reader, arrays: &'a [Array]) -> Result<Option<Vec<&'a Array>>> {
    let named = |name: &str| arrays.iter().find(|it| it.name == name);
    let (Some(format), Some(shape), Some(data)) = (named("format"), named("shape"), named("data"))
    else {
        return Ok(None);
    };
    let broken = || Error::input("the arrays of SciPy's sparse matrix do not fit together");
    let numbers = |name| named(name).ok_or_else(broken)?.numbers();
    let (shape, values) =
        (Vec::from_iter(shape.numbers()?.into_iter().map(|it| it as usize)), data.numbers()?);
    let order = shape.first().copied().unwrap_or(0);
    add_matrix(reader, &shape, Vec::new())?;
    let entries = match format.cells()?.concat().as_str() {
        kind @ ("csr" | "csc") => {
            let entries =
                compressed_entries(&numbers("indptr")?, &numbers("indices")?, &values, [order; 2])
                    .ok_or_else(broken)?;
            Vec::from_iter(
                entries
                    .into_iter()
                    .map(|(u, v, value)| if kind == "csr" { (u, v, value) } else { (v, u, value) }),
            )
        }
        "coo" => {
            let ends = numbers("coords")
                .or_else(|_| Ok::<_, Error>([numbers("row")?, numbers("col")?].concat()))?;
            let fit = ends.len() == 2 * values.len()
                && ends.iter().all(|it| (0.0..order as f64).contains(it));
            fit.then_some(()).ok_or_else(broken)?;
            Vec::from_iter(
                values.iter().enumerate().map(|(at, &value)| {
                    (ends[at] as usize, ends[values.len() + at] as usize, value)
                }),
            )
        }
        other => {
            return Err(Error::input(format!(
                "SciPy's sparse format {} is not read",
                excerpt(other)
            ))
            .with_help("save `matrix.tocsr()`"));
        }
    };
    entries.into_iter().try_for_each(|entry| reader.add_entry(entry, 0))?;
    Ok(Some(arrays.iter().collect()))
}

/// Reads lists such as `i`, `j` and `J`, or an array of pairs and a list of weights, as the columns of an edge list.
fn read_lists<'a>(reader: &mut Reader, arrays: &'a [Array]) -> Result<Option<Vec<&'a Array>>> {
    let lists = Vec::from_iter(arrays.iter().filter(|it| it.length().is_some() && !is_extra(it)));
    let names = Row {
        line: 0,
        source: "",
        cells: lists.iter().map(|it| it.last_name().into()).collect(),
        dictionary: None,
    };
    let chosen =
        reader.options.columns.first().and_then(|name| names.cells().position(|it| it == name));
    let holds_pairs = |array: &&Array| matches!(array.shape[..], [rows, 2] | [2, rows] if lists.iter().any(|it| it.length() == Some(rows) && means_weight(it.last_name())));
    let (mut used, mut columns) = (Vec::new(), Vec::<(&str, Vec<String>)>::new());
    let length = if let Some(first) = chosen.or(columns::named_ends(&names).map(|ends| ends[0])) {
        lists[first].length()
    } else if let Some(pairs) =
        arrays.iter().filter(|it| it.length().is_none() || it.shape == [1, 2]).find(holds_pairs)
    {
        let cells = pairs.cells()?;
        let end = |end: usize| match pairs.shape[1] {
            2 => cells.iter().skip(end).step_by(2).cloned().collect(),
            length => cells[end * length..][..length].to_vec(),
        };
        columns.extend([("source", end(0)), ("target", end(1))]);
        used.push(pairs);
        Some(cells.len() / 2)
    } else {
        return Ok(None);
    };
    if let Some(short) = lists.iter().find(|it| {
        it.length() != length
            && (means_weight(it.last_name()) || it.last_name() == "Q")
            && used.is_empty()
    }) {
        return Err(Error::input(format!(
            "the lists of nodes and weights differ in length: {}",
            describe([lists[0], short])
        )));
    }
    for list in lists.into_iter().filter(|it| it.length() == length) {
        columns.push((list.last_name(), list.cells()?));
        used.push(list);
    }
    let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
    let mut text = Vec::from_iter(columns.iter().map(|it| quoted(it.0))).join("\t") + "\n";
    for row in 0..length.unwrap_or(0) {
        text += &(Vec::from_iter(columns.iter().map(|it| quoted(&it.1[row]))).join("\t") + "\n");
        check_text(&text)?;
    }
    edge_list::read(
        reader,
        &Table::open(TextFile { text: &text, ..reader.file }, Content::Labels, Some('\t'))?,
    )?;
    Ok(Some(used))
}

/// Reads the only array that is a square matrix or has a row for each edge, or the one that the user names.
fn read_matrix<'a>(reader: &mut Reader, arrays: &'a [Array]) -> Result<Vec<&'a Array>> {
    let key = reader.options.weight_key.as_deref();
    let fits = |array: &&Array| match (key, &array.shape[..]) {
        (Some(key), _) => array.name == key || array.last_name() == key,
        (None, &[rows, columns]) => {
            !array.is_text
                && rows > 0
                && (arrays.len() == 1
                    || (rows > 1
                        && !is_extra(array)
                        && (rows == columns || matches!(columns, 2 | 3))))
        }
        (None, _) => false,
    };
    let matrix = match Vec::from_iter(arrays.iter().filter(fits))[..] {
        [only] if only.shape.len() == 2 => only,
        [] | [_] => {
            if let [only] = arrays {
                only.values()?;
            }
            let what = key.map_or("no matrix, and no lists of nodes".into(), |key| {
                format!("no matrix named {}", excerpt(key))
            });
            let error = Error::input(format!("the file holds {what}: it has {}", describe(arrays)));
            return Err(error.with_help("save rows and columns, or the lists `i`, `j` and `weight`; for lists of other names, give option `columns=U,V,WEIGHT`"));
        }
        ref several => {
            let error = Error::input(format!(
                "several arrays may hold the couplings: {}",
                describe(several.iter().copied())
            ));
            return Err(error.with_help("name one with option `weight_key`"));
        }
    };
    if !reader.options.columns.is_empty() {
        return Err(Error::input(
            "option `columns` names lists of nodes and weights, but the file has none of those names",
        ));
    }
    match matrix.values()? {
        Values::Sparse(entries) => add_matrix(reader, &matrix.shape, entries)?,
        Values::Numbers(_) | Values::Texts(_) => {
            // The choice of an array is no choice of an edge's attribute.
            let options = &ReadOptions { weight_key: None, ..reader.options.clone() };
            let (text, graph) = (matrix.in_brackets()?, reader.graph.clone());
            let mut inner = Reader {
                file: TextFile { text: &text, ..reader.file },
                options,
                graph,
                numbers: Default::default(),
            };
            let file = inner.file;
            brackets::read_part(&mut inner, file).and_then(|()| inner.check_labels())?;
            reader.graph = inner.graph;
        }
    }
    Ok(vec![matrix])
}
