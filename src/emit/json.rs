//! The schedule file as JSON, one edge or event a line.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::emitter::Emitter;
use crate::schedule::Schedule;
use crate::support::error::Result;

/// The schedule file as JSON.
#[derive(Debug, Clone, Copy, Default)]
pub struct Json;

impl Emitter for Json {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        schedule.ensure_consistent()?;
        let mut out = io::BufWriter::new(out);
        let mut serializer = Serializer::with_formatter(&mut out, Lines::default());
        schedule.serialize(&mut serializer).map_err(io::Error::from)?;
        writeln!(out)?;
        Ok(out.flush()?)
    }
}

/// Starts a line for each top-level key, and for each list or object that is an item of a list.
#[derive(Default)]
struct Lines {
    depth: usize,
    /// The next value is an item of a list.
    in_list: bool,
}

impl Lines {
    fn open<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        if std::mem::take(&mut self.in_list) {
            out.write_all(b"\n    ")?;
        }
        self.depth += 1;
        out.write_all(bracket)
    }
}

impl Formatter for Lines {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        self.in_list = false;
        out.write_all(b"]")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.in_list = true;
        if first { Ok(()) } else { out.write_all(b",") }
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(if self.depth == 0 { b"\n}" } else { b"}" })
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(match (self.depth, first) {
            (1, true) => b"\n  ",
            (1, false) => b",\n  ",
            (_, true) => b"",
            (_, false) => b", ",
        })
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }
}
