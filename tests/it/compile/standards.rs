//! `verify` against the user's own graph, device and pass marks, and the kinds of violation.

use std::f64::consts::FRAC_PI_2;

use ionweave::emit::{Emitter, ToneTable, Yaml};
use ionweave::schedule::ViolationKind::{self, *};
use ionweave::schedule::{IsingPulse, Op};
use ionweave::target::PerIon;
use ionweave::{Schedule, Verification, VerifyOptions, verify, verify_with};

use super::*;
use crate::common::{ionweave, json, random_graph};

fn graph() -> Graph {
    random_graph(4, 0.9, true, 1)
}

fn honest() -> Schedule {
    compile(&graph(), &built_in("ms-ca40", &[]), &block(Method::Optimal)).unwrap().schedule
}

fn held(schedule: &Schedule, change: impl FnOnce(&mut VerifyOptions)) -> Verification {
    let mut options = VerifyOptions::default();
    change(&mut options);
    verify_with(schedule, &options).unwrap()
}

fn kinds(verdict: &Verification) -> Vec<ViolationKind> {
    verdict.violations.iter().map(|violation| violation.kind).collect()
}

fn pulses(schedule: &mut Schedule) -> impl Iterator<Item = &mut IsingPulse> {
    schedule
        .events
        .iter_mut()
        .filter_map(|it| if let Op::Ising(pulse) = &mut it.op { Some(pulse) } else { None })
}

#[test]
fn an_honest_file_passes_every_standard_and_nothing_is_left_to_trust() {
    let verdict = held(&honest(), |o| {
        (o.graph, o.target) = (Some(graph()), Some(built_in("ms-ca40", &[])));
        (o.tolerance, o.max_infidelity) = (Some(1e-5), Some(2e-3));
    });
    assert!(verdict.ok && verdict.trusted.is_empty() && verdict.warnings.is_empty(), "{verdict:?}");
    assert_eq!(verify(&honest()).trusted.len(), 4);
}

#[test]
fn a_file_that_sets_its_own_pass_mark_is_warned_of_and_fails_the_users() {
    let mut empty = honest();
    empty.events.clear();
    empty.claim.as_mut().unwrap().coupling_error = 1.0;
    let verdict = verify(&empty);
    assert!(verdict.ok && verdict.warnings[0].contains("claims a coupling error"));
    let violation = &held(&empty, |o| o.tolerance = Some(0.01)).violations[0];
    assert_eq!((violation.kind, violation.limit), (Couplings, Some(0.01)));
    assert!((violation.found.unwrap() - 1.0).abs() < 1e-12);
    empty.device.controls = None;
    assert!(verify(&empty).warnings[1].contains("`controls`"));
}

#[test]
fn swapped_labels_and_a_doubled_coupling_fail_against_the_real_graph_and_device() {
    let mut swapped = honest();
    swapped.ions.swap(0, 1);
    assert!(verify(&swapped).ok);
    let verdict = held(&swapped, |o| o.graph = Some(graph()));
    assert!(kinds(&verdict) == [Couplings] && verdict.warnings[0].contains("another problem"));
    swapped.ions[0] = "other".into();
    assert_eq!(kinds(&held(&swapped, |o| o.graph = Some(graph()))), [Mismatch]);

    let device = target("penning-be9", &[]);
    let mut doubled = compile(&graph(), &device, &block(Method::Edges)).unwrap().schedule;
    let mode = &mut doubled.device.coupling.modes[0];
    mode.g = PerIon::Uniform(2.0 * mode.g.get(0));
    pulses(&mut doubled).for_each(|pulse| pulse.amplitude /= 2.0);
    assert!(verify(&doubled).ok);
    let verdict = held(&doubled, |o| o.target = Some(device));
    assert!(kinds(&verdict) == [Couplings] && (verdict.coupling_error - 0.75).abs() < 1e-9);
    assert_eq!(kinds(&held(&doubled, |o| o.target = Some(target("ideal", &[])))), [Mismatch]);
}

#[test]
fn a_coherent_error_above_the_claim_or_the_users_mark_fails() {
    let device = built_in("chain-yb171", &[("controls.ramp_s", "0")]);
    let mut schedule = compile(&graph(), &device, &block(Method::Optimal)).unwrap().schedule;
    let found = verify(&schedule).coherent_error;
    let claim = schedule.claim.as_ref().unwrap().coherent_error.unwrap();
    assert!(found > 1e-4 && (found..1.1 * found).contains(&claim));
    assert_eq!(kinds(&held(&schedule, |o| o.max_infidelity = Some(0.99 * found))), [CoherentError]);
    schedule.claim.as_mut().unwrap().coherent_error = Some(0.99 * found);
    assert_eq!(kinds(&verify(&schedule)), [CoherentError]);
    assert!(held(&schedule, |o| o.max_infidelity = Some(1.01 * found)).ok);
}

