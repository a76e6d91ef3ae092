"""Compiling, loading, checking, simulating and writing schedules."""

import json
import numbers
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ionweave import _native
from ionweave._bridge import StrPath, encode, gather, warn
from ionweave.errors import CheckError, InputError
from ionweave.graph import Graph
from ionweave.results import Report, Score, Simulation, Verification

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class Schedule:
    """A timed control sequence, from `compile` or `load`. It pickles, and draws itself.

    Attributes:
        target: The name of the device.
        method: The synthesis method, if it is recorded.
        ions: The number of ions.
        labels: The label of the node that each ion carries.
        pulses: The number of entangling pulses.
        flips: The number of single-ion flips.
        duration_s: The time from the start to the end of the last event.
        gamma: The cost angle of each layer.
        beta: The mixer angle of each layer.
        report: The compiler's figures and certificate; None for a loaded schedule.
    """

    target: str
    method: str | None
    ions: int
    labels: list[str]
    pulses: int
    flips: int
    duration_s: float
    gamma: list[float]
    beta: list[float]

    def __init__(
        self, native: _native.Schedule, report: Report | None = None, call: str | None = None
    ) -> None:
        vars(self).update(json.loads(native.outline()))
        self.report = report
        self._native = native
        self._call = call

    @property
    def coupling_error(self) -> float | None:
        """The greatest `‖A′−A‖/‖A‖` of any layer; None if the events are too broken to give one."""
        return (self.report or self.verify()).coupling_error

    def couplings(self, layer: int = 0) -> npt.NDArray[np.float64]:
        """The couplings that a layer really applies for each unit of γ, as an n × n matrix."""
        matrix = np.frombuffer(self._native.couplings(layer), dtype=np.float64)
        return matrix.reshape(self.ions, self.ions).copy()

    def verify(self) -> Verification:
        """Recomputes what the schedule does from its physical controls."""
        return Verification(json.loads(self._native.verify()))

    def simulate(
        self,
        engine: str = "auto",
        *,
        noiseless: bool = False,
        trajectories: int | None = None,
        std_error: float | None = None,
        shots: int | None = None,
        probabilities: bool = False,
        correlations: bool = False,
        fidelity: bool = False,
        budget: bool = False,
        from_plus: bool = False,
        seed: int | None = None,
        executor: Executor | None = None,
        batches: int = 32,
    ) -> Simulation:
        """Predicts the outcome. The keywords are the options of `ionweave simulate`.

        Args:
            executor: Shares the `trajectories` out as so many `batches`. The result is that of the
                trajectory engine in one process, bit for bit.
        """
        keywords = encode(
            {
                "engine": engine,
                "noiseless": noiseless,
                "trajectories": trajectories,
                "std_error": std_error,
                "shots": shots,
                "probabilities": probabilities,
                "correlations": correlations,
                "fidelity": fidelity,
                "budget": budget,
                "from_plus": from_plus,
                "seed": seed,
            }
        )
        if executor is None:
            return Simulation(json.loads(self._native.simulate(keywords)))
        if trajectories is None or min(trajectories, batches) < 1:
            raise InputError("an executor needs a positive number of trajectories and of batches")
        size = -(-trajectories // batches)
        ranges = ((at, min(at + size, trajectories)) for at in range(0, trajectories, size))
        done = gather(executor, _run_batch, ((self._native, keywords, *it) for it in ranges))
        return Simulation(json.loads(self._native.merge_batches(keywords, done)))

    def score(self, counts: Mapping[str, int], *, bit_order: str = "ionweave") -> Score:
        """Values measured counts and compares them with the prediction, as `ionweave score`.

        Args:
            counts: How often each bit string was measured.
            bit_order: `ionweave` has ion 0 leftmost in a bit string, and `qiskit` rightmost.
        """
        return Score(json.loads(self._native.score(list(counts.items()), bit_order, "{}")))

    def save(
        self,
        path: StrPath,
        format: str | None = None,
        *,
        window: tuple[float, float] | None = None,
        extern_ports: bool = False,
        unchecked: bool = False,
    ) -> None:
        """Writes a file, whole or not at all, in the format of its suffix.

        Args:
            format: A name that `--format` takes, in place of the suffix's.
            window: For `.svg` and `.html`: the start and end of the time to show, in seconds.
            extern_ports: For OpenPulse: declare ports as `extern port`.
            unchecked: Write the schedule even if it fails `verify`.
        """
        self._check(unchecked)
        self._native.save(path, format, (window, extern_ports, self._call))

    def render(
        self,
        format: str,
        *,
        window: tuple[float, float] | None = None,
        extern_ports: bool = False,
        unchecked: bool = False,
    ) -> str:
        """The text that `save` would write."""
        self._check(unchecked)
        return self._native.render(format, (window, extern_ports, self._call))

    def to_openpulse(self) -> str:
        """The OpenPulse program."""
        return self.render("openpulse")

    def to_qiskit(self, *, measure: bool = True) -> "QuantumCircuit":
        """The events as a Qiskit circuit in which qubit i is ion i. It needs `ionweave[qiskit]`.

        Args:
            measure: Keep the readout, if the schedule has one.
        """
        try:
            import qiskit.qasm3
        except ImportError as missing:
            raise ImportError("to_qiskit needs: pip install 'ionweave[qiskit]'") from missing
        circuit = qiskit.qasm3.loads(self.render("qasm"))
        return circuit if measure else circuit.remove_final_measurements(inplace=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of the schedule file."""
        content: dict[str, Any] = json.loads(self.render("json", unchecked=True))
        return content

    def _check(self, unchecked: bool) -> None:
        # The compiler has verified what it returns.
        if not unchecked and self.report is None and not (verdict := self.verify()):
            fault = verdict.violations[0]["message"]
            raise CheckError(f"the schedule fails `verify`: {fault}")

    def _repr_svg_(self) -> str:
        return self.render("svg", unchecked=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self._native == other._native

    def __repr__(self) -> str:
        return (
            f"<ionweave.Schedule for {self.target}: {self.ions} ions, {self.pulses} pulses, "
            f"{self.flips} flips, {self.duration_s:.3g} s>"
        )


def _run_batch(native: _native.Schedule, keywords: str, start: int, end: int) -> str:
    return native.run_batch(keywords, start, end)


def load(path: StrPath) -> Schedule:
    """Reads a schedule that was saved as YAML or JSON."""
    return Schedule(_native.Schedule.load(path))


def compile(
    graph: object,
    target: StrPath = "ideal",
    method: str = "auto",
    *,
    set: Mapping[str, object] | None = None,
    gamma: float | Iterable[float] | None = None,
    beta: float | Iterable[float] | None = None,
    layers: int | None = None,
    block: bool = False,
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
    **reading: Any,
) -> Schedule:
    """Compiles a graph into a verified schedule. The keywords are `ionweave compile`'s options.

    Args:
        graph: A path, networkx graph, NumPy or SciPy matrix, list of edges, or `Graph`.
        target: A name from `targets()`, or the path of a target file.
        method: `auto`, `edges`, `stars`, `nested`, `pursuit` or `optimal`.
        set: Fields of the target to override, such as `{"noise.rayleigh": 0.001}`.
        gamma, beta: The QAOA angles, one for each layer. Left out, they are searched for.
        layers: The QAOA depth.
        block: Only `exp(−iγC)`, with no preparation, mixer or readout.
        normalize: First scale the weights to a mean absolute value of 1.
        tolerance: The allowed relative error of the couplings. 0 is exact.
        max_pulses: The most pulses in each cost block, such as 40 or `"2n"`.
        reading: The options of `Graph`, such as `weight_key`.

    Raises:
        InputError: The graph, the target or an option is malformed.
        UnsupportedError: The method cannot serve this target.
        LimitError: The job is too large for the method, the device or its clock.
    """
    keywords = {key: it for key, it in locals().items() if key not in ("graph", "reading")}
    call = _call(graph, {**keywords, **reading})
    for key in reading:
        if key not in (Graph.__init__.__kwdefaults__ or {}) or isinstance(graph, Graph):
            raise TypeError(f"compile() got an unexpected keyword argument {key!r}")
    for key in ("gamma", "beta"):
        if isinstance(keywords[key], numbers.Real):
            keywords[key] = [keywords[key]]
    keywords["max_pulses"] = None if max_pulses is None else str(max_pulses)
    read = graph if isinstance(graph, Graph) else Graph(graph, **reading)
    native, figures = _native.compile(read._native, encode(keywords))
    report = Report(json.loads(figures))
    warn(report.warnings)
    return Schedule(native, report, call)


def _call(graph: object, keywords: dict[str, Any]) -> str:
    """The Python that makes a schedule again, for its report."""
    defaults = compile.__kwdefaults__ or {}
    given = (f"{key}={it!r}" for key, it in keywords.items() if it is not defaults.get(key))
    source = repr(graph) if isinstance(graph, str) else "graph"
    return f'ionweave.compile({", ".join([source, *given])}).save("report.html")'
