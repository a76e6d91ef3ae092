//! Rounding numbers, and grouping those that differ only by rounding errors.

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

/// A number is rounded up from this share of a step. It is not ½, since many numbers that people write
/// lie exactly half-way, where the slightest change would decide.
const ROUNDING_POINT: f64 = 0.537_158_3;

/// Rounds to a multiple of `digit·10^exponent`. The result is the number that such a decimal is read as.
pub(crate) fn to_decimal_step(value: f64, digit: u8, exponent: i32) -> f64 {
    let steps =
        (value / libm::exp10(exponent.into()) / f64::from(digit) + 1.0 - ROUNDING_POINT).floor();
    let rounded = format!("{}e{exponent}", steps * f64::from(digit)).parse().ok();
    rounded.filter(|it: &f64| it.is_finite()).unwrap_or(value)
}

/// Rounds to so many significant figures.
pub(crate) fn to_figures(value: f64, figures: i32) -> f64 {
    match value.is_normal() {
        true => to_decimal_step(value, 1, libm::log10(value.abs()).floor() as i32 + 1 - figures),
        false => value,
    }
}

/// Rounds to the largest step of 1, 2 or 5 times a power of ten that is at most `max_step`.
pub(crate) fn to_step_within(value: f64, max_step: f64) -> f64 {
    if !max_step.is_normal() {
        return value;
    }
    let exponent = libm::log10(max_step).floor();
    let digit = [5, 2].into_iter().find(|&it| f64::from(it) * libm::exp10(exponent) <= max_step);
    to_decimal_step(value, digit.unwrap_or(1), exponent as i32)
}
