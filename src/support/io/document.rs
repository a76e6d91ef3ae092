//! YAML and JSON documents read into types, with errors that name the line and key.

use serde::de::DeserializeOwned;
use serde_json::error::Category;

use super::conform::Conform;
use super::limits::too_deep;
use super::names::excerpt;
use super::position::line_at;
use super::yaml_limits;
use crate::support::error::{Error, Result, suggest};

pub(crate) const ENDS_EARLY: &str = "the file ends early, so it is probably cut short";
const FORMAT_PREFIX: &str = "ionweave.";

/// Reads `text`, which is YAML or JSON, from the file called `name`. It accepts the shapes that
/// the type's JSON Schema accepts.
pub(crate) fn parse<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    let after_brace = text.trim_start().strip_prefix('{').map(str::trim_start);
    if after_brace.is_some_and(|rest| rest.starts_with(['"', '}'])) {
        return parse_json(name, text).map(|Conform(document)| document);
    }
    yaml_limits::check(name, text)?;
    serde_yaml::from_str(text).map(|Conform(document)| document).map_err(|cause| {
        let (line, column) = cause.location().map(|at| (at.line(), at.column())).unzip();
        explain(&cause.to_string(), text, line.zip(column)).at(name, line, column)
    })
}

/// Reads `text` as JSON alone.
pub(crate) fn parse_json<T: DeserializeOwned>(name: &str, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| {
        let message = match cause.classify() {
            Category::Eof => ENDS_EARLY.to_owned(),
            Category::Data => format!("{}{cause}", json_key::<T>(text)),
            Category::Io | Category::Syntax => cause.to_string(),
        };
        let (line, column) = (cause.line().max(1), cause.column().max(1));
        explain(&message, text, Some((line, column))).at(name, Some(line), Some(column))
    })
}

/// The key at fault, as the start of a message. Tracking keys is slow, so the text is parsed again
/// for it only after an error.
fn json_key<T: DeserializeOwned>(text: &str) -> String {
    let mut json = serde_json::Deserializer::from_str(text);
    match serde_path_to_error::deserialize::<_, T>(&mut json) {
        Err(failure) if failure.path().iter().len() > 0 => format!("{}: ", failure.path()),
        _ => String::new(),
    }
}

/// Reads a tree of values. It goes through text, so that a type needs no further reader compiled.
pub(crate) fn from_tree<T: DeserializeOwned>(tree: &serde_json::Value) -> Result<T, String> {
    serde_json::from_str(&tree.to_string()).map(|Conform(document)| document).map_err(|cause| {
        cause.to_string().replace(&format!(" at line 1 column {}", cause.column()), "")
    })
}

/// Rewords a parser's message about the given line and column for the user.
fn explain(message: &str, text: &str, place: Option<(usize, usize)>) -> Error {
    if message.contains("recursion limit exceeded") {
        return too_deep();
    } else if message.contains(yaml_limits::REPETITION) {
        return yaml_limits::too_many_aliases();
    }
    let (number, column) = place.unwrap_or_default();
    let line = number.checked_sub(1).and_then(|index| text.lines().nth(index)).unwrap_or_default();
    let message = message.replacen(&format!(" at line {number} column {column}"), "", 1);
    let error = reword(&message);
    match advice_on_typing(line, column) {
        Some(help) if !error.help().is_some_and(|help| help.starts_with("did you mean")) => {
            error.with_help(help)
        }
        _ => error,
    }
}

/// Turns a message from serde into an error, with a suggestion for a misspelt key or variant.
pub(crate) fn reword(message: &str) -> Error {
    for (phrase, noun) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        if let Some((path, rest)) = message.split_once(phrase)
            && let Some((typed, expected)) =
                rest.split_once("`, expected").or(rest.split_once("`, there are"))
        {
            let known: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
            let path = path
                .strip_suffix(&format!(".{typed}: "))
                .map_or(path.to_owned(), |parent| format!("{parent}: "));
            let path = if path == format!("{typed}: ") { "" } else { &path };
            let shown = excerpt(typed).replace('"', "`");
            let error = Error::input(format!("{path}unknown {noun} {shown}"));
            return if known.is_empty() { error } else { error.with_help(suggest(typed, &known)) };
        }
    }
    const WORDS: [(&str, &str); 14] = [
        ("missing field", "missing key"),
        ("duplicate field", "repeated key"),
        ("invalid type: ", "found "),
        ("invalid value: ", "found "),
        ("found sequence", "found a list"),
        ("found map", "found a mapping"),
        ("found unit value", "found no value"),
        ("expected a sequence", "expected a list"),
        ("expected f64", "expected a number"),
        ("expected usize", "expected a whole number from 0"),
        ("expected u64", "expected a whole number from 0"),
        ("expected u32", "expected a whole number from 0"),
        ("expected struct", "expected the keys of a"),
        ("expected a tuple of size", "expected a list of"),
    ];
    // A whole file can be one string, which serde would quote in full.
    let mut message = message.to_owned();
    if message.len() > 400 {
        let (from, to) = (message.floor_char_boundary(160), message.len() - 120);
        message.replace_range(from..message.floor_char_boundary(to), "…");
    }
    Error::input(WORDS.iter().fold(message, |text, (from, to)| text.replace(from, to)))
}

