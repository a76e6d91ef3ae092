//! Positions in a text file, for error messages.

use crate::support::error::Error;

/// The text of a file, with the name by which errors refer to it.
#[derive(Clone, Copy)]
pub(crate) struct TextFile<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl TextFile<'_> {
    /// Adds this file and a line to an error. Line 0 means that no single line is at fault.
    pub fn at(self, line: usize, error: Error) -> Error {
        error.at(self.name, Some(line).filter(|&line| line > 0), None)
    }

    /// An error in the input on this line.
    pub fn error(self, line: usize, message: impl Into<String>) -> Error {
        self.at(line, Error::input(message))
    }

    /// The first line that contains `words`, or 0 if none does.
    pub fn line_with(self, words: &str) -> usize {
        self.text.lines().position(|line| line.contains(words)).map_or(0, |index| index + 1)
    }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

/// The keys and indices that lead to a place in JSON text, such as `layers[1].weight`.
pub(super) fn json_path(text: &str, line: usize, column: usize) -> String {
    enum Level<'a> {
        Key(Option<&'a str>),
        Index(Option<usize>),
    }
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    let (mut bytes, mut levels) = (text.bytes().enumerate().take(start + column), Vec::new());
    while let Some((at, byte)) = bytes.find(|it| !it.1.is_ascii_whitespace()) {
        let mut is_escaped = false;
        let mut is_end = |it: u8| {
            let is_plain = !is_escaped;
            is_escaped = is_plain && it == b'\\';
            is_plain && it == b'"'
        };
        let end = if byte == b'"' { bytes.find(|it| is_end(it.1)) } else { None };
        match (levels.last_mut(), byte) {
            (Some(Level::Key(key)), b',') => *key = None,
            (Some(Level::Key(key @ None)), _) => *key = end.map(|end| &text[at + 1..end.0]),
            (Some(Level::Index(Some(index))), b',') => *index += 1,
            (Some(Level::Index(index @ None)), _) => *index = Some(0),
            _ => {}
        }
        match byte {
            b'{' => levels.push(Level::Key(None)),
            b'[' => levels.push(Level::Index(None)),
            b'}' | b']' => drop(levels.pop()),
            _ => {}
        }
    }
    let step = |level: &Level| match level {
        Level::Key(key) => key.map(|key| format!(".{key}")),
        Level::Index(index) => index.map(|index| format!("[{index}]")),
    };
    let path: String = levels.iter().filter_map(step).collect();
    path.strip_prefix('.').unwrap_or(&path).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_path_of_each_value_in_json_ignores_brackets_in_strings() {
        let text = r#"{"a": [1, {"b\"[": "],\\", "c": 2}, [], [3, 4]], "d": {"e": 5}, "f": 6}"#;
        let paths = ["a[0]", "a[1].c", "a[3][0]", "a[3][1]", "d.e", "f"];
        for (digit, path) in ('1'..).zip(paths) {
            assert_eq!(json_path(&format!("\n{text}"), 2, text.find(digit).unwrap() + 1), path);
        }
    }
}
