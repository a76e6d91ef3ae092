"""Times the formats for control systems on exact programs of 20 ions.

cargo build --release && python benches/emit.py [vendors] [samples]
"""

import sys
from pathlib import Path

from timing import duration, header, ionweave, measure, median, random_graph, row, run_parts

ANGLES = ["--gamma", "0.3", "--beta=-0.4"]

# The same arrays from the tone table, stored as safely as ours: whole, and flushed to the disk.
NUMPY = """
import csv, os, sys
import numpy as np
rows, rate = list(csv.DictReader(open(sys.argv[1]))), float(sys.argv[3])
index = lambda seconds: int(np.ceil(seconds * rate - 1e-6))
count, arrays = index(float(rows[-1]["start_s"]) + float(rows[-1]["duration_s"])), {}
for row in rows:
    start, length, ramp = (float(row[key]) for key in ("start_s", "duration_s", "ramp_s"))
    first, last = index(start), index(start + length)
    t = np.arange(first, last) / rate - start
    phase = float(row["phase_rad"]) * (-1 if row["relative_to"] == "qubit" else 1)
    phase += 2 * np.pi * float(row["frequency_hz"]) * t
    wave = float(row["amplitude"]) * np.exp(1j * phase)
    if ramp:
        wave *= np.sin(np.pi / 2 * np.minimum(np.minimum(t, length - t) / ramp, 1)) ** 2
    if row["channel"] not in arrays:
        arrays[row["channel"]] = np.zeros(count, complex)
    arrays[row["channel"]][first:last] += wave
with open(sys.argv[2], "wb") as out:
    np.savez(out, sample_rate_hz=rate, **arrays)
    out.flush()
    os.fdatasync(out.fileno())
print("{}")
"""

JAQALPAW = """
import sys
from jaqalpaw.compiler.jaqal_compiler import CircuitCompiler
CircuitCompiler(file=sys.argv[1], num_channels=24).streaming_data(list(range(8)))
print("{}")
"""


def compiled(folder: Path, target: str, method: str) -> tuple[Path, int]:
    """A schedule, and its number of pulses."""
    graph, path = random_graph(folder / "graph.txt", 20, 95), folder / f"{target}-{method}.yaml"
    done = ionweave("compile", graph, "--target", target, "--method", method, *ANGLES, "-o", path)
    return path, done.result["pulses"]


def vendors(folder: Path) -> None:
    """The time is that of the whole command, which first reads and verifies the schedule."""
    header("Target", "Pulses", "Format", "Time", "Without `verify`", "The vendor's compiler")
    for target, method, suffix in [
        ("penning-be9", "pursuit", "artiq.py"),
        ("chain-yb171", "pursuit", "pulse.jaqal"),
        ("chain-yb171", "multitone", "pulse.jaqal"),
        ("addressed-yb171", "auto", "pulse.jaqal"),
    ]:
        (schedule, pulses), path = compiled(folder, target, method), folder / f"s.{suffix}"
        runs = [
            ionweave("emit", schedule, "-o", path, *it, repeats=5) for it in ([], ["--unchecked"])
        ]
        theirs = "in no registry"
        if suffix == "pulse.jaqal":
            theirs = duration(measure(sys.executable, "-c", JAQALPAW, path).seconds)
        row(
            f"`{target}`, `{method}`",
            pulses,
            suffix,
            *(duration(it.seconds) for it in runs),
            theirs,
        )


def samples(folder: Path) -> None:
    header("Program", "Rate", "File", "Time", "Memory", "NumPy's time", "Its memory")
    table, ours, theirs = folder / "s.csv", folder / "ours.npz", folder / "theirs.npz"
    for method, rates_hz in [("pursuit", [1e7, 4e7]), ("multitone", [4e7])]:
        schedule, _ = compiled(folder, "chain-yb171", method)
        ionweave("emit", schedule, "-o", table)
        for rate_hz in rates_hz:
            options = ["-o", ours, "--sample-rate", rate_hz, "--unchecked"]
            # The two take turns, since the speed of writing drifts.
            pairs = [
                (
                    ionweave("emit", schedule, *options),
                    measure(sys.executable, "-c", NUMPY, table, theirs, rate_hz),
                )
                for _ in range(5)
            ]
            runs = [median(list(side)) for side in zip(*pairs, strict=True)]
            cells = [
                cell for it in runs for cell in (duration(it.seconds), f"{it.megabytes:.0f} MB")
            ]
            row(
                f"`{method}`",
                f"{rate_hz / 1e6:g} MHz",
                f"{ours.stat().st_size / 1e6:.0f} MB",
                *cells,
            )


run_parts(vendors, samples)
