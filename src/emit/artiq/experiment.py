"""An experiment for ARTIQ 8 with Urukul (AD9910) cards. Written by ionweave.

It records the pulses into DMA once, plays them for each shot, and saves the photons that each
counter saw as the dataset `counts`. It leaves the attenuators as they are.
"""

import numpy as np
from artiq.coredevice.ad9910 import PHASE_MODE_TRACKING, RAM_DEST_ASF
from artiq.experiment import EnvExperiment, NumberValue, at_mu, delay_mu, kernel, now_mu

SET, ON, OFF, COUNT, LOAD, RISE, FALL, UPDATE = range(8)
# With tracking, the phase is that of an oscillator which started this long after `ref_time_mu`.
TRACKING_LAG_NS = 1248
# The steps of one edge of a ramp, and the profile that a card selects after `init`.
EDGE_STEPS, PROFILE = 16, 7

SYNTHESIZERS: list[str] = []
COUNTERS: list[str] = []
# The schedule's time 0 and its end, from the start of playback.
START_NS = 0
END_NS = 0
READOUT_NS = 0
# Each ramp's first address in the RAM, the length of a step in units of 4 ns, the amplitude word of
# its peak, and the power of the output's amplitude that the tone's follows.
RAMPS: list[tuple[int, int, int, float]] = []
# In the order that keeps ARTIQ's lanes free: time, action, synthesizer or counter, and for SET the
# words of frequency, phase and amplitude. LOAD, RISE and FALL name a ramp in place of an amplitude.
STEPS: list[tuple[int, int, int, int, int, int]] = []


def ramp_table(peak: int, exponent: float) -> list[np.int32]:
    """The words of the RAM for both edges. They read the same from either end."""
    edge = np.sin(np.pi / 2 * (np.arange(EDGE_STEPS) + 0.5) / EDGE_STEPS) ** (2 / exponent)
    levels = np.round(peak * np.concatenate([[0], edge, [1], edge[::-1], [0]]))
    return list((levels.astype(np.uint32) << 18).view(np.int32))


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
        # ARTIQ cannot tell the type of an empty list.
        ramps = RAMPS or [(0, 1, 0, 1.0)]
        self.addresses, self.rates = ([np.int32(ramp[k]) for ramp in ramps] for k in (0, 1))
        self.tables = [ramp_table(peak, exponent) for _, _, peak, exponent in ramps]
        self.reference = np.int64(START_NS - TRACKING_LAG_NS)
        self.end, self.readout = np.int64(END_NS), np.int64(READOUT_NS)
        self.seen = [np.int32(0)] * (self.shots * len(self.counters))

    @kernel
    def cool_and_pump(self) -> None:
        """Runs before each shot. Put your own cooling and pumping to |0…0> here."""
        delay_mu(1000000)

    @kernel
    def update(self, device: np.int32) -> None:
        """Makes the words that were written take effect, on the whole card."""
        delay_mu(np.int64(self.synthesizers[device].sync_data.io_update_delay))
        self.synthesizers[device].cpld.io_update.pulse_mu(8)

    @kernel
    def select(self, device: np.int32, ramp: np.int32, first: np.int32, last: np.int32) -> None:
        """Points the profile at a part of a ramp's table."""
        address = self.addresses[ramp]
        self.synthesizers[device].set_profile_ram(
            address + first, address + last, self.rates[ramp], PROFILE
        )

    @kernel
    def play_ramp(self, step: np.int32) -> None:
        action, device, ramp = self.actions[step], self.devices[step], self.amplitudes[step]
        synthesizer = self.synthesizers[device]
        if action == LOAD:
            synthesizer.set_cfr1()
            self.select(device, ramp, 0, 2 * EDGE_STEPS + 2)
            self.update(device)
            at_mu((now_mu() & ~7) + 8)
            synthesizer.write_ram(self.tables[ramp])
        elif action == RISE:
            synthesizer.set_cfr1(phase_autoclear=1, ram_destination=RAM_DEST_ASF, ram_enable=1)
            synthesizer.set_ftw(self.frequencies[step])
            synthesizer.set_pow(self.phases[step])
            self.select(device, ramp, 1, EDGE_STEPS + 1)
        elif action == FALL:
            synthesizer.set_cfr1(ram_destination=RAM_DEST_ASF, ram_enable=1)
            self.select(device, ramp, EDGE_STEPS + 2, 2 * EDGE_STEPS + 2)
        else:
            self.update(device)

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
                elif action == COUNT:
                    self.counters[device].gate_rising_mu(self.readout)
                else:
                    self.play_ramp(step)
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
