//! Pins a lab's own schedule with insta, so that a change in the graph, the calibration or the
//! compiler shows as a diff to review before it reaches the trap.
//!
//! Run it with `cargo test --example snapshot_test`, and accept a change with `cargo insta review`.

use ionweave::emit::{Emitter, ToneTable};
use ionweave::{CompileOptions, Graph, Method, Result, Schedule, Target};

fn our_schedule() -> Result<Schedule> {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 2.0)])?;
    let mut target = Target::builtin("ms-ca40")?;
    target.set("controls.addressed_pi_s", "1.2e-5")?;
    let mut options = CompileOptions::default();
    options.method = Method::Edges;
    options.gamma = vec![0.3];
    options.beta = vec![-0.35];
    Ok(ionweave::compile(&graph, &target, &options)?.schedule)
}

/// Prints what the test pins.
pub fn main() -> Result<()> {
    print!("{}", ToneTable.render(&our_schedule()?)?);
    Ok(())
}

#[test]
fn the_tones_are_those_that_were_reviewed() -> Result<()> {
    let schedule = our_schedule()?;
    assert!(ionweave::verify(&schedule).ok);
    let tones = ToneTable.render(&schedule)?;
    insta::with_settings!({prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!("our_tones", tones);
    });
    Ok(())
}
