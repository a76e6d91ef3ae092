//! Counts as labs save them: with remarks, settings, stated bit orders and photon numbers.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use ionweave::sim::{BitOrder, Counts, CountsOptions, Threshold};
use ionweave::{CompileOptions, Graph, Method, Result, Schedule, Target, compile};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::arrays::{fixture, list};
use super::assert_says;
use super::binary::{archive, npy};

pub static SCHEDULE: LazyLock<Schedule> = LazyLock::new(|| {
    let mut options = CompileOptions::default();
    options.method = Method::Stars;
    compile(
        &Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap(),
        &Target::builtin("ideal").unwrap(),
        &options,
    )
    .unwrap()
    .schedule
});

/// Options from words such as `4` for a threshold, `qiskit` and `gamma=0.3`.
pub fn options(words: &str) -> CountsOptions {
    let mut options = CountsOptions::default();
    for word in words.split_whitespace() {
        match (word.split_once('='), word.parse()) {
            (Some((column, value)), _) => options.conditions.push((column.into(), value.into())),
            (None, Ok(photons)) => options.threshold = Some(Threshold::new(photons)),
            (None, Err(_)) => options.bit_order = Some(word.parse::<BitOrder>().unwrap()),
        }
    }
    options
}

fn load(content: impl AsRef<[u8]>, words: &str) -> Result<Counts> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    Counts::load_with(&file, &SCHEDULE, &options(words))
}

