//! Pulses of many tones, which set the phase of every mode separately.
