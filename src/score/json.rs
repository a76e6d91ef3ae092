//! Counts in JSON, or as Python prints them, in the forms that people save themselves.

use super::bits::{self, BitOrder, parse_count};
use super::columns::{BITS_NAMES, COUNT_NAMES, TOTAL_NAMES};
use super::counts::Counts;
use super::options::CountsOptions;
use super::statements::{Statements, are_percentages, speaks_of_percent, states_order};
use super::tree::Tree;
use super::{histogram, photons, records, settings, table};
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, document, excerpt, excerpt_list};

/// The keys that may hold the counts or shots, in order of preference.
const OUTCOME_KEYS: [&str; 15] = [
    "results",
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
    "photons",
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

pub(super) fn parse(file: TextFile) -> Result<Tree> {
    // A dictionary as Python prints it is valid YAML.
    let as_printed = |error| document::parse(file.name, file.text).map_err(|_| error);
    document::parse_json(file.name, file.text).or_else(as_printed)
}

pub(super) fn only<'a, T>(items: &'a [T], what: &str) -> Result<&'a T> {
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

pub(super) struct Reader<'a> {
    pub counts: &'a mut Counts,
    file: TextFile<'a>,
    /// The number of shots that the file states.
    shots: Option<u64>,
    labels: &'a [String],
    options: &'a CountsOptions,
    /// The key under which the outcomes stand, in lower case.
    key: String,
    /// The keys beside those that lead to the outcomes.
    unread: Vec<String>,
    /// Whether option `where` has been applied.
    has_chosen: bool,
    /// Whether an outcome has come with a count.
    is_tallied: bool,
}

impl<'a> Reader<'a> {
    pub fn new(
        counts: &'a mut Counts,
        file: TextFile<'a>,
        tree: &Tree,
        labels: &'a [String],
        options: &'a CountsOptions,
    ) -> Self {
        let shots = |path: &[&str]| tree.at(path)?.number();
        let shots = shots(&["shots"]).or_else(|| shots(&["taskMetadata", "shots"]));
        // `simulate` marks shots that it has drawn from a mean of trajectories.
        let std_error = tree.at(&["shot_trajectories"]).and(tree.at(&["std_error"]));
        counts.shared_error =
            std_error.and_then(|it| it.scalar()?.parse().ok()).filter(|it: &f64| it.is_finite());
        Self {
            counts,
            file,
            shots,
            labels,
            options,
            key: String::new(),
            unread: Vec::new(),
            has_chosen: false,
            is_tallied: false,
        }
    }

    /// Reads a file that is no vendor's, with what it says of itself.
    pub fn own_file(&mut self, tree: &Tree) -> Result<()> {
        let mut statements = Statements::default();
        let is_simulation = tree.at(&["engine"]).and(tree.at(&["expected_cut"])).is_some();
        let nested = tree
            .entries()
            .iter()
            .chain(tree.entries().iter().flat_map(|it| it.1.entries().iter().take(256)));
        for (key, value) in
            nested.filter(|it| !is_simulation && it.0.starts_with(char::is_alphabetic)).take(1024)
        {
            if let Some(value) = value
                .scalars()
                .filter(|_| states_order(key))
                .map(|all| all.join(" "))
                .or(value.scalar().map(str::to_owned))
            {
                // A tree holds `false` as 0.
                let value = if value == "0" { "false" } else { &value };
                statements.read(&format!("{key}: {value}"), self.counts, self.options)?;
            }
        }
        self.outcomes(tree)?;
        if !self.unread.is_empty() && !is_simulation {
            self.counts.note(&format!(
                "keys that are not read: {}",
                excerpt_list(self.unread.iter().map(String::as_str))
            ));
        }
        statements.check(self.counts, self.is_tallied)
    }

    /// Refuses option `where` if the file had no settings to choose from.
    pub fn finish(self) -> Result<()> {
        if self.has_chosen {
            Ok(())
        } else {
            settings::Filter::new(&self.options.conditions, &[]).map(drop)
        }
    }

    /// Reads the outcomes under one key of an object.
    fn under(&mut self, object: &Tree, key: &str, inner: &Tree) -> Result<()> {
        if speaks_of_percent(key) {
            return Err(are_percentages());
        }
        let is_stated = |name: &str, value: &Tree| {
            name == "shots"
                || states_order(&format!("{name} {}", value.scalar().unwrap_or_default()))
        };
        let others =
            object.entries().iter().filter(|(name, value)| name != key && !is_stated(name, value));
        self.unread.extend(others.map(|it| it.0.clone()).filter(|_| !self.has_chosen).take(8));
        self.key = key.to_lowercase();
        self.outcomes(inner)
    }

    /// Reads those of several sets of counts that option `where` chooses. Each comes with the names and values of its setting.
    fn one_setting(&mut self, groups: Vec<(Vec<(String, String)>, &Tree)>) -> Result<()> {
        let (settings, trees): (Vec<_>, Vec<_>) = groups.into_iter().unzip();
        let conditions = if self.has_chosen { &[] } else { &self.options.conditions[..] };
        let kept = settings::choose(&settings, conditions, false)?;
        self.has_chosen = true;
        if kept.len() > 1 {
            self.counts.note(&format!("{} sets of counts are pooled", kept.len()));
        }
        kept.into_iter().try_for_each(|index| self.outcomes(trees[index]))
    }

