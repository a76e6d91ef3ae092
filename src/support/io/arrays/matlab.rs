//! MATLAB's `.mat` files of level 5, which `save` writes with `-v6` and `-v7`.
//!
//! `matfile` decodes the dense arrays. It unpacks without a limit, and skips sparse matrices and structures without a word. So
//! this file finds and unpacks each variable, opens structures, and decodes sparse matrices. MathWorks' "MAT-File Format"
//! gives the layout.

use std::io::{self, Read};
use std::sync::Arc;

use flate2::bufread::ZlibDecoder;
use matfile::{MatFile, NumericData};

use super::{
    Array, Number, Values, check_count, check_entries, compressed_entries, decode, not_real,
    with_last_index_fastest,
};
use crate::support::error::{Error, Result};
use crate::support::io::limits::{MAX_UNPACKED_BYTES, check_size};

const HEADER_BYTES: usize = 128;
/// The types of element that hold a variable, plain or compressed.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of variable. Those from `double` to `uint64` are dense arrays of numbers.
const STRUCTURE: u32 = 2;
const SPARSE: u32 = 5;
const DENSE: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX_FLAG: u32 = 1 << 11;
/// Structures are opened to this depth.
const MAX_STRUCTURES: usize = 4;

pub(super) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(HEADER_BYTES - 4..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
}

fn damaged() -> Error {
    Error::input("the MATLAB file is damaged or cut short")
}

/// Tagged elements, one after another.
#[derive(Clone, Copy)]
struct Elements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Elements<'a> {
    fn word(&self, at: usize) -> Result<u32> {
        let bytes = *self.rest.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The type and the data of the next element. One of up to four bytes shares eight with its tag.
    fn take(&mut self) -> Result<(u32, Self)> {
        let first = self.word(0)?;
        let (kind, start, length) = if first >> 16 == 0 {
            (first, 8, self.word(4)? as usize)
        } else {
            (first & 0xffff, 4, first as usize >> 16)
        };
        let data = self.rest.get(start..start + length).ok_or_else(damaged)?;
        let end =
            if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.rest = self.rest.get(end..).unwrap_or_default();
        Ok((kind, Self { rest: data, ..*self }))
    }

    fn numbers(&mut self) -> Result<Vec<f64>> {
        let (number, size, data) = match self.take()? {
            (kind @ 1..=6, data) => (
                if kind % 2 == 1 { Number::Signed } else { Number::Unsigned },
                1 << ((kind - 1) / 2),
                data,
            ),
            (7, data) => (Number::Float, 4, data),
            (9, data) => (Number::Float, 8, data),
            (12, data) => (Number::Signed, 8, data),
            (13, data) => (Number::Unsigned, 8, data),
            _ => return Err(damaged()),
        };
        check_entries(&[data.rest.len() / size])?;
        decode(data.rest, number, size, self.is_big_endian).ok_or_else(damaged)
    }
}

pub(super) fn open(bytes: Vec<u8>) -> Result<Vec<Array>> {
    let (header, rest) = bytes.split_at(HEADER_BYTES);
    let mut file = Elements { rest, is_big_endian: header.ends_with(b"MI") };
    // Each variable states its size in its first bytes, so a decompression bomb is refused before any is unpacked.
    let (mut variables, mut total) = (Vec::new(), 0);
    while !file.rest.is_empty() {
        let (kind, data) = file.take()?;
        let mut tag = [0; 8];
        let length = match kind {
            MATRIX => None,
            COMPRESSED => {
                ZlibDecoder::new(data.rest).read_exact(&mut tag).map_err(|_| damaged())?;
                Some(8 + u64::from(Elements { rest: &tag, ..file }.word(4)?))
            }
            _ => return Err(damaged()),
        };
        total += length.unwrap_or(0);
        check_size(total, MAX_UNPACKED_BYTES, "the unpacked file")?;
        variables.push((data, length));
        check_count(variables.len())?;
    }
    let (header, mut arrays) = (Arc::<[u8]>::from(header), Vec::new());
    for (data, length) in variables {
        let mut unpacked = Vec::new();
        let variable = match length {
            None => data,
            Some(length) => {
                let mut decoder = ZlibDecoder::new(data.rest).take(length + 1);
                io::copy(&mut decoder, &mut unpacked)
                    .ok()
                    .filter(|&found| found == length)
                    .ok_or_else(damaged)?;
                Elements { rest: &unpacked, ..data }.take()?.1
            }
        };
        list(variable, &[], &header, &mut arrays)?;
    }
    Ok(arrays.into_iter().map(|array| Array { first_index: 1, ..array }).collect())
}

