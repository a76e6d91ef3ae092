//! Target files and `--set`.

use ionweave::{Method, Target, compile};

use super::*;
use crate::common::random_graph;

#[test]
fn single_mode_targets_couple_as_their_sources_say() {
    let g = |name, ions| target(name, &[]).device_for(ions).unwrap().coupling.modes[0].g.get(0);
    // The rate g²/2δ is J̄/n at 1 kHz, and g is ηΩ/√n.
    assert!(
        (g("penning-be9", 50).powi(2) / (2e3 * std::f64::consts::TAU) - 2193.0 / 50.0).abs() < 1e-9
    );
    assert!((g("ms-ca40", 9) - 0.097 * std::f64::consts::TAU * 1e5 / 3.0).abs() < 1e-9);
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    for (typed, meant) in [
        ("noise.raleigh", "noise.rayleigh"),
        ("rayleigh", "noise.rayleigh"),
        ("tick", "tick_s"),
        ("controls.max_ion", "controls.max_ions"),
    ] {
        let error = target("ideal", &[]).set(typed, "1").unwrap_err();
        assert!(error.help().unwrap().contains(&format!("`{meant}`")), "{error}");
    }
    assert!(Target::resolve("penning").unwrap_err().help().unwrap().contains("penning-be9"));
}

#[test]
fn a_value_that_makes_no_sense_is_refused_with_its_key() {
    let graph = random_graph(4, 0.5, false, 1);
    for (key, value) in [
        ("noise.rayleigh", "-1"),
        ("noise.rayleigh", "fast"),
        ("noise.rayleigh", ".nan"),
        ("noise.rayleigh", ""),
        ("noise.readout_error", "1.5"),
        ("tick_s", "0"),
        ("axis", "y"),
        ("controls.detuning_min_hz", "1e9"),
        ("controls.addressed_at_once", "0"),
        ("coupling.rabi_scale", "[1, 1, 0, 1]"),
        ("coupling.modes.3.g", "1"),
        ("leave_out", "[9]"),
        ("coupling.rabi_hz", "-1"),
        ("coupling.rabi_hz", "1e9"),
        ("controls.ramp_s", "-1e-6"),
        ("controls.max_tones", "0"),
        ("controls.dead_time_s", "-1"),
        ("noise.over_rotation", "2"),
        ("noise.crosstalk", "-1"),
        ("noise.stark_shift_hz", ".inf"),
        ("noise.heating", "-1"),
    ] {
        let mut target = built_in("penning-be9", &[]);
        let error = target
            .set(key, value)
            .and_then(|()| compile(&graph, &target, &block(Method::Pursuit)))
            .unwrap_err();
        assert!(error.message().contains(key), "{key}={value}: {error}");
    }
}

#[test]
fn a_fault_in_a_file_is_placed_on_its_line() {
    let text = Target::builtin_text("ms-ca40").unwrap();
    let line = text.lines().position(|line| line.contains("rabi_hz")).map(|index| index + 1);
    for wrong in ["rabi_hz: -1", "rabbi_hz: 1"] {
        let error = Target::parse(&text.replace("rabi_hz: 100.0e+3", wrong)).unwrap_err();
        assert_eq!(error.location().unwrap().line, line, "{error}");
    }
}

#[test]
fn a_target_survives_being_written_and_read() {
    for name in ALL_TARGETS {
        let target = built_in(name, &[("leave_out", "[1]")]);
        assert_eq!(Target::parse(&serde_json::to_string(&target).unwrap()).unwrap(), target);
    }
}
