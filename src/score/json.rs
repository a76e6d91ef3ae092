//! Counts in JSON: the vendors' result files, and what people save themselves.
//!
//! `docs/scoring.md` gives the source of each vendor's bit order.

use super::bits::{self, BitOrder, parse_count};
use super::counts::Counts;
use super::table::{BITS_NAMES, COUNT_NAMES, TOTAL_NAMES};
use super::tree::Tree;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, document, excerpt};

/// The keys that may hold the counts or shots, in order of preference.
const OUTCOME_KEYS: [&str; 13] = [
    "counts",
    "count",
    "measurement_counts",
    "measurementCounts",
    "histogram",
    "measurements",
    "samples",
    "memory",
    "bitstrings",
    "shots",
    "probabilities",
    "data",
    "result",
];
/// A rounded probability times the number of shots may differ from a whole number by this much.
const ROUNDING_SHOTS: f64 = 0.02;

/// Whether the text is one object or list, and not a table whose rows start with a list of bits.
pub(super) fn recognises(text: &str) -> bool {
    let text = text.trim();
    let first = text.lines().next().unwrap_or_default();
    let is_row = first.contains(']')
        && !first.starts_with("[[")
        && first.len() < text.len()
        && !first.contains('{');
    text.starts_with('{') || (text.starts_with('[') && !is_row)
}

pub(super) fn read(counts: &mut Counts, file: TextFile) -> Result<()> {
    // A dictionary as Python prints it is valid YAML.
    let as_printed = |error| document::parse(file.name, file.text).map_err(|_| error);
    let tree: Tree = document::parse_json(file.name, file.text).or_else(as_printed)?;
    let shots = |path: &[&str]| tree.at(path)?.number();
    let shots = shots(&["shots"]).or_else(|| shots(&["taskMetadata", "shots"]));
    // `simulate` marks shots that it has drawn from a mean of trajectories.
    let std_error = tree.at(&["shot_trajectories"]).and(tree.at(&["std_error"]));
    counts.shared_error =
        std_error.and_then(|it| it.scalar()?.parse().ok()).filter(|it: &f64| it.is_finite());
    let mut reader = Reader { counts, file, shots };
    let results = tree.at(&["results"]);
    if tree.at(&["braketSchemaHeader"]).or(tree.at(&["measuredQubits"])).is_some() {
        reader.braket(&tree)
    } else if let Some(circuits) = tree.at(&["response", "result"]) {
        reader.counts.fix_order(BitOrder::Ionweave, "AQT's, with ion 0 first in each shot");
        reader.outcomes(&only(circuits.entries(), "circuits")?.1)
    } else if let Some(Tree::List(circuits)) = results
        && circuits.iter().any(|circuit| circuit.at(&["data"]).is_some())
    {
        reader.qiskit(only(circuits, "circuits")?)
    } else if let Some(Tree::Map(registers)) = results
        && registers.iter().all(|(_, shots)| shots.scalars().is_some())
    {
        let reading = "Quantinuum's, with ion 0 rightmost in the register";
        reader.counts.fix_order(BitOrder::Qiskit, reading);
        reader.outcomes(&only(registers, "registers")?.1)
    } else if tree.at(&["bits"]).and(tree.at(&["qubits"])).is_some() {
        reader.pytket(&tree)
    } else {
        reader.outcomes(results.unwrap_or(&tree))
    }
}

fn only<'a, T>(items: &'a [T], what: &str) -> Result<&'a T> {
    match items {
        [only] => Ok(only),
        _ => Err(Error::input(format!("the file holds {} {what}, not one", items.len()))
            .with_help("keep only the one with the schedule's readout")),
    }
}

/// The values under one of these names. They are a list or, as pandas saves a column, an object
/// from row number to value.
fn column<'a>(tree: &'a Tree, names: &[&str]) -> Option<Vec<&'a str>> {
    let column = tree.named(names)?;
    let Tree::Map(rows) = column else { return column.scalars() };
    rows.iter().map(|(_, value)| value.scalar()).collect()
}

struct Reader<'a> {
    counts: &'a mut Counts,
    file: TextFile<'a>,
    /// The number of shots that the file states.
    shots: Option<u64>,
}

