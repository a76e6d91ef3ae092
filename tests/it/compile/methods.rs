//! The synthesis methods against closed forms, brute force and a general LP solver.

use ionweave::{ErrorKind, Graph, Method, PulseBudget, Report, compile};
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::*;
use crate::common::{random_graph, shared};

fn report(graph: &Graph, method: Method, change: impl FnOnce(&mut CompileOptions)) -> Report {
    let mut options = block(method);
    change(&mut options);
    compiled(graph, "ideal", &options).report
}

#[test]
fn edges_takes_the_papers_counts() {
    let graph = random_graph(12, 0.5, false, 1);
    let (cost, m) = (report(&graph, Method::Edges, |_| ()).cost, graph.edge_count());
    assert_eq!((cost.pulses, cost.flips), (3 * m + 1, 4 * m));
    assert!((cost.ising_time / graph.edges().map(|edge| edge.2).sum::<f64>() - 1.0).abs() < 3e-7);
}

#[test]
fn stars_takes_the_papers_counts_on_a_complete_graph() {
    let n = 9;
    let graph =
        Graph::from_edges(n, random_graph(n, 1.0, false, 0).edges().map(|(u, v, _)| (u, v, 2.0)))
            .unwrap();
    let cost = report(&graph, Method::Stars, |_| ()).cost;
    assert_eq!(
        (cost.pulses, cost.flips, cost.ising_time),
        (3 * n - 2, n * (n - 1) + 2 * (n - 1), 2.0 * (n - 1) as f64)
    );
    for method in [Method::Pursuit, Method::Optimal] {
        let cost = report(&graph, method, |_| ()).cost;
        assert_eq!((cost.pulses, cost.flips), (1, 0), "{method}");
    }
}

#[test]
fn a_nested_star_takes_the_time_of_its_heaviest_edge_and_two_flips_an_edge() {
    let graph = Graph::from_edges(12, (1..5).map(|leaf| (0, leaf, leaf as f64))).unwrap();
    let cost = report(&graph, Method::Nested, |_| ()).cost;
    assert_eq!((cost.ising_time, cost.flips), (4.0, 2 * 4 + 2));
}

#[test]
fn successive_nested_stars_of_one_height_share_their_pulses() {
    let stars = (0..5).flat_map(|star| (1..4).map(move |leaf| (4 * star, 4 * star + leaf, 2.0)));
    let cost = report(&Graph::from_edges(20, stars).unwrap(), Method::Nested, |_| ()).cost;
    assert_eq!((cost.pulses, cost.ising_time), (2 * 5 + 2, 5.0 + 1.0));
}

#[test]
fn every_point_of_the_flip_curve_is_exact() {
    let graph = random_graph(40, 0.1, true, 4);
    let flips = [3.0, 10.0, 30.0, 1000.0].map(|price| {
        let report = report(&graph, Method::Pursuit, |o| o.flip_price = Some(price));
        assert!(report.coupling_error < 1e-7);
        report.cost.flips
    });
    assert!(flips[0] > flips[2] && flips[1] > flips[3], "{flips:?}");
}

#[test]
fn tolerances_and_budgets_are_kept_and_spent() {
    let graph = random_graph(40, 0.3, true, 2);
    for method in [Method::Nested, Method::Pursuit, Method::Auto] {
        let exact = report(&graph, method, |_| ());
        assert!(exact.coupling_error < 1e-7, "{method}: {}", exact.coupling_error);
        let loose = report(&graph, method, |o| o.tolerance = Some(0.2));
        assert!(
            loose.coupling_error <= 0.2 && loose.coupling_error > 0.1,
            "{method}: {}",
            loose.coupling_error
        );
        assert!(loose.cost.pulses < exact.cost.pulses * 2 / 3, "{method}");
        let short = report(&graph, method, |o| o.max_pulses = Some(PulseBudget::PerNode(1.5)));
        assert!((50..=60).contains(&short.cost.pulses), "{method}: {}", short.cost.pulses);
    }
    let over = compile(
        &graph,
        &target("ideal", &[]),
        &options(Method::Edges, |o| o.max_pulses = Some(PulseBudget::Count(9))),
    );
    assert!(over.unwrap_err().message().contains("max_pulses"));
}

