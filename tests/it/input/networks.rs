//! The formats of network tools, and edges as programs print them.

use super::{
    FROM_ONE, FROM_ZERO, LETTERS, assert_all_read_as, assert_says, graphml, read, read_with,
    refused,
};

/// Each is [`FROM_ONE`].
pub const WEIGHTED: [&str; 9] = [
    "33D32945 STP File, STP Format Version 1.0\nSECTION Comment\nName \"E 1 2\"\nEND\n\
     Section Graph\nNodes 3\nEdges 3\nE 1 2 2.5\nE 3 1 -1\nE 2 3 3\nEnd\nSECTION Terminals\nT 1\nEND\nEOF\n",
    "Creator \"x [y]\"\ngraph\n[\n node [ id 1 graphics [ w 9 ] ] node [ id 2 ] node [ id 3 ] # three\n\
     edge [ source 1 target 2 value 2.5 ] edge [ source 3 target 1 value -1 ]\n\
     edge [ source 2 target 3 value 3 graphics [ width 2 ] ] ]",
    "% Pajek\n*Network n\n*Vertices 3\n*Arcs\n*Edges\n1 2 2.5 c Blue\n3 1 -1\n2 3 3\n",
    "*vertices 3\n1 \"1\" 0.1 0.2\n*Matrix\n0 2.5 -1\n2.5 0 3\n-1 3 0\n",
    "% METIS\n3 3 001\n2 2.5 3 -1\n1 2.5 3 3\n1 -1 2 3\n",
    "%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 2.5\n3 1 -1\n3 2 3\n",
    "3\n1 2 2.5\n3 1 -1\n2 3 3\n",
    "   (2,1)      2.5000\n   (3,1)     -1.0000\n   (3,2)      3.0000\n",
    "{1, 2, 2.5}\n{1, 3, -1}\n{2, 3, 3}\n",
];

/// Each is a house: the square 1 2 3 4 under the roof 5.
pub const UNWEIGHTED: [&str; 5] = [
    "5 6\n2 4 5\n1 3 5\n2 4\n1 3\n1 2\n",
    "1 2 4 5\n2 3 5\n3 4\n4\n5\n",
    "1: 2, 4, 5\n2: 1, 3, 5\n3: 2, 4\n4: 1, 3\n5: 1, 2\n",
    "*Vertices 5\n*Edgeslist\n1 2 4 5\n2 3 5\n3 4\n",
    "[(1, 2), (1, 4), (1, 5), (2, 3), (2, 5), (3, 4)]",
];

/// Each is [`FROM_ZERO`].
pub const BRACKETED: [&str; 15] = [
    "(0, 1) 2.5\n(0, 2) -1\n(1, 2) 3\n",
    "(0, 1): 2.5,\n(0, 2): -1,\n(1, 2): 3\n",
    "\"(0, 1)\",2.5\n\"(0, 2)\",-1\n\"(1, 2)\",3\n",
    "J = {(0, 1): np.float64(2.5), (0, 2): -1,\n (1, 2): 3}",
    r#"{"(0, 1)": 2.5, "(0, 2)": -1, "1,2": 3}"#,
    "dict_items([((0, 1), 2.5), ((0, 2), -1), ((1, 2), 3)])",
    "[(0, 1, 2.5), (0, 2, -1), (1, 2, 3)]",
    "[(0, 1, {'weight': 2.5}), (0, 2, {'weight': -1}), (1, 2, {'weight': 3})]",
    "{{0, 1} -> 2.5, {0, 2} -> -1, {1, 2} -> 3}",
    "<COOrdinate sparse array of dtype 'float64'\n\twith 3 stored elements and shape (3, 3)>\n  \
     Coords\tValues\n  (0, 1)\t2.5\n  (0, 2)\t-1.0\n  (1, 2)\t3.0",
    "[[0, 2.5, -1],\n [2.5, null, 3], [-1, 3, 0]]",
    "[[ 0.   2.5 -1. ]\n [ 0.   0.   3. ]\n [ 0.   0.   0. ]]",
    "array([[0., 2.5, -1.], [2.5, 0., 3.], [-1., 3., 0.]], dtype=float32)",
    r#"{"edges": [[0, 1, 2.5], [1, 2, 3], [2, 0, -1]]}"#,
    r#"[{"source": 0, "target": 1, "weight": 2.5}, {"source": 0, "target": 2, "weight": -1},
        {"source": 1, "target": 2, "weight": 3}]"#,
];

#[test]
fn the_formats_of_network_tools_are_recognised() {
    assert_all_read_as(FROM_ONE, &WEIGHTED);
    assert_all_read_as("1 2 3 4 5: 1-2 1, 1-4 1, 1-5 1, 2-3 1, 2-5 1, 3-4 1", &UNWEIGHTED);
    // The example in nauty's description of the format.
    assert_all_read_as("0 1 2 3 4: 0-2 1, 0-4 1, 1-3 1, 3-4 1", &["DQc\n", ">>graph6<<DQc"]);
}