/// In each, 001 occurs once and 011 twice. The last entry is part of a note.
pub const FILES: [(&str, &str, &str); 30] = [
    ("# bit order: ion 0 is the rightmost bit\n100,1\n110,2\n", "", "rightmost"),
    ("Little-endian counts\nbitstring,count\n100,1\n110,2\n", "", "title"),
    ("100,1\n110,2\n# qubit order: q2 q1 q0\n", "", "rightmost"),
    ("# the first ion is on the left\n001,1\n011,2\n", "", "leftmost"),
    ("# bit order: qiskit\n001,1\n011,2\n", "ionweave", "is followed"),
    (r#"{"metadata": {"endianness": "little"}, "counts": {"100": 1, "110": 2}}"#, "", "rightmost"),
    (r#"{"shots": 4, "operator": "x", "counts": {"001": 1, "011": 2}}"#, "", "states 4 shots"),
    (r#"{"gamma": 4, "counts": {"001": 1, "011": 2}}"#, "", "not read: \"gamma\""),
    ("001,1\n#010,5\n011,2\n", "", "look like rows"),
    ("# bitstring,count,energy\n001,1,0.5\n011,2,-1.5\n", "", "\"energy\""),
    ("bitstring,count,percent\n001,1,33.3\n011,2,66.7\n", "", "\"percent\""),
    ("Counter({np.str_('011'): np.int64(2), np.str_('001'): np.int64(1)})", "", ""),
    ("defaultdict(<class 'int'>, {'011': 2, '001': 1})", "", ""),
    ("false,false,true\nfalse,true,true\nfalse,true,true\n", "", ""),
    ("[[0 0 1]\n [0 1 1]\n [0 1 1]]", "", ""),
    ("gamma,bitstring,count\n0.1,000,5\n0.30000000000000004,001,1\n0.3,011,2\n", "gamma=0.3", ""),
    ("Delay (us);bitstring\n1,5;001\n1,5;011\n2;000\n1,5;011\n", "delay=1.5", ""),
    ("basis,bitstring,count\nx,001,1\nx,011,1\nz,011,1\n", "basis=*", ""),
    (
        r#"[{"t": 1, "bits": "001", "count": 1}, {"t": 1, "bits": "011", "count": 2}, {"t": 2, "bits": "011", "count": 7}]"#,
        "t=1",
        "",
    ),
    (
        r#"[{"gamma": 0.1, "counts": {"000": 4}}, {"gamma": 0.3, "counts": {"001": 1, "011": 2}}]"#,
        "gamma=0.3",
        "",
    ),
    (r#"{"gamma=0.1": {"000": 4}, "gamma=0.3": {"001": 1, "011": 2}}"#, "gamma=0.3", ""),
    (
        r#"{"format": "ionweave.results/1", "points": [{"gamma": [1], "counts": {"000": 4}}, {"gamma": [2], "counts": {"001": 1, "011": 2}}]}"#,
        "gamma=2",
        "",
    ),
    ("shot,ion0,ion1,ion2,remark\n0,0,4,12,relocked\n1,1,15,9,\n2,0,20,11,\n", "4", "\"remark\""),
    ("0 1 12\n1 15 9\n0 20 11\n", "4", "more than 4 photons"),
    ("[[12, 1, 0], [9, 15, 1], [11, 20, 0]]", "4 qiskit", ""),
    (r#"{"pmt0": [0, 1, 0], "pmt1": [1, 15, 20], "pmt2": [12, 9, 11]}"#, "4", ""),
    (r#"{"histogram": [0, 1, 0, 2, 0, 0, 0, 0]}"#, "", "highest bit"),
    ("[0, 0, 0, 0, 1, 0, 2, 0]", "qiskit", "lowest bit"),
    ("count\n0\n1\n0\n2\n0\n0\n0\n0\n", "", "highest bit"),
    (",count\n0,0\n1,1\n2,0\n3,2\n4,0\n5,0\n6,0\n7,0\n", "", "highest bit"),
];

#[test]
fn each_form_is_read_with_a_note_on_what_was_assumed_or_skipped() {
    let photons = [0, 1, 12, 1, 15, 9, 0, 20, 11];
    let scan = npy("|u1", "(2, 3, 3)", &[[0; 9], photons].concat());
    let binary = [
        (fixture("photons.h5"), "4", "datasets/counts"),
        (archive(&[("counts.npy", &scan), ("gamma.npy", &list(&[0.1, 0.3]))]), "4 gamma=0.3", ""),
        (scan, "4 point=1", ""),
        (
            archive(&[
                ("a.npy", &npy("|u1", "(1, 3)", &[0; 3])),
                ("b.npy", &npy("|u1", "(3, 3)", &photons)),
            ]),
            "4 dataset=b",
            "",
        ),
        (npy("|S3", "(3,)", b"011001011"), "", ""),
        (list(&[0.0, 1.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0]), "", "highest bit"),
    ];
    for (content, words, note) in
        FILES.map(|it| (it.0.into(), it.1, it.2)).into_iter().chain(binary)
    {
        let text = String::from_utf8_lossy(&content[..content.len().min(200)]).into_owned();
        let counts = load(&content, words).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(Vec::from_iter(counts.iter()), [("001", 1), ("011", 2)], "{text}");
        assert_says(&counts.warnings().concat(), note);
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause_and_the_option_that_settles_it() {
    for (text, words, cause) in [
        (FILES[15].0, "", "where=gamma=0.1"),
        (FILES[15].0, "gamma=7", "\"gamma\" has \"0.1\""),
        (FILES[15].0, "gama=0.3", "did you mean `gamma`"),
        (FILES[17].0, "", "where=basis=x"),
        (FILES[18].0, "", "where=t=1"),
        (FILES[19].0, "", "where=gamma"),
        (FILES[20].0, "", "where=gamma"),
        ("power,bitstring,count\n1,001,4\n1,011,2\n2,001,5\n", "", "where=power"),
        (r#"{"001": 1}"#, "gamma=1", "no such column"),
        (FILES[22].0, "", "threshold"),
        (FILES[23].0, "", "threshold"),
        (FILES[24].0, "", "threshold"),
        ("bitstring,count\n001,4\n", "4", "does not apply"),
        (FILES[27].0, "", "bit_order=ionq"),
        ("# bit order: as usual\n001,1\n", "", "bit_order=qiskit"),
        ("# big-endian, as in Qiskit\n001,1\n", "", "not clear"),
        ("bitstring,percent\n001,60\n011,40\n", "", "percentages"),
        ("state;Frequency (%)\n001;60\n011;40\n", "", "percentages"),
        ("001,60%\n011,40%\n", "", "percentages"),
        ("# in per cent\n001,60\n011,40\n", "", "percentages"),
        (r#"{"percent": {"001": 60, "011": 40}}"#, "", "percentages"),
        (r#"{"shots": 2000, "counts": {"001": 60, "011": 40}}"#, "", "percentages"),
    ] {
        let error = load(text, words).expect_err(text);
        assert_says(&format!("{} {}", error.message(), error.help().unwrap_or_default()), cause);
    }
}

#[test]
fn no_shot_of_a_generated_table_is_lost() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..400 {
        let spellings =
            [["0", "1"], ["False", "True"], ["false", "true"], ["0.0", "1.0"], ["2", "17"]];
        let (cells, mark) =
            (spellings.choose(&mut rng).unwrap(), *[",", ";", "\t"].choose(&mut rng).unwrap());
        let [has_title, has_index, has_remarks] = [(); 3].map(|()| rng.random_bool(0.5));
        let line = |index: &str, cells: Vec<&str>, remark: &str| {
            [&[index][..usize::from(has_index)], &cells, &[remark][..usize::from(has_remarks)]]
                .concat()
                .join(mark)
                + "\n"
        };
        let mut text = if has_title { "Run of Monday\n" } else { "" }.to_owned()
            + &line("", vec!["ion0", "ion1", "ion2"], "remark");
        let mut expected = BTreeMap::new();
        for shot in 0..rng.random_range(1..12) {
            let bits = [(); 3].map(|()| rng.random_range(0..2));
            *expected.entry(bits.map(|it: usize| it.to_string()).concat()).or_insert(0) += 1;
            text += &line(
                &shot.to_string(),
                bits.map(|bit| cells[bit]).into(),
                if rng.random() { "reloaded" } else { "" },
            );
        }
        let counts = load(&text, if cells[0] == "2" { "5" } else { "" })
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(
            counts.iter().eq(expected.iter().map(|(bits, &count)| (bits.as_str(), count))),
            "{text}"
        );
        let notes = counts.warnings().concat();
        assert_eq!(
            (notes.contains("title"), notes.contains("\"remark\"")),
            (has_title, has_remarks),
            "{text}"
        );
    }
}
