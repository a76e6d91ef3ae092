"""Compiling, loading, checking, simulating and writing schedules."""

import json
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from concurrent.futures import Executor
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ionweave import _native
from ionweave._bridge import StrPath, TargetLike, encode, gather, warn
from ionweave._counts import tally
from ionweave.errors import CheckError, InputError
from ionweave.graph import Graph
from ionweave.results import Event, Report, Score, Simulation, Verification

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


_Bits = Sequence[int] | Mapping[Any, int] | npt.NDArray[Any]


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
        tick_s: The period of the clock in which `events` are timed.
        warnings: Those that `compile` gave.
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
    tick_s: float
    warnings: list[str]
    report: Report | None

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

    @cached_property
    def events(self) -> list[Event]:
        """The timed operations in order. Changing them does not change the schedule."""
        return [Event(event) for event in self.to_dict()["events"]]

    def couplings(self, layer: int = 0) -> npt.NDArray[np.float64]:
        """The couplings that a layer really applies for each unit of γ, as an n × n matrix."""
        matrix = np.frombuffer(self._native.couplings(layer), dtype=np.float64)
        return matrix.reshape(self.ions, self.ions).copy()

    def verify(
        self,
        graph: object = None,
        target: TargetLike | None = None,
        *,
        set: Mapping[str, object] | None = None,
        tolerance: float | None = None,
        max_infidelity: float | None = None,
    ) -> Verification:
        """Recomputes what the schedule does from its physical controls.

        Args:
            graph, target, set: Hold it to this problem and device, given as to `compile`, and not
                to those that it stores.
            tolerance, max_infidelity: The greatest coupling error and coherent error that pass, in
                place of those that it claims.
        """
        read = graph if graph is None or isinstance(graph, Graph) else Graph(graph)
        marks = {"tolerance": tolerance, "max_infidelity": max_infidelity}
        keywords = encode({"target": target, "set": set, **marks})
        return Verification(
            json.loads(self._native.verify(None if read is None else read._native, keywords))
        )

    def simulate(
        self,
        engine: str = "auto",
        *,
        set: Mapping[str, object] | None = None,
        noiseless: bool = False,
        trajectories: int | None = None,
        std_error: float | None = None,
        shots: int | None = None,
        probabilities: bool = False,
        correlations: bool = False,
        observables: bool = False,
        fidelity: bool = False,
        budget: bool = False,
        from_plus: bool = False,
        seed: int | None = None,
        executor: Executor | None = None,
        batches: int = 32,
    ) -> Simulation:
        """Predicts the outcome. The keywords are the options of `ionweave simulate`.

        Args:
            set: Fields of the stored device to override, such as `{"noise.dephasing": 5}`.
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
                "observables": observables,
                "fidelity": fidelity,
                "budget": budget,
                "from_plus": from_plus,
                "seed": seed,
            }
        )
        native = self._native.with_device(encode({"set": set})) if set else self._native
        if executor is None:
            return self._simulation(native.simulate(keywords))
        if trajectories is None or min(trajectories, batches) < 1:
            raise InputError("an executor needs a positive number of trajectories and of batches")
        size = -(-trajectories // batches)
        ranges = ((at, min(at + size, trajectories)) for at in range(0, trajectories, size))
        done = gather(executor, _run_batch, ((native, keywords, *it) for it in ranges))
        return self._simulation(native.merge_batches(keywords, done))

    def _simulation(self, text: str) -> Simulation:
        return Simulation({**json.loads(text), "warnings": list(self.warnings)})

    def score(self, counts: object, *, bit_order: str | None = None) -> Score:
        """Values measured counts and compares them with the prediction, as `ionweave score`.

        Args:
            counts: A mapping or pandas Series from outcomes to counts; an outcome for each shot, as
                a list, array or frame; or the path of a file of counts. An outcome is a bit string,
                a number whose binary digits are that string, or a row of bits or of spins ±1.
            bit_order: `ionweave`, the default, has ion 0 leftmost, and `qiskit` rightmost. `ionq`
                is for decimal numbers whose lowest bit is ion 0.
        """
        order = bit_order or "ionweave"
        if isinstance(counts, str | os.PathLike):
            scored, assumed = self._native.score_file(counts, order), list[str]()
        else:
            pairs, assumed = tally(counts, self.labels, bit_order)
            scored = self._native.score(pairs, order)
        fields, noted = json.loads(scored)
        warn(assumed + noted)
        return Score({**fields, "warnings": self.warnings + assumed + noted})

    def save(
        self,
        path: StrPath,
        format: str | None = None,
        *,
        window: tuple[float, float] | None = None,
        extern_ports: bool = False,
        sample_rate: float | None = None,
        unchecked: bool = False,
    ) -> None:
        """Writes a file, whole or not at all, in the format of its suffix.

        A `.pulse.jaqal` program gets its JaqalPaw module beside it. Whatever the hardware's format
        has to round raises an `IonweaveWarning`.

        Args:
            format: A name that `--format` takes, in place of the suffix's.
            window: For `.svg` and `.html`: the start and end of the time to show, in seconds.
            extern_ports: For OpenPulse: declare ports as `extern port`.
            sample_rate: For `.npz`: the samples in a second; by default one for each tick.
            unchecked: Write the schedule even if it fails `verify`.
        """
        self._check(unchecked)
        warn(self._native.save(path, format, (window, extern_ports, sample_rate, self._call)))

    def render(
        self,
        format: str,
        *,
        window: tuple[float, float] | None = None,
        extern_ports: bool = False,
        unchecked: bool = False,
    ) -> str:
        """The text that `save` would write. `npz` and `jaqalpaw` can only be saved."""
        self._check(unchecked)
        return self._native.render(format, (window, extern_ports, None, self._call))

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


class CompiledSchedule(Schedule):
    """A schedule from `compile`, which always has its `report`."""

    report: Report


def _run_batch(native: _native.Schedule, keywords: str, start: int, end: int) -> str:
    return native.run_batch(keywords, start, end)


def load(path: StrPath) -> Schedule:
    """Reads a schedule that was saved as YAML or JSON."""
    return Schedule(_native.Schedule.load(path))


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
    transverse: float | None = None,
    initial: str | _Bits | None = None,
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
) -> CompiledSchedule:
    """Compiles a graph into a verified schedule. The keywords are `ionweave compile`'s options.

    Args:
        graph: A `Graph`, or anything that one is made from, such as a path, a networkx graph, a
            matrix, a `SparsePauliOp`, a dimod model or a list of edges.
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
            in so many second-order steps.
        initial: The quench's first state: `plus`, or a bit for each node.
        normalize: First scale the weights to a mean absolute value of 1.
        tolerance: The allowed relative error of the couplings. 0 is exact.
        max_pulses: The most pulses in each cost block, such as 40 or `"2n"`.
        problem: This and the keywords after it are those of `Graph`.

    Raises:
        InputError: The graph, the target or an option is malformed.
        UnsupportedError: The method cannot serve this target.
        LimitError: The job is too large for the method, the device or its clock.
    """
    keywords = {key: it for key, it in locals().items() if key != "graph"}
    call = _call(graph, keywords)
    reading = {key: keywords.pop(key) for key in Graph.__init__.__kwdefaults__ or {}}
    reading = {key: it for key, it in reading.items() if it is not _default(key)}
    if reading and isinstance(graph, Graph):
        raise TypeError(
            f"{next(iter(reading))!r} goes to Graph(), since this graph is already read"
        )
    for key in ("gamma", "beta"):
        if isinstance(keywords[key], numbers.Real):
            keywords[key] = [keywords[key]]
    keywords["max_pulses"] = None if max_pulses is None else str(max_pulses)
    read = graph if isinstance(graph, Graph) else Graph(graph, **reading)
    if not isinstance(initial, str | None):
        keywords["initial"] = "".join(_row("initial", initial, read.labels))
    if not isinstance(warm_start, str | os.PathLike | None):
        keywords["warm_start"] = " ".join(_row("warm_start", warm_start, read.labels))
    elif warm_start not in (None, "auto") and str(warm_start).strip("01"):
        keywords["warm_file"] = keywords.pop("warm_start")
    native, figures = _native.compile(read._native, encode(keywords))
    report = Report(json.loads(figures))
    warn(warning for warning in report.warnings if warning not in read.warnings)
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
