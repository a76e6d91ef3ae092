//! The settings of a scan: finding that a file holds several, and choosing one.

use std::collections::{HashMap, HashSet};

use crate::support::error::{Error, Result};
use crate::support::io::{excerpt, suggest_among};
use crate::support::table::{number, plain_name};

/// The value of a condition that every row meets.
const ANY: &str = "*";
/// A column with more values than this is a log, such as of the time, unless its name says that it is a setting.
const MAX_SETTINGS: usize = 4096;
/// A column whose name starts with one of these is a setting.
const SETTING_NAMES: [&str; 18] = [
    "gamma",
    "beta",
    "theta",
    "phi",
    "γ",
    "β",
    "θ",
    "angle",
    "detuning",
    "amplitude",
    "duration",
    "setting",
    "point",
    "scan",
    "param",
    "basis",
    "layers",
    "depth",
];
/// These are neither settings nor counts. A plural `s` or an ending such as `id` may follow them.
const REMARK_NAMES: [&str; 26] = [
    "",
    "index",
    "idx",
    "unnamed0",
    "shot",
    "trial",
    "run",
    "rep",
    "repetition",
    "sample",
    "experiment",
    "batch",
    "timestamp",
    "date",
    "energy",
    "cut",
    "cost",
    "objective",
    "total",
    "remark",
    "comment",
    "note",
    "probability",
    "prob",
    "percent",
    "fraction",
];
/// These may be a setting, or say when a shot was taken.
const TIME_NAMES: [&str; 2] = ["time", "t"];

pub(super) fn is_setting_name(name: &str) -> bool {
    SETTING_NAMES.iter().any(|start| name.starts_with(start))
}

/// Whether a plain name is that of an index, a time or a remark.
pub(super) fn is_remark_name(name: &str) -> bool {
    let stem = ["number", "no", "id", "index"]
        .iter()
        .fold(name, |it, end| it.strip_suffix(end).unwrap_or(it));
    REMARK_NAMES.contains(&stem) || TIME_NAMES.contains(&stem)
}

/// Numbers are compared by value, so that `0.3` also finds the `0.30000000000000004` of a computed scan.
fn is_same(cell: &str, wanted: &str) -> bool {
    let numbers = number::lenient(cell).zip(number::lenient(wanted));
    wanted == ANY
        || cell == wanted
        || numbers.is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * a.abs().min(b.abs()))
}

fn several(name: &str, values: &[&str]) -> Error {
    let shown = |text: &str| excerpt(text).trim_matches('"').to_owned();
    let first = Vec::from_iter(values.iter().take(8).map(|it| shown(it))).join(", ")
        + if values.len() > 8 { ", …" } else { "" };
    let (column, value) = (shown(name), shown(values[0]));
    Error::input(format!("the file holds counts at several values of {}: {first}", excerpt(name)))
        .with_help(format!("choose one with option `where={column}={value}`, or pool them all with option `where={column}={ANY}`"))
}

/// The conditions that rows must meet, each as a column and a value.
pub(super) struct Filter<'a>(Vec<(usize, &'a str)>);

impl<'a> Filter<'a> {
    /// A column is named as in the header, apart from case and punctuation, or by its place from 1.
    pub fn new(conditions: &'a [(String, String)], names: &[&str]) -> Result<Self> {
        let resolve = |(name, value): &'a (String, String)| {
            let by_place =
                || name.parse::<usize>().ok()?.checked_sub(1).filter(|&it| it < names.len());
            let column = names
                .iter()
                .position(|it| it == name)
                .or_else(|| names.iter().position(|it| plain_name(it) == plain_name(name)));
            column.or_else(by_place).map(|column| (column, value.as_str())).ok_or_else(|| {
                let error = Error::input(format!(
                    "option `where` names {}, but the counts have no such column",
                    excerpt(name)
                ));
                if names.is_empty() {
                    error
                } else {
                    error.with_help(suggest_among(name, names.iter().copied()))
                }
            })
        };
        conditions.iter().map(resolve).collect::<Result<_>>().map(Self)
    }

    pub fn columns(&self) -> Vec<usize> {
        self.0.iter().map(|it| it.0).collect()
    }

    pub fn keeps<'c>(&self, cell: impl Fn(usize) -> &'c str) -> bool {
        self.0.iter().all(|&(column, wanted)| is_same(cell(column), wanted))
    }

    /// The error for a file in which no row meets the conditions. `values` lists a column's cells.
    pub fn found_none(&self, names: &[&str], values: impl Fn(usize) -> Vec<String>) -> Error {
        let choices = |&(column, _): &(usize, &str)| {
            let (mut seen, values) = (HashSet::new(), values(column));
            let distinct = Vec::from_iter(
                values.iter().filter(|it| seen.insert(*it)).take(12).map(|it| excerpt(it)),
            );
            format!("{} has {}", excerpt(names[column]), distinct.join(", "))
        };
        Error::input("no counts meet option `where`")
            .with_help(Vec::from_iter(self.0.iter().map(choices)).join("; "))
    }
}

