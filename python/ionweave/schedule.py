"""Compiling and loading schedules."""

import json
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy.typing as npt

from ionweave import _native, _programs
from ionweave._bridge import StrPath, TargetLike, encode, keywords_of, warn
from ionweave._schedule import CompiledSchedule, Schedule
from ionweave.errors import InputError
from ionweave.graph import Graph
from ionweave.results import Report

__all__ = ["CompiledSchedule", "Schedule", "compile", "load", "save_scan"]

_Bits = Sequence[int] | Mapping[Any, int] | npt.NDArray[Any]


def load(path: StrPath) -> Schedule:
    """Reads a schedule that was saved as YAML or JSON."""
    return Schedule(_native.Schedule.load(path))


def save_scan(points: Iterable[Schedule], path: StrPath, format: str | None = None) -> None:
    """Writes the schedules of `Schedule.scan` as one ARTIQ or JaqalPaw program."""
    schedules = list(points)
    for schedule in schedules:
        schedule._check(unchecked=False)
    warn(_native.save_scan([schedule._native for schedule in schedules], path, format))


def compile(
    graph: object,
    target: TargetLike = "ideal",
    method: str = "auto",
    *,
    set: Mapping[str, object] | None = None,
    gamma: float | Iterable[float] | None = None,
    beta: float | Iterable[float] | None = None,
    layers: int | None = None,
    block: bool = False,
    warm_start: StrPath | _Bits | None = None,
    warm_angle: float | None = None,
    evolve: float | None = None,
    steps: int | None = None,
    transverse: float | Iterable[float] | None = None,
    analog: bool = False,
    initial: str | _Bits | None = None,
    measure: str | None = None,
    param: Mapping[Any, float] | None = None,
    normalize: bool = False,
    tolerance: float | None = None,
    max_pulses: int | str | None = None,
    flip_price: float | None = None,
    time_price: float | None = None,
    echo: bool | None = None,
    place: bool = False,
    sparsify: str | None = None,
    samples: float | None = None,
    sparsify_epsilon: float | None = None,
    decompose: str | None = None,
    decompose_epsilon: float | None = None,
    epsilon: float | None = None,
    seed: int | None = None,
    problem: str | None = None,
    nodes: Iterable[Hashable] | None = None,
    weight_key: str | None = None,
    unweighted: bool = False,
    repeated: str | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    instance: int | None = None,
) -> CompiledSchedule:
    """Compiles a graph, a circuit or a Hamiltonian. The keywords are `ionweave compile`'s options.

    Args:
        graph: A `Graph`, or anything that one is made from, such as a path, a networkx graph, a
            matrix, a `SparsePauliOp`, a dimod model or a list of edges. Also a circuit, as an
            OpenQASM file or text or a `QuantumCircuit`, and with `evolve` any Pauli sum.
        target: A name from `targets()`, the path of a target file, or its content as a dictionary.
        method: `auto`, `edges`, `stars`, `nested`, `pursuit`, `optimal` or `multitone`.
        set: Fields of the target to override, such as `{"noise.rayleigh": 0.001}`.
        gamma, beta: The QAOA angles, one for each layer. Left out, they are searched for.
        layers: The QAOA depth.
        block: Only `exp(−iγC)`, with no preparation, mixer or readout.
        warm_start: Start near a cut: `auto` for our own classical one, the path of a file, or
            a bit or spin for each node, in the graph's order or by label.
        warm_angle: How far each ion then starts from its bit, from 0 to π/2.
        evolve, steps, transverse: A quench in place of QAOA: `exp(−i·evolve·(C + transverse·ΣX))`
            in so many second-order steps. Several values of `transverse` make a ramp.
        analog: Keep the field on during the coupling, for a graph that one pulse can make.
        initial: The first state: `plus`, a bit for each node, or letters from `01+-rl`.
        measure: The basis of the readout, `x`, `y` or `z`, once or for each node.
        param: The value of each input of a circuit, by its name or its Qiskit `Parameter`.
        normalize: First scale the weights to a mean absolute value of 1.
        tolerance: The allowed relative error of the couplings. 0 is exact.
        max_pulses: The most pulses in each cost block, such as 40 or `"2n"`.
        problem: This and the keywords after it are those of `Graph`.

    Raises:
        InputError: The graph, the target or an option is malformed.
        UnsupportedError: The method cannot serve this target.
        LimitError: The job is too large for the method, the device or its clock.
    """
    keywords = keywords_of(locals(), but=("graph",))
    call = _call(graph, keywords)
    reading = {key: keywords.pop(key) for key in Graph.__init__.__kwdefaults__ or {}}
    reading = {key: it for key, it in reading.items() if it is not _default(key)}
    for key in ("gamma", "beta"):
        if isinstance(keywords[key], numbers.Real):
            keywords[key] = [keywords[key]]
    keywords["max_pulses"] = None if max_pulses is None else str(max_pulses)
    if not isinstance(transverse, numbers.Real | str | None):
        fields = list(keywords.pop("transverse"))
        keywords |= {"transverse": fields[0]} if len(fields) == 1 else {"ramp": fields}
    read = _programs.read(graph, reading, takes_any_sum=evolve is not None)
    labels = read.labels if isinstance(read, Graph) else read.labels()
    inputs = [] if isinstance(read, Graph) else read.inputs()
    given = (keywords.pop("param") or {}).items()
    keywords["params"] = [(_programs.input_name(key, inputs), value) for key, value in given]
    if not isinstance(initial, str | None):
        keywords["initial"] = "".join(_row("initial", initial, labels))
    if not isinstance(warm_start, str | os.PathLike | None):
        keywords["warm_start"] = " ".join(_row("warm_start", warm_start, labels))
    elif warm_start not in (None, "auto") and str(warm_start).strip("01"):
        keywords["warm_file"] = keywords.pop("warm_start")
    if isinstance(read, Graph):
        native, figures = _native.compile(read._native, encode(keywords))
        given_warnings = read.warnings
    else:
        native, figures = _native.compile_program(read, encode(keywords))
        given_warnings = read.notes
    report = Report(json.loads(figures))
    warn(warning for warning in report.warnings if warning not in given_warnings)
    return CompiledSchedule(native, report, call)


def _row(keyword: str, values: Any, labels: list[str]) -> list[str]:
    """A whole number for each node, from a sequence in their order or a mapping by label."""
    try:
        if isinstance(values, Mapping):
            by_label = {str(node): value for node, value in values.items()}
            values = [by_label[label] for label in labels]
        if not isinstance(values, Set) and all(value in (-1, 0, 1) for value in values):
            return [str(int(value)) for value in values]
    except (KeyError, TypeError):
        pass
    raise InputError(f"{keyword} needs a bit for each node, not {values!r:.80}")


def _default(keyword: str) -> object:
    return (compile.__kwdefaults__ or {}).get(keyword)


def _call(graph: object, keywords: dict[str, Any]) -> str:
    """The Python that makes a schedule again, for its report."""
    given = (f"{key}={it!r}" for key, it in keywords.items() if it is not _default(key))
    source = repr(graph) if isinstance(graph, str) else "graph"
    return f'ionweave.compile({", ".join([source, *given])}).save("report.html")'
