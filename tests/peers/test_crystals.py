"""Crystals and even chains against NumPy, and their schedules played from the tone table alone."""

import functools
import math

import numpy as np
import pytest
import table_player as player
from scipy import constants as si
from scipy.linalg import expm
from scipy.optimize import minimize
from test_own_beams import played, pulses, signed_graph

BLOCK = ["--block", "--gamma", "0.3"]
COULOMB = si.e**2 / (4 * np.pi * si.epsilon_0)
CYCLOTRON_HZ = si.e * 4.4588 / (9.01163 * si.atomic_mass) / math.tau
IN_PLANE_HZ = math.sqrt(180e3 * (CYCLOTRON_HZ - 180e3) - 1.57e6**2 / 2)
# Each target's mass in amu and its trap frequencies.
TRAPS = {
    "plane-yb171": (170.936, (300e3, 600e3, 2.55e6)),
    "penning-be9": (9.01163, (IN_PLANE_HZ * 0.9**0.5, IN_PLANE_HZ * 1.1**0.5, 1.57e6)),
}


def energy_and_forces(places_um, mass_amu, trap_hz):
    """In units of the Coulomb energy at 1 µm. The places have as many columns as `trap_hz`."""
    springs = mass_amu * si.atomic_mass * (math.tau * np.array(trap_hz)) ** 2 * 1e-18 / COULOMB
    gaps = places_um[:, None] - places_um
    inverse = 1 / (np.linalg.norm(gaps, axis=2) + np.diag(np.full(len(gaps), np.inf)))
    forces = (gaps * inverse[:, :, None] ** 3).sum(axis=1) - springs * places_um
    return (springs * places_um**2).sum() / 2 + inverse.sum() / 2, forces


def modes_out_of_plane(positions_m, mass_amu, out_of_plane_hz):
    """Frequencies, and vectors by mode and ion, from a Hessian by finite differences."""
    flat = np.c_[np.array(positions_m) * 1e6, np.zeros(len(positions_m))]
    step, trap_hz = 1e-5, (0, 0, out_of_plane_hz)

    def column(ion):
        moved = flat.copy()
        moved[ion, 2] = step
        return -energy_and_forces(moved, mass_amu, trap_hz)[1][:, 2] / step

    values, vectors = np.linalg.eigh([column(ion) for ion in range(len(flat))])
    hz = np.sqrt(values * COULOMB * 1e18 / (mass_amu * si.atomic_mass)) / math.tau
    return hz[::-1], vectors.T[::-1]


def with_own_modes(device, mass_amu):
    """The device with its modes worked out here. Only the positions and the force are kept."""
    coupling = device["coupling"]
    positions_m = coupling["layout"]["positions_m"]
    hz, vectors = modes_out_of_plane(positions_m, mass_amu, coupling["com_hz"])
    force = np.linalg.norm(coupling["modes"][0]["g"])
    modes = [
        {"offset_hz": own - hz[0], "g": list(force * math.sqrt(hz[0] / own) * vector)}
        for own, vector in zip(hz, vectors, strict=True)
    ]
    return device | {"coupling": coupling | {"modes": modes}}


def assert_same_modes(shown, mass_amu):
    hz, vectors = modes_out_of_plane(
        shown["positions_m"], mass_amu, shown["modes"][0]["frequency_hz"]
    )
    assert np.allclose([mode["frequency_hz"] for mode in shown["modes"]], hz, rtol=0, atol=0.01)
    g = np.array([mode["g"] for mode in shown["modes"]])
    expected = np.linalg.norm(g[0]) * np.sqrt(hz[0] / hz)[:, None] * vectors
    assert np.allclose(
        g * np.sign((g * expected).sum(axis=1))[:, None], expected, atol=1e-4 * g.max()
    )


@pytest.mark.parametrize("target", TRAPS)
@pytest.mark.parametrize("ions", [4, 7, 19, 45, 100])
def test_a_crystal_is_in_equilibrium_and_has_the_modes_of_its_hessian(command, target, ions):
    shown, (mass_amu, trap_hz) = command("targets", target, "--ions", ions), TRAPS[target]
    _, forces = energy_and_forces(np.array(shown["positions_m"]) * 1e6, mass_amu, trap_hz[:2])
    assert abs(forces).max() < 1e-8
    assert_same_modes(shown, mass_amu)


@pytest.mark.parametrize("target", TRAPS)
@pytest.mark.parametrize("ions", [12, 30, 60])
def test_no_random_start_finds_a_much_lower_crystal(command, target, ions):
    mass_amu, trap_hz = TRAPS[target]
    found = np.array(command("targets", target, "--ions", ions)["positions_m"]) * 1e6

    def cost(flat):
        energy, forces = energy_and_forces(flat.reshape(ions, 2), mass_amu, trap_hz[:2])
        return energy, -forces.ravel()

    starts = np.random.default_rng(ions).normal(size=(10, ions, 2)) * found.std(axis=0)
    options = {"ftol": 1e-13, "gtol": 1e-9}
    ends = [
        minimize(cost, it.ravel(), jac=True, method="L-BFGS-B", options=options) for it in starts
    ]
    assert cost(found.ravel())[0] < min(end.fun for end in ends) * (1 + 1e-5)


