//! Models as Python prints them: dimod's `BinaryQuadraticModel`, and the tuples of `to_qubo()` and `to_ising()` in dimod and PyQUBO.

use super::reader::{Reader, not_a_number};
use super::terms::{has_constraints, not_binary, vartype};
use crate::graph::labels;
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::python::{entries, items, split, unwrapped, without_container};
use crate::support::table::{number, rows};

const FORMS: &str = "a printed model is `(Q, offset)`, `(h, J, offset)` or `BinaryQuadraticModel(h, J, offset, vartype)`";

/// The name of the class, which is empty for a tuple, and the text after the opening bracket.
fn call(text: &str) -> Option<(&str, &str)> {
    let start = text
        .lines()
        .take_while(|line| line.trim().is_empty() || rows::comment(line).is_some())
        .map(|line| line.len() + 1)
        .sum();
    let text = text.get(start..)?.trim();
    let end = text.find(|letter: char| !letter.is_alphanumeric() && letter != '.')?;
    Some((text[..end].rsplit('.').next()?, text[end..].strip_prefix('(')?.trim_start()))
}

pub(super) fn recognises(text: &str) -> bool {
    let is_model = |(class, rest): (&str, &str)| {
        let is_class = class.ends_with("QuadraticModel") || class.ends_with("BQM");
        is_class
            || (class.is_empty() && (rest.starts_with('{') || rest.starts_with("defaultdict(")))
    };
    call(text).is_some_and(is_model)
        || rows::first_line(text).starts_with("Constrained quadratic model")
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let malformed = || {
        Error::input("the printed model is cut short, or is not in a form that is read")
            .with_help(FORMS)
    };
    if rows::first_line(reader.file.text).starts_with("Constrained") {
        return Err(has_constraints("it is dimod's ConstrainedQuadraticModel"));
    }
    let (class, rest) = call(reader.file.text).ok_or_else(malformed)?;
    let arguments = rest.strip_suffix(')').and_then(|it| split(it, ',')).ok_or_else(malformed)?;
    let (kind, linear, quadratic, offset) = match arguments[..] {
        [linear, quadratic, offset, kinds, ..] if class == "QuadraticModel" => {
            (common_vartype(kinds)?, linear, quadratic, offset)
        }
        [linear, quadratic, offset, kind] if !class.is_empty() => {
            (vartype(unwrapped(kind))?, linear, quadratic, offset)
        }
        [linear, quadratic, offset] if class.is_empty() => {
            (ProblemKind::Ising, linear, quadratic, offset)
        }
        [linear, quadratic] if class.is_empty() && quadratic.ends_with('}') => {
            (ProblemKind::Ising, linear, quadratic, "0")
        }
        // Couplings with an offset have the same form, so the user's word counts.
        [quadratic, offset] if class.is_empty() => (
            reader
                .options
                .problem
                .filter(|&it| it == ProblemKind::Ising)
                .unwrap_or(ProblemKind::Qubo),
            "{}",
            quadratic,
            offset,
        ),
        _ => return Err(malformed()),
    };
    let value = |word: &str| number::literal(unwrapped(word)).ok_or_else(|| not_a_number(word));
    let terms = |dictionary| entries(without_container(dictionary)).ok_or_else(malformed);
    reader.graph.declare(kind)?;
    reader.graph.add_offset(value(offset)?)?;
    for (label, bias) in terms(linear)? {
        reader.graph.add_linear(&labels::normalized(label), value(bias)?)?;
    }
    for (pair, bias) in terms(quadratic)? {
        let Some(&[u, v]) = items(pair).as_deref() else {
            return Err(Error::input(format!(
                "the term {} is not a pair of variables",
                excerpt(pair)
            )));
        };
        let [u, v] = [u, v].map(|label| labels::normalized(unwrapped(label)));
        match u == v {
            true => reader.graph.add_linear(&u, value(bias)?)?,
            false => reader.graph.add_edge(&u, &v, value(bias)?)?,
        }
    }
    Ok(())
}

/// The kind of all variables in dimod's `QuadraticModel`, which gives one for each.
fn common_vartype(dictionary: &str) -> Result<ProblemKind> {
    let kinds = entries(dictionary).unwrap_or_default();
    let first = kinds.first().map_or("", |it| it.1);
    match kinds.iter().find(|it| it.1 != first || vartype(it.1).is_err()) {
        Some((name, kind)) => Err(not_binary(&format!("{} is {}", excerpt(name), excerpt(kind)))),
        None => vartype(first),
    }
}
