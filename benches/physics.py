"""What exact programs lose on the laser–ion Hamiltonian, and what their cures cost in time."""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
COMMAND = sys.argv[1] if len(sys.argv) > 1 else str(ROOT / "target/release/ionweave")
ANGLES = ["--gamma", "0.35", "--beta=-0.35", "--tolerance", "0"]
ERRORS = {"over_rotation": 0.01, "crosstalk": 0.01, "stark_shift_hz": 100, "mode_error_hz": 100}
SEEDS = range(3)


def run(*arguments: str) -> Any:
    done = subprocess.run([COMMAND, *arguments, "--json"], check=True, capture_output=True)
    return json.loads(done.stdout)


def write_graph(nodes: int, seed: int) -> str:
    """Density 0.5 and a path through all nodes, with weights of ±(0.2 to 2)."""
    draw = random.Random(100 * nodes + seed)
    pairs = [(u, v) for v in range(nodes) for u in range(v) if draw.random() < 0.5 or u == v - 1]
    rows = [f"n{u} n{v} {draw.choice([-1, 1]) * draw.uniform(0.2, 2):.3f}\n" for u, v in pairs]
    Path(folder, "graph.txt").write_text("".join(rows))
    return f"{folder}/graph.txt"


def settings(noise: dict[str, float]) -> list[str]:
    return [word for key, value in noise.items() for word in ("--set", f"noise.{key}={value}")]


def infidelity(graph: str, method: str, noise: dict[str, float]) -> float:
    options = ["--target", "ms-ca40", "--method", method, "--set", "noise={}", *settings(noise)]
    run("compile", graph, *ANGLES, *options, "-o", schedule)
    return 1 - float(run("simulate", schedule, "--engine", "laser")["fidelity"])


def fidelities() -> None:
    for nodes in (4, 6, 8):
        for method in ("auto", "nested"):
            clean, flawed = [], []
            for seed in SEEDS:
                graph, sign = write_graph(nodes, seed), (-1) ** seed
                clean.append(infidelity(graph, method, {}))
                flawed.append(infidelity(graph, method, {k: sign * v for k, v in ERRORS.items()}))
            print(
                f"ms-ca40, {nodes} ions, {method}: 1−F {max(clean):.2g}, {max(flawed):.2g} flawed"
            )


def blocks() -> None:
    for target, method in (
        ("ms-ca40", "auto"),
        ("chain-yb171", "pursuit"),
        ("chain-yb171", "auto"),
    ):
        options = ["--target", target, "--method", method, "--block", "--gamma", "0.3"]
        run("compile", write_graph(20, 0), *options, "-o", schedule)
        verdict = run("verify", schedule)
        error, left = verdict["coupling_error"], verdict["squared_displacement"]
        print(f"{target}, 20 ions, {method}: coupling error {error:.2g}, Σ|α|² {left:.2g}")


def durations() -> None:
    for target in ("ms-ca40", "chain-yb171", "penning-be9"):
        old = ["--target", str(ROOT / f"tests/fixtures/targets-v1/{target}.yaml")]
        new = ["--target", target, *settings(dict.fromkeys(ERRORS, 0))]
        ratios = []
        for seed in SEEDS:
            graph = write_graph(8, seed)
            times = [run("compile", graph, *ANGLES, *it)["duration_s"] for it in (old, new)]
            ratios.append(times[1] / times[0])
        print(f"{target}, 8 ions: at most {max(ratios):.2f} times the duration of version 1")


def slow_flips() -> None:
    Path(folder, "ring.txt").write_text("".join(f"{u} {(u + 1) % 10} 1\n" for u in range(10)))
    for flip_s in ("2e-6", "20e-6"):
        options = [
            "--set",
            "noise={}",
            "--set",
            f"controls.addressed_pi_s={flip_s}",
            "-o",
            schedule,
        ]
        report = run("compile", f"{folder}/ring.txt", *ANGLES, "--target", "magic-yb171", *options)
        lost = 1 - run("simulate", schedule)["fidelity"]
        print(
            f"magic-yb171, flips of {flip_s} s: 1−F {lost:.2g}, {report['coherent_error']:.2g} told"
        )


with tempfile.TemporaryDirectory() as folder:
    schedule = f"{folder}/schedule.yaml"
    for table in (blocks, durations, slow_flips, fidelities):
        table()
