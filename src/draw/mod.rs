//! Pictures, as SVG or as data for the report.

pub(crate) mod calibration;
pub(crate) mod canvas;
pub(crate) mod crystal;
pub(crate) mod device;
pub(crate) mod maps;
pub(crate) mod markup;
pub(crate) mod pulse;
mod rows;
pub(crate) mod scan;
pub(crate) mod series;
pub(crate) mod timeline;
mod track;
