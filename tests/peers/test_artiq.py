"""The ARTIQ experiment, run against a stand-in that enforces the documented limits."""

import json
import re
from fractions import Fraction

import artiq_stand_in
import numpy as np
import pytest
import tone_table

HZ_STEP = Fraction(10**9, 2**32)
# The switch of a ramped tone is this many nanoseconds late.
SETTLING = 200
ANGLES = ["--gamma", "0.3,0.2", "--beta=-0.4,-0.01", "--tolerance", "0"]
PHASER = ["tick_s=8e-9", "wiring=phaser", "controls.max_tones=26", "controls.ramp_s=0"]
PHASER = [word for it in [*PHASER, "controls.dead_time_s=68e-6"] for word in ("--set", it)]


def check_envelope(tone, times, exponent):
    """Each step has the height of the sin² envelope at its middle, and the area is right."""
    (on, off, ramp), (starts, levels) = times, np.array(tone.levels).T
    heights, middles = (levels[:-1] / tone.amplitude) ** exponent, (starts[1:] + starts[:-1]) / 2
    edge = np.clip(np.minimum(middles - on, off - middles) / ramp, 0, 1)
    rounding = exponent / tone.amplitude
    assert levels[-1] == 0
    assert abs(heights - np.sin(np.pi / 2 * edge) ** 2).max() < 20 / ramp + rounding
    assert abs(heights @ np.diff(starts) - (off - on - ramp)) <= 4 + rounding * ramp


def check_point(compiled, point, zero, latency=0):
    """Each switch passes the tones of the table, to the last bit, and nothing else."""
    device = compiled.schedule["device"]
    wiring, tick = device["wiring"], round(device["tick_s"] * 1e9)
    is_phaser = wiring.get("system") == "phaser"
    step, words = (HZ_STEP / 4, 32767) if is_phaser else (HZ_STEP, 16383)
    names, lit = wiring.get("device_names", {}), dict.fromkeys(point.tones, 0)
    for row in tone_table.rows(compiled.text("csv"), device["tick_s"]):
        port = tone_table.port(wiring, row.channel)
        name = f"urukul{port.output // 4}_ch{port.output % 4}"
        name = f"phaser{port.output // 2}_channel{port.output % 2}" if is_phaser else name
        name = names.get(name, name)
        on, off = zero + row.start * tick, zero + (row.start + row.length) * tick
        level = int(port.full_scale * words) * row.amplitude ** (1 / port.exponent)
        if is_phaser and level < 0.5:
            continue
        late = SETTLING if row.ramp else 0
        centre_hz = round(Fraction(port.hz) / step) * step
        (tone,) = (
            it
            for it in point.tones[name]
            if it.on <= on + late and off + late <= it.off
            if abs(it.hz - centre_hz - Fraction(row.hz) / port.passes) <= step * 0.5001
        )
        lit[name] += off - on
        # We round to the nearest word, and ARTIQ's tracking then rounds down.
        turns = tone.turns + tone.hz * Fraction(zero - latency, 10**9)
        assert port.phase_error(row, tone.hz, turns, centre_hz) <= (2 if latency else 1.5) * 2**-16
        assert abs(tone.amplitude - level) <= 0.5001
        assert bool(row.ramp) == bool(tone.levels)
        if row.ramp:
            check_envelope(tone, (on, off, row.ramp * tick), port.exponent)
        for place, number in enumerate(wiring["counters"] if row.channel == "detect" else []):
            early = 8 * (len(wiring["counters"]) - 1 - place)
            gate = point.events[names.get(f"ttl{number}", f"ttl{number}")]
            assert gate == [(on + 8 * place, True), (off - early, False)]
    assert lit == {name: sum(it.off - it.on for it in its) for name, its in point.tones.items()}


def check(compiled, latency=0):
    ran = artiq_stand_in.run(compiled.text("artiq.py"), latency_ns=latency)
    (point,) = ran.machine.points
    check_point(compiled, point, ran.names["START_NS"], latency)
    assert ran.datasets["counts"].shape == (
        2,
        len(compiled.schedule["device"]["wiring"]["counters"]),
    )
    return ran


def test_twenty_ions_on_the_built_in_target(compile_files, twenty_nodes):
    options = ["--target", "penning-be9", "--method", "nested", "--gamma", "0.3", "--beta=-0.4"]
    check(compile_files(twenty_nodes, *options, suffixes=["yaml"]))


