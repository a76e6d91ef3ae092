"""Measures how short and how good the schedules are, against the edge-by-edge baseline.

cargo build --release && python benches/quality.py [means] [budget] [curve] [kept] [devices]
"""

import tempfile
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

from timing import DEVICES, GRAPHS, duration, header, ionweave, random_graph, row, run_parts

PAPER = sorted((GRAPHS / "paper").iterdir())
# The graphs of up to 100 nodes; the Gset ones have 800 or more.
OTHER = sorted(path for path in (GRAPHS / "other").iterdir() if not path.name.startswith("G"))
# A price on time tightens the bound.
BOUNDS = {"T / plain bound": "", "T / tight bound": "--time-price 0"}


def report(graph: Path, options: str) -> dict[str, Any]:
    return ionweave("compile", graph, *options.split()).result


def means(_: Path) -> None:
    header("Graphs", "Method", "Pulses", "Operations", "Time", "Coupling error", "Cut")
    keys = ["pulse_ratio", "operation_ratio", "time_ratio", "coupling_error", "cut_ratio"]
    for name, graphs in [("paper", PAPER), ("other", OTHER), ("`G1`", [GRAPHS / "other/G1.txt"])]:
        for method in [
            "nested",
            "nested --tolerance 0.2",
            "pursuit --max-pulses n",
            "pursuit --max-pulses 2n",
        ]:
            found = ionweave("sweep", *graphs, "--method", *method.split()).result["means"][0]
            row(
                name,
                f"`{method}`",
                *[f"{found[key]:.{4 if key == 'time_ratio' else 3}f}" for key in keys],
            )


def budget(_: Path) -> None:
    """What the price of flips buys at 2n pulses."""
    header("`pursuit --max-pulses 2n`, the paper's graphs", "Operations", "Time", "Coupling error")
    for price in (0, 0.25, 1):
        options = f"--block --normalize --method pursuit --max-pulses 2n --flip-price {price}"
        ratios = []
        for graph in PAPER:
            found = report(graph, options)
            edges = found["baseline"]
            operations = (found["pulses"] + found["flips"]) / (edges["pulses"] + edges["flips"])
            time = found["ising_time"] / edges["ising_time"]
            ratios.append([operations, time, found["coupling_error"]])
        row(f"`--flip-price {price}`", *(f"{mean(it):.3g}" for it in zip(*ratios, strict=True)))


@cache
def least_time(graph: Path, options: str) -> float:
    found = report(graph, f"--block --normalize --method pursuit --max-pulses 1 {options}")
    return float(found["time_lower_bound"])


def curve(_: Path) -> None:
    header("`--method pursuit` with", "Graphs", "Pulses / n", "Flips / n²", *BOUNDS)
    settings = [f"--tolerance 0.01 --time-price {price}" for price in (0, 0.5, 0.9)]
    settings += [f"--tolerance 0.1 --time-price 0.6 --flip-price {price}" for price in (0, 1)]
    settings += [f"--tolerance 0.1 --flip-price {price}" for price in (0, 10, 1000)]
    for options in settings:
        for name, graphs in [("paper", PAPER[::7]), ("other", OTHER)]:
            reports = [
                report(graph, f"--block --normalize --method pursuit {options}") for graph in graphs
            ]
            pulses = mean(found["pulses"] / found["ions"] for found in reports)
            flips = mean(found["flips"] / found["ions"] ** 2 for found in reports)
            times = [found["ising_time"] for found in reports]
            ratios = (
                mean(time / least_time(it, bound) for time, it in zip(times, graphs, strict=True))
                for bound in BOUNDS.values()
            )
            figures = (f"{it:.2f}" for it in (flips, *ratios))
            row(f"`{options}`", name, f"{pulses:.1f}", *figures)


def simulated(graph: Path, options: str, engine: str) -> tuple[float, dict[str, Any]]:
    """The expected cut of the written file, and the compiler's report."""
    with tempfile.TemporaryDirectory() as scratch:
        found = report(graph, f"{options} -o {scratch}/s.yaml")
        cut = ionweave("simulate", f"{scratch}/s.yaml", *engine.split()).result["expected_cut"]
    return cut, found


def kept(_: Path) -> None:
    """The share of the exact graph's noiseless one-layer ⟨C⟩ at Γ = 0.001."""
    header("Ions", "Graphs", "`auto`: mean, least", "Its coupling error", "`edges`: mean")
    noisy, analytic = "--normalize --set noise.rayleigh=0.001", "--engine analytic"
    for prefix, ions in [("i080", 80), ("i160", 160)]:
        shares, errors = [], []
        for graph in [path for path in PAPER if path.name.startswith(prefix)][::2]:
            chance = int(graph.read_text().split()[1]) / 2
            exact = simulated(graph, "--normalize --method nested", analytic)[0]
            auto, found = simulated(graph, noisy, analytic)
            edges = simulated(graph, f"{noisy} --method edges", analytic)[0]
            shares.append([(cut - chance) / (exact - chance) for cut in (auto, edges)])
            errors.append(found["coupling_error"])
        by_auto, by_edges = zip(*shares, strict=True)
        row(
            ions,
            len(shares),
            f"{mean(by_auto):.3f}, {min(by_auto):.3f}",
            f"{mean(errors):.2f}",
            f"{mean(by_edges):.3f}",
        )


def devices(folder: Path) -> None:
    """The share of exact QAOA's noiseless one-layer gain that the default schedule keeps."""
    header("Target", "Ions", "Gain kept", "Coupling error", "Duration")
    sizes = {"penning-be9": [12, 60], "ms-ca40": [12, 24]}
    for target in DEVICES:
        for nodes in sizes.get(target, [12, 20]):
            graph = random_graph(folder / "graph.txt", nodes, 3 * nodes)
            chance = sum(float(line.split()[2]) for line in graph.read_text().splitlines()[1:]) / 2
            exact = simulated(graph, "--method nested", "--engine analytic")[0]
            cut, found = simulated(graph, f"--target {target}", "--engine analytic")
            share, error = (cut - chance) / (exact - chance), found["coupling_error"]
            row(f"`{target}`", nodes, f"{share:.2f}", f"{error:.2f}", duration(found["duration_s"]))


if __name__ == "__main__":
    run_parts(means, budget, curve, kept, devices)
