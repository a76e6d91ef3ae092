//! Every format and spelling gives the graph that was meant.

use ionweave::graph::{self, ReadOptions};

use super::{
    FROM_ONE, FROM_ZERO, LETTERS, assert_all_read_as, assert_says, graphml, read, read_with,
};
use crate::common::shared;

#[test]
fn files_with_counts_number_their_nodes_from_one_or_zero() {
    assert_all_read_as(
        FROM_ONE,
        &[
            "3 3\n1 2 2.5\n1 3 -1\n2 3 3\n",
            "# MQLib\n3 3 J\r\n1 2 2.5 \r\n\r\n3 1 -1\r\n2\t3\t3",
            "A title\n3 3\n1 2 2,5\n1 3 −1\n2 3 3\n",
            "3,3,\n1,2,2.5\n1,3,-1\n2,3,3\n",
            "c a \"comment\np edge 3 3\ne 1 2 2.5\ne 1 3 -1\nc more\ne 2 3 3\n",
            "%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 3\n2 1 2.5\n3 1 -1\n3 2 3\n",
            "%%MatrixMarket matrix array real symmetric\n3 3\n0\n2.5\n-1\n0\n3\n0\n",
        ],
    );
    assert_eq!(read("3 3\n0 1 2.5\n0 2 -1\n1 2 3\n"), FROM_ZERO);
    assert_eq!(read("4 1\n3 2 7\n"), "1 2 3 4: 2-3 7");
    assert_eq!(read("4 4\n1 2\n2 3\n3 4\n4 1\n"), "1 2 3 4: 1-2 1, 1-4 1, 2-3 1, 3-4 1");
}

#[test]
fn edge_lists_may_have_any_delimiter_header_and_column_order() {
    assert_all_read_as(
        LETTERS,
        &[
            "a b 2.5\na c -1\nb c 3",
            "a b 2,5\na c -1,0\nb c 3,0",
            "a  b  2.5 # strong\n\n% weak\na c -1\nb c 3",
            "a, b, 2.5\na, c, -1\nb, c, 3",
            "a|b|2.5\na|c|-1\nb|c|3",
            "source,target,weight\na,b,2.5\na,c,-1\nb,c,3\n",
            "\"source\",\"target\",\"weight\"\n\"a\",\"b\",\"2.5\"\n\"a\", \"c\",-1\nb,c,3,\n,,\n",
            " Weight (kHz) \tTARGET\tSource\n2.5\tb\ta\n-1\tc\ta\n3\tc\tb\n",
            ",source,target,weight\n0,a,b,2.5\n1,a,c,-1\n2,b,c,3\n",
            "  source target weight\n0 a b 2.5\n1 a c -1\n2 b c 3\n",
            "0,a,b,2.5\n1,a,c,-1\n2,b,c,3\n",
            ",0,1,2\n0,a,b,2.5\n1,a,c,-1\n2,b,c,3\n",
            "0,1,2\na,b,2.5\na,c,-1\nb,c,3\n",
            "2.5,a,b\n-1,a,c\n3,b,c\n",
            "Kopplungen, Mai\n\nVon;Nach;Gewicht\na;b;2,5\na;c;-1\nb;c;3\n",
            "sep=;\nu;v;w\na;b;2,5\na;c;-1\nb;c;3\n",
            "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2.5\na,c,,1,,-1\nb,c,,2,,3\n",
            "a b {'weight': 2.5, 'at': (1, 2)}\na c {'weight': -1}\nb c {'weight': np.int64(3)}\n",
            "a,b,{'name': 'x, y', 'weight': 2.5}\na,c,{'weight': -1}\nb,c,{'weight': '3'}\n",
        ],
    );
    assert_all_read_as(
        FROM_ONE,
        &[
            "2 3 3\n1 2 2.5\n1 3 -1\n",
            "1 2 2,5\n1 3 -1,0\n2 3 3,0\n",
            "1.0e+00 2.0e+00 2.5e+00\n1.0e+00 3.0e+00 -1.0e+00\n2.0e+00 3.0e+00 3.0e+00\n",
            "# weight source target\n2.5 1 2\n-1 1 3\n3 2 3\n",
            "i j J\n1 2 2.5\n1 3 -1\n2 3 3\n",
            "My three edges\n1\t2 2.5\n1 3\t-1\n2\t3\t3\n",
        ],
    );
}

#[test]
fn unweighted_lists_have_unit_weights_and_may_declare_isolated_nodes() {
    assert_eq!(read("0 1\n1 2\n"), "0 1 2: 0-1 1, 1-2 1");
    assert_eq!(read("10 9\n9 2\n7\n"), "2 7 9 10: 2-9 1, 9-10 1");
    assert_eq!(read("u v\nv w\n"), "u v w: u-v 1, v-w 1");
    assert_eq!(read("from,to\nb,a\n"), "b a: b-a 1");
    assert_eq!(read("a b {}\nb c {}\n"), "a b c: a-b 1, b-c 1");
    assert_eq!(read("(0, 0) (0, 1) {}\n"), "(0, 0) (0, 1): (0, 0)-(0, 1) 1");
}

