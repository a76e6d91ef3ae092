//! Edges and matrices in brackets: JSON arrays, and lists, dictionaries and arrays as printed.
//!
//! A row is an innermost group, such as `[0, 1, 2.5]` or `{1, 2, 7}`; or a pair and the value
//! after it, such as `(0, 1): 2.5`, `(1,2)  2.5` or `"0,1": 2.5`.

use super::adjacency;
use super::attributes::Attributes;
use super::matrix::{self, AsEdges};
use super::reader::{Reader, not_a_number};
use crate::graph::labels;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::options::Format;
use crate::support::error::{Error, Result};
use crate::support::io::limits::{MAX_DEPTH, too_deep};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::number;
use crate::support::table::tokens::{Token, Tokens};

/// The words that may fill the diagonal of a matrix that has no values there.
const NULLS: [&str; 4] = ["null", "None", "NaN", "nan"];
const FORMS: &str = "an edge is `(u, v, weight)` or the pair `(u, v): weight`";

struct Group<'a> {
    cells: Vec<&'a str>,
    /// The entries of networkx's dictionary, if the edge has one in place of a weight.
    entries: Vec<(&'a str, &'a str)>,
    /// Whether the brackets are those of an array, and no value follows them.
    may_be_matrix_row: bool,
    line: usize,
}

#[derive(Clone)]
struct Groups<'a> {
    file: TextFile<'a>,
    tokens: Tokens<'a>,
    /// The brackets that are open.
    open: Vec<char>,
}

/// The tokens from the first bracket or quote on. Only an assignment such as `J =`, a call such as
/// `array` or SciPy's heading may come before it.
fn first_tokens(text: &str) -> Option<Tokens<'_>> {
    let mut tokens = Tokens::new(text);
    let has_scipy_heading = text.trim_start().starts_with('<');
    for _ in 0..if has_scipy_heading { 32 } else { 3 } {
        let before = tokens.clone();
        let opens_line = |line| {
            let found = text.lines().nth(line - 1);
            found.is_some_and(|line| line.trim_start().starts_with('('))
        };
        match tokens.next()? {
            (Token::Open('('), line) if has_scipy_heading && opens_line(line) => {
                return Some(before);
            }
            _ if has_scipy_heading => {}
            (Token::Word(name), line) => {
                let assigns = text.lines().nth(line - 1)?.trim_start().strip_prefix(name);
                let named = assigns.is_some_and(|rest| rest.trim_start().starts_with('='));
                let call = matches!(name, "array" | "np.array" | "matrix" | "EdgeView")
                    || matches!(name, "EdgeDataView" | "dict_items" | "Coords" | "Values");
                (named || call).then_some(())?;
            }
            _ => return Some(before),
        }
    }
    None
}

/// The two labels in a key such as `"(0, 1)"` or `"a,b"`.
fn labels_in_key(key: &str) -> Option<Vec<&str>> {
    let cells: Vec<&str> = Tokens::new(key).filter_map(|(token, _)| token.text()).take(3).collect();
    (cells.len() == 2 && key.contains([',', ' '])).then_some(cells)
}

/// Whether the text starts with a row in brackets, and not with a label that contains brackets.
pub(super) fn recognises(text: &str) -> bool {
    let Some(mut tokens) = first_tokens(text) else { return false };
    let is_number = |token: Option<(Token, usize)>| {
        token.and_then(|(token, _)| token.text()).and_then(number::lenient).is_some()
    };
    match (tokens.next(), tokens.peek()) {
        (Some((Token::Quoted(key), _)), _) => {
            key.starts_with('(')
                && labels_in_key(key).is_some()
                && is_number(tokens.find(|(token, _)| *token != Token::Colon))
        }
        (Some((Token::Open('{'), _)), _)
        | (Some((Token::Open('['), _)), Some((Token::Open(_), _))) => true,
        (Some((Token::Open(_), line)), _) => {
            // Two tuples on one line are an edge between nodes of a grid, as networkx names them.
            let ahead: Vec<_> = tokens.take(8).collect();
            let close = ahead.iter().position(|(token, _)| matches!(token, Token::Close(_)));
            let after = close.and_then(|close| ahead.get(close + 1));
            close.is_none_or(|close| close > 1)
                && !matches!(after, Some(&(Token::Open('('), next)) if next == line)
        }
        _ => false,
    }
}

impl<'a> Groups<'a> {
    fn enter(&mut self, bracket: char, line: usize) -> Result<()> {
        self.open.push(bracket);
        if self.open.len() > MAX_DEPTH { Err(self.file.at(line, too_deep())) } else { Ok(()) }
    }

