"""Fixtures for the checks of ionweave's files against other programs."""

import json
import os
import subprocess
from pathlib import Path

import networkx as nx
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
TARGETS = ["ideal", "penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"]
SUFFIXES = ["yaml", "json", "pulse.qasm", "qasm"]


@pytest.fixture(scope="session")
def command():
    """Runs the command with `--json`, and returns the object that it prints."""
    binary = Path(os.environ["IONWEAVE"]).resolve()

    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments), "--json"], capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    return run


class Compiled:
    """One schedule and the files that were written of it."""

    def __init__(self, command, folder, graph, *options):
        self.folder = folder
        outputs = [word for suffix in SUFFIXES for word in ("-o", self.path(suffix))]
        self.report = command("compile", graph, *options, *outputs)
        self.schedule = yaml.safe_load(self.text("yaml"))
        self.command = command

    def path(self, suffix):
        return self.folder / f"s.{suffix}"

    def text(self, suffix):
        if not self.path(suffix).exists():
            self.command("emit", self.path("yaml"), "-o", self.path(suffix))
        return self.path(suffix).read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def compile_files(command, tmp_path_factory):
    return lambda *arguments: Compiled(command, tmp_path_factory.mktemp("compiled"), *arguments)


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
def awkward(compile_files, awkward_labels, tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "awkward.json"
    path.write_text(json.dumps(nx.node_link_data(nx.path_graph(awkward_labels))))
    options = ["--target", "ms-ca40", "--method", "edges", "--gamma", "0.4", "--beta=-0.3"]
    return compile_files(path, *options)
