//! Problems in the formats of benchmark sets and modelling tools, against their objectives by brute force.

use ionweave::graph::{self, Graph};
use ionweave::sim::{SimulateOptions, simulate};
use ionweave::{CompileOptions, Target, compile};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{FROM_ZERO, LETTERS, assert_all_read_as, assert_says, options, read_with, refused};

/// `Σ q·x_u·x_v + constant`, where u = v is a linear term.
struct Objective {
    size: usize,
    terms: Vec<(usize, usize, f64)>,
    constant: f64,
}

impl Objective {
    fn random(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (size, mut terms) = (rng.random_range(2..7), Vec::new());
        for (u, v) in (0..size).flat_map(|u| (u..size).map(move |v| (u, v))) {
            if v == u + 1 || rng.random_bool(0.6) {
                terms.push((u, v, f64::from(2 * rng.random_range(-20..20) + 1) / 4.0));
            }
        }
        Self { size, terms, constant: f64::from(rng.random_range(-9..9)) }
    }

    fn at(&self, bits: usize) -> f64 {
        let terms = self.terms.iter().filter(|it| bits >> it.0 & bits >> it.1 & 1 == 1);
        self.constant + terms.map(|it| it.2).sum::<f64>()
    }

    fn each(&self, write: impl Fn(usize, usize, f64) -> Option<String>) -> String {
        self.terms.iter().filter_map(|&(u, v, value)| write(u, v, value)).collect()
    }

    /// Each file, the sign that turns its energy into the objective, and the constant that it cannot state.
    fn files(&self) -> Vec<(String, f64, f64)> {
        let Self { size, constant, ref terms } = *self;
        let (count, pairs) = (terms.len(), terms.iter().filter(|it| it.0 != it.1).count());
        let halved = self.each(|u, v, q| {
            Some(format!("{} {} {}\n", u + 1, v + 1, if u == v { q } else { q / 2.0 }))
        });
        let quartered = self.each(|u, v, q| Some(format!("{u} {v} {}\n", q / 4.0)));
        let lower = self.each(|u, v, q| {
            Some(format!("{} {} {:e}\n", v + 1, u + 1, 2.0 * q - if u == v { 3.0 } else { 0.0 }))
        });
        let others = self.each(|u, v, _| (u == v).then(|| format!("{} 1.5 # b\n", u + 1)));
        let qplib = |sense| {
            format!(
                "! a\nX\nQBN\n{sense}\n{size}\n{count}\n{lower}0\n{}\n{others}{constant}\n1D30\n0\n0\n0\n0\n0\n0\n",
                count - pairs
            )
        };
        let linear = self.each(|u, v, q| (u == v).then(|| format!(" {q:+} x[{u}]")));
        let products =
            self.each(|u, v, q| (u != v).then(|| format!("\n {:+}x[{u}] * x[{v}]", 2.0 * q)));
        let names: String = (0..size).map(|u| format!(" x[{u}]")).collect();
        let bounds: String = (0..size).map(|u| format!("0 <= x[{u}] <= 1\n")).collect();
        let dictionary =
            self.each(|u, v, q| Some(format!("('x[{u}]', 'x[{v}]'): np.float64({q}), ")));
        let biases = self.each(|u, v, q| (u == v).then(|| format!("{u}: {q}, ")));
        let couplings = self.each(|u, v, q| (u != v).then(|| format!("({v}, {u}): {q},\n ")));
        vec![
            (format!("# ObjectiveOffset {constant}\n{size} {count}\n{halved}"), 1.0, 0.0),
            (format!("# scale : 1.0\n# offset : {constant}\n{size} {count}\n{halved}"), 1.0, 0.0),
            (
                format!(
                    "c scale : 4\nc offset : {}\np qubo 0 {size} {} {pairs}\n{quartered}",
                    constant / 4.0,
                    count - pairs
                ),
                1.0,
                0.0,
            ),
            (format!(" 1\n {size} {count}\n{halved}"), -1.0, constant),
            (qplib("Minimize"), 1.0, 0.0),
            (qplib("maximize"), -1.0, 0.0),
            (
                format!(
                    "\\ a\nMAXIMIZE\n obj:{linear} + [{products} ] / 2 {constant:+}\nst\nbin{names}\nend"
                ),
                -1.0,
                0.0,
            ),
            (
                format!(
                    "min\n{constant} Constant - [{products}]/2 + [{products}]/2 + [{products}]/2{linear}\nBounds\nConstant = 1\n{bounds}Generals\n{names}\nEnd"
                ),
                1.0,
                0.0,
            ),
            (format!("({{{dictionary}}}, {constant})"), 1.0, 0.0),
            (format!("(defaultdict(<class 'float'>, {{{dictionary}}}),\n {constant})"), 1.0, 0.0),
            (
                format!(
                    "BinaryQuadraticModel({{{biases}}}, {{{couplings}}}, {constant}, 'BINARY')"
                ),
                1.0,
                0.0,
            ),
            (
                format!(
                    r#"{{"sense": "maximize", "offset": {constant}, "Q": [{}]}}"#,
                    self.each(|u, v, q| Some(format!(",[{u},{v},{q:?}]"))).trim_start_matches(',')
                ),
                -1.0,
                0.0,
            ),
        ]
    }
}

