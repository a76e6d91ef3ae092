"""Fields, warm starts, quenches and checks, against matrices and closed forms."""

import ionweave
import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp, Statevector

EDGES = [("a", "b", 1.0), ("a", "c", -2.0), ("b", "c", 0.5)]
COST = SparsePauliOp(["IZZ", "ZIZ", "ZZI", "IZI", "III"], [1, -2, 0.5, 0.75, 3])
DRIVER = SparsePauliOp(["IIX", "IXI", "XII"])


def evolved(state, operator, time):
    return Statevector(scipy.linalg.expm(-1j * time * operator.to_matrix()) @ state.data)


def qaoa_energy(gamma, beta):
    state = evolved(evolved(Statevector.from_label("+++"), COST, gamma), DRIVER, beta)
    return state.expectation_value(COST).real


def test_the_energy_of_a_pauli_operator_is_that_of_exact_qaoa():
    result = ionweave.compile(COST, gamma=0.3, beta=-0.35).simulate()
    assert result.expected_energy == pytest.approx(qaoa_energy(0.3, -0.35), abs=1e-5)
    assert result.min_energy == pytest.approx(COST.to_matrix().diagonal().real.min())


def test_a_quench_follows_the_exact_evolution_within_its_bound():
    quench = ionweave.compile(COST, evolve=0.6, steps=20, transverse=0.8, initial=[1, 0, 0])
    exact = evolved(Statevector.from_label("001"), COST + 0.8 * DRIVER, 0.6)
    z = [exact.expectation_value(SparsePauliOp("Z"), [ion]).real for ion in range(3)]
    bound = quench.report.trotter_error_bound
    assert 0 < bound < 0.02
    assert quench.simulate(observables=True).z == pytest.approx(z, abs=2 * bound)


def test_a_warm_start_is_given_in_any_shape(tmp_path):
    (tmp_path / "cut.txt").write_text("c 0\nb 1\na 0\n")
    cuts = ["010", [0, 1, 0], np.array([1, -1, 1]), {"b": 1, "c": 0, "a": 0}, tmp_path / "cut.txt"]
    first, *others = (ionweave.compile(EDGES, warm_start=cut) for cut in cuts)
    assert all(other == first for other in others)
    assert first.report.classical_cut == 1.5
    assert ionweave.compile(EDGES, warm_start="auto").report.classical_cut == 1.5
    for wrong in {"a", "b"}, {"a": 1}, [0, 2, 1], [0, 1], 7:
        with pytest.raises(ionweave.InputError, match="node"):
            ionweave.compile(EDGES, warm_start=wrong)


def test_a_schedule_is_held_to_the_users_graph_target_and_marks():
    with pytest.warns(ionweave.IonweaveWarning, match="error"):
        coarse = ionweave.compile(EDGES, method="pursuit", max_pulses=1, gamma=0.3, beta=-0.35)
    assert coarse.verify() and not coarse.verify(tolerance=0.01)
    assert coarse.warnings == coarse.report.warnings
    exact = ionweave.compile(EDGES, "ms-ca40", "nested", gamma=0.3, beta=-0.35)
    assert exact.verify(EDGES, "ms-ca40")
    assert not exact.verify(EDGES[:2])
    assert not exact.verify(target="ms-ca40", set={"controls.addressed_pi_s": 1e-3})


def test_a_noise_figure_is_set_for_one_simulation():
    schedule = ionweave.compile([(0, 1)], gamma=0.3, beta=-0.35)
    clean = schedule.simulate().expected_cut
    noisy = schedule.simulate(set={"noise.readout_error": 0.1}).expected_cut
    assert noisy - 0.5 == pytest.approx(0.8**2 * (clean - 0.5))
    assert schedule.simulate().expected_cut == clean


def test_the_laser_engine_agrees_with_the_spin_model():
    schedule = ionweave.compile([(0, 1)], "ms-ca40", "nested", gamma=0.3, beta=-0.35)
    laser = schedule.simulate("laser", noiseless=True)
    assert laser.expected_cut == pytest.approx((1 + np.sin(1.4) * np.sin(0.6)) / 2, abs=0.02)


def test_a_bound_schedule_is_exact_qaoa_at_its_new_angles():
    schedule = ionweave.compile(COST, gamma=0.3, beta=-0.35)
    grid = [(gamma, beta) for gamma in (0.1, 0.25) for beta in (-0.2, -0.4)]
    scanned = schedule.scan(np.array([0.1, 0.25]), [-0.2, -0.4])
    for bound, angles in zip(scanned, grid, strict=True):
        assert bound.simulate().expected_energy == pytest.approx(qaoa_energy(*angles), abs=1e-5)
    assert schedule.bind(0.25).beta == [-0.35] and schedule.bind(0.25, -0.4) == scanned[-1]
    for wrong in {}, {"evolve": 1.0}, {"gamma": "wide"}, {"gamma": [0.1, 0.2]}:
        with pytest.raises(ionweave.InputError):
            schedule.bind(**wrong)


def test_a_time_series_follows_the_exact_evolution():
    quench = ionweave.compile(COST, evolve=0.6, steps=10, transverse=0.8).bind(evolve=0.3)
    series = quench.time_series()
    assert series.times == pytest.approx(np.linspace(0, 0.3, 11))
    for time, z in zip(series.times, series.z, strict=True):
        exact = evolved(Statevector.from_label("000"), COST + 0.8 * DRIVER, time)
        assert z[1] == pytest.approx(exact.expectation_value(SparsePauliOp("IZI")).real, abs=5e-3)
    assert len(series.to_csv().splitlines()) == 12 and "<svg" in series.to_svg()
    assert set(series.to_dict()) == set(ionweave.TimeSeries.__annotations__)


def test_a_description_has_the_axial_modes_of_a_chain():
    overview = ionweave.describe("ms-ca40", 3)
    com, *others = (mode["frequency_hz"] for mode in overview.modes)
    assert np.divide(others, com) == pytest.approx([3**0.5, (29 / 5) ** 0.5])
    assert {*overview.to_dict(), "detuning_hz"} == set(ionweave.Overview.__annotations__)


def test_warnings_name_keywords_in_python_also_after_binding():
    with pytest.warns(ionweave.IonweaveWarning, match="option `gamma=0.2`"):
        schedule = ionweave.compile([(0, 1), (1, 2), (2, 3), (3, 0)], gamma=0.4, beta=0.4)
    with pytest.warns(ionweave.IonweaveWarning, match="option `gamma=0.2`"):
        bound = schedule.bind(gamma=0.3)
    assert not any("--" in warning for warning in schedule.warnings + bound.warnings)
