//! The grammar of statements. It keeps the definitions of gates, and hands over everything else.

use std::collections::HashMap;
use std::rc::Rc;

use super::expression::Expression;
use super::lexer::{Lexer, Token};
use super::phrases::{indexed, operand, refusal, selection, size, sized_type, type_of};
use super::syntax::{
    Body, Call, Definition, Kind, Modifier, Operand, Primitive, Selection, Start, Statement, Type,
};
use crate::device::Axis;
use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, suggest_among};
use crate::support::lists::first_repeat;

const LIBRARY: &str = include_str!("library.inc");
/// The files whose gates the library holds.
const INCLUDES: [&str; 4] = ["stdgates.inc", "qelib1.inc", "hqslib1.inc", "hqslib1_dev.inc"];
const PRIMITIVES: [(&str, Primitive, usize, usize); 8] = [
    ("gphase", Primitive::Phase, 1, 0),
    ("rx", Primitive::Turn(Axis::X), 1, 1),
    ("ry", Primitive::Turn(Axis::Y), 1, 1),
    ("rz", Primitive::Turn(Axis::Z), 1, 1),
    ("rxx", Primitive::Pair(Axis::X), 1, 2),
    ("ryy", Primitive::Pair(Axis::Y), 1, 2),
    ("rzz", Primitive::Pair(Axis::Z), 1, 2),
    ("swap", Primitive::Swap, 0, 2),
];
/// The most definitions that may call each other in a row.
const MAX_CALL_DEPTH: usize = 64;

