"""Results, whose attributes are the keys that the command prints under `--json`."""

from typing import Any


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
    pulses: int
    flips: int
    ising_time: float
    duration_s: float
    baseline: dict[str, float] | None
    coupling_error: float
    rounding_error: float
    cut_loss_bound: float
    time_lower_bound: float
    time_ratio: float
    spectral_error: float | None
    residual_displacement: float | None
    echo: bool
    gamma: list[float]
    beta: list[float]
    predicted_cut: float | None
    predicted_error: float | None
    notes: list[str]
    warnings: list[str]


class Verification(_Result):
    """Whether a schedule does what it claims. It is true if the schedule does."""

    ok: bool
    coupling_error: float | None
    claimed_error: float
    violations: list[dict[str, Any]]

    def __bool__(self) -> bool:
        return self.ok


class Simulation(_Result):
    """A predicted outcome. Ion 0 is the leftmost character of a bit string."""

    engine: str
    expected_cut: float
    std_error: float
    max_cut: float
    max_cut_proven: bool
    notes: list[str]
    trajectories: int | None = None
    approximation_ratio: float | None = None
    optimal_probability: float | None = None
    fidelity: float | None = None
    probabilities: dict[str, float] | None = None
    counts: dict[str, int] | None = None
    best_cut: dict[str, Any] | None = None
    correlations: list[list[float]] | None = None
    budget: dict[str, Any] | None = None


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
    approximation_ratio: float | None = None
    engine: str | None = None
    expected_cut: float | None = None
    expected_std_error: float | None = None
    mean_sigmas: float | None = None
    distribution_sigmas: float | None = None
    agrees: bool | None = None
