//! `compile_circuit` and `compile_hamiltonian`.

use super::blocks;
use super::compile::{Compilation, compile};
use super::options::CompileOptions;
use super::register::Register;
use crate::device::Target;
use crate::gates::gate::Gate;
use crate::gates::layers::{GateLayer, move_to_ions};
use crate::gates::{GateCircuit, check, gather};
use crate::graph::{Edge, PauliSum};
use crate::program::{GatheredGates, Program, ProgramKind, grouped};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::io::excerpt_list;
use crate::support::units::{counted, significant};

/// The value of an input that has been given none.
pub(super) const UNSET_INPUT: f64 = 1.0;
/// How the warning about such inputs begins.
pub(super) const UNSET_WARNING: &str = "no value was given for the input";
const SWAP_HINT: &str =
    "swaps are played as gates; under option `place` they would only relabel the ions";
/// Gathering may change the state by this infidelity, through the couplings that it takes for rounding error.
const MAX_GATHERING_ERROR: f64 = 1e-8;

/// The warning about these inputs, if there are any.
pub(super) fn unset_warning(names: &[&str]) -> Option<String> {
    let plural = if names.len() > 1 { "s" } else { "" };
    (!names.is_empty()).then(|| {
        let names = excerpt_list(names.iter().copied());
        format!("{UNSET_WARNING}{plural} {names}, so {UNSET_INPUT} stands in; `compile` and `bind` take option `param`")
    })
}

/// Refuses the options that only a graph can use.
fn check_options(options: &CompileOptions, subject: &str, others: &[(&str, bool)]) -> Result<()> {
    let of_graphs = [
        ("gamma", !options.gamma.is_empty()),
        ("beta", !options.beta.is_empty()),
        ("layers", options.layers.is_some()),
        ("warm_start", options.warm_start.is_some()),
        ("warm_angle", options.warm_angle.is_some()),
        ("normalize", options.normalize),
    ];
    if let Some((name, _)) = of_graphs.iter().chain(others).find(|(_, is_given)| *is_given) {
        return Err(Error::input(format!("option `{name}` does not apply to {subject}")));
    } else if !options.reduce.is_identity() || options.reduced.is_some() {
        return Err(Error::input(format!(
            "{subject} cannot be sparsified or decomposed; option `tolerance` allows an error"
        )));
    }
    options.check_synthesis()
}

/// The circuit's layers, and the wire on which each qubit ends. Unless swaps `relabel`, that is its own.
fn gathered(circuit: &GateCircuit, relabel: bool) -> Result<(Vec<GateLayer>, Vec<usize>)> {
    let qubits = circuit.labels.len();
    let moved = relabel.then(|| gather::without_swaps(&circuit.gates, qubits));
    let (gates, wires) =
        moved.as_ref().map_or((&circuit.gates, (0..qubits).collect()), |it| (&it.0, it.1.clone()));
    let layers = gather::layers(gates, qubits);
    match check::infidelity(gates, &layers, qubits, circuit.formulas.len()) {
        Some(error) if error.is_nan() || error > MAX_GATHERING_ERROR => {
            let message = format!(
                "the gathered blocks miss the circuit by an infidelity of {}",
                significant(error, 2)
            );
            Err(Error::new(ErrorKind::Check, message)
                .with_help("this is a fault in ionweave; no file was written"))
        }
        _ => Ok((layers, wires)),
    }
}

