# The model of Moondra, Lotshaw, Mohler and Gupta, arXiv:2406.14330. It is no real device.
format: ionweave.target/1
name: ideal
description: "The paper's model: uniform coupling of either sign, instant and perfect flips"
tick_s: 1.0e-9                  # assumed
axis: "z"
coupling:
  mean_field: {rate: 1.0}       # the paper's H = H_Ising / n, in rad/s
controls:
  laser_sign: both
  amplitude: fixed
  global_pi_s: 0.0
  addressed_pi_s: 0.0
  addressed_axes: ["x", "y", "z"]
  measure_s: 0.0
noise:
  rayleigh: 0.0                 # the paper's Γ, in 1/s
