"""Stands in for ARTIQ 8: records what an experiment does, and fails where hardware would not obey.

The limits are those of ARTIQ's manual (`rtio.rst`) and of its SPI and AD9910 drivers. Times are
in nanoseconds.
"""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from types import ModuleType, SimpleNamespace
from unittest import mock

LANES, LANE_DEPTH, COARSE = 8, 128, 8
TRACKING = 2
# The AD9910's latency from an update to its output.
LATENCY = 100


@dataclass
class Tone:
    """What passed a switch. Its phase is `turns + hz·t`, with t from the start of playback."""

    on: int
    off: int
    hz: Fraction
    turns: Fraction
    amplitude: int


@dataclass
class Machine:
    """The core device and its DMA."""

    ref_period: float = 1e-9
    now: int = 0
    # Time, channel and value, in the order in which they were sent.
    recording: list[tuple[int, str, object]] = field(default_factory=list)
    is_recording: bool = False
    length: int = 0
    playbacks: list[int] = field(default_factory=list)
    ready: set[str] = field(default_factory=set)

    def at_mu(self, time: int) -> None:
        self.now = int(time)

    def delay_mu(self, time: int) -> None:
        self.now += int(time)

    def reset(self) -> None:
        self.break_realtime()

    def break_realtime(self) -> None:
        """Leaves the cursor off the coarse grid, as the real one may."""
        self.now += 125_003

    def wait_until_mu(self, time: int) -> None:
        assert time <= self.now

    def send(self, channel: str, value: object) -> None:
        if self.is_recording:
            self.recording.append((self.now, channel, value))

    @contextlib.contextmanager
    def record(self, name: str) -> Iterator[None]:
        saved, self.now, self.is_recording = self.now, 0, True
        yield
        self.length, self.now, self.is_recording = self.now, saved, False

    def get_handle(self, name: str) -> str:
        return name

    def playback_handle(self, handle: str) -> None:
        assert self.now % COARSE == 0, "playback starts off the coarse grid"
        assert all(0 <= time <= self.length for time, _, _ in self.recording)
        self.check_dispatch()
        self.playbacks.append(self.now)
        self.now += self.length

    def check_dispatch(self) -> None:
        lanes, lane, held, used = [-1] * LANES, 0, 0, set()
        for time, channel, _ in self.recording:
            cycle = time // COARSE
            if cycle <= lanes[lane] or held == LANE_DEPTH:
                lane, held = (lane + 1) % LANES, 0
            assert cycle > lanes[lane], f"sequence error on {channel} at {time}"
            assert (cycle, channel) not in used, f"collision on {channel} at {time}"
            lanes[lane], held = cycle, held + 1
            used.add((cycle, channel))

    def events(self, channel: str) -> list[tuple[int, object]]:
        return sorted((time, value) for time, name, value in self.recording if name == channel)


class Card:
    """An Urukul: one SPI bus and one update line for four synthesizers."""

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name, self.busy = machine, name, []

    def init(self) -> None:
        self.machine.ready.add(self.name)

    def transfer(self, *lengths: int) -> None:
        for bits in lengths:
            start = self.machine.now
            for time in (COARSE, (2 * bits + 3) * COARSE):
                self.machine.send(f"{self.name} bus", None)
                self.machine.delay_mu(time)
            clashes = [it for it in self.busy[-64:] if it[0] < self.machine.now and start < it[1]]
            assert not clashes, f"the bus of {self.name} is busy at {start}"
            self.busy.append((start, self.machine.now))


