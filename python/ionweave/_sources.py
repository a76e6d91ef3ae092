"""The edges and terms in the objects that Python users hold."""

import numbers
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ionweave.errors import InputError

# The attributes of a networkx node that hold its linear term.
_LINEAR_KEYS = ("h", "field", "linear", "bias", "weight")
# Its letters, their qubits and its coefficient, as `SparsePauliOp.to_sparse_list` gives them.
_PauliTerm = tuple[str, Sequence[int], Any]


@dataclass
class Terms:
    """A problem on labelled nodes, before self-loops, zero weights and repeats are handled."""

    nodes: list[str]
    edges: list[tuple[str, str, float]] = field(default_factory=list)
    linear: list[tuple[str, float]] = field(default_factory=list)
    offset: float | None = None
    declared: str | None = None
    directed: bool = False
    warnings: list[str] = field(default_factory=list)


def terms_of(
    source: Any, weight_key: str | None, unweighted: bool, nodes: Iterable[object] = ()
) -> Terms:
    """The terms of a Pauli operator, a dimod model, a networkx graph or a collection of edges."""
    if hasattr(source, "to_sparse_list"):
        return _pauli_terms(z_terms(source.to_sparse_list()), source.num_qubits)
    if hasattr(source, "constraints") or hasattr(source, "num_cases"):
        raise InputError(f"a {type(source).__name__} must first be made a BinaryQuadraticModel")
    if hasattr(source, "vartype") and hasattr(source, "quadratic"):
        return _dimod_terms(source)
    terms = Terms([])
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        terms = Terms(list(map(str, source)), directed=source.is_directed())
        for node, attributes in source.nodes(data=True):
            if key := next((key for key in _LINEAR_KEYS if key in attributes), None):
                _add_linear(terms, node, key, attributes[key])
        _add_edges(terms, source.edges(data=True), weight_key, unweighted)
        return terms
    if isinstance(source, Iterable) and not isinstance(source, Mapping | np.ndarray):
        source = list(source)
        if _is_pauli_list(source):
            width = len(source[0][0])
            return _pauli_terms(z_terms([_sparse(term) for term in source]), width)
    _add_edges(terms, source, weight_key, unweighted)
    terms.warnings += _ambiguities(source, terms, nodes)
    return terms


def sparse_terms(source: Any) -> tuple[list[_PauliTerm], int] | None:
    """The terms and the width of a Qiskit operator or a list of Pauli strings. Otherwise None."""
    if hasattr(source, "to_sparse_list"):
        return source.to_sparse_list(), source.num_qubits
    if isinstance(source, list | tuple) and _is_pauli_list(list(source)):
        return [_sparse(term) for term in source], len(source[0][0])
    return None


def _is_pauli_list(items: list[Any]) -> bool:
    """Whether they are pairs such as `("IZZ", 2.0)`, as `SparsePauliOp.to_list` gives them."""
    return bool(items) and all(
        isinstance(item, tuple | list)
        and len(item) == 2
        and isinstance(item[0], str)
        and re.fullmatch("[IXYZ]{2,}", item[0])
        and len(item[0]) == len(items[0][0])
        and isinstance(item[1], numbers.Number)
        for item in items
    )


def _sparse(term: Sequence[Any]) -> _PauliTerm:
    """Qubit 0 is the rightmost letter."""
    qubits = [qubit for qubit, letter in enumerate(term[0][::-1]) if letter != "I"]
    return term[0][::-1].replace("I", ""), qubits, term[1]


def _ambiguities(source: Any, terms: Terms, nodes: Iterable[object]) -> list[str]:
    """Warnings for a collection of edges that may have been meant as something else."""
    labels = {label for edge in terms.edges for label in edge[:2]} | set(map(str, nodes))
    known = sorted(int(label) for label in labels if label.isdecimal() and len(label) < 10)
    missing = known[-1] - known[0] + 1 - len(known) if len(known) == len(labels) > 0 else 0
    found = [f"the integer labels skip {missing} numbers, which get no ion"] if missing > 0 else []
    is_square = isinstance(source, list) and all(
        isinstance(row, list) and len(row) == len(source) for row in source
    )
    if is_square and (found or any(u == v for u, v, _ in terms.edges)):
        found.append("the rows are read as edges; for a matrix, give a NumPy array")
    return found


def z_terms(terms: Iterable[_PauliTerm]) -> dict[tuple[int, ...], float]:
    """The summed weight of each product of up to two Zs, by its qubits."""
    sums: dict[tuple[str, tuple[int, ...]], complex] = defaultdict(complex)
    for label, qubits, weight in terms:
        order = sorted(range(len(qubits)), key=qubits.__getitem__)
        term = "".join(label[it] for it in order), tuple(qubits[it] for it in order)
        try:
            sums[term] += complex(weight)
        except (TypeError, RuntimeError):
            raise InputError(f"the coefficient {weight} is not bound to a number") from None
    for (label, support), weight in sums.items():
        if weight != 0 and label not in ("", "Z", "ZZ"):
            raise InputError(f"the cost is a sum of Z and ZZ terms, but has {label} on {support}")
        if abs(weight.imag) > 1e-12 * abs(weight.real):
            raise InputError(f"the coefficient {weight} of {label or 'I'} on {support} is not real")
    return {support: weight.real for (_, support), weight in sums.items() if weight != 0}


