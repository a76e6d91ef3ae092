# A target from a lab's own calibration. All numbers are made up.
format: ionweave.target/1
name: lab
description: "Five ions with measured couplings, of which the last reads out badly"
tick_s: 4.0e-9
axis: "x"
leave_out: [4]
coupling:
  static:                       # rad/s at full amplitude
    - [0, 2100, 1250, 830, 610]
    - [2100, 0, 2350, 1340, 820]
    - [1250, 2350, 0, 2330, 1230]
    - [830, 1340, 2330, 0, 2080]
    - [610, 820, 1230, 2080, 0]
controls:
  laser_sign: positive
  amplitude: variable
  amplitude_step: 2.44140625e-4 # 12 bits
  global_pi_s: 8.0e-6
  addressed_pi_s: 15.0e-6
  addressed_axes: ["x", "y", "z"]
  measure_s: 300.0e-6
noise:
  dephasing: 4.0                # 2/T₂
  addressed_error: 0.001
  global_error: 0.0002
  per_ion:
    readout_error: [0.004, 0.003, 0.003, 0.004, 0.09]
