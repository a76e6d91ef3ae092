//! A scan as one control program, and the scoring of its results.

use std::fs;
use std::path::Path;

use ionweave::emit::{Emitter, Yaml};
use ionweave::report::{Format, Output};
use ionweave::{Schedule, Target};
use serde_json::{Value, json};

use crate::common::{json, project, refusal};

/// A folder whose `s.yaml` is QAOA on one edge, on the ideal target.
fn one_edge() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.txt"), "a b 1\n").unwrap();
    json(folder.path(), &["compile", "g.txt", "--gamma", "0.3", "--beta=-0.3", "-o", "s.yaml"]);
    folder
}

fn save(folder: &Path, points: impl IntoIterator<Item = Value>) {
    let results = json!({"format": "ionweave.results/1", "points": Vec::from_iter(points)});
    fs::write(folder.join("r.json"), results.to_string()).unwrap();
}

/// The closed form of the chance that one edge is cut.
fn chance(gamma: f64) -> f64 {
    0.5 + 0.5 * (2.0 * gamma).sin() * 1.2_f64.sin()
}

#[test]
fn a_scan_agrees_with_the_closed_form_and_not_with_a_wrong_angle() {
    let folder = one_edge();
    let gammas = Vec::from_iter((1..=12).map(|step| 0.05 * f64::from(step)));
    for (factor, agrees) in [(1.0, true), (1.1, false)] {
        let point = |&gamma: &f64| {
            let cut = (2000.0 * chance(factor * gamma)).round();
            let counts = json!({"01": cut, "10": cut, "00": 2000.0 - cut, "11": 2000.0 - cut});
            json!({"gamma": [gamma], "beta": [-0.3], "counts": counts})
        };
        save(folder.path(), gammas.iter().map(point));
        let scored =
            json(folder.path(), &["score", "s.yaml", "r.json", "-o", "r.csv", "-o", "r.svg"]);
        assert_eq!(scored["agrees"], agrees, "{scored}");
        for (point, &gamma) in scored["points"].as_array().unwrap().iter().zip(&gammas) {
            assert!((point["predicted"].as_f64().unwrap() - chance(gamma)).abs() < 1e-5);
            assert!((point["measured"].as_f64().unwrap() - chance(factor * gamma)).abs() < 3e-4);
        }
    }
    let [table, picture] =
        ["r.csv", "r.svg"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap());
    assert!(
        table.starts_with(
            "point,gamma,shots,measured,measured_error,predicted,sigmas\n0,0.05,4000,"
        )
    );
    assert_eq!(picture.matches("h0\"").count(), 2 * gammas.len());
}

#[test]
fn a_circuit_is_drawn_by_the_mean_of_z() {
    let folder = tempfile::tempdir().unwrap();
    let circuit = "OPENQASM 3.0;\ninclude \"stdgates.inc\";\ninput float t;\nqubit[2] q;\nrx(t) q[0];\ncx q[0], q[1];\n";
    fs::write(folder.path().join("c.qasm"), circuit).unwrap();
    json(folder.path(), &["compile", "c.qasm", "--param", "t=0.5", "-o", "s.yaml"]);
    let point = |angle: f64| {
        let ones = (1000.0 * (angle / 2.0).sin().powi(2)).round();
        json!({"params": {"t": angle}, "counts": {"00": 1000.0 - ones, "11": ones}})
    };
    save(folder.path(), [0.5, 1.0, 2.0].map(point));
    let scored = json(folder.path(), &["score", "s.yaml", "r.json"]);
    assert_eq!((&scored["quantity"], &scored["agrees"]), (&json!("Z"), &json!(true)));
    assert!((scored["points"][2]["predicted"].as_f64().unwrap() - 2.0_f64.cos()).abs() < 1e-5);
}

#[test]
fn photon_numbers_become_bits_only_by_a_threshold() {
    let folder = one_edge();
    let photons = json!([[0, 9], [3, 4], [2, 3], [17, 30]]);
    save(folder.path(), [json!({"gamma": [0.3], "beta": [-0.3], "photons": photons})]);
    fs::write(folder.path().join("p.json"), photons.to_string()).unwrap();
    fs::write(folder.path().join("p.csv"), "0,9\n3,4\n2,3\n17,30\n").unwrap();
    for file in ["r.json", "p.json", "p.csv"] {
        for (threshold, cut) in [("3", 0.5), ("8", 0.25), ("30", 0.0)] {
            assert_eq!(
                json(folder.path(), &["score", "s.yaml", file, "--threshold", threshold])["mean_cut"],
                cut
            );
        }
    }
    for file in ["r.json", "p.json"] {
        assert!(
            refusal(folder.path(), &["score", "s.yaml", file]).contains("--threshold"),
            "{file}"
        );
    }
    let side = |bright| {
        let scored = json(
            folder.path(),
            &["score", "s.yaml", "r.json", "--threshold", "3", "--bright", bright],
        );
        scored["best_cut"]["sides"][1].clone()
    };
    assert_eq!([side("1"), side("0")], [json!(["b"]), json!(["a"])]);
}

#[test]
fn bad_results_name_the_point_and_the_cause() {
    let folder = one_edge();
    let good = json!({"gamma": [0.3], "beta": [-0.3], "photons": [[1, 5]]});
    for (key, value, cause) in [
        ("photons", json!([[1]]), "point 1: shot 0: a shot has 1 photon number"),
        ("photons", json!([]), "point 1: the counts hold no shot"),
        ("photons", json!([[1, -5]]), "-5"),
        ("photons", Value::Null, "point 1: it needs either"),
        ("gamma", json!([0.1, 0.2]), "--gamma has 2 values"),
        ("params", json!({"x": 1.0}), "input"),
        ("shots", json!(3), "shots"),
    ] {
        let mut bad = good.clone();
        bad[key] = value;
        save(folder.path(), [good.clone(), bad]);
        let message = refusal(folder.path(), &["score", "s.yaml", "r.json", "--threshold", "2"]);
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn only_a_control_program_holds_several_points_and_only_of_one_device() {
    let folder = one_edge();
    let scan = ["bind", "s.yaml", "--gamma", "0.1:0.3:3", "--one-program"];
    assert!(
        refusal(folder.path(), &[&scan[..], &["-o", "all.csv"]].concat())
            .contains("holds one point")
    );
    assert!(refusal(folder.path(), &scan).contains("without an output"));
    let points = [folder.path().join("s.yaml"), project("tests/fixtures/v3/two-legs.yaml")]
        .map(|it| Schedule::load(it).unwrap());
    let error = Output::new(Format::JaqalPaw)
        .save_scan(&points, &folder.path().join("all.pulse.jaqal"))
        .unwrap_err();
    assert!(error.message().contains("point 1 is for other ions or another device"));
}

#[test]
fn the_stored_files_with_two_legs_and_with_results_open_whole() {
    let path = project("tests/fixtures/v3/two-legs.yaml");
    let schedule = Schedule::load(&path).unwrap();
    assert_eq!(Yaml.render(&schedule).unwrap(), fs::read_to_string(&path).unwrap());
    let target = Target::load(project("tests/fixtures/v3/two-legs-target.yaml")).unwrap();
    assert_eq!(target.device_for(2).unwrap(), schedule.device);
    let results = project("tests/fixtures/results-v1.json");
    let arguments =
        ["score", path.to_str().unwrap(), results.to_str().unwrap(), "--threshold", "2"];
    assert_eq!(json(&project("."), &arguments)["points"][1]["mean_cut"], 0.75);
}
