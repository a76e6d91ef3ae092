# Five ions on their radial modes, as a lab would measure them. All numbers are made up.
format: ionweave.target/2
name: trap
description: "Mølmer–Sørensen drive on five measured radial modes"
tick_s: 4.0e-9
axis: "x"
coupling:
  measured:
    frequencies_hz: frequencies.csv
    lamb_dicke: eta.csv
    rabi_hz: [112.0e+3, 118.0e+3, 120.0e+3, 117.0e+3, 110.0e+3]   # of one tone, at full amplitude
controls:
  laser_sign: positive          # the other modes lie below the centre-of-mass mode
  amplitude: variable
  detuning_min_hz: 10.0e+3
  detuning_max_hz: 100.0e+3
  global_pi_s: 5.0e-6
  addressed_pi_s: 12.0e-6
  addressed_axes: ["x", "y", "z"]
  measure_s: 300.0e-6
noise:
  dephasing: 4.0                # 2/T₂
  addressed_error: 0.001
  global_error: 0.0002
  readout_error: 0.004
  mean_phonons: 0.1
