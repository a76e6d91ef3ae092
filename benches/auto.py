"""What `auto` chooses, and how long it takes. Its constants are measured on these jobs.

cargo build --release && python benches/auto.py
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from timing import duration, header, ionweave, random_graph, row, run_parts

# The numbers of ions for each target, and the settings that give it noise.
TARGETS = {
    "ideal": ([8, 20, 60], ["--set", "noise.rayleigh=0.003"]),
    "penning-be9": ([6, 12, 24, 60], []),
    "ms-ca40": ([6, 12, 24], []),
    "chain-yb171": ([6, 12], []),
    "magic-yb171": ([6, 12, 20], []),
}


def jobs(folder: Path) -> Iterator[tuple[str, list[object]]]:
    """One layer on a sparse and a complete graph of each size, with and without a tolerance."""
    for target, (sizes, settings) in TARGETS.items():
        for nodes in sizes:
            for edges in (3 * nodes // 2, nodes * (nodes - 1) // 2):
                graph = random_graph(folder / f"{nodes}-{edges}.txt", nodes, edges)
                for freedom in ([], ["--tolerance", "1"]):
                    yield target, [graph, "--target", target, *settings, *freedom]


def choices(folder: Path) -> None:
    winners: dict[str, Counter[str]] = {target: Counter() for target in TARGETS}
    slowest = dict.fromkeys(TARGETS, 0.0)
    for target, arguments in jobs(folder):
        run = ionweave("compile", *arguments)
        chosen = re.search(r"auto chose (.*) for the", " ".join(run.result["notes"]))
        assert chosen, run.result["notes"]
        winners[target][re.sub(r"at most \d+ pulses?", "pulse limit", chosen[1])] += 1
        slowest[target] = max(slowest[target], run.seconds)
    header("Target", "Slowest", "Chosen, and how often")
    for target, counts in winners.items():
        listed = "; ".join(f"{recipe} ({count})" for recipe, count in counts.most_common())
        row(f"`{target}`", duration(slowest[target]), listed)


if __name__ == "__main__":
    run_parts(choices)
