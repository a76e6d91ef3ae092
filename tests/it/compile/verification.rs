//! `verify` passes what is right, fails what is altered, and names the event.

use ionweave::emit::{Emitter, OpenPulse, Qasm};
use ionweave::schedule::{Event, Ions, LaserSign, Op};
use ionweave::{Method, Schedule, verify};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::common::{random_graph, shared};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

prop_compose! {
    fn schedules()(nodes in 3..8usize, seed in 0..1000u64, name in 0..5usize, method in 0..6usize,
                   depth in 0..3usize, is_built_in: bool, tolerance in prop::option::of(0.05..0.3), echo in prop::bool::weighted(0.2)) -> Schedule {
        let name = ALL_TARGETS[name];
        let method = NAMED.get(method).copied().filter(|&method| can_run(method, name)).unwrap_or(Method::Auto);
        let mut options = if depth == 0 { block(method) } else { qaoa(method, &[0.3, 0.5][..depth], &[-0.4, -0.2][..depth]) };
        (options.tolerance, options.echo) = (tolerance.filter(|_| depth < 2).or(Some(0.0)), Some(echo));
        let device = if is_built_in { built_in(name, &[("controls.max_tones", "null")]) } else { target(name, &[]) };
        compile(&random_graph(nodes, 0.6, true, seed), &device, &options).unwrap().schedule
    }
}

/// A schedule that passes, with the couplings of its first block as its graph if it has no other.
fn as_its_own_graph(mut schedule: Schedule) -> Schedule {
    if schedule.program.gamma.len() == 1 {
        let (n, couplings) = (schedule.ions.len(), schedule.couplings(0).unwrap());
        let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (j, i)));
        schedule.problem.edges = pairs.map(|(i, j)| (i, j, couplings[i * n + j])).collect();
        schedule.claim.as_mut().unwrap().coupling_error = 1e-9;
    }
    assert!(verify(&schedule).ok);
    schedule
}

fn nth(schedule: &Schedule, op: &str, pick: usize) -> Option<usize> {
    let found: Vec<usize> = (0..schedule.events.len())
        .filter(|&index| schedule.events[index].op.name() == op)
        .collect();
    found.get(pick % found.len().max(1)).copied()
}

/// The events that are blamed for a change. No pulse keeps its `theta`, so the physics alone must tell.
fn blamed(schedule: &Schedule, index: usize, change: impl FnOnce(&mut Event)) -> Vec<usize> {
    let mut altered = schedule.clone();
    altered.events.iter_mut().for_each(|event| on_pulse(|pulse| pulse.theta = None)(event));
    change(&mut altered.events[index]);
    let verdict = verify(&altered);
    assert!(!verdict.ok, "event {index} was altered to {:?}", altered.events[index]);
    verdict.violations.iter().filter_map(|violation| violation.event).collect()
}

fn on_pulse(change: impl FnOnce(&mut ionweave::schedule::IsingPulse)) -> impl FnOnce(&mut Event) {
    |event| {
        if let Op::Ising(pulse) = &mut event.op {
            change(pulse);
        }
    }
}

fn reverse(pulse: &mut ionweave::schedule::IsingPulse) {
    pulse.sign = if pulse.sign == LaserSign::Plus { LaserSign::Minus } else { LaserSign::Plus };
}

