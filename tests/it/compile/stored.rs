//! Files of versions 2 and 3, which every later release must open whole.

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::{Schedule, verify};

use super::*;
use crate::common::{json, project, random_graph};

#[test]
fn schedules_of_version_2_open_whole_and_verify() {
    for name in ["ramped.yaml", "tones.yaml", "composite-warm.yaml", "quench.json"] {
        let path = project("tests/fixtures/v2").join(name);
        let schedule = Schedule::load(&path).unwrap();
        assert!(schedule.format == "ionweave.schedule/2" && verify(&schedule).ok, "{name}");
        let again =
            if name.ends_with("json") { Json.render(&schedule) } else { Yaml.render(&schedule) };
        assert_eq!(again.unwrap(), std::fs::read_to_string(path).unwrap(), "{name}");
        let mut mislabelled = schedule;
        mislabelled.format = "ionweave.schedule/1".into();
        assert!(verify(&mislabelled).violations[0].message.contains("ionweave.schedule/2"));
    }
}

#[test]
fn a_target_of_version_2_opens_whole_and_compiles() {
    let path = project("tests/fixtures/v2/target.yaml");
    let target = Target::load(&path).unwrap();
    let device = compile(&random_graph(3, 1.0, true, 1), &target, &block(Method::Optimal))
        .unwrap()
        .schedule
        .device;
    let (controls, noise) = (device.controls.unwrap(), device.noise);
    assert_eq!(
        (controls.ramp_s, controls.max_tones, controls.dead_time_s),
        (Some(5e-6), Some(64), Some(1e-6))
    );
    assert_eq!(
        [noise.over_rotation, noise.crosstalk, noise.stark_shift_hz, noise.heating],
        [0.003, 0.003, 10.0, 5.0]
    );
    assert!(device.wiring.is_some() && device.coupling.modes.len() == 3);
    assert_eq!(device.coupling.rabi_hz.unwrap().get(2), 1e5);
}

/// The name of each stored job, with its arguments for `compile` and for `bind`.
fn stored_jobs() -> Vec<[String; 3]> {
    let text = std::fs::read_to_string(project("tests/fixtures/v2/released/jobs.txt")).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines
        .map(|line| line.split(" | ").map(str::to_owned).collect::<Vec<_>>().try_into().unwrap())
        .collect()
}

/// Runs a command from the top of the checkout, and returns the schedule that it writes.
fn written(command: &[&str], arguments: &str) -> Schedule {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.yaml");
    let arguments: Vec<&str> = arguments.split(' ').collect();
    json(&project(""), &[command, &arguments, &["-o", path.to_str().unwrap()]].concat());
    Schedule::load(path).unwrap()
}

fn assert_same_pulses(now: &Schedule, stored: &str) {
    let then = Schedule::load(project(stored)).unwrap();
    assert_eq!((&now.events, &now.spectra), (&then.events, &then.spectra), "{stored}");
    assert_eq!((&now.program, &now.problem), (&then.program, &then.problem), "{stored}");
    let coupling_claim = |schedule: &Schedule| {
        schedule.claim.as_ref().map(|it| (it.method.clone(), it.coupling_error, it.rounding_error))
    };
    assert_eq!(
        (&now.device, coupling_claim(now)),
        (&then.device, coupling_claim(&then)),
        "{stored}"
    );
}

#[test]
fn the_readme_and_the_other_stored_jobs_compile_to_the_released_pulses() {
    let jobs = stored_jobs();
    let readme = std::fs::read_to_string(project("README.md")).unwrap();
    assert!(readme.contains(&format!("compile {}", jobs[0][1])));
    for [name, arguments, _] in jobs {
        // The built-in target of that name has since been given the modes of its crystal.
        let arguments = arguments.replace("penning-be9", crate::common::ONE_MODE);
        // A field of the released wiring brings all of that wiring back.
        let now = written(
            &["compile"],
            &arguments.replace("chain-yb171", "chain-yb171 --set wiring.ms_red.output=0"),
        );
        assert_same_pulses(&now, &format!("tests/fixtures/v2/released/{name}.yaml"));
    }
}

#[test]
fn stored_jobs_of_both_versions_open_whole_and_bind_to_the_released_pulses() {
    for [name, _, arguments] in stored_jobs() {
        for folder in ["v2/released", "v3"] {
            let path = format!("tests/fixtures/{folder}/{name}.yaml");
            let schedule = Schedule::load(project(&path)).unwrap();
            assert_eq!(verify(&schedule).violations, [], "{path}");
            let text = std::fs::read_to_string(project(&path)).unwrap();
            assert_eq!(Yaml.render(&schedule).unwrap(), text, "{path}");
            let bound = written(&["bind", &path], &arguments);
            assert_same_pulses(&bound, &format!("tests/fixtures/v2/released/{name}-bound.yaml"));
        }
    }
}

#[test]
fn a_circuit_a_hamiltonian_and_an_analog_ramp_of_version_3_open_whole_and_bind() {
    for (name, point) in [
        ("circuit", "--param a=0.1"),
        ("hamiltonian", "--evolve 0.3"),
        ("analog", "--evolve 0.002"),
    ] {
        let path = format!("tests/fixtures/v3/{name}.yaml");
        let mut schedule = Schedule::load(project(&path)).unwrap();
        assert_eq!(verify(&schedule).violations, [], "{path}");
        assert_eq!(
            Yaml.render(&schedule).unwrap(),
            std::fs::read_to_string(project(&path)).unwrap()
        );
        assert_ne!(written(&["bind", &path], point).events, schedule.events);
        schedule.format = "ionweave.schedule/2".into();
        assert!(verify(&schedule).violations[0].message.contains("ionweave.schedule/3"));
    }
}

#[test]
fn a_target_of_version_3_opens_whole() {
    let text = std::fs::read_to_string(project("tests/fixtures/v3/target.yaml")).unwrap();
    let triangle = Graph::from_edges(3, [(0, 1, 1.0), (0, 2, 1.0), (1, 2, 1.0)]).unwrap();
    let schedule =
        compile(&triangle, &Target::parse(&text).unwrap(), &block(Method::Auto)).unwrap().schedule;
    assert_eq!((schedule.pulse_count(), schedule.flip_count()), (1, 0));
    assert_eq!(schedule.device.controls.unwrap().addressed_axes, []);
}

#[test]
fn a_stored_claim_keeps_its_method_and_is_held_to_its_figure() {
    let path = project("tests/fixtures/v3/claimed.yaml");
    let mut schedule = Schedule::load(&path).unwrap();
    assert_eq!(Yaml.render(&schedule).unwrap(), std::fs::read_to_string(path).unwrap());
    assert!(verify(&schedule).ok);
    let claim = schedule.claim.as_mut().unwrap();
    claim.coherent_error = claim.coherent_error.map(|error| error / 3.0);
    assert!(!verify(&schedule).ok);
    schedule.claim.as_mut().unwrap().coherent_method = None;
    assert!(verify(&schedule).ok);
}
