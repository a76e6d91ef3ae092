"""The spin-only engines against QuTiP's `mesolve`."""

from pathlib import Path

import numpy as np
import pytest
import qutip as qt
import qutip_model as model

KINDS = ["uniform", "modes", "always_on"]


def largest_difference(ours, theirs):
    assert ours.keys() == theirs.keys()
    return max(abs(ours[bits] - theirs[bits]) for bits in theirs)


def probabilities(schedule, **shot):
    return model.read_out(schedule, model.density_matrix(schedule, **shot).diag())


def assert_within_five_sigma(result, exact):
    assert result["std_error"] < 0.01
    assert abs(result["expected_cut"] - exact) <= 5 * result["std_error"] + 1e-7


@pytest.mark.parametrize("field_hz", [0.0, 800.0])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("axis", ["z", "x"])
def test_any_events_with_every_channel_on(command, tmp_path, axis, kind, field_hz):
    seed = [ord(axis), KINDS.index(kind), int(field_hz)]
    schedule = model.random_schedule(seed, 4, axis, kind, False, field_offset_hz=field_hz)
    path, rho = model.saved(schedule, tmp_path), model.density_matrix(schedule)
    exact = model.read_out(schedule, rho.diag())

    result = command("simulate", path, "--engine", "lindblad", "--probabilities")
    assert largest_difference(result["probabilities"], exact) < 1e-7
    assert result["fidelity"] == pytest.approx(
        qt.expect(rho, model.ideal_state(schedule)), abs=1e-7
    )

    options = ["--engine", "trajectory", "--trajectories", 10000, "--probabilities"]
    result = command("simulate", path, *options)
    assert_within_five_sigma(result, model.expected_cut(schedule, exact))
    assert largest_difference(result["probabilities"], exact) < 0.006


@pytest.mark.parametrize("axis", ["z", "x"])
def test_equal_raman_rates_and_no_measurement(command, tmp_path, axis):
    schedule = model.random_schedule(3, 5, axis, "uniform", False, raman_01=400.0)
    schedule["events"].pop()
    path = model.saved(schedule, tmp_path)
    result = command("simulate", path, "--engine", "lindblad", "--probabilities")
    assert largest_difference(result["probabilities"], probabilities(schedule)) < 1e-7


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("axis", ["z", "x"])
def test_statevector_with_a_field_offset(command, tmp_path, axis, kind):
    schedule = model.random_schedule(5, 4, axis, kind, False)
    schedule["device"]["noise"] = {"field_offset_hz": -1100.0}
    path = model.saved(schedule, tmp_path)
    result = command("simulate", path, "--engine", "statevector", "--probabilities")
    assert largest_difference(result["probabilities"], probabilities(schedule)) < 1e-7


@pytest.mark.parametrize(
    ("axis", "kind"), [*(("z", kind) for kind in KINDS), ("x", "uniform"), ("x", "modes")]
)
def test_analytic_on_one_block(command, tmp_path, axis, kind):
    field_hz = 600.0 if axis == "z" else 0.0
    schedule = model.random_schedule(7, 4, axis, kind, True, field_offset_hz=field_hz)
    result = command("simulate", model.saved(schedule, tmp_path), "--engine", "analytic")
    assert (result["std_error"] == 0) == (axis == "z")
    assert_within_five_sigma(result, model.expected_cut(schedule, probabilities(schedule)))


@pytest.mark.parametrize("axis", ["z", "x"])
@pytest.mark.parametrize(("key", "sigma"), [("power_sigma", 0.15), ("field_sigma_hz", 250.0)])
def test_drift_is_the_gaussian_mean_of_static_errors(command, tmp_path, axis, key, sigma):
    schedule = model.random_schedule(11, 3, axis, "uniform", False)
    schedule["device"]["noise"] = {"rayleigh": 300.0, "raman_01": 200.0, key: sigma}
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    shots = [
        {"gain": 1 + sigma * x} if key == "power_sigma" else {"field_hz": sigma * x} for x in nodes
    ]
    cuts = [model.expected_cut(schedule, probabilities(schedule, **shot)) for shot in shots]
    exact, steady = np.average(cuts, weights=weights), cuts[len(cuts) // 2]
    result = command("simulate", model.saved(schedule, tmp_path), "--trajectories", 40000)
    assert result["engine"] == "trajectory"
    assert_within_five_sigma(result, exact)
    assert abs(exact - steady) > 10 * result["std_error"]


@pytest.mark.parametrize(("axis", "kind"), [("z", "uniform"), ("x", "uniform"), ("x", "modes")])
def test_systematic_errors(command, tmp_path, axis, kind):
    errors = {"over_rotation": 0.04, "crosstalk": -0.06, "stark_shift_hz": 1500.0}
    schedule = model.random_schedule(13, 4, axis, kind, False, **errors)
    path, exact = model.saved(schedule, tmp_path), probabilities(schedule)
    result = command("simulate", path, "--probabilities")
    assert largest_difference(result["probabilities"], exact) < 1e-7
    result = command("simulate", path, "--trajectories", 10000)
    assert_within_five_sigma(result, model.expected_cut(schedule, exact))


def test_an_always_on_coupling_runs_during_reversed_and_composite_flips(command, tmp_path):
    errors = {"over_rotation": 0.04, "crosstalk": 0.02, "field_offset_hz": 300.0}
    schedule = model.random_schedule(17, 4, "z", "always_on", False, **errors)
    schedule["format"], schedule["device"]["physics"] = "ionweave.schedule/2", "full"
    flips = [event for event in schedule["events"] if event["op"] == "flip"]
    flips[0].update(ions=[0, 1, 3], axis="x", reversed=[1])
    flips[2].update(ions=[1, 2], axis="y", reversed=[2], composite=True)
    result = command("simulate", model.saved(schedule, tmp_path), "--probabilities")
    assert largest_difference(result["probabilities"], probabilities(schedule)) < 1e-5


@pytest.mark.parametrize(
    "target", ["ideal", "penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"]
)
def test_compiled_schedules_of_version_1(command, compile_files, signed_graph, target):
    target = Path(__file__).parents[1] / f"fixtures/targets-v1/{target}.yaml"
    angles = ["--gamma", "0.25,0.45", "--beta=-0.5,-0.2"]
    files = compile_files(signed_graph, "--target", target, *angles, "--tolerance", "0")
    result = command("simulate", files.path("yaml"), "--engine", "lindblad", "--probabilities")
    assert largest_difference(result["probabilities"], probabilities(files.schedule)) < 1e-7
