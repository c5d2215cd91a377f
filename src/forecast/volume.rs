//! The volume of a coming season: today's state under each earlier year's weather, with each earlier year's error.

use std::ops::Range;

use serde::Serialize;

use super::origin::Origin;
use super::{Forecasting, weather};
use crate::error::{Error, Result};
use crate::model::{Case, Engine, Model, Prediction, Request};
use crate::observer::{Remarks, keep_some};
use crate::series::{Basin, Dimension, Period, Season, Time, TimeAxis, Unit, mean_of_present};
use crate::verify::quantile_of_sorted;

/// With fewer past seasons outside training than this, those within it serve too.
const ENOUGH_SEASONS: usize = 8;
const CUBIC_FEET_AN_ACRE_FOOT: f64 = 43_560.0;

#[derive(Debug, Serialize)]
pub(crate) struct Volume {
    pub(crate) basin: String,
    issued: Time,
    /// What is still to come of the season.
    pub(crate) period: Period,
    pub(crate) unit: &'static str,
    /// The volumes that are exceeded with a chance of 90, 50 and 10%.
    exceeded_90: f64,
    exceeded_50: f64,
    exceeded_10: f64,
    /// The mean observed volume on these dates in earlier years.
    usual: f64,
    /// The earlier years that lent their weather, and their error.
    pub(crate) weather_years: usize,
    error_years: usize,
}

/// An earlier year's volumes on the same dates.
struct Past {
    observed: f64,
    simulated: f64,
    trained_on: bool,
}

impl Volume {
    pub(crate) const HEADINGS: [&str; 4] = ["90% exceedance", "50% exceedance", "10% exceedance", "Usual"];

    /// The numbers under [`Self::HEADINGS`].
    pub(crate) fn values(&self) -> [f64; 4] {
        [self.exceeded_90, self.exceeded_50, self.exceeded_10, self.usual]
    }
}

impl Model {
    /// Each basin's volume in the first `season` that is not over at its issue time.
    pub(crate) fn volumes(
        &self,
        basins: &[Basin],
        season: Season,
        forecasting: &Forecasting,
        engine: &Engine,
    ) -> Result<Vec<Volume>> {
        let mut doubts = Remarks::default();
        let volume = |basin| {
            // The forecast itself has told what there is to say of its origin.
            let (mut notes, mut told) = (Remarks::default(), Remarks::default());
            let case = self.case(basin, forecasting.delivery.placement(), false, &mut told)?;
            let origin = Origin::new(self, case, forecasting, None, &mut notes, &mut told)?;
            self.volume(&origin.case, season, engine, &mut doubts)
        };
        let served = self.served(basins, forecasting.delivery.placement(), engine.observer)?;
        let volumes = keep_some(served.into_iter().map(volume).collect(), engine.observer);
        doubts.warn(engine.observer);
        volumes
    }

