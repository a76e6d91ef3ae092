//! A retuned schedule keeps its flips, and gives its couplings on the new calibration.

use ionweave::schedule::Op;
use ionweave::{Method, Schedule, VerifyOptions, diff, retune, verify_with};

use super::{compiled, target, with_quick_flips};
use crate::common::random_graph;

fn flips(schedule: &Schedule) -> Vec<&Op> {
    schedule.events.iter().map(|event| &event.op).filter(|op| op.name() == "flip").collect()
}

#[test]
fn every_drive_is_retuned_with_the_same_flips() {
    for (name, method, key, value) in [
        ("chain-yb171", Method::Multitone, "coupling.chain.axial_hz", "251e3"),
        ("chain-yb171", Method::Pursuit, "coupling.chain.rabi_hz", "96e3"),
        ("chain-yb171", Method::Pursuit, "coupling.com_hz", "2551e3"),
        ("addressed-yb171", Method::Multitone, "coupling.chain.axial_hz", "251e3"),
        ("ms-ca40", Method::Stars, "coupling.single_mode.rabi_hz", "96e3"),
        ("penning-be9", Method::Nested, "coupling.com_hz", "1571e3"),
        ("magic-yb171", Method::Pursuit, "coupling.gradient.tesla_per_m", "97"),
    ] {
        let mut drifted =
            if name == "magic-yb171" { with_quick_flips(name) } else { target(name, &[]) };
        let graph = random_graph(5, 0.6, true, 2);
        let stored = compiled(&graph, &drifted, |it| {
            (it.method, it.gamma, it.beta) = (method, vec![0.2, 0.35], vec![-0.4, -0.2])
        });
        drifted.set(key, value).unwrap();
        let tuned = retune(&stored, &drifted, &Default::default())
            .unwrap_or_else(|error| panic!("{name}, {key}: {error}"));
        let mut standards = VerifyOptions::default();
        (standards.graph, standards.target) = (Some(graph), Some(drifted));
        let found = verify_with(&tuned, &standards).unwrap();
        assert!(found.ok && found.coupling_error < 3e-3, "{name}, {key}: {found:?}");
        assert!(!verify_with(&stored, &standards).unwrap().ok);
        assert_eq!(flips(&tuned), flips(&stored), "{name}");
        let changes = serde_json::to_value(diff(&stored, &tuned, 0.0).unwrap()).unwrap()["changes"]
            .to_string();
        assert!(
            !["problem", "program", "flips", "rotations"]
                .iter()
                .any(|it| changes.contains(&format!("\"aspect\":\"{it}\""))),
            "{changes}"
        );
    }
}

#[test]
fn patterns_that_no_longer_suffice_are_named() {
    // One pulse gives a complete graph only while all ions feel the same force.
    let stored = compiled(&random_graph(5, 1.0, false, 2), &target("ms-ca40", &[]), |it| {
        (it.method, it.tolerance) = (Method::Pursuit, Some(0.3))
    });
    let mut uneven = target("ms-ca40", &[]);
    let mut coupling = serde_json::to_value(uneven.device_for(5).unwrap().coupling).unwrap();
    for mode in coupling["modes"].as_array_mut().unwrap() {
        let force = |ion: usize| mode["g"].as_f64().or(mode["g"][ion].as_f64()).unwrap();
        mode["g"] =
            Vec::from_iter((0..5).map(|ion| force(ion) * if ion == 0 { 0.5 } else { 1.0 })).into();
    }
    uneven.set("coupling", &coupling.to_string()).unwrap();
    let error = retune(&stored, &uneven, &Default::default()).unwrap_err();
    assert!(error.message().contains("no longer suffice"), "{error}");
    assert!(retune(&stored, &target("penning-be9", &[]), &Default::default()).is_err());
}
