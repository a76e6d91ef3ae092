# Written by hand, to hold every kind of tone. It solves nothing, and so fails `verify`.
format: ionweave.schedule/2
generator: test
ions: ["a", "b"]
problem:
  edges:
    - [0, 1, 1.0]
program: {kind: qaoa, gamma: [0.25], beta: [-0.375]}
device:
  target: test
  tick_s: 2.44140625e-9
  axis: "x"
  physics: full
  coupling:
    com_hz: 1.0e+6
    rabi_hz: 1.0e+5
    modes: [{offset_hz: 0.0, g: 40000.0}]
  controls:
    laser_sign: both
    amplitude: variable
    max_tones: 3
    global_pi_s: 1.0e-5
    addressed_pi_s: 1.0e-5
    addressed_axes: ["x", "y"]
    measure_s: 1.0e-5
  wiring:
    ms_blue: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.5}
    ms_red: {output: 0, frequency_hz: 200.0e+6, full_scale: 0.5}
    ion_xy: {output: [2, 1], frequency_hz: 230.0e+6, full_scale: 0.6}
warnings: ["this is a warning"]
spectra:
  - [[20000.0, 0.4, 0.25], [-130000.0, 0.3, -1.0], [95000.0, 0.25, 2.0]]
events:
  - {at: 0, ticks: 16384, op: ising, sign: -1, amplitude: 0.5, detuning_hz: 25000.0, ramp: 1024, phase: 0.5}
  - {at: 16384, ticks: 4096, op: flip, ions: [0, 1], axis: "y", reversed: [1]}
  - {at: 20608, ticks: 20480, op: ising, sign: 1, amplitude: 0.8, ramp: 2048, phase: 0.125, spectrum: 0}
  - {at: 41088, ticks: 20480, op: flip, ions: [0, 1], axis: "x", reversed: [0], composite: true}
  - {at: 61568, ticks: 4096, op: measure}
