//! What the formats for control systems refuse, and where their files go.

use std::fs;

use ionweave::emit::{Artiq, Emitter, Samples};
use ionweave::report::{Format, Output};
use ionweave::{ErrorKind, Schedule, Target};

use super::{SHAPED, folder_with, names_in};
use crate::common::{json, refusal};

/// Square pulses and plain flips, with gaps in which an Urukul can be programmed.
const SQUARE: &str = r#"
  - {at: 0, ticks: 40000, op: ising, sign: 1, amplitude: 0.5, detuning_hz: 25000.0}
  - {at: 45400, ticks: 10000, op: flip, ions: [0, 1], axis: "y"}
  - {at: 60800, ticks: 40000, op: ising, sign: -1, amplitude: 0.5, detuning_hz: 25000.0}
  - {at: 106200, ticks: 40000, op: ising, sign: 1, amplitude: 0.25, detuning_hz: 25000.0}
  - {at: 151600, ticks: 10000, op: measure}
"#;

pub(super) fn for_urukul() -> String {
    let header = SHAPED.split_once("events:").unwrap().0.replace("2.44140625e-9", "1.0e-9");
    let header = header.replace("ms_red: {output: 0", "ms_red: {output: 3");
    let header = header.replace("    max_tones: 3\n", "    max_tones: 3\n    ramp_s: 0.0\n");
    header.replace("  wiring:\n", "  wiring:\n    counters: [2]\n") + "events:" + SQUARE
}

fn edited(text: &str, from: &str, to: &str) -> Schedule {
    assert!(text.contains(from), "{from}");
    Schedule::parse(&text.replace(from, to)).unwrap()
}

