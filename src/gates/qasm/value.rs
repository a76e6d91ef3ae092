//! The value of an expression: a number, or a multiple of a formula of the circuit's inputs.

use std::f64::consts::{E, PI, TAU};
use std::rc::Rc;

use super::expression::Expression;
use super::lexer::{Lexer, Token};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::io::scalar::float;
use crate::support::units::counted;

/// The most characters in a formula.
const MAX_FORMULA_LENGTH: usize = 10_000;

#[derive(Debug, Clone)]
pub(super) struct Value {
    pub factor: f64,
    /// The text of an expression of the inputs.
    pub formula: Option<Rc<str>>,
}

/// What the names in an expression stand for.
pub(super) trait Names {
    /// The value of a variable, or of an entry of an array.
    fn value(&self, name: &str, index: Option<i64>) -> Result<Value>;

    /// Whether `^` is a power, as it is in OpenQASM 2.
    fn has_caret_power(&self) -> bool {
        false
    }
}

impl From<f64> for Value {
    fn from(factor: f64) -> Self {
        Self { factor, formula: None }
    }
}

impl Value {
    pub fn of_formula(text: &str) -> Result<Self> {
        if text.len() > MAX_FORMULA_LENGTH {
            return Err(Error::limit(format!(
                "this formula of the inputs is longer than the limit of {MAX_FORMULA_LENGTH} characters"
            )));
        }
        Ok(Self { factor: 1.0, formula: Some(text.into()) })
    }

    /// The number, for a place in which an input cannot stand.
    pub fn number(&self) -> Result<f64> {
        match &self.formula {
            None => Ok(self.factor),
            Some(text) => Err(Error::unsupported(format!(
                "this depends on the input {}, but an input can only be part of an angle",
                excerpt(text)
            ))),
        }
    }

    fn text(&self) -> String {
        match &self.formula {
            None => float(self.factor),
            Some(text) if self.factor == 1.0 => text.to_string(),
            Some(text) => format!("{} * {}", float(self.factor), bracketed(text)),
        }
    }

    fn combined(self, operator: &str, other: Self) -> Result<Self> {
        let (a, b) = (self.factor, other.factor);
        let scaled = |factor: f64, formula| Ok(Self { factor, formula });
        match (operator, &self.formula, &other.formula) {
            (_, None, None) => Ok(arithmetic(operator, a, b).into()),
            ("*", None, _) => scaled(a * b, other.formula),
            ("*" | "/", _, None) => scaled(arithmetic(operator, a, b), self.formula),
            ("+" | "-", first, second) if first == second => {
                scaled(arithmetic(operator, a, b), self.formula)
            }
            ("+" | "-", _, None) if b == 0.0 => Ok(self),
            ("+" | "-", None, _) if a == 0.0 => scaled(arithmetic(operator, a, b), other.formula),
            ("+" | "-", ..) => Self::of_formula(&format!(
                "{} {operator} {}",
                self.text(),
                bracketed(&other.text())
            )),
            ("*" | "/", Some(first), Some(second)) => {
                let product = Self::of_formula(&format!(
                    "{} {operator} {}",
                    bracketed(first),
                    bracketed(second)
                ))?;
                scaled(arithmetic(operator, a, b), product.formula)
            }
            ("/" | "%" | "**", ..) => Self::of_formula(&format!(
                "{} {operator} {}",
                bracketed(&self.text()),
                bracketed(&other.text())
            )),
            _ => self.number().and(other.number()).map(Self::from),
        }
    }
}

fn bracketed(text: &str) -> String {
    if text.contains([' ', '-']) { format!("({text})") } else { text.to_owned() }
}

fn arithmetic(operator: &str, a: f64, b: f64) -> f64 {
    match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "%" => a % b,
        "==" => f64::from(a == b),
        "!=" => f64::from(a != b),
        "<" => f64::from(a < b),
        "<=" => f64::from(a <= b),
        ">" => f64::from(a > b),
        ">=" => f64::from(a >= b),
        "&&" => f64::from(a != 0.0 && b != 0.0),
        "||" => f64::from(a != 0.0 || b != 0.0),
        _ => libm::pow(a, b),
    }
}

