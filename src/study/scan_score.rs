//! The measured points of a scan against their predictions.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde::Serialize;

use crate::draw;
use crate::pipeline::scan;
use crate::program::{Angles, ProgramKind};
use crate::schedule::Schedule;
use crate::score::{
    AGREEMENT_SIGMAS, Counts, CountsOptions, Score, Threshold, as_normal, results, score,
};
use crate::sim::SimulateOptions;
use crate::sim::engines::Estimate;
use crate::support::error::{Error, Result};
use crate::support::io::Source;

/// One point of a scan.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScoredPoint {
    /// Its cost angles.
    pub gamma: Vec<f64>,
    /// Its mixer angles.
    pub beta: Vec<f64>,
    /// The values of a circuit's inputs.
    pub params: BTreeMap<String, f64>,
    /// The measured mean of [`ScanScore::quantity`].
    pub measured: f64,
    /// Its standard error.
    pub measured_error: f64,
    /// The predicted mean, unless no engine can simulate the point.
    pub predicted: Option<f64>,
    /// By how many standard deviations the measured mean lies above it. Without a graph, this tests the shots' likelihood.
    pub sigmas: Option<f64>,
    /// All else that [`score`] says of it.
    #[serde(flatten)]
    pub score: Score,
}

/// The results of a control program, scored point by point.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScanScore {
    /// What is drawn: `cut`, `energy`, or for a program without a graph the mean `Z` of the ions.
    pub quantity: &'static str,
    /// In the order of the file.
    pub points: Vec<ScoredPoint>,
    /// The χ² of all points' means, in standard deviations.
    pub sigmas: Option<f64>,
    /// Whether that stays within three, and each of N points within `√(9 + 2 ln N)`, which chance passes as rarely.
    pub agrees: Option<bool>,
    /// What was assumed or left out, each said once.
    pub notes: Vec<String>,
}

impl ScanScore {
    /// Reads the results that an ARTIQ or a JaqalPaw program saved, binds `schedule` to the values of each point, and scores
    /// that point. Photon numbers need a `threshold`.
    ///
    /// # Errors
    /// If the file holds no such results, and as [`bind`](crate::bind()) and [`score`].
    pub fn load(
        schedule: &Schedule,
        path: impl AsRef<Path>,
        threshold: Option<Threshold>,
        options: &SimulateOptions,
    ) -> Result<Self> {
        let source = Source::load_as(path.as_ref(), None)?;
        Self::new(
            schedule,
            &results::read(
                &source,
                schedule.ions.len(),
                &CountsOptions { threshold, ..CountsOptions::default() },
            )?,
            options,
        )
    }

    pub(crate) fn new(
        schedule: &Schedule,
        measured: &[(Angles, Counts)],
        options: &SimulateOptions,
    ) -> Result<Self> {
        schedule.ensure_consistent()?;
        let (program, mut points) = (&schedule.program, Vec::new());
        let is_stored = |angles: &Angles| {
            (&angles.gamma, &angles.beta) == (&program.gamma, &program.beta)
                && angles.params.iter().all(|it| program.inputs.contains(it))
        };
        let others =
            Vec::from_iter(measured.iter().map(|it| it.0.clone()).filter(|it| !is_stored(it)));
        let bound =
            if others.is_empty() { Vec::new() } else { scan(schedule, &others, &options.monitor)? };
        let (mut bound, mut quantity) = (bound.iter(), "");
        for (index, (angles, counts)) in measured.iter().enumerate() {
            let played =
                if is_stored(angles) { schedule } else { bound.next().unwrap_or(schedule) };
            let options = SimulateOptions {
                monitor: options.monitor.within("scan", index, measured.len()),
                ..options.clone()
            };
            let point;
            (quantity, point) = scored(played, counts, &options)
                .map_err(|it: Error| it.within(format_args!("point {index}")))?;
            points.push(point);
        }
        let tests = Vec::from_iter(points.iter().filter_map(|it| it.score.comparison.as_ref()));
        let (count, chi_squared) =
            (tests.len() as f64, tests.iter().map(|it| it.mean_sigmas.powi(2)).sum());
        let sigmas = (!tests.is_empty()).then(|| as_normal(chi_squared, count, count));
        let worst = tests
            .iter()
            .flat_map(|it| {
                [
                    Some(it.mean_sigmas.abs()),
                    it.distribution_sigmas,
                    it.residual_sigmas,
                    it.drift_sigmas,
                ]
            })
            .flatten()
            .fold(0.0, f64::max);
        let agrees = sigmas.map(|it| {
            it <= AGREEMENT_SIGMAS && worst.powi(2) <= AGREEMENT_SIGMAS.powi(2) + 2.0 * count.ln()
        });
        let mut notes: Vec<String> = Vec::new();
        for note in points.iter().flat_map(|it| &it.score.notes) {
            // Notes that differ only in their figures are said for the first point that has one.
            let words = |text: &str| {
                text.replace(|letter: char| letter.is_ascii_digit() || ".e-".contains(letter), "")
            };
            notes.extend(
                (!notes.iter().any(|known| words(known) == words(note))).then(|| note.clone()),
            );
        }
        Ok(Self { quantity, points, sigmas, agrees, notes })
    }

