//! Files that could pass for another graph are read rightly, warned of or refused.

use super::{FROM_ZERO, assert_all_read_as, assert_says, read, read_with, refused};

#[test]
fn a_label_that_looks_like_punctuation_or_a_weight_stops_the_reader() {
    for (text, cause) in [
        ("a -> b\nb -> c\n", "not a number"),
        ("0 -> 1\n1 -> 2\n5 -> 2\n3 -> 4\n", "looks like punctuation"),
        ("a 0.5\nb 1.5\nc 2\n", "looks like a weight"),
        ("ab 2.0\nbc 3.0\n", "looks like a weight"),
        ("J,i,j\n#DIV/0!,0,1\n2,1,2\n", "not a number"),
        ("IIZZ,2,checked\nIZZI,3,checked\n", "Pauli"),
        ("J(0,1) 2\nJ(1,2) 3\n", "bracket"),
        ("0,1 2\n1,2 3\n", "one cell"),
        ("a-b 2\nb-c 3\n", "both nodes in one cell"),
        ("edge,weight\n\"(0, 1)\",n/a\n\"(1, 2)\",3\n", "not a number"),
        ("key,weight\n\"(0, 1)\",n/a\n\"(1, 2)\",3\n", "not a number"),
        ("edge,weight\n,kHz\n\"(1, 2)\",3\n", "not a pair"),
    ] {
        assert_says(&refused(text), cause);
    }
    assert_eq!(
        read_with("1.1 1.2\n1.2 +\n", r#""format": "edgelist""#).0,
        "1.1 1.2 +: 1.1-1.2 1, 1.2-+ 1"
    );
    assert_says(&read_with("a 2\nb 3\n", "").1, "not weights");
    assert_eq!(read("source,target\n1.1,1.2\n"), "1.1 1.2: 1.1-1.2 1");
}

#[test]
fn three_rows_of_three_numbers_are_never_taken_for_edges_in_silence() {
    for text in
        ["7 3 1\n3 4 6\n1 6 5\n", "1 -2 3\n4 5 -6\n7 8 9\n", "[[1, 2, 3], [2, 3, 1], [3, 1, 2]]"]
    {
        assert_says(&refused(text), "may be a matrix");
    }
    for text in ["0 1 2\n1 2 3\n2 3 4\n", "9 1 2\n3 5 7\n4 2 8\n", "1 -2 3\n4 5 6\n7 8 9\n"] {
        assert_says(&read_with(text, "").1, "`input_format=matrix`");
    }
    assert_eq!(read("-1 2 0\n2 -1 3\n0 3 -1\n"), "0 1 2: 0-1 2, 1-2 3");
}

#[test]
fn labels_that_may_be_a_matrixs_first_weights_leave_a_note() {
    let rest = "2.5,0,-1,4,0\n0,-1,0,7,0\n3,4,7,0,0\n1,0,0,0,0\n";
    for corner in ["", "n/a"] {
        let notes = read_with(&format!("{corner},2.5,0,3,1\n{rest}"), "").1;
        assert_says(&notes, "read as labels, not as weights");
    }
    assert_eq!(read_with(",10,20,30\n10,0,2,3\n20,2,0,4\n30,3,4,0\n", "").1, "");
}

#[test]
fn a_line_of_counts_is_neither_a_node_nor_an_edge() {
    let edges = "0 1 2\n1 2 3\n2 3 4\n3 0 5\n0 2 6\n";
    let graph = read(edges);
    for (counts, note) in
        [("4", "number of nodes"), ("5", "number of edges"), ("4\n5", "number of edges")]
    {
        let (found, notes) = read_with(&format!("{counts}\n{edges}"), "");
        assert_eq!(found, graph);
        assert_says(&notes, note);
    }
    assert_says(&refused(&format!("4\n6\n{edges}")), "cut short");
    assert_says(&refused(&format!("4 5 1\n{edges}")), "count of nodes");
    assert_says(&refused("3 2\nab cd\ncd ef\n"), "count of nodes");
    assert_says(&read_with("4 3 1\n1 2 5\n2 3 6\n2 4 7\n", "").1, "count of nodes");
    assert_says(&read_with("4 4 3\n1 2 5\n2 3 6\n2 4 7\n", "").1, "rows, columns and entries");
}

#[test]
fn a_capital_j_beside_a_small_i_is_the_coupling() {
    assert_all_read_as(
        FROM_ZERO,
        &[
            "J,i,j\n2.5,0,1\n-1,0,2\n3,1,2\n",
            "i,J (kHz),j\n0,2.5,1\n0,-1,2\n1,3,2\n",
            "i,k,J\n0,1,2.5\n0,2,-1\n1,2,3\n",
            "I,J,W\n0,1,2.5\n0,2,-1\n1,2,3\n",
        ],
    );
}

#[test]
fn an_adjacency_list_is_not_taken_for_weighted_edges() {
    let (ring, tree) = ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", "0 1 2\n1 3 4\n2\n3\n4\n");
    for (text, graph) in [
        (ring, "0 1 2 3: 0-1 1, 0-3 1, 1-2 1, 2-3 1"),
        (tree, "0 1 2 3 4: 0-1 1, 0-2 1, 1-3 1, 1-4 1"),
    ] {
        assert_says(&refused(text), "adjacency list");
        assert_eq!(read_with(text, r#""format": "adjlist""#).0, graph);
        assert_eq!(read(&format!("#script.py\n# GMT Mon\n# \n{text}")), graph);
    }
    assert_says(&refused("5 5\n2 5\n1 3\n2 4\n3 5\n1 4\n"), "METIS");
}

#[test]
fn a_nested_weight_is_found() {
    let json = r#"{"nodes": [{"id": "a", "data": null}, {"id": "b"}],
        "links": [{"source": "a", "target": "b", "id": 0, "data": {"weight": "2.5"}}]}"#;
    let gml = r#"graph [ node [ id "a" ] node [ id "b" ] edge [ source "a" target "b" data [ weight 2.5 ] ] ]"#;
    assert_all_read_as("a b: a-b 2.5", &[json, gml, "a b {'data': {'weight': 2.5}}"]);
    let renamed = json.replace("weight", "km");
    assert_says(&refused(&renamed), "\"data.km\"");
    assert_eq!(read_with(&renamed, r#""weight_key": "km""#).0, "a b: a-b 2.5");
}

#[test]
fn a_gap_in_integer_labels_and_an_unread_field_leave_a_note() {
    let notes = read_with("0 1 2.5\n1 4 1\n4 6 1\n0 6 1\n", "").1;
    assert_says(&notes, "from 0 to 6 with a gap, 3 numbers missing (first 2)");
    assert_says(&read_with("u,v,weight,h\n0,1,2,0.5\n", "").1, "\"h\" is not read");
}

#[test]
fn a_message_quotes_at_most_a_line() {
    let long = "x".repeat(30_000);
    let wide: String = (0..5000).map(|column| format!(",c{column}")).collect();
    for (text, setting) in [
        (format!("a b 1\nb c {long}\n"), ""),
        (format!("{{\"nodes\": \"{long}\"}}"), ""),
        (format!("u,v,{long}\na,b,1\n"), r#""weight_key": "km""#),
        (format!("u,v{wide}\na,b{wide}\n"), r#""columns": ["u", "km"]"#),
    ] {
        let error = ionweave::graph::parse(&text, &super::options(setting)).unwrap_err();
        assert!(error.to_string().len() < 500, "{error}");
    }
}

#[test]
fn lists_of_neighbours_in_json_are_not_taken_for_edges() {
    let (ring, note) = super::read_with("[[1,5],[0,2],[1,3],[2,4],[3,5],[4,0]]", "");
    assert_eq!(ring, "0 1 2 3 4 5: 0-1 1, 0-5 1, 1-2 1, 2-3 1, 3-4 1, 4-5 1");
    super::assert_says(&note, "neighbours");
    assert_eq!(super::read("[[1,3],[0],[],[0]]"), "0 1 2 3: 0-1 1, 0-3 1");
    let five = "[[1,4],[0,2],[1,3],[2,4],[3,0]]";
    super::assert_says(&super::refused(five), "neighbours, or edges");
    assert!(super::read_with(five, r#""format": "adjlist""#).0.contains("0-1 1"));
    assert!(super::read_with(five, r#""format": "edgelist""#).0.contains("1-4 1"));
}
