//! The statements of an OpenQASM program.

use super::expression::Expression;
use crate::device::Axis;

/// A list of whole numbers: the indices into a register, or the values of a loop.
#[derive(Debug)]
pub(super) enum Selection<'a> {
    One(Expression<'a>),
    /// The first value, the step and the last value, which is included.
    Range([Option<Expression<'a>>; 3]),
    Set(Vec<Expression<'a>>),
}

/// Qubits or bits, by their name and perhaps an index. The name of a physical qubit is `$`.
#[derive(Debug)]
pub(super) struct Operand<'a> {
    pub name: &'a str,
    pub selection: Option<Box<Selection<'a>>>,
}

#[derive(Debug)]
pub(super) enum Modifier<'a> {
    /// So many controls, or one, and whether they act in |1⟩.
    Control(Option<Expression<'a>>, bool),
    Inverse,
    Power(Expression<'a>),
}

#[derive(Debug)]
pub(super) struct Call<'a> {
    pub modifiers: Vec<Modifier<'a>>,
    /// The index of the definition that the gate's name had when the call was read.
    pub gate: usize,
    pub arguments: Vec<Expression<'a>>,
    pub operands: Vec<Operand<'a>>,
}

/// The gates from which all others are made.
#[derive(Debug, Clone, Copy)]
pub(super) enum Primitive {
    Phase,
    Turn(Axis),
    Pair(Axis),
    Swap,
}

#[derive(Debug)]
pub(super) enum Body<'a> {
    Primitive(Primitive),
    Statements(Vec<Statement<'a>>),
    Opaque,
}

/// A gate, or a subroutine that returns nothing.
#[derive(Debug)]
pub(super) struct Definition<'a> {
    pub name: &'a str,
    pub parameters: Vec<&'a str>,
    pub qubits: Vec<&'a str>,
    pub body: Body<'a>,
    /// The least number of primitives that it unrolls into.
    pub size: f64,
    /// How many definitions deep its calls go.
    pub depth: usize,
    /// For a subroutine: whether each argument is qubits. A register is passed to it whole.
    pub signature: Option<Vec<bool>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Type {
    Qubit,
    Bit,
    Whole,
    Real,
}

#[derive(Debug)]
pub(super) enum Start<'a> {
    Unset,
    Input,
    Value(Expression<'a>),
    Array(Vec<Expression<'a>>),
}

#[derive(Debug)]
pub(super) enum Kind<'a> {
    Call(Call<'a>),
    /// A register or an array has a size.
    Declare {
        name: &'a str,
        of: Type,
        size: Option<Expression<'a>>,
        start: Start<'a>,
    },
    Assign(&'a str, Expression<'a>),
    Alias(&'a str, Vec<Operand<'a>>),
    Measure(Operand<'a>, Option<Operand<'a>>),
    Reset(Vec<Operand<'a>>),
    Barrier(Vec<Operand<'a>>),
    For(&'a str, Selection<'a>, Vec<Statement<'a>>),
    If(Expression<'a>, [Vec<Statement<'a>>; 2]),
    /// A pragma or an annotation, which is meant for another tool.
    Directive,
}

#[derive(Debug)]
pub(super) struct Statement<'a> {
    /// It is 0 in the standard library.
    pub line: usize,
    pub kind: Kind<'a>,
}
