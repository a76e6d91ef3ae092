"""The part of an experiment that is for Phaser cards."""

import numpy as np
from artiq.experiment import EnvExperiment, delay_mu, kernel

# Their device is an oscillator: PER_OUTPUT times the place of its output, plus its own number.
RESTART, MUTE = range(4, 6)
PER_OUTPUT = 26
# The time between two writes.
WRITE_NS = 256

SYNTHESIZERS: list[str] = []
# The TTL line of the RF switch behind each output.
SWITCHES: list[str] = []
# The most oscillators that an output needs.
TONES = 0


class Outputs:
    """The channels of the Phaser cards. Their phases are for an output `latency_ns` late."""

    def __init__(self, env: EnvExperiment, start_ns: int, latency_ns: int) -> None:
        self.core = env.get_device("core")
        self.synthesizers = [env.get_device(name) for name in SYNTHESIZERS]
        for name, each in zip(SYNTHESIZERS, self.synthesizers, strict=True):
            if each.tones < TONES or each.ddss[0].bandwidth != 250e6 or each.has_upconverter:
                raise ValueError(f"{name} needs {TONES} tones, 250 MHz and no upconverter")
        self.switches = [env.get_device(name) for name in SWITCHES]
        self.cards = list({id(each.fpga): each.fpga for each in self.synthesizers}.values())
        self.turns_per_word = latency_ns / 2**34
        self.kernel_invariants = set(vars(self))

    @kernel
    def init(self) -> None:
        """Mutes every oscillator. It does not reset the attenuators, as a channel's `init` does."""
        for switch in self.switches:
            self.core.break_realtime()
            switch.off()
        for card in self.cards:
            self.core.break_realtime()
            card.init()
        for synthesizer in self.synthesizers:
            for oscillator in synthesizer.ddss:
                self.core.break_realtime()
                oscillator.set_amplitude_mu(0)

    @kernel
    def write(
        self, action: np.int32, device: np.int32, ftw: np.int32, phase: np.int32, level: np.int32
    ) -> None:
        oscillator = self.synthesizers[device // PER_OUTPUT].ddss[device % PER_OUTPUT]
        oscillator.set_amplitude_mu(level)
        if action == RESTART:
            delay_mu(WRITE_NS)
            oscillator.enable_phase_accumulator(False)
            delay_mu(WRITE_NS)
            oscillator.set_frequency_mu(ftw)
            delay_mu(WRITE_NS)
            oscillator.set_phase_offset_mu(phase)
            delay_mu(WRITE_NS)
            oscillator.enable_phase_accumulator(True)
