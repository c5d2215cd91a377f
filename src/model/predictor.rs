//! Runs a recipe's trained networks over records. Training, evaluation and forecasting all come through here.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::family::{Job, LearningCurve, Outputs, Run};
use super::network::Network;
use super::teaching::Scales;
use super::{Prediction, Site};
use crate::error::{Error, Result};
use crate::features::{Carried, Inputs, Plan, Scaler, TargetScale};
use crate::nets::{Arrays, damaged};
use crate::series::{Basin, Time, Variable};

/// The networks of a recipe in one mode: one, or a committee's several.
#[derive(Debug, Clone)]
pub(crate) struct Predictor {
    pub(super) parts: Vec<Part>,
    pub(super) leads: Vec<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Part {
    pub(super) network: Network,
    /// The weights that all basins use.
    pub(super) shared: Arrays,
    /// The scales of the model that it is fine-tuned from.
    pub(super) inherited: Option<Scales>,
}

/// What a [`Predictor`] learnt in one basin.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Fit {
    pub(crate) parts: Vec<PartFit>,
    /// A committee's weights, `[lead][part]`.
    pub(crate) shares: Vec<Vec<f64>>,
    /// For periodic networks, `[lead][period]`: the mean size of the validation errors in the root of flow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) period_errors: Vec<Vec<f32>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PartFit {
    pub(crate) name: String,
    pub(super) scalers: Vec<Scaler>,
    pub(super) scale: TargetScale,
    pub(crate) facts: BTreeMap<String, f64>,
    #[serde(skip)]
    pub(super) weights: Arrays,
    #[serde(skip)]
    pub(crate) curves: Vec<LearningCurve>,
}

/// Where each part stands between two rows.
pub(crate) type State = Vec<PartState>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PartState {
    features: Carried,
    network: Vec<f32>,
}

/// The predictions that are wanted from one record.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    pub(crate) site: &'a Site,
    pub(crate) fit: &'a Fit,
    /// In the model's units, with all the site's variables.
    pub(crate) record: &'a Basin,
    /// It must end after the first row, but may be empty where only the state is wanted.
    pub(crate) rows: Range<usize>,
    /// The state before the record's first row, if the record goes on from another.
    pub(crate) state: Option<&'a State>,
    /// A row, and the flow that a network which feeds its own back is given up to there.
    pub(crate) start_flow: Option<(usize, f64)>,
}

/// A request's inputs, from the row at which the network starts.
struct Prepared {
    start: usize,
    inputs: Inputs,
    carried: Carried,
}

impl Predictor {
    pub(super) fn new(networks: Vec<Network>, leads: Vec<usize>) -> Self {
        Self {
            parts: networks
                .into_iter()
                .map(|network| Part { network, shared: Arrays::default(), inherited: None })
                .collect(),
            leads,
        }
    }

    pub(super) fn networks(&self) -> impl Iterator<Item = &Network> {
        self.parts.iter().map(|part| &part.network)
    }

    /// Whether some of its weights were learnt from several basins together.
    pub(crate) fn pools_basins(&self) -> bool {
        self.networks().any(|network| network.family.is_regional())
    }

    pub(crate) fn feeds_back(&self) -> bool {
        self.networks().any(|network| network.preparation.feeds_back)
    }

    /// Warnings for predictions of `times` by networks that learnt from a season or from storms alone.
    pub(crate) fn focus_warnings(&self, times: impl Iterator<Item = Time> + Clone) -> impl Iterator<Item = String> {
        // A periodic network predicts nothing outside its season.
        let networks = self.networks().filter(|network| !network.family.is_periodic());
        networks.filter_map(move |network| network.preparation.focus.warning(times.clone()))
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.networks().all(|network| network.family.is_periodic())
    }

    /// The inputs that are read at the predicted step, by name.
    pub(crate) fn coming_inputs(&self) -> Vec<String> {
        let coming =
            self.networks().flat_map(|one| one.preparation.columns.iter().rev().take(one.family.coming_inputs()));
        coming.map(ToString::to_string).collect()
    }

    pub(crate) fn predict(&self, requests: &[Request], job: &Job) -> Result<Vec<Prediction>> {
        let mix = |(parts, Request { fit, record, .. }): (_, &Request)| {
            Prediction::mixed(parts, &fit.shares).with_period_errors(&fit.period_errors, &self.leads, record.axis)
        };
        Ok(self.predict_apart(requests, job)?.into_iter().zip(requests).map(mix).collect())
    }

    /// `[request][part]`
    pub(super) fn predict_apart(&self, requests: &[Request], job: &Job) -> Result<Vec<Vec<Prediction>>> {
        let job = Job { leads: &self.leads, parts: job.parts / self.parts.len() as u64, ..*job };
        let mut all = vec![Vec::new(); requests.len()];
        if requests.is_empty() {
            return Ok(all);
        }
        for (index, part) in self.parts.iter().enumerate() {
            let predictions = if part.network.preparation.feeds_back {
                let each = Job { parts: 0, ..job };
                job.each(requests, |request| part.feed_back(index, request, &each))?
            } else {
                part.predict(index, requests, &job)?
            };
            all.iter_mut().zip(predictions).for_each(|(parts, prediction)| parts.push(prediction));
        }
        Ok(all)
    }

    /// How many steps must come before a prediction, for it not to depend on where the record starts. A year counts
    /// as enough.
    pub(crate) fn history(&self, site: &Site, record: &Basin) -> usize {
        let step = record.axis.step();
        let needs = |part: &Part| part.network.family.warm_up(step).max(part.plan(site, record).history(step));
        self.parts.iter().map(needs).max().unwrap_or(0).min(step.steps_in(365.0))
    }
}

