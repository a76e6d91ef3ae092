//! Sums of Pauli terms: strings such as `IZZI` with their coefficients, as Qiskit lists them, or
//! factors such as `0.5 [Z0 Z3]`, as OpenFermion and PennyLane print them.

use super::reader::Reader;
use crate::graph::limits::{check_edge_count, check_node_count};
use crate::graph::model::ProblemKind;
use crate::support::error::{Error, Result};
use crate::support::io::{TextFile, excerpt};
use crate::support::table::number;
use crate::support::table::tokens::{Token, Tokens};

/// How many pieces at the start of a text decide whether it is such a sum.
const SAMPLE_PIECES: usize = 40;
/// Words that printed sums have around their terms, and that carry no meaning.
const FILLERS: [&str; 7] =
    ["SparsePauliOp", "SparsePauliOp.from_list", "coeffs", "paulis", "array", "np.array", "+"];

#[derive(Clone, Copy, PartialEq)]
enum Piece<'a> {
    /// A Pauli string, with a letter for each qubit.
    String(&'a str),
    /// A letter and its qubit.
    Factor(u8, usize),
    /// The real and imaginary part.
    Number(f64, f64),
    Minus,
    Other(&'a str),
}

/// The pieces of the text, each with its line.
fn pieces(text: &str) -> impl Iterator<Item = (Piece<'_>, usize)> + Clone {
    let mut tokens = Tokens::new(text);
    let words = std::iter::from_fn(move || {
        loop {
            let (token, line) = tokens.next()?;
            let word = if token == Token::Unclosed { Some("'") } else { token.text() };
            let Some(word) = word else { continue };
            // PennyLane writes a factor as `Z(3)`.
            let mut ahead = tokens.clone().map(|(token, _)| token);
            let called =
                word.ends_with(['I', 'X', 'Y', 'Z']) && ahead.next() == Some(Token::Open('('));
            let qubit = called.then(|| ahead.next()?.text()?.parse::<usize>().ok()).flatten();
            let qubit =
                qubit.filter(|_| word.rsplit(['*', '@']).next().is_some_and(|w| w.len() == 1));
            if qubit.is_some() {
                tokens.nth(1);
            }
            return Some((word, qubit, line));
        }
    });
    words.flat_map(|(word, qubit, line)| {
        let parts = word.split(['*', '@']).filter(|part| !part.is_empty() && !is_filler(part));
        parts.flat_map(factors).map(move |part| (piece(part, qubit), line))
    })
}

/// NumPy pads complex numbers with spaces, so an imaginary part of 0 may be a word of its own.
fn is_filler(word: &str) -> bool {
    FILLERS.contains(&word) || matches!(word, "+0.j" | "-0.j")
}

/// Splits a word such as `Z0Z1` into its factors. Any other word is returned whole.
fn factors(word: &str) -> Vec<&str> {
    let starts: Vec<usize> =
        word.match_indices(['I', 'X', 'Y', 'Z']).map(|(at, _)| at).take(64).collect();
    let ends = starts.iter().skip(1).copied().chain([word.len()]);
    let parts: Vec<&str> = starts.iter().zip(ends).map(|(&start, end)| &word[start..end]).collect();
    let numbered = |part: &&str| part[1..].trim_start_matches('_').parse::<usize>().is_ok();
    if starts.first() == Some(&0) && parts.iter().all(numbered) { parts } else { vec![word] }
}

fn piece(word: &str, qubit: Option<usize>) -> Piece<'_> {
    let is_letter = |byte: u8| b"IXYZ".contains(&byte);
    let first = word.as_bytes()[0];
    let index =
        || word[1..].trim_start_matches('_').parse().ok().or(qubit.filter(|_| word.len() == 1));
    if word == "-" {
        Piece::Minus
    } else if let Some(qubit) = is_letter(first).then(index).flatten() {
        Piece::Factor(first, qubit)
    } else if word == "I" {
        Piece::Factor(first, 0)
    } else if word.bytes().all(is_letter) {
        Piece::String(word)
    } else {
        number::complex(word).map_or(Piece::Other(word), |(re, im)| Piece::Number(re, im))
    }
}

/// The pieces from the first term on, past a header such as `pauli,coefficient`.
fn terms(text: &str) -> impl Iterator<Item = (Piece<'_>, usize)> + Clone {
    let header = pieces(text).take(8).take_while(|(piece, _)| matches!(piece, Piece::Other(_)));
    pieces(text).skip(header.count())
}

