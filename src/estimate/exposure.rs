//! What one block exposes the ions to.

/// The exposure of one block to each kind of noise.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Exposure {
    pub duration_s: f64,
    /// The time under the global drive, times its amplitude.
    pub beam_s: f64,
    /// The time with all ions turned by π/2 for addressed flips.
    pub turned_s: f64,
    pub flips: f64,
    pub global_rotations: f64,
    /// The root mean square over the ions of the time spent unflipped less the time spent flipped.
    pub unechoed_s: f64,
    /// The exponents by which an ion's coherence falls: through open loops, through a shift of the
    /// modes, and through heating.
    pub motion_loss: f64,
    pub drift_loss: f64,
    pub heating_loss: f64,
    /// The mean squares of the angle by which an ion is turned wrongly: by the drive's Stark shift,
    /// by over-rotation and crosstalk, and by a coupling that runs during flips.
    pub stark_rad2: f64,
    pub addressing_rad2: f64,
    pub finite_flip_rad2: f64,
}
