//! The reader of OpenQASM: what different spellings mean, and what is refused.

use super::*;

/// Each list holds programs that prepare the same state. The first of a list uses only the simplest gates.
pub const SPELLINGS: [&[&str]; 6] = [
    &[
        "qubit[3] q; h q[0]; cx q[0], q[1]; cx q[1], q[2];",
        "OPENQASM 2.0;\ninclude \"qelib1.inc\";\nqreg a[1]; qreg b[2]; creg c[2];\nu2(0,pi) a;\nCX a[0],b[0]; // link\nbarrier a,b;\ncx b[0],b[1];\nmeasure b -> c;\n",
        "OPENQASM 3;\nconst int n = 3;\nqubit[n] q;\nreset q;\nU(π/2, 0, π) q[0];\nfor uint i in [0:n-2] { ctrl @ x q[i], q[i+1]; }\nbit[3] c = measure q;\n",
        "OPENQASM 3.0; gate link a, b { h b; cz a, b; h b; } qubit[3] q; let rest = q[1:2]; h q[0]; link q[0], rest;",
        "OPENQASM 3; /* by number */ h $0; cx $0, $1; cx $1, $2; bit[1] c; c[0] = measure $2;",
        "qubit[3] q; def chain(qubit[3] r) { for i in {0, 1} cx r[i], r[i + 1]; } h q[-3]; chain(q);",
    ],
    &[
        "qubit[2] q; h q; rzz(0.9) q[0], q[1];",
        "qubit[2] q; h q; cx q[0], q[1]; rz(3 * 0.3) q[1]; cx q[0], q[1];",
        "qubit[2] q; h q; pow(-1.5) @ inv @ rzz(0.6) q[1], q[0];",
        "qubit[2] q; h q; ctrl @ rz(-0.9) q[0], q[1]; negctrl @ rz(sqrt(0.81)) q[0], q[1];",
        "qubit[2] q; h q; array[float[64], 2] t = {0.4, 0.5}; for float a in t { rzz(a) q[0], q[1]; }",
        "OPENQASM 2.0; qreg q[2]; gate g(a, b) p, r { rzz(a^2 - b) p, r; } h q; g(1, 1e-1) q[0], q[1];",
    ],
    &[
        "qubit[2] q; h q; s q[0];",
        "qubit[2] q; h q; pow(1/2) @ z q[0];",
        "qubit[2] q; h q; gate quarter a { gphase(tau / 4); } ctrl @ quarter q[0], q[1];",
        "qubit[2] q; h q; for int i in [4:-1:1] { if (i % 2 == 0) t q[0]; }",
    ],
    &[
        "qubit[3] q; ry(1) q; rx(2) q[2]; cx q[2], q[1]; ccx q[0], q[1], q[2]; cx q[2], q[1];",
        "qubit[3] q; ry(1) q; rx(2) q[2]; cswap q[0], q[1], q[2];",
        "qubit[3] q; ry(1) q; rx(2) q[2]; gate s3 a, b { cx a, b; cx b, a; cx a, b; } ctrl @ s3 q[0], q[1], q[2];",
    ],
    &[
        "qubit[4] q; h q[0]; ry(1) q[1]; cx q[0], q[2]; cx q[1], q[3];",
        "qubit[2] a; qubit[2] b; h a[0]; ry(1) a[1]; cx a, b;",
    ],
    &[
        "qubit[2] q; ry(1) q[0]; rxx(2) q[0], q[1];",
        "input float a; qubit[2] q; ry(a) q[0]; rxx(a * a + cos(a - 1)) q[0], q[1];",
    ],
];

#[test]
fn every_spelling_of_a_circuit_prepares_the_same_state() {
    let state =
        |text: &&str| State::played(&compiled(text, &CompileOptions::default()).schedule, 0.0);
    for texts in SPELLINGS {
        let plain = state(&texts[0]);
        assert!(infidelity(&plain, &State::zeros(plain.amplitudes.len().ilog2() as usize)) > 0.1);
        texts.iter().for_each(|text| assert!(infidelity(&state(text), &plain) < 1e-12, "{text}"));
    }
}

#[test]
fn what_the_ions_cannot_do_is_refused_with_its_line_and_its_reason() {
    let doubling = (1..50).map(|it| format!("gate g{it} a {{ g{0} a; g{0} a; }} ", it - 1));
    let doubling = format!("gate g0 a {{ x a; }} {}\ng49 q;", String::from_iter(doubling));
    for (body, line, reason) in [
        ("h q;\nc[0] = measure q[0];\ncx q[0], q[1];", 4, "mid-circuit"),
        ("for int i in [0:1] {\nh q[0];\nmeasure q[0] -> c[0];\n}", 5, "mid-circuit"),
        ("h q[0];\nreset q;", 4, "prepared only once"),
        ("c = measure q;\nif (c == 1) x q[1];", 4, "classical control"),
        ("c[0] = measure q[0];\nrx(c[0]) q[1];", 4, "classical control"),
        ("while (true) { x q; }", 3, "classical control"),
        ("for int i in [0:9999999999] { x q; }", 3, "limit of 5000000"),
        ("for int i in [0:9999] { for int j in [0:9999] { x q; } }", 3, "limit of 5000000"),
        ("pow(1e9) @ iswap q[0], q[1];", 3, "limit of 5000000"),
        (&doubling, 4, "limit of 5000000"),
        ("gate loop a { loop a; }", 3, "no gate \"loop\""),
        ("cx q[0], q[0];", 3, "twice"),
        ("x q[2];", 3, "outside"),
        ("rx q[0];", 3, "takes 1 parameter"),
        ("rx(1 / 0) q[0];", 3, ""),
        ("qubit[3] r;\ncx q, r;", 4, "sizes 2 and 3"),
        ("opaque mystery a;\nmystery q[0];", 4, "opaque"),
        ("include \"mine.inc\";", 3, "cannot be included"),
        ("delay[10ns] q;", 3, "timing"),
        ("pow(0.5) @ iswap q[0], q[1];", 3, "power 0.5"),
    ] {
        let error = GateCircuit::parse(&format!("OPENQASM 3;\nqubit[2] q; bit[2] c;\n{body}\n"))
            .unwrap_err();
        assert_eq!(error.location().unwrap().line, Some(line), "{error}");
        assert!(error.to_string().contains(reason), "{body}: {error}");
    }
}

#[test]
fn a_loop_with_one_long_pass_is_not_taken_for_too_long() {
    let text =
        "qubit[2] q; for int i in [0:9999] { if (i == 0) { for int j in [0:4999] { x q; } } }";
    assert_eq!(GateCircuit::parse(text).unwrap().block_count(), 0);
}
