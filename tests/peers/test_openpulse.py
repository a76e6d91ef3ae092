"""The OpenPulse program and the tone table, read back into the schedule's events."""

import cmath
import csv
import io
import math

import numpy as np
import pytest
import qutip
from pulse_reader import Reader, turned

# Not a whole number of turns in any event, so that a frame that loses its phase is seen.
QUBIT_HZ = 12_642_812.118


def read(compiled, text=None, qubit_hz=QUBIT_HZ):
    schedule = compiled.schedule
    reader = Reader(schedule["device"]["tick_s"], {"qubit_hz": qubit_hz})
    return reader.run(text or compiled.text("pulse.qasm"), len(schedule["ions"]))


def check_rotation(event, device, count, played):
    everyone = event["ions"] == "all"
    ions = list(range(count)) if everyone else event["ions"]
    axis, angle = event["axis"], event.get("angle", math.pi)
    if event["ticks"] == 0:
        for ion in ions:
            gate = next(played)
            assert (gate.name, gate.qubits, gate.phase) == (f"r{axis}", [ion], angle)
            assert (gate.start, gate.length) == (event["at"], 0)
        return
    pi_s = device["controls"]["global_pi_s" if everyone else "addressed_pi_s"]
    for owner in ["global"] if everyone else [f"ion{ion}" for ion in ions]:
        tone = next(played)
        assert tone.name == f"{owner}_{'z' if axis == 'z' else 'xy'}_port"
        assert (tone.start, tone.length, tone.qubits) == (event["at"], event["ticks"], ions)
        turn = math.pi * tone.amplitude * tone.length * device["tick_s"] / pi_s
        if axis == "z":
            assert turn == pytest.approx(angle % math.tau, rel=1e-12)
        else:
            assert tone.frequency == QUBIT_HZ
            phase = tone.phase - turned(QUBIT_HZ, tone.start, device["tick_s"])
            wanted = angle * {"x": 1, "y": 1j}[axis]
            assert cmath.rect(turn, -phase) == pytest.approx(wanted, abs=1e-9)


def check_ising(event, device, played):
    coupling = device["coupling"]
    if coupling.get("always_on"):
        return
    if "static" in coupling:
        tones = [("ising_plus_port" if event["sign"] > 0 else "ising_minus_port", 0.0)]
    else:
        beat = coupling["com_hz"] + event["sign"] * event["detuning_hz"]
        sidebands = [("ms_port", QUBIT_HZ + beat), ("ms_port", QUBIT_HZ - beat)]
        tones = sidebands if device["axis"] == "x" else [("odf_port", beat)]
    for port, frequency in tones:
        tone = next(played)
        assert (tone.name, tone.start, tone.length) == (port, event["at"], event["ticks"])
        assert tone.amplitude == event["amplitude"]
        assert tone.frequency == pytest.approx(frequency, abs=1e-7)


def check_timeline(schedule, played):
    played, count = iter(played), len(schedule["ions"])
    for event in schedule["events"]:
        if event["op"] == "ising":
            check_ising(event, schedule["device"], played)
        elif event["op"] == "measure":
            for ion in range(count):
                readout = next(played)
                assert (readout.name, readout.qubits) == ("measure", [ion])
                assert (readout.start, readout.length) == (event["at"], event["ticks"])
        else:
            check_rotation(event, schedule["device"], count, played)
    assert next(played, None) is None


def test_the_timeline_read_back_is_the_schedules(on_target):
    check_timeline(on_target.schedule, read(on_target))


def test_labels_add_no_statement(awkward):
    check_timeline(awkward.schedule, read(awkward))


@pytest.mark.parametrize(
    "removed", ["  port ms_port;\n", "const float[64] qubit_hz = 0.0;\n", "barrier;\n"]
)
def test_the_reader_notices_a_missing_declaration_or_barrier(compile_files, tmp_path, removed):
    (tmp_path / "star.txt").write_text("a b 1\na c 1\na d 1\n")
    star = compile_files(tmp_path / "star.txt", "--target", "ms-ca40", "--method", "stars")
    text = star.text("pulse.qasm")
    assert removed in text
    with pytest.raises((KeyError, AssertionError)):
        read(star, text.replace(removed, ""))


def table(compiled):
    return list(csv.DictReader(io.StringIO(compiled.text("csv"))))