fn move_flip(ions: usize) -> impl FnOnce(&mut Event) {
    move |event| {
        if let Op::Flip { ions: Ions::List(list), .. } = &mut event.op {
            match (0..ions).find(|ion| !list.contains(ion)) {
                Some(other) => list[0] = other,
                None => drop(list.pop()),
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn a_compiled_schedule_verifies_and_one_change_fails_it(schedule in schedules(), pick in 0..1000usize) {
        prop_assert!(verify(&schedule).ok);
        // An approximation may come nearer to its graph by a change, so it is held to what it gave.
        let schedule = as_its_own_graph(schedule);
        let strongest = |index: &usize| if let Op::Ising(it) = &schedule.events[*index].op { it.theta.unwrap().abs() } else { 0.0 };
        let pulse = (pick..pick + 3).filter_map(|pick| nth(&schedule, "ising", pick)).max_by(|a, b| strongest(a).total_cmp(&strongest(b))).unwrap();
        blamed(&schedule, pulse, on_pulse(reverse));
        blamed(&schedule, pulse, on_pulse(|pulse| pulse.amplitude *= 0.9));
        // Under a coupling that is always on, a shorter wait is only a longer gap.
        if !schedule.device.coupling.always_on {
            blamed(&schedule, pulse, |event| event.ticks.0 -= event.ticks.0 / 10 + 1);
        }
        if let Some(flip) = nth(&schedule, "flip", pick) {
            prop_assert!(!blamed(&schedule, flip, move_flip(schedule.ions.len())).is_empty());
            prop_assert!(!blamed(&schedule, flip, |event| event.ticks.0 += 1).is_empty());
        }
        if let Some(rotation) = nth(&schedule, "rotate", pick) {
            let nudge = |event: &mut Event| if let Op::Rotate { angle, .. } = &mut event.op { *angle *= 0.99 };
            prop_assert!(!blamed(&schedule, rotation, nudge).is_empty());
        }
    }
}

#[test]
fn a_wrong_flip_is_found_by_the_couplings_that_it_spoils() {
    let schedule =
        compiled(&random_graph(8, 0.6, false, 1), "ideal", &block(Method::Pursuit)).schedule;
    for pick in 1..6 {
        let flip = nth(&schedule, "flip", pick).unwrap();
        assert_eq!(blamed(&schedule, flip, move_flip(8))[0], flip);
    }
}

#[test]
fn a_wrong_pulse_is_found_even_if_it_claims_no_angle() {
    let schedule =
        compiled(&random_graph(8, 0.6, false, 1), "ms-ca40", &block(Method::Optimal)).schedule;
    let pulse = nth(&schedule, "ising", 9).unwrap();
    assert_eq!(blamed(&schedule, pulse, on_pulse(reverse)), [pulse]);
}

#[test]
fn a_claim_below_the_real_error_and_a_wrong_program_fail() {
    let mut options = qaoa(Method::Nested, &[0.3], &[-0.3]);
    options.tolerance = Some(0.3);
    let schedule = compiled(&random_graph(8, 0.6, false, 2), "penning-be9", &options).schedule;
    let changes: [fn(&mut Schedule); 6] = [
        |s| s.claim.as_mut().unwrap().coupling_error /= 1.01,
        |s| s.claim = None,
        |s| s.program.beta[0] = -0.31,
        |s| s.program.gamma[0] *= 1.5,
        |s| drop(s.events.pop()),
        |s| s.device.controls.as_mut().unwrap().detuning_max_hz = Some(600.0),
    ];
    for (index, change) in changes.iter().enumerate() {
        let mut altered = schedule.clone();
        change(&mut altered);
        assert!(!verify(&altered).ok, "change {index}");
    }
}

#[test]
fn couplings_are_recomputed_rightly_across_many_words_of_ions() {
    let graph = random_graph(150, 0.05, true, 3);
    let mut options = block(Method::Pursuit);
    options.max_pulses = Some("30".parse().unwrap());
    let schedule = compiled(&graph, "ideal", &options).schedule;
    let (mut spins, mut sums) = (vec![1.0; 150], vec![0.0; 150 * 150]);
    for event in &schedule.events {
        event
            .op
            .rotation()
            .iter()
            .flat_map(|turn| turn.0.iter(150))
            .for_each(|ion| spins[ion] *= -1.0);
        if let Op::Ising(pulse) = &event.op {
            let angle = pulse.sign.value() * event.ticks.seconds(1e-9) / 150.0;
            (0..150 * 150)
                .filter(|k| k % 151 != 0)
                .for_each(|k| sums[k] += angle * spins[k / 150] * spins[k % 150]);
        }
    }
    assert!(
        schedule
            .couplings(0)
            .unwrap()
            .iter()
            .zip(&sums)
            .all(|(found, sum)| (found - sum).abs() < 1e-12)
    );
}

#[test]
#[ignore = "needs the shared data"]
fn shared_goldens_verify() {
    for name in
        ["ideal-dephasing", "ms-two-layers-noisy", "penning-one-layer", "penning-two-layers-noisy"]
    {
        let verdict = verify(&Schedule::load(shared(&format!("goldens/{name}.yaml"))).unwrap());
        assert!(verdict.ok && verdict.coupling_error < 1e-9, "{name}: {verdict:?}");
    }
}

#[test]
fn a_sparse_sequence_on_thousands_of_ions_has_the_error_of_its_reduced_graph() {
    let graph = random_graph(2100, 0.002, true, 4);
    let mut options = block(Method::Stars);
    options.reduce.decompose = Some(ionweave::reduce::Decomposition::Exp);
    options.reduce.decompose_epsilon = Some(0.5);
    let mut compilation = compiled(&graph, "ideal", &options);
    let reduced = compilation.reduced.unwrap().to_graph().unwrap();
    assert_eq!(reduced.edge_count(), graph.edge_count());
    let lost: f64 = graph.edges().zip(reduced.edges()).map(|(a, b)| (a.2 - b.2).powi(2)).sum();
    let error = (lost / graph.edges().map(|edge| edge.2 * edge.2).sum::<f64>()).sqrt();
    assert!((verify(&compilation.schedule).coupling_error - error).abs() < 1e-9);

    let pulse = compilation.schedule.events.iter().rposition(|it| matches!(it.op, Op::Ising(_)));
    compilation.schedule.events.remove(pulse.unwrap());
    assert!(!verify(&compilation.schedule).ok);
}

#[test]
fn rounding_errors_stay_within_the_claim_on_the_most_ions() {
    let weight = |node: usize| 0.1 + (node % 97) as f64 / 7.0;
    let path = Graph::from_edges(50_000, (1..50_000).map(|v| (v - 1, v, weight(v)))).unwrap();
    let target = target("ms-ca40", &[("controls.max_ions", "null")]);
    let Compilation { report, schedule, .. } =
        compile(&path, &target, &block(Method::Edges)).unwrap();
    assert!(report.coupling_error < 1e-6, "{}", report.coupling_error);

    // As OpenQASM it would take over 50 GB.
    for format in [&OpenPulse::default() as &dyn Emitter, &Qasm] {
        let refusal = format.write(&schedule, &mut std::io::sink()).unwrap_err();
        assert!(refusal.message().contains("limit of 500000000 operands"), "{refusal}");
    }
}
