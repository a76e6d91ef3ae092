//! The timeline's geometry and size. A browser checks the report, among the peer tests.

use ionweave::emit::Emitter;
use ionweave::report::{Format, Output, Timeline};
use ionweave::schedule::Op;
use ionweave::{CompileOptions, Graph, Target, compile};

use super::{busy, small};
use crate::common::random_graph;

#[test]
fn a_window_fills_the_width_with_its_events() {
    // The 270 µs fill 8100 columns, so a microsecond is 30.
    let mut timeline = Timeline::default();
    timeline.window_s = Some((20e-6, 290e-6));
    let picture = timeline.render(&small()).unwrap();
    assert!(picture.contains(r#"d="M300 32h7500v31h-7500z""#), "the pulse of sign −");
    assert!(picture.contains(r#"d="M0 130h8100""#), "ion 1 is flipped throughout");
    assert!(picture.contains("time (µs)") && picture.contains(">250</text>"));
    assert!(!picture.contains("readout"));
}

#[test]
fn a_long_readout_is_cut_short_unless_a_window_holds_it() {
    // It starts at 325 µs and lasts 75, of which a twentieth of 325 is drawn.
    let picture = Timeline::default().render(&small()).unwrap();
    assert!(picture.contains(r#"data-end="3.41"#) && picture.contains("75.0 µs, cut short"));
    let mut timeline = Timeline::default();
    timeline.window_s = Some((0.0, 400e-6));
    assert!(timeline.render(&small()).unwrap().contains(">readout<"));
}

#[test]
fn a_pulse_shows_its_ramps_and_its_detuning() {
    let mut target = Target::builtin("ms-ca40").unwrap();
    target.set("controls.ramp_s", "4e-6").unwrap();
    let mut options = CompileOptions::default();
    (options.block, options.gamma) = (true, vec![0.7]);
    let edge = Graph::from_edges(2, [(0, 1, 1.0)]).unwrap();
    let schedule = compile(&edge, &target, &options).unwrap().schedule;
    let Op::Ising(pulse) = schedule.events[1].op else { panic!("{:?}", schedule.events) };
    let picture = Timeline::default().render(&schedule).unwrap();
    let ramp = (8100.0 * 4e-6 / schedule.duration_s()).round();
    let edge = picture.split(" 32c").nth(1).unwrap().split('h').next().unwrap();
    assert_eq!(edge.split(' ').nth(4), Some(ramp.to_string().as_str()), "{edge}");
    assert!(picture.contains(&format!("{:.1} kHz", pulse.detuning_hz.unwrap() / 1e3)));
}

#[test]
fn the_picture_stays_small_however_long_the_schedule() {
    for rounds in [100, 400, 20_000] {
        let bytes = Timeline::default().render(&busy(200, rounds)).unwrap().len();
        assert!(bytes < 300_000, "{bytes} bytes for {rounds} pulses");
    }
}

#[test]
fn the_report_of_a_very_long_schedule_leaves_out_the_simulation_and_says_so() {
    let mut options = CompileOptions::default();
    (options.method, options.gamma, options.beta) =
        ("edges".parse().unwrap(), vec![0.1], vec![-0.4]);
    let (graph, target) =
        (random_graph(200, 0.15, false, 1), crate::common::model(crate::common::ONE_MODE));
    let schedule = compile(&graph, &target, &options).unwrap().schedule;
    assert!(schedule.events.len() > 25_000, "{}", schedule.events.len());
    assert!(Output::new(Format::Html).render(&schedule).unwrap().contains("it would take minutes"));
}
