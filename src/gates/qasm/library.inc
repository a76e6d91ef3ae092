// The gates of stdgates.inc, qelib1.inc and hqslib1.inc, with the matrices that Qiskit gives them.
// gphase, rx, ry, rz, rxx, ryy, rzz and swap are built in.
gate U(theta, phi, lambda) a { gphase((phi + lambda) / 2); rz(lambda) a; ry(theta) a; rz(phi) a; }
gate u(theta, phi, lambda) a { U(theta, phi, lambda) a; }
gate u3(theta, phi, lambda) a { U(theta, phi, lambda) a; }
gate u2(phi, lambda) a { U(pi / 2, phi, lambda) a; }
gate p(lambda) a { gphase(lambda / 2); rz(lambda) a; }
gate phase(lambda) a { p(lambda) a; }
gate u1(lambda) a { p(lambda) a; }
gate u0(length) a { }
gate id a { }
gate x a { gphase(pi / 2); rx(pi) a; }
gate y a { gphase(pi / 2); ry(pi) a; }
gate z a { gphase(pi / 2); rz(pi) a; }
gate h a { gphase(pi / 2); rz(pi) a; ry(pi / 2) a; }
gate s a { p(pi / 2) a; }
gate sdg a { p(-pi / 2) a; }
gate t a { p(pi / 4) a; }
gate tdg a { p(-pi / 4) a; }
gate sx a { gphase(pi / 4); rx(pi / 2) a; }
gate sxdg a { inv @ sx a; }
gate r(theta, phi) a { rz(-phi) a; rx(theta) a; rz(phi) a; }

gate cx c, a { ctrl @ x c, a; }
gate CX c, a { ctrl @ x c, a; }
gate cy c, a { ctrl @ y c, a; }
gate cz c, a { ctrl @ z c, a; }
gate ch c, a { ctrl @ h c, a; }
gate cs c, a { ctrl @ s c, a; }
gate csdg c, a { ctrl @ sdg c, a; }
gate csx c, a { ctrl @ sx c, a; }
gate cp(lambda) c, a { ctrl @ p(lambda) c, a; }
gate cphase(lambda) c, a { ctrl @ p(lambda) c, a; }
gate cu1(lambda) c, a { ctrl @ p(lambda) c, a; }
gate crx(theta) c, a { ctrl @ rx(theta) c, a; }
gate cry(theta) c, a { ctrl @ ry(theta) c, a; }
gate crz(theta) c, a { ctrl @ rz(theta) c, a; }
gate cu3(theta, phi, lambda) c, a { ctrl @ U(theta, phi, lambda) c, a; }
gate cu(theta, phi, lambda, gamma) c, a { p(gamma) c; ctrl @ U(theta, phi, lambda) c, a; }
gate rzx(theta) a, b { ry(-pi / 2) b; rzz(theta) a, b; ry(pi / 2) b; }
gate ecr a, b { rzx(pi / 2) a, b; x a; }
gate iswap a, b { rxx(-pi / 2) a, b; ryy(-pi / 2) a, b; }
gate dcx a, b { cx a, b; cx b, a; }

gate ccx c, d, a { ctrl(2) @ x c, d, a; }
gate ccz c, d, a { ctrl(2) @ z c, d, a; }
gate cswap c, a, b { ctrl @ swap c, a, b; }
gate c3x c, d, e, a { ctrl(3) @ x c, d, e, a; }
gate c3sqrtx c, d, e, a { ctrl(3) @ sx c, d, e, a; }
gate c4x c, d, e, f, a { ctrl(4) @ x c, d, e, f, a; }
// The Toffoli gates with relative phases, after Maslov, arXiv:1508.03273.
gate rccx c, d, a {
    rx(pi / 4) a; cz d, a; rx(-pi / 4) a; cz c, a; rx(pi / 4) a; cz d, a; rx(-pi / 4) a;
}
gate rc3x c, d, e, a {
    rx(pi / 4) a; cz e, a; rx(-pi / 4) a;
    cx c, a; t a; cx d, a; tdg a; cx c, a; t a; cx d, a; tdg a;
    rx(pi / 4) a; cz e, a; rx(-pi / 4) a;
}

gate U1q(theta, phi) a { r(theta, phi) a; }
gate Rz(lambda) a { rz(lambda) a; }
gate ZZ a, b { rzz(pi / 2) a, b; }
gate RZZ(theta) a, b { rzz(theta) a, b; }
gate Rxxyyzz(alpha, beta, gamma) a, b { rxx(alpha) a, b; ryy(beta) a, b; rzz(gamma) a, b; }
