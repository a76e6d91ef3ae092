# An illustrative model, not the calibration of a running machine: copy it and enter your own
# values. The other axial modes lie far above the driven one, so either laser sign works. 24 ions
# stay in a line only with a radial frequency above 9.9 MHz.
format: ionweave.target/2
name: ms-ca40
description: "Mølmer–Sørensen drive on the axial centre-of-mass mode of a 40Ca+ chain, among all others"
tick_s: 4.0e-9                  # assumed
axis: "x"
coupling:
  com_hz: 1.0e+6                # assumed
  single_mode:
    lamb_dicke: 0.097           # derived for 729 nm along a 1 MHz axis
    rabi_hz: 100.0e+3           # assumed
    spectator_modes: true       # all other axial modes of the chain
controls:
  max_ions: 24                  # assumed
  laser_sign: both
  amplitude: variable
  detuning_min_hz: 5.0e+3       # assumed
  detuning_max_hz: 100.0e+3     # assumed
  global_pi_s: 10.0e-6          # assumed
  addressed_pi_s: 20.0e-6       # assumed
  addressed_axes: ["z"]         # assumed
  addressed_at_once: 1          # assumed
  measure_s: 500.0e-6           # assumed
noise:
  dephasing: 20.0               # 1/s, assumed
  addressed_error: 0.002        # assumed
  global_error: 0.0002          # assumed
  readout_error: 0.002          # assumed
  mean_phonons: 0.05            # assumed
  heating: 5.0                  # 1/s, assumed
  mode_error_hz: 20.0           # assumed
  stark_shift_hz: 10.0          # assumed
  over_rotation: 0.003          # assumed
  crosstalk: 0.003              # assumed
wiring:                         # an example, all assumed: enter your own
  ms_blue: {output: 0, frequency_hz: 80.0e+6, full_scale: 0.5}
  ms_red: {output: 1, frequency_hz: 80.0e+6, full_scale: 0.5}
  global_xy: {output: 2, frequency_hz: 80.0e+6, full_scale: 0.5}
  ion_z: {output: 4, frequency_hz: {first: 90.0e+6, step: 1.0e+6}, full_scale: 1.0}   # a deflector
  detect: {output: 3, frequency_hz: 200.0e+6, full_scale: 1.0}
  counters: [0]
