//! The last digits of an input do not change a schedule's pulses.

use ionweave::diff;

use super::*;
use crate::common::random_graph;

/// Each built-in target, with one of its frequencies.
const FREQUENCIES: [(&str, &str, f64); 5] = [
    ("ideal", "noise.field_offset_hz", 0.0),
    ("penning-be9", "coupling.com_hz", 1.57e6),
    ("ms-ca40", "coupling.com_hz", 1e6),
    ("chain-yb171", "coupling.chain.axial_hz", 250e3),
    ("magic-yb171", "coupling.gradient.axial_hz", 100e3),
];

#[test]
fn a_nudge_of_a_weight_or_a_frequency_changes_nothing_that_diff_sees() {
    let mut options = one_layer(0.3, -0.35);
    options.method = Method::Auto;
    for (seed, (name, key, hz)) in (0..10).zip(FREQUENCIES.into_iter().cycle()) {
        let graph = random_graph(6, 0.6, true, seed);
        let nudge =
            |(index, (u, v, weight))| (u, v, weight * if index == 1 { 1.0 + 1e-9 } else { 1.0 });
        let nudged = Graph::from_edges(6, graph.edges().enumerate().map(nudge)).unwrap();
        let Compilation { schedule, report, .. } = compiled(&graph, &target(name, &[]), &options);
        assert!(schedule.problem.edges.iter().copied().eq(graph.edges()), "{name}");
        assert!(name == "magic-yb171" || report.coupling_error < 1e-6, "{name}: {report:?}");
        let retuned = target(name, &[(key, &(hz + 0.001).to_string())]);
        let others = [(&nudged, target(name, &[])), (&graph, retuned)];
        for (graph, device) in others.into_iter().take(if hz > 0.0 { 2 } else { 1 }) {
            let changes =
                diff(&schedule, &compiled(graph, &device, &options).schedule, 0.01).unwrap();
            assert!(changes.is_empty(), "{name}, seed {seed}: {changes:?}");
        }
    }
}

#[test]
fn the_devices_own_couplings_take_one_pulse_at_any_precision_of_the_inputs() {
    for (name, key, hz) in FREQUENCIES.into_iter().skip(3) {
        let device = target(name, &[(key, &(hz + 0.123_456).to_string())]);
        let mut one_pulse = exact(|it| (it.block, it.tolerance) = (true, None));
        // A coupling that is always on needs one pulse more, in which no ion is flipped.
        one_pulse.max_pulses = Some(if name == "magic-yb171" { "2" } else { "1" }.parse().unwrap());
        let complete = Graph::from_edges(
            6,
            random_graph(6, 1.0, false, 1).edges().map(|it| (it.0, it.1, 1.0)),
        );
        let played =
            compiled(&complete.unwrap(), &device, &one_pulse).schedule.couplings(0).unwrap();
        let pairs = (0..6).flat_map(|u| (0..u).map(move |v| (v, u)));
        let native = Graph::from_edges(6, pairs.map(|(u, v)| (u, v, played[6 * u + v]))).unwrap();
        for method in [Method::Optimal, Method::Pursuit] {
            let report =
                compiled(&native, &device, &exact(|it| (it.method, it.block) = (method, true)))
                    .report;
            assert!(report.cost.pulses <= 2, "{name}, {method}: {report:?}");
        }
    }
}

#[test]
fn a_variable_amplitude_meets_the_unrounded_weights_to_the_last_digits() {
    let device = target("ideal", &[("controls.amplitude", "variable")]);
    for seed in 0..10 {
        let options = exact(|it| (it.method, it.block) = (Method::Nested, true));
        let report = compiled(&random_graph(5, 0.7, true, seed), &device, &options).report;
        assert!(report.coupling_error < 2e-13, "seed {seed}: {}", report.coupling_error);
    }
}

#[test]
fn a_nudge_does_not_rescale_the_weakest_pulse() {
    let graph = |nudge: f64| {
        Graph::from_edges(4, [(0, 1, 1.0 + nudge), (1, 2, 1.0), (2, 3, 1e-8)]).unwrap()
    };
    let mut options = one_layer(0.3, -0.35);
    options.method = Method::Nested;
    let [plain, nudged] =
        [0.0, 1e-9].map(|it| compiled(&graph(it), &target("penning-be9", &[]), &options).schedule);
    let changes = diff(&plain, &nudged, 0.01).unwrap();
    assert!(changes.is_empty(), "{changes:?}");
}
