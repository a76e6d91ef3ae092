//! Devices as they really are: several modes, one sign, calibrations and finite resolution.

use std::f64::consts::TAU;

use ionweave::schedule::Op;
use ionweave::{ErrorKind, Graph, Method, PulseBudget, Target, compile, verify};

use super::*;
use crate::common::random_graph;

#[test]
fn radial_modes_of_two_and_three_ions_match_their_closed_forms() {
    let (radial, axial) = (2.55e6_f64, 0.25e6_f64);
    let three =
        [(0.0, vec![1.0, 1.0, 1.0]), (1.0, vec![1.0, 0.0, -1.0]), (2.4, vec![1.0, -2.0, 1.0])];
    for expected in [&[(0.0, vec![1.0, 1.0]), (1.0, vec![1.0, -1.0])][..], &three] {
        let modes = target("chain-yb171", &[]).device_for(expected.len()).unwrap().coupling.modes;
        assert_eq!(modes.len(), expected.len());
        for (mode, (softening, vector)) in modes.iter().zip(expected) {
            let hz = (radial * radial - softening * axial * axial).sqrt();
            assert!((radial + mode.offset_hz - hz).abs() < 1e-6);
            // η is 0.0852 at 2.55 MHz, and falls as the root of the frequency.
            let g = 0.0852 * (radial / hz).sqrt() * TAU * 1e5
                / vector.iter().map(|b| b * b).sum::<f64>().sqrt();
            assert!(
                vector
                    .iter()
                    .enumerate()
                    .all(|(ion, b)| (mode.g.get(ion) - g * b).abs() < 1e-3 * g)
            );
        }
    }
}

#[test]
fn two_ions_in_a_gradient_couple_at_a_third_of_the_published_rate() {
    let rate = target("magic-yb171", &[]).device_for(2).unwrap().coupling.rate.unwrap();
    assert!((rate.get(0, 1) + 18195.0 / 3.0).abs() < 1.0);
}

#[test]
fn a_chain_that_would_buckle_is_refused() {
    // Three ions buckle where the radial frequency is √2.4 times the axial one: at 1.646 MHz.
    assert!(target("chain-yb171", &[("coupling.chain.axial_hz", "1.64e6")]).device_for(3).is_ok());
    let error =
        target("chain-yb171", &[("coupling.chain.axial_hz", "1.65e6")]).device_for(3).unwrap_err();
    assert!(error.message().contains("buckle"));
}

#[test]
fn signed_blocks_verify_on_the_chain_and_the_gradient() {
    for (nodes, method) in [
        (4, Method::Auto),
        (7, Method::Auto),
        (11, Method::Optimal),
        (14, Method::Pursuit),
        (20, Method::Pursuit),
    ] {
        for (name, allowed) in [("chain-yb171", 1e-6), ("magic-yb171", 1e-3)] {
            let verdict = verify(
                &compiled(&random_graph(nodes, 0.5, true, nodes as u64), name, &block(method))
                    .schedule,
            );
            assert!(
                verdict.ok && verdict.coupling_error < allowed,
                "{name}, {nodes}: {}",
                verdict.coupling_error
            );
        }
    }
}

#[test]
fn an_angle_smaller_than_the_flips_allow_is_still_reached_when_always_on() {
    let mut options = block(Method::Pursuit);
    options.gamma = vec![0.004];
    let target = target("magic-yb171", &[("tick_s", "1.0e-11")]);
    let schedule = compile(&random_graph(6, 0.6, true, 1), &target, &options).unwrap().schedule;
    assert!(verify(&schedule).coupling_error < 1e-3 && oracle::miss(&schedule) < 1e-5);
}

#[test]
fn tolerances_and_budgets_hold_after_fitting_to_the_real_pulses() {
    let graph = random_graph(9, 0.5, true, 2);
    for name in ["chain-yb171", "magic-yb171"] {
        let report = |change: fn(&mut CompileOptions)| {
            compiled(&graph, name, &options(Method::Pursuit, change)).report
        };
        assert!(report(|o| o.tolerance = Some(0.1)).coupling_error <= 0.1, "{name}");
        assert!(
            report(|o| o.max_pulses = Some(PulseBudget::Count(10))).cost.pulses <= 10,
            "{name}"
        );
    }
}

