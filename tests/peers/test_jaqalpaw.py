"""JaqalPaw's own compiler and firmware emulator read our programs back."""

import asyncio
import contextlib
import io
import re
import runpy
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
import tone_table
from jaqalpaw.compiler.jaqal_compiler import CircuitCompiler
from jaqalpaw.emulator.firmware_emulator import firmware_emulator
from jaqalpaw.utilities.exceptions import CircuitCompilerException

CLOCK_HZ = 409_600_000
HZ_STEP = Fraction(2 * CLOCK_HZ, 2**40)
OCTET = ["--set", "tick_s=2.44140625e-9", "--set", "wiring.system=octet"]
ANGLES = ["--gamma", "0.3", "--beta=-0.4", "--tolerance", "0"]
ONE_TONE = ["--set", "controls.max_tones=1"]
ONE_LEG = ["--set", "wiring=octet"]
SCATTERED = [f"wiring.ion_{kind}.output=[9,3,1,2]" for kind in ("blue", "red", "xy")]
SCATTERED = [word for it in [*SCATTERED, "wiring.raman.output=5"] for word in ("--set", it)]
# The cycles of the dark pulses before and after the schedule.
DARK = 123


def compiler(compiled):
    channels = int(re.search(r"num_channels=(\d+)", compiled.text("pulse.jaqal"))[1])
    return CircuitCompiler(file=compiled.path("pulse.jaqal"), num_channels=channels)


def gates(circuit):
    """For each gate, the pulses of each channel."""

    def walk(item):
        return [it for part in item for it in walk(part)] if isinstance(item, list) else [item]

    circuit.compile()
    return [gate.channel_data for gate in walk(circuit.slice_list)]


def emulated(compiled):
    """Does what the header says, and returns the tracks of each channel, from the schedule's start.

    They are the frequency, amplitude and phase of tone 0, then of tone 1, then the frame and the
    mask of the tones that follow it.
    """
    circuit, tracks = compiler(compiled), {}
    calls = re.findall(r"Send board \d+ the words of (.*)\.\n", compiled.text("pulse.jaqal"))
    for board, first in enumerate(range(0, circuit.channel_num, 8)):
        if calls:
            words = eval(f"circuit.{calls[board]}")
        else:
            words = [word for data in circuit.bytecode() for word in data[board] if word]
        record = defaultdict(lambda: defaultdict(lambda: defaultdict(lambda: [0])))
        with contextlib.redirect_stdout(io.StringIO()):
            asyncio.run(firmware_emulator(words, master_data_record=record))
        for channel in range(first, min(first + 8, circuit.channel_num)):
            own = record[channel % 8]
            each = [(own[kind]["time"], own[kind]["data"]) for kind in range(7)]
            each.append((own[6]["time"], own[6]["fwd_frame0_mask"]))
            tracks[channel] = [(np.array(times) - DARK, np.array(data)) for times, data in each]
    return tracks


def at(track, cycles):
    times, values = track
    return values[np.searchsorted(times, cycles, side="right") - 1]


def wired_rows(compiled):
    device = compiled.schedule["device"]
    rows = tone_table.rows(compiled.text("csv"), device["tick_s"])
    ports = [tone_table.port(device["wiring"], row.channel) for row in rows]
    return [(row, port) for row, port in zip(rows, ports, strict=True) if port]


def stated(compiled, before):
    """The share that the file's header gives in per cent after these words."""
    return float(re.search(before + r" ([\d.e-]+)%", compiled.text("pulse.jaqal"))[1]) / 100


