//! Checking a schedule against the user's graph and device, in place of those in the file.

use std::collections::{BTreeMap, HashMap};

use super::programs;
use super::verdict::VerifyOptions;
use crate::device::{Device, Target};
use crate::graph::{Graph, ProblemKind};
use crate::schedule::{Op, Problem, Schedule, Violation, ViolationKind};
use crate::support::error::Error;
use crate::support::io::excerpt;
use crate::support::units::significant;

/// Numbers this near, relative to their size, count as equal.
const SAME: f64 = 1e-9;

fn mismatch(message: String) -> Violation {
    Violation::general(ViolationKind::Mismatch, message)
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > SAME * a.abs().max(b.abs())
}

/// The same events with the user's problem and device. Where those differ from the file's, a
/// warning says so, and the events have to be right for the user's.
pub(super) fn apply(
    schedule: &Schedule,
    options: &VerifyOptions,
    warnings: &mut Vec<String>,
) -> Result<Schedule, Violation> {
    let mut replaced = schedule.clone();
    options
        .circuit
        .iter()
        .try_for_each(|circuit| programs::apply_circuit(&mut replaced, circuit))?;
    options.hamiltonian.iter().try_for_each(|sum| programs::check_hamiltonian(schedule, sum))?;
    if let Some(graph) = &options.graph {
        if !schedule.program.has_a_graph() {
            return Err(mismatch(
                "the file's program is a circuit or a Pauli sum, and has no graph".into(),
            ));
        }
        replaced.problem = problem_of(schedule, graph)?;
        warnings.extend(problem_difference(schedule, &replaced.problem));
    }
    if let Some(target) = &options.target {
        replaced.device = device_of(schedule, target)?;
        let trees = [&schedule.device, &replaced.device]
            .map(|it| serde_json::to_value(it).unwrap_or_default());
        let is_physical = |key: &&str| !matches!(*key, "target" | "wiring");
        let keys = trees.iter().filter_map(|tree| tree.as_object()).flat_map(|map| map.keys());
        let mut keys = keys.map(String::as_str).filter(is_physical);
        if let Some(key) = keys.find(|&key| !is_alike(&trees[0][key], &trees[1][key])) {
            warnings.push(format!(
                "the file's device.{key} is not the target's, which was used instead"
            ));
            // The intended angles were those of the file's own device.
            for event in &mut replaced.events {
                if let Op::Ising(pulse) = &mut event.op {
                    pulse.theta = None;
                }
            }
        }
        keep_tones(schedule, &mut replaced.device, warnings);
    }
    replaced.set_format();
    Ok(replaced)
}

/// A file counts its detunings from its own `com_hz`, and its tones stay where they are when the trap
/// drifts. So the target's modes are counted from the file's `com_hz` too.
fn keep_tones(schedule: &Schedule, device: &mut Device, warnings: &mut Vec<String>) {
    let coupling = &mut device.coupling;
    match (schedule.device.coupling.com_hz, coupling.com_hz) {
        (Some(own_hz), Some(real_hz)) if own_hz != real_hz => {
            coupling.com_hz = Some(own_hz);
            coupling.modes.iter_mut().for_each(|mode| mode.offset_hz += real_hz - own_hz);
            warnings.extend(differ(own_hz, real_hz).then(|| {
                format!(
                    "the target's centre-of-mass mode is {} Hz {} the file's, and the tones were \
                     judged at the frequencies that the file plays",
                    significant((real_hz - own_hz).abs(), 4),
                    if real_hz > own_hz { "above" } else { "below" }
                )
            }));
        }
        (None, Some(_)) if !coupling.modes.is_empty() => warnings.push(
            "the file gives no coupling.com_hz, so its detunings were counted from the target's"
                .into(),
        ),
        _ => {}
    }
}

fn is_alike(a: &serde_json::Value, b: &serde_json::Value) -> bool {
    use serde_json::Value::{Array, Object};
    match (a, b, a.as_f64().zip(b.as_f64())) {
        // The entries of a mode's vector that are 0 by symmetry hold only rounding errors.
        (.., Some((a, b))) => {
            !differ(a, b) || (a.abs().max(b.abs()) < 1e-6 && a.abs().min(b.abs()) < 1e-10)
        }
        (Array(a), Array(b), _) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_alike(a, b))
        }
        (Object(x), Object(y), _) => x.keys().chain(y.keys()).all(|key| is_alike(&a[key], &b[key])),
        _ => a == b,
    }
}

