"""Circuits and Pauli sums from the objects that Python users hold."""

import os
import re
from collections.abc import Iterable
from typing import Any

from ionweave import _native
from ionweave._bridge import encode, warn
from ionweave._sources import sparse_terms
from ionweave.errors import InputError, UnsupportedError
from ionweave.graph import Graph


def read(source: Any, options: dict[str, Any], takes_any_sum: bool) -> Graph | _native.Program:
    """A graph, a circuit or a Pauli sum. `options` are those of `Graph`."""
    if isinstance(source, Graph):
        if options:
            raise TypeError(
                f"{next(iter(options))!r} goes to Graph(), since this graph is already read"
            )
        return source
    found: _native.Graph | _native.Program
    if isinstance(source, str) and re.search(r"\b(OPENQASM|qreg|qubit)\b.*;", source):
        found = _native.Program.circuit(source)
    elif isinstance(source, str | os.PathLike) and "nodes" not in options:
        given = {"format" if key == "input_format" else key: it for key, it in options.items()}
        given["columns"] = [str(column) for column in given.get("columns", ())]
        found, options = _native.read(source, encode(given), takes_any_sum), {}
    elif hasattr(source, "qubits") and hasattr(source, "count_ops"):
        found = _native.Program.circuit(qasm_of(source))
    elif takes_any_sum and not _is_a_graph(source) and (text := pauli_text(source)):
        found = _native.Program.hamiltonian(text)
    else:
        return Graph(source, **options)
    if options:
        raise InputError(f"`{next(iter(options))}` goes only with a graph")
    warn(found.notes)
    if isinstance(found, _native.Program):
        return found
    graph = Graph.__new__(Graph)
    graph._native = found
    return graph


def _is_a_graph(source: Any) -> bool:
    """Whether a sum has only Z and ZZ terms, with at least one coupling."""
    terms, _ = sparse_terms(source) or ([], 0)
    letters = {term[0] for term in terms if term[2] != 0}
    return "ZZ" in letters and letters <= {"", "Z", "ZZ"}


def pauli_text(source: Any) -> str | None:
    """A Qiskit operator, or a list such as `[("XXI", 0.5)]`, as the text of a Pauli sum."""
    if (found := sparse_terms(source)) is None:
        return None
    terms, width = found
    lines = [f"0.0 [Z{width - 1}]"]
    for letters, qubits, weight in terms:
        try:
            value = complex(weight)
        except (TypeError, RuntimeError):
            raise InputError(f"the coefficient {weight} is not bound to a number") from None
        if abs(value.imag) > 1e-12 * abs(value.real):
            raise InputError(f"the coefficient {weight} of {letters or 'I'} is not real")
        factors = " ".join(f"{it}{qubit}" for it, qubit in zip(letters, qubits, strict=True))
        lines.append(f"{value.real!r} [{factors or 'I0'}]")
    return "\n".join(lines)


def qasm_of(circuit: Any) -> str:
    """A Qiskit circuit as OpenQASM 3."""
    from qiskit import qasm3
    from qiskit.circuit import Gate

    def nested(circuit: Any) -> list[str]:
        """OpenQASM can define a gate, but no other kind of instruction."""
        others = (it.operation for it in circuit.data if not isinstance(it.operation, Gate))
        return [it.name for it in others if getattr(it, "definition", None) is not None]

    while names := nested(circuit):
        circuit = circuit.decompose(names)
    try:
        return str(qasm3.dumps(circuit))
    except qasm3.QASM3ExporterError as error:
        raise UnsupportedError(f"Qiskit cannot write this circuit as OpenQASM: {error}") from None


def input_name(key: object, inputs: Iterable[str]) -> str:
    """The input that a name or a Qiskit parameter stands for.

    Qiskit writes `θ[0]` as `_θ_0_`, and adds a number to a name that OpenQASM has taken.
    """
    name = str(key)
    escaped = "_" + re.sub(r"\W", "_", name)
    written = escaped if isinstance(key, str) else rf"{escaped}|{re.escape(name)}_\d+"
    matches = [it for it in inputs if re.fullmatch(written, it)]
    return matches[0] if name not in inputs and len(matches) == 1 else name
