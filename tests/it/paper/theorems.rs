//! Each theorem against brute force, on seeded random graphs.

use ionweave::qaoa::max_cut;
use ionweave::reduce::{ReduceOptions, Reduction, reduce};
use ionweave::{CompileOptions, Graph, Method, Monitor, Target, compile};
use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::cuts;
use crate::common::random_graph;

const ROUNDING: f64 = 1e-12;

fn options(flags: Value) -> ReduceOptions {
    serde_json::from_value(flags).unwrap()
}

fn reduced(graph: &Graph, flags: Value, seed: u64) -> (Graph, Reduction) {
    let reduction = reduce(graph, &options(flags), seed, &Monitor::default()).unwrap();
    (reduction.layers.to_graph().unwrap(), reduction)
}

fn mapped(graph: &Graph, weight: impl Fn(f64) -> f64) -> Graph {
    let edges = graph.edges().map(|(u, v, w)| (u, v, weight(w))).filter(|edge| edge.2 != 0.0);
    Graph::from_edges(graph.node_count(), edges).unwrap()
}

/// Graphs of up to 10 nodes, often disconnected, whose weights span up to eight decades.
fn graphs(signed: bool) -> impl Strategy<Value = Graph> {
    (2..=10_usize, 0.15..1.0, 0..=8, any::<u64>()).prop_map(move |(nodes, density, power, seed)| {
        mapped(&random_graph(nodes, density, signed, seed), |w| w.abs().powi(power).copysign(w))
    })
}

/// Pulses and flips.
fn counts(graph: &Graph, flags: Value) -> (f64, f64) {
    let mut compiling = CompileOptions::default();
    (compiling.method, compiling.block, compiling.reduce) = (Method::Stars, true, options(flags));
    let schedule = compile(graph, &Target::builtin("ideal").unwrap(), &compiling).unwrap().schedule;
    (schedule.pulse_count() as f64, schedule.flip_count() as f64)
}

/// The ratios of the cuts that hold at least half of all weight.
fn non_trivial_ratios(graph: &Graph, other: &Graph) -> impl Iterator<Item = f64> {
    let half = graph.edges().map(|edge| edge.2).sum::<f64>() / 2.0;
    let pairs = cuts(graph).into_iter().zip(cuts(other));
    pairs.filter(move |pair| pair.0 >= half).map(|(before, after)| after / before)
}

/// ‖L^(−1/2)·(L′ − L)·L^(−1/2)‖ for the worse sign, by full eigendecomposition.
fn spectral_error(graph: &Graph, sparse: &Graph) -> f64 {
    let laplacian = |graph: &Graph, sign: f64| {
        let mut matrix = DMatrix::<f64>::zeros(graph.node_count(), graph.node_count());
        for (u, v, weight) in graph.edges() {
            for (i, j, side) in [(u, u, 1.0), (v, v, 1.0), (u, v, -1.0), (v, u, -1.0)] {
                matrix[(i, j)] += side * (sign * weight).max(0.0);
            }
        }
        matrix
    };
    let error = |sign| {
        let mut root = laplacian(graph, sign).symmetric_eigen();
        root.eigenvalues.apply(|value| *value = if *value > 1e-9 { value.powf(-0.5) } else { 0.0 });
        let root = root.recompose();
        (&root * (laplacian(sparse, sign) - laplacian(graph, sign)) * &root)
            .symmetric_eigenvalues()
            .amax()
    };
    error(1.0).max(error(-1.0))
}

