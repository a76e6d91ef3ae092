//! The paper's experiments, on any graphs: sweeps over a grid of settings, and cost landscapes.

mod grid;
mod heat_map;
mod landscape;
mod ledger;
mod means;
mod row;
mod run;
mod sweep;
mod trade_offs;

pub use grid::{Grid, Setting};
pub use landscape::{Landscape, LandscapeOptions, Surface};
pub use means::{Mean, means};
pub use row::{Row, write_csv};
pub use run::Run;
pub use sweep::{Sweep, Swept};
pub use trade_offs::write_svg;
