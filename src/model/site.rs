//! What a model knows of a basin besides its weights: its units, its periods and its climate in training.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::{Absent, Network};
use super::split::Split;
use crate::error::{Error, Result};
use crate::features::{Climate, Normal, Plan, longest_bridge};
use crate::observer::Remarks;
use crate::series::{Basin, Period, Series, Time, TimeAxis, Unit, Variable, mean_of_present};
use crate::verify::{quantile_of_present, standard_deviation};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Site {
    pub(crate) id: String,
    pub(crate) train: Period,
    pub(crate) validate: Period,
    /// After fine-tuning: the periods of this basin that the earlier models saw.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) inherited: Vec<Period>,
    pub(crate) area_km2: Option<f64>,
    pub(super) latitude: Option<f64>,
    /// The units that the data stated for flow and for each variable that is read.
    pub(crate) units: BTreeMap<Variable, Option<Unit>>,
    /// Of the same variables, in the units of [`Site::converted`].
    pub(crate) climate: Climate,
    /// Where the step is a period of the year: the mean and standard deviation of each period's flow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) by_period: Vec<Option<[f64; 2]>>,
    /// The flow that is exceeded three quarters of the time.
    pub(super) base_flow: f64,
    /// The root of flow drifts by a share `drift[0] * steps.powf(drift[1])` of itself, on average.
    pub(super) drift: [f64; 2],
    /// Scaled, as the inputs of a regional network.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) attributes: Vec<f32>,
}

/// A basin to learn from. Its record is in the model's units, and ends where the later period does.
#[derive(Clone)]
pub(super) struct Pupil {
    pub(super) site: Site,
    pub(super) record: Basin,
    pub(super) split: Split,
}

/// Networks see weather in mm a step and °C. Flow and other columns stay in the units of training.
fn standard_unit(variable: &Variable) -> Option<Unit> {
    match variable {
        Variable::Precip | Variable::Pet | Variable::Swe => Some(Unit::Millimetres),
        _ => variable.is_temperature().then_some(Unit::Celsius),
    }
}

impl Pupil {
    /// Takes from `basin` what `networks` can use, and says what they must do without.
    pub(super) fn new(basin: &Basin, split: Split, networks: &[Network]) -> Result<(Self, Remarks)> {
        let mut notes = Remarks::default();
        let in_training = |series: &Series| series.values[split.train.clone()].iter().any(|value| !value.is_nan());
        let can_drop = networks.iter().all(|network| network.preparation.absent != Absent::Refuse);
        let is_too_sparse = |variable: &Variable| {
            let is_minor = can_drop && !matches!(variable, Variable::Flow | Variable::Precip);
            is_minor && basin.get(variable).is_some_and(|series| split.is_starved_by(series, basin.axis.step()))
        };
        let has = |variable: &Variable| basin.get(variable).is_some_and(in_training) && !is_too_sparse(variable);
        let mut variables = BTreeSet::from([Variable::Flow]);
        for network in networks {
            let plan = network.preparation.plan(basin, has);
            review(&plan, network, basin, &split.train, &mut notes)?;
            variables.extend(plan.sources().cloned());
        }
        for variable in
            basin.series.keys().filter(|variable| standard_unit(variable).is_some() && is_too_sparse(variable))
        {
            notes.add(
                &basin.id,
                format!("{variable} is missing in nearly all of training or validation, so it is not used"),
            );
        }
        let mut site = Site {
            id: basin.id.clone(),
            train: basin.axis.period_of(split.train.clone()),
            validate: basin.axis.period_of(split.validate.clone()),
            inherited: Vec::new(),
            area_km2: basin.area_km2,
            latitude: basin.latitude,
            units: variables.into_iter().map(|variable| (variable.clone(), basin.series[&variable].unit)).collect(),
            climate: Climate::new(),
            by_period: Vec::new(),
            base_flow: 0.0,
            drift: [0.0; 2],
            attributes: Vec::new(),
        };
        let record = site.converted(&basin.slice(0..split.end()), &mut notes)?;
        for (variable, series) in &record.series {
            let normal = Normal::of(&series.values, &record.axis, split.train.clone());
            let absurd = || Error::input(format!("{variable} holds values too large to add up"), "correct them");
            let normal = normal.filter(|normal| normal.highest.max(-normal.lowest) < 1e30);
            site.climate.insert(variable.clone(), normal.ok_or_else(|| basin.blame(absurd()))?);
        }
        networks.iter().for_each(|network| network.preparation.focus.narrow(&mut site.climate, &record, &split));
        site.study_flow(&record.flow()?.values[split.train.clone()], record.axis.slice(split.train.clone()));
        Ok((Self { site, record, split }, notes))
    }
}

