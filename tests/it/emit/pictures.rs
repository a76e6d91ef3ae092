//! The timeline's geometry and size. A browser checks the report, among the peer tests.

use ionweave::emit::Emitter;
use ionweave::report::Timeline;

use super::{busy, small};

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
fn the_picture_stays_small_however_long_the_schedule() {
    for rounds in [100, 400, 20_000] {
        let bytes = Timeline::default().render(&busy(200, rounds)).unwrap().len();
        assert!(bytes < 300_000, "{bytes} bytes for {rounds} pulses");
    }
}
