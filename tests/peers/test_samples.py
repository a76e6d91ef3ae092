"""The sampled waveforms, read by NumPy, against the tone table and as the drive of QuTiP."""

import math
import zipfile
from itertools import pairwise

import numpy as np
import pytest
import qutip as qt
import qutip_laser as laser
import tone_table

OPTIONS = {"atol": 1e-8, "rtol": 1e-7, "nsteps": 10**8, "method": "vern7"}


@pytest.mark.parametrize("rate_hz", [None, 7.37e6])
def test_the_arrays_are_the_sums_of_the_tables_rows(shaped, rate_hz):
    files = shaped()
    path = files.emit("npz", *(["--sample-rate", rate_hz] if rate_hz else []))
    arrays, rows = np.load(path), tone_table.rows(files.text("csv"), 2.44140625e-9)
    assert arrays["sample_rate_hz"] == (rate_hz or 409.6e6)
    assert set(arrays) == {"sample_rate_hz"} | {row.channel for row in rows}
    times = np.arange(math.ceil(65664 * (rate_hz or 409.6e6) / 409.6e6)) / arrays["sample_rate_hz"]
    for channel in {row.channel for row in rows}:
        wanted = sum(row.signal(times) for row in rows if row.channel == channel)
        np.testing.assert_allclose(arrays[channel], wanted, rtol=0, atol=1e-11)
    comment = zipfile.ZipFile(path).comment.decode()
    assert "this is a warning" in comment
    assert ("whole samples change" in comment) == bool(rate_hz)


def probabilities(schedule, arrays, levels):
    """Plays the arrays on the laser-ion Hamiltonian. It takes nothing from the events."""
    ions, device = laser.Ions(schedule, levels), schedule["device"]
    rate_hz = float(arrays["sample_rate_hz"])

    def operator(channel):
        """What the conjugate of the channel's array multiplies, besides the adjoint of both."""
        if channel in ("odf", "ms_blue", "ms_red"):
            return ions.kick
        owner, _, axis = channel.partition("_")
        turned = range(ions.count) if owner == "global" else [int(owner[3:])]
        pi_s = device["controls"]["global_pi_s" if owner == "global" else "addressed_pi_s"]
        spin = qt.sigmaz() / 2 if axis == "z" else qt.projection(2, 1, 0)
        return math.pi / pi_s / 2 * sum(ions.on(ion, spin) for ion in turned)

    names = [name for name in arrays if name not in ("sample_rate_hz", "detect")]
    # The solver restarts wherever a square tone jumps, and stops at the readout.
    steps = np.max([abs(np.diff(arrays[name], prepend=0)) for name in names], axis=0)
    readout = np.flatnonzero(arrays["detect"])[0]
    edges = sorted({0, *np.flatnonzero(steps > 0.05), readout})
    state = qt.basis(ions.dims)
    for start, end in pairwise(edges):
        times, terms = np.arange(end - start + 1) / rate_hz, [ions.free]
        for name in names:
            samples = arrays[name][start:end]
            if samples.any():
                light = qt.coefficient(np.append(samples, samples[-1]), tlist=times, order=1)
                terms += [[operator(name), light.conj()], [operator(name).dag(), light]]
        state = qt.sesolve(terms, state, times[[0, -1]], options=OPTIONS).final_state
    return state.ptrace(list(range(ions.count))).diag().real


def distance(command, files, levels, change=lambda samples: samples):
    arrays = {name: change(samples) for name, samples in np.load(files.emit("npz")).items()}
    ours = command("simulate", files.path("yaml"), "--engine", "laser", "--probabilities")
    played = probabilities(files.schedule, arrays, levels)
    return max(abs(ours["probabilities"].get(f"{k:02b}", 0) - p) for k, p in enumerate(played))


@pytest.mark.parametrize("axis", ["x", "z"])
def test_samples_of_every_kind_of_tone_give_the_state_of_the_laser_engine(command, shaped, axis):
    def edit(schedule):
        schedule["device"].update(axis=axis, noise={})
        *events, measure = schedule["events"]
        turn = {"ticks": 2048, "op": "rotate"}
        schedule["events"] = [
            turn | {"at": 0, "ions": "all", "axis": "y", "angle": 1.1},
            turn | {"at": 2048, "ions": [1], "axis": "z", "angle": 0.7},
            *(event | {"at": event["at"] + 4096} for event in events),
            turn | {"at": measure["at"] + 4096, "ions": "all", "axis": "x", "angle": -0.8},
            measure | {"at": measure["at"] + 6144},
        ]

    files = shaped(edit)
    assert distance(command, files, [12]) < 2e-4
    assert distance(command, files, [12], np.conj) > 1e-2


def test_samples_of_a_compiled_program_give_the_state_of_the_laser_engine(
    command, compile_files, tmp_path
):
    (tmp_path / "edge.txt").write_text("a b 1\n")
    options = ["--target", "ms-ca40", "--gamma", "0.4", "--beta=-0.3", "--tolerance", "0"]
    files = compile_files(tmp_path / "edge.txt", *options, "--set", "noise={}", suffixes=["yaml"])
    modes = len(files.schedule["device"]["coupling"]["modes"])
    assert distance(command, files, [10, 3][:modes]) < 2e-4
