//! Grouping numbers that differ only by rounding errors.

/// Two weights count as equal up to this relative difference. The rounding error of a sum of
/// thousands of terms is smaller, and what a device can resolve is far larger.
const SAME_WEIGHT: f64 = 1e-12;

/// Splits items that are sorted by weight into runs. Every weight in a run is within
/// [`SAME_WEIGHT`] of the run's first.
pub(crate) fn equal_runs<T>(
    mut sorted: &[T],
    weight: impl Fn(&T) -> f64,
) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let first = weight(sorted.first()?);
        let same = |item: &&T| (weight(item) - first).abs() <= SAME_WEIGHT * first.abs();
        sorted.split_off(..1 + sorted[1..].iter().take_while(same).count())
    })
}
