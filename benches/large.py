"""The `pauli` and `wigner` engines: their errors against exact results, and their speed.

cargo build --release && python benches/large.py [PART]...

It needs `pip install pauli-prop opt_einsum`.
"""

import csv
import json
import math
import random
import statistics
import time
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from opt_einsum import contract
from timing import duration, header, ionweave, row, run_parts

# The best angles of two and three layers on a 3-regular graph without short cycles.
ANGLES = [([0.244, 0.449], [-0.555, -0.293]), ([0.211, 0.399, 0.468], [-0.609, -0.459, -0.235])]
# The peer's threshold is lowered no further once it takes this long.
PEER_S = 30
CONTROLS: dict[str, Any] = {
    "laser_sign": "both",
    "amplitude": "variable",
    "addressed_axes": ["x", "y", "z"],
}
CONTROLS |= dict.fromkeys(["global_pi_s", "addressed_pi_s", "measure_s"], 0.0)


def listed(flag: str, values: list[float]) -> str:
    return f"{flag}={','.join(map(str, values))}"


def stored(graph: Any, folder: Path, *options: object) -> Path:
    edges, schedule = folder / "graph.txt", folder / "schedule.json"
    weights = graph.edges(data="weight", default=1.0)
    edges.write_text("".join(f"{u} {v} {weight!r}\n" for u, v, weight in weights))
    ionweave("compile", edges, "--input-format", "edgelist", *options, "-o", schedule)
    return schedule


def light_cone(graph: Any, edge: tuple[int, int], layers: int) -> list[tuple[int, int]]:
    near = nx.multi_source_dijkstra_path_length(graph, set(edge), cutoff=layers - 1)
    return list(graph.edges(near))


def exact_cut(graph: Any, gamma: list[float], beta: list[float]) -> float:
    """Sums each edge's light cone over the spins of its nodes in every layer, in bra and ket."""
    paths = np.array(list(product([1, -1], repeat=2 * len(gamma))))
    ket, bra = paths[:, : len(gamma)], paths[:, len(gamma) :]
    link = np.exp(-1j * ((ket * gamma) @ ket.T - (bra * gamma) @ bra.T))

    def amplitude(spins: Any, last: int) -> Any:
        later = np.c_[spins[:, 1:], np.full(len(spins), last)]
        return np.where(spins == later, np.cos(beta), -1j * np.sin(beta)).prod(axis=1)

    up, down = (amplitude(ket, last) * amplitude(bra, last).conj() / 2 for last in (1, -1))
    cut = 0.0
    for edge in graph.edges:
        cone = light_cone(graph, edge, len(gamma))
        tensors = [it for pair in cone for it in (link, pair)]
        for node in {node for pair in cone for node in pair}:
            tensors += [up - down if node in edge else up + down, [node]]
        cut += (1 - contract(*tensors, [], optimize="greedy").real) / 2
    return cut


def by_pauli_prop(graph: Any, gamma: list[float], beta: list[float], least: float) -> list[float]:
    """Its cut and its time. It gets each edge's light cone alone, which is its quickest way."""
    from pauli_prop import propagate_through_circuit
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

    cut = seconds = 0.0
    for edge in graph.edges:
        cones = [light_cone(graph, edge, depth) for depth in range(len(gamma), 0, -1)]
        qubit = {node: k for k, node in enumerate({node for pair in cones[0] for node in pair})}
        circuit = QuantumCircuit(len(qubit))
        for cone, cost, mixer in zip(cones, gamma, beta, strict=True):
            for u, v in cone:
                circuit.rzz(2 * cost, qubit[u], qubit[v])
            circuit.rx(2 * mixer, list({qubit[node] for pair in cone for node in pair}))
        term = SparsePauliOp.from_sparse_list([("ZZ", [qubit[it] for it in edge], 1)], len(qubit))
        start = time.perf_counter()
        strings, _ = propagate_through_circuit(term, circuit, 100_000, least, "h")
        cut += (1 - strings.coeffs[~strings.paulis.z.any(axis=1)].sum().real) / 2
        seconds += time.perf_counter() - start
    return [cut, seconds]