#[test]
fn labels_stay_text() {
    let text =
        "source,target,weight\n\"say \"\"no\"\"\",\"two\nlines\",1\n1e3,007,2\n=1+1,北京,3\n";
    let graph = graph::parse(text, &ReadOptions::default()).unwrap().graph;
    assert!(graph.labels().eq(["say \"no\"", "two\nlines", "1e3", "007", "=1+1", "北京"]));
    assert_eq!(read("é a 1\ne\u{301} b 2\n"), "é a b: é-a 1, é-b 2");
    assert_eq!(read("New York,Los Angeles,4\n"), "New York Los Angeles: New York-Los Angeles 4");
}

#[test]
fn matrices_may_be_bare_labelled_or_triangular() {
    assert_all_read_as(
        FROM_ZERO,
        &[
            "0 2.5 -1\n2.5 0 3\n-1 3 0\n",
            "0;2,5;-1\n0;0;3\n0;0;0\n",
            ",0,1,2\n0,0,2.5,-1\n1,2.5,0,3\n2,-1,3,0\n",
            "0,1,2\n0,2.5,-1\n2.5,0,3\n-1,3,0\n",
        ],
    );
    assert_all_read_as(
        LETTERS,
        &[
            ",a,b,c\na,0,2.5,-1\nb,2.5,0,3\nc,-1,3,0\n",
            "node,a,b,c\nc,-1,3,0\na,0,2.5,-1\nb,2.5,0,3\n",
            "a,b,c\n0,2.5,-1\n2.5,0,3\n-1,3,0\n",
            "   a b c\na 0 2.5 -1\nb 2.5 0 3\nc -1 3 0\n",
        ],
    );
    assert_eq!(read("1 2 3\n2 3 1\n3 1 2\n"), "1 2 3: 1-2 3, 1-3 2, 2-3 1");
}

#[test]
fn node_link_json_has_links_or_edges() {
    for key in ["links", "edges"] {
        let text = format!(
            r#"{{"{key}": [{{"source": "a", "target": "b", "weight": "2.5", "key": 0}}],
                "nodes": [{{"id": "a"}}, {{"id": "b", "size": 3}}, {{"id": [0, 1]}}]}}"#
        );
        assert_eq!(read(&text), "a b [0,1]: a-b 2.5");
    }
}

#[test]
fn graphml_weights_come_from_defaults_and_from_every_key_of_that_name() {
    let keys = r#"<key id="n" for="node" attr.name="weight"><default>9</default></key>
        <key id="d0" for="edge" attr.name="weight" attr.type="string"><default>3</default></key>
        <key id="d1" for="edge" attr.name="weight" attr.type="long"/>"#;
    let edges = r#"<edge id="0" source="a" target="b"><data key="d0"> 2.5 </data></edge>
        <edge id="0" source="c" target="a"><data key="d1"><![CDATA[-1]]></data></edge>
        <edge id="0" source="b" target="c"/>"#;
    assert_eq!(read(&graphml(keys, edges)), LETTERS);
}

#[test]
fn yed_files_give_their_labels_to_nodes_and_on_request_to_weights() {
    let node = |id, label| {
        format!(
            r#"<node id="{id}"><data key="d6"><y:ShapeNode><y:NodeLabel>{label}<y:LabelModel/>
            </y:NodeLabel></y:ShapeNode></data></node>"#
        )
    };
    let text = format!(
        r#"<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key for="node" id="d6" yfiles.type="nodegraphics"/>
        <key for="edge" id="d10" yfiles.type="edgegraphics"/>
        <graph edgedefault="directed">{}<node id="n1"><graph>{}</graph></node>
        <edge source="n0" target="n1::n0"><data key="d10"><y:PolyLineEdge>
        <y:EdgeLabel>2.5</y:EdgeLabel></y:PolyLineEdge></data></edge></graph></graphml>"#,
        node("n0", "R&amp;D"),
        node("n1::n0", "Lab"),
    );
    assert_says(&super::refused(&text), "`weight_key`");
    assert_eq!(read_with(&text, r#""weight_key": "label""#).0, "R&D Lab: R&D-Lab 2.5");
}

#[test]
fn gephi_files_keep_their_ids_and_weights() {
    let keys = r#"<key attr.name="Edge Id" attr.type="string" for="edge" id="edgeid"/>
        <key attr.name="Weight" attr.type="double" for="edge" id="weight"/>"#;
    let edge = r#"<edge source="a" target="b"><data key="edgeid">7</data>
        <data key="weight">2.0</data></edge>"#;
    assert_eq!(read_with(&graphml(keys, edge), ""), ("a b c: a-b 2".into(), String::new()));
}

#[test]
#[ignore = "needs ../shared"]
fn shared_graphs_have_the_size_and_total_weight_that_their_lines_give() {
    let folders = ["graphs/paper", "graphs/other"].map(|name| shared(name).read_dir().unwrap());
    let paths: Vec<_> = folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    assert!(paths.len() > 100);
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let cell = |line: &str, i| line.split_whitespace().nth(i).unwrap().parse::<f64>().unwrap();
        let weights = text.lines().skip(1).map(|line| cell(line, 2)).filter(|&w| w != 0.0);
        let loaded = graph::read(&path, &ReadOptions::default()).unwrap();
        assert_eq!(loaded.graph.node_count() as f64, cell(&text, 0), "{path:?}");
        assert_eq!(loaded.graph.edge_count(), weights.clone().count(), "{path:?}");
        assert_eq!(loaded.graph.edges().map(|edge| edge.2).sum::<f64>(), weights.sum::<f64>());
        assert!(!loaded.notes.concat().contains("title"), "{path:?}");
    }
}
