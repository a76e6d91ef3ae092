"""The part of an experiment that is for Urukul cards."""

import numpy as np
from artiq.coredevice.ad9910 import PHASE_MODE_TRACKING, RAM_DEST_ASF
from artiq.experiment import EnvExperiment, at_mu, delay_mu, kernel, now_mu

SET, LOAD, RISE, FALL, UPDATE = range(4, 9)
# With tracking, the phase is that of an oscillator which started this long after `ref_time_mu`.
TRACKING_LAG_NS = 1248
# The steps of one edge of a ramp, and the profile that a card selects after `init`.
EDGE_STEPS, PROFILE = 16, 7

SYNTHESIZERS: list[str] = []
# Each ramp's first address in the RAM, the length of a step in units of 4 ns, the amplitude word of
# its peak, and the power of the output's amplitude that the tone's follows. LOAD, RISE and FALL
# name a ramp in place of an amplitude.
RAMPS: list[tuple[int, int, int, float]] = []


def ramp_table(peak: int, exponent: float) -> list[np.int32]:
    """The words of the RAM for both edges. They read the same from either end."""
    edge = np.sin(np.pi / 2 * (np.arange(EDGE_STEPS) + 0.5) / EDGE_STEPS) ** (2 / exponent)
    levels = np.round(peak * np.concatenate([[0], edge, [1], edge[::-1], [0]]))
    return list((levels.astype(np.uint32) << 18).view(np.int32))


class Outputs:
    """The channels of the Urukul cards. Their phases are for an output `latency_ns` late."""

    def __init__(self, env: EnvExperiment, start_ns: int, latency_ns: int) -> None:
        self.core = env.get_device("core")
        self.synthesizers = [env.get_device(name) for name in SYNTHESIZERS]
        for name, each in zip(SYNTHESIZERS, self.synthesizers, strict=True):
            if each.sysclk != 1e9:
                raise ValueError(f"{name} does not run at 1 GHz, as these words need")
            if getattr(each, "io_update", each.cpld.io_update) is not each.cpld.io_update:
                raise ValueError(f"{name} needs to share the IO_UPDATE line of its card")
        self.switches = [each.sw for each in self.synthesizers]
        self.cards = list({id(each.cpld): each.cpld for each in self.synthesizers}.values())
        # ARTIQ cannot tell the type of an empty list.
        ramps = RAMPS or [(0, 1, 0, 1.0)]
        self.addresses, self.rates = ([np.int32(ramp[k]) for ramp in ramps] for k in (0, 1))
        self.tables = [ramp_table(peak, exponent) for _, _, peak, exponent in ramps]
        self.reference = np.int64(start_ns - TRACKING_LAG_NS)
        self.turns_per_word = latency_ns / 2**32
        self.kernel_invariants = set(vars(self))

    @kernel
    def init(self) -> None:
        for card in self.cards:
            self.core.break_realtime()
            card.init()
        for synthesizer in self.synthesizers:
            self.core.break_realtime()
            synthesizer.init()
            synthesizer.sw.off()
            if synthesizer.sync_data.sync_delay_seed < 0:
                raise ValueError("an AD9910 is not synchronised: run artiq_sinara_tester")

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
    def write(
        self, action: np.int32, device: np.int32, ftw: np.int32, phase: np.int32, level: np.int32
    ) -> None:
        synthesizer = self.synthesizers[device]
        if action == SET:
            synthesizer.set_mu(
                ftw, phase, level, phase_mode=PHASE_MODE_TRACKING, ref_time_mu=self.reference
            )
        elif action == LOAD:
            synthesizer.set_cfr1()
            self.select(device, level, 0, 2 * EDGE_STEPS + 2)
            self.update(device)
            at_mu((now_mu() & ~7) + 8)
            synthesizer.write_ram(self.tables[level])
        elif action == RISE:
            synthesizer.set_cfr1(phase_autoclear=1, ram_destination=RAM_DEST_ASF, ram_enable=1)
            synthesizer.set_ftw(ftw)
            synthesizer.set_pow(phase)
            self.select(device, level, 1, EDGE_STEPS + 1)
        elif action == FALL:
            synthesizer.set_cfr1(ram_destination=RAM_DEST_ASF, ram_enable=1)
            self.select(device, level, EDGE_STEPS + 2, 2 * EDGE_STEPS + 2)
        else:
            self.update(device)
