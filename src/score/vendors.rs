//! The result files of vendors, each of which has a bit order of its own.
//!
//! `docs/scoring.md` gives the source of each order.

use super::bits::BitOrder;
use super::counts::Counts;
use super::json::{Reader, only};
use super::tree::Tree;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;

/// Reads a vendor's file. Returns nothing if the file is none.
pub(super) fn read(reader: &mut Reader, tree: &Tree) -> Option<Result<()>> {
    let results = tree.at(&["results"]);
    Some(if tree.at(&["braketSchemaHeader"]).or(tree.at(&["measuredQubits"])).is_some() {
        reader.braket(tree)
    } else if let Some(circuits) = tree.at(&["response", "result"]) {
        reader.counts.fix_order(BitOrder::Ionweave, "AQT's, with ion 0 first in each shot");
        only(circuits.entries(), "circuits").and_then(|it| reader.outcomes(&it.1))
    } else if let Some(Tree::List(circuits)) = results
        && circuits.iter().any(|circuit| circuit.at(&["data"]).is_some())
    {
        only(circuits, "circuits").and_then(|it| reader.qiskit(it))
    } else if let Some(Tree::Map(registers)) = results
        && registers.iter().all(|(_, shots)| shots.scalars().is_some())
    {
        reader
            .counts
            .fix_order(BitOrder::Qiskit, "Quantinuum's, with ion 0 rightmost in the register");
        only(registers, "registers").and_then(|it| reader.outcomes(&it.1))
    } else if tree.at(&["bits"]).and(tree.at(&["qubits"])).is_some() {
        reader.pytket(tree)
    } else {
        return None;
    })
}

impl Reader<'_> {
    /// Sorts the bits of every outcome by ion. `qubits` gives the ion of each bit as it was read.
    fn reorder(&mut self, qubits: Option<Vec<usize>>) -> Result<()> {
        let ions = self.counts.ions;
        let mut places: Vec<usize> = (0..ions).collect();
        let qubits = qubits.filter(|qubits| qubits.len() == ions).unwrap_or_default();
        places.order_by_key(|&place| qubits.get(place).copied());
        if !places.iter().map(|&place| qubits.get(place).copied()).eq((0..ions).map(Some)) {
            let message =
                format!("the measured bits are not those from 0 to {}, each once", ions - 1);
            return Err(Error::input(message));
        }
        let sorted =
            |bits: &str| places.iter().map(|&place| &bits[place..=place]).collect::<String>();
        let outcomes = self.counts.iter().map(|(bits, count)| (sorted(bits), count));
        let notes = self.counts.notes.clone();
        *self.counts = Counts::new(outcomes, ions, BitOrder::Ionweave)?;
        self.counts.notes = notes;
        Ok(())
    }

    fn braket(&mut self, tree: &Tree) -> Result<()> {
        self.counts.fix_order(BitOrder::Ionweave, "Braket's, in the order of `measuredQubits`");
        let outcomes = tree.at(&["measurements"]).or(tree.at(&["measurementProbabilities"]));
        self.outcomes(
            outcomes.ok_or_else(|| Error::input("the Braket result has no `measurements`"))?,
        )?;
        let Some(qubits) = tree.at(&["measuredQubits"]) else { return Ok(()) };
        let numbers = |all: Vec<&str>| all.iter().map(|it| it.parse().ok()).collect();
        self.reorder(qubits.scalars().and_then(numbers))
    }

    /// `Result.to_dict()`, or a sampler's result with its samples under the register's name.
    fn qiskit(&mut self, result: &Tree) -> Result<()> {
        self.counts.fix_order(BitOrder::Qiskit, "Qiskit's, with ion 0 rightmost");
        let data = result.at(&["data"]).unwrap_or(result);
        let (outcomes, width) = match data.at(&["counts"]).or(data.at(&["memory"])) {
            Some(outcomes) => (outcomes, result.at(&["header", "memory_slots"])),
            None => {
                let register = &only(data.entries(), "registers")?.1;
                (register, register.at(&["num_bits"]))
            }
        };
        let ions = self.counts.ions;
        match width.and_then(Tree::number::<usize>).filter(|&width| width != ions) {
            Some(width) => Err(Error::input(format!(
                "the result has {width} bits, and the schedule has {ions} ions"
            ))),
            None => self.outcomes(outcomes),
        }
    }

    /// `BackendResult.to_dict()`, which packs each shot into bytes, highest bit first.
    fn pytket(&mut self, tree: &Tree) -> Result<()> {
        self.counts.fix_order(BitOrder::Ionweave, "pytket's, in the order of `bits`");
        let malformed = || Error::input("the pytket result has no packed `shots` or `counts`");
        let mut add = |packed: &Tree, count: u64| {
            let width = packed.at(&["width"]).and_then(Tree::number).ok_or_else(malformed)?;
            let unpack = |shot: &Tree| {
                let byte = |text: &str| Some(format!("{:08b}", text.parse::<u8>().ok()?));
                let bits: String = shot.scalars()?.into_iter().map(byte).collect::<Option<_>>()?;
                bits.get(..width).map(str::to_owned)
            };
            let mut shots = packed.at(&["array"]).ok_or_else(malformed)?.items().iter();
            shots.try_for_each(|shot| self.counts.add(&unpack(shot).ok_or_else(malformed)?, count))
        };
        if let Some(shots) = tree.at(&["shots"]) {
            add(shots, 1)?;
        } else {
            for entry in tree.at(&["counts"]).ok_or_else(malformed)?.items() {
                let count = entry.at(&["count"]).and_then(Tree::number).ok_or_else(malformed)?;
                add(entry.at(&["outcome"]).ok_or_else(malformed)?, count)?;
            }
        }
        // pytket writes a bit as its register's name and a list that holds its index.
        let index = |bit: &Tree| bit.items().get(1)?.scalars()?.first()?.parse().ok();
        self.reorder(tree.at(&["bits"]).and_then(|bits| bits.items().iter().map(index).collect()))
    }
}
