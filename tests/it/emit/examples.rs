//! The examples run, and the snapshot test among them passes.

#[path = "../../../examples/custom_format.rs"]
mod custom_format;
#[path = "../../../examples/snapshot_test.rs"]
mod snapshot_test;

use ionweave::ErrorKind;
use ionweave::emit::Emitter;

use super::{names_in, small};

#[test]
fn the_examples_run() {
    custom_format::main().unwrap();
    snapshot_test::main().unwrap();
}

#[test]
fn another_crates_format_is_saved_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut schedule) = (folder.path().join("pulses.txt"), small());
    let refused = custom_format::PulseList.save(&schedule, &path).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Unsupported);
    assert!(names_in(folder.path()).is_empty());
    schedule.events.pop();
    custom_format::PulseList.save(&schedule, &path).unwrap();
    assert!(std::fs::read_to_string(path).unwrap().contains("30.000    250.000  BEAM 1.000000"));
}
