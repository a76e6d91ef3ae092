"""The daily loop: calibrating, retuning, scoring and tuning angles on a drifted machine."""

import pickle

import ionweave
import numpy as np
import pytest
from ionweave import calibrate

pytestmark = pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
EDGES = [(0, 1, 1.0), (1, 2, -0.6), (0, 2, 0.5)]


def test_a_fitted_target_retunes_a_schedule():
    probes, drift = calibrate.plan("chain-yb171", 3), {"noise.mode_error_hz": 800}
    runs = [it.simulate("motion", set=drift, shots=500, seed=k) for k, it in enumerate(probes)]
    counts = [run.counts for run in runs]
    found = calibrate.fit("chain-yb171", zip(probes, counts, strict=True))
    first = found.frequencies_hz[0]
    assert abs(first["after"] - first["before"] - 800) < 4 * first["uncertainty"]
    assert pickle.loads(pickle.dumps(found)).target == found.target
    assert "uncertainty:" in found.to_yaml()
    stored = ionweave.compile(EDGES, "chain-yb171", "multitone", gamma=0.3, beta=-0.4)
    assert stored.bind(target=found.target).verify(EDGES, found.target)
    assert not stored.verify(EDGES, found.target)
    with pytest.raises(ionweave.CheckError, match="does not explain"):
        calibrate.fit("chain-yb171", zip(probes, counts[::-1], strict=True)).to_yaml()
    with pytest.raises(ionweave.InputError, match="pair 2"):
        calibrate.fit("chain-yb171", [(probes[0], counts[0]), (probes[1], {"01": 5})])


def test_photons_settings_and_another_model_are_scored(tmp_path):
    schedule = ionweave.compile(EDGES, method="stars")
    plain = schedule.score({"001": 1, "011": 2})
    photons = np.array([[0, 1, 12], [1, 15, 9], [0, 20, 11]])
    assert schedule.score(photons, threshold=4).residuals == plain.residuals
    (tmp_path / "scan.csv").write_text("gamma,bits,count\n0.1,000,4\n0.3,001,1\n0.3,011,2\n")
    assert schedule.score(tmp_path / "scan.csv", where={"gamma": 0.3}).residuals == plain.residuals
    other = schedule.score({"001": 1, "011": 2}, set={"noise.readout_01": 0.1})
    assert plain.corrected_cut is None
    assert other.corrected_cut != other.mean_cut == plain.mean_cut


def test_the_optimiser_recovers_what_a_weak_coupling_loses():
    schedule, weak = ionweave.compile(EDGES, method="stars"), {"coupling.static": 0.65}
    optimizer = ionweave.Optimizer(schedule)
    for round_ in range(12):
        points = enumerate(optimizer.ask(), 100 * round_)
        counts = [it.simulate(set=weak, shots=1000, seed=seed).counts for seed, it in points]
        optimizer.tell(counts)
    assert optimizer.history[-1]["mean_cut"] == pytest.approx(schedule.score(counts[-1]).mean_cut)
    before, after = (it.simulate(set=weak).expected_cut for it in (schedule, optimizer.best))
    ideal = schedule.simulate().expected_cut
    assert ideal - after < 0.3 * (ideal - before)
    assert optimizer.best.flips == schedule.flips
