//! Text inside SVG and HTML.

use crate::support::flags::with_flags;
use crate::support::io::scalar::is_unprintable;

/// The user's `text` as the content or a quoted attribute of an SVG or HTML element.
pub(crate) fn escape(text: &str) -> String {
    let visible = |letter: char| match is_unprintable(letter) {
        true => letter.escape_default().to_string(),
        false => letter.to_string(),
    };
    quick_xml::escape::escape(text.chars().map(visible).collect::<String>()).into_owned()
}

/// One of our own messages as the content of an element, with its options written as flags.
pub(crate) fn message(text: &str) -> String {
    escape(&with_flags(text))
}
