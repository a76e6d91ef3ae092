# A model, not the calibration of a running machine: copy it and enter your own values.
# [NIST] is github.com/nistpenning/calc, branch jgb. [run] is its
# paper_figs/penning_squeeze/sq_data_paramdb.csv, and [ODF] its analysis/ODF.py.
format: ionweave.target/3
name: penning-be9
description: "Optical dipole force on the centre-of-mass mode of a 9Be+ crystal in a Penning trap"
tick_s: 4.0e-9                  # assumed
axis: "z"
coupling:
  com_hz: 1.57e+6               # [ODF]
  crystal:
    mass_amu: 9.01163           # 9Be+
    penning:
      field_tesla: 4.4588       # NIST's, as public code for its modes gives it
      rotation_hz: 180.0e+3     # the same
      wall: 0.1                 # assumed
  mean_field:
    rate: 2193.0                # J̄ in 1/s, [run]
    at_detuning_hz: 1000.0      # [run]
    lamb_dicke: 0.132           # from beams 20° apart; assumed
controls:
  max_ions: 230                 # [NIST], paper_figs/penning_squeeze/
  laser_sign: both
  amplitude: variable
  detuning_min_hz: 500.0        # assumed
  detuning_max_hz: 8000.0       # assumed
  ramp_s: 50.0e-6               # assumed: long enough to leave the other modes at rest
  dead_time_s: 2.7e-6           # assumed: the time to program one Urukul channel
  global_pi_s: 82.0e-6          # a default in [ODF]; weak evidence
  addressed_pi_s: 50.0e-6       # assumed
  addressed_axes: ["z"]         # arXiv:2404.02105, arXiv:2606.00940
  addressed_at_once: 1          # assumed
  measure_s: 500.0e-6           # assumed
noise:
  rayleigh: 167.4               # 1/s, [run]: the elastic rate of 67.4, and `Gadd` of 100
  raman_01: 10.1                # 1/s, [run]
  raman_10: 7.1                 # 1/s, [run]
  dephasing: 10.0               # 1/s with the beams off, assumed
  addressed_error: 0.001        # assumed; experiments so far reach 0.03 to 0.05
  global_error: 0.0001          # assumed
  readout_error: 0.001          # assumed
  mean_phonons: 6.0             # the Doppler limit; assumed
  heating: 2.0                  # 1/s, assumed
  mode_error_hz: 2.0            # assumed
  stark_shift_hz: 1.0           # assumed
  over_rotation: 0.005          # assumed
  crosstalk: 0.005              # assumed
wiring:                         # an example, all assumed: enter your own
  odf: {output: 0, frequency_hz: 200.0e+6, full_scale: 1.0}
  global_xy: {output: 1, frequency_hz: 100.0e+6, full_scale: 1.0}
  ion_z: {output: 2, frequency_hz: {first: 80.0e+6, step: 0.2e+6}, full_scale: 1.0}   # a deflector
  detect: {output: 3, frequency_hz: 200.0e+6, full_scale: 1.0}
  counters: [0]