pub(super) fn recognises(text: &str) -> bool {
    let sample: Vec<_> = terms(text).take(SAMPLE_PIECES).collect();
    let count = |test: fn(Piece) -> bool| sample.iter().filter(|(piece, _)| test(*piece)).count();
    let strings = count(|piece| matches!(piece, Piece::String(_)));
    let numbers = count(|piece| matches!(piece, Piece::Number(..)));
    let others = count(|piece| matches!(piece, Piece::Other(_)));
    let coupled = count(
        |piece| matches!(piece, Piece::String(s) if s.len() > 1 && s.contains(['X', 'Y', 'Z'])),
    );
    let long = count(|piece| matches!(piece, Piece::String(s) if s.len() > 3));
    if coupled > 0 && (2 * others < strings || long > 1) {
        // Two strings on one line are more likely an edge between nodes with labels such as `XZ`.
        let is_string = |(piece, _): &(Piece, usize)| matches!(piece, Piece::String(_));
        let edges = sample.windows(2).any(|two| two.iter().all(is_string) && two[0].1 == two[1].1);
        let printed = text.trim_start().starts_with(['[', '{'])
            || text.trim_start().starts_with("SparsePauliOp");
        return printed || (!edges && numbers > 0);
    }
    // Labels such as `Z0` could also be the nodes of an edge list, but that would have no products,
    // no brackets and no line with a single node.
    let factors = count(|piece| matches!(piece, Piece::Factor(b'X' | b'Y' | b'Z', _)));
    let lines = sample.chunk_by(|a, b| a.1 == b.1);
    let ragged =
        lines.rev().skip(usize::from(sample.len() == SAMPLE_PIECES)).any(|line| line.len() != 3);
    let head = &text[..text.floor_char_boundary(4096)];
    let starts_with_coefficient =
        matches!(sample.first(), Some((Piece::Number(..) | Piece::Minus, _)));
    let mut words = Tokens::new(head).filter_map(|(token, _)| token.text());
    let has_joined_factors = words.any(|word| self::factors(word).len() > 1);
    factors > 1
        && numbers > 0
        && others == 0
        && 2 * factors >= numbers
        && (has_joined_factors
            || head.contains(['*', '@', '['])
            || (ragged && numbers < factors)
            || (starts_with_coefficient && numbers < factors))
}

/// A product of Pauli operators, and the line where it starts.
pub(in crate::graph) struct Product {
    /// Each qubit with its letter: 0 for X, 1 for Y and 2 for Z.
    pub factors: Vec<(usize, usize)>,
    pub line: usize,
}

impl Product {
    fn new(line: usize) -> Self {
        Self { factors: Vec::new(), line }
    }

    fn multiply(&mut self, file: TextFile, letter: u8, qubit: usize) -> Result<()> {
        check_node_count(qubit.saturating_add(1)).map_err(|error| file.at(self.line, error))?;
        let Some(letter) = b"XYZ".iter().position(|&known| known == letter) else { return Ok(()) };
        let is_rising = self.factors.last().is_none_or(|last| last.0 < qubit);
        match self.factors.binary_search_by_key(&qubit, |factor| factor.0) {
            _ if is_rising => self.factors.push((qubit, letter)),
            Err(place) => self.factors.insert(place, (qubit, letter)),
            Ok(_) => {
                return Err(
                    file.error(self.line, format!("this Pauli term names qubit {qubit} twice"))
                );
            }
        }
        Ok(())
    }
}

/// The products and coefficients of a sum, each in the order given.
#[derive(Default)]
pub(in crate::graph) struct Sum {
    pub products: Vec<Product>,
    pub coefficients: Vec<f64>,
    pub qubits: usize,
    has_strings: bool,
}

impl Sum {
    pub fn note(&self) -> Option<&'static str> {
        self.has_strings
            .then_some("the Pauli strings are read as Qiskit writes them, with qubit 0 rightmost")
    }
}

