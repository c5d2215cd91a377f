//! A forecast from one issue time.

use rayon::prelude::*;

use super::origin::Origin;
use super::state::Position;
use super::weather::{self, Member};
use super::{Delivery, Forecast, LEVELS, LeadForecast, SavedState, Trace, Weather};
use crate::error::{Error, Result};
use crate::io;
use crate::model::{Coming, Engine, Estimate, Job, Mode, Model, Outlook, Prediction, Predictive, Request};
use crate::observer::{Remarks, keep_some};
use crate::series::{Basin, Time};

/// How many steps before the issue time a report shows, at least.
const RECENT_STEPS: usize = 60;

/// What to forecast.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Forecasting {
    /// The last step whose observations may be used. By default, that of each basin's last observed flow.
    pub issue: Option<Time>,
    /// What is known of the weather after it.
    pub weather: Weather,
    /// Leads, unit, threshold and transfer.
    pub delivery: Delivery,
    /// How the data were read, which helps with a weather file that does not explain itself.
    pub(crate) reading: io::ReadOptions,
}

/// What the networks say at the issue time.
struct Runs {
    /// Before the origin's tail.
    position: Position,
    forecast: Prediction,
    /// Through the tail, and from there through each member's weather.
    simulations: Option<(Prediction, Vec<Prediction>)>,
    /// For a model that foresees: the tail with each member's weather after it, and the forecast from that.
    foreseen: Vec<(Basin, Prediction)>,
}

impl Model {
    /// Forecasts each basin. Nothing that was observed after the issue time is used.
    pub fn forecast(&self, basins: &[Basin], forecasting: &Forecasting, engine: &Engine) -> Result<Vec<Forecast>> {
        self.forecast_with_state(basins, forecasting, None, None, engine)
    }

    /// The same, going on from `resumed` and leaving in `saved` what the next forecast needs.
    pub(crate) fn forecast_with_state(
        &self,
        basins: &[Basin],
        forecasting: &Forecasting,
        resumed: Option<&SavedState>,
        mut saved: Option<&mut SavedState>,
        engine: &Engine,
    ) -> Result<Vec<Forecast>> {
        self.require(Mode::Forecast)?;
        let leads = forecasting.delivery.leads_of(self)?.len();
        let basins = self.served(basins, forecasting.delivery.placement(), engine.observer)?;
        let scenarios = match &forecasting.weather {
            Weather::File(path) => io::read_weather(path, self.terms.step, &forecasting.reading, engine.observer)?,
            _ => Vec::new(),
        };
        let (job, saves) = (engine.job(&self.terms, 0.0), saved.is_some());
        engine.begin("forecasting", basins.len());
        // The inner error is of a record too stale or short to forecast from, which must not cost the others their forecasts.
        let one = |basin: &Basin| {
            let (mut notes, mut doubts) = (Remarks::default(), Remarks::default());
            let case = self.case(basin, forecasting.delivery.placement(), resumed.is_some(), &mut doubts)?;
            let origin = match Origin::new(self, case, forecasting, resumed, &mut notes, &mut doubts) {
                Ok(origin) => origin,
                Err(error) => return Ok(Err(error)),
            };
            let (case, issue) = (&origin.case, origin.case.record.axis.len() - 1);
            let coming = case.record.axis.slice(issue + 1..issue + 1 + leads);
            let has_weather = !matches!(forecasting.weather, Weather::Unknown);
            self.unforeseen(has_weather).into_iter().for_each(|warning| doubts.add(&basin.id, warning));
            let members = match &forecasting.weather {
                Weather::Unknown => Vec::new(),
                _ if case.trained.simulation.is_none() && !self.foresees() => return Err(self.cannot_use_weather(case)),
                Weather::History => match weather::from_history(case, coming, &mut doubts) {
                    Ok(members) => members,
                    Err(error) => return Ok(Err(error)),
                },
                Weather::File(path) => {
                    weather::from_file(case, coming, (path, &scenarios), basins.len() == 1, &mut doubts)?
                }
            };
            for variable in case.record.series.keys().filter(|_| matches!(forecasting.weather, Weather::File(_))) {
                let novelty =
                    members.iter().find_map(|member| case.trained.novelty(&member.record, variable, 0..leads));
                novelty
                    .into_iter()
                    .for_each(|warning| doubts.add(&basin.id, format!("in the coming weather, {warning}")));
            }
            let runs = self.run(&origin, &members, saves, &job)?;
            let Some(estimates) = self.estimates(&origin, &runs, &members, leads) else {
                return Ok(Err(self.cannot_forecast(&case.record)));
            };
            let forecast = self.summarise(&origin, &runs, &members, &estimates, forecasting.delivery.threshold)?;
            engine.job(&self.terms, 1.0).advance(1.0);
            let position = basin.latitude.zip(basin.longitude);
            let forecast = Forecast {
                warnings: doubts.texts(),
                recent: super::Observations { position, ..forecast.recent },
                ..forecast
            };
            Ok(Ok((forecast, saves.then(|| origin.bookmark(runs.position)), notes, doubts)))
        };
        let (mut forecasts, mut all_notes, mut all_doubts) = (Vec::new(), Remarks::default(), Remarks::default());
        let outcomes = engine.compute.in_batches(basins.len(), 1, |at| one(basins[at.start]))?;
        for (forecast, bookmark, notes, doubts) in keep_some(outcomes, engine.observer)? {
            if let Some((saved, bookmark)) = saved.as_mut().zip(bookmark) {
                saved.insert(&forecast.basin, bookmark);
            }
            forecasts.push(forecast);
            all_notes.extend(notes);
            all_doubts.extend(doubts);
        }
        all_notes.note(engine.observer);
        all_doubts.warn(engine.observer);
        Ok(forecasts)
    }