    fn volume(&self, case: &Case, season: Season, engine: &Engine, doubts: &mut Remarks) -> Result<Volume> {
        let (record, site, end) = (&case.record, &case.trained.site, case.record.axis.len());
        let simulator = self.simulator.as_ref().zip(case.trained.simulation.as_ref());
        let (simulator, fit) = simulator.ok_or_else(|| self.cannot_use_weather(case))?;
        let axis = record.axis.slice(0..end + record.axis.step().steps_in(2.0 * 366.0));
        let years = axis.start().date().year()..=axis.last().date().year();
        let mut seasons: Vec<_> = years.filter_map(|year| Some(axis.rows_in(season.ending_in(year)?))).collect();
        let next = seasons.iter().position(|rows| rows.end > end && !rows.is_empty()).ok_or_else(|| {
            Error::input(format!("no step starts within the season {season}"), "give a longer season")
        })?;
        let rows = seasons[next].start.max(end)..seasons[next].end;
        let gone = rows.start - seasons[next].start;
        seasons.truncate(next);
        seasons.retain(|rows| rows.start > 0 && rows.len() > gone);

        let job = engine.job(&self.terms, 0.0);
        let members = weather::from_history(case, axis.slice(end..rows.end), doubts)?;
        let so_far = simulator
            .predict(&[Request { site, fit, record, rows: 0..end, state: None, start_flow: None }], &job)?
            .remove(0);
        let state = Some(&so_far.state);
        let requests = members.iter().map(|one| Request {
            site,
            fit,
            record: &one.record,
            rows: 0..rows.end - end,
            state,
            start_flow: None,
        });
        let futures = simulator.predict(&requests.collect::<Vec<_>>(), &job)?;

        let (unit, factors) = volume_factors(case, axis)?;
        let simulated = |prediction: &Prediction, first: usize, rows: Range<usize>| -> f64 {
            rows.map(|row| f64::from(prediction.mean(0)[row - first]) * factors[row]).sum()
        };
        let flows = &record.flow()?.values;
        let past = seasons.into_iter().map(|rows| rows.start + gone..rows.end).map(|rows| Past {
            observed: rows.clone().map(|row| flows[row] * factors[row]).sum(),
            simulated: simulated(&so_far, 0, rows.clone()),
            trained_on: site.id == record.id
                && site.inherited.iter().chain([&site.train]).any(|seen| seen.overlaps(axis.period_of(rows.clone()))),
        });
        let past: Vec<_> = past.filter(|past| !(past.observed + past.simulated).is_nan()).collect();
        let coming = futures.iter().map(|future| simulated(future, end, rows.clone()));
        let errors = root_errors(&past, &record.id, doubts);
        let mut volumes: Vec<f64> = (coming.filter(|volume| !volume.is_nan()))
            .flat_map(|volume| errors.iter().map(move |error| (volume.sqrt() + error).max(0.0).powi(2)))
            .collect();
        let usual = mean_of_present(past.iter().map(|past| past.observed)).filter(|_| !volumes.is_empty());
        let usual = usual.ok_or_else(|| {
            let cause = format!("a volume needs earlier seasons {season} with whole flow and weather");
            record.blame(Error::input(cause, "give a longer record; `thalweg inspect` shows its gaps"))
        })?;
        volumes.sort_by(f64::total_cmp);
        let [exceeded_90, exceeded_50, exceeded_10] = [0.1, 0.5, 0.9].map(|share| quantile_of_sorted(&volumes, share));
        Ok(Volume {
            basin: record.id.clone(),
            issued: record.axis.last(),
            period: axis.period_of(rows),
            unit,
            exceeded_90,
            exceeded_50,
            exceeded_10,
            usual,
            weather_years: members.len(),
            error_years: errors.len(),
        })
    }
}

/// The simulation's errors in the root of the volume.
fn root_errors(past: &[Past], basin: &str, doubts: &mut Remarks) -> Vec<f64> {
    let unseen = past.iter().filter(|past| !past.trained_on).count();
    if unseen < ENOUGH_SEASONS && !past.is_empty() {
        doubts.add(
            basin,
            format!("only {unseen} earlier seasons lie outside training, so the volume's range may be too narrow"),
        );
    }
    let telling = past.iter().filter(|past| unseen < ENOUGH_SEASONS || !past.trained_on);
    telling.map(|past| past.observed.sqrt() - past.simulated.sqrt()).collect()
}

/// The unit of volume that goes with the results' flow, and what a flow of 1 in the model's unit brings in each row.
fn volume_factors(case: &Case, axis: TimeAxis) -> Result<(&'static str, Vec<f64>)> {
    // A name, the unit of flow that it is worked out from, and what a step of so many seconds multiplies that by.
    let (name, through, per_step): (_, _, fn(f64) -> f64) = match case.unit {
        None => ("flow × days", None, |seconds| seconds / 86_400.0),
        Some(Unit::CubicFeetPerSecond) => ("acre-ft", None, |seconds| seconds / CUBIC_FEET_AN_ACRE_FOOT),
        Some(unit) if unit.dimension() == Dimension::Discharge => {
            ("million m3", Some(Unit::CubicMetresPerSecond), |seconds| seconds / 1e6)
        }
        Some(_) => ("mm", Some(Unit::Millimetres), |_| 1.0),
    };
    let factor = |(row, factor): (usize, f64)| {
        let seconds = axis.seconds_in(row);
        let conversion = case.unit.zip(through).map(|(from, to)| from.conversion(to, seconds, None)).transpose()?;
        Ok(conversion.map_or(factor, |conversion| conversion.apply(factor)) * per_step(seconds))
    };
    Ok((name, case.factors(axis)?.into_iter().enumerate().map(factor).collect::<Result<_>>()?))
}
