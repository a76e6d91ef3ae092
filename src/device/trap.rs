//! The traps that a target can describe, and the places of the ions in them.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::positive;
use super::geometry::{AMU_KG, CHARGE_C, Geometry};
use super::layout::check_positions;
use super::measured::OrFile;
use crate::support::rounding::{to_decimal_step, to_figures};

/// The figures of a trap's anisotropy that decide which minimum is found. A smaller drift keeps the crystal.
const SEARCHED_FIGURES: i32 = 3;
/// The most by which the two frequencies in the plane may differ, as a factor.
const MAX_ANISOTROPY: f64 = 1e3;

/// Radial modes with `g_im = b_im·Ω·Δk·√(ħ/2Mω_m)`. It needs one of `axial_hz`, `spacing_m` and `positions_m`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Chain {
    /// The mass of an ion.
    pub mass_amu: f64,
    /// The axial frequency of a harmonic trap.
    #[serde(default)]
    pub axial_hz: Option<f64>,
    /// The distance between the ions of an even chain.
    #[serde(default)]
    pub spacing_m: Option<f64>,
    /// Each ion's measured place along the chain.
    #[serde(default)]
    pub positions_m: Option<OrFile<Vec<f64>>>,
    /// Ω/2π at full amplitude.
    pub rabi_hz: f64,
    /// Δk along the radial axis, in rad/m.
    pub wavevector_per_m: f64,
    /// The other radial axis, if the beams push along it too.
    #[serde(default)]
    pub second_radial: Option<RadialAxis>,
}

/// A second family of radial modes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RadialAxis {
    /// The trap frequency along this axis.
    pub com_hz: f64,
    /// Δk along this axis, in rad/m.
    pub wavevector_per_m: f64,
}

/// A planar crystal, driven on its modes out of the plane. It needs `trap_hz`, `penning` or `positions_m`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Crystal {
    /// The mass of an ion.
    pub mass_amu: f64,
    /// The frequencies `[x, y, z]` of a Paul trap, with z out of the plane. Without them, z is `coupling.com_hz`.
    #[serde(default)]
    pub trap_hz: Option<[f64; 3]>,
    /// A Penning trap, in the frame that rotates with the crystal.
    #[serde(default)]
    pub penning: Option<Penning>,
    /// A row `[x, y]` for each ion as it is seen, in place of the equilibrium that would be worked out.
    #[serde(default)]
    pub positions_m: Option<OrFile<Vec<Vec<f64>>>>,
    /// Ω/2π at full amplitude. Left out if `coupling.mean_field` gives the force.
    #[serde(default)]
    pub rabi_hz: Option<f64>,
    /// Δk out of the plane, in rad/m. Left out if `coupling.mean_field` gives the force.
    #[serde(default)]
    pub wavevector_per_m: Option<f64>,
}

/// The confinement in the plane is `f_x,y² = (f_r·(f_c − f_r) − f_z²/2)·(1 ∓ wall)`, with the cyclotron frequency f_c.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Penning {
    /// The magnetic field.
    pub field_tesla: f64,
    /// The frequency f_r at which the crystal rotates.
    pub rotation_hz: f64,
    /// The strength of the rotating wall, from 0 to below 1.
    pub wall: f64,
}

impl Chain {
    pub(super) fn geometry(&self, n: usize) -> Result<Geometry, String> {
        positive("coupling.chain.mass_amu", self.mass_amu)?;
        let (key, places_m) = match (self.axial_hz, self.spacing_m, &self.positions_m) {
            (Some(axial_hz), None, None) => {
                positive("coupling.chain.axial_hz", axial_hz)?;
                return Geometry::harmonic_chain(n, axial_hz);
            }
            (None, Some(spacing_m), None) => {
                positive("coupling.chain.spacing_m", spacing_m)?;
                Geometry::check_size(n)?;
                let place = |ion: usize| spacing_m * (ion as f64 - (n - 1) as f64 / 2.0);
                ("coupling.chain.spacing_m", (0..n).map(place).collect())
            }
            (None, None, Some(places)) => {
                ("coupling.chain.positions_m", places.get("coupling.chain.positions_m")?.clone())
            }
            _ => {
                return Err("coupling.chain needs exactly one of axial_hz, spacing_m and positions_m; the value null removes a key".into());
            }
        };
        Geometry::check_size(n)?;
        let positions_m = Vec::from_iter(places_m.iter().map(|&x| [x, 0.0]));
        check_positions(key, &positions_m, n)?;
        Ok(Geometry::at(positions_m, self.mass_amu))
    }
}

