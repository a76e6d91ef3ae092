//! Single effects against their closed forms.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ionweave::sim::{Engine, error_budget, simulate};
use ionweave::{CompileOptions, Target, compile};
use serde_json::json;

use super::{
    assert_close, assert_within_five_sigma, compiled, measure, one_edge, options, pulse, rotate,
    run, two_ions,
};
use crate::common::random_graph;

/// The cut of [`one_edge`] when its ⟨ZZ⟩ is damped by `factor`.
fn one_edge_cut(factor: f64) -> f64 {
    (1.0 - factor * (-1.6f64).sin() * 1.0f64.sin()) / 2.0
}

#[test]
fn raman_scattering_settles_at_the_ratio_of_its_rates() {
    let noise = json!({"raman_01": 3.0, "raman_10": 1.0});
    let schedule = two_ions(json!({"noise": noise}), &[pulse(400), measure()]);
    let excited = 0.75 * (1.0 - (-4.0 * 0.4f64).exp());
    for engine in [Engine::Lindblad, Engine::Trajectory, Engine::Analytic] {
        assert_within_five_sigma(&run(&schedule, engine), 2.0 * excited * (1.0 - excited));
    }
}

#[test]
fn a_field_offset_turns_and_its_spread_dephases() {
    let ramsey = |noise| {
        let operations = [rotate("y", FRAC_PI_2), pulse(300), rotate("y", -FRAC_PI_2), measure()];
        two_ions(json!({"coupling": {"static": 0.0}, "noise": noise}), &operations)
    };
    let phase = TAU * 0.6 * 0.3;
    for engine in [Engine::Statevector, Engine::Lindblad, Engine::Trajectory, Engine::Analytic] {
        let found = run(&ramsey(json!({"field_offset_hz": 0.6})), engine);
        assert_close(found.expected_cut, phase.sin().powi(2) / 2.0, 1e-12);
    }
    let found = run(&ramsey(json!({"field_sigma_hz": 0.6})), Engine::Auto);
    assert_eq!(found.engine, Engine::Trajectory);
    assert_within_five_sigma(&found, (1.0 - (-2.0 * phase * phase).exp()) / 4.0);
}

#[test]
fn power_drift_averages_the_angle_over_the_squared_amplitude() {
    let schedule = one_edge(json!({"power_sigma": 0.3}));
    let points = (-600..=600).map(|step| f64::from(step) / 100.0);
    let weighted = |x: f64| (-x * x / 2.0).exp() * (1.0 + 0.3 * x).max(0.0).powi(2).sin();
    let mean_sine = points.map(weighted).sum::<f64>() / (100.0 * TAU.sqrt());
    let found = run(&schedule, Engine::Trajectory);
    assert_within_five_sigma(&found, one_edge_cut(mean_sine / 1.0f64.sin()));
    assert!((found.expected_cut - one_edge_cut(1.0)).abs() > 10.0 * found.std_error);
}

#[test]
fn an_open_loop_costs_the_coherence_that_its_displacement_says() {
    let (g, phonons, detuning_hz, error_hz, duration_s) = (2.0, 0.7, 2.0, 0.3, 0.5);
    let device = json!({
        "coupling": {"modes": [{"offset_hz": 0.0, "g": [g, 0.0]}]},
        "noise": {"mean_phonons": phonons, "mode_error_hz": error_hz},
    });
    let mut drive = pulse(500);
    drive["detuning_hz"] = detuning_hz.into();
    let operations = [rotate("y", FRAC_PI_2), drive, rotate("y", -FRAC_PI_2), measure()];
    let schedule = two_ions(device, &operations);
    let delta = TAU * (detuning_hz - error_hz);
    let alpha = g * (delta * duration_s / 2.0).sin() / delta;
    let coherence = (-2.0 * alpha * alpha * (2.0 * phonons + 1.0)).exp();
    assert_close(run(&schedule, Engine::Motion).expected_cut, (1.0 - coherence) / 2.0, 1e-12);

    let spins_alone = run(&schedule, Engine::Auto);
    assert_close(spins_alone.expected_cut, 0.0, 1e-12);
    assert!(spins_alone.notes[0].starts_with("noise.mean_phonons, noise.mode_error_hz left out"));
}