#[test]
fn pursuit_is_exact_on_very_uneven_weights() {
    let single = Graph::from_edges(70, [(3, 40, 1.0)]).unwrap();
    let decaying = Graph::from_edges(
        48,
        random_graph(48, 1.0, true, 1)
            .edges()
            .map(|(u, v, w)| (u, v, w / ((v - u) as f64).powi(3))),
    )
    .unwrap();
    for graph in [single, decaying] {
        assert!(report(&graph, Method::Pursuit, |_| ()).coupling_error < 1e-7);
    }
}

#[test]
fn prices_trade_flips_and_time_at_equal_error() {
    let graph = random_graph(48, 0.2, false, 3);
    let cost = |flip, time| {
        report(&graph, Method::Pursuit, |o| {
            (o.tolerance, o.flip_price, o.time_price) = (Some(0.1), Some(flip), Some(time))
        })
        .cost
    };
    let curve = [0.0, 1.0, 10.0, 30.0, 1000.0].map(|price| cost(price, 0.0));
    assert!(curve.is_sorted_by(|a, b| b.flips <= a.flips), "{curve:?}");
    assert!(curve[4].flips * 3 < curve[0].flips && curve[4].ising_time > curve[0].ising_time);
    assert!(cost(0.0, 0.7).ising_time < 0.9 * curve[0].ising_time);
}

#[test]
fn a_time_price_tightens_the_bound_to_that_of_a_clique_among_idle_nodes() {
    // A conference matrix of order 6 has the eigenvalues ±√5, so its bound is √5 however many nodes lie beside it.
    let sign = |u: usize, v: usize| if u == 0 || [1, 4].contains(&(v - u)) { 1.0 } else { -1.0 };
    let edges = (0..6).flat_map(|v| (0..v).map(move |u| (u, v, sign(u, v))));
    let graph = Graph::from_edges(20, edges).unwrap();
    let bound = |price| report(&graph, Method::Pursuit, |o| o.time_price = price).time_lower_bound;
    assert_eq!(bound(None), 1.0);
    assert!((bound(Some(0.5)) - 5f64.sqrt()).abs() < 1e-6);
}

/// The least Σw over all patterns at once, by another solver.
fn least_time(graph: &Graph, shape: impl Fn(usize, usize) -> f64, signs: &[f64]) -> f64 {
    let n = graph.node_count();
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let columns: Vec<_> = (0..1 << (n - 1))
        .flat_map(|bits| signs.iter().map(move |sign| (bits, sign)))
        .map(|(bits, sign)| (bits, sign, problem.add_var(1.0, (0.0, f64::INFINITY))))
        .collect();
    for (u, v) in (0..n).flat_map(|v| (0..v).map(move |u| (u, v))) {
        let weight =
            graph.edges().find(|edge| (edge.0, edge.1) == (u, v)).map_or(0.0, |edge| edge.2);
        let row = columns.iter().map(|&(bits, sign, w)| {
            (w, sign * shape(u, v) * (1.0 - 2.0 * oracle::cut(&[(u, v, 1.0)], bits)))
        });
        problem.add_constraint(row.collect::<Vec<_>>(), ComparisonOp::Eq, weight);
    }
    problem.solve().unwrap().into_solution().unwrap().objective()
}

