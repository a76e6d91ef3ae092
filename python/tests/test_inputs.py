"""Problems, targets and counts as the objects of other Python packages."""

import pickle
from itertools import product
from pathlib import Path

import dimod
import ionweave
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import yaml
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

ROOT = Path(__file__).resolve().parents[2]
EDGES = [("a", "b", 1.0), ("a", "c", -2.0), ("b", "c", 0.5), ("c", "d", 1.5)]
SHOTS = [[0, 0, 0, 1]] * 3 + [[0, 1, 1, 0]]
# Three shots cut c–d, and one cuts a–b, a–c and c–d.
MEAN_CUT = (3 * 1.5 + (1.0 - 2.0 + 1.5)) / 4


@pytest.fixture(scope="module")
def schedule():
    return ionweave.compile(EDGES, method="nested", gamma=0.3, beta=-0.35)


def energy(graph, bits):
    z = [1 - 2 * bit for bit in bits]
    coupled = sum(weight * z[u] * z[v] for u, v, weight in graph.edges)
    return coupled + np.dot(graph.fields, z) + graph.offset


def test_a_pauli_operator_keeps_its_diagonal():
    operator = SparsePauliOp(["IIZZ", "IZIZ", "IIIZ", "IIII", "IIZZ"], [1, -2, 0.5, 3, 0.25])
    graph = ionweave.Graph(operator)
    assert (graph.problem, graph.labels) == ("ising", ["0", "1", "2", "3"])
    energies = [energy(graph, bits[::-1]) for bits in product([0, 1], repeat=4)]
    assert energies == pytest.approx(operator.to_matrix().diagonal().real)


@pytest.mark.parametrize("kind, value", [("SPIN", lambda bit: 1 - 2 * bit), ("BINARY", int)])
def test_a_dimod_model_keeps_its_energies(kind, value):
    linear = {"a": 0.5, "d": -1, "alone": 2}
    model = dimod.BinaryQuadraticModel(linear, {(u, v): w for u, v, w in EDGES}, 0.75, kind)
    graph = pickle.loads(pickle.dumps(ionweave.Graph(model)))
    for bits in product([0, 1], repeat=5):
        sample = dict(zip(graph.labels, map(value, bits), strict=True))
        assert energy(graph, bits) == pytest.approx(model.energy(sample))


def test_a_diagonal_and_node_weights_are_linear_terms_on_request():
    matrix, network = np.array([[-1, 2], [0, 3]]), nx.Graph([(0, 1, {"weight": 2})])
    nx.set_node_attributes(network, {0: -1, 1: 3}, "weight")
    for source in matrix, network, {(0, 0): -1, (0, 1): 2, (1, 1): 3}:
        graph = ionweave.Graph(source, problem="qubo")
        for bits in product([0, 1], repeat=2):
            assert energy(graph, bits) == pytest.approx(bits @ matrix @ bits)
        with pytest.warns(ionweave.IonweaveWarning, match="problem"):
            assert ionweave.Graph(source).fields == []


@pytest.mark.parametrize(
    "source, cause",
    [
        (SparsePauliOp(["ZZI", "IXX"]), "XX on"),
        (SparsePauliOp(["ZZZ"]), "ZZZ on"),
        (SparsePauliOp(["ZZ"], [1j]), "not real"),
        (SparsePauliOp(["ZZ"], np.array([Parameter("w")])), "not bound"),
        (dimod.Integer("i") * dimod.Integer("j"), "BinaryQuadraticModel"),
        (dimod.ConstrainedQuadraticModel(), "BinaryQuadraticModel"),
    ],
)
def test_what_is_no_ising_model_is_refused(source, cause):
    with pytest.raises(ionweave.InputError, match=cause):
        ionweave.compile(source)


def test_a_pickled_graph_gives_the_same_schedule_and_warns_once():
    with pytest.warns(ionweave.IonweaveWarning) as warned:
        graph = ionweave.Graph([(0, 1, 2.0), (1, 2), (2, 2, 1.0)])
        first, second = (ionweave.compile(it) for it in (graph, pickle.loads(pickle.dumps(graph))))
    assert first == second and len(graph.warnings) == 2
    assert [str(it.message) for it in warned] == graph.warnings == second.report.warnings


