//! From a prediction to quantiles and scores, by valid time.

use super::task::Task;
use super::{Evaluation, Hindcast, LEVELS, LeadHindcast, Observations, ScoreRow};
use crate::error::{Error, Result};
use crate::model::{Coming, Estimate, Mode, Model, Outlook, Prediction};
use crate::verify::{DistributionScores, IntervalScores, PeriodScores, PeriodStep, Scores, nse};

impl Model {
    pub(super) fn verify(
        &self,
        task: &Task,
        leads: &[usize],
        prediction: &Prediction,
        simulation: Option<&Prediction>,
        evaluation: &Evaluation,
    ) -> Result<Hindcast> {
        let (site, record) = (&task.case.trained.site, &task.case.record);
        let observed = task.case.observations(Some(task.basin), task.rows.clone())?;
        let verifier = Verifier {
            model: self.name(),
            task,
            observed: &observed,
            factors: task.case.factors(observed.axis)?,
            seen: task.rows.clone().map(|row| task.case.has_seen(row)).collect(),
            outlook: Outlook::new(prediction, leads.len(), site, record, self.mode()),
            simulated: simulation.map(|simulation| Outlook::new(simulation, 1, site, record, Mode::Simulate)),
            evaluation,
        };
        let leads: Vec<_> = leads.iter().enumerate().map(|(index, &lead)| verifier.lead(index, lead)).collect();
        if leads.iter().all(|lead| lead.mean.iter().all(|mean| mean.is_nan())) {
            let cause =
                format!("no step of {} has the inputs that the model needs", record.axis.period_of(task.rows.clone()));
            return Err(record.blame(Error::input(cause, "see the gaps with `thalweg inspect`, and choose a period")));
        }
        let facts = task.case.trained.main.parts.iter().flat_map(|part| part.facts.clone()).collect();
        Ok(Hindcast { model: self.name().to_owned(), basin: record.id.clone(), observed, leads, facts })
    }
}

/// Sets one basin's predictions beside its observations. Its vectors have a value for each row of the task.
struct Verifier<'a> {
    model: &'a str,
    task: &'a Task<'a>,
    observed: &'a Observations,
    factors: Vec<f64>,
    seen: Vec<bool>,
    outlook: Outlook<'a>,
    /// The simulation through the true weather, if forecasts may know it.
    simulated: Option<Outlook<'a>>,
    evaluation: &'a Evaluation,
}

impl Verifier<'_> {
    fn lead(&self, index: usize, lead: usize) -> LeadHindcast {
        let (Task { case, rows, unseen_only, .. }, observed) = (self.task, &self.observed.flow.values);
        let errors =
            if self.simulated.is_some() { &case.trained.blends[index].errors } else { &case.trained.errors[index] };
        let estimate = |(valid, &seen): (usize, &bool)| {
            let issued =
                valid.checked_sub(lead).filter(|_| !(seen && *unseen_only) && self.task.is_in_season(valid))?;
            let estimate = self.outlook.estimate(index, issued)?;
            match &self.simulated {
                Some(simulated) => {
                    Some(case.trained.blends[index].apply(&estimate, &Coming::of(simulated, issued, lead)?))
                }
                None => Some(estimate),
            }
        };
        let estimates: Vec<_> = rows.clone().zip(&self.seen).map(estimate).collect();
        let predictive = |row: usize| estimates[row].map(|estimate| errors.predictive(&estimate));
        let flow = |(estimate, factor): (&Option<Estimate>, &f64)| {
            estimate.map_or(f64::NAN, |one| one.root.powi(2) * factor) as f32
        };
        let mean: Vec<f32> = estimates.iter().zip(&self.factors).map(flow).collect();
        let quantiles = (0..rows.len()).map(|row| match predictive(row) {
            Some(predictive) => LEVELS.map(|level| (predictive.percentile(level) * self.factors[row]) as f32),
            None => [f32::NAN; 5],
        });
        let quantiles: Vec<_> = quantiles.collect();
        let percentiles = |row: usize, flows: &mut [f64; 99]| {
            predictive(row)
                .map(|predictive| *flows = predictive.percentiles().map(|flow| flow * self.factors[row]))
                .is_some()
        };
        let predicted: Vec<f64> = mean.iter().map(|&flow| flow.into()).collect();
        let scores = ScoreRow {
            model: self.model.to_owned(),
            basin: case.record.id.clone(),
            lead,
            unit: case.unit,
            in_sample: self.seen.iter().zip(&estimates).any(|(&seen, estimate)| seen && estimate.is_some()),
            perfect_weather: self.evaluation.perfect_weather,
            donor: case.transfer.map(|_| case.trained.site.id.clone()),
            mean: Scores::of(observed, &predicted, lead, self.observed.axis.step(), self.evaluation.delivery.threshold),
            member_nse: self.member_nse(index, lead, &estimates),
            intervals: IntervalScores::of(observed, &predicted, &quantiles),
            distribution: DistributionScores::of(observed, percentiles),
            periods: self.by_period(&predicted),
        };
        LeadHindcast { mean, quantiles, scores }
    }

    fn by_period(&self, predicted: &[f64]) -> Vec<PeriodScores> {
        let Observations { axis, flow, .. } = self.observed;
        let step = |row: usize| {
            let period = axis.step().period_of_year(axis.time(row));
            let usual = (*self.task.case.trained.site.by_period.get(period)?)?.map(|moment| moment * self.factors[row]);
            Some(PeriodStep { period, observed: flow.values[row], predicted: predicted[row], usual })
        };
        PeriodScores::of((0..axis.len()).filter_map(step))
    }

    fn member_nse(&self, index: usize, lead: usize, estimates: &[Option<Estimate>]) -> Vec<Option<f64>> {
        let (prediction, rows) = (self.outlook.prediction, &self.task.rows);
        let root = |trace: &[f32], row: usize| f64::from(trace[row - prediction.rows.start]).sqrt();
        let mut simulations = self.simulated.iter().flat_map(|simulated| simulated.prediction.traces(0)).cycle();
        let score = |trace: &[f32]| {
            let simulation = simulations.next();
            let flow = |valid: usize, estimate: Estimate| match simulation {
                None => trace[valid - lead - prediction.rows.start].into(),
                Some(simulation) => {
                    let with = |root| estimate.with_root(root);
                    let coming =
                        Coming { now: with(root(simulation, valid - lead)), then: with(root(simulation, valid)) };
                    self.task.case.trained.blends[index].apply(&with(root(trace, valid - lead)), &coming).root.powi(2)
                }
            };
            let steps = rows.clone().zip(estimates).zip(&self.factors);
            let flows: Vec<f64> =
                steps.map(|((valid, one), factor)| one.map_or(f64::NAN, |one| flow(valid, one) * factor)).collect();
            nse(&self.observed.flow.values, &flows)
        };
        prediction.traces(index).map(score).collect()
    }
}
