//! Files that hold named arrays: NumPy's `.npy` and `.npz`, HDF5 and MATLAB's `.mat`.
//!
//! Opening a file lists its arrays. Only those that a reader asks for are decoded.

mod hdf5;
mod matlab;
pub(crate) mod npy;

use std::fmt::Write as _;

use super::limits::{MAX_UNPACKED_BYTES, check_size};
use super::names::excerpt;
use crate::support::error::{Error, Result};

/// The most arrays in one file.
const MAX_ARRAYS: usize = 100_000;

/// The entries of an array.
pub(crate) enum Values {
    /// The last index runs fastest.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    /// Each stored entry of a sparse matrix, as its row, column and value.
    Sparse(Vec<(usize, usize, f64)>),
}

type Loader = Box<dyn Fn() -> Result<Values> + Send + Sync>;

pub(crate) struct Array {
    /// Its path in the file, with `/` between the groups.
    pub name: String,
    /// Its dimensions. There are none if it is a single value, or of a type that is not read.
    pub shape: Vec<usize>,
    pub is_text: bool,
    /// The number of its first entry in the language that wrote it: 1 in MATLAB, and else 0.
    pub first_index: usize,
    load: Loader,
}

impl Array {
    fn new(
        name: String,
        shape: Vec<usize>,
        load: impl Fn() -> Result<Values> + Send + Sync + 'static,
    ) -> Self {
        Self { name, shape, is_text: false, first_index: 0, load: Box::new(load) }
    }

    /// An array whose type is not read. Asking for its values is an error that says `what` it is.
    fn unread(name: String, what: String) -> Self {
        Self::new(name, Vec::new(), move || {
            Err(Error::input(format!("it is {what}, which is not read")))
        })
    }

    /// Its name without the groups.
    pub fn last_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// The number of its entries, if it is a list, or a matrix of one row or one column.
    pub fn length(&self) -> Option<usize> {
        match self.shape[..] {
            [length] | [length, 1] | [1, length] => Some(length),
            _ => None,
        }
    }

    pub fn values(&self) -> Result<Values> {
        (self.load)().map_err(|error| self.named_in(error))
    }

    /// All its entries, with the zeros of a sparse matrix.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        match self.values()? {
            Values::Numbers(numbers) => Ok(numbers),
            Values::Texts(_) => Err(self.named_in(Error::input("it holds text, not numbers"))),
            Values::Sparse(entries) => {
                let mut numbers = vec![0.0; check_entries(&self.shape)?];
                for (row, column, value) in entries {
                    numbers[row * self.shape[1] + column] += value;
                }
                Ok(numbers)
            }
        }
    }

    /// The entries of a list, each as the cell of a table with tabs.
    pub fn cells(&self) -> Result<Vec<String>> {
        let cell = |&number: &f64| {
            let mut text = String::new();
            write_number(number, &mut text);
            text
        };
        match self.is_text.then(|| self.values()).transpose()? {
            Some(Values::Texts(texts)) => {
                Ok(texts.iter().map(|it| it.replace(['\t', '\n', '\r'], " ")).collect())
            }
            _ => Ok(self.numbers()?.iter().map(cell).collect()),
        }
    }

    /// Its rows as a list of lists, with one on each line.
    pub fn in_brackets(&self) -> Result<String> {
        let (numbers, mut text) = (self.numbers()?, String::from("["));
        for (index, row) in numbers.chunks(self.shape.last().map_or(1, |&it| it.max(1))).enumerate()
        {
            text.push_str(if index == 0 { "[" } else { "],\n[" });
            for (column, &number) in row.iter().enumerate() {
                text.push_str(if column == 0 { "" } else { "," });
                write_number(number, &mut text);
            }
            check_text(&text)?;
        }
        Ok(text + "]]\n")
    }

    fn named_in(&self, error: Error) -> Error {
        if self.name.is_empty() {
            error
        } else {
            error.within(format_args!("the array {}", excerpt(&self.name)))
        }
    }
}

/// The first names and shapes, for a message.
pub(crate) fn describe<'a>(arrays: impl IntoIterator<Item = &'a Array>) -> String {
    let one = |array: &Array| {
        let name = if array.name.is_empty() { "an array".into() } else { excerpt(&array.name) };
        let shape = Vec::from_iter(array.shape.iter().take(4).map(usize::to_string)).join(" × ");
        if shape.is_empty() { name } else { format!("{name} ({shape})") }
    };
    let mut arrays = arrays.into_iter();
    let first = Vec::from_iter(arrays.by_ref().take(8).map(one)).join(", ");
    match arrays.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// Whether a file that starts with these bytes holds arrays, and is no zip archive.
pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(npy::MAGIC) || hdf5::recognises(start) || matlab::recognises(start)
}

