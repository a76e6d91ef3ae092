//! The one reader of tables in text, for graphs, measured counts and calibrations.
//!
//! It finds the delimiter, splits the rows into cells and reads numbers with either decimal mark.
//! What the rows and columns mean is left to the caller.

pub(crate) mod delimiter;
mod layout;
pub(crate) mod number;
pub(crate) mod python;
pub(crate) mod rows;
pub(crate) mod tokens;

pub(crate) use layout::{Table, is_index, plain_name, usual_width};
pub use number::Decimal;
pub(crate) use number::NumberReader;
pub(crate) use rows::{BLANKS, Content, Row, Rows};
