//! Finding repeated items in a list.

use std::collections::HashSet;
use std::hash::Hash;

/// The first item that equals an earlier one.
pub(crate) fn first_repeat<T: Copy + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut seen = HashSet::new();
    items.into_iter().find(|&item| !seen.insert(item))
}
