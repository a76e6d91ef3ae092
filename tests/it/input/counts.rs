//! Files of measured counts.

use ionweave::Result;
use ionweave::sim::BitOrder::{self, IonQ, Ionweave, Qiskit};
use ionweave::sim::Counts;

use super::{assert_says, binary};

/// In each, ion 2 alone is 1 in one shot, and ions 1 and 2 are in two.
pub const FILES: [(&str, BitOrder); 66] = [
    (r#"{"001": 1, "011": 2, "111": 0}"#, Ionweave),
    (r#"{"011": 1, "001": 1.0, "011": 1}"#, Ionweave),
    (r#"{"engine": "lindblad", "counts": {"001": 1, "011": 2}}"#, Ionweave),
    (r#"["011", "001", "011"]"#, Ionweave),
    ("[[0, 1, 1],\n[0, 0, 1], [0, 1, 1]]", Ionweave),
    (r#"[["001", 1], ["011", 2]]"#, Ionweave),
    ("Counter({'011': 2, '001': 1})", Ionweave),
    (r#"{"(0, 0, 1)": 1, "(0, 1, 1)": 2}"#, Ionweave),
    (r#"{"1 00": 1, "1 10": 2}"#, Qiskit),
    (r#"{"0x4": 1, "0x6": 2}"#, Qiskit),
    (r#"{"0b100": 1, "0b110": 2}"#, Qiskit),
    (r#"{"0b1": 1, "0b11": 2}"#, Ionweave),
    // pandas
    (r#"{"bitstring": {"0": "001", "1": "011"}, "count": {"0": 1, "1": 2}}"#, Ionweave),
    (r#"{"counts": [1, 2], "states": ["001", "011"]}"#, Ionweave),
    (r#"{"name": null, "index": ["001", "011"], "data": [1, 2]}"#, Ionweave),
    (r#"[{"bitstring": "001", "count": 1}, {"bitstring": "011", "count": 2}]"#, Ionweave),
    (r#"{"0": "011", "1": "001", "2": "011"}"#, Ionweave),
    (",bitstring,count\n0,001,1\n1,011,2\n", Ionweave),
    (",0\n001,1\n011,2\n", Ionweave),
    ("0,count\n011,2\n001,1\n", Ionweave),
    (",0\n0,011\n1,001\n2,011\n", Ionweave),
    ("011    2\n001    1\nName: count, dtype: int64", Ionweave),
    // Vendors, whose files fix the order.
    (
        r#"{"braketSchemaHeader": {}, "measurements": [[1,0,0], [1,0,1], [1,0,1]], "measuredQubits": [2,0,1]}"#,
        Qiskit,
    ),
    (
        r#"{"measuredQubits": [0, 1, 2], "measurements": null, "taskMetadata": {"shots": 3},
         "measurementProbabilities": {"001": 0.333333, "011": 0.666667}}"#,
        Ionweave,
    ),
    (r#"{"job": {}, "response": {"result": {"0": [[0, 0, 1], [0, 1, 1], [0, 1, 1]]}}}"#, Ionweave),
    (r#"{"4": 1, "6": 2}"#, Ionweave),
    (r#"["6", "4", "6"]"#, Ionweave),
    (r#"{"shots": 3, "qubits": 3, "data": {"histogram": {"4": 0.33333, "6": 0.66667}}}"#, Ionweave),
    (
        r#"{"shots": [{"registers": {"c": [0,0,1], "output_all": [0]}}, {"registers": {"c": [0,1,1]}},
         {"registers": {"c": [0,1,1]}}]}"#,
        Ionweave,
    ),
    (r#"{"status": "completed", "results": {"c": ["100", "110", "110"]}}"#, Ionweave),
    (r#"{"c": ["100", "110", "110"]}"#, Qiskit),
    (
        r#"{"qubits": [], "bits": [["c", [1]], ["c", [0]], ["c", [2]]], "shots": {"width": 3, "array": [[32], [160], [160]]}}"#,
        Ionweave,
    ),
    (
        r#"{"results": [{"shots": 3, "header": {"memory_slots": 3}, "data": {"counts": {"0x4": 1, "0x6": 2}}}]}"#,
        Ionweave,
    ),
    (
        r#"{"results": [{"data": {"meas": {"samples": ["0x4", "0x6", "0x6"], "num_bits": 3}}}]}"#,
        Ionweave,
    ),
    // Tables
    ("001,1\n011,2\n", Ionweave),
    ("\u{feff}Bit string; Count\r\n001; 1\r\n\r\n011; 2\r\n", Ionweave),
    ("count,state\n1,\"001\"\n2,'011\n", Ionweave),
    ("Zustand;Anzahl\n001;1\n011;2\n", Ionweave),
    ("# run 7\n001\t1\n011\t2\n", Ionweave),
    ("Run of Monday\nbits,count\n001,1\n011,2\n", Ionweave),
    ("bitstring,shots,count\n001,3,1\n011,3,2\n", Ionweave),
    ("bitstring,probability,shots\n001,0.33,1\n011,0.67,2\n", Ionweave),
    ("shot,bits\n0,011\n1,001\n2,011\n", Ionweave),
    ("Versuch,bits\n7,011\n8,001\n9,011\n", Ionweave),
    ("bits,shots\n011,1\n001,2\n011,3\n", Ionweave),
    ("bits,energy\n011,2\n001,5\n011,2\n", Ionweave),
    ("1 011\n2 001\n3 011\n", Ionweave),
    ("001 1\n011 2\n", Ionweave),
    ("(0, 0, 1) 1\n(0, 1, 1) 2\n", Ionweave),
    ("110\n100\n110\n", Qiskit),
    ("1 10\n1 00\n1 10\n", Qiskit),
    ("1 00 1\n1 10 2\n", Qiskit),
    ("0x4 1\n0x6 2\n", Qiskit),
    ("4,1\n6,2\n", IonQ),
    ("bits,remark\n011,\n001,checked\n011,\n", Ionweave),
    // A column for each ion
    (",1,2,count\n0,1,1,2\n0,0,1,1\n", Ionweave),
    ("0,1,1\n0,0,1\n0,1,1\n", Ionweave),
    ("0.0e+00 1.0e+00 1.0e+00\n0.0e+00 0.0e+00 1.0e+00\n0.0e+00 1.0e+00 1.0e+00\n", Ionweave),
    ("trial,q[2],q[1],q[0]\n1,1,1,0\n2,1,0,0\n3,1,1,0\n", Qiskit),
    ("ion0,ion1,ion2,note\n0,1,1,recooled\n0,0,1,\n0,1,1,\n", Ionweave),
    ("ion0,ion1,ion2,count,note\n1,1,-1,1,recooled\n1,-1,-1,2,\n", Ionweave),
    ("ion0,ion1,ion2\nFalse,True,True\nFalse,False,True\nFalse,True,True\n", Ionweave),
    ("Run 1 of 1\n0 1 1\n0 0 1\n0 1 1\n", Ionweave),
    ("ion1,ion2,ion3,count\n0,0,1,1\n0,1,1,2\n", Ionweave),
    (",0,1,2\n0,0,1,1\n1,0,0,1\n2,0,1,1\n", Ionweave),
    (",0,1,2,energy,num_occurrences\n0,1,1,-1,-2.5,1\n1,1,-1,-1,0.5,2\n", Ionweave),
];

fn load(content: impl AsRef<[u8]>, ions: usize, order: BitOrder) -> Result<Counts> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    Counts::load(&file, ions, order)
}

#[test]
fn counts_are_read_as_people_and_vendors_save_them() {
    let expected = [("001", 1), ("011", 2)];
    for (text, order) in FILES {
        let counts = load(text, 3, order).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(counts.iter().collect::<Vec<_>>(), expected, "{text}");
    }
    let array = binary::npy("|b1", "(3, 3)", &[0, 1, 1, 0, 0, 1, 0, 1, 1]);
    assert!(load(array, 3, Ionweave).unwrap().iter().eq(expected));
}

#[test]
fn a_decimal_outcome_may_have_any_number_of_bits() {
    // 2¹³⁰ + 1
    let counts = load(r#"{"1361129467683753853853498429727072845825": 2}"#, 132, Ionweave).unwrap();
    assert!(counts.iter().eq([(format!("1{}10", "0".repeat(129)).as_str(), 2)]));
    assert_says(&counts.warnings()[0], "IonQ");
}

#[test]
fn counts_that_could_be_misread_are_refused() {
    for (text, cause) in [
        (r#"{"1": 5, "10": 2}"#, "`bit_order=ionq`"),
        (r#"{"9": 5}"#, "4 bits"),
        (r#"{"4": 0.5, "6": 0.5}"#, "not probabilities"),
        (r#"{"shots": 3, "histogram": {"4": 0.5, "6": 0.5}}"#, "no whole number"),
        (r#"{"results": {"a": ["10"], "b": ["1"]}}"#, "2 registers"),
        (r#"{"c": ["100"]}"#, "register"),
        (r#"{"results": [{"data": {}}, {"data": {}}]}"#, "2 circuits"),
        (
            r#"{"results": [{"header": {"memory_slots": 6}, "data": {"counts": {"0x1": 1}}}]}"#,
            "6 bits",
        ),
        (r#"{"measurements": [[0, 1, 1]], "measuredQubits": [0, 1, 5]}"#, "from 0 to 2"),
        ("bits,photons\n011,20\n001,9\n011,17\n", "counts, if any: \"photons\""),
        ("bits,shots,probability\n011,9,0.7\n001,9,0.3\n", "probabilities"),
        ("bits,probability\n011,0.7\n001,0.3\n", "not probabilities"),
        ("ion0,ion1,ion2,ion3\n0,1,1,0\n", "one for each of the 3 ions"),
        ("bits,count\n011,\n001,\n", "not a whole number"),
        ("count,bits\n#N/A,011\n2,001\n", "#N/A"),
        ("ion0,ion1,ion2\n0,1,11\n", "4 bits"),
        ("ion0,ion1,ion2\n0,1,1\n1,,11\n", "missing"),
    ] {
        let read = load(text, 3, Ionweave);
        assert_says(
            &read.map_or_else(|error| error.to_string(), |it| format!("{text}: {it:?}")),
            cause,
        );
    }
    let spaced = load("0x1 5\n", 8, Qiskit).unwrap();
    assert!(spaced.iter().eq([("10000000", 5)]));
    let long = load(format!("011,1\n{},1\n", "2".repeat(30_000)), 3, Ionweave).unwrap_err();
    assert!(long.to_string().len() < 300);
}

#[test]
fn columns_that_are_named_for_the_nodes_are_taken_by_name() {
    let graph = ionweave::Graph::new(
        ["c", "a", "b"].map(String::from).to_vec(),
        [(0, 1, 1.0), (1, 2, 1.0)],
    )
    .unwrap();
    let target = ionweave::Target::builtin("ideal").unwrap();
    let schedule = ionweave::compile(&graph, &target, &Default::default()).unwrap().schedule;
    for text in ["a,b,c\n0,1,0\n1,1,0\n1,1,0\n", "count,b,a,c\n1,-1,1,1\n2,-1,-1,1\n"] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let counts = Counts::load_for(&file, &schedule, Qiskit).unwrap();
        assert_eq!(counts.iter().collect::<Vec<_>>(), [("001", 1), ("011", 2)], "{text}");
    }
}
