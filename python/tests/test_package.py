"""The package as a notebook uses it."""

import doctest
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import ionweave
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).parent / "ionweave"
EDGES = [(0, 1, 1.0), (0, 2, -2.0), (1, 2, 0.5), (2, 3, 1.5)]
MATRIX = np.array([[0, 1, -2, 0], [1, 0, 0.5, 0], [-2, 0.5, 0, 1.5], [0, 0, 1.5, 0]])
ANGLES = {"gamma": 0.3, "beta": -0.35}


@pytest.fixture
def schedule():
    return ionweave.compile(EDGES, target="ms-ca40", method="nested", **ANGLES)


def command(*arguments):
    done = subprocess.run([COMMAND, *arguments, "--json"], capture_output=True, check=True)
    return json.loads(done.stdout)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "source",
    [
        EDGES,
        np.array(EDGES),
        {(u, v): weight for u, v, weight in EDGES},
        MATRIX,
        MATRIX.tolist(),
        scipy.sparse.csr_array(MATRIX),
        scipy.sparse.coo_matrix(MATRIX),
        nx.from_numpy_array(MATRIX),
        nx.from_numpy_array(MATRIX).edges(data=True),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_kind_of_graph_gives_its_couplings(source):
    block = ionweave.compile(source, block=True)
    assert block.labels == ["0", "1", "2", "3"]
    assert block.couplings() == pytest.approx(MATRIX, abs=1e-6)


@pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
def test_a_frame_is_read_as_its_csv_file_would_be():
    for frame in pd.DataFrame(EDGES, columns=["source", "target", "weight"]), pd.DataFrame(MATRIX):
        assert ionweave.Graph(frame).edges == EDGES


def test_isolated_nodes_and_other_weight_keys_are_kept():
    graph = nx.Graph([("b", "a", {"cost": 2.5})])
    graph.add_node("alone")
    block = ionweave.compile(graph, block=True, weight_key="cost")
    assert block.labels == ["b", "a", "alone"]
    assert block.couplings()[0] == pytest.approx([0, 2.5, 0])


@pytest.mark.parametrize(
    "source, note",
    [
        ([(0, 1), (1, 1)], "self-loop"),
        ([(0, 1, 2.0), (1, 2)], "1 of 2 edges have no weight"),
        (nx.Graph([(0, 1, {"cost": 2.0})]), "'cost'"),
        (nx.DiGraph([(0, 1)]), "direct"),
    ],
)
def test_what_is_assumed_is_a_warning_at_the_callers_line(source, note):
    with pytest.warns(ionweave.IonweaveWarning, match=note) as warned:
        ionweave.compile(source, block=True)
    assert warned[0].filename == __file__


@pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
def test_the_keywords_give_the_commands_file_and_figures(tmp_path):
    ring = ROOT / "examples" / "ring6.txt"
    options = "--target penning-be9 --method stars --epsilon 0.9 --seed 7 --normalize"
    options += " --set noise.rayleigh=30 --gamma 0.2,0.4 --beta=-0.5,-0.25"
    printed = command("compile", ring, *options.split(), "-o", tmp_path / "s.yaml")
    schedule = ionweave.compile(
        ring,
        "penning-be9",
        "stars",
        epsilon=0.9,
        seed=np.int64(7),
        normalize=True,
        set={"noise.rayleigh": 30},
        gamma=np.array([0.2, 0.4]),
        beta=(-0.5, -0.25),
    )
    assert schedule.render("yaml") == (tmp_path / "s.yaml").read_text()
    # Where the command names a flag, Python names the option.
    notes = [re.sub(r"option `(\w+)`", r"--\1", note) for note in schedule.report.notes]
    assert {**schedule.report.to_dict(), "files": printed["files"], "notes": notes} == printed
    simulated = command("simulate", tmp_path / "s.yaml", "--shots", "50", "--budget")
    ours = schedule.simulate(shots=50, budget=True).to_dict()
    # The command's notes name a flag where the package's name an option.
    assert "engine=laser" in ours.pop("notes")[0] and "--engine laser" in simulated.pop("notes")[0]
    assert ours == simulated


def test_every_option_of_the_command_is_a_keyword():
    for name, keywords in [
        (
            "compile",
            {**ionweave.compile.__annotations__, **ionweave.Graph.__init__.__annotations__},
        ),
        ("simulate", ionweave.Schedule.simulate.__annotations__),
    ]:
        usage = subprocess.run([COMMAND, name, "-h"], capture_output=True, text=True).stdout
        flags = set(re.findall(r"^ +--(?:no-)?([a-z-]+)", usage.split("Output:")[0], re.MULTILINE))
        assert len(flags) > 5
        assert {flag.replace("-", "_") for flag in flags} - set(keywords) <= {"json"}


def test_every_key_of_a_result_is_a_typed_attribute(schedule):
    simulation = schedule.simulate(shots=500, probabilities=True, correlations=True, budget=True)
    for result in schedule.report, schedule.verify(), simulation, schedule.score(simulation.counts):
        assert set(result.to_dict()) <= set(type(result).__annotations__)


def test_the_noiseless_cut_of_one_edge_is_the_closed_form():
    result = ionweave.compile([("a", "b")], **ANGLES).simulate(noiseless=True)
    assert result.expected_cut == pytest.approx((1 - np.sin(4 * -0.35) * np.sin(2 * 0.3)) / 2)
    assert (result.std_error, result.counts) == (0, None)


def test_counts_are_scored_in_either_bit_order(schedule):
    assert schedule.score({"0001": 3}).mean_cut == 1.5
    assert schedule.score({"0001": 3}, bit_order="qiskit").mean_cut == -1.0


def test_a_schedule_is_saved_loaded_and_pickled(schedule, tmp_path):
    schedule.save(tmp_path / "s.json")
    schedule.save(str(tmp_path / "s.txt"), "openpulse")
    loaded = ionweave.load(tmp_path / "s.json")
    assert loaded == schedule and loaded.verify()
    assert loaded.coupling_error == schedule.report.coupling_error
    assert loaded.to_openpulse() == (tmp_path / "s.txt").read_text()
    reduced = ionweave.compile(EDGES, method="stars", decompose="exp", decompose_epsilon=1.0)
    restored = pickle.loads(pickle.dumps(reduced))
    assert restored == reduced and restored.report == reduced.report and restored != schedule
    assert restored.render("jaqal") == reduced.render("jaqal")


def test_a_schedule_draws_itself_and_its_report_names_the_call(schedule):
    assert ElementTree.fromstring(schedule._repr_svg_()).tag.endswith("svg")
    assert "gamma=0.3, beta=-0.35" in schedule.render("html")


def test_an_edited_schedule_is_written_only_unchecked(schedule, tmp_path):
    (tmp_path / "s.yaml").write_text(schedule.render("yaml").replace("sign: -1", "sign: 1", 1))
    edited = ionweave.load(tmp_path / "s.yaml")
    assert not edited.verify()
    with pytest.raises(ionweave.CheckError, match="event"):
        edited.save(tmp_path / "s.csv")
    assert not (tmp_path / "s.csv").exists()
    edited.save(tmp_path / "s.csv", unchecked=True)


@pytest.mark.parametrize(
    "graph, options, kind, cause",
    [
        (EDGES, {"method": "persuit"}, ionweave.InputError, "did you mean `pursuit`"),
        (EDGES, {"set": {"noise.raleigh": 1}}, ValueError, "noise.rayleigh"),
        (EDGES, {"gamma": float("nan")}, ionweave.InputError, "gamma"),
        (EDGES, {"layers": -1}, ionweave.InputError, "layers"),
        (EDGES, {"tolerence": 0.1}, TypeError, "tolerence"),
        (EDGES, {"target": "chain-yb171", "method": "stars"}, ionweave.UnsupportedError, "pursuit"),
        ([(0, 1, float("inf"))], {}, ionweave.InputError, "inf"),
        ([(0, 1, "heavy")], {}, ionweave.InputError, "not a number"),
        ([], {}, ionweave.InputError, "no edges"),
        (7, {}, ionweave.InputError, "not a graph"),
        (np.ones((4, 5)), {}, ionweave.InputError, "square"),
        (MATRIX * 1j, {}, ionweave.InputError, "real"),
        ("missing.txt", {}, OSError, "missing.txt"),
    ],
)
def test_bad_input_raises_an_exception_that_names_the_cause(graph, options, kind, cause):
    with pytest.raises(kind, match=cause):
        ionweave.compile(graph, **options)


def test_an_error_in_a_file_has_its_place_and_pickles(tmp_path):
    (tmp_path / "g.txt").write_text("a b 1\nb c 2\nc d heavy\n")
    with pytest.raises(ionweave.InputError) as raised:
        ionweave.compile(tmp_path / "g.txt")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.file, error.line) == (str(tmp_path / "g.txt"), 3)


