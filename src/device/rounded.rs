//! A target with its frequencies rounded, so that their last digits cannot steer a search.

use serde_json::Value;

use super::target::{Target, drop_nulls};
use crate::support::io::document;
use crate::support::rounding::{to_decimal_step, to_figures};

/// Frequencies from this one on are rounded to a tenth of a hertz. Lower ones are left as they are.
const LEAST_ROUNDED_HZ: f64 = 100.0;
/// The detuning range is rounded inwards, except that it may be exceeded by this much.
pub(crate) const DETUNING_SLACK_HZ: f64 = 0.002;

fn rounded(section: &str, key: &str, hz: f64) -> f64 {
    let tenths = |shift_hz: f64| (hz + shift_hz) * 10.0;
    match (section, key) {
        // Noise only guides choices, for which a few figures are enough.
        ("noise", _) => to_figures(hz, if hz.abs() < 1.0 { 2 } else { 3 }),
        _ if hz.abs() < LEAST_ROUNDED_HZ => hz,
        ("controls", "detuning_min_hz") => tenths(-DETUNING_SLACK_HZ).ceil() / 10.0,
        ("controls", "detuning_max_hz") => tenths(DETUNING_SLACK_HZ).floor() / 10.0,
        ("coupling", _) => to_decimal_step(hz, 1, -1),
        _ => hz,
    }
}

fn round_all(section: &str, key: &str, value: &mut Value) {
    if let Some(hz) = value.as_f64().filter(|_| key.ends_with("_hz")) {
        *value = rounded(section, key, hz).into();
    } else if let Some(items) = value.as_array_mut() {
        items.iter_mut().for_each(|item| round_all(section, key, item));
    } else if let Some(map) = value.as_object_mut() {
        map.iter_mut().for_each(|(key, item)| round_all(section, key, item));
    }
}

impl Target {
    /// None if that changes nothing.
    pub(crate) fn with_rounded_frequencies(&self) -> Option<Self> {
        let mut tree = serde_json::to_value(&self.file).ok()?;
        drop_nulls(&mut tree);
        let before = tree.clone();
        tree.as_object_mut()?.iter_mut().for_each(|(section, it)| round_all(section, section, it));
        let file = (tree != before).then(|| document::from_tree(&tree).ok())??;
        Some(Self { file, sources: Default::default() })
    }
}
