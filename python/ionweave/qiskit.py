"""Qiskit plugins: the synthesis `PauliEvolution.ionweave`, and the optimisation stage `ionweave`.

They need the extra `ionweave[qiskit]`.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import combinations
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import Barrier, Gate, Measure, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import (
    PauliEvolutionGate,
    RVGate,
    RXGate,
    RYGate,
    RZGate,
    RZZGate,
    XGate,
)
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.synthesis import OneQubitEulerDecomposer
from qiskit.transpiler import PassManager, Target, TransformationPass
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

import ionweave
from ionweave._bridge import warn
from ionweave._sources import z_terms

__all__ = [
    "GlobalIsingGate",
    "GlobalIsingStage",
    "GlobalIsingSynthesis",
    "expand_pair_gates",
    "global_target",
    "to_global_pulses",
]

_GATE = "global_ising"
_OPTIONS = ("method", "tolerance", "max_pulses", "seed")
# What Qiskit itself passes to every plugin.
_QISKIT_OPTIONS = (
    "hls_data",
    "input_qubits",
    "num_clean_ancillas",
    "num_dirty_ancillas",
    "optimization_level",
    "optimization_metric",
    "qubit_tracker",
)


class GlobalIsingGate(Gate):  # type: ignore[misc]
    """`exp(−iθ Σ_{i<j} Z_i Z_j)`: one pulse of a beam that couples all pairs alike."""

    def __init__(self, num_qubits: int, theta: float | ParameterExpression) -> None:
        super().__init__(_GATE, num_qubits, [theta])

    def _define(self) -> None:
        self.definition = QuantumCircuit(self.num_qubits)
        for pair in combinations(range(self.num_qubits), 2):
            self.definition.rzz(2 * self.params[0], *pair)

    def inverse(self, annotated: bool = False) -> "GlobalIsingGate":
        """The same pulse with the other laser sign."""
        return GlobalIsingGate(self.num_qubits, -self.params[0])


def global_target(num_qubits: int) -> Target:
    """A Qiskit target of rotations, flips and `global_ising`, which `transpile` then keeps.

    Every other entangling gate becomes `rzz`. On two qubits that is one pulse. On more it stays
    `rzz`, since Qiskit cannot translate a gate into a wider one: see `expand_pair_gates`.
    """
    target, angle = Target(num_qubits=num_qubits), Parameter("angle")
    for gate in (RXGate(angle), RYGate(angle), RZGate(angle), XGate(), Measure()):
        target.add_instruction(gate)
    target.add_instruction(GlobalIsingGate, name=_GATE)
    if num_qubits > 2:
        target.add_instruction(RZZGate(angle))
    elif not any(_GATE in it.count_ops() for it in SessionEquivalenceLibrary.get_entry(RZZGate(1))):
        pulse = QuantumCircuit(2)
        pulse.append(GlobalIsingGate(2, angle / 2), [0, 1])
        SessionEquivalenceLibrary.add_equivalence(RZZGate(angle), pulse)
    return target


def expand_pair_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit, with each `rzz` as four pulses on all of its qubits and flips between."""
    expanded = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != "rzz":
            expanded.append(instruction)
            continue
        for sign, qubit in zip((1, -1, 1, -1), 2 * instruction.qubits, strict=True):
            pulse = GlobalIsingGate(circuit.num_qubits, sign * instruction.params[0] / 8)
            expanded.append(pulse, circuit.qubits)
            expanded.x(qubit)
    return expanded


