//! Running a program's statements, which unrolls its loops and gates.

mod call;

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::classical::{Meaning, Progression, Scope, Wires};
use super::expression::Expression;
use super::parser::Parser;
use super::qubits::{self, Qubits};
use super::syntax::{Kind, Modifier, Operand, Selection, Start, Statement, Type};
use super::value::Value;
use crate::gates::controlled::Operation;
use crate::gates::gate::Gate;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::units::counted;

/// The most elementary gates in a circuit. A pass through a loop that adds none counts as one.
const MAX_GATES: f64 = 5e6;
/// The most statements that are run, including those in the definitions of gates.
const MAX_STATEMENTS: usize = 100_000_000;
/// The most blocks and calls that may be open at once.
const MAX_DEPTH: usize = 128;
const BARRIER_NOTE: &str =
    "no two-qubit gate is moved across a barrier, but the rotations between two blocks are merged";
const WRAP_NOTE: &str =
    "an `angle` or a `uint` is read as a plain number, which neither wraps around nor is rounded";
const DIRECTIVE_NOTE: &str = "pragmas and annotations are skipped";

/// The parts of a [`GateCircuit`](crate::gates::GateCircuit).
#[derive(Default)]
pub(in crate::gates) struct Unrolled {
    pub labels: Vec<String>,
    pub inputs: Vec<String>,
    pub formulas: Vec<String>,
    pub gates: Vec<Gate>,
    pub notes: Vec<String>,
}

struct Machine<'a> {
    file: TextFile<'a>,
    parser: Parser<'a>,
    scope: Scope<'a>,
    qubits: Qubits,
    bits: usize,
    found: Unrolled,
    formula_indices: HashMap<Rc<str>, u32>,
    /// The operations of the gates whose modifiers are yet to be applied, and the number of such gates.
    held: Vec<Operation>,
    open_modifiers: usize,
    /// What counts towards [`MAX_GATES`] and [`MAX_STATEMENTS`].
    size: f64,
    statements: usize,
    /// The line of the statement at the top of the program that is running.
    line: usize,
    notes: BTreeSet<&'static str>,
}

pub(in crate::gates) fn unroll(file: TextFile<'_>) -> Result<Unrolled> {
    let mut machine = Machine {
        file,
        parser: Parser::new(file.text)?,
        scope: Scope::default(),
        qubits: Qubits::default(),
        bits: 0,
        found: Unrolled::default(),
        formula_indices: HashMap::new(),
        held: Vec::new(),
        open_modifiers: 0,
        size: 0.0,
        statements: 0,
        line: 0,
        notes: BTreeSet::new(),
    };
    while let Some(statement) = machine
        .parser
        .next_statement()
        .map_err(|error| file.at(machine.parser.lexer.line, error))?
    {
        machine.scope.is_version_2 = machine.parser.is_version_2;
        machine.run(&statement)?;
    }
    let Machine { qubits, found, mut notes, parser, .. } = machine;
    notes.extend(parser.has_wrapping_type.then_some(WRAP_NOTE));
    if qubits.labels.is_empty() {
        return Err(file.error(0, "the circuit has no qubits"));
    }
    let is_barrier = |gate: &&Gate| matches!(gate, Gate::Barrier(_));
    if found.gates.iter().rev().skip_while(is_barrier).any(|gate| is_barrier(&gate)) {
        notes.insert(BARRIER_NOTE);
    }
    notes.extend(qubits.note_on_the_readout());
    Ok(Unrolled {
        labels: qubits.labels,
        notes: notes.into_iter().map(str::to_owned).collect(),
        ..found
    })
}

