"""A sequence for ARTIQ, written by ionweave. It leaves the attenuators as they are.

Run this file, call `IonweaveSequence` from your own experiment, or subclass what
`ndscan_fragment` returns.
"""

import datetime
import json
import logging
import os

import numpy as np
from artiq.experiment import (
    EnvExperiment,
    NumberValue,
    StringValue,
    at_mu,
    delay_mu,
    kernel,
    now_mu,
)

from .urukul import Outputs

ON, OFF, OPEN, CLOSE = range(4)


class NoCounter:
    """Fills a list of counters that would be empty, since ARTIQ could not tell its type."""

    @kernel
    def _set_sensitivity(self, edges: np.int32) -> None:
        pass

    @kernel
    def set_config(self, rising: bool, falling: bool, send: bool, reset: bool) -> None:
        pass

    @kernel
    def count(self, until: np.int64) -> np.int32:
        return 0

    @kernel
    def fetch_count(self) -> np.int32:
        return 0


class IonweaveSequence:
    """The piece that your own experiment calls. Make it in `prepare`.

    In a kernel, call `init` once and `load` for each point. For each shot, cool and pump the ions,
    and call `play` and `read`. `latency_ns` is how long the synthesizers lag behind their switches.
    """

    def __init__(self, env: EnvExperiment, latency_ns: int = 0) -> None:
        self.core, self.core_dma = env.get_device("core"), env.get_device("core_dma")
        if self.core.ref_period != 1e-9:
            raise ValueError("these times are for a machine unit of 1 ns")
        self.outputs = Outputs(env, START_NS, latency_ns)
        devices = [env.get_device(name) for name in COUNTERS]
        self.is_edge_counter = [hasattr(each, "fetch_count") for each in devices]
        kinds = self.is_edge_counter
        self.places = [np.int32(kinds[:k].count(kind)) for k, kind in enumerate(kinds)]
        self.inputs, self.edge_counters = (
            [each for each in devices if hasattr(each, "fetch_count") == kind] or [NoCounter()]
            for kind in (False, True)
        )
        if len(self.inputs) > 1:
            logging.warning("each TTL input after the first overflows at 64 photons")
        self.points, self.counters = np.int32(len(POINTS)), np.int32(len(COUNTERS))
        firsts, lasts, ends = zip(*SPANS, strict=True)
        times, actions, places, words, phases, levels = np.array(STEPS, np.int64).T
        phases = (phases + np.rint(words * self.outputs.turns_per_word * 2**16)) % 2**16
        self.times, self.ends = ([np.int64(it) for it in column] for column in (times, ends))
        self.firsts, self.lasts, self.actions, self.devices = (
            [np.int32(it) for it in column] for column in (firsts, lasts, actions, places)
        )
        self.frequencies, self.phases, self.amplitudes = (
            [np.int32(it) for it in column] for column in (words, phases, levels)
        )
        self.kernel_invariants = set(vars(self))

    @kernel
    def init(self) -> None:
        self.outputs.init()

    @kernel
    def gate(self, counter: np.int32, is_open: bool) -> None:
        place = self.places[counter]
        if self.is_edge_counter[counter]:
            self.edge_counters[place].set_config(is_open, False, not is_open, is_open)
        else:
            # This is the half of `gate_rising_mu` that opens or closes, and so needs no lane.
            self.inputs[place]._set_sensitivity(1 if is_open else 0)

    @kernel
    def load(self, point: np.int32):  # noqa: ANN201
        """Records a point into DMA, and returns its handle. Earlier handles become invalid."""
        with self.core_dma.record("ionweave"):
            for step in range(self.firsts[point], self.lasts[point]):
                at_mu(self.times[step])
                action, device = self.actions[step], self.devices[step]
                if action == ON:
                    self.outputs.switches[device].on()
                elif action == OFF:
                    self.outputs.switches[device].off()
                elif action <= CLOSE:
                    self.gate(device, action == OPEN)
                else:
                    phase, amplitude = self.phases[step], self.amplitudes[step]
                    self.outputs.write(action, device, self.frequencies[step], phase, amplitude)
            at_mu(self.ends[point])
        return self.core_dma.get_handle("ionweave")

    @kernel
    def play(self, handle) -> None:  # noqa: ANN001
        """Plays one shot, with its readout."""
        # Off the 8 ns grid, an update can slip by 4 ns (m-labs/artiq issue 2646).
        at_mu((now_mu() + 8) & ~7)
        self.core_dma.playback_handle(handle)

    @kernel
    def read(self, photons: list[np.int32], shot: np.int32) -> None:
        """Waits for the shot's end, and fills its part of a list of shots × counters numbers."""
        for counter in range(self.counters):
            place, index = self.places[counter], shot * self.counters + counter
            if not HAS_READOUT:
                photons[index] = 0
            elif self.is_edge_counter[counter]:
                photons[index] = self.edge_counters[place].fetch_count()
            else:
                photons[index] = self.inputs[place].count(now_mu())


