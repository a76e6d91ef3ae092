"""Schedules for a beam on each ion, played from the tone table alone."""

import itertools
import random

import numpy as np
import pytest
import table_player as player
import tone_table
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from test_openpulse import check_against_table

TARGET = ["--target", "addressed-yb171"]
BLOCK = [*TARGET, "--block", "--gamma", "0.3"]
SUFFIXES = ["yaml", "csv"]


def signed_graph(folder, nodes, seed):
    """A graph of density 0.5 with weights of ±(0.2 to 2), as a file and as a matrix."""
    draw, weights = random.Random(seed), np.zeros((nodes, nodes))
    edges = [pair for pair in itertools.combinations(range(nodes), 2) if draw.random() < 0.5]
    for u, v in edges:
        weights[u, v] = weights[v, u] = draw.choice([-1, 1]) * draw.uniform(0.2, 2)
    rows = "".join(f"{u + 1} {v + 1} {weights[u, v]}\n" for u, v in edges)
    (folder / "graph.txt").write_text(f"{nodes} {len(edges)}\n{rows}")
    return folder / "graph.txt", weights


def pulses(files):
    return [rows for rows in player.events(files) if player.is_pulse(rows)]


def played(files, wanted, shift_hz=0.0):
    """The coupling error of all pulses together, and the `Σ|α|²` that they leave."""
    device, ions = files.schedule["device"], len(wanted)
    each = [player.first_order_pulse(device, ions, rows, shift_hz) for rows in pulses(files)]
    error = np.linalg.norm(sum(it[0] for it in each) - wanted) / np.linalg.norm(wanted)
    return error, sum((abs(it[1]) ** 2).sum() for it in each)


@pytest.mark.parametrize(
    ("ions", "most_s", "most_drifted"),
    [(8, 230e-6, 0.005), (12, 320e-6, 0.007), (20, 450e-6, 0.012)],
)
def test_a_graph_is_one_short_pulse_within_full_scale(
    compile_files, tmp_path, ions, most_s, most_drifted
):
    graph, weights = signed_graph(tmp_path, ions, ions)
    files = compile_files(graph, *BLOCK, suffixes=SUFFIXES)
    (rows,) = pulses(files)
    length_s = rows[0].length * rows[0].tick_s
    assert 0.2 * length_s < files.report["pulse_lower_bound_s"] < length_s <= most_s
    error, left = played(files, 0.3 * weights)
    assert error < 0.003
    assert left < 1e-4
    assert all(played(files, 0.3 * weights, hz)[0] < most_drifted for hz in (-300, 300))
    blue = [row for row in rows if row.channel.endswith("_blue")]
    assert 0.95 < abs(player.lights(blue, ions, np.linspace(0, length_s, 30_000))).max() <= 1


@pytest.mark.parametrize("method", ["edges", "stars", "nested", "pursuit", "optimal", "auto"])
def test_one_tone_pair_needs_no_flip_and_leaves_an_idle_ion_dark(compile_files, tmp_path, method):
    graph, weights = signed_graph(tmp_path, 5, 3)
    options = ["--set", "controls.max_tones=1", "--set", "leave_out=[2]", "--method", method]
    files = compile_files(graph, *BLOCK, *options, suffixes=SUFFIXES)
    wanted = 0.3 * np.insert(np.insert(weights, 2, 0, axis=0), 2, 0, axis=1)
    error, left = played(files, wanted)
    assert error < 0.003
    assert left < 0.02
    assert files.report["flips"] == 0
    for rows in pulses(files):
        channels = [row.channel for row in rows]
        assert len(set(channels)) == len(channels)
        assert "ion2_blue" not in channels


def state_of(circuit):
    """With qubit 0 as the first factor."""
    return Statevector(circuit).reverse_qargs().data


