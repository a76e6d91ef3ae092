//! The grammar of the parts that statements share: types, operands and index sets.

use super::expression::Expression;
use super::lexer::Lexer;
use super::syntax::{Operand, Selection, Type};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

pub(super) fn type_of(word: &str) -> Option<Type> {
    match word {
        "qubit" => Some(Type::Qubit),
        "bit" => Some(Type::Bit),
        "int" | "uint" | "bool" => Some(Type::Whole),
        "float" | "angle" => Some(Type::Real),
        _ => None,
    }
}

/// The reason for which a statement that begins with this word is refused.
pub(super) fn refusal(word: &str) -> Option<Error> {
    let reason = match word {
        "while" | "switch" | "break" | "continue" | "end" | "return" => {
            "is classical control, and a schedule is one fixed sequence of pulses"
        }
        "delay" | "box" | "duration" | "stretch" => {
            "sets a timing, and the compiler chooses all times itself"
        }
        "cal" | "defcal" | "defcalgrammar" => {
            "belongs to a pulse program, and only circuits of gates are read"
        }
        "extern" | "complex" => "is not supported",
        _ => return None,
    };
    Some(Error::unsupported(format!("`{word}` {reason}")))
}

pub(super) fn selection<'a>(lexer: &mut Lexer<'a>) -> Result<Selection<'a>> {
    if lexer.accept("{") {
        return lexer.list("}", Expression::parse).map(Selection::Set);
    }
    let part = |lexer: &mut Lexer<'a>| {
        (!lexer.is_at(":") && !lexer.is_at("]")).then(|| Expression::parse(lexer)).transpose()
    };
    let first = part(lexer)?;
    if !lexer.accept(":") {
        return first.map(Selection::One).ok_or_else(|| lexer.unexpected("an index"));
    }
    let second = part(lexer)?;
    Ok(Selection::Range(match lexer.accept(":") {
        true => [first, second, part(lexer)?],
        false => [first, None, second],
    }))
}

pub(super) fn operand<'a>(lexer: &mut Lexer<'a>) -> Result<Operand<'a>> {
    if lexer.accept("$") {
        let number = Selection::One(Expression::parse(lexer)?);
        return Ok(Operand { name: "$", selection: Some(Box::new(number)) });
    }
    let name = lexer.name().map_err(|_| lexer.unexpected("a qubit"))?;
    indexed(lexer, name)
}

pub(super) fn indexed<'a>(lexer: &mut Lexer<'a>, name: &'a str) -> Result<Operand<'a>> {
    if !lexer.accept("[") {
        return Ok(Operand { name, selection: None });
    }
    let selection = Some(Box::new(selection(lexer)?));
    lexer.expect("]").map(|()| Operand { name, selection })
}

/// The expression in square brackets, if those come next.
pub(super) fn size<'a>(lexer: &mut Lexer<'a>) -> Result<Option<Expression<'a>>> {
    lexer.accept("[").then(|| Expression::up_to(lexer, "]")).transpose()
}

/// A type, with the size of a register or an array. The width of a number is skipped.
pub(super) fn sized_type<'a>(
    lexer: &mut Lexer<'a>,
    word: &str,
) -> Result<(Type, Option<Expression<'a>>)> {
    if word == "array" {
        lexer.expect("[")?;
        let of = type_of(lexer.name()?).filter(|it| matches!(it, Type::Whole | Type::Real));
        let of = of.ok_or_else(|| Error::unsupported("an array can hold only numbers"))?;
        size(lexer)?;
        lexer.expect(",")?;
        return Ok((of, Some(Expression::up_to(lexer, "]")?)));
    }
    let unknown =
        || refusal(word).unwrap_or_else(|| Error::input(format!("{} is no type", excerpt(word))));
    let of = type_of(word).ok_or_else(unknown)?;
    Ok((of, size(lexer)?.filter(|_| matches!(of, Type::Qubit | Type::Bit))))
}