def cones(folder: Path) -> None:
    """QAOA on a 3-regular graph of 100 nodes. The peer's threshold falls until it is as near."""
    header("Layers", "Error", "`model_error`", "Time", "Memory", "The peer's error", "Its time")
    graph = nx.random_regular_graph(3, 100, seed=1)
    for gamma, beta in ANGLES:
        options = ["--method", "nested", listed("--gamma", gamma), listed("--beta", beta)]
        schedule, exact = stored(graph, folder, *options), exact_cut(graph, gamma, beta)
        goal = 1e-6 if len(gamma) == 2 else 1e-3 * (exact - graph.size() / 2)
        for least in 10 ** -np.arange(2, 9, 0.5):
            cut, seconds = by_pauli_prop(graph, gamma, beta, least)
            if abs(cut - exact) <= goal or seconds > PEER_S:
                break
        for more in [[]] if len(gamma) == 2 else [[], ["--std-error", goal]]:
            run = ionweave("simulate", schedule, "--engine", "pauli", *more, repeats=3)
            errors = [abs(run.result["expected_cut"] - exact), run.result["model_error"]]
            row(
                *(len(gamma), *(f"{it:.1g}" for it in errors), duration(run.seconds)),
                *(f"{run.megabytes:.0f} MB", f"{abs(cut - exact):.1g}", duration(seconds)),
            )


def miss(schedule: Path, exact_engine: str, *options: object) -> tuple[float, float]:
    """The true error of the cut, and the stated one."""
    found = ionweave("simulate", schedule, *options).result
    exact = ionweave("simulate", schedule, "--engine", exact_engine).result
    stated = math.hypot(found["model_error"], found["std_error"])
    return abs(found["expected_cut"] - exact["expected_cut"]), stated


def coverage(folder: Path) -> None:
    """The stated error of `pauli` on random jobs, with a coarse threshold or with spin flips."""
    header("Jobs", "Number", "Within two errors", "Worst, in errors", "Median")
    rng = random.Random(1)
    for name, exact_engine in [("Truncated", "statevector"), ("With spin flips", "lindblad")]:
        ratios = []
        for seed in range(12 if exact_engine == "lindblad" else 30):
            is_noisy, layers = exact_engine == "lindblad", rng.choice([2, 3, 4])
            graph = nx.random_regular_graph(rng.choice([3, 4]), 10 if is_noisy else 18, seed=seed)
            for u, v in graph.edges:
                graph[u][v]["weight"] = rng.choice([1, rng.uniform(-1, 1)])
            options = [listed("--gamma", [rng.uniform(0.1, 0.5) for _ in range(layers)])]
            options += [listed("--beta", [-rng.uniform(0.2, 0.6) for _ in range(layers)])]
            for key in ("raman_01", "raman_10", "addressed_error") if is_noisy else ():
                options += ["--set", f"noise.{key}={rng.uniform(0, 0.002)}"]
            schedule = stored(graph, folder, "--method", "nested", *options)
            goal = ["--std-error", 1e-3 if is_noisy else 0.1]
            true, stated = miss(schedule, exact_engine, "--engine", "pauli", *goal)
            ratios.append(true / max(stated, 1e-9))
        within = statistics.fmean(it <= 2 for it in ratios)
        row(name, len(ratios), f"{within:.0%}", *(f"{of(ratios):.2f}" for of in (max, np.median)))


def quench(folder: Path, ions: int, power: float, time_: float, *more: object) -> tuple[Path, Any]:
    """A transverse field on a device whose own couplings fall as a power of the distance."""
    distances = np.abs(np.subtract.outer(range(ions), range(ions)))
    couplings = np.where(distances > 0, np.maximum(distances, 1.0) ** -power, 0)
    couplings /= couplings.sum() / ions
    device = {"format": "ionweave.target/2", "name": "chain", "tick_s": 1e-9, "axis": "z"}
    device |= {"controls": CONTROLS, "coupling": {"static": couplings.tolist()}}
    (folder / "chain.json").write_text(json.dumps(device))
    options = ["--target", folder / "chain.json", "--evolve", time_, *more]
    return stored(nx.from_numpy_array(couplings), folder, *options), couplings


def validity(folder: Path) -> None:
    """`wigner` against the state vector. An ion's couplings add up to 1."""
    header("Power", "Time", "Error of a mean: rms", "Worst", "Stated", "Cut: worst, in errors")
    for power, time_ in product([0.0, 0.5, 1.0, 1.5, 3.0], [0.5, 1.5, 4.0]):
        errors, stated, ratios = [], [], []
        for ions, field, initial in [(16, 0.3, "plus"), (18, 1.0, "plus"), (20, 0.5, "0" * 20)]:
            options = ["--steps", 20, "--transverse", field, "--initial", initial]
            schedule, couplings = quench(folder, ions, power, time_, *options)
            found, exact = (
                ionweave("simulate", schedule, "--observables", "--engine", *more).result
                for more in (["wigner", "--trajectories", 40_000], ["statevector"])
            )
            means = [
                [*it["x"], *it["z"], *(c[2] for c in it["correlations"])] for it in (found, exact)
            ]
            errors.append(math.dist(*means) / len(means[0]) ** 0.5)
            stated.append(found["model_error"] / (couplings.sum() / 4))
            spread = math.hypot(found["model_error"], found["std_error"])
            ratios.append(abs(found["expected_cut"] - exact["expected_cut"]) / spread)
        figures = (statistics.fmean(errors), max(errors), statistics.fmean(stated))
        row(power, time_, *(f"{it:.3f}" for it in figures), f"{max(ratios):.1f}")


