# A model, not the calibration of a running machine: copy it and enter your own values.
# [NIST] is github.com/nistpenning/calc, branch jgb. [run] is its
# paper_figs/penning_squeeze/sq_data_paramdb.csv, and [ODF] its analysis/ODF.py.
format: ionweave.target/1
name: penning-be9
description: "Optical dipole force on the centre-of-mass mode of a 9Be+ crystal in a Penning trap"
tick_s: 4.0e-9                  # assumed
axis: "z"
coupling:
  com_hz: 1.57e+6               # [ODF]
  mean_field:
    rate: 2193.0                # J̄ in 1/s, [run]
    at_detuning_hz: 1000.0      # [run]
controls:
  max_ions: 230                 # [NIST], paper_figs/penning_squeeze/
  laser_sign: both
  amplitude: variable
  detuning_min_hz: 500.0        # assumed
  detuning_max_hz: 8000.0       # assumed
  global_pi_s: 82.0e-6          # a default in [ODF]; weak evidence
  addressed_pi_s: 50.0e-6       # assumed
  addressed_axes: ["z"]         # arXiv:2404.02105, arXiv:2606.00940
  addressed_at_once: 1          # assumed
  measure_s: 500.0e-6           # assumed
noise:
  rayleigh: 67.4                # 1/s, [run]
  raman_01: 10.1                # 1/s, [run]
  raman_10: 7.1                 # 1/s, [run]
  dephasing: 100.0              # 1/s, [run]
  addressed_error: 0.001        # assumed; experiments so far reach 0.03 to 0.05
  global_error: 0.0001          # assumed
  readout_error: 0.001          # assumed
