//! Estimates of what the errors of a schedule cost, made without simulating a state.
