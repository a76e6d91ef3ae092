//! Decoding bytes to text: byte-order marks, encodings and line ends.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::names::excerpt;
use super::position::line_at;
use crate::support::error::{Error, Result};

const UNPACK: &str = "unpack it first; only gzip is read as it is";

/// Binary files that people pass by mistake: the first bytes, a description, and advice.
const BINARY: [(&[u8], &str, &str); 10] = [
    (b"PK\x03\x04", "a workbook or another zip archive", "a schedule or target is YAML or JSON"),
    (b"\xD0\xCF\x11\xE0", "an Office document", "save the sheet as .xlsx or CSV"),
    (b"\x93NUMPY", "a NumPy array", "a schedule or target is YAML or JSON"),
    (b"\x89HDF", "an HDF5 file", "a schedule or target is YAML or JSON"),
    (b"\x80\x04\x95", "a Python pickle", "export it as text"),
    (b"\x80\x05\x95", "a Python pickle", "export it as text"),
    (b"\xFD7zXZ", "xz data", UNPACK),
    (b"\x28\xB5\x2F\xFD", "zstd data", UNPACK),
    (b"BZh91AY", "bzip2 data", UNPACK),
    (b"\xFF\xFE\0\0", "UTF-32 text", "save it as UTF-8"),
];

/// Refuses a file whose first bytes show that it is not text.
pub(super) fn refuse_binary(start: &[u8]) -> Result<()> {
    match BINARY.iter().find(|(magic, ..)| start.starts_with(magic)) {
        Some((_, what, help)) => Err(Error::input(format!("this is {what}")).with_help(*help)),
        None if start.windows(4).any(|run| run == [0; 4]) => Err(not_text()),
        None => Ok(()),
    }
}

fn not_text() -> Error {
    Error::input("the file holds a NUL byte, so it is damaged or is not text")
}

/// Decodes the bytes. The encoding is that of the byte-order mark, or else the one that `label`
/// names, or else it is guessed from the content.
pub(super) fn text(
    name: &str,
    bytes: Vec<u8>,
    label: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<String> {
    let asked = label.map(by_label).transpose()?;
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = match marked.or(asked).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => decode_strictly(name, &bytes, encoding)?,
        known => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(failure) => {
                let (bytes, valid) = (failure.as_bytes(), failure.utf8_error().valid_up_to());
                match known.or_else(|| xml_encoding(bytes)) {
                    Some(encoding) => decode_strictly(name, bytes, encoding)?,
                    None => decode_as_windows_1252(name, bytes, valid, notes)?,
                }
            }
        },
    };
    let text = tidy(text);
    match text.find('\0') {
        Some(offset) => Err(not_text().at(name, Some(line_at(text.as_bytes(), offset)), None)),
        None => Ok(text),
    }
}

/// Removes a byte-order mark and DOS's end-of-file mark, and ends every line with `\n`.
pub(super) fn tidy(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    text.truncate(text.trim_end_matches('\u{1A}').len());
    for line_end in ["\r\n", "\r"] {
        if text.contains('\r') {
            text = text.replace(line_end, "\n");
        }
    }
    text
}

fn by_label(label: &str) -> Result<&'static Encoding> {
    // Python has its own names for some code pages in the WHATWG list.
    let known = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(known.as_bytes()).ok_or_else(|| {
        Error::input(format!("there is no encoding {}", excerpt(label)))
            .with_help("use a name such as utf-8, utf-16le, windows-1251, shift_jis or gbk")
    })
}

/// Text in UTF-16 has a zero in every other byte of its digits and punctuation.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(1024)];
    let zeros = |first| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let encoding = if odd > even { UTF_16LE } else { UTF_16BE };
    (even.max(odd) > (start.len() / 8).max(1)).then_some(encoding)
}

/// The encoding that an XML declaration names.
fn xml_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    by_label(rest.split(['"', '\'']).nth(1)?).ok().map(Encoding::output_encoding)
}

/// Reads a file that is not UTF-8. Windows-1252 maps distinct bytes to distinct letters, so if it
/// is the wrong encoding, labels are misspelt but remain distinct. That is not true of a file that
/// is partly UTF-8, so such a file is refused.
fn decode_as_windows_1252(
    name: &str,
    bytes: &[u8],
    valid: usize,
    notes: &mut Vec<String>,
) -> Result<String> {
    let (mut letters, mut invalid_bytes) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        invalid_bytes += chunk.invalid().len();
    }
    if letters >= invalid_bytes {
        return decode_strictly(name, bytes, UTF_8);
    }
    let start = bytes[..valid].iter().rposition(|byte| b"\r\n".contains(byte)).map_or(0, |i| i + 1);
    let line = bytes[start..].split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    notes.push(format!(
        "{name} is not UTF-8 and is read as Windows-1252, so line {} is {}; if that is wrong, \
         save it as UTF-8 or, for a graph, give option `encoding`",
        line_at(bytes, valid),
        excerpt(&WINDOWS_1252.decode_without_bom_handling(line).0),
    ));
    decode_strictly(name, bytes, WINDOWS_1252)
}

fn decode_strictly(name: &str, mut bytes: &[u8], encoding: &'static Encoding) -> Result<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::new();
    loop {
        text.reserve(bytes.len() + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let line = line_at(text.as_bytes(), text.len());
                return Err(Error::input(format!("this line is not valid {}", encoding.name()))
                    .with_help("save the file as UTF-8 or, for a graph, give option `encoding`")
                    .at(name, Some(line), None));
            }
        }
    }
}
