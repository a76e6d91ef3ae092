//! The counts of a calibration against its fit.

use std::io::Write;

use super::canvas::{self, Axis, BLUE, ORANGE, Panel, Strip};
use crate::support::error::Result;

const GREY: &str = "#999999";

pub(crate) struct Picture {
    /// For each ion in each probe: its chance of a 1 as it was stated, as it is fitted, and as it was measured.
    pub chances: Vec<[f64; 3]>,
    /// Each probe's χ² in standard deviations.
    pub sigmas: Vec<f64>,
    /// The change of each mode and of each ion's Rabi rate, with its uncertainty.
    pub modes_hz: Vec<[f64; 2]>,
    pub rabi_percent: Vec<[f64; 2]>,
}

fn changes(title: &str, whose: &str, unit: &str, bars: &[[f64; 2]]) -> Panel {
    let ends =
        bars.iter().flat_map(|[change, error]| [change - error, change + error]).chain([0.0]);
    let mut panel = Panel::new(title, Axis::indices(whose, bars.len()), Axis::linear(unit, ends));
    for (index, &[change, error]) in bars.iter().enumerate() {
        panel.line(&[(index as f64, change - error), (index as f64, change + error)], BLUE);
        panel.dots(&[(index as f64, change)], BLUE, 5.0, 1.0);
    }
    panel
}

impl Picture {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        let chance = |title: &str| Axis::between(title, -0.03, 1.03);
        let mut against = Panel::new(
            "Each ion in each probe",
            chance("predicted chance of a 1"),
            chance("measured share of 1"),
        );
        against.line(&[(0.0, 0.0), (1.0, 1.0)], ORANGE);
        for (which, colour) in [GREY, BLUE].into_iter().enumerate() {
            against.dots(
                &Vec::from_iter(self.chances.iter().map(|it| (it[which], it[2]))),
                colour,
                3.5,
                0.8,
            );
        }
        let range = self.sigmas.iter().copied().chain([-3.0, 3.0]);
        let mut by_probe = Panel::new(
            "Each probe's misfit",
            Axis::indices("probe, from 0", self.sigmas.len()),
            Axis::linear("χ² in σ", range),
        );
        by_probe.stems(
            &Vec::from_iter((0..).map(f64::from).zip(self.sigmas.iter().copied())),
            BLUE,
            2.0,
        );
        let entry = |colour: &str, name: &str| (Some(colour.to_owned()), name.to_owned());
        let strips = [
            Strip {
                panels: vec![against, by_probe],
                legend: vec![
                    entry(GREY, "the target as it was"),
                    entry(BLUE, "the fit"),
                    entry(ORANGE, "equal"),
                ],
            },
            Strip {
                panels: vec![
                    changes("The modes", "mode", "change in Hz", &self.modes_hz),
                    changes("The Rabi rates", "ion", "change in %", &self.rabi_percent),
                ],
                legend: vec![entry(BLUE, "change ± 1 σ")],
            },
        ];
        canvas::write("A calibration", &strips, out)
    }
}