def test_an_even_chain_has_the_modes_of_its_hessian(command):
    options = ["--set", "coupling.chain.axial_hz=null", "--set", "coupling.chain.spacing_m=4.4e-6"]
    shown = command("targets", "chain-yb171", "--ions", 15, *options)
    assert np.allclose(np.diff(shown["positions_m"], axis=0), [4.4e-6, 0], rtol=0, atol=1e-15)
    assert_same_modes(shown, 170.936)


def dipole_force_block(files, device):
    """θ of a block under a dipole force, and the `Σ|α|²` that it leaves."""
    coupling, ions = device["coupling"], len(files.schedule["ions"])
    g = np.array([mode["g"] for mode in coupling["modes"]])
    squares = ((g / (math.tau * coupling["rabi_hz"])) ** 2).sum(axis=0)
    g = g * np.exp(-(device["noise"]["mean_phonons"] + 0.5) * squares)
    omegas = math.tau * (
        coupling["com_hz"] + np.array([it["offset_hz"] for it in coupling["modes"]])
    )

    @functools.cache
    def integrals(hz, length_s, ramp_s):
        times_s, step_s = np.linspace(0, length_s, 2 * round(4e6 * length_s) + 1, retstep=True)
        times_s, step_s = times_s[1::2], 2 * step_s
        edge = np.minimum(np.minimum(times_s, length_s - times_s) / ramp_s, 1) if ramp_s else 1
        envelope = np.sin(np.pi / 2 * edge) ** 2 * np.ones_like(times_s)
        pushes = envelope / 2 * np.exp(1j * np.outer(omegas - math.tau * hz, times_s)) * step_s
        areas = -2 * (pushes * (np.cumsum(pushes, axis=1) - pushes / 2).conj()).imag.sum(axis=1)
        # The counter-rotating term is too fast for the grid, and only adds a steady rate.
        return areas - (envelope**2).sum() * step_s / (2 * (omegas + math.tau * hz)), pushes.sum(
            axis=1
        )

    turns, angles, ends = np.array([np.eye(2, dtype=complex)] * ions), 0, 0
    for rows in player.events(files):
        row = rows[0]
        start_s, length_s, ramp_s = np.array([row.start, row.length, row.ramp]) * row.tick_s
        if row.channel != "odf":
            for each in rows:
                for ion, hamiltonian in player.drive(each, device, ions).items():
                    turns[ion] = expm(-1j * hamiltonian * each.length * each.tick_s) @ turns[ion]
            continue
        spins = (turns.conj().transpose(0, 2, 1) @ player.Z @ turns)[:, 0, 0].real
        assert np.allclose(abs(spins), 1, atol=1e-6)
        areas, pushes = integrals(row.hz, length_s, ramp_s)
        forces = row.amplitude * g * spins
        angles = angles + forces.T @ (areas[:, None] * forces)
        ends = (
            ends + forces * (pushes * np.exp(1j * (omegas * start_s - row.signal_phase)))[:, None]
        )
    return angles * (1 - np.eye(ions)), (abs(ends) ** 2).sum()


@pytest.mark.parametrize(
    ("ions", "method"), [(12, "auto"), (30, "auto"), (9, "edges"), (34, "nested"), (40, "pursuit")]
)
def test_a_penning_block_is_exact_on_the_crystals_true_modes(compile_files, tmp_path, ions, method):
    graph, weights = signed_graph(tmp_path, ions, ions)
    options = ["--target", "penning-be9", *BLOCK, "--method", method]
    files = compile_files(graph, *options, suffixes=["yaml", "csv"])
    angles, left = dipole_force_block(files, with_own_modes(files.schedule["device"], 9.01163))
    error = np.linalg.norm(angles - 0.3 * weights) / np.linalg.norm(0.3 * weights)
    print(f"{ions} ions, {method}: coupling error {error:.1e}, Σ|α|² {left:.1e}")
    assert error < 0.003
    assert left < 0.01


@pytest.mark.parametrize(("ions", "most_s"), [(30, 0.9e-3), (60, 1.4e-3)])
def test_a_graph_in_a_plane_is_one_pulse(compile_files, tmp_path, ions, most_s):
    graph, weights = signed_graph(tmp_path, ions, ions)
    files = compile_files(graph, "--target", "plane-yb171", *BLOCK, suffixes=["yaml", "csv"])
    files.schedule["device"] = with_own_modes(files.schedule["device"], 170.936)
    (rows,), (error, left) = pulses(files), played(files, 0.3 * weights)
    length_s = rows[0].length * rows[0].tick_s
    print(f"{ions} ions: {length_s:.2e} s, coupling error {error:.1e}, Σ|α|² {left:.1e}")
    assert length_s <= most_s
    assert error < 0.003
    assert left < 0.001