def check_words(compiled, tracks):
    """Every tone is played to the last bit, from its first cycle to its last, and nothing else."""
    taken, lit = defaultdict(int), defaultdict(int)
    for row, port in wired_rows(compiled):
        tone = taken[port.output, row.start]
        taken[port.output, row.start] += 1
        frequency, amplitude, phase = tracks[port.output][3 * tone : 3 * tone + 3]
        end, top = row.start + row.length, [row.start + row.ramp, row.start + row.length - row.ramp]
        assert {row.start, end, *top} <= set(frequency[0])
        lit[port.output, tone] += row.length
        full_scale = int(port.full_scale * 32767)
        for cycle in (top[0], top[1] - 1):
            hz = round(Fraction(at(frequency, cycle)) / HZ_STEP) * HZ_STEP
            centre_hz = round(Fraction(port.hz) / HZ_STEP) * HZ_STEP
            assert abs(hz - centre_hz - Fraction(row.hz) / port.passes) <= HZ_STEP * 0.5001
            turns = Fraction(at(phase, cycle)) / 360 + (hz - centre_hz) * Fraction(DARK, CLOCK_HZ)
            assert port.phase_error(row, hz, turns, centre_hz) <= 0.501 * 2**-40
            word = round(at(amplitude, cycle) / 200 * 65535)
            assert abs(word - full_scale * row.amplitude ** (1 / port.exponent)) <= 0.5001
        if row.ramp:
            cycles = np.arange(row.start, end)
            played = (at(amplitude, cycles) / 200 * 65535 / full_scale) ** port.exponent
            error = np.abs(played - np.abs(row.signal(cycles / CLOCK_HZ))).max()
            # Knots lie on whole cycles, which adds to what the header states.
            slack = 1 / row.ramp + 3 / full_scale
            assert error < 1.1 * stated(compiled, "each edge to") * row.amplitude + slack
    last = compiled.schedule["events"][-1]
    for channel, each in tracks.items():
        assert {times[-1] for times, _ in each} == {last["at"] + last["ticks"] + DARK}
        for tone in (0, 1):
            (times, hz), amplitude = each[3 * tone], each[3 * tone + 1]
            assert np.diff(times)[hz[:-1] != 0].sum() == lit[channel, tone]
            assert not at(amplitude, times[:-1][hz[:-1] == 0]).any()


def test_twenty_ions_are_read_back_from_the_tables_to_the_last_bit(compile_files, twenty_nodes):
    options = ["--target", "chain-yb171", "--method", "pursuit", "--set", "controls.ramp_s=0"]
    compiled = compile_files(
        twenty_nodes, *options, *ONE_TONE, *ONE_LEG, *ANGLES, suffixes=["yaml"]
    )
    assert compiled.report["pulses"] >= 190
    assert "streaming_data" not in compiled.text("pulse.jaqal")
    check_words(compiled, emulated(compiled))


@pytest.mark.parametrize(
    "options",
    [
        ["--target", "chain-yb171", *ONE_TONE, *ONE_LEG],
        ["--target", "ms-ca40", *OCTET, "--set", "wiring.ms_red.passes=-2"],
        ["--target", "penning-be9", *OCTET, "--set", "wiring.odf.passes=2"],
    ],
)
def test_ramps_and_passes_are_read_back(compile_files, tmp_path, options):
    (tmp_path / "path.txt").write_text("a b 1\nb c -0.5\n")
    compiled = compile_files(tmp_path / "path.txt", *options, *ANGLES, suffixes=["yaml"])
    check_words(compiled, emulated(compiled))


@pytest.mark.parametrize("passes", [1, -2])
def test_modulation_gives_the_sum_of_the_tones_to_the_stated_error(shaped, passes):
    def edit(schedule):
        schedule["device"]["wiring"]["ms_red"].update(output=3, passes=passes)

    compiled = shaped(edit)
    tracks = emulated(compiled)
    pulse = next(event for event in compiled.schedule["events"] if "spectrum" in event)
    cycles = np.arange(pulse["at"], pulse["at"] + pulse["ticks"])
    errors = []
    for channel in ("ms_blue", "ms_red"):
        rows, ports = zip(
            *(it for it in wired_rows(compiled) if it[0].channel == channel), strict=True
        )
        port = ports[0]
        hz, amplitude, degrees = (at(track, cycles) for track in tracks[port.output][:3])
        turns = port.passes * ((hz - port.hz) * (cycles + DARK) / CLOCK_HZ + degrees / 360)
        played = (amplitude / 100 / port.full_scale) ** port.exponent * np.exp(2j * np.pi * turns)
        wanted = sum(row.signal(cycles / CLOCK_HZ) for row in rows)
        errors.append(np.linalg.norm(played - wanted) / np.linalg.norm(wanted))
    assert stated(compiled, "error of up to") / 3 < max(errors) < stated(compiled, "error of up to")


def test_reversed_and_composite_flips_are_read_back(shaped):
    compiled = shaped(lambda schedule: schedule["events"].pop(2))
    check_words(compiled, emulated(compiled))


