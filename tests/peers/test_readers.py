"""Graphs and counts as networkx, igraph, pandas, NumPy, SciPy and Qiskit themselves write them."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.io
import yaml
from qiskit import QuantumCircuit
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import SparsePauliOp

NAMES = ["Zürich", "東京", "no", "1e3", "a&b", "Ωmega", "x7", "q.1", "Ørsted"]


def weighted(seed, labels):
    """A connected signed graph, whose weights need all their digits and an exponent."""
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(len(labels), 4, 0.5, seed=seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, 1)
    return nx.relabel_nodes(graph, dict(enumerate(labels)))


def couplings(edges):
    return {frozenset((str(u), str(v))): weight for u, v, weight in edges}


@pytest.fixture
def read(command, tmp_path):
    """The labels and the weight of each pair that ionweave finds in a file."""

    def read(path, *options):
        out = tmp_path / "schedule.json"
        command("compile", path, *options, "--method", "edges", "--block", "-o", out)
        schedule = json.loads(out.read_text(encoding="utf-8"))
        ions, edges = schedule["ions"], schedule["problem"]["edges"]
        return ions, couplings((ions[u], ions[v], weight) for u, v, weight in edges)

    return read


def assert_same(found, graph):
    assert sorted(found[0]) == sorted(map(str, graph))
    wanted = couplings(graph.edges(data="weight", default=1.0))
    assert found[1] == pytest.approx(wanted, rel=1e-14, abs=0)


def node_link(key):
    return lambda g, p: p.write_text(json.dumps(nx.node_link_data(g, edges=key)))


def frame(**options):
    return lambda g, p: nx.to_pandas_edgelist(g).to_csv(p, **options)


def adjacency(**options):
    return lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, **options)


def market(array, **options):
    def write(graph, path):
        with path.open("wb") as out:
            scipy.io.mmwrite(out, array(nx.relabel_nodes(graph, lambda node: node - 1)), **options)

    return write


def by_igraph(graph):
    return igraph.Graph.TupleList(
        [(str(u), str(v), w) for u, v, w in graph.edges(data="weight")], weights=True
    )


def sparse(graph):
    return nx.to_scipy_sparse_array(graph, sorted(graph))


def dense(graph):
    return nx.to_numpy_array(graph, sorted(graph))


def printed(value):
    return lambda g, p: p.write_text(str(value(g)), encoding="utf-8")


def by_rustworkx(graph, path):
    other = rustworkx.PyGraph(multigraph=True)
    other.add_nodes_from(sorted(graph))
    other.add_edges_from(list(graph.edges(data="weight")))
    rustworkx.node_link_json(other, str(path), edge_attrs=lambda weight: {"weight": repr(weight)})


def paulis(graph):
    terms = [("ZZ", [u, v], weight) for u, v, weight in graph.edges(data="weight")]
    return SparsePauliOp.from_sparse_list(terms, len(graph))


LABELLED = {
    "nx.gml": lambda g, p: nx.write_gml(nx.relabel_nodes(g, str), p),
    "nx.net": nx.write_pajek,
    "nx-edges.txt": printed(lambda g: g.edges(data=True)),
    "dictionary.txt": printed(lambda g: nx.get_edge_attributes(g, "weight")),
    "pandas-records.json": lambda g, p: p.write_text(
        json.dumps(nx.to_pandas_edgelist(g).to_dict("records"))
    ),
    "pandas-blank.csv": lambda g, p: nx.to_pandas_adjacency(g, nonedge=np.nan).to_csv(p),
    "nx.edgelist": nx.write_edgelist,
    "nx.edgelist.gz": lambda g, p: nx.write_edgelist(g, str(p)),
    "nx-weighted.txt": nx.write_weighted_edgelist,
    "nx-commas.csv": lambda g, p: nx.write_weighted_edgelist(g, p, delimiter=","),
    "nx-tabs.tsv": lambda g, p: nx.write_edgelist(g, p, delimiter="\t"),
    "nx-links.json": node_link("links"),
    "nx-edges.json": node_link("edges"),
    "nx.graphml": nx.write_graphml,
    "nx-named.graphml": lambda g, p: nx.write_graphml(g, p, named_key_ids=True, prettyprint=False),
    "nx-directed.graphml": lambda g, p: nx.write_graphml(g.to_directed(), p),
    "nx-multi.graphml": lambda g, p: nx.write_graphml(nx.MultiGraph(g), p),
    "nx-utf16.graphml": lambda g, p: nx.write_graphml(g, p, encoding="utf-16"),
    "igraph.graphml": lambda g, p: by_igraph(g).write_graphml(str(p)),
    "igraph.graphmlz": lambda g, p: by_igraph(g).write_graphmlz(str(p)),
    "pandas-index.csv": frame(),
    "pandas.csv": frame(index=False),
    "pandas-bare.csv": frame(index=False, header=False),
    "pandas-quoted.csv": frame(quoting=1),
    "pandas-reordered.csv": frame(columns=["weight", "target", "source"]),
    "pandas.tsv": frame(sep="\t"),
    "pandas-german.csv": frame(sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"),
    "pandas-utf16.txt": frame(sep="\t", encoding="utf-16", index=False),
    "pandas.csv.gz": frame(),
    "pandas-adjacency.csv": adjacency(),
    "pandas-adjacency-rows.csv": adjacency(index=False),
    "pandas-adjacency-german.csv": adjacency(sep=";", decimal=","),
}
FROM_ZERO = {
    "igraph.gml": lambda g, p: by_igraph(g).write_gml(str(p)),
    "rustworkx.json": by_rustworkx,
    "numpy.npy": lambda g, p: np.save(p, dense(g)),
    "numpy-fortran.npy": lambda g, p: np.save(p, np.asfortranarray(np.tril(dense(g)), ">f8")),
    "numpy-edges.npy": lambda g, p: np.save(p, np.asfortranarray(list(g.edges(data="weight")))),
    "numpy.npz": lambda g, p: np.savez_compressed(p, J=dense(g)),
    "numpy.json": lambda g, p: p.write_text(json.dumps(dense(g).tolist(), indent=1)),
    "scipy.txt": printed(sparse),
    "qiskit.txt": printed(lambda g: paulis(g).to_list()),
    "igraph.ncol": lambda g, p: by_igraph(g).write_ncol(str(p)),
    "numpy.txt": lambda g, p: np.savetxt(p, dense(g)),
    "numpy.csv": lambda g, p: np.savetxt(p, dense(g), delimiter=",", header="couplings in kHz"),
    "numpy-upper.txt": lambda g, p: np.savetxt(p, np.triu(dense(g))),
    "numpy-edges.txt": lambda g, p: np.savetxt(p, list(g.edges(data="weight"))),
    "pandas-bare-adjacency.csv": lambda g, p: nx.to_pandas_adjacency(g, sorted(g)).to_csv(
        p, index=False, header=False
    ),
}
FROM_ONE = {
    "scipy-symmetric.mtx": market(sparse),
    "scipy-general.mtx": market(sparse, symmetry="general", comment="made by a test"),
    "scipy-array.mtx": market(dense),
    "scipy-array-general.mtx": market(dense, symmetry="general"),
}
CASES = [
    pytest.param(name, write, labels, id=f"{name}-{labels[0]}")
    for writers, labels in [
        (LABELLED, NAMES),
        (LABELLED | FROM_ZERO, range(12)),
        (LABELLED | FROM_ONE, range(1, 8)),
    ]
    for name, write in writers.items()
]


@pytest.mark.parametrize(("name", "write", "labels"), CASES)
def test_a_peers_file_gives_its_graph_whatever_its_suffix(read, tmp_path, name, write, labels):
    graph, path = weighted(len(name), labels), tmp_path / name
    write(graph, path)
    assert_same(read(path), graph)
    assert_same(read(path.rename(tmp_path / "graph")), graph)


@pytest.mark.parametrize("name", ["nx.graphml", "nx-links.json", "pandas-adjacency.csv"])
def test_isolated_nodes_and_labels_with_spaces_are_kept(read, tmp_path, name):
    graph = weighted(1, ["New York", 'the "old" one', "a, b", "<c>", "d;e"])
    graph.add_node("alone")
    LABELLED[name](graph, tmp_path / name)
    assert_same(read(tmp_path / name), graph)


@pytest.mark.parametrize("name", ["nx.edgelist", "nx.graphml", "nx-edges.json", "pandas-index.csv"])
def test_edges_without_weights_have_the_weight_one(read, tmp_path, name):
    graph = nx.petersen_graph()
    LABELLED[name](graph, tmp_path / name)
    assert_same(read(tmp_path / name), graph)


@pytest.mark.parametrize("name", ["nx.edgelist", "nx.graphml", "nx-edges.json", "pandas.csv"])
def test_a_weight_under_another_name_is_chosen_by_its_key(read, tmp_path, name):
    graph, other = weighted(2, NAMES), nx.Graph()
    for u, v, weight in graph.edges(data="weight"):
        other.add_edge(u, v, length=3.5, flow=weight)
    LABELLED[name](other, tmp_path / name)
    assert_same(read(tmp_path / name, "--weight-key", "flow"), graph)


def test_weights_of_mixed_types_get_several_graphml_keys_of_one_name(read, tmp_path):
    graph, path = nx.Graph(), tmp_path / "mixed.graphml"
    graph.add_weighted_edges_from([("a", "b", 2), ("b", "c", 0.5), ("c", "d", "1.25")])
    nx.write_graphml(graph, path)
    assert path.read_text().count('attr.name="weight"') == 3
    assert read(path)[1] == couplings([("a", "b", 2.0), ("b", "c", 0.5), ("c", "d", 1.25)])


def test_the_reduced_graph_is_the_same_for_networkx_and_in_its_layers(command, tmp_path):
    graph, source = weighted(3, NAMES), tmp_path / "graph.graphml"
    nx.write_graphml(graph, source)
    outputs = ["-o", tmp_path / "r.graphml", "-o", tmp_path / "r.layers.yaml"]
    command("compile", source, "--decompose", "binary", "--decompose-epsilon", "0.1", *outputs)
    stored = yaml.safe_load((tmp_path / "r.layers.yaml").read_text(encoding="utf-8"))
    total = {}
    for layer in stored["layers"]:
        for edge in layer["edges"]:
            pair = frozenset(stored["nodes"][node] for node in edge)
            total[pair] = total.get(pair, 0) + layer["weight"]
    reduced = nx.read_graphml(tmp_path / "r.graphml")
    assert couplings(reduced.edges(data="weight")) == pytest.approx(total)
    assert set(reduced) == set(graph)


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_graph6])
def test_formats_without_weights_give_their_graph(read, tmp_path, write):
    graph = nx.gnm_random_graph(70, 90, seed=1)
    write(graph, tmp_path / "graph")
    assert_same(read(tmp_path / "graph"), graph)


def test_a_printed_operator_has_the_diagonal_that_qiskit_gives_it(command, tmp_path):
    terms = [("IZIZ", 2.5), ("ZZII", -1), ("IIZI", 0.25), ("IIZZ", 1e-3), ("IIII", 3)]
    operator, path, out = SparsePauliOp.from_list(terms), tmp_path / "h.txt", tmp_path / "s.json"
    path.write_text(repr(operator))
    command("compile", path, "--method", "edges", "--block", "-o", out)
    problem = json.loads(out.read_text())["problem"]
    z = 1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1)
    energy = sum(c * z[:, u] * z[:, v] for u, v, c in problem["edges"])
    energy += z @ problem["fields"] + problem["offset"]
    assert energy == pytest.approx(operator.to_matrix().diagonal().real)


def test_counts_of_qiskit_and_pandas_put_the_flipped_ion_in_its_place(command, tmp_path):
    graph, schedule, path = tmp_path / "g.txt", tmp_path / "s.json", tmp_path / "counts"
    graph.write_text("a b 1\nb c 2\nc d 4\n")
    command("compile", graph, "-o", schedule)
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.measure_all()
    result = BasicSimulator().run(circuit, shots=7).result()
    shots = pd.Series(["1000"] * 7)
    columns = pd.DataFrame([[1, 0, 0, 0]] * 7)
    for text in [
        json.dumps(result.to_dict(), default=str),
        *(form.to_csv() for form in (shots, shots.value_counts(), columns)),
        *(form.to_json() for form in (shots, shots.value_counts())),
        columns.value_counts().to_csv(),
        str(shots.value_counts()),
    ]:
        path.write_text(text)
        score = command("score", schedule, path)
        assert (score["shots"], score["best_cut"]["bits"]) == (7, "1000"), text
