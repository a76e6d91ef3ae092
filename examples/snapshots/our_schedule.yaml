format: ionweave.schedule/2
generator: ionweave 0.1.0
ions: ["0", "1", "2"]
problem:
  edges:
    - [0, 1, 1.0]
    - [1, 2, 2.0]
program: {kind: qaoa, gamma: [0.3], beta: [-0.35]}
device:
  target: ms-ca40
  tick_s: 4.0e-9
  axis: "x"
  physics: full
  coupling:
    com_hz: 1000000.0
    rabi_hz: 100000.0
    modes:
      - {offset_hz: 0.0, g: 35187.70766614383}
      - {offset_hz: 732050.8075688772, g: [32745.85173477766, 5.784076671969532e-12, -32745.85173477764]}
      - {offset_hz: 1408318.9157584591, g: [16033.15455421314, -32066.309108426285, 16033.154554213126]}
  noise: {rayleigh: 0.0, raman_01: 0.0, raman_10: 0.0, dephasing: 20.0, addressed_error: 0.002, global_error: 0.0002, readout_error: 0.002, mean_phonons: 0.05, mode_error_hz: 20.0, over_rotation: 0.003, crosstalk: 0.003, stark_shift_hz: 10.0, heating: 5.0}
  controls:
    max_ions: 24
    laser_sign: both
    amplitude: variable
    detuning_min_hz: 5000.0
    detuning_max_hz: 100000.0
    global_pi_s: 0.00001
    addressed_pi_s: 0.000012
    addressed_axes: ["z"]
    addressed_at_once: 1
    measure_s: 0.0005
  wiring: {ms_blue: {output: 0, frequency_hz: 80000000.0, full_scale: 0.5}, ms_red: {output: 1, frequency_hz: 80000000.0, full_scale: 0.5}, global_xy: {output: 2, frequency_hz: 80000000.0, full_scale: 0.5}, ion_z: {output: 4, frequency_hz: {first: 90000000.0, step: 1000000.0}, full_scale: 1.0}, detect: {output: 3, frequency_hz: 200000000.0, full_scale: 1.0}, counters: [0]}
claim: {method: edges, coupling_error: 1.0e-12, rounding_error: 1.0e-12, coherent_error: 2.2e-6}
events:
  - {at: 0, ticks: 15312, op: ising, sign: 1, amplitude: 0.943059850651231, detuning_hz: 17010.274205620193, ramp: 615, theta: 0.299309647291147}
  - {at: 15312, ticks: 3000, op: flip, ions: [0], axis: "z"}
  - {at: 18312, ticks: 3000, op: flip, ions: [2], axis: "z"}
  - {at: 21312, ticks: 11078, op: ising, sign: -1, amplitude: 0.9478495937560659, detuning_hz: 23950.94845755892, ramp: 640, theta: -0.15113184881007963}
  - {at: 32390, ticks: 3000, op: flip, ions: [2], axis: "z"}
  - {at: 35390, ticks: 11020, op: ising, sign: 1, amplitude: 0.9450539709947567, detuning_hz: 24015.369836695485, ramp: 610, theta: 0.151061531107554}
  - {at: 46410, ticks: 3000, op: flip, ions: [0], axis: "z"}
  - {at: 49410, ticks: 1250, op: rotate, ions: all, axis: "y", angle: 1.5707963267948966}
  - {at: 50660, ticks: 558, op: rotate, ions: all, axis: "x", angle: -0.7}
  - {at: 51218, ticks: 125000, op: measure}
