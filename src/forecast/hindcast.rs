//! Predictions for a past period, and their scores.

use rayon::prelude::*;

use super::task::Task;
use super::{Delivery, Hindcast, ScoreRow, Simulation};
use crate::error::{Error, Result};
use crate::model::{Engine, Job, Mode, Model, RECENT_ERRORS, Request, describe_gaps};
use crate::observer::{Remarks, keep_some};
use crate::series::{Basin, Period, Season};

/// What to evaluate or simulate.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Evaluation {
    /// The steps to predict. By default an evaluation takes those that the model has not seen, and a simulation all.
    pub period: Option<Period>,
    /// Whether forecasts are given the weather that then came, as no real forecast is.
    pub perfect_weather: bool,
    /// Leads, unit, threshold and transfer.
    pub delivery: Delivery,
    /// For a model that feeds its flow back: the flow before the first step, in the unit of the results. By default
    /// the model starts from its base flow, up to a year earlier.
    pub start_flow: Option<f64>,
    /// Only the steps of this season are predicted.
    pub(crate) season: Option<Season>,
}

impl Model {
    /// Scores the model on each basin at each lead.
    pub fn evaluate(&self, basins: &[Basin], evaluation: &Evaluation, engine: &Engine) -> Result<Vec<ScoreRow>> {
        let hindcasts = self.hindcast(basins.iter().collect(), evaluation, true, engine)?;
        Ok(hindcasts.into_iter().flat_map(|hindcast| hindcast.leads).map(|lead| lead.scores).collect())
    }

    /// Gives each basin's flow from its weather alone. The model must have been trained to simulate.
    pub fn simulate(&self, basins: &[Basin], evaluation: &Evaluation, engine: &Engine) -> Result<Vec<Simulation>> {
        self.require(Mode::Simulate)?;
        Ok(self.hindcast(basins.iter().collect(), evaluation, false, engine)?.iter().map(Simulation::of).collect())
    }

    /// A hindcast that is not `for_scores` needs no observed flow.
    pub(crate) fn hindcast(
        &self,
        basins: Vec<&Basin>,
        evaluation: &Evaluation,
        for_scores: bool,
        engine: &Engine,
    ) -> Result<Vec<Hindcast>> {
        let leads = evaluation.delivery.leads_of(self)?;
        evaluation.start_flow.map_or(Ok(()), |flow| self.check_start_flow(flow))?;
        let basins = self.served(basins, evaluation.delivery.placement(), engine.observer)?;
        let (mut notes, mut doubts, mut outcomes) = (Remarks::default(), Remarks::default(), Vec::new());
        engine.begin(&format!("running {}", self.name()), basins.len());
        for batch in
            basins.chunks(self.terms.basins_at_once(basins.iter().map(|basin| basin.axis.len()).max().unwrap_or(0)))
        {
            let mut tasks = Vec::new();
            for &basin in batch {
                let case = self.case(basin, evaluation.delivery.placement(), false, &mut doubts)?;
                if evaluation.perfect_weather && case.trained.simulation.is_none() && !self.foresees() {
                    return Err(self.cannot_use_weather(&case));
                }
                if for_scores {
                    basin.flow()?;
                }
                match Task::new(basin, case, evaluation, for_scores) {
                    Ok(task) => tasks.push(task),
                    Err(error) => outcomes.push(Err(error)),
                }
            }
            tasks.iter().for_each(|task| {
                self.remark_on(task, evaluation.period.is_none() && for_scores, &mut notes, &mut doubts)
            });
            outcomes.extend(self.hindcast_batch(&tasks, leads, evaluation, engine)?);
        }
        let hindcasts = keep_some(outcomes, engine.observer)?;
        for hindcast in hindcasts.iter().filter(|one| for_scores && one.leads.iter().any(|lead| lead.scores.in_sample))
        {
            let text = match self.main.is_periodic() {
                true => "the intervals are in-sample, but each training year is predicted by nets that left it out",
                false => "the scores are in-sample: the model has seen some of these steps",
            };
            doubts.add(&hindcast.basin, text.into());
        }
        self.unforeseen(evaluation.perfect_weather).iter().for_each(|text| engine.observer.warn(text));
        notes.note(engine.observer);
        doubts.warn(engine.observer);
        Ok(hindcasts)
    }

    fn check_start_flow(&self, flow: f64) -> Result<()> {
        if !self.main.feeds_back() {
            let cause =
                format!("this model of {} does not feed its flow back, so it has none to start from", self.name());
            return Err(Error::input(cause, "leave out --start-flow"));
        }
        if !(0.0..1e12).contains(&flow) {
            return Err(Error::input(format!("the starting flow {flow} is no flow"), "give a number from 0 up"));
        }
        Ok(())
    }

    fn remark_on(
        &self,
        task @ Task { basin, case, rows, .. }: &Task,
        tell_period: bool,
        notes: &mut Remarks,
        doubts: &mut Remarks,
    ) {
        let axis = basin.axis;
        if tell_period {
            notes.add(&basin.id, format!("tested on the unseen steps of {}", axis.period_of(rows.clone())));
        }
        if let Some(gaps) = describe_gaps(case.inputs(self.mode()), axis, std::slice::from_ref(rows)) {
            notes.add(&basin.id, format!("in the predicted period, {gaps}"));
        }
        if rows.start < self.main.history(&case.trained.site, &case.record) {
            notes.add(
                &basin.id,
                "the first predictions have had little warm-up, and are less sure than they say".into(),
            );
        }
        self.main.focus_warnings(task.times()).for_each(|warning| doubts.add(&basin.id, warning));
        for warning in case.novelties(self.mode(), rows.clone()).into_iter().chain(case.transfer_warning()) {
            doubts.add(&basin.id, warning);
        }
    }

    fn hindcast_batch(
        &self,
        tasks: &[Task],
        leads: &[usize],
        evaluation: &Evaluation,
        engine: &Engine,
    ) -> Result<Vec<Result<Hindcast>>> {
        let run_up = leads[leads.len() - 1] + RECENT_ERRORS;
        let mut requests = Vec::new();
        for Task { case, rows, .. } in tasks {
            let factor = case.factors(case.record.axis.slice(rows.start..rows.start + 1))?[0];
            let start_flow = evaluation.start_flow.map(|flow| (rows.start, flow / factor));
            requests.push(Request { start_flow, ..case.request(rows.start.saturating_sub(run_up)..rows.end) });
        }
        let job = engine.job(&self.terms, tasks.len() as f64 / if evaluation.perfect_weather { 2.0 } else { 1.0 });
        let predictions =
            self.main.predict(&requests, &Job { foresight: evaluation.perfect_weather && self.foresees(), ..job })?;
        let mut simulations = Vec::new();
        if let Some(simulator) = self.simulator.as_ref().filter(|_| evaluation.perfect_weather) {
            let requests = requests
                .into_iter()
                .zip(tasks)
                .filter_map(|(request, task)| Some(Request { fit: task.case.trained.simulation.as_ref()?, ..request }));
            simulations = simulator.predict(&requests.collect::<Vec<_>>(), &job)?;
        }
        let finish = |(index, task): (usize, &Task)| {
            self.verify(task, leads, &predictions[index], simulations.get(index), evaluation)
        };
        Ok(tasks.par_iter().enumerate().map(finish).collect())
    }
}
