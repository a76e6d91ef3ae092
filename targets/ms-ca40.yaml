# An illustrative model, not the calibration of a running machine: copy it and enter your own
# values. Axial modes lie far apart, so one mode is kept and either laser sign works.
format: ionweave.target/1
name: ms-ca40
description: "Mølmer–Sørensen drive on the axial centre-of-mass mode of a 40Ca+ chain"
tick_s: 4.0e-9                  # assumed
axis: "x"
coupling:
  com_hz: 1.0e+6                # assumed
  single_mode:
    lamb_dicke: 0.097           # derived for 729 nm along a 1 MHz axis
    rabi_hz: 100.0e+3           # assumed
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