fn function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sin" => libm::sin,
        "cos" => libm::cos,
        "tan" => libm::tan,
        "arcsin" | "asin" => libm::asin,
        "arccos" | "acos" => libm::acos,
        "arctan" | "atan" => libm::atan,
        "exp" => libm::exp,
        "log" | "ln" => libm::log,
        "sqrt" => libm::sqrt,
        "abs" => f64::abs,
        "floor" => f64::floor,
        "ceiling" => f64::ceil,
        "int" | "uint" => f64::trunc,
        "!" => |value| f64::from(value == 0.0),
        _ => return None,
    })
}

fn call(name: &str, arguments: Vec<Value>) -> Result<Value> {
    match (name, function(name), &arguments[..]) {
        ("-", _, [only]) => Ok(Value { factor: -only.factor, ..only.clone() }),
        ("+" | "float" | "angle", _, [only]) => Ok(only.clone()),
        ("pow", _, [base, exponent]) => base.clone().combined("**", exponent.clone()),
        ("mod", _, [value, period]) => value.clone().combined("%", period.clone()),
        (_, Some(apply), [Value { factor, formula: None }]) => Ok(apply(*factor).into()),
        (_, Some(_), [only]) => Value::of_formula(&format!("{name}({})", only.text())),
        (_, _, all) => Err(Error::input(format!(
            "there is no function {} of {}",
            excerpt(name),
            counted(all.len(), "argument")
        ))),
    }
}

pub(super) fn constant(name: &str) -> Option<f64> {
    match name {
        "pi" | "π" => Some(PI),
        "tau" | "τ" => Some(TAU),
        "euler" | "ℇ" => Some(E),
        "true" => Some(1.0),
        "false" => Some(0.0),
        _ => None,
    }
}

impl Expression<'_> {
    /// Its value. Where a whole number is needed, a division drops its remainder.
    fn evaluate(&self, names: &impl Names, is_whole: bool) -> Result<Value> {
        let value = match self {
            Self::Number(number) => Value::from(*number),
            Self::Name(name) => names.value(name, None)?,
            Self::Entry(name, index) => names.value(name, Some(index.whole(names)?))?,
            Self::Call(name, arguments) => {
                let is_whole = is_whole && matches!(*name, "-" | "+" | "!");
                call(
                    name,
                    arguments
                        .iter()
                        .map(|it| it.evaluate(names, is_whole))
                        .collect::<Result<_>>()?,
                )?
            }
            Self::Chain(first, operations) => {
                let mut value = first.evaluate(names, is_whole)?;
                for (operator, operand) in operations {
                    if *operator == "^" && !names.has_caret_power() {
                        return Err(Error::unsupported(
                            "in OpenQASM 3, `^` is an exclusive or, which is not read",
                        )
                        .with_help("a power is written `**`"));
                    }
                    let operand = operand.evaluate(names, is_whole)?;
                    let are_whole = [&value, &operand].iter().all(|it| it.factor.fract() == 0.0);
                    value = value.combined(operator, operand)?;
                    if is_whole && are_whole && *operator == "/" {
                        value.factor = value.factor.trunc();
                    }
                }
                value
            }
        };
        match value.factor.is_finite() {
            true => Ok(value),
            false => Err(Error::input(format!("an expression has the value {}", value.factor))),
        }
    }

    pub fn value(&self, names: &impl Names) -> Result<Value> {
        self.evaluate(names, false)
    }

    pub fn whole(&self, names: &impl Names) -> Result<i64> {
        let number = self.evaluate(names, true)?.number()?;
        match number.fract() == 0.0 && number.abs() < 1e15 {
            true => Ok(number as i64),
            false => Err(Error::input(format!("{number:?} stands where a whole number is needed"))),
        }
    }
}

impl<F: Fn(&str) -> Option<f64>> Names for F {
    fn value(&self, name: &str, index: Option<i64>) -> Result<Value> {
        let full = index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"));
        let found = self(&full).or_else(|| constant(&full)).map(Value::from);
        found.ok_or_else(|| Error::input(format!("{} is no input of the circuit", excerpt(&full))))
    }
}

/// The value of a formula, given that of each input.
pub(crate) fn value_of_formula(text: &str, input: impl Fn(&str) -> Option<f64>) -> Result<f64> {
    let mut lexer = Lexer::new(text);
    let expression = Expression::parse(&mut lexer)?;
    if lexer.next != Token::End {
        return Err(lexer.unexpected("the end of the formula"));
    }
    expression.value(&input)?.number()
}
