//! Angle search, landscapes and cut values.

pub(crate) mod closed_form;
pub(crate) mod maxcut;
