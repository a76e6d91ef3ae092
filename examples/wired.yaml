# A lab's target with its wiring, for an Urukul rack. All numbers are made up.
format: ionweave.target/2
name: wired
description: "Mølmer–Sørensen drive on a short chain, with one deflected beam for single ions"
tick_s: 4.0e-9
axis: "x"
coupling:
  com_hz: 1.2e+6
  single_mode: {lamb_dicke: 0.089, rabi_hz: 80.0e+3}
controls:
  laser_sign: both
  amplitude: variable
  detuning_min_hz: 5.0e+3
  detuning_max_hz: 60.0e+3
  ramp_s: 0.0                   # an Urukul plays square pulses
  dead_time_s: 5.4e-6           # the time to program two of its channels
  global_pi_s: 10.0e-6
  addressed_pi_s: 20.0e-6
  addressed_axes: ["z"]
  addressed_at_once: 1
  measure_s: 300.0e-6
wiring:
  system: urukul
  ms_blue: {output: 0, frequency_hz: 80.0e+6, full_scale: 0.5}
  ms_red: {output: 1, frequency_hz: 80.0e+6, full_scale: 0.5}
  global_xy: {output: 2, frequency_hz: 80.0e+6, full_scale: 0.7}
  detect: {output: 3, frequency_hz: 200.0e+6, passes: 2, full_scale: 0.9}
  ion_z: {output: 4, frequency_hz: {first: 95.0e+6, step: 2.0e+6}, full_scale: 0.8}
  counters: [0]
