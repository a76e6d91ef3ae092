// A GHZ state from one global pulse, and an analysis pulse with the phase phi.
OPENQASM 3.0;
include "stdgates.inc";
input float phi;
const int n = 4;

qubit[n] q;
for int i in [0:n - 2] {
    for int j in [i + 1:n - 1] { rxx(pi / 2) q[i], q[j]; }
}
if (n % 2 == 1) { rx(pi / 2) q; }
r(pi / 2, phi) q;
