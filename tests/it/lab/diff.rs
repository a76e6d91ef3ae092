//! `diff` names each physical change, and nothing else.

use ionweave::schedule::{Aspect, Ions, Op};
use ionweave::stages::Angles;
use ionweave::{Schedule, bind, diff};

use super::{qaoa, target};
use crate::common::random_graph;

fn stored() -> Schedule {
    qaoa(&random_graph(4, 0.7, true, 1), &target("penning-be9", &[]), &[0.4], &[-0.3])
}

fn aspects(stored: &Schedule, tolerance: f64, change: impl FnOnce(&mut Schedule)) -> Vec<Aspect> {
    let mut changed = stored.clone();
    change(&mut changed);
    let changes = diff(stored, &changed, tolerance).unwrap().changes;
    let mut aspects: Vec<Aspect> = changes.iter().map(|change| change.aspect).collect();
    aspects.dedup();
    aspects
}

fn first<'a>(schedule: &'a mut Schedule, name: &str) -> &'a mut Op {
    schedule.events.iter_mut().map(|event| &mut event.op).find(|op| op.name() == name).unwrap()
}

#[test]
fn what_is_not_physical_is_ignored() {
    let found = aspects(&stored(), 0.0, |it| {
        (it.generator, it.device.target) = ("ionweave 9".into(), "renamed".into());
        (it.warnings, it.claim) = (vec!["new".into()], None);
        it.problem.edges.reverse();
    });
    assert_eq!(found, []);
}

#[test]
fn each_change_is_named_by_its_aspect() {
    use Aspect::*;
    let stored = stored();
    assert_eq!(aspects(&stored, 0.0, |it| it.device.noise.dephasing += 1.0), [Device]);
    assert_eq!(aspects(&stored, 0.0, |it| it.events.last_mut().unwrap().at.0 += 1), [Timing]);
    assert_eq!(aspects(&stored, 0.0, |it| it.problem.edges[0].2 *= 2.0), [Problem]);
    let weaken = |it: &mut Schedule| {
        let Op::Ising(pulse) = first(it, "ising") else { unreachable!() };
        pulse.amplitude *= 0.999;
    };
    assert_eq!(aspects(&stored, 0.0, weaken), [Couplings, Pulses]);
    assert_eq!(aspects(&stored, 0.01, weaken), []);
    let misaddress = |it: &mut Schedule| {
        let Op::Flip { ions: Ions::List(ions), .. } = first(it, "flip") else { unreachable!() };
        ions[0] = (ions[0] + 1) % 4;
    };
    assert_eq!(aspects(&stored, 0.01, misaddress), [Couplings, Flips]);
    assert!(diff(&stored, &stored, -1.0).is_err());
}

#[test]
fn a_quarter_less_gamma_is_a_quarter_of_the_couplings() {
    let stored = stored();
    let text = diff(&stored, &bind(&stored, &Angles::qaoa([0.3], [-0.3])).unwrap(), 0.0)
        .unwrap()
        .to_string();
    assert!(text.contains("gamma.0: 0.4000 → 0.3000"), "{text}");
    assert!(text.contains("cost block 1 differs by 0.250 of its norm"), "{text}");
    assert!(!text.contains("timing") && !text.contains("flips"), "{text}");
}
