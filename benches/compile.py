"""Times `compile` and `verify` as whole processes, beside a peer where there is one.

cargo build --release && python benches/compile.py [baselines] [searches] [automatic] [scans]
"""

import statistics
import sys
from pathlib import Path

from timing import (
    DEVICES,
    GRAPHS,
    Run,
    duration,
    header,
    ionweave,
    peer,
    random_graph,
    row,
    run_parts,
)


def show(work: str, ours: Run, name: str = "", theirs: Run | None = None) -> None:
    their_time = duration(theirs.seconds) if theirs else ""
    row(work, duration(ours.seconds), f"{ours.megabytes:.0f} MB", name, their_time)


def baselines(folder: Path) -> None:
    dense, schedule = random_graph(folder / "dense.txt", 952, 430_000, 0), folder / "dense.yaml"
    binary = ["--decompose", "binary", "--decompose-epsilon", "0.002"]
    compiled = ionweave("compile", dense, *binary, "-o", schedule, repeats=3)
    show(
        "952 nodes, 430,000 edges: binary at 0.002, to YAML",
        compiled,
        "Qiskit `transpile`",
        peer("qiskit", dense),
    )
    size = f"{schedule.stat().st_size / 1e6:.0f} MB"
    show(
        f"`verify` of that file, {size}",
        ionweave("verify", schedule, repeats=3),
        "libyaml, parsing only",
        peer("pyyaml", schedule),
    )
    graphs = sorted((GRAPHS / "paper").iterdir())
    runs = [(ionweave("compile", graph, "--method", "stars", repeats=3), graph) for graph in graphs]
    runs.sort(key=lambda pair: pair[0].seconds)
    for name, (run, graph) in [("median", runs[len(runs) // 2]), ("slowest", runs[-1])]:
        show(
            f"`stars`, the {name} of the paper's graphs",
            run,
            "Qiskit `transpile`",
            peer("qiskit", graph),
        )


def searches(folder: Path) -> None:
    for graph, repeats in [(GRAPHS / "paper/i080-313.txt", 21), (GRAPHS / "other/G1.txt", 5)]:
        ours = ionweave(
            "compile", graph, "--method", "pursuit", "--max-pulses", "2n", repeats=repeats
        )
        theirs = peer("numpy", graph)
        errors = [
            f"error {error:.3f}"
            for error in (ours.result["coupling_error"], theirs.result["value"])
        ]
        show(
            f"`pursuit`, 2n pulses, `{graph.stem}`, {errors[0]}",
            ours,
            f"NumPy, {errors[1]}",
            theirs,
        )
    for nodes in (14, 20, 24):
        graph = random_graph(folder / "small.txt", nodes, nodes * nodes // 4, -1)
        ours = ionweave("compile", graph, "--method", "optimal", "--block")
        solved = peer("highs", graph) if nodes == 14 else None
        if solved and abs(solved.result["value"] / ours.result["ising_time"] - 1) > 1e-6:
            sys.exit(f"HiGHS gives {solved.result}, and we {ours.result['ising_time']}")
        show(f"`optimal`, {nodes} ions", ours, "HiGHS, all columns" if solved else "", solved)


def automatic(folder: Path) -> None:
    """`auto` has no peer: the slowest of several sizes and densities stands for each target."""
    noisy = ["--set", "noise.rayleigh=0.001"]
    cases = [
        ("`ideal` with and without noise", [[], noisy], [20, 50, 200]),
        ("`penning-be9`", [["--target", "penning-be9"]], [12, 24, 60, 200]),
        ("`ms-ca40`", [["--target", "ms-ca40"]], [12, 24]),
        (
            "`chain-yb171`",
            [["--target", "chain-yb171", *block] for block in ([], ["--block"])],
            [12, 20],
        ),
        (
            "`magic-yb171`",
            [["--target", "magic-yb171", *block] for block in ([], ["--block"])],
            [12, 20],
        ),
    ]
    for name, option_sets, sizes in cases:
        graphs = [
            random_graph(folder / f"{n}-{m}.txt", n, m, -1)
            for n in sizes
            for m in (2 * n, n * (n - 1) // 2)
        ]
        runs = [ionweave("compile", graph, *options) for graph in graphs for options in option_sets]
        typical = duration(statistics.median(run.seconds for run in runs))
        show(
            f"`auto`, {name}, up to {sizes[-1]} nodes: slowest (median {typical})",
            max(runs, key=lambda run: run.seconds),
        )
    small = [random_graph(folder / f"8-{m}.txt", 8, m, -1) for m in (14, 28)]
    runs = [ionweave("compile", graph, "--target", it) for graph in small for it in DEVICES]
    show("`auto`, any device, 8 nodes: slowest", max(runs, key=lambda run: run.seconds))
    show("`auto` with noise, `G55`", ionweave("compile", GRAPHS / "other/G55.txt", *noisy))


def scans(folder: Path) -> None:
    graph, stored = random_graph(folder / "graph.txt", 12, 33, -1), folder / "stored.yaml"
    for target in DEVICES:
        # At a fixed amplitude the times grow with γ, so the smallest is compiled.
        gamma, grid = (0.2, "0.2:0.4:11") if target == "magic-yb171" else (0.4, "0.04:0.4:11")
        ionweave("compile", graph, "--target", target, "--gamma", gamma, "--beta=-.4", "-o", stored)
        angles = ["--gamma", grid, "--beta=-0.7:-0.1:11"]
        bound = ionweave("bind", stored, *angles, "-o", folder / f"{target}.yaml")
        show(f"`bind`, 121 verified points of 12 ions, `{target}`", bound)


if __name__ == "__main__":
    header("Work", "Time", "Memory", "Peer", "Its time")
    run_parts(baselines, searches, automatic, scans)
