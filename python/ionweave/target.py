"""The built-in targets, and the modes and couplings of any target."""

import json
from collections.abc import Mapping

from ionweave import _native
from ionweave._bridge import TargetLike, encode, warn
from ionweave.results import Overview


def targets() -> list[str]:
    """The names of the built-in targets. They are models, not calibrations."""
    return _native.targets()


def describe(
    target: TargetLike, ions: int | None = None, *, set: Mapping[str, object] | None = None
) -> Overview:
    """The modes, couplings and typical pulse of a target, as `ionweave targets --ions`.

    A value that looks like a mistake in the calibration raises an `IonweaveWarning`.

    Args:
        target, set: As for `compile`.
        ions: The number of ions, unless the calibration fixes it.
    """
    fields, svg = _native.describe(encode({"target": target, "set": set, "ions": ions}))
    overview = Overview(json.loads(fields), svg)
    warn(overview.warnings)
    return overview
