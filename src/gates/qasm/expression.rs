//! Classical expressions, and their grammar.

use super::lexer::{Lexer, Token};
use crate::support::error::Result;

#[derive(Debug)]
pub(super) enum Expression<'a> {
    Number(f64),
    Name(&'a str),
    /// An entry of an array.
    Entry(&'a str, Box<Self>),
    /// A function or a cast. A minus sign and `!` are functions of one argument.
    Call(&'a str, Vec<Self>),
    /// The first operand, and each operator with the next one. They apply from left to right.
    Chain(Box<Self>, Vec<(&'static str, Self)>),
}

/// The binary operators, from the loosest to the tightest. A power binds tighter than a sign.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&&"], &["==", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/", "%"]];

impl<'a> Expression<'a> {
    pub fn parse(lexer: &mut Lexer<'a>) -> Result<Self> {
        Self::chain(lexer, 0)
    }

    /// Reads operands that are joined by operators of this level or a tighter one.
    fn chain(lexer: &mut Lexer<'a>, loosest: usize) -> Result<Self> {
        let mut left = Self::signed(lexer)?;
        while let Token::Symbol(symbol) = lexer.next
            && let Some(level) = (loosest..LEVELS.len()).find(|&it| LEVELS[it].contains(&symbol))
        {
            lexer.advance();
            let next = (symbol, Self::chain(lexer, level + 1)?);
            match &mut left {
                Self::Chain(_, operations) => operations.push(next),
                Self::Number(_) | Self::Name(_) | Self::Entry(..) | Self::Call(..) => {
                    left = Self::Chain(Box::new(left), vec![next])
                }
            }
        }
        Ok(left)
    }

    fn signed(lexer: &mut Lexer<'a>) -> Result<Self> {
        lexer.descend()?;
        let found = match ["-", "+", "!"].into_iter().find(|sign| lexer.accept(sign)) {
            Some(sign) => Self::Call(sign, vec![Self::signed(lexer)?]),
            None => {
                let base = Self::operand(lexer)?;
                match ["**", "^"].into_iter().find(|sign| lexer.accept(sign)) {
                    Some(sign) => Self::Chain(Box::new(base), vec![(sign, Self::signed(lexer)?)]),
                    None => base,
                }
            }
        };
        lexer.ascend();
        Ok(found)
    }

    fn operand(lexer: &mut Lexer<'a>) -> Result<Self> {
        if let Token::Number(number) = lexer.next {
            lexer.advance();
            return Ok(Self::Number(number));
        } else if lexer.accept("(") {
            let inner = Self::parse(lexer)?;
            return lexer.expect(")").map(|()| inner);
        }
        let name = lexer.name().map_err(|_| lexer.unexpected("a number or a name"))?;
        let index = lexer.accept("[").then(|| Self::up_to(lexer, "]")).transpose()?;
        Ok(match (lexer.accept("("), index) {
            // The brackets of a cast such as `float[64](x)` hold a width, which changes nothing here.
            (true, _) => Self::Call(name, lexer.list(")", Self::parse)?),
            (false, Some(index)) => Self::Entry(name, Box::new(index)),
            (false, None) => Self::Name(name),
        })
    }

    /// Reads an expression, and the sign that must follow it.
    pub fn up_to(lexer: &mut Lexer<'a>, closing: &str) -> Result<Self> {
        let inner = Self::parse(lexer)?;
        lexer.expect(closing).map(|()| inner)
    }
}
