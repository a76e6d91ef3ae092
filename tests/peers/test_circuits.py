"""The OpenQASM and Jaqal circuits, run by Qiskit and JaqalPaq, against QAOA from its definition."""

import math
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from jaqalpaq.parser import parse_jaqal_string
from jaqalpaq.run import run_jaqal_circuit
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator, Pauli, Statevector, state_fidelity
from scipy.linalg import expm

ROOT = Path(__file__).resolve().parents[2]
RING = ROOT / "examples" / "ring6.txt"


def defined(schedule, edges=None):
    """The program of a schedule, from nothing but its problem and angles."""
    program, circuit = schedule["program"], QuantumCircuit(len(schedule["ions"]))
    ions, warm = range(circuit.num_qubits), program.get("warm_start")
    tilts = [math.pi / 2 for _ in ions]
    if warm:
        tilts = [abs(math.pi * int(bit) - warm["angle"]) for bit in warm["bits"]]

    def mix(beta):
        for ion, tilt in enumerate(tilts):
            axis = math.sin(tilt) * Pauli("X").to_matrix() + math.cos(tilt) * Pauli("Z").to_matrix()
            circuit.unitary(expm(-1j * beta * axis), ion)

    initial = program.get("initial", "plus" if program["kind"] == "qaoa" else "0" * len(ions))
    for ion in ions if program["kind"] != "block" else []:
        circuit.ry(tilts[ion] if initial == "plus" else math.pi * int(initial[ion]), ion)
    for layer, gamma in enumerate(program["gamma"]):
        half = program.get("transverse", 0) * gamma / 2
        mix(half)
        for u, v, weight in edges or schedule["problem"]["edges"]:
            circuit.rzz(2 * gamma * weight, u, v)
        for ion, field in enumerate(schedule["problem"].get("fields", [])):
            circuit.rz(2 * gamma * field, ion)
        mix(program["beta"][layer] if program["kind"] == "qaoa" else half)
    return circuit


def infidelity(text, wanted):
    circuit = qasm3.loads(text)
    assert circuit.count_ops()["measure"] == circuit.count_ops()["reset"] == wanted.num_qubits
    circuit.remove_final_measurements()
    return 1 - state_fidelity(Statevector(circuit), Statevector(wanted))


def jaqal_probabilities(text):
    """Indexed as Qiskit's are, with qubit 0 as the lowest bit."""
    result = run_jaqal_circuit(parse_jaqal_string(text, autoload_pulses=True))
    return np.array(result.subcircuits[0].probability_by_int)


def test_qiskit_gets_the_ideal_state_from_the_events(on_target):
    # An always-on coupling also acts during the mixer, which no choice of waits undoes.
    limit = 1e-3 if on_target.schedule["device"]["coupling"].get("always_on") else 1e-7
    assert infidelity(on_target.text("qasm"), defined(on_target.schedule)) < limit


@pytest.mark.parametrize("target", ["ideal", "ms-ca40", "chain-yb171", "magic-yb171"])
def test_the_circuit_of_the_events_is_what_the_spin_only_model_runs(
    compile_files, signed_graph, command, target
):
    file = ROOT / f"tests/fixtures/targets-v1/{target}.yaml"
    angles = ["--gamma", "0.25", "--beta=-0.5", "--tolerance", "0"]
    compiled = compile_files(signed_graph, "--target", file, *angles)
    circuit = qasm3.loads(compiled.text("qasm"))
    circuit.remove_final_measurements()
    simulated = command("simulate", compiled.path("yaml"), "--noiseless", "--probabilities")
    for bits, probability in Statevector(circuit).probabilities_dict().items():
        assert simulated["probabilities"][bits[::-1]] == pytest.approx(probability, abs=1e-9)


@pytest.mark.parametrize("target", ["penning-be9", "ms-ca40"])
def test_a_block_is_the_cost_operator(compile_files, signed_graph, target):
    block = compile_files(signed_graph, "--target", target, "--block", "--gamma", "0.7")
    wanted = defined(block.schedule)
    for suffix in ["qasm", "digital.qasm"]:
        assert Operator(qasm3.loads(block.text(suffix))).equiv(Operator(wanted), atol=1e-6)
    around = QuantumCircuit(5)
    around.ry(math.pi / 2, around.qubits)
    around.compose(wanted, inplace=True)
    around.rx(math.pi / 2, around.qubits)
    turns = ["\n".join(f"{gate} q[{ion}]" for ion in range(5)) for gate in ("Sy", "Sx")]
    program = f"{block.text('jaqal')}\nprepare_all\n{turns[0]}\ncost\n{turns[1]}\nmeasure_all\n"
    assert jaqal_probabilities(program) == pytest.approx(Statevector(around).probabilities())


