"""Graphs as networkx, igraph, pandas, NumPy and SciPy themselves write them."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import yaml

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


LABELLED = {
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
