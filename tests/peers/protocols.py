"""The protocols of `docs/examples`: each page's results, beside a reference that is computed here.

Run as a script, with matplotlib installed, it draws the pages' pictures:

    IONWEAVE=target/release/ionweave python tests/peers/protocols.py
"""

import csv
import itertools
import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.integrate import solve_ivp
from scipy.linalg import expm

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Curve:
    """Simulated values at `points`, and the function that gives the exact ones."""

    label: str
    points: np.ndarray
    simulated: list
    exact: object


def run_page(name, folder, *simulate_options):
    """Runs a page's commands, with these options added to each `simulate`."""
    (folder / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / f"docs/examples/{name}.md").read_text(encoding="utf-8")
    added = f'$([ "$1" != simulate ] || echo {" ".join(simulate_options)})'
    wrapper = f'ionweave() {{ "{Path(os.environ["IONWEAVE"]).resolve()}" "$@" {added}; }}\n'
    script = wrapper + "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    done = subprocess.run(["bash", "-euc", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def results(folder, prefix, key):
    paths = sorted(folder.glob(f"{prefix}_*.json"), key=lambda it: int(it.stem.split("_")[-1]))
    return [np.mean(json.loads(path.read_text())[key]) for path in paths]


def series(path, prefix):
    """The times of a series, and the mean of its columns with this prefix."""
    rows = list(csv.DictReader(path.read_text().splitlines()))
    means = [np.mean([float(row[key]) for key in row if key.startswith(prefix)]) for row in rows]
    return np.array([float(row["time"]) for row in rows]), means


def edges(path):
    return [((int(u), int(v)), w) for u, v, w in np.loadtxt(path, delimiter=",", skiprows=1)]


def matrix(letters, terms, ions):
    listed = [(letters, qubits, weight) for qubits, weight in terms]
    return SparsePauliOp.from_sparse_list(listed, ions).to_matrix(sparse=True)


def total(letter, ions):
    return matrix(letter, [([ion], 1) for ion in range(ions)], ions)


def mean(operator, state):
    return np.vdot(state, operator @ state).real


def evolution(hamiltonian, label):
    """The state as a function of time. The label has qubit 0 first."""
    energies, basis = np.linalg.eigh(hamiltonian.toarray())
    start = basis.conj().T @ Statevector.from_label(label[::-1]).data
    return lambda time: basis @ (np.exp(-1j * energies * time) * start)


def qaoa(folder):
    cost, across = matrix("ZZ", edges(folder / "native.csv"), 10), total("X", 10)

    def energy(gamma_ms):
        state = Statevector(np.exp(-1e-3j * gamma_ms * cost.diagonal()) / 32)
        for ion in range(10):
            state = state.evolve(expm(0.2j * total("X", 1).toarray()), [ion])
        return mean(cost - 120 * across, state.data) / 1e3

    found = np.array(results(folder, "point", "observable")) / 1e3
    return "γ (ms)", "energy (krad/s)", [Curve("", np.linspace(0, 1.2, 13), found, energy)]


def quench(folder):
    cost, along = matrix("ZZ", edges(folder / "native.csv"), 8), total("Z", 8) / 8

    def curve(field):
        state = evolution(cost + field * total("X", 8), "0" * 8)
        found, times_ms = results(folder, f"field_{field}", "observable"), np.linspace(0.25, 4, 16)
        return Curve(f"B = {field} rad/s", times_ms, found, lambda it: mean(along, state(it / 1e3)))

    return "time (ms)", "mean of ⟨Z⟩", [curve(200), curve(1500)]


def time_crystal(folder):
    law = [((i, j), (j - i) ** -1.5) for i, j in itertools.combinations(range(6), 2)]
    fields = matrix("Z", zip(np.arange(6)[:, None], [2.3, 0.4, 1.7, 2.9, 0.9, 1.3], strict=True), 6)
    kick = expm(-0.5j * np.pi * (1 - 0.08) * total("X", 6).toarray())

    def curve(name, theta):
        period = expm(-1j * (theta * matrix("ZZ", law, 6) + fields / 2).toarray()) @ kick

        def exact(count):
            states = [
                np.linalg.matrix_power(period, it)[:, 0] for it in (int(count), int(count) + 1)
            ]
            return np.interp(count % 1, [0, 1], [mean(total("Z", 6) / 6, it) for it in states])

        return Curve(name, np.arange(1, 13), results(folder, name, "z"), exact)

    return "periods", "mean of ⟨Z⟩", [curve("coupled", 0.5), curve("free", 0.0)]


