"""A schedule, and all that can be done with one."""

import json
import os
import zlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ionweave import _counts, _native, _programs
from ionweave._bridge import StrPath, TargetLike, encode, gather, keywords_of, warn
from ionweave.errors import CheckError, InputError
from ionweave.graph import Graph
from ionweave.results import (
    Diff,
    Event,
    Report,
    ScanScore,
    Score,
    Simulation,
    TimeSeries,
    Verification,
)

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


_Angles = float | Iterable[float]


class Schedule:
    """A timed control sequence, from `compile` or `load`. It pickles, and draws itself.

    Attributes:
        target: The name of the device.
        method: The synthesis method, if it is recorded.
        program: `qaoa`, `block`, `quench` or `circuit`.
        ions: The number of ions.
        labels: The label of the node that each ion carries.
        pulses: The number of entangling pulses.
        flips: The number of single-ion flips.
        duration_s: The time from the start to the end of the last event.
        gamma: The cost angle of each layer.
        beta: The mixer angle of each layer.
        params: The value of each input of a circuit.
        tick_s: The period of the clock in which `events` are timed.
        warnings: Those that `compile` gave. In a loaded schedule they name options as flags.
        report: The compiler's figures and certificate; None for a loaded schedule.
    """

    target: str
    method: str | None
    program: str
    ions: int
    labels: list[str]
    pulses: int
    flips: int
    duration_s: float
    gamma: list[float]
    beta: list[float]
    params: dict[str, float]
    tick_s: float
    warnings: list[str]
    report: Report | None

    def __init__(
        self, native: _native.Schedule, report: Report | None = None, call: str | None = None
    ) -> None:
        vars(self).update(json.loads(native.outline()))
        self._stored_warnings = self.warnings
        if report is not None:
            # The file's warnings name options as flags, and the report's name them as keywords.
            self.warnings = list(report.warnings)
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
            graph, target, set: Hold it to this program and device, given as to `compile`, and not
                to those that it stores.
            tolerance, max_infidelity: The greatest coupling error and coherent error that pass, in
                place of those that it claims.
        """
        keywords = encode(keywords_of(locals(), but=("self", "graph")))
        read = None if graph is None else _programs.read(graph, {}, self.program == "quench")
        native, program = (read._native, None) if isinstance(read, Graph) else (None, read)
        return Verification(json.loads(self._native.verify(native, program, keywords)))

    def bind(
        self,
        gamma: _Angles | None = None,
        beta: _Angles | None = None,
        *,
        evolve: float | None = None,
        param: Mapping[Any, float] | None = None,
        target: TargetLike | None = None,
        set: Mapping[str, object] | None = None,
    ) -> "Schedule":
        """The same patterns and flips at other angles or on a new calibration, verified.

        Args:
            gamma, beta: One angle for each layer. Left out, they stay as they are.
            evolve: For a quench: its whole time, in as many steps as it has.
            param: For a circuit: values for its inputs, by name or by Qiskit's `Parameter`.
            target, set: The calibration to tune the pulses to, given as to `compile`.
        """
        if target is not None or set:
            tuned = Schedule(self._native.retune(encode({"target": target, "set": set})))
            warn(it for it in tuned.warnings if it not in self._stored_warnings)
            is_all = gamma is None and beta is None and evolve is None and param is None
            return tuned if is_all else tuned.bind(gamma, beta, evolve=evolve, param=param)
        gammas, betas = (None if it is None else [it] for it in (gamma, beta))
        times = None if evolve is None else [evolve]
        axes = None if param is None else {key: [value] for key, value in param.items()}
        return self.scan(gammas, betas, evolve=times, param=axes)[0]

    def scan(
        self,
        gamma: Iterable[_Angles] | None = None,
        beta: Iterable[_Angles] | None = None,
        *,
        evolve: Iterable[float] | None = None,
        param: Mapping[Any, Iterable[float]] | None = None,
    ) -> "list[Schedule]":
        """`bind` at every combination of the values, with the last changing fastest."""
        if evolve is not None:
            if self.program != "quench" or gamma is not None or beta is not None:
                raise InputError("`evolve` goes only with a quench, in place of gamma and beta")
            steps = len(self.gamma)
            gamma = [[time / steps] * steps for time in evolve]
        elif gamma is None and beta is None and not param:
            raise InputError("there are no new angles: give gamma or beta, evolve or param")
        names = [_programs.input_name(key, self.params) for key in param or {}]
        rows = product(*(_axis("param", values, []) for values in (param or {}).values()))
        params = [[(name, it[0]) for name, it in zip(names, row, strict=True)] for row in rows]
        gammas, betas = _axis("gamma", gamma, self.gamma), _axis("beta", beta, self.beta)
        points = list(product(gammas, betas, params))
        bound = [Schedule(native) for native in self._native.scan(points)]
        # The inherited warnings come back with flags. Name the keywords again.
        spellings = zip(self._stored_warnings, self.warnings, strict=False)
        for each, (stored, own) in product(bound, spellings):
            each.warnings = [it.replace(stored, own) for it in each.warnings]
        warn(dict.fromkeys(it for each in bound for it in each.warnings if it not in self.warnings))
        return bound

    def diff(self, other: "Schedule", tolerance: float = 0.0) -> Diff:
        """What differs physically, as `ionweave diff`. The result is true if anything does."""
        return Diff(json.loads(self._native.diff(other._native, tolerance)))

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
        observable: object = None,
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
            observable: A Pauli sum whose mean to give: a path, a `SparsePauliOp`, or a list such as
                `[("XXI", 0.5)]`.
            executor: Shares the `trajectories` out as so many `batches`. The result is that of the
                engine `trajectory`, or of `wigner` if that is named, in one process, bit for bit.
        """
        given = keywords_of(locals(), but=("self", "set", "executor", "batches", "observable"))
        if isinstance(observable, str | os.PathLike):
            given["observable_file"] = observable
        elif observable is not None:
            given["observable"] = _programs.pauli_text(observable)
            if given["observable"] is None:
                raise InputError(f"observable cannot be {observable!r:.80}")
        keywords = encode(given)
        native = self._with_device(set)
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

    def time_series(
        self,
        engine: str = "auto",
        *,
        set: Mapping[str, object] | None = None,
        noiseless: bool = False,
        trajectories: int | None = None,
        seed: int | None = None,
    ) -> TimeSeries:
        """⟨X⟩, ⟨Z⟩ and ⟨ZZ⟩ at the start of a quench and after each step. See `simulate`."""
        keywords = encode(keywords_of(locals(), but=("self", "set")))
        fields, svg, csv = self._with_device(set).time_series(keywords)
        return TimeSeries(json.loads(fields), svg, csv)

    def _with_device(self, overrides: Mapping[str, object] | None) -> _native.Schedule:
        return self._native.with_device(encode({"set": overrides})) if overrides else self._native

    def score(
        self,
        counts: object,
        *,
        bit_order: str | None = None,
        threshold: int | None = None,
        bright: int = 1,
        where: Mapping[str, object] | None = None,
        set: Mapping[str, object] | None = None,
        engine: str = "auto",
    ) -> Score:
        """Values measured counts and compares them with the prediction, as `ionweave score`.

        Args:
            counts: A mapping or pandas Series from outcomes to counts; an outcome for each shot, as
                a list, array or frame; or the path of a file of counts. An outcome is a bit string,
                a number whose binary digits are that string, or a row of bits or of spins ±1.
            bit_order: `ionweave`, the default, has ion 0 leftmost, and `qiskit` rightmost. `ionq`
                is for decimal numbers whose lowest bit is ion 0.
            threshold: For photon numbers: an ion that gives more than this is bright.
            bright: The bit of a bright ion.
            where: For a scan: the value of each column whose rows to read. `"*"` pools them all.
            set, engine: The model to score against, as for `simulate`.
        """
        photons = _counts.photon_rule(threshold, bright)
        read, assumed = _counts.read(counts, self._native, bit_order, photons, where)
        fields = json.loads(self._with_device(set).score(read, encode({"engine": engine})))
        warn(assumed)
        return Score({**fields, "warnings": self.warnings + assumed})

    def score_scan(
        self, path: StrPath, *, threshold: int | None = None, bright: int = 1
    ) -> ScanScore:
        """Scores the results that a control program saved, binding this schedule to each point.

        Args:
            threshold: For photon numbers: an ion that gives more than this is bright.
            bright: The bit of a bright ion.
        """
        fields, svg, csv = self._native.score_scan(path, *_counts.photon_rule(threshold, bright))
        return ScanScore(json.loads(fields), svg, csv)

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
        checksum = zlib.crc32(self._native.__getnewargs__()[0].encode())
        return (
            f"<ionweave.Schedule for {self.target}: {self.ions} ions, {self.pulses} pulses, "
            f"{self.flips} flips, {self.duration_s:.3g} s, checksum {checksum:08x}>"
        )


class CompiledSchedule(Schedule):
    """A schedule from `compile`, which always has its `report`."""

    report: Report


def _axis(name: str, values: Iterable[Any] | None, stored: list[float]) -> list[list[float]]:
    """The angles of all layers at each value of one axis of a scan."""
    if values is None:
        return [stored]
    try:
        return [[float(angle) for angle in np.atleast_1d(value)] for value in values]
    except (TypeError, ValueError):
        raise InputError(f"{name} cannot be {values!r:.80}") from None


def _run_batch(native: _native.Schedule, keywords: str, start: int, end: int) -> str:
    return native.run_batch(keywords, start, end)