impl Part {
    fn plan(&self, site: &Site, record: &Basin) -> Plan {
        self.network.preparation.plan(record, |variable| site.climate.contains_key(variable))
    }

    fn predict(&self, index: usize, requests: &[Request], job: &Job) -> Result<Vec<Prediction>> {
        let state_of = |request: &Request<'_>| {
            request.state.map(|state| state.get(index).ok_or_else(|| damaged("state")).cloned()).transpose()
        };
        let states = requests.iter().map(state_of).collect::<Result<Vec<_>>>()?;
        let prepare = |(request, state): (&Request, &Option<PartState>)| {
            let Request { site, record, rows, .. } = request;
            let mut carried = state.as_ref().map(|state| state.features.clone()).unwrap_or_default();
            let features = self.plan(site, record).run(record, 0..rows.end, &site.climate, &mut carried);
            let warm_up = if state.is_some() { rows.start } else { self.network.family.warm_up(job.step) };
            let start = rows.start.saturating_sub(warm_up).min(rows.end - 1);
            let PartFit { scalers, scale, .. } = &request.fit.parts[index];
            let inputs = features.scaled(scalers, scale, start..rows.end);
            Prepared { start, inputs: inputs.followed_by(self.network.preparation.constants(site)), carried }
        };
        let prepared: Vec<_> = requests.par_iter().zip(&states).map(prepare).collect();
        let runs = requests.iter().zip(&prepared).zip(&states).map(|((request, prepared), state)| Run {
            weights: &request.fit.parts[index].weights,
            inputs: &prepared.inputs,
            axis: request.record.axis.slice(prepared.start..request.rows.end),
            skip: request.rows.start - prepared.start,
            state: state.as_ref().map(|state| &state.network[..]),
        });
        let outputs = self.network.family.run(&self.shared, &runs.collect::<Vec<_>>(), job)?;
        let finish = |((mut outputs, prepared), request): ((Outputs, Prepared), &Request)| {
            let state = vec![PartState { features: prepared.carried, network: std::mem::take(&mut outputs.state) }];
            let usable = &prepared.inputs.usable[request.rows.start - prepared.start..];
            Prediction::new(
                outputs,
                &request.fit.parts[index].scale,
                request.rows.clone(),
                usable,
                state,
                self.network.family.is_periodic(),
            )
            .ok_or_else(|| self.overflow(request.record))
        };
        outputs.into_par_iter().zip(prepared).zip(requests).map(finish).collect::<Vec<_>>().into_iter().collect()
    }

    /// Simulates a step at a time, from the base flow a year earlier, each step's flow being an input of the next.
    fn feed_back(&self, index: usize, request: &Request, job: &Job) -> Result<Prediction> {
        let (Request { site, rows, .. }, fit) = (request, &request.fit.parts[index]);
        let (mut record, plan, mut carried) =
            (request.record.clone(), self.plan(site, request.record), Carried::default());
        let start = rows.start.saturating_sub(self.network.family.warm_up(job.step).max(job.step.steps_in(365.0)));
        let feed = |record: &mut Basin, rows: Range<usize>, flow: f64| {
            record.series.entry(Variable::Flow).and_modify(|series| series.values[rows].fill(flow));
        };
        let (mut flow, mut state, mut steps, mut usable) = (site.base_flow, None::<Vec<f32>>, Vec::new(), Vec::new());
        if start > 0 {
            feed(&mut record, 0..start, request.start_flow.map_or(flow, |(_, flow)| flow));
            plan.run(&record, 0..start, &site.climate, &mut carried);
        }
        for row in start..rows.end {
            let given = request.start_flow.filter(|&(first, _)| row <= first);
            feed(&mut record, row..row + 1, given.map_or(flow, |(_, flow)| flow));
            let inputs =
                plan.run(&record, row..row + 1, &site.climate, &mut carried).scaled(&fit.scalers, &fit.scale, 0..1);
            let inputs = inputs.followed_by(self.network.preparation.constants(site));
            let (axis, scale) = (record.axis.slice(row..row + 1), &fit.scale);
            let run = Run { weights: &fit.weights, inputs: &inputs, axis, skip: 0, state: state.as_deref() };
            let mut outputs = self.network.family.run(&self.shared, &[run], job)?.remove(0);
            state = Some(std::mem::take(&mut outputs.state));
            let step = Prediction::new(outputs.clone(), scale, 0..1, &[true], State::new(), false);
            flow = step.ok_or_else(|| self.overflow(&record))?.mean(0)[0].into();
            if row >= rows.start {
                steps.push(outputs);
                usable.extend(inputs.usable);
            }
        }
        let members = steps.first().map_or(1, |step| step.members);
        let values = (0..members).flat_map(|member| steps.iter().map(move |step| step.values[member])).collect();
        let combined = steps.iter().map(|step| Some(step.combined.as_ref()?[0])).collect();
        let outputs = Outputs { members, values, combined, state: Vec::new() };
        Prediction::new(outputs, &fit.scale, rows.clone(), &usable, State::new(), false)
            .ok_or_else(|| self.overflow(&record))
    }

    fn overflow(&self, record: &Basin) -> Error {
        record.blame(Error::failure(
            format!("{} gives no finite flow", self.network.name),
            "look for absurd values with `thalweg inspect`, or try another recipe",
        ))
    }
}
