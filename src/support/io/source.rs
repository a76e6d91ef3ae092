//! The one place where input files become text or arrays.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::arrays::{self, Array};
use super::limits::{MAX_UNPACKED_BYTES, check_size};
use super::{decode, workbook};
use crate::support::error::{Error, ErrorKind, Result};

/// The largest plain file.
const MAX_FILE_BYTES: u64 = 2 << 30;
/// A stream is held in memory up to this size, and beyond it in a temporary file.
const SPOOL_BYTES: usize = 16 << 20;
/// This many bytes at the start of a file decide whether it is text.
const START_BYTES: usize = 4096;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The decoded text of an input, with `\n` line ends.
pub(crate) struct Source {
    /// The file as the user named it.
    pub name: String,
    /// It is empty if the file holds arrays.
    pub text: String,
    pub arrays: Vec<Array>,
    /// Notes on what was assumed in decoding it, such as the encoding.
    pub notes: Vec<String>,
}

impl Source {
    /// Reads a file, or standard input for `-`, which may be gzipped.
    pub fn load(path: &Path) -> Result<Self> {
        Self::read(path, None, false)
    }

    /// As [`Source::load`], for data that may also be arrays or a workbook, whose sheet becomes a
    /// table with tabs. `encoding` applies if the file has no byte-order mark.
    pub fn load_as(path: &Path, encoding: Option<&str>) -> Result<Self> {
        Self::read(path, encoding, true)
    }

    fn read(path: &Path, encoding: Option<&str>, is_data: bool) -> Result<Self> {
        let piped = path == Path::new("-");
        let name = if piped { "<stdin>".to_owned() } else { path.display().to_string() };
        let bytes = if piped { read_stream(io::stdin().lock()) } else { read_file(path) };
        let bytes = bytes.map_err(|error| match error.kind() == ErrorKind::Io {
            true => error.about(format_args!("cannot read {name}")),
            false => error.at(&name, None, None),
        })?;
        let mut notes = Vec::new();
        let content = if !is_data || !is_array_or_workbook(&bytes) {
            decode::refuse_binary(&bytes[..bytes.len().min(START_BYTES)])
                .and_then(|()| decode::text(&name, bytes, encoding, &mut notes))
                .map(|text| (text, Vec::new()))
        } else if bytes.starts_with(workbook::MAGIC) {
            workbook::open(&bytes, &mut notes)
        } else {
            arrays::open(bytes).map(|arrays| (String::new(), arrays))
        };
        let (text, arrays) = content.map_err(|error| error.at(&name, None, None))?;
        Ok(Self { name, text, arrays, notes })
    }

    pub fn from_text(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            text: decode::tidy(text.to_owned()),
            arrays: Vec::new(),
            notes: Vec::new(),
        }
    }
}

fn is_array_or_workbook(bytes: &[u8]) -> bool {
    arrays::recognises(bytes) || bytes.starts_with(workbook::MAGIC)
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() { unpacked_bytes(file, metadata.len()) } else { read_stream(file) }
}

fn read_stream(from: impl Read) -> Result<Vec<u8>> {
    let mut spool = tempfile::spooled_tempfile(SPOOL_BYTES);
    let length = copy_within_limit(from, &mut spool, "the stream")?;
    unpacked_bytes(spool, length)
}

/// The bytes of a file of known length, unpacked if they are gzip.
fn unpacked_bytes(mut file: impl Read + Seek, length: u64) -> Result<Vec<u8>> {
    check_size(length, MAX_FILE_BYTES, "the file")?;
    let mut magic = Vec::new();
    file.rewind()?;
    file.by_ref().take(2).read_to_end(&mut magic)?;
    file.rewind()?;
    if magic != GZIP_MAGIC {
        return read_all(file, length);
    }
    let length = unpacked_length(&mut file, length).map_err(|error| {
        match error.kind() == ErrorKind::Io {
            true => Error::input(format!("the gzip data is damaged or cut short: {error}")),
            false => error,
        }
    })?;
    file.rewind()?;
    read_all(MultiGzDecoder::new(BufReader::new(file)), length)
}

/// Unpacks the file once and discards the result, so that a decompression bomb is refused in
/// constant memory.
fn unpacked_length(mut file: impl Read + Seek, packed: u64) -> Result<u64> {
    const WHAT: &str = "the unpacked file";
    // A file that is cut short ends in a meaningless length. So a length over the limit is believed
    // only if the data also expand by this ratio, which is far more than ordinary text does.
    const SUSPECT_RATIO: u64 = 50;
    let mut trailer = [0; 4];
    file.seek(SeekFrom::End(-4))?;
    file.read_exact(&mut trailer)?;
    let declared = u64::from(u32::from_le_bytes(trailer));
    file.rewind()?;
    let mut decoder = MultiGzDecoder::new(BufReader::new(file));
    let mut length = 0;
    if declared > MAX_UNPACKED_BYTES {
        length = io::copy(&mut decoder.by_ref().take(SPOOL_BYTES as u64), &mut io::sink())?;
        let consumed = decoder.get_mut().stream_position()?;
        if consumed < packed && length > SUSPECT_RATIO * consumed {
            check_size(declared, MAX_UNPACKED_BYTES, WHAT)?;
        }
    }
    length += copy_within_limit(decoder, &mut io::sink(), WHAT)?;
    check_size(length, MAX_UNPACKED_BYTES, WHAT).map(|()| length)
}

fn copy_within_limit(from: impl Read, to: &mut impl io::Write, what: &str) -> Result<u64> {
    let mut from = BufReader::with_capacity(1 << 20, from.take(MAX_UNPACKED_BYTES + 1));
    let length = io::copy(&mut from, to)?;
    check_size(length, MAX_UNPACKED_BYTES, what).map(|()| length)
}

/// Checks that the start of the file is text before it allocates memory for the rest.
fn read_all(mut from: impl Read, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.by_ref().take(START_BYTES as u64).read_to_end(&mut bytes)?;
    if !is_array_or_workbook(&bytes) {
        decode::refuse_binary(&bytes)?;
    }
    let rest = (length as usize).saturating_sub(bytes.len());
    bytes.try_reserve_exact(rest).map_err(|_| {
        Error::limit(format!("there is not enough memory for the file's {} MB", length / 1_000_000))
    })?;
    from.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}
