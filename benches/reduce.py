"""Times the sparsifiers and the paper's whole grid, and compares the two decompositions.

cargo build --release && python benches/reduce.py [sparsifiers] [grid] [decompositions]
"""

import random
from pathlib import Path

from timing import GRAPHS, duration, header, ionweave, peer, random_graph, row, run_parts


def sparsifiers(folder: Path) -> None:
    header("Work", "Time", "Memory", "Spectral error", "Peer", "Its time", "Its memory")
    complete = random_graph(folder / "complete.txt", 200, 19_900)
    for title, graph, options in [
        ("`resistance`, q = m, `G55`", GRAPHS / "other/G55.txt", "resistance --samples 1"),
        ("`bss`, ε = 0.5, complete on 200 nodes", complete, "bss --sparsify-epsilon 0.5"),
    ]:
        ours = ionweave("compile", graph, "--method", "stars", "--sparsify", *options.split())
        cells = ["none", "", ""]
        if graph != complete:
            theirs = peer("resistances", graph)
            name = "SciPy, the resistances alone"
            cells = [name, duration(theirs.seconds), f"{theirs.megabytes:.0f} MB"]
        error = f"{ours.result['spectral_error']:.2f}"
        row(title, duration(ours.seconds), f"{ours.megabytes:.0f} MB", error, *cells)


def grid(_: Path) -> None:
    axes = "--samples 0.2,0.5,0.8,1,2 --decompose-epsilon 0.1,0.25,0.5,0.75,1,2,5"
    swept = ionweave("sweep", GRAPHS / "paper", *axes.split())
    print(f"\nThe 5 × 7 grid, {swept.result['runs']} runs: {duration(swept.seconds)}")


def decompositions(folder: Path) -> None:
    header("ε₂", "Even: `binary`", "`exp`", "Skewed: `binary`", "`exp`")
    even, skewed = random_graph(folder / "even.txt", 952, 430_000, 0), folder / "skewed.txt"
    # Weights that span 28 decades, as those of the paper's graph do.
    rng = random.Random(1)
    scales = [10 ** rng.uniform(-14, 0) for _ in range(953)]
    with even.open() as source, skewed.open("w") as out:
        out.write(next(source))
        for u, v, _ in map(str.split, source):
            out.write(f"{u} {v} {scales[int(u)] * scales[int(v)]:.9e}\n")
    for epsilon in (0.002, 0.01, 0.05, 0.2, 0.5):
        options = f"--decompose binary,exp --decompose-epsilon {epsilon} --no-cut".split()
        sweeps = [ionweave("sweep", graph, *options).result for graph in (even, skewed)]
        row(epsilon, *[f"{mean['pulse_ratio']:.2%}" for it in sweeps for mean in it["means"]])


if __name__ == "__main__":
    run_parts(sparsifiers, grid, decompositions)
