//! Applying a gate: its broadcast over registers, its modifiers and its definition.

use std::rc::Rc;

use super::{MAX_DEPTH, Machine};
use crate::gates::controlled::{self, Action, Operation};
use crate::gates::gate::{Angle, direction};
use crate::gates::modifiers;
use crate::gates::qasm::classical::{Meaning, Wires};
use crate::gates::qasm::expression::Expression;
use crate::gates::qasm::lexer::Lexer;
use crate::gates::qasm::syntax::{Body, Call, Definition, Modifier, Primitive};
use crate::gates::qasm::value::Value;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::lists::first_repeat;
use crate::support::units::counted;

/// A larger angle has lost the digits that say where in a turn it ends.
const MAX_ANGLE_RAD: f64 = 1e6;
const PHASE_NOTE: &str = "under `ctrl` and `pow`, the gates U, u2 and u3 have the phase that Qiskit gives them, \
     with a real first entry";

impl<'a> Machine<'a> {
    /// Applies a gate to its operands, or to each position of those that are registers.
    pub(super) fn call(&mut self, call: &Call<'a>) -> Result<()> {
        let definition = self.parser.definitions[call.gate].clone();
        let arguments: Vec<Value> =
            call.arguments.iter().map(|it| it.value(&self.scope)).collect::<Result<_>>()?;
        let mut operands: Vec<Wires> =
            call.operands.iter().map(|it| self.qubits_of(it)).collect::<Result<_>>()?;
        let is_register =
            |it: &&Wires| matches!(it, Wires::Register(_)) && definition.signature.is_none();
        let mut sizes = operands.iter().filter(is_register).map(|it| it.all().len());
        let Some(size) = sizes.next() else {
            return self.modified(&call.modifiers, (call.gate, &definition), &arguments, &operands);
        };
        if let Some(other) = sizes.find(|&other| other != size) {
            return Err(Error::input(format!(
                "the registers of this gate have the sizes {size} and {other}"
            )));
        }
        self.ensure_room(size as f64 * definition.size)?;
        let registers = operands.clone();
        for position in 0..size {
            for (operand, whole) in
                operands.iter_mut().zip(&registers).filter(|it| is_register(&it.1))
            {
                *operand = Wires::One(whole.all()[position]);
            }
            self.modified(&call.modifiers, (call.gate, &definition), &arguments, &operands)?;
        }
        Ok(())
    }

