# An example for `--set wiring=phaser`. It is all assumed: enter your own.
system: phaser
odf: {output: 0, frequency_hz: 80.0e+6, full_scale: 0.9}
ms_blue: {output: 0, frequency_hz: 80.0e+6, full_scale: 0.9}
ms_red: {output: 1, frequency_hz: 80.0e+6, full_scale: 0.9}
ising_plus: {output: 0, frequency_hz: 80.0e+6, full_scale: 0.9}
ising_minus: {output: 1, frequency_hz: 80.0e+6, full_scale: 0.9}
global_xy: {output: 2, frequency_hz: 80.0e+6, full_scale: 0.9}
global_z: {output: 3, frequency_hz: 80.0e+6, full_scale: 0.9}
detect: {output: 5, frequency_hz: 80.0e+6, full_scale: 0.9}
ion_xy: {output: 4, frequency_hz: {first: 40.0e+6, step: 0.25e+6}, full_scale: 0.038}   # a deflector
ion_z: {output: 6, frequency_hz: {first: 40.0e+6, step: 0.25e+6}, full_scale: 0.038}    # another
counters: [0]
