//! What `emit` writes and what it refuses.

use std::fs;

use ionweave::emit::{Emitter, FidelityBound, Json, OpenPulse, ToneTable};
use ionweave::report::{Format, Output};
use ionweave::{ErrorKind, Schedule};

use super::{SMALL, fixture, folder_with, names_in, small};
use crate::common::{ionweave, json, refusal};

#[test]
fn the_longest_suffix_chooses_the_format_and_the_option_overrides_it() {
    let folder = folder_with(SMALL);
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let names = ["a.QASM", "b.pulse.qasm", "c.digital.qasm", "d.yml", "e.layers.yaml"];
    let outputs: Vec<&str> = names.iter().flat_map(|name| ["-o", name]).collect();
    let written = json(folder.path(), &[&["emit", "s.yaml"], &outputs[..]].concat());
    assert_eq!(written["files"], serde_json::json!(names));
    let marks = ["gate ising", "defcal ", "cx q[0], q[1];", "schedule/1", "layers/1"];
    for (name, mark) in names.iter().zip(marks) {
        assert!(read(name).contains(mark), "{name}");
    }
    json(folder.path(), &["emit", "s.yaml", "-o", "f.qasm", "--format", "openpulse"]);
    assert_eq!(read("f.qasm"), read("b.pulse.qasm"));
    assert!(refusal(folder.path(), &["emit", "s.yaml", "-o", "g.txt"]).contains(".pulse.qasm"));
}

#[test]
fn standard_output_holds_the_file_and_nothing_else() {
    let folder = folder_with(SMALL);
    let arguments = ["emit", "s.yaml", "-o", "-", "--format", "json", "-o", "copy.yaml"];
    let output = ionweave(folder.path(), &arguments);
    assert_eq!(String::from_utf8(output.stdout).unwrap(), Json.render(&small()).unwrap());
    assert!(fs::read_to_string(folder.path().join("copy.yaml")).unwrap().starts_with("format:"));
}

#[test]
fn an_inconsistent_schedule_is_refused_even_unchecked_and_the_event_is_named() {
    let text = SMALL.replace("{at: 30,", "{at: 29,");
    let folder = folder_with(&text);
    let message = refusal(folder.path(), &["emit", "s.yaml", "-o", "s.csv", "--unchecked"]);
    assert!(message.contains("event 2 (ising at tick 29): overlaps event 1"), "{message}");
    assert_eq!(names_in(folder.path()), ["s.yaml"]);

    let schedule = Schedule::parse(&SMALL.replace("ions: [1]", "ions: [2]")).unwrap();
    let names =
        "yaml json openpulse qasm csv digital jaqal svg html layers graphml jaqalpaw artiq npz";
    for name in names.split(' ') {
        let error = Output::new(name.parse::<Format>().unwrap()).write(&schedule, &mut Vec::new());
        assert!(error.unwrap_err().message().contains("event 1"), "{name}");
    }
}

#[test]
fn a_schedule_that_fails_verify_is_written_only_unchecked() {
    let folder = folder_with(&SMALL.replace("sign: -1", "sign: 1"));
    let message = refusal(folder.path(), &["emit", "s.yaml", "-o", "s.csv"]);
    assert!(message.contains("fails `verify`") && message.contains("--unchecked"), "{message}");
    assert_eq!(names_in(folder.path()), ["s.yaml"]);
    json(folder.path(), &["emit", "s.yaml", "-o", "s.csv", "--unchecked"]);
    assert_eq!(names_in(folder.path()), ["s.csv", "s.yaml"]);
}

#[test]
fn options_without_effect_or_meaning_are_refused() {
    let folder = folder_with(SMALL);
    for (options, cause) in [
        ("", "nothing to write"),
        ("-o s.csv --window 1us:2us", "--window has no effect"),
        ("-o s.csv --extern-ports", "--extern-ports has no effect"),
        ("-o s.svg --window 2us:1us", "must end after it starts"),
        ("-o s.svg --window 1ms:", "lasts 400 µs"),
        ("-o s.csv --gate-fidelity 99", "outside (0, 1]"),
        ("-o s.csv -o ./s.csv", "named twice"),
    ] {
        let arguments: Vec<_> =
            ["emit", "s.yaml"].into_iter().chain(options.split_whitespace()).collect();
        let message = refusal(folder.path(), &arguments);
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(names_in(folder.path()), ["s.yaml"]);
}

#[test]
fn a_rotations_amplitude_is_trimmed_to_its_whole_ticks() {
    // The preparation turns by π/2 in 10 ticks, so the mixer's 0.75 in 5 needs 3/π of that rate.
    let table = ToneTable.render(&small()).unwrap();
    let mixer: Vec<&str> = table.lines().nth(5).unwrap().split(',').collect();
    assert_eq!((mixer[0], mixer[5]), ("global_xy", "3.141592653589793"));
    assert!((mixer[4].parse::<f64>().unwrap() - 3.0 / std::f64::consts::PI).abs() < 1e-15);
}

#[test]
fn a_gap_is_played_as_idle_time() {
    let program = OpenPulse::default().render(&small()).unwrap();
    assert!(program.contains("defcal idle_0 $0, $1 {\n  delay[20000.0ns] clock;\n}"));
    assert!(program.contains("ising_0 $0, $1;\nidle_0 $0, $1;\nflip_0 $1;"));
}

#[test]
fn what_no_tone_can_do_is_refused() {
    let refused = |schedule: &Schedule, cause: &str| {
        let error = ToneTable.render(schedule).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.message().contains(cause), "{error}");
    };
    let edited = |from, to| Schedule::parse(&SMALL.replace(from, to)).unwrap();
    refused(&edited("at: 0, ticks: 10", "at: 0, ticks: 0"), "event 0 (rotate at tick 0): no tone");
    refused(&edited("static: 1000.0", "static: 1000.0\n    always_on: true"), "event 2 (ising");
    let mut hurried = Schedule::parse(&fixture("schedule.yaml")).unwrap();
    hurried.device.controls.as_mut().unwrap().addressed_pi_s *= 1.01;
    refused(&hurried, "at full amplitude");
}

#[test]
fn the_shot_count_follows_the_papers_formula_at_every_size() {
    let halves = FidelityBound::new(1, 1, 0.5, 0.9).unwrap();
    // 0.75⁸ = 0.1001, so eight shots just fail to do.
    assert_eq!((halves.fidelity_bound, halves.shots), (0.25, 9.0));
    assert_eq!(FidelityBound::new(9, 3, 1.0, 0.99).unwrap().shots, 1.0);
    let hopeless = FidelityBound::new(500, 2, 0.1, 1.0 - (-10f64).exp()).unwrap();
    assert_eq!(hopeless.log10_fidelity_bound, -2000.0);
    assert!((hopeless.log10_shots - 2001.0).abs() < 1e-9);
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let output = ionweave(&std::env::temp_dir(), &["completions", shell]);
        let script = String::from_utf8(output.stdout).unwrap();
        assert!(script.contains("landscape") && script.contains("gate-fidelity"), "{shell}");
    }
}