def save_results(measured: list[tuple[int, np.ndarray]], path: str = "") -> str:
    """Writes a new file for `ionweave score`, and returns its path.

    For each point that was run, give its number and its photons, as a row for each shot with a
    column for each ion.
    """
    path = path or f"ionweave-{datetime.datetime.now():%Y%m%d-%H%M%S-%f}.json"
    points = [POINTS[point] | {"photons": np.asarray(rows).tolist()} for point, rows in measured]
    with open(path, "x", encoding="utf-8") as file:
        json.dump({"format": "ionweave.results/1", "points": points}, file)
    print("saved the results as", os.path.abspath(path))
    return path


class IonweaveProgram(EnvExperiment):
    """A schedule compiled by ionweave"""

    def build(self) -> None:
        self.setattr_device("core")
        whole = {"step": 1, "precision": 0, "type": "int"}
        self.setattr_argument("shots", NumberValue(100, min=1, **whole))
        self.setattr_argument("latency_ns", NumberValue(0, **whole))
        self.setattr_argument("results", StringValue(""))
        # To list the arguments, ARTIQ builds with no values. `artiq_compile` skips `prepare`.
        if self.shots is not None:
            self.sequence = IonweaveSequence(self, self.latency_ns)
            self.seen = [[np.int32(0)] * (self.shots * len(COUNTERS)) for _ in POINTS]

    def prepare(self) -> None:
        if os.path.exists(self.results):
            raise FileExistsError(f"{self.results} holds earlier results")

    @kernel
    def cool_and_pump(self) -> None:
        """Runs before each shot. Put your own cooling and pumping to |0…0> here."""
        delay_mu(1000000)

    @kernel
    def run(self) -> None:
        self.core.reset()
        self.sequence.init()
        for point in range(self.sequence.points):
            handle = self.sequence.load(point)
            for shot in range(self.shots):
                self.core.break_realtime()
                self.cool_and_pump()
                self.sequence.play(handle)
                self.sequence.read(self.seen[point], shot)
            self.core.wait_until_mu(now_mu())

    def analyze(self) -> None:
        photons = np.reshape(self.seen, (len(POINTS), self.shots, len(COUNTERS)))
        self.set_dataset("counts", photons if len(POINTS) > 1 else photons[0])
        if HAS_READOUT:
            save_results(list(enumerate(photons)), self.results)


def ndscan_fragment() -> type:
    """An `ExpFragment` whose parameter `point` can be scanned. Override its `cool_and_pump`."""
    from ndscan.experiment import ExpFragment, IntParam, OpaqueChannel

    class IonweaveFragment(ExpFragment):
        """A schedule compiled by ionweave"""

        def build_fragment(self) -> None:
            self.setattr_device("core")
            self.setattr_param("point", IntParam, "Point", 0, min=0, max=len(POINTS) - 1)
            self.setattr_param("shots", IntParam, "Shots", 100, min=1)
            self.setattr_param("latency_ns", IntParam, "Latency in ns", 0, is_scannable=False)
            self.setattr_result("photons", OpaqueChannel)

        def host_setup(self) -> None:
            self.sequence = IonweaveSequence(self, self.latency_ns.get())
            self.is_ready, self.measured = False, []
            super().host_setup()

        @kernel
        def cool_and_pump(self) -> None:
            delay_mu(1000000)

        @kernel
        def run_once(self) -> None:
            if not self.is_ready:
                self.sequence.init()
                self.is_ready = True
            photons = [0] * (self.shots.get() * self.sequence.counters)
            handle = self.sequence.load(self.point.get())
            for shot in range(self.shots.get()):
                self.core.break_realtime()
                self.cool_and_pump()
                self.sequence.play(handle)
                self.sequence.read(photons, shot)
            self.keep(self.point.get(), photons)

        def keep(self, point: np.int32, photons: list[np.int32]) -> None:
            self.measured.append((point, np.reshape(photons, (-1, len(COUNTERS)))))
            self.photons.push(self.measured[-1][1])

        def host_cleanup(self) -> None:
            if self.measured and HAS_READOUT:
                save_results(self.measured)
            super().host_cleanup()

    return IonweaveFragment


COUNTERS: list[str] = []
HAS_READOUT = True
# The schedule's time 0, from the start of playback.
START_NS = 0
# The values of each point.
POINTS: list[dict[str, object]] = []
# For each point: the range of its steps, and the time at which it ends.
SPANS: list[tuple[int, int, int]] = []
# In the order that keeps ARTIQ's lanes free: time, action, device, and the words of frequency,
# phase and amplitude.
STEPS: list[tuple[int, int, int, int, int, int]] = []