    /// Runs up to the origin's tail, then through it and the weather. The simulator runs only if it is needed.
    fn run(&self, origin: &Origin, members: &[Member], saves: bool, job: &Job) -> Result<Runs> {
        let (site, main) = (&origin.case.trained.site, &origin.case.trained.main);
        let through_tail = |predictor: &crate::model::Predictor, fit, state: &Option<_>| -> Result<_> {
            let end = origin.head.axis.len();
            let head =
                Request { site, fit, record: &origin.head, rows: end..end, state: state.as_ref(), start_flow: None };
            let state = if end == 0 { state.clone() } else { Some(predictor.predict(&[head], job)?.remove(0).state) };
            let tail = Request {
                site,
                fit,
                record: &origin.tail,
                rows: 0..origin.tail.axis.len(),
                state: state.as_ref(),
                start_flow: None,
            };
            Ok((predictor.predict(&[tail], job)?.remove(0), state))
        };
        let (forecast, before) = through_tail(&self.main, main, &origin.position.main)?;
        let foresee = |member: &Member| {
            let record = member.after(&origin.tail);
            let request = Request {
                site,
                fit: main,
                record: &record,
                rows: 0..record.axis.len(),
                state: before.as_ref(),
                start_flow: None,
            };
            let prediction = self.main.predict(&[request], &Job { foresight: true, ..*job })?.remove(0);
            Ok((record, prediction))
        };
        let foreseen = members.iter().filter(|_| self.foresees()).map(foresee).collect::<Result<_>>()?;
        let mut runs =
            Runs { position: Position { main: before, simulator: None }, forecast, simulations: None, foreseen };
        let simulator = self.simulator.as_ref().zip(origin.case.trained.simulation.as_ref());
        if let Some((simulator, fit)) = simulator.filter(|_| saves || !members.is_empty()) {
            let (simulation, before) = through_tail(simulator, fit, &origin.position.simulator)?;
            let state = Some(&simulation.state);
            let requests = members.iter().map(|Member { record, .. }| Request {
                site,
                fit,
                record,
                rows: 0..record.axis.len(),
                state,
                start_flow: None,
            });
            let futures = simulator.predict(&requests.collect::<Vec<_>>(), job)?;
            runs.position.simulator = before;
            runs.simulations = (!members.is_empty()).then_some((simulation, futures));
        }
        Ok(runs)
    }