def test_the_tables_are_called_full_exactly_when_the_vendor_finds_them_so(shaped):
    def pulses(count):
        def edit(schedule):
            first = schedule["events"][0]
            schedule["events"] = [
                first | {"at": k * first["ticks"], "amplitude": 1 - k / 100} for k in range(count)
            ]
            schedule["device"]["wiring"]["streaming"] = True

        return shaped(edit)

    fits, overflows = pulses(78), pulses(79)
    assert "streaming_data" not in fits.text("pulse.jaqal")
    compiler(fits).bytecode()
    assert "Channel 0 needs 4124 words, 28 more than the 4096" in overflows.text("pulse.jaqal")
    with pytest.raises(CircuitCompilerException, match="LUT"):
        compiler(overflows).bytecode()


def test_too_few_channels_are_an_error_and_every_channel_waits_for_the_trigger(shaped):
    compiled = shaped()
    circuit = compiler(compiled)
    with pytest.raises(ValueError, match="num_channels=3"):
        CircuitCompiler(file=compiled.path("pulse.jaqal"), num_channels=2).bytecode()
    first, second, *_ = gates(circuit)
    for (pulse,) in (first[channel] for channel in range(3)):
        assert (pulse.waittrig, pulse.rst_frame_mask, pulse.amp0, pulse.amp1) == (True, 3, 0, 0)
    assert not any(pulse.waittrig for pulses in second.values() for pulse in pulses)


def light(tracks, cycles):
    """A channel's complex amplitude as a share of its range, for oscillators that count from the
    trigger, less 200 MHz."""
    frame, mask, total = at(tracks[6], cycles), at(tracks[7], cycles).astype(int), 0
    for tone in (0, 1):
        hz, amplitude, degrees = (at(it, cycles) for it in tracks[3 * tone : 3 * tone + 3])
        turns = (hz - 200e6) * (cycles + DARK) / CLOCK_HZ + (
            degrees + frame * (mask >> tone & 1)
        ) / 360
        total = total + amplitude / 100 * np.exp(2j * np.pi * turns)
    return total


def check_beat_notes(compiled):
    """The product of the two legs on each ion is the sum of the rows that reach it."""
    device, events = compiled.schedule["device"], compiled.schedule["events"]
    wiring, tracks = device["wiring"], emulated(compiled)
    cycles = np.concatenate([it["at"] + np.arange(0, it["ticks"], 53) for it in events])
    rows = tone_table.rows(compiled.text("csv"), device["tick_s"])
    shared = light(tracks[wiring["raman"]["output"]], cycles) / wiring["raman"]["full_scale"]
    names = {"ms_blue": "blue", "ms_red": "red", "global_xy": "xy"}
    for ion in range(len(compiled.schedule["ions"])):
        wanted = np.zeros(len(cycles), complex)
        for row in rows:
            kind = names.get(row.channel, row.channel.removeprefix(f"ion{ion}_"))
            if kind in names.values():
                port = tone_table.port(wiring, f"ion{ion}_{kind}")
                span = slice(*np.searchsorted(cycles, [row.start, row.start + row.length]))
                wanted[span] += port.full_scale * row.signal(cycles[span] / CLOCK_HZ)
        # A turn by θ about z, and then a drive about the axis φ, is a drive about φ − θ and then
        # that turn. A signal's phase is −φ.
        for event in (it for it in events if it.get("axis") == "z"):
            if event["ions"] == "all" or ion in event["ions"]:
                wanted[cycles >= event["at"]] *= np.exp(1j * event.get("angle", np.pi))
        on_qubit = np.exp(2j * np.pi * 30e6 * (cycles + DARK) / CLOCK_HZ)
        beat = light(tracks[port.output], cycles) * shared.conj() / on_qubit
        for event in events:
            span = slice(*np.searchsorted(cycles, [event["at"], event["at"] + event["ticks"]]))
            share = 1e-3 if event["op"] != "ising" else 0.025
            error = np.linalg.norm(beat[span] - wanted[span])
            assert (
                error
                <= share * np.linalg.norm(wanted[span]) + 1e-4 * (span.stop - span.start) ** 0.5
            ), (ion, event)


@pytest.mark.parametrize(
    ("target", "ions", "options"),
    [
        ("chain-yb171", 4, ["--method", "multitone"]),
        ("chain-yb171", 4, ["--set", 'controls.addressed_axes=["z"]', *ONE_TONE]),
        ("chain-yb171", 12, [*ONE_TONE, "--max-pulses", "4"]),
        ("addressed-yb171", 4, SCATTERED),
        ("addressed-yb171", 12, []),
    ],
)
def test_the_beat_note_on_each_ion_is_that_of_the_tone_table(
    compile_files, tmp_path, target, ions, options
):
    edges = [f"{k} {(k + 1) % ions} {(-1) ** k * (1 + k / 10)}\n" for k in range(ions)]
    (tmp_path / "ring.txt").write_text("".join(edges))
    options = ["--target", target, "--gamma", "0.2", "--beta=-0.4", *options]
    check_beat_notes(compile_files(tmp_path / "ring.txt", *options, suffixes=["yaml"]))


