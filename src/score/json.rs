//! Counts in JSON: the vendors' result files, and what people save themselves.
//!
//! `docs/scoring.md` gives the source of each vendor's bit order.

use super::bits::{self, BitOrder, whole};
use super::counts::Counts;
use super::table::{BITS_NAMES, COUNT_NAMES, TOTAL_NAMES, plain};
use super::tree::Tree;
use crate::support::error::{Error, Result};
use crate::support::io::{document, excerpt};

/// Keys under which counts or shots stand, in order of preference.
const WRAPPERS: [&str; 13] = [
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
/// How far from a whole number of shots a rounded probability may put a count.
const ROUNDING_SHOTS: f64 = 0.02;

/// Whether the text is one object or list, and not a table whose rows start with a list of bits.
pub(super) fn is_announced(text: &str) -> bool {
    let text = text.trim();
    let first = text.lines().next().unwrap_or_default();
    let is_row = first.contains(']')
        && !first.starts_with("[[")
        && first.len() < text.len()
        && !first.contains('{');
    text.starts_with('{') || (text.starts_with('[') && !is_row)
}

pub(super) fn read(counts: &mut Counts, name: &str, text: &str) -> Result<()> {
    // A dictionary as Python prints it is YAML.
    let as_printed = |error| document::parse(name, text).map_err(|_| error);
    let tree: Tree = document::parse_json(name, text).or_else(as_printed)?;
    let shots = [&["shots"][..], &["taskMetadata", "shots"]]
        .iter()
        .find_map(|path| tree.at(path)?.number());
    let mut reader = Reader { counts, name, text, shots };
    if tree.at(&["braketSchemaHeader"]).or(tree.at(&["measuredQubits"])).is_some() {
        reader.braket(&tree)
    } else if let Some(circuits) = tree.at(&["response", "result"]) {
        reader.counts.fix_order(BitOrder::Ionweave, "AQT's, with ion 0 first in each shot");
        reader.any(only(circuits.entries(), "circuits").map(|(_, shots)| shots)?)
    } else if let Some(Tree::List(results)) = tree
        .at(&["results"])
        .filter(|list| list.items().iter().any(|it| it.at(&["data"]).is_some()))
    {
        reader.qiskit(only(results, "circuits")?)
    } else if let Some(Tree::Map(registers)) = tree
        .at(&["results"])
        .filter(|map| map.entries().iter().all(|(_, it)| it.scalars().is_some()))
    {
        reader
            .counts
            .fix_order(BitOrder::Qiskit, "Quantinuum's, with ion 0 rightmost in the register");
        reader.any(&only(registers, "registers")?.1)
    } else if tree.at(&["bits"]).and(tree.at(&["qubits"])).is_some() {
        reader.pytket(&tree)
    } else {
        reader.any(tree.at(&["results"]).unwrap_or(&tree))
    }
}

fn only<'a, T>(items: &'a [T], what: &str) -> Result<&'a T> {
    match items {
        [only] => Ok(only),
        _ => Err(Error::input(format!("the file holds {} {what}, not one", items.len()))
            .with_help("keep only the one with the schedule's readout")),
    }
}

/// The values under one of these names, as a list or as pandas saves a frame's column: by row number.
fn column<'a>(tree: &'a Tree, names: &[&str]) -> Option<Vec<&'a str>> {
    let (_, column) =
        tree.entries().iter().find(|(key, _)| names.contains(&plain(key).as_str()))?;
    match column {
        Tree::Map(rows) => rows.iter().map(|(_, value)| value.scalar()).collect(),
        _ => column.scalars(),
    }
}

struct Reader<'a> {
    counts: &'a mut Counts,
    name: &'a str,
    text: &'a str,
    /// The number of shots that the file states.
    shots: Option<u64>,
}

