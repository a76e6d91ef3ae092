//! Landscapes as a picture: a row of heat maps for each dephasing rate.

use std::io::Write;

use super::landscape::{Landscape, Surface};
use super::means::groups;
use crate::draw::canvas::{self, Axis, ColourScale, Panel, Strip, colour};
use crate::support::error::Result;
use crate::support::units::significant;

const LOW_TO_HIGH: [[u8; 3]; 3] = [[5, 72, 140], [248, 248, 248], [190, 80, 0]];

impl Landscape {
    /// Draws each surface as a heat map with its optimum marked, beside a cut through each best β.
    pub fn write_svg(&self, title: &str, out: &mut dyn Write) -> Result<()> {
        let rows = groups(&self.surfaces, |surface| surface.dephasing);
        let strips: Vec<Strip> = rows.iter().map(|(rate, row)| self.strip(*rate, row)).collect();
        canvas::write(title, &strips, out)
    }

    fn noise(&self, dephasing: f64) -> String {
        self.target.as_ref().map_or(format!("Γ = {dephasing}"), |name| format!("on {name}"))
    }

    fn gamma_axis(&self) -> Axis {
        Axis::between("γ", 0.0, self.gammas[self.gammas.len() - 1])
    }

    fn strip(&self, dephasing: f64, surfaces: &[&Surface]) -> Strip {
        let costs = surfaces.iter().flat_map(|s| self.betas.iter().flat_map(|&beta| s.costs(beta)));
        let limit = costs.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
        let scale = ColourScale { colours: LOW_TO_HIGH, limit };
        let mut strip = Strip::default();
        let traced = surfaces.iter().flat_map(|s| s.costs(s.beta).chain([s.cost]));
        let title = format!("at each best β, {}", self.noise(dephasing));
        let mut traces = Panel::new(&title, self.gamma_axis(), Axis::fitting("⟨C⟩", traced));
        for (index, surface) in surfaces.iter().enumerate() {
            strip.panels.push(self.heat_map(surface, scale));
            let colour = colour(index, surfaces.len());
            let trace: Vec<_> =
                self.gammas.iter().copied().zip(surface.costs(surface.beta)).collect();
            traces.line(&trace, &colour);
            traces.markers(&[(surface.gamma, surface.cost)], &colour);
            strip.legend.push((Some(colour), surface.setting.to_string()));
        }
        strip.panels.push(traces);
        strip.legend.extend(["", "⟨C⟩ in the maps; lower is better"].map(|it| (None, it.into())));
        strip.legend.extend(scale.legend());
        strip.legend.push((None, "The dot marks the optimum.".into()));
        strip
    }

    fn heat_map(&self, surface: &Surface, scale: ColourScale) -> Panel {
        let title = format!("{}, {}", surface.setting, self.noise(surface.dephasing));
        let Self { gammas, betas, .. } = self;
        let mut panel =
            Panel::new(&title, self.gamma_axis(), Axis::between("β", betas[0], -betas[0]));
        let (across, up) = (gammas[1] / 2.0, (betas[1] - betas[0]) / 2.0);
        let rows = betas.iter().map(|&beta| surface.costs(beta).collect());
        panel.heat_map(rows, scale, |row, run| {
            let (from, to) = (gammas[run.start] - across, gammas[run.end - 1] + across);
            [(from, betas[row] - up), (to, betas[row] + up)]
        });
        panel.markers(&[(surface.gamma, surface.beta)], "white");
        let mut caption = format!("best {}", significant(surface.cost, 4));
        caption.extend((!surface.gain.is_nan()).then(|| format!(", {:.2} × edges", surface.gain)));
        panel.caption(&caption);
        panel
    }
}
