//! Pictures, as SVG or as data for the report.

pub(crate) mod canvas;
pub(crate) mod maps;
pub(crate) mod markup;
pub(crate) mod timeline;
mod track;
