//! Compiling a program whose blocks each have couplings of their own.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::options::CompileOptions;
use super::register::Register;
use super::report::Report;
use super::stages;
use super::state_report::{self, Made};
use crate::block::controls::Designs;
use crate::estimate::Kind;
use crate::lower::schedule::lower_circuit;
use crate::lower::setup::Setup;
use crate::place::placed::Placed;
use crate::program::{Hamiltonian, Program};
use crate::schedule::{Problem, Schedule};
use crate::support::error::{Error, ErrorKind, Result};
use crate::support::parallel;
use crate::support::units::{counted, significant};
use crate::synth::bounds;
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::tune::job::Job;

/// The most blocks with different couplings. Each takes a search of its own.
const MAX_SEARCHES: usize = 20_000;
/// The most notes from the designs of the blocks' pulses.
const MAX_NOTES: usize = 3;
/// There is a warning if rounding the controls leaves a block further off than both of these: a relative error, and an
/// angle in radians.
const MAX_ROUNDING: (f64, f64) = (1e-2, 1e-3);

/// The plan for one list of couplings, with its figures for each unit of a block's angle.
struct Planned {
    placed: Placed,
    plan: Plan,
    least_time: f64,
    /// The exponent by which a slow field and a drifting power lower the fidelity of its largest block.
    drift_loss: f64,
}

fn plan(
    placed: Placed,
    angle: f64,
    share: f64,
    designs: &Designs,
    options: &CompileOptions,
) -> Result<Planned> {
    let CompileOptions {
        method, tolerance, max_pulses, flip_price, time_price, echo, seed, ..
    } = *options;
    let as_block = CompileOptions {
        method,
        tolerance,
        max_pulses,
        flip_price,
        time_price,
        echo,
        seed,
        block: true,
        gamma: vec![angle],
        ..CompileOptions::default()
    };
    let mut request = as_block.request(&placed)?;
    request.share_of_work = share;
    let plan = stages::plan_for(&placed, &request, designs, &options.monitor)?.pulses;
    let job = Job::new(&placed, &request, designs, &options.monitor)?;
    let losses = job.forecast(&plan).losses(&[angle * placed.unit])?;
    let drift_loss = losses.only(|kind| matches!(kind, Kind::Field | Kind::Power)).infidelity();
    let least_time = match placed.device.has_own_beams() {
        true => bounds::least_time_of_lit_ions(&placed.original_edges, &job.beam().settings),
        false => bounds::least_time(placed.ions, &placed.original_edges, &job.beam().settings),
    } * placed.unit;
    drop(job);
    Ok(Planned { placed, plan, least_time, drift_loss })
}