/// The groups of counts that meet the conditions, where each group has its own names and values. Unless `may_differ`, they
/// must share one setting.
pub(super) fn choose(
    groups: &[Vec<(String, String)>],
    conditions: &[(String, String)],
    may_differ: bool,
) -> Result<Vec<usize>> {
    let mut seen = HashSet::new();
    let names = Vec::from_iter(
        groups.iter().flatten().map(|it| it.0.as_str()).filter(|&it| seen.insert(it)).take(256),
    );
    let cell = |group: usize, column: usize| {
        groups[group].iter().find(|it| it.0 == names[column]).map_or("", |it| &it.1)
    };
    let filter = Filter::new(conditions, &names)?;
    let kept = Vec::from_iter(
        (0..groups.len()).filter(|&group| filter.keeps(|column| cell(group, column))),
    );
    if kept.is_empty() {
        return Err(filter.found_none(&names, |column| {
            (0..groups.len()).map(|group| cell(group, column).to_owned()).collect()
        }));
    }
    for column in (0..names.len()).filter(|it| !may_differ && !filter.columns().contains(it)) {
        let mut seen = HashSet::new();
        let values = Vec::from_iter(
            kept.iter().map(|&group| cell(group, column)).filter(|&it| seen.insert(it)),
        );
        let name = plain_name(names[column]);
        if values.len() > 1
            && (TIME_NAMES.contains(&name.as_str()) || !(is_remark_name(&name) || name == "shots"))
        {
            return Err(several(names[column], &values));
        }
    }
    Ok(kept)
}

/// What the rows hold in a column that is neither their outcome nor their count.
pub(super) struct Spare {
    pub column: usize,
    /// The rows with each value, and the place of that value among the others.
    rows_by_value: HashMap<String, (usize, usize)>,
    /// The place of the first value that came with each outcome. It is dropped once an outcome has come with two.
    by_outcome: Option<HashMap<String, usize>>,
}

impl Spare {
    pub fn new(column: usize) -> Self {
        Self { column, rows_by_value: HashMap::new(), by_outcome: Some(HashMap::new()) }
    }

    pub fn observe(&mut self, cell: &str, outcome: &str) {
        let known = self.rows_by_value.len();
        if known > MAX_SETTINGS {
            return;
        }
        let entry = self.rows_by_value.entry(cell.to_owned()).or_insert((0, known));
        entry.0 += 1;
        self.by_outcome
            .take_if(|places| *places.entry(outcome.to_owned()).or_insert(entry.1) != entry.1);
    }

    /// Refuses a column that holds several settings. `is_tallied` is whether the rows have counts.
    ///
    /// A column is no setting if it follows from the outcome as an energy does, if it is partly empty, or if most of its
    /// values occur only once.
    pub fn check(&self, name: &str, is_tallied: bool) -> Result<()> {
        let mut values = Vec::from_iter(
            self.rows_by_value.iter().map(|(value, &(rows, place))| (place, value.as_str(), rows)),
        );
        values.sort_unstable();
        let (plain, rows) = (plain_name(name), values.iter().map(|it| it.2).sum::<usize>());
        let are_even = is_tallied || values.iter().all(|it| it.2 == values[0].2);
        let repeats = values.len() <= MAX_SETTINGS && (2 * values.len() <= rows || is_tallied);
        let is_like_one =
            repeats && self.by_outcome.is_none() && !self.rows_by_value.contains_key("");
        let is_remark = (is_remark_name(&plain) || is_remark_name(plain.trim_end_matches('s')))
            && !(TIME_NAMES.contains(&plain.as_str()) && are_even);
        match values.len() > 1 && (is_setting_name(&plain) || (is_like_one && !is_remark)) {
            true => Err(several(name, &Vec::from_iter(values.iter().map(|it| it.1)))),
            false => Ok(()),
        }
    }
}
