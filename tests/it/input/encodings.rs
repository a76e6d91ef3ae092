//! Bytes to text.

use std::io::Write;
use std::process::{Command, Stdio};

use ionweave::Result;
use ionweave::graph::{self, Loaded};

use super::{assert_says, options, outline};

const TEXT: &str = "u;v;weight\nZürich;Genève;1,5\n";
const GRAPH: &str = "Zürich Genève: Zürich-Genève 1.5";
const WESTERN: &[u8] = b"u;v;weight\nZ\xFCrich;Gen\xE8ve;1,5\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

pub fn read_bytes(bytes: &[u8], entries: &str) -> Result<Loaded> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    graph::read(&file, &options(entries))
}

#[test]
fn marks_line_ends_and_gzip_change_nothing() {
    let marked = format!("\u{FEFF}{TEXT}");
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let (head, tail) = TEXT.as_bytes().split_at(13);
    for bytes in [
        marked.clone().into_bytes(),
        little(&marked.replace('\n', "\r\n")),
        little(TEXT),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        TEXT.replace('\n', "\r").into_bytes(),
        gzip(&little(&marked)),
        [gzip(head), gzip(tail)].concat(),
    ] {
        let loaded = read_bytes(&bytes, "").unwrap();
        assert_eq!((outline(&loaded.graph).as_str(), loaded.notes.len()), (GRAPH, 0));
    }
}

#[test]
fn a_code_page_is_guessed_with_a_note_or_taken_as_given() {
    let guessed = read_bytes(WESTERN, "").unwrap();
    assert_eq!(outline(&guessed.graph), GRAPH);
    assert_says(&guessed.notes[0], "`encoding`");
    let cyrillic = read_bytes(b"\xE0 \xE1 2\n", r#""encoding": "cp1251""#).unwrap();
    assert_eq!((outline(&cyrillic.graph).as_str(), cyrillic.notes.len()), ("а б: а-б 2", 0));
    let declared = b"<?xml version='1.0' encoding='windows-1251'?><graph><node id='\xE0'/>\
        <node id='b'/><edge source='\xE0' target='b'/></graph>";
    assert_eq!(outline(&read_bytes(declared, "").unwrap().graph), "а b: а-b 1");
}

#[test]
fn damaged_and_binary_files_are_named() {
    let packed = gzip(TEXT.as_bytes());
    for (bytes, cause) in [
        (&[TEXT.as_bytes(), b"Z\xFCrich;Bern;2\n"].concat()[..], "not valid UTF-8"),
        (&packed[..packed.len() - 9], "cut short"),
        (b"PK\x03\x04", "workbook"),
        (b"a b 1\nb c\0 2\nc d 3\n", "NUL"),
    ] {
        assert_says(&read_bytes(bytes, "").unwrap_err(), cause);
    }
}

#[test]
fn standard_input_is_read_like_a_file() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ionweave"));
    command.args(["compile", "-", "--method", "edges", "--json"]);
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(b"a b 1\nb c 2\nc c 1\n")).unwrap();
    let output = child.wait_with_output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["ions"], 3);
    assert_says(&String::from_utf8_lossy(&output.stderr), "note: 1 self-loop");
}
