//! One term of a sum of Pauli operators.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::support::io::excerpt;

const LETTERS: [char; 3] = ['X', 'Y', 'Z'];

/// A product of Pauli operators with its coefficient. In a file it is a list such as `["X0 Y3", 0.5]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "(String, f64)", into = "(String, f64)")]
pub(crate) struct PauliTerm {
    /// Each qubit in rising order, with its letter: 0 for X, 1 for Y and 2 for Z.
    pub factors: Vec<(usize, usize)>,
    pub coefficient: f64,
}

impl PauliTerm {
    /// Its factors as text, such as `X0 Y3`.
    pub fn name(&self) -> String {
        let names =
            self.factors.iter().map(|&(qubit, letter)| format!("{}{qubit}", LETTERS[letter]));
        names.collect::<Vec<_>>().join(" ")
    }

    pub fn commutes_with(&self, other: &Self) -> bool {
        let differs = |&&(qubit, letter): &&(usize, usize)| {
            let found = other.factors.binary_search_by_key(&qubit, |factor| factor.0);
            found.is_ok_and(|index| other.factors[index].1 != letter)
        };
        self.factors.iter().filter(differs).count() % 2 == 0
    }

    /// The same term with qubit k on the ion `ion_of_qubit[k]`.
    pub fn on_ions(&self, ion_of_qubit: &[usize]) -> Self {
        let mut factors = Vec::from_iter(
            self.factors.iter().map(|&(qubit, letter)| (ion_of_qubit[qubit], letter)),
        );
        factors.sort_unstable();
        Self { factors, ..*self }
    }
}

impl TryFrom<(String, f64)> for PauliTerm {
    type Error = String;

    fn try_from((name, coefficient): (String, f64)) -> Result<Self, String> {
        let factor = |word: &str| {
            let letter = LETTERS.iter().position(|&letter| word.starts_with(letter))?;
            Some((word[1..].parse().ok()?, letter))
        };
        let factors: Option<Vec<(usize, usize)>> = name.split(' ').map(factor).collect();
        let factors = factors.filter(|all| all.is_sorted_by(|a, b| a.0 < b.0));
        let fault = || {
            format!(
                "{} is no Pauli term such as \"X0 Y3\", with its ions in rising order",
                excerpt(&name)
            )
        };
        Ok(Self { factors: factors.ok_or_else(fault)?, coefficient })
    }
}

impl From<PauliTerm> for (String, f64) {
    fn from(term: PauliTerm) -> Self {
        (term.name(), term.coefficient)
    }
}
