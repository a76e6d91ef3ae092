//! NumPy's `.npy`, after the description in `numpy.lib.format`.

use std::fmt::Write as _;

use super::names::excerpt;
use crate::support::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The header, which is a Python dictionary, and the data.
fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (version, rest) = bytes.strip_prefix(MAGIC)?.split_at_checked(2)?;
    let (length, rest) = rest.split_at_checked(if version[0] == 1 { 2 } else { 4 })?;
    let (header, data) = rest.split_at_checked(unsigned(length, false) as usize)?;
    Some((str::from_utf8(header).ok()?, data))
}

fn after_key<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(key)?.1.split_once(':')?.1.trim_start())
}

fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

/// The type of the entries, such as `<f8`.
#[derive(Clone, Copy)]
struct Dtype {
    kind: u8,
    size: usize,
    big_endian: bool,
}

impl Dtype {
    fn parse(name: &str) -> Option<Self> {
        let [order @ (b'<' | b'>' | b'|'), kind, ..] = *name.as_bytes() else { return None };
        let size = name.get(2..)?.parse().ok()?;
        matches!(
            (kind, size),
            (b'b', 1) | (b'i' | b'u', 1 | 2 | 4 | 8) | (b'f', 4 | 8) | (b'c', 8 | 16)
        )
        .then_some(Self { kind, size, big_endian: order == b'>' })
    }

    fn float(self, bytes: &[u8]) -> f64 {
        let bits = unsigned(bytes, self.big_endian);
        if bytes.len() == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
    }

    fn write(self, bytes: &[u8], text: &mut String) -> Result<()> {
        let value = match self.kind {
            b'f' => self.float(bytes),
            b'c' if self.float(&bytes[self.size / 2..]) == 0.0 => {
                self.float(&bytes[..self.size / 2])
            }
            b'c' => return Err(Error::input("the array holds a number that is not real")),
            _ => {
                let (bits, spare) = (unsigned(bytes, self.big_endian), 64 - 8 * self.size);
                let signed = (bits << spare).cast_signed() >> spare;
                let value = if self.kind == b'i' { i128::from(signed) } else { i128::from(bits) };
                text.push_str(itoa::Buffer::new().format(value));
                return Ok(());
            }
        };
        write_number(value, text);
        Ok(())
    }
}

/// Writes the shortest text that reads back as `value`, and a whole number without a point.
pub(super) fn write_number(value: f64, text: &mut String) {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        text.push_str(itoa::Buffer::new().format(value as i64));
    } else {
        // Writing to a string cannot fail.
        let _ = write!(text, "{value:?}");
    }
}

/// An array of two dimensions as a list of lists, with a row on each line.
pub(super) fn text(bytes: &[u8], max_bytes: u64) -> Result<String> {
    let damaged = || Error::input("the NumPy array's header is damaged or cut short");
    let (header, data) = split(bytes).ok_or_else(damaged)?;
    let value = |key| after_key(header, key).ok_or_else(damaged);
    let name = value("descr")?.split(',').next().unwrap_or_default().trim_matches(['\'', '"']);
    let dtype = Dtype::parse(name).ok_or_else(|| {
        Error::input(format!("the NumPy array's type {} is not read", excerpt(name)))
            .with_help("save a dense array of numbers: `numpy.save(path, array.astype(float))`")
    })?;
    let shape = value("shape")?
        .strip_prefix('(')
        .and_then(|rest| rest.split_once(')'))
        .ok_or_else(damaged)?
        .0;
    let sizes = shape
        .split(',')
        .map(|size| size.trim().trim_end_matches('L'))
        .filter(|size| !size.is_empty());
    let sizes: Vec<usize> =
        sizes.take(3).map(|size| size.parse().map_err(|_| damaged())).collect::<Result<_>>()?;
    let [rows @ (1..), columns @ (1..)] = sizes[..] else {
        return Err(Error::input(format!(
            "the NumPy array has the shape {}, not rows and columns",
            excerpt(shape)
        )));
    };
    if rows.checked_mul(columns).and_then(|entries| entries.checked_mul(dtype.size))
        != Some(data.len())
    {
        let message = format!(
            "the NumPy array has {} bytes, not those of {rows} × {columns} entries",
            data.len()
        );
        return Err(
            Error::input(message).with_help("the file is cut short, or holds several arrays")
        );
    }
    let strides =
        if value("fortran_order")?.starts_with("True") { [1, rows] } else { [columns, 1] };
    let mut text = String::from("[");
    for row in 0..rows {
        for column in 0..columns {
            text.push_str(match (row, column) {
                (0, 0) => "[",
                (_, 0) => "],\n[",
                _ => ",",
            });
            let start = (row * strides[0] + column * strides[1]) * dtype.size;
            dtype.write(&data[start..start + dtype.size], &mut text)?;
            if text.len() as u64 > max_bytes {
                return Err(Error::limit(format!(
                    "the array, as text, is over the limit of {} GiB",
                    max_bytes >> 30
                )));
            }
        }
    }
    Ok(text + "]]\n")
}
