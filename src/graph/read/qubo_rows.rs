//! QUBOs as `n m` and then m rows `i j value` of one triangle of a symmetric Q: QOBLIB, OR-Library and QUBOTools.
//!
//! The objective is xᵀQx, so a row off the diagonal counts twice.

use std::collections::HashSet;

use super::counted::{Counted, count};
use super::reader::Reader;
use super::terms::maximizes;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::{Row, rows};

/// The name in lower case, the value and the line of each comment that is a name and one value, such as `c scale : 2.5`.
pub(super) fn stated(text: &str) -> impl Iterator<Item = (String, &str, usize)> {
    text.lines().zip(1..).filter_map(|(text, line)| {
        let comment = rows::comment(text).or_else(|| text.trim_start().strip_prefix(['c', 'C']))?;
        let mut words = comment.split([' ', '\t', ':', '=']).filter(|it| !it.is_empty());
        let (name, value) = (words.next()?, words.next()?);
        words.next().is_none().then(|| (name.to_lowercase(), value, line))
    })
}

/// Takes the scale, the offset and the sense from the comments that state them.
pub(super) fn read_comments(reader: &mut Reader) -> Result<()> {
    let (file, mut seen) = (reader.file, HashSet::new());
    for (name, value, line) in stated(file.text) {
        let name = if name == "objectiveoffset" { "offset".into() } else { name };
        let unread = || Error::input(format!("{} is no {name}", excerpt(value)));
        let number = || value.parse::<f64>().map_err(|_| unread());
        let read = match name.as_str() {
            "scale" => number().and_then(|scale| reader.graph.scale_by(scale)),
            "offset" => number().and_then(|offset| reader.graph.add_offset(offset)),
            "sense" => maximizes(value).map(|it| reader.graph.is_maximized = it).ok_or_else(unread),
            _ => continue,
        };
        read.map_err(|error| file.at(line, error))?;
        if let Some(name) = seen.replace(name) {
            return Err(file.error(line, format!("the {name} is stated twice")));
        }
    }
    Ok(())
}

/// The numbers on a line, if it has nothing else.
fn counts(line: &str) -> Option<Vec<usize>> {
    line.split_whitespace().take(4).map(count).collect()
}

fn leading_names(text: &str) -> Vec<String> {
    let name = |comment: &str| {
        comment
            .split([' ', '\t', ':', '='])
            .find(|it| !it.is_empty())
            .unwrap_or_default()
            .to_lowercase()
    };
    rows::leading_comments(text).map(name).collect()
}

pub(super) fn is_qoblib(text: &str) -> bool {
    let names_the_sizes =
        rows::leading_comments(text).any(|it| it.trim().eq_ignore_ascii_case("Vars Non-zeros"));
    names_the_sizes || leading_names(text).iter().any(|it| it == "objectiveoffset")
}

/// Whether the text is QUBOTools' file in MQLib's style.
pub(super) fn is_qubotools(text: &str) -> bool {
    let names = leading_names(text);
    ["scale", "offset"].iter().all(|name| names.iter().any(|it| it == name))
        && counts(rows::first_line(text)).is_some_and(|it| it.len() == 2)
}

pub(super) fn read_symmetric(reader: &mut Reader) -> Result<()> {
    reader.graph.declare(ProblemKind::Qubo)?;
    read_comments(reader)?;
    let mut rows = reader.rows()?;
    let header = rows
        .next()
        .ok_or_else(|| Error::input("the numbers of variables and entries are missing"))??;
    read_entries(reader, &header, rows)
}

fn read_entries<'a>(
    reader: &mut Reader,
    header: &Row,
    rows: impl Iterator<Item = Result<Row<'a>>>,
) -> Result<()> {
    let mut counted = Counted::new(
        reader.file,
        header,
        count(header.cell(0)),
        count(header.cell(1)).filter(|_| header.width() == 2),
    )?;
    counted.width = Some(3);
    for row in rows {
        counted.add(reader, &row?, 0)?;
    }
    let pairs: HashSet<_> = counted.edges.iter().map(|&((u, v, _), _)| (u, v)).collect();
    if let Some(((u, v, _), line)) =
        counted.edges.iter().find(|((u, v, _), _)| u > v && pairs.contains(&(*v, *u)))
    {
        let error = reader.file.error(
            *line,
            format!(
                "the entries {u} {v} and {v} {u} are both given, but this format lists one triangle"
            ),
        );
        return Err(error.with_help(
            "to count each row once, give option `input_format=mqlib` and option `problem=qubo`",
        ));
    }
    counted
        .edges
        .iter_mut()
        .filter(|((u, v, _), _)| u != v)
        .for_each(|((.., value), _)| *value *= 2.0);
    counted.finish(reader)
}

/// Whether the first line is a number of problems, and the second the size of one. A number above 1 may also be a title, so
/// it counts only if a second size follows the first problem.
pub(super) fn is_or_library(text: &str) -> bool {
    let mut lines = rows::data_lines(text).map(|it| it.0);
    let start = [lines.next(), lines.next()].map(|line| counts(line?));
    let ([Some(&[problems]), Some(&[_, entries])], Some(first)) =
        (start.each_ref().map(Option::as_deref), lines.next())
    else {
        return false;
    };
    let mut has_second_size = || {
        entries
            .checked_sub(1)
            .and_then(|rest| counts(lines.nth(rest)?))
            .is_some_and(|it| it.len() == 2)
    };
    first.split_whitespace().count() == 3 && (problems == 1 || has_second_size())
}

pub(super) fn read_or_library(reader: &mut Reader) -> Result<()> {
    let (file, mut rows) = (reader.file, reader.rows()?);
    let first = rows.next().ok_or_else(|| Error::input("the number of problems is missing"))??;
    let problems = count(first.cell(0))
        .filter(|_| first.width() == 1)
        .ok_or_else(|| first.unexpected(file, "the number of problems"))?;
    let Some(chosen) = reader
        .options
        .instance
        .or((problems == 1).then_some(1))
        .filter(|it| (1..=problems).contains(it))
    else {
        let error =
            Error::input(format!("this OR-Library file holds the problems 1 to {problems}"));
        return Err(error.with_help("choose one with option `instance`"));
    };
    reader.graph.declare(ProblemKind::Qubo)?;
    reader.graph.is_maximized = true;
    reader.note("the file is read as OR-Library's bqp; for a graph under a title, give option `input_format=mqlib`");
    let is_size = |row: &Result<Row>| row.as_ref().is_ok_and(|row| row.width() == 2);
    let header = rows.by_ref().filter(is_size).nth(chosen - 1);
    let header =
        header.ok_or_else(|| Error::input(format!("the file ends before problem {chosen}")))??;
    read_entries(reader, &header, rows.take_while(|row| chosen == problems || !is_size(row)))
}
