"""Fixtures for the checks of ionweave's files against other programs."""

import json
import os
import random
import re
import subprocess
from pathlib import Path

import networkx as nx
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
TARGETS = ["ideal", "penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"]
SUFFIXES = ["yaml", "json", "pulse.qasm", "qasm"]


@pytest.fixture(scope="session")
def binary():
    return Path(os.environ["IONWEAVE"]).resolve()


@pytest.fixture(scope="session")
def command(binary):
    """Runs the command with `--json`, and returns the object that it prints."""

    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments), "--json"], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    return run


class Files:
    """The schedule `s.yaml` in a folder, and the files that are written of it."""

    def __init__(self, command, folder, *emit_options):
        self.command, self.folder, self.emit_options = command, folder, emit_options
        self.schedule = yaml.load(self.text("yaml"), yaml.CSafeLoader)

    def path(self, suffix):
        return self.folder / f"s.{suffix}"

    def other(self, name):
        """The files of another schedule in the folder."""
        folder = self.folder / f"of {name}"
        folder.mkdir(exist_ok=True)
        (folder / "s.yaml").write_bytes((self.folder / name).read_bytes())
        return Files(self.command, folder)

    def emit(self, suffix, *options):
        output = ["-o", self.path(suffix), *self.emit_options, *options]
        self.command("emit", self.path("yaml"), *output)
        return self.path(suffix)

    def text(self, suffix):
        if not self.path(suffix).exists():
            self.emit(suffix)
        return self.path(suffix).read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def compile_files(command, tmp_path_factory):
    def run(graph, *options, suffixes=SUFFIXES):
        folder = tmp_path_factory.mktemp("compiled")
        outputs = [word for suffix in suffixes for word in ("-o", folder / f"s.{suffix}")]
        report = command("compile", graph, *options, *outputs)
        files = Files(command, folder)
        files.report = report
        return files

    return run


@pytest.fixture(scope="session")
def advice(binary, tmp_path_factory):
    """The options of each hint with which a format is refused. There is none if it is written."""

    def run(*options, suffix):
        output = tmp_path_factory.mktemp("advice") / f"s.{suffix}"
        arguments = [binary, "compile", *options, "-o", output]
        done = subprocess.run(arguments, capture_output=True, text=True)
        hints = re.findall(r"compile with((?: --set \S+)+)", done.stderr.partition("error:")[2])
        assert done.returncode == (2 if hints else 0), done.stderr
        return [hint.removesuffix(".").split() for hint in hints]

    return run


@pytest.fixture(scope="session")
def shaped(command, tmp_path_factory):
    """A hand-written schedule with every kind of tone, after an `edit` of it."""

    def run(edit=lambda schedule: None):
        schedule = yaml.safe_load((ROOT / "tests/it/emit/shaped.yaml").read_text())
        edit(schedule)
        folder = tmp_path_factory.mktemp("shaped")
        (folder / "s.yaml").write_text(yaml.safe_dump(schedule))
        return Files(command, folder, "--unchecked")

    return run


@pytest.fixture(scope="session")
def twelve_nodes(tmp_path_factory):
    return random_graph(12, tmp_path_factory)


@pytest.fixture(scope="session")
def twenty_nodes(tmp_path_factory):
    return random_graph(20, tmp_path_factory)


def random_graph(nodes, tmp_path_factory):
    graph, draw = nx.gnp_random_graph(nodes, 0.5, seed=1), random.Random(1)
    weights = (draw.choice([-1, 1]) * draw.uniform(0.2, 2) for _ in graph.edges)
    path = tmp_path_factory.mktemp("graph") / "random.txt"
    path.write_text(
        "".join(f"{u} {v} {w}\n" for (u, v), w in zip(graph.edges, weights, strict=True))
    )
    return path


@pytest.fixture(scope="session")
def signed_graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "signed.txt"
    path.write_text("0 1 1.0\n0 2 -2.0\n1 2 0.5\n2 3 1.5\n1 4 0.75\n3 4 -1.25\n")
    return path


@pytest.fixture(scope="session", params=TARGETS)
def on_target(request, compile_files, signed_graph):
    """Two QAOA layers on each built-in target."""
    angles = ["--gamma", "0.25,0.45", "--beta=-0.5,-0.2"]
    return compile_files(signed_graph, "--target", request.param, *angles, "--tolerance", "0")


@pytest.fixture(scope="session")
def awkward_labels():
    return [
        'say "hi"',
        "two\nlines",
        "*/ x $0; /*",
        "</script><script>document.title='taken'</script>",
        "=1+1",
        "no",
        "1e3",
        "東京 \u2028 😀 \\",
        "} & <!--",
    ]


@pytest.fixture(scope="session")
def awkward_graph(awkward_labels, tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "awkward.json"
    path.write_text(json.dumps(nx.node_link_data(nx.path_graph(awkward_labels))))
    return path


@pytest.fixture(scope="session")
def awkward(compile_files, awkward_graph):
    options = ["--target", "ms-ca40", "--method", "edges", "--gamma", "0.4", "--beta=-0.3"]
    return compile_files(awkward_graph, *options)