pub(super) fn open(bytes: Vec<u8>) -> Result<Vec<Array>> {
    let arrays = if bytes.starts_with(npy::MAGIC) {
        vec![npy::open(String::new(), bytes)?]
    } else if hdf5::recognises(&bytes) {
        hdf5::open(bytes)?
    } else {
        matlab::open(bytes)?
    };
    if arrays.is_empty() { Err(Error::input("the file holds no array")) } else { Ok(arrays) }
}

fn check_count(arrays: usize) -> Result<()> {
    let error =
        || Error::limit(format!("the file holds more than the limit of {MAX_ARRAYS} arrays"));
    if arrays <= MAX_ARRAYS { Ok(()) } else { Err(error()) }
}

/// The number of entries of an array, unless they would pass the limit once they are decoded.
fn check_entries(shape: &[usize]) -> Result<usize> {
    let entries = shape.iter().fold(1_usize, |all, &size| all.saturating_mul(size));
    check_size((entries as u64).saturating_mul(8), MAX_UNPACKED_BYTES, "the unpacked array")
        .map(|()| entries)
}

/// Refuses a table that is being written from an array, once it has passed the limit.
pub(crate) fn check_text(text: &str) -> Result<()> {
    check_size(text.len() as u64, MAX_UNPACKED_BYTES, "the array, as text,")
}

/// Reorders the entries of an array whose first index runs fastest, as in Fortran and MATLAB.
fn with_last_index_fastest<T: Clone>(stored: Vec<T>, shape: &[usize]) -> Vec<T> {
    if shape.iter().filter(|&&size| size > 1).count() < 2 {
        return stored;
    }
    let place = |index: usize| {
        let step = |(rest, place): (usize, usize), &size: &usize| {
            (rest / size, place * size + rest % size)
        };
        shape.iter().rev().fold((index, 0), step).1
    };
    (0..stored.len()).map(|index| stored[place(index)].clone()).collect()
}

/// How the bytes of an entry make a number.
#[derive(Clone, Copy, PartialEq)]
enum Number {
    Unsigned,
    Signed,
    Float,
}

/// Decodes entries of `size` bytes each. Returns nothing for a size that no such number has.
fn decode(bytes: &[u8], number: Number, size: usize, is_big_endian: bool) -> Option<Vec<f64>> {
    let entry = |bytes: &[u8]| {
        let next = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word =
            if is_big_endian { bytes.iter().fold(0, next) } else { bytes.iter().rfold(0, next) };
        let unused_bits = 64 - 8 * size;
        match number {
            Number::Unsigned => word as f64,
            Number::Signed => ((word << unused_bits) as i64 >> unused_bits) as f64,
            Number::Float if size == 4 => f64::from(f32::from_bits(word as u32)),
            Number::Float => f64::from_bits(word),
        }
    };
    let is_known = matches!(size, 4 | 8) || (matches!(size, 1 | 2) && number != Number::Float);
    is_known.then(|| bytes.chunks_exact(size).map(entry).collect())
}

/// The entries of a matrix that is stored line by line: where each line starts in `values`, and each value's place in its
/// line. Each is returned as its line, place and value, unless the three do not fit `[lines, places]`.
pub(crate) fn compressed_entries(
    starts: &[f64],
    places: &[f64],
    values: &[f64],
    shape: [usize; 2],
) -> Option<Vec<(usize, usize, f64)>> {
    let index = |value: f64| (value >= 0.0 && value.fract() == 0.0).then_some(value as usize);
    let mut entries = Vec::new();
    (starts.len().checked_sub(1)? == shape[0] && starts[0] == 0.0 && starts.is_sorted())
        .then_some(())?;
    for (line, ends) in starts.windows(2).enumerate() {
        for at in index(ends[0])?..index(ends[1])? {
            entries.push((
                line,
                index(*places.get(at)?).filter(|&it| it < shape[1])?,
                *values.get(at)?,
            ));
        }
    }
    Some(entries)
}

fn not_real() -> Error {
    Error::input("the array holds a number that is not real")
}

/// Writes the shortest text that reads back as `value`. A whole number gets no decimal point.
pub(crate) fn write_number(value: f64, text: &mut String) {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        text.push_str(itoa::Buffer::new().format(value as i64));
    } else {
        // Writing to a string cannot fail.
        let _ = write!(text, "{value:?}");
    }
}
