//! CPLEX's LP format, for a quadratic objective in binary variables without constraints.

mod tokens;

use std::collections::HashMap;
use std::iter::Peekable;

use super::reader::Reader;
use super::terms::{has_constraints, not_binary};
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use tokens::{Section, Token, tokens};

/// Whether the text opens an objective. An edge list whose first node is called `max` opens no other section.
pub(super) fn recognises(text: &str) -> bool {
    let mut tokens = tokens(text).map(|it| it.0);
    matches!(tokens.next(), Some(Token::Section(Section::Objective { .. })))
        && tokens.clone().any(|it| matches!(it, Token::Sign('+' | '[' | ':' | '<')))
        && tokens.any(|it| matches!(it, Token::Section(_) | Token::Sign('[')))
}

struct Variable<'a> {
    name: &'a str,
    /// The section that declares its kind. Without one it is continuous.
    kind: Option<Section>,
    bounds: [f64; 2],
}

impl Variable<'_> {
    /// Its value, if its bounds leave only one. Gurobi and Pyomo write a constant as the coefficient of such a variable.
    fn fixed(&self) -> Result<Option<f64>> {
        let [low, high] = self.bounds;
        let (low, high, kind) = match self.kind {
            Some(Section::Binaries) => (
                low.ceil().max(0.0),
                high.floor().min(1.0),
                "binary, with bounds that leave it no value",
            ),
            Some(Section::Integers) => (low.ceil(), high.floor(), "an integer"),
            Some(_) => (f64::NAN, high, "semi-continuous"),
            None => (low, high, "continuous, since no section `Binaries` lists it"),
        };
        match (low, high) {
            (0.0, 1.0) if self.kind.is_some() => Ok(None),
            _ if low == high => Ok(Some(low)),
            _ => Err(not_binary(&format!("{} is {kind}", excerpt(self.name)))),
        }
    }
}

/// A coefficient, its variables and its line.
type Term = (f64, [Option<usize>; 2], usize);

struct Parser<'a, Tokens: Iterator> {
    file: TextFile<'a>,
    tokens: Peekable<Tokens>,
    variables: Vec<Variable<'a>>,
    by_name: HashMap<&'a str, usize>,
    terms: Vec<Term>,
}

