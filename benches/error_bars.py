"""Checks the stated errors, the coherent error and the snapshots on seeded jobs of all targets.

cargo build --release && python benches/error_bars.py [cuts] [coherent] [snapshots]
"""

import math
import random
import statistics
import subprocess
from itertools import combinations
from pathlib import Path

from timing import BINARY, ONE_MODE, header, ionweave, row, run_parts

# `laser` is too slow for all the warm modes of a Penning crystal.
DEVICES = [ONE_MODE, "ms-ca40", "chain-yb171", "magic-yb171"]

TARGETS = ["ideal", *DEVICES]
NOISE = "rayleigh raman_01 raman_10 dephasing addressed_error global_error readout_error heating"
SYSTEMATIC = "mode_error_hz stark_shift_hz over_rotation crosstalk power_sigma"
QUIET = [f"--set=noise.{key}=0" for key in f"{NOISE} {SYSTEMATIC}".split()]
# A frequency of each device that has one.
FREQUENCIES = {
    ONE_MODE: ("coupling.com_hz", 1.57e6),
    "ms-ca40": ("coupling.com_hz", 1e6),
    "chain-yb171": ("coupling.chain.axial_hz", 250e3),
    "magic-yb171": ("coupling.gradient.axial_hz", 100e3),
}
# The ions in a check of the coherent error. The close modes of a chain make `laser` slow, so its
# modes are also cold, and its programs short.
SIZES = {"magic-yb171": [4, 6, 8, 10, 12], "chain-yb171": [3]}

Edges = list[tuple[int, int, float]]


def random_edges(rng: random.Random, nodes: int) -> Edges:
    """A path and half of the other pairs, with weights of size 0.2 to 2."""
    signs = rng.choice([[1], [1, -1]])
    pairs = [(u, v) for u, v in combinations(range(nodes), 2) if v == u + 1 or rng.random() < 0.5]
    return [(u, v, rng.choice(signs) * rng.uniform(0.2, 2)) for u, v in pairs]


def written(path: Path, edges: Edges) -> Path:
    path.write_text("".join(f"{u} {v} {weight!r}\n" for u, v, weight in edges))
    return path


def layers(rng: random.Random, count: int, gamma: float) -> list[str]:
    gammas = ",".join(f"{gamma * rng.uniform(0.4, 1):.3f}" for _ in range(count))
    betas = ",".join(f"{-rng.uniform(0.2, 0.5):.3f}" for _ in range(count))
    return [f"--gamma={gammas}", f"--beta={betas}"]


def cuts(folder: Path) -> None:
    """Each figure against `motion`, which plays all noise, on 25 jobs for each target."""
    schedule = folder / "s.json"
    found: dict[str, list[tuple[float, float]]] = {}
    for seed in range(125):
        rng = random.Random(seed)
        graph = written(folder / "g.txt", random_edges(rng, rng.randint(4, 7)))
        angles = layers(rng, 2, 0.4) if rng.random() < 0.3 else []
        job = [graph, "--target", TARGETS[seed % 5], *angles]
        report = ionweave("compile", *job, "-o", schedule).result
        exact = ionweave("simulate", schedule, "--engine", "motion").result
        ideal = ionweave("simulate", schedule, "--noiseless", "--engine", "statevector").result
        figures = {"`compile`": (report["predicted_cut"], report["predicted_cut_error"], 0.0)}
        for engine in ["auto"] if angles else ["auto", "analytic"]:
            run = ionweave("simulate", schedule, "--engine", engine).result
            name = f"`simulate --engine {engine}`"
            figures[name] = (run["expected_cut"], run["model_error"], run["std_error"])
        cost = abs(ideal["expected_cut"] - exact["expected_cut"]) + 1e-9
        for name, (cut, error, sampling) in figures.items():
            allowed = math.hypot(error, sampling, exact["std_error"], 1e-9)
            deviation = abs(cut - exact["expected_cut"]) / allowed
            found.setdefault(name, []).append((deviation, error / cost))
    header(
        "Figure", "Jobs", "Within 2 errors", "Worst, in errors", "Median error over noise's cost"
    )
    for name, results in found.items():
        deviations, shares = zip(*results, strict=True)
        within = sum(deviation <= 2 for deviation in deviations) / len(results)
        median = statistics.median(shares)
        row(name, len(results), f"{within:.0%}", f"{max(deviations):.1f}", f"{median:.3f}")


