"""Measures each reader that `scaling.py` leaves out, at one size and at ten times that size.

cargo build --release && python benches/readers.py
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from timing import BINARY, Run, duration, header, measure, median, row, run_parts

Writer = Callable[[Any, Path], object]
DEGREE = 20


def text(lines: Callable[[Any], list[str]]) -> Writer:
    return lambda graph, path: path.write_text("\n".join(lines(graph)) + "\n")


def dimod(graph: Any) -> list[str]:
    heads, tails = zip(*graph.edges, strict=True)
    model = {"variable_labels": list(graph), "variable_type": "SPIN", "offset": 0}
    model |= {"linear_biases": [1] * len(graph), "quadratic_biases": [1] * len(heads)}
    return [json.dumps(model | {"quadratic_head": heads, "quadratic_tail": tails})]


def bqpjson(graph: Any) -> list[str]:
    terms = [{"id_tail": u, "id_head": v, "coeff": 1} for u, v in graph.edges]
    model = {"variable_ids": list(graph), "variable_domain": "spin", "scale": 1, "offset": 0}
    return [json.dumps(model | {"linear_terms": [], "quadratic_terms": terms})]


def edges(graph: Any, form: str, first: int = 0) -> list[str]:
    return [form.format(u + first, v + first) for u, v in graph.edges]


def steinlib(graph: Any) -> list[str]:
    sizes = ["SECTION Graph", f"Nodes {len(graph)}", f"Edges {graph.size()}"]
    return [*sizes, *edges(graph, "E {} {} 1", 1), "END"]


def metis(graph: Any) -> list[str]:
    lists = (" ".join(str(v + 1) for v in graph[u]) for u in graph)
    return [f"{len(graph)} {graph.size()}", *lists]


def pauli_strings(graph: Any) -> list[str]:
    last = len(graph) - 1
    return [f"{'I' * (last - v)}Z{'I' * (v - u - 1)}Z{'I' * u} 1" for u, v in graph.edges]


def array(graph: Any, path: Path) -> None:
    with path.open("wb") as out:
        np.save(out, nx.to_numpy_array(graph))


# A file that grows with the square of the nodes gets √10 times as many.
LISTS, SQUARES = (1_000, 10_000), (500, 1_581)
FORMATS: dict[str, tuple[tuple[int, int], Writer]] = {
    "dimod JSON": (LISTS, text(dimod)),
    "bqpjson": (LISTS, text(bqpjson)),
    "qbsolv": (LISTS, text(lambda g: [f"p qubo 0 {len(g)} 0 {g.size()}", *edges(g, "{} {} 1")])),
    "Pauli factors": (LISTS, text(lambda g: edges(g, "1.0 [Z{} Z{}] +"))),
    "printed pairs": (LISTS, text(lambda g: [" ".join(edges(g, "({}, {}): 1,"))])),
    "SteinLib": (LISTS, text(steinlib)),
    "METIS": (LISTS, text(metis)),
    "adjacency list": (LISTS, nx.write_adjlist),
    "GML": (LISTS, nx.write_gml),
    "Pajek": (LISTS, nx.write_pajek),
    "Pauli strings": (SQUARES, text(pauli_strings)),
    "graph6": (SQUARES, nx.write_graph6),
    "`.npy`": (SQUARES, array),
}


def read(write: Writer, nodes: int, path: Path) -> Run:
    write(nx.circulant_graph(nodes, list(range(1, DEGREE // 2 + 1))), path)
    # The target refuses so many ions once the graph is read, so reading is all that is timed.
    command = [BINARY, "compile", path, "--target", "ms-ca40"]
    return median([measure(*command, refusal="has 24 ions") for _ in range(3)])


def growth(folder: Path) -> None:
    header("Format", "Time", "Growth")
    for name, (sizes, write) in FORMATS.items():
        small, large = (read(write, nodes, folder / "graph") for nodes in sizes)
        row(name, duration(large.seconds), f"{large.seconds / small.seconds:.1f}×")


if __name__ == "__main__":
    run_parts(growth)