/// The energy where variable k, in the order of the numbers in the labels, is bit k.
fn energy(graph: &Graph, bits: usize) -> f64 {
    let numbers = Vec::from_iter(
        graph
            .labels()
            .map(|it| it.trim_matches(|it: char| !it.is_ascii_digit()).parse::<usize>().unwrap()),
    );
    let spin = |node: usize| {
        1.0 - 2.0 * (bits >> (numbers[node] - numbers.iter().min().unwrap()) & 1) as f64
    };
    let fields: f64 =
        graph.fields().iter().enumerate().map(|(node, field)| field * spin(node)).sum();
    graph.offset()
        + fields
        + graph.edges().map(|(u, v, weight)| weight * spin(u) * spin(v)).sum::<f64>()
}

#[test]
fn every_format_gives_the_files_own_objective_for_every_assignment() {
    for objective in (0..60).map(Objective::random).filter(|it| it.terms.len() > 3) {
        for (text, sign, unstated) in objective.files() {
            let graph = graph::parse(&text, &options(""))
                .unwrap_or_else(|error| panic!("{text}: {error}"))
                .graph;
            assert_eq!(
                (graph.is_maximized(), graph.node_count()),
                (sign < 0.0, objective.size),
                "{text}"
            );
            for bits in 0..1 << objective.size {
                assert_eq!(sign * energy(&graph, bits) + unstated, objective.at(bits), "{text}");
            }
        }
    }
}

/// One file of each kind, for the tests that damage them.
pub fn samples() -> Vec<String> {
    let others = [OPENQAOA, TWO_PROBLEMS, "edge,weight\n\"(0, 1)\",2.5\n\"(0, 2)\",-1\n"];
    Objective::random(2)
        .files()
        .into_iter()
        .map(|it| it.0)
        .chain(others.map(String::from))
        .collect()
}

const OPENQAOA: &str = r#"{"terms": [[0, 1], [2, 0], [1, 2], [1], []], "weights": [2.5, -1, 3, 4, 1], "constant": 2, "n": 3}"#;
const TWO_PROBLEMS: &str = "2\n2 1\n1 2 5\n3 2\n1 2 2\n2 3 -4\n";

#[test]
fn the_maximum_is_reported_in_the_files_own_sense() {
    let objective = Objective::random(5);
    let graph = graph::parse(&objective.files()[5].0, &options("")).unwrap().graph;
    let mut settings = CompileOptions::default();
    (settings.method, settings.normalize) = (ionweave::Method::Stars, true);
    let compiled = compile(&graph, &Target::builtin("ideal").unwrap(), &settings).unwrap();
    let found = simulate(&compiled.schedule, &SimulateOptions::default()).unwrap();
    let greatest = (0..1 << objective.size).map(|bits| objective.at(bits)).fold(f64::MIN, f64::max);
    assert!((found.max_objective.unwrap() - greatest).abs() < 1e-6);
    assert!(
        (found.expected_objective.unwrap() - compiled.report.predicted_objective.unwrap()).abs()
            < 1e-4
    );
    assert_eq!(compiled.schedule.format, "ionweave.schedule/3");
}

