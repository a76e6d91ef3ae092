"""QuTiP as a peer of `simulate.py`, run as a process of its own on a JSON schedule.

QuTiP integrates only the pulses, in the basis where the coupling is diagonal, with operators that
are built once. Rotations, gate errors and idle dephasing are applied directly with NumPy, which is
several times faster than giving every event to the solver.
"""

import importlib
import importlib.util
import math
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import serve

Array = NDArray[Any]
PAULI: dict[str, Array] = {
    "x": np.array([[0, 1], [1, 0]], complex),
    "y": np.array([[0, -1j], [1j, 0]]),
    "z": np.array([[1, 0], [0, -1]], complex),
}


class Model:
    """A schedule for a device with one uniform mode, in the Ising basis."""

    def __init__(self, schedule: dict[str, Any]) -> None:
        self.schedule = schedule
        self.ions = len(schedule["ions"])
        self.noise: dict[str, float] = schedule["device"]["noise"]
        hadamard = (PAULI["x"] + PAULI["z"]) / math.sqrt(2)
        self.basis = hadamard if schedule["device"]["axis"] == "x" else np.eye(2, dtype=complex)
        self.spins = 1 - 2 * (np.arange(2**self.ions) >> np.arange(self.ions)[::-1, None] & 1)

    def lab(self, operator: Array) -> Array:
        return np.asarray(self.basis @ operator @ self.basis)

    def steps(self) -> Iterator[tuple[str, float, Any]]:
        """Idle times; pulses with rate and amplitude; and rotations with their error and ions."""
        device = self.schedule["device"]
        for event in self.schedule["events"]:
            t = event["ticks"] * device["tick_s"]
            if event["op"] == "ising":
                delta = math.tau * event["sign"] * event["detuning_hz"]
                force = event["amplitude"] * device["coupling"]["modes"][0]["g"]
                theta = force**2 * (delta * t - math.sin(delta * t)) / (2 * delta**2)
                yield "pulse", t, {"rate": theta / t, "amplitude": event["amplitude"]}
            elif event["op"] != "measure":
                half, everyone = event.get("angle", math.pi) / 2, event["ions"] == "all"
                turn = math.cos(half) * np.eye(2) - 1j * math.sin(half) * PAULI[event["axis"]]
                error = self.noise["global_error" if everyone else "addressed_error"]
                yield "idle", t / 2, None
                yield (
                    "turn",
                    error,
                    (self.lab(turn), range(self.ions) if everyone else event["ions"]),
                )
                yield "idle", t / 2, None

    def operators(self) -> tuple[Any, list[Any], list[Any]]:
        """Σ ZZ, the jumps of dephasing, and those of scattering at full amplitude."""
        import qutip as qt

        dims = [2] * self.ions

        def each(rate: float, operator: Array) -> list[Any]:
            one = qt.Qobj(math.sqrt(rate) * self.lab(operator)).tidyup().to("csr")
            return [qt.expand_operator(one, dims, ion) for ion in range(self.ions) if rate]

        pairs = (self.spins.sum(axis=0) ** 2 - self.ions) / 2
        scattering = (
            each(self.noise["rayleigh"] / 4, PAULI["z"])
            + each(self.noise["raman_01"], np.array([[0, 0], [1, 0]]))
            + each(self.noise["raman_10"], np.array([[0, 1], [0, 0]]))
        )
        coupling = qt.qdiags(pairs, 0, dims=[dims, dims]).to("csr")
        return coupling, each(self.noise["dephasing"] / 4, PAULI["z"]), scattering

    def cut(self, populations: Array) -> float:
        contrast = (1 - 2 * self.noise["readout_error"]) ** 2
        return sum(
            weight * (1 - contrast * float(populations @ (self.spins[u] * self.spins[v]))) / 2
            for u, v, weight in self.schedule["problem"]["edges"]
        )