def test_a_target_as_a_dictionary_is_its_file():
    path, options = ROOT / "examples" / "lab.yaml", {"block": True, "method": "pursuit"}
    content = yaml.safe_load(path.read_text())
    assert ionweave.compile(EDGES, content, **options) == ionweave.compile(EDGES, path, **options)
    with pytest.raises(ionweave.InputError, match="noize"):
        ionweave.compile(EDGES, {**content, "noize": {}})


@pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
@pytest.mark.parametrize(
    "counts",
    [
        {"0001": 3.0, "0110": np.int64(1)},
        {1: 3, 6: 1},
        {(0, 0, 0, 1): 3, (0, 1, 1, 0): 1},
        {(1, 1, 1, -1): 3, (1, -1, -1, 1): 1},
        SHOTS,
        np.array(SHOTS),
        np.array(SHOTS, dtype=bool),
        np.array([1, 1, 6, 1]),
        np.bincount([1, 1, 6, 1], minlength=16),
        ["0001", "0001", "0110", "0001"],
        pd.Series({"0001": 3, "0110": 1}),
        pd.Series(["0001", "0001", "0110", "0001"]),
        pd.DataFrame(SHOTS),
        pd.DataFrame(SHOTS).value_counts(),
        pd.DataFrame(SHOTS, columns=list("abcd"))[list("dcab")],
    ],
    ids=lambda counts: type(counts).__name__,
)
def test_every_shape_of_counts_gives_the_same_score(schedule, counts):
    score = schedule.score(counts)
    assert (score.shots, score.mean_cut) == (4, MEAN_CUT)


def test_numbers_warn_of_their_bit_order_until_it_is_given(schedule, recwarn, tmp_path):
    assert schedule.score({8: 3, 6: 1}, bit_order="qiskit").mean_cut == MEAN_CUT
    assert schedule.score({8: 3, "6": 1}, bit_order="ionq").mean_cut == MEAN_CUT
    (tmp_path / "counts.json").write_text('{"0001": 3, "0110": 1}')
    assert schedule.score(tmp_path / "counts.json").mean_cut == MEAN_CUT
    assert not recwarn
    with pytest.warns(ionweave.IonweaveWarning, match="bit_order"):
        schedule.score({1: 3})


@pytest.mark.parametrize(
    "counts, cause",
    [
        ({"0001": 0.5}, "whole number"),
        ({"0001": -1}, "whole number"),
        ({110: 1}, "read it as text"),
        ({(0, 2, 0, 1): 1}, "row of bits"),
        ([[0, 1, -1, 1]], "row of bits"),
        (np.zeros((2, 3)), "4"),
        (np.zeros((2, 4, 1)), "one row"),
        (7, "no counts"),
    ],
)
def test_counts_that_make_no_sense_are_refused(schedule, counts, cause):
    with pytest.raises(ionweave.InputError, match=cause):
        schedule.score(counts)


def test_a_weight_in_a_pair_is_never_a_node():
    pauli = ionweave.Graph(SparsePauliOp(["IZZ", "ZZI", "ZII"], [2, 3, 0.5]).to_list())
    assert (pauli.edges, pauli.fields) == ([(0, 1, 2), (1, 2, 3)], [0, 0, 0.5])
    assert ionweave.Graph({(0, 1): 2.0, (1, 2): 3}.items()).edges == [(0, 1, 2), (1, 2, 3)]
    with pytest.raises(ionweave.InputError, match="looks like a weight"):
        ionweave.Graph([("a-b", 0.5), ("b-c", 1.5)])


def test_rows_that_may_be_a_matrix_and_a_gap_in_the_labels_are_noted():
    with pytest.warns(ionweave.IonweaveWarning):
        noted = ionweave.Graph([[1, 2, 3], [0, 4, 5], [0, 0, 6]], problem="qubo").warnings
    assert any("NumPy array" in it for it in noted) and any("skip 1" in it for it in noted)
    assert ionweave.Graph([(0, 1), (1, 3)], nodes=[2]).warnings == []


@pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
def test_named_columns_are_matched_as_in_a_file(schedule):
    by_node = pd.DataFrame(SHOTS, columns=list("abcd"))[list("dbac")]
    by_ion = pd.DataFrame(SHOTS, columns=[f"ion{it}" for it in range(4)]).iloc[:, ::-1]
    table = pd.DataFrame({"bitstring": ["0001", "0110"], "count": [3, 1]})
    for counts in (by_node.value_counts(), by_ion, by_ion.value_counts(), table):
        assert schedule.score(counts).mean_cut == pytest.approx(MEAN_CUT)
