//! Ising models and QUBOs, held to their energies on every bit string.

use ionweave::Graph;
use ionweave::graph::{self, GraphBuilder, ProblemKind};

use super::{assert_says, graphml, options, outline, read_with, refused};
use crate::common::json;

/// Each is [`qubo_energy`], less its constant.
pub const QUBOS: [&str; 5] = [
    "c three bits\np qubo 0 3 2 2\n0 0 -3\n2 2 1.5\nc couplers\n0 1 4\n1 2 -6\n",
    "# vartype=BINARY\n0 0 -3\n0 1 1\n1 0 3\n1 2 -6\n2 2 1.5\n",
    r#"{"Q": [[-3, 2, 0], [2, 0, -3], [0, -3, 1.5]]}"#,
    r#"{"vartype": "BINARY", "linear": {"0": -3, "2": 1.5}, "quadratic": {"(0, 1)": 4, "(2, 1)": -6}}"#,
    r#"{"version": "1.0.0", "variable_ids": [2, 0, 1], "variable_domain": "boolean", "scale": 0.5,
        "offset": 0, "linear_terms": [{"id": 0, "coeff": -6}, {"id": 2, "coeff": 3}], "quadratic_terms":
        [{"id_tail": 0, "id_head": 1, "coeff": 8}, {"id_tail": 1, "id_head": 2, "coeff": -12}]}"#,
];

/// Each is [`ising_energy`].
pub const ISING_MODELS: [&str; 12] = [
    r#"{"type": "BinaryQuadraticModel", "variable_labels": [2, 1, 0], "variable_type": "SPIN",
        "offset": 7, "linear_biases": [1.5, 0, -3], "quadratic_biases": [4, -6],
        "quadratic_head": [2, 0], "quadratic_tail": [1, 1]}"#,
    r#"{"h": [-3, 0, 1.5], "J": [[0, 4, 0], [4, 0, -6], [0, -6, 0]], "offset": 7}"#,
    r#"{"graph": {"vartype": "SPIN", "offset": 7}, "nodes": [{"id": 0, "bias": -3}, {"id": 1},
        {"id": 2, "bias": 1.5}], "edges": [{"source": 0, "target": 1, "bias": 4},
        {"source": 1, "target": 2, "bias": -6}]}"#,
    "pauli,coefficient\nIZZ,4\nZZI,-6\nIIZ,-3\nZII,1.5\nIII,7\n",
    "4.0 * IZZ\n- 6.0 * ZZI\n- 3.0 * IIZ\n+ 1.5 * ZII\n+ 7.0 * III",
    "[('IZZ', (4+0j)), ('ZZI', (-6+0j)), ('IIZ', -3), ('ZII', np.complex128(1.5+0j)), ('III', 7)]",
    r#"{"IZZ": 4, "ZZI": -6, "IIZ": -3, "ZII": 1.5, "III": 7}"#,
    "SparsePauliOp(['IZZ', 'ZZI', 'IIZ', 'ZII', 'III'],\n coeffs=[ 4. +0.j, -6. +0.j, -3. +0.j,  1.5+0.j,  7. +0.j])",
    "7.0 [] +\n-3.0 [Z0] +\n4.0 [Z0 Z1] +\n-6.0 [Z1 Z2] +\n1.5 [Z2]",
    "4.0 * (Z(0) @ Z(1)) + -6.0 * (Z(1) @ Z(2)) + -3.0 * Z(0) + 1.5 * Z(2) + 7 * I(0)",
    "Z0Z1 4\nZ1Z2 -6\nZ0 -3\nZ2 1.5\nI 7\n",
    "4*Z0*Z1 - 6*Z1*Z2 - 3*Z0 + 1.5*Z2 + 7",
];

fn qubo_energy([a, b, c]: [f64; 3]) -> f64 {
    4.0 * a * b - 6.0 * b * c - 3.0 * a + 1.5 * c + 7.0
}

fn ising_energy(bits: [f64; 3]) -> f64 {
    qubo_energy(bits.map(|bit| 1.0 - 2.0 * bit))
}

