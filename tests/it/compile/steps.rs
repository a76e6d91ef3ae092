//! The steps that a schedule stores: `verify` trusts none of them, and `bind` works without them.

use std::f64::consts::PI;

use ionweave::schedule::ViolationKind;
use ionweave::stages::Angles;
use ionweave::{Schedule, StartingCut, bind, verify};
use serde_json::{Value, json};

use super::*;
use crate::common::random_graph;

/// A schedule of each kind of program on each kind of drive.
fn schedules() -> Vec<Schedule> {
    let deep = qaoa(Method::Optimal, &[0.3, 0.2], &[-0.4, -0.2]);
    let (mut warm, mut echoed) = (deep.clone(), deep.clone());
    warm.warm_start = Some(StartingCut::Bits(vec![true, false, false, true]));
    echoed.echo = Some(true);
    let quench = options(Method::Optimal, |o| {
        (o.evolve, o.steps, o.transverse) = (Some(0.6), Some(2), Some(0.8));
    });
    let programs = [block(Method::Optimal), deep, warm, echoed, quench];
    let mut targets = Vec::from(ALL_TARGETS.map(|name| built_in(name, &[])));
    targets.push(target("ms-ca40", &[("controls.addressed_axes", "[x]")]));
    let jobs = targets.iter().flat_map(|target| programs.iter().map(move |it| (target, it)));
    let compiled = jobs.zip(0..).map(|((target, options), seed)| {
        compile(&random_graph(4, 0.7, true, seed), target, options).unwrap().schedule
    });
    compiled.collect()
}

fn edited(schedule: &Schedule, edit: impl FnOnce(&mut Value)) -> Schedule {
    let mut value = serde_json::to_value(schedule).unwrap();
    edit(&mut value);
    serde_json::from_value(value).unwrap()
}

fn steps(schedule: &Schedule) -> Vec<Value> {
    serde_json::to_value(schedule).unwrap()["steps"].as_array().cloned().unwrap_or_default()
}

fn events(step: &Value) -> [usize; 2] {
    serde_json::from_value(step["events"].clone()).unwrap()
}

fn enlarged(schedule: &Schedule) -> Angles {
    let scale = |angles: &[f64]| angles.iter().map(|it| 1.2 * it).collect::<Vec<_>>();
    Angles::qaoa(scale(&schedule.program.gamma), scale(&schedule.program.beta))
}

#[test]
fn the_steps_cover_the_events_and_each_block_holds_its_own_pulses() {
    for schedule in schedules() {
        let (steps, mut next) = (steps(&schedule), 0);
        let mut blocks = 0;
        for step in &steps {
            let [first, end] = events(step);
            let has_pulses = schedule.events[first..end].iter().any(|it| it.op.name() == "ising");
            assert_eq!((first, has_pulses), (next, step["kind"] == "ising"), "{steps:?}");
            (next, blocks) = (end, blocks + usize::from(has_pulses));
        }
        assert_eq!((next, blocks), (schedule.events.len(), schedule.program.gamma.len()));
        assert_eq!(schedule.format, "ionweave.schedule/3");
    }
}

/// Each way to falsify one step, as the list of all steps.
fn falsified(schedule: &Schedule, index: usize) -> Vec<Vec<Value>> {
    let true_steps = steps(schedule);
    let (step, [first, end]) = (&true_steps[index], events(&true_steps[index]));
    let with = |changes: &[(usize, &str, Value)]| {
        let mut steps = true_steps.clone();
        changes.iter().for_each(|(at, key, value)| steps[*at][key] = value.clone());
        steps
    };
    let other_kinds = ["rotate", "ising", "measure"].into_iter().filter(|it| step["kind"] != *it);
    let mut lies: Vec<_> = other_kinds.map(|kind| with(&[(index, "kind", json!(kind))])).collect();
    let turned_by = step["turned_by"].as_f64().unwrap_or(0.0);
    for error in [PI / 2.0, -PI / 2.0, PI, 0.01] {
        lies.push(with(&[(index, "turned_by", json!(turned_by + error))]));
    }
    for start in [first + 1, end + 1, usize::MAX] {
        lies.push(with(&[(index, "events", json!([start, end]))]));
    }
    if step["kind"] == "ising" {
        // The steps still follow on from each other, but the block has lost a pulse to its neighbour.
        let is_pulse = |at: &usize| schedule.events[*at].op.name() == "ising";
        let (cut, last) =
            ((first..end).rfind(is_pulse).unwrap(), events(&true_steps[index + 1])[1]);
        lies.push(with(&[
            (index, "events", json!([first, cut])),
            (index + 1, "events", json!([cut, last])),
        ]));
    }
    lies
}

#[test]
fn a_false_step_fails_verify_and_is_never_bound() {
    for schedule in schedules() {
        for lie in (0..steps(&schedule).len()).flat_map(|index| falsified(&schedule, index)) {
            let forged = edited(&schedule, |it| it["steps"] = json!(lie));
            let kinds: Vec<_> = verify(&forged).violations.iter().map(|it| it.kind).collect();
            assert_eq!(kinds, [ViolationKind::Steps], "{}: {lie:?}", schedule.device.target);
            assert!(bind(&forged, &enlarged(&schedule)).is_err());
        }
    }
}

#[test]
fn a_pulse_that_is_given_to_the_wrong_one_of_two_commuting_blocks_is_found() {
    let options = qaoa(Method::Edges, &[0.3, 0.2], &[0.0, -0.2]);
    let schedule = compiled(&random_graph(4, 0.7, true, 1), "ideal", &options).schedule;
    let [[first, end], [_, last]] = [1, 3].map(|index| events(&steps(&schedule)[index]));
    let cut = (first..end).rfind(|&at| schedule.events[at].op.name() == "ising").unwrap();
    let forged = edited(&schedule, |it| {
        for (index, range) in [(1, [first, cut]), (2, [cut, cut]), (3, [cut, last])] {
            it["steps"][index]["events"] = json!(range);
        }
    });
    assert!(verify(&schedule).ok);
    assert_eq!(verify(&forged).violations[0].kind, ViolationKind::Steps);
}

#[test]
fn a_schedule_without_steps_or_with_outdated_ones_is_bound_to_the_same_events() {
    for schedule in schedules() {
        let expected = bind(&schedule, &enlarged(&schedule)).unwrap();
        let bare = edited(&schedule, |it| it["steps"] = json!([]));
        let outdated = edited(&schedule, |it| drop(it["steps"].as_array_mut().unwrap().pop()));
        for (other, is_outdated) in [(bare, false), (outdated, true)] {
            let verification = verify(&other);
            assert!(verification.ok);
            assert_eq!(verification.warnings.iter().any(|it| it.contains("`steps`")), is_outdated);
            assert_eq!(bind(&other, &enlarged(&schedule)).unwrap(), expected);
        }
    }
}
