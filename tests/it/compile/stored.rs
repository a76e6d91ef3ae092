//! Files of version 2, which every later release must open whole.

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::{Schedule, verify};

use super::*;
use crate::common::{project, random_graph};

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
