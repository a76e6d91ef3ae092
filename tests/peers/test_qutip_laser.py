"""The `laser` engine against QuTiP on the same Hamiltonian."""

import math

import numpy as np
import pytest
import qutip as qt
import qutip_laser as laser
import qutip_model as model

G = math.tau * 7e3
SYSTEMATIC = {
    "over_rotation": 0.02,
    "crosstalk": -0.03,
    "stark_shift_hz": 900.0,
    "mode_error_hz": 700.0,
    "field_offset_hz": -400.0,
}
ONE_MODE = [{"offset_hz": 0.0, "g": [G, 0.8 * G]}]


def turn(who, axis, angle):
    return {"ticks": 0, "op": "rotate", "ions": who, "axis": axis, "angle": angle}


def pulse(ticks, sign, detuning_hz, **more):
    controls = {"sign": sign, "amplitude": 0.9, "detuning_hz": detuning_hz}
    return {"ticks": ticks, "op": "ising", **controls, **more}


def program(first, second, between=None):
    flip = {"ticks": 0, "op": "flip", "ions": [0, 1], "axis": "y", "reversed": [1]}
    start = [turn("all", "y", 1.1), turn([1], "z", -0.7)]
    end = [turn("all", "x", -0.8), turn("all", "y", 0.6), {"ticks": 0, "op": "measure"}]
    return [*start, first, between or flip, second, *end]


def compare(command, folder, schedule, rho, *options):
    """The result, and its largest error in a probability or in the fidelity."""
    path = model.saved(schedule, folder)
    ours = command("simulate", path, "--engine", "laser", "--probabilities", *options)
    exact = model.read_out(schedule, rho.diag())
    errors = [abs(ours["probabilities"][bits] - p) for bits, p in exact.items()]
    errors.append(abs(ours["fidelity"] - qt.expect(rho, model.ideal_state(schedule))))
    return ours, max(errors)


@pytest.mark.parametrize("axis", ["x", "z"])
def test_open_loops_on_a_near_and_a_far_mode_with_every_systematic_error(command, tmp_path, axis):
    modes = [
        {"offset_hz": 0.0, "g": [0.8 * G] * 3},
        {"offset_hz": 732e3, "g": [0.75 * G, 0.0, -0.75 * G]},
    ]
    operations = program(pulse(3337, 1, 26e3), pulse(3100, -1, 40e3, ramp=250, phase=0.8))
    schedule = laser.new_schedule(3, axis, modes, operations, SYSTEMATIC, [1e5, 0.9e5, 1.1e5])
    ours, error = compare(command, tmp_path, schedule, laser.Ions(schedule, [13, 3]).thermal())
    assert error < 1e-4
    assert 0 < ours["leak"] < 1e-4


@pytest.mark.parametrize("axis", ["x", "z"])
def test_many_tones_on_two_near_modes_with_a_mixer_between(command, tmp_path, axis):
    modes = [{"offset_hz": 0.0, "g": [G, G]}, {"offset_hz": -31e3, "g": [G, -G]}]
    spectra = [[[20e3, 0.3, 0.4], [0.0, 0.2, -2.0], [-25e3, 0.25, 1.0], [-60e3, 0.25, 2.5]]]
    shaped = {"ticks": 4000, "op": "ising", "sign": 1, "amplitude": 1.0, "ramp": 500, "spectrum": 0}
    operations = program(shaped, shaped | {"phase": 1.3}, turn("all", "y", 0.9))
    schedule = laser.new_schedule(2, axis, modes, operations, SYSTEMATIC, spectra=spectra)
    assert compare(command, tmp_path, schedule, laser.Ions(schedule, [9, 9]).thermal())[1] < 1e-4


@pytest.mark.parametrize("axis", ["x", "z"])
def test_a_thermal_mode_and_a_composite_flip(command, tmp_path, axis):
    composite = {"ticks": 0, "op": "flip", "ions": [0], "axis": "y", "composite": True}
    operations = program(pulse(1900, 1, 45e3), pulse(1750, -1, 70e3, ramp=250), composite)
    schedule = laser.new_schedule(2, axis, ONE_MODE, operations, SYSTEMATIC | {"mean_phonons": 0.3})
    assert compare(command, tmp_path, schedule, laser.Ions(schedule, [16]).thermal())[1] < 1e-4


@pytest.mark.parametrize("axis", ["x", "z"])
@pytest.mark.parametrize(
    "noise",
    [{"heating": 2e4}, {"dephasing": 8e3, "rayleigh": 9e3, "raman_01": 1.2e4, "raman_10": 2e3}],
)
def test_heating_and_scattering_by_trajectories(command, tmp_path, axis, noise):
    operations = program(pulse(1400, 1, 45e3), pulse(1250, -1, 60e3, ramp=250))
    schedule = laser.new_schedule(2, axis, ONE_MODE, operations, noise)
    ions = laser.Ions(schedule, [10], laser.OPTIONS | {"atol": 1e-7, "rtol": 1e-6})
    rho, count = ions.dissipative(), 6000 if "heating" in noise else 1000
    ours, error = compare(command, tmp_path, schedule, rho, "--trajectories", count)
    exact = model.expected_cut(schedule, model.read_out(schedule, rho.diag()))
    assert abs(ours["expected_cut"] - exact) < 5 * ours["std_error"] + 1e-3
    assert error < 0.5 / np.sqrt(count)
    assert compare(command, tmp_path, schedule, rho, "--noiseless")[1] > 2 * error