#[track_caller]
fn assert_energies(graph: &Graph, kind: ProblemKind, constant: f64, what: &str) {
    assert_eq!((graph.kind(), graph.node_count()), (kind, 3), "{what}");
    for index in 0..8 {
        let bits = [0, 1, 2].map(|node| f64::from(index >> node & 1));
        let z = bits.map(|bit| 1.0 - 2.0 * bit);
        let couplings: f64 = graph.edges().map(|(u, v, c)| c * z[u] * z[v]).sum();
        let fields: f64 = graph.fields().iter().zip(z).map(|(h, z)| h * z).sum();
        let wanted = if kind == ProblemKind::Qubo { qubo_energy(bits) } else { ising_energy(bits) };
        assert_eq!(couplings + fields + graph.offset() + constant, wanted, "{what}");
    }
}

#[track_caller]
fn parsed(text: &str, entries: &str) -> Graph {
    graph::parse(text, &options(entries)).unwrap_or_else(|error| panic!("{text}: {error}")).graph
}

#[test]
fn a_file_that_declares_its_variables_is_read_as_that() {
    for text in QUBOS {
        assert_energies(&parsed(text, ""), ProblemKind::Qubo, 7.0, text);
    }
    for text in ISING_MODELS {
        assert_energies(&parsed(text, ""), ProblemKind::Ising, 0.0, text);
    }
    let spins = QUBOS[1].replace("BINARY", "SPIN");
    assert_energies(&parsed(&spins, ""), ProblemKind::Ising, 7.0, &spins);
}

