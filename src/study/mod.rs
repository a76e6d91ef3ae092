//! Studies over many compilations: sweeps over a grid of settings, cost landscapes, a quench's time
//! series, a measured scan, and an overview of a target.

mod grid;
mod heat_map;
mod landscape;
mod means;
mod on_device;
mod overview;
mod row;
mod run;
mod scan_score;
mod series;
mod sweep;
mod table;
mod trade_offs;

pub use grid::{Grid, Setting};
pub use landscape::{Landscape, LandscapeOptions, Surface};
pub use means::{Mean, means};
pub use overview::{ModeOverview, Overview, TypicalPulse};
pub use row::{Row, write_csv};
pub use run::Run;
pub use scan_score::{ScanScore, ScoredPoint};
pub use series::TimeSeries;
pub use sweep::{Sweep, Swept};
pub use trade_offs::write_svg;
