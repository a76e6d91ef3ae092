//! Reading names that users type, and quoting their text in messages.

use crate::support::error::suggest;

/// Gives an enum the names by which the command line knows its variants.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident = $name:literal),+ $(,)?) => {
        impl $type {
            pub(crate) const NAMES: &[&str] = &[$($name),+];

            /// The name on the command line.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::support::error::Error;

            fn from_str(name: &str) -> $crate::support::error::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::support::error::Error::input(format!("there is no {} {}", $what, $crate::support::io::excerpt(name)))
                        .with_help($crate::support::error::suggest(name, Self::NAMES))),
                }
            }
        }
    };
}

pub(crate) use named;

/// The start of `text` in quotes, short enough for a message and safe for a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Excerpts of the first eight of `names`, with commas between them.
pub(crate) fn excerpt_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().take(8).map(excerpt).collect::<Vec<_>>().join(", ")
}

/// As [`suggest`], where the known names come from a file and may be many or long.
pub(crate) fn suggest_among<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let usable =
        known.into_iter().filter(|name| name.len() <= 48 && !name.contains(char::is_control));
    let help =
        suggest(&name[..name.floor_char_boundary(48)], &usable.take(1000).collect::<Vec<_>>());
    match help.char_indices().nth(160) {
        Some((end, _)) => format!("{}…", &help[..end]),
        None => help,
    }
}

/// Whether a line starts with a spreadsheet's error, such as `#N/A`, which must not be taken for a
/// comment.
pub(crate) fn starts_with_error_cell(line: &str) -> bool {
    let errors = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    line.starts_with('#') && errors.iter().any(|error| line.starts_with(error))
}
