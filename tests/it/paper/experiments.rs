//! Sweeps and landscapes.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use ionweave::study::{self, Landscape, LandscapeOptions, Run, Sweep};
use ionweave::{ErrorKind, Monitor};
use serde_json::json;

use crate::common::{ionweave, json, random_graph, refusal};

const SWEEP: [&str; 12] = [
    "sweep",
    "graphs",
    "--method",
    "edges,stars,nested",
    "--samples",
    "none,2",
    "--decompose-epsilon",
    "1",
    "--dephasing",
    "0.01",
    "-o",
    "runs.csv",
];

fn write_graph(path: &Path, nodes: usize, seed: u64) {
    let graph = random_graph(nodes, 0.5, false, seed);
    let lines = graph.edges().map(|(u, v, weight)| format!("{u} {v} {weight}\n"));
    fs::write(path, lines.collect::<String>()).unwrap();
}

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("graphs")).unwrap();
    write_graph(&folder.path().join("graphs/a.txt"), 8, 1);
    write_graph(&folder.path().join("graphs/b.txt"), 30, 2);
    folder
}

fn sweep_of(folder: &Path) -> Sweep {
    let grid = json!({"method": ["stars", "pursuit"], "samples": [1.0], "max_pulses": ["2n"]});
    let sweep =
        json!({"graphs": [folder], "grid": grid, "dephasing": [0.0, 0.01], "seeds": [1, 2]});
    serde_json::from_value(sweep).unwrap()
}

#[test]
fn runs_sent_elsewhere_give_the_rows_of_the_sweep() {
    let folder = folder();
    let sweep = sweep_of(folder.path());
    let elsewhere = |run: &Run| {
        let run: Run = serde_json::from_str(&serde_json::to_string(run).unwrap()).unwrap();
        run.execute(&Monitor::default()).unwrap()
    };
    let rows: Vec<_> = sweep.runs().unwrap().iter().map(elsewhere).collect();
    assert_eq!(rows.len(), 16);
    assert_eq!(rows, sweep.execute(None, &Monitor::default()).unwrap().rows);
}

#[test]
fn an_interrupted_sweep_resumes_to_the_same_table() {
    let folder = folder();
    let (sweep, table) = (sweep_of(folder.path()), folder.path().join("runs.csv"));
    let stop = Monitor::new(|_, done, _| done < 5);
    assert_eq!(sweep.execute(Some(&table), &stop).unwrap_err().kind(), ErrorKind::Interrupted);
    let partial = fs::read(&table).unwrap();
    fs::write(&table, &partial[..partial.len() - 30]).unwrap();

    static LAST: AtomicUsize = AtomicUsize::new(0);
    let watch = Monitor::new(|_, done, total| {
        LAST.fetch_max(done as usize, Ordering::Relaxed) <= total as usize
    });
    let resumed = sweep.execute(Some(&table), &watch).unwrap();
    assert!((4..16).contains(&resumed.resumed) && resumed.failures.is_empty());
    assert_eq!(LAST.load(Ordering::Relaxed), 16);
    let mut fresh = Vec::new();
    study::write_csv(&sweep.execute(None, &Monitor::default()).unwrap().rows, &mut fresh).unwrap();
    assert_eq!(fs::read(&table).unwrap(), fresh);
}

#[test]
fn a_bad_graph_is_reported_and_a_changed_one_is_run_again() {
    let folder = folder();
    let path = folder.path();
    fs::write(path.join("graphs/bad.txt"), "3 3\n1 2 1\n").unwrap();
    let report = json(path, &SWEEP);
    assert_eq!((&report["runs"], &report["resumed"]), (&json!(8), &json!(0)));
    assert!(report["failures"][0].as_str().unwrap().contains("bad.txt:1"));
    let baseline = &report["means"][0];
    for key in ["pulse_ratio", "operation_ratio", "time_ratio", "cut_ratio", "gain"] {
        assert_eq!(baseline[key], 1.0, "{key}");
    }
    write_graph(&path.join("graphs/a.txt"), 8, 3);
    assert_eq!(json(path, &SWEEP)["resumed"], 4);
    assert_eq!(fs::read_to_string(path.join("runs.csv")).unwrap().lines().count(), 9);
}

#[test]
fn a_cut_is_called_optimal_only_when_proven() {
    let folder = folder();
    let summary =
        |graph| String::from_utf8(ionweave(folder.path(), &["sweep", graph]).stdout).unwrap();
    assert!(summary("graphs/a.txt").contains("proven optimum"));
    assert!(summary("graphs/b.txt").contains("best found"));
}

