//! Predicts the outcome of a schedule.
