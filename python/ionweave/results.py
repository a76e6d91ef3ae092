"""Results, whose attributes are the keys that the command prints under `--json`."""

import json
from html import escape
from typing import TYPE_CHECKING, Any

from ionweave.errors import CheckError


class Event(dict[str, Any]):
    """One timed operation: a dictionary with the keys that it has in a schedule file.

    Each key is also an attribute, which is None where the event lacks it. Times are in ticks.
    """

    at: int
    ticks: int
    op: str
    ions: list[int] | str | None
    axis: str | None
    angle: float | None
    reversed: list[int] | None
    composite: bool | None
    sign: int | None
    amplitude: float | None
    detuning_hz: float | None
    ramp: int | None
    phase: float | None
    spectrum: int | None
    spectra: list[int] | None
    field_hz: float | None
    theta: float | None

    # Hidden from type checkers, which would else accept any name.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in self or name in Event.__annotations__:
                return self.get(name)
            raise AttributeError(f"an event has no attribute {name!r}")


class Budget(dict[str, Any]):
    """What each source of error costs in expected cut. A dictionary that displays as a table."""

    def _rows(self) -> list[tuple[str, str, str]]:
        def loss(item: dict[str, Any]) -> tuple[str, str, str]:
            error = f"± {item['std_error']:.2g}" if item["std_error"] else ""
            return item["source"], f"{0.0 - item['loss']:+.4g}", error

        def upgrade(item: dict[str, Any]) -> tuple[str, str, str]:
            cut, error = item["predicted_cut"], item["predicted_cut_error"]
            return f"compiled again, changing: {item['change']}", f"{cut:.6g}", f"± {error:.2g}"

        return [
            ("source", "cut", ""),
            ("ideal QAOA", f"{self['ideal_cut']:.6g}", ""),
            *map(loss, self["items"]),
            ("expected", f"{self['expected_cut']:.6g}", ""),
            ("random guess", f"{self['random_cut']:.6g}", ""),
            *map(upgrade, self.get("upgrades", [])),
        ]

    def __repr__(self) -> str:
        rows = self._rows()
        left, right = (max(len(row[column]) for row in rows) for column in (0, 1))
        return "\n".join(f"{a:<{left}}  {b:>{right}}  {c}".rstrip() for a, b, c in rows)

    def _repr_html_(self) -> str:
        def line(tag: str, row: tuple[str, ...]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

        head, *body = self._rows()
        return f"<table>{line('th', head)}{''.join(line('td', row) for row in body)}</table>"


class _Result:
    def __init__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints under `--json`."""
        return dict(vars(self))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        fields = vars(self).items()
        short = (f"{key}={value!r}" for key, value in fields if len(repr(value)) <= 80)
        return f"{type(self).__name__}({', '.join(short)})"


class Report(_Result):
    """The figures and the certificate of a compilation."""

    method: str
    target: str
    ions: int
    program: str
    blocks: int
    pulses: int
    flips: int
    ising_time: float
    duration_s: float
    baseline: dict[str, float] | None
    coupling_error: float
    rounding_error: float
    coherent_error: float
    cut_loss_bound: float
    time_lower_bound: float
    time_ratio: float
    pulse_length_s: float | None
    pulse_lower_bound_s: float | None
    spectral_error: float | None
    residual_displacement: float | None
    echo: bool
    compensation: list[str]
    gamma: list[float]
    beta: list[float]
    predicted_cut: float | None
    predicted_cut_error: float | None
    predicted_energy: float | None
    predicted_energy_error: float | None
    predicted_objective: float | None = None
    classical_cut: float | None
    classical_energy: float | None
    predicted_error: float | None
    trotter_error: float | None
    trotter_error_is_estimate: bool | None
    trotter_error_bound: float | None
    notes: list[str]
    warnings: list[str]


class Verification(_Result):
    """Whether a schedule does what it claims. It is true if the schedule does."""

    ok: bool
    coupling_error: float | None
    claimed_error: float
    coherent_error: float | None
    coherent_method: str
    claimed_coherent_error: float | None
    squared_displacement: float | None
    violations: list[dict[str, Any]]
    warnings: list[str]
    trusted: list[str]
    unverified: list[str]

    def __bool__(self) -> bool:
        return self.ok


class Simulation(_Result):
    """A predicted outcome. Ion 0 is the leftmost character of a bit string."""

    engine: str
    expected_cut: float
    expected_energy: float
    std_error: float
    model_error: float
    max_cut: float
    max_cut_proven: bool
    notes: list[str]
    warnings: list[str]
    trajectories: int | None = None
    approximation_ratio: float | None = None
    optimal_probability: float | None = None
    fidelity: float | None = None
    probabilities: dict[str, float] | None = None
    counts: dict[str, int] | None = None
    shot_trajectories: int | None = None
    best_cut: dict[str, Any] | None = None
    correlations: list[list[float]] | None = None
    budget: Budget | None = None
    leak: float | None = None
    min_energy: float | None = None
    best_energy: float | None = None
    expected_objective: float | None = None
    max_objective: float | None = None
    best_objective: float | None = None
    x: list[float] | None = None
    y: list[float] | None = None
    z: list[float] | None = None
    squeezing: float | None = None
    observable: float | None = None
    observable_error: float | None = None

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields)
        if self.budget is not None:
            self.budget = Budget(self.budget)


class Score(_Result):
    """The value of measured counts, and whether they agree with the prediction."""

    shots: int
    mean_cut: float
    std_error: float
    random_cut: float
    max_cut: float
    max_cut_proven: bool
    best_cut: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    approximation_ratio: float | None = None
    mean_energy: float
    energy_std_error: float
    min_energy: float | None = None
    best_energy: float | None = None
    best_assignment: dict[str, int] | None = None
    expected_energy: float | None = None
    engine: str | None = None
    expected_cut: float | None = None
    expected_std_error: float | None = None
    model_error: float | None = None
    mean_sigmas: float | None = None
    distribution_sigmas: float | None = None
    residual_sigmas: float | None = None
    drift_sigmas: float | None = None
    agrees: bool | None = None
    likely_cause: str | None = None
    residuals: list[dict[str, Any]] | None = None
    corrected_cut: float | None = None
    corrected_std_error: float | None = None
    corrected_energy: float | None = None
    mean_objective: float | None = None
    max_objective: float | None = None
    best_objective: float | None = None


class Diff(_Result):
    """What differs physically between two schedules. It is true if anything does."""

    changes: list[dict[str, str]]

    def __bool__(self) -> bool:
        return bool(self.changes)

    def __repr__(self) -> str:
        lines = (f"{change['aspect']}: {change['message']}" for change in self.changes)
        return "\n".join(lines) or "no physical difference"


class _Picture(_Result):
    """A result that draws itself."""

    # Slots keep these out of the keys.
    __slots__ = ("_csv", "_svg")

    def __init__(self, fields: dict[str, Any], svg: str, csv: str = "") -> None:
        super().__init__(fields)
        self._svg, self._csv = svg, csv

    def to_svg(self) -> str:
        """The picture, which a notebook shows by itself."""
        return self._svg

    _repr_svg_ = to_svg


class TimeSeries(_Picture):
    """A quench's observables: a row for each of `times`, with a column for each ion or edge."""

    ions: list[str]
    edges: list[list[int]]
    times: list[float]
    x: list[list[float]]
    z: list[list[float]]
    zz: list[list[float]]
    notes: list[str]

    def to_csv(self) -> str:
        """The table that the command writes."""
        return self._csv


class ScanScore(_Picture):
    """The points of a measured scan, each with its values and its score, and one verdict."""

    quantity: str
    points: list[dict[str, Any]]
    sigmas: float | None
    agrees: bool | None
    notes: list[str]

    def to_csv(self) -> str:
        """The table that the command writes."""
        return self._csv


class Overview(_Picture):
    """The modes, the couplings in rad/s and a typical pulse that a target gives."""

    target: str
    ions: int
    modes: list[dict[str, Any]]
    couplings: list[list[float]]
    pulse: dict[str, Any]
    warnings: list[str]
    device: dict[str, Any]
    detuning_hz: float | None = None

    def to_csv(self) -> str:
        """The couplings as a list of edges, which `compile` reads as a graph."""
        return self._csv


class Calibration(_Picture):
    """What a fit has found, with a picture of the data against it.

    Each change is a dictionary of `before`, `after`, `uncertainty` and `determined`.
    """

    __slots__ = ("_target", "_text")

    explained: bool
    chi_squared: float
    degrees_of_freedom: float
    sigmas: float
    frequencies_hz: list[dict[str, Any]]
    rabi_hz: list[dict[str, Any]]
    mean_phonons: dict[str, Any]
    readout_01: list[dict[str, Any]]
    readout_10: list[dict[str, Any]]
    probes: list[dict[str, Any]]
    notes: list[str]

    def __init__(self, fields: dict[str, Any], svg: str, text: str, target: str | None) -> None:
        super().__init__(fields, svg)
        self._text, self._target = text, target

    @property
    def target(self) -> dict[str, Any]:
        """The new target. It raises a `CheckError` if the model does not explain the counts."""
        if self._target is None:
            raise CheckError(self._text)
        return dict(json.loads(self._target))

    def to_yaml(self) -> str:
        """The new target's file. It raises as `target` does."""
        if self._target is None:
            raise CheckError(self._text)
        return self._text
