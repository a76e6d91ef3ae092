"""The tone table and the wiring of a schedule, which together say what must be played."""

import csv
import io
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

BUILT_IN = ["ideal", "penning-be9", "ms-ca40", "magic-yb171"]
BUILT_IN += ["chain-yb171", "addressed-yb171", "plane-yb171"]


@dataclass
class Row:
    """A row of the table. Times are in ticks."""

    channel: str
    start: int
    length: int
    ramp: int
    hz: float
    amplitude: float
    signal_phase: float
    tick_s: float

    def signal(self, times_s: np.ndarray) -> np.ndarray:
        """Its complex amplitude at these times from the schedule's start."""
        since, length_s = times_s - self.start * self.tick_s, self.length * self.tick_s
        inside = np.minimum(since, length_s - since)
        edge = np.minimum(inside / (self.ramp * self.tick_s), 1) if self.ramp else 1
        is_on = (since > -1e-15) & (since < length_s - 1e-15)
        wave = np.exp(1j * (2 * np.pi * self.hz * since + self.signal_phase))
        return is_on * self.amplitude * np.sin(np.pi / 2 * edge) ** 2 * wave


def rows(text: str, tick_s: float) -> list[Row]:
    """All but the waits."""
    return [
        Row(
            row["channel"],
            int(row["start_ticks"]),
            int(row["duration_ticks"]),
            round(float(row["ramp_s"]) / tick_s),
            float(row["frequency_hz"]),
            float(row["amplitude"]),
            float(row["phase_rad"]) * (-1 if row["relative_to"] == "qubit" else 1),
            tick_s,
        )
        for row in csv.DictReader(io.StringIO(text))
        if row["channel"] != "wait"
    ]


@dataclass
class Port:
    """A channel's modulator."""

    output: int
    hz: float
    full_scale: float
    passes: int
    exponent: float

    def phase_error(self, row: Row, hz: Fraction, turns: Fraction, centre_hz: Fraction) -> float:
        """In turns, for an output of phase `hz·t + turns`, against a reference at `centre_hz`."""
        start_s = row.start * Fraction(repr(row.tick_s))
        beyond = turns + (hz - centre_hz) * start_s
        wanted = Fraction(row.signal_phase / (2 * np.pi)) / self.passes
        return abs(float((beyond - wanted + Fraction(1, 2)) % 1) - 0.5)


def port(wiring: dict, channel: str) -> Port | None:
    owner, _, axis = channel.partition("_")
    ion = int(owner[3:]) if owner.startswith("ion") else 0
    modulator = wiring.get(f"ion_{axis}" if owner.startswith("ion") else channel)
    if modulator is None:
        return None

    def value(key: str) -> float:
        given = modulator[key]
        if isinstance(given, dict):
            return given["first"] + ion * given["step"]
        return given[ion] if isinstance(given, list) else given

    passes = modulator.get("passes", 1)
    exponent = modulator.get("exponent", abs(passes) * (2 if axis == "z" else 1))
    return Port(int(value("output")), value("frequency_hz"), value("full_scale"), passes, exponent)
