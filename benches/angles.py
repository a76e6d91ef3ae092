"""Times the search for angles of several layers, without noise beside SciPy, and with noise.

cargo build --release && python benches/angles.py [noiseless] [noisy]

`noiseless` needs `pip install --no-deps qokit` and a C compiler. With EARLIER set to the path of
another build of the command, `noisy` runs that beside this one.
"""

import os
import sys
from pathlib import Path

from timing import (
    BINARY,
    DEVICES,
    ROOT,
    SPIN_ONLY,
    duration,
    header,
    ionweave,
    measure,
    random_graph,
    row,
    run_parts,
)


def noiseless(folder: Path) -> None:
    """The peer starts from our best angles for one layer, spread into a ramp."""
    header("18 ions, 4 layers", "Time", "Cut", "QOKit under L-BFGS-B", "Its cut", "Ratio")
    for edges in (27, 76):
        graph, start = random_graph(folder / "graph.txt", 18, edges), folder / "start.json"
        ionweave("compile", graph, "--method", "nested", "-o", start)
        ours = ionweave("compile", graph, "--method", "nested", "--layers", 4, repeats=5)
        theirs = measure(sys.executable, ROOT / "benches/state_peers.py", "lbfgs", start).result
        row(
            f"{edges} edges",
            duration(ours.seconds),
            f"{ours.result['predicted_cut']:.4f}",
            duration(theirs["solver_s"]),
            f"{theirs['expected_cut']:.4f}",
            f"{theirs['solver_s'] / ours.seconds:.0f}×",
        )


def noisy(folder: Path) -> None:
    """Each file is judged by this build, with a seed of their own."""
    builds = [BINARY, *filter(None, [os.environ.get("EARLIER")])]
    header("12 ions, 3 layers", *["Time", "Cut"] * len(builds))
    graph, schedule = random_graph(folder / "graph.txt", 12, 30), folder / "schedule.json"
    for name in DEVICES:
        for version, target in [(1, f"{SPIN_ONLY}/{name}.yaml"), (2, name)]:
            cells = []
            for build in builds if version == 1 else builds[:1]:
                options = ["--target", target, "--layers", 3, "-o", schedule]
                # The first release approximated without a limit.
                options += ["--tolerance", 1] if version == 1 and build == BINARY else []
                run = measure(build, "compile", graph, *options, "--json")
                more = ["--trajectories", 40_000] if version == 1 else []
                cut = ionweave("simulate", schedule, "--seed", 7, *more).result
                cells += [
                    duration(run.seconds),
                    f"{cut['expected_cut']:.3f} ± {cut['std_error']:.3f}",
                ]
            row(f"`{name}`, version {version}", *cells)


if __name__ == "__main__":
    run_parts(noiseless, noisy)