impl<'a, Tokens: Iterator<Item = (Token<'a>, usize)> + Clone> Parser<'a, Tokens> {
    fn peek(&mut self) -> Token<'a> {
        self.tokens.peek().map_or(Token::Section(Section::End), |it| it.0)
    }

    fn line(&mut self) -> usize {
        self.tokens.peek().map_or(0, |it| it.1)
    }

    fn eat(&mut self, token: Token) -> bool {
        self.tokens.next_if(|it| it.0 == token).is_some()
    }

    fn expected(&mut self, what: &str) -> Error {
        let line = self.line();
        let Some(text) = line.checked_sub(1).and_then(|index| self.file.text.lines().nth(index))
        else {
            return Error::input(format!("the LP file ends before {what}, so it is cut short"));
        };
        self.file.error(line, format!("expected {what} in {}", excerpt(text.trim())))
    }

    /// The product of the signs that come next, if there are any.
    fn sign(&mut self) -> Option<f64> {
        let signs =
            std::iter::from_fn(|| self.tokens.next_if(|it| matches!(it.0, Token::Sign('+' | '-'))));
        signs.map(|it| if it.0 == Token::Sign('-') { -1.0 } else { 1.0 }).reduce(|a, b| a * b)
    }

    fn number(&mut self) -> Option<f64> {
        let Token::Number(value) = self.peek() else { return None };
        self.tokens.next().map(|_| value)
    }

    fn variable(&mut self) -> Result<Option<usize>> {
        let Token::Name(name) = self.peek() else { return Ok(None) };
        self.tokens.next();
        let index = *self.by_name.entry(name).or_insert(self.variables.len());
        if index == self.variables.len() {
            self.variables.push(Variable { name, kind: None, bounds: [0.0, f64::INFINITY] });
        }
        check_node_count(self.variables.len()).map(|()| Some(index))
    }

    /// Reads a sum of terms up to the next section, or up to the closing bracket of the quadratic ones.
    fn sum(&mut self, factor: f64, is_quadratic: bool) -> Result<()> {
        let mut is_first = true;
        while !matches!(self.peek(), Token::Section(_) | Token::Sign(']')) {
            let sign = self.sign().or(std::mem::take(&mut is_first).then_some(1.0));
            let (factor, line) = (
                factor * sign.ok_or_else(|| self.expected("+ or − between two terms"))?,
                self.line(),
            );
            is_first = false;
            if !is_quadratic && self.eat(Token::Sign('[')) {
                self.sum(factor / 2.0, true)?;
                if ![Token::Sign(']'), Token::Sign('/'), Token::Number(2.0)]
                    .into_iter()
                    .all(|it| self.eat(it))
                {
                    return Err(self.expected("`]/2` after the quadratic terms"));
                }
                continue;
            }
            let (coefficient, first) = (self.number(), self.variable()?);
            let second = match is_quadratic {
                true if self.eat(Token::Sign('^')) => {
                    first.filter(|_| self.eat(Token::Number(2.0)))
                }
                true if self.eat(Token::Sign('*')) => self.variable()?,
                _ => None,
            };
            if is_quadratic && first.and(second).is_none() {
                return Err(self.expected("a square or a product of two variables"));
            } else if coefficient.is_none() && first.is_none() {
                return Err(self.expected("a term"));
            }
            self.terms.push((factor * coefficient.unwrap_or(1.0), [first, second], line));
            check_edge_count(self.terms.len())?;
        }
        Ok(())
    }

    /// A bound's value, if one comes next.
    fn limit(&mut self) -> Option<f64> {
        let sign = self.sign().unwrap_or(1.0);
        let is_infinite = |it: &(Token, usize)| matches!(it.0, Token::Name(name) if ["inf", "infinity"].iter().any(|it| it.eq_ignore_ascii_case(name)));
        self.tokens
            .next_if(is_infinite)
            .map(|_| f64::INFINITY)
            .or_else(|| self.number())
            .map(|value| sign * value)
    }

    /// The sides that the next relation bounds, if the variable stands on its left.
    fn relation(&mut self) -> Option<[bool; 2]> {
        [('>', [true, false]), ('<', [false, true]), ('=', [true, true])]
            .into_iter()
            .find(|it| self.eat(Token::Sign(it.0)))
            .map(|it| it.1)
    }

    /// Reads `low <= x <= high`, either half of it, `x = value` or `x free`.
    fn bound(&mut self) -> Result<()> {
        let before =
            self.limit().map(|value| (self.relation().map(|[low, high]| [high, low]), Some(value)));
        let index = self.variable()?.ok_or_else(|| self.expected("a bound on a variable"))?;
        let after = self.relation().map(|sides| (Some(sides), self.limit()));
        if before.or(after).is_none() {
            let is_free = self.tokens.next_if(
                |it| matches!(it.0, Token::Name(name) if name.eq_ignore_ascii_case("free")),
            );
            is_free.ok_or_else(|| self.expected("a bound on a variable"))?;
            self.variables[index].bounds = [f64::NEG_INFINITY, f64::INFINITY];
        }
        for (sides, value) in before.into_iter().chain(after) {
            let (sides, value) =
                sides.zip(value).ok_or_else(|| self.expected("a bound on a variable"))?;
            self.variables[index]
                .bounds
                .iter_mut()
                .zip(sides)
                .filter(|it| it.1)
                .for_each(|it| *it.0 = value);
        }
        Ok(())
    }

    /// Reads the whole file, and returns whether its objective is to be maximised.
    fn model(&mut self) -> Result<bool> {
        let Token::Section(mut section @ Section::Objective { is_maximized }) = self.peek() else {
            return Err(self.expected("`Minimize` or `Maximize`"));
        };
        self.tokens.next();
        if let Some((Token::Sign(':'), _)) = self.tokens.clone().nth(1) {
            self.tokens.nth(1);
        }
        self.sum(1.0, false)?;
        while let Some(&(token, line)) = self.tokens.peek() {
            match (section, token) {
                (Section::End, _) | (_, Token::Section(Section::Objective { .. })) => {
                    return Err(self.expected("the end of the model"));
                }
                (_, Token::Section(next)) => section = self.tokens.next().map_or(section, |_| next),
                (Section::Bounds, _) => self.bound()?,
                (Section::Constraints, _) => {
                    let text = self.file.text.lines().nth(line - 1).unwrap_or_default();
                    return Err(self.file.at(
                        line,
                        has_constraints(&format!("the first is {}", excerpt(text.trim()))),
                    ));
                }
                (Section::Objective { .. }, _) => return Err(self.expected("a term")),
                (Section::Binaries | Section::Integers | Section::SemiContinuous, _) => {
                    let index =
                        self.variable()?.ok_or_else(|| self.expected("the names of variables"))?;
                    self.variables[index].kind = Some(section);
                }
            }
        }
        Ok(is_maximized)
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let file = reader.file;
    let mut parser = Parser {
        file,
        tokens: tokens(file.text).peekable(),
        variables: Vec::new(),
        by_name: HashMap::new(),
        terms: Vec::new(),
    };
    reader.graph.is_maximized = parser.model()?;
    reader.graph.declare(ProblemKind::Qubo)?;
    let fixed: Vec<Option<f64>> =
        parser.variables.iter().map(Variable::fixed).collect::<Result<_>>()?;
    let mut nodes = Vec::new();
    for (variable, value) in parser.variables.iter().zip(&fixed) {
        nodes.push(value.is_none().then(|| reader.node(variable.name, 0)).transpose()?);
        reader.graph.notes.extend(value.map(|value| {
            format!("the bounds fix {} at {value}, so it gets no ion", excerpt(variable.name))
        }));
    }
    for (coefficient, variables, line) in parser.terms {
        let value = variables
            .iter()
            .flatten()
            .filter_map(|&it| fixed[it])
            .fold(coefficient, |all, it| all * it);
        match variables.map(|it| nodes[it?]) {
            [None, None] => reader.graph.add_offset(value).map_err(|error| file.at(line, error))?,
            [Some(u), Some(v)] if u != v => reader.join((u, v, value), line)?,
            [Some(node), _] | [_, Some(node)] => reader.add_linear(node, value, line)?,
        }
    }
    Ok(())
}
