"""Planar crystals and long chains.

cargo build --release && python benches/crystals.py [modes] [jobs] [penning]
"""

import sys
from pathlib import Path

import networkx as nx
from timing import ONE_MODE, ROOT, duration, header, ionweave, measure, row, run_parts

BASELINES = ROOT.parent / "shared/baselines"
EVEN = ["coupling.chain.axial_hz=null", "coupling.chain.spacing_m=4.4e-6", "controls.max_ions=50"]
TRAP_HZ = (144e3, 690e3, 2.14e6)
# This prints the lowest mode of the prototype's best of four crystals.
PEER = f"""
import json, sys
sys.dont_write_bytecode = True
sys.path.insert(0, {str(BASELINES)!r})
import crystal
_, hz, _ = crystal.crystal(300, {TRAP_HZ}, 170.936, 4)
print(json.dumps({{"lowest_hz": hz[-1]}}))
"""


def settings(*each: str) -> list[str]:
    return [word for setting in each for word in ("--set", setting)]


def degree_six(folder: Path, nodes: int) -> Path:
    edges = nx.random_regular_graph(6, nodes, seed=0).edges
    path = folder / f"regular{nodes}.txt"
    path.write_text(f"{nodes} {len(edges)}\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in edges))
    return path


def modes(_: Path) -> None:
    """The equilibrium and the modes of 300 ions."""
    header("Program", "Lowest mode", "Time")
    options = settings("controls.max_ions=300", f"coupling.crystal.trap_hz={list(TRAP_HZ)}")
    run = ionweave("targets", "plane-yb171", "--ions", 300, *options, repeats=3)
    row(
        "ionweave",
        f"{run.result['modes'][-1]['frequency_hz'] / 1e3:.0f} kHz",
        duration(run.seconds),
    )
    if BASELINES.is_dir():
        run = measure(sys.executable, "-c", PEER)
        row("NumPy", f"{run.result['lowest_hz'] / 1e3:.0f} kHz", duration(run.seconds))


def job(folder: Path, name: str, nodes: int, *options: object) -> None:
    run = ionweave("compile", degree_six(folder, nodes), *options)
    found = run.result
    figures = [found["pulses"], found["flips"], duration(found["duration_s"])]
    error = f"{found['coupling_error']:.2g}"
    row(name, nodes, *figures, error, duration(run.seconds), f"{run.megabytes:.0f} MB")


def jobs(folder: Path) -> None:
    """A default compilation of a graph of degree 6."""
    header("Target", "Ions", "Pulses", "Flips", "Duration", "Coupling error", "Time", "Memory")
    job(folder, "An even chain", 50, "--target", "chain-yb171", *settings(*EVEN))
    for nodes in (60, 100):
        job(folder, "`plane-yb171`", nodes, "--target", "plane-yb171")


def penning(folder: Path) -> None:
    """The same on the crystal's modes, beside the model with only its centre-of-mass mode."""
    header("Target", "Ions", "Pulses", "Flips", "Duration", "Coupling error", "Time", "Memory")
    job(folder, "`penning-be9`", 200, "--target", "penning-be9")
    job(folder, "The same with one mode", 200, "--target", ONE_MODE)


if __name__ == "__main__":
    run_parts(modes, jobs, penning)