@pytest.mark.parametrize(
    "on_target", ["penning-be9", "ms-ca40", "chain-yb171", "magic-yb171"], indirect=True
)
def test_the_tone_table_has_the_tones_of_the_program(on_target):
    tick_s = on_target.schedule["device"]["tick_s"]
    rows = [row for row in table(on_target) if row["channel"] not in ("wait", "detect")]
    tones = [tone for tone in read(on_target) if tone.name != "measure"]
    assert rows
    for row, tone in zip(rows, tones, strict=True):
        assert row["channel"].startswith(tone.name.removesuffix("_port"))
        assert (int(row["start_ticks"]), int(row["duration_ticks"])) == (tone.start, tone.length)
        assert float(row["start_s"]) == pytest.approx(tone.start * tick_s, rel=1e-14)
        assert float(row["duration_s"]) == pytest.approx(tone.length * tick_s, rel=1e-14)
        assert float(row["amplitude"]) == tone.amplitude
        reference = {"qubit": QUBIT_HZ, "zero": 0.0}[row["relative_to"]]
        assert reference + float(row["frequency_hz"]) == pytest.approx(tone.frequency, abs=1e-7)
        sense = -1 if reference else 1
        phase = sense * float(row["phase_rad"]) + turned(reference, tone.start, tick_s)
        assert cmath.rect(1, phase) == pytest.approx(cmath.rect(1, tone.phase), abs=1e-7)


def play_on_ions(compiled, levels):
    """The state of two spins and one mode after a block's tones, from the tones alone.

    In the frame of the qubit and the mode, a running wave of phase φ(t) drives
    `e^{iφ} |1⟩⟨0| e^{ikx}` and a dipole force pushes `Z·x·cos φ`. The first order in x is kept.
    """
    device = compiled.schedule["device"]
    (mode,), com = device["coupling"]["modes"], math.tau * device["coupling"]["com_hz"]

    def on(ion, operator):
        factors = [operator if ion == other else qutip.qeye(2) for other in (0, 1)]
        return qutip.tensor(*factors, qutip.qeye(levels))

    def hamiltonian(row, start_s):
        channel, amplitude = row["channel"], float(row["amplitude"])
        ions = [int(channel[3])] if channel.startswith("ion") else [0, 1]
        z, flip = (sum(on(ion, it) for ion in ions) for it in (qutip.sigmaz(), qutip.create(2)))
        omega, phase = math.tau * float(row["frequency_hz"]), float(row["phase_rad"])
        if channel in ("odf", "ms_blue", "ms_red"):
            a = qutip.tensor(qutip.qeye(2), qutip.qeye(2), qutip.destroy(levels))
            near, rate = (a, -com) if omega > 0 else (a.dag(), com)
            term = amplitude * mode["g"] / 2 * (z if channel == "odf" else 1j * flip) * near

            def wave(t):
                return cmath.exp(1j * (phase + omega * t + rate * (start_s + t)))

            return [[term, wave], [term.dag(), lambda t: wave(t).conjugate()]]
        pi_s = device["controls"]["addressed_pi_s" if len(ions) == 1 else "global_pi_s"]
        drive = cmath.exp(1j * phase) * flip
        axis = z if channel.endswith("_z") else drive + drive.dag()
        return [amplitude * math.pi / pi_s / 2 * axis]

    plus = (qutip.basis(2, 0) + qutip.basis(2, 1)).unit()
    state, rows = qutip.tensor(plus, plus, qutip.basis(levels, 0)), table(compiled)
    for event in dict.fromkeys(row["event"] for row in rows):
        tones = [row for row in rows if row["event"] == event]
        terms = [term for row in tones for term in hamiltonian(row, float(row["start_s"]))]
        times = [0, float(tones[0]["duration_s"])]
        options = {"atol": 1e-11, "rtol": 1e-9, "nsteps": 100_000}
        state = qutip.sesolve(terms, state, times, options=options).final_state
    return state.ptrace([0, 1])


@pytest.mark.parametrize("target", ["penning-be9", "ms-ca40"])
@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_the_tones_played_on_two_ions_and_their_mode_give_the_block(
    compile_files, tmp_path, target, weight
):
    (tmp_path / "edge.txt").write_text(f"a b {weight}\n")
    options = ["--target", target, "--block", "--gamma", "0.3", "--method", "edges"]
    spins = play_on_ions(compile_files(tmp_path / "edge.txt", *options), levels=12)
    ideal = np.exp(-0.3j * weight * np.array([1, -1, -1, 1])) / 2
    assert (ideal.conj() @ spins.full() @ ideal).real == pytest.approx(1, abs=1e-6)