fn problem_of(schedule: &Schedule, graph: &Graph) -> Result<Problem, Violation> {
    let in_use = schedule.ions.iter().zip(0..).filter(|(_, ion)| !schedule.idle_ions.contains(ion));
    let mut carriers: HashMap<&str, usize> =
        in_use.map(|(label, ion)| (label.as_str(), ion)).collect();
    let carrier = |label| {
        let lacking = || mismatch(format!("no ion carries the graph's node {}", excerpt(label)));
        carriers.remove(label).ok_or_else(lacking)
    };
    let ions: Vec<usize> = graph.labels().map(carrier).collect::<Result<_, _>>()?;
    if let Some((label, ion)) = carriers.iter().min_by_key(|(_, ion)| **ion) {
        return Err(mismatch(format!(
            "ion {ion} carries {}, which is no node of the graph",
            excerpt(label)
        )));
    }
    let normalized_by = schedule.problem.normalized_by.map(|_| graph.mean_weight());
    let divisor = normalized_by.unwrap_or(1.0);
    let mut fields = vec![0.0; if graph.fields().is_empty() { 0 } else { schedule.ions.len() }];
    ions.iter().zip(graph.fields()).for_each(|(&ion, field)| fields[ion] = field / divisor);
    Ok(Problem {
        normalized_by,
        edges: graph.edges().map(|(u, v, weight)| (ions[u], ions[v], weight / divisor)).collect(),
        kind: graph.kind(),
        fields,
        offset: (graph.kind() != ProblemKind::MaxCut).then(|| graph.offset() / divisor),
        maximized: graph.is_maximized(),
    })
}

/// The first term in which the file's problem is not the user's.
fn problem_difference(schedule: &Schedule, wanted: &Problem) -> Option<String> {
    let mut terms: BTreeMap<(usize, usize), [f64; 2]> = BTreeMap::new();
    for (side, problem) in [&schedule.problem, wanted].into_iter().enumerate() {
        let fields = problem.fields.iter().zip(0..).map(|(&field, ion)| (ion, ion, field));
        for (u, v, value) in problem.edges.iter().copied().chain(fields) {
            terms.entry((u.min(v), u.max(v))).or_default()[side] =
                value * problem.normalized_by.unwrap_or(1.0);
        }
    }
    let (&(u, v), [stored, given]) = terms.iter().find(|(_, [a, b])| differ(*a, *b))?;
    let [first, second] = [u, v].map(|ion| excerpt(&schedule.ions[ion]));
    let term = if u == v {
        format!("the field on {first}")
    } else {
        format!("the edge {first}–{second}")
    };
    Some(format!(
        "the file is for another problem: {term} is {stored} there, and {given} in the graph"
    ))
}

fn device_of(schedule: &Schedule, target: &Target) -> Result<Device, Violation> {
    let ions = schedule.ions.len();
    let refused = |error: Error| mismatch(error.message().to_owned());
    let (in_trap, usable) = target.usable_ions(ions - schedule.idle_ions.len()).map_err(refused)?;
    if in_trap != ions {
        return Err(mismatch(format!("the file has {ions} ions, and the target {in_trap}")));
    }
    if let Some(ion) =
        (0..ions).find(|ion| !usable.contains(ion) && !schedule.idle_ions.contains(ion))
    {
        return Err(mismatch(format!("ion {ion} carries a node, but the target leaves it out")));
    }
    let mut device = target.device_for(ions).map_err(refused)?;
    if device.is_spin_only() && device.coupling.rabi_hz.is_none() {
        device.coupling.rabi_hz = schedule.device.coupling.rabi_hz.clone();
    }
    match differ(device.tick_s, schedule.device.tick_s) {
        true => Err(mismatch(format!(
            "the file counts in ticks of {} s, and the target in ticks of {} s",
            schedule.device.tick_s, device.tick_s
        ))),
        false => Ok(device),
    }
}
