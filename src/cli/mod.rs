//! The command line: one file for each command.

mod bind;
mod calibrate;
mod compare;
mod compile;
mod completions;
mod console;
mod diff;
mod emit;
mod input;
mod landscape;
mod numbered;
mod options;
mod outputs;
mod progress_log;
mod schema;
mod score;
mod simulate;
mod summary;
mod sweep;
mod targets;
mod verify;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::support::error::{ErrorKind, Result};
use console::{Console, Outcome};

/// Compiles weighted graphs, circuits and Hamiltonians into timed global pulses for trapped-ion machines.
#[derive(Parser)]
#[command(name = "ionweave", version, arg_required_else_help = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object in place of the summary
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a graph, an OpenQASM circuit or a Pauli sum into control files
    Compile(Box<compile::Arguments>),
    /// Check that a schedule does what it claims; exit 1 if not
    Verify(Box<verify::Arguments>),
    /// Predict the outcome of a schedule
    Simulate(Box<simulate::Arguments>),
    /// Write another format from a saved schedule
    Emit(Box<emit::Arguments>),
    /// Give a saved schedule other angles, a grid of them, or a new calibration, with the same patterns and flips
    Bind(Box<bind::Arguments>),
    /// Say what differs physically between two schedules; exit 1 if anything does
    Diff(Box<diff::Arguments>),
    /// List the built-in targets, print one to copy and edit, or show a target's modes and couplings
    Targets(Box<targets::Arguments>),
    /// Compile a graph by every method, in one table
    Compare(Box<compare::Arguments>),
    /// Run a grid of methods and parameters over many graphs
    Sweep(Box<sweep::Arguments>),
    /// Map the one-layer cost over the angles
    Landscape(Box<landscape::Arguments>),
    /// Value measured counts and compare them with the prediction
    Score(Box<score::Arguments>),
    /// Measure a device: write probes, and fit a new target to their counts
    Calibrate(Box<calibrate::Arguments>),
    /// Print the JSON Schema of a file format
    Schema(Box<schema::Arguments>),
    /// Print a completion script for a shell
    Completions(Box<completions::Arguments>),
}

fn dispatch(command: Command, console: &Console) -> Result<Outcome> {
    match command {
        Command::Compile(arguments) => compile::run(&arguments, console),
        Command::Verify(arguments) => return verify::run(&arguments, console),
        Command::Simulate(arguments) => simulate::run(&arguments, console),
        Command::Emit(arguments) => emit::run(&arguments, console),
        Command::Bind(arguments) => bind::run(&arguments, console),
        Command::Diff(arguments) => return diff::run(&arguments, console),
        Command::Targets(arguments) => targets::run(&arguments, console),
        Command::Compare(arguments) => compare::run(&arguments, console),
        Command::Sweep(arguments) => sweep::run(&arguments, console),
        Command::Landscape(arguments) => landscape::run(&arguments, console),
        Command::Score(arguments) => score::run(&arguments, console),
        Command::Calibrate(arguments) => calibrate::run(&arguments, console),
        Command::Schema(arguments) => schema::run(&arguments, console),
        Command::Completions(arguments) => {
            completions::run(&arguments, Arguments::command(), console)
        }
    }
    .map(|()| Outcome::Done)
}

/// Runs the command line and returns its exit code. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(usage) => {
            // If the stream is closed, there is nowhere to report that.
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let console = Console::new(arguments.json);
    match dispatch(arguments.command, &console) {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::CheckFailed) => 1,
        Err(error) => {
            console.tell("error", &error);
            if error.kind() == ErrorKind::Check { 1 } else { 2 }
        }
    }
}
