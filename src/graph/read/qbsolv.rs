//! qbsolv's `.qubo`: `p qubo TOPOLOGY NODES LINEAR QUADRATIC`, then `i j value` with nodes from 0.
//!
//! QUBOTools writes the same with a scale and an offset in comments, or else MQLib's rows under those comments.

use super::counted::count;
use super::dimacs::{is_comment, problem_line};
use super::qubo_rows;
use super::reader::Reader;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::table::number;

const HEADER: &str = "`p qubo TOPOLOGY NODES LINEAR QUADRATIC`";

pub(super) fn recognises(text: &str) -> bool {
    problem_line(text).get(1).is_some_and(|word| word.eq_ignore_ascii_case("qubo"))
        || qubo_rows::is_qubotools(text)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    if qubo_rows::is_qubotools(reader.file.text) {
        return qubo_rows::read_symmetric(reader);
    }
    let (file, rows) = (reader.file, reader.rows()?);
    let mut rows = rows.filter(|row| !row.as_ref().is_ok_and(|row| is_comment(row.cell(0))));
    let header =
        rows.next().ok_or_else(|| Error::input(format!("the line {HEADER} is missing")))??;
    let sizes = [3, 4, 5].map(|column| count(header.cell(column)));
    let [Some(nodes), Some(linear), Some(quadratic)] = sizes else {
        return Err(header.unexpected(file, HEADER));
    };
    reader.graph.declare(ProblemKind::Qubo)?;
    qubo_rows::read_comments(reader)?;
    // QUBOTools writes the variables' own numbers, which in Julia start at 1.
    let has_node = |node| {
        rows.clone().flatten().any(|row| (0..2).any(|j| number::whole(row.cell(j)) == Some(node)))
    };
    let first = usize::from(
        qubo_rows::stated(file.text).any(|it| it.0 == "scale") && has_node(nodes) && !has_node(0),
    );
    reader.graph.number_nodes(first, nodes).map_err(|error| file.at(header.line, error))?;
    let mut found = [0; 2];
    for row in rows {
        let row = row?;
        let node = |column| {
            number::whole(row.cell(column))?.checked_sub(first).filter(|&node| node < nodes)
        };
        let Some((u, v)) = node(0).zip(node(1)).filter(|_| row.width() == 3) else {
            return Err(row.unexpected(file, &format!("two nodes below {nodes} and a value")));
        };
        let value = reader.weight(row.cell(2), row.line)?;
        found[usize::from(u != v)] += 1;
        match u == v {
            true => reader.add_linear(u, value, row.line)?,
            false => reader.join((u, v, value), row.line)?,
        }
    }
    if found != [linear, quadratic] {
        let message = format!(
            "the header announces {linear} linear and {quadratic} quadratic terms, but the file has {} and {}",
            found[0], found[1]
        );
        let help = "the file may be cut short; if it is whole, correct the header";
        return Err(file.error(header.line, message).with_help(help));
    }
    Ok(())
}
