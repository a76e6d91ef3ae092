//! qbsolv's `.qubo`: `p qubo TOPOLOGY NODES LINEAR QUADRATIC`, then `i j value` with nodes from 0.

use super::counted::count;
use super::dimacs::{is_comment, problem_line};
use super::number::{self, Weights};
use super::reader::Reader;
use super::rows::{BLANKS, Rows};
use super::table::refuse_too_many_rows;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};

const HEADER: &str = "`p qubo TOPOLOGY NODES LINEAR QUADRATIC`";

pub(super) fn is_announced(text: &str) -> bool {
    problem_line(text).get(1).is_some_and(|word| word.eq_ignore_ascii_case("qubo"))
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    refuse_too_many_rows(file.text)?;
    let mut rows = Rows::new(file, BLANKS)
        .filter(|row| !row.as_ref().is_ok_and(|row| is_comment(row.cell(0))));
    let header = rows
        .next()
        .unwrap_or_else(|| Err(Error::input(format!("the line {HEADER} is missing"))))?;
    let [Some(nodes), Some(linear), Some(quadratic)] = [3, 4, 5].map(|j| count(header.cell(j)))
    else {
        return Err(file.fault(header.line, format!("expected {HEADER}, not {}", header.text())));
    };
    reader.graph.declare(ProblemKind::Qubo)?;
    reader.graph.number_nodes(0, nodes).map_err(|error| file.at(header.line, error))?;
    let (mut weights, mut found) = (Weights::new(file, false), [0; 2]);
    for row in rows {
        let row = row?;
        let node = |column| number::whole(row.cell(column)).filter(|&node| node < nodes);
        let Some((u, v)) = node(0).zip(node(1)).filter(|_| row.width() == 3) else {
            let message =
                format!("expected two nodes below {nodes} and a value, not {}", row.text());
            return Err(file.fault(row.line, message));
        };
        let value = weights.read(row.cell(2), row.line)?;
        found[usize::from(u != v)] += 1;
        match u == v {
            true => {
                reader.graph.add_linear_at(u, value).map_err(|error| file.at(row.line, error))?
            }
            false => reader.join((u, v, value), row.line)?,
        }
    }
    if found != [linear, quadratic] {
        let message = format!(
            "the header announces {linear} linear and {quadratic} quadratic terms, but the file has {} and {}",
            found[0], found[1]
        );
        return Err(file
            .fault(header.line, message)
            .with_help("the file may be cut short; if it is whole, correct the header"));
    }
    weights.finish()
}
