//! Adds an output format: a pulse list for an imagined sequencer that leaves the readout to other
//! equipment. Run it with `cargo run --example custom_format`.

use std::io::Write;

use ionweave::emit::Emitter;
use ionweave::schedule::Op;
use ionweave::{CompileOptions, Error, ErrorKind, Graph, Method, Result, Schedule, Target};

/// One line for each event, with times in microseconds.
pub struct PulseList;

impl Emitter for PulseList {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let tick_s = schedule.device.tick_s;
        for event in &schedule.events {
            let [at_us, length_us] = [event.at, event.ticks].map(|it| it.seconds(tick_s) * 1e6);
            write!(out, "{at_us:10.3} {length_us:10.3}  ")?;
            match (&event.op, event.op.rotation()) {
                (Op::Ising(pulse), _) => {
                    let detuning_hz = pulse.sign.value() * pulse.detuning_hz.unwrap_or(0.0);
                    writeln!(out, "BEAM {:.6} {detuning_hz:+.1}", pulse.amplitude)?;
                }
                (_, Some((ions, axis, angle))) => {
                    let ions: Vec<usize> = ions.iter(schedule.ions.len()).collect();
                    writeln!(out, "TURN {axis} {angle:.6} {ions:?}")?;
                }
                (other, None) => {
                    let message = format!("this sequencer cannot `{}`", other.name());
                    return Err(Error::new(ErrorKind::Unsupported, message));
                }
            }
        }
        Ok(())
    }
}

/// Compiles a triangle's cost block and prints it in the new format.
pub fn main() -> Result<()> {
    let graph = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 2.0), (0, 2, 0.5)])?;
    let mut options = CompileOptions::default();
    options.method = Method::Nested;
    options.block = true;
    let compiled = ionweave::compile(&graph, &Target::builtin("ms-ca40")?, &options)?;
    print!("{}", PulseList.render(&compiled.schedule)?);
    Ok(())
}
