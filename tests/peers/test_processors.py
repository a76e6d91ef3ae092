"""The command on this processor, against the same binary on an emulated one without AVX or FMA."""

import json
import os
import platform
import random
import subprocess
from itertools import combinations

import pytest

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates an older x86-64")

OLD_PROCESSOR = ["qemu-x86_64", "-cpu", "Nehalem"]
ANGLES = "--gamma 0.3 --beta=-0.35"


def compiled(folder, nodes, weighted, options, emulator=()):
    rng, graph, schedule = random.Random(nodes), folder / "graph.txt", folder / "schedule.json"
    pairs = combinations(range(nodes), 2)
    graph.write_text(
        "".join(f"{u} {v} {rng.uniform(-1, 2) if weighted else 1}\n" for u, v in pairs)
    )
    command = [*emulator, os.environ["IONWEAVE"], "compile", graph, *options.split()]
    done = subprocess.run([*command, "-o", schedule], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return schedule.read_text()


@pytest.mark.parametrize(
    "nodes, weighted, options",
    [
        (30, False, "--method stars --sparsify resistance --samples 0.5"),
        (20, False, "--method stars --sparsify bss --sparsify-epsilon 0.8"),
        (20, True, "--method nested --tolerance 0.1"),
        (12, False, "--method pursuit --tolerance 0"),
        (40, True, "--method pursuit --max-pulses n"),
        (8, False, "--method optimal"),
    ],
)
def test_a_block_on_the_ideal_target_has_the_same_bytes(tmp_path, nodes, weighted, options):
    case = (tmp_path, nodes, weighted, f"{options} --block")
    assert compiled(*case) == compiled(*case, OLD_PROCESSOR)


@pytest.mark.parametrize(
    "nodes, weighted, options",
    [
        (20, True, "--decompose exp --decompose-epsilon 0.1"),
        (5, False, "--target ms-ca40"),
        (5, True, "--target penning-be9 --layers 2 --method nested"),
        (5, False, f"--target chain-yb171 --method pursuit {ANGLES}"),
        (5, True, f"--target chain-yb171 --method multitone {ANGLES}"),
        (5, True, f"--target magic-yb171 {ANGLES}"),
        (5, True, f"--target addressed-yb171 {ANGLES}"),
        (7, True, f"--target plane-yb171 {ANGLES}"),
    ],
)
def test_a_program_has_the_same_events_and_nine_digits(tmp_path, nodes, weighted, options):
    here = json.loads(compiled(tmp_path, nodes, weighted, options))
    there = json.loads(
        compiled(tmp_path, nodes, weighted, options, OLD_PROCESSOR),
        parse_float=lambda text: pytest.approx(float(text), rel=1e-9, abs=1e-12),
    )
    assert here == there
