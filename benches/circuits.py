"""Counts the blocks of circuits, and times their gathering, beside Qiskit's transpiler.

cargo build --release --example count_blocks && python benches/circuits.py [blocks] [speed]
"""

import random
import time
from pathlib import Path
from typing import Any

import networkx as nx
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import CDKMRippleCarryAdder, efficient_su2, quantum_volume
from qiskit.circuit.random import random_circuit
from qiskit.synthesis import synth_qft_full
from timing import ROOT, Run, duration, header, measure, median, row, run_parts


def gathered(path: Path) -> Run:
    return median([measure(ROOT / "target/release/examples/count_blocks", path) for _ in range(3)])


def transpiled(path: Path, gate: str = "cx") -> tuple[int, float]:
    """The two-qubit depth at the highest optimisation, and the time to read and transpile."""
    start = time.perf_counter()
    circuit = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    options = {"optimization_level": 3, "routing_method": "none", "seed_transpiler": 1}
    best = transpile(circuit, basis_gates=["u", gate], **options)
    seconds = time.perf_counter() - start
    return best.depth(lambda instruction: len(instruction.qubits) > 1), seconds


def qaoa(qubits: int) -> Any:
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for gamma, beta in [(0.3, -0.5), (0.6, -0.2)]:
        for u, v in nx.gnp_random_graph(qubits, 0.5, seed=1).edges:
            circuit.cx(u, v)
            circuit.rz(2 * gamma, v)
            circuit.cx(u, v)
        circuit.rx(2 * beta, range(qubits))
    return circuit


def blocks(folder: Path) -> None:
    ansatz = efficient_su2(8, entanglement="full", reps=3)
    circuits = {
        "QFT on 8 qubits, without swaps": synth_qft_full(8, do_swaps=False),
        "The same with its swaps": synth_qft_full(8),
        "Quantum volume, 8 qubits": quantum_volume(8, seed=1),
        "Two QAOA layers as CX gates, 12 qubits": qaoa(12),
        "Three layers of CX between all of 8 qubits": ansatz.assign_parameters(range(1, 65)),
        "Adder of two 4-bit numbers": CDKMRippleCarryAdder(4).decompose(),
        "Random, 12 qubits and depth 20": random_circuit(12, 20, max_operands=3, seed=1),
    }
    header("Circuit", "Blocks", "Qiskit's depth in CX", "In RZZ")
    for name, circuit in circuits.items():
        qasm2.dump(circuit, path := folder / "circuit.qasm")
        depths = [transpiled(path, gate)[0] for gate in ("cx", "rzz")]
        row(name, gathered(path).result["blocks"], *depths)


def speed(folder: Path) -> None:
    header("Gates on 50 qubits", "Blocks", "Time", "Qiskit's depth in CX", "Its time")
    for gates in (10_000, 100_000, 1_000_000):
        rng, lines = random.Random(1), ['OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[50];']
        for _ in range(gates):
            (u, v), angle = rng.sample(range(50), 2), rng.uniform(-3, 3)
            pairs = [f"{name} q[{u}],q[{v}];" for name in ("cx", "cz", f"cu1({angle})")]
            singles = [f"{name} q[{u}];" for name in ("h", f"rz({angle})", f"rx({angle})")]
            lines.append(rng.choice(pairs + singles))
        (path := folder / "circuit.qasm").write_text("\n".join(lines))
        ours, (depth, seconds) = gathered(path), transpiled(path)
        own = [ours.result["blocks"], duration(ours.seconds)]
        row(f"{gates:,}", *own, depth, duration(seconds))


if __name__ == "__main__":
    run_parts(blocks, speed)
