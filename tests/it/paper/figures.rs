//! The published figures, on the paper's own graphs.

use ionweave::graph::{self, ReadOptions};
use ionweave::qaoa::max_cut;
use ionweave::{CompileOptions, Graph, Method, Target, compile};

use crate::common::{json, shared};

#[test]
#[ignore = "needs ../shared"]
fn shared_table_2_is_within_two_hundredths_of_the_authors_code() {
    let grid = ["--samples", "none,1,2", "--decompose-epsilon", "0.1,1,5", "--no-cut"];
    let report = json(&shared("graphs"), &[&["sweep", "paper"], &grid[..]].concat());
    assert_eq!(report["runs"], 9 * 99);
    for (row, expected) in [
        (0, [0.607, 0.719, 0.569]),
        (1, [0.385, 0.560, 0.305]),
        (4, [0.421, 0.472, 0.601]),
        (6, [0.774, 0.790, 0.913]),
        (7, [0.566, 0.641, 0.562]),
        (8, [0.392, 0.517, 0.284]),
    ] {
        let mean = &report["means"][row];
        for (key, expected) in ["pulse_ratio", "operation_ratio", "time_ratio"].iter().zip(expected)
        {
            assert!((mean[key].as_f64().unwrap() - expected).abs() < 0.02, "{key} of {mean}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn shared_landscapes_gain_as_in_the_paper() {
    let grid = ["--samples", "none,0.5", "--decompose-epsilon", "2", "--dephasing", "0.001"];
    let report =
        json(&shared("graphs/paper"), &[&["landscape", "i080-313.txt"], &grid[..]].concat());
    for (surface, expected) in [(1, 2.1), (2, 1.1)] {
        assert!((report["surfaces"][surface]["gain"].as_f64().unwrap() - expected).abs() < 0.1);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn shared_best_known_cuts_are_reached() {
    let mut reached = 0;
    for row in csv::Reader::from_path(shared("graphs/paper.csv")).unwrap().records() {
        let row = row.unwrap();
        let path = shared(&format!("graphs/paper/{}.txt", &row[0]));
        let cut = max_cut(&graph::read(path, &ReadOptions::default()).unwrap().graph, 1);
        assert!(cut.value <= row[5].parse().unwrap(), "{} passes its upper bound", &row[0]);
        reached += usize::from(cut.value >= row[4].parse().unwrap());
    }
    assert!(reached >= 97, "{reached}");
}

#[test]
#[ignore = "needs ../shared"]
fn shared_graphs_keep_their_cut_at_2n_pulses_with_under_twice_the_operations() {
    let mut options = CompileOptions::default();
    (options.max_pulses, options.flip_price) = (Some("2n".parse().unwrap()), Some(0.25));
    (options.method, options.block, options.normalize) = (Method::Pursuit, true, true);
    let (mut operations, mut cuts) = (0.0, 0.0);
    for file in std::fs::read_dir(shared("graphs/paper")).unwrap() {
        let graph = graph::read(file.unwrap().path(), &ReadOptions::default()).unwrap().graph;
        let compiled = compile(&graph, &Target::builtin("ideal").unwrap(), &options).unwrap();
        let (own, edges) = (compiled.report.cost, compiled.report.baseline.unwrap());
        operations += (own.pulses + own.flips) as f64 / (edges.pulses + edges.flips) as f64 / 99.0;
        let (n, matrix) = (graph.node_count(), compiled.schedule.couplings(0).unwrap());
        let pairs = (0..n).flat_map(|u| (0..u).map(move |v| (u, v)));
        let played = pairs.map(|(u, v)| (u, v, matrix[u * n + v])).filter(|it| it.2.abs() > 1e-9);
        let side = max_cut(&Graph::from_edges(n, played).unwrap(), 1).side;
        let cut: f64 = graph.edges().filter(|it| side[it.0] != side[it.1]).map(|it| it.2).sum();
        cuts += cut / max_cut(&graph, 1).value / 99.0;
    }
    println!("operations {operations:.3}, cut {cuts:.4}");
    assert!(operations <= 2.0 && cuts >= 0.997);
}
