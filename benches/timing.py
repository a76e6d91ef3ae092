"""What the benchmarks share: running the command, and printing Markdown tables."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("IONWEAVE", str(ROOT / "target/release/ionweave"))
GRAPHS = ROOT.parent / "shared/graphs"
DEVICES = ["penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"]
# `penning-be9` with only its centre-of-mass mode.
ONE_MODE = os.path.relpath(ROOT / "tests/fixtures/targets-v2/penning-be9.yaml")
# The peers of the spin engines know the model of version 1.
SPIN_ONLY = os.path.relpath(ROOT / "tests/fixtures/targets-v1")
# A process inherits its parent's peak memory, so a small one starts the command.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\0", time.perf_counter() - start, usage.ru_maxrss, status, file=sys.stderr)
"""


@dataclass
class Run:
    """A whole process: its time, its peak memory and the JSON that it printed."""

    seconds: float
    megabytes: float
    result: dict[str, Any]


def measure(*command: object, refusal: str | None = None) -> Run:
    """Runs a command that succeeds, or that fails with `refusal` in its message."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        words = [sys.executable, "-I", "-S", "-c", LAUNCHER, *map(str, command)]
        subprocess.run(words, stdout=out, stderr=err, check=True)
        out.seek(0)
        err.seek(0)
        message, _, figures = err.read().decode().rpartition("\0")
        seconds, kilobytes, status = map(float, figures.split())
        if refusal not in message if refusal else status:
            sys.exit(f"{command}: {message}")
        return Run(seconds, kilobytes / 1024, {} if refusal else json.load(out))


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def ionweave(*arguments: object, repeats: int = 1) -> Run:
    return median([measure(BINARY, *arguments, "--json") for _ in range(repeats)])


def peer(name: str, path: Path) -> Run:
    return measure(sys.executable, ROOT / "benches/peers.py", name, path)


def serve(*peers: Callable[[dict[str, Any]], dict[str, float]]) -> None:
    """Runs the peer named on the command line on a JSON schedule, and prints its result."""
    name, path = sys.argv[1:]
    schedule, start = json.loads(Path(path).read_text()), time.perf_counter()
    result = next(peer for peer in peers if peer.__name__ == name)(schedule)
    print(json.dumps({"solver_s": time.perf_counter() - start} | result))


def run_parts(*parts: Callable[[Path], None]) -> None:
    """Runs those named on the command line, or else all, each with a scratch folder."""
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"there is no part {unknown.pop()}; the parts are {', '.join(known)}")
    for name in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as scratch:
            known[name](Path(scratch))


def random_graph(path: Path, nodes: int, edges: int, low: float = 0.1, seed: int = 1) -> Path:
    """Writes an MQLib file with weights drawn evenly from `low` to 1."""
    rng = random.Random(seed)
    chosen = bytearray([1]) * edges + bytearray(nodes * (nodes - 1) // 2 - edges)
    rng.shuffle(chosen)
    with path.open("w") as out:
        out.write(f"{nodes} {edges}\n")
        for (u, v), keep in zip(combinations(range(1, nodes + 1), 2), chosen, strict=True):
            if keep:
                out.write(f"{u} {v} {rng.uniform(low, 1):.9f}\n")
    return path


def signed_graph(folder: Path, nodes: int, seed: int) -> Path:
    """Writes an MQLib file of density 0.5, with weights of ±(0.2 to 2)."""
    rng = random.Random(seed)
    edges = [pair for pair in combinations(range(1, nodes + 1), 2) if rng.random() < 0.5]
    rows = [f"{u} {v} {rng.choice([-1, 1]) * rng.uniform(0.2, 2):.6f}\n" for u, v in edges]
    path = folder / f"{nodes}-{seed}.txt"
    path.write_text(f"{nodes} {len(edges)}\n" + "".join(rows))
    return path


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
