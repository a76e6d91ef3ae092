"""Sweeps over graphs and settings, in one process or on any executor."""

import json
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any, TypeAlias, TypeVar

from ionweave import _native
from ionweave._bridge import StrPath, encode, gather, keywords_of, warn
from ionweave.errors import InputError, IonweaveError

_T = TypeVar("_T")
_Several: TypeAlias = _T | Iterable[_T]


def sweep(
    graphs: _Several[StrPath],
    *,
    method: _Several[str] = (),
    sparsify: _Several[str] = (),
    samples: _Several[float | None] = (),
    sparsify_epsilon: _Several[float | None] = (),
    decompose: _Several[str] = (),
    decompose_epsilon: _Several[float | None] = (),
    tolerance: _Several[float | None] = (),
    max_pulses: _Several[int | str | None] = (),
    dephasing: _Several[float] = (),
    seeds: _Several[int] = (),
    skip_cuts: bool = False,
    weight_key: str | None = None,
    executor: Executor | None = None,
) -> list[dict[str, Any]]:
    """Runs every combination of graph and setting, as `ionweave sweep` does.

    Each keyword takes one value or several; among them, None leaves that stage out. A graph or
    run that fails raises an `IonweaveWarning` and has no row.

    Args:
        graphs: Graph files, and folders of them.
        executor: Gets a task for each run. Its workers must find the files under the same paths.
            The rows are the same, in the same order, as without it.

    Returns:
        A row for each run, with the columns of the command's table, ready for `pandas.DataFrame`.

    Raises:
        InputError: A setting is invalid, or every run failed.
    """
    lists = keywords_of(locals(), but=("skip_cuts", "weight_key", "executor"))
    grid = {key: _listed(value) for key, value in lists.items()}
    grid["max_pulses"] = [None if it is None else str(it) for it in grid["max_pulses"]]
    others = {key: grid.pop(key) for key in ("graphs", "dephasing", "seeds")}
    read = {"weight_key": weight_key}
    plan = encode({**others, "grid": grid, "read": read, "skip_cuts": skip_cuts})
    if executor is None:
        table, notes, failures = _native.sweep(plan)
        rows: list[dict[str, Any]] = json.loads(table)
    else:
        rows, notes, failures = _share_out(plan, executor)
    if not rows:
        raise InputError(f"every run failed: {failures[0]}")
    warn(notes + failures)
    return rows


def _listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _share_out(plan: str, executor: Executor) -> tuple[list[dict[str, Any]], list[str], list[str]]:
    runs = json.loads(_native.sweep_runs(plan))
    tasks = [(json.dumps(run),) for run in runs]
    outcomes = [json.loads(outcome) for outcome in gather(executor, _execute, tasks)]
    rows = [outcome["row"] for outcome in outcomes if "row" in outcome]
    notes, failures = (
        list(dict.fromkeys(text for outcome in outcomes for text in outcome.get(key, ())))
        for key in ("notes", "failures")
    )
    return rows, notes, failures


def _execute(text: str) -> str:
    """A run that fails is an outcome, not an exception, so that the sweep goes on."""
    run = json.loads(text)
    try:
        notes = _native.Graph.read(run["graph"], json.dumps(run["read"])).notes
        row = json.loads(_native.execute_run(text))
    except IonweaveError as error:
        return json.dumps({"failures": [str(error) if error.file else f"{run['graph']}: {error}"]})
    return json.dumps({"row": row, "notes": [f"{row['graph']}: {note}" for note in notes]})
