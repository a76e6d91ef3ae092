# A model, not the calibration of a running machine: copy it and enter your own values.
# [Baßler] is main.py in github.com/paba92/arXiv-2206.06387: a modelling choice there, not a
# measurement.
format: ionweave.target/2
name: magic-yb171
description: "Always-on coupling of fixed sign from a magnetic gradient along a 171Yb+ chain"
tick_s: 4.0e-9                  # assumed
axis: "z"
coupling:
  always_on: true
  gradient:
    mass_amu: 170.936           # 171Yb
    axial_hz: 100.0e+3          # [Baßler]
    tesla_per_m: 100.0          # [Baßler]
controls:
  max_ions: 20                  # assumed
  laser_sign: positive
  amplitude: fixed
  global_pi_s: 2.0e-6           # assumed
  addressed_pi_s: 2.0e-6        # assumed
  addressed_axes: ["x", "y"]    # assumed, on any ions at once
  measure_s: 500.0e-6           # assumed
noise:
  dephasing: 20.0               # 1/s, assumed
  addressed_error: 0.0002       # assumed
  global_error: 0.0002          # assumed
  over_rotation: 0.002          # assumed
  crosstalk: 0.001              # assumed
wiring:                         # an example, all assumed: enter your own
  system: urukul
  global_xy: {output: 0, frequency_hz: 100.0e+6, full_scale: 1.0}
  ion_xy: {output: {first: 4, step: 1}, frequency_hz: {first: 60.0e+6, step: 4.0e+6}, full_scale: 1.0}
  detect: {output: 1, frequency_hz: 200.0e+6, full_scale: 1.0}
  counters: [0]