def test_the_digital_circuits_hold_the_reduced_graph(command, compile_files, tmp_path):
    options = ["--method", "stars", "--sparsify", "resistance", "--samples", "0.8", "--normalize"]
    options += ["--gamma", "0.3,0.5", "--beta=-0.4,-0.2", "--gate-fidelity", "0.9"]
    files = [tmp_path / name for name in ("s.digital.qasm", "s.jaqal", "s.graphml")]
    compiled = compile_files(RING, *options, *(word for file in files for word in ("-o", file)))
    ion = {label: index for index, label in enumerate(compiled.schedule["ions"])}
    edges = [(ion[u], ion[v], w) for u, v, w in nx.read_graphml(files[2]).edges(data="weight")]
    assert len(edges) < 8
    wanted = defined(compiled.schedule, edges)
    assert infidelity(compiled.text("qasm"), wanted) < 1e-9
    assert infidelity(files[0].read_text(), wanted) < 1e-12
    assert jaqal_probabilities(files[1].read_text()) == pytest.approx(
        Statevector(wanted).probabilities(), abs=1e-12
    )

    before, after = (compiled.report["digital"][key] for key in ("before", "after"))
    assert after["cnots"] == qasm3.loads(files[0].read_text()).count_ops()["cx"]
    assert before["fidelity_bound"] == pytest.approx(0.9**32)
    assert after["fidelity_bound"] == pytest.approx(before["fidelity_bound"] ** (len(edges) / 8))
    for bound in (before, after):
        failure, shots = 1 - bound["fidelity_bound"], bound["shots"]
        assert failure**shots <= 0.01 < failure ** (shots - 1)


def test_placed_nodes_keep_their_edges(compile_files, tmp_path):
    options = ["--target", "chain-yb171", "--place", "--gamma", "0.3", "--beta=-0.4"]
    options += ["--decompose", "exp", "--decompose-epsilon", "1e-4"]
    placed = compile_files(RING, *options, "-o", tmp_path / "s.digital.qasm")
    assert placed.schedule["ions"] != list("123456")
    assert infidelity((tmp_path / "s.digital.qasm").read_text(), defined(placed.schedule)) < 1e-7


def test_labels_stay_in_comments(awkward):
    wanted = defined(awkward.schedule)
    assert infidelity(awkward.text("qasm"), wanted) < 1e-9
    assert infidelity(awkward.text("digital.qasm"), wanted) < 1e-12
    assert jaqal_probabilities(awkward.text("jaqal")) == pytest.approx(
        Statevector(wanted).probabilities(), abs=1e-12
    )


@pytest.mark.parametrize(
    "program",
    [
        {"kind": "qaoa", "gamma": [0.9, -2.6], "beta": [-0.4, 0.3]},
        {
            "kind": "qaoa",
            "gamma": [0.3],
            "beta": [0.5],
            "warm_start": {"bits": "011", "angle": 0.6},
        },
        {"kind": "quench", "gamma": [0.2, 0.3, 1.4], "transverse": 0.8, "initial": "010"},
        {"kind": "quench", "gamma": [0.4, 0.4], "transverse": -1.1, "initial": "plus"},
        {"kind": "quench", "gamma": [0.7], "transverse": 0.9},
    ],
)
def test_the_digital_circuits_hold_fields_warm_starts_and_quenches(shaped, program):
    def edit(schedule):
        edges = [[0, 1, 1.0], [1, 2, -1.7], [0, 2, 0.4]]
        problem = {"kind": "ising", "edges": edges, "fields": [0.6, 0.0, -1.3]}
        schedule.update(ions=list("abc"), problem=problem, program=program)

    files = shaped(edit)
    wanted, jaqal = defined(files.schedule), files.text("jaqal")
    assert infidelity(files.text("digital.qasm"), wanted) < 1e-12
    assert jaqal_probabilities(jaqal) == pytest.approx(Statevector(wanted).probabilities())
    angles = [float(angle) for angle in re.findall(r"^MS .* (\S+)$", jaqal, re.MULTILINE)]
    assert len(angles) == 3 * len(program["gamma"])
    assert max(map(abs, angles)) <= math.pi / 2
    assert (jaqal.count("Syd "), jaqal.count("Sy ")) == (0, 3)


@pytest.mark.parametrize("target", ["magic-yb171", "ms-ca40"])
def test_a_reader_that_wraps_angles_gets_the_same_state(compile_files, tmp_path, target):
    def wrapped(call):
        return f"{call[1]}({float(call[2]) % math.tau})"

    (tmp_path / "path.txt").write_text("a b 1\nb c -0.5\n")
    options = ["--target", target, "--gamma", "0.4", "--beta=-0.3", "--method", "optimal"]
    text = compile_files(tmp_path / "path.txt", *options).text("qasm")
    circuits = [qasm3.loads(it) for it in (text, re.sub(r"(\w+)\((-?\d[^ )]*)\)", wrapped, text))]
    states = [Statevector(it.remove_final_measurements(inplace=False)) for it in circuits]
    assert state_fidelity(*states) == pytest.approx(1, abs=1e-12)