impl Reader<'_> {
    fn add(&mut self, outcome: &str, count: Result<u64>) -> Result<()> {
        count.and_then(|count| self.counts.add(outcome, count)).map_err(|error| {
            let quoted = format!("\"{outcome}\"");
            let line = self.text.lines().position(|line| line.contains(&quoted));
            error.at(self.name, line.map(|index| index + 1), None)
        })
    }

    /// Puts the bits in the order of `qubits`, which says whose bit stands at each place.
    fn reorder(&mut self, qubits: Option<Vec<usize>>) -> Result<()> {
        let ions = self.counts.ions();
        let mut places: Vec<usize> = (0..ions).collect();
        let qubits = qubits.filter(|qubits| qubits.len() == ions).unwrap_or_default();
        places.sort_by_key(|&place| qubits.get(place).copied());
        if !places.iter().map(|&place| qubits.get(place).copied()).eq((0..ions).map(Some)) {
            return Err(Error::input(format!(
                "the measured bits are not those from 0 to {}, each once",
                ions - 1
            )));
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
        self.any(outcomes.ok_or_else(|| Error::input("the Braket result has no `measurements`"))?)?;
        let Some(qubits) = tree.at(&["measuredQubits"]) else { return Ok(()) };
        self.reorder(
            qubits.scalars().and_then(|all| all.iter().map(|it| it.parse().ok()).collect()),
        )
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
        let ions = self.counts.ions();
        match width.and_then(Tree::number::<usize>).filter(|&width| width != ions) {
            Some(width) => Err(Error::input(format!(
                "the result has {width} bits, and the schedule has {ions} ions"
            ))),
            None => self.any(outcomes),
        }
    }

    /// `BackendResult.to_dict()`, which packs each shot into bytes, highest bit first.
    fn pytket(&mut self, tree: &Tree) -> Result<()> {
        self.counts.fix_order(BitOrder::Ionweave, "pytket's, in the order of `bits`");
        let malformed = || Error::input("the pytket result has no packed `shots` or `counts`");
        let mut add = |packed: &Tree, count: u64| {
            let width: usize =
                packed.at(&["width"]).and_then(Tree::number).ok_or_else(malformed)?;
            packed.at(&["array"]).ok_or_else(malformed)?.items().iter().try_for_each(|shot| {
                let bytes = shot.scalars().ok_or_else(malformed)?;
                let bits =
                    bytes.iter().map(|byte| Some(format!("{:08b}", byte.parse::<u8>().ok()?)));
                let bits: String = bits.collect::<Option<_>>().ok_or_else(malformed)?;
                self.counts.add(bits.get(..width).ok_or_else(malformed)?, count)
            })
        };
        match (tree.at(&["shots"]), tree.at(&["counts"])) {
            (Some(shots), _) => add(shots, 1)?,
            (None, counts) => {
                counts.ok_or_else(malformed)?.items().iter().try_for_each(|entry| {
                    let count =
                        entry.at(&["count"]).and_then(Tree::number).ok_or_else(malformed)?;
                    add(entry.at(&["outcome"]).ok_or_else(malformed)?, count)
                })?
            }
        }
        // A bit is its register's name and a list with its index.
        let index = |bit: &Tree| bit.items().get(1)?.scalars()?.first()?.parse().ok();
        self.reorder(tree.at(&["bits"]).and_then(|bits| bits.items().iter().map(index).collect()))
    }

    fn any(&mut self, tree: &Tree) -> Result<()> {
        // pandas' `to_json(orient="split")`.
        let split = ["index", "data"].map(|key| tree.at(&[key]).and_then(Tree::scalars));
        if let [Some(index), Some(data)] = &split
            && index.len() == data.len()
        {
            return self
                .pairs(&index.iter().copied().zip(data.iter().copied()).collect::<Vec<_>>());
        }
        if let (Some(outcomes), Some(counts)) = (
            column(tree, &BITS_NAMES),
            column(tree, &COUNT_NAMES).or_else(|| column(tree, &TOTAL_NAMES)),
        ) {
            if outcomes.len() != counts.len() {
                return Err(Error::input("the lists of outcomes and of counts differ in length"));
            }
            return outcomes
                .into_iter()
                .zip(counts)
                .try_for_each(|(it, count)| self.add(it, whole(count)));
        }
        let is_nested = |tree: &&Tree| tree.scalar().is_none();
        if let Some(inner) = WRAPPERS.iter().find_map(|&key| tree.at(&[key]).filter(is_nested)) {
            return self.any(inner);
        } else if let Some(registers) = tree.at(&["registers"]) {
            return self.register(registers);
        }
        match tree {
            Tree::Map(entries) => {
                let pairs = entries.iter().map(|(key, value)| {
                    value.scalar().map(|value| (key.as_str(), value)).ok_or(key)
                });
                match (pairs.collect::<Result<Vec<_>, _>>(), &entries[..]) {
                    (Ok(pairs), _) => self.pairs(&pairs),
                    (_, [(_, only @ Tree::Map(_))]) => self.any(only),
                    (_, [(_, register)]) if self.counts.order != BitOrder::Ionweave => self.any(register),
                    (Err(key), _) => Err(Error::input(format!("{} is neither an outcome nor a key that is read", excerpt(key)))
                        .with_help("put the counts under `counts`; for one register with ion 0 rightmost, give option `bit_order=qiskit`")),
                }
            }
            _ => match tree.scalars() {
                Some(shots) => {
                    self.pairs(&shots.into_iter().map(|shot| (shot, "1")).collect::<Vec<_>>())
                }
                None if matches!(tree, Tree::List(_)) => {
                    tree.items().iter().try_for_each(|item| self.item(item, tree.items().len()))
                }
                None => Err(Error::input(
                    "expected an object from bit string to count, or a list of shots",
                )),
            },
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
        self.counts.note_once(
            "the register's bit strings are read by option `bit_order`; check it against the job",
        );
        self.any(register)
    }

    /// One of the `length` items of a list: a shot, or an outcome with its count.
    fn item(&mut self, item: &Tree, length: usize) -> Result<()> {
        let named = |names: &[&str]| {
            item.entries()
                .iter()
                .find(|(key, _)| names.contains(&plain(key).as_str()))
                .map(|(_, value)| value)
        };
        let (outcome, count) = match (item, named(&BITS_NAMES)) {
            (Tree::Bits(bits), _) => return self.counts.add(bits, 1),
            (Tree::Map(_), Some(outcome)) => {
                (outcome, named(&COUNT_NAMES).or(named(&TOTAL_NAMES)).or(named(&["probability"])))
            }
            (Tree::Map(_), None) if length == 1 || item.at(&["registers"]).is_some() => {
                return self.any(item);
            }
            (Tree::List(pair), _)
                if pair.len() == 2
                    && pair[0].scalar() != Some("-1")
                    && pair[1].scalar() != Some("-1") =>
            {
                (&pair[0], Some(&pair[1]))
            }
            (Tree::List(_), _) => {
                let error = Error::input("a shot must be a list of the bits 0 and 1");
                return Err(error.with_help("write the spin +1 as 0, and −1 as 1"));
            }
            _ => {
                return Err(Error::input(
                    "the list holds several results, or something that is no shot",
                ));
            }
        };
        let count = count.map_or(Ok(1), |count| whole(count.scalar().unwrap_or_default()));
        match outcome {
            Tree::Scalar(outcome) | Tree::Bits(outcome) => self.add(outcome, count),
            _ => Err(Error::input("an outcome must be a bit string, or a list of bits")),
        }
    }

    /// Outcomes with their counts or probabilities; or, as pandas saves shots, places with outcomes.
    fn pairs(&mut self, pairs: &[(&str, &str)]) -> Result<()> {
        let (ions, order) = (self.counts.ions(), self.counts.order);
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
        let shots = self
            .shots
            .filter(|&shots| shots > 0 && total.is_some_and(|total| (total - 1.0).abs() < 1e-3));
        pairs.iter().try_for_each(|&(outcome, value)| {
            let count =
                shots.zip(value.parse::<f64>().ok()).map(|(shots, share)| share * shots as f64);
            let count = match count {
                Some(count) if count < 0.0 || (count - count.round()).abs() > ROUNDING_SHOTS => {
                    Err(Error::input(format!(
                        "the probability {} is no whole number of the file's shots",
                        excerpt(value)
                    ))
                    .with_help("give the raw counts, without error mitigation"))
                }
                Some(count) => Ok(count.round() as u64),
                None => whole(value),
            };
            self.add(outcome, count)
        })
    }
}
