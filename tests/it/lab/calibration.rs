//! Measured modes, the overview of a target, and the slips that a calibration is warned of.

use std::f64::consts::TAU;
use std::fs;

use ionweave::Target;
use ionweave::study::Overview;
use serde_json::{Value, json};

use super::target;
use crate::common::{self, project, refusal};

const FILES: [&str; 3] = ["trap.yaml", "frequencies.csv", "eta.csv"];

fn example() -> Target {
    Target::load(project("examples/calibration/trap.yaml")).unwrap()
}

/// A built-in target with five ions, whose modes are written out and then changed.
fn written_out(name: &str, change: impl Fn(&mut f64, &mut Vec<f64>)) -> Target {
    let mut target = target(name, &[]);
    let coupling = target.device_for(5).unwrap().coupling;
    let modes = coupling.modes.iter().map(|mode| {
        let (mut offset_hz, mut g) = (mode.offset_hz, (0..5).map(|ion| mode.g.get(ion)).collect());
        change(&mut offset_hz, &mut g);
        json!({"offset_hz": offset_hz, "g": g})
    });
    let modes: Vec<Value> = modes.collect();
    let coupling = json!({"com_hz": coupling.com_hz, "rabi_hz": coupling.rabi_hz, "modes": modes});
    target.set("coupling", &coupling.to_string()).unwrap();
    target
}

fn assert_warns(target: &Target, words: &str) {
    let warnings = target.warnings(5);
    assert!(warnings.len() == 1 && warnings[0].contains(words), "{words}: {warnings:?}");
}

#[test]
fn sound_targets_get_no_warning() {
    let written = ["chain-yb171", "ms-ca40"].map(|name| written_out(name, |_, _| {}));
    for target in written.into_iter().chain([example()]) {
        assert!(target.device_for(5).is_ok());
        assert_eq!(target.warnings(5), [""; 0], "{}", target.name());
    }
    for (name, ions) in Target::builtin_names().flat_map(|name| [(name, 2), (name, 20)]) {
        assert_eq!(target(name, &[]).warnings(ions), [""; 0], "{name} with {ions}");
    }
}

#[test]
fn each_slip_is_named() {
    let chain = |change: fn(&mut f64, &mut Vec<f64>)| written_out("chain-yb171", change);
    assert_warns(&chain(|_, g| g.iter_mut().for_each(|g| *g = g.abs())), "add the signs");
    assert_warns(&chain(|offset, _| *offset *= -1.0), "check its sign");
    assert_warns(&chain(|offset, _| *offset /= 1e3), "meant in kHz");
    let axial = written_out("ms-ca40", |offset, _| *offset *= -1.0);
    assert!(axial.device_for(5).unwrap_err().message().contains("offset_hz"));
    for (key, value, words) in [
        ("coupling.chain.rabi_hz", "100", "coupling.chain.rabi_hz is 100"),
        ("controls.detuning_min_hz", "10", "controls.detuning_min_hz is 10"),
        ("noise.readout_error", "0.996", "was 0.0040 meant"),
        ("coupling.rabi_hz", "120e3", "sets only the carrier"),
        ("coupling.chain.wavevector_per_m", "2.5e8", "outside the Lamb–Dicke regime"),
    ] {
        assert_warns(&target("chain-yb171", &[(key, value)]), words);
    }
    let mut transposed = example();
    let rows =
        serde_json::to_value(&transposed).unwrap()["coupling"]["measured"]["lamb_dicke"].take();
    let column = |mode: usize| (0..5).map(|ion| rows[ion][mode].clone()).collect();
    transposed
        .set(
            "coupling.measured.lamb_dicke",
            &Value::from_iter((0..5).map::<Value, _>(column)).to_string(),
        )
        .unwrap();
    assert!(transposed.warnings(5)[0].contains("transposed"));
}

