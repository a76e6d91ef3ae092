"""Measures each reader that `scaling.py` leaves out, at one size and at ten times that size.

cargo build --release && python benches/readers.py [growth] [counts] [bombs]
"""

import gzip
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import networkx as nx
import numpy as np
from scipy.io import savemat
from timing import BINARY, Run, duration, header, ionweave, measure, median, row, run_parts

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


def lp(graph: Any) -> list[str]:
    objective = ["Minimize", " obj: [", *edges(graph, " + 2 x{} * x{}"), " ] / 2"]
    return [*objective, "Binaries", *(f" x{node}" for node in graph), "End"]


def qplib(graph: Any) -> list[str]:
    start = ["ring", "QBN", "minimize", str(len(graph)), str(graph.size())]
    return [*start, *edges(graph, "{1} {0} 1", 1), "0", "0", "0", "1e30", *["0"] * 6]


def symmetric(title: str) -> Writer:
    return text(lambda g: [title, f"{len(g)} {g.size()}", *edges(g, "{} {} 1", 1)])


def printed(graph: Any) -> list[str]:
    linear, quadratic = dict.fromkeys(graph, 1.0), dict.fromkeys(graph.edges, 1.0)
    return [f"BinaryQuadraticModel({linear}, {quadratic}, 0.0, 'SPIN')"]


def openqaoa(graph: Any) -> list[str]:
    terms = {"terms": list(graph.edges), "weights": [1] * graph.size()}
    return [json.dumps(terms | {"constant": 0, "n": len(graph)})]


def triplets(graph: Any, path: Path) -> None:
    first, second = np.array(graph.edges).T
    with path.open("wb") as out:
        np.savez_compressed(out, i=first, j=second, J=np.ones(len(first)))


def matlab(graph: Any, path: Path) -> None:
    with path.open("wb") as out:
        savemat(out, {"J": nx.to_scipy_sparse_array(graph).astype(float)}, do_compression=True)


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
    "CPLEX LP": (LISTS, text(lp)),
    "QPLIB": (LISTS, text(qplib)),
    "QOBLIB": (LISTS, symmetric("# ObjectiveOffset 0")),
    "OR-Library": (LISTS, symmetric("1")),
    "printed dimod": (LISTS, text(printed)),
    "OpenQAOA": (LISTS, text(openqaoa)),
    "pairs in a cell": (LISTS, text(lambda g: ["edge,weight", *edges(g, '"({}, {})",1')])),
    "triplets in `.npz`": (LISTS, triplets),
    "sparse `.mat`": (LISTS, matlab),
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
    header("Format", "Time", "Growth", "Memory", "Growth")
    for name, (sizes, write) in FORMATS.items():
        small, large = (read(write, nodes, folder / "graph") for nodes in sizes)
        row(name, *compared(small, large))


def compared(small: Run, large: Run) -> list[str]:
    times = [duration(large.seconds), f"{large.seconds / small.seconds:.1f}×"]
    return [*times, f"{large.megabytes:.0f} MB", f"{large.megabytes / small.megabytes:.1f}×"]


def hdf5(photons: Any, path: Path) -> None:
    with h5py.File(path, "w") as out:
        out.create_dataset("datasets/counts", data=photons, compression="gzip")


def scan(photons: Any, path: Path) -> None:
    rows = np.c_[np.arange(len(photons)) % 2, photons]
    names = ",".join(["gamma", *(f"ion{ion}" for ion in range(photons.shape[1]))])
    np.savetxt(path, rows, "%d", ",", header=names, comments="")


def counts(folder: Path) -> None:
    """Photon numbers of 10 ions, for 50,000 and 500,000 shots."""
    header("Counts", "Time", "Growth", "Memory", "Growth")
    schedule, path = folder / "ring.json", folder / "photons"
    nx.write_edgelist(nx.cycle_graph(10), path, data=False)
    ionweave("compile", path, "-o", schedule)
    for name, write, more in [("HDF5", hdf5, []), ("A scan as CSV", scan, ["--where", "gamma=1"])]:
        runs = []
        for shots in (50_000, 500_000):
            write(np.random.default_rng(0).poisson(4, (shots, 10)), path)
            runs.append(ionweave("score", schedule, path, "--threshold", 4, *more, repeats=3))
        row(name, *compared(*runs))


def bombs(folder: Path) -> None:
    """Small files that unpack to 2 GiB of zeros."""
    header("File", "Its size", "Refused in", "Memory")
    side, zeros = 1 << 14, bytes(1 << 24)
    with h5py.File(folder / "a.h5", "w") as out:
        out.create_dataset("J", (side, side), float, chunks=(512, 512), compression="gzip")[0] = 1
    packed = zipfile.ZipFile(folder / "a.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with packed, packed.open("J.npy", "w", force_zip64=True) as entry:
        layout = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
        np.lib.format.write_array_header_1_0(entry, layout)
        entry.writelines([zeros] * 128)
    (folder / "a.gz").write_bytes(gzip.compress(b"0" * len(zeros)) * 128)
    for path in sorted(folder.iterdir()):
        run = measure(BINARY, "compile", path, refusal="limit")
        size = f"{path.stat().st_size / 1e6:.2g} MB"
        row(f"`{path.suffix}`", size, duration(run.seconds), f"{run.megabytes:.0f} MB")


if __name__ == "__main__":
    run_parts(growth, counts, bombs)