def test_flips_of_several_ions_at_once_in_either_sense(compile_files, signed_graph):
    options = ["--target", "magic-yb171", "--method", "pursuit", *ANGLES]
    check(compile_files(signed_graph, *options, "--set", "controls.dead_time_s=13.4e-6"))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("target", tone_table.BUILT_IN)
def test_every_advice_of_a_refusal_leads_to_a_program(
    advice, compile_files, signed_graph, twelve_nodes, target, is_large
):
    options = [twelve_nodes if is_large else signed_graph, "--target", target, *ANGLES]
    hints = advice(*options, suffix="artiq.py")
    assert len(hints) == {
        "penning-be9": 0,
        "ideal": 1,
        "ms-ca40": 1,
        "magic-yb171": int(is_large),
    }.get(target, 2)
    for hint in hints:
        check(compile_files(*options, *hint, suffixes=["yaml"]))


def test_an_old_wiring_for_an_octet_is_led_to_an_urukul(advice, compile_files, signed_graph):
    options = [signed_graph, "--target", "chain-yb171", "--set", "wiring=octet", *ANGLES]
    detect = "wiring.detect={output: 40, frequency_hz: 2.0e+8, full_scale: 1}"
    options += ["--set", detect, "--set", "wiring.global_xy.passes=2"]
    hint = advice(*options, suffix="artiq.py")[0]
    assert "wiring.ms_red.output=44" in hint
    check(compile_files(*options, *hint, suffixes=["yaml"]))


@pytest.mark.parametrize("latency", [0, 437])
def test_many_tones_on_a_phaser(compile_files, signed_graph, latency):
    options = ["--target", "chain-yb171", "--method", "multitone", *ANGLES, *PHASER]
    compiled = compile_files(signed_graph, *options, suffixes=["yaml"])
    assert check(compiled, latency).names["TONES"] > 5
    text = compiled.text("artiq.py").replace("accumulator(False)", "accumulator(True)")
    with pytest.raises(AssertionError, match="no known phase"):
        artiq_stand_in.run(text)


def test_any_number_of_counters_of_both_kinds_under_a_labs_names(compile_files, twelve_nodes):
    names = {f"ttl{k}": f"my_pmt{k}_counter" for k in range(1, 12, 2)}
    names["urukul0_ch1"] = 'my_urukul0_\U0001f600"\n'
    options = ["--target", "penning-be9", "--method", "edges", *ANGLES]
    options += ["--set", f"wiring.counters={list(range(12))}"]
    options += ["--set", f"wiring.device_names={json.dumps(names, ensure_ascii=False)}"]
    ran = check(compile_files(twelve_nodes, *options, suffixes=["yaml"]))
    assert ran.datasets["counts"].tolist() == [[1, 10] * 6, [2, 20] * 6]


@pytest.fixture(scope="module", params=["penning-be9", "chain-yb171"])
def scanned(request, command, compile_files, signed_graph):
    """A stored schedule, and a program for three angles of it."""
    options = ["--target", request.param, "--gamma", "0.3", "--beta=-0.4"]
    options += [*PHASER * (request.param == "chain-yb171"), "--set", "wiring.counters=[0,1,2,3,4]"]
    stored = compile_files(signed_graph, *options, suffixes=["yaml"])
    scan = ["bind", stored.path("yaml"), "--gamma", "0.1:0.3:3"]
    command(*scan, "--one-program", "-o", stored.path("artiq.py"))
    command(*scan, "-o", stored.folder / "{}.yaml")
    return stored


def test_each_point_of_a_scan_is_played_and_scored(command, scanned):
    ran = artiq_stand_in.run(scanned.text("artiq.py"))
    assert ran.datasets["counts"][:, :, 0].tolist() == [[1, 2], [3, 4], [5, 6]]
    for number, point in enumerate(ran.machine.points):
        check_point(scanned.other(f"{number}.yaml"), point, ran.names["START_NS"])
    scanned.path("json").write_text(*ran.saved)
    points = command("score", scanned.path("yaml"), scanned.path("json"), "--threshold", 3)[
        "points"
    ]
    assert [(it["gamma"], it["shots"]) for it in points] == [([0.1], 2), ([0.2], 2), ([0.3], 2)]


