"""The built-in targets, and the modes and couplings of any target."""

import json
from collections.abc import Mapping

from ionweave import _native
from ionweave._bridge import TargetLike, encode, keywords_of, warn
from ionweave.results import Overview


def targets() -> list[str]:
    """The names of the built-in targets. They are models, not calibrations."""
    return _native.targets()


def describe(
    target: TargetLike,
    ions: int | None = None,
    *,
    set: Mapping[str, object] | None = None,
    detuning: float | None = None,
) -> Overview:
    """The modes, couplings and typical pulse of a target, as `ionweave targets --ions`.

    A value that looks like a mistake in the calibration raises an `IonweaveWarning`.

    Args:
        target, set: As for `compile`.
        ions: The number of ions, unless the calibration fixes it.
        detuning: Give the couplings of one pulse at full amplitude and this detuning in Hz.
    """
    fields, svg, csv = _native.describe(encode(keywords_of(locals(), but=())))
    overview = Overview(json.loads(fields), svg, csv)
    warn(overview.warnings)
    return overview
