//! Checks on single values, which name the key at fault.

/// Whether a value is its type's default, and so is left out of a file.
pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(super) fn one_per_ion(key: &str, values: &[f64], ions: usize) -> Result<(), String> {
    if values.len() != ions {
        return Err(format!("{key} has {} values for {ions} ions", values.len()));
    }
    finite(key, values)
}

pub(super) fn finite(key: &str, values: &[f64]) -> Result<(), String> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("{key} holds {value}, which is not a finite number")),
        None => Ok(()),
    }
}

pub(super) fn positive(key: &str, value: f64) -> Result<(), String> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be a positive number"))
}

pub(super) fn non_negative(key: &str, value: f64) -> Result<(), String> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be zero or a positive number"))
}
