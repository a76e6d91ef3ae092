"""Graphs from the objects that Python users hold."""

import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from ionweave import _native
from ionweave._bridge import encode, keywords_of, warn
from ionweave._sources import matrix_entries, terms_of
from ionweave.errors import InputError


class Graph:
    """A weighted graph, Ising model or QUBO, read as the command reads a file. It pickles.

    `compile` makes one by itself. Make your own to give the options below, or to see what was
    read. Whatever is dropped, merged or assumed raises an `IonweaveWarning`.

    Args:
        source: A path; a networkx graph; a square NumPy or SciPy adjacency matrix; a pandas frame
            of edges or of a matrix; a Qiskit `SparsePauliOp` of Z and ZZ terms; a dimod
            `BinaryQuadraticModel`; a mapping from pairs to weights; or edges `(u, v)`,
            `(u, v, weight)` or `(u, v, attributes)`. Each node's label is its `str`.
        problem: `maxcut`, `ising` or `qubo`: what a diagonal, a pair `(u, u)` or a node's weight
            is. Left out, it is what the source declares, and else Max-Cut.
        nodes: For edges: nodes to include even if they are isolated.
        weight_key: The attribute or column that holds the weight.
        unweighted: Give every edge the weight 1.
        repeated: The rule for a pair that is given more than once, as `--repeated`.
        input_format, encoding, columns, header, delimiter, decimal, instance: For a file, as the
            command's options of those names.
    """

    def __init__(
        self,
        source: object,
        *,
        problem: str | None = None,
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
        instance: int | None = None,
    ) -> None:
        options = keywords_of(locals(), but=("self", "source", "nodes", "input_format"))
        options |= {"format": input_format, "columns": [str(column) for column in columns]}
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

    @property
    def problem(self) -> str:
        """`maxcut`, `ising` or `qubo`."""
        return self._native.energy()[0]

    @property
    def fields(self) -> list[float]:
        """Each node's h in `Σ c ZZ + Σ h Z + offset`, where c are `edges`. Empty for Max-Cut."""
        return self._native.energy()[1]

    @property
    def offset(self) -> float:
        """The constant term of the energy."""
        return self._native.energy()[2]

    @property
    def maximized(self) -> bool:
        """Whether the energy is the negative of an objective that was given to be maximised."""
        return self._native.is_maximized()

    @property
    def warnings(self) -> list[str]:
        """What was dropped, merged or assumed in reading it."""
        return self._native.notes

    def __repr__(self) -> str:
        return f"<ionweave.Graph of {len(self.labels)} nodes and {len(self.edges)} edges>"


def _convert(source: Any, nodes: list[Hashable], options: dict[str, Any]) -> _native.Graph:
    is_file = isinstance(source, str | os.PathLike)
    is_frame = hasattr(source, "to_csv")
    entries = None if is_file or is_frame else matrix_entries(source)
    if nodes and (is_file or is_frame or entries):
        raise InputError("`nodes` goes only with edges, not with a file, frame or matrix")
    if is_file:
        return _native.Graph.read(source, encode(options))
    if is_frame:
        return _native.Graph.parse(source.to_csv(), encode(options))
    for key in ("format", "encoding", "columns", "header", "delimiter", "decimal", "instance"):
        if options[key] not in (None, []):
            raise InputError(f"`{key}` is an option for reading a file")
    if entries:
        return _native.Graph.from_matrix(*entries, encode(options))
    terms = terms_of(source, options["weight_key"], options["unweighted"], nodes)
    known = set(terms.nodes)
    terms.nodes += [label for label in map(str, nodes) if label not in known]
    return _native.Graph.from_terms(terms, encode(options))
