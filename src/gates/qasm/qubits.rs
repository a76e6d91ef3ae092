//! The qubits of a program, and the rule that each is reset only at the start and read only at the end.

use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// The most qubits, and the most bits, in a circuit.
pub(super) const MAX_WIRES: usize = 50_000;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Fresh,
    InUse,
    /// It has been measured on this line.
    Read(usize),
}

#[derive(Default)]
pub(super) struct Qubits {
    pub labels: Vec<String>,
    stages: Vec<Stage>,
    /// Whether the qubits are those of a device, such as `$0`, which are not declared.
    are_physical: bool,
    /// Whether any qubit is measured into a bit of another number.
    are_reordered: bool,
}

/// A fault that lies on an earlier line than the present statement.
pub(super) type EarlierFault = (usize, Error);

pub(super) fn check_count(count: usize, what: &str) -> Result<()> {
    match count <= MAX_WIRES {
        true => Ok(()),
        false => {
            Err(Error::limit(format!("the circuit has more than the limit of {MAX_WIRES} {what}")))
        }
    }
}

fn mixed() -> Error {
    Error::unsupported("the circuit has both declared qubits and physical ones, such as $0")
}

impl Qubits {
    fn add(&mut self, label: String) -> usize {
        self.labels.push(label);
        self.stages.push(Stage::Fresh);
        self.labels.len() - 1
    }

    /// Adds a register, or with no size a single qubit, and returns the numbers of its qubits.
    pub fn declare(&mut self, name: &str, size: Option<usize>) -> Result<Vec<usize>> {
        check_count(self.labels.len() + size.unwrap_or(1), "qubits")?;
        match size {
            _ if self.are_physical => Err(mixed()),
            Some(size) => Ok((0..size).map(|index| self.add(format!("{name}[{index}]"))).collect()),
            None => Ok(vec![self.add(name.to_owned())]),
        }
    }

    pub fn physical(&mut self, number: i64) -> Result<usize> {
        let number = usize::try_from(number)
            .map_err(|_| Error::input("a physical qubit's number is negative"))?;
        if !std::mem::replace(&mut self.are_physical, true) && !self.labels.is_empty() {
            return Err(mixed());
        }
        check_count(number + 1, "qubits")?;
        while self.labels.len() <= number {
            self.add(format!("${}", self.labels.len()));
        }
        Ok(number)
    }

    /// Notes a gate on the qubit, which stands on this line.
    pub fn act_on(&mut self, qubit: usize, line: usize) -> Result<(), EarlierFault> {
        let Stage::Read(read_on) = std::mem::replace(&mut self.stages[qubit], Stage::InUse) else {
            return Ok(());
        };
        let message = format!(
            "this is a measurement in mid-circuit, since line {line} acts on {} again; the ions are read \
             only once, at the end",
            excerpt(&self.labels[qubit])
        );
        Err((read_on, Error::unsupported(message)))
    }

    pub fn reset(&self, qubit: usize) -> Result<()> {
        if self.stages[qubit] == Stage::Fresh {
            return Ok(());
        }
        Err(Error::unsupported(format!(
            "this resets {} after a gate or a measurement; the ions are prepared only once, at the start",
            excerpt(&self.labels[qubit])
        )))
    }

    pub fn measure(&mut self, qubit: usize, bit: Option<usize>, line: usize) {
        self.are_reordered |= bit.is_some_and(|bit| bit != qubit);
        self.stages[qubit] = Stage::Read(line);
    }

    /// A note, if the bits that the program asks for are not simply those of all qubits in order.
    pub fn note_on_the_readout(&self) -> Option<&'static str> {
        let read = self.stages.iter().filter(|stage| matches!(stage, Stage::Read(_))).count();
        (self.are_reordered || (1..self.stages.len()).contains(&read)).then_some(
            "every ion is read, so a bit string has a bit for each ion in order, and not the bits of the \
             circuit's classical registers",
        )
    }
}
