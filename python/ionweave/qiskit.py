"""A high-level-synthesis plugin for Qiskit, registered as `PauliEvolution.ionweave`.

It needs the extra `ionweave[qiskit]`.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import combinations
from typing import Any

from qiskit.circuit import Gate, Measure, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import PauliEvolutionGate, RXGate, RYGate, RZGate, RZZGate, XGate
from qiskit.transpiler import Target
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

import ionweave
from ionweave._bridge import warn
from ionweave._sources import z_terms

__all__ = ["GlobalIsingGate", "GlobalIsingSynthesis", "expand_pair_gates", "global_target"]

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
