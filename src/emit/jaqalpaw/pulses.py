"""Gate pulses for the Jaqal file that names this module. Written by ionweave for JaqalPaw 1.3.

Phases count from the start of the first gate, where the Octet's phase counter is taken as 0.
"""

from typing import NamedTuple

import numpy as np
from jaqalpaw.ir.pulse_data import PulseData
from jaqalpaw.utilities.datatypes import ClockCycles
from jaqalpaw.utilities.parameters import CLKFREQ

EDGE_STEPS = 8
BOTH_TONES = 0b11

Track = float | tuple[float, ...]


class Tone(NamedTuple):
    """One of a channel's two tones. The drive goes as its amplitude to the power `exponent`.

    With `waves`, each `(hz, amplitude, phase_rad)`, it is modulated to drive the ions as their sum.
    """

    frequency_hz: float
    amplitude: float
    phase_deg: float
    exponent: float = 1.0
    passes: int = 1
    waves: tuple[tuple[float, float, float], ...] = ()


class Pulse(NamedTuple):
    """What a channel plays for some cycles, with sin² edges of `ramp` cycles inside them.

    A modulated pulse has a knot every `step` cycles.
    """

    channel: int
    cycles: int
    tones: tuple[Tone, ...] = ()
    ramp: int = 0
    step: int = 0


CHANNELS = 0
GATES: list[list[Pulse]] = []


def part(pulse: Pulse, cycles: int, amplitudes: list[Track], phases: list[Track]) -> PulseData:
    """A stretch of a pulse. A tuple is a spline."""
    settings = {}
    for number, tone in enumerate(pulse.tones):
        settings[f"freq{number}"] = tone.frequency_hz
        settings[f"amp{number}"] = amplitudes[number]
        settings[f"phase{number}"] = phases[number]
    sync_mask = BOTH_TONES if pulse.tones else 0
    return PulseData(pulse.channel, ClockCycles(cycles), sync_mask=sync_mask, **settings)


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
        total = sum(a * np.exp(1j * (hz * radians_per_hz + phase)) for hz, a, phase in tone.waves)
        levels.append(tone.amplitude * (envelope * np.abs(total)) ** (1 / tone.exponent))
        phases.append(tone.phase_deg + np.degrees(np.unwrap(np.angle(total))) / tone.passes)

    def stretch(span: slice) -> PulseData:
        tracks = [[tuple(track[span].tolist()) for track in each] for each in (levels, phases)]
        return part(pulse, int(knots[span][-1] - knots[span][0]), *tracks)

    return [stretch(slice(None, -1)), stretch(slice(-2, None))]


class GatePulses:
    """The gates of the Jaqal file. Cool and pump the ions before the trigger."""

    def gate_prepare_all(self, num_channels: int) -> list[PulseData]:
        """Takes no time. JaqalPaw would drop the channels beyond its count in silence."""
        if num_channels < CHANNELS:
            raise ValueError(f"compile this program with num_channels={CHANNELS} or more")
        return []

    def gate_start(self, number: int) -> list[PulseData]:
        """A gate that waits for the trigger."""
        data = self.gate_play(number)
        cycles = sum(each.dur for each in data if each.channel == data[0].channel)
        for channel in range(CHANNELS):
            if all(each.channel != channel for each in data):
                data.append(PulseData(channel, ClockCycles(cycles)))
            next(each for each in data if each.channel == channel).waittrig = True
        return data

    def gate_play(self, number: int) -> list[PulseData]:
        """One event of the schedule, or a gap."""
        parts = (modulated(pulse) if pulse.step else plain(pulse) for pulse in GATES[number])
        return [each for data in parts for each in data]

    def gate_measure_all(self, num_channels: int) -> list[PulseData]:
        """Takes no time: the readout, if there is one, is the gate before it."""
        return []


class jaqal_pulses:  # noqa: N801
    """Where JaqalPaw looks for the gates."""

    GatePulses = GatePulses
