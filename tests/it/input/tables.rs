//! Graphs, counts and calibrations share one table reader, so they read the same spellings alike.

use std::fs;
use std::path::Path;

use ionweave::graph::{self, ReadOptions};
use ionweave::sim::{BitOrder, Counts};
use ionweave::{Result, Target};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::assert_says;
use crate::common::project;

/// One way to save a table.
#[derive(Debug)]
struct Spelling {
    delimiter: &'static str,
    line_end: &'static str,
    /// What stands above the header, between the rows, and after each row's last cell.
    filling: [&'static str; 3],
    has_decimal_comma: bool,
    has_quotes: bool,
}

impl Spelling {
    fn write(&self, path: &Path, header: &[&str], rows: impl Iterator<Item = Vec<String>>) {
        let cell = |cell: &String| {
            let cell = if self.has_decimal_comma { cell.replace('.', ",") } else { cell.clone() };
            let needs_quotes = self.delimiter.contains(',') && cell.contains(',');
            if self.has_quotes || needs_quotes { format!("\"{cell}\"") } else { cell }
        };
        let [above, between, after] = self.filling;
        let mut text = above.to_owned();
        for row in [header.iter().map(|&name| name.to_owned()).collect()].into_iter().chain(rows) {
            let cells: Vec<String> = row.iter().map(cell).collect();
            text += &format!("{}{after}\n{between}", cells.join(self.delimiter));
        }
        let text = text.replace('$', self.delimiter).replace('\n', self.line_end);
        fs::write(path, text).unwrap();
    }
}

fn spellings() -> impl Strategy<Value = Spelling> {
    let delimiter = select(&[",", ", ", ",\t", ";", " ; ", "\t", " ", "   ", "|", " | "][..]);
    let filling = [
        select(&["", "\u{FEFF}", "\n\n", "# run 7, Monday; ok\n"][..]),
        select(&["", "\n", "$$\n", "# checked\n"][..]),
        select(&["", " ", "$", " # a, b"][..]),
    ];
    let parts = (delimiter, select(&["\n", "\r\n", "\r"][..]), filling, any::<[bool; 2]>());
    parts.prop_map(|(delimiter, line_end, filling, [has_decimal_comma, has_quotes])| Spelling {
        delimiter,
        line_end,
        filling,
        has_decimal_comma,
        has_quotes,
    })
}

/// The numbers that a key of `coupling.measured` takes from a file.
fn calibration(key: &str, path: &Path) -> Result<Value> {
    let mut target = Target::load(project("examples/calibration/trap.yaml"))?;
    target.set(&format!("coupling.measured.{key}"), path.to_str().unwrap())?;
    Ok(serde_json::to_value(target).unwrap()["coupling"]["measured"][key].take())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn graphs_counts_and_calibrations_read_every_spelling_alike(
        spelling in spellings(),
        numbers in prop::array::uniform4(2..900_u32),
    ) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (path, quarters) = (file.path(), numbers.map(|number| f64::from(number) / 4.0));

        let edges = (0..4).map(|u| (u, u + 1, quarters[u]));
        let rows = edges.clone().map(|(u, v, w)| vec![u.to_string(), v.to_string(), format!("{w:?}")]);
        spelling.write(path, &["source", "target", "weight"], rows);
        prop_assert!(graph::read(path, &ReadOptions::default())?.graph.edges().eq(edges));

        let counts = ["000", "001", "011", "110"].into_iter().zip(numbers.map(u64::from));
        let rows = counts.clone().map(|(bits, count)| vec![bits.to_owned(), format!("{count}.0")]);
        spelling.write(path, &["bitstring", "count"], rows);
        prop_assert!(Counts::load(path, 3, BitOrder::Ionweave)?.iter().eq(counts));

        let matrix = quarters.map(|eta| [eta, -eta]);
        let rows = matrix.iter().map(|row| row.map(|eta| format!("{eta:?}")).to_vec());
        spelling.write(path, &["first", "second"], rows);
        prop_assert_eq!(calibration("lamb_dicke", path)?, json!(matrix));
    }
}

fn rabi_rates(text: &str) -> Result<Value> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    calibration("rabi_hz", file.path())
}

#[test]
fn a_list_in_a_calibration_is_one_row_or_one_column() {
    for text in [
        "118000.5,120000\n",
        "rabi\n118000.5,120000\n",
        "118000,5 120000\n",
        "rabi\n118000,5\n120000\n",
        "\"118000,5\"\n120000\n",
        "sep=;\n118000,5\n120000\n",
        "% by MATLAB\n118000.5#ion 0\n120000 #ion 1\n",
    ] {
        assert_eq!(rabi_rates(text).unwrap(), json!([118000.5, 120000.0]), "{text}");
    }
}

#[test]
fn a_calibration_that_could_be_misread_is_refused() {
    for (text, cause) in [
        ("118000,5\n120000,5\n", "decimal commas"),
        ("rabi\n1,118000\n2,120000\n", "one row or one column"),
        ("rabi\n118,000\n120,000\n", "decimals or thousands"),
        ("118000,5;120000.5\n", "has a point"),
        ("118000\n#N/A\n", "#N/A"),
        ("first,second\n118000,\n", "not a number"),
    ] {
        assert_says(&rabi_rates(text).unwrap_err(), cause);
    }
}
