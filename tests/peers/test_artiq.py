"""The ARTIQ experiment, run against a stand-in that enforces the documented limits."""

import re
import subprocess
from collections import defaultdict
from fractions import Fraction

import artiq_stand_in
import numpy as np
import pytest
import tone_table

HZ_STEP = Fraction(10**9, 2**32)
# The switch of a ramped tone is this many nanoseconds late.
SETTLING = 200
ANGLES = ["--gamma", "0.3,0.2", "--beta=-0.4,-0.01", "--tolerance", "0"]


def check_envelope(tone, times, exponent):
    """Each step has the height of the sin² envelope at its middle, and the area is right."""
    (on, off, ramp), (starts, levels) = times, np.array(tone.levels).T
    heights, middles = (levels[:-1] / tone.amplitude) ** exponent, (starts[1:] + starts[:-1]) / 2
    edge = np.clip(np.minimum(middles - on, off - middles) / ramp, 0, 1)
    rounding = exponent / tone.amplitude
    assert levels[-1] == 0
    assert abs(heights - np.sin(np.pi / 2 * edge) ** 2).max() < 20 / ramp + rounding
    assert abs(heights @ np.diff(starts) - (off - on - ramp)) <= 4 + rounding * ramp


def check(compiled):
    """Each switch passes the tones of the table, to the last bit, and nothing else."""
    device, ran = compiled.schedule["device"], artiq_stand_in.run(compiled.text("artiq.py"))
    zero, tick = ran.names["START_NS"], round(device["tick_s"] * 1e9)
    played = {name: it.tones() for name, it in ran.devices.items() if name.startswith("urukul")}
    lit = defaultdict(int)
    for row in tone_table.rows(compiled.text("csv"), device["tick_s"]):
        port = tone_table.port(device["wiring"], row.channel)
        name = f"urukul{port.output // 4}_ch{port.output % 4}"
        on, off = zero + row.start * tick, zero + (row.start + row.length) * tick
        late = SETTLING if row.ramp else 0
        (tone,) = (it for it in played[name] if it.on <= on + late and off + late <= it.off)
        lit[name] += off - on
        centre_hz = round(Fraction(port.hz) / HZ_STEP) * HZ_STEP
        assert abs(tone.hz - centre_hz - Fraction(row.hz) / port.passes) <= HZ_STEP * 0.5001
        # We round to the nearest word, and ARTIQ's tracking then rounds down.
        turns = tone.turns + tone.hz * Fraction(zero, 10**9)
        assert port.phase_error(row, tone.hz, turns, centre_hz) <= 1.5 * 2**-16
        level = int(port.full_scale * 16383) * row.amplitude ** (1 / port.exponent)
        assert tone.amplitude == round(level)
        assert bool(row.ramp) == bool(tone.levels)
        if row.ramp:
            check_envelope(tone, (on, off, row.ramp * tick), port.exponent)
        if row.channel == "detect":
            assert ran.machine.events("ttl0") == [(on, True), (off, False)]
    assert lit == {name: sum(it.off - it.on for it in tones) for name, tones in played.items()}
    assert ran.datasets["counts"].T.tolist() == [[1, 2]] * len(device["wiring"]["counters"])


def test_twenty_ions_on_the_built_in_target(compile_files, twenty_nodes):
    options = ["--target", "penning-be9", "--method", "nested", "--gamma", "0.3", "--beta=-0.4"]
    check(compile_files(twenty_nodes, *options, suffixes=["yaml"]))


def test_flips_of_several_ions_at_once_in_either_sense(compile_files, signed_graph):
    options = ["--target", "magic-yb171", "--method", "pursuit", *ANGLES]
    check(compile_files(signed_graph, *options, "--set", "controls.dead_time_s=13.4e-6"))


@pytest.mark.parametrize("target", ["ms-ca40", "chain-yb171"])
def test_the_settings_that_a_refusal_names_make_the_program_fit(
    binary, compile_files, signed_graph, tmp_path, target
):
    options = ["--target", target, "--method", "pursuit", *ANGLES]
    options += ["--set", "wiring.global_xy.passes=2"]
    if target == "chain-yb171":
        detect = "wiring.detect={output: 9, frequency_hz: 2.0e+8, full_scale: 1}"
        options += ["--set", "wiring.ms_red.output=8", "--set", detect]
    arguments = [binary, "compile", signed_graph, *options, "-o", tmp_path / "s.artiq.py"]
    refusal = subprocess.run(arguments, capture_output=True, text=True)
    assert refusal.returncode == 2
    advice = re.search(r"help: compile with (.*)", refusal.stderr)[1].split()
    check(compile_files(signed_graph, *options, *advice, suffixes=["yaml"]))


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
        (r"range\(len\(self.times\)\)", "reversed(range(len(self.times)))", "sequence"),
    ],
)
def test_the_stand_in_notices_a_broken_limit(compile_files, signed_graph, old, new, fault):
    options = ["--target", "penning-be9", "--method", "edges", *ANGLES]
    options += ["--set", "controls.ramp_s=0"]
    text = compile_files(signed_graph, *options, suffixes=["yaml"]).text("artiq.py")
    broken = re.sub(old, new, text)
    assert broken != text
    with pytest.raises(AssertionError, match=fault):
        artiq_stand_in.run(broken).devices["urukul0_ch2"].tones()
