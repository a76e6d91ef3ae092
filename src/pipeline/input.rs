//! Reading a file that holds a graph, a circuit or a Hamiltonian.

use std::path::Path;

use super::compile::{Compilation, compile};
use super::options::CompileOptions;
use super::programs::{compile_circuit, compile_hamiltonian};
use crate::device::Target;
use crate::gates::{GateCircuit, qasm};
use crate::graph::{self, PauliSum, ReadOptions};
use crate::reduce::{self, Input};
use crate::support::error::{Error, Result};
use crate::support::io::Source;

/// Anything that can be compiled, as it was found in a file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Compilable {
    /// A graph, an Ising problem or a layers file.
    Graph(Input),
    /// An OpenQASM circuit.
    Circuit(GateCircuit),
    /// A sum of Pauli terms that is no Ising problem.
    Hamiltonian(PauliSum),
}

impl Compilable {
    /// Reads a file, or standard input for `-`, and tells its kind by its content. A sum of Pauli terms
    /// must be an Ising problem, unless `takes_any_sum`.
    ///
    /// # Errors
    /// If the file is malformed, or if a reader's option does not apply to it.
    pub fn load(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        takes_any_sum: bool,
    ) -> Result<Self> {
        let source = Source::load_as(path.as_ref(), options.encoding.as_deref())?;
        let name = source.name.to_lowercase();
        let is_circuit = options.format.is_none()
            && (qasm::recognises(&source.text)
                || [".qasm", ".qasm2", ".qasm3"].iter().any(|it| name.ends_with(it)));
        let is_sum = takes_any_sum && !is_circuit && graph::is_pauli_sum(&source.text, options);
        // A malformed sum gets its error from the reader of graphs.
        let sum =
            is_sum.then(|| PauliSum::read(&source).ok()).flatten().filter(|sum| !sum.is_a_graph());
        if !is_circuit && sum.is_none() {
            return reduce::read_source(source, options).map(Self::Graph);
        }
        let plain = ReadOptions {
            encoding: options.encoding.clone(),
            format: options.format,
            ..ReadOptions::default()
        };
        if *options != plain {
            let message =
                "this file holds no graph, so the options for reading one do not apply to it";
            return Err(Error::input(message).at(&source.name, None, None));
        }
        sum.map_or_else(
            || GateCircuit::read(&source).map(Self::Circuit),
            |sum| Ok(Self::Hamiltonian(sum)),
        )
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Graph(input) => &input.notes,
            Self::Circuit(circuit) => circuit.notes(),
            Self::Hamiltonian(sum) => sum.notes(),
        }
    }

    /// Calls [`compile`], [`compile_circuit`] or [`compile_hamiltonian`].
    ///
    /// # Errors
    /// As those do.
    pub fn compile(&self, target: &Target, options: &CompileOptions) -> Result<Compilation> {
        match self {
            Self::Graph(Input { graph, layers, .. }) => {
                let reduced = layers.clone().or_else(|| options.reduced.clone());
                compile(graph, target, &CompileOptions { reduced, ..options.clone() })
            }
            Self::Circuit(circuit) => compile_circuit(circuit, target, options),
            Self::Hamiltonian(sum) => compile_hamiltonian(sum, target, options),
        }
    }
}