pub(in crate::graph) fn read_sum(file: TextFile) -> Result<Sum> {
    let (mut sum, mut sign, mut previous) = (Sum::default(), 1.0, None);
    // Qiskit prints all strings and then all coefficients. Any other form alternates.
    let mut strings_come_first = None;
    // A lone `I` is a string among strings, and otherwise a factor.
    let is_of_strings =
        terms(file.text).take(SAMPLE_PIECES).any(|it| matches!(it.0, Piece::String(_)));
    for (piece, line) in terms(file.text) {
        let piece = if is_of_strings && piece == Piece::Factor(b'I', 0) {
            Piece::String("I")
        } else {
            piece
        };
        let (products, coefficients) = (sum.products.len(), sum.coefficients.len());
        check_edge_count(products.max(coefficients))?;
        match piece {
            Piece::Minus => sign = -sign,
            Piece::Number(value, 0.0) => {
                // OpenFermion's constant term has no factor.
                if matches!(previous, Some((Piece::Number(..), _)))
                    && !sum.has_strings
                    && coefficients == products + 1
                {
                    sum.products.push(Product::new(line));
                }
                sum.coefficients.push(std::mem::replace(&mut sign, 1.0) * value);
            }
            Piece::Number(..) => {
                return Err(file.error(line, "this Pauli term's coefficient is not real"));
            }
            Piece::String(letters) if sum.has_strings || products == 0 => {
                let (found, qubits) = (letters.len(), sum.qubits);
                if std::mem::replace(&mut sum.has_strings, true) && found != qubits {
                    let message = format!("this Pauli string has {found} letters, not {qubits}");
                    return Err(file.error(line, message));
                }
                let mut product = Product::new(line);
                for (qubit, letter) in letters.bytes().rev().enumerate() {
                    product.multiply(file, letter, qubit)?;
                }
                sum.qubits = letters.len();
                sum.products.push(product);
            }
            Piece::Factor(letter, qubit) if !sum.has_strings => {
                if !matches!(previous, Some((Piece::Factor(..), before)) if before == line) {
                    sum.products.push(Product::new(line));
                }
                let last = sum.products.len() - 1;
                sum.products[last].multiply(file, letter, qubit)?;
                sum.qubits = sum.qubits.max(qubit + 1);
            }
            Piece::String(_) | Piece::Factor(..) => {
                return Err(file.error(line, "Pauli strings and numbered factors are mixed"));
            }
            Piece::Other(word) => {
                let message =
                    format!("{} is neither a Pauli term nor a coefficient", excerpt(word));
                return Err(file.error(line, message));
            }
        }
        let (products, coefficients) = (sum.products.len(), sum.coefficients.len());
        if products + coefficients == 2 {
            strings_come_first.get_or_insert(products != coefficients && sum.has_strings);
        }
        if strings_come_first != Some(true) && products.abs_diff(coefficients) > 1 {
            return Err(file.error(line, "each Pauli term needs one coefficient"));
        }
        if piece != Piece::Minus {
            previous = Some((piece, line));
        }
    }
    if !sum.has_strings && sum.coefficients.len() == sum.products.len() + 1 {
        sum.products.push(Product::new(0));
    }
    let (products, coefficients) = (sum.products.len(), sum.coefficients.len());
    if products != coefficients || sign < 0.0 {
        let message = format!("there are {products} Pauli terms, but {coefficients} coefficients");
        return Err(file.error(0, message));
    }
    Ok(sum)
}

pub(super) fn read(reader: &mut Reader) -> Result<()> {
    let sum = read_sum(reader.file)?;
    reader.graph.declare(ProblemKind::Ising)?;
    reader.graph.number_nodes(0, sum.qubits)?;
    sum.note().into_iter().for_each(|note| reader.note(note));
    for (Product { factors, line }, value) in sum.products.into_iter().zip(sum.coefficients) {
        let refusal = |fault: String| {
            Err(Error::input(format!("this Pauli term {fault}"))
                .with_help("the cost is a sum of Z and ZZ terms; `compile` with option `evolve` takes any terms"))
        };
        match (factors.iter().find(|factor| factor.1 != 2), &factors[..]) {
            (Some(&(qubit, letter)), _) => {
                refusal(format!("has {} on qubit {qubit}", ["X", "Y"][letter]))
            }
            (None, &[(u, _), (v, _)]) => reader.join((u, v, value), line),
            (None, &[(node, _)]) => reader.graph.add_linear_at(node, value),
            (None, []) => reader.graph.add_offset(value),
            (None, _) => refusal("couples more than two qubits".into()),
        }
        .map_err(|error| reader.file.at(line, error))?;
    }
    Ok(())
}
