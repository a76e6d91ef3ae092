// A kicked Ising chain with disorder. Each period is an imperfect flip, a coupling and random fields.
OPENQASM 3.0;
include "stdgates.inc";
input float epsilon;  // the share by which a kick falls short of π
input float theta;    // the angle between neighbours in one period
const int n = 6;
const int periods = 12;
array[float[64], 6] disorder = {2.3, 0.4, 1.7, 2.9, 0.9, 1.3};

qubit[n] q;
for int period in [1:periods] {
    rx(pi * (1 - epsilon)) q;
    for int i in [0:n - 2] {
        for int j in [i + 1:n - 1] { rzz(2 * theta / (j - i) ** 1.5) q[i], q[j]; }
    }
    for int i in [0:n - 1] { rz(disorder[i]) q[i]; }
}
