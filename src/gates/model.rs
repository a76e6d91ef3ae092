//! A circuit of gates, as it was read.

use std::path::Path;

use super::gate::Gate;
use super::qasm;
use crate::support::error::Result;
use crate::support::io::{Source, TextFile};

/// A circuit from an OpenQASM 2 or 3 program, unrolled into gates on one and two qubits.
///
/// [`compile_circuit`](crate::compile_circuit()) turns it into a schedule.
#[derive(Debug, Clone, Default)]
pub struct GateCircuit {
    pub(crate) labels: Vec<String>,
    pub(crate) inputs: Vec<String>,
    /// The expressions of the inputs that the gates' angles name by their index.
    pub(crate) formulas: Vec<String>,
    pub(crate) gates: Vec<Gate>,
    pub(crate) notes: Vec<String>,
}

impl GateCircuit {
    /// Reads an OpenQASM file, or standard input for `-`.
    ///
    /// # Errors
    /// If the program is malformed, measures in mid-circuit, resets a qubit after a gate, has classical
    /// control, or unrolls past the limit. The error names the line.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::load(path.as_ref())?)
    }

    /// Reads OpenQASM text, as [`GateCircuit::load`] does a file.
    ///
    /// # Errors
    /// As [`GateCircuit::load`].
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(&Source::from_text("<circuit>", text))
    }

    pub(crate) fn read(source: &Source) -> Result<Self> {
        let unrolled = qasm::unroll(TextFile { name: &source.name, text: &source.text })?;
        let qasm::Unrolled { labels, inputs, formulas, gates, notes } = unrolled;
        Ok(Self { labels, inputs, formulas, gates, notes: [source.notes.clone(), notes].concat() })
    }

    /// The name of each qubit, such as `q[0]`, in the order declared.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// The names of its `input` angles.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// What was assumed in reading it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The number of Ising blocks into which its gates are gathered, with every swap played as gates.
    pub fn block_count(&self) -> usize {
        let layers = super::gather::layers(&self.gates, self.labels.len());
        layers.iter().filter(|layer| !layer.couplings.is_empty()).count()
    }
}
