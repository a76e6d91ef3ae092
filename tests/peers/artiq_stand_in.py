"""Stands in for ARTIQ: records what an experiment does, and fails where hardware would not obey.

The limits are those of ARTIQ's manual (`rtio.rst`) and of its drivers for SPI, the AD9910,
Phaser and the counters. Times are in nanoseconds.
"""

import bisect
import contextlib
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

LANES, LANE_DEPTH, COARSE = 8, 128, 8
TRACKING, TO_AMPLITUDE, RAM_WORDS = 2, 2, 1024
# The AD9910's latency from an update to its output.
LATENCY = 100
# The assumed one of a Phaser.
PHASER_LATENCY = 1000


@dataclass
class Tone:
    """What passed a switch. Its phase is `turns + hz·t`, with t from the start of playback."""

    on: int
    off: int
    hz: Fraction
    turns: Fraction
    amplitude: int
    # For a ramped tone, each time from which it has a new amplitude.
    levels: list[tuple[int, int]] = field(default_factory=list)


@dataclass
class Machine:
    """The core device and its DMA."""

    ref_period: float = 1e-9
    now: int = 0
    # Time, channel and value, in the order in which they were sent.
    recording: list[tuple[int, str, object]] = field(default_factory=list)
    is_recording: bool = False
    is_checked: bool = False
    length: int = 0
    playbacks: list[int] = field(default_factory=list)
    ready: set[str] = field(default_factory=set)
    devices: dict[str, object] = field(default_factory=dict)
    # For each recording that was played: its events, and the tones of each output.
    points: list[SimpleNamespace] = field(default_factory=list)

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
        self.recording, self.is_checked = [], False
        for device in self.devices.values():
            getattr(device, "forget", list)()
        yield
        self.length, self.now, self.is_recording = self.now, saved, False

    def get_handle(self, name: str) -> str:
        return name

    def playback_handle(self, handle: str) -> None:
        assert self.now % COARSE == 0, "playback starts off the coarse grid"
        assert all(0 <= time <= self.length for time, _, _ in self.recording)
        if not self.is_checked:
            self.check_dispatch()
            outputs = {name: it for name, it in self.devices.items() if hasattr(it, "passed")}
            tones = {name: it.passed() for name, it in outputs.items()}
            events = {name: self.events(name) for name in self.devices}
            self.points.append(SimpleNamespace(tones=tones, events=events))
            self.is_checked = True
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
        self.machine, self.name, self.busy, self.updates = machine, name, [], []
        self.io_update = self

    def pulse_mu(self, length: int) -> None:
        assert self.machine.now % 4 == 0, "an update is off the synthesizers' clock"
        self.updates.append(self.machine.now)
        self.machine.send(f"{self.name} update", True)
        self.machine.delay_mu(length)
        self.machine.send(f"{self.name} update", False)

    def init(self) -> None:
        self.machine.ready.add(self.name)

    def transfer(self, *lengths: int, is_configured: bool = False) -> None:
        for bits in lengths:
            start = self.machine.now
            for time in (COARSE, (2 * bits + 3) * COARSE)[is_configured:]:
                self.machine.send(f"{self.name} bus", None)
                self.machine.delay_mu(time)
            clashes = [it for it in self.busy[-128:] if it[0] < self.machine.now and start < it[1]]
            assert not clashes, f"the bus of {self.name} is busy at {start}"
            self.busy.append((start, self.machine.now))


