//! The reader of OpenQASM 2 and 3.

mod classical;
mod expression;
mod lexer;
mod parser;
mod phrases;
mod qubits;
mod syntax;
mod unroll;
mod value;

pub(super) use unroll::{Unrolled, unroll};
pub(crate) use value::value_of_formula;

/// Whether the text begins as an OpenQASM program does, after any comments.
pub(crate) fn recognises(text: &str) -> bool {
    use lexer::Token::{Name, Number, Symbol, Text};
    let mut lexer = lexer::Lexer::new(text);
    matches!(
        [(); 3].map(|()| lexer.advance()),
        [Name("OPENQASM"), Number(_), _]
            | [Name("include"), Text(_), Symbol(";")]
            | [Name("qubit"), Symbol("["), _]
            | [Name("qreg"), Name(_), Symbol("[")]
    )
}
