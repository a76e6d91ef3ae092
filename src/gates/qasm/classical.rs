//! The names of a program while it is unrolled, and what each stands for.

use std::collections::HashMap;
use std::rc::Rc;

use super::syntax::{Operand, Selection};
use super::value::{Names, Value, constant};
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// Qubits or bits by their numbers. One of them is not the same as a register of one, which is broadcast.
#[derive(Debug, Clone)]
pub(super) enum Wires {
    One(usize),
    Register(Rc<[usize]>),
}

impl Wires {
    pub fn all(&self) -> &[usize] {
        match self {
            Self::One(wire) => std::slice::from_ref(wire),
            Self::Register(wires) => wires,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) enum Meaning {
    Qubits(Wires),
    Bits(Wires),
    /// None if it has been declared without a value.
    Number {
        value: Option<Value>,
        is_whole: bool,
    },
    Array(Rc<[Value]>),
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    globals: HashMap<&'a str, Meaning>,
    /// The names of the open blocks and calls. Only those from `first_visible` on can be seen.
    pub locals: Vec<(&'a str, Meaning)>,
    pub first_visible: usize,
    /// The number of open blocks and calls.
    pub depth: usize,
    pub is_version_2: bool,
}

/// Whole numbers from `first` in equal steps.
pub(super) struct Progression {
    pub first: i64,
    pub step: i64,
    pub count: usize,
}

impl Progression {
    pub fn new(first: i64, step: i64, last: i64) -> Result<Self> {
        if step == 0 {
            return Err(Error::input("the step of a range is 0"));
        }
        let count = ((last - first) * step.signum()).div_euclid(step.abs()) + 1;
        Ok(Self { first, step, count: count.max(0) as usize })
    }

    pub fn get(&self, index: usize) -> i64 {
        self.first + self.step * index as i64
    }
}

/// The entry at an index, which counts from the end if it is negative.
fn entry<'a, T>(name: &str, entries: &'a [T], index: i64) -> Result<&'a T> {
    let count = entries.len();
    let position = usize::try_from(if index < 0 { index + count as i64 } else { index }).ok();
    position.and_then(|it| entries.get(it)).ok_or_else(|| {
        Error::input(format!(
            "the index {index} is outside {}, whose size is {count}",
            excerpt(name)
        ))
    })
}

impl<'a> Scope<'a> {
    pub fn find(&self, name: &str) -> Option<&Meaning> {
        let local = self.locals[self.first_visible..].iter().rfind(|it| it.0 == name);
        local.map(|it| &it.1).or_else(|| self.globals.get(name))
    }

    pub fn find_mut(&mut self, name: &str) -> Option<&mut Meaning> {
        let local = self.locals[self.first_visible..].iter_mut().rfind(|it| it.0 == name);
        local.map(|it| &mut it.1).or_else(|| self.globals.get_mut(name))
    }

    pub fn declare(&mut self, name: &'a str, meaning: Meaning) -> Result<()> {
        if constant(name).is_some() && !matches!(name, "tau" | "euler") {
            return Err(Error::input(format!("{} is a constant of the language", excerpt(name))));
        } else if self.depth > 0 {
            self.locals.push((name, meaning));
        } else if self.globals.insert(name, meaning).is_some() {
            return Err(Error::input(format!("{} is declared twice", excerpt(name))));
        }
        Ok(())
    }

    /// The qubits that an operand names, or else its bits.
    pub fn wires(&self, operand: &Operand<'_>, are_qubits: bool) -> Result<Wires> {
        let name = operand.name;
        let whole = match (self.find(name), are_qubits) {
            (Some(Meaning::Qubits(wires)), true) | (Some(Meaning::Bits(wires)), false) => wires,
            (found, _) => {
                let kind = if are_qubits { "qubit" } else { "bit" };
                let fault = if found.is_some() {
                    format!("is no {kind}")
                } else {
                    "is not declared".into()
                };
                return Err(Error::input(format!("{} {fault}", excerpt(name))));
            }
        };
        let at = |index: Result<i64>| entry(name, whole.all(), index?).copied();
        Ok(match operand.selection.as_deref() {
            None => whole.clone(),
            Some(Selection::One(index)) => Wires::One(at(index.whole(self))?),
            Some(Selection::Set(indices)) => {
                Wires::Register(indices.iter().map(|it| at(it.whole(self))).collect::<Result<_>>()?)
            }
            Some(Selection::Range(parts)) => {
                let size = whole.all().len() as i64;
                let [first, step, last] =
                    parts.each_ref().map(|it| it.as_ref().map(|it| it.whole(self)).transpose());
                let (step, from_start) =
                    (step?.unwrap_or(1), |it: i64| if it < 0 { it + size } else { it });
                let ends = if step > 0 { [0, size - 1] } else { [size - 1, 0] };
                let range = Progression::new(
                    first?.map_or(ends[0], from_start),
                    step,
                    last?.map_or(ends[1], from_start),
                )?;
                Wires::Register(
                    (0..range.count).map(|it| at(Ok(range.get(it)))).collect::<Result<_>>()?,
                )
            }
        })
    }
}

impl Names for Scope<'_> {
    fn value(&self, name: &str, index: Option<i64>) -> Result<Value> {
        let fault = match (self.find(name), index) {
            (Some(Meaning::Number { value: Some(value), .. }), None) => return Ok(value.clone()),
            (Some(Meaning::Array(values)), Some(index)) => {
                return entry(name, values, index).cloned();
            }
            (Some(Meaning::Bits(_)), _) => {
                return Err(Error::unsupported(format!(
                    "this depends on the bits {}, which is classical control; a schedule is one fixed \
                     sequence of pulses",
                    excerpt(name)
                )));
            }
            (None, _) => match constant(name).filter(|_| index.is_none()) {
                Some(value) => return Ok(value.into()),
                None => "is not declared",
            },
            (Some(Meaning::Number { value: None, .. }), _) => "has no value yet",
            (Some(Meaning::Number { .. }), Some(_)) => "is no array",
            (Some(Meaning::Qubits(_) | Meaning::Array(_)), _) => "is no number",
        };
        Err(Error::input(format!("{} {fault}", excerpt(name))))
    }

    fn has_caret_power(&self) -> bool {
        self.is_version_2
    }
}