class Synthesizer:
    """An AD9910 and its switch. What is written to it takes effect at each update of its card."""

    sysclk = 1e9
    sync_data = SimpleNamespace(io_update_delay=0, sync_delay_seed=15)

    def __init__(self, card: Card, name: str) -> None:
        self.cpld, self.machine, self.name, self.writes = card, card.machine, name, []
        self.sw = SimpleNamespace(
            on=lambda: self.machine.send(name, True), off=lambda: self.machine.send(name, False)
        )

    def init(self) -> None:
        assert self.cpld.name in self.machine.ready
        self.machine.ready.add(self.name)

    def forget(self) -> None:
        self.writes, self.cpld.busy, self.cpld.updates = [], [], []

    def write(self, register: str, value: object, *lengths: int) -> None:
        assert self.name in self.machine.ready
        start = self.machine.now
        self.cpld.transfer(*lengths)
        self.writes.append((self.machine.now, start, register, value))

    def set_cfr1(self, phase_autoclear=0, ram_destination=0, ram_enable=0) -> None:
        assert not ram_enable or ram_destination == TO_AMPLITUDE
        self.write("flags", (phase_autoclear, ram_enable), 8, 32)

    def set_ftw(self, ftw: int) -> None:
        assert 0 <= ftw < 2**31
        self.write("ftw", int(ftw), 8, 32)

    def set_pow(self, pow_: int) -> None:
        assert 0 <= pow_ < 2**16
        self.write("pow", int(pow_), 24)

    def set_profile_ram(self, start: int, end: int, step: int, profile: int) -> None:
        assert 0 <= start <= end < RAM_WORDS and 0 < step < 2**16 and profile == 7
        self.write("profile", ("ram", int(start), int(end), int(step)), 8, 32, 32)

    def write_ram(self, data: list[int]) -> None:
        start = self.machine.now
        self.cpld.transfer(8, 32)
        for _ in data[2:]:
            self.cpld.transfer(32, is_configured=True)
        self.cpld.transfer(32)
        levels = [int(word) % 2**32 >> 18 for word in data]
        self.writes.append((self.machine.now, start, "ram", levels))

    def set_mu(self, ftw: int, pow_: int, asf: int, phase_mode: int, ref_time_mu: int) -> None:
        machine, ftw = self.machine, int(ftw)
        assert phase_mode == TRACKING and ref_time_mu >= 0
        assert 0 <= ftw < 2**31 and 0 <= pow_ < 2**16 and 0 <= asf < 2**14
        machine.now -= machine.now % COARSE
        self.set_cfr1(phase_autoclear=1)
        offset = (int(pow_) + ((machine.now - int(ref_time_mu)) * ftw >> 16)) % 2**16
        self.write("profile", ("tone", ftw, offset, int(asf)), 8, 32, 32)
        self.cpld.pulse_mu(COARSE)
        self.set_cfr1()

    def states(self) -> list[tuple[int, Fraction, Fraction, list[tuple[int, int]]]]:
        """From each update on: the frequency, the phase at time 0, and the amplitudes."""
        updates = [(time, time, "update", None) for time in self.cpld.updates]
        written, active, ram = {"flags": (0, 0), "profile": ("tone", 0, 0, 0)}, {}, {}
        found, ftw, accumulated, last = [], 0, 0, -1
        for time, start, register, value in sorted(self.writes + updates, key=lambda it: it[:2]):
            if register == "ram":
                kind, first, end, _ = active["profile"]
                assert kind == "ram" and not active["flags"][1] and last < start, "RAM is in use"
                # The first word goes to the last address.
                ram.update(zip(range(end, first - 1, -1), value, strict=True))
            elif register != "update":
                written[register] = value
            else:
                active, (clears, plays_ram) = dict(written), written["flags"]
                kind, *words = active["profile"]
                accumulated, last = (0 if clears else accumulated + ftw * (time - last)), time
                if plays_ram and kind == "ram":
                    (first, end, step), ftw, offset = (
                        words,
                        active.get("ftw", 0),
                        active.get("pow", 0),
                    )
                    steps = range(end + 1 - first)
                    levels = [(time + 4 * step * k, ram.get(first + k)) for k in steps]
                else:
                    ftw, offset, level = words if kind == "tone" and not plays_ram else (0, 0, None)
                    levels = [(time, level)]
                turns = Fraction(offset, 2**16) + Fraction(accumulated - ftw * time, 2**32)
                state = (Fraction(ftw * 10**9, 2**32), turns % 1, levels)
                is_steady = found and len(levels) == 1 and found[-1][3][-1][1] == levels[0][1]
                if not (is_steady and found[-1][1:3] == state[:2]):
                    found.append((time, *state))
        return found

    def passed(self) -> list[Tone]:
        edges, states, found = self.machine.events(self.name), self.states(), []
        assert [is_on for _, is_on in edges] == [True, False] * (len(edges) // 2)
        for (on, _), (off, _) in zip(edges[::2], edges[1::2], strict=True):
            first = bisect.bisect(states, on - LATENCY, key=lambda it: it[0]) - 1
            seen = states[first : bisect.bisect(states, off - 1, key=lambda it: it[0])]
            levels = [level for state in seen for level in state[3]]
            is_steady = len(seen) == (2 if len(levels) > 2 else 1) and seen[0][1:3] == seen[-1][1:3]
            assert is_steady, f"{self.name} changes under an open switch from {on}"
            peak = max(level for _, level in levels)
            found.append(Tone(on, off, *seen[0][1:3], peak, levels if len(seen) > 1 else []))
        return found


class Oscillator:
    """One tone of a Phaser. Each write takes effect at once, and a word is for steps of 4 ns."""

    bandwidth = 250e6

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name, self.is_muted = machine, name, False

    def write(self, register: str, value: int, limit: int) -> None:
        assert (
            0 <= value < limit and self.machine.now % COARSE == 0 or not self.machine.is_recording
        )
        # What a recording leaves behind sounds in the next shot.
        self.is_muted = not self.machine.is_recording and (register, value) == ("asf", 0)
        self.machine.send(self.name, (register, int(value)))

    def set_frequency_mu(self, ftw: int) -> None:
        self.write("ftw", ftw, 2**31)

    def set_phase_offset_mu(self, pow_: int) -> None:
        self.write("pow", pow_, 2**16)

    def set_amplitude_mu(self, asf: int) -> None:
        self.write("asf", asf, 2**15)

    def enable_phase_accumulator(self, enable: bool) -> None:
        self.write("runs", enable, 2)

    def tone(self, on: int, off: int) -> Tone | None:
        state, since = {"asf": 0} if self.is_muted else {}, None
        for time, (register, value) in self.machine.events(self.name):
            assert not on - PHASER_LATENCY < time < off, f"{self.name} changes under an open switch"
            if time < on:
                if register in ("runs", "ftw"):
                    since = time if register == "runs" and state.get("runs") == 0 else None
                state[register] = value
        if not state["asf"]:
            return None
        assert state["runs"] and since is not None, f"{self.name} has no known phase"
        turns = Fraction(state["pow"], 2**16) - Fraction(state["ftw"] * since, 2**34)
        return Tone(on, off, Fraction(state["ftw"] * 10**9, 2**34), turns % 1, state["asf"])


class PhaserChannel:
    """An output of a Phaser, behind the switch of the same name with `_sw`."""

    tones, has_upconverter = 26, False

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name, self.fpga = machine, name, SimpleNamespace(init=list)
        self.ddss = [Oscillator(machine, f"{name}_dds{k}") for k in range(self.tones)]

    def passed(self) -> list[Tone]:
        edges = self.machine.events(f"{self.name}_sw")
        assert [is_on for _, is_on in edges] == [True, False] * (len(edges) // 2)
        spans = [(on, off) for (on, _), (off, _) in zip(edges[::2], edges[1::2], strict=True)]
        return [tone for span in spans for it in self.ddss if (tone := it.tone(*span))]


class Line:
    """A TTL line. As an input it sees as many photons as there have been shots."""

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name = machine, name

    def on(self) -> None:
        self.machine.send(self.name, True)

    def off(self) -> None:
        self.machine.send(self.name, False)

    def _set_sensitivity(self, edges: int) -> None:
        assert edges in (0, 1)
        self.machine.send(self.name, bool(edges))

    def count(self, until: int) -> int:
        gates = self.machine.events(self.name)
        assert all(self.machine.playbacks[-1] + time <= until for time, _ in gates)
        return len(self.machine.playbacks) if gates else 0


class EdgeCounter:
    """It sees ten times as many photons as there have been shots."""

    def __init__(self, machine: Machine, name: str) -> None:
        self.machine, self.name, self.fetched = machine, name, 0

    def set_config(self, rising: bool, falling: bool, send: bool, reset: bool) -> None:
        assert not falling and reset == rising and send != rising
        self.machine.send(self.name, bool(rising))

    def fetch_count(self) -> int:
        self.fetched += 1
        assert self.machine.events(self.name), "no count will ever come"
        assert self.fetched == len(self.machine.playbacks), "a count of another shot"
        return 10 * self.fetched


def device(machine: Machine, name: str) -> object:
    """What a name stands for. A lab's own names start with `my_`."""
    kind = name.removeprefix("my_")
    if kind.startswith("urukul"):
        card = f"card {kind.partition('_')[0]}"
        return Synthesizer(machine.devices.setdefault(card, Card(machine, card)), name)
    if kind.startswith("phaser") and not kind.endswith("_sw"):
        return PhaserChannel(machine, name)
    return (EdgeCounter if kind.endswith("_counter") else Line)(machine, name)


def run(source: str, experiment: str = "IonweaveProgram", **arguments: object) -> SimpleNamespace:
    """Runs an experiment's stages, and returns its machine, datasets, globals and saved results."""
    machine, datasets, arguments = Machine(), {}, {"shots": 2} | arguments

    class EnvExperiment:
        def get_device(self, name: str) -> object:
            if name in ("core", "core_dma"):
                return machine
            machine.devices[name] = device(machine, name)
            return machine.devices[name]

        def setattr_device(self, name: str) -> None:
            setattr(self, name, self.get_device(name))

        def setattr_argument(self, name: str, default: object) -> None:
            setattr(self, name, arguments.get(name, default))

        def set_dataset(self, name: str, value: object) -> None:
            datasets[name] = value

    class ExpFragment(EnvExperiment):
        stages = ("build_fragment", "host_setup", "run_once", "host_cleanup")
        host_setup = host_cleanup = staticmethod(list)

        def setattr_param(self, name: str, kind: type, label: str, default: int, **limits) -> None:
            setattr(self, name, SimpleNamespace(get=lambda: arguments.get(name, default)))

        def setattr_result(self, name: str, kind: type) -> None:
            setattr(self, name, SimpleNamespace(push=lambda it: self.set_dataset(name, it)))

    names = ["artiq", "artiq.coredevice", "artiq.coredevice.ad9910", "artiq.experiment"]
    modules = {name: ModuleType(name) for name in [*names, "ndscan", "ndscan.experiment"]}
    modules["artiq.coredevice.ad9910"].PHASE_MODE_TRACKING = TRACKING
    modules["artiq.coredevice.ad9910"].RAM_DEST_ASF = TO_AMPLITUDE
    vars(modules["artiq.experiment"]).update(
        EnvExperiment=EnvExperiment,
        NumberValue=lambda default, **limits: default,
        StringValue=str,
        kernel=lambda method: method,
        at_mu=machine.at_mu,
        delay_mu=machine.delay_mu,
        now_mu=lambda: machine.now,
    )
    vars(modules["ndscan.experiment"]).update(
        ExpFragment=ExpFragment, IntParam=int, OpaqueChannel=object
    )
    defined = {}
    with (
        mock.patch.dict(sys.modules, modules),
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        exec(compile(source.encode(), "experiment", "exec"), defined)
        instance = eval(experiment, defined)()
        for stage in getattr(instance, "stages", ("build", "prepare", "run", "analyze")):
            getattr(instance, stage)()
        saved = [path.read_text() for path in Path(folder).iterdir()]
    return SimpleNamespace(machine=machine, datasets=datasets, names=defined, saved=saved)