class GlobalIsingSynthesis(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """Turns the evolution of Z and ZZ terms into `GlobalIsingGate`s, X flips and Z rotations.

    With a target, each pulse acts on all of the target's qubits, and those outside the gate are
    left as they were. An unbound time stays unbound: it scales every pulse alike.

    The plugin declines, so that Qiskit tries its next method: any other operator, a target without
    `global_ising`, a circuit narrower than its target, and a job beyond the method's limits.

    The options are `method` (by default `nested`), `tolerance` (by default 0, which is exact),
    `max_pulses` and `seed`, as for `ionweave.compile`.
    """

    def run(
        self,
        high_level_object: object,
        coupling_map: object = None,
        target: Target | None = None,
        qubits: object = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The circuit for a `PauliEvolutionGate`, or None to decline it."""
        _check_names(options)
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate):
            return None
        if target is not None and _GATE not in target.operation_names:
            return None
        try:
            parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
            terms = z_terms(term for part in parts for term in part.to_sparse_list())
        except ionweave.InputError:
            return None
        couplings = {(on[0], on[1]): weight for on, weight in terms.items() if len(on) == 2}
        width = gate.num_qubits
        if couplings and target is not None:
            width = max(width, target.num_qubits or 0)
        # Qiskit lends the circuit's other qubits, in whatever state, to a result that is wider.
        spare = options.get("num_clean_ancillas", 0) + options.get("num_dirty_ancillas", 0)
        if width > gate.num_qubits + spare:
            warn([f"declined: a pulse acts on the target's {width} qubits; the circuit has fewer"])
            return None
        circuit = QuantumCircuit(width)
        if () in terms:
            circuit.global_phase = -terms[()] * gate.time
        for support, weight in terms.items():
            if len(support) == 1:
                circuit.rz(2 * weight * gate.time, support[0])
        if couplings:
            chosen = {key: options[key] for key in _OPTIONS if key in options}
            try:
                _append_pulses(circuit, couplings, gate.time, chosen)
            except (ionweave.LimitError, ionweave.UnsupportedError) as error:
                warn([f"declined: {error}"])
                return None
        return circuit


def to_global_pulses(circuit: QuantumCircuit, **options: Any) -> QuantumCircuit:
    """Any circuit as `GlobalIsingGate`s and rotations, up to a global phase.

    Its gates are gathered into Ising blocks, as `ionweave.compile` gathers them. Measurements and
    other instructions stay where they are, and parameters stay unbound. The options are those of
    `GlobalIsingSynthesis`.
    """
    _check_names(options)
    pulses, run = circuit.copy_empty_like(), QuantumCircuit(circuit.num_qubits)
    # The order in which a transpiled circuit lists its gates can put a readout among them.
    dag = circuit_to_dag(circuit)
    for node in dag.topological_op_nodes(key=lambda it: str(_is_classical(it))):
        if _is_classical(node):
            _append_gathered(pulses, run, options)
            pulses.append(node.op, node.qargs, node.cargs)
            run = QuantumCircuit(circuit.num_qubits)
        else:
            run.append(node.op, [circuit.find_bit(qubit).index for qubit in node.qargs])
    _append_gathered(pulses, run, options)
    return pulses


class _GatherPulses(TransformationPass):  # type: ignore[misc]
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        return circuit_to_dag(to_global_pulses(dag_to_circuit(dag)))


class GlobalIsingStage(PassManagerStagePlugin):  # type: ignore[misc]
    """`to_global_pulses`, as `transpile(circuit, target=…, optimization_method="ionweave")`."""

    def pass_manager(
        self, pass_manager_config: Any, optimization_level: int | None = None
    ) -> PassManager:
        """The stage's passes. The target, if there is one, must have `global_ising`."""
        target = pass_manager_config.target
        if target is not None and target.operation_names and _GATE not in target.operation_names:
            raise ionweave.UnsupportedError(f"the target has no `{_GATE}`; see `global_target`")
        return PassManager([_GatherPulses()])


def _is_classical(node: Any) -> bool:
    """Whether it is an instruction that cannot be gathered, such as a measurement."""
    operation = getattr(node, "op", None)
    is_unitary = isinstance(operation, Gate | Barrier) or hasattr(operation, "base_op")
    is_nested = getattr(operation, "definition", None) is not None and not node.cargs
    return operation is not None and not (is_unitary or is_nested)


def _with_plain_inputs(run: QuantumCircuit) -> tuple[QuantumCircuit, dict[str, Any]]:
    """The same gates with each unbound angle as a multiple of one input, and what each input is."""
    basis = ["rx", "ry", "rz", "rzz", "cx"]
    if run.parameters:
        run = transpile(run.decompose([_GATE]), basis_gates=basis, optimization_level=0)
    plain, inputs = QuantumCircuit(run.num_qubits), dict[Any, Parameter]()
    for instruction in run.data:
        operation = instruction.operation
        if instruction.is_parameterized():
            angle, factor = operation.params[0], 1.0
            first, *others = angle.parameters
            slope = angle.gradient(first)
            if (
                not others
                and not getattr(slope, "parameters", None)
                and angle.bind({first: 0}) == 0
            ):
                angle, factor = first, float(np.real(slope))
            own = inputs.setdefault(angle, Parameter(f"input{len(inputs)}"))
            operation = operation.base_class(factor * own)
        plain.append(operation, [run.find_bit(qubit).index for qubit in instruction.qubits])
    return plain, {own.name: angle for angle, own in inputs.items()}


def _append_gathered(pulses: QuantumCircuit, run: QuantumCircuit, options: dict[str, Any]) -> None:
    if not run.data:
        return
    plain, inputs = _with_plain_inputs(run)
    # Only the gathered layers are taken from this schedule, so the quickest method will do.
    values = dict.fromkeys(inputs, 1.0)
    schedule = ionweave.compile(plain, method="stars", block=True, param=values)
    gates = schedule.to_dict()["program"]["gates"]
    factors = {index: inputs[name] for index, name in enumerate(gates.get("formulas", []))}
    for layer in gates["layers"]:
        for rotation in layer.get("rotations", []):
            qubit, vector = rotation["ion"], rotation["by"]
            if "formula" in rotation:
                pulses.rz(vector[2] * factors[rotation["formula"]], qubit)
            else:
                pulses.compose(
                    OneQubitEulerDecomposer("ZYZ")(RVGate(*vector)), [qubit], inplace=True
                )
        by_formula: dict[int, dict[tuple[int, int], float]] = {}
        for term in layer.get("couplings", []):
            sums, pair = by_formula.setdefault(term.get("formula", -1), {}), tuple(term["ions"])
            sums[pair] = sums.get(pair, 0.0) + term["theta"]
        for formula, sums in by_formula.items():
            if couplings := {pair: theta for pair, theta in sums.items() if theta}:
                _append_pulses(pulses, couplings, factors.get(formula, 1.0), options)


def _check_names(names: Iterable[str]) -> None:
    """Refuses a misspelt option. Other unknown names only warn: a later Qiskit may pass them."""
    for name in names:
        if name in _OPTIONS + _QISKIT_OPTIONS:
            continue
        message = f"the ionweave plugin has no option `{name}`"
        if close := get_close_matches(name, _OPTIONS, 1):
            raise ionweave.InputError(f"{message}; did you mean `{close[0]}`?")
        warn([f"{message}, and ignores it; its options are {', '.join(_OPTIONS)}"])


def _append_pulses(
    circuit: QuantumCircuit,
    couplings: dict[tuple[int, int], float],
    time: float | ParameterExpression,
    options: dict[str, Any],
) -> None:
    scale = max(map(abs, couplings.values()))
    graph = ionweave.Graph(
        [(u, v, weight / scale) for (u, v), weight in couplings.items()],
        nodes=range(circuit.num_qubits),
    )
    if "max_pulses" not in options:
        options = {"method": "nested", "tolerance": 0.0, **options}
    # A variable amplitude corrects for the rounding of each pulse to whole ticks.
    trimmed = {"controls.amplitude": "variable"}
    block = ionweave.compile(graph, "ideal", set=trimmed, block=True, **options).to_dict()
    angle_per_tick = scale * block["device"]["coupling"]["static"] * block["device"]["tick_s"]
    for event in block["events"]:
        if event["op"] == "ising":
            theta = event["sign"] * event["amplitude"] ** 2 * event["ticks"] * angle_per_tick
            circuit.append(GlobalIsingGate(circuit.num_qubits, theta * time), circuit.qubits)
        else:
            circuit.x(circuit.qubits if event["ions"] == "all" else event["ions"])