#[test]
fn star_methods_explain_why_they_cannot_run_and_name_one_that_can() {
    let one_sign = target("ms-ca40", &[("controls.laser_sign", "positive")]);
    for (target, reason) in
        [(target("chain-yb171", &[]), "couple alike"), (one_sign, "sign can be reversed")]
    {
        for method in [Method::Edges, Method::Stars, Method::Nested] {
            let error =
                compile(&random_graph(5, 0.5, false, 1), &target, &block(method)).unwrap_err();
            assert!(
                error.kind() == ErrorKind::Unsupported
                    && error.message().contains(reason)
                    && error.help().unwrap().contains("pursuit")
            );
        }
    }
}

fn calibration() -> Target {
    let rows: Vec<Vec<f64>> = (0..7i32)
        .map(|i| {
            (0..7).map(|j| if i == j { 0.0 } else { 900.0 / f64::from((i - j).abs()) }).collect()
        })
        .collect();
    let matrix = format!("{rows:?}");
    target(
        "ideal",
        &[
            ("coupling.mean_field", "null"),
            ("coupling.static", &matrix),
            ("coupling.rabi_scale", "[1.0, 0.9, 0.8, 1.0, 1.1, 1.0, 0.7]"),
            ("controls.amplitude", "variable"),
            ("noise.per_ion.dephasing", "[1, 2, 3, 4, 5, 6, 7]"),
            ("leave_out", "[2]"),
        ],
    )
}

#[test]
fn ions_left_out_or_left_over_end_up_decoupled_even_by_an_approximation() {
    let graph = random_graph(5, 0.7, true, 3);
    let with_idle = |name| target(name, &[("ions", "7"), ("leave_out", "[2]")]);
    for (target, allowed) in [
        (calibration(), 1e-6),
        (with_idle("chain-yb171"), 1e-6),
        (with_idle("magic-yb171"), 1e-3),
        (with_idle("ms-ca40"), 1e-6),
    ] {
        for tolerance in [0.0, 0.3] {
            let options =
                options(Method::Pursuit, |o| (o.block, o.tolerance) = (true, Some(tolerance)));
            let schedule = compile(&graph, &target, &options).unwrap().schedule;
            assert_eq!(schedule.idle_ions, [2, 6]);
            assert_eq!(schedule.ions[3], "2");
            let couplings = schedule.couplings(0).unwrap();
            assert!(
                [2, 6]
                    .iter()
                    .flat_map(|ion| &couplings[7 * ion..][..7])
                    .all(|coupling| coupling.abs() < allowed)
            );
            assert!(tolerance > 0.0 || oracle::miss(&schedule) < 10.0 * allowed);
        }
    }
    let error =
        compile(&random_graph(7, 0.5, false, 1), &calibration(), &block(Method::Auto)).unwrap_err();
    assert!(error.message().contains("7 nodes") && error.message().contains("6 ions"));
}

#[test]
fn an_edge_between_uncoupled_ions_is_refused_unless_it_can_be_placed() {
    let line = target(
        "ideal",
        &[
            ("coupling.mean_field", "null"),
            ("coupling.static", "[[0, 1, 0], [1, 0, 1], [0, 1, 0]]"),
        ],
    );
    let graph = Graph::from_edges(3, [(0, 2, 1.0), (1, 2, -2.0)]).unwrap();
    assert!(
        compile(&graph, &line, &block(Method::Pursuit))
            .unwrap_err()
            .message()
            .contains("ions 0 and 2")
    );
    for method in [Method::Pursuit, Method::Optimal] {
        let schedule =
            compile(&graph, &line, &options(method, |o| (o.block, o.place) = (true, true)))
                .unwrap()
                .schedule;
        assert!(schedule.ions[1] == "2" && oracle::miss(&schedule) < 1e-6);
    }
}

