//! QPLIB's format, as Furini et al. give it in Math. Prog. Comp. 11, 237 (2019), for binary variables without constraints.
//!
//! The objective is ½xᵀQx + bx + q, where Q has only the triangle that the file lists.

use super::reader::Reader;
use super::terms::{has_constraints, maximizes, not_binary};
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::lists::first_repeat;

/// The lines that are no comments. Whatever follows a line's values is a comment too.
fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with(['!', '%', '#']))
}

fn first_word(line: &str) -> &str {
    line.split([' ', '\t', '#']).next().unwrap_or_default()
}

/// The letters for the kinds of objective, variables and constraints.
fn problem_type(word: &str) -> Option<[u8; 3]> {
    let letters: [u8; 3] = word.as_bytes().try_into().ok()?;
    let letters = letters.map(|it| it.to_ascii_uppercase());
    ["LDCQ", "CBMIG", "NBLDCQ"]
        .iter()
        .zip(letters)
        .all(|(known, it)| known.contains(char::from(it)))
        .then_some(letters)
}

pub(super) fn recognises(text: &str) -> bool {
    let mut words = lines(text).skip(1).map(|it| first_word(it.0));
    words.next().and_then(problem_type).and(words.next().and_then(maximizes)).is_some()
}

struct Parser<'a, Lines> {
    file: TextFile<'a>,
    lines: Lines,
    line: usize,
}

impl<'a, Lines: Iterator<Item = (&'a str, usize)>> Parser<'a, Lines> {
    /// Reads `what` from the first `N` words of the next line.
    fn next<T, const N: usize>(
        &mut self,
        what: &str,
        read: impl Fn([&'a str; N]) -> Option<T>,
    ) -> Result<T> {
        let text;
        (text, self.line) = self.lines.next().ok_or_else(|| {
            Error::input(format!("the QPLIB file ends before {what}, so it is cut short"))
        })?;
        let mut words = text.split('#').next().unwrap_or_default().split_whitespace();
        read([(); N].map(|()| words.next().unwrap_or_default())).ok_or_else(|| {
            self.file.error(self.line, format!("expected {what}, not {}", excerpt(text)))
        })
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        self.next(&format!("the number of {what}"), |[word]| word.parse().ok())
    }

    fn value(&mut self, what: &str) -> Result<f64> {
        self.next(what, |[word]| number(word))
    }

    /// A value for each variable, given as a default and then the exceptions.
    fn list(&mut self, what: &str, variables: usize) -> Result<Vec<f64>> {
        let mut values = vec![self.value(&format!("the default of the {what}"))?; variables];
        for _ in 0..self.count(&format!("other {what}"))? {
            let (index, value) = self.next("a variable and its value", |[index, value]| {
                variable(index, variables).zip(number(value))
            })?;
            values[index] = value;
        }
        Ok(values)
    }
}

/// Fortran may write an exponent with `D`.
fn number(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| word.replace(['d', 'D'], "e").parse().ok())
}

fn variable(word: &str, variables: usize) -> Option<usize> {
    word.parse::<usize>().ok()?.checked_sub(1).filter(|&it| it < variables)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    reader.check_row_count()?;
    let mut parser = Parser { file, lines: lines(file.text).skip(1).peekable(), line: 0 };
    let letters @ [objective, variables, constraints] =
        parser.next("the problem's type, such as QBN", |[word]| problem_type(word))?;
    let of_type = format!("its QPLIB type is {}", String::from_utf8_lossy(&letters));
    if !b"NB".contains(&constraints) {
        return Err(file.at(parser.line, has_constraints(&of_type)));
    } else if variables != b'B' {
        return Err(file.at(parser.line, not_binary(&of_type)));
    }
    reader.graph.declare(ProblemKind::Qubo)?;
    reader.graph.is_maximized =
        parser.next("`minimize` or `maximize`", |[word]| maximizes(word))?;
    let variables = parser.count("variables")?;
    reader.graph.number_nodes(1, variables).map_err(|error| file.at(parser.line, error))?;
    for _ in 0..if objective == b'L' { 0 } else { parser.count("quadratic terms")? } {
        let term = |[u, v, value]: [&str; 3]| {
            Some((variable(u, variables)?, variable(v, variables)?, number(value)? / 2.0))
        };
        match parser.next("two variables and their coefficient", term)? {
            (u, v, value) if u == v => reader.add_linear(u, value, parser.line)?,
            edge => reader.join(edge, parser.line)?,
        }
    }
    let linear = parser.list("linear coefficients", variables)?;
    linear
        .into_iter()
        .enumerate()
        .try_for_each(|(node, value)| reader.add_linear(node, value, 0))?;
    reader.graph.add_offset(parser.value("the constant")?)?;
    parser.value("the value for infinity")?;
    for what in ["starting values", "dual values of the bounds"] {
        if parser.lines.peek().is_some() {
            parser.list(what, variables)?;
        }
    }
    let mut labels = reader.graph.labels().to_vec();
    for _ in 0..if parser.lines.peek().is_some() { parser.count("variables' names")? } else { 0 } {
        let (index, name) = parser.next("a variable and its name", |[index, name]| {
            variable(index, variables).zip(Some(name).filter(|it| !it.is_empty()))
        })?;
        labels[index] = name.to_owned();
    }
    if let Some(name) = first_repeat(&labels) {
        return Err(Error::input(format!("two variables have the name {}", excerpt(name))));
    }
    reader.graph.relabel(labels);
    match parser.lines.nth(1) {
        Some((text, line)) => {
            Err(file.error(line, format!("{} follows the end of the problem", excerpt(text))))
        }
        None => Ok(()),
    }
}