/// Refuses a basin that cannot feed `network`, and notes what is assumed or left out.
fn review(plan: &Plan, network: &Network, basin: &Basin, train: &Range<usize>, notes: &mut Remarks) -> Result<()> {
    if let Some(variable) = plan.absent.first() {
        if network.preparation.absent == Absent::Ignore {
            return Ok(());
        }
        if network.preparation.absent == Absent::Refuse || plan.sources().next().is_none() {
            return Err(match basin.get(variable) {
                None => basin.lacks(variable),
                Some(_) => basin.blame(Error::input(
                    format!("{variable} has no value in the training period"),
                    "choose another period with --train",
                )),
            });
        }
        let names: Vec<_> = plan.absent.iter().map(Variable::name).collect();
        notes.add(
            &basin.id,
            format!("there is no {}, so {} leaves out what depends on that", names.join(", "), network.name),
        );
    }
    if plan.derives_pet() {
        let from =
            if basin.latitude.is_some() { " and latitude" } else { " alone (--latitude adds the sun's seasons)" };
        notes.add(&basin.id, format!("evaporation is Oudin's, from temperature{from}"));
    }
    for variable in plan.sources().filter(|variable| plan.is_physical() && basin.series[variable].unit.is_none()) {
        let Some(unit) = standard_unit(variable) else { continue };
        let mean = |of: &dyn Fn(f64) -> f64| {
            let present = basin.series[variable].values[train.clone()].iter().filter(|value| !value.is_nan());
            mean_of_present(present.map(|&value| of(value))).unwrap_or(0.0)
        };
        let a_year = mean(&|depth| depth * 365.25 / basin.axis.step().days());
        let implausible = match variable {
            _ if variable.is_temperature() => mean(&|temp| f64::from(!(-80.0..=55.0).contains(&temp))) > 0.01,
            Variable::Precip => train.len() >= basin.axis.step().steps_in(365.0) && !(70.0..15_000.0).contains(&a_year),
            _ => false,
        };
        if implausible && mean(&|value| value.abs()) > 0.0 {
            return Err(basin.blame(Error::input(
                format!(
                    "{variable} states no unit, and its values (mean {:.3}) are not plausible in {unit}",
                    mean(&|x| x)
                ),
                format!("put the unit in the header, as in `{variable} [{unit}]`"),
            )));
        }
        notes.add(&basin.id, "weather that states no unit is taken as mm a step and °C".into());
    }
    Ok(())
}

impl Site {
    fn study_flow(&mut self, flows: &[f64], axis: TimeAxis) {
        let step = axis.step();
        let in_period = |period| {
            let rows = (0..flows.len()).filter(|&row| step.period_of_year(axis.time(row)) == period);
            let own: Vec<f64> = rows.map(|row| flows[row]).filter(|flow| !flow.is_nan()).collect();
            Some([mean_of_present(own.iter().copied())?, standard_deviation(&own).unwrap_or_default()])
        };
        self.by_period = (0..step.periods_a_year().unwrap_or(0)).map(in_period).collect();
        self.base_flow = quantile_of_present(flows.iter().copied(), 0.25).unwrap_or(f64::NAN);
        let roots: Vec<f64> = flows.iter().map(|flow| flow.sqrt()).collect();
        let usual = mean_of_present(roots.iter().copied()).unwrap_or(0.0);
        let drift = |steps: usize| {
            let changes = roots.iter().zip(roots.iter().skip(steps)).map(|(before, after)| (after - before).abs());
            mean_of_present(changes).filter(|&change| change > 0.0).map(|change| change / usual)
        };
        let longest = longest_bridge(step);
        if let Some((near, far)) = drift(1).zip(drift(longest)) {
            self.drift = [near, (far / near).log(longest as f64).clamp(0.1, 1.0)];
        }
    }

