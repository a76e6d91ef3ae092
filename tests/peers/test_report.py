"""The HTML report, run in headless Chromium."""

import html
import json
import re
import shutil
import subprocess
from itertools import product
from operator import mul
from pathlib import Path

import pytest

RING = Path(__file__).resolve().parents[2] / "examples" / "ring6.txt"

WATCH = "<script>const errors = []; onerror = (message) => errors.push(message);</script>"
PROBE = """<script>{
const all = (selector) => [...document.querySelectorAll(selector)];
const view = () => ({
  box: all(".plot")[0].getAttribute("viewBox").split(" ").map(Number),
  marks: all(".axis text").map((it) => it.textContent),
});
const views = [view()];
const picture = all("#timeline > svg")[0];
document.getElementById("zoom-in").click();
views.push(view());
const { left, top, width } = picture.getBoundingClientRect();
const pointer = (target, type, clientX, clientY) =>
  target.dispatchEvent(new PointerEvent(type, { clientX, clientY, bubbles: true }));
pointer(picture, "pointerdown", left + 0.2 * width, top);
pointer(picture, "pointermove", left + 0.9 * width, top);
pointer(picture, "pointerup", left + 0.9 * width, top);
views.push(view());
document.getElementById("zoom-all").click();
views.push(view());
const maps = all("canvas").map((it) => {
  const { left, top, width } = it.getBoundingClientRect();
  pointer(it, "pointermove", left + (1.5 * width) / it.width, top + (0.5 * width) / it.width);
  const pixels = [...it.getContext("2d").getImageData(0, 0, it.width, 1).data];
  return { pixels, pointed: document.getElementById("pointed").textContent };
});
const rows = (id) => all(`#${id} tr`).map((row) => [...row.cells].map((it) => it.textContent));
const seen = {
  errors, views, maps,
  title: document.title,
  verdict: all("#verdict")[0].textContent,
  facts: Object.fromEntries(rows("facts")),
  warnings: all(".warning").map((it) => it.textContent),
  loops: all(".pulse[open] .loop").map((it) => {
    const { x, y } = it.getPointAtLength(it.getTotalLength());
    return { end: Math.hypot(x, y), length: it.getTotalLength() };
  }),
  methods: rows("methods"),
  budget: rows("budget"),
  command: all("#command")[0].textContent,
  labels: all("#timeline text > title").map((it) => it.textContent),
  fetched: performance.getEntriesByType("resource").length + all("[src], [href^=http]").length,
};
document.body.innerHTML = "<output></output>";
all("output")[0].textContent = JSON.stringify(seen);
}</script>"""


