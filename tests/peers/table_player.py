"""Plays a tone table, with only the schedule's `device` beside it. Ion 0 is the first factor."""

import dataclasses
import itertools
import math
from functools import reduce

import numpy as np
import qutip_model as model
import tone_table
from scipy.linalg import expm

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
# The `ideal` target has no tone for a rotation unless that takes time.
TIMED = ["--set", "controls.global_pi_s=1e-5", "--set", "controls.addressed_pi_s=1e-5"]


def on(ions, factors):
    return reduce(np.kron, [factors.get(ion, np.eye(2)) for ion in range(ions)])


def events(files):
    """The rows that start together, in order."""
    rows = tone_table.rows(files.text("csv"), files.schedule["device"]["tick_s"])
    played = (row for row in rows if row.channel != "detect")
    return [list(group) for _, group in itertools.groupby(played, lambda row: row.start)]


def is_pulse(rows):
    return rows[0].channel.endswith(("_blue", "_red"))


def lights(rows, ions, since_s):
    """For each ion, the sum of a pulse's tones at these times from its start."""
    all_hz = sorted({row.hz for row in rows})
    columns, amplitudes = (
        dict(zip(all_hz, itertools.count())),
        np.zeros((ions, len(all_hz)), complex),
    )
    for row in rows:
        owner = row.channel.partition("_")[0]
        reached = int(owner[3:]) if owner.startswith("ion") else slice(None)
        amplitudes[reached, columns[row.hz]] += row.amplitude * np.exp(1j * row.signal_phase)
    parts = np.array_split(since_s, 1 + len(since_s) // 2000)
    sums = [amplitudes @ np.exp(1j * math.tau * np.outer(all_hz, part)) for part in parts]
    edges = dataclasses.replace(rows[0], start=0, hz=0.0, amplitude=1.0, signal_phase=0.0)
    return np.hstack(sums) * edges.signal(since_s)


def drive(row, device, ions):
    """For each ion that a carrier or a light shift reaches, its Hamiltonian in rad/s."""
    owner, _, kind = row.channel.partition("_")
    pi_s = device["controls"]["global_pi_s" if owner == "global" else "addressed_pi_s"]
    axis = Z if kind == "z" else math.cos(row.signal_phase) * X - math.sin(row.signal_phase) * Y
    reached = range(ions) if owner == "global" else [int(owner[3:])]
    return dict.fromkeys(reached, row.amplitude * math.pi / (2 * pi_s) * axis)


def static_state(files):
    """The final state under a static coupling that is the same for all pairs."""
    device, ions = files.schedule["device"], len(files.schedule["ions"])
    pairs = sum(on(ions, {i: Z, j: Z}) for i, j in itertools.combinations(range(ions), 2))
    state = np.eye(2**ions)[0]
    for rows in events(files):
        hamiltonian = 0 * pairs
        for row in rows:
            if row.channel.startswith("ising"):
                sign = 1 if row.channel == "ising_plus" else -1
                hamiltonian = (
                    hamiltonian + sign * row.amplitude**2 * device["coupling"]["static"] * pairs
                )
            else:
                hamiltonian = hamiltonian + sum(
                    on(ions, {ion: it}) for ion, it in drive(row, device, ions).items()
                )
        state = expm(-1j * hamiltonian * rows[0].length * device["tick_s"]) @ state
    return state


class LaserIons:
    """Mølmer–Sørensen tones on the laser–ion Hamiltonian, with cold modes of few levels.

    The light acts as `(Ω/2)·|1⟩⟨0|·exp(ikx)·Σ a·exp(iφ − 2πiνt)` plus its adjoint, to all orders
    in η. In the eigenbasis of the positions that is a rotation of each spin, so a step alternates
    it with the modes' free motion.
    """

    STEPS_PER_PERIOD = 16

    def __init__(self, files, levels):
        self.files, self.device = files, files.schedule["device"]
        self.ions, coupling = len(files.schedule["ions"]), self.device["coupling"]
        self.rabi = math.tau * model.per_ion(coupling["rabi_hz"], self.ions)
        self.com_hz, phases, self.energies, self.to_fock = coupling["com_hz"], 0.0, 0.0, 1.0
        for mode, count in zip(coupling["modes"], levels, strict=True):
            lowering = np.diag(np.sqrt(np.arange(1, count)), 1)
            positions, basis = np.linalg.eigh(lowering + lowering.T)
            eta = model.per_ion(mode["g"], self.ions) / self.rabi
            phases = (
                np.atleast_2d(phases)[:, :, None] + np.outer(eta, positions)[:, None, :]
            ).reshape(self.ions, -1)
            omega = math.tau * (self.com_hz + mode["offset_hz"])
            self.energies = np.add.outer(self.energies, omega * np.arange(count)).ravel()
            self.to_fock = np.kron(self.to_fock, basis)
        self.kicks = np.exp(1j * phases)

    def free(self, duration_s):
        return self.to_fock.T @ (np.exp(-1j * self.energies * duration_s)[:, None] * self.to_fock)

    def pulse(self, state, rows):
        length_s = rows[0].length * self.device["tick_s"]
        steps = math.ceil(length_s * self.com_hz * self.STEPS_PER_PERIOD)
        step_s = length_s / steps
        light = lights(rows, self.ions, (np.arange(steps) + 0.5) * step_s).conj().T
        angles = abs(light) * self.rabi * step_s / 2
        cosines, sines = np.cos(angles), -1j * np.sin(angles)
        phases, step = np.exp(1j * np.angle(light)), self.free(step_s)
        state = state @ self.free(step_s / 2)
        for index in range(steps):
            for ion, kick in enumerate(self.kicks * phases[index, :, None]):
                halves = state.reshape(2**ion, 2, -1, len(kick))
                crossed = np.array([kick.conj(), kick])[:, None, :] * sines[index, ion]
                state = halves * cosines[index, ion] + halves[:, ::-1] * crossed
            state = state.reshape(2**self.ions, -1) @ step
        return state @ self.free(-step_s / 2)

    def spins(self):
        """The density matrix of the spins before the readout."""
        state, now = np.outer(np.eye(2**self.ions)[0], self.to_fock[0]).astype(complex), 0
        for rows in events(self.files):
            if is_pulse(rows):
                state = self.pulse(
                    state @ self.free((rows[0].start - now) * self.device["tick_s"]), rows
                )
                now = rows[0].start + rows[0].length
                continue
            for row in rows:
                drives = drive(row, self.device, self.ions).items()
                length_s = row.length * self.device["tick_s"]
                state = (
                    on(self.ions, {ion: expm(-1j * it * length_s) for ion, it in drives}) @ state
                )
        return state @ state.conj().T


def first_order_pulse(device, ions, rows, shift_hz=0.0):
    """A Mølmer–Sørensen pulse to first order in η, with all modes moved by `shift_hz`.

    Its tones must couple along x. The force and the carrier are integrated on a fine grid.
    Returns θ of each pair, the displacement of each mode by each ion, and half the angle by which
    the carrier turns each ion.
    """
    coupling, spread = device["coupling"], 2 * device["noise"]["mean_phonons"] + 1
    rabi = math.tau * model.per_ion(coupling["rabi_hz"], ions)
    g = np.array([model.per_ion(mode["g"], ions) for mode in coupling["modes"]])
    debye_waller = np.exp(-spread / 2 * ((g / rabi) ** 2).sum(axis=0))
    length_s = rows[0].length * device["tick_s"]
    steps = math.ceil(24 * length_s * coupling["com_hz"])
    step_s, times_s = length_s / steps, (np.arange(steps) + 0.5) * length_s / steps
    force = -lights(rows, ions, times_s).imag / 2
    turns = (rabi * debye_waller)[:, None] * (np.cumsum(force, axis=1) - force / 2) * step_s
    force = debye_waller[:, None] * np.cos(2 * turns) * force * step_s
    areas, ends = 0, []
    for mode, own in zip(coupling["modes"], g, strict=True):
        omega = math.tau * (coupling["com_hz"] + mode["offset_hz"] + shift_hz)
        pushes = 1j * own[:, None] * force * np.exp(1j * omega * times_s)
        areas = areas + (pushes @ (np.cumsum(pushes, axis=1) - pushes / 2).conj().T).imag
        ends.append(pushes.sum(axis=1))
    return -(areas + areas.T) * (1 - np.eye(ions)), np.array(ends), turns[:, -1]


def first_order_spins(files):
    """The spins' density matrix under such pulses.

    The modes have the device's temperature, and are traced out after each pulse.
    """
    device, ions = files.schedule["device"], len(files.schedule["ions"])
    spread = 2 * device["noise"]["mean_phonons"] + 1
    spins = np.array(list(itertools.product([1, -1], repeat=ions)))
    to_x = on(ions, dict.fromkeys(range(ions), (X + Z) / math.sqrt(2)))
    rho = np.diag(np.eye(2**ions)[0]).astype(complex)
    for rows in events(files):
        length_s = rows[0].length * device["tick_s"]
        if is_pulse(rows):
            angles, displacements, turns = first_order_pulse(device, ions, rows)
            phases = np.exp(-0.5j * np.einsum("si,ij,sj->s", spins, angles, spins))
            ends = spins @ displacements.T
            overlaps = np.exp(-spread / 2 * (abs(ends[:, None] - ends[None]) ** 2).sum(axis=2))
            rho = to_x @ (to_x @ rho @ to_x * np.outer(phases, phases.conj()) * overlaps) @ to_x
            unitary = on(ions, {ion: expm(-1j * turns[ion] * Y) for ion in range(ions)})
        else:
            drives = {ion: it for row in rows for ion, it in drive(row, device, ions).items()}
            unitary = on(ions, {ion: expm(-1j * it * length_s) for ion, it in drives.items()})
        rho = unitary @ rho @ unitary.conj().T
    return rho
