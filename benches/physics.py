"""What exact programs lose on the laser–ion Hamiltonian, and what their cures cost in time.

cargo build --release && python benches/physics.py [fidelities] [blocks] [durations] [slow_flips]
"""

from pathlib import Path

from timing import SPIN_ONLY, header, ionweave, row, run_parts, signed_graph

EXACT = ["--gamma", "0.35", "--beta=-0.35", "--tolerance", "0"]
ERRORS = {"over_rotation": 0.01, "crosstalk": 0.01, "stark_shift_hz": 100, "mode_error_hz": 100}
CHAIN = "chain-yb171"
SEEDS = range(1, 4)


def settings(noise: dict[str, float]) -> list[str]:
    return [word for key, value in noise.items() for word in ("--set", f"noise.{key}={value}")]


def infidelity(graph: Path, method: str, noise: dict[str, float]) -> float:
    options = ["--target", "ms-ca40", "--method", method, "--set", "noise={}", *settings(noise)]
    schedule = graph.with_suffix(".yaml")
    ionweave("compile", graph, *EXACT, *options, "-o", schedule)
    return 1 - float(ionweave("simulate", schedule, "--engine", "laser").result["fidelity"])


def fidelities(folder: Path) -> None:
    """The worst of three graphs. The errors change their sign from one graph to the next."""
    header("Ions", "Method", "1−F without noise", "With the errors")
    for nodes in (4, 6, 8):
        for method in ("auto", "nested"):
            clean, flawed = [], []
            for seed in SEEDS:
                graph, sign = signed_graph(folder, nodes, seed), (-1) ** seed
                clean.append(infidelity(graph, method, {}))
                flawed.append(infidelity(graph, method, {k: sign * v for k, v in ERRORS.items()}))
            row(nodes, f"`{method}`", f"{max(clean):.1e}", f"{max(flawed):.1e}")


def blocks(folder: Path) -> None:
    header("A block of 20 ions", "Method", "Coupling error", "Squared displacement")
    graph, schedule = signed_graph(folder, 20, 1), folder / "block.yaml"
    for target, method in [
        ("ms-ca40", "auto"),
        *(("chain-yb171", it) for it in ("pursuit", "auto")),
    ]:
        options = ["--target", target, "--method", method, "--block", "--gamma", "0.3"]
        ionweave("compile", graph, *options, "-o", schedule)
        verdict = ionweave("verify", schedule).result
        figures = (f"{verdict[key]:.1e}" for key in ("coupling_error", "squared_displacement"))
        row(f"`{target}`", f"`{method}`", *figures)


def durations(folder: Path) -> None:
    header("8 ions, no systematic errors", "Greatest duration over that of version 1")
    for target in ("ms-ca40", "chain-yb171", "penning-be9"):
        old = ["--target", f"{SPIN_ONLY}/{target}.yaml"]
        new = ["--target", target, *settings(dict.fromkeys(ERRORS, 0))]
        ratios = []
        for seed in SEEDS:
            graph = signed_graph(folder, 8, seed)
            before, now = (ionweave("compile", graph, *EXACT, *it).result for it in (old, new))
            ratios.append(now["duration_s"] / before["duration_s"])
        row(f"`{target}`", f"{max(ratios):.2f}")


def slow_flips(folder: Path) -> None:
    header("A ring of 10 on `magic-yb171`", "1−F", "`coherent_error`")
    ring, schedule = folder / "ring.txt", folder / "ring.yaml"
    ring.write_text("".join(f"{u} {(u + 1) % 10} 1\n" for u in range(10)))
    for flip_us in (2, 20):
        device = ["--set", "noise={}", "--set", f"controls.addressed_pi_s={flip_us}e-6"]
        run = ionweave("compile", ring, *EXACT, "--target", "magic-yb171", *device, "-o", schedule)
        lost = 1 - ionweave("simulate", schedule).result["fidelity"]
        row(f"Flips of {flip_us} µs", f"{lost:.2g}", f"{run.result['coherent_error']:.2g}")


if __name__ == "__main__":
    run_parts(fidelities, blocks, durations, slow_flips)
