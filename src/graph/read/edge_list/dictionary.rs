//! The Python dictionary with which networkx ends each row of an edge list.

use crate::graph::read::attributes::Attributes;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// Stores the values of one edge. Those of a nested dictionary get dotted names.
pub(super) fn store(dictionary: &str, attributes: &mut Attributes, edge: usize) -> Result<()> {
    let malformed = || Error::input(format!("{} is not a dictionary", excerpt(dictionary)));
    for (key, value) in entries(dictionary).ok_or_else(malformed)? {
        match entries(value) {
            Some(nested) => nested.iter().for_each(|(inner, value)| {
                attributes.set(edge, &format!("{key}.{inner}"), value);
            }),
            None => attributes.set(edge, key, value),
        }
    }
    Ok(())
}

/// The keys and values of a Python dictionary, without quotes or NumPy's `np.float64(…)`.
fn entries(dictionary: &str) -> Option<Vec<(&str, &str)>> {
    let inner = dictionary.strip_prefix('{')?.strip_suffix('}')?;
    let (mut entries, mut start, mut key) = (Vec::new(), 0, None);
    let (mut depth, mut quote) = (0_usize, None);
    let mut letters = inner.char_indices().chain([(inner.len(), ',')]);
    while let Some((offset, letter)) = letters.next() {
        match (quote, letter) {
            (Some(_), '\\') => drop(letters.next()),
            (Some(end), _) => quote = Some(end).filter(|&end| end != letter),
            (_, '\'' | '"') => quote = Some(letter),
            (_, '(' | '[' | '{') => depth += 1,
            (_, ')' | ']' | '}') => depth = depth.checked_sub(1)?,
            (_, ':' | ',') if depth == 0 => {
                let piece = inner[start..offset].trim();
                start = offset + 1;
                match (key.take(), letter) {
                    (None, ':') => key = Some(piece),
                    (Some(key), ',') => entries.push((unwrapped(key), unwrapped(piece))),
                    (None, ',') if piece.is_empty() => {}
                    _ => return None,
                }
            }
            _ => {}
        }
    }
    (depth == 0 && quote.is_none()).then_some(entries)
}

fn unwrapped(literal: &str) -> &str {
    let wrapped =
        literal.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    wrapped.unwrap_or(literal).trim_matches(['\'', '"'])
}
