//! Spin echo.

use ionweave::{Method, compile};

use super::oracle::State;
use super::*;
use crate::common::random_graph;

#[test]
fn the_echo_removes_a_static_field_to_first_order() {
    let graph = random_graph(5, 0.7, true, 1);
    // Along z the field cancels outright. Where the ions are turned or coupled along x it does
    // not commute with the coupling, and a part that shrinks with the pulses' angles is left.
    for (name, left) in [
        ("ideal", 1e-5),
        ("magic-yb171", 0.02),
        ("penning-be9", 0.15),
        ("ms-ca40", 0.15),
        ("chain-yb171", 0.3),
    ] {
        let shift_per_hz = |echo: bool| {
            let options = options(Method::Optimal, |o| {
                (o.block, o.gamma, o.echo) = (true, vec![0.3], Some(echo))
            });
            let schedule = compiled(&graph, name, &options).schedule;
            assert!(oracle::miss(&schedule) < 1e-3);
            let field_hz = 1e-4 / schedule.duration_s();
            State::played(&schedule, field_hz).distance(&State::played(&schedule, 0.0), &schedule)
                / field_hz
        };
        let (with, without) = (shift_per_hz(true), shift_per_hz(false));
        assert!(with < left * without, "{name}: {with} with the echo, {without} without");
    }
}

#[test]
fn along_z_at_most_one_pulse_for_each_ion_is_split() {
    let graph = random_graph(12, 0.5, true, 2);
    for name in ["ideal", "penning-be9"] {
        let pulses = |echo| {
            compiled(
                &graph,
                name,
                &options(Method::Nested, |o| (o.block, o.echo) = (true, Some(echo))),
            )
            .report
            .cost
            .pulses
        };
        assert!(pulses(true) <= pulses(false) + 12 && pulses(false) > 40);
    }
}

#[test]
fn auto_echoes_only_where_it_pays() {
    let graph = random_graph(6, 0.6, false, 3);
    for (hz, pays) in [("0.01", false), ("300", true)] {
        let target = target("magic-yb171", &[("noise.field_sigma_hz", hz)]);
        assert_eq!(
            compile(&graph, &target, &block(Method::Auto)).unwrap().report.echo,
            pays,
            "{hz} Hz"
        );
    }
}