    fn leave(&mut self, bracket: char, line: usize) -> Result<()> {
        match (self.open.pop(), bracket) {
            (Some('('), ')') | (Some('['), ']') | (Some('{'), '}') => Ok(()),
            _ => Err(self
                .file
                .error(line, format!("the bracket `{bracket}` closes none of its kind"))),
        }
    }

    fn unexpected(&self, found: Option<(Token, usize)>) -> Error {
        let Some((token, line)) = found else {
            return Error::input("a bracket is never closed, so the file is probably cut short");
        };
        let found = match token {
            Token::Open(bracket) | Token::Close(bracket) => format!("the bracket `{bracket}`"),
            Token::Colon => "a colon or arrow".to_owned(),
            Token::Word(text) | Token::Quoted(text) => excerpt(text),
            Token::Unclosed => "a quote that is never closed".to_owned(),
        };
        let message = format!("{found} is no part of an edge or a matrix row in brackets");
        self.file.error(line, message).with_help(FORMS)
    }

    fn next_group(&mut self) -> Result<Option<Group<'a>>> {
        loop {
            match self.tokens.next() {
                None if self.open.is_empty() => return Ok(None),
                Some((Token::Close(bracket), line)) => self.leave(bracket, line)?,
                Some((Token::Open(bracket), line)) => {
                    self.enter(bracket, line)?;
                    let mut ahead = self.tokens.clone().map(|(token, _)| token);
                    if ahead.next().and_then(Token::text).is_some()
                        && ahead.next() != Some(Token::Colon)
                    {
                        return self.row(bracket, line).map(Some);
                    }
                }
                found @ Some((Token::Quoted(key), line)) => {
                    let cells = labels_in_key(key).ok_or_else(|| self.unexpected(found))?;
                    let pair = Group { cells, entries: Vec::new(), may_be_matrix_row: false, line };
                    return self.with_value(pair, line).map(Some);
                }
                Some((Token::Word("dtype"), _)) => drop(self.tokens.next()),
                found => return Err(self.unexpected(found)),
            }
        }
    }

    /// Reads the rest of a group whose opening bracket has just been read.
    fn row(&mut self, bracket: char, line: usize) -> Result<Group<'a>> {
        let may_be_matrix_row = bracket == '[' || (bracket == '{' && self.open.len() > 1);
        let mut group = Group { cells: Vec::new(), entries: Vec::new(), may_be_matrix_row, line };
        loop {
            match self.tokens.next() {
                Some((Token::Word(cell) | Token::Quoted(cell), _)) => {
                    group.cells.push(cell);
                    check_node_count(group.cells.len()).map_err(|e| self.file.at(line, e))?;
                }
                Some((Token::Open('{'), _)) if group.cells.len() == 2 => {
                    self.dictionary(&mut group)?
                }
                Some((Token::Close(bracket), end)) => {
                    self.leave(bracket, end)?;
                    return self.with_value(group, end);
                }
                found => return Err(self.unexpected(found)),
            }
        }
    }

    /// If the group is a pair, adds the weight or dictionary that follows it on line `end`.
    fn with_value(&mut self, mut group: Group<'a>, end: usize) -> Result<Group<'a>> {
        let value = match self.tokens.peek() {
            _ if group.cells.len() != 2 => return Ok(group),
            Some((Token::Colon, line)) if line == end => self.tokens.nth(1),
            Some((Token::Word(_), line)) if line == end => self.tokens.next(),
            _ => return Ok(group),
        };
        group.may_be_matrix_row = false;
        match value {
            Some((Token::Word(weight) | Token::Quoted(weight), _)) => group.cells.push(weight),
            Some((Token::Open('{'), _)) => self.dictionary(&mut group)?,
            found => return Err(self.unexpected(found)),
        }
        Ok(group)
    }

    fn dictionary(&mut self, group: &mut Group<'a>) -> Result<()> {
        group.may_be_matrix_row = false;
        loop {
            let key = match self.tokens.next() {
                Some((Token::Close('}'), _)) => return Ok(()),
                Some((Token::Quoted(key), _)) => key,
                found => return Err(self.unexpected(found)),
            };
            match [self.tokens.next(), self.tokens.next()] {
                [Some((Token::Colon, _)), Some((Token::Word(value) | Token::Quoted(value), _))] => {
                    group.entries.push((key, value));
                }
                [_, found] => return Err(self.unexpected(found)),
            }
        }
    }
}

impl<'a> Iterator for Groups<'a> {
    type Item = Result<Group<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_group().transpose()
    }
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    if adjacency::read_nested(reader)? {
        return Ok(());
    }
    read_part(reader, reader.file)?;
    reader.check_labels()
}

