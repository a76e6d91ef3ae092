//! One small program on each target, in each format.

use std::fmt::Write as _;
use std::fs;

use super::control::for_urukul;
use super::{SHAPED, folder_with};
use crate::common::{ionweave, json, project};

const FORMATS: [&str; 6] = ["yaml", "json", "pulse.qasm", "qasm", "csv", "svg"];
/// These hold nothing of the target.
const DIGITAL_FORMATS: [&str; 4] = ["digital.qasm", "jaqal", "layers.yaml", "graphml"];

/// Cuts long numbers to ten digits, since the last depend on the processor and its libm.
fn rounded(text: &str) -> String {
    let ends_number = |letter: char| !(letter.is_ascii_digit() || ".e-".contains(letter));
    let round = |piece: &str| {
        let number = piece.trim_end_matches(ends_number);
        let value = number.parse::<f64>().ok().filter(|_| number.len() > 14)?;
        let value = if value.abs() < 1e-10 { 0.0 } else { value };
        Some(format!("{}{}", format!("{value:.9e}").parse::<f64>().ok()?, &piece[number.len()..]))
    };
    text.split_inclusive(ends_number).map(|piece| round(piece).unwrap_or(piece.into())).collect()
}

fn compare(name: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(project("snapshots"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let text = text.replace(concat!("ionweave ", env!("CARGO_PKG_VERSION")), "ionweave");
    settings.bind(|| insta::assert_snapshot!(name, rounded(&text)));
}

/// Compiles for `target`, a name or a file, and compares each format with the snapshot `NAME.FORMAT`.
fn check(name: &str, target: &str, method: &str, formats: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("path.txt"), "a b 1.0\nb c -0.5\n").unwrap();
    let options = ["--target", target, "--method", method, "--gamma", "0.4", "--beta=-0.3"];
    json(folder.path(), &[&["compile", "path.txt", "-o", "s.yaml"], &options[..]].concat());
    for format in formats {
        let output = ionweave(folder.path(), &["emit", "s.yaml", "--format", format]);
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        // No tone turns an ion in no time, so that snapshot holds the refusal.
        let status = if (name, *format) == ("ideal", "csv") { 2 } else { 0 };
        assert_eq!(output.status.code(), Some(status), "{name}.{format}: {text}");
        compare(&format!("{name}.{format}"), &text);
    }
}

/// The same for the file of version 1 that was released as the target `name`.
fn check_version_1(name: &str, method: &str) {
    let file = project(&format!("tests/fixtures/targets-v1/{name}.yaml"));
    check(name, file.to_str().unwrap(), method, &FORMATS);
}

#[test]
fn ideal() {
    check("ideal", "ideal", "edges", &[&FORMATS[..], &DIGITAL_FORMATS].concat());
}

#[test]
fn penning_be9_of_version_1() {
    check_version_1("penning-be9", "edges");
}

#[test]
fn ms_ca40_of_version_1() {
    check_version_1("ms-ca40", "edges");
}

#[test]
fn chain_yb171_of_version_1() {
    check_version_1("chain-yb171", "optimal");
}

#[test]
fn magic_yb171_of_version_1() {
    check_version_1("magic-yb171", "optimal");
}

#[test]
fn every_kind_of_tone() {
    let folder = folder_with(SHAPED);
    let files =
        ["s.csv", "s.pulse.qasm", "s.pulse.jaqal", "s.npz"].map(|name| ["-o", name]).concat();
    let options = ["emit", "s.yaml", "--unchecked", "--sample-rate", "3.2e6"];
    json(folder.path(), &[&options[..], &files].concat());
    for name in ["s.csv", "s.pulse.qasm", "s.pulse.jaqal", "s_pulses.py"] {
        let text = fs::read_to_string(folder.path().join(name)).unwrap();
        compare(&name.replacen('s', "shaped", 1), &text);
    }

    // Each array's shape, and every 40th of its samples that are not 0.
    let mut archive =
        zip::ZipArchive::new(fs::File::open(folder.path().join("s.npz")).unwrap()).unwrap();
    let mut text = String::from_utf8_lossy(archive.comment()).into_owned();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).unwrap();
        let (name, mut bytes) = (entry.name().unwrap().to_string(), Vec::new());
        std::io::copy(&mut entry, &mut bytes).unwrap();
        writeln!(text, "{name} {}", String::from_utf8_lossy(&bytes[10..128]).trim_end()).unwrap();
        for (place, sample) in bytes[128..].chunks(16).enumerate().step_by(40) {
            let parts: Vec<f64> = sample.chunks(8).map(bytemuck::pod_read_unaligned).collect();
            if parts.iter().any(|&part| part != 0.0) {
                let shown: Vec<f64> =
                    parts.iter().map(|it| (it * 1e6).round() / 1e6 + 0.0).collect();
                writeln!(text, "  {place}: {shown:?}").unwrap();
            }
        }
    }
    compare("shaped.npz", &text);
}

#[test]
fn square_pulses_for_artiq() {
    let folder = folder_with(&for_urukul());
    json(folder.path(), &["emit", "s.yaml", "--unchecked", "-o", "s.artiq.py"]);
    compare("square.artiq.py", &fs::read_to_string(folder.path().join("s.artiq.py")).unwrap());
}

#[test]
fn built_in_devices_of_version_2() {
    for target in ["penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"] {
        check(&format!("{target}-v2"), target, "optimal", &["yaml", "csv"]);
    }
}