#[test]
fn a_diagonal_or_node_weights_are_dropped_with_a_warning_unless_they_are_asked_for() {
    let xml = r#"<graphml><key id="d" for="node" attr.name="h"><default>1.5</default></key>
        <key id="d" for="edge" attr.name="weight"/><graph><node id="a"><data key="d">-3</data></node>
        <node id="b"><data key="d">0</data></node><node id="c"/>
        <edge source="a" target="b"><data key="d">4</data></edge>
        <edge source="b" target="c"><data key="d">-6</data></edge></graph></graphml>"#;
    for text in [
        "0 0 -3\n0 1 4\n1 2 -6\n2 2 1.5\n",
        "3 4\n1 1 -3\n1 2 4\n2 3 -6\n3 3 1.5\n",
        ",a,b,c\na,-3,4,0\nb,0,0,-6\nc,0,0,1.5\n",
        "{(0, 0): -3, (0, 1): 4, (1, 2): -6, (2, 2): 1.5}",
        "p edge 3 2\nn 1 -3\nn 3 1.5\ne 1 2 4\ne 2 3 -6\n",
        "3 2 011\n-3 2 4\n0 1 4 3 -6\n1.5 2 -6\n",
        "*Vertices 3\n1 a 0 0 ellipse weight -3\n2 b\n3 c 0 0 ellipse weight 1.5\n*Edges\n1 2 4\n2 3 -6\n",
        "graph [ node [ id 0 weight -3 ] node [ id 1 ] node [ id 2 weight 1.5 ]\n\
         edge [ source 0 target 1 weight 4 ] edge [ source 1 target 2 weight -6 ] ]",
        r#"{"nodes": [{"id": 0, "data": {"field": -3}}, {"id": 1}, {"id": 2, "data": {"field": "1.5"}}],
            "links": [{"source": 0, "target": 1, "data": 4}, {"source": 1, "target": 2, "data": -6}]}"#,
        xml,
    ] {
        let cut = parsed(text, "");
        assert_eq!((cut.kind(), cut.fields()), (ProblemKind::MaxCut, &[][..]), "{text}");
        assert_says(&cut.warnings().join("\n"), "option `problem=ising`");
        assert_energies(&parsed(text, r#""problem": "ising""#), ProblemKind::Ising, 7.0, text);
        assert_energies(&parsed(text, r#""problem": "qubo""#), ProblemKind::Qubo, 7.0, text);
    }
}

#[test]
fn a_symmetric_matrix_counts_twice_in_a_qubo_and_once_in_an_ising_model() {
    let dense = "-3 2 0\n2 0 -3\n0 -3 1.5\n";
    let market =
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 -3\n2 1 2\n3 2 -3\n3 3 1.5\n";
    for text in [dense, market] {
        assert_energies(&parsed(text, r#""problem": "qubo""#), ProblemKind::Qubo, 7.0, text);
        let weights: Vec<f64> =
            parsed(text, r#""problem": "ising""#).edges().map(|edge| edge.2).collect();
        assert_eq!(weights, [2.0, -3.0]);
    }
}

#[test]
fn models_built_in_memory_have_the_same_energies() {
    let qubo = options(r#""problem": "qubo""#);
    let entries = [(0, 0, -3.0), (0, 1, 1.0), (1, 0, 3.0), (2, 1, -6.0), (2, 2, 1.5)];
    assert_energies(
        &graph::from_matrix(3, entries, &qubo).unwrap().graph,
        ProblemKind::Qubo,
        7.0,
        "",
    );
    let mut builder = GraphBuilder::new(&options(""));
    builder.declare(ProblemKind::Ising).unwrap();
    builder.add_linear("2", 1.5).unwrap();
    builder.add_edge("1", "2", -6.0).unwrap();
    builder.add_edge("1", "0", 4.0).unwrap();
    builder.add_linear("0", -3.0).unwrap();
    builder.add_offset(7.0).unwrap();
    assert_energies(&builder.finish().unwrap().graph, ProblemKind::Ising, 0.0, "");
}

#[test]
fn a_declared_model_may_be_read_as_a_cut_but_not_in_the_other_variables() {
    let (graph, notes) = read_with(QUBOS[0], r#""problem": "maxcut""#);
    assert_eq!(graph, "0 1 2: 0-1 4, 1-2 -6");
    assert_says(&notes, "linear term of 2 nodes");
    let error = graph::parse(QUBOS[0], &options(r#""problem": "ising""#)).unwrap_err();
    assert_says(&error, "declares itself as qubo");
}

#[test]
fn a_long_pauli_list_has_a_node_for_each_qubit() {
    let term = |u: usize| format!("{}ZZ{}, 0.{u}5\n", "I".repeat(123 - u), "I".repeat(u));
    let graph = parsed(&(0..124).map(term).collect::<String>(), "");
    assert_eq!((graph.node_count(), graph.edges().nth(7)), (125, Some((7, 8, 0.75))));
    for text in ["XZ ZZ 2\nZZ ZI 3\n", "Z0 Z1 2\nZ1 Z2 3\n"] {
        assert_eq!(parsed(text, "").kind(), ProblemKind::MaxCut, "{}", outline(&parsed(text, "")));
    }
}

#[test]
fn a_model_that_cannot_be_compiled_or_is_damaged_is_refused() {
    for (text, cause) in [
        ("IZZ 1\nXIZ 2\n", "has X on qubit 2"),
        ("IZZ 1\nZZZ 2\n", "more than two qubits"),
        ("IZZ 1\nZZ 2\n", "2 letters, not 3"),
        ("IZZ 1\nZZI\nZIZ 2\n", "one coefficient"),
        ("2 * Z0 * Z1 + 3 * II", "mixed"),
        ("IZZ (1+2j)\n", "not real"),
        ("p qubo 0 3 1 2\n0 0 1\n0 1 1\n", "1 linear and 2 quadratic"),
        ("p qubo 0 2 0 1\n1 2 1\n", "below 2"),
        ("# vartype=INTEGER\n0 1 1\n", "not spins or bits"),
        ("# vartype=SPIN\n0 0 1\n1 1 1\n", "no edges"),
        (&ISING_MODELS[0].replace("[4, -6]", "[4]"), "has 2 entries, not 1"),
        (r#"{"h": [1, 2], "J": {"1,2": 3}}"#, "counted from 0"),
    ] {
        assert_says(&refused(text), cause);
    }
    let worded =
        graphml("", r#"<node id="d"><data key="h">up</data></node><edge source="a" target="b"/>"#);
    assert_says(&graph::parse(&worded, &options(r#""problem": "ising""#)).unwrap_err(), "\"up\"");
}

#[test]
fn a_readers_notes_are_warnings_of_every_command() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("g.txt"), "0 1 4\n1 2 -6\n2 2 1.5\n0 2 1\n").unwrap();
    for command in ["compile", "compare", "landscape"] {
        let report = json(folder.path(), &[command, "g.txt"]);
        let warnings = report["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        assert_eq!(
            warnings.filter(|text| text.contains("--problem ising")).count(),
            1,
            "{command}"
        );
    }
    let stored = crate::common::project("tests/fixtures/v1/schedule.yaml");
    assert!(json(folder.path(), &["verify", stored.to_str().unwrap()])["warnings"].is_array());
}