#[test]
fn optimal_matches_the_full_linear_programme_and_no_bound_exceeds_it() {
    for seed in 0..6 {
        let graph = random_graph(6 + seed as usize % 3, 0.6, true, seed);
        let graph = Graph::from_edges(
            graph.node_count(),
            graph.edges().map(|(u, v, w)| (u, v, if seed < 2 { w.signum() } else { w })),
        )
        .unwrap();
        let n = graph.node_count();
        let gradient = target(
            "magic-yb171",
            &[("controls.global_pi_s", "0"), ("controls.addressed_pi_s", "0")],
        );
        let rate = gradient.device_for(n).unwrap().coupling.rate.unwrap();
        let rms = ((0..n * n).map(|k| rate.get(k / n, k % n).powi(2)).sum::<f64>()
            / (n * n - n) as f64)
            .sqrt();
        let cases = [
            (target("ideal", &[]), least_time(&graph, |_, _| 1.0, &[1.0, -1.0])),
            (
                target("ideal", &[("controls.laser_sign", "negative")]),
                least_time(&graph, |_, _| 1.0, &[-1.0]),
            ),
            (gradient, least_time(&graph, |u, v| rate.get(u, v) / rms, &[1.0])),
        ];
        for (target, least) in cases {
            let report = compile(&graph, &target, &block(Method::Optimal)).unwrap().report;
            assert!(
                (report.cost.ising_time / least - 1.0).abs() < 1e-6,
                "seed {seed}: {} for {least}",
                report.cost.ising_time
            );
            assert!(
                report.time_lower_bound <= least * (1.0 + 1e-9)
                    && report.time_lower_bound > least / 2.0
            );
            assert!(report.cost.pulses <= n * (n - 1) / 2);
            let mut priced = block(Method::Pursuit);
            priced.time_price = Some(0.5);
            let tighter = compile(&graph, &target, &priced).unwrap().report.time_lower_bound;
            assert!(report.time_lower_bound <= tighter && tighter <= least * (1.0 + 1e-9));
        }
    }
}

#[test]
fn optimal_refuses_a_large_graph_and_names_the_alternative() {
    let error =
        compile(&random_graph(25, 0.3, false, 1), &target("ideal", &[]), &block(Method::Optimal))
            .unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.help().unwrap().contains("pursuit"));
}

#[test]
fn the_cut_lost_by_brute_force_is_within_its_bound() {
    let mut lost_any = false;
    for seed in 0..12 {
        let graph = random_graph(10, 0.6, seed % 2 == 0, seed);
        let mut options = block([Method::Nested, Method::Pursuit][seed as usize / 6]);
        options.tolerance = Some(0.45);
        let result = compiled(&graph, "ideal", &options);
        let matrix = result.schedule.couplings(0).unwrap();
        let realised: Vec<_> =
            (0..100).filter(|k| k / 10 < k % 10).map(|k| (k / 10, k % 10, matrix[k])).collect();
        let edges: Vec<_> = graph.edges().collect();
        let best = |edges: &[_]| {
            (0..512)
                .max_by(|&a, &b| oracle::cut(edges, a).total_cmp(&oracle::cut(edges, b)))
                .unwrap()
        };
        let differences =
            || (0..512).map(|bits| oracle::cut(&edges, bits) - oracle::cut(&realised, bits));
        let spread =
            differences().fold(f64::MIN, f64::max) - differences().fold(f64::MAX, f64::min);
        let lost = oracle::cut(&edges, best(&edges)) - oracle::cut(&edges, best(&realised));
        assert!(
            lost <= spread + 1e-9 && spread <= result.report.cut_loss_bound + 1e-9,
            "seed {seed}"
        );
        lost_any |= lost > 0.0;
    }
    assert!(lost_any);
}

#[test]
#[ignore = "needs the shared data"]
fn shared_graph_compiles_exactly_for_a_penning_trap() {
    let graph = ionweave::graph::read(shared("graphs/paper/i080-313.txt"), &Default::default())
        .unwrap()
        .graph;
    let report = compiled(&graph, "penning-be9", &options(Method::Edges, |_| ())).report;
    assert_eq!((report.cost.pulses, report.cost.flips), (3 * 350 + 1, 4 * 350));
    assert!(report.coupling_error < 1e-6);
}