#[test]
fn a_sweep_overwrites_no_other_file_and_ignores_no_flag() {
    let folder = folder();
    let path = folder.path();
    fs::write(path.join("runs.csv"), "u,v\n1,2\n").unwrap();
    assert!(refusal(path, &SWEEP).contains("not a sweep's table"));
    assert!(refusal(path, &["sweep", ".", "-o", "runs.csv"]).contains("is the input"));
    assert_eq!(fs::read_to_string(path.join("runs.csv")).unwrap(), "u,v\n1,2\n");
    for flag in [["--tolerance", "0.1"], ["--sparsify", "bss"], ["--decompose", "exp"]] {
        assert!(refusal(path, &[&["sweep", "graphs"], &flag[..]].concat()).contains("need"));
    }
}

#[test]
#[cfg(unix)]
fn file_names_stay_text_in_tables_and_pictures() {
    let folder = tempfile::tempdir().unwrap();
    let (path, name) = (folder.path(), "=1+1;<script>\"&.txt");
    write_graph(&path.join(name), 6, 1);
    json(path, &["sweep", name, "-o", "runs.csv", "-o", "runs.svg"]);
    json(path, &["landscape", name, "-o", "map.svg"]);
    let row = csv::Reader::from_path(path.join("runs.csv")).unwrap().into_records().next();
    assert_eq!(row.unwrap().unwrap()[0], format!("./{name}"));
    for picture in ["runs.svg", "map.svg"] {
        let text = fs::read_to_string(path.join(picture)).unwrap();
        assert!(text.contains("&lt;script&gt;&quot;&amp;") && !text.contains("<script"));
    }
}

#[test]
fn the_landscape_of_a_ring_is_its_textbook_formula() {
    let ring = ionweave::Graph::from_edges(8, (0..8).map(|u| (u, (u + 1) % 8, 1.0))).unwrap();
    let mut options = LandscapeOptions::default();
    options.dephasing = vec![0.0, 0.05];
    let landscape = Landscape::new(&ring, None, &options, &Monitor::default()).unwrap();
    // Edge by edge T = 8, so t = 64γ; each edge gives ½·sin 4β·sin 4γ·exp(−Γt/2).
    for surface in landscape.surfaces.iter().filter(|surface| surface.setting.method == "edges") {
        let decay = 32.0 * surface.dephasing;
        let formula = |gamma: f64, beta: f64| {
            4.0 * (4.0 * beta).sin() * (4.0 * gamma).sin() * (-decay * gamma).exp()
        };
        for (&gamma, cost) in landscape.gammas.iter().zip(surface.costs(-0.3)) {
            assert!((cost - formula(gamma, -0.3)).abs() < 1e-12);
        }
        let (gamma, beta) = (4.0_f64.atan2(decay) / 4.0, -std::f64::consts::FRAC_PI_8);
        assert!((surface.gamma - gamma).abs() < 1e-3 && (surface.beta - beta).abs() < 1e-9);
        assert!((surface.cost - formula(gamma, beta)).abs() < 1e-5);
    }
    let mut table = Vec::new();
    landscape.write_csv(&mut table).unwrap();
    assert_eq!(csv::Reader::from_reader(&table[..]).records().count(), 4 * 61 * 61);
}

#[test]
fn the_landscapes_optimum_is_what_the_simulator_finds_in_the_schedule() {
    let folder = folder();
    let (path, graph) = (folder.path(), "graphs/a.txt");
    let reduction = ["--decompose", "exp", "--decompose-epsilon", "2"];
    let map = json(path, &[&["landscape", graph, "--dephasing", "0.02"], &reduction[..]].concat());
    let best = &map["surfaces"][1];
    let (gamma, beta) = (best["gamma"].to_string(), best["beta"].to_string());
    let compile = ["compile", graph, "--gamma", &gamma, "--beta", &beta, "-o", "s.yaml"];
    let device = ["--method", "stars", "--set", "noise.rayleigh=0.02"];
    json(path, &[&compile[..], &device, &reduction].concat());
    let cut = json(path, &["simulate", "s.yaml", "--engine", "lindblad"])["expected_cut"].as_f64();
    let total: f64 = random_graph(8, 0.5, false, 1).edges().map(|edge| edge.2).sum();
    assert!((total - 2.0 * cut.unwrap() - best["cost"].as_f64().unwrap()).abs() < 1e-6);
}
