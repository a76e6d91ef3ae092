//! The stated rules, their notes, and what is refused.

use ionweave::graph::{self, GraphBuilder, ReadOptions};

use super::{assert_says, graphml, options, outline, read_with, refused};

#[test]
fn each_rule_leaves_a_note() {
    let directed = graphml("", r#"<edge source="a" target="b" directed="true"/>"#);
    for (text, graph, note) in [
        ("a b 2\nb b 1", "a b: a-b 2", "1 self-loop (\"b\"–\"b\" on line 2)"),
        ("a b 2\nb c 0", "a b c: a-b 2", "zero weight"),
        ("a b 2\na b 3", "a b: a-b 5", "repeated edge"),
        ("a b 2\nb a 2", "a b: a-b 2", "counted once"),
        ("a b 2\nb a 4", "a b: a-b 3", "averaged"),
        ("a b 2\na b -2\nb c 1", "a b c: b-c 1", "cancel"),
        (",a,b\na,0,2\nb,4,0", "a b: a-b 3", "asymmetric matrix"),
        (",a,b\na,0,2\nb,0,0", "a b: a-b 2", "asymmetric matrix"),
        (&directed, "a b c: a-b 1", "directed"),
        ("a b {'weight': 2}\nb c {}", "a b c: a-b 2, b-c 1", "no weight"),
        ("u,v,km\na,b,2", "a b: a-b 2", "\"km\" is read as the weight"),
        ("Run 7\na,b,2\nb,c,1", "a b c: a-b 2, b-c 1", "line 1 is skipped as a title"),
        ("a,b,2\n#c,b,1", "a b: a-b 2", "line 2 is skipped as a comment"),
        ("Oslo,b,2\noslo,b,1", "Oslo b oslo: Oslo-b 2, b-oslo 1", "look alike"),
    ] {
        let (found, notes) = read_with(text, "");
        assert_eq!(found, graph, "{text:?}");
        assert_says(&notes, note);
    }
}

#[test]
fn clean_files_leave_no_note() {
    for text in ["2 1\n1 2 5\n", "a b 1\nb c 2\n", "u,v,weight\n1,2,3\n", ",a,b\na,0,2\nb,2,0\n"] {
        assert_eq!(read_with(text, "").1, "", "{text:?}");
    }
}

#[test]
fn the_rule_for_repeats_can_be_chosen() {
    let text = "a b 1\nb a 2\na b 6";
    for (rule, weight) in [("sum", 9), ("mean", 3), ("first", 1)] {
        let graph = read_with(text, &format!(r#""repeated": "{rule}""#)).0;
        assert_eq!(graph, format!("a b: a-b {weight}"));
    }
    assert_says(&graph::parse(text, &options(r#""repeated": "refuse""#)).unwrap_err(), "line 2");
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    for (text, flag, setting, graph) in [
        ("3 2\n1 2\n1 3", "`input_format=", r#""format": "mqlib""#, "1 2 3: 1-2 1, 1-3 1"),
        ("3 2\n1 2\n1 3", "edgelist", r#""format": "edgelist""#, "1 2 3: 1-2 1, 1-3 1, 2-3 1"),
        (
            "0 1 2\n2 0 1\n1 2 0",
            "matrix",
            r#""format": "matrix""#,
            "0 1 2: 0-1 1.5, 0-2 1.5, 1-2 1.5",
        ),
        (
            ",0,1,2\n0,1,2,5\n1,1,3,6\n2,2,3,7",
            "edgelist",
            r#""format": "csv""#,
            "1 2 3: 1-2 5, 1-3 6, 2-3 7",
        ),
        ("a\tb\t1,234", "`decimal=", r#""decimal": "point""#, "a b: a-b 1234"),
        ("a;b;1.234\nb;c;2,5", "`decimal=", r#""decimal": "comma""#, "a b c: a-b 1234, b-c 2.5"),
        ("who,whom\na,b\nb,c\nc,a", "`header=", r#""header": true"#, "a b c: a-b 1, a-c 1, b-c 1"),
        ("u,v,km,h\na,b,2,3", "`weight_key`", r#""weight_key": "H""#, "a b: a-b 3"),
        ("a b {'year': 1999}", "`unweighted`", r#""unweighted": true"#, "a b: a-b 1"),
        ("a b 7 8", "`columns=", r#""columns": ["2", "1", "4"]"#, "b a: b-a 8"),
    ] {
        assert_says(&refused(text), flag);
        assert_eq!(read_with(text, setting).0, graph);
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    let undeclared = graphml("", r#"<edge source="a" target="z"/>"#);
    let hyperedge = graphml("", "<hyperedge/>");
    let worded = graphml("", r#"<edge source="a" target="b"><data key="weight">x</data></edge>"#);
    for (text, line, cause) in [
        ("3 3\n1 2 1\n2 3 1\n", 1, "cut short"),
        ("3 1\n1 2 1\n2 3 1\n", 1, "announces 1 edges"),
        ("800 19176\n", 1, "19176 edges"),
        ("9 20\n1 2\n2 3\n", 1, "20 edges"),
        ("3 2\n1 2 1\n2 4 1\n", 3, "node \"4\""),
        ("3 2\n0 2 1\n2 3 1\n", 3, "node 0"),
        ("3 2\n1 2 1\n2 3", 3, "and a weight"),
        ("p edge 3 2\ne 1 2\n", 1, "cut short"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 1 1\n", 1, "complex"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", 2, "square"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n", 2, "cut short"),
        ("0 1 1 1 1\n1 0 1 1 1\n1 1 0 1 1\n1 1 1 0 1\n", 1, "square"),
        ("a b 1\nb c nan\n", 2, "NaN"),
        ("a b 1\nb c -inf\n", 2, "inf"),
        ("a b 1\nb c 1e999\n", 2, "inf"),
        ("a b 1\nb c 1e200\n", 2, "limits"),
        ("1 2 heavy\n2 3 1\n3 4 1\n4 5 1\n", 1, "\"heavy\" is not a number"),
        ("a b heavy\nb c 1\nc a 1\n", 1, "\"heavy\" is not a number"),
        ("u,v,w\na,b,1\nb,c,\n", 3, "missing"),
        ("u,v,w\na,b,1\n,c,2\n", 3, "label is missing"),
        ("u,v,w\na,b,1\nb,c,2,5\nc,a,1\n", 3, "3 cells"),
        ("u,v,w\na,b,1\n\"b,c,2\nc,a,1\n", 3, "quote"),
        ("u,v\na,b\nu,v\nb,c\n", 3, "header is repeated"),
        ("1 2 1\n2 3 1\n3", 3, "cut short"),
        ("(1, 2)\n(2, 3]\n", 2, "bracket"),
        ("// saved by hand\n{\"nodes\": []}", 1, "expected value"),
        (",a,b,c,d,e\na,0,n/a,0,0,1\nb,1,0,1,0,0\nc,0,1,0,1,0\nd,0,0,1,0,1\ne,1,0,0,1,0", 2, "n/a"),
        ("{\"nodes\": [],\n\"links\": [{\"source\": 1}]}", 2, "`target`"),
        ("{\"nodes\": [],\n\"links\": [{\"weight\": NaN}]}", 2, "NaN"),
        ("<graphml><graph>\n<node id=\"a\"/>", 2, "cut short"),
        (&undeclared, 5, "\"z\""),
        (&hyperedge, 5, "hyperedge"),
        (&worded, 5, "not a number"),
    ] {
        let error = refused(text);
        assert_says(&error, cause);
        assert_eq!(error.location().and_then(|at| at.line), Some(line), "{text:?}: {error}");
    }
}

#[test]
fn a_graph_needs_an_edge() {
    for text in
        ["", "# nothing\n", "5 0\n", "source,target,weight\n", "a a 1\nb c 0\n", &graphml("", "")]
    {
        assert_says(&refused(text), "no edges");
    }
}

#[test]
fn an_option_that_cannot_apply_is_refused() {
    let key = options(r#""weight_key": "cots""#);
    assert_says(
        &graph::parse("2 1\n1 2 5\n", &key).unwrap_err(),
        "option `weight_key` does not apply",
    );
    assert_says(&graph::parse("a b {'cost': 2}", &key).unwrap_err(), "did you mean `cost`");
}

#[test]
fn graphs_built_in_memory_follow_the_same_rules() {
    let mut builder = GraphBuilder::new(&ReadOptions::default());
    builder.add_node("7").unwrap();
    for (from, to, weight) in [("10", "2", 1.0), ("2", "10", 3.0), ("2", "2", 1.0)] {
        builder.add_edge(from, to, weight).unwrap();
    }
    assert_says(&builder.add_edge("2", "7", f64::NAN).unwrap_err(), "NaN");
    let loaded = builder.finish().unwrap();
    assert_eq!((outline(&loaded.graph).as_str(), loaded.notes.len()), ("2 7 10: 2-10 2", 2));

    let entries = [(0, 1, 2.0), (1, 0, 2.0), (1, 2, 0.0)];
    let loaded = graph::from_matrix(3, entries, &ReadOptions::default()).unwrap();
    assert_eq!((outline(&loaded.graph).as_str(), loaded.notes.len()), ("0 1 2: 0-1 2", 0));
    assert_says(&graph::from_matrix(1, entries, &ReadOptions::default()).unwrap_err(), "outside");
}
