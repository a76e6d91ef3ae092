//! Imports run one way: a folder uses only the rows below its own, and no files form a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::common::project;

/// From the bottom up.
const ROWS: [&[&str]; 16] = [
    &["support"],
    &["graph", "device"],
    &["circuit", "gates"],
    &["program"],
    &["schedule", "reduce", "qaoa"],
    &["physics", "verify"],
    &["estimate"],
    &["synth", "place", "waveform"],
    &["block"],
    &["drive"],
    &["lower", "sim", "emit", "draw"],
    &["tune", "score"],
    &["pipeline", "calibrate"],
    &["output"],
    &["study"],
    &["cli"],
];

type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// Each module's code, without its comments and its unit tests.
fn read_modules(folder: &Path, module: &[String], found: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = [module, std::slice::from_ref(&name)].concat();
        if path.is_dir() {
            read_modules(&path, &inner, found);
        } else if path.extension().is_some_and(|it| it == "rs")
            && !module.is_empty()
            && name != "tests"
        {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<&str> =
                code.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.insert(if name == "mod" { module.to_vec() } else { inner }, code.join("\n"));
        }
    }
}

/// The paths of the tree at the start of `text`, such as `a::{b, c::{self, d}}`, and the text after it.
fn paths(text: &str) -> (Vec<Module>, &str) {
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        while !rest.trim_start().starts_with('}') {
            let (inner, after) = paths(rest.trim_start());
            all.extend(inner);
            rest = after[after.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        return (all, &rest.trim_start()[1..]);
    }
    let (name, rest) =
        text.split_at(text.find(|it: char| !(it.is_alphanumeric() || it == '_')).unwrap());
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![Vec::new()], rest), paths);
    (tails.into_iter().map(|tail| [vec![name.to_owned()], tail].concat()).collect(), rest)
}

/// The modules that each module names, by a `use` or by a path from `crate` or `super`.
fn imports(modules: &BTreeMap<Module, String>) -> Imports {
    let of = |(module, code): (&Module, &String)| {
        let used = code.match_indices("use ").map(|(at, _)| at + 4);
        let used = used.filter(|&at| {
            code[..at - 4].ends_with(['\n', ')']) || code[..at].ends_with("pub use ")
        });
        let inline = ["crate::", "super::"]
            .iter()
            .flat_map(|start| code.match_indices(start))
            .map(|it| it.0);
        let inline =
            inline.filter(|&at| !code[..at].ends_with("::") && !code[..at].ends_with("pub(in "));
        let resolve = |path: Module| {
            let mut target = if path[0] == "crate" { Vec::new() } else { module.clone() };
            for name in path {
                match name.as_str() {
                    "crate" | "self" => {}
                    "super" => drop(target.pop()),
                    _ if modules
                        .contains_key(&[&target[..], std::slice::from_ref(&name)].concat()) =>
                    {
                        target.push(name)
                    }
                    _ => break,
                }
            }
            target
        };
        let targets = used.chain(inline).flat_map(|at| paths(&code[at..]).0).map(resolve);
        (module.clone(), targets.filter(|target| target != module).collect())
    };
    modules.iter().map(of).collect()
}

fn breaches(imports: &Imports) -> Vec<String> {
    let row =
        |module: &Module| ROWS.iter().position(|row| row.contains(&module[0].as_str())).unwrap();
    let mut found = Vec::new();
    for (module, targets) in imports {
        let name = module.join("::");
        for target in targets {
            if target.is_empty() {
                found.push(format!("{name} imports through lib.rs"));
            } else if target[0] != module[0] && row(target) >= row(module) {
                found.push(format!("{name} imports {}, which is not below it", target.join("::")));
            }
        }
        let (mut reached, mut queue) = (BTreeSet::new(), vec![module]);
        while let Some(next) = queue.pop() {
            queue.extend(imports.get(next).into_iter().flatten().filter(|&it| reached.insert(it)));
        }
        found.extend(reached.contains(module).then(|| format!("{name} is in a circle of imports")));
    }
    found
}

#[test]
fn imports_follow_the_architecture() {
    let mut modules = BTreeMap::new();
    read_modules(&project("src"), &[], &mut modules);
    let imports = imports(&modules);
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 2 * modules.len());
    assert_eq!(breaches(&imports), [""; 0]);
    let names_a_flag = |code: &str| {
        code.match_indices("--").any(|(at, _)| {
            code[..at].ends_with([' ', '"', '`'])
                && code[at + 2..].starts_with(|it: char| it.is_ascii_lowercase())
        })
    };
    let outside = modules.iter().filter(|(module, code)| module[0] != "cli" && names_a_flag(code));
    assert_eq!(outside.map(|(module, _)| module.join("::")).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn each_kind_of_breach_is_found() {
    let files = [
        ("verify", "\npub use a::A;"),
        ("verify::a", "\nuse super::{self, b::B};\nuse std::fmt;"),
        (
            "verify::b",
            "fn f() { crate::physics::angle(); crate::Error::new(); crate::support::x(); }",
        ),
        ("physics", ""),
        ("support", ""),
    ];
    let modules =
        files.map(|(name, code)| (name.split("::").map(str::to_owned).collect(), code.to_owned()));
    assert_eq!(
        breaches(&imports(&modules.into())),
        [
            "verify is in a circle of imports",
            "verify::a is in a circle of imports",
            "verify::b imports through lib.rs",
            "verify::b imports physics, which is not below it",
        ]
    );
}

/// A new front end or drive must need no change in the folders that these words are kept out of.
#[test]
fn only_their_own_folders_know_the_kinds_of_program_and_of_drive() {
    let of_programs =
        ["ProgramKind::", "warm_start", ".beta", "program.gamma", "program.transverse"];
    let read_a_program = ["program", "tune", "pipeline", "study", "cli"];
    let of_drives = ["DriveKind::", "Physics::Full", "Physics::Spin"];
    let mut modules = BTreeMap::new();
    read_modules(&project("src"), &[], &mut modules);
    let folders_with = |words: &[&str]| -> BTreeSet<&str> {
        let found = modules.iter().filter(|(_, code)| words.iter().any(|word| code.contains(word)));
        found.map(|(module, _)| module[0].as_str()).collect()
    };
    assert_eq!(folders_with(&of_programs), read_a_program.into());
    assert_eq!(folders_with(&of_drives), ["device"].into());
}
