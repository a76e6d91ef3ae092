//! `auto` does what was asked, and says what would do better.

use super::*;
use crate::common::random_graph;

#[test]
fn angles_that_cut_less_than_a_guess_get_the_most_faithful_schedule() {
    for (nodes, gamma, beta) in [(21, 0.05, 0.1), (6, -0.2, -0.3), (9, 0.1, 0.0)] {
        let pairs = (0..nodes).flat_map(|u| (0..u).map(move |v| (v, u, 1.0)));
        let mut options = CompileOptions::default();
        (options.gamma, options.beta) = (vec![gamma], vec![beta]);
        let report = compiled(
            &Graph::from_edges(nodes, pairs).unwrap(),
            &target(crate::common::ONE_MODE, &[]),
            &options,
        )
        .report;
        assert!(report.cost.pulses <= 2 && report.coupling_error < 1e-5, "{report:?}");
    }
}

#[test]
fn a_schedule_that_keeps_little_gain_names_an_option_with_the_cut_that_it_gives() {
    let (graph, device) = (random_graph(26, 0.5, false, 1), target("penning-be9", &[]));
    let note = |device: &Target| {
        let notes = compiled(&graph, device, &CompileOptions::default()).report.notes;
        notes.into_iter().find(|note| note.contains("in a trial"))
    };
    let mut advised = CompileOptions::default();
    advised.tolerance = Some(1.0);
    let cut = compiled(&graph, &device, &advised).report.predicted_cut.unwrap();
    let advice = note(&device).unwrap();
    assert!(
        advice.contains(&format!("`tolerance=1` gives a predicted cut of {cut:.2}")),
        "{cut}: {advice}"
    );
    assert_eq!(note(&target("penning-be9", &[("noise", "{rayleigh: 0.1}")])), None);
}
