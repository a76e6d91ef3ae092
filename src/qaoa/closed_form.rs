//! One-layer QAOA in closed form.