impl Reader<'_> {
    fn add(&mut self, outcome: &str, count: Result<u64>) -> Result<()> {
        let added = count.and_then(|count| self.counts.add(outcome, count));
        added.map_err(|error| self.file.at(self.file.line_with(&format!("\"{outcome}\"")), error))
    }

    /// Sorts the bits of every outcome by ion. `qubits` gives the ion of each bit as it was read.
    fn reorder(&mut self, qubits: Option<Vec<usize>>) -> Result<()> {
        let ions = self.counts.ions;
        let mut places: Vec<usize> = (0..ions).collect();
        let qubits = qubits.filter(|qubits| qubits.len() == ions).unwrap_or_default();
        places.sort_by_key(|&place| qubits.get(place).copied());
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

    /// Reads counts or shots in any of the forms that are not special to one vendor.
    fn outcomes(&mut self, tree: &Tree) -> Result<()> {
        // pandas' `to_json(orient="split")`.
        let split = ["index", "data"].map(|key| tree.at(&[key]).and_then(Tree::scalars));
        if let [Some(index), Some(data)] = split
            && index.len() == data.len()
        {
            return self.pairs(index.into_iter().zip(data).collect());
        }
        let counts = || column(tree, &COUNT_NAMES).or_else(|| column(tree, &TOTAL_NAMES));
        if let Some((outcomes, counts)) = column(tree, &BITS_NAMES).zip(counts()) {
            if outcomes.len() != counts.len() {
                return Err(Error::input("the lists of outcomes and of counts differ in length"));
            }
            let mut pairs = outcomes.into_iter().zip(counts);
            return pairs.try_for_each(|(outcome, count)| self.add(outcome, parse_count(count)));
        }
        let is_nested = |tree: &&Tree| tree.scalar().is_none();
        if let Some(inner) = OUTCOME_KEYS.iter().find_map(|&key| tree.at(&[key]).filter(is_nested))
        {
            self.outcomes(inner)
        } else if let Some(registers) = tree.at(&["registers"]) {
            self.register(registers)
        } else if let Tree::Map(entries) = tree {
            let pairs = entries.iter().map(|(key, value)| Ok((&**key, value.scalar().ok_or(key)?)));
            match (pairs.collect::<Result<_, &String>>(), &entries[..]) {
                (Ok(pairs), _) => self.pairs(pairs),
                (_, [(_, only @ Tree::Map(_))]) => self.outcomes(only),
                (_, [(_, register)]) if self.counts.order != BitOrder::Ionweave => self.outcomes(register),
                (Err(key), _) => Err(Error::input(format!("{} is neither an outcome nor a key that is read", excerpt(key)))
                    .with_help("put the counts under `counts`; for one register with ion 0 rightmost, give option `bit_order=qiskit`")),
            }
        } else if let Some(shots) = tree.scalars() {
            self.pairs(shots.into_iter().map(|shot| (shot, "1")).collect())
        } else if let Tree::List(items) = tree {
            items.iter().try_for_each(|item| self.item(item, items.len()))
        } else {
            Err(Error::input("expected an object from bit string to count, or a list of shots"))
        }
    }

    /// IonQ's results by register. Its `output_all` repeats the others.
    fn register(&mut self, registers: &Tree) -> Result<()> {
        let named: Vec<_> =
            registers.entries().iter().filter(|(name, _)| name != "output_all").collect();
        let register = match registers.at(&["output_all"]) {
            Some(all) if named.is_empty() => all,
            _ => &only(&named, "registers")?.1,
        };
        if let Tree::Bits(bits) = register {
            if self.counts.shots() == 0 {
                self.counts.fix_order(BitOrder::Ionweave, "IonQ's, with ion 0 first in each shot");
            }
            return self.counts.add(bits, 1);
        }
        self.counts.note(
            "the register's bit strings are read by option `bit_order`; check it against the job",
        );
        self.outcomes(register)
    }

    /// Reads one item of a list of `length` items. It is a shot, or an outcome with its count.
    fn item(&mut self, item: &Tree, length: usize) -> Result<()> {
        let is_spin = |it: &Tree| it.scalar() == Some("-1");
        let (outcome, count) = match (item, item.named(&BITS_NAMES)) {
            (Tree::Bits(bits), _) => return self.counts.add(bits, 1),
            (Tree::Map(_), Some(outcome)) => {
                let names = [&COUNT_NAMES[..], &TOTAL_NAMES, &["probability"]];
                (outcome, names.into_iter().find_map(|names| item.named(names)))
            }
            (Tree::Map(_), None) if length == 1 || item.at(&["registers"]).is_some() => {
                return self.outcomes(item);
            }
            (Tree::List(pair), _) if pair.len() == 2 && !pair.iter().any(is_spin) => {
                (&pair[0], Some(&pair[1]))
            }
            (Tree::List(_), _) => {
                let error = Error::input("a shot must be a list of the bits 0 and 1");
                return Err(error.with_help("write the spin +1 as 0, and −1 as 1; for photon numbers, give option `threshold`"));
            }
            (Tree::Map(_) | Tree::Scalar(_) | Tree::Null, _) => {
                let message = "the list holds several results, or something that is no shot";
                return Err(Error::input(message));
            }
        };
        let (Tree::Scalar(outcome) | Tree::Bits(outcome)) = outcome else {
            return Err(Error::input("an outcome must be a bit string, or a list of bits"));
        };
        self.add(outcome, count.map_or(Ok(1), |it| parse_count(it.scalar().unwrap_or_default())))
    }

    /// Reads pairs of an outcome and its count or probability. pandas saves shots as pairs too, of
    /// a row number and an outcome.
    fn pairs(&mut self, pairs: Vec<(&str, &str)>) -> Result<()> {
        let (ions, order) = (self.counts.ions, self.counts.order);
        let is_shot = |(index, &(place, outcome)): (usize, &(&str, &str))| {
            place.parse() == Ok(index) && bits::parse(outcome, ions, order).is_ok()
        };
        if order != BitOrder::IonQ && pairs.iter().enumerate().all(is_shot) {
            return pairs.iter().try_for_each(|(_, outcome)| self.add(outcome, Ok(1)));
        }
        if order != BitOrder::IonQ && bits::are_decimal(pairs.iter().map(|pair| pair.0)) {
            self.counts
                .fix_order(BitOrder::IonQ, "IonQ's decimal numbers, with ion 0 in the lowest bit");
        }
        let total: Option<f64> = pairs.iter().map(|pair| pair.1.parse::<f64>().ok()).sum();
        let are_probabilities = total.is_some_and(|total| (total - 1.0).abs() < 1e-3);
        let shots = self.shots.filter(|&shots| shots > 0 && are_probabilities);
        let count = |value: &str| {
            let Some(shots) = shots else { return parse_count(value) };
            let count = value.parse().map_or(f64::NAN, |share: f64| share * shots as f64);
            if count >= 0.0 && (count - count.round()).abs() <= ROUNDING_SHOTS {
                return Ok(count.round() as u64);
            }
            let value = excerpt(value);
            Err(Error::input(format!(
                "the probability {value} is no whole number of the file's shots"
            ))
            .with_help("give the raw counts, without error mitigation"))
        };
        pairs.into_iter().try_for_each(|(outcome, value)| self.add(outcome, count(value)))
    }
}
