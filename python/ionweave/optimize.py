"""Tuning QAOA angles on the machine itself, from noisy counts."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt

from ionweave import _counts
from ionweave._bridge import warn
from ionweave._schedule import Schedule
from ionweave.errors import InputError, UnsupportedError

# An angle stays within so many spreads of its start.
_REACH = 4.0


class Optimizer:
    """Proposes angles for one schedule, and learns from their counts. It needs `cmaes`.

    It starts at the schedule's own angles, which `compile` has set to the predicted optimum. Every
    proposal is that schedule with other angles, so its patterns and flips stay. The search is
    CMA-ES, which uses only the order of the mean cuts in a round, and so bears their noise well.

    Args:
        schedule: A QAOA schedule.
        spread: The first steps, as a share of the largest γ and of the largest β. An angle moves
            by at most four times that.
        points: The schedules in each round. By default CMA-ES chooses: six for one layer.

    Attributes:
        history: For each schedule that was run: its `gamma`, `beta`, `mean_cut` and `shots`.
    """

    def __init__(
        self, schedule: Schedule, *, spread: float = 0.15, points: int | None = None, seed: int = 0
    ) -> None:
        try:
            from cmaes import CMA
        except ImportError:
            raise UnsupportedError("the optimiser needs the package `cmaes`") from None
        if schedule.program != "qaoa":
            raise InputError(f"only a QAOA schedule has angles to tune, not a {schedule.program}")
        if not 0 < spread < 1 / _REACH or (points is not None and points < 4):
            raise InputError(
                f"`spread` must be between 0 and {1 / _REACH}, and `points` at least 4"
            )
        self.history: list[dict[str, Any]] = []
        self._schedule, self._problem = schedule, schedule.to_dict()["problem"]
        self._start = np.array([schedule.gamma, schedule.beta])
        self._steps = spread * np.abs(self._start).max(axis=1, keepdims=True)
        if not self._steps.all():
            raise InputError("the search needs a start at which neither γ nor β is 0")
        size = self._start.size
        bounds = np.tile([-_REACH, _REACH], (size, 1))
        self._search = CMA(np.zeros(size), 1.0, bounds, seed=seed, population_size=points)
        self._asked: list[tuple[npt.NDArray[np.float64], Schedule]] = []

    def ask(self) -> list[Schedule]:
        """The schedules of the next round. They stay the same until `tell` has their counts."""
        if not self._asked:
            places = [self._search.ask() for _ in range(self._search.population_size)]
            self._asked = [(place, self._bound(place)) for place in places]
        return [schedule for _, schedule in self._asked]

    def tell(
        self,
        counts: Iterable[object],
        *,
        bit_order: str | None = None,
        threshold: int | None = None,
        bright: int = 1,
    ) -> None:
        """Takes the counts of each schedule from `ask`, in any form that `Schedule.score` takes."""
        given, photons = list(counts), _counts.photon_rule(threshold, bright)
        runs: list[dict[str, Any]] = []
        if not self._asked or len(given) != len(self._asked):
            raise InputError(f"there are {len(given)} sets of counts for {len(self._asked)} asked")
        for each, (_, schedule) in zip(given, self._asked, strict=True):
            read, assumed = _counts.read(each, schedule._native, bit_order, photons, None)
            warn(assumed)
            runs.append({"gamma": schedule.gamma, "beta": schedule.beta} | self._mean(read.items()))
        places = [place for place, _ in self._asked]
        self._search.tell([(it, -run["mean_cut"]) for it, run in zip(places, runs, strict=True)])
        self.history += runs
        self._asked = []

    @property
    def best(self) -> Schedule:
        """The schedule at the centre of the search, which is less noisy than its best run."""
        return self._bound(self._search.mean)

    def _bound(self, place: npt.NDArray[np.float64]) -> Schedule:
        gamma, beta = self._start + self._steps * place.reshape(self._start.shape)
        return self._schedule.bind(gamma, beta)

    def _mean(self, counts: list[tuple[str, int]]) -> dict[str, Any]:
        """The mean cut, as `score` gives it."""
        spins = np.array([[1 - 2 * int(bit) for bit in bits] for bits, _ in counts])
        shots = [count for _, count in counts]
        edges, fields = self._problem["edges"], enumerate(self._problem.get("fields", []))
        terms = [weight * (1 - spins[:, u] * spins[:, v]) for u, v, weight in edges]
        terms += [-field * spins[:, ion] for ion, field in fields]
        mean = math.fsum(np.average(term, weights=shots) for term in terms) / 2
        return {"mean_cut": mean, "shots": sum(shots)}
