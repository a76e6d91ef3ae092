"""Measuring a device: short schedules that probe it, and the target that explains their counts.

>>> from ionweave import calibrate
>>> probes = calibrate.plan("chain-yb171", 3)
>>> drift = {"noise.mode_error_hz": 800}
>>> counts = [it.simulate("motion", set=drift, shots=500).counts for it in probes]
>>> calibrate.fit("chain-yb171", zip(probes, counts)).explained
True
"""

import json
from collections.abc import Iterable, Mapping

from ionweave import _counts, _native
from ionweave._bridge import TargetLike, encode, keywords_of, warn
from ionweave._schedule import Schedule
from ionweave.errors import InputError
from ionweave.results import Calibration


def plan(
    target: TargetLike,
    ions: int | None = None,
    *,
    set: Mapping[str, object] | None = None,
    probes: int | None = None,
    shots: int | None = None,
    drift: float | None = None,
    seed: int | None = None,
) -> list[Schedule]:
    """Short schedules that measure the modes, the forces, the temperature and the readout.

    Args:
        target, set: As for `compile`. A fitted target is probed about its own uncertainties.
        ions: The number of ions, unless the target fixes it.
        probes: How many schedules. By default there are two for each ion, and at least twelve.
        shots: The shots that each will get; 500 by default.
        drift: How far in Hz the modes may have moved since the target was written.
    """
    return list(map(Schedule, _native.plan_probes(encode(keywords_of(locals(), but=())))))


def fit(
    target: TargetLike,
    pairs: Iterable[tuple[Schedule, object]],
    *,
    set: Mapping[str, object] | None = None,
    bit_order: str | None = None,
    threshold: int | None = None,
    bright: int = 1,
    where: Mapping[str, object] | None = None,
) -> Calibration:
    """The target that best explains the counts of some probes, as `ionweave calibrate fit`.

    Args:
        target, set: The calibration to start from, as for `compile`.
        pairs: Each probe with its counts, in any form that `Schedule.score` takes.
        bit_order, threshold, bright, where: As for `Schedule.score`.
    """
    photons, read, assumed = _counts.photon_rule(threshold, bright), [], list[str]()
    for number, (probe, counts) in enumerate(pairs, 1):
        if not isinstance(probe, Schedule):
            raise InputError(f"pair {number} does not start with a Schedule")
        try:
            found, notes = _counts.read(counts, probe._native, bit_order, photons, where)
        except InputError as error:
            raise InputError(f"pair {number}: {error}") from None
        read.append((probe._native, found))
        assumed += notes
    fields, svg, text, fitted = _native.fit_probes(encode({"target": target, "set": set}), read)
    warn(dict.fromkeys(assumed))
    return Calibration(json.loads(fields), svg, text, fitted)
