//! Input past a limit is refused before it can take much memory.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Output};

use super::assert_says;
use super::binary::{archive, npy, workbook};
use super::encodings::gzip;

/// The cap on address space, most of which the program and its libraries take.
const CAP_KIB: usize = 150_000;

fn capped(arguments: &[&str], file: &Path) -> Output {
    let script = format!("ulimit -v {CAP_KIB} && exec \"$@\"");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_ionweave")]).args(arguments).arg(file);
    shell.env("RAYON_NUM_THREADS", "1").env("MALLOC_ARENA_MAX", "1").output().unwrap()
}

#[track_caller]
fn assert_refused(command: &str, file: &Path, limit: &str) {
    let output = capped(&[command], file);
    assert_says(&String::from_utf8_lossy(&output.stderr), limit);
    assert_eq!(output.status.code(), Some(2));
}

#[track_caller]
fn assert_content_refused(command: &str, content: impl AsRef<[u8]>, limit: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    assert_refused(command, file.path(), limit);
}

#[test]
fn the_cap_leaves_room_for_an_ordinary_graph() {
    let output = capped(&["compile"], &crate::common::project("examples/ring6.txt"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn too_many_nodes_are_refused_in_every_format() {
    let many = |item: fn(usize) -> String| (0..=50_000).map(item).collect::<Vec<_>>().concat();
    for text in [
        "50001 1\n1 2 1\n".to_owned(),
        "99999999999999999999999 1\n1 2 1\n".to_owned(),
        "p edge 4000000000 1\ne 1 2\n".to_owned(),
        "%%MatrixMarket matrix array real general\n1000000 1000000\n0\n".to_owned(),
        "0 ".repeat(5_000_000),
        format!("[[{}]]", "0,".repeat(5_000_000)),
        "p qubo 0 50001 0 1\n0 1 1\n".to_owned(),
        "SECTION Graph\nNodes 50001\nEdges 1\n".to_owned(),
        "*Vertices 50001\n".to_owned(),
        format!("graph [{}", many(|node| format!("node [id {node}]"))),
        ">>graph6<<~~~~".to_owned(),
        format!("{}ZZ 1.0\n", "I".repeat(50_000)),
        "1.0 [Z0 Z50000]\n".to_owned(),
        many(|node| format!("{node}: 0\n")),
        many(|node| format!("({node}, 0) 1\n")),
        many(|node| format!("{node} {} 1\n", node + 1)),
        format!("<graphml><graph>{}", many(|node| format!("<node id='{node}'/>"))),
        format!("{{\"nodes\": [{}", many(|node| format!("{{\"id\": {node}}},"))),
        format!(
            "format: ionweave.layers/1\nlayers: []\nnodes: [{}]",
            many(|node| format!("{node},"))
        ),
    ] {
        assert_content_refused("compile", text, "limit of 50000 nodes");
    }
}

#[test]
fn too_many_edges_are_refused_from_a_header_or_a_count_of_lines() {
    assert_content_refused("compile", "9 10000001\n1 2 1\n", "limit of 10000000 edges");
    assert_content_refused("compile", "1 2\n".repeat(10_001_000), "limit of 10000000 edges");
}

#[test]
fn a_huge_file_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    File::create(&file).unwrap().set_len(3 << 30).unwrap();
    assert_refused("verify", file.path(), "limit of 2 GiB");
}

#[test]
fn a_gzip_bomb_is_refused_without_being_held() {
    let member = gzip(&vec![b'\n'; 1 << 20]);
    assert_content_refused("compile", member.repeat(1100), "limit of 1 GiB");
}

#[test]
fn a_workbook_or_array_cannot_outgrow_the_limits() {
    // Gives the one part of an archive another unpacked size, in the central directory.
    let declaring = |name: &str, size: u32| {
        let mut bytes = archive(&[(name, &vec![b' '; 1 << 20])]);
        let entry = bytes.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
        bytes[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
        bytes
    };
    let far_cells: String =
        (1..70_000).map(|row| format!("<row><c r='XFD{row}'><v>1</v></c></row>")).collect();
    for (bytes, limit) in [
        (declaring("xl/worksheets/sheet1.xml", 2 << 30), "limit of 1 GiB"),
        (declaring("xl/sharedStrings.xml", 200 << 20), "limit of 128 MiB"),
        (declaring("xl/sharedStrings.xml", 100), "damaged"),
        (workbook(&[&far_cells]), "limit of 1 GiB"),
        (workbook(&[&"<a>".repeat(1000)]), "limit of 128 levels"),
        (npy("<f8", "(4294967296, 4294967296)", &[]), "0 bytes"),
        (npy("|u1", "(1, 50001)", &[0; 50_001]), "limit of 50000 nodes"),
    ] {
        assert_content_refused("compile", bytes, limit);
    }
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |piece: &str| piece.repeat(1_000_000);
    let schedule = "format: ionweave.schedule/1\nevents:\n";
    for (command, text) in [
        ("verify", format!("{schedule}  {}", deep("["))),
        ("verify", format!("{schedule}  {}", deep("- "))),
        ("compile", format!("{{\"nodes\": [{{\"id\": {}", deep("["))),
        ("compile", format!("<graphml>{}", deep("<a>"))),
        ("compile", deep("[")),
        ("compile", format!("graph [{}", deep("a ["))),
    ] {
        assert_content_refused(command, text, "limit of 128 levels");
    }
}

#[test]
fn aliases_may_not_multiply_a_document() {
    let start = "format: ionweave.layers/1\nnodes: [a, b]\n";
    let level =
        |depth: usize| format!("x{}: &a{0} [{}]\n", depth + 1, format!("*a{depth},").repeat(9));
    let laughs = format!("{start}x0: &a0 [1]\n{}", (0..12).map(level).collect::<String>());
    let wide = format!(
        "{start}layers: [&layer {{weight: 1, edges: [{}]}}, {}]",
        "[0, 1],".repeat(20_000),
        "*layer,".repeat(20_000),
    );
    for text in [laughs, wide] {
        assert_content_refused("compile", text, "aliases");
    }
}