/// Compiles a circuit into a verified schedule. The qubits start in |0…0⟩, or as option `initial` says, and
/// every ion is read at the end. With option `block` there is no preparation and no readout.
///
/// Qubit k is on ion k, unless option `place` is set. A swap then only relabels the ions, and the schedule's
/// `ions` names the qubit that each holds at the end.
///
/// # Errors
/// If an option applies only to graphs, and as [`compile`].
pub fn compile_circuit(
    circuit: &GateCircuit,
    target: &Target,
    options: &CompileOptions,
) -> Result<Compilation> {
    let has_field = options.transverse.is_some() || !options.ramp.is_empty();
    let of_quenches = [
        ("evolve", options.evolve.is_some()),
        ("steps", options.steps.is_some()),
        ("transverse", has_field),
        ("analog", options.analog),
    ];
    check_options(options, "a circuit", &of_quenches)?;
    if options.block && (options.initial.is_some() || options.measure.is_some()) {
        return Err(Error::input(
            "option `block` has no preparation or readout, so it takes no option `initial` or option `measure`",
        ));
    }
    let relabel = options.place && !options.block;
    let (mut layers, wires) = gathered(circuit, relabel)?;
    let mut labels = circuit.labels.clone();
    circuit.labels.iter().zip(&wires).for_each(|(label, &wire)| labels[wire].clone_from(label));
    let couplings = layers
        .iter()
        .flat_map(|layer| &layer.couplings)
        .map(|it| (it.ions[0], it.ions[1], it.theta));
    let register = Register::new(labels, couplings, target, options)?;
    let (ions, at_start) = (register.placed.ions, &register.placed.ion_of_node[..register.qubits]);
    move_to_ions(&mut layers, at_start);
    let at_end = Vec::from_iter(wires.iter().map(|&wire| at_start[wire]));
    let formulas = circuit.formulas.clone();
    let mut program = Program {
        initial: options.initial_on(at_start, ions)?,
        measure: options.measure_on(&at_end, ions)?,
        inputs: circuit.inputs.iter().map(|name| (name.clone(), UNSET_INPUT)).collect(),
        gates: Some(GatheredGates {
            unitary: options.block,
            relabelled: relabel,
            formulas,
            layers,
        }),
        ..Program::new(ProgramKind::Circuit, Vec::new(), Vec::new())
    };
    program.set_inputs(&options.params)?;

    let is_unset = |name: &&str| options.params.iter().all(|given| given.0 != *name);
    let unset = Vec::from_iter(circuit.inputs.iter().map(String::as_str).filter(is_unset));
    let warning = unset_warning(&unset);
    let moved = at_start.iter().zip(&at_end).filter(|(start, end)| start != end).count();
    let note = (moved > 0).then(|| {
        format!(
            "the swaps only relabel {}; `ions` lists the qubit that each ion holds at the readout",
            counted(moved, "ion")
        )
    });
    let has_swaps = circuit.gates.iter().any(|gate| matches!(gate, Gate::Swap(_)));
    let hint = (has_swaps && !relabel && !options.block).then(|| SWAP_HINT.to_owned());
    let (schedule, report) = blocks::compile(
        &register,
        &program,
        options,
        (Vec::from_iter(note.or(hint)), Vec::from_iter(warning)),
    )?;
    Ok(Compilation { schedule, report, reduced: None })
}

/// Compiles `exp(−iTH)` for a sum H of any Pauli terms into a verified schedule, in second-order steps. Option
/// `evolve` is T, and option `transverse` adds `B·ΣX`.
///
/// # Errors
/// If option `evolve` is missing or an option applies only to graphs, and as [`compile`].
pub fn compile_hamiltonian(
    sum: &PauliSum,
    target: &Target,
    options: &CompileOptions,
) -> Result<Compilation> {
    if options.evolve.is_none() {
        return Err(Error::input("a sum of any Pauli terms needs option `evolve`"));
    } else if options.analog {
        let (graph, across) = sum.as_ising().ok_or_else(|| {
            Error::unsupported(
                "option `analog` needs a sum of ZZ terms, with the same X term on every qubit",
            )
            .with_help(
                "name the coupling's axis z and the field's x, whichever they are in the lab",
            )
        })?;
        let mut options = options.clone();
        options.ramp.iter_mut().for_each(|field| *field += across);
        options.transverse =
            options.ramp.is_empty().then(|| options.transverse.unwrap_or(0.0) + across);
        return compile(&graph, target, &options);
    }
    check_options(
        options,
        "a sum of any Pauli terms",
        &[("block", options.block), ("param", !options.params.is_empty())],
    )?;
    options.check_evolution()?;
    let pairs = sum.terms.iter().flat_map(|term| {
        term.factors.windows(2).map(|pair| -> Edge { (pair[0].0, pair[1].0, term.coefficient) })
    });
    let register = Register::new(
        (0..sum.qubits).map(|qubit| qubit.to_string()).collect(),
        pairs,
        target,
        options,
    )?;
    let (ions, ion_of_qubit) =
        (register.placed.ions, &register.placed.ion_of_node[..register.qubits]);
    let terms = Vec::from_iter(sum.terms.iter().map(|term| term.on_ions(ion_of_qubit)));
    let program = Program { groups: grouped(&terms)?, ..options.quench_on(ion_of_qubit, ions)? };
    let (schedule, report) = blocks::compile(&register, &program, options, Default::default())?;
    Ok(Compilation { schedule, report, reduced: None })
}
