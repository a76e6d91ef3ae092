"""One pulse with its own tones on each ion, on `addressed-yb171`.

cargo build --release && python benches/own_beams.py [blocks] [one_tone] [prototype]
"""

import statistics
import subprocess
import sys
from pathlib import Path

from multitone import drifted_error
from timing import ROOT, duration, header, ionweave, row, run_parts, signed_graph

BLOCK = ["--block", "--gamma", "0.3"]
# A weaker axial trap keeps 40 ions in a line.
LONG_CHAIN = ["--set", "controls.max_ions=40", "--set", "coupling.chain.axial_hz=130e3"]
BASELINES = ROOT.parent / "shared/baselines"
# This writes the prototype's graph, and prints its time, its peak and its error under drift.
PEER = """
import sys, time, numpy as np, own_beams
ions, length_s, axial_hz = int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
weights = own_beams.random_graph(ions, 0.5, 8, signed=True)
edges = [f"{u + 1} {v + 1} {weights[u, v]}" for u, v in np.argwhere(np.triu(weights))]
open(sys.argv[4], "w").write("\\n".join([f"{ions} {len(edges)}", *edges]))
start = time.perf_counter()
found = own_beams.design(0.3 * weights, length_s, 2, axial_hz, 600)
seconds, angles = time.perf_counter() - start, own_beams.replayed(found, length_s, 300)[0]
print(seconds, found["peak"], np.linalg.norm(angles / 0.3 - weights) / np.linalg.norm(weights))
"""


def options(ions: int) -> list[str]:
    return ["--target", "addressed-yb171", *BLOCK, *(LONG_CHAIN if ions > 20 else [])]


def blocks(folder: Path) -> None:
    """Means over the graphs, but the worst of the errors and of the memory."""
    header(
        "Ions", "Pulse", "Longest", "Over its bound", "Error", "At ±300 Hz", "Compiles in", "Memory"
    )
    stored = folder / "block.json"
    for ions, seeds in [(8, 20), (12, 20), (20, 10), (40, 3)]:
        runs, drifts = [], []
        for seed in range(seeds):
            graph = signed_graph(folder, ions, seed)
            runs.append(ionweave("compile", graph, *options(ions), "-o", stored))
            drifts += [drifted_error(stored, hz) for hz in (-300, 300)]
        lengths_s = [run.result["pulse_length_s"] for run in runs]
        ratio = statistics.mean(
            run.result["pulse_length_s"] / run.result["pulse_lower_bound_s"] for run in runs
        )
        error = max(run.result["coupling_error"] for run in runs)
        seconds = statistics.mean(run.seconds for run in runs)
        memory = max(run.megabytes for run in runs)
        figures = [f"{ratio:.1f}", f"{error:.0e}", f"{max(drifts):.4f}", duration(seconds)]
        row(
            ions,
            duration(statistics.mean(lengths_s)),
            duration(max(lengths_s)),
            *figures,
            f"{memory:.0f} MB",
        )


def one_tone(folder: Path) -> None:
    """One graph of 12 ions with one tone pair on each beam, beside the global beam."""
    header("Beams", "Method", "Pulses", "Flips", "Duration")
    graph = signed_graph(folder, 12, 0)
    own = [("addressed-yb171", method) for method in ("edges", "stars", "pursuit", "optimal")]
    for target, method in [*own, ("chain-yb171", "optimal")]:
        settings = ["--target", target, "--set", "controls.max_tones=1", "--method", method]
        found = ionweave("compile", graph, *BLOCK, *settings, "-o", folder / "s.yaml").result
        row(
            f"`{target}`",
            f"`{method}`",
            found["pulses"],
            found["flips"],
            duration(found["duration_s"]),
        )


def prototype(folder: Path) -> None:
    """Beside the NumPy prototype, on its own graphs. Its time is that of the design alone."""
    header("Ions", "Program", "Pulse", "Peak", "At 300 Hz", "Time")
    for ions, length_s, axial_hz in [(20, 450e-6, 250e3), (40, 900e-6, 130e3)]:
        arguments = [str(it) for it in (ions, length_s, axial_hz, folder / "g.txt")]
        command = [sys.executable, "-B", "-c", PEER, *arguments]
        output = subprocess.run(command, cwd=BASELINES, capture_output=True, check=True).stdout
        seconds, peak, drift = map(float, output.split())
        row(ions, "NumPy", duration(length_s), f"{peak:.2f}", f"{drift:.3f}", duration(seconds))
        stored = folder / "block.json"
        run = ionweave("compile", folder / "g.txt", *options(ions), "-o", stored, repeats=3)
        figures = ["≤ 1", f"{drifted_error(stored, 300):.3f}", duration(run.seconds)]
        row(ions, "ionweave", duration(run.result["pulse_length_s"]), *figures)


if __name__ == "__main__":
    run_parts(blocks, one_tone, prototype)
