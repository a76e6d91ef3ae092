"""The OpenPulse program and the tone table, read back into the schedule's events."""

import cmath
import dataclasses
import math
import re
from collections import defaultdict

import numpy as np
import pyqasm
import pytest
import tone_table
from pulse_reader import Reader, turned
from qutip_laser import beat_notes
from scipy.spatial.transform import Rotation

DEVICES = ["penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"]
# Not a whole number of turns in any event, so that a frame that loses its phase is seen.
QUBIT_HZ = 12_642_812.118


def read(compiled, text=None, qubit_hz=QUBIT_HZ):
    schedule = compiled.schedule
    reader = Reader(schedule["device"]["tick_s"], {"qubit_hz": qubit_hz})
    return reader.run(text or compiled.text("pulse.qasm"), len(schedule["ions"]))


def signals(played, tick_s, port, ticks):
    """What a port plays at these times, less the qubit's phase if it follows the qubit."""
    total = np.zeros(len(ticks), complex)
    for tone in (tone for tone in played if tone.name == port):
        reference = QUBIT_HZ if tone.frequency > QUBIT_HZ / 2 else 0
        phase = tone.phase - turned(reference, tone.start, tick_s)
        for index in np.flatnonzero((tone.start <= ticks) & (ticks < tone.start + tone.length)):
            since = (ticks[index] - tone.start) * tick_s
            wave = cmath.exp(1j * (phase + math.tau * (tone.frequency - reference) * since))
            total[index] += tone.envelope(since) * wave
    return total


