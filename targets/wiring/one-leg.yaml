# The wiring of `chain-yb171` in ionweave 0.1.0, which leaves the second leg of each Raman transition to the lab. It is all assumed.
ms_blue: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.45}
ms_red: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.45}
global_xy: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.9}
ion_xy: {output: {first: 1, step: 1}, frequency_hz: 230.0e+6, full_scale: 0.6}
ion_z: {output: {first: 1, step: 1}, frequency_hz: 220.0e+6, full_scale: 0.6}
