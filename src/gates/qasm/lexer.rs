//! The words, numbers and signs of an OpenQASM text.

use crate::support::error::{Error, Result};
use crate::support::io::excerpt;

/// The longer signs come first.
const SYMBOLS: [&str; 34] = [
    "->", "**", "++", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=", "/=", ";", ",", "(",
    ")", "[", "]", "{", "}", "+", "-", "*", "/", "%", "^", "@", "=", ":", "<", ">", "!", "$",
];
/// The deepest that brackets and blocks may be nested.
const MAX_NESTING: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Number(f64),
    /// What stands between two quotes.
    Text(&'a str),
    Symbol(&'static str),
    /// Anything else, such as a comment that never ends.
    Other(&'a str),
    End,
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    /// The next token, its text and its line.
    pub next: Token<'a>,
    next_text: &'a str,
    pub line: usize,
    /// The line of the token before it.
    pub last_line: usize,
    nesting: usize,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut lexer =
            Self { rest: text, next: Token::End, next_text: "", line: 1, last_line: 1, nesting: 0 };
        lexer.advance();
        lexer
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        taken
    }

    fn skip_comments(&mut self) {
        loop {
            let blank = self.rest.len() - self.rest.trim_start().len();
            let length = match &self.rest.as_bytes()[blank..] {
                [b'/', b'/', ..] => {
                    self.rest[blank..].find('\n').unwrap_or(self.rest.len() - blank)
                }
                [b'/', b'*', ..] => self.rest[blank + 2..].find("*/").map_or(0, |end| end + 4),
                _ => 0,
            };
            self.line += self.take(blank + length).bytes().filter(|&byte| byte == b'\n').count();
            if length == 0 {
                return;
            }
        }
    }

    /// The length of the number at the start of the rest, with any letters that follow it.
    fn number_length(&self) -> usize {
        let bytes = self.rest.as_bytes();
        let ends = |&at: &usize| match bytes[at] {
            b'+' | b'-' => !matches!(bytes[at - 1], b'e' | b'E'),
            byte => !(byte.is_ascii_alphanumeric() || byte == b'.' || byte == b'_'),
        };
        (1..bytes.len()).find(ends).unwrap_or(bytes.len())
    }

    fn scan(&mut self) -> Token<'a> {
        let Some(first) = self.rest.chars().next() else { return Token::End };
        if first.is_ascii_digit() || first == '.' {
            let text = self.take(self.number_length());
            let number = text.parse().or_else(|_| text.replace('_', "").parse());
            return number.map_or(Token::Other(text), Token::Number);
        } else if is_in_name(first) {
            return Token::Name(
                self.take(self.rest.find(|it| !is_in_name(it)).unwrap_or(self.rest.len())),
            );
        } else if matches!(first, '"' | '\'')
            && let Some(end) = self.rest[1..]
                .find([first, '\n'])
                .filter(|&end| self.rest[end + 1..].starts_with(first))
        {
            return Token::Text(&self.take(end + 2)[1..=end]);
        } else if self.rest.starts_with("/*") {
            return Token::Other(self.take(2));
        }
        match SYMBOLS
            .iter()
            .find(|it| it.as_bytes()[0] == first as u8 && self.rest.starts_with(**it))
        {
            Some(symbol) => {
                self.take(symbol.len());
                Token::Symbol(symbol)
            }
            None => Token::Other(self.take(first.len_utf8())),
        }
    }

    /// Returns the next token, and moves past it.
    pub fn advance(&mut self) -> Token<'a> {
        self.last_line = self.line;
        self.skip_comments();
        let (before, token) = (self.rest, self.scan());
        self.next_text = &before[..before.len() - self.rest.len()];
        std::mem::replace(&mut self.next, token)
    }

    /// Moves past all tokens on the line of the next one.
    pub fn skip_line(&mut self) {
        self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
        self.advance();
    }

    pub fn is_at(&self, symbol: &str) -> bool {
        matches!(self.next, Token::Symbol(next) if next == symbol)
    }

    /// Moves past this sign if it is next.
    pub fn accept(&mut self, symbol: &str) -> bool {
        self.is_at(symbol) && self.advance() != Token::End
    }

    pub fn accept_word(&mut self, word: &str) -> bool {
        self.next == Token::Name(word) && self.advance() != Token::End
    }

    /// The error for a next token that is not what is `wanted`.
    pub fn unexpected(&self, wanted: &str) -> Error {
        Error::input(match self.next {
            Token::End => format!("the text ends where {wanted} should follow"),
            Token::Other("/*") => "this comment never ends".to_owned(),
            Token::Name(_)
            | Token::Number(_)
            | Token::Text(_)
            | Token::Symbol(_)
            | Token::Other(_) => {
                format!("expected {wanted}, but found {}", excerpt(self.next_text))
            }
        })
    }

    pub fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.accept(symbol) {
            return Ok(());
        } else if symbol == ";" {
            self.line = self.last_line;
        }
        Err(self.unexpected(&format!("`{symbol}`")))
    }

    pub fn name(&mut self) -> Result<&'a str> {
        let Token::Name(name) = self.next else { return Err(self.unexpected("a name")) };
        self.advance();
        Ok(name)
    }

    /// Reads items with commas between them, up to and including the `closing` sign.
    pub fn list<T>(
        &mut self,
        closing: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.accept(closing) {
            items.push(item(self)?);
            if !self.accept(",") {
                return self.expect(closing).map(|()| items);
            }
        }
        Ok(items)
    }

    /// Goes one level deeper into brackets or blocks. [`Lexer::ascend`] undoes it.
    pub fn descend(&mut self) -> Result<()> {
        self.nesting += 1;
        match self.nesting > MAX_NESTING {
            true => {
                Err(Error::limit(format!("this is nested deeper than the limit of {MAX_NESTING}")))
            }
            false => Ok(()),
        }
    }

    pub fn ascend(&mut self) {
        self.nesting -= 1;
    }
}
