//! Landscapes as a picture: a row of heat maps for each dephasing rate.

use std::collections::BTreeMap;
use std::io::Write;

use super::landscape::{Landscape, Surface};
use super::means::groups;
use crate::draw::canvas::{self, Axis, Panel, Strip, blend, colour};
use crate::support::error::Result;
use crate::support::units::significant;

/// The number of shades on either side of ⟨C⟩ = 0.
const SHADES: f64 = 16.0;
const LOW_TO_HIGH: [[u8; 3]; 3] = [[5, 72, 140], [248, 248, 248], [190, 80, 0]];

/// The colour of a cost, given as a share from −1 to 1 of the largest.
fn shade(share: f64) -> String {
    blend(LOW_TO_HIGH, (1.0 + share) / 2.0)
}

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
        let scale = costs.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max);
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
        strip
            .legend
            .extend([(None, String::new()), (None, "⟨C⟩ in the maps; lower is better".into())]);
        for share in [1.0, 0.5, 0.0, -0.5, -1.0] {
            strip.legend.push((Some(shade(share)), significant(share * scale, 3)));
        }
        strip.legend.push((None, "The dot marks the optimum.".into()));
        strip
    }

    fn heat_map(&self, surface: &Surface, scale: f64) -> Panel {
        let title = format!("{}, {}", surface.setting, self.noise(surface.dephasing));
        let mut panel = Panel::new(
            &title,
            self.gamma_axis(),
            Axis::between("β", self.betas[0], -self.betas[0]),
        );
        let (across, up) = (self.gammas[1] / 2.0, (self.betas[1] - self.betas[0]) / 2.0);
        let mut by_shade = BTreeMap::<i32, Vec<_>>::new();
        for &beta in &self.betas {
            let levels = surface.costs(beta).map(|cost| (cost / scale * SHADES).round() as i32);
            let cells: Vec<(i32, &f64)> = levels.zip(&self.gammas).collect();
            for run in cells.chunk_by(|a, b| a.0 == b.0) {
                let (from, to) = (run[0].1 - across, run[run.len() - 1].1 + across);
                by_shade.entry(run[0].0).or_default().push([(from, beta - up), (to, beta + up)]);
            }
        }
        for (level, boxes) in by_shade {
            panel.boxes(&boxes, &shade(f64::from(level) / SHADES));
        }
        panel.markers(&[(surface.gamma, surface.beta)], "white");
        let mut caption = format!("best {}", significant(surface.cost, 4));
        caption.extend((!surface.gain.is_nan()).then(|| format!(", {:.2} × edges", surface.gain)));
        panel.caption(&caption);
        panel
    }
}
