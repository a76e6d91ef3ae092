//! Calibration tables in every layout, against the numbers from which they were written.

use std::f64::consts::TAU;
use std::path::Path;

use ionweave::{Result, Target};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::assert_says;

const HZ: [f64; 3] = [2_850_125.0, 2_812_625.0, 2_759_250.0];
const ETA: [[f64; 3]; 3] = [[0.04, 0.055, 0.031], [0.041, 0.001, -0.062], [0.042, -0.054, 0.033]];

pub const TABLES: [&str; 4] = [
    "Modes of Monday\nmode;Frequency (MHz);error\n2;2,75925;1\n0;2,850125;1\n1;2,812625;1\n",
    "# in kHz\n2850.125 2812.625 2759.25\n",
    "f\n2850.125 kHz\n2.812625 MHz\n2759250 Hz\n",
    "mode,frequency\n,kHz\ncom,2850.125\ntilt,2812.625\nzigzag,2759.25\n",
];

pub fn with_table(key: &str, path: &Path) -> Result<Target> {
    let mut target = Target::builtin("chain-yb171")?;
    let mut measured = serde_json::json!({"frequencies_hz": HZ, "lamb_dicke": ETA, "rabi_hz": 1e5});
    measured[key] = path.to_str().into();
    target.set("coupling", &serde_json::json!({"measured": measured}).to_string()).map(|()| target)
}

fn read(key: &str, text: &str) -> Result<Vec<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let values =
        serde_json::to_value(with_table(key, file.path())?).unwrap()["coupling"]["measured"][key]
            .to_string();
    Ok(values.split(['[', ']', ',']).filter_map(|it| it.parse().ok()).collect())
}

#[track_caller]
fn assert_reads(key: &str, text: &str, expected: &[f64]) {
    let found = read(key, text).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert!(
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-12),
        "{text}: {found:?}"
    );
}

#[test]
fn generated_tables_give_their_numbers_in_hz_and_in_order() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..300 {
        let (mark, decimal) = *[(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]
            .choose(&mut rng)
            .unwrap();
        let [has_title, has_index, has_end, has_gaps] = [(); 4].map(|()| rng.random_bool(0.5));
        let (mut rows, mut columns, first) = ([0, 1, 2], [0, 1, 2], rng.random_range(0..2));
        columns.shuffle(&mut rng);
        if has_index {
            rows.shuffle(&mut rng);
        }
        let line = |index: String, cells: Vec<String>| {
            let cells = [&[index][..usize::from(has_index)], &cells]
                .concat()
                .join(mark)
                .replace('.', decimal);
            cells + if has_end { mark } else { "" } + if has_gaps { "\r\n\r\n" } else { "\n" }
        };
        let top = if has_title { "\u{feff}Measured after realignment\n" } else { "" };
        let eta = rows.map(|ion| {
            line((ion + first).to_string(), columns.map(|mode| ETA[ion][mode].to_string()).into())
        });
        let header =
            line(String::new(), columns.map(|mode| format!("mode {}", mode + first)).into());
        assert_reads("lamb_dicke", &format!("{top}{header}{}", eta.concat()), ETA.as_flattened());
        let units = [
            ("Mode frequency (Hz)", 1.0),
            ("freq_khz", 1e3),
            ("ω/2π [MHz]", 1e6),
            ("omega_rad_per_s", 1.0 / TAU),
            ("w (rad/µs)", 1e6 / TAU),
        ];
        let (name, unit) = *units.choose(&mut rng).unwrap();
        let modes =
            rows.map(|mode| line((mode + first).to_string(), vec![(HZ[mode] / unit).to_string()]));
        assert_reads(
            "frequencies_hz",
            &format!("{top}{}{}", line("mode".into(), vec![name.into()]), modes.concat()),
            &HZ,
        );
    }
}

#[test]
fn other_layouts_are_read() {
    TABLES.iter().for_each(|text| assert_reads("frequencies_hz", text, &HZ));
    let entries = (0..9).rev().map(|at| format!("{},{},{}\n", at / 3, at % 3, ETA[at / 3][at % 3]));
    assert_reads(
        "lamb_dicke",
        &format!("ion,mode,eta\n{}", entries.collect::<String>()),
        ETA.as_flattened(),
    );
    let by_mode =
        (0..3).map(|mode| format!("{} {} {}\n", ETA[0][mode], ETA[1][mode], ETA[2][mode]));
    assert_reads(
        "lamb_dicke",
        &format!("ion0 ion1 ion2\n{}", by_mode.collect::<String>()),
        ETA.as_flattened(),
    );
    assert_reads(
        "rabi_hz",
        "ion2 (kHz),ion0 (kHz),ion1 (kHz)\n99,96.5,104\n",
        &[96.5e3, 104e3, 99e3],
    );
}

#[test]
fn an_unclear_unit_or_order_is_refused() {
    for (key, text, cause) in [
        ("rabi_hz", "pi_time_us\n5\n5.1\n5.2\n", "cannot be in us"),
        ("rabi_hz", "rabi in kHz or MHz\n5\n5.1\n5.2\n", "kHz or in MHz"),
        ("rabi_hz", "ion0,ion2,ion2\n1e5,1e5,1e5\n", "no clear order"),
    ] {
        assert_says(&read(key, text).unwrap_err(), cause);
    }
}
