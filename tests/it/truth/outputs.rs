//! A command writes all of its outputs or none, and never over an input.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{ionweave, json, project, refusal};

fn contents(folder: &Path) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
}

/// A folder with a measured target and its tables, a graph, and a schedule `s.yaml`.
fn lab() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, bytes) in contents(&project("examples/calibration")) {
        fs::write(folder.path().join(path.file_name().unwrap()), bytes.unwrap()).unwrap();
    }
    fs::write(folder.path().join("g.txt"), "0 1 1\n1 2 0.5\n").unwrap();
    json(folder.path(), &["compile", "g.txt", "--target", "ms-ca40", "-o", "s.yaml"]);
    folder
}

#[test]
fn a_table_of_the_target_is_never_replaced_under_any_name() {
    let folder = lab();
    let path = folder.path();
    std::os::unix::fs::symlink("eta.csv", path.join("soft.csv")).unwrap();
    fs::hard_link(path.join("frequencies.csv"), path.join("hard.csv")).unwrap();
    let before = contents(path);
    for output in ["eta.csv", "./frequencies.csv", "soft.csv", "hard.csv", "trap.yaml"] {
        for command in ["compile", "landscape"] {
            let message = refusal(path, &[command, "g.txt", "--target", "trap.yaml", "-o", output]);
            assert!(message.contains("input") || command == "landscape", "{message}");
        }
    }
    assert_eq!(contents(path), before);
}

#[test]
fn a_failure_at_any_output_leaves_every_file_as_it_was() {
    let folder = lab();
    let (path, too_long) = (folder.path(), "n".repeat(300) + ".csv");
    fs::write(path.join("a.yaml"), "old").unwrap();
    fs::write(path.join("p0.yaml"), "old").unwrap();
    fs::create_dir(path.join("p7.yaml")).unwrap();
    let before = contents(path);
    for arguments in [
        &["compile", "g.txt", "--target", "ms-ca40", "-o", "a.yaml", "-o", &too_long][..],
        &["emit", "s.yaml", "-o", "a.yaml", "-o", &too_long],
        &["bind", "s.yaml", "--gamma", "0.1:0.5:9", "-o", "p{}.yaml"],
        // The second of these angles is too large for the device.
        &["bind", "s.yaml", "--gamma", "0.1:1e12:2", "-o", "p{}.yaml"],
    ] {
        assert!(!ionweave(path, arguments).status.success(), "{arguments:?}");
        assert_eq!(contents(path), before, "{arguments:?}");
    }
}
