//! What a file of counts says of itself in comments, titles and keys: its bit order, its number of shots and its unit.

use super::bits::BitOrder;
use super::counts::Counts;
use super::options::CountsOptions;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

const ORDER_PHRASES: [&str; 5] =
    ["bitorder", "qubitorder", "ionorder", "endian", "bitsarereversed"];
const RIGHT_WORDS: [&str; 6] = ["right", "rightmost", "last", "lsb", "least", "lowest"];
const LEFT_WORDS: [&str; 5] = ["left", "leftmost", "first", "msb", "highest"];
const ION_WORDS: [&str; 5] = ["ion", "qubit", "q", "bit", "node"];

/// The runs of letters and of digits, in lower case.
fn words(text: &str) -> Vec<String> {
    let letters = Vec::from_iter(text.to_lowercase().chars());
    let runs = letters.chunk_by(|a, b| {
        (a.is_alphabetic() && b.is_alphabetic()) || (a.is_ascii_digit() && b.is_ascii_digit())
    });
    runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).collect()
}

/// The end of a bit string that these words name, as whether it is the right one.
fn end_named(words: &[String]) -> Option<bool> {
    let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
    let is_most_significant =
        words.windows(2).any(|it| it == ["most", "significant"]) && !has(&["right"]);
    let (right, left) = (has(&RIGHT_WORDS), has(&LEFT_WORDS) || is_most_significant);
    (right != left).then_some(right)
}

/// Whether ion 0 is rightmost, by a clause such as "ion 0 is the last bit" or "the first ion is on the left".
fn by_first_ion(text: &str) -> Option<bool> {
    let in_clause = |clause: &str| {
        let mut words = words(clause);
        let is_ion = |word: &String| ION_WORDS.contains(&word.as_str());
        let names_it = |pair: &[String]| {
            (is_ion(&pair[0]) && ["0", "zero"].contains(&pair[1].as_str()))
                || (pair[0] == "first" && is_ion(&pair[1]) && pair[1] != "bit")
        };
        let at = words.windows(2).position(names_it)?;
        words.drain(at..at + 2);
        end_named(&words)
    };
    text.split([',', ';', '.', '(', ')']).find_map(in_clause)
}

/// The bit order that a text states. `Some(None)` means that it speaks of one, and is not clear.
fn order_in(text: &str) -> Option<Option<BitOrder>> {
    let (all, joined) = (words(text), words(text).concat());
    let has = |name: &str| all.iter().any(|word| word == name);
    let is_about_it = ORDER_PHRASES.iter().any(|it| joined.contains(it))
        || ["lsb", "msb", "rightmost", "leftmost"].into_iter().any(has)
        || (has("qiskit") && ["order", "ordering", "convention"].into_iter().any(has));
    let of_ion =
        by_first_ion(text).filter(|_| is_about_it || has("left") || has("right") || has("bit"));
    if !is_about_it && of_ion.is_none() {
        return None;
    }
    // A list such as `q3 q2 q1 q0` shows the order by itself.
    let numbers = Vec::from_iter(all.iter().filter_map(|word| word.parse::<u64>().ok()));
    let by_list = (numbers.len() > 1).then(|| {
        [(numbers.is_sorted_by(|a, b| a > b), true), (numbers.is_sorted_by(|a, b| a < b), false)]
    });
    let names = [
        ("qiskit", true),
        ("ionq", true),
        ("little", true),
        ("reversed", true),
        ("ionweave", false),
        ("big", false),
    ];
    let mut said =
        Vec::from_iter(names.into_iter().filter(|it| has(it.0)).map(|it| it.1).chain(of_ion));
    if said.is_empty() {
        let alone = all
            .last()
            .filter(|it| ["left", "right"].contains(&it.as_str()) && all.len() <= 3)
            .map(|it| it == "right");
        said.extend(by_list.into_iter().flatten().filter(|it| it.0).map(|it| it.1).chain(alone));
    }
    let is_clear = !said.is_empty()
        && said.iter().all(|&it| it == said[0])
        && !["not", "no", "false", "unknown"].into_iter().any(has);
    Some(is_clear.then(|| if said[0] { BitOrder::Qiskit } else { BitOrder::Ionweave }))
}

/// Whether a name or a remark says that numbers are percentages.
pub(super) fn speaks_of_percent(text: &str) -> bool {
    let joined = words(text).concat();
    text.contains('%') || joined.contains("percent") || words(text).iter().any(|it| it == "pct")
}

pub(super) fn are_percentages() -> Error {
    Error::input("these are percentages, not numbers of shots")
        .with_help("give the counts, since the error of a mean depends on them")
}

/// Whether the text is a statement that this file reads.
pub(super) fn states_order(text: &str) -> bool {
    order_in(text).is_some()
}

#[derive(Default)]
pub(super) struct Statements {
    order: Option<BitOrder>,
    shots: Option<u64>,
    speaks_of_percent: bool,
}

impl Statements {
    /// Reads one comment, title or key with its value. It must come before any outcome is added.
    pub fn read(&mut self, text: &str, counts: &mut Counts, options: &CountsOptions) -> Result<()> {
        let text = &text[..text.floor_char_boundary(400)];
        self.speaks_of_percent |= speaks_of_percent(text);
        if let [name, number] = &words(text)[..] {
            let shots = [(name, number), (number, name)].into_iter().find(|it| it.0 == "shots");
            self.shots = shots.and_then(|it| it.1.parse().ok()).or(self.shots);
        }
        let Some(stated) = order_in(text) else { return Ok(()) };
        let quoted = excerpt(text.trim());
        match (stated, options.bit_order) {
            (Some(stated), Some(given))
                if (stated == BitOrder::Ionweave) == (given == BitOrder::Ionweave) => {}
            (_, Some(_)) => counts.note(&format!(
                "option `bit_order` is followed, whatever the file means by {quoted}"
            )),
            (Some(stated), None) if self.order.is_none_or(|before| before == stated) => {
                (self.order, counts.order) = (Some(stated), stated);
                let end = if stated == BitOrder::Ionweave { "leftmost" } else { "rightmost" };
                counts
                    .note(&format!("ion 0 is read as the {end} bit, since the file says {quoted}"));
            }
            (_, None) => {
                let error = Error::input(format!(
                    "the bit order that the file states is not clear: {quoted}"
                ));
                return Err(error.with_help("give option `bit_order=ionweave` if ion 0 is leftmost, or option `bit_order=qiskit` if it is rightmost"));
            }
        }
        Ok(())
    }

    /// Compares the counts with what was stated. Rounded percentages add up to 100 within a half for each outcome.
    pub fn check(&self, counts: &mut Counts, is_tallied: bool) -> Result<()> {
        let (total, other) =
            (counts.shots(), self.shots.filter(|&stated| stated != counts.shots()));
        let may_be_percentages =
            is_tallied && 2 * total.abs_diff(100) <= counts.iter().count() as u64;
        if may_be_percentages
            && self.shots != Some(total)
            && (self.speaks_of_percent || other.is_some_and(|it| it.abs_diff(100) > 10))
        {
            return Err(are_percentages());
        }
        counts.notes.extend(
            other.map(|stated| format!("the file states {stated} shots, and {total} are read")),
        );
        Ok(())
    }
}
