# An example for `--set wiring=octet`, with one modulator for each beam. It is all assumed: enter your own.
system: octet
streaming: true
odf: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.9}
ms_blue: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.45}
ms_red: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.45}
ising_plus: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.9}
ising_minus: {output: 0, frequency_hz: 210.0e+6, full_scale: 0.9}
global_xy: {output: 1, frequency_hz: 200.0e+6, full_scale: 0.9}
global_z: {output: 1, frequency_hz: 220.0e+6, full_scale: 0.9}
ion_odf: {output: {first: 2, step: 1}, frequency_hz: 200.0e+6, full_scale: 0.9}
ion_blue: {output: {first: 2, step: 1}, frequency_hz: 200.0e+6, full_scale: 0.45}
ion_red: {output: {first: 2, step: 1}, frequency_hz: 200.0e+6, full_scale: 0.45}
ion_xy: {output: {first: 2, step: 1}, frequency_hz: 200.0e+6, full_scale: 0.9}
ion_z: {output: {first: 2, step: 1}, frequency_hz: 220.0e+6, full_scale: 0.9}
