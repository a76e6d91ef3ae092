//! The sections of an LP file, and the tokens in them.

use crate::graph::read::terms::maximizes;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective { is_maximized: bool },
    Constraints,
    Bounds,
    Binaries,
    Integers,
    SemiContinuous,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Section(Section),
    Number(f64),
    Name(&'a str),
    /// One character that is neither. `<=` and `=<` become `<`, and likewise for `>`.
    Sign(char),
}

const KEYWORDS: [(&[&str], Section); 6] = [
    (
        &[
            "subject to",
            "such that",
            "s.t.",
            "st.",
            "st",
            "lazy constraints",
            "user cuts",
            "general constraints",
            "sos",
        ],
        Section::Constraints,
    ),
    (&["bounds", "bound"], Section::Bounds),
    (&["binaries", "binary", "bin"], Section::Binaries),
    (&["generals", "general", "gen", "integers", "integer"], Section::Integers),
    (&["semi-continuous", "semis", "semi"], Section::SemiContinuous),
    (&["end"], Section::End),
];

/// The section that a line opens, and the rest of that line. A name with an operator or a colon after it opens none.
fn section(line: &str) -> Option<(Section, &str)> {
    let first = line.split_whitespace().next()?;
    if let Some(is_maximized) = maximizes(first).filter(|_| first.starts_with(char::is_alphabetic))
    {
        return Some((Section::Objective { is_maximized }, &line[first.len()..]));
    }
    let after = |keyword: &&str| {
        let (start, rest) = line.split_at_checked(keyword.len())?;
        let ends = rest.is_empty()
            || (rest.starts_with(char::is_whitespace)
                && !rest.trim_start().starts_with(['+', '-', '*', '^', ':', '<', '>', '=']));
        (start.eq_ignore_ascii_case(keyword) && ends).then_some(rest)
    };
    KEYWORDS
        .iter()
        .find_map(|(keywords, section)| Some((*section, keywords.iter().find_map(after)?)))
}

/// The first token of `text`, which is not empty, and its length.
fn token(text: &str) -> (Token<'_>, usize) {
    let digits = |from: usize| {
        text[from..]
            .find(|it: char| !it.is_ascii_digit() && it != '.')
            .map_or(text.len(), |at| from + at)
    };
    let first = text.chars().next().unwrap_or_default();
    if first.is_ascii_digit() || first == '.' {
        let end = digits(0);
        let exponent = text[end..]
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        let end = exponent
            .filter(|it| it.starts_with(|it: char| it.is_ascii_digit()))
            .map_or(end, |it| digits(text.len() - it.len()));
        return (text[..end].parse().map_or(Token::Sign(first), Token::Number), end);
    } else if let Some(two) = ["<=", "=<", ">=", "=>"].iter().find(|&it| text.starts_with(it)) {
        return (Token::Sign(if two.contains('<') { '<' } else { '>' }), 2);
    } else if "+-*^[]/:<>=".contains(first) {
        return (Token::Sign(first), 1);
    }
    // Gurobi's names hold brackets, as in `x[1,2]`.
    let mut depth = 0;
    let ends = |letter: char| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        letter.is_whitespace() || depth < 0 || (depth == 0 && "+-*^:<>=".contains(letter))
    };
    let end = text.find(ends).unwrap_or(text.len());
    (Token::Name(&text[..end]), end)
}

/// Each token with its line. A backslash starts a comment.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (Token<'_>, usize)> + Clone {
    text.lines().zip(1..).flat_map(|(text, line)| {
        let text = text.split('\\').next().unwrap_or_default().trim();
        let (opened, mut rest) = section(text)
            .map_or((None, text), |(section, rest)| (Some(Token::Section(section)), rest));
        let others = std::iter::from_fn(move || {
            rest = Some(rest.trim_start()).filter(|it| !it.is_empty())?;
            let (token, length) = token(rest);
            rest = &rest[length..];
            Some(token)
        });
        opened.into_iter().chain(others).map(move |token| (token, line))
    })
}
