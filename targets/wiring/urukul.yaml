# An example for `--set wiring=urukul`. It is all assumed: enter your own.
system: urukul
odf: {output: 0, frequency_hz: 200.0e+6, full_scale: 1.0}
ms_blue: {output: 0, frequency_hz: 200.0e+6, full_scale: 1.0}
ms_red: {output: 4, frequency_hz: 200.0e+6, full_scale: 1.0}
ising_plus: {output: 0, frequency_hz: 200.0e+6, full_scale: 1.0}
ising_minus: {output: 4, frequency_hz: 200.0e+6, full_scale: 1.0}
global_xy: {output: 8, frequency_hz: 200.0e+6, full_scale: 1.0}
global_z: {output: 9, frequency_hz: 200.0e+6, full_scale: 1.0}
detect: {output: 10, frequency_hz: 200.0e+6, full_scale: 1.0}
ion_xy: {output: {first: 12, step: 1}, frequency_hz: 200.0e+6, full_scale: 1.0}
ion_z: {output: {first: 12, step: 1}, frequency_hz: 220.0e+6, full_scale: 1.0}
counters: [0]
