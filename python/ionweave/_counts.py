"""Measured outcomes, in the shapes that Python users hold, as bit strings with counts."""

import json
import numbers
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ionweave import _native
from ionweave.errors import InputError

_MAX_COUNT = 2**53


def photon_rule(threshold: int | None, bright: int) -> tuple[int | None, bool]:
    """The threshold, and whether a bright ion is 1."""
    if bright not in (0, 1) or not (threshold is None or 0 <= threshold < 2**63):
        raise InputError("`bright` must be 0 or 1, and `threshold` a number of photons")
    return threshold, bright == 1


def read(
    counts: Any,
    schedule: _native.Schedule,
    bit_order: str | None,
    photons: tuple[int | None, bool],
    where: Mapping[str, object] | None,
) -> tuple[_native.Counts, list[str]]:
    """The counts for this schedule, and what was assumed in reading them."""
    labels = json.loads(schedule.outline())["labels"]
    conditions = [(str(column), str(value)) for column, value in (where or {}).items()]
    is_path = isinstance(counts, str | os.PathLike)
    table = None if is_path else _as_table(counts, labels)
    if not is_path and table is None and photons[0] is not None:
        table = _photon_table(counts, labels, bit_order)
    if is_path or table:
        with tempfile.TemporaryDirectory() as folder:
            path = counts if is_path else Path(folder, "frame.csv")
            if table:
                Path(path).write_text(table, "utf-8")
            found = _native.Counts.load(path, schedule, bit_order, photons, conditions)
        return found, found.notes
    if conditions:
        raise InputError("`where` needs a file, or a frame with named columns")
    pairs, assumed = _tally(counts, labels, bit_order)
    found = _native.Counts(pairs, len(labels), bit_order or "ionweave")
    return found, assumed + found.notes


def _photon_table(counts: Any, labels: list[str], bit_order: str | None) -> str:
    try:
        rows = _rows(counts, labels, bit_order) if hasattr(counts, "columns") else counts
        return json.dumps({"photons": np.asarray(rows, dtype=float).tolist()})
    except (TypeError, ValueError):
        raise InputError("with `threshold`, give a row of photon numbers for each shot") from None


def _as_table(counts: Any, labels: list[str]) -> str | None:
    """A frame or its `value_counts` as CSV, if the file reader must interpret its column names."""
    names = getattr(getattr(counts, "index", None), "names", [None])
    if hasattr(counts, "value_counts") and not hasattr(counts, "columns") and len(names) > 1:
        counts = (
            counts.reset_index(name="count") if all(isinstance(it, str) for it in names) else None
        )
    columns = list(getattr(counts, "columns", []))
    is_named = any(isinstance(name, str) for name in columns)
    if not is_named or sorted(map(str, columns)) == sorted(labels):
        return None
    return str(counts.to_csv(index=False))


def _tally(
    counts: Any, labels: list[str], bit_order: str | None
) -> tuple[list[tuple[str, int]], list[str]]:
    """Each outcome with its count, and what was assumed. `labels` are those of the ions."""
    ions, assumed = len(labels), list[str]()
    if hasattr(counts, "get_counts"):
        raise InputError("give the result's get_counts(), with bit_order='qiskit'")
    if hasattr(counts, "columns"):
        counts = _rows(counts, labels, bit_order)
    pairs = _pairs(counts, ions, assumed)
    outcomes = [_plain(outcome) for outcome, _ in pairs]
    spins = any(isinstance(it, tuple) and -1 in it for it in outcomes)
    if spins:
        assumed.append("the outcomes are read as spins: +1 is the bit 0, and −1 the bit 1")
    if bit_order is None and any(isinstance(it, int) for it in outcomes):
        assumed.append(
            "each number is read in binary with ion 0 as its highest digit; for Qiskit's numbers "
            "give bit_order='qiskit'"
        )
    strings = [_bits(outcome, ions, spins) for outcome in outcomes]
    if str(bit_order).lower() == "ionq":
        if any(isinstance(it, tuple) for it in outcomes):
            raise InputError("bit_order='ionq' is for decimal numbers, not for rows of bits")
        strings = list(map(str, outcomes))
    return [(bits, _whole(bits, it[1])) for bits, it in zip(strings, pairs, strict=True)], assumed


def _rows(frame: Any, labels: list[str], bit_order: str | None) -> Any:
    """A frame's shots. Columns that are named for the nodes are taken by name."""
    names = list(map(str, frame.columns))
    if sorted(names) != sorted(labels) or list(frame.columns) == list(range(len(names))):
        return frame.to_numpy()
    columns = [names.index(label) for label in labels]
    return frame.to_numpy()[:, columns[::-1] if bit_order == "qiskit" else columns]


def _pairs(counts: Any, ions: int, assumed: list[str]) -> list[tuple[Any, Any]]:
    is_series = hasattr(counts, "value_counts")
    # A Series with pandas' own row numbers has no outcomes in its index.
    if isinstance(counts, Mapping) or (is_series and type(counts.index).__name__ != "RangeIndex"):
        return list(counts.items())
    if not isinstance(counts, Iterable):
        raise InputError(f"an object of type {type(counts).__name__} holds no counts")
    shots = [_plain(shot) for shot in counts]
    if len(shots) == 2**ions and all(isinstance(it, numbers.Real) for it in shots):
        assumed.append(f"the {len(shots)} numbers are read as the counts of all outcomes in order")
        return list(enumerate(shots))
    try:
        return list(Counter(shots).items())
    except TypeError:
        raise InputError("a shot is a bit string, a number, or one row of bits") from None


def _plain(outcome: Any) -> Any:
    outcome = outcome.tolist() if isinstance(outcome, np.ndarray | np.generic) else outcome
    return tuple(outcome) if isinstance(outcome, list) else outcome


def _bits(outcome: object, ions: int, spins: bool) -> str:
    if isinstance(outcome, str):
        return outcome
    if isinstance(outcome, int):
        if not 0 <= outcome < 2**ions:
            raise InputError(
                f"the outcome {outcome} is not a number of {ions} bits; if it is a bit string that "
                "was read as a number, read it as text"
            )
        return format(outcome, f"0{ions}b")
    digits = {1: "0", -1: "1"} if spins else {0: "0", 1: "1"}
    if isinstance(outcome, tuple) and all(it in digits for it in outcome):
        return "".join(digits[it] for it in outcome)
    raise InputError(
        f"the outcome {outcome!r:.80} is no bit string, number, or row of bits or spins"
    )


def _whole(bits: str, count: Any) -> int:
    if isinstance(count, numbers.Real) and 0 <= float(count) <= _MAX_COUNT and count % 1 == 0:
        return int(float(count))
    raise InputError(f"the count of {bits:.80} is {count!r:.80}, not a whole number of shots")
