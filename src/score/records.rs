//! JSON that is a table, or that holds the counts of several settings.

use super::bits::looks_like_outcome;
use super::columns::{BITS_NAMES, COUNT_NAMES, TOTAL_NAMES};
use super::settings::is_setting_name;
use super::tree::Tree;
use crate::support::table::plain_name;

/// A value as the cell of a table, unless it is nested. A list of numbers is one cell.
fn cell(value: &Tree) -> Option<String> {
    let text = match value {
        Tree::Null => String::new(),
        Tree::Scalar(text) => text.clone(),
        Tree::Bits(_) | Tree::List(_) => value.scalars()?.join(","),
        Tree::Map(_) => return None,
    };
    Some(text.replace(['\t', '\n', '\r', '"', '#'], " "))
}

/// A list of records, or an object of columns, as a table with tabs. An outcome and its count alone need no table.
pub(super) fn as_table(tree: &Tree, ions: usize) -> Option<String> {
    let record = tree.items().first().unwrap_or(tree);
    let names = Vec::from_iter(record.entries().iter().map(|it| it.0.as_str()).take(ions + 256));
    let plain = Vec::from_iter(names.iter().map(|it| plain_name(it)));
    let how_many = |known: &[&str]| plain.iter().filter(|it| known.contains(&it.as_str())).count();
    let is_numbered = |name: &&String| {
        name.starts_with(char::is_alphabetic) && name.ends_with(|it: char| it.is_ascii_digit())
    };
    let has_column_for_each_ion = ions > 1 && plain.iter().filter(is_numbered).count() >= ions;
    let has_counts = how_many(&COUNT_NAMES) + how_many(&TOTAL_NAMES) > 0;
    let is_plain = names.len() <= 1 + usize::from(has_counts || how_many(&["probability"]) > 0);
    if !has_column_for_each_ion && (how_many(&BITS_NAMES) == 0 || is_plain) {
        return None;
    }
    let rows: Vec<Vec<String>> = if let Tree::List(items) = tree {
        let row = |item: &Tree| {
            names.iter().map(|&name| item.at(&[name]).map_or(Some(String::new()), cell)).collect()
        };
        items
            .iter()
            .map(|item| if item.entries().len() <= names.len() { row(item) } else { None })
            .collect::<Option<_>>()?
    } else {
        // pandas saves a column as an object from row number to value.
        let column = |(_, column): &(String, Tree)| match column {
            Tree::Map(rows) => rows.iter().map(|it| cell(&it.1)).collect(),
            Tree::List(rows) => rows.iter().map(cell).collect(),
            Tree::Bits(bits) => Some(bits.chars().map(String::from).collect()),
            Tree::Null | Tree::Scalar(_) => None,
        };
        let columns: Vec<Vec<String>> = tree.entries().iter().map(column).collect::<Option<_>>()?;
        columns.iter().all(|it| it.len() == columns[0].len()).then_some(())?;
        (0..columns[0].len())
            .map(|row| columns.iter().map(|it| it[row].clone()).collect())
            .collect()
    };
    let header = Vec::from_iter(names.iter().filter_map(|&name| cell(&Tree::Scalar(name.into()))));
    Some(
        [header]
            .iter()
            .chain(&rows)
            .fold("sep=\t\n".to_owned(), |text, row| text + &row.join("\t") + "\n"),
    )
}

/// Whether the value is an object from outcome to count, or one with such an object under `counts`.
pub(super) fn are_counts(value: &Tree) -> bool {
    let entries = value.at(&["counts"]).unwrap_or(value).entries();
    entries.first().is_some_and(|(key, count)| looks_like_outcome(key) && count.scalar().is_some())
}

/// The setting that a key such as `gamma=0.3` states. Any other key is the value of a column named `key`.
pub(super) fn setting_in(key: &str) -> Vec<(String, String)> {
    let pair = |part: &str| {
        part.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
    };
    key.split([',', ';'])
        .map(pair)
        .collect::<Option<_>>()
        .unwrap_or_else(|| vec![("key".into(), key.into())])
}

/// The values that stand beside a set of counts, or in an object such as `params` beside it.
pub(super) fn setting_beside(object: &Tree) -> Vec<(String, String)> {
    let inner =
        object.entries().iter().filter(|it| !are_counts(&it.1)).flat_map(|it| it.1.entries());
    let is_short = |it: &&(String, Tree)| {
        it.1.scalar().is_some()
            || (it.1.scalars().is_some_and(|all| all.len() <= 16)
                && is_setting_name(&plain_name(&it.0)))
    };
    let values = object.entries().iter().chain(inner).filter(is_short).take(64);
    values.filter_map(|(name, value)| Some((name.clone(), cell(value)?))).collect()
}
