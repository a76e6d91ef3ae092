"""Pulses of many tones on `chain-yb171`, beside the best schedule of one tone pair.

cargo build --release && python benches/multitone.py [blocks] [cuts] [large] [plane]
"""

import json
import statistics
import subprocess
from pathlib import Path

from timing import BINARY, duration, header, ionweave, random_graph, row, run_parts, signed_graph

CHAIN = ["--target", "chain-yb171"]
BLOCK = ["--block", "--gamma", "0.3", "--tolerance", "0", "--set", "noise.heating=0"]
BLOCK += ["--set", "noise.mode_error_hz=100"]
# A weaker axial trap keeps 40 ions in a line.
LONG_CHAIN = ["controls.max_ions=40", "controls.max_tones=512", "coupling.chain.axial_hz=130e3"]


def drifted_error(stored: Path, hz: float) -> float:
    """The coupling error that `verify` finds with every mode so far off."""
    schedule = json.loads(stored.read_text("utf-8"))
    for mode in schedule["device"]["coupling"]["modes"]:
        mode["offset_hz"] += hz
    moved = stored.with_name("drifted.json")
    moved.write_text(json.dumps(schedule))
    done = subprocess.run([BINARY, "verify", moved, "--json"], capture_output=True, check=False)
    return float(json.loads(done.stdout)["coupling_error"])


def block_header() -> None:
    names = ["Ions", "Method", "Pulses", "Flips", "Time", "Error", "At ±300 Hz"]
    header(*names, "Compiles in", "Memory")


def block_row(folder: Path, nodes: int, method: str, seeds: int, *settings: str) -> None:
    """Means over the graphs, but the worst of the errors and of the memory."""
    stored, runs, drifts = folder / "block.json", [], []
    options = [*CHAIN, *BLOCK, *(word for it in settings for word in ("--set", it))]
    for seed in range(seeds):
        graph = signed_graph(folder, nodes, seed)
        runs.append(ionweave("compile", graph, *options, "--method", method, "-o", stored))
        drifts += [drifted_error(stored, hz) for hz in (-300, 300)]
    pulses, flips, time_s = (
        statistics.mean(run.result[key] for run in runs)
        for key in ("pulses", "flips", "duration_s")
    )
    error = max(run.result["coupling_error"] for run in runs)
    figures = [f"{pulses:.3g}", f"{flips:.3g}", duration(time_s), f"{error:.0e}"]
    seconds = duration(statistics.mean(run.seconds for run in runs))
    memory = f"{max(run.megabytes for run in runs):.0f} MB"
    row(nodes, f"`{method}`", *figures, f"{max(drifts):.3f}", seconds, memory)


def blocks(folder: Path) -> None:
    block_header()
    for nodes in (8, 12, 20):
        for method in ("multitone", "pursuit"):
            block_row(folder, nodes, method, 3)


def cuts(folder: Path) -> None:
    """One QAOA layer under the built-in noise, each schedule at its own best angles."""
    header("Ions", "Schedule", "Time", "Expected cut", "Best cut")
    stored = folder / "qaoa.yaml"
    drives = {
        "`multitone`": ["--method", "multitone"],
        "`auto` with one tone pair": ["--set", "controls.max_tones=1"],
    }
    for nodes in (8, 12):
        graph = signed_graph(folder, nodes, 0)
        for name, options in drives.items():
            compiled = ionweave("compile", graph, *CHAIN, *options, "-o", stored).result
            found = ionweave("simulate", stored).result
            cut = f"{found['expected_cut']:.3f} ± {found['std_error']:.3f}"
            row(nodes, name, duration(compiled["duration_s"]), cut, f"{found['max_cut']:.3f}")


def large(folder: Path) -> None:
    block_header()
    block_row(folder, 40, "multitone", 1, *LONG_CHAIN)


def plane(folder: Path) -> None:
    """A graph of degree six on 60 ions in a plane, under one global beam."""
    header("Pulses", "Flips", "Duration", "Compiles in", "Memory")
    options = ["--target", "plane-yb171", "--set", "controls.beams=global", "--method", "multitone"]
    run = ionweave("compile", random_graph(folder / "graph.txt", 60, 180), *options, *BLOCK[:3])
    sizes = [run.result["pulses"], run.result["flips"], duration(run.result["duration_s"])]
    row(*sizes, duration(run.seconds), f"{run.megabytes:.0f} MB")


if __name__ == "__main__":
    run_parts(blocks, cuts, large, plane)
