//! Formatting quantities for people to read.

/// `value` to `digits` significant figures, with an exponent only where it is far from 1.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if (-3..7).contains(&magnitude) {
        let decimals = (digits as i32 - 1 - magnitude).max(0) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.*e}", digits - 1)
    }
}

/// A duration with the SI prefix that suits it.
pub(crate) fn seconds(duration_s: f64) -> String {
    let (scale, unit) = [(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms")]
        .into_iter()
        .find(|(scale, _)| duration_s != 0.0 && duration_s.abs() < scale * 1e3)
        .unwrap_or((1.0, "s"));
    format!("{} {unit}", significant(duration_s / scale, 3))
}

/// A count with its noun, in the singular for 1.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
