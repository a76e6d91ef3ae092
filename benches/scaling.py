"""Measures reading, lowering, emitting and verifying at one size and at ten times that size.

cargo build --release && python benches/scaling.py
"""

import random
from collections.abc import Iterator
from pathlib import Path

from timing import (
    BINARY,
    SPIN_ONLY,
    Run,
    duration,
    header,
    ionweave,
    measure,
    median,
    peer,
    random_graph,
    row,
    run_parts,
)

# At a fixed degree the nodes grow tenfold too, which exposes any work on all pairs.
NODES = (2_000, 20_000)
DEGREE = 40
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="w" for="edge" attr.name="weight" attr.type="double"/>'
    '<graph edgedefault="undirected">\n'
)


def edges(nodes: int) -> Iterator[tuple[int, int, float]]:
    rng = random.Random(1)
    for u in range(nodes):
        for step in range(1, DEGREE // 2 + 1):
            yield u + 1, (u + step) % nodes + 1, round(rng.uniform(0.1, 1), 6)


def lines(suffix: str, nodes: int) -> Iterator[str]:
    labels = range(1, nodes + 1)
    if suffix == "txt":
        yield f"{nodes} {nodes * DEGREE // 2}\n"
        yield from (f"{u} {v} {w}\n" for u, v, w in edges(nodes))
    elif suffix == "csv":
        yield "source,target,weight\n"
        yield from (f"n{u},n{v},{w}\n" for u, v, w in edges(nodes))
    elif suffix == "json":
        yield '{"nodes": [' + ",".join(f'{{"id": {u}}}' for u in labels) + '], "edges": ['
        for index, (u, v, w) in enumerate(edges(nodes)):
            yield f'{"," if index else ""}{{"source": {u}, "target": {v}, "weight": {w}}}\n'
        yield "]}"
    else:
        yield GRAPHML
        yield from (f'<node id="{u}"/>\n' for u in labels)
        for u, v, w in edges(nodes):
            yield f'<edge source="{u}" target="{v}"><data key="w">{w}</data></edge>\n'
        yield "</graph></graphml>"


def stages(folder: Path, nodes: int) -> Iterator[tuple[str, Run, tuple[str, Path] | None]]:
    """Each stage with its run, and the peer that can do the same."""
    for suffix, name in [
        ("txt", "MQLib"),
        ("csv", "CSV"),
        ("json", "JSON"),
        ("graphml", "GraphML"),
    ]:
        graph = folder / f"graph.{suffix}"
        with graph.open("w") as out:
            out.writelines(lines(suffix, nodes))
        # The target refuses so many ions once the graph is read, so reading is all that is timed.
        command = [BINARY, "compile", graph, "--target", "ms-ca40"]
        refused = median([measure(*command, refusal="has 24 ions") for _ in range(5)])
        yield f"read {name}", refused, ("networkx", graph)
    schedule = folder / "schedule.yaml"
    # No chain holds so many ions, so the model is that of the spins alone.
    job = [folder / "graph.txt", "--target", f"{SPIN_ONLY}/ms-ca40.yaml"]
    job += ["--set", f"controls.max_ions={nodes}"]
    job += ["--method", "edges", "--gamma", "0.1", "--beta=-0.3"]
    yield "lower, and check", ionweave("compile", *job, repeats=3), None
    ionweave("compile", *job, "-o", schedule)
    yield "`verify`", ionweave("verify", schedule, repeats=3), ("pyyaml", schedule)
    for suffix in ("yaml", "csv", "svg"):
        emitted = ionweave(
            "emit", schedule, "--unchecked", "-o", folder / f"out.{suffix}", repeats=3
        )
        yield f"`emit` to `.{suffix}`", emitted, None
    # OpenPulse names every ion in every pulse, so here only the pulses grow.
    job[0] = random_graph(folder / "dense.txt", 230, nodes)
    ionweave("compile", *job, "-o", schedule)
    emitted = ionweave("emit", schedule, "--unchecked", "-o", folder / "out.pulse.qasm", repeats=3)
    yield "`emit` to `.pulse.qasm`, 230 ions and 20,000 edges", emitted, None


def growth(folder: Path) -> None:
    header("Stage", "Time", "Growth", "Memory", "Growth", "Peer's time")
    small = [run for _, run, _ in stages(folder, NODES[0])]
    for before, (name, run, rival) in zip(small, stages(folder, NODES[1]), strict=True):
        row(
            name,
            duration(run.seconds),
            f"{run.seconds / before.seconds:.1f}×",
            f"{run.megabytes:.0f} MB",
            f"{run.megabytes / before.megabytes:.1f}×",
            duration(peer(*rival).seconds) if rival else "",
        )


if __name__ == "__main__":
    run_parts(growth)
