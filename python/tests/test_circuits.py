"""Circuits, Pauli sums and analog evolution from Python, and the Qiskit stage."""

import pickle

import ionweave
import numpy as np
import pytest
import scipy.linalg
from ionweave.qiskit import global_target, to_global_pulses
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

HAMILTONIAN = SparsePauliOp(["XXI", "IYY", "ZXY", "IIZ"], [1.0, -0.7, 0.4, 0.3])


def fidelity(schedule, wanted):
    return abs(Statevector(schedule.to_qiskit(measure=False)).inner(Statevector(wanted))) ** 2


def with_parameters():
    angles, circuit = ParameterVector("θ", 2), QuantumCircuit(3)
    circuit.h(range(3))
    circuit.cx(0, 2)
    circuit.rz(2 * angles[0], 2)
    circuit.cx(0, 2)
    circuit.cry(angles[0] * angles[1] + 0.1, 2, 1)
    return circuit, angles


def test_a_circuit_is_taken_as_an_object_as_text_and_as_a_file(tmp_path):
    circuit = random_circuit(4, 4, max_operands=3, seed=3)
    qasm2.dump(circuit, tmp_path / "c.qasm")
    for source in (circuit, qasm2.dumps(circuit), tmp_path / "c.qasm"):
        schedule = ionweave.compile(source)
        assert schedule.program == "circuit" and schedule.verify(source)
        assert fidelity(schedule, circuit) == pytest.approx(1, abs=1e-9)
    assert pickle.loads(pickle.dumps(schedule)) == schedule
    assert not schedule.verify(random_circuit(4, 4, seed=4))
    assert schedule.score(schedule.simulate(shots=500).counts).agrees


def test_parameters_are_bound_and_scanned():
    circuit, angles = with_parameters()
    schedule = ionweave.compile(circuit, param=dict(zip(angles, [0.5, 1.0], strict=True)))
    for point, value in zip(schedule.scan(param={angles[0]: [0.2, 0.4]}), [0.2, 0.4], strict=True):
        assert list(point.params.values()) == [value, 1.0] and schedule.diff(point)
        assert fidelity(point, circuit.assign_parameters([value, 1.0])) == pytest.approx(1)
    with pytest.warns(ionweave.IonweaveWarning, match="no value was given"):
        ionweave.compile(circuit)
    with pytest.raises(ionweave.InputError, match="no input"):
        schedule.bind(param={"other": 1})


@pytest.mark.parametrize("name", ["angle", "t", "a b", "β"])
def test_a_parameter_is_found_under_the_name_that_qiskit_writes(name):
    circuit = QuantumCircuit(2)
    circuit.rxx(parameter := Parameter(name), 0, 1)
    schedule = ionweave.compile(circuit, param={parameter: 0.6}).bind(param={parameter: 0.3})
    assert fidelity(schedule, circuit.assign_parameters([0.3])) == pytest.approx(1)


def test_a_measurement_in_mid_circuit_is_refused():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    circuit.cx(0, 1)
    with pytest.raises(ionweave.IonweaveError, match="mid-circuit"):
        ionweave.compile(circuit)


@pytest.mark.parametrize("source", [HAMILTONIAN, HAMILTONIAN.to_list()])
def test_a_pauli_sum_evolves_and_is_an_observable(source):
    schedule = ionweave.compile(source, evolve=0.5, steps=6, initial="r+1")
    exact = Statevector.from_label("1+r").evolve(scipy.linalg.expm(-0.5j * HAMILTONIAN.to_matrix()))
    assert fidelity(schedule, exact) > 1 - 1e-4 and schedule.verify(source)
    result = schedule.simulate(observable=source, observables=True)
    assert result.observable == pytest.approx(exact.expectation_value(HAMILTONIAN).real, abs=0.01)
    along_y = [exact.expectation_value(SparsePauliOp("Y"), [it]).real for it in range(3)]
    assert result.y == pytest.approx(along_y, abs=0.01)


def test_the_native_graph_evolves_in_an_analog_ramp(tmp_path):
    (tmp_path / "native.csv").write_text(ionweave.describe("chain-yb171", 3, detuning=6e4).to_csv())
    options = {"analog": True, "evolve": 1e-3, "transverse": np.array([800, 400]), "steps": 2}
    schedule = ionweave.compile(tmp_path / "native.csv", "chain-yb171", measure="y", **options)
    first, second = (event.field_hz for event in schedule.events if event.op == "ising")
    assert first / second == pytest.approx(700 / 500, rel=1e-4) and schedule.flips == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_stage_turns_any_circuit_into_global_pulses(seed):
    circuit = random_circuit(4, 4, max_operands=3, seed=seed)
    pulses = transpile(circuit, target=global_target(4), optimization_method="ionweave")
    assert {it.name for it in pulses.data if len(it.qubits) > 1} == {"global_ising"}
    assert Operator.from_circuit(pulses).equiv(circuit, atol=1e-7)


def test_the_stage_keeps_parameters_and_measurements():
    for circuit in (with_parameters()[0], efficient_su2(3, reps=1)):
        values = np.linspace(0.3, 2, circuit.num_parameters)
        pulses = to_global_pulses(circuit).assign_parameters(values)
        assert Operator(pulses).equiv(circuit.assign_parameters(values), atol=1e-7)
        circuit.measure_all()
        measured = transpile(circuit, target=global_target(3), optimization_method="ionweave")
        assert measured.count_ops()["measure"] == 3 and measured.parameters == circuit.parameters
