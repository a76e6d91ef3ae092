"""JaqalPaw's own compiler and firmware emulator read our programs back."""

import asyncio
import contextlib
import io
import re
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


def compiler(compiled):
    channels = int(re.search(r"num_channels=(\d+)", compiled.text("pulse.jaqal"))[1])
    return CircuitCompiler(file=compiled.path("pulse.jaqal"), num_channels=channels)


def emulated(compiled, streamed=False):
    """For each channel, the tracks of frequency, amplitude and phase of tone 0, then of tone 1."""
    circuit, tracks = compiler(compiled), {}
    for board, first in enumerate(range(0, circuit.channel_num, 8)):
        channels = range(first, min(first + 8, circuit.channel_num))
        if streamed:
            words = circuit.streaming_data(list(channels))
        else:
            words = [word for data in circuit.bytecode() for word in data[board] if word]
        record = defaultdict(lambda: defaultdict(lambda: defaultdict(lambda: [0])))
        with contextlib.redirect_stdout(io.StringIO()):
            asyncio.run(firmware_emulator(words, master_data_record=record))
        for channel in channels:
            each = [record[channel % 8][kind] for kind in range(6)]
            tracks[channel] = [(np.array(it["time"]), np.array(it["data"])) for it in each]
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
            turns = Fraction(at(phase, cycle)) / 360
            assert port.phase_error(row, hz, turns, centre_hz) <= 0.501 * 2**-40
            word = round(at(amplitude, cycle) / 200 * 65535)
            assert word == round(full_scale * row.amplitude ** (1 / port.exponent))
        if row.ramp:
            cycles = np.arange(row.start, end)
            played = (at(amplitude, cycles) / 200 * 65535 / full_scale) ** port.exponent
            error = np.abs(played - np.abs(row.signal(cycles / CLOCK_HZ))).max()
            # Knots lie on whole cycles, which adds to what the header states.
            slack = 1 / row.ramp + 3 / full_scale
            assert error < 1.1 * stated(compiled, "each edge to") * row.amplitude + slack
    last = compiled.schedule["events"][-1]
    for channel, each in tracks.items():
        assert {times[-1] for times, _ in each} == {last["at"] + last["ticks"]}
        for tone in (0, 1):
            (times, hz), amplitude = each[3 * tone], each[3 * tone + 1]
            assert np.diff(times)[hz[:-1] != 0].sum() == lit[channel, tone]
            assert not at(amplitude, times[:-1][hz[:-1] == 0]).any()


def test_twenty_ions_are_read_back_from_the_tables_to_the_last_bit(compile_files, twenty_nodes):
    options = ["--target", "chain-yb171", "--method", "pursuit", "--set", "controls.ramp_s=0"]
    compiled = compile_files(twenty_nodes, *options, *ONE_TONE, *ANGLES, suffixes=["yaml"])
    assert compiled.report["pulses"] >= 190
    assert "streaming_data" not in compiled.text("pulse.jaqal")
    check_words(compiled, emulated(compiled))


@pytest.mark.parametrize(
    "options",
    [
        ["--target", "chain-yb171", *ONE_TONE],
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
    tracks = emulated(compiled, streamed=True)
    pulse = next(event for event in compiled.schedule["events"] if "spectrum" in event)
    cycles = np.arange(pulse["at"], pulse["at"] + pulse["ticks"])
    errors = []
    for channel in ("ms_blue", "ms_red"):
        rows, ports = zip(
            *(it for it in wired_rows(compiled) if it[0].channel == channel), strict=True
        )
        port = ports[0]
        hz, amplitude, degrees = (at(track, cycles) for track in tracks[port.output][:3])
        turns = port.passes * ((hz - port.hz) * cycles / CLOCK_HZ + degrees / 360)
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
    assert "Event 78 overflows the tables of channel 0" in overflows.text("pulse.jaqal")
    with pytest.raises(CircuitCompilerException, match="LUT"):
        compiler(overflows).bytecode()


def test_too_few_channels_are_an_error_and_every_channel_waits_for_the_trigger(shaped):
    compiled = shaped()
    circuit = compiler(compiled)
    with pytest.raises(ValueError, match="num_channels=3"):
        CircuitCompiler(file=compiled.path("pulse.jaqal"), num_channels=2).bytecode()
    circuit.compile()
    first = circuit.slice_list[1][0].channel_data
    assert [first[channel][0].waittrig for channel in range(3)] == [True] * 3


def test_labels_add_no_code(shaped, awkward_labels):
    def edit(schedule):
        schedule["ions"] = ["".join(awkward_labels), '"""\nraise SystemExit\n"""']
        schedule["generator"] = "coding: utf-7 +AAo-raise SystemExit"

    assert compiler(shaped(edit)).bytecode() == compiler(shaped()).bytecode()
