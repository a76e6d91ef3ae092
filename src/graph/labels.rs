//! Node labels: their order, and the signs of a mistake in typing them.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::support::io::{excerpt, starts_with_error_cell};
use crate::support::sorting::Sorting;
use crate::support::units::counted;

/// The label in Unicode's composed form, so that both ways to write an accent give one node.
pub(super) fn normalized(label: &str) -> Cow<'_, str> {
    if label.is_ascii() { label.into() } else { label.nfc().collect() }
}

/// An edge by the labels of its nodes, for a message.
pub(super) fn edge_name(labels: &[String], u: usize, v: usize) -> String {
    format!("{}–{}", excerpt(&labels[u]), excerpt(&labels[v]))
}

/// The nodes in numeric order if every label is an integer, and otherwise in their given order.
pub(super) fn order(labels: &[String]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    let numbers: Option<Vec<i128>> = labels.iter().map(|label| label.parse().ok()).collect();
    if let Some(numbers) = numbers {
        order.order_by_key(|&node| numbers[node]);
    }
    order
}

/// Notes on labels that may be two spellings of one node, or may not be meant as nodes.
pub(super) fn typing_notes(labels: &[String]) -> Vec<String> {
    let mut notes = Vec::new();
    let mut seen = HashMap::new();
    if let Some((a, b)) = labels.iter().find_map(|b| Some((seen.insert(simplified(b), b)?, b))) {
        let (a, b) = (excerpt(a), excerpt(b));
        notes.push(format!("the labels {a} and {b} look alike, and are kept as two nodes"));
    }
    let words: Vec<_> = labels.iter().filter(|label| label.parse::<i128>().is_err()).collect();
    if !words.is_empty() && words.len() * 3 < labels.len() {
        let word = excerpt(words[0]);
        notes.push(format!("most labels are integers, but {word} is not; it is a node of its own"));
    }
    notes.extend(note_on_gaps(labels));
    notes
}

/// If every label is an integer, a note on a negative one or on numbers that are skipped.
fn note_on_gaps(labels: &[String]) -> Option<String> {
    let mut numbers: Vec<i64> =
        labels.iter().map(|label| label.parse().ok()).collect::<Option<_>>()?;
    numbers.sort_unstable();
    numbers.dedup();
    let (least, most) = (*numbers.first()?, *numbers.last()?);
    if least < 0 {
        return Some(format!(
            "the negative number {least} is read as a node's label, not as a weight"
        ));
    }
    let first = numbers.windows(2).find(|pair| pair[1] - pair[0] > 1)?[0] + 1;
    let missing = counted((most - least) as usize + 1 - numbers.len(), "number");
    Some(format!(
        "the labels run from {least} to {most} with a gap, {missing} missing (first {first}), \
         which get no ion; a row with only a label adds an isolated node"
    ))
}

/// If a label is probably not a node, but a piece of some other syntax, returns the reason.
pub(super) fn reason_to_doubt(label: &str) -> Option<&'static str> {
    let count = |brackets: [char; 3]| label.matches(brackets).count();
    let is_number =
        |word: &str| word.parse::<f64>().is_ok() && word.contains(|c: char| c.is_ascii_digit());
    let fractional = is_number(label) && label.contains('.');
    if count(['(', '[', '{']) != count([')', ']', '}']) {
        Some("has a bracket or brace without its partner")
    } else if label.bytes().all(|byte| byte.is_ascii_punctuation())
        || label.ends_with([',', ';', ':'])
    {
        Some("looks like punctuation")
    } else if starts_with_error_cell(label) {
        Some("is a spreadsheet's error")
    } else if fractional || label.trim_end_matches(')').ends_with("+0j") || label.ends_with("+0.j")
    {
        Some("looks like a weight")
    } else if label.contains(char::is_whitespace) && label.split_whitespace().all(is_number) {
        Some("holds several numbers in one cell")
    } else {
        None
    }
}

/// A label without its case, spacing, letter width or leading zeros.
fn simplified(label: &str) -> String {
    let is_visible =
        |letter: &char| !letter.is_whitespace() && !matches!(letter, '\u{200B}' | '\u{FEFF}');
    let plain: String = label.nfkc().filter(is_visible).flat_map(char::to_lowercase).collect();
    plain.parse::<i128>().map_or(plain, |number| number.to_string())
}
