"""The YAML, JSON, CSV and SVG files, as PyYAML, jsonschema and Python's own readers see them."""

import copy
import csv
import io
import json
import re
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
    documents = [
        (json.loads if file.suffix == ".json" else yaml.safe_load)(file.read_text(encoding="utf-8"))
        for file in files
    ]
    kinds = [re.fullmatch(r"ionweave\.(\w+)/1", document["format"])[1] for document in documents]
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
