//! The public stages, run by hand, give the bytes that `compile` gives.

use ionweave::emit::{Emitter, Yaml};
use ionweave::graph::ProblemKind;
use ionweave::stages::{self, Angles, Placed, Problem, Reduced};
use ionweave::{PulseBudget, StartingCut};

use super::*;
use crate::common::random_graph;

fn placed(graph: &Graph, target: &Target, options: &CompileOptions) -> Placed {
    let (seed, monitor) = (options.seed, &options.monitor);
    let problem = Problem::new(graph).unwrap();
    let problem = if options.normalize { problem.normalized() } else { problem };
    let reduced = Reduced::new(problem, &options.reduce, seed, monitor).unwrap();
    let placed = Placed::new(reduced, target).unwrap();
    if options.place { stages::place(placed, seed, monitor).unwrap() } else { placed }
}

fn jobs() -> Vec<CompileOptions> {
    vec![
        options(Method::Auto, |_| ()),
        block(Method::Auto),
        options(Method::Auto, |o| (o.normalize, o.tolerance) = (true, Some(0.3))),
        options(Method::Optimal, |o| (o.place, o.echo, o.seed) = (true, Some(true), 7)),
        options(Method::Optimal, |o| o.warm_start = Some(StartingCut::Auto)),
        options(Method::Optimal, |o| {
            (o.evolve, o.steps, o.transverse) = (Some(0.5), Some(2), Some(1.0))
        }),
        options(Method::Pursuit, |o| (o.block, o.reduce.epsilon) = (true, Some(0.3))),
        // These two have warnings: a coarse plan, and angles in the other convention.
        options(Method::Pursuit, |o| o.max_pulses = Some(PulseBudget::Count(2))),
        qaoa(Method::Optimal, &[0.5], &[0.4]),
    ]
}

#[test]
fn the_stages_by_hand_give_the_bytes_of_compile() {
    let fields = vec![0.7, -0.4, 0.0, 0.3];
    let ising = random_graph(4, 0.7, true, 1).with_fields(ProblemKind::Ising, fields, 1.5).unwrap();
    let graphs = [random_graph(4, 0.8, false, 2), ising];
    let mut with_warnings = 0;
    for (row, name) in ALL_TARGETS.into_iter().enumerate() {
        for (column, options) in jobs().iter().enumerate() {
            let (graph, target) = (&graphs[(row + column) % 2], built_in(name, &[]));
            let whole = compile(graph, &target, options).unwrap();
            let placed = placed(graph, &target, options);
            let plan = stages::synthesize(&placed, options).unwrap();
            let steps = stages::choose_angles(&placed, &plan, options).unwrap();
            let lowered = stages::lower(&placed, &plan, &steps).unwrap();
            let (certified, report) =
                stages::certify(&placed, &plan, &steps, &options.monitor).unwrap();
            let expected = Yaml.render(&whole.schedule).unwrap();
            assert_eq!(Yaml.render(&lowered).unwrap(), expected, "{name}, job {column}");
            assert_eq!(Yaml.render(&certified).unwrap(), expected, "{name}, job {column}");
            let [report, expected] =
                [&report, &whole.report].map(|it| serde_json::to_string(it).unwrap());
            assert_eq!(report, expected, "{name}, job {column}");
            with_warnings += usize::from(!lowered.warnings.is_empty());
        }
    }
    assert!(with_warnings >= 10, "{with_warnings}");
}

#[test]
fn a_plan_bound_to_the_given_angles_is_what_compile_makes() {
    let (graph, target) = (random_graph(5, 0.7, true, 1), built_in("ms-ca40", &[]));
    let options = qaoa(Method::Nested, &[0.3], &[-0.4]);
    let placed = placed(&graph, &target, &options);
    let plan = stages::synthesize(&placed, &options).unwrap();
    let steps = plan.bind(&Angles::qaoa([0.3], [-0.4])).unwrap();
    let expected = compile(&graph, &target, &options).unwrap().schedule;
    assert_eq!(stages::lower(&placed, &plan, &steps).unwrap(), expected);
}

#[test]
fn a_stage_refuses_what_does_not_fit() {
    let (target, options) = (built_in("ms-ca40", &[]), block(Method::Nested));
    let [here, other] =
        [1, 9].map(|seed| placed(&random_graph(5, 0.7, true, seed), &target, &options));
    let plan = stages::synthesize(&here, &options).unwrap();
    let steps = stages::choose_angles(&here, &plan, &options).unwrap();
    assert!(stages::choose_angles(&other, &plan, &options).is_err());
    assert!(stages::lower(&other, &plan, &steps).is_err());
    assert!(stages::certify(&other, &plan, &steps, &options.monitor).is_err());
    assert!(plan.bind(&Angles::qaoa([0.3, 0.1], [0.2])).is_err());
    assert!(here.clone().with_ions(vec![0, 1, 2, 3, 3]).is_err());
    for pulse in [(vec![5], 1.0), (vec![1, 1], 1.0), (vec![], f64::NAN), (vec![], 0.0)] {
        assert!(stages::plan_from_pulses(&here, [pulse]).is_err());
    }
}

/// The released types could be sent between threads and held across a caught panic.
#[test]
fn the_types_of_the_stages_keep_their_traits() {
    fn check<T: Send + Sync + Clone + std::fmt::Debug + std::panic::UnwindSafe>() {}
    check::<Placed>();
    check::<stages::Plan>();
    check::<stages::Steps>();
}