#[test]
fn placing_lays_a_shuffled_path_along_the_chain_and_keeps_the_labels() {
    let order = [3, 7, 0, 5, 1, 6, 2, 4];
    let graph = Graph::from_edges(
        8,
        order.windows(2).map(|pair| (pair[0], pair[1], 1.0 + pair[0] as f64 / 8.0)),
    )
    .unwrap();
    let plain = compiled(&graph, "magic-yb171", &block(Method::Optimal));
    let placed = compiled(
        &graph,
        "magic-yb171",
        &options(Method::Optimal, |o| (o.block, o.place) = (true, true)),
    );
    assert!(placed.report.cost.duration_s < 0.7 * plain.report.cost.duration_s);
    let node = |ion: usize| placed.schedule.ions[ion].parse::<usize>().unwrap();
    let by_label = Graph::from_edges(
        8,
        placed.schedule.problem.edges.iter().map(|&(u, v, weight)| (node(u), node(v), weight)),
    )
    .unwrap();
    assert!(by_label.edges().eq(graph.edges()));
}

#[test]
fn controls_lie_on_their_grids_and_the_rounding_error_is_reported() {
    let steps = [("controls.amplitude_step", "0.00390625"), ("controls.frequency_step_hz", "250")];
    for name in ["ms-ca40", "chain-yb171"] {
        let result =
            compile(&random_graph(6, 0.7, true, 4), &target(name, &steps), &block(Method::Pursuit))
                .unwrap();
        for event in &result.schedule.events {
            if let Op::Ising(pulse) = &event.op {
                assert_eq!(
                    ((pulse.amplitude * 256.0).fract(), pulse.detuning_hz.unwrap() % 250.0),
                    (0.0, 0.0)
                );
            }
        }
        let report = result.report;
        assert!(
            report.coupling_error > 1e-4
                && (report.rounding_error / report.coupling_error - 1.0).abs() < 1e-3,
            "{report:?}"
        );
    }
}

/// `compile` verifies what it makes, so any fault of timing or decoupling is an error of kind `Check`.
#[test]
fn idle_ions_echoes_and_budgets_go_together_where_couplings_depend_on_timing() {
    for case in 0..192_usize {
        let pick = |place: usize| case >> place & 1 == 1;
        let nodes = 2 + case % 5;
        let ions = nodes + case / 64;
        let name = if pick(0) { "magic-yb171" } else { "chain-yb171" };
        let target =
            if case % 7 < 3 { built_in } else { target }(name, &[("ions", &ions.to_string())]);
        let method = if pick(1) { Method::Optimal } else { Method::Pursuit };
        let mut options = match pick(2) {
            true => qaoa(method, &[0.02, -0.4], &[0.3, -0.2]),
            false => block(method),
        };
        (options.echo, options.place) = (Some(pick(3)), case % 3 == 0);
        // Enough for all pairs and the unflipped pattern, each split for the echo and the idle ions.
        let budget = 2 * (ions - nodes + 1).next_power_of_two() * (ions * (ions - 1) / 2 + 2);
        options.max_pulses = pick(4).then_some(PulseBudget::Count(budget));
        options.tolerance = pick(5).then_some(0.2);
        let graph = random_graph(nodes, 0.7, true, case as u64);
        let report =
            compile(&graph, &target, &options).unwrap_or_else(|it| panic!("{case}: {it}")).report;
        // At a small γ, patterns that must outlast their flips can use up a budget.
        let slack = if pick(0) && pick(4) { 1e-2 } else { 1e-6 };
        let allowed = options.tolerance.unwrap_or(0.0) + report.rounding_error + slack;
        assert!(report.coupling_error <= allowed, "{case}: {}", report.coupling_error);
        // The clock rounds the small γ of a coupling that is always on.
        assert!(report.rounding_error < if pick(0) { 1e-2 } else { 1e-3 }, "{case}");
        assert!(!pick(4) || report.cost.pulses <= budget * report.gamma.len(), "{case}");
    }
}

#[test]
fn a_last_layer_without_flips_or_mixer_counts_when_always_on() {
    let pair = Graph::from_edges(2, [(0, 1, 1.0)]).unwrap();
    let options = qaoa(Method::Pursuit, &[0.3, -0.2], &[0.7, 0.0]);
    assert!(compiled(&pair, "magic-yb171", &options).report.coupling_error < 1e-3);
}