def check_against_table(files):
    """Each port plays the sum of its rows, on their edges, on their tops and just outside them."""
    tick_s, played = files.schedule["device"]["tick_s"], read(files)
    ports = defaultdict(list)
    for row in tone_table.rows(files.text("csv"), tick_s):
        beam = re.sub("_(blue|red)$", "_ms", row.channel).replace("ms_ms", "ms")
        ports[f"{beam}_port"].append(row)
    (detect,) = ports["detect_port"]
    readouts = [(it.qubits, it.start, it.length) for it in played if it.name == "measure"]
    count = len(files.schedule["ions"])
    assert readouts == [([ion], detect.start, detect.length) for ion in range(count)]
    assert {tone.name for tone in played} == {"measure", *ports}
    for port, rows in ports.items():
        inside = [(row, (-1, 0, row.ramp // 3, row.length // 2)) for row in rows]
        ticks = [row.start + it for row, offsets in inside for it in offsets]
        ticks += [row.start + row.length - 1 - it for row, offsets in inside for it in offsets]
        ticks = np.unique(ticks)
        wanted = sum(row.signal(ticks * tick_s) for row in rows)
        np.testing.assert_allclose(signals(played, tick_s, port, ticks), wanted, atol=1e-7)


def check_against_events(files):
    """The rows of each rotation turn its ions by its angle, and those of a pulse are its beat."""
    device, count = files.schedule["device"], len(files.schedule["ions"])
    rows = tone_table.rows(files.text("csv"), device["tick_s"])
    for event in files.schedule["events"]:
        own = [row for row in rows if 0 <= row.start - event["at"] < event["ticks"]]
        assert not own or own[-1].start + own[-1].length == event["at"] + event["ticks"]
        if event["op"] == "ising":
            check_beat(files.schedule, event, own)
        elif event["op"] != "measure":
            everyone = event["ions"] == "all"
            pi_s = device["controls"]["global_pi_s" if everyone else "addressed_pi_s"]
            owners = ["global"] if everyone else [f"ion{ion}" for ion in event["ions"]]
            assert {row.channel.partition("_")[0] for row in own} == set(owners)
            for ion, owner in zip(
                range(count) if everyone else event["ions"], owners, strict=False
            ):
                check_turn(
                    event, ion, [it for it in own if it.channel.startswith(f"{owner}_")], pi_s
                )


def check_turn(event, ion, rows, pi_s):
    played = Rotation.identity()
    for row in rows:
        angle = math.pi * row.amplitude * row.length * row.tick_s / pi_s
        axis = [math.cos(row.signal_phase), -math.sin(row.signal_phase), 0]
        axis = [0, 0, 1] if row.channel.endswith("_z") else axis
        if played.magnitude() == 0 and event["op"] == "flip" and event["axis"] != "z":
            sense = -1 if ion in event.get("reversed", []) else 1
            assert axis["xy".index(event["axis"])] == pytest.approx(sense)
        played = Rotation.from_rotvec(angle * np.array(axis)) * played
    wanted = Rotation.from_euler(event["axis"], event.get("angle", math.pi))
    assert (played * wanted.inv()).magnitude() < 1e-9


def check_beat(schedule, event, rows):
    device = schedule["device"]
    if device["coupling"].get("always_on"):
        assert not rows
        return
    assert {(row.length, row.ramp) for row in rows} == {(event["ticks"], event.get("ramp", 0))}
    since = np.linspace(0.3, 0.7, 9) * event["ticks"] * device["tick_s"]
    force = sum(a * np.cos(mu * since + psi) for mu, a, psi in beat_notes(schedule, event))
    flat = [dataclasses.replace(row, start=0, ramp=0) for row in rows]
    light = sum(row.signal(since) for row in flat)
    # The two sidebands add up to the force, a quarter turn behind the carrier.
    played = light.real if device["axis"] == "z" else light / -2j
    np.testing.assert_allclose(played, force, atol=1e-9)


@pytest.mark.parametrize("on_target", DEVICES, indirect=True)
def test_the_program_plays_the_table_and_the_table_plays_the_events(on_target):
    check_against_table(on_target)
    check_against_events(on_target)


@pytest.mark.parametrize("axis", ["x", "z"])
def test_ramps_many_tones_and_composite_flips(shaped, axis):
    files = shaped(lambda schedule: schedule["device"].update(axis=axis))
    check_against_table(files)
    check_against_events(files)
    pyqasm.loads(files.text("pulse.qasm")).validate()


@pytest.mark.parametrize("on_target", ["ideal"], indirect=True)
def test_instant_rotations_are_gates_between_the_pulses(on_target):
    wanted = []
    for event in on_target.schedule["events"]:
        times = event["at"], event["ticks"]
        ions = range(5) if event.get("ions", "all") == "all" else event["ions"]
        if event["op"] == "ising":
            wanted.append((f"ising_{'plus' if event['sign'] > 0 else 'minus'}_port", *times, 0, 0))
        elif event["op"] == "measure":
            wanted += [("measure", *times, ion, 0) for ion in ions]
        else:
            angle = event.get("angle", math.pi)
            wanted += [(f"r{event['axis']}", *times, ion, angle) for ion in ions]
    played = read(on_target)
    assert [(it.name, it.start, it.length, it.qubits[0], it.phase) for it in played] == wanted


def test_pyqasm_accepts_the_program(on_target):
    module = pyqasm.loads(on_target.text("pulse.qasm"))
    # `validate` of pyqasm 1.4 crashes on any standard gate in a pulse program. `unroll` checks too.
    if on_target.schedule["device"]["target"] == "ideal":
        module.unroll()
    else:
        module.validate()


def test_labels_add_no_statement(awkward):
    check_against_table(awkward)


@pytest.mark.parametrize(
    "removed",
    ["  port ms_port;\n", "const float[64] qubit_hz = 0.0;\n", "reset $2;\n", "barrier;\n"],
)
def test_the_reader_notices_a_missing_declaration_or_barrier(compile_files, tmp_path, removed):
    (tmp_path / "star.txt").write_text("a b 1\na c 1\na d 1\n")
    star = compile_files(tmp_path / "star.txt", "--target", "ms-ca40", "--method", "stars")
    text = star.text("pulse.qasm")
    assert removed in text
    with pytest.raises((KeyError, AssertionError)):
        read(star, text.replace(removed, ""))
