//! Numbers and texts, written so that YAML, JSON and OpenQASM readers get them back exactly.

use std::fmt::Write as _;

/// The texts of `items`, with commas between them.
pub(crate) fn joined<T>(items: impl IntoIterator<Item = T>, text: impl Fn(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(", ")
}

/// The shortest text that reads back as `value`. It has a decimal point and a signed exponent,
/// since PyYAML otherwise takes it for a string.
pub(crate) fn float(value: f64) -> String {
    let mut digits = ryu::Buffer::new();
    match digits.format(value) {
        "NaN" => ".nan".into(),
        "inf" => ".inf".into(),
        "-inf" => "-.inf".into(),
        text => match text.split_once('e') {
            None => text.into(),
            Some((mantissa, exponent)) => {
                let point = if mantissa.contains('.') { "" } else { ".0" };
                let sign = if exponent.starts_with('-') { "" } else { "+" };
                format!("{mantissa}{point}e{sign}{exponent}")
            }
        },
    }
}

/// `text` as a double-quoted scalar on one line.
pub(crate) fn quoted(text: &str) -> String {
    let mut scalar = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => scalar.extend(['\\', letter]),
            '\n' => scalar.push_str("\\n"),
            '\t' => scalar.push_str("\\t"),
            _ if is_unprintable(letter) => {
                // Writing to a string cannot fail.
                let _ = write!(scalar, "\\u{:04X}", u32::from(letter));
            }
            _ => scalar.push(letter),
        }
    }
    scalar + "\""
}

/// Whether some reader takes `letter` for a line break, or refuses it.
pub(crate) fn is_unprintable(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}')
}