def test_turns_about_z_are_frame_rotations_and_a_wrong_sense_is_noticed(compile_files, tmp_path):
    gates = "rz(0.7) q[0]; rx(0.5) q[0]; rz(-0.3) q[1]; ry(1.1) q[1]; rz(0.9) q[0]; cx q[0], q[1];"
    (tmp_path / "c.qasm").write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n{gates}\n')
    compiled = compile_files(
        tmp_path / "c.qasm", "--target", "chain-yb171", *ONE_TONE, suffixes=["yaml"]
    )
    check_beat_notes(compiled)
    module = compiled.folder / "s_pulses.py"
    assert "turn_deg=" in module.read_text().partition("GATES")[2]
    wrong = compiled.other("s.yaml")
    wrong.emit("pulse.jaqal")
    (wrong.folder / module.name).write_text(
        module.read_text().replace('": pulse.turn', '": -pulse.turn')
    )
    with pytest.raises(AssertionError):
        check_beat_notes(wrong)


@pytest.mark.parametrize(("leg", "channels"), [("shared", {0}), ("own", {1, 2}), ("off", set())])
def test_the_feedback_is_on_one_leg(compile_files, tmp_path, leg, channels):
    (tmp_path / "pair.txt").write_text("a b 1\n")
    options = ["--target", "chain-yb171", *ONE_TONE, "--set", f'wiring.raman.feedback="{leg}"']
    circuit = compiler(compile_files(tmp_path / "pair.txt", *options, suffixes=["yaml"]))
    pulses = [it for gate in gates(circuit) for own in gate.values() for it in own]
    assert {it.channel for it in pulses if it.fb_enable_mask} == channels


@pytest.mark.parametrize("target", tone_table.BUILT_IN)
def test_every_advice_of_a_refusal_leads_to_a_program(advice, compile_files, signed_graph, target):
    options = [signed_graph, "--target", target, *ANGLES]
    hints = advice(*options, suffix="pulse.jaqal")
    assert len(hints) == (0 if target in tone_table.BUILT_IN[4:] else 1)
    for hint in hints:
        compiler(compile_files(*options, *hint, suffixes=["yaml"])).streaming_data([0])


def test_a_scan_is_a_subcircuit_for_each_point_and_its_results_are_scored(
    command, compile_files, signed_graph
):
    options = ["--target", "chain-yb171", *ONE_TONE, "--set", "controls.ramp_s=0", *ANGLES]
    stored = compile_files(signed_graph, *options, suffixes=["yaml"])
    scan = ["bind", stored.path("yaml"), "--gamma", "0.1:0.3:3"]
    command(*scan, "--one-program", "-o", stored.path("pulse.jaqal"))
    command(*scan, "-o", stored.folder / "{}.yaml")
    points = [stored.other(f"{number}.yaml") for number in range(3)]
    for channel in range(6):
        streams = [compiler(it).streaming_data([channel]) for it in (stored, *points)]
        assert sorted(streams[0]) == sorted(word for stream in streams[1:] for word in stream)
    circuit = compiler(stored)
    assert len(circuit.partial_sequence_bytecode(starting_index=2)[1][0]) < len(
        circuit.bytecode()[1][0]
    )
    shots = [command("simulate", it.path("yaml"), "--shots", 500)["counts"] for it in points]
    runpy.run_path(str(stored.folder / "s_pulses.py"))["save_results"](stored.path("json"), shots)
    scored = command("score", stored.path("yaml"), stored.path("json"))
    assert scored["agrees"]
    assert [it["gamma"] for it in scored["points"]] == [[0.1], [0.2], [0.3]]


def test_labels_add_no_code(shaped, awkward_labels):
    def edit(schedule):
        schedule["ions"] = ["".join(awkward_labels), '"""\nraise SystemExit\n"""']
        schedule["generator"] = "coding: utf-7 +AAo-raise SystemExit"

    assert compiler(shaped(edit)).bytecode() == compiler(shaped()).bytecode()