def coherent(folder: Path) -> None:
    """`coherent_error` over the exact infidelity, wherever that is between 0.001 and 0.3."""
    schedule = folder / "s.json"
    header("Target", "Jobs", "Least ratio", "Median", "Greatest")
    for target in DEVICES:
        ratios, is_static, is_chain = [], target == "magic-yb171", target == "chain-yb171"
        for seed in range(40):
            rng = random.Random(seed)
            nodes = rng.choice(SIZES.get(target, [2, 3, 4]))
            quench = [
                f"--evolve={rng.uniform(1, 4):.2f}",
                f"--transverse={rng.uniform(0.3, 2):.2f}",
            ]
            quench += [f"--steps={rng.choice([2, 4] if is_chain else [4, 10, 20, 50])}"]
            quench += [f"--initial={rng.choice(['plus', ('01' * nodes)[:nodes]])}"]
            program = rng.choice([quench, layers(rng, rng.randint(1, 5), 1.5)])
            setting = rng.choice([[], ["--set=controls.ramp_s=0"], ["--set=noise.mean_phonons=1"]])
            if is_chain:
                setting = ["--set=controls.ramp_s=0", "--set=noise.mean_phonons=0"]
                setting += ["--method=pursuit"]
            job = [written(folder / "g.txt", random_edges(rng, nodes)), "--target", target]
            job += [*program, "--tolerance=0", *([] if is_static else setting)]
            stated = ionweave("compile", *job, "-o", schedule).result["coherent_error"]
            engine = "statevector" if is_static else "laser"
            played = ionweave("simulate", schedule, *QUIET, "--engine", engine).result
            if 0.001 <= 1 - played["fidelity"] <= 0.3:
                ratios.append(stated / (1 - played["fidelity"]))
        figures = [min(ratios), statistics.median(ratios), max(ratios)]
        row(f"`{target}`", len(ratios), *(f"{figure:.2f}" for figure in figures))


def snapshots(folder: Path) -> None:
    """How many of 50 jobs `diff --tolerance 0.01` tells from the same job with one input nudged."""
    first, second = folder / "a.json", folder / "b.json"
    header("Target", "A weight times 1 + 10⁻⁹", "A frequency plus 0.001 Hz")
    for target in TARGETS:
        changed = [0, 0]
        for seed in range(50):
            rng = random.Random(seed)
            edges = random_edges(rng, rng.randint(4, 9))
            if seed % 2:
                edges = [(u, v, math.copysign(1, weight)) for u, v, weight in edges]
            job = [
                "--target",
                target,
                *(["--tolerance=0", *layers(rng, 1, 0.4)] if seed % 5 else []),
            ]
            graph = written(folder / "g.txt", edges)
            ionweave("compile", graph, *job, "-o", first)
            index = rng.randrange(len(edges))
            edges[index] = (*edges[index][:2], edges[index][2] * (1 + 1e-9))
            nudges: list[list[object]] = [[written(folder / "nudged.txt", edges)]]
            if target in FREQUENCIES:
                key, hz = FREQUENCIES[target]
                nudges.append([graph, f"--set={key}={hz + 0.001!r}"])
            for kind, nudge in enumerate(nudges):
                ionweave("compile", *nudge, *job, "-o", second)
                command = [BINARY, "diff", str(first), str(second), "--tolerance=0.01"]
                changed[kind] += subprocess.run(command, capture_output=True).returncode != 0
        row(f"`{target}`", changed[0], changed[1] if target in FREQUENCIES else "")


if __name__ == "__main__":
    run_parts(cuts, coherent, snapshots)