/// Advice for a line that fails because of a common typing mistake, or a character that an editor
/// has substituted.
fn advice_on_typing(line: &str, column: usize) -> Option<&'static str> {
    let line = line.split(" #").next().unwrap_or(line);
    let start = line.floor_char_boundary(column.saturating_sub(12));
    let near = &line[start..line.ceil_char_boundary((column + 24).min(line.len()).max(start))];
    let decimal_comma = near
        .as_bytes()
        .windows(3)
        .any(|run| run[0].is_ascii_digit() && run[1] == b',' && run[2].is_ascii_digit());
    if line.trim_start_matches(' ').starts_with('\t') {
        Some("indent with spaces, not tabs")
    } else if line.starts_with("```") {
        Some("remove the lines of backticks around the text")
    } else if near.contains(['\u{A0}', '\u{202F}', '\u{200B}']) {
        Some("the line has a no-break or zero-width space; type a plain one")
    } else if near.contains(['“', '”', '‘', '’', '−', '–']) {
        Some("the line has a typographic quote or dash; type a plain one")
    } else if near.contains("NaN") || near.contains("Infinity") {
        Some("every number must be finite, not NaN or infinity")
    } else if decimal_comma && !line.contains('[') {
        Some("write numbers with a decimal point and no thousands separator")
    } else {
        None
    }
}

/// The value of the document's `format` key and where it stands, found without parsing.
pub(crate) fn declared_format(text: &str) -> Option<(&str, usize)> {
    const QUOTES: [char; 2] = ['"', '\''];
    let value = |(offset, key): (usize, &str)| {
        let before = text[..offset].trim_end_matches(QUOTES).trim_end_matches([' ', '\t']);
        let rest = text[offset + key.len()..].trim_start_matches(QUOTES).trim_start();
        let rest = rest.strip_prefix(':')?.trim_start().trim_start_matches(QUOTES);
        let end = rest.find(|c: char| c.is_whitespace() || "\"',}".contains(c));
        (before.is_empty() || before.ends_with(['\n', '{', ',']))
            .then(|| (&rest[..end.unwrap_or(rest.len())], offset))
    };
    text.match_indices("format")
        .filter_map(value)
        .find(|(value, _)| value.starts_with(FORMAT_PREFIX))
}

/// Refuses a document whose `format` key is not one of `versions`, which end with the newest. Call
/// it before [`parse`], so that a newer file is reported as newer, and not as having an unknown
/// key.
pub(crate) fn check_format(name: &str, text: &str, versions: &[&str]) -> Result<()> {
    let expected = versions[versions.len() - 1];
    let (kind, version) = split_format(expected);
    let Some((found, offset)) = declared_format(text) else {
        let what = if text.trim().is_empty() { "is empty" } else { "does not name its format" };
        return Err(Error::input(format!("expected a {kind} file, but this one {what}"))
            .with_help(format!("a {kind} file has the key `format: {expected}`"))
            .at(name, None, None));
    };
    let error = match split_format(found) {
        _ if versions.contains(&found) => return Ok(()),
        (other, Some(newer)) if other == kind && Some(newer) > version => Error::unsupported(
            format!("the file's format {found} is a newer version than {expected}"),
        )
        .with_help(format!("this is ionweave {}; upgrade it", env!("CARGO_PKG_VERSION"))),
        (other @ ("schedule" | "target" | "layers"), _) if other != kind => {
            Error::input(format!("expected a {kind} file, but this is a {other} file"))
        }
        _ => Error::input(format!("unknown format {}", excerpt(found)))
            .with_help(format!("a {kind} file has the key `format: {expected}`")),
    };
    Err(error.at(name, Some(line_at(text.as_bytes(), offset)), None))
}

/// The kind and version in a name such as `ionweave.schedule/1`.
pub(crate) fn split_format(format: &str) -> (&str, Option<u64>) {
    let format = format.strip_prefix(FORMAT_PREFIX).unwrap_or(format);
    format.split_once('/').map_or((format, None), |(kind, version)| (kind, version.parse().ok()))
}
