//! The stored formats: their schemas, and the version 1 files that every release must open.

use std::fs;

use ionweave::emit::{Emitter, Json, Yaml};
use ionweave::schedule::Op;
use ionweave::{Schedule, Target, verify};
use proptest::prelude::*;
use serde_json::Value;

use super::{busy, fixture, small};
use crate::common::{ionweave, json, project, shared};

/// Every value of `part` stands at the same place in `whole`.
fn assert_within(part: &Value, whole: &Value, place: &str) {
    match part {
        Value::Object(map) => {
            map.iter()
                .for_each(|(key, it)| assert_within(it, &whole[key], &format!("{place}.{key}")));
        }
        Value::Array(items) => {
            assert_eq!(Some(items.len()), whole.as_array().map(Vec::len), "{place}");
            (0..items.len()).for_each(|at| assert_within(&items[at], &whole[at], place));
        }
        _ => assert_eq!(part, whole, "{place}"),
    }
}

/// Reads `text` by the general YAML parser alone.
fn general(text: &str) -> Schedule {
    serde_yaml::from_str(text).unwrap()
}

#[test]
fn the_schema_files_are_those_of_the_types() {
    for name in ["schedule", "target", "layers"] {
        let path = project(&format!("schemas/{name}.schema.json"));
        let printed = ionweave(&project(""), &["schema", name]).stdout;
        let stored = fs::read(&path).unwrap();
        assert!(printed == stored, "run: ionweave schema {name} > {}", path.display());
    }
}

#[test]
fn version_1_schedules_open_whole_and_verify() {
    for name in ["schedule.yaml", "schedule.json", "schedule-static.yaml"] {
        let schedule = Schedule::parse(&fixture(name)).unwrap();
        let stored: Value = serde_yaml::from_str(&fixture(name)).unwrap();
        assert_within(&stored, &serde_json::to_value(&schedule).unwrap(), name);
        assert_eq!(verify(&schedule).violations, []);
        assert_eq!(Schedule::parse(&Yaml.render(&schedule).unwrap()).unwrap(), schedule);
    }
}

#[test]
fn a_version_1_target_and_layers_give_the_device_and_graph_that_they_gave() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["target.yaml", "layers.yaml"] {
        fs::write(folder.path().join(name), fixture(name)).unwrap();
    }
    let arguments = "compile layers.yaml --target target.yaml --block -o s.json -o s.layers.yaml";
    json(folder.path(), &arguments.split(' ').collect::<Vec<_>>());
    let now = Schedule::load(folder.path().join("s.json")).unwrap();
    let then = Schedule::parse(&fixture("schedule.json")).unwrap();
    assert_eq!((now.ions, now.idle_ions), (then.ions, then.idle_ions));
    assert_eq!((now.problem, now.device), (then.problem, then.device));
    let saved = fs::read_to_string(folder.path().join("s.layers.yaml")).unwrap();
    let [stored, saved] =
        [fixture("layers.yaml"), saved].map(|it| serde_yaml::from_str(&it).unwrap());
    assert_within(&stored, &saved, "layers");
    assert_eq!(Target::parse(&fixture("target.yaml")).unwrap().name(), "lab-trap");
}

#[test]
fn the_fast_reader_accepts_exactly_what_the_yaml_parser_accepts() {
    let mut schedule = busy(3, 4);
    schedule.warnings = vec!["- {at: 0, ticks: 1, op: measure}".into(), "events:".into()];
    let text = Yaml.render(&schedule).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let edits: [fn(&str) -> String; 14] = [
        |line| format!(" {line}"),
        |line| format!("    {line}"),
        |line| format!("\t{line}"),
        |line| line.replacen("  ", "", 1),
        |line| line.trim_start().to_owned(),
        |line| format!("{line}\n{line}"),
        |line| format!("{line}\n\n   # a remark"),
        |line| format!("{line}\n# a bell \u{7}"),
        |line| format!("{line}\n# a line break\u{2028}generator: other"),
        |line| format!("{line}\n        key: 1"),
        |line| format!("{line}\n---"),
        |line| line.replace("sign: 1", "sign: 01").replace("sign: -1", "sign: -01"),
        |line| line.replace("generator: ", "generator: |\n  edges:\n    - [0, 2, 9.0]\n  "),
        |_| String::new(),
    ];
    let mut texts = vec![text.replace("\n  - {at", "\n- {at"), text.replace("\n    - [", "\n - [")];
    for (at, line) in lines.iter().enumerate() {
        let edited =
            |new: String| [&lines[..at], &[new.as_str()], &lines[at + 1..]].concat().join("\n");
        texts.extend(edits.map(|edit| edited(edit(line))));
    }
    let mut accepted = 0;
    for text in &texts {
        let parsed = Schedule::parse(text).ok();
        assert_eq!(parsed, serde_yaml::from_str(text).ok(), "{text}");
        accepted += usize::from(parsed.is_some());
    }
    assert!(accepted > 50 && texts.len() - accepted > 50, "{accepted} of {}", texts.len());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_and_number_read_back_exactly(
        label in "(?s)[\\x00-\\x7f\\u{85}\\u{a0}\\u{2028}\\u{feff}\\u{ffff}]{0,8}.{0,4}|no|On|1e3|~|null",
        number in prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::POSITIVE | prop::num::f64::NEGATIVE,
    ) {
        let mut schedule = small();
        schedule.ions = vec![label.clone(), format!("{label} ")];
        (schedule.generator, schedule.device.target) = (label.clone(), label);
        (schedule.problem.edges[0].2, schedule.program.gamma[0]) = (number, number);
        if let Op::Rotate { angle, .. } = &mut schedule.events[0].op {
            *angle = number;
        }
        let text = Yaml.render(&schedule).unwrap();
        prop_assert_eq!(&general(&text), &schedule);
        prop_assert_eq!(&Schedule::parse(&text).unwrap(), &schedule);
        prop_assert_eq!(&Schedule::parse(&Json.render(&schedule).unwrap()).unwrap(), &schedule);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn shared_goldens_are_written_back_line_for_line() {
    for name in ["ideal-dephasing", "ms-two-layers-noisy", "penning-one-layer"] {
        let golden = fs::read_to_string(shared(&format!("goldens/{name}.yaml"))).unwrap();
        let written = Yaml.render(&Schedule::parse(&golden).unwrap()).unwrap();
        // We write every noise key, and an exponent without its leading zero.
        let lines = |text: &str| -> Vec<String> {
            let kept = text.lines().filter(|line| !line.starts_with("  noise:"));
            kept.map(|line| line.replace("e-09", "e-9")).collect()
        };
        assert_eq!(lines(&written), lines(&golden));
    }
}