def seen_in_browser(page, folder):
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    )
    probed = folder / "probed.html"
    probed.write_text(page.replace("<title>", WATCH + "<title>", 1) + PROBE, encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    options += ["--window-size=1100,900", f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run([browser, *options, probed.as_uri()], capture_output=True, timeout=120)
    seen = json.loads(
        html.unescape(re.search("<output>(.*)</output>", done.stdout.decode(), re.S)[1])
    )
    assert (seen["errors"], seen["fetched"]) == ([], 0)
    return seen


@pytest.fixture(scope="module")
def ring(compile_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    page = folder / "it's a ring.html"
    compiled = compile_files(RING, "--target", "ms-ca40", "--method", "nested", "-o", page)
    return compiled, seen_in_browser(page.read_text(encoding="utf-8"), folder)


def test_the_timeline_zooms_and_pans(ring):
    whole, zoomed, dragged, restored = ring[1]["views"]
    width = whole["box"][2]
    assert zoomed["box"][::2] == [width / 4, width / 2] and zoomed["marks"] != whole["marks"]
    assert dragged["box"][::2] == [0, width / 2]
    assert restored["box"] == whole["box"] and set(restored["marks"]) == set(whole["marks"])


def test_the_heat_maps_show_the_couplings(ring):
    requested, realised, difference = ring[1]["maps"]
    # Node 1 has edges of 1, 1 and 0.5 to nodes 2, 3 and 6, and the scale ends at 2.5.
    red = [255 * (1 - weight / 2.5) for weight in (0, 1, 1, 0, 0, 0.5)]
    assert requested["pixels"][::4] == realised["pixels"][::4] == pytest.approx(red, abs=1)
    assert set(difference["pixels"]) == {255}
    assert realised["pointed"] == "realised, nodes 1 and 2: 1.00"


def test_the_figures_are_those_of_the_commands(ring, command):
    compiled, seen = ring
    simulated = command("simulate", compiled.path("yaml"), "--budget")
    assert "passes verification" in seen["verdict"]
    assert f"expected cut is {simulated['expected_cut']:.3f}" in seen["verdict"]
    for (source, change, _), item in zip(
        seen["budget"][1:-1], simulated["budget"]["items"], strict=True
    ):
        assert (source, float(change)) == (item["source"], pytest.approx(-item["loss"], rel=0.01))
    compared = command("compare", RING, "--target", "ms-ca40")["methods"]
    for row, method in zip(seen["methods"][2:], compared, strict=True):
        assert row[0].startswith(method["method"])
        if method["report"] is None:
            assert (method["method"], len(row)) == ("multitone", 2)
        else:
            assert row[1:3] == [str(method["report"][key]) for key in ("pulses", "flips")]


def test_its_command_writes_the_same_report(ring):
    compiled, seen = ring
    page = next(compiled.folder.parent.glob("report*/it's a ring.html"))
    before = page.read_bytes()
    page.unlink()
    script = 'ionweave() { "$IONWEAVE" "$@"; }; ' + seen["command"]
    subprocess.run(["sh", "-c", script], check=True, capture_output=True)
    assert page.read_bytes() == before


def test_labels_run_no_script(awkward, awkward_labels, tmp_path):
    seen = seen_in_browser(awkward.text("html"), tmp_path)
    assert seen["title"] == "ionweave: 9 ions on ms-ca40"
    assert seen["labels"][3] == f"ion 3: {awkward_labels[3]}"
    assert f"nodes {awkward_labels[0]} and {awkward_labels[1]}" in seen["maps"][0]["pointed"]


def test_tones_energies_and_warnings_are_shown(command, tmp_path):
    edges, fields = {(0, 1): 1, (1, 2): -2, (0, 2): 0.5}, [0.5, 0, -1]
    rows = [(u, v, c) for (u, v), c in edges.items()] + [(0, 0, 0.5), (2, 2, -1)]
    graph, stored = tmp_path / "ising.txt", tmp_path / "s.json"
    graph.write_text("".join(f"n{u} n{v} {c}\n" for u, v, c in rows))
    options = ["--problem", "ising", "--normalize", "--target", "chain-yb171"]
    command("compile", graph, *options, "--method", "multitone", "-o", stored)
    schedule = json.loads(stored.read_text("utf-8"))
    stored.write_text(json.dumps(schedule | {"warnings": ["<b>mind</b> the gap"]}))
    command("emit", stored, "-o", tmp_path / "s.html")
    seen = seen_in_browser((tmp_path / "s.html").read_text("utf-8"), tmp_path)

    least = min(
        sum(c * z[u] * z[v] for (u, v), c in edges.items()) + sum(map(mul, fields, z))
        for z in product([1, -1], repeat=3)
    )
    energy = command("simulate", stored)["expected_energy"]
    assert f"expected energy is {energy:.3f}" in seen["verdict"]
    assert f"a random guess gives 0 and the least energy is {least:.3f}" in seen["verdict"]
    assert float(seen["budget"][-1][1]) == pytest.approx(energy, abs=1e-3)
    assert seen["warnings"][0] == "Warning: <b>mind</b> the gap"
    coherent = float(seen["facts"]["Coherent error"].split()[0])
    assert coherent == pytest.approx(command("verify", stored)["coherent_error"], rel=0.05)
    assert len(seen["loops"]) == 3
    assert all(loop["end"] < 3 and loop["length"] > 100 for loop in seen["loops"])


def test_a_schedule_that_fails_verify_says_so_first(awkward, command, tmp_path):
    (tmp_path / "s.yaml").write_text(
        awkward.text("yaml").replace("sign: -1", "sign: 1", 1), "utf-8"
    )
    command("emit", tmp_path / "s.yaml", "--unchecked", "-o", tmp_path / "s.html")
    assert re.search(
        '"bad">This schedule fails[^<]*event', (tmp_path / "s.html").read_text("utf-8")
    )