impl Penning {
    fn in_plane_hz(&self, mass_amu: f64, axial_hz: f64) -> Result<[f64; 2], String> {
        let &Self { field_tesla, rotation_hz, wall } = self;
        positive("coupling.crystal.penning.field_tesla", field_tesla)?;
        positive("coupling.crystal.penning.rotation_hz", rotation_hz)?;
        if !(0.0..1.0).contains(&wall) {
            return Err(format!(
                "coupling.crystal.penning.wall is {wall}, but must be from 0 to below 1"
            ));
        }
        let cyclotron_hz = CHARGE_C * field_tesla / (mass_amu * AMU_KG) / TAU;
        let square = rotation_hz * (cyclotron_hz - rotation_hz) - axial_hz * axial_hz / 2.0;
        let width_hz = (cyclotron_hz * cyclotron_hz / 4.0 - axial_hz * axial_hz / 2.0).sqrt();
        if width_hz.is_nan() {
            return Err(format!(
                "coupling.crystal.penning.field_tesla is {field_tesla}, too weak to hold ions in a plane at an axial \
                 frequency of {axial_hz} Hz"
            ));
        } else if square <= 0.0 {
            let [low, high] = [-1.0, 1.0].map(|way| cyclotron_hz / 2.0 + way * width_hz);
            return Err(format!(
                "coupling.crystal.penning.rotation_hz is {rotation_hz}, at which nothing holds the ions in their plane; \
                 it must lie between {low:.0} and {high:.0}"
            ));
        }
        Ok([1.0 - wall, 1.0 + wall].map(|share| (square * share).sqrt()))
    }
}

impl Crystal {
    /// The trap frequency out of the plane, given the target's `coupling.com_hz`.
    pub(super) fn out_of_plane_hz(&self, com_hz: Option<f64>) -> Result<f64, String> {
        match (self.trap_hz, com_hz) {
            (Some([.., z]), Some(com_hz)) if z != com_hz => Err(format!(
                "coupling.com_hz is {com_hz}, but the last of coupling.crystal.trap_hz is {z}; leave the first out"
            )),
            (Some([.., z]), _) => positive("coupling.crystal.trap_hz", z).map(|()| z),
            (None, Some(hz)) => positive("coupling.com_hz", hz).map(|()| hz),
            (None, None) => Err("coupling.crystal needs trap_hz, or else coupling.com_hz as the frequency out of its plane".into()),
        }
    }

    /// The frequencies of the trap along x and y, if it is given.
    pub(super) fn in_plane_hz(&self, out_of_plane_hz: f64) -> Result<Option<[f64; 2]>, String> {
        match (self.trap_hz, &self.penning) {
            (Some(_), Some(_)) => Err("coupling.crystal takes trap_hz or penning, not both".into()),
            (Some([x, y, _]), None) => {
                [x, y].iter().try_for_each(|&hz| positive("coupling.crystal.trap_hz", hz))?;
                if (x / y).max(y / x) > MAX_ANISOTROPY {
                    return Err(format!(
                        "coupling.crystal.trap_hz has {x} and {y} in the plane, which differ by more than a factor of \
                         {MAX_ANISOTROPY}; all three are in Hz"
                    ));
                }
                Ok(Some([x, y]))
            }
            (None, Some(penning)) => penning.in_plane_hz(self.mass_amu, out_of_plane_hz).map(Some),
            (None, None) => Ok(None),
        }
    }

    pub(super) fn geometry(&self, out_of_plane_hz: f64, n: usize) -> Result<Geometry, String> {
        const KEY: &str = "coupling.crystal.positions_m";
        positive("coupling.crystal.mass_amu", self.mass_amu)?;
        Geometry::check_size(n)?;
        match (&self.positions_m, self.in_plane_hz(out_of_plane_hz)?) {
            (Some(rows), _) => {
                let row = |row: &Vec<f64>| {
                    let wrong =
                        |_| format!("{KEY} has a row of {} numbers, but each is [x, y]", row.len());
                    <[f64; 2]>::try_from(&row[..]).map_err(wrong)
                };
                let positions_m: Vec<_> =
                    rows.get(KEY)?.iter().map(row).collect::<Result<_, _>>()?;
                check_positions(KEY, &positions_m, n)?;
                Ok(Geometry::at(positions_m, self.mass_amu))
            }
            (None, Some(in_plane_hz)) => {
                // The searches for pulses see frequencies in tenths of a hertz, and must see the same crystal.
                let [x, y] = match self.trap_hz {
                    Some(_) => in_plane_hz.map(|hz| to_decimal_step(hz, 1, -1).max(0.1)),
                    None => in_plane_hz,
                };
                Geometry::planar_crystal(n, in_plane_hz, to_figures(y / x, SEARCHED_FIGURES))
            }
            (None, None) => Err("coupling.crystal needs trap_hz, penning or positions_m".into()),
        }
    }
}