/// Compiles a program that is already on the register's ions. Each list of couplings is synthesised once.
pub(super) fn compile(
    register: &Register,
    program: &Program,
    options: &CompileOptions,
    (mut notes, mut warnings): (Vec<String>, Vec<String>),
) -> Result<(Schedule, Report)> {
    let (ions, designs) = (register.placed.ions, Designs::default());
    program.check(ions).map_err(Error::input)?;
    let circuit =
        program.front_end().circuit(program, Hamiltonian { ions, edges: &[], fields: &[] });
    let count = circuit.couplings.len();
    if count > MAX_SEARCHES {
        return Err(Error::limit(format!(
            "the program has {count} different blocks, above the limit of {MAX_SEARCHES}"
        )));
    }
    // For each list of couplings: its largest angle, and the first block that has it.
    let mut uses = vec![(0.0_f64, usize::MAX); count];
    for (number, block) in circuit.blocks().enumerate() {
        let (angle, first) = &mut uses[block.couplings];
        (*angle, *first) = (angle.max(block.angle), number.min(*first));
    }
    let done = AtomicUsize::new(0);
    let planned = |(couplings, &(angle, first)): (&std::borrow::Cow<'_, [_]>, &(f64, usize))| {
        let monitor = options.monitor.within("blocks", done.fetch_add(1, Ordering::Relaxed), count);
        monitor.step("", 0, 1)?;
        let options = CompileOptions { monitor, ..options.clone() };
        let found = plan(
            register.with_couplings(couplings)?,
            angle,
            (count as f64).recip(),
            &designs,
            &options,
        );
        found.map_err(|error| match error.kind() == ErrorKind::Interrupted {
            true => error,
            false => error
                .help()
                .into_iter()
                .fold(error.about(format_args!("in block {}", first + 1)), Error::with_help),
        })
    };
    let planned: Vec<Planned> =
        parallel::try_indices(uses.len(), |it| planned((&circuit.couplings[it], &uses[it])))?;

    let setups = planned.iter().map(|it| Setup::new(&it.placed, &designs, &options.monitor));
    let setups: Vec<Setup<'_>> = setups.collect::<Result<_>>()?;
    let plans = Vec::from_iter(setups.iter().zip(planned.iter().map(|it| &it.plan)));
    let methods = Vec::from_iter(Method::ALL.into_iter().map(|method| {
        (
            method,
            circuit
                .blocks()
                .filter(|block| plans[block.couplings].1.recipe.method == method)
                .count(),
        )
    }));
    let most_used = methods.iter().rev().filter(|it| it.0 != Method::Auto).max_by_key(|it| it.1);
    let method = most_used.map_or(Method::Pursuit, |it| it.0);
    let mut lowered = lower_circuit(&register.placed, &circuit, &plans, program, method.name())?;
    lowered.schedule.problem = Problem::default();
    lowered.schedule.set_format();
    if lowered.rounding_error > MAX_ROUNDING.0.max(lowered.plan_error)
        && lowered.rounded_rad > MAX_ROUNDING.1
    {
        let angle = significant(lowered.rounded_rad, 2);
        warnings.push(format!(
            "the resolution of the controls leaves a block off by up to {angle} rad"
        ));
    }
    if let Some(tolerance) =
        options.tolerance.filter(|&it| options.max_pulses.is_none() && lowered.misses(it))
    {
        let error = significant(lowered.plan_error, 3);
        return Err(Error::unsupported(format!(
            "{method} reaches a coupling error of {error}, above option `tolerance={tolerance}`"
        )));
    } else if options.tolerance.is_none() && lowered.misses(0.0) {
        let error = significant(lowered.plan_error, 2);
        warnings
            .push(format!("this schedule is not exact: a block has a coupling error of {error}"));
    }
    let used = methods
        .iter()
        .filter(|it| it.1 > 0)
        .map(|(method, count)| format!("{method} for {}", counted(*count, "block")));
    let used = Vec::from_iter(used).join(", ");
    notes.extend(
        (options.method == Method::Auto && count > 0).then(|| format!("auto chose {used}")),
    );

    let over_blocks = |figure: &dyn Fn(&Planned, f64) -> f64| -> f64 {
        circuit.blocks().map(|block| figure(&planned[block.couplings], block.angle)).sum::<f64>()
            + 0.0
    };
    let mut compensation =
        Vec::from_iter(plans.iter().flat_map(|it| it.1.recipe.compensation.names()));
    compensation.sort_unstable();
    compensation.dedup();
    let mut told = HashSet::new();
    notes.extend(
        planned
            .iter()
            .flat_map(|it| it.plan.notes())
            .filter(|note| told.insert(*note))
            .take(MAX_NOTES)
            .cloned(),
    );
    let has_lengths = count > 0 && planned.iter().all(|it| it.plan.lengths_s().is_some());
    let made = Made {
        lengths_s: has_lengths.then(|| {
            [0, 1]
                .map(|which| over_blocks(&|it, _| it.plan.lengths_s().map_or(0.0, |it| it[which])))
        }),
        method,
        ising_time: over_blocks(&|it, angle| angle * it.plan.sequence.time() * it.placed.unit),
        least_time: over_blocks(&|it, angle| angle * it.least_time),
        drift_loss: over_blocks(&|it, _| it.drift_loss),
        echo: plans.iter().any(|it| it.1.recipe.compensation.echo),
        compensation,
        notes,
        warnings,
    };
    state_report::certify(&register.placed, lowered.schedule, made, options)
}