def ramp(folder):
    couplings, across = edges(folder / "native.csv"), total("X", 6)
    cost, pairs = matrix("ZZ", couplings, 6), matrix("ZZ", [(it, 1 / 15) for it, _ in couplings], 6)

    def rate(time_ms, state):
        field = np.interp(time_ms, [0, 2, 4, 6, 8], [2500, 1200, 600, 300, 0])
        return -1e-3j * (cost @ state + field * (across @ state))

    state = solve_ivp(
        rate, [0, 8], np.full(64, 0.125 + 0j), rtol=1e-7, atol=1e-9, dense_output=True
    ).sol

    def curve(label, prefix, operator):
        times_s, found = series(folder / "ramp.csv", prefix)
        return Curve(label, times_s * 1e3, found, lambda it: mean(operator, state(it)))

    return "time (ms)", "mean", [curve("⟨X⟩", "x[", across / 6), curve("⟨ZZ⟩", "zz[", pairs)]


def ghz(folder):
    def curve(ions, ratio):
        """For the state (|0…0⟩ + ratio·|1…1⟩)/√2."""

        def parity(phi):
            return (ratio * (-1j * np.exp(-1j * phi)) ** ions).real

        found = results(folder, f"ghz_{ions}", "observable")
        return Curve(f"{ions} ions", np.linspace(0, 3, 21), found, parity)

    return "φ (rad)", "parity", [curve(4, 1j), curve(5, -1j)]


def squeezing(folder):
    ions, rate = 58, np.mean([weight for _, weight in edges(folder / "crystal.csv")])

    def decibels(time_ms):
        turn = 2e-3 * rate * time_ms
        a, b = 1 - np.cos(2 * turn) ** (ions - 2), 4 * np.sin(turn) * np.cos(turn) ** (ions - 2)
        variance = 1 + (ions - 1) / 4 * (a - np.hypot(a, b))
        return 10 * np.log10(variance / np.cos(turn) ** (2 * ions - 2))

    found = 10 * np.log10(results(folder, "point", "squeezing"))
    return "time (ms)", "ξ² (dB)", [Curve("", np.linspace(0.1, 1.2, 12), found, decibels)]


def heisenberg(folder):
    bonds = [((ion, ion + 1), 1) for ion in range(3)]
    state = evolution(sum(matrix(letter * 2, bonds, 4) for letter in "XYZ"), "0101")

    def curve(ion):
        spin = matrix("Z", [([ion], 1)], 4)
        times, found = series(folder / "chain.csv", f"z[{ion}]")
        return Curve(f"spin {ion}", times, found, lambda time: mean(spin, state(time)))

    return "time", "⟨Z⟩", [curve(0), curve(1)]


PROTOCOLS = {
    "qaoa": qaoa,
    "quench": quench,
    "time-crystal": time_crystal,
    "ramp": ramp,
    "ghz": ghz,
    "squeezing": squeezing,
    "heisenberg": heisenberg,
}


def draw(name):
    from matplotlib import pyplot

    with tempfile.TemporaryDirectory() as scratch:
        run_page(name, Path(scratch))
        across, up, curves = PROTOCOLS[name](Path(scratch))
    pyplot.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": name}
    figure, axes = pyplot.subplots(figsize=(6.4, 3), layout="constrained")
    for curve in curves:
        fine = np.linspace(curve.points[0], curve.points[-1], 8 * len(curve.points) - 7)
        (line,) = axes.plot(fine, [curve.exact(it) for it in fine], linewidth=1)
        axes.plot(curve.points, curve.simulated, "o", ms=4, c=line.get_color(), label=curve.label)
    axes.set(xlabel=across, ylabel=up)
    axes.set_title("Dots: simulated with the model's noise. Lines: exact, without noise.", size=10)
    if len(curves) > 1:
        figure.legend(loc="outside right center", frameon=False)
    path = ROOT / f"docs/images/{'field-quench' if name == 'quench' else name}.svg"
    figure.savefig(path, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))


if __name__ == "__main__":
    for protocol in PROTOCOLS:
        draw(protocol)
