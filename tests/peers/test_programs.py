"""Circuits, Pauli sums and analog evolution, played from the tone table, against exact states."""

import itertools
import math

import numpy as np
import pytest
import qutip_model as model
import table_player as player
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping, quantum_volume
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import synth_qft_full
from scipy.linalg import expm


@pytest.fixture
def compiled(compile_files, tmp_path):
    def run(text, *options):
        (tmp_path / "program").write_text(text, encoding="utf-8")
        return compile_files(tmp_path / "program", *options, suffixes=["yaml"])

    return run


def infidelity(files, wanted):
    """Against a state of Qiskit's, which has qubit 0 as its last factor."""
    wanted = wanted.reverse_qargs().data
    if files.report["target"] == "ideal":
        return 1 - abs(np.vdot(wanted, player.static_state(files))) ** 2
    return 1 - np.vdot(wanted, player.first_order_spins(files) @ wanted).real


def random_sum(seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IIXYZ"), 4)) for _ in range(5)]
    return SparsePauliOp(labels, rng.uniform(-1, 1, 5)), "".join(rng.choice(list("01+-rl"), 4))


def evolved(compiled, seed, steps, *options):
    """The files of a random Pauli sum, and its exact state."""
    terms, initial = random_sum(seed)
    text = "".join(f"{label} {weight.real}\n" for label, weight in terms.to_list())
    options = ["--evolve", 0.4, "--steps", steps, f"--initial={initial}", *options]
    exact = Statevector.from_label(initial[::-1]).evolve(expm(-0.4j * terms.to_matrix()))
    return compiled(text, "--input-format", "pauli", *options), exact


def least_depth(circuit):
    basis = {"basis_gates": ["u", "cx"], "routing_method": "none"}
    best = transpile(circuit, optimization_level=3, seed_transpiler=1, **basis)
    return best.depth(lambda instruction: len(instruction.qubits) > 1)


@pytest.mark.parametrize("seed", range(24))
def test_a_random_circuit_on_the_ideal_target(compiled, seed):
    circuit = random_circuit(3 + seed % 3, 3 + seed // 3, max_operands=2 + seed % 2, seed=seed)
    files = compiled((qasm2 if seed % 4 < 2 else qasm3).dumps(circuit), *player.TIMED)
    assert infidelity(files, Statevector(circuit)) < 1e-6
    assert files.report["blocks"] <= least_depth(circuit)


@pytest.mark.parametrize("writer", [qasm2, qasm3])
def test_every_standard_gate_of_qiskit(compiled, writer):
    rng, circuit = np.random.default_rng(1), QuantumCircuit(5)
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and gate.num_qubits:
            qubits = rng.permutation(5)[: gate.num_qubits].tolist()
            circuit.u(*rng.uniform(0, 3, 3), qubits[0])
            circuit.append(gate.base_class(*rng.uniform(-3, 3, len(gate.params))), qubits)
    files = compiled(writer.dumps(circuit), "--method", "stars", *player.TIMED)
    assert infidelity(files, Statevector(circuit)) < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_a_random_pauli_sum_on_the_ideal_target(compiled, seed):
    assert infidelity(*evolved(compiled, seed, 10, *player.TIMED)) < 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_a_random_circuit_and_a_random_sum_on_a_chain(compiled, seed):
    circuit = random_circuit(4, 4, max_operands=2 + seed, seed=seed)
    files = compiled(qasm3.dumps(circuit), "--target", "chain-yb171")
    assert files.report["blocks"] > 1 and infidelity(files, Statevector(circuit)) < 0.01
    assert infidelity(*evolved(compiled, seed, 1, "--target", "chain-yb171")) < 0.01


def test_the_blocks_of_well_known_circuits(compiled):
    def blocks(circuit):
        return compiled(qasm3.dumps(circuit), "--method", "stars").report["blocks"]

    assert blocks(synth_qft_full(8, do_swaps=False)) <= 7
    for seed in range(3):
        circuit = quantum_volume(8, seed=seed)
        assert blocks(circuit) <= min(24, least_depth(circuit))


@pytest.mark.parametrize("suffix", ["qasm", "digital.qasm"])
def test_the_circuits_that_are_written_prepare_the_same_state(compiled, suffix):
    circuit = random_circuit(4, 5, seed=5)
    written = qasm3.loads(compiled(qasm3.dumps(circuit), "--target", "ms-ca40").text(suffix))
    written.data = [it for it in written.data if it.name not in ("reset", "measure")]
    assert abs(Statevector(written).inner(Statevector(circuit))) ** 2 > 1 - 1e-6


def test_four_ions_follow_the_analog_hamiltonian_on_the_laser_ion_hamiltonian(
    command, compile_files, tmp_path
):
    target = ["--target", "chain-yb171", "--set", "noise.mean_phonons=0"]
    command("targets", *target[1:], "--ions", 4, "--detuning", 60e3, "-o", tmp_path / "native.csv")
    options = ["--analog", "--evolve", 1e-3, "--transverse", 800, "--initial", "00+0"]
    files = compile_files(tmp_path / "native.csv", *target, *options, suffixes=["yaml"])

    # Far from the modes, J = Σ g g ω/(μ² − ω²), less the carrier and the Debye–Waller factor.
    coupling, edges = files.schedule["device"]["coupling"], files.schedule["problem"]["edges"]
    g = np.array([model.per_ion(mode["g"], 4) for mode in coupling["modes"]])
    omega = math.tau * (
        coupling["com_hz"] + np.array([it["offset_hz"] for it in coupling["modes"]])
    )
    rates = (g.T * omega / ((math.tau * (coupling["com_hz"] + 60e3)) ** 2 - omega**2)) @ g
    pairs = list(itertools.combinations(range(4), 2))
    assert [it[2] for it in edges] == pytest.approx([rates[pair] for pair in pairs], rel=0.03)

    terms = [("ZZ", [u, v], weight) for u, v, weight in edges] + [
        ("X", [it], 800) for it in range(4)
    ]
    unitary = expm(-1e-3j * SparsePauliOp.from_sparse_list(terms, 4).to_matrix())
    exact = Statevector.from_label("0+00").evolve(unitary).reverse_qargs().probabilities()
    played = player.LaserIons(files, [3, 3, 3, 3]).spins().diagonal().real
    assert files.report["pulses"] == 1 and abs(played - exact).sum() / 2 < 0.02