OWN_EXPERIMENT = """
class Own(EnvExperiment):
    def build(self):
        self.setattr_device("core")

    def prepare(self):
        self.sequence, self.photons = IonweaveSequence(self), [0] * 5

    def run(self):
        self.sequence.init()
        self.sequence.play(self.sequence.load(2))
        self.sequence.read(self.photons, 0)

    def analyze(self):
        save_results([(2, [self.photons])])
"""


@pytest.mark.parametrize("experiment", ["Own", "ndscan_fragment()"])
def test_a_labs_experiment_and_a_fragment_play_one_point(scanned, experiment):
    source = scanned.text("artiq.py") + OWN_EXPERIMENT
    ran = artiq_stand_in.run(source, experiment, point=2, shots=1)
    check_point(scanned.other("2.yaml"), *ran.machine.points, ran.names["START_NS"])
    (point,) = json.loads(*ran.saved)["points"]
    assert (point["gamma"], point["photons"]) == ([0.3], [[1] * 5])


def test_cards_out_of_step_and_earlier_results_stop_the_run(
    compile_files, signed_graph, monkeypatch
):
    files = compile_files(signed_graph, "--target", "penning-be9", *ANGLES, suffixes=["yaml"])
    with pytest.raises(FileExistsError):
        artiq_stand_in.run(files.text("artiq.py"), results=str(files.path("yaml")))
    monkeypatch.setattr(artiq_stand_in.Synthesizer.sync_data, "sync_delay_seed", -1)
    with pytest.raises(ValueError, match="not synchronised"):
        artiq_stand_in.run(files.text("artiq.py"))


def test_a_shared_leg_is_on_with_every_tone_of_an_ion(compile_files, tmp_path):
    (tmp_path / "pair.txt").write_text("a b 1\n")
    options = ["--target", "chain-yb171", "--method", "pursuit", *ANGLES]
    settings = "tick_s=8e-9 controls.max_tones=1 controls.dead_time_s=2e-5 controls.ramp_s=0"
    settings += " wiring.system=urukul wiring.counters=[0] wiring.ion_red.output.first=4"
    options += [word for setting in settings.split() for word in ("--set", setting)]
    files = compile_files(tmp_path / "pair.txt", *options, suffixes=["yaml"])
    (point,) = artiq_stand_in.run(files.text("artiq.py")).machine.points
    shared = point.tones.pop("urukul0_ch0")
    own = {(it.on, it.off) for tones in point.tones.values() for it in tones}
    assert len(point.tones) == 4
    assert {(it.on, it.off) for it in shared} == own
    assert all(abs(it.hz - 200e6) < 0.2 for it in shared)


def test_labels_add_no_code(compile_files, awkward_graph):
    options = ["--target", "penning-be9", "--method", "edges", *ANGLES]
    check(compile_files(awkward_graph, *options, suffixes=["yaml"]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("phase_autoclear=1, ", ""),
        (r"set_cfr1\(ram_destination", "set_cfr1(phase_autoclear=1, ram_destination"),
        (r"set_cfr1\(\)", "set_cfr1(ram_enable=1, ram_destination=RAM_DEST_ASF)"),
        (r"\(EDGE_STEPS\) \+ 0.5", "(EDGE_STEPS)"),
    ],
)
def test_a_wrong_ramp_is_noticed(compile_files, signed_graph, old, new):
    files = compile_files(signed_graph, "--target", "penning-be9", "--method", "edges", *ANGLES)
    files.path("artiq.py").write_text(re.sub(old, new, files.text("artiq.py")))
    with pytest.raises(AssertionError):
        check(files)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (r"at_mu\(\(now_mu\(\) \+ 8\) & ~7\)", "pass", "off the coarse grid"),
        (r"\(2664, SET", "(2000, SET", "busy"),
        (r"\((\d{5,}), SET", r"(\1 - 400, SET", "open switch"),
        (r"\((\d+), OFF", "(20000, OFF", "collision|sequence"),
        (r"in (range\(self.firsts.*):", r"in reversed(\1):", "sequence"),
    ],
)
def test_the_stand_in_notices_a_broken_limit(compile_files, signed_graph, old, new, fault):
    options = ["--target", "penning-be9", "--method", "edges", *ANGLES]
    options += ["--set", "controls.ramp_s=0"]
    text = compile_files(signed_graph, *options, suffixes=["yaml"]).text("artiq.py")
    broken = re.sub(old, new, text)
    assert broken != text
    with pytest.raises(AssertionError, match=fault):
        artiq_stand_in.run(broken)