fn bss_edge_bound(nodes: usize, epsilon: f64) -> f64 {
    let ratio = ((1.0 + epsilon) / (1.0 - epsilon)).sqrt();
    (((ratio + 1.0) / (ratio - 1.0)).powi(2) * (nodes - 1) as f64).ceil()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn decompositions_keep_non_trivial_cuts_in_few_pulses(graph in graphs(false), epsilon in 0.01..1.0_f64) {
        let n = graph.node_count() as f64;
        let exp_layers = (2.0 * n * n / epsilon).log(1.0 + epsilon / 2.0).ceil();
        let binary_layers = 1.0 + (n * n / epsilon).log2().floor();
        let mut stars = Vec::new();
        for (name, most) in [("exp", exp_layers), ("binary", binary_layers), ("best", binary_layers)] {
            let flags = json!({"decompose": name, "decompose_epsilon": epsilon});
            let (sum, reduction) = reduced(&graph, flags.clone(), 0);
            for ratio in non_trivial_ratios(&graph, &sum) {
                prop_assert!((1.0 - epsilon..=1.0 + ROUNDING).contains(&ratio), "{name}: {ratio}");
            }
            prop_assert!(sum.edge_count() <= graph.edge_count());
            prop_assert!(name == "best" || reduction.layers.iter().len() as f64 <= most);
            prop_assert!(counts(&graph, flags).0 <= 3.0 * (n - 1.0) * most + 1.0);
            let centres = reduction.layers.iter().map(|layer| layer.edges.chunk_by(|a, b| a.0 == b.0).count());
            stars.push(centres.sum::<usize>());
        }
        prop_assert_eq!(stars[2], stars[0].min(stars[1]));
    }

    #[test]
    fn signed_cuts_move_by_at_most_epsilon_of_half_the_absolute_weight(graph in graphs(true), epsilon in 0.01..1.0_f64) {
        let absolute: f64 = graph.edges().map(|edge| edge.2.abs()).sum();
        for name in ["exp", "binary"] {
            let (sum, _) = reduced(&graph, json!({"decompose": name, "decompose_epsilon": epsilon}), 0);
            for (before, after) in cuts(&graph).into_iter().zip(cuts(&sum)) {
                prop_assert!((after - before).abs() <= epsilon * absolute / 2.0, "{name}");
            }
        }
    }

    #[test]
    fn exact_stars_stay_within_the_bounds_of_union_of_stars(graph in graphs(false)) {
        let (n, m) = (graph.node_count() as f64, graph.edge_count() as f64);
        let (pulses, flips) = counts(&graph, json!({}));
        prop_assert!(pulses <= 3.0 * m + 1.0 && flips <= 4.0 * m);
        let unweighted = counts(&mapped(&graph, |_| 1.0), json!({}));
        prop_assert!(unweighted.0 <= 3.0 * n - 2.0);
    }

    #[test]
    fn the_whole_pipeline_keeps_non_trivial_cuts(graph in graphs(false), epsilon in 0.1..1.0_f64, seed: u64) {
        let n = graph.node_count() as f64;
        let digits = 1.0 + (3.0 * n * n / epsilon).log2().floor();
        for sparsifier in ["resistance", "bss"] {
            let flags = json!({"epsilon": epsilon, "sparsify": sparsifier});
            for ratio in non_trivial_ratios(&graph, &reduced(&graph, flags.clone(), seed).0) {
                prop_assert!((ratio - 1.0).abs() <= epsilon, "{sparsifier}: {ratio}");
            }
            let (pulses, flips) = counts(&graph, flags);
            prop_assert!(pulses <= 3.0 * (n - 1.0) * digits + 1.0);
            prop_assert!(flips <= 4.0 * digits * graph.edge_count() as f64);
        }
    }

    #[test]
    fn bss_keeps_every_cut_with_few_edges(graph in graphs(true), epsilon in 0.4..0.99_f64) {
        let (sparse, _) = reduced(&graph, json!({"sparsify": "bss", "sparsify_epsilon": epsilon}), 0);
        prop_assert!(mapped(&sparse, |w| w.max(0.0)).edge_count() as f64 <= bss_edge_bound(graph.node_count(), epsilon));
        let absolute = cuts(&mapped(&graph, f64::abs));
        for ((before, after), absolute) in cuts(&graph).into_iter().zip(cuts(&sparse)).zip(absolute) {
            prop_assert!((after - before).abs() <= epsilon * absolute * (1.0 + 1e-9));
        }
    }

    #[test]
    fn enumeration_finds_the_greatest_cut(graph in graphs(true)) {
        let (cut, all) = (max_cut(&graph, 1), cuts(&graph));
        let sides = cut.side.iter().rev().fold(0, |bits, &side| 2 * bits + usize::from(side));
        prop_assert!(cut.proven && cut.value == all[sides]);
        prop_assert!(all.iter().all(|&value| value <= cut.value + 1e-9));
    }
}

