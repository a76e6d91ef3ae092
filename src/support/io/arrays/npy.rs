//! NumPy's `.npy` files, whose header `npyz` reads.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::{Array, Number, Values, check_entries, decode, not_real, with_last_index_fastest};
use crate::support::error::{Error, Result};
use crate::support::io::names::excerpt;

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

/// Reads the header, and returns it with the data that follow it.
///
/// `npyz` trusts a header: it allocates the stated length, takes time exponential in the depth of
/// brackets, and multiplies the dimensions without a check. So these three are checked first.
fn split_header(bytes: &[u8]) -> Result<(NpyHeader, &[u8])> {
    let damaged = || Error::input("the NumPy array's header is damaged or cut short");
    bytes.starts_with(MAGIC).then_some(()).ok_or_else(damaged)?;
    let start = if bytes.get(MAGIC.len()) == Some(&1) { 10 } else { 12 };
    let length = bytes.get(8..start).ok_or_else(damaged)?.iter();
    let length = length.rfold(0, |length, &byte| length << 8 | usize::from(byte));
    let parts = bytes[start..].split_at_checked(length).filter(|_| length <= MAX_HEADER_BYTES);
    let (text, data) = parts.ok_or_else(damaged)?;
    // Python 2 wrote the shape as `(3L, 3L)`.
    let text = String::from_utf8_lossy(text).replace('L', " ");
    if let Some(fields) = text.find('[') {
        return Err(unread_type(&text[fields..]));
    }
    let shape = text.split(['(', ')']).nth(1).filter(|_| text.matches(['{', '(']).count() <= 2);
    let shape = shape.ok_or_else(damaged)?;
    let mut entries = 1_u64;
    for size in shape.split(',').map(str::trim).filter(|size| !size.is_empty()) {
        let size: u64 = size.parse().map_err(|_| damaged())?;
        entries = entries.checked_mul(size.max(1)).ok_or_else(|| wrong_size(data))?;
    }
    let header = NpyHeader::from_reader(&[&bytes[..start], text.as_bytes()].concat()[..]);
    Ok((header.map_err(|_| damaged())?, data))
}

pub(in crate::support::io) fn open(name: String, bytes: Vec<u8>) -> Result<Array> {
    let (header, data) = split_header(&bytes)?;
    let DType::Plain(dtype) = header.dtype() else { return Err(unread_type("record")) };
    let (kind, start) = (dtype.type_char(), bytes.len() - data.len());
    let Some(size) = dtype.num_bytes().filter(|&size| size > 0 && kind != TypeChar::Object) else {
        return Err(unread_type(&dtype.to_string()));
    };
    if header.len().checked_mul(size as u64) != Some(data.len() as u64) {
        return Err(wrong_size(data));
    }
    let shape = Vec::from_iter(header.shape().iter().map(|&size| size as usize));
    // An array in C's order is one in Fortran's that needs no reordering.
    let stored =
        if header.order() == Order::Fortran { shape.clone() } else { vec![header.len() as usize] };
    let load = move || {
        check_entries(&stored)?;
        let (data, is_big_endian) = (&bytes[start..], dtype.endianness() == Endianness::Big);
        let decoded = |data, number, size| {
            decode(data, number, size, is_big_endian).ok_or_else(|| unread_type(&dtype.to_string()))
        };
        let numbers = if is_text(kind) {
            let letter_size = if kind == TypeChar::UnicodeStr { 4 } else { 1 };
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
        } else if kind == TypeChar::Complex {
            let parts = decoded(data, Number::Float, size / 2)?;
            let real = |pair: &[f64]| if pair[1] == 0.0 { Ok(pair[0]) } else { Err(not_real()) };
            parts.chunks_exact(2).map(real).collect::<Result<_>>()?
        } else {
            let known = [
                (TypeChar::Bool, Number::Unsigned),
                (TypeChar::Uint, Number::Unsigned),
                (TypeChar::Int, Number::Signed),
                (TypeChar::Float, Number::Float),
            ];
            let number = known
                .iter()
                .find(|it| it.0 == kind)
                .ok_or_else(|| unread_type(&dtype.to_string()))?
                .1;
            decoded(data, number, size)?
        };
        Ok(Values::Numbers(with_last_index_fastest(numbers, &stored)))
    };
    Ok(Array { is_text: is_text(kind), ..Array::new(name, shape, load) })
}

fn is_text(kind: TypeChar) -> bool {
    matches!(kind, TypeChar::UnicodeStr | TypeChar::ByteStr)
}

/// As [`open`], for one of the arrays in an archive. If it cannot be read, that is an error only once it is needed.
pub(in crate::support::io) fn open_part(name: &str, bytes: Vec<u8>) -> Array {
    open(name.to_owned(), bytes)
        .unwrap_or_else(|error| Array::new(name.to_owned(), Vec::new(), move || Err(error.clone())))
}