    /// The name of each value that the scan changes, and that value at each point. Equal steps of a quench are its time.
    pub(crate) fn axes(&self) -> Vec<(String, Vec<f64>)> {
        let values = |point: &ScoredPoint| {
            if point.beta.is_empty() && point.gamma.len() > 1 {
                return vec![("time".to_owned(), point.gamma.iter().sum())];
            }
            let named = |name: &str, angles: &[f64]| {
                let label = |layer: usize| {
                    if angles.len() > 1 { format!("{name}[{layer}]") } else { name.to_owned() }
                };
                Vec::from_iter(
                    angles.iter().enumerate().map(|(layer, &angle)| (label(layer), angle)),
                )
            };
            let params =
                point.params.iter().map(|(name, &value)| (format!("param[{name}]"), value));
            [named("gamma", &point.gamma), named("beta", &point.beta), params.collect()].concat()
        };
        let rows = Vec::from_iter(self.points.iter().map(values));
        let column = |index: usize| {
            (rows[0][index].0.clone(), Vec::from_iter(rows.iter().map(|row| row[index].1)))
        };
        let columns = (0..rows.first().map_or(0, Vec::len)).map(column);
        columns.filter(|(_, values)| values.iter().any(|&it| it != values[0])).collect()
    }

    /// Writes a CSV row for each point: `point`, the values that change, `shots`, `measured`, `measured_error`, `predicted`
    /// and `sigmas`.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let (axes, mut table) = (self.axes(), csv::Writer::from_writer(out));
        let names = ["point"].into_iter().chain(axes.iter().map(|it| it.0.as_str()));
        let names = names.chain(["shots", "measured", "measured_error", "predicted", "sigmas"]);
        table.write_record(names).map_err(std::io::Error::from)?;
        for (index, it) in self.points.iter().enumerate() {
            let values = Vec::from_iter(axes.iter().map(|axis| axis.1[index]));
            let row = (
                index,
                values,
                it.score.shots,
                it.measured,
                it.measured_error,
                it.predicted,
                it.sigmas,
            );
            table.serialize(row).map_err(std::io::Error::from)?;
        }
        Ok(table.flush()?)
    }

    /// Plots the measured means with their errors and the predicted ones along the scan, and one against the other.
    pub fn write_svg(&self, out: &mut dyn Write) -> Result<()> {
        let (name, along) = match <[_; 1]>::try_from(self.axes()) {
            Ok([only]) => only,
            Err(_) => ("point".into(), (0..self.points.len()).map(|it| it as f64).collect()),
        };
        let mark = |(it, along): (&ScoredPoint, f64)| draw::scan::Mark {
            along,
            measured: it.measured,
            error: it.measured_error,
            predicted: it.predicted,
        };
        draw::scan::write(
            &name,
            self.quantity,
            &Vec::from_iter(self.points.iter().zip(along).map(mark)),
            out,
        )
    }
}

/// The name of the quantity that is drawn, and the point.
fn scored(
    schedule: &Schedule,
    counts: &Counts,
    options: &SimulateOptions,
) -> Result<(&'static str, ScoredPoint)> {
    let (score, program) = (score(schedule, counts, options)?, &schedule.program);
    let comparison = score.comparison.as_ref();
    let (quantity, measured, measured_error, predicted) = if !program.has_a_graph() {
        let ions = schedule.ions.len() as f64;
        let z = |bits: &str| 1.0 - 2.0 * bits.matches('1').count() as f64 / ions;
        let seen = Estimate::weighted(counts.iter().map(|(bits, count)| (z(bits), count as f64)));
        let predicted = comparison.map(|it| {
            it.residuals.iter().filter(|it| it.ions.len() == 1).map(|it| it.predicted).sum::<f64>()
                / ions
        });
        ("Z", seen.mean, seen.std_error(), predicted)
    } else if score.min_energy.is_some() || program.kind == ProgramKind::Quench {
        (
            "energy",
            score.mean_energy,
            score.energy_std_error,
            comparison.map(|it| it.expected_energy),
        )
    } else {
        ("cut", score.mean_cut, score.std_error, comparison.map(|it| it.expected_cut))
    };
    let sigmas =
        comparison.map(|it| if quantity == "energy" { -it.mean_sigmas } else { it.mean_sigmas });
    let (gamma, beta, params) =
        (program.gamma.clone(), program.beta.clone(), program.inputs.iter().cloned().collect());
    Ok((
        quantity,
        ScoredPoint { gamma, beta, params, measured, measured_error, predicted, sigmas, score },
    ))
}
