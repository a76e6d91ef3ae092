//! NumPy's `.npy` files, read by `npyz` and turned into text.

use std::fmt::Write as _;
use std::io::Cursor;

use npyz::{DType, Deserialize, NpyFile, NpyHeader, TypeChar};
use num_complex::{Complex32, Complex64};

use super::limits::{MAX_UNPACKED_BYTES, check_size};
use super::names::excerpt;
use crate::support::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header, which is also the limit of `numpy.load`.
const MAX_HEADER_BYTES: usize = 10_000;

type Array<'a> = NpyFile<Cursor<&'a [u8]>>;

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

/// An array of two dimensions as a list of lists, with a row on each line.
pub(super) fn text(bytes: &[u8]) -> Result<String> {
    let (header, data) = split_header(bytes)?;
    let DType::Plain(dtype) = header.dtype() else { return Err(unread_type("record")) };
    let write = match (dtype.type_char(), dtype.size_field()) {
        (TypeChar::Bool, _) => {
            |array| rows(array, |it: bool, text| write_integer(u8::from(it), text))
        }
        (TypeChar::Int, 1) => |array| rows::<i8>(array, write_integer),
        (TypeChar::Int, 2) => |array| rows::<i16>(array, write_integer),
        (TypeChar::Int, 4) => |array| rows::<i32>(array, write_integer),
        (TypeChar::Int, 8) => |array| rows::<i64>(array, write_integer),
        (TypeChar::Uint, 1) => |array| rows::<u8>(array, write_integer),
        (TypeChar::Uint, 2) => |array| rows::<u16>(array, write_integer),
        (TypeChar::Uint, 4) => |array| rows::<u32>(array, write_integer),
        (TypeChar::Uint, 8) => |array| rows::<u64>(array, write_integer),
        (TypeChar::Float, 4) => |array| rows(array, |it: f32, text| write_real(it, 0.0, text)),
        (TypeChar::Float, 8) => |array| rows(array, |it: f64, text| write_real(it, 0.0, text)),
        (TypeChar::Complex, 8) => {
            |array| rows(array, |z: Complex32, to| write_real(z.re, z.im, to))
        }
        (TypeChar::Complex, 16) => {
            |array| rows(array, |z: Complex64, to| write_real(z.re, z.im, to))
        }
        _ => return Err(unread_type(&dtype.to_string())),
    };
    if header.shape().len() != 2 || header.len() == 0 {
        let shape = excerpt(&format!("{:?}", header.shape()));
        return Err(Error::input(format!(
            "the NumPy array has the shape {shape}, not rows and columns"
        )));
    }
    if header.len().checked_mul(dtype.size_field()) != Some(data.len() as u64) {
        return Err(wrong_size(data));
    }
    write(NpyFile::with_header(header, Cursor::new(data)))
}

/// Writes the entries row by row, whether they are stored in C's order or in Fortran's.
fn rows<T: Deserialize>(
    array: Array,
    write: impl Fn(T, &mut String) -> Result<()>,
) -> Result<String> {
    let (shape, strides) = (array.shape().to_vec(), array.strides().to_vec());
    let mut entries = array.data::<T>().map_err(|cause| Error::input(cause.to_string()))?;
    let mut text = String::from("[");
    for row in 0..shape[0] {
        text.push_str(if row == 0 { "[" } else { "],\n[" });
        for column in 0..shape[1] {
            text.push_str(if column == 0 { "" } else { "," });
            let entry = entries.read_at(row * strides[0] + column * strides[1]);
            write(entry.map_err(|cause| Error::input(cause.to_string()))?, &mut text)?;
            check_size(text.len() as u64, MAX_UNPACKED_BYTES, "the array, as text,")?;
        }
    }
    Ok(text + "]]\n")
}

fn write_integer(value: impl itoa::Integer, text: &mut String) -> Result<()> {
    text.push_str(itoa::Buffer::new().format(value));
    Ok(())
}

fn write_real<T: Into<f64>>(real: T, imaginary: T, text: &mut String) -> Result<()> {
    if imaginary.into() != 0.0 {
        return Err(Error::input("the array holds a number that is not real"));
    }
    write_number(real.into(), text);
    Ok(())
}

/// Writes the shortest text that reads back as `value`. A whole number gets no decimal point.
pub(super) fn write_number(value: f64, text: &mut String) {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        text.push_str(itoa::Buffer::new().format(value as i64));
    } else {
        // Writing to a string cannot fail.
        let _ = write!(text, "{value:?}");
    }
}