def _pauli_terms(weights: dict[tuple[int, ...], float], qubits: int) -> Terms:
    return Terms(
        list(map(str, range(qubits))),
        [(str(on[0]), str(on[1]), weight) for on, weight in weights.items() if len(on) == 2],
        [(str(on[0]), weight) for on, weight in weights.items() if len(on) == 1],
        weights.get(()),
        "ising",
    )


def _dimod_terms(model: Any) -> Terms:
    if callable(model.vartype) and not hasattr(model.vartype, "name"):
        raise InputError(f"a {type(model).__name__} must first be made a BinaryQuadraticModel")
    return Terms(
        list(map(str, model.variables)),
        [(str(u), str(v), float(bias)) for (u, v), bias in model.quadratic.items()],
        [(str(node), float(bias)) for node, bias in model.linear.items() if bias],
        float(model.offset) or None,
        "ising" if model.vartype.name == "SPIN" else "qubo",
    )


def _add_linear(terms: Terms, node: object, key: str, value: Any) -> None:
    try:
        terms.linear.append((str(node), float(value)))
    except (TypeError, ValueError):
        note = f"a node's {key!r} is not a number, and is ignored"
        terms.warnings = list(dict.fromkeys([*terms.warnings, note]))


def matrix_entries(source: Any) -> tuple[int, list[tuple[int, int, float]]] | None:
    """The order and entries of an adjacency matrix, or None for what is no matrix."""
    if hasattr(source, "tocoo"):
        matrix = source.tocoo(copy=True)
        matrix.sum_duplicates()
        rows, columns, values = matrix.row, matrix.col, matrix.data
    elif _is_dense_matrix(source):
        matrix = np.asarray(source)
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        return None
    if matrix.shape != (matrix.shape[0],) * 2 or values.dtype.kind not in "biuf":
        shape, kind = matrix.shape, values.dtype
        raise InputError(f"an adjacency matrix is square and real, not {shape} of {kind}")
    entries = zip(rows.tolist(), columns.tolist(), values.astype(float).tolist(), strict=True)
    return matrix.shape[0], list(entries)


def _is_dense_matrix(source: Any) -> bool:
    """Rows of two or three numbers may be edges, so a list of them needs a zero diagonal."""
    if isinstance(source, np.ndarray):
        square = source.ndim == 2 and source.shape[0] == source.shape[1]
        return bool(source.ndim == 2 and (square or source.shape[1] > 3))
    if not isinstance(source, list) or not source:
        return False
    size = len(source)
    if not all(isinstance(row, list) and len(row) == size for row in source):
        return False
    return size > 3 or all(source[i][i] == 0 for i in range(size))


def _add_edges(terms: Terms, source: Any, key: str | None, unweighted: bool) -> None:
    if isinstance(source, Mapping):
        source = [(*pair, w) if isinstance(pair, tuple) else pair for pair, w in source.items()]
    if not isinstance(source, Iterable):
        raise InputError(f"an object of type {type(source).__name__} is not a graph")
    edges, bare = terms.edges, 0
    attributes: set[object] = set()
    for edge in source:
        edge = edge.tolist() if isinstance(edge, np.ndarray) else edge
        if isinstance(edge, str) or not isinstance(edge, Sequence) or len(edge) not in (2, 3):
            raise InputError(f"an edge is (u, v) or (u, v, weight), not {edge!r}")
        if len(edge) == 2 and isinstance(edge[1], numbers.Number):
            edge = _as_triple(edge)
        weight = None if len(edge) == 2 or unweighted else edge[2]
        if isinstance(weight, Mapping):
            attributes.update(weight)
            weight = weight.get(key or "weight")
        bare += weight is None
        try:
            number = 1.0 if weight is None else float(weight)
        except (TypeError, ValueError):
            raise InputError(f"the weight of the edge {edge!r} is not a number") from None
        edges.append((_label(edge[0], source), _label(edge[1], source), number))
    if bare == len(edges) and key is not None and not unweighted:
        raise InputError(f"no edge has the attribute {key!r}")
    if 0 < bare < len(edges):
        terms.warnings.append(f"{bare} of {len(edges)} edges have no weight, and are given 1")
    elif bare and attributes:
        names = ", ".join(sorted(map(repr, attributes)))
        terms.warnings.append(
            f"no edge has a 'weight', so all are given 1; weight_key can name one of {names}"
        )


def _as_triple(pair: Sequence[Any]) -> Sequence[Any]:
    """An item `((u, v), weight)` of a dictionary as a triple. A weight is never a node."""
    first, number = pair
    if isinstance(first, tuple) and len(first) == 2:
        return (*first, number)
    if isinstance(number, complex) or (number % 1 != 0 and not isinstance(first, float)):
        raise InputError(f"{number} in {pair!r:.80} looks like a weight, but stands for a node")
    return pair


def _label(node: object, source: object) -> str:
    """A node's label. In an array of weighted edges node 3 is the float 3.0, and becomes "3"."""
    is_number = isinstance(source, np.ndarray) and isinstance(node, float) and node.is_integer()
    return f"{node:.0f}" if is_number else str(node)
