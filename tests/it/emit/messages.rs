//! Whatever the command writes names an option as a flag, and leaves the user's own text alone.

use std::fs;

use ionweave::Schedule;
use ionweave::emit::{Emitter, Yaml};
use tempfile::TempDir;

use super::{SHAPED, SMALL, folder_with, names_in};
use crate::common::{ionweave, json};

/// Runs each command beside a ring whose first edge is given twice, which the reader warns of.
/// Nothing that is printed or written may name an option in the library's way.
fn run_all(folder: &TempDir, commands: &[&str]) {
    fs::write(folder.path().join("g.txt"), "a b 1\na b 1\nb c 1\nc d 1\nd a 1\n").unwrap();
    let inputs = names_in(folder.path());
    for command in commands {
        let output = ionweave(folder.path(), &command.split(' ').collect::<Vec<_>>());
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() && !printed.contains("option `"), "{command}: {printed}");
    }
    for name in names_in(folder.path()).iter().filter(|name| !inputs.contains(name)) {
        assert!(!text_of(folder, name).contains("option `"), "{name}");
    }
}

fn text_of(folder: &TempDir, name: &str) -> String {
    String::from_utf8_lossy(&fs::read(folder.path().join(name)).unwrap()).into_owned()
}

/// Angles in Farhi's convention, for which the compiler suggests other ones.
const COMPILE: &str = "compile g.txt --target ms-ca40 --method stars --gamma 0.4 --beta 0.4";

#[test]
fn programs_pictures_and_tables_name_flags() {
    let suffixes = "pulse.qasm qasm digital.qasm jaqal svg html layers.yaml graphml npz";
    let outputs: String = suffixes.split(' ').map(|suffix| format!(" -o s.{suffix}")).collect();
    let folder = tempfile::tempdir().unwrap();
    let sweep = "sweep g.txt --method pursuit,nested --tolerance 0.1 --sparsify bss \
                 --sparsify-epsilon none,0.5 -o sweep.csv -o sweep.svg --json";
    run_all(
        &folder,
        &[
            &format!("{COMPILE}{outputs} --sample-rate 2e7 -o s.csv"),
            "compile g.txt --target chain-yb171 --evolve 0.2 --transverse 1 -o quench.html",
            "compare g.txt --max-pulses 3",
            "landscape g.txt --target ms-ca40 --points 3 -o map.csv -o map.svg --json",
            sweep,
        ],
    );
    for suffix in suffixes.split(' ') {
        let text = text_of(&folder, &format!("s.{suffix}"));
        assert!(text.contains("use --gamma 0.2 --beta -0.4"), "{suffix}");
    }
    assert!(text_of(&folder, "quench.html").contains("simulate it with --observables"));
    run_all(&folder, &["compile s.graphml", "compile s.layers.yaml"]);
}

#[test]
fn schedule_files_store_their_warnings_with_flags() {
    let folder = tempfile::tempdir().unwrap();
    let compile = format!("{COMPILE} -o s.yaml -o s.json");
    run_all(&folder, &[&compile, "bind s.yaml --gamma 0.2 -o bound.yaml", "verify bound.yaml"]);
    assert!(text_of(&folder, "s.json").contains("use --gamma 0.2 --beta -0.4"));
}

#[test]
fn an_old_warning_is_stored_unchanged_and_shown_with_flags() {
    let old = "see option `max_pulses=4` --> ?>";
    let folder = folder_with(&SHAPED.replace("this is a warning", old));
    let artiq = "compile g.txt --target ms-ca40 --gamma 0.4 --beta 0.4 --set controls.ramp_s=0 \
                 --set tick_s=8e-9 --set wiring.system=urukul --set controls.dead_time_s=9e-6 \
                 --set controls.addressed_at_once=1 --set wiring.counters=[0] -o s.artiq.py";
    run_all(&folder, &["emit s.yaml --unchecked -o s.pulse.jaqal -o s.svg", artiq]);
    assert!(text_of(&folder, "s.artiq.py").contains("use --gamma 0.2"));
    assert!(text_of(&folder, "s_pulses.py").contains("see --max-pulses 4"));
    assert!(text_of(&folder, "s.svg").ends_with("--max-pulses 4 --\\u003E ?\\u003E\" ?>\n"));
    let stored = Schedule::load(folder.path().join("s.yaml")).unwrap();
    assert!(Yaml.render(&stored).unwrap().contains(old));
}

#[test]
fn a_label_that_looks_like_an_option_is_never_rewritten() {
    let label = "option `a_b`";
    let folder = folder_with(&SMALL.replace(r#"["a", "#, &format!("[{label:?}, ")));
    let shown = ionweave(folder.path(), &["simulate", "s.yaml", "--observables"]).stdout;
    assert!(String::from_utf8(shown).unwrap().contains(label));
    assert!(
        json(folder.path(), &["simulate", "s.yaml", "--shots", "9"]).to_string().contains(label)
    );
    json(folder.path(), &["emit", "s.yaml", "-o", "s.qasm", "-o", "s.html"]);
    assert!(["s.qasm", "s.html"].iter().all(|name| text_of(&folder, name).contains(label)));
}
