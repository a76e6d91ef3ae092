//! Files in and out: decoding, structured documents and atomic writes.

pub(crate) mod atomic;
pub(crate) mod document;
pub(crate) mod source;

pub(crate) use source::Source;