#[test]
fn motion_is_the_same_by_the_density_matrix_and_in_closed_form() {
    for target in ["penning-be9", "ms-ca40", "chain-yb171"] {
        let mut small = compiled(&random_graph(5, 0.7, true, 1), target, &[], 1);
        small.device.noise.dephasing = 0.0;
        small.device.noise.mean_phonons = 0.5;
        small.device.noise.mode_error_hz = if target == "penning-be9" { 100.0 } else { 2000.0 };
        // Ions that no mode touches change nothing, but are too many for a density matrix.
        let mut large = serde_json::to_value(&small).unwrap();
        large["ions"] = (0..14).map(|ion| ion.to_string()).collect();
        for mode in large["device"]["coupling"]["modes"].as_array_mut().unwrap() {
            let g = |ion| mode["g"].get(ion).unwrap_or(&mode["g"]).clone();
            mode["g"] = (0..14).map(|ion| if ion < 5 { g(ion) } else { 0.0.into() }).collect();
        }
        let large = run(&serde_json::from_value(large).unwrap(), Engine::Motion);
        let with_modes = run(&small, Engine::Motion);
        assert!(with_modes.fidelity.is_some() && large.fidelity.is_none());
        assert_close(large.expected_cut, with_modes.expected_cut, 1e-9);
        assert!(
            (run(&small, Engine::Lindblad).expected_cut - with_modes.expected_cut).abs() > 1e-2
        );
    }
}

#[test]
fn motion_says_when_a_displacement_outlives_its_block() {
    let graph = random_graph(3, 1.0, false, 1);
    let says = |error_hz: &str, layers: usize| {
        let schedule = compiled(&graph, "ms-ca40", &[("noise.mode_error_hz", error_hz)], layers);
        run(&schedule, Engine::Motion).notes.iter().any(|note| note.contains("thermal modes again"))
    };
    assert_eq!([says("500", 2), says("500", 1), says("0", 2)], [true, false, false]);
}

#[test]
fn a_block_is_judged_on_the_plus_state_and_has_no_readout_error() {
    let mut compile_options = CompileOptions::default();
    compile_options.block = true;
    compile_options.method = "edges".parse().unwrap();
    let mut target = Target::builtin("ideal").unwrap();
    target.set("noise.rayleigh", "0.02").unwrap();
    target.set("noise.readout_error", "0.3").unwrap();
    let graph = random_graph(4, 0.8, true, 6);
    let schedule = compile(&graph, &target, &compile_options).unwrap().schedule;

    let from_zero = run(&schedule, Engine::Lindblad);
    assert_close(from_zero.expected_cut, 0.0, 1e-12);
    assert!(from_zero.notes[0].contains("option `from_plus`"));
    let from_plus = simulate(&schedule, &options(Engine::Auto, |o| o.from_plus = true)).unwrap();
    let coherence = (-0.02 * schedule.duration_s() / 2.0).exp();
    assert_close(from_plus.fidelity.unwrap(), ((1.0 + coherence) / 2.0).powi(4), 1e-9);
}

#[test]
fn the_budget_prices_each_source_alone_and_adds_up() {
    let mut schedule = one_edge(json!({"rayleigh": 0.8, "readout_error": 0.1}));
    schedule.program.gamma = vec![PI / 4.0];
    let budget = error_budget(&schedule, &options(Engine::Auto, |_| ())).unwrap();
    let (ideal, coherence, contrast) = (one_edge_cut(1.0 / 1.0f64.sin()), (-0.2f64).exp(), 0.64);
    let lost = |factor: f64| one_edge_cut(1.0) - one_edge_cut(factor);
    let expected = [
        ("approximation", ideal - one_edge_cut(1.0)),
        ("rayleigh", lost(coherence)),
        ("readout_error", lost(contrast)),
        ("overlap", lost(coherence * contrast) - lost(coherence) - lost(contrast)),
    ];
    assert_eq!(budget.items.len(), expected.len());
    for (item, (source, loss)) in budget.items.iter().zip(expected) {
        assert_eq!(item.source, source);
        assert_close(item.loss, loss, 1e-12);
    }
    assert_close(budget.ideal_cut, ideal, 1e-12);
    assert_close(budget.expected_cut, one_edge_cut(coherence * contrast), 1e-12);
    assert_eq!(budget.random_cut, 0.5);
}

#[test]
fn shots_follow_the_probabilities_and_name_the_best_cut() {
    let schedule = compiled(&random_graph(11, 0.3, false, 9), "penning-be9", &[], 1);
    let shots = 200_000;
    let asked = options(Engine::Statevector, |o| (o.shots, o.probabilities) = (Some(shots), true));
    let found = simulate(&schedule, &asked).unwrap();
    let counts = found.counts.unwrap();
    assert_eq!(counts.values().sum::<u64>(), shots as u64);
    for (bits, probability) in found.probabilities.unwrap() {
        let (seen, expected) =
            (counts.get(&bits).copied().unwrap_or(0), probability * shots as f64);
        assert_close(seen as f64, expected, 5.0 * expected.sqrt() + 3.0);
    }
    let best = found.best_cut.unwrap();
    let side = |ion: usize| best.sides[1].contains(&schedule.ions[ion]);
    let crossing = schedule.problem.edges.iter().filter(|&&(u, v, _)| side(u) != side(v));
    assert_close(crossing.map(|edge| edge.2).sum(), found.max_cut, 1e-12);
    assert_eq!(best.sides[0].len() + best.sides[1].len(), 11);
}
