"""Graphs from the objects that Python users hold."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ionweave import _native
from ionweave._bridge import encode, warn
from ionweave.errors import InputError


class Graph:
    """A weighted graph, read under the same rules as the command reads a file.

    `compile` makes one by itself. Make your own to give the options below, or to see what was
    read. Whatever is dropped, merged or assumed raises an `IonweaveWarning`.

    Args:
        source: A path; a networkx graph; a square NumPy or SciPy adjacency matrix; a pandas frame
            of edges or of a matrix; a mapping from pairs to weights; or edges `(u, v)`,
            `(u, v, weight)` or `(u, v, attributes)`. Each node's label is its `str`.
        nodes: For edges: nodes to include even if they are isolated.
        weight_key: The attribute or column that holds the weight.
        unweighted: Give every edge the weight 1.
        repeated: The rule for a pair that is given more than once, as `--repeated`.
        input_format, encoding, columns, header, delimiter, decimal: For a file, as the command's
            options of those names.
    """

    def __init__(
        self,
        source: object,
        *,
        nodes: Iterable[Hashable] = (),
        weight_key: str | None = None,
        unweighted: bool = False,
        repeated: str | None = None,
        input_format: str | None = None,
        encoding: str | None = None,
        columns: Sequence[str | int] = (),
        header: bool | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
    ) -> None:
        options = {
            "weight_key": weight_key,
            "unweighted": unweighted,
            "repeated": repeated,
            "format": input_format,
            "encoding": encoding,
            "columns": [str(column) for column in columns],
            "header": header,
            "delimiter": delimiter,
            "decimal": decimal,
        }
        self._native = _convert(source, list(nodes), options)
        warn(self._native.notes)

    @property
    def labels(self) -> list[str]:
        """The node labels, in the order in which they are given to ions."""
        return self._native.labels()

    @property
    def edges(self) -> list[tuple[int, int, float]]:
        """Each edge as node, node, weight, with nodes by their place in `labels`."""
        return self._native.edges()

    def __repr__(self) -> str:
        return f"<ionweave.Graph of {len(self.labels)} nodes and {len(self.edges)} edges>"


def _convert(source: Any, nodes: list[Hashable], options: dict[str, Any]) -> _native.Graph:
    is_file = isinstance(source, str | os.PathLike)
    is_frame = hasattr(source, "to_csv")
    entries = None if is_file or is_frame else _matrix_entries(source)
    if nodes and (is_file or is_frame or entries):
        raise InputError("`nodes` goes only with edges, not with a file, frame or matrix")
    if is_file:
        return _native.Graph.read(source, encode(options))
    if is_frame:
        return _native.Graph.parse(source.to_csv(), encode(options))
    for key in ("format", "encoding", "columns", "header", "delimiter", "decimal"):
        if options[key] not in (None, []):
            raise InputError(f"`{key}` is an option for reading a file")
    if entries:
        return _native.Graph.from_matrix(*entries, encode(options))
    directed = False
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        nodes, directed = list(dict.fromkeys([*source, *nodes])), source.is_directed()
        source = source.edges(data=True)
    edges = _edges(source, options["weight_key"], options["unweighted"])
    return _native.Graph.from_edges(list(map(str, nodes)), edges, directed, encode(options))


def _matrix_entries(source: Any) -> tuple[int, list[tuple[int, int, float]]] | None:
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
    """Rows of two or three may be edges: they are a matrix if they look like one."""
    if isinstance(source, np.ndarray):
        square = source.ndim == 2 and source.shape[0] == source.shape[1]
        return bool(source.ndim == 2 and (square or source.shape[1] > 3))
    if not isinstance(source, list) or not source:
        return False
    size = len(source)
    if not all(isinstance(row, list) and len(row) == size for row in source):
        return False
    return size > 3 or all(source[i][i] == 0 for i in range(size))


def _edges(source: Any, key: str | None, unweighted: bool) -> list[tuple[str, str, float]]:
    if isinstance(source, Mapping):
        source = [(*pair, w) if isinstance(pair, tuple) else pair for pair, w in source.items()]
    if not isinstance(source, Iterable):
        raise InputError(f"an object of type {type(source).__name__} is not a graph")
    edges, bare = [], 0
    attributes: set[object] = set()
    for edge in source:
        edge = edge.tolist() if isinstance(edge, np.ndarray) else edge
        if isinstance(edge, str) or not isinstance(edge, Sequence) or len(edge) not in (2, 3):
            raise InputError(f"an edge is (u, v) or (u, v, weight), not {edge!r}")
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
        warn([f"{bare} of {len(edges)} edges have no weight, and are given 1"])
    elif bare and attributes:
        names = ", ".join(sorted(map(repr, attributes)))
        warn([f"no edge has a 'weight', so all are given 1; weight_key can name one of {names}"])
    return edges


def _label(node: object, source: object) -> str:
    """An array of edges holds its node numbers as floats, for the sake of the weights."""
    is_number = isinstance(source, np.ndarray) and isinstance(node, float) and node.is_integer()
    return f"{node:.0f}" if is_number else str(node)