@pytest.mark.parametrize(("ions", "levels"), [(3, 8), (4, 5)])
def test_a_qaoa_layer_on_the_laser_ion_hamiltonian(compile_files, command, tmp_path, ions, levels):
    graph, weights = signed_graph(tmp_path, ions, 4)
    options = [*TARGET, "--gamma", "0.3", "--beta=-0.35", "--set", "noise.mean_phonons=0"]
    files = compile_files(graph, *options, suffixes=SUFFIXES)
    circuit = QuantumCircuit(ions)
    circuit.h(range(ions))
    for u, v in itertools.combinations(range(ions), 2):
        circuit.rzz(0.6 * weights[u, v], u, v)
    circuit.rx(-0.7, range(ions))
    wanted, rho = state_of(circuit), player.LaserIons(files, [levels] * ions).spins()
    assert 1 - (wanted.conj() @ rho @ wanted).real < 0.002
    ours = command(
        "simulate", files.path("yaml"), "--engine", "laser", "--noiseless", "--probabilities"
    )
    found = [ours["probabilities"].get(f"{index:0{ions}b}", 0) for index in range(2**ions)]
    np.testing.assert_allclose(found, rho.diagonal().real, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_circuit_has_one_pulse_for_each_block_and_no_row_for_a_turn_about_z(
    compile_files, tmp_path, seed
):
    circuit = random_circuit(4, 4, max_operands=2, seed=seed)
    (tmp_path / "c.qasm").write_text(qasm3.dumps(circuit))
    files = compile_files(tmp_path / "c.qasm", *TARGET, suffixes=SUFFIXES)
    assert len(pulses(files)) == files.report["blocks"] > 0
    assert any(event.get("axis") == "z" for event in files.schedule["events"])
    channels = {line.partition(",")[0] for line in files.text("csv").splitlines()}
    assert not any(name == "wait" or name.endswith("_z") for name in channels)
    found = player.first_order_spins(files).diagonal().real
    np.testing.assert_allclose(found, abs(state_of(circuit)) ** 2, atol=3e-3)


def with_fields(compile_files, folder, *options):
    """Two QAOA layers for an Ising problem whose fields turn each ion differently."""
    (folder / "h.txt").write_text("1.0 Z0 Z1\n-0.7 Z1 Z2\n0.5 Z0\n-0.9 Z1\n1.3 Z2\n")
    options = [
        *TARGET,
        "--input-format",
        "pauli",
        "--gamma",
        "0.2,0.4",
        "--beta=-0.4,-0.2",
        *options,
    ]
    return compile_files(folder / "h.txt", *options, suffixes=SUFFIXES)


@pytest.mark.parametrize("tones", [1, 1024])
def test_the_later_rows_hold_the_turns_about_z(compile_files, tmp_path, tones):
    settings = ["--set", f"controls.max_tones={tones}", "--set", "noise.mean_phonons=0"]
    files = with_fields(compile_files, tmp_path, *settings)
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    for gamma, beta in [(0.2, -0.4), (0.4, -0.2)]:
        circuit.rzz(2 * gamma, 0, 1)
        circuit.rzz(-1.4 * gamma, 1, 2)
        for ion, field in enumerate([0.5, -0.9, 1.3]):
            circuit.rz(2 * gamma * field, ion)
        circuit.rx(2 * beta, range(3))
    assert "_z," not in files.text("csv")
    found = player.LaserIons(files, [5] * 3).spins().diagonal().real
    np.testing.assert_allclose(found, abs(state_of(circuit)) ** 2, atol=2e-3)


@pytest.mark.parametrize("axis", ["x", "z"])
def test_openpulse_and_samples_play_the_tables_rows(compile_files, tmp_path, axis):
    files = with_fields(
        compile_files, tmp_path, "--set", f"axis={axis}", "--set", "controls.max_tones=16"
    )
    check_against_table(files)
    arrays = np.load(files.emit("npz", "--sample-rate", 8e6))
    rows = tone_table.rows(files.text("csv"), files.schedule["device"]["tick_s"])
    assert {"ion0_odf" if axis == "z" else "ion1_red", "ion2_xy"} <= set(arrays)
    assert set(arrays) == {"sample_rate_hz"} | {row.channel for row in rows}
    for channel in {row.channel for row in rows}:
        times_s = np.arange(len(arrays[channel])) / 8e6
        wanted = sum(row.signal(times_s) for row in rows if row.channel == channel)
        np.testing.assert_allclose(arrays[channel], wanted, rtol=0, atol=1e-9)