    /// Applies a gate under these modifiers, of which the first is the outermost.
    fn modified(
        &mut self,
        modifiers: &[Modifier<'_>],
        gate: (usize, &Definition<'a>),
        arguments: &[Value],
        operands: &[Wires],
    ) -> Result<()> {
        self.check_operands(operands)?;
        let Some((modifier, inner)) = modifiers.split_first() else {
            return self.apply(gate.1, arguments, operands);
        };
        let controls = match modifier {
            Modifier::Control(count, _) => {
                count.as_ref().map_or(Ok(1), |it| it.whole(&self.scope))?
            }
            Modifier::Inverse | Modifier::Power(_) => 0,
        };
        let split =
            usize::try_from(controls).ok().and_then(|count| operands.split_at_checked(count));
        let too_few =
            || Error::input(format!("{} qubits cannot hold {controls} controls", operands.len()));
        let (controls, targets) = split.filter(|_| inner.len() < MAX_DEPTH).ok_or_else(too_few)?;
        let has_a_phase = gate.0 < self.parser.standard && matches!(gate.1.name, "U" | "u2" | "u3");
        if has_a_phase && self.scope.first_visible == 0 && !matches!(modifier, Modifier::Inverse) {
            self.notes.insert(PHASE_NOTE);
        }
        let (first, before) = (self.held.len(), self.size);
        self.open_modifiers += 1;
        self.modified(inner, gate, arguments, targets)?;
        self.open_modifiers -= 1;
        let (plain, spent) = (self.held.split_off(first), self.size - before);
        let operations = match modifier {
            Modifier::Inverse => modifiers::inverse(&plain),
            Modifier::Power(exponent) => {
                self.power(plain, exponent.value(&self.scope)?.number()?)?
            }
            Modifier::Control(_, acts_in_one) => {
                let controls = controls.iter().flat_map(Wires::all).map(|&it| (it, *acts_in_one));
                modifiers::controlled(plain, &Vec::from_iter(controls))
            }
        };
        self.count((operations.iter().map(Operation::size).sum::<f64>() - spent).max(0.0))?;
        self.emit(&operations);
        Ok(())
    }

    fn check_operands(&mut self, operands: &[Wires]) -> Result<()> {
        let qubits = || operands.iter().flat_map(Wires::all).copied();
        let repeated = match operands {
            [Wires::One(_)] => None,
            [Wires::One(first), Wires::One(second)] => (first == second).then_some(*first),
            _ => first_repeat(qubits()),
        };
        if let Some(qubit) = repeated {
            return Err(Error::input(format!(
                "this gate has {} twice",
                excerpt(&self.qubits.labels[qubit])
            )));
        }
        let (line, file) = (self.line, self.file);
        qubits()
            .try_for_each(|it| self.qubits.act_on(it, line))
            .map_err(|(line, error)| file.at(line, error))
    }

    fn power(&self, operations: Vec<Operation>, exponent: f64) -> Result<Vec<Operation>> {
        if let Some(found) = modifiers::power(&operations, exponent) {
            return Ok(found);
        } else if exponent.fract() != 0.0 {
            return Err(Error::unsupported(format!("this gate cannot be raised to the power {exponent}")).with_help(
                "a fractional power needs a gate on one qubit with any controls, or swap, rxx, ryy or rzz",
            ));
        }
        let once = if exponent < 0.0 { modifiers::inverse(&operations) } else { operations };
        self.ensure_room(once.len() as f64 * exponent.abs())?;
        Ok(once.iter().cycle().take(once.len() * exponent.abs() as usize).cloned().collect())
    }

    fn apply(
        &mut self,
        definition: &Definition<'a>,
        arguments: &[Value],
        operands: &[Wires],
    ) -> Result<()> {
        let Definition { name, parameters, qubits, body, size, .. } = definition;
        for (what, wanted, given) in
            [("parameter", parameters, arguments.len()), ("qubit", qubits, operands.len())]
        {
            if wanted.len() != given {
                let wanted = counted(wanted.len(), what);
                return Err(Error::input(format!(
                    "the gate {} takes {wanted}, but has {given}",
                    excerpt(name)
                )));
            }
        }
        self.ensure_room(*size)?;
        let statements = match body {
            Body::Statements(statements) => statements,
            Body::Primitive(primitive) => return self.primitive(*primitive, arguments, operands),
            Body::Opaque => {
                return Err(Error::unsupported(format!(
                    "the gate {} is opaque, so nothing says what it does",
                    excerpt(name)
                )));
            }
        };
        self.count(f64::from(statements.is_empty()))?;
        let (first_local, locals) = (self.scope.locals.len(), &mut self.scope.locals);
        let number =
            |value: &Value| Meaning::Number { value: Some(value.clone()), is_whole: false };
        // An entry without a name keeps `first_visible` above 0 within any gate.
        locals.push(("", Meaning::Array(Rc::default())));
        locals.extend(parameters.iter().copied().zip(arguments.iter().map(number)));
        locals.extend(qubits.iter().copied().zip(operands.iter().cloned().map(Meaning::Qubits)));
        let outer = std::mem::replace(&mut self.scope.first_visible, first_local + 1);
        self.run_block(statements, first_local)?;
        self.scope.first_visible = outer;
        Ok(())
    }

    fn angle(&mut self, Value { factor, formula }: &Value) -> Result<Angle> {
        if factor.abs() > MAX_ANGLE_RAD {
            return Err(Error::limit(format!(
                "the angle {factor:e} is past the limit of {MAX_ANGLE_RAD:e} radians"
            )));
        }
        let Some(text) = formula.as_ref().filter(|_| *factor != 0.0) else {
            return Ok(Angle::fixed(*factor));
        };
        let next = self.found.formulas.len() as u32;
        let index = *self.formula_indices.entry(text.clone()).or_insert(next);
        if index == next {
            // A schedule stores the formula as text, so the reader's limits must allow it.
            Expression::parse(&mut Lexer::new(text))?;
            self.count(text.len() as f64 / 8.0)?;
            self.found.formulas.push(text.to_string());
        }
        Ok(Angle { factor: *factor, formula: Some(index) })
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &[Value],
        operands: &[Wires],
    ) -> Result<()> {
        self.count(1.0)?;
        let qubit = |index: usize| operands[index].all()[0];
        let action = match primitive {
            Primitive::Phase if self.open_modifiers == 0 => return Ok(()),
            Primitive::Phase => Action::Phase(self.angle(&arguments[0])?),
            Primitive::Turn(axis) => {
                Action::Turn(qubit(0), direction(axis), self.angle(&arguments[0])?)
            }
            Primitive::Pair(axis) => {
                Action::Pair([0, 1].map(qubit), axis, self.angle(&arguments[0])?)
            }
            Primitive::Swap => Action::Swap([0, 1].map(qubit)),
        };
        self.emit(&[Operation { controls: Vec::new(), action }]);
        Ok(())
    }

    fn emit(&mut self, operations: &[Operation]) {
        match self.open_modifiers {
            0 => controlled::append(operations, &mut self.found.gates),
            _ => self.held.extend_from_slice(operations),
        }
    }
}