class Synthesizer:
    """An AD9910 and its switch."""

    sysclk = 1e9

    def __init__(self, card: Card, name: str) -> None:
        self.cpld, self.machine, self.name, self.updates = card, card.machine, name, []
        self.sw = SimpleNamespace(
            on=lambda: self.machine.send(name, True), off=lambda: self.machine.send(name, False)
        )

    def init(self) -> None:
        assert self.cpld.name in self.machine.ready
        self.machine.ready.add(self.name)

    def set_mu(self, ftw: int, pow_: int, asf: int, phase_mode: int, ref_time_mu: int) -> None:
        machine, ftw = self.machine, int(ftw)
        assert self.name in machine.ready and phase_mode == TRACKING and ref_time_mu >= 0
        assert 0 <= ftw < 2**31 and 0 <= pow_ < 2**16 and 0 <= asf < 2**14
        machine.now -= machine.now % COARSE
        self.cpld.transfer(8, 32)
        offset = (int(pow_) + ((machine.now - int(ref_time_mu)) * ftw >> 16)) % 2**16
        self.cpld.transfer(8, 32, 32)
        # The update clears the accumulator.
        turns = Fraction(offset, 2**16) - Fraction(ftw * machine.now, 2**32)
        self.updates.append((machine.now, Fraction(ftw * 10**9, 2**32), turns, int(asf)))
        machine.send(f"{self.cpld.name} update", True)
        machine.delay_mu(COARSE)
        machine.send(f"{self.cpld.name} update", False)
        self.cpld.transfer(8, 32)

    def tones(self) -> list[Tone]:
        edges, found = self.machine.events(self.name), []
        assert [is_on for _, is_on in edges] == [True, False] * (len(edges) // 2)
        for (on, _), (off, _) in zip(edges[::2], edges[1::2], strict=True):
            time, *settings = max(update for update in self.updates if update[0] < off)
            assert time + LATENCY <= on, f"{self.name} changes under an open switch at {time}"
            found.append(Tone(on, off, *settings))
        return found


class Counter:
    """A TTL input that sees one more photon in each shot."""

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name = machine, name

    def gate_rising_mu(self, length: int) -> None:
        self.machine.send(self.name, True)
        self.machine.delay_mu(length)
        self.machine.send(self.name, False)

    def count(self, until: int) -> int:
        gates = self.machine.events(self.name)
        assert all(self.machine.playbacks[-1] + time <= until for time, _ in gates)
        return len(self.machine.playbacks) if gates else 0


def run(source: str, shots: int = 2) -> SimpleNamespace:
    """Runs the experiment's stages, and returns its machine, devices, datasets and globals."""
    machine, datasets = Machine(), {}
    devices = {"core": machine, "core_dma": machine}
    cards = defaultdict(lambda: None)

    class EnvExperiment:
        def get_device(self, name: str) -> object:
            if name.startswith("urukul"):
                card = name.partition("_")[0]
                cards[card] = cards[card] or Card(machine, card)
                devices[name] = Synthesizer(cards[card], name)
            elif name.startswith("ttl"):
                devices[name] = Counter(machine, name)
            return devices[name]

        def setattr_device(self, name: str) -> None:
            setattr(self, name, self.get_device(name))

        def setattr_argument(self, name: str, default: int) -> None:
            setattr(self, name, {"shots": shots}[name])

        def set_dataset(self, name: str, value: object) -> None:
            datasets[name] = value

    names = ["artiq", "artiq.coredevice", "artiq.coredevice.ad9910", "artiq.experiment"]
    modules = {name: ModuleType(name) for name in names}
    modules["artiq.coredevice.ad9910"].PHASE_MODE_TRACKING = TRACKING
    vars(modules["artiq.experiment"]).update(
        EnvExperiment=EnvExperiment,
        NumberValue=lambda default, **limits: default,
        kernel=lambda method: method,
        at_mu=machine.at_mu,
        delay_mu=machine.delay_mu,
        now_mu=lambda: machine.now,
    )
    defined = {}
    with mock.patch.dict(sys.modules, modules):
        exec(compile(source.encode(), "experiment", "exec"), defined)
    (kind,) = EnvExperiment.__subclasses__()
    experiment = kind()
    for stage in (experiment.build, experiment.prepare, experiment.run, experiment.analyze):
        stage()
    return SimpleNamespace(machine=machine, devices=devices, datasets=datasets, names=defined)