#[test]
fn each_fault_of_a_pulse_has_its_kind() {
    type Change = fn(&mut IsingPulse);
    let changes: [(Change, ViolationKind); 7] = [
        (|it| it.amplitude *= 0.999, AlteredPulse),
        (|it| (it.amplitude, it.theta) = (0.999 * it.amplitude, None), Couplings),
        (|it| it.ramp.0 += 100, OpenLoop),
        (|it| it.ramp.0 = 1 << 40, Inconsistent),
        (|it| it.phase = f64::NAN, Inconsistent),
        (|it| it.spectrum = Some(0), Inconsistent),
        (|it| it.detuning_hz = Some(2e5), DeviceLimit),
    ];
    for (change, kind) in changes {
        let mut schedule = honest();
        change(pulses(&mut schedule).next().unwrap());
        assert_eq!(kinds(&verify(&schedule))[0], kind);
    }
    let mut fixed = honest();
    fixed.device.set("controls.ramp_s", "0").unwrap();
    assert!(verify(&fixed).violations[0].message.contains("controls.ramp_s"));
}

#[test]
fn a_claim_that_is_no_number_is_refused() {
    let text = Yaml.render(&honest()).unwrap();
    for key in ["coupling_error: ", "rounding_error: ", "coherent_error: "] {
        let (before, after) = text.split_once(key).unwrap();
        let damaged = format!("{before}{key}.nan{}", &after[after.find([',', '}']).unwrap()..]);
        let message = Schedule::parse(&damaged)
            .map_or_else(|it| it.to_string(), |it| verify(&it).violations[0].to_string());
        assert!(message.contains(key.trim_end_matches(": ")), "{message}");
    }
    let mut options = VerifyOptions::default();
    options.max_infidelity = Some(f64::NAN);
    assert!(verify_with(&honest(), &options).unwrap_err().message().contains("max_infidelity"));
}

#[test]
fn merged_layers_are_judged_against_their_net_angle() {
    let mut schedule =
        compiled(&graph(), "penning-be9", &qaoa(Method::Edges, &[0.3, -0.29], &[0.0, 0.4]))
            .schedule;
    assert!(verify(&schedule).ok);
    // The net angle is now twice what is played, which is under 2% of Σ|γ|.
    schedule.program.gamma[1] = -0.28;
    schedule.claim.as_mut().unwrap().coupling_error = 0.05;
    let verdict = verify(&schedule);
    assert!(!verdict.ok && (verdict.coupling_error - 0.5).abs() < 1e-9, "{verdict:?}");
}

#[test]
fn a_light_shift_backwards_needs_the_time_of_the_long_way_round() {
    let text = Yaml.render(&compiled(&graph(), "ms-ca40", &block(Method::Edges)).schedule).unwrap();
    let end = Schedule::parse(&text).unwrap().events.last().unwrap().end().0;
    for (ticks, is_playable) in [(2500, false), (7500, true)] {
        let turn = |at: u64, ticks: u64, angle: f64| {
            format!(
                "  - {{at: {at}, ticks: {ticks}, op: rotate, ions: [0], axis: \"z\", angle: {angle}}}\n"
            )
        };
        let longer =
            text.clone() + &turn(end, 2500, FRAC_PI_2) + &turn(end + 2500, ticks, -FRAC_PI_2);
        let schedule = Schedule::parse(&longer).unwrap();
        assert_eq!([verify(&schedule).ok, ToneTable.render(&schedule).is_ok()], [is_playable; 2]);
    }
}

#[test]
fn the_command_takes_the_standards_and_says_what_it_took_on_trust() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    std::fs::write(path.join("g.txt"), "a b 1\nb c -2\n").unwrap();
    std::fs::write(path.join("h.txt"), "a b 1\nb c 2\n").unwrap();
    json(
        path,
        &["compile", "g.txt", "--target", "ms-ca40", "--block", "--normalize", "-o", "s.yaml"],
    );
    let said = String::from_utf8(ionweave(path, &["verify", "s.yaml"]).stdout).unwrap();
    assert!(
        said.contains("on trust") && said.contains("--graph") && said.contains("--max-infidelity")
    );
    let marks = [
        "verify",
        "s.yaml",
        "--target",
        "ms-ca40",
        "--tolerance",
        "0.001",
        "--max-infidelity",
        "0.001",
        "--graph",
    ];
    assert!(
        json(path, &[&marks[..], &["g.txt"]].concat())["coherent_error"].as_f64().unwrap() < 1e-3
    );
    assert_eq!(ionweave(path, &[&marks[..], &["h.txt"]].concat()).status.code(), Some(1));
}
