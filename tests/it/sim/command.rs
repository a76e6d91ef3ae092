//! `ionweave simulate`: the engine that it picks, what it prints and what it refuses.

use ionweave::Schedule;
use ionweave::schedule::Ticks;
use ionweave::sim::Engine;
use serde_json::json;
use tempfile::TempDir;

use super::{compiled, one_edge, run};
use crate::common::{ionweave, json, random_graph, refusal};

/// A folder that holds the schedule as `s.json`.
pub fn saved(schedule: &Schedule) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("s.json"), serde_json::to_vec(schedule).unwrap()).unwrap();
    folder
}

#[track_caller]
fn assert_refused(schedule: &Schedule, flags: &str, complaints: &[&str]) {
    let words: Vec<&str> =
        ["simulate", "s.json"].into_iter().chain(flags.split_whitespace()).collect();
    let message = refusal(saved(schedule).path(), &words);
    assert!(complaints.iter().all(|complaint| message.contains(complaint)), "{message}");
}

fn sparse(ions: usize, target: &str, layers: usize) -> Schedule {
    compiled(&random_graph(ions, 1.5 / ions as f64, false, 1), target, &[], layers)
}

#[test]
fn auto_takes_the_cheapest_engine_that_is_right() {
    for (ions, target, layers, engine) in [
        (6, "ideal", 2, Engine::Statevector),
        (6, "penning-be9", 2, Engine::Lindblad),
        (13, "penning-be9", 2, Engine::Trajectory),
        (20, "ms-ca40", 1, Engine::Analytic),
        (40, "ideal", 1, Engine::Analytic),
    ] {
        assert_eq!(run(&sparse(ions, target, layers), Engine::Auto).engine, engine);
    }
}

#[test]
fn the_json_has_its_keys_and_the_summary_its_rows() {
    let folder = saved(&one_edge(json!({"readout_error": 0.1})));
    let plain = json(folder.path(), &["simulate", "s.json"]);
    assert_eq!((&plain["engine"], &plain["std_error"]), (&json!("lindblad"), &json!(0.0)));
    assert!(plain.get("probabilities").is_none() && plain.get("counts").is_none());

    let words = ["simulate", "s.json", "--probabilities", "--shots", "40", "--budget"];
    let full = json(folder.path(), &words);
    let keys: Vec<_> = full["probabilities"].as_object().unwrap().keys().collect();
    assert_eq!(keys, ["00", "01", "10", "11"]);
    assert_eq!(full["best_cut"]["sides"], json!([["left"], ["right"]]));

    let summary = String::from_utf8(ionweave(folder.path(), &words).stdout).unwrap();
    // (1 + 0.8² sin 1.6 sin 1)/2.
    assert!(summary.contains("expected cut         0.769156\n"), "{summary}");
    assert!(summary.contains("  readout_error       -0.151400\n"), "{summary}");
}

#[test]
fn the_statevector_says_which_noise_it_leaves_out() {
    let notes =
        run(&one_edge(json!({"per_ion": {"dephasing": [0.0, 1.0]}})), Engine::Statevector).notes;
    assert!(notes[0].starts_with("noise.dephasing left out"), "{notes:?}");
}

#[test]
fn an_engine_that_cannot_serve_names_one_that_can() {
    for engine in ["statevector", "lindblad", "analytic", "motion"] {
        // The closed form is averaged over the power.
        let keys = ["field_sigma_hz", "power_sigma"];
        for key in keys.into_iter().take(if engine == "analytic" { 1 } else { 2 }) {
            let flags = format!("--engine {engine}");
            assert_refused(&one_edge(json!({key: 0.1})), &flags, &[key, "--engine trajectory"]);
        }
    }
    let analytic = "--engine analytic";
    assert_refused(&sparse(4, "ms-ca40", 2), analytic, &["has 2", "--engine lindblad"]);
    assert_refused(
        &sparse(4, "ideal", 1),
        "--engine analytic --shots 5",
        &["--engine statevector"],
    );
    let mut shifted = sparse(4, "penning-be9", 1);
    shifted.device.noise.field_offset_hz = 5.0;
    assert_refused(&shifted, analytic, &["field_offset_hz", "--engine lindblad"]);
}

#[test]
fn a_state_that_is_too_large_is_refused_with_its_size() {
    assert_refused(&sparse(14, "penning-be9", 1), "--engine lindblad", &["13 ions", "4.29 GB"]);
    assert_refused(&sparse(29, "ideal", 1), "--engine statevector", &["8.59 GB", "analytic"]);
    assert_refused(
        &sparse(25, "penning-be9", 2),
        "--shots 10",
        &["no engine", "gives means", "24 ions"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_state_that_does_not_fit_under_a_memory_cap_is_refused_before_it_is_allocated() {
    let folder = saved(&sparse(27, "ideal", 2));
    let output = std::process::Command::new("sh")
        .args([
            "-c",
            "ulimit -v 1500000; exec \"$0\" simulate s.json",
            env!("CARGO_BIN_EXE_ionweave"),
        ])
        .current_dir(folder.path())
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(message.contains("`statevector` on 27 ions needs 2.15 GB"), "{message}");
}

#[test]
fn an_inconsistent_schedule_is_refused_with_its_event() {
    let mut schedule = one_edge(json!({}));
    schedule.events[2].at = Ticks(499);
    assert_refused(&schedule, "", &["event 2 (rotate at tick 499)", "overlaps event 1", "s.json"]);
}

#[test]
fn senseless_options_and_numbers_are_refused() {
    let schedule = one_edge(json!({}));
    assert_refused(&schedule, "--engine lindbald", &["did you mean `lindblad`"]);
    assert_refused(&schedule, "--trajectories 0", &["trajectories is 0"]);
    assert_refused(&schedule, "--shots 0", &["shots is 0"]);
    assert_refused(&schedule, "--std-error 0", &["positive"]);
    assert_refused(&schedule, "--from-plus", &["only a block"]);
    assert_refused(&one_edge(json!({"raman_01": 1e300})), "", &["units"]);
    assert_refused(&one_edge(json!({"raman_01": 1e14})), "--engine trajectory", &["days"]);
}
