"""Gate pulses for the Jaqal file that names this module. Written by ionweave for JaqalPaw 1.3.

Phases count from the trigger, where the Octet's phase counter is taken as 0.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from jaqalpaw.ir.pulse_data import PulseData
from jaqalpaw.utilities.datatypes import ClockCycles
from jaqalpaw.utilities.parameters import CLKFREQ

EDGE_STEPS = 8
BOTH_TONES = 0b11
# The cycles of the dark pulses before and after each point, and the fewest that JaqalPaw plays.
DARK_CYCLES, MIN_CYCLES = 123, 4

Track = float | tuple[float, ...]


class Tone(NamedTuple):
    """One of a channel's two tones. The drive goes as its amplitude to the power `exponent`.

    If it names one of `WAVES`, it is modulated to drive the ions as their sum.
    """

    frequency_hz: float
    amplitude: float
    phase_deg: float
    exponent: float = 1.0
    passes: int = 1
    waves: int = -1


class Pulse(NamedTuple):
    """What a channel plays for some cycles, with sin² edges of `ramp` cycles inside them.

    A modulated pulse has a knot every `step` cycles. `turn_deg` turns the channel's frame, which
    `framed` tones follow. With `feedback` they follow the laser's repetition rate.
    """

    channel: int
    cycles: int
    tones: tuple[Tone, ...] = ()
    ramp: int = 0
    step: int = 0
    framed: bool = False
    feedback: bool = False
    turn_deg: float = 0.0


CHANNELS = 0
# The values of each point. The Jaqal file has a subcircuit for each, in this order.
POINTS: list[dict[str, object]] = []
# Each wave is `(hz, amplitude, phase_rad)`.
WAVES: list[list[tuple[float, float, float]]] = []
GATES: list[list[Pulse]] = []


def part(pulse: Pulse, cycles: int, amplitudes: list[Track], phases: list[Track]) -> PulseData:
    """A stretch of a pulse. A tuple is a spline."""
    steps = max([len(it) - 1 for it in amplitudes if isinstance(it, tuple)], default=1)
    if cycles < MIN_CYCLES * steps:
        raise ValueError(f"JaqalPaw would drop {steps} steps in {cycles} cycles")
    settings = {"framerot0": pulse.turn_deg} if pulse.turn_deg else {}
    for number, tone in enumerate(pulse.tones):
        settings[f"freq{number}"] = tone.frequency_hz
        settings[f"amp{number}"] = amplitudes[number]
        settings[f"phase{number}"] = phases[number]
    lit = (1 << len(pulse.tones)) - 1
    return PulseData(
        pulse.channel,
        ClockCycles(cycles),
        sync_mask=BOTH_TONES if lit else 0,
        fb_enable_mask=lit if pulse.feedback else 0,
        fwd_frame0_mask=lit if pulse.framed else 0,
        **settings,
    )


def plain(pulse: Pulse) -> list[PulseData]:
    """The rising edge, the flat top and the falling edge, where they take time."""
    edge = np.sin(np.linspace(0, np.pi / 2, EDGE_STEPS + 1)) ** 2
    rising = [tuple(tone.amplitude * edge ** (1 / tone.exponent)) for tone in pulse.tones]
    stretches = [
        (pulse.ramp, rising),
        (pulse.cycles - 2 * pulse.ramp, [tone.amplitude for tone in pulse.tones]),
        (pulse.ramp, [knots[::-1] for knots in rising]),
    ]
    phases = [tone.phase_deg for tone in pulse.tones]
    return [part(pulse, cycles, levels, phases) for cycles, levels in stretches if cycles]


def modulated(pulse: Pulse) -> list[PulseData]:
    """Splines over whole steps, and then a straight line to the end."""
    knots = np.append(np.arange(pulse.cycles // pulse.step) * pulse.step, pulse.cycles)
    inside = np.minimum(knots, pulse.cycles - knots)
    envelope = np.sin(np.pi / 2 * np.minimum(inside / pulse.ramp, 1)) ** 2 if pulse.ramp else 1
    levels, phases = [], []
    for tone in pulse.tones:
        radians_per_hz = 2 * np.pi * knots / CLKFREQ
        waves = WAVES[tone.waves]
        total = sum(a * np.exp(1j * (hz * radians_per_hz + phase)) for hz, a, phase in waves)
        levels.append(tone.amplitude * (envelope * np.abs(total)) ** (1 / tone.exponent))
        phases.append(tone.phase_deg + np.degrees(np.unwrap(np.angle(total))) / tone.passes)

    def stretch(span: slice) -> PulseData:
        tracks = [[tuple(track[span].tolist()) for track in each] for each in (levels, phases)]
        return part(pulse, int(knots[span][-1] - knots[span][0]), *tracks)

    return [stretch(slice(None, -1)), stretch(slice(-2, None))]


def dark(num_channels: int, **flags: int) -> list[PulseData]:
    """A short pulse with no light on every channel."""
    if num_channels < CHANNELS:
        # JaqalPaw would drop the channels beyond its count in silence.
        raise ValueError(f"compile this program with num_channels={CHANNELS} or more")
    return [PulseData(it, ClockCycles(DARK_CYCLES), **flags) for it in range(num_channels)]


def save_results(path: str, outcomes: Iterable[Mapping[str, int] | Iterable[str]]) -> None:
    """Writes a new file for `ionweave score`.

    For each point, give the count of each bit string or the bit string of each shot. Ion 0 is
    leftmost.
    """
    counted = [{bits: int(count) for bits, count in Counter(it).items()} for it in outcomes]
    points = [values | {"counts": it} for values, it in zip(POINTS, counted, strict=True)]
    with open(path, "x", encoding="utf-8") as file:
        json.dump({"format": "ionweave.results/1", "points": points}, file)


class GatePulses:
    """The gates of the Jaqal file. Cool and pump the ions before the trigger."""

    def gate_prepare_all(self, num_channels: int) -> list[PulseData]:
        """Resets the frames and waits for the trigger, in the dark."""
        return dark(num_channels, waittrig=True, rst_frame_mask=BOTH_TONES)

    def gate_play(self, number: int) -> list[PulseData]:
        """One event of the schedule, or a gap."""
        parts = (modulated(pulse) if pulse.step else plain(pulse) for pulse in GATES[number])
        return [each for data in parts for each in data]

    def gate_measure_all(self, num_channels: int) -> list[PulseData]:
        """Switches every tone off. The readout, if there is one, is the gate before it."""
        return dark(num_channels)


class jaqal_pulses:  # noqa: N801
    """Where JaqalPaw looks for the gates."""

    GatePulses = GatePulses
