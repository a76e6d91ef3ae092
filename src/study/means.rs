//! The table of means over graphs and seeds.

use serde::Serialize;

use super::grid::Setting;
use super::row::Row;

/// The means of the rows that share a setting and a dephasing rate.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mean {
    /// The way of compiling.
    pub setting: Setting,
    /// The dephasing rate Γ.
    pub dephasing: Option<f64>,
    /// The number of rows.
    pub runs: usize,
    /// The mean of [`Row::pulse_ratio`].
    pub pulse_ratio: f64,
    /// The mean of [`Row::operation_ratio`].
    pub operation_ratio: f64,
    /// The mean of [`Row::time_ratio`].
    pub time_ratio: f64,
    /// The mean of [`Row::coupling_error`].
    pub coupling_error: f64,
    /// The mean of [`Row::cut_ratio`], over the rows that have one.
    pub cut_ratio: Option<f64>,
    /// The mean of [`Row::cost_ratio`].
    pub cost_ratio: Option<f64>,
    /// The mean of [`Row::gain`].
    pub gain: Option<f64>,
}

/// The means for each setting and dephasing rate, in order of first appearance.
pub fn means(rows: &[Row]) -> Vec<Mean> {
    let summarise = |((setting, dephasing), rows): (_, Vec<&Row>)| Mean {
        setting,
        dephasing,
        runs: rows.len(),
        pulse_ratio: mean(&rows, |row| Some(row.pulse_ratio)).unwrap_or_default(),
        operation_ratio: mean(&rows, |row| Some(row.operation_ratio)).unwrap_or_default(),
        time_ratio: mean(&rows, |row| Some(row.time_ratio)).unwrap_or_default(),
        coupling_error: mean(&rows, |row| Some(row.coupling_error)).unwrap_or_default(),
        cut_ratio: mean(&rows, |row| row.cut_ratio),
        cost_ratio: mean(&rows, |row| row.cost_ratio),
        gain: mean(&rows, |row| row.gain),
    };
    groups(rows, |row| (row.setting(), row.dephasing)).into_iter().map(summarise).collect()
}

/// The mean of `field` over the rows that have it.
pub(super) fn mean(rows: &[&Row], field: fn(&Row) -> Option<f64>) -> Option<f64> {
    let values = rows.iter().copied().filter_map(field);
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The items by key, in order of first appearance.
pub(super) fn groups<'a, T, K: PartialEq>(
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<&'a T>)> {
    let mut groups: Vec<(K, Vec<&T>)> = Vec::new();
    for item in items {
        let key = key(item);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups
}
