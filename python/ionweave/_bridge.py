"""Helpers for calling the native module and for running tasks on executors."""

import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from ionweave.errors import InputError, IonweaveWarning

StrPath = str | os.PathLike[str]
TargetLike = StrPath | Mapping[str, object]


def keywords_of(arguments: Mapping[str, Any], but: tuple[str, ...]) -> dict[str, Any]:
    """A function's arguments, from `locals()` in its first line, without those named in `but`."""
    return {key: value for key, value in arguments.items() if key not in but}


def encode(keywords: Mapping[str, object]) -> str:
    """Keyword arguments as JSON. Paths and NumPy's types pass as the plain ones."""

    def plain(value: Any) -> object:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else list(value)

    def entry(key: str) -> str:
        try:
            return f'"{key}": {json.dumps(keywords[key], default=plain, allow_nan=False)}'
        except (TypeError, ValueError):
            raise InputError(f"{key} cannot be {keywords[key]!r}") from None

    return "{" + ", ".join(map(entry, keywords)) + "}"


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called into the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, IonweaveWarning, stacklevel=level)


def gather(
    executor: Executor, task: Callable[..., str], arguments: Iterable[tuple[object, ...]]
) -> list[str]:
    """The results in order. An error or Ctrl-C cancels the tasks that have not started."""
    futures = []
    try:
        for each in arguments:
            futures.append(executor.submit(task, *each))
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()