    /// `[lead][member]`: one estimate for each lead, or one for each weather member. A periodic model may pass over leads.
    fn estimates(&self, origin: &Origin, runs: &Runs, members: &[Member], leads: usize) -> Option<Vec<Vec<Estimate>>> {
        let (trained, tail, issue) = (&origin.case.trained, &origin.tail, origin.tail.axis.len() - 1);
        let outlook = Outlook::new(&runs.forecast, leads, &trained.site, tail, Mode::Forecast);
        let Some((past, futures)) = &runs.simulations else {
            let foreseen = runs
                .foreseen
                .iter()
                .map(|(record, own)| Outlook::new(own, leads, &trained.site, record, Mode::Forecast));
            let outlooks: Vec<_> = if members.is_empty() { vec![outlook] } else { foreseen.collect() };
            let at = |lead| outlooks.iter().filter_map(|outlook| outlook.estimate(lead, issue)).collect::<Vec<_>>();
            return Some((0..leads).map(at).collect::<Vec<_>>()).filter(|all| all.iter().any(|lead| !lead.is_empty()));
        };
        let simulated = |simulation, record| Outlook::new(simulation, 1, &trained.site, record, Mode::Simulate);
        let now = simulated(past, tail).estimate(0, issue)?;
        let futures: Vec<_> =
            futures.iter().zip(members).map(|(future, member)| simulated(future, &member.record)).collect();
        let blend = |(lead, alone): (usize, Option<Estimate>)| {
            let blend = |future: &Outlook| {
                Some(trained.blends[lead].apply(&alone?, &Coming { now, then: future.estimate(0, lead)? }))
            };
            futures.iter().map(blend).collect()
        };
        (0..leads).map(|lead| (lead, outlook.estimate(lead, issue))).map(blend).collect()
    }

    fn cannot_forecast(&self, record: &Basin) -> Error {
        let outside =
            if self.main.is_periodic() { "no lead falls in a period that the model predicts, or " } else { "" };
        let cause = format!("{outside}the inputs of the last steps reach back into a gap that is too long to bridge");
        record.blame(Error::input(cause, "choose another --issue, or fill any gap"))
    }

    fn summarise(
        &self,
        origin: &Origin,
        runs: &Runs,
        members: &[Member],
        estimates: &[Vec<Estimate>],
        threshold: Option<f64>,
    ) -> Result<Forecast> {
        let (case, rows, leads) = (&origin.case, origin.case.record.axis.len(), estimates.len());
        let given: Vec<usize> = (0..leads).filter(|&lead| !estimates[lead].is_empty()).collect();
        let coming = case.record.axis.slice(rows..rows + leads);
        let factors = case.factors(coming)?;
        let flow = |estimate: &Estimate, lead: usize| estimate.root.powi(2) * factors[lead];
        let summary = |&lead: &usize| {
            let estimates = &estimates[lead];
            let errors =
                if runs.simulations.is_none() { &case.trained.errors[lead] } else { &case.trained.blends[lead].errors };
            let mixture: Vec<_> = estimates.iter().map(|estimate| errors.predictive(estimate)).collect();
            LeadForecast {
                lead: lead + 1,
                valid: coming.time(lead),
                mean: estimates.iter().map(|estimate| flow(estimate, lead)).sum::<f64>() / estimates.len() as f64,
                quantiles: LEVELS.map(|level| Predictive::mixed_percentile(&mixture, level) * factors[lead]),
                exceedance: threshold.map(|flow| 1.0 - Predictive::mixed_chance_below(&mixture, flow / factors[lead])),
            }
        };
        let of_weather = members.iter().enumerate().map(|(index, member)| Trace {
            member: member.name.clone(),
            flows: given.iter().map(|&lead| flow(&estimates[lead][index], lead)).collect(),
        });
        let last = |lead: usize, seed| {
            runs.forecast.traces(lead).nth(seed).and_then(<[_]>::last).map_or(f64::NAN, |&flow| flow.into())
        };
        let of_seeds = (0..runs.forecast.members).map(|seed| Trace {
            member: format!("seed {}", seed + 1),
            flows: given.iter().map(|&lead| last(lead, seed) * factors[lead]).collect(),
        });
        Ok(Forecast {
            model: self.name().to_owned(),
            basin: case.record.id.clone(),
            issued: case.record.axis.last(),
            unit: case.unit,
            donor: case.transfer.map(|_| case.trained.site.id.clone()),
            threshold,
            leads: given.par_iter().map(summary).collect(),
            warnings: Vec::new(),
            recent: case.observations(None, rows.saturating_sub(RECENT_STEPS.max(3 * leads))..rows)?,
            traces: if members.is_empty() { of_seeds.collect() } else { of_weather.collect() },
        })
    }
}
