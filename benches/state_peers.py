"""Noiseless QAOA by Qiskit Aer, qsim and QOKit, each as a process on a JSON schedule."""

import ctypes
import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import serve

Array = NDArray[Any]


def aer(schedule: dict[str, Any], shots: int = 1000) -> dict[str, float]:
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator

    start = time.perf_counter()
    edges, program = schedule["problem"]["edges"], schedule["program"]
    circuit = QuantumCircuit(len(schedule["ions"]))
    circuit.h(circuit.qubits)
    for gamma, beta in zip(program["gamma"], program["beta"], strict=True):
        for u, v, weight in edges:
            circuit.rzz(2 * gamma * weight, u, v)
        circuit.rx(2 * beta, circuit.qubits)
    circuit.measure_all()
    job = AerSimulator(method="statevector").run(circuit, shots=shots, seed_simulator=1)
    cuts = np.array(
        [
            sum(weight for u, v, weight in edges if bits[-1 - u] != bits[-1 - v])
            for bits, count in job.result().get_counts().items()
            for _ in range(count)
        ]
    )
    error, seconds = cuts.std(ddof=1) / math.sqrt(shots), time.perf_counter() - start
    return {"expected_cut": cuts.mean(), "std_error": error, "solver_s": seconds}


def cut_table(schedule: dict[str, Any]) -> Array:
    """The cut of each bit string, with ion 0 as the lowest bit."""
    cuts, spin = np.zeros([2] * len(schedule["ions"])), np.array([1.0, -1.0])
    for u, v, weight in schedule["problem"]["edges"]:
        cuts += weight * (1 - spin.reshape([2] + [1] * u) * spin.reshape([2] + [1] * v)) / 2
    return cuts.ravel()


def qsim(schedule: dict[str, Any]) -> dict[str, float]:
    """In single precision, with the faster of fusing 3 and 4 qubits. The cut is not timed."""
    import cirq
    import qsimcirq

    qubits, program = cirq.LineQubit.range(len(schedule["ions"])), schedule["program"]
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for gamma, beta in zip(program["gamma"], program["beta"], strict=True):
        for u, v, weight in schedule["problem"]["edges"]:
            circuit.append(cirq.ZZ(qubits[u], qubits[v]) ** (2 * gamma * weight / math.pi))
        circuit.append(cirq.rx(2 * beta).on_each(qubits))
    times = []
    for fused in (3, 4):
        options = qsimcirq.QSimOptions(max_fused_gate_size=fused, cpu_threads=os.cpu_count())
        start = time.perf_counter()
        state = qsimcirq.QSimSimulator(options).simulate(circuit, qubit_order=qubits[::-1])
        times.append(time.perf_counter() - start)
    weights = abs(state.final_state_vector).astype(float) ** 2
    cut = weights @ cut_table(schedule) / weights.sum()
    return {"expected_cut": cut, "std_error": 0.0, "solver_s": min(times)}


def qokit_cut(schedule: dict[str, Any]) -> Callable[[Array, Array], float]:
    """The cut at given angles by QOKit's C kernels, built for this processor."""
    package = importlib.util.find_spec("qokit")
    if package is None or package.origin is None:
        sys.exit("qokit is not installed")
    sources = Path(package.origin).parent / "fur/c/csim/src"
    with tempfile.TemporaryDirectory() as folder:
        # The package has no headers, and in this order the sources need none.
        names, unit = ["diagonal", "fur", "qaoa_fur"], Path(folder, "all.c")
        for name in names:
            Path(folder, f"{name}.h").write_text("#include <stddef.h>\n")
        unit.write_text("".join(f'#include "{sources / name}.c"\n' for name in names))
        flags = ["-O3", "-march=native", "-fopenmp", "-shared", "-fPIC", f"-I{folder}"]
        subprocess.run(["cc", *flags, unit, "-o", f"{folder}/all.so", "-lm"], check=True)
        kernels = ctypes.CDLL(f"{folder}/all.so")
    ions, cuts = len(schedule["ions"]), cut_table(schedule)

    def cut(gamma: Array, beta: Array) -> float:
        arrays = [np.full(2**ions, 2 ** (-ions / 2)), np.zeros(2**ions), -4 * gamma, beta, cuts]
        pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
        sizes = ctypes.c_uint(ions), ctypes.c_size_t(2**ions), ctypes.c_size_t(len(beta))
        kernels.apply_qaoa_furx(*pointers, *sizes)
        return float(sum(np.einsum("i,i,i", part, part, cuts) for part in arrays[:2]))

    return cut


def qokit(schedule: dict[str, Any]) -> dict[str, float]:
    """The table of costs is not timed."""
    cut, start = qokit_cut(schedule), time.perf_counter()
    found = cut(*(np.array(schedule["program"][key]) for key in ("gamma", "beta")))
    return {"expected_cut": found, "std_error": 0.0, "solver_s": time.perf_counter() - start}


def lbfgs(schedule: dict[str, Any], layers: int = 4) -> dict[str, float]:
    """SciPy's search on QOKit's kernels, from the schedule's one layer spread into a ramp."""
    from scipy.optimize import minimize

    cut, program = qokit_cut(schedule), schedule["program"]
    progress = (np.arange(layers) + 0.5) / layers - 0.5
    ramp = [program["gamma"][0] * (1 + progress), program["beta"][0] * (1 - 1.2 * progress)]
    start = time.perf_counter()
    found = minimize(
        lambda angles: -cut(angles[:layers], angles[layers:]),
        np.concatenate(ramp),
        method="L-BFGS-B",
        options={"ftol": 1e-7},
    )
    return {"expected_cut": -found.fun, "std_error": 0.0, "solver_s": time.perf_counter() - start}


if __name__ == "__main__":
    serve(aer, qsim, qokit, lbfgs)
