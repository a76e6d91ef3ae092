//! The tokens of printed lists, tuples and dictionaries, as Python, MATLAB and Mathematica show them.

use super::rows;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Token<'a> {
    Open(char),
    Close(char),
    /// `:` or `->`, between a key and its value.
    Colon,
    Word(&'a str),
    /// A text, without its quotes.
    Quoted(&'a str),
    /// A quote that is not closed on its line.
    Unclosed,
}

impl<'a> Token<'a> {
    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Word(text) | Self::Quoted(text) => Some(text),
            Self::Open(_) | Self::Close(_) | Self::Colon | Self::Unclosed => None,
        }
    }
}

/// Yields each token with its line. Commas, semicolons, `=`, white space and comments only separate
/// tokens. NumPy's `np.float64(2.0)` becomes the word `2.0`.
#[derive(Clone)]
pub(crate) struct Tokens<'a> {
    rest: &'a str,
    line: usize,
    at_line_start: bool,
}

fn is_separator(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, ',' | ';' | '=')
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, at_line_start: true }
    }

    pub fn peek(&self) -> Option<(Token<'a>, usize)> {
        self.clone().next()
    }

    fn skip_separators(&mut self) {
        while let Some(letter) = self.rest.chars().next() {
            let is_comment = letter == '#' || (self.at_line_start && self.rest.starts_with("```"));
            let length = if letter == '\n' {
                (self.line, self.at_line_start) = (self.line + 1, true);
                1
            } else if is_separator(letter) {
                letter.len_utf8()
            } else if is_comment || (self.at_line_start && rows::comment(self.rest).is_some()) {
                self.rest.find('\n').unwrap_or(self.rest.len())
            } else {
                break;
            };
            self.rest = &self.rest[length..];
        }
        self.at_line_start = false;
    }

    fn word(&self) -> (Token<'a>, usize) {
        let text = self.rest;
        let ends = |&(at, letter): &(usize, char)| {
            is_separator(letter) || "()[]{}:".contains(letter) || text[at..].starts_with("->")
        };
        let end = text.char_indices().find(ends).map_or(text.len(), |(at, _)| at);
        let argument = text[end..].strip_prefix('(').filter(|_| text.starts_with("np."));
        let inner = argument.and_then(|rest| {
            let close = rest.find(['(', ')', '[', '\n']).filter(|&at| rest[at..].starts_with(')'));
            Some(&rest[..close?])
        });
        match inner {
            Some(inner) => (Token::Word(inner.trim_matches(['\'', '"'])), end + inner.len() + 2),
            None => (Token::Word(&text[..end]), end),
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (Token<'a>, usize);

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_separators();
        let text = self.rest;
        let (token, length) = match text.chars().next()? {
            open @ ('(' | '[' | '{') => (Token::Open(open), 1),
            close @ (')' | ']' | '}') => (Token::Close(close), 1),
            ':' => (Token::Colon, 1),
            '-' if text.starts_with("->") => (Token::Colon, 2),
            quote @ ('"' | '\'') => match text[1..].find([quote, '\n']) {
                Some(end) if text[1 + end..].starts_with(quote) => {
                    (Token::Quoted(&text[1..=end]), end + 2)
                }
                _ => (Token::Unclosed, text.len()),
            },
            _ => self.word(),
        };
        self.rest = &text[length..];
        Some((token, self.line))
    }
}