#[test]
fn terms_of_spins_stay_as_they_are() {
    let printed = "({1: 4}, {(0, 1): 2.5, (0, 2): -1, (2, 1): 3}, 3.0)";
    for text in [
        OPENQAOA,
        printed,
        &format!("BinaryQuadraticModel{}, 'SPIN')", printed.trim_end_matches(')')),
    ] {
        let graph = graph::parse(text, &options("")).unwrap().graph;
        assert_eq!(
            (super::outline(&graph).as_str(), graph.fields(), graph.offset()),
            (FROM_ZERO, &[0.0, 4.0, 0.0][..], 3.0)
        );
    }
}

#[test]
fn one_of_several_problems_must_be_chosen() {
    assert_says(&refused(TWO_PROBLEMS), "OR-Library");
    assert_eq!(read_with(TWO_PROBLEMS, r#""instance": 1"#).0, "1 2: 1-2 -2.5");
    assert_eq!(read_with(TWO_PROBLEMS, r#""instance": 2"#).0, "1 2 3: 1-2 -1, 2-3 2");
}

#[test]
fn constraints_and_other_variables_are_refused_by_name() {
    for (text, cause) in [
        (
            "min\n obj: [2 x*y]/2\nSubject To\n c1: x + y >= 1\nBinary\n x y\nEnd",
            "constraints (the first is \"c1",
        ),
        ("min\n obj: [2 x*y]/2\nBinary\n x\nEnd", "\"y\" is continuous"),
        (
            "min\n obj: [2 x*y]/2\nBounds\n y <= 3\nBinary\n x\nGeneral\n y\nEnd",
            "\"y\" is an integer",
        ),
        ("min\n obj: [2 x*y]\nBinary\n x y\nEnd", "`]/2`"),
        ("X\nQBL\nminimize\n2\n1\n", "constraints (its QPLIB type is QBL"),
        ("X\nQIN\nminimize\n2\n1\n", "not binary"),
        ("X\nQBN\nminimize\n2\n1\n2 1 3\n0\n0\n4", "cut short"),
        (
            "QuadraticModel({'i': 1}, {}, 0.0, {'i': 'INTEGER'}, dtype='float64')",
            "\"i\" is \"INTEGER\"",
        ),
        ("Constrained quadratic model: 2 variables, 1 constraints", "constraints"),
        (r#"{"Q": {"0,1": 2}, "constraints": [1]}"#, "constraints"),
        (r#"{"terms": [[0, 1, 2]], "weights": [1]}"#, "[0, 1, 2]"),
        ("({('a', 'b', 'c'): 1.0}, 0.0)", "not a pair"),
        ("# ObjectiveOffset 1\n2 2\n1 2 3\n2 1 3\n", "one triangle"),
    ] {
        assert_says(&refused(text), cause);
    }
}

#[test]
fn a_pair_may_stand_in_one_cell() {
    assert_all_read_as(
        FROM_ZERO,
        &[
            "edge,weight\n\"(0, 1)\",2.5\n\"(0, 2)\",-1\n\"(1, 2)\",3\n",
            ",0\n\"(0, 1)\",2.5\n\"(0, 2)\",-1\n\"(1, 2)\",3\n",
            ",J,pair\n0,2.5,\"[0, 1]\"\n1,-1,\"[0, 2]\"\n2,3,\"[1, 2]\"\n",
            "Bond;Weight\n0-1;2,5\n0-2;-1\n1-2;3\n",
        ],
    );
    assert_all_read_as(
        LETTERS,
        &["edge\tweight\n('a', 'b')\t2.5\n('a', 'c')\t-1\n('b', 'c')\t3\n"],
    );
    assert_eq!(read_with("a-b 2.5\na-c -1\nb-c 3\n", r#""format": "pairs""#).0, LETTERS);
    assert_eq!(refused("edge,weight\n0-1,2\n\n7,1\n1-2,3\n").location().unwrap().line, Some(4));
}
