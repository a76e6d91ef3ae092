//! Valid files, damaged at random: a reader gives a sound result or an error, and never panics.

use std::fs;

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::graph::ReadOptions;
use ionweave::{CompileOptions, Graph, Method, Result, Schedule, Target, compile, reduce, verify};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::documents::LAYERS;
use super::encodings::gzip;
use super::{graphml, options};

const SPLINTERS: [&str; 36] = [
    "\n",
    "\r",
    " ",
    "\t",
    ",",
    ";",
    "\"",
    "'",
    "#",
    " # ",
    "%",
    "{",
    "}",
    "[",
    "]",
    "(",
    ")",
    "<",
    ">",
    "&",
    "*",
    ":",
    "-",
    ".",
    "0",
    "1",
    "é",
    "\u{A0}",
    "\u{FEFF}",
    "\0",
    "nan",
    "1e308",
    "-1",
    "18446744073709551615",
    "&a ",
    "*a",
];

/// Where to cut, how many bytes, and what to put there: a splinter or a copy of another part.
type Edit = (Index, usize, Result<&'static str, Index>);

fn mutated(original: &[u8], edits: &[Edit]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for (place, length, filling) in edits {
        let start = place.index(bytes.len() + 1);
        let filling: Vec<u8> = match filling {
            Ok(splinter) => splinter.bytes().collect(),
            Err(from) => {
                original[from.index(original.len())..].iter().take(*length % 13).copied().collect()
            }
        };
        bytes.splice(start..bytes.len().min(start + length), filling);
    }
    bytes
}

fn for_mutants(originals: &[Vec<u8>], cases: u32, check: impl Fn(&std::path::Path, Index)) {
    let filling = prop::result::maybe_ok_weighted(0.7, select(&SPLINTERS[..]), any::<Index>());
    let edit = (any::<Index>(), prop_oneof![8 => 0..3_usize, 1 => 0..400_usize], filling);
    let strategy = (any::<Index>(), prop::collection::vec(edit, 1..5), any::<Index>());
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    };
    let folder = tempfile::tempdir().unwrap();
    let outcome = TestRunner::new(config).run(&strategy, |(original, edits, choice)| {
        let path = folder.path().join("mutant");
        fs::write(&path, mutated(original.get::<Vec<u8>>(originals), &edits)).unwrap();
        check(&path, choice);
        fs::remove_file(path).unwrap();
        Ok(())
    });
    let last = fs::read(folder.path().join("mutant")).unwrap_or_default();
    assert!(outcome.is_ok(), "{outcome:?} near {:?}", String::from_utf8_lossy(&last));
}

#[test]
fn no_damaged_graph_file_panics() {
    let xml = graphml(
        r#"<key id="w" for="edge" attr.name="weight"><default>2</default></key>"#,
        r#"<edge source="a" target="b"><data key="w">1&#46;5</data></edge><edge source="b" target="c"/>"#,
    );
    let texts = [
        "4 3\n1 2 1.5\n2 3 -1\n3 4 2\n",
        "4 4\n1 2\n2 3\n3 4\n4 1\n",
        "c x\np edge 3 2\ne 1 2\ne 2 3\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n3 2 2\n",
        "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
        "0 1 2\n1 0 3\n2 3 0\n",
        ",a,b\na,0,1\nb,1,0\n",
        "Title\n;source;target;weight\n0;\"a\nb\";c;1,5\n1;c;\"d\"\"\";2\n",
        "# u v w\n1\t2\t3\n2\t3\t4\n",
        "a b {'weight': 2.0, 'x': [1, 'y']}\nb c {}\n",
        r#"{"nodes": [{"id": 1}, {"id": "b"}], "links": [{"source": 1, "target": "b", "weight": 2}]}"#,
        &xml,
        LAYERS,
    ];
    let mut originals: Vec<Vec<u8>> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    originals.push(gzip(texts[0].as_bytes()));
    originals.push(texts[7].encode_utf16().flat_map(u16::to_le_bytes).collect());
    let flags = [
        r#""format": "matrix""#,
        r#""format": "mqlib""#,
        r#""format": "edgelist", "header": true"#,
        r#""header": false, "delimiter": ",""#,
        r#""columns": ["2", "source"], "decimal": "comma""#,
        r#""weight_key": "weight""#,
    ];
    let mut settings = vec![ReadOptions::default(); 10];
    settings.extend(flags.map(options));
    for_mutants(&originals, 40_000, |path, choice| {
        match reduce::read(path, choice.get(&settings)) {
            Ok(input) => assert!(input.graph.edge_count() > 0),
            Err(error) => assert!(error.location().is_some(), "{error}"),
        }
    });
}

#[test]
fn no_damaged_schedule_or_target_panics() {
    let mut options = CompileOptions::default();
    (options.method, options.gamma, options.beta) = (Method::Edges, vec![0.3], vec![-0.3]);
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, -0.5)]).unwrap();
    let schedule =
        compile(&graph, &Target::builtin("penning-be9").unwrap(), &options).unwrap().schedule;
    let texts =
        [Yaml.render(&schedule), Json.render(&schedule)].map(|text| text.unwrap().into_bytes());
    for_mutants(&texts, 3000, |path, _| match Schedule::load(path) {
        Ok(schedule) => assert_eq!(verify(&schedule).ok, verify(&schedule).violations.is_empty()),
        Err(error) => assert!(error.location().is_some(), "{error}"),
    });
    let targets = crate::common::project("targets").read_dir().unwrap();
    let mut texts: Vec<_> = targets.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect();
    texts.sort();
    for_mutants(&texts, 3000, |path, _| {
        if let Err(error) = Target::load(path) {
            assert!(error.location().is_some(), "{error}");
        }
    });
}