/// Adds a variable to `arrays`, or the fields of a structure. `path` names the structures above it, and the field that it is.
fn list(
    whole: Elements,
    path: &[String],
    header: &Arc<[u8]>,
    arrays: &mut Vec<Array>,
) -> Result<()> {
    check_count(arrays.len())?;
    if whole.rest.is_empty() {
        return Ok(());
    }
    let (mut parts, is_big_endian) = (whole, whole.is_big_endian);
    let flags = parts.take()?.1.word(0)?;
    let class = flags & 0xff;
    if class > *DENSE.end() {
        arrays.push(Array::unread(
            path.last().cloned().unwrap_or("object".into()),
            "an object".into(),
        ));
        return Ok(());
    }
    let shape = Vec::from_iter(parts.numbers()?.into_iter().map(|size| size as usize));
    let own_name = String::from_utf8_lossy(parts.take()?.1.rest).into_owned();
    let path = if path.is_empty() { vec![own_name] } else { path.to_vec() };
    let name = path.join("/");
    if class == STRUCTURE && shape == [1, 1] && path.len() <= MAX_STRUCTURES {
        let (width, names) = (parts.take()?.1.word(0)? as usize, parts.take()?.1.rest);
        for field in names.chunks(width.max(1)) {
            let field =
                String::from_utf8_lossy(field.split(|&byte| byte == 0).next().unwrap_or_default());
            list(parts.take()?.1, &[&path[..], &[field.into_owned()]].concat(), header, arrays)?;
        }
    } else if let (SPARSE, &[rows, columns]) = (class, &shape[..]) {
        let data = parts.rest.to_vec();
        arrays.push(Array::new(name, shape, move || {
            sparse(Elements { rest: &data, is_big_endian }, [rows, columns], flags)
        }));
    } else if DENSE.contains(&class) {
        let word = |word: u32| if is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
        let length = whole.rest.len().next_multiple_of(8);
        let alone = [
            &header[..],
            &word(MATRIX),
            &word(length as u32),
            whole.rest,
            &[0; 8][..length - whole.rest.len()],
        ]
        .concat();
        arrays.push(Array::new(name, shape.clone(), move || dense(&alone, &shape)));
    } else if !name.is_empty() {
        arrays.push(Array::unread(name, "text, a cell array or a list of structures".into()));
    }
    Ok(())
}

/// The entries of the only variable in `file`.
fn dense(file: &[u8], shape: &[usize]) -> Result<Values> {
    if check_entries(shape)? == 0 {
        return Ok(Values::Numbers(Vec::new()));
    }
    let parsed = MatFile::parse(file).map_err(|_| damaged())?;
    macro_rules! real {
        ($($variant:ident),+) => {
            match parsed.arrays().first().ok_or_else(damaged)?.data() {
                $(NumericData::$variant { real, imag } => {
                    let is_real = imag.iter().flatten().all(|&part| part as f64 == 0.0);
                    is_real.then(|| Vec::from_iter(real.iter().map(|&part| part as f64)))
                })+
            }
        };
    }
    let numbers = real!(Int8, UInt8, Int16, UInt16, Int32, UInt32, Int64, UInt64, Single, Double);
    Ok(Values::Numbers(with_last_index_fastest(numbers.ok_or_else(not_real)?, shape)))
}

/// A sparse matrix is stored by columns.
fn sparse(mut parts: Elements, [rows, columns]: [usize; 2], flags: u32) -> Result<Values> {
    let (places, starts) = (parts.numbers()?, parts.numbers()?);
    // MATLAB tags the entries of a logical matrix as doubles, though each is one byte.
    let bytes = parts.clone().take()?.1.rest;
    let are_bytes = Some(&(bytes.len() as f64)) == starts.last() && flags & (1 << 9) != 0;
    let values = if are_bytes {
        bytes.iter().map(|&it| f64::from(it)).collect()
    } else {
        parts.numbers()?
    };
    if flags & COMPLEX_FLAG != 0 && parts.numbers()?.iter().any(|&part| part != 0.0) {
        return Err(not_real());
    }
    let entries =
        compressed_entries(&starts, &places, &values, [columns, rows]).ok_or_else(damaged)?;
    Ok(Values::Sparse(
        entries.into_iter().map(|(column, row, value)| (row, column, value)).collect(),
    ))
}