def dicke_means(ions: int, time_: float, steps: int, field: float) -> tuple[float, float]:
    """The exact ⟨X⟩ and ⟨ZZ⟩ under equal couplings from |+…+⟩, in the n + 1 symmetric states."""
    z, up = np.arange(-ions, ions + 1, 2), np.arange(ions)
    raising = np.diag(np.sqrt((up + 1) * (ions - up)), 1)
    x, vectors = np.linalg.eigh(raising + raising.T)
    half = vectors @ np.diag(np.exp(-0.5j * field * time_ / steps * x)) @ vectors.T
    state = vectors[:, -1]
    for _ in range(steps):
        state = half @ (np.exp(-0.5j * time_ / steps * z**2 / (ions - 1)) * (half @ state))
    squares = np.abs(state) ** 2 @ z**2
    return np.abs(vectors.T @ state) ** 2 @ x / ions, (squares - ions) / (ions * (ions - 1))


def collective(folder: Path) -> None:
    """`wigner` beyond the state vector, where equal couplings allow an exact result."""
    header("Ions", "Time", "Worst error of ⟨X⟩ or ⟨ZZ⟩", "Stated", "Cut: worst, in errors")
    for ions, time_ in product([53, 300], [1.5, 4.0, 10.0, 20.0]):
        errors, ratios = [], []
        for field in (0.3, 1.0):
            options = ["--steps", 20, "--transverse", field, "--initial", "plus"]
            schedule, couplings = quench(folder, ions, 0.0, time_, *options)
            table, weight = folder / "series.csv", couplings.sum() / 4
            found = ionweave("simulate", schedule, "--engine", "wigner", "-o", table).result
            x, zz = dicke_means(ions, time_, 20, field)
            off = abs(found["expected_cut"] - weight * (1 - zz))
            errors += [abs(last_x(table) - x), off / weight]
            ratios.append(off / math.hypot(found["model_error"], found["std_error"]))
        stated = found["model_error"] / weight
        row(ions, time_, f"{max(errors):.3f}", f"{stated:.3f}", f"{max(ratios):.1f}")


def by_numpy(couplings: Any, time_: float, steps: int, field: float, count: int) -> list[Any]:
    """The same trajectories, with ⟨X⟩, ⟨Z⟩ and ⟨ZZ⟩ after each symmetric step."""
    y, z = np.random.default_rng(0).choice([-1.0, 1.0], (2, count, len(couplings)))
    x, means, half = np.ones_like(y), [], field * time_ / steps
    cos, sin = math.cos(half), math.sin(half)
    for _ in range(steps):
        y, z = cos * y - sin * z, sin * y + cos * z
        angles = z @ (2 * time_ / steps * couplings)
        c, s = np.cos(angles), np.sin(angles)
        x, y = c * x - s * y, s * x + c * y
        y, z = cos * y - sin * z, sin * y + cos * z
        means.append((x.mean(axis=0), z.mean(axis=0), z.T @ z / count))
    return means


def last_x(table: Path) -> float:
    with table.open() as lines:
        names, *_, last = csv.reader(lines)
    return statistics.fmean(
        float(it) for name, it in zip(names, last, strict=True) if name[0] == "x"
    )


def quenches(folder: Path) -> None:
    """10,000 trajectories, and all means at 50 times."""
    header("Ions", "Time", "Memory", "NumPy's time", "Ratio", "Difference in the last ⟨X⟩")
    for ions in (53, 300):
        options = ["--steps", 50, "--transverse", 0.5, "--initial", "plus"]
        schedule, couplings = quench(folder, ions, 1.0, 2.0, *options)
        table, start = folder / "series.csv", time.perf_counter()
        last = by_numpy(couplings, 2.0, 50, 0.5, 10_000)[-1][0].mean()
        seconds = time.perf_counter() - start
        run = ionweave("simulate", schedule, "--engine", "wigner", "-o", table, repeats=3)
        difference = abs(last_x(table) - last)
        times = (duration(run.seconds), f"{run.megabytes:.0f} MB", duration(seconds))
        row(ions, *times, f"{seconds / run.seconds:.1f}×", f"{difference:.1g}")


if __name__ == "__main__":
    run_parts(cones, coverage, validity, collective, quenches)