/// Reads the text of `file`, which may be one value of a JSON model.
pub(super) fn read_part(reader: &mut Reader, file: TextFile) -> Result<()> {
    let tokens = first_tokens(file.text).unwrap_or_else(|| Tokens::new(file.text));
    let groups = Groups { file, tokens, open: Vec::new() };
    let head: Vec<Group> = groups.clone().take(4).collect::<Result<_>>()?;
    match is_matrix(&head, file, reader.options.format)? {
        true => read_matrix(reader, groups, head[0].cells.len()),
        false => read_edges(reader, groups),
    }
}

fn is_matrix(head: &[Group], file: TextFile, format: Option<Format>) -> Result<bool> {
    let Some(first) = head.first() else { return Ok(false) };
    let width = first.cells.len();
    match format {
        Some(Format::Matrix) => return Ok(true),
        Some(Format::EdgeList | Format::Csv | Format::Tsv) => return Ok(false),
        _ if width > 3 => return Ok(true),
        _ if head.len() != width || !head.iter().all(|row| row.may_be_matrix_row) => {
            return Ok(false);
        }
        _ => {}
    }
    let numbers = |row: &Group| {
        let values = row
            .cells
            .iter()
            .map(|cell| NULLS.contains(cell).then_some(0.0).or(number::literal(cell)));
        values.collect::<Option<Vec<_>>>().filter(|values| values.len() == width)
    };
    let Some(rows) = head.iter().map(numbers).collect::<Option<Vec<_>>>() else { return Ok(false) };
    let (has_zero_diagonal, is_regular) = matrix::shape(width, |i, j| Some(rows[i][j]));
    match AsEdges::of(&rows) {
        AsEdges::Impossible => Ok(true),
        _ if is_regular && has_zero_diagonal => Ok(true),
        AsEdges::Plausible if !is_regular && !has_zero_diagonal => Ok(false),
        AsEdges::Plausible | AsEdges::Unusual => {
            Err(file.at(first.line, matrix::matrix_or_edges(width)))
        }
    }
}

fn weight(file: TextFile, cell: &str, line: usize) -> Result<f64> {
    number::literal(cell).ok_or_else(|| file.at(line, not_a_number(cell)))
}

fn read_matrix(reader: &mut Reader, groups: Groups, order: usize) -> Result<()> {
    let file = groups.file;
    reader.graph.is_matrix = true;
    reader.graph.number_nodes(0, order)?;
    let misshapen = |line, what: &str| {
        file.error(
            line,
            format!("a matrix must be square, but this has {order} columns and {what}"),
        )
    };
    let mut rows = 0;
    for group in groups {
        let Group { cells, line, .. } = group?;
        if cells.len() != order {
            return Err(misshapen(line, &format!("a row of {}", cells.len())));
        } else if rows == order {
            return Err(misshapen(line, "more rows").with_help(FORMS));
        }
        for (column, cell) in cells.into_iter().enumerate() {
            if column != rows || !NULLS.contains(&cell) {
                reader.add_entry((rows, column, weight(file, cell, line)?), line)?;
            }
        }
        rows += 1;
    }
    if rows == order { Ok(()) } else { Err(misshapen(0, &format!("{rows} rows"))) }
}

fn read_edges(reader: &mut Reader, groups: Groups) -> Result<()> {
    let file = groups.file;
    let (mut attributes, mut unweighted, mut width) = (Attributes::default(), Vec::new(), None);
    for group in groups {
        let Group { cells, entries, line, .. } = group?;
        if !(2..=3).contains(&cells.len()) || *width.get_or_insert(cells.len()) != cells.len() {
            let message =
                format!("the row {} in brackets is unlike an edge", excerpt(&cells.join(" ")));
            return Err(file.error(line, message).with_help(FORMS));
        }
        let mut node = |cell: &str| {
            // An array of floats holds the node 1 as `1.0`.
            let label = number::whole(cell).filter(|_| cell.contains('.')).map(|n| n.to_string());
            let label = label.map_or_else(|| labels::normalized(cell), Into::into);
            reader.graph.node(&label).map_err(|error| file.at(line, error))
        };
        let (u, v) = (node(cells[0])?, node(cells[1])?);
        if let Some(cell) = cells.get(2) {
            reader.join((u, v, weight(file, cell, line)?), line)?;
        } else {
            entries.iter().for_each(|(key, value)| attributes.set(unweighted.len(), key, value));
            unweighted.push((u, v, line));
            check_edge_count(unweighted.len())?;
        }
    }
    attributes.join_all(reader, &unweighted)
}
