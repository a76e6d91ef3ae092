"""The compiler's peers, each a process of its own: `peers.py PEER FILE`."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def couplings(path: Path) -> Array:
    size = int(path.read_text().split()[0])
    u, v, weight = np.loadtxt(path, skiprows=1).T
    matrix = np.zeros((size, size))
    matrix[u.astype(int) - 1, v.astype(int) - 1] = weight
    return matrix + matrix.T


def qiskit(path: Path) -> float:
    """The pairwise MS gates of one QAOA layer."""
    from qiskit import QuantumCircuit, transpile

    matrix = couplings(path)
    circuit = QuantumCircuit(len(matrix))
    circuit.h(circuit.qubits)
    for u, v in np.argwhere(np.triu(matrix)).tolist():
        circuit.rzz(0.002 * matrix[u, v], u, v)
    circuit.rx(-0.7, circuit.qubits)
    lowered = transpile(circuit, basis_gates=["rxx", "rx", "ry", "rz"], optimization_level=1)
    return float(lowered.count_ops()["rxx"])


def pyyaml(path: Path) -> float:
    """Only parses the file, with libyaml, and builds nothing."""
    import yaml

    with path.open() as text:
        return float(sum(1 for _ in yaml.parse(text, Loader=yaml.CSafeLoader)))


def highs(path: Path) -> float:
    """The least time, from the linear programme with all its columns."""
    from scipy.optimize import linprog

    matrix = couplings(path)
    size = len(matrix)
    spins = 1 - 2 * (np.arange(2 ** (size - 1))[:, None] >> np.arange(size) & 1)
    u, v = np.triu_indices(size, 1)
    columns = (spins[:, u] * spins[:, v]).T
    return float(
        linprog(np.ones(2**size), A_eq=np.hstack([columns, -columns]), b_eq=matrix[u, v]).fun
    )


def resistances(path: Path) -> float:
    """Σ w·R over the edges, from a dense Cholesky inverse of the grounded Laplacian."""
    from scipy.linalg import lapack
    from scipy.sparse.csgraph import connected_components

    matrix = couplings(path)
    laplacian = np.diag(matrix.sum(axis=0)) - matrix
    _, grounds = np.unique(connected_components(matrix)[1], return_index=True)
    laplacian[grounds, grounds] += 1
    inverse = lapack.dpotri(lapack.dpotrf(laplacian)[0])[0]
    u, v = np.nonzero(np.triu(matrix))
    return float(matrix[u, v] @ (inverse[u, u] + inverse[v, v] - 2 * inverse[u, v]))


def networkx(path: Path) -> float:
    import networkx as nx

    with path.open("rb") as text:
        if path.suffix == ".json":
            return float(nx.node_link_graph(json.load(text), multigraph=False).size())
        if path.suffix == ".graphml":
            return float(nx.read_graphml(path).size())
        next(text)
        delimiter = "," if path.suffix == ".csv" else None
        return float(nx.read_weighted_edgelist(text, delimiter=delimiter).size())


def tabu(matrix: Array, rng: np.random.Generator) -> Array:
    size = len(matrix)
    spins = rng.choice([-1.0, 1.0], size)
    field, free_at = matrix @ spins, np.zeros(size)
    best, best_gain, gain = spins.copy(), 0.0, 0.0
    for step in range(size):
        ion = np.where(free_at <= step, -spins * field, -np.inf).argmax()
        spins[ion] *= -1
        gain += spins[ion] * field[ion]
        field += 2 * spins[ion] * matrix[ion]
        free_at[ion] = step + 3 + size // 16
        if gain > best_gain:
            best, best_gain = spins.copy(), gain
    return best


def numpy(path: Path) -> float:
    """The error of plain matching pursuit with 2n pulses, at a third of our search's steps."""
    wanted = couplings(path)
    size, residual, rng = len(wanted), wanted.copy(), np.random.default_rng(1)
    for pulse in range(2 * size):
        spins = tabu(residual if pulse % 2 else -residual, rng)
        residual -= spins @ residual @ spins / (size * size - size) * np.outer(spins, spins)
        np.fill_diagonal(residual, 0)
    return float(np.linalg.norm(residual) / np.linalg.norm(wanted))


if __name__ == "__main__":
    peers: list[Callable[[Path], float]] = [qiskit, pyyaml, highs, resistances, networkx, numpy]
    peer = next(peer for peer in peers if peer.__name__ == sys.argv[1])
    print(json.dumps({"value": peer(Path(sys.argv[2]))}))
