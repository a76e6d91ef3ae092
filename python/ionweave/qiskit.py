"""A high-level-synthesis plugin for Qiskit, registered as `PauliEvolution.ionweave`.

It needs the extra `ionweave[qiskit]`.
"""

from collections import defaultdict
from itertools import combinations
from typing import Any

from qiskit.circuit import Gate, Measure, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, RXGate, RYGate, RZGate, XGate
from qiskit.transpiler import Target
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

import ionweave

__all__ = ["GlobalIsingGate", "GlobalIsingSynthesis", "global_target"]

_OPTIONS = ("method", "tolerance", "max_pulses", "seed")


class GlobalIsingGate(Gate):  # type: ignore[misc]
    """`exp(−iθ Σ_{i<j} Z_i Z_j)`: one pulse of a beam that couples all pairs alike."""

    def __init__(self, num_qubits: int, theta: float | ParameterExpression) -> None:
        super().__init__("global_ising", num_qubits, [theta])

    def _define(self) -> None:
        self.definition = QuantumCircuit(self.num_qubits)
        for pair in combinations(range(self.num_qubits), 2):
            self.definition.rzz(2 * self.params[0], *pair)

    def inverse(self, annotated: bool = False) -> "GlobalIsingGate":
        """The same pulse with the other laser sign."""
        return GlobalIsingGate(self.num_qubits, -self.params[0])


def global_target(num_qubits: int) -> Target:
    """A Qiskit target of rotations, flips and `global_ising`, which `transpile` then keeps."""
    target, angle = Target(num_qubits=num_qubits), Parameter("angle")
    for gate in (RXGate(angle), RYGate(angle), RZGate(angle), XGate(), Measure()):
        target.add_instruction(gate)
    target.add_instruction(GlobalIsingGate, name="global_ising")
    return target


class GlobalIsingSynthesis(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """Turns the evolution of Z and ZZ terms into `GlobalIsingGate`s, X flips and Z rotations.

    Any other operator is declined, so that Qiskit tries its next method. An unbound time stays
    unbound: it scales every pulse alike, so the result is right for any value bound later.

    The options are `method` (by default `nested`), `tolerance` (by default 0, which is exact),
    `max_pulses` and `seed`, as for `ionweave.compile`.
    """

    def run(
        self,
        high_level_object: object,
        coupling_map: object = None,
        target: object = None,
        qubits: object = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The circuit for a `PauliEvolutionGate`, or None to decline it."""
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate) or (terms := _z_terms(gate)) is None:
            return None
        circuit = QuantumCircuit(gate.num_qubits)
        if () in terms:
            circuit.global_phase = -terms[()] * gate.time
        for support, weight in terms.items():
            if len(support) == 1:
                circuit.rz(2 * weight * gate.time, support[0])
        couplings = {pair: weight for pair, weight in terms.items() if len(pair) == 2}
        if couplings:
            chosen = {key: options[key] for key in _OPTIONS if key in options}
            _append_pulses(circuit, couplings, gate.time, chosen)
        return circuit


def _z_terms(gate: PauliEvolutionGate) -> dict[tuple[int, ...], float] | None:
    """The weight of each product of up to two Zs, by its qubits. None if there are others."""
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for operator in gate.operator if isinstance(gate.operator, list) else [gate.operator]:
        for label, support, weight in operator.to_sparse_list():
            if label in ("", "Z", "ZZ"):
                sums[tuple(sorted(support))] += weight.real
            elif weight != 0:
                return None
    return {support: weight for support, weight in sums.items() if weight != 0}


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
    # The amplitude then takes up the rounding of each pulse to whole ticks.
    trimmed = {"controls.amplitude": "variable"}
    block = ionweave.compile(graph, "ideal", set=trimmed, block=True, **options).to_dict()
    angle_per_tick = scale * block["device"]["coupling"]["static"] * block["device"]["tick_s"]
    for event in block["events"]:
        if event["op"] == "ising":
            theta = event["sign"] * event["amplitude"] ** 2 * event["ticks"] * angle_per_tick
            circuit.append(GlobalIsingGate(circuit.num_qubits, theta * time), circuit.qubits)
        else:
            circuit.x(circuit.qubits if event["ions"] == "all" else event["ions"])
