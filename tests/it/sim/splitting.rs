//! Results that do not depend on how the work is split, and work that can be stopped.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ionweave::sim::{Batch, Engine, merge_batches, run_batch, simulate};
use ionweave::{ErrorKind, Monitor};
use serde_json::json;

use super::{compiled, one_edge, options};
use crate::common::random_graph;

#[test]
fn any_split_into_batches_gives_the_same_result() {
    let graph = random_graph(5, 0.6, true, 3);
    for settings in [&[][..], &[("noise.power_sigma", "0.05"), ("noise.field_sigma_hz", "20")]] {
        let schedule = compiled(&graph, "penning-be9", settings, 2);
        let asked = options(Engine::Trajectory, |o| {
            (o.trajectories, o.shots, o.probabilities, o.budget) = (Some(90), Some(50), true, true);
        });
        let whole = simulate(&schedule, &asked).unwrap();
        for ranges in [vec![0..45, 45..90], vec![89..90, 0..1, 1..17, 17..89]] {
            let batches = ranges.into_iter().map(|range| {
                let batch = run_batch(&schedule, &asked, range).unwrap();
                serde_json::from_str::<Batch>(&serde_json::to_string(&batch).unwrap()).unwrap()
            });
            assert_eq!(merge_batches(&schedule, &asked, batches).unwrap(), whole);
        }
    }
}

#[test]
fn batches_that_do_not_fit_together_are_refused() {
    let schedule = one_edge(json!({"rayleigh": 1.0}));
    let asked = options(Engine::Auto, |o| o.trajectories = Some(30));
    let batch = |range| run_batch(&schedule, &asked, range).unwrap();
    let reseeded = run_batch(&schedule, &options(Engine::Auto, |o| o.seed = 7), 10..30).unwrap();
    let foreign = run_batch(&one_edge(json!({"rayleigh": 2.0})), &asked, 10..30).unwrap();
    for (second, complaint) in [
        (batch(12..30), "no batch holds trajectories 10..12"),
        (batch(10..25), "no batch holds trajectories 25..30"),
        (batch(8..30), "two batches hold trajectory 8"),
        (reseeded, "another schedule, seed or options"),
        (foreign, "another schedule, seed or options"),
    ] {
        let error = merge_batches(&schedule, &asked, [batch(0..10), second]).unwrap_err();
        assert!(error.message().contains(complaint), "{error}");
    }
    assert!(run_batch(&schedule, &asked, 20..31).is_err());
}

#[test]
fn threads_and_instruction_sets_do_not_change_a_byte() {
    let folder = tempfile::tempdir().unwrap();
    for (target, ions, flags) in [
        ("ideal", 18, "--engine statevector --shots 100"),
        ("penning-be9", 6, "--engine lindblad --probabilities"),
        ("ms-ca40", 6, "--engine lindblad --shots 100"),
        ("penning-be9", 7, "--engine trajectory --std-error 0.02 --probabilities"),
        ("penning-be9", 17, "--engine trajectory --trajectories 3"),
        ("ms-ca40", 19, "--engine analytic --trajectories 20 --correlations"),
        ("chain-yb171", 5, "--engine motion --budget"),
    ] {
        let schedule = compiled(&random_graph(ions, 3.0 / ions as f64, true, 1), target, &[], 1);
        let path = folder.path().join("schedule.json");
        std::fs::write(&path, serde_json::to_vec(&schedule).unwrap()).unwrap();
        let printed = |threads: &str, simd: &str| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_ionweave"));
            command.env("RAYON_NUM_THREADS", threads).env("IONWEAVE_SIMD", simd);
            let output = command.args(["simulate", "--json"]).arg(&path).args(flags.split(' '));
            let output = output.output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        };
        assert_eq!(printed("1", "scalar"), printed("5", "widest"), "{flags}");
    }
}

#[test]
fn every_engine_reports_progress_and_can_be_stopped() {
    let schedule = compiled(&random_graph(5, 0.6, true, 3), "penning-be9", &[], 1);
    let engines = [
        Engine::Statevector,
        Engine::Lindblad,
        Engine::Trajectory,
        Engine::Analytic,
        Engine::Motion,
    ];
    for engine in engines {
        let calls = Arc::new(AtomicU64::new(0));
        let counter = calls.clone();
        let watching = Monitor::new(move |_, done, total| {
            counter.fetch_add(1, Ordering::Relaxed);
            done <= total
        });
        simulate(&schedule, &options(engine, |o| o.monitor = watching)).unwrap();
        assert!(calls.load(Ordering::Relaxed) > 0);

        let stopping = options(engine, |o| o.monitor = Monitor::new(|_, _, _| false));
        assert_eq!(simulate(&schedule, &stopping).unwrap_err().kind(), ErrorKind::Interrupted);
    }
}