    /// Adds a shot that is a list of bits or of photon numbers.
    fn shot(&mut self, cells: &[&str]) -> Result<()> {
        match self.options.threshold {
            Some(threshold) => self
                .counts
                .add(&photons::bits(cells.iter().copied(), threshold, self.counts.ions)?, 1),
            None if cells.iter().all(|it| matches!(*it, "0" | "1")) => {
                self.counts.add(&cells.concat(), 1)
            }
            None if cells.iter().all(|it| it.parse::<u64>().is_ok()) => {
                Err(photons::needs_threshold())
            }
            None => Err(Error::input("a shot must be a list of the bits 0 and 1").with_help(
                "write the spin +1 as 0, and −1 as 1; for photon numbers, give option `threshold`",
            )),
        }
    }

    fn add(&mut self, outcome: &str, count: Result<u64>) -> Result<()> {
        if self.options.threshold.is_some() {
            return Err(photons::holds_bits());
        }
        self.is_tallied |= count.as_ref().is_ok_and(|&count| count > 1);
        let added = count.and_then(|count| self.counts.add(outcome, count));
        added.map_err(|error| self.file.at(self.file.line_with(&format!("\"{outcome}\"")), error))
    }

    /// Reads counts or shots in any of the forms that are not special to one vendor.
    pub fn outcomes(&mut self, tree: &Tree) -> Result<()> {
        if let Some(text) = records::as_table(tree, self.counts.ions).filter(|_| !self.has_chosen) {
            self.has_chosen = true;
            let read = table::read(
                self.counts,
                TextFile { text: &text, ..self.file },
                self.labels,
                self.options,
            );
            return read.map_err(Error::without_location);
        }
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
        let nested = |tree: &'_ Tree| {
            OUTCOME_KEYS.into_iter().find(|&key| tree.at(&[key]).is_some_and(|it| is_nested(&it)))
        };
        if let Some((key, inner)) = nested(tree).and_then(|key| Some((key, tree.at(&[key])?))) {
            self.under(tree, key, inner)
        } else if tree.items().len() > 1 && tree.items().iter().all(|it| nested(it).is_some()) {
            self.one_setting(
                tree.items().iter().map(|item| (records::setting_beside(item), item)).collect(),
            )
        } else if let Some(registers) = tree.at(&["registers"]) {
            self.register(registers)
        } else if let Tree::Map(entries) = tree {
            let pairs = entries.iter().map(|(key, value)| Ok((&**key, value.scalar().ok_or(key)?)));
            match (pairs.collect::<Result<_, &String>>(), &entries[..]) {
                (Ok(pairs), _) => self.pairs(pairs),
                (_, [(key, only @ Tree::Map(_))]) => self.under(tree, key, only),
                (_, [(key, register)]) if self.counts.order != BitOrder::Ionweave || self.options.threshold.is_some() => self.under(tree, key, register),
                (Err(key), _) if speaks_of_percent(key) => Err(are_percentages()),
                (_, all) if all.iter().all(|it| records::are_counts(&it.1)) => {
                    self.one_setting(all.iter().map(|(key, inner)| (records::setting_in(key), inner)).collect())
                }
                (Err(key), _) => Err(Error::input(format!("{} is neither an outcome nor a key that is read", excerpt(key)))
                    .with_help("put the counts under `counts`; for one register with ion 0 rightmost, give option `bit_order=qiskit`")),
            }
        } else if let Some(shots) = tree.scalars() {
            let is_named = ["histogram", "counts", "count"].contains(&self.key.as_str())
                || self.options.bit_order.is_some_and(|it| it != BitOrder::IonQ);
            // IonQ writes each shot as a string.
            let are_shots = (!is_named && !self.key.is_empty() && self.key != "data")
                || (self.key.is_empty() && self.file.text.contains(['"', '\'']));
            if !are_shots
                && self.options.threshold.is_none()
                && histogram::recognises(&shots, self.counts, is_named)?
            {
                self.is_tallied = true;
                return histogram::add_cells(self.counts, &shots);
            }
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
            (Tree::Bits(bits), _) if self.options.threshold.is_none() => {
                return self.counts.add(bits, 1);
            }
            (Tree::Map(_), Some(outcome)) => {
                let names = [&COUNT_NAMES[..], &TOTAL_NAMES, &["probability"]];
                (outcome, names.into_iter().find_map(|names| item.named(names)))
            }
            (Tree::Map(_), None) if length == 1 || item.at(&["registers"]).is_some() => {
                return self.outcomes(item);
            }
            (Tree::List(pair), _)
                if pair.len() == 2
                    && !pair.iter().any(is_spin)
                    && self.options.threshold.is_none() =>
            {
                (&pair[0], Some(&pair[1]))
            }
            (Tree::List(_) | Tree::Bits(_), _) => {
                return self.shot(&item.scalars().unwrap_or(vec![""]));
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
