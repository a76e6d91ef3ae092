"""Times `ionweave simulate` beside QuTiP, Qiskit Aer, qsim and QOKit, and prints a Markdown table.

cargo build --release && python benches/simulate.py [ENGINE]...

A ratio is the peer's time after its imports and set-up, over that of our whole process. A row is
printed only if both sides give the same expected cut.
The part `kernels` needs `pip install qsimcirq`, `pip install --no-deps qokit` and a C compiler.
"""

import json
import math
import os
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path

import numpy as np
from timing import (
    ONE_MODE,
    ROOT,
    SPIN_ONLY,
    Run,
    duration,
    header,
    ionweave,
    measure,
    row,
    run_parts,
)

# A layer of 24 ions reads and writes the stored half of the state three times.
LAYER_BYTES = 3 * 2 * 16 * 2**23
STATE_PEERS = {"aer": "Qiskit Aer", "qokit": "QOKit's C kernels", "qsim": "qsim"}


def ours(schedule: Path, options: str) -> Run:
    return ionweave("simulate", schedule, *options.split(), repeats=5)


def compiled(folder: Path, ions: int, density: float, options: str, layers: int = 1) -> Path:
    """A schedule for a seeded random graph with weights from 0.5 to 1.5."""
    rng = random.Random(ions)
    pairs = [pair for pair in combinations(range(ions), 2) if rng.random() < density]
    graph, schedule = folder / "graph.edges", folder / f"{len(list(folder.iterdir()))}.json"
    graph.write_text("".join(f"{u} {v} {rng.uniform(0.5, 1.5):.4f}\n" for u, v in pairs))
    gamma = 0.5 / math.sqrt(density * ions)
    angles = [
        "--gamma=" + ",".join(str(gamma * 2 * (k + 1) / (layers + 1)) for k in range(layers)),
        "--beta=" + ",".join(str(-0.7 * (layers - k) / (layers + 1)) for k in range(layers)),
    ]
    ionweave("compile", graph, *options.split(), *angles, "-o", schedule)
    return schedule


def describe(schedule: Path) -> str:
    content = json.loads(schedule.read_text())
    pulses = sum(event["op"] == "ising" for event in content["events"])
    edges = len(content["problem"]["edges"])
    return f"{len(content['ions'])} ions, {edges} edges, {pulses} pulses"


def against(peer: str, title: str, schedule: Path, options: str, slack: float = 1e-6) -> None:
    # Threads in BLAS only slow QuTiP down on matrices of this size.
    script = ROOT / "benches" / ("state_peers.py" if peer in STATE_PEERS else "simulate_peers.py")
    theirs = measure("env", "OPENBLAS_NUM_THREADS=1", sys.executable, script, peer, schedule)
    own = ours(schedule, options.format(**theirs.result))
    spread = math.hypot(own.result["std_error"], theirs.result["std_error"])
    if abs(own.result["expected_cut"] - theirs.result["expected_cut"]) > 5 * spread + slack:
        sys.exit(f"{title}: we give {own.result['expected_cut']}, and {peer} {theirs.result}")
    row(
        f"{title}, {describe(schedule)}",
        duration(own.seconds),
        STATE_PEERS.get(peer, f"QuTiP `{peer}`"),
        f"{duration(theirs.seconds)} ({duration(theirs.result['solver_s'])})",
        f"{theirs.result['solver_s'] / own.seconds:.0f}×",
    )


def bandwidth() -> float:
    """Bytes read and written in a second when all cores scale 1 GB in place: the best of ten."""
    cores = os.cpu_count() or 1
    parts = np.array_split(np.ones(2**27), cores)
    rates = []
    with ThreadPoolExecutor(cores) as pool:
        for _ in range(10):
            start = time.perf_counter()
            list(pool.map(lambda part: np.multiply(part, 1.0000001, out=part), parts))
            rates.append(2 * 2**30 / (time.perf_counter() - start))
    return max(rates)


def lindblad(folder: Path) -> None:
    for target in ["penning-be9", "ms-ca40"]:
        schedule = compiled(folder, 8, 1.0, f"--target {SPIN_ONLY}/{target}.yaml --method edges")
        against("mesolve", f"`lindblad`, `{target}`", schedule, "--engine lindblad")


def trajectory(folder: Path) -> None:
    schedule = compiled(folder, 12, 0.3, f"--target {SPIN_ONLY}/penning-be9.yaml --method edges")
    options = "--engine trajectory --std-error {std_error}"
    against("mcsolve", "`trajectory`, `penning-be9`, equal standard error", schedule, options)


def analytic(folder: Path) -> None:
    jobs = [(ONE_MODE, 0.2, 0), (ONE_MODE, 1.0, 0), (ONE_MODE, 0.2, 100), ("penning-be9", 0.2, 0)]
    for target, density, dephasing in jobs:
        pursuit = f"--target {target} --method pursuit --max-pulses 320"
        schedule = compiled(folder, 160, density, f"{pursuit} --set noise.dephasing={dephasing}")
        own = ours(schedule, "--engine analytic")
        how = f"{own.result['trajectories']} histories" if dephasing else "exact, no lab dephasing"
        how += ", one mode" if target == ONE_MODE else ", all modes"
        row(f"`analytic`, {how}, {describe(schedule)}", duration(own.seconds), "none", "", "")


def laser(folder: Path) -> None:
    exact = "--target ms-ca40 --method nested --tolerance 0 --set noise.mean_phonons=0"
    options = "--engine laser --noiseless"
    small = compiled(folder, 4, 1.0, exact)
    against("sesolve", "`laser`, `ms-ca40` with all its modes", small, options, 1e-4)
    large = compiled(folder, 8, 0.6, exact)
    own = ionweave("simulate", large, *options.split())
    cost = f"{duration(own.seconds)}, {own.megabytes:.0f} MB"
    row(f"`laser`, `ms-ca40` with all its modes, {describe(large)}", cost, "none", "", "")


def kernels(folder: Path) -> None:
    schedule = compiled(folder, 24, 0.5, "--method edges", 6)
    against("qokit", "`statevector`, 6 layers", schedule, "--engine statevector", 1e-5)
    against("qsim", "`statevector`, 6 layers", schedule, "--engine statevector", 1e-3)


def statevector(folder: Path) -> None:
    shallow, deep = (compiled(folder, 24, 0.5, "--method edges", layers) for layers in (3, 13))
    options = "--engine statevector --shots 1000"
    against("aer", "`statevector`, 3 layers, 1,000 shots", shallow, options)
    layer_s = (ours(deep, options).seconds - ours(shallow, options).seconds) / 10
    rate, peak = LAYER_BYTES / layer_s, bandwidth()
    print(
        f"\nA layer of 24 ions takes {duration(layer_s)} and moves {rate / 1e9:.0f} GB/s: "
        f"{rate / peak:.0%} of the measured {peak / 1e9:.0f} GB/s."
    )


if __name__ == "__main__":
    header("Work", "Time", "Peer", "Its time (after its set-up)", "Ratio")
    run_parts(lindblad, trajectory, analytic, laser, kernels, statevector)