def test_a_long_call_lets_threads_run_and_answers_ctrl_c():
    schedule = ionweave.compile(nx.cycle_graph(16), "ms-ca40", "edges", **ANGLES)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can send the signal only if the call, which would take hours, has let go
    # of the GIL.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        schedule.simulate("trajectory", trajectories=10_000_000)
    signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - started < 60


def test_the_command_has_its_exit_codes():
    assert subprocess.run([COMMAND, "verify", "missing.yaml"], capture_output=True).returncode == 2
    version = subprocess.run([sys.executable, "-m", "ionweave", "--version"], capture_output=True)
    assert version.stdout.decode().split() == ["ionweave", ionweave.__version__]


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    assert doctest.testmod(ionweave) == (0, 4)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    assert blocks
    (tmp_path / "manual.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "manual.py"], check=True)


def test_the_stub_matches_the_native_module(tmp_path):
    check = [sys.executable, "-m", "mypy.stubtest", "ionweave._native"]
    done = subprocess.run(check, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout


@pytest.mark.filterwarnings("ignore::ionweave.IonweaveWarning")
def test_a_scan_is_saved_and_scored_as_by_the_command(tmp_path):
    stored, results = (
        ROOT / "tests/fixtures" / it for it in ("v3/two-legs.yaml", "results-v1.json")
    )
    schedule, path = ionweave.load(stored), tmp_path / "s.pulse.jaqal"
    command("bind", stored, "--gamma", "0.1:0.3:2", "--one-program", "-o", path)
    written = {it: it.read_text() for it in tmp_path.iterdir()}
    path.unlink()
    ionweave.save_scan(schedule.scan(gamma=[0.1, 0.3]), path)
    assert written == {it: it.read_text() for it in tmp_path.iterdir()}
    scored = schedule.score_scan(results, threshold=2, bright=0)
    printed = command("score", stored, results, "--threshold", "2", "--bright", "0")
    for own, theirs in zip(scored.points, printed["points"], strict=True):
        assert own | {"notes": []} == theirs | {"notes": []}
    assert scored.to_csv().startswith("point,gamma,")
    with pytest.raises(ionweave.InputError, match="threshold"):
        schedule.score_scan(results)
