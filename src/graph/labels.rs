//! Node labels: their order, and the signs of a slip in typing them.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::support::io::excerpt;

/// The one spelling of a text whose accents may be composed or not.
pub(super) fn normal(label: &str) -> Cow<'_, str> {
    if label.is_ascii() { label.into() } else { label.nfc().collect() }
}

/// The nodes in numeric order if every label is an integer, and else as they came.
pub(super) fn order(labels: &[String]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    let numbers: Option<Vec<i128>> = labels.iter().map(|label| label.parse().ok()).collect();
    if let Some(numbers) = numbers {
        order.sort_by_key(|&node| numbers[node]);
    }
    order
}

/// Notes on typed labels that may be one node spelt in two ways, or no node at all.
pub(super) fn doubts(labels: &[String]) -> Vec<String> {
    let mut notes = Vec::new();
    let mut seen = HashMap::new();
    if let Some((a, b)) = labels.iter().find_map(|b| Some((seen.insert(skeleton(b), b)?, b))) {
        let (a, b) = (excerpt(a), excerpt(b));
        notes.push(format!("the labels {a} and {b} look alike, and are kept as two nodes"));
    }
    let words: Vec<_> = labels.iter().filter(|label| label.parse::<i128>().is_err()).collect();
    if !words.is_empty() && words.len() * 3 < labels.len() {
        let word = excerpt(words[0]);
        notes.push(format!("most labels are integers, but {word} is not; it is a node of its own"));
    }
    notes
}

/// A label without its case, spacing, letter width or leading zeros.
fn skeleton(label: &str) -> String {
    let seen =
        |letter: &char| !letter.is_whitespace() && !matches!(letter, '\u{200B}' | '\u{FEFF}');
    let plain: String = label.nfkc().filter(seen).flat_map(char::to_lowercase).collect();
    plain.parse::<i128>().map_or(plain, |number| number.to_string())
}