/// Each case is an edit, and the words that its refusal holds, with `|` between them.
fn check_refusals(text: &str, format: Format, cases: &[(&str, &str, &str)]) {
    let folder = tempfile::tempdir().unwrap();
    let save = |schedule: &Schedule| Output::new(format).save(schedule, &folder.path().join("s"));
    for (from, to, words) in cases {
        let error = save(&edited(text, from, to)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        assert!(words.split('|').all(|it| error.to_string().contains(it)), "{words}: {error}");
        assert!(names_in(folder.path()).is_empty());
    }
    save(&Schedule::parse(text).unwrap()).unwrap();
}

#[test]
fn an_octet_refuses_what_it_cannot_play_and_names_the_event_and_the_key() {
    let cases = [
        ("2.44140625e-9", "4.0e-9", "tick_s=9.765625e-9"),
        ("at: 20608", "at: 20483", "event 2 |gap before it lasts 3|tick_s=9.765625e-9"),
        ("ramp: 1024", "ramp: 31", "event 0 |controls.ramp_s"),
        ("ramp: 1024", "ramp: 8191", "event 0 |flat top lasts 2"),
        ("full_scale: 0.5", "full_scale: 0.9", "event 2 |clip|wiring.ms_red.full_scale"),
        ("[2, 1]", "1", "event 1 |clip|wiring.ion_xy.full_scale"),
        ("[2, 1]", "[2]", "event 1 |wiring.ion_xy.output has no value for ion 1"),
        ("full_scale: 0.5", "full_scale: 0.5, passes: 2", "event 0 |double pass|wiring.ms_blue"),
        ("200.0e+6", "408.5e+6", "event 0 |wiring.ms_blue.frequency_hz"),
        ("ion_xy:", "ion_z:", "event 1 |wiring.ion_xy is missing"),
        ("-130000.0", "-9.0e+7", "event 2 |modulation would miss|controls.max_tones=1"),
    ];
    check_refusals(SHAPED, Format::JaqalPaw, &cases);
    let three =
        SHAPED.replace("\"b\"]", "\"b\", \"c\"]").replace("[2, 1]", "1").replace("0.6}", "0.3}");
    let too_many = (
        "ions: [0, 1], axis: \"y\"",
        "ions: [0, 1, 2], axis: \"y\"",
        "event 1 |3 tones|addressed_at_once",
    );
    check_refusals(&three, Format::JaqalPaw, &[too_many]);
}

#[test]
fn a_full_table_is_refused_unless_the_octet_takes_a_stream() {
    let pulse = |k: u32| {
        let (at, amplitude) = (1000 * k, 1.0 - f64::from(k) / 1000.0);
        format!(
            "  - {{at: {at}, ticks: 1000, op: ising, sign: 1, amplitude: {amplitude:?}, detuning_hz: 1.0}}\n"
        )
    };
    let header = SHAPED.split_once("events:").unwrap().0;
    let text = header.replace("  wiring:\n", "  wiring:\n    streaming: true\n")
        + "events:\n"
        + &(0..513).map(pulse).collect::<String>();
    let case = (
        "streaming: true",
        "streaming: false",
        "event 510 |channel 0 needs 4120 words, 24 more|wiring.streaming=true",
    );
    check_refusals(&text, Format::JaqalPaw, &[case]);
}

#[test]
fn an_urukul_refuses_what_it_cannot_play_and_names_the_event_and_the_key() {
    let cases = [
        ("tick_s: 1.0e-9", "tick_s: 2.5e-9", "tick_s=8e-9"),
        (
            "amplitude: 0.25,",
            "amplitude: 0.25, ramp: 100,",
            "event 3 |ns too short|controls.dead_time_s=11.9e-6",
        ),
        ("amplitude: 0.25,", "amplitude: 0.25, ramp: 20,", "event 3 |32 ns|controls.ramp_s=1e-6"),
        ("0.25, detuning_hz: 25000.0", "0.25, spectrum: 0", "event 3 |controls.max_tones=1"),
        ("at: 106200", "at: 103000", "event 3 |output 3|controls.dead_time_s=5.4e-6"),
        ("at: 106200", "at: 100800", "event 3 |output 0|controls.dead_time_s=5.4e-6"),
        ("ms_red: {output: 3", "ms_red: {output: 0", "event 0 |wiring.ms_red.output=4"),
        ("[2, 1]", "1", "event 1 |controls.addressed_at_once=1"),
        ("at: 0, ticks: 40000", "at: 0, ticks: 7", "event 0 |tick_s=8e-9"),
        ("axis: \"y\"}", "axis: \"y\", composite: true}", "event 1 |controls.dead_time_s"),
        ("counters: [2]", "counters: []", "wiring.counters=[0]"),
    ];
    check_refusals(&for_urukul(), Format::Artiq, &cases);
}

#[test]
fn a_phaser_refuses_what_it_cannot_play_and_says_by_how_much() {
    let text = for_urukul()
        .replace("  wiring:\n", "  wiring:\n    system: phaser\n")
        .replace("1.0e-9", "8.0e-9");
    let text = text
        .replace("schedule/2", "schedule/3")
        .replace("200.0e+6", "80.0e+6")
        .replace("230.0e+6", "80.0e+6");
    let text = text
        .replace("0.25, detuning_hz: 25000.0", "0.25, spectrum: 0")
        .replace("max_tones: 3", "max_tones: 30");
    let text = text.replace("10000, op: flip", "1250, op: flip");
    let many = String::from_iter((1..28).map(|k| format!("[{k}.0, 0.001, 0.0], ")));
    let cases = [
        (
            "[[20000.0,",
            &*format!("[{many}[20000.0,"),
            "event 3 |30 tones on output 0, 4 more than the 26|max_tones=26",
        ),
        ("amplitude: 0.25,", "amplitude: 0.25, ramp: 100,", "event 3 |ramp"),
        // Three restarts take 3,840 ns, and the output 1,000 ns to settle, from 8 ns after the pulse before.
        ("at: 106200", "at: 101300", "event 3 |848 ns too short|output 0|controls.dead_time_s="),
        ("[2, 1]", "1", "event 1 |clip at 1.2000"),
        ("full_scale: 0.5", "full_scale: 0.5, passes: 2", "event 3 |double pass"),
        ("full_scale: 0.5", "full_scale: 0.5, exponent: 2.0", "event 3 |exponent|max_tones=1"),
        ("80.0e+6", "99.5e+6", "event 0 |0 to 100 MHz"),
    ];
    check_refusals(&text, Format::Artiq, &cases);
}

#[test]
fn paths_that_lose_their_relative_phase_are_warned_of() {
    for (blue_mhz, red_mhz, flips, is_lost) in [
        (200, 200, "200.0e+6", false),
        (190, 210, "200.0e+6", false),
        (200, 200, "100.0e+6, passes: 2", false),
        (200, 200, "75.0e+6", false),
        (200, 200, "230.0e+6", true),
        (200, 210, "200.0e+6", true),
        (200, 200, "200.0e+6, passes: 2", true),
        (200, 200, "200.0e+6, passes: -1", true),
    ] {
        let text = for_urukul().replace("230.0e+6", flips);
        let text = text.replace("0, frequency_hz: 200", &format!("0, frequency_hz: {blue_mhz}"));
        let folder = folder_with(
            &text.replace("3, frequency_hz: 200", &format!("3, frequency_hz: {red_mhz}")),
        );
        let printed = json(folder.path(), &["emit", "s.yaml", "--unchecked", "-o", "s.artiq.py"]);
        let program = fs::read_to_string(folder.path().join("s.artiq.py")).unwrap();
        assert_eq!(
            program.contains("# Warning: wiring.ms_blue shifts"),
            is_lost,
            "{flips}: {printed}"
        );
    }
}

#[test]
fn cards_are_programmed_side_by_side_where_one_bus_is_too_slow() {
    let hurried = for_urukul().replace("at: 106200", "at: 101100");
    assert!(Artiq::default().render(&Schedule::parse(&hurried).unwrap()).is_err());
    let program = Artiq::default().render(&edited(&hurried, "output: 3", "output: 4")).unwrap();
    assert!(program.contains("\"urukul1_ch0\""));
}

#[test]
fn more_edges_at_once_than_lanes_are_refused() {
    let ions: Vec<String> = (0..9).map(|ion| format!("\"{ion}\"")).collect();
    let text = for_urukul().replace("\"a\", \"b\"", &ions.join(", "));
    let text = text.replace("[2, 1]", "{first: 4, step: 1}");
    let case =
        ("ions: [0, 1]", "ions: [0, 1, 2, 3, 4, 5, 6, 7, 8]", "event 1 |lanes|addressed_at_once=3");
    check_refusals(&text, Format::Artiq, &[case]);
}

#[test]
fn samples_refuse_a_rate_that_aliases_and_a_size_past_the_limit() {
    let folder = folder_with(SHAPED);
    // The highest tone is at 1.095 MHz, and its edges of 5 µs add 0.1 MHz.
    for (rate, words) in [
        ("2.39e6", "event 2 |alias|--sample-rate more than 239000"),
        ("1e12", "limit of 4 GB|--sample-rate less than"),
        ("0", "must be a positive number"),
        ("nan", "must be a positive number"),
    ] {
        let arguments = ["emit", "s.yaml", "--unchecked", "-o", "s.npz", "--sample-rate", rate];
        let message = refusal(folder.path(), &arguments);
        assert!(words.split('|').all(|it| message.contains(it)), "{message}");
    }
    let arguments = ["emit", "s.yaml", "--unchecked", "-o", "s.csv", "--sample-rate", "1e7"];
    assert!(refusal(folder.path(), &arguments).contains("--sample-rate has no effect"));
    assert_eq!(names_in(folder.path()), ["s.yaml"]);

    let mut slow = Samples::default();
    slow.rate_hz = Some(1e4);
    let error = slow.write(&super::small(), &mut Vec::new()).unwrap_err();
    assert!(error.message().contains("event 4 (rotate at tick 320): at 10000 Hz it is shorter"));
}

#[test]
fn a_jaqal_file_and_its_module_appear_together_or_not_at_all() {
    let folder = folder_with(SHAPED);
    let emit = |outputs: &[&'static str]| [&["emit", "s.yaml", "--unchecked"], outputs].concat();
    let path = folder.path();
    fs::create_dir(path.join("a_pulses.py")).unwrap();
    for (outputs, cause) in [
        (&["-o", "a.pulse.jaqal"][..], "cannot write a_pulses.py"),
        (&["-o", "b.pulse.jaqal", "-o", "b.artiq.py"], "tick_s"),
        (&["-o", "b.pulse.jaqal", "-o", "b_pulses.py", "--format", "csv"], "named twice"),
        (&["--format", "jaqalpaw"], "two files"),
    ] {
        assert!(refusal(path, &emit(outputs)).contains(cause), "{cause}");
        assert_eq!(names_in(path), ["a_pulses.py", "s.yaml"]);
    }
    let written = json(path, &emit(&["-o", "1 a-b.pulse.jaqal", "-o", "1 a.b.pulse.jaqal"]));
    let files: Vec<String> = serde_json::from_value(written["files"].clone()).unwrap();
    assert_ne!(files[1], files[3]);
    for pair in files.chunks(2) {
        let module = pair[1].strip_suffix(".py").unwrap();
        assert!(module.starts_with("pulses_1_a_b_") && path.join(&pair[1]).is_file());
        let program = fs::read_to_string(path.join(&pair[0])).unwrap();
        assert!(program.contains(&format!("from .{module} usepulses *")));
    }
}

#[test]
fn warnings_travel_in_every_program() {
    let folder = folder_with(&for_urukul());
    let schedule = Schedule::load(folder.path().join("s.yaml")).unwrap();
    for name in ["openpulse", "qasm", "digital", "jaqal", "artiq", "layers", "graphml", "svg"] {
        let text = Output::new(name.parse().unwrap()).render(&schedule).unwrap();
        assert!(text.contains("Warning: \"this is a warning\""), "{name}");
    }
}

#[test]
fn graph_files_refuse_to_drop_fields() {
    let schedule = edited(SHAPED, "problem:\n", "problem:\n  kind: ising\n  fields: [0.5, 0.0]\n");
    for format in [Format::Layers, Format::Graphml] {
        let error = Output::new(format).render(&schedule).unwrap_err();
        assert!(error.message().contains("problem.fields"), "{error}");
    }
}

#[test]
fn a_bad_wiring_names_its_key() {
    let modulator = "{output: 0, frequency_hz: 8.0e+7, full_scale: 0.5}";
    for (key, value, cause) in [
        ("wiring.odf.passes", "3", "wiring.odf.passes is 3"),
        ("wiring.odf.full_scale", "50", "wiring.odf.full_scale is 50"),
        ("wiring.odf.frequency_hz", "-1", "wiring.odf.frequency_hz is -1"),
        ("wiring.odf.exponent", "0", "wiring.odf.exponent"),
        ("wiring.odf.output", "[0, 1]", "wiring.odf serves all ions"),
        ("wiring.odf.output", "[]", "wiring.odf.output has no value"),
        ("wiring.odf.output", "0.5", "whole numbers"),
        ("wiring.counters", "[1, 1]", "names input 1 twice"),
        ("wiring.device_names", "{dds0: cooling}", "the usual names"),
        (
            "wiring.raman",
            "{output: 1, frequency_hz: 2.0e+8, full_scale: 2}",
            "wiring.raman.full_scale",
        ),
        ("wiring", "sinara", "cannot set wiring"),
        ("wiring.system", "sinara", "wiring.system"),
    ] {
        let mut target = Target::builtin("penning-be9").unwrap();
        target.set("wiring.odf", modulator).unwrap();
        let error = target.set(key, value).and_then(|()| target.device_for(3)).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}
