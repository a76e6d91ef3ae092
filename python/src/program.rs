//! Circuits and Pauli sums, from files and from text.

use std::path::PathBuf;

use ionweave::{Compilable, GateCircuit, PauliSum};
use pyo3::prelude::*;

use crate::graph::Graph;
use crate::job::{self, from_json};

/// A circuit or a Pauli sum.
#[pyclass(frozen, module = "ionweave._native")]
pub struct Program(pub Compilable);

#[derive(IntoPyObject)]
pub enum Either {
    Graph(Graph),
    Program(Program),
}

/// Reads a graph, a circuit, or with `takes_any_sum` a Pauli sum.
#[pyfunction]
pub fn read(py: Python<'_>, path: PathBuf, options: &str, takes_any_sum: bool) -> PyResult<Either> {
    job::run(py, |_| {
        Ok(match Compilable::load(path, &from_json(options)?, takes_any_sum)? {
            Compilable::Graph(input) => Either::Graph(input.into()),
            other => Either::Program(Program(other)),
        })
    })
}

#[pymethods]
impl Program {
    #[staticmethod]
    fn circuit(py: Python<'_>, text: &str) -> PyResult<Self> {
        job::run(py, |_| Ok(Self(Compilable::Circuit(GateCircuit::parse(text)?))))
    }

    #[staticmethod]
    fn hamiltonian(py: Python<'_>, text: &str) -> PyResult<Self> {
        job::run(py, |_| Ok(Self(Compilable::Hamiltonian(PauliSum::parse(text)?))))
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    fn inputs(&self) -> Vec<String> {
        if let Compilable::Circuit(circuit) = &self.0 {
            circuit.inputs().to_vec()
        } else {
            Vec::new()
        }
    }

    fn labels(&self) -> Vec<String> {
        match &self.0 {
            Compilable::Circuit(circuit) => circuit.labels().to_vec(),
            Compilable::Hamiltonian(sum) => (0..sum.qubits()).map(|it| it.to_string()).collect(),
            _ => Vec::new(),
        }
    }
}
