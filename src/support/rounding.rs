//! Telling numbers that differ from those that only rounding has parted.

/// The relative difference up to which two weights count as one. Sums of thousands of terms stay
/// within it, and it is far below what a device resolves.
const SAME_WEIGHT: f64 = 1e-12;

/// Splits items that are sorted by weight into runs within [`SAME_WEIGHT`] of each run's first.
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
