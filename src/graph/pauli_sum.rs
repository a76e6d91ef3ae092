//! A sum of any Pauli terms: a Hamiltonian, or an observable.

use std::collections::HashMap;
use std::path::Path;

use super::limits::check_weight;
use super::model::{Graph, ProblemKind};
use super::pauli_term::PauliTerm;
use super::read::pauli;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, TextFile};

/// A sum of products of X, Y and Z with real coefficients.
///
/// [`compile_hamiltonian`](crate::compile_hamiltonian()) evolves the ions under it, and
/// [`simulate`](crate::sim::simulate) gives its mean.
#[derive(Debug, Clone, PartialEq)]
pub struct PauliSum {
    pub(crate) qubits: usize,
    /// Each product once, in the order of its first mention. None has the coefficient 0.
    pub(crate) terms: Vec<PauliTerm>,
    pub(crate) constant: f64,
    pub(crate) notes: Vec<String>,
}

impl PauliSum {
    /// Reads Pauli strings with their coefficients as Qiskit lists them, or factors such as `0.5 [X0 Y3]`
    /// as OpenFermion and PennyLane print them. Terms with the same product add.
    ///
    /// # Errors
    /// If the file cannot be read, or is no such sum. The error names the line.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::load(path.as_ref())?)
    }

    /// Reads a sum from text, as [`PauliSum::load`] does from a file.
    ///
    /// # Errors
    /// As [`PauliSum::load`].
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(&Source::from_text("<sum>", text))
    }

    pub(crate) fn read(source: &Source) -> Result<Self> {
        let file = TextFile { name: &source.name, text: &source.text };
        let read = pauli::read_sum(file).map_err(|error| file.at(0, error))?;
        let notes = source.notes.iter().map(String::as_str).chain(read.note()).map(str::to_owned);
        let mut sum =
            Self { qubits: read.qubits, terms: Vec::new(), constant: 0.0, notes: notes.collect() };
        let mut places = HashMap::new();
        for (pauli::Product { factors, line }, coefficient) in
            read.products.into_iter().zip(read.coefficients)
        {
            check_weight(coefficient).map_err(|error| file.at(line, error))?;
            if factors.is_empty() {
                sum.constant += coefficient;
                continue;
            }
            let place = *places.entry(factors.clone()).or_insert(sum.terms.len());
            sum.terms.extend(
                (place == sum.terms.len()).then_some(PauliTerm { factors, coefficient: 0.0 }),
            );
            sum.terms[place].coefficient += coefficient;
        }
        sum.terms.retain(|term| term.coefficient != 0.0);
        match sum.qubits {
            0 => Err(file.at(0, Error::input("there is no Pauli term on any qubit"))),
            _ => Ok(sum),
        }
    }

    /// The number of qubits: one more than the highest that it names.
    pub fn qubits(&self) -> usize {
        self.qubits
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether it is an Ising problem: a sum of Z and ZZ terms, with at least one coupling.
    pub(crate) fn is_a_graph(&self) -> bool {
        let is_of_z =
            |term: &PauliTerm| term.factors.len() <= 2 && term.factors.iter().all(|it| it.1 == 2);
        self.terms.iter().all(is_of_z) && self.terms.iter().any(|term| term.factors.len() == 2)
    }

    /// The graph and the field B, if the sum is `Σ c ZZ + Σ h Z + B·ΣX` with at least one coupling.
    pub(crate) fn as_ising(&self) -> Option<(Graph, f64)> {
        let (mut edges, mut fields, mut across) =
            (Vec::new(), vec![0.0; self.qubits], vec![0.0; self.qubits]);
        for &PauliTerm { ref factors, coefficient } in &self.terms {
            match factors[..] {
                [(u, 2), (v, 2)] => edges.push((u, v, coefficient)),
                [(qubit, 2)] => fields[qubit] = coefficient,
                [(qubit, 0)] => across[qubit] = coefficient,
                _ => return None,
            }
        }
        if edges.is_empty() || across.iter().any(|&field| field != across[0]) {
            return None;
        }
        let graph = Graph::from_edges(self.qubits, edges).ok()?;
        Some((graph.with_fields(ProblemKind::Ising, fields, self.constant).ok()?, across[0]))
    }
}
