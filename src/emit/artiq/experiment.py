"""An experiment for ARTIQ 8 with Urukul (AD9910) cards. Written by ionweave.

It records the pulses into DMA once, plays them for each shot, and saves the photons that each
counter saw as the dataset `counts`. It leaves the attenuators as they are.
"""

import numpy as np
from artiq.coredevice.ad9910 import PHASE_MODE_TRACKING
from artiq.experiment import EnvExperiment, NumberValue, at_mu, delay_mu, kernel, now_mu

SET, ON, OFF, COUNT = range(4)
# With tracking, the phase is that of an oscillator which started this long after `ref_time_mu`.
TRACKING_LAG_NS = 1248

SYNTHESIZERS: list[str] = []
COUNTERS: list[str] = []
# The schedule's time 0 and its end, from the start of playback.
START_NS = 0
END_NS = 0
READOUT_NS = 0
# In the order that keeps ARTIQ's lanes free: time, action, synthesizer or counter, and for SET the
# words of frequency, phase and amplitude.
STEPS: list[tuple[int, int, int, int, int, int]] = []


class IonweaveProgram(EnvExperiment):
    """A schedule compiled by ionweave"""

    def build(self) -> None:
        self.setattr_device("core")
        self.setattr_device("core_dma")
        self.setattr_argument("shots", NumberValue(100, min=1, step=1, precision=0, type="int"))
        self.synthesizers = [self.get_device(name) for name in SYNTHESIZERS]
        self.counters = [self.get_device(name) for name in COUNTERS]

    def prepare(self) -> None:
        for synthesizer in self.synthesizers:
            if synthesizer.sysclk != 1e9 or self.core.ref_period != 1e-9:
                raise ValueError("these words are for synthesizers at 1 GHz and a unit of 1 ns")
        self.cards = list({id(each.cpld): each.cpld for each in self.synthesizers}.values())
        times, *columns = zip(*STEPS, strict=True)
        self.times = [np.int64(time) for time in times]
        self.actions, self.devices, self.frequencies, self.phases, self.amplitudes = (
            [np.int32(value) for value in column] for column in columns
        )
        self.reference = np.int64(START_NS - TRACKING_LAG_NS)
        self.end, self.readout = np.int64(END_NS), np.int64(READOUT_NS)
        self.seen = [np.int32(0)] * (self.shots * len(self.counters))

    @kernel
    def cool_and_pump(self) -> None:
        """Runs before each shot. Put your own cooling and pumping to |0…0> here."""
        delay_mu(1000000)

    @kernel
    def record(self) -> None:
        with self.core_dma.record("ionweave"):
            for step in range(len(self.times)):
                at_mu(self.times[step])
                action = self.actions[step]
                device = self.devices[step]
                if action == SET:
                    self.synthesizers[device].set_mu(
                        self.frequencies[step],
                        self.phases[step],
                        self.amplitudes[step],
                        phase_mode=PHASE_MODE_TRACKING,
                        ref_time_mu=self.reference,
                    )
                elif action == ON:
                    self.synthesizers[device].sw.on()
                elif action == OFF:
                    self.synthesizers[device].sw.off()
                else:
                    self.counters[device].gate_rising_mu(self.readout)
            at_mu(self.end)

    @kernel
    def run(self) -> None:
        self.core.reset()
        for card in self.cards:
            self.core.break_realtime()
            card.init()
        for synthesizer in self.synthesizers:
            self.core.break_realtime()
            synthesizer.init()
            synthesizer.sw.off()
        self.record()
        handle = self.core_dma.get_handle("ionweave")
        for shot in range(self.shots):
            self.core.break_realtime()
            self.cool_and_pump()
            # Off the 8 ns grid, an update can slip by 4 ns (m-labs/artiq issue 2646).
            at_mu((now_mu() + 8) & ~7)
            self.core_dma.playback_handle(handle)
            for counter in range(len(self.counters)):
                photons = self.counters[counter].count(now_mu())
                self.seen[shot * len(self.counters) + counter] = photons
        self.core.wait_until_mu(now_mu())

    def analyze(self) -> None:
        self.set_dataset("counts", np.reshape(self.seen, (self.shots, len(self.counters))))
