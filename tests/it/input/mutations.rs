//! Valid files, damaged at random: a reader gives a sound result or an error, and never panics.
//!
//! `IONWEAVE_FUZZ=N` runs N times as many cases, from the seed N.

use std::fs;

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::graph::ReadOptions;
use ionweave::sim::{BitOrder, Counts};
use ionweave::{
    CompileOptions, Error, ErrorKind, GateCircuit, Method, PauliSum, Result, Schedule, Target,
};
use ionweave::{compile_circuit, compile_hamiltonian, reduce, verify};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::documents::LAYERS;
use super::encodings::gzip;
use super::{
    arrays, benchmark_sets, binary, calibrations, graphml, lab_counts, models, networks, options,
};
use crate::common::project;

/// A word that no message may quote in full.
const LONG: &str = match str::from_utf8(&[b'7'; 3000]) {
    Ok(text) => text,
    Err(_) => "",
};
const SPLINTERS: [&str; 41] = [
    LONG,
    "Z",
    "->",
    "0x",
    "~",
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

fn rounds() -> u32 {
    std::env::var("IONWEAVE_FUZZ").map_or(1, |text| text.parse().unwrap())
}

fn for_mutants(originals: &[Vec<u8>], cases: u32, check: impl Fn(&std::path::Path, Index)) {
    let filling = prop::result::maybe_ok_weighted(0.7, select(&SPLINTERS[..]), any::<Index>());
    let edit = (any::<Index>(), prop_oneof![8 => 0..3_usize, 1 => 0..400_usize], filling);
    let strategy = (any::<Index>(), prop::collection::vec(edit, 1..5), any::<Index>());
    let rounds = rounds();
    let config = Config {
        cases: cases * rounds,
        rng_seed: RngSeed::Fixed(rounds.into()),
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

#[track_caller]
fn assert_placed_and_short(error: &Error) {
    assert!(error.location().is_some() && error.to_string().len() < 1000, "{error}");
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
    let others = [
        &models::QUBOS[..],
        &models::ISING_MODELS,
        &networks::WEIGHTED,
        &networks::UNWEIGHTED,
        &networks::BRACKETED,
    ];
    originals.extend(others.concat().iter().map(|text| text.as_bytes().to_vec()));
    originals.extend(["4\n0 1 2\n1 2 3\n", ",a,b,c\na,,1,2\nb,,,3\nc,,,\n"].map(Vec::from));
    originals.push(binary::npy("<i2", "(2, 2)", &[0, 0, 1, 0, 1, 0, 0, 0]));
    originals.push(binary::workbook(&[binary::SHEET]));
    originals.push(gzip(texts[0].as_bytes()));
    originals.push(texts[7].encode_utf16().flat_map(u16::to_le_bytes).collect());
    let flags = [
        r#""format": "matrix""#,
        r#""format": "mqlib""#,
        r#""format": "edgelist", "header": true"#,
        r#""header": false, "delimiter": ",""#,
        r#""columns": ["2", "source"], "decimal": "comma""#,
        r#""weight_key": "weight""#,
        r#""problem": "ising""#,
        r#""problem": "qubo""#,
    ];
    let mut settings = vec![ReadOptions::default(); 40];
    let formats = "json qubo pauli stp gml pajek metis adjlist graph6 mtx dimacs".split(' ');
    settings.extend(formats.map(|name| options(&format!(r#""format": "{name}""#))));
    settings.extend(flags.map(options));
    for_mutants(&originals, 40_000, |path, choice| {
        match reduce::read(path, choice.get(&settings)) {
            Ok(input) => {
                assert!(input.graph.edge_count() > 0);
                assert!(input.notes.iter().all(|note| note.len() < 1000), "{:?}", input.notes);
            }
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

/// Options that compile quickly. A failed check would be the compiler's fault, whatever the input.
fn assert_compiles_or_is_refused(
    compile: impl Fn(&Target, CompileOptions) -> Result<ionweave::Compilation>,
) {
    let mut options = CompileOptions::default();
    options.method = Method::Stars;
    if let Err(error) = compile(&Target::builtin("ideal").unwrap(), options) {
        assert!(error.kind() != ErrorKind::Check && error.to_string().len() < 1000, "{error}");
    }
}

#[test]
fn no_damaged_circuit_panics() {
    let originals =
        crate::programs::SPELLINGS.concat().into_iter().map(Vec::from).collect::<Vec<_>>();
    for_mutants(&originals, 4000, |path, _| match GateCircuit::load(path) {
        Ok(circuit) if circuit.labels().len() > 6 || circuit.block_count() > 100 => {}
        Ok(circuit) => assert_compiles_or_is_refused(|target, options| {
            compile_circuit(&circuit, target, &options)
        }),
        Err(error) => assert_placed_and_short(&error),
    });
}

#[test]
fn no_damaged_pauli_sum_panics() {
    for_mutants(&crate::programs::SUMS.map(Vec::from), 3000, |path, _| {
        match PauliSum::load(path) {
            Ok(sum) if sum.qubits() > 6 => {}
            Ok(sum) => assert_compiles_or_is_refused(|target, mut options| {
                (options.evolve, options.steps) = (Some(0.3), Some(1));
                compile_hamiltonian(&sum, target, &options)
            }),
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

#[test]
fn a_damaged_schedule_of_any_program_can_be_verified() {
    let read = |name| fs::read(project(&format!("tests/fixtures/v3/{name}.yaml"))).unwrap();
    for_mutants(&["circuit", "hamiltonian", "analog", "own-beams"].map(read), 3000, |path, _| {
        match Schedule::load(path) {
            Ok(damaged) => {
                assert!(verify(&damaged).violations.iter().all(|it| it.message.len() < 1000))
            }
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

/// A zip archive's checksum would refuse the damage before the sheet is parsed.
#[test]
fn no_damaged_sheet_panics() {
    for_mutants(&[binary::SHEET.into()], 500, |path, _| {
        let sheet = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
        fs::write(path, binary::workbook(&[&sheet])).unwrap();
        match reduce::read(path, &ReadOptions::default()) {
            Ok(input) => assert!(input.graph.edge_count() > 0),
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

#[test]
fn no_damaged_file_of_a_benchmark_set_panics() {
    let originals = Vec::from_iter(benchmark_sets::samples().into_iter().map(Vec::from));
    let mut settings = vec![ReadOptions::default(); 20];
    settings.extend(
        "qs qplib bqp lp printed pairs qubo"
            .split(' ')
            .map(|name| options(&format!(r#""format": "{name}""#))),
    );
    settings.push(options(r#""instance": 2"#));
    for_mutants(&originals, 8000, |path, choice| match reduce::read(path, choice.get(&settings)) {
        Ok(input) => assert!(input.graph.edge_count() > 0),
        Err(error) => assert_placed_and_short(&error),
    });
}

/// The structure of these files rests on offsets, so bytes are overwritten and none is inserted.
#[test]
fn no_damaged_file_of_arrays_panics() {
    let lists = [
        binary::npy("<U1", "(2,)", &[48, 0, 0, 0, 49, 0, 0, 0]),
        arrays::list(&[1.0; 8]),
        binary::npy("|u1", "(1, 2, 3)", &[7; 6]),
    ];
    let files = Vec::from_iter(
        arrays::MATRICES.into_iter().chain(["photons.h5"]).map(arrays::fixture).chain(lists),
    );
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(rounds().into());
    let file = tempfile::NamedTempFile::new().unwrap();
    for _ in 0..2500 * rounds() {
        let mut bytes = files.choose(&mut rng).unwrap().clone();
        let filled = Vec::from_iter(
            (0..bytes.len())
                .filter(|&at| bytes[at.saturating_sub(3)..=at].iter().any(|&it| it != 0)),
        );
        for _ in 0..rng.random_range(1..4) {
            bytes[*filled.choose(&mut rng).unwrap()] =
                [0, 1, 2, 8, 0x7f, 0xff, rng.random()][rng.random_range(0..7)];
        }
        fs::write(&file, bytes).unwrap();
        let counts = Counts::load_with(&file, &lab_counts::SCHEDULE, &lab_counts::options("4"));
        reduce::read(&file, &ReadOptions::default())
            .err()
            .into_iter()
            .chain(counts.err())
            .for_each(|it| assert_placed_and_short(&it));
    }
}

#[test]
fn no_damaged_calibration_table_panics() {
    for_mutants(&calibrations::TABLES.map(Vec::from), 2000, |path, choice| {
        if let Err(error) =
            calibrations::with_table(choice.get::<&str>(&["frequencies_hz", "lamb_dicke"]), path)
        {
            assert!(error.to_string().len() < 1000, "{error}");
        }
    });
}

#[test]
fn no_damaged_scan_or_file_of_photons_panics() {
    let settings = ["", "", "4", "gamma=0.3", "4 qiskit", "t=1"].map(lab_counts::options);
    for_mutants(&lab_counts::FILES.map(|it| Vec::from(it.0)), 8000, |path, choice| {
        match Counts::load_with(path, &lab_counts::SCHEDULE, choice.get(&settings)) {
            Ok(counts) => assert_eq!(counts.iter().map(|it| it.1).sum::<u64>(), counts.shots()),
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

#[test]
fn no_damaged_file_of_counts_panics() {
    let originals = super::counts::FILES.map(|(text, _)| Vec::from(text));
    let orders = [BitOrder::Ionweave, BitOrder::Ionweave, BitOrder::Qiskit, BitOrder::IonQ];
    for_mutants(&originals, 10_000, |path, choice| {
        match Counts::load(path, 3, *choice.get(&orders)) {
            Ok(counts) => {
                assert!(
                    counts
                        .iter()
                        .all(|(bits, _)| bits.len() == 3 && u8::from_str_radix(bits, 2).is_ok())
                );
                assert_eq!(counts.iter().map(|(_, count)| count).sum::<u64>(), counts.shots());
            }
            Err(error) => assert_placed_and_short(&error),
        }
    });
}

#[test]
fn a_damaged_schedule_is_read_as_the_general_parser_reads_it_and_can_be_verified() {
    let stored = fs::read_to_string(project("tests/fixtures/v1/schedule.yaml")).unwrap();
    let schedule = Schedule::parse(&stored).unwrap();
    let texts =
        [Yaml.render(&schedule), Json.render(&schedule)].map(|text| text.unwrap().into_bytes());
    for_mutants(&texts, 3000, |path, _| {
        // A comment at the end of this line keeps the fast reader out.
        let text = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
        let general = Schedule::parse(&text.replace("\nevents:\n", "\nevents: #\n"));
        match Schedule::parse(&text) {
            Ok(damaged) => {
                assert_eq!(general.unwrap(), damaged);
                let written = Schedule::parse(&Yaml.render(&damaged).unwrap_or(text)).unwrap();
                assert_eq!(verify(&written).ok, verify(&damaged).ok);
            }
            Err(error) => {
                assert!(general.is_err(), "{error}");
                assert_placed_and_short(&error);
            }
        }
    });
}

#[test]
fn a_damaged_target_is_refused_or_means_the_same_once_written_back() {
    let targets = project("targets").read_dir().unwrap();
    let mut texts: Vec<_> =
        targets.filter_map(|entry| fs::read(entry.unwrap().path()).ok()).collect();
    texts.sort();
    for_mutants(&texts, 3000, |path, _| match Target::load(path) {
        Ok(target) => {
            assert_eq!(Target::parse(&serde_json::to_string(&target).unwrap()).unwrap(), target)
        }
        Err(error) => assert_placed_and_short(&error),
    });
}
