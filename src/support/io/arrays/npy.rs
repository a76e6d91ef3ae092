//! NumPy's `.npy` files. The header is a Python dictionary with the type, the order and the shape.

use super::{Array, Number, Values, check_entries, decode, not_real, with_last_index_fastest};
use crate::support::error::{Error, Result};
use crate::support::io::names::excerpt;
use crate::support::table::python;

pub(in crate::support::io) const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header, which is also the limit of `numpy.load`.
const MAX_HEADER_BYTES: usize = 10_000;

fn unread_type(name: &str) -> Error {
    Error::input(format!("the NumPy array's type {} is not read", excerpt(name)))
        .with_help("save a dense array of numbers: `numpy.save(path, array.astype(float))`")
}

fn wrong_size(data: &[u8]) -> Error {
    Error::input(format!("the NumPy array has {} bytes, which do not fit its shape", data.len()))
        .with_help("the file is cut short, or holds several arrays")
}

struct Header {
    /// The type of an entry, such as `<f8`: its byte order, its kind and its size.
    dtype: String,
    is_in_fortran_order: bool,
    shape: Vec<usize>,
}

impl Header {
    fn parse(text: &str) -> Option<Self> {
        let entries = python::entries(text.trim()).filter(|it| it.len() == 3)?;
        let value = |key: &str| Some(entries.iter().find(|it| it.0 == key)?.1);
        // Python 2 wrote the shape as `(3L, 3L)`.
        let size = |size: &str| size.trim_end_matches('L').parse().ok();
        Some(Self {
            dtype: value("descr")?.to_owned(),
            is_in_fortran_order: match value("fortran_order")? {
                "True" => true,
                "False" => false,
                _ => return None,
            },
            shape: python::items(value("shape")?)?.into_iter().map(size).collect::<Option<_>>()?,
        })
    }

    /// Whether an entry is big-endian, the letter of its kind, and its size in bytes.
    fn entry(&self) -> Option<(bool, u8, usize)> {
        let &[order @ (b'<' | b'>' | b'|'), kind, ..] = self.dtype.as_bytes() else { return None };
        let size =
            self.dtype.get(2..)?.parse::<usize>().ok().filter(|&size| size > 0 && kind != b'O')?;
        Some((order == b'>', kind, size.checked_mul(if kind == b'U' { 4 } else { 1 })?))
    }
}

/// Reads the header, and returns it with the data that follow it.
fn split_header(bytes: &[u8]) -> Option<(Header, &[u8])> {
    let start = match bytes.strip_prefix(MAGIC)?.get(..2)? {
        [1, 0] => 10,
        [2 | 3, 0] => 12,
        _ => return None,
    };
    let length =
        bytes.get(8..start)?.iter().rfold(0, |length, &byte| length << 8 | usize::from(byte));
    let (text, data) =
        bytes[start..].split_at_checked(length).filter(|_| length <= MAX_HEADER_BYTES)?;
    Some((Header::parse(&String::from_utf8_lossy(text))?, data))
}

/// The start of a file of numbers in this processor's byte order. `kind` is such as `f8`.
pub(crate) fn header(kind: &str, length: Option<usize>) -> Vec<u8> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let shape = length.map_or(String::new(), |length| format!("{length}, "));
    let text =
        format!("{{'descr': '{order}{kind}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes.
    let text = format!("{text:<117}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

pub(in crate::support::io) fn open(name: String, bytes: Vec<u8>) -> Result<Array> {
    let (header, data) = split_header(&bytes)
        .ok_or_else(|| Error::input("the NumPy array's header is damaged or cut short"))?;
    let (is_big_endian, kind, size) = header.entry().ok_or_else(|| unread_type(&header.dtype))?;
    let Header { dtype, is_in_fortran_order, shape } = header;
    let most_bytes = shape.iter().try_fold(size, |bytes, &it| bytes.checked_mul(it.max(1)));
    if most_bytes.map(|it| if shape.contains(&0) { 0 } else { it }) != Some(data.len()) {
        return Err(wrong_size(data));
    }
    let start = bytes.len() - data.len();
    // An array in C's order is one in Fortran's that needs no reordering.
    let stored = if is_in_fortran_order { shape.clone() } else { vec![data.len() / size] };
    let load = move || {
        check_entries(&stored)?;
        let data = &bytes[start..];
        let decoded = |data, number, size| {
            decode(data, number, size, is_big_endian).ok_or_else(|| unread_type(&dtype))
        };
        let numbers = if is_text(kind) {
            let letter_size = if kind == b'U' { 4 } else { 1 };
            let text = |entry| {
                let letters = decoded(entry, Number::Unsigned, letter_size)?
                    .into_iter()
                    .take_while(|&it| it != 0.0);
                Ok(letters
                    .map(|it| char::from_u32(it as u32).unwrap_or(char::REPLACEMENT_CHARACTER))
                    .collect())
            };
            let texts = data.chunks_exact(size).map(text).collect::<Result<_>>()?;
            return Ok(Values::Texts(with_last_index_fastest(texts, &stored)));
        } else if kind == b'c' && size % 2 == 0 {
            let parts = decoded(data, Number::Float, size / 2)?;
            let real = |pair: &[f64]| if pair[1] == 0.0 { Ok(pair[0]) } else { Err(not_real()) };
            parts.chunks_exact(2).map(real).collect::<Result<_>>()?
        } else {
            let known = [
                (b'b', Number::Unsigned),
                (b'u', Number::Unsigned),
                (b'i', Number::Signed),
                (b'f', Number::Float),
            ];
            let number = known.iter().find(|it| it.0 == kind).ok_or_else(|| unread_type(&dtype))?.1;
            decoded(data, number, size)?
        };
        Ok(Values::Numbers(with_last_index_fastest(numbers, &stored)))
    };
    Ok(Array { is_text: is_text(kind), ..Array::new(name, shape, load) })
}

fn is_text(kind: u8) -> bool {
    matches!(kind, b'U' | b'S')
}

/// As [`open`], for one of the arrays in an archive. If it cannot be read, that is an error only once it is needed.
pub(in crate::support::io) fn open_part(name: &str, bytes: Vec<u8>) -> Array {
    open(name.to_owned(), bytes)
        .unwrap_or_else(|error| Array::new(name.to_owned(), Vec::new(), move || Err(error.clone())))
}