    /// The share by which the root of a flow that is `age` steps old is off, on average.
    pub(crate) fn drift(&self, age: usize) -> f64 {
        if age == 0 { 0.0 } else { self.drift[0] * (age as f64).powf(self.drift[1]) }
    }

    pub(crate) fn flow_unit(&self) -> Option<Unit> {
        self.units.get(&Variable::Flow).copied().flatten()
    }

    /// Whether the model was trained or validated on the step at `time`.
    pub(crate) fn has_seen(&self, time: Time) -> bool {
        [self.train, self.validate].iter().chain(&self.inherited).any(|period| period.contains(time))
    }

    /// In °C, from whichever temperatures `given` has. One without a unit must be in that of training.
    pub(crate) fn mean_temperature(&self, given: &Basin) -> Result<Option<Vec<f64>>> {
        let trained = self.units.iter().find(|(variable, _)| variable.is_temperature()).and_then(|(_, unit)| *unit);
        let celsius = |variable: Variable| {
            let Some(series) = given.get(&variable) else { return Ok(None) };
            match (series.unit, trained) {
                (None, None | Some(Unit::Celsius)) => Ok(Some(series.values.clone())),
                _ => Ok(Some(
                    series.converted(Unit::Celsius, &given.axis, None).map_err(|error| error.about(variable))?.values,
                )),
            }
        };
        let extremes = celsius(Variable::TempMax)?.zip(celsius(Variable::TempMin)?);
        let middle = extremes.map(|(high, low)| high.iter().zip(low).map(|(high, low)| (high + low) / 2.0).collect());
        Ok(celsius(Variable::Temp)?.or(middle))
    }

    /// Those of the model's variables that `basin` has, in the model's units.
    pub(crate) fn converted(&self, basin: &Basin, doubts: &mut Remarks) -> Result<Basin> {
        let mut record = Basin { series: BTreeMap::new(), ..basin.slice(0..0) };
        // A donor's area says nothing of another basin's.
        (record.axis, record.area_km2) = (basin.axis, basin.area_km2.or(self.area_km2.filter(|_| basin.id == self.id)));
        for (variable, &trained) in &self.units {
            let Some(series) = basin.get(variable) else { continue };
            let standard = standard_unit(variable);
            let converted = match (series.unit, trained) {
                (Some(_), Some(trained)) => series.converted(standard.unwrap_or(trained), &basin.axis, record.area_km2),
                (None, None) => Ok(series.clone()),
                (Some(stated), None) | (None, Some(stated)) => {
                    let which = if trained.is_some() { "only in the model" } else { "only in the data" };
                    let factor = |unit| stated.conversion(unit, basin.axis.seconds_in(0), None).map(|to| to.apply(1.0));
                    let cause = format!("its unit is stated {which}, as {stated}");
                    match standard.map(factor) {
                        Some(Ok(factor)) if (factor - 1.0).abs() < 1e-9 => Ok(series.clone()),
                        Some(_) => Err(Error::input(cause, format!("state it in both, as in `{variable} [{stated}]`"))),
                        None => {
                            doubts.add(&basin.id, format!("{variable}: {cause}; both are taken to be in it"));
                            Ok(series.clone())
                        }
                    }
                }
            };
            record.series.insert(variable.clone(), converted.map_err(|error| basin.blame(error.about(variable)))?);
        }
        Ok(record)
    }
}
