# A composite of several machines, not the calibration of one: copy it and enter your own values.
# [Paw] is github.com/sandialabs/JaqalPaw. [Aria] is IonQ Aria in Microsoft's Azure Quantum
# documentation.
format: ionweave.target/3
name: plane-yb171
description: "A planar 171Yb+ crystal in a Paul trap, with a beam for each ion"
tick_s: 2.44140625e-9           # 409.6 MHz, [Paw] src/jaqalpaw/utilities/parameters.py
axis: "x"
coupling:
  crystal:
    mass_amu: 170.936           # 171Yb
    trap_hz: [300.0e+3, 600.0e+3, 2.55e+6]   # assumed; z, out of the plane, is that of the chain
    rabi_hz: 100.0e+3           # [Paw] examples/ModulatedMS/
    wavevector_per_m: 2.503032641e+7   # √2·2π/355 nm; assumed geometry
controls:
  max_ions: 100                 # assumed
  beams: each_ion               # assumed
  laser_sign: positive          # the other modes lie just below the centre-of-mass mode
  amplitude: variable
  detuning_min_hz: 10.0e+3      # [Paw] examples/ModulatedMS/
  detuning_max_hz: 100.0e+3     # [Paw] examples/ModulatedMS/
  max_tones: 1024               # assumed: played as a modulation of amplitude and phase
  global_pi_s: 30.0e-6          # assumed equal to the addressed time
  addressed_pi_s: 30.0e-6       # a placeholder in [Paw] src/qscout/v1/QSCOUTBuiltins.py
  addressed_axes: ["x", "y", "z"]   # assumed, on all ions at once
  measure_s: 500.0e-6           # assumed
noise:
  dephasing: 2.0                # 1/s: 2/T₂ with T₂ = 1 s, [Aria]
  addressed_error: 0.0005       # [Aria]
  global_error: 0.0005          # [Aria]
  readout_error: 0.0039         # [Aria]
  mean_phonons: 0.1             # assumed
  heating: 5.0                  # 1/s, assumed
  mode_error_hz: 50.0           # assumed
  stark_shift_hz: 1.0           # assumed
  over_rotation: 0.003          # assumed
  crosstalk: 0.003              # assumed
wiring:                         # both legs of the Raman transition, as in [Paw]; enter your own channels and amplitudes
  system: octet
  streaming: true
  raman: {output: 0, frequency_hz: 200.0e+6, full_scale: 1.0}   # the global beam, with the feedback
  ion_blue: {output: {first: 1, step: 1}, frequency_hz: 230.0e+6, full_scale: 0.45}
  ion_red: {output: {first: 1, step: 1}, frequency_hz: 230.0e+6, full_scale: 0.45}
  ion_xy: {output: {first: 1, step: 1}, frequency_hz: 230.0e+6, full_scale: 0.075}   # 1/6 of that rate gives the π time