#[test]
fn edges_and_matrices_in_brackets_are_read() {
    assert_all_read_as(FROM_ZERO, &BRACKETED);
    assert_eq!(read("{('a', 'b'): 2.5, ('a', 'c'): -1, ('b', 'c'): 3}"), LETTERS);
}

#[test]
fn nodes_keep_their_labels_and_may_be_isolated() {
    let gml = r#"graph [ node [ id 0 label "Z&#252;rich" ] node [ id 1 label "b c" ]
        node [ id 7 label "d" ] edge [ source 0 target 1 ] ]"#;
    let pajek = "*Vertices 3\n1 Zürich\n2 \"b c\" 0.5 0.5 box\n3 d\n*Edges\n1 2\n";
    assert_all_read_as("Zürich b c d: Zürich-b c 1", &[gml, pajek]);
    assert_all_read_as("1 2 3 4: 1-3 1, 3-4 1", &["4 2\n3\n\n1 4\n3\n", "4\n1 3\n3 4\n"]);
}

#[test]
fn parallel_edges_of_an_undirected_graph_add() {
    let edge = |u, v, w| {
        format!(r#"<edge source="{u}" target="{v}"><data key="weight">{w}</data></edge>"#)
    };
    let xml = graphml("", &(edge("a", "b", 2) + &edge("b", "a", 4)));
    assert_eq!(read(&xml), "a b c: a-b 6");
    assert_eq!(read(&xml.replace("undirected", "directed")), "a b c: a-b 3");
    assert_all_read_as(
        "1 2: 1-2 6",
        &[
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 2\n1 2 4\n",
            "SECTION Graph\nNodes 2\nEdges 2\nE 1 2 2\nE 2 1 4\nEND\n",
            "*Vertices 2\n*Edges\n1 2 2\n2 1 4\n",
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 2 ] edge [ source 2 target 1 weight 4 ] ]",
            r#"{"multigraph": true, "nodes": [{"id": 1}, {"id": 2}], "links":
                [{"source": 1, "target": 2, "weight": 2}, {"source": 2, "target": 1, "weight": 4}]}"#,
        ],
    );
}

#[test]
fn a_matrix_may_leave_its_diagonal_or_a_triangle_blank() {
    assert_all_read_as(
        LETTERS,
        &[
            ",a,b,c\na,,2.5,-1\nb,2.5,,3\nc,-1,3,\n",
            "ion;a;b;c\na;-;2,5;-1\nb;;-;3\nc;;;-\n",
            "Couplings\n\ta\tb\tc\na\nb\t2.5\nc\t-1\t3\n",
            "  a b c\na - 2.5 -1\nb 2.5 - 3\nc -1 3 -\n",
            "a,b,c\n,2.5,-1\n2.5,,3\n-1,3,\n",
        ],
    );
    assert_all_read_as(
        FROM_ZERO,
        &[",2.5,-1\n2.5,,3\n-1,3,\n", "nan 2.5 -1\n2.5 nan 3\n-1 3 nan\n"],
    );
    assert_says(&read_with(",a,b,c\na,0,1,\nb,1,0,2\nc,,2,0\n", "").1, "blank cells");
    // Without its blanks, the upper triangle would slide to the left.
    refused("  a b c\na 0 2.5 -1\nb   0 3\nc     0\n");
}

#[test]
fn a_damaged_file_of_these_formats_is_refused() {
    for (text, cause) in [
        ("SECTION Graph\nNodes 3\nEdges 2\nE 1 2 1\nEND\n", "announces 2 edges"),
        ("SECTION Graph\nNodes 3\nEdges 1\nE 1 2 1", "cut short"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ]", "cut short"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "no node's `id`"),
        ("*Vertices 2\n*Edges\n1 3\n", "from 1 to 2"),
        ("*Vertices 2\n*Matrix\n0 1\n", "cut short"),
        ("DQc\nDQc\n", "second graph"),
        (">>graph6<<DQ", "needs 2 letters"),
        (":Fa@x^\n", "sparse6"),
        ("[[0, 1, 2, 3], [1, 0, 2, 3]", "cut short"),
        ("[[0, 1, 2, ..., 3], [1, 0, 2, ..., 3]]", "\"...\" is not a number"),
        ("(0, 1)\t2.0\n:\t:\n(8, 9)\t1.0\n", "colon"),
        ("(0, 1) 2\n(1, 2)\n", "unlike an edge"),
        ("{0: {1: {'weight': 2}}}", "in brackets"),
    ] {
        assert_says(&refused(text), cause);
    }
}