def mesolve(schedule: dict[str, Any]) -> dict[str, float]:
    import qutip as qt

    model = Model(schedule)
    n = model.ions
    coupling, dephasing, scattering = model.operators()
    commutator = qt.liouvillian(coupling).to("csr")
    always, driven = (qt.liouvillian(0 * coupling, c).to("csr") for c in (dephasing, scattering))

    def sandwich(operator: Array) -> Array:
        return np.kron(operator, operator.conj())

    def settle(rho: Array, channels: list[Array]) -> Array:
        for ion, channel in enumerate(channels):
            tensor = rho.reshape((2**ion, 2, 2 ** (n - 1), 2, 2 ** (n - 1 - ion)))
            turned = np.tensordot(channel.reshape(2, 2, 2, 2), tensor, ([2, 3], [1, 3]))
            rho = turned.transpose(2, 0, 3, 1, 4).reshape(2**n, 2**n)
        return rho

    rho = np.zeros((2**n, 2**n), complex)
    rho[0, 0] = 1
    channels = [sandwich(model.basis)] * n
    mixed, flipped = np.outer(np.eye(2), np.eye(2)) / 2, sandwich(model.lab(PAULI["z"]))
    for kind, size, detail in model.steps():
        if kind == "idle":
            chance = -math.expm1(-model.noise["dephasing"] * size / 2) / 2
            channels = [((1 - chance) * np.eye(4) + chance * flipped) @ own for own in channels]
        elif kind == "turn":
            for ion in detail[1]:
                channels[ion] = ((1 - size) * sandwich(detail[0]) + size * mixed) @ channels[ion]
        else:
            generator = detail["rate"] * commutator + detail["amplitude"] * driven + always
            start = qt.Qobj(settle(rho, channels), dims=coupling.dims)
            options = {"atol": 1e-10, "rtol": 1e-8, "method": "dop853", "normalize_output": False}
            rho = qt.mesolve(size * generator, start, [0, 1], options=options).final_state.full()
            channels = [np.eye(4)] * n
    rho = settle(rho, [sandwich(model.basis) @ own for own in channels])
    return {"expected_cut": model.cut(np.diag(rho).real), "std_error": 0.0}


def trajectories(schedule: dict[str, Any], seeds: range) -> list[float]:
    import qutip as qt

    model = Model(schedule)
    n = model.ions
    coupling, dephasing, scattering = model.operators()
    solvers: dict[tuple[float, float], Any] = {}

    def solver(rate: float, amplitude: float) -> Any:
        if (rate, amplitude) not in solvers:
            jumps = dephasing + [math.sqrt(amplitude) * jump for jump in scattering]
            options = {"progress_bar": "", "norm_steps": 50, "norm_t_tol": 1e-9, "method": "vern7"}
            solvers[rate, amplitude] = qt.MCSolver(rate * coupling, jumps, options=options)
            # QuTiP would otherwise multiply by each jump's term of the Hamiltonian on its own.
            solvers[rate, amplitude].rhs().compress()
        return solvers[rate, amplitude]

    def settle(state: Array, frames: list[Array]) -> Array:
        for ion, frame in enumerate(frames):
            state = np.einsum("ab,ibj->iaj", frame, state.reshape(2**ion, 2, -1))
        return state.ravel()

    cuts, paulis = [], [model.lab(pauli) for pauli in PAULI.values()]
    for seed in seeds:
        rng = np.random.default_rng(seed)
        state, frames = np.eye(1, 2**n, dtype=complex), [model.basis] * n
        for kind, size, drive in model.steps():
            if kind == "idle":
                chance = -math.expm1(-model.noise["dephasing"] * size / 2) / 2
                for ion in np.flatnonzero(rng.random(n) < chance):
                    frames[ion] = paulis[2] @ frames[ion]
            elif kind == "turn":
                for ion in drive[1]:
                    frames[ion] = drive[0] @ frames[ion]
                    if rng.random() < 0.75 * size:
                        frames[ion] = paulis[rng.integers(3)] @ frames[ion]
            else:
                stepper = solver(**drive)
                start = qt.Qobj(settle(state, frames), dims=[[2] * n, [1] * n])
                stepper.start(start, 0.0, seed=int(rng.integers(2**62)))
                state, frames = stepper.step(size).full(), [np.eye(2)] * n
        weights = abs(settle(state, [model.basis @ frame for frame in frames])) ** 2
        cuts.append(model.cut(weights / weights.sum()))
    return cuts


def mcsolve(schedule: dict[str, Any], count: int = 60) -> dict[str, float]:
    workers = os.cpu_count() or 1
    with ProcessPoolExecutor(workers) as pool:
        shares = [range(first, count, workers) for first in range(workers)]
        cuts = np.concatenate(list(pool.map(trajectories, [schedule] * workers, shares)))
    return {"expected_cut": cuts.mean(), "std_error": cuts.std(ddof=1) / math.sqrt(count)}


def sesolve(schedule: dict[str, Any]) -> dict[str, float]:
    """The laser-ion Hamiltonian, with 12 levels for the driven mode and 2 for each other."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/peers"))
    laser, model = map(importlib.import_module, ["qutip_laser", "qutip_model"])
    schedule["device"]["noise"] = {}
    levels = [12] + [2] * (len(schedule["device"]["coupling"]["modes"]) - 1)
    ions = laser.Ions(schedule, levels, laser.OPTIONS | {"atol": 1e-8, "rtol": 1e-6})
    start = time.perf_counter()
    cut = model.expected_cut(schedule, model.read_out(schedule, ions.thermal().diag()))
    return {"expected_cut": cut, "std_error": 0.0, "solver_s": time.perf_counter() - start}


if __name__ == "__main__":
    importlib.import_module("qutip")
    serve(mesolve, mcsolve, sesolve)
