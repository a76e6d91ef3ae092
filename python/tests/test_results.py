"""How results are typed, shown and saved."""

import json
import subprocess
import sys

import ionweave
import numpy as np
import pytest

EDGES = [(0, 1, 1.0), (0, 2, -2.0), (1, 2, 0.5)]


@pytest.fixture(scope="module")
def schedule():
    return ionweave.compile(EDGES, "ms-ca40", "nested", gamma=0.3, beta=-0.35)


def test_mypy_knows_the_results_and_the_keywords(tmp_path):
    lines = [
        "import ionweave",
        "schedule = ionweave.compile([(0, 1)], weight_key='cost')",
        "total: int = schedule.report.pulses + schedule.events[0].ticks",
        "ionweave.compile([(0, 1)], tolerence=0.1)",
        "schedule.report.pulsse",
        "schedule.events[0].tick",
        "ionweave.load('s.yaml').report.pulses",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    check = [sys.executable, "-m", "mypy", "--strict", "user.py"]
    printed = subprocess.run(check, capture_output=True, text=True, cwd=tmp_path).stdout
    faults = [line.split(":")[1] for line in printed.splitlines() if ": error:" in line]
    assert faults == ["4", "5", "6", "7"], printed


def test_events_are_those_of_the_file(schedule):
    assert schedule.events == json.loads(schedule.render("json"))["events"]
    assert sum(event.op == "ising" for event in schedule.events) == schedule.pulses
    last = schedule.events[-1]
    assert (last.at + last.ticks) * schedule.tick_s == pytest.approx(schedule.duration_s)
    assert (last.op, last.amplitude) == ("measure", None)
    assert all(set(event) <= set(ionweave.Event.__annotations__) for event in schedule.events)


def test_a_beam_for_each_ion_gives_one_pulse_with_the_tones_of_each(tmp_path):
    own = ionweave.compile(EDGES, "addressed-yb171", gamma=0.3, beta=-0.35)
    (pulse,) = [event for event in own.events if event.op == "ising"]
    assert (own.flips, pulse.spectra, pulse.spectrum) == (0, [0, 3], None)
    assert 0 < own.report.pulse_lower_bound_s < own.report.pulse_length_s
    assert own.report.pulse_length_s == pytest.approx(pulse.ticks * own.tick_s)
    assert own.bind(gamma=0.1, beta=-0.35).verify()
    assert own.simulate(engine="laser", noiseless=True, fidelity=True).fidelity > 0.999
    own.save(tmp_path / "s.csv")
    assert "ion2_blue" in (tmp_path / "s.csv").read_text()


def test_a_budget_is_a_dictionary_that_displays_as_a_table(schedule):
    budget = schedule.simulate(budget=True).budget
    rows = {line.split()[0]: line.split()[1:] for line in str(budget).splitlines()}
    for item in budget["items"]:
        assert float(rows[item["source"]][0]) == pytest.approx(-item["loss"], rel=1e-3)
    assert budget._repr_html_().count("<tr>") == len(budget["items"]) + 4


def test_samples_and_a_jaqalpaw_program_are_saved(schedule, tmp_path):
    schedule.save(tmp_path / "s.npz", sample_rate=2e7)
    assert np.load(tmp_path / "s.npz")["sample_rate_hz"] == 2e7
    with pytest.raises(ionweave.UnsupportedError):
        schedule.render("npz")


def test_pytest_shows_how_two_schedules_differ(tmp_path):
    (tmp_path / "test_lab.py").write_text(
        "import ionweave\n"
        "def test_same():\n"
        "    a, b = (ionweave.compile([(0, 1, w), (1, 2, 1)], block=True) for w in (1, 1.001))\n"
        "    assert a == b\n"
    )
    run = [sys.executable, "-m", "pytest", "-q"]
    printed = subprocess.run(run, capture_output=True, text=True, cwd=tmp_path).stdout
    a, b = (ionweave.compile([(0, 1, w), (1, 2, 1)], block=True) for w in (1, 1.001))
    assert repr(a) != repr(b) and not a.diff(a)
    assert a.diff(b).changes[0]["message"][:60] in printed
