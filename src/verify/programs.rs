//! Checking a schedule against the user's circuit or Hamiltonian, in place of the program in the file.

use std::collections::{BTreeMap, HashMap};

use crate::gates::layers::move_to_ions;
use crate::gates::{GateCircuit, gather};
use crate::graph::{PauliSum, PauliTerm};
use crate::schedule::{Schedule, Violation, ViolationKind};
use crate::support::io::excerpt;

/// Coefficients this near, relative to their size, count as equal.
const SAME: f64 = 1e-9;

fn mismatch(message: String) -> Violation {
    Violation::general(ViolationKind::Mismatch, message)
}

/// The ion that carries each of these qubits. Every ion in use must carry one, unless there is only one.
fn carriers(schedule: &Schedule, labels: &[String]) -> Result<Vec<usize>, Violation> {
    let in_use = schedule.ions.iter().zip(0..).filter(|(_, ion)| !schedule.idle_ions.contains(ion));
    let ions: HashMap<&String, usize> = in_use.collect();
    if ions.len() != labels.len().max(2) {
        return Err(mismatch(format!(
            "the file has {} qubits, and the program {}",
            ions.len(),
            labels.len()
        )));
    }
    let lacking =
        |label: &String| mismatch(format!("no ion carries the program's qubit {}", excerpt(label)));
    labels.iter().map(|label| ions.get(label).copied().ok_or_else(|| lacking(label))).collect()
}

/// Puts the circuit's gates in place of the schedule's. Its inputs keep the schedule's values.
pub(super) fn apply_circuit(
    schedule: &mut Schedule,
    circuit: &GateCircuit,
) -> Result<(), Violation> {
    let at_end = carriers(schedule, &circuit.labels)?;
    let stored = schedule
        .program
        .gates
        .as_mut()
        .ok_or_else(|| mismatch("the file's program is no circuit".into()))?;
    let (mut ion_of_wire, qubits) = (at_end.clone(), at_end.len());
    stored.layers = if stored.relabelled {
        let (gates, wires) = gather::without_swaps(&circuit.gates, qubits);
        wires.iter().zip(at_end).for_each(|(&wire, ion)| ion_of_wire[wire] = ion);
        gather::layers(&gates, qubits)
    } else {
        gather::layers(&circuit.gates, qubits)
    };
    move_to_ions(&mut stored.layers, &ion_of_wire);
    stored.formulas.clone_from(&circuit.formulas);
    Ok(())
}

/// Checks that the schedule's terms are those of the sum.
pub(super) fn check_hamiltonian(schedule: &Schedule, sum: &PauliSum) -> Result<(), Violation> {
    let ions = carriers(schedule, &Vec::from_iter((0..sum.qubits).map(|qubit| qubit.to_string())))?;
    let (program, problem) = (&schedule.program, &schedule.problem);
    let mut stored = Vec::from_iter(program.groups.iter().flatten().cloned());
    if program.analog {
        let term = |factors, coefficient| PauliTerm { factors, coefficient };
        stored.extend(
            problem.edges.iter().map(|&(u, v, it)| term(vec![(u.min(v), 2), (u.max(v), 2)], it)),
        );
        let across = sum.terms.iter().filter(|it| it.factors.len() == 1 && it.factors[0].1 == 0);
        // A ramp has been added to the sum's own field, which can no longer be told from it.
        let field = |it: &PauliTerm| {
            if program.ramp.is_some() { it.coefficient } else { program.field_in(0) }
        };
        stored.extend(across.map(|it| PauliTerm { coefficient: field(it), ..it.on_ions(&ions) }));
    } else if program.has_a_graph() {
        return Err(mismatch("the file's program is no evolution under a Pauli sum".into()));
    }
    let mut terms: BTreeMap<String, [f64; 2]> = BTreeMap::new();
    for (side, term) in stored
        .into_iter()
        .map(|it| (0, it))
        .chain(sum.terms.iter().map(|it| (1, it.on_ions(&ions))))
    {
        terms.entry(term.name()).or_default()[side] += term.coefficient;
    }
    match terms.iter().find(|(_, [a, b])| (a - b).abs() > SAME * a.abs().max(b.abs())) {
        Some((name, [own, given])) => Err(mismatch(format!(
            "the file is for another Hamiltonian: the term {name} on the ions is {own} there, and {given} in the sum"
        ))),
        None => Ok(()),
    }
}
