//! Nothing is lost, however a write ends.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};

use ionweave::Schedule;
use ionweave::emit::{Emitter, Json, Yaml};

use super::{SMALL, busy, folder_with, names_in, small};
use crate::common::{json, refusal};

const BINARY: &str = env!("CARGO_BIN_EXE_ionweave");

/// Runs a shell script in which `$0` is the command.
fn shell(folder: &Path, script: &str) -> Output {
    Command::new("sh").current_dir(folder).args(["-c", script, BINARY]).output().unwrap()
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

/// A folder with a schedule that is larger than a pipe's buffer, and an earlier `old.json`.
fn large() -> tempfile::TempDir {
    let folder = folder_with(&Yaml.render(&busy(60, 2000)).unwrap());
    fs::write(folder.path().join("old.json"), "old").unwrap();
    folder
}

/// Starts to write `old.json` and standard output, and returns once the latter has begun.
fn writing(folder: &Path) -> Child {
    let mut child = Command::new(BINARY)
        .current_dir(folder)
        .args(["emit", "s.yaml", "--unchecked", "-o", "old.json", "-o", "-"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 16]).unwrap();
    child
}

#[test]
fn an_output_that_is_the_input_is_refused_under_any_name() {
    let folder = folder_with(SMALL);
    let path = folder.path();
    symlink("s.yaml", path.join("soft.json")).unwrap();
    fs::hard_link(path.join("s.yaml"), path.join("hard.json")).unwrap();
    for name in ["s.yaml", "./s.yaml", "soft.json", "hard.json"] {
        assert!(refusal(path, &["emit", "s.yaml", "-o", name]).contains("is the input"), "{name}");
    }
    assert_eq!(shell(path, "$0 emit - -o s.yaml < s.yaml").status.code(), Some(2));
    assert_eq!(read(path, "s.yaml"), SMALL);
}

#[test]
fn one_refused_output_leaves_all_as_they_were() {
    let folder = folder_with(&SMALL.replace("at: 0, ticks: 10", "at: 0, ticks: 0"));
    let path = folder.path();
    fs::write(path.join("old.json"), "old").unwrap();
    for last in ["s.csv", "missing/s.svg", "."] {
        refusal(path, &["emit", "s.yaml", "-o", "old.json", "-o", "new.qasm", "-o", last]);
        assert_eq!(names_in(path), ["old.json", "s.yaml"]);
        assert_eq!(read(path, "old.json"), "old");
    }
}

#[test]
fn running_out_of_room_leaves_the_old_file_and_no_other() {
    let folder = large();
    let limited = "ulimit -f 64; exec $0 emit s.yaml --unchecked -o old.json";
    let refused = shell(folder.path(), &format!("trap '' XFSZ; {limited}"));
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("cannot write old.json"));
    assert!(!shell(folder.path(), &format!("ulimit -c 0; {limited}")).status.success());
    assert_eq!(names_in(folder.path()), ["old.json", "s.yaml"]);
    assert_eq!(read(folder.path(), "old.json"), "old");
}

#[test]
fn a_signal_while_writing_leaves_the_old_file_and_no_other() {
    let folder = large();
    for signal in ["TERM", "KILL"] {
        let mut child = writing(folder.path());
        assert!(shell(folder.path(), &format!("kill -{signal} {}", child.id())).status.success());
        assert!(!child.wait().unwrap().success());
        assert_eq!(names_in(folder.path()), ["old.json", "s.yaml"]);
        assert_eq!(read(folder.path(), "old.json"), "old");
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_the_files_are_whole() {
    let folder = large();
    let mut child = writing(folder.path());
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert_eq!(Schedule::load(folder.path().join("old.json")).unwrap(), busy(60, 2000));
}

#[test]
fn links_and_pipes_are_written_through_and_not_replaced() {
    let folder = folder_with(SMALL);
    let (path, wanted) = (folder.path(), Json.render(&small()).unwrap());
    fs::create_dir(path.join("runs")).unwrap();
    symlink("runs/new.json", path.join("latest.json")).unwrap();
    for _ in ["dangling", "present"] {
        json(path, &["emit", "s.yaml", "-o", "latest.json"]);
        assert!(path.join("latest.json").is_symlink());
        assert_eq!(read(path, "runs/new.json"), wanted);
    }
    let script = "mkfifo pipe.json; $0 emit s.yaml -o pipe.json >&2 & cat pipe.json; wait";
    assert_eq!(shell(path, script).stdout, wanted.as_bytes());
    assert!(fs::metadata(path.join("pipe.json")).unwrap().file_type().is_fifo());
    shell(path, "echo log > log; $0 emit s.yaml --format json -o /dev/fd/3 3>> log");
    assert_eq!(read(path, "log"), format!("log\n{wanted}"));
}

#[test]
fn a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_permissions() {
    let folder = folder_with(SMALL);
    let path = folder.path();
    fs::write(path.join("old.json"), "old").unwrap();
    fs::set_permissions(path.join("old.json"), Permissions::from_mode(0o606)).unwrap();
    assert!(shell(path, "umask 027; $0 emit s.yaml -o new.json -o old.json").status.success());
    let mode = |name| fs::metadata(path.join(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("new.json"), mode("old.json")), (0o640, 0o606));
}
