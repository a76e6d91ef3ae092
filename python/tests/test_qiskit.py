"""The Qiskit plugin, and schedules as Qiskit circuits."""

import ionweave
import numpy as np
import pytest
import scipy.linalg
from ionweave.qiskit import GlobalIsingGate, GlobalIsingSynthesis, expand_pair_gates, global_target
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, qaoa_ansatz
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names

EDGES = [(0, 1, 1.0), (0, 2, -2.0), (1, 2, 0.5), (2, 3, 1.5)]
COST = SparsePauliOp.from_sparse_list([("ZZ", [u, v], w) for u, v, w in EDGES], 4)
CONFIG = HLSConfig(PauliEvolution=["ionweave", "default"])


def evolution(operator, time):
    return scipy.linalg.expm(-1j * time * operator.to_matrix())


def synthesised(operator, time, **options):
    circuit = QuantumCircuit(4 if isinstance(operator, list) else operator.num_qubits)
    circuit.append(PauliEvolutionGate(operator, time), circuit.qubits)
    return HighLevelSynthesis(HLSConfig(PauliEvolution=[("ionweave", options)]))(circuit)


def test_the_plugin_is_registered():
    assert "ionweave" in high_level_synthesis_plugin_names("PauliEvolution")


@pytest.mark.parametrize("seed, method", list(enumerate([None, None, "auto", "stars", "pursuit"])))
def test_the_circuit_equals_the_evolution_with_its_phase(seed, method):
    rng = np.random.default_rng(seed)
    # Qubit 2 is left out, and a pair may come up more than once.
    supports = [rng.choice([0, 1, 3, 4], size, replace=False) for size in [0, 1, 1] + [2] * 7]
    terms = [("Z" * len(qubits), qubits, rng.normal()) for qubits in supports]
    operator, time = SparsePauliOp.from_sparse_list(terms, 5), rng.normal()
    circuit = synthesised(operator, time, **({"method": method} if method else {}))
    assert set(circuit.count_ops()) == {"global_ising", "x", "rz"}
    error = abs(Operator(circuit).data - evolution(operator, time)).max()
    assert error < (1e-6 if method else 1e-12)


def test_lists_observables_and_terms_without_couplings_are_taken():
    field = SparsePauliOp(["IIIZ", "ZZII", "ZZII"], [0.7, 1, -1])
    for given, whole in [
        ([COST, field], COST + field),
        (SparseObservable.from_sparse_pauli_op(COST), COST),
        (field, field),
    ]:
        circuit = synthesised(given, 0.4)
        assert "PauliEvolution" not in circuit.count_ops()
        assert Operator(circuit).data == pytest.approx(evolution(whole, 0.4), abs=1e-12)


@pytest.mark.parametrize("label", ["IXX", "ZZZ", "IZY"])
def test_any_other_operator_is_declined(label):
    gate = PauliEvolutionGate(SparsePauliOp(["ZZI", label]), 0.3)
    assert GlobalIsingSynthesis().run(gate) is None


def wide_gates(circuit):
    return {(it.name, len(it.qubits)) for it in circuit.data if len(it.qubits) > 1}


@pytest.mark.parametrize("level", [0, 2])
def test_a_gate_on_some_qubits_gets_pulses_on_all_of_the_target(level):
    circuit = QuantumCircuit(6)
    circuit.h([0, 1])
    circuit.append(PauliEvolutionGate(COST, 0.4), [4, 1, 5, 2])
    lowered = transpile(
        circuit, target=global_target(6), hls_config=CONFIG, optimization_level=level
    )
    assert wide_gates(lowered) == {("global_ising", 6)}
    assert Operator.from_circuit(lowered).equiv(circuit)


def test_a_circuit_narrower_than_its_target_is_declined():
    circuit = QuantumCircuit(4)
    circuit.append(PauliEvolutionGate(COST, 0.4), circuit.qubits)
    with pytest.warns(ionweave.IonweaveWarning, match="5 qubits"):
        lowered = transpile(circuit, target=global_target(5), hls_config=CONFIG)
    assert wide_gates(lowered) == {("rzz", 2)}


@pytest.mark.filterwarnings("error::ionweave.IonweaveWarning")
@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("label", ["XX", "IXX", "ZZZ", "YIZX"])
def test_the_default_fallback_ends_in_global_pulses(label, level):
    operator, width = SparsePauliOp(label), len(label)
    circuit = QuantumCircuit(width)
    circuit.append(PauliEvolutionGate(operator, 0.3), circuit.qubits)
    target = global_target(width)
    lowered = transpile(circuit, target=target, hls_config=CONFIG, optimization_level=level)
    pulses = expand_pair_gates(lowered)
    assert wide_gates(pulses) == {("global_ising", width)}
    assert Operator(pulses).equiv(evolution(operator, 0.3))


def test_a_job_past_the_methods_limit_is_declined():
    ring = SparsePauliOp.from_sparse_list([("ZZ", [u, u + 1], 1) for u in range(39)], 40)
    with pytest.warns(ionweave.IonweaveWarning, match="declined.*optimal"):
        assert GlobalIsingSynthesis().run(PauliEvolutionGate(ring, 0.3), method="optimal") is None


def test_an_unknown_option_is_named():
    with pytest.raises(ionweave.InputError, match="did you mean `tolerance`"):
        synthesised(COST, 0.3, tolerence=0.1)
    with pytest.warns(ionweave.IonweaveWarning, match="no option `colour`"):
        synthesised(COST, 0.3, colour="red")


def test_a_pulse_budget_is_kept():
    assert synthesised(COST, 0.3, max_pulses=2).count_ops()["global_ising"] <= 2


def test_the_gates_inverse_undoes_it():
    gate = GlobalIsingGate(3, 0.3)
    assert Operator(gate).compose(gate.inverse()) == Operator(np.eye(8))


@pytest.mark.parametrize("level", [0, 2, 3])
@pytest.mark.parametrize("bind_first", [True, False])
def test_a_qaoa_ansatz_transpiles_to_global_pulses(level, bind_first):
    ansatz, angles = qaoa_ansatz(COST, reps=2, flatten=False), [-0.5, -0.2, 0.25, 0.45]
    circuit = transpile(
        ansatz.assign_parameters(angles) if bind_first else ansatz,
        target=global_target(4),
        hls_config=CONFIG,
        optimization_level=level,
    )
    circuit = circuit if bind_first else circuit.assign_parameters(angles)
    assert {it.name for it in circuit.data if len(it.qubits) > 1} == {"global_ising"}
    assert Operator.from_circuit(circuit).equiv(qaoa_ansatz(COST, reps=2).assign_parameters(angles))


def test_a_target_without_the_global_gate_gets_qiskits_own_circuit():
    time, circuit = Parameter("t"), QuantumCircuit(4)
    circuit.append(PauliEvolutionGate(COST, time), circuit.qubits)
    lowered = transpile(circuit, basis_gates=["cx", "u"], hls_config=CONFIG)
    assert lowered.count_ops()["cx"] <= 2 * len(EDGES)
    assert Operator(lowered.assign_parameters([-1.3])).equiv(evolution(COST, -1.3))


def test_a_schedule_as_a_circuit_prepares_qiskits_qaoa_state():
    schedule = ionweave.compile(EDGES, "penning-be9", "nested", gamma=0.3, beta=-0.35)
    assert schedule.to_qiskit().count_ops()["measure"] == 4
    wanted = Statevector(qaoa_ansatz(COST).assign_parameters([-0.35, 0.3]))
    assert Statevector(schedule.to_qiskit(measure=False)).equiv(wanted)