pub(super) struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub definitions: Vec<Rc<Definition<'a>>>,
    by_name: HashMap<&'a str, usize>,
    /// The number of definitions in the library. A program may replace each of them once.
    pub standard: usize,
    pub is_version_2: bool,
    /// Whether a variable has a type whose values wrap around in OpenQASM.
    pub has_wrapping_type: bool,
    /// The depth of the deepest gate that has been called since the present definition began.
    deepest: usize,
    /// Whether a declaration has been read that a measurement must follow.
    pending: Option<Statement<'a>>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        let mut parser = Self {
            lexer: Lexer::new(LIBRARY),
            definitions: Vec::new(),
            by_name: HashMap::new(),
            standard: 0,
            is_version_2: false,
            has_wrapping_type: false,
            deepest: 0,
            pending: None,
        };
        for (name, primitive, parameters, qubits) in PRIMITIVES {
            let (parameters, qubits) = (vec![""; parameters], vec![""; qubits]);
            let body = Body::Primitive(primitive);
            parser.define(Definition {
                name,
                parameters,
                qubits,
                body,
                size: 1.0,
                depth: 0,
                signature: None,
            })?;
        }
        parser.next_statement()?;
        Ok(Self { lexer: Lexer::new(text), standard: parser.definitions.len(), ..parser })
    }

    /// The next statement at the top of the program, after any definitions.
    pub fn next_statement(&mut self) -> Result<Option<Statement<'a>>> {
        while self.pending.is_none() {
            match self.lexer.next {
                Token::End => return Ok(None),
                Token::Name("OPENQASM") => self.version()?,
                Token::Name("include") => self.include()?,
                Token::Name(word @ ("gate" | "opaque" | "def")) => self.definition(word)?,
                Token::Symbol(";") => drop(self.lexer.advance()),
                Token::Name(_)
                | Token::Number(_)
                | Token::Text(_)
                | Token::Symbol(_)
                | Token::Other(_) => break,
            }
        }
        self.statement().map(Some)
    }

    fn version(&mut self) -> Result<()> {
        self.lexer.advance();
        let Token::Number(version @ 2.0..4.0) = self.lexer.next else {
            return Err(self.lexer.unexpected("the version 2 or 3"));
        };
        self.is_version_2 = version < 3.0;
        self.lexer.advance();
        self.lexer.expect(";")
    }

    fn include(&mut self) -> Result<()> {
        self.lexer.advance();
        let Token::Text(file) = self.lexer.next else {
            return Err(self.lexer.unexpected("a file's name in quotes"));
        };
        if !INCLUDES.contains(&file) {
            return Err(Error::unsupported(format!(
                "the file {} cannot be included",
                excerpt(file)
            ))
            .with_help(format!(
                "copy its gates into the program; {} are built in",
                INCLUDES.join(", ")
            )));
        }
        self.lexer.advance();
        self.lexer.expect(";")
    }

    fn define(&mut self, definition: Definition<'a>) -> Result<()> {
        let (name, known) = (definition.name, self.by_name.get(definition.name));
        if known.is_some_and(|&index| index >= self.standard) {
            return Err(Error::input(format!("the gate {} is defined twice", excerpt(name))));
        } else if known.is_none() || !matches!(definition.body, Body::Opaque) {
            self.by_name.insert(name, self.definitions.len());
            self.definitions.push(Rc::new(definition));
        }
        Ok(())
    }

    fn definition(&mut self, word: &str) -> Result<()> {
        let lexer = &mut self.lexer;
        lexer.advance();
        let (name, mut signature) = (lexer.name()?, None);
        let (parameters, qubits) = if word == "def" {
            lexer.expect("(")?;
            let all = lexer.list(")", |lexer| {
                let word = lexer.name()?;
                Ok((sized_type(lexer, word)?.0 == Type::Qubit, lexer.name()?))
            })?;
            if !lexer.accept("{") {
                return Err(Error::unsupported(
                    "a subroutine that returns a value is not supported",
                ));
            }
            signature = Some(all.iter().map(|it| it.0).collect());
            let named = |are_qubits: bool| {
                all.iter().filter(|it| it.0 == are_qubits).map(|it| it.1).collect()
            };
            (named(false), named(true))
        } else {
            let parameters = lexer.accept("(").then(|| lexer.list(")", Lexer::name)).transpose()?;
            (
                parameters.unwrap_or_default(),
                lexer.list(if word == "gate" { "{" } else { ";" }, Lexer::name)?,
            )
        };
        if let Some(twice) = first_repeat(parameters.iter().chain(&qubits)) {
            return Err(Error::input(format!("the definition names {} twice", excerpt(twice))));
        }
        self.deepest = 0;
        let statements = (word != "opaque").then(|| self.rest_of_block()).transpose()?;
        if self.deepest >= MAX_CALL_DEPTH {
            return Err(Error::limit(format!(
                "gates call each other deeper than the limit of {MAX_CALL_DEPTH}"
            )));
        }
        let size_of = |statement: &Statement<'_>| {
            if let Kind::Call(call) = &statement.kind {
                self.definitions[call.gate].size
            } else {
                0.0
            }
        };
        let size = statements.iter().flatten().map(size_of).sum::<f64>().max(1.0);
        let (body, depth) = (statements.map_or(Body::Opaque, Body::Statements), self.deepest + 1);
        self.define(Definition { name, parameters, qubits, body, size, depth, signature })
    }

    /// The statements up to the closing brace.
    fn rest_of_block(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut statements = Vec::new();
        while self.pending.is_some() || !self.lexer.accept("}") {
            if !self.lexer.accept(";") {
                statements.push(self.statement()?);
            }
        }
        Ok(statements)
    }

    /// The body of a loop or a branch, which needs no braces around a single statement.
    fn block(&mut self) -> Result<Vec<Statement<'a>>> {
        self.lexer.descend()?;
        let statements =
            if self.lexer.accept("{") { self.rest_of_block()? } else { vec![self.statement()?] };
        self.lexer.ascend();
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement<'a>> {
        if let Some(pending) = self.pending.take() {
            return Ok(pending);
        }
        let line = if self.standard == 0 { 0 } else { self.lexer.line };
        if matches!(self.lexer.next, Token::Symbol("@") | Token::Other("#") | Token::Name("pragma"))
        {
            self.lexer.skip_line();
            return Ok(Statement { line, kind: Kind::Directive });
        }
        let lexer = &mut self.lexer;
        let word = lexer.name().map_err(|_| lexer.unexpected("a statement"))?;
        let kind = match word {
            "qreg" | "creg" => {
                let (name, of) =
                    (lexer.name()?, if word == "qreg" { Type::Qubit } else { Type::Bit });
                let size = size(lexer)?;
                lexer.expect(";").map(|()| Kind::Declare { name, of, size, start: Start::Unset })?
            }
            "barrier" => Kind::Barrier(lexer.list(";", operand)?),
            "reset" => Kind::Reset(lexer.list(";", operand)?),
            "measure" => {
                let qubits = operand(lexer)?;
                let bits = lexer.accept("->").then(|| operand(lexer)).transpose()?;
                lexer.expect(";").map(|()| Kind::Measure(qubits, bits))?
            }
            _ if self.by_name.contains_key(word) && !lexer.is_at("=") && !lexer.is_at("[") => {
                self.call_or_assignment(word)?
            }
            "const" | "input" | "output" => {
                let type_word = lexer.name()?;
                self.declaration(type_word, word == "input", line)?
            }
            _ if word == "array" || type_of(word).is_some() => {
                self.declaration(word, false, line)?
            }
            "let" => self.alias()?,
            "for" => self.for_loop()?,
            "if" => {
                lexer.expect("(")?;
                let (condition, then) = (Expression::up_to(lexer, ")")?, self.block()?);
                let otherwise = self.lexer.accept_word("else").then(|| self.block()).transpose()?;
                Kind::If(condition, [then, otherwise.unwrap_or_default()])
            }
            "gate" | "def" | "opaque" | "include" => {
                return Err(Error::input(format!("`{word}` cannot stand inside a block")));
            }
            _ => match refusal(word) {
                Some(error) => return Err(self.on_last_line(error)),
                None => self.call_or_assignment(word)?,
            },
        };
        Ok(Statement { line, kind })
    }

    /// Makes an error point at the token that was just read.
    fn on_last_line(&mut self, error: Error) -> Error {
        self.lexer.line = self.lexer.last_line;
        error
    }

    fn declaration(&mut self, type_word: &str, is_input: bool, line: usize) -> Result<Kind<'a>> {
        let lexer = &mut self.lexer;
        self.has_wrapping_type |= type_word == "angle" || (type_word == "uint" && lexer.is_at("["));
        let ((of, size), name) = (sized_type(lexer, type_word)?, lexer.name()?);
        let start = if is_input {
            Start::Input
        } else if !lexer.accept("=") {
            Start::Unset
        } else if lexer.accept_word("measure") {
            let kind = Kind::Measure(operand(lexer)?, Some(Operand { name, selection: None }));
            self.pending = Some(Statement { line, kind });
            Start::Unset
        } else if of == Type::Bit && matches!(lexer.next, Token::Text(_)) {
            lexer.advance();
            Start::Unset
        } else if lexer.accept("{") {
            Start::Array(lexer.list("}", Expression::parse)?)
        } else {
            Start::Value(Expression::parse(lexer)?)
        };
        lexer.expect(";").map(|()| Kind::Declare { name, of, size, start })
    }

    fn alias(&mut self) -> Result<Kind<'a>> {
        let (name, lexer) = (self.lexer.name()?, &mut self.lexer);
        lexer.expect("=")?;
        let mut parts = vec![operand(lexer)?];
        while lexer.accept("++") {
            parts.push(operand(lexer)?);
        }
        lexer.expect(";").map(|()| Kind::Alias(name, parts))
    }

    fn for_loop(&mut self) -> Result<Kind<'a>> {
        let lexer = &mut self.lexer;
        let mut name = lexer.name()?;
        if !lexer.accept_word("in") {
            sized_type(lexer, name)?;
            name = lexer.name()?;
            if !lexer.accept_word("in") {
                return Err(lexer.unexpected("`in`"));
            }
        }
        let values = match lexer.accept("[") {
            true => selection(lexer).and_then(|range| lexer.expect("]").map(|()| range))?,
            false if lexer.is_at("{") => selection(lexer)?,
            false => Selection::One(Expression::Name(lexer.name()?)),
        };
        Ok(Kind::For(name, values, self.block()?))
    }

    fn call_or_assignment(&mut self, name: &'a str) -> Result<Kind<'a>> {
        let lexer = &mut self.lexer;
        if let Some(sign) = ["+=", "-=", "*=", "/="].into_iter().find(|sign| lexer.accept(sign)) {
            let change = vec![(&sign[..1], Expression::up_to(lexer, ";")?)];
            return Ok(Kind::Assign(
                name,
                Expression::Chain(Box::new(Expression::Name(name)), change),
            ));
        } else if !lexer.is_at("=") && !lexer.is_at("[") {
            return self.call(name).map(Kind::Call);
        }
        let bits = indexed(lexer, name)?;
        lexer.expect("=")?;
        if lexer.accept_word("measure") {
            let qubits = operand(lexer)?;
            return lexer.expect(";").map(|()| Kind::Measure(qubits, Some(bits)));
        } else if bits.selection.is_some() {
            return Err(Error::unsupported(
                "only a measurement can be assigned to part of a variable",
            ));
        }
        Ok(Kind::Assign(name, Expression::up_to(lexer, ";")?))
    }

    fn call(&mut self, mut name: &'a str) -> Result<Call<'a>> {
        let (lexer, mut modifiers) = (&mut self.lexer, Vec::new());
        while matches!(name, "ctrl" | "negctrl" | "inv" | "pow") && !self.is_version_2 {
            let argument = lexer.accept("(").then(|| Expression::up_to(lexer, ")")).transpose()?;
            modifiers.push(match (name, argument) {
                ("inv", None) => Modifier::Inverse,
                ("pow", Some(exponent)) => Modifier::Power(exponent),
                ("ctrl" | "negctrl", count) => Modifier::Control(count, name == "ctrl"),
                _ => {
                    return Err(Error::input(
                        "`pow` takes an exponent in brackets, and `inv` takes none",
                    ));
                }
            });
            lexer.expect("@")?;
            name = lexer.name()?;
        }
        let Some(&gate) = self.by_name.get(name) else {
            let known = self.definitions.iter().map(|definition| definition.name);
            let error = Error::input(format!("there is no gate {}", excerpt(name)));
            return Err(self.on_last_line(error.with_help(suggest_among(name, known))));
        };
        let definition = &self.definitions[gate];
        self.deepest = self.deepest.max(definition.depth);
        let mut call = Call { modifiers, gate, arguments: Vec::new(), operands: Vec::new() };
        if let Some(signature) = &definition.signature {
            lexer.expect("(")?;
            let mut are_qubits = signature.iter();
            lexer.list(")", |lexer| match are_qubits.next() {
                Some(true) => operand(lexer).map(|it| call.operands.push(it)),
                Some(false) | None => Expression::parse(lexer).map(|it| call.arguments.push(it)),
            })?;
            return lexer.expect(";").map(|()| call);
        } else if lexer.accept("(") {
            call.arguments = lexer.list(")", Expression::parse)?;
        }
        call.operands = lexer.list(";", operand)?;
        Ok(call)
    }
}
