"""The YAML, JSON, CSV and SVG files, as PyYAML, jsonschema and Python's own readers see them."""

import copy
import csv
import io
import json
import os
import random
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from jsonschema import Draft202012Validator

ROOT = Path(__file__).resolve().parents[2]


def validator(name):
    schema = json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_pyyaml_reads_what_the_json_holds_and_the_schema_accepts_it(on_target):
    # Dumping tells 1 from 1.0 and from true, which comparing does not.
    assert json.dumps(on_target.schedule) == json.dumps(json.loads(on_target.text("json")))
    validator("schedule").validate(on_target.schedule)


def test_very_small_and_large_numbers_stay_numbers(compile_files, tmp_path):
    for weights, gamma in [((1e-12, 2e-12), "1e11"), ((1e16, 3e16), "1e-17")]:
        (tmp_path / "g.txt").write_text("a b {}\nb c {}\n".format(*weights))
        schedule = compile_files(tmp_path / "g.txt", "--block", "--gamma", gamma).schedule
        assert tuple(edge[2] for edge in schedule["problem"]["edges"]) == weights
        assert schedule["program"]["gamma"] == [float(gamma)]


@pytest.mark.parametrize(
    "key, value", [("amplitude", 1.5), ("amplitude", "1e-9"), ("sign", 0), ("at", -1), ("x", 1)]
)
def test_the_schema_refuses_a_malformed_pulse(awkward, key, value):
    schedule = copy.deepcopy(awkward.schedule)
    next(event for event in schedule["events"] if event["op"] == "ising")[key] = value
    assert not validator("schedule").is_valid(schedule)


def test_every_target_and_stored_fixture_fits_its_schema():
    files = [*ROOT.glob("targets/*.yaml"), *ROOT.glob("tests/fixtures/v1/*")]
    files += ROOT.glob("tests/fixtures/v3/*.yaml")
    documents = [
        (json.loads if file.suffix == ".json" else yaml.safe_load)(file.read_text(encoding="utf-8"))
        for file in files
    ]
    kinds = [
        re.fullmatch(r"ionweave\.(\w+)/[123]", document["format"])[1] for document in documents
    ]
    assert set(kinds) == {"schedule", "target", "layers"}
    for kind, document in zip(kinds, documents, strict=True):
        validator(kind).validate(document)


def test_labels_read_back_as_they_were_given(awkward, awkward_labels):
    assert awkward.schedule["ions"] == awkward_labels
    assert json.loads(awkward.text("json"))["ions"] == awkward_labels
    layers = yaml.safe_load(awkward.text("layers.yaml"))
    validator("layers").validate(layers)
    assert layers["nodes"] == awkward_labels
    for suffix in ["pulse.qasm", "qasm", "digital.qasm", "jaqal"]:
        comments = [line for line in awkward.text(suffix).splitlines() if " is node " in line]
        assert [json.loads(line.split(" is node ")[1]) for line in comments] == awkward_labels
        assert "*/" not in awkward.text(suffix)


def test_labels_are_text_in_the_picture(awkward, awkward_labels):
    elements = list(ElementTree.fromstring(awkward.text("svg")).iter())
    tags = {element.tag.split("}")[1] for element in elements}
    assert tags == {"svg", "title", "rect", "text", "g", "path"}
    titles = [element.text for element in elements if element.tag.endswith("title")]
    for ion, label in enumerate(awkward_labels):
        assert not label.isprintable() or f"ion {ion}: {label}" in titles


def test_the_tone_table_holds_only_numbers_and_its_own_names(awkward):
    for row in csv.reader(io.StringIO(awkward.text("csv"))):
        for cell in row:
            assert re.fullmatch(r"[a-z][a-z0-9_]*|-?[0-9.]+(e[-+][0-9]+)?", cell)


REMOVED = object()
# Refusals that tie one value to another, which no schema can express.
TIES = re.compile(
    r"values for \d+ ions|rows for|names ion|beyond|does not join|twice|symmetric|overlaps|follows"
    r"|above the maximum|needs|goes? only with|no meaning|is missing|has no value|must be from 2 to"
    r"|(must be|has) .* for a|to trim|exactly one|a gamma|one gamma|no edges|has the edge|self-loop"
    r"|lacks `detuning_hz`|no detuning|do not fit|names spectrum|a pulse with a spectrum|`reversed`"
    r"|only addressed flips|at or below 0 Hz|the carrier is weak|must lie above|leave_out|offset 0"
)


def places(node, path=()):
    """The path of every value, with one item for each kind in a list."""
    yield path
    if isinstance(node, dict):
        for key, value in node.items():
            yield from places(value, (*path, key))
    elif isinstance(node, list):
        kinds = {tuple(it) if isinstance(it, dict) else (): at for at, it in enumerate(node)}
        for index in kinds.values():
            yield from places(node[index], (*path, index))


def variants(document):
    """The document with one value changed, removed or added, and what was done."""
    for *path, last in filter(None, places(document)):
        parent = document
        for key in path:
            parent = parent[key]
        old = parent[last]
        others = [REMOVED, None, True, "text", [], {}, {"x": None}, -1, 0, 0.5, 1.5]
        if isinstance(old, dict):
            others += [old | {"unknown": 1}, list(old.values())]
        if isinstance(old, list):
            others.append(old + old[-1:])
        if type(old) is int:
            others.append(float(old))
        for new in others:
            changed = parent = copy.deepcopy(document)
            for key in path:
                parent = parent[key]
            if new is REMOVED:
                del parent[last]
            else:
                parent[last] = new
            yield f"{[*path, last]} = {'nothing' if new is REMOVED else new}"[:200], changed


def originals(kind):
    files = sorted([*ROOT.glob("tests/fixtures/v1/*.yaml"), *ROOT.glob("targets/*.yaml")])
    documents = [yaml.safe_load(file.read_text(encoding="utf-8")) for file in files]
    return [it for it in documents if it["format"].startswith(f"ionweave.{kind}/")]


@pytest.mark.parametrize("kind", ["schedule", "target", "layers"])
def test_the_schema_and_the_reader_agree_on_generated_documents(kind, tmp_path, request):
    """A seeded sample; with IONWEAVE_FUZZ set, every variant."""
    schema, path, graph = validator(kind), tmp_path / "document.json", tmp_path / "graph.txt"
    graph.write_text("a b 1\n")
    quick = ["--method", "edges", "--block"]
    arguments = {
        "schedule": ["emit", path, "-o", tmp_path / "out.json"],
        "target": ["compile", graph, "--target", path, *quick],
        "layers": ["compile", path, *quick],
    }[kind]
    documents = originals(kind)
    if kind == "schedule":
        documents.append(request.getfixturevalue("awkward").schedule)
    cases = list({what: it for found in map(variants, documents) for what, it in found}.items())
    if "IONWEAVE_FUZZ" not in os.environ:
        cases = random.Random(1).sample(cases, 120)
    disagreements, verdicts = [], set()
    for what, document in cases:
        path.write_text(json.dumps(document))
        done = subprocess.run([os.environ["IONWEAVE"], *arguments], capture_output=True, text=True)
        assert done.returncode in (0, 1, 2), done.stderr
        # The reader places its refusals in the file, and so does the check of the physics.
        refused = f"--> {path}" in done.stderr and "fails `verify`" not in done.stderr
        valid = schema.is_valid(document)
        verdicts.add(refused)
        if refused == valid and not (refused and TIES.search(done.stderr)):
            disagreements.append(f"{what}: {done.stderr.splitlines()[0] if refused else 'read'}")
    assert verdicts == {True, False}
    assert not disagreements, "\n".join(disagreements)
