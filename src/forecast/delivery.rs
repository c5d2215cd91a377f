//! What hindcasts and forecasts have in common: how a model is applied, and in what terms results come.

use std::ops::Range;

use super::Observations;
use crate::error::{Error, Result};
use crate::model::{Case, Mode, Model, Placement};
use crate::series::{Basin, Dimension, Series, Unit, Variable};

/// How a model is applied to basins, and in what terms the results come.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Delivery {
    /// Only the leads up to this one. By default, all that the model has.
    pub leads: Option<usize>,
    /// The unit of flow in the results. By default it is the data's own.
    pub unit: Option<Unit>,
    /// The flow, in that unit, above which a step is a flood.
    pub threshold: Option<f64>,
    /// One of the model's basins, to transfer from.
    pub donor: Option<String>,
    /// A transfer scales discharge by the ratio of areas to this power: 1 by default, down to 0.7 in dry land.
    pub area_exponent: f64,
}

impl Default for Delivery {
    fn default() -> Self {
        Self { leads: None, unit: None, threshold: None, donor: None, area_exponent: 1.0 }
    }
}

impl Delivery {
    pub(crate) fn check(&self) -> Result<()> {
        if let Some(threshold) = self.threshold.filter(|threshold| !(0.0..f64::INFINITY).contains(threshold)) {
            return Err(Error::input(format!("the threshold {threshold} is no flow"), "give a number from 0 up"));
        }
        if let Some(unit) = self.unit.filter(|unit| unit.dimension() == Dimension::Temperature) {
            return Err(Error::input(format!("{unit} is no unit of flow"), "give one such as m3/s, ft3/s or mm/day"));
        }
        if !(0.0..=2.0).contains(&self.area_exponent) {
            return Err(Error::input(format!("the area exponent cannot be {}", self.area_exponent), "give 0 to 2"));
        }
        Ok(())
    }

    /// Checks itself against `model`, and returns the leads to deliver.
    pub(super) fn leads_of<'a>(&self, model: &'a Model) -> Result<&'a [usize]> {
        self.check()?;
        let leads = &model.terms.leads;
        leads.get(..self.leads.unwrap_or(leads.len())).filter(|leads| !leads.is_empty()).ok_or_else(|| {
            if model.mode() == Mode::Simulate {
                return Error::input("the model simulates, so it has no leads", "leave out --leads");
            }
            let cause = format!("the model's leads are 1 to {}, not {}", leads.len(), self.leads.unwrap_or(0));
            Error::input(cause, "ask for those that it has, or train with more --leads")
        })
    }

    pub(super) fn placement(&self) -> Placement<'_> {
        Placement { unit: self.unit, donor: self.donor.as_deref().map(|donor| (donor, self.area_exponent)) }
    }
}

impl Case<'_> {
    /// The warning that a transfer must carry.
    pub(super) fn transfer_warning(&self) -> Option<String> {
        let (factor, donor) = (self.transfer?, &self.trained.site.id);
        Some(format!(
            "this is a transfer from basin {donor}, with flows scaled by {factor:.4}; its intervals were calibrated \
             there, so they leave out the error of the transfer"
        ))
    }

    /// What was measured in `rows`. Flow comes straight from `basin` where it can, to stay exact.
    pub(super) fn observations(&self, basin: Option<&Basin>, rows: Range<usize>) -> Result<Observations> {
        let mut record = self.record.slice(rows.clone());
        let given = basin.and_then(|basin| basin.get(&Variable::Flow)).filter(|flow| flow.unit == self.unit);
        let values = match given {
            Some(flow) => flow.values[rows].to_vec(),
            None => record.flow()?.values.iter().zip(self.factors(record.axis)?).map(|(flow, by)| flow * by).collect(),
        };
        Ok(Observations {
            axis: record.axis,
            flow: Series { unit: self.unit, values },
            precip: record.series.remove(&Variable::Precip),
            position: basin.and_then(|basin| basin.latitude.zip(basin.longitude)),
        })
    }
}

impl Model {
    /// Whether the coming weather goes straight into its networks, rather than through a simulation.
    pub(super) fn foresees(&self) -> bool {
        self.simulator.is_none() && self.mode() == Mode::Forecast && !self.main.coming_inputs().is_empty()
    }

    /// What the user must know where an input of the predicted step gets no weather. In a committee with a part that
    /// simulates, it never does.
    pub(super) fn unforeseen(&self, has_weather: bool) -> Option<String> {
        let inputs = self.main.coming_inputs().join(", ");
        let is_missed = self.mode() == Mode::Forecast && !inputs.is_empty() && !(has_weather && self.foresees());
        let remedy = if self.foresees() { "; give it with --weather" } else { "" };
        is_missed.then(|| {
            format!("{inputs} of the predicted step is not known at issue, so its usual value stands in{remedy}")
        })
    }

    /// The error for a basin in which the model cannot use the coming weather.
    pub(super) fn cannot_use_weather(&self, case: &Case) -> Error {
        if self.mode() == Mode::Simulate {
            return Error::input("the model simulates, so it always has the observed weather", "leave out --weather");
        }
        case.record.blame(Error::input(
            format!("this model of {} has no simulation to carry a forecast through the coming weather", self.name()),
            "leave out --weather, or train a forecast model whose recipe and data have precipitation",
        ))
    }
}