/// Whether the number of gates in a block can depend on the variable of a loop around it.
fn can_vary(block: &[Statement<'_>]) -> bool {
    let is_fixed = |it: &Option<Expression<'_>>| matches!(it, None | Some(Expression::Number(_)));
    block.iter().any(|statement| match &statement.kind {
        Kind::For(_, Selection::Range(parts), inner) => {
            !parts.iter().all(is_fixed) || can_vary(inner)
        }
        Kind::For(.., inner) => can_vary(inner),
        Kind::If(..) => true,
        Kind::Call(call) => call.modifiers.iter().any(|it| matches!(it, Modifier::Power(_))),
        Kind::Declare { .. }
        | Kind::Assign(..)
        | Kind::Alias(..)
        | Kind::Measure(..)
        | Kind::Reset(_)
        | Kind::Barrier(_)
        | Kind::Directive => false,
    })
}

impl<'a> Machine<'a> {
    /// Refuses a circuit that would pass the limit with so many more gates.
    fn ensure_room(&self, gates: f64) -> Result<()> {
        if self.size + gates <= MAX_GATES && self.statements <= MAX_STATEMENTS {
            return Ok(());
        }
        Err(Error::limit(format!(
            "the circuit unrolls past the limit of {MAX_GATES} elementary gates"
        )))
    }

    fn count(&mut self, gates: f64) -> Result<()> {
        self.ensure_room(gates).map(|()| self.size += gates)
    }

    fn run(&mut self, statement: &Statement<'a>) -> Result<()> {
        self.statements += 1;
        if self.scope.first_visible == 0 && statement.line > 0 {
            self.line = statement.line;
        }
        self.execute(&statement.kind).map_err(|error| match statement.line {
            0 => error,
            line => self.file.at(line, error),
        })
    }

    /// Runs a block, in which the names from `first_local` on have been declared for it alone.
    fn run_block(&mut self, block: &[Statement<'a>], first_local: usize) -> Result<()> {
        self.scope.depth += 1;
        if self.scope.depth > MAX_DEPTH {
            return Err(Error::limit(format!(
                "loops and gates are nested deeper than the limit of {MAX_DEPTH}"
            )));
        }
        block.iter().try_for_each(|statement| self.run(statement))?;
        self.scope.depth -= 1;
        self.scope.locals.truncate(first_local);
        Ok(())
    }

    fn qubits_of(&mut self, operand: &Operand<'_>) -> Result<Wires> {
        match (operand.name, operand.selection.as_deref()) {
            ("$", Some(Selection::One(number))) => {
                self.qubits.physical(number.whole(&self.scope)?).map(Wires::One)
            }
            _ => self.scope.wires(operand, true),
        }
    }

    fn all_qubits_of(&mut self, operands: &[Operand<'_>]) -> Result<Vec<usize>> {
        let mut all = Vec::new();
        for operand in operands {
            all.extend(self.qubits_of(operand)?.all());
            qubits::check_count(all.len(), "qubits")?;
        }
        self.count(all.len() as f64 / 8.0).map(|()| all)
    }

    fn execute(&mut self, kind: &Kind<'a>) -> Result<()> {
        match kind {
            Kind::Call(call) => self.call(call),
            Kind::Measure(..) | Kind::Reset(_) if self.open_modifiers > 0 => {
                Err(Error::input("a gate with a modifier can neither measure nor reset"))
            }
            Kind::Declare { name, of, size, start } => {
                self.declare(name, *of, size.as_ref(), start)
            }
            Kind::Assign(name, expression) => {
                let Some(&Meaning::Number { is_whole, .. }) = self.scope.find(name) else {
                    return Err(Error::input(format!(
                        "{} is no variable that holds a number",
                        excerpt(name)
                    )));
                };
                let value = Some(self.number(expression, is_whole)?);
                self.scope
                    .find_mut(name)
                    .into_iter()
                    .for_each(|it| *it = Meaning::Number { value: value.clone(), is_whole });
                Ok(())
            }
            Kind::Alias(name, parts) => {
                let wires = match &parts[..] {
                    [only] => self.qubits_of(only)?,
                    _ => Wires::Register(self.all_qubits_of(parts)?.into()),
                };
                self.scope.declare(name, Meaning::Qubits(wires))
            }
            Kind::Measure(qubits, bits) => self.measure(qubits, bits.as_ref()),
            Kind::Reset(operands) => {
                self.all_qubits_of(operands)?.into_iter().try_for_each(|it| self.qubits.reset(it))
            }
            Kind::Barrier(operands) => {
                let mut qubits = self.all_qubits_of(operands)?;
                qubits.extend((0..self.qubits.labels.len()).filter(|_| operands.is_empty()));
                self.count(qubits.len() as f64 / 8.0)?;
                // A modifier acts on its gate as a whole, so a barrier inside that gate has no place.
                self.found
                    .gates
                    .extend((self.open_modifiers == 0).then(|| Gate::Barrier(qubits.into())));
                Ok(())
            }
            Kind::For(name, values, block) => self.for_loop(name, values, block),
            Kind::If(condition, [then, otherwise]) => {
                let holds = condition.value(&self.scope)?.number()? != 0.0;
                self.run_block(if holds { then } else { otherwise }, self.scope.locals.len())
            }
            Kind::Directive => {
                self.notes.insert(DIRECTIVE_NOTE);
                Ok(())
            }
        }
    }

    fn number(&self, expression: &Expression<'_>, is_whole: bool) -> Result<Value> {
        match is_whole {
            true => expression.whole(&self.scope).map(|whole| Value::from(whole as f64)),
            false => expression.value(&self.scope),
        }
    }

    fn declare(
        &mut self,
        name: &'a str,
        of: Type,
        size: Option<&Expression<'_>>,
        start: &Start<'_>,
    ) -> Result<()> {
        let size =
            size.map(|it| it.whole(&self.scope)).transpose()?.map(usize::try_from).transpose();
        let size =
            size.map_err(|_| Error::input(format!("the size of {} is negative", excerpt(name))))?;
        qubits::check_count(
            size.unwrap_or(0),
            if of == Type::Qubit { "qubits" } else { "entries in a register" },
        )?;
        self.count(size.unwrap_or(0) as f64 / 8.0)?;
        let wires = |all: Vec<usize>| {
            if size.is_some() { Wires::Register(all.into()) } else { Wires::One(all[0]) }
        };
        let (is_whole, is_at_top) = (of == Type::Whole, self.scope.depth == 0);
        let mut input =
            |name: String| Value::of_formula(&name).inspect(|_| self.found.inputs.push(name));
        let meaning = match (of, start, size) {
            (Type::Qubit, Start::Unset, _) if is_at_top => {
                Meaning::Qubits(wires(self.qubits.declare(name, size)?))
            }
            (Type::Bit, Start::Unset | Start::Value(_), _) => {
                let first = self.bits;
                self.bits += size.unwrap_or(1);
                Meaning::Bits(wires((first..self.bits).collect()))
            }
            (Type::Whole | Type::Real, Start::Input, None) if is_at_top => {
                Meaning::Number { value: Some(input(name.to_owned())?), is_whole: false }
            }
            (Type::Whole | Type::Real, Start::Input, Some(size)) if is_at_top => Meaning::Array(
                (0..size).map(|index| input(format!("{name}[{index}]"))).collect::<Result<_>>()?,
            ),
            (Type::Whole | Type::Real, Start::Unset, None) => {
                Meaning::Number { value: None, is_whole }
            }
            (Type::Whole | Type::Real, Start::Value(it), None) => {
                Meaning::Number { value: Some(self.number(it, is_whole)?), is_whole }
            }
            (Type::Whole | Type::Real, Start::Array(all), Some(size)) if all.len() == size => {
                Meaning::Array(
                    all.iter().map(|it| self.number(it, is_whole)).collect::<Result<_>>()?,
                )
            }
            _ => {
                return Err(Error::input(format!("{} cannot be declared in this way", excerpt(name))).with_help(
                    "qubits and inputs are declared outside any block, an input is a number, and an array needs \
                     a value for each entry",
                ));
            }
        };
        self.scope.declare(name, meaning)
    }

    fn measure(&mut self, qubits: &Operand<'_>, bits: Option<&Operand<'_>>) -> Result<()> {
        let qubits = self.all_qubits_of(std::slice::from_ref(qubits))?;
        let bits = bits.map(|it| self.scope.wires(it, false)).transpose()?;
        if let Some(count) = bits.as_ref().map(|it| it.all().len()).filter(|&it| it != qubits.len())
        {
            let [qubits, bits] = [counted(qubits.len(), "qubit"), counted(count, "bit")];
            return Err(Error::input(format!("this measures {qubits} into {bits}")));
        }
        for (index, qubit) in qubits.into_iter().enumerate() {
            self.qubits.measure(qubit, bits.as_ref().map(|it| it.all()[index]), self.line);
        }
        Ok(())
    }

    fn for_loop(
        &mut self,
        name: &'a str,
        values: &Selection<'_>,
        block: &[Statement<'a>],
    ) -> Result<()> {
        let (mut listed, mut range): (Rc<[Value]>, _) = (Rc::default(), Progression::new(1, 1, 0)?);
        match values {
            Selection::Range([Some(first), step, Some(last)]) => {
                let step = step.as_ref().map_or(Ok(1), |it| it.whole(&self.scope))?;
                range =
                    Progression::new(first.whole(&self.scope)?, step, last.whole(&self.scope)?)?;
            }
            Selection::Set(all) => {
                listed = all.iter().map(|it| it.value(&self.scope)).collect::<Result<_>>()?
            }
            Selection::One(Expression::Name(array))
                if let Some(Meaning::Array(all)) = self.scope.find(array) =>
            {
                listed = all.clone()
            }
            Selection::One(_) | Selection::Range(_) => {
                return Err(Error::input("a loop needs a range with both ends, a set or an array"));
            }
        }
        let passes = range.count + listed.len();
        self.ensure_room(passes as f64)?;
        let (varies, mut last_size) = (can_vary(block), 0.0);
        for pass in 0..passes {
            let (before, first_local) = (self.size, self.scope.locals.len());
            let value =
                listed.get(pass).cloned().unwrap_or_else(|| Value::from(range.get(pass) as f64));
            self.scope.locals.push((name, Meaning::Number { value: Some(value), is_whole: false }));
            self.run_block(block, first_local)?;
            self.count((before + 1.0 - self.size).max(0.0))?;
            // Where passes differ, as in a triangular loop, the rest are taken to average a quarter of the
            // smaller of the last two.
            let this_size = self.size - before;
            let expected = if varies { this_size.min(last_size) / 4.0 } else { this_size };
            self.ensure_room(expected * (passes - 1 - pass) as f64)?;
            last_size = this_size;
        }
        Ok(())
    }
}