#[test]
fn the_reported_spectral_error_is_the_true_one() {
    for (nodes, density, signed) in
        [(40, 1.0, false), (50, 0.9, true), (150, 0.02, true), (200, 0.04, false)]
    {
        let graph = random_graph(nodes, density, signed, 5);
        let bss = json!({"sparsify": "bss", "sparsify_epsilon": 0.6});
        for flags in [json!({"sparsify": "resistance", "samples": 2}), bss.clone()] {
            let (sparse, reduction) = reduced(&graph, flags.clone(), 1);
            let error = spectral_error(&graph, &sparse);
            assert!((reduction.spectral_error.unwrap() - error).abs() < 1e-6, "{nodes}: {flags}");
            if flags == bss && density > 0.5 {
                let bound = bss_edge_bound(nodes, 0.6) * if signed { 2.0 } else { 1.0 };
                assert!(error <= 0.6 && sparse.edge_count() as f64 <= bound);
            }
        }
    }
}

#[test]
fn bss_holds_for_weights_from_1e_minus_12_to_1e12() {
    let graph = mapped(&random_graph(14, 1.0, false, 2), |w| 10_f64.powf((w - 1.1) * 13.0));
    let (sparse, _) = reduced(&graph, json!({"sparsify": "bss", "sparsify_epsilon": 0.7}), 0);
    assert!(sparse.edge_count() < graph.edge_count());
    for (before, after) in cuts(&graph).into_iter().zip(cuts(&sparse)) {
        assert!((after - before).abs() <= 0.7 * before);
    }
}

#[test]
fn sampling_draws_each_edge_in_proportion_to_weight_times_resistance() {
    // A triangle with a tail: the products are 2/3, 2/3, 2/3 and 1, of a total of 3.
    let graph = Graph::from_edges(4, [(0, 1, 1.0), (0, 2, 1.0), (1, 2, 1.0), (2, 3, 5.0)]).unwrap();
    let flags = json!({"sparsify": "resistance", "samples": 0.25});
    let mut tails = 0.0;
    for seed in 0..3000 {
        let drawn: Vec<_> = reduced(&graph, flags.clone(), seed).0.edges().collect();
        let expected = if drawn[0].1 == 3 { 5.0 * 3.0 } else { 4.5 };
        assert!(drawn.len() == 1 && (drawn[0].2 - expected).abs() < ROUNDING);
        tails += f64::from(drawn[0].1 == 3);
    }
    assert!((tails - 1000.0).abs() < 5.0 * (3000.0 * 2.0 / 9.0_f64).sqrt());
}

#[test]
fn equal_binary_layers_merge_without_losing_weight() {
    let triangle = Graph::from_edges(3, [(0, 1, 3.0), (0, 2, 3.0), (1, 2, 3.0)]).unwrap();
    let (_, reduction) =
        reduced(&triangle, json!({"decompose": "binary", "decompose_epsilon": 0.1}), 0);
    let weights: Vec<f64> = reduction.layers.iter().map(|layer| layer.weight).collect();
    assert!(weights.len() == 1 && (weights[0] - 3.0).abs() < ROUNDING, "{weights:?}");
}

#[test]
fn tabu_search_finds_the_known_cut_of_a_clique_and_claims_no_proof() {
    let cut = max_cut(&mapped(&random_graph(41, 1.0, false, 0), |_| 1.0), 1);
    assert_eq!((cut.value, cut.proven), (20.0 * 21.0, false));
    let ring = Graph::from_edges(60, (0..60).map(|u| (u, (u + 1) % 60, 1.0))).unwrap();
    let cut = max_cut(&ring, 1);
    assert_eq!((cut.value, cut.proven), (60.0, true));
}

#[test]
fn contradictory_and_incomplete_options_are_refused() {
    for (flags, words) in [
        (json!({"sparsify": "resistance"}), "needs option `samples`"),
        (json!({"samples": 1}), "needs option `sparsify="),
        (json!({"sparsify": "bss", "samples": 1}), "draws no samples"),
        (json!({"sparsify": "bss", "sparsify_epsilon": 1}), "below 1"),
        (json!({"sparsify": "resistance", "samples": 1, "sparsify_epsilon": 0.5}), "both"),
        (json!({"decompose": "exp"}), "needs option `decompose_epsilon`"),
        (json!({"decompose_epsilon": 1}), "needs option `decompose=exp`"),
        (json!({"epsilon": 0.5, "decompose_epsilon": 1}), "contradicts"),
        (json!({"epsilon": 0}), "positive"),
    ] {
        let error = options(flags).validate().unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}