#[test]
fn a_bad_value_is_refused_with_its_key() {
    for (key, value) in [
        ("coupling.measured.frequencies_hz", "[2400, 2370, 2327, 2273, 2210]"),
        ("coupling.measured.lamb_dicke", "[[0.1, 0.1], [0.1, -0.1]]"),
        ("coupling.measured.lamb_dicke", "missing.csv"),
        ("coupling.measured.lamb_dicke.0.0", "3.8"),
        ("coupling.measured.rabi_hz", "[1e5, 1e5]"),
        ("coupling.measured.rabi_hz", "0"),
        ("coupling.com_hz", "2.5e6"),
        ("coupling.rabi_hz", "-1"),
        ("controls.ramp_s", "-1"),
        ("controls.max_tones", "0"),
        ("controls.dead_time_s", "soon"),
        ("noise.over_rotation", "3"),
        ("noise.crosstalk", "1"),
        ("noise.stark_shift_hz", ".inf"),
        ("noise.heating", "-5"),
    ] {
        let mut target = example();
        let error = target.set(key, value).and_then(|()| target.device_for(5)).unwrap_err();
        assert!(error.message().contains(key.trim_end_matches(".0")), "{key}={value}: {error}");
    }
    let folder = project("examples");
    let compile =
        ["compile", "ring6.txt", "--target", "chain-yb171", "--set", "coupling.chain.axial_hz=250"];
    assert!(refusal(&folder, &compile).contains("coupling.chain.axial_hz is 250"));
}

#[test]
fn a_list_of_rabi_rates_fixes_the_number_of_ions() {
    let penning = target("penning-be9", &[("coupling.rabi_hz", "[6e3, 6e3, 7e3]")]);
    assert_eq!(Overview::new(&penning, None).unwrap().ions, 3);
    assert!(Overview::new(&penning, Some(4)).is_err());
}

#[test]
fn a_target_outlives_its_csv_files() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    for name in FILES {
        fs::copy(project("examples/calibration").join(name), path(name)).unwrap();
    }
    let loaded = Target::load(path("trap.yaml")).unwrap();
    fs::write(path("eta.csv"), "a,b\n0.1,0.1\n0.1,oops\n").unwrap();
    let error = Target::load(path("trap.yaml")).unwrap_err();
    assert_eq!(error.location().unwrap().line, Some(3), "{error}");
    drop(folder);
    let again = Target::parse(&serde_json::to_string(&loaded).unwrap()).unwrap();
    assert_eq!(again, example());
    let coupling = again.device_for(5).unwrap().coupling;
    assert_eq!((coupling.com_hz, coupling.modes[0].offset_hz), (Some(2.4e6), 0.0));
    assert!((coupling.modes[0].g.get(1) - 0.038 * TAU * 118e3).abs() < 1e-9);
}

#[test]
fn a_comment_may_follow_a_quoted_number() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "\"2400000\"# COM\n2369730\n2326410\n2271220\n2204390\n").unwrap();
    let mut target = example();
    target.set("coupling.measured.frequencies_hz", file.path().to_str().unwrap()).unwrap();
    assert_eq!(target, example());
}

#[test]
fn the_overview_has_the_couplings_of_the_adiabatic_formula() {
    let folder = tempfile::tempdir().unwrap();
    let trap = project("examples/calibration/trap.yaml");
    let shown = common::json(folder.path(), &["targets", trap.to_str().unwrap(), "-o", "trap.svg"]);
    let number = |value: &Value| value.as_f64().unwrap();
    let (pulse, modes) = (&shown["pulse"], shown["modes"].as_array().unwrap());
    // J = Σ g_i·g_j/2δ while the pulse is flat, and each sin² edge counts for ⅜ of its time.
    let share = number(&pulse["amplitude"]).powi(2)
        * (1.0 - 1.25 * number(&pulse["ramp_s"]) / number(&pulse["duration_s"]));
    let term = |mode: &Value| {
        let delta = TAU * (number(&pulse["detuning_hz"]) - number(&mode["offset_hz"]));
        number(&mode["g"][1]) * number(&mode["g"][2]) / (2.0 * delta)
    };
    let ratio = number(&shown["couplings"][1][2]) / (share * modes.iter().map(term).sum::<f64>());
    assert!((0.9..1.15).contains(&ratio), "{ratio}");
    assert_eq!(shown["warnings"], json!([]));
    assert!(
        fs::read_to_string(folder.path().join("trap.svg")).unwrap().contains("Mode frequencies")
    );
    // The paper's model has J = 1/n.
    let ideal = Overview::new(&target("ideal", &[]), Some(4)).unwrap();
    assert!(ideal.couplings[0][3] == 0.25 && (ideal.pulse.duration_s - 0.4).abs() < 1e-8);
}
