//! A basin's data, matched to what a model learnt.

use std::borrow::Cow;
use std::ops::Range;

use super::{Mode, Model, Request, Trained};
use crate::error::{Error, Result};
use crate::features::Gaps;
use crate::observer::{Observer, Remarks, keep_some};
use crate::series::{Basin, Dimension, Series, TimeAxis, Unit, Variable};

/// How a model is applied to a basin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Placement<'a> {
    /// The unit of the results, if not the data's own.
    pub(crate) unit: Option<Unit>,
    /// The model's basin to transfer from, and the power of the ratio of areas that scales its discharge.
    pub(crate) donor: Option<(&'a str, f64)>,
}

pub(crate) struct Case<'a> {
    pub(crate) trained: Cow<'a, Trained>,
    /// In the model's units, with all its variables. Those that the data lack are missing throughout.
    pub(crate) record: Basin,
    /// The unit of the results.
    pub(crate) unit: Option<Unit>,
    /// What a transfer multiplies flows by.
    pub(crate) transfer: Option<f64>,
}

impl Model {
    /// Unless the basin is `partial`, it must have every variable that the model reads.
    pub(crate) fn case(
        &self,
        basin: &Basin,
        placement: Placement,
        partial: bool,
        doubts: &mut Remarks,
    ) -> Result<Case<'_>> {
        if basin.axis.step() != self.terms.step {
            return Err(basin.blame(Error::input(
                format!("its time step is {}, but the model's is {}", basin.axis.step(), self.terms.step),
                format!("aggregate finer data with --step {}, or train a model on this step", self.terms.step),
            )));
        }
        let trained = match (self.find(placement.donor.map_or(&basin.id, |(donor, _)| donor)), &self.region) {
            (Err(_), Some(region)) if placement.donor.is_none() => Cow::Owned(self.stranger(region, basin, doubts)),
            (found, _) => Cow::Borrowed(found?),
        };
        let (site, basin) = (&trained.site, &*trained.site.supplied(basin)?);
        let transfer = placement.donor.map(|(_, exponent)| transfer_factor(&trained, basin, exponent)).transpose()?;
        let mut record = site.converted(basin, doubts)?;
        record.latitude = site.latitude.map(|trained| basin.latitude.filter(|_| transfer.is_some()).unwrap_or(trained));
        for variable in site.units.keys() {
            let needed = !partial && (*variable != Variable::Flow || self.mode() == Mode::Forecast);
            if needed && basin.get(variable).is_none() {
                return Err(basin.lacks(variable));
            }
            let missing = || Series { unit: None, values: vec![f64::NAN; basin.axis.len()] };
            let series = record.series.entry(variable.clone()).or_insert_with(missing);
            if let (Variable::Flow, Some(factor)) = (variable, transfer) {
                series.values.iter_mut().for_each(|flow| *flow /= factor);
            }
        }
        let unit = placement.unit.or(basin.get(&Variable::Flow).map_or(site.flow_unit(), |flow| flow.unit));
        if let (Some(asked), None) = (placement.unit, site.flow_unit()) {
            let cause = format!("the model was trained on flow without a unit, so it cannot give {asked}");
            return Err(basin.blame(Error::input(cause, "state the unit, as in `flow [m3/s]`, and train again")));
        }
        Ok(Case { trained, record, unit, transfer })
    }

    /// `basins` without those that training left out, unless a transfer or the region serves them.
    pub(crate) fn served<'a>(
        &self,
        basins: impl IntoIterator<Item = &'a Basin>,
        placement: Placement,
        observer: &dyn Observer,
    ) -> Result<Vec<&'a Basin>> {
        let check = |basin: &'a Basin| match placement.donor.is_none()
            && self.region.is_none()
            && self.left_out.contains(&basin.id)
        {
            true => Err(basin
                .blame(Error::input("it had too little to train on", "train on a longer record, or use --donor ID"))),
            false => Ok(basin),
        };
        keep_some(basins.into_iter().map(check).collect(), observer)
    }

    fn find(&self, id: &str) -> Result<&Trained> {
        self.basins.iter().find(|trained| trained.site.id == id).ok_or_else(|| {
            let known: Vec<_> = self.basins.iter().take(5).map(|trained| trained.site.id.as_str()).collect();
            let more = if self.basins.len() > known.len() { " and others" } else { "" };
            Error::input(
                format!("the basin {id} is unknown to the model, which was trained on {}{more}", known.join(", ")),
                "if it is one of those, name it with --basin ID; to transfer the model to it, use --donor ID; \
                 to pass it over, list the others with --basins",
            )
        })
    }
}

fn transfer_factor(donor: &Trained, basin: &Basin, exponent: f64) -> Result<f64> {
    let refuse = |cause: &str, remedy: &str| basin.blame(Error::input(format!("a transfer needs {cause}"), remedy));
    let power = match donor.site.flow_unit().map(Unit::dimension) {
        Some(Dimension::Discharge) => exponent,
        Some(_) => exponent - 1.0,
        None => return Err(refuse("the unit of the donor's flow", "state it, as in `flow [m3/s]`, and train again")),
    };
    match (basin.area_km2, donor.site.area_km2) {
        _ if power == 0.0 => Ok(1.0),
        (Some(target), Some(source)) => Ok((target / source).powf(power)),
        (None, _) => Err(refuse("this basin's area", "give it in km² with --area")),
        (_, None) => Err(refuse("the donor's area", "train again with --area")),
    }
}

impl Case<'_> {
    /// Whether the model was trained or validated on this basin's `row`.
    pub(crate) fn has_seen(&self, row: usize) -> bool {
        self.trained.site.id == self.record.id && self.trained.site.has_seen(self.record.axis.time(row))
    }

    /// What turns the model's flows into those of the results, for each row of `axis`.
    pub(crate) fn factors(&self, axis: TimeAxis) -> Result<Vec<f64>> {
        let factors =
            Series { unit: self.trained.site.flow_unit(), values: vec![self.transfer.unwrap_or(1.0); axis.len()] };
        match self.unit.filter(|_| factors.unit.is_some()) {
            Some(unit) => Ok(factors
                .converted(unit, &axis, self.record.area_km2)
                .map_err(|error| self.record.blame(error))?
                .values),
            None => Ok(factors.values),
        }
    }

    /// The request for the main predictions from `rows`.
    pub(crate) fn request(&self, rows: Range<usize>) -> Request<'_> {
        Request {
            site: &self.trained.site,
            fit: &self.trained.main,
            record: &self.record,
            rows,
            state: None,
            start_flow: None,
        }
    }

    /// The variables that are read when the model runs.
    pub(crate) fn inputs(&self, mode: Mode) -> impl Iterator<Item = (&Variable, &Series)> {
        self.record.series.iter().filter(move |(variable, _)| mode == Mode::Forecast || **variable != Variable::Flow)
    }

    /// A warning for each input that is far outside the training range within `rows`.
    pub(crate) fn novelties(&self, mode: Mode, rows: Range<usize>) -> Vec<String> {
        let inputs = self.inputs(mode);
        inputs.filter_map(|(variable, _)| self.trained.novelty(&self.record, variable, rows.clone())).collect()
    }
}

impl Trained {
    /// A warning if `variable` of `record`, which is in the model's units, is far outside the training range.
    pub(crate) fn novelty(&self, record: &Basin, variable: &Variable, rows: Range<usize>) -> Option<String> {
        let (normal, series) = (self.site.climate.get(variable)?, record.get(variable)?);
        let far = rows.filter(|&row| normal.is_far_from(series.values[row]));
        let distance = |row: &usize| (series.values[*row] - normal.mean).abs();
        let worst = far.max_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let unit = series.unit.map_or(String::new(), |unit| format!(" {unit}"));
        Some(format!(
            "{variable} of {:.2}{unit} on {} is far outside the training range ({:.2} to {:.2}), so the model is extrapolating",
            series.values[worst],
            record.axis.label(worst),
            normal.lowest,
            normal.highest
        ))
    }
}

/// A sentence on the gaps that `inputs` have within `rows`, if they have any.
pub(crate) fn describe_gaps<'a>(
    inputs: impl Iterator<Item = (&'a Variable, &'a Series)>,
    axis: TimeAxis,
    rows: &[Range<usize>],
) -> Option<String> {
    let describe = |(variable, series): (&Variable, &Series)| {
        let gaps = rows.iter().map(|rows| Gaps::count(&series.values, rows.clone(), axis.step()));
        match gaps.fold((0, 0), |sums, gaps| (sums.0 + gaps.bridged, sums.1 + gaps.unbridged)) {
            (0, 0) => None,
            (bridged, 0) => Some(format!("{variable} {bridged} bridged")),
            (bridged, left) => Some(format!("{variable} {bridged} bridged and {left} left out")),
        }
    };
    let parts: Vec<_> = inputs.filter_map(describe).collect();
    (!parts.is_empty()).then(|| format!("missing steps in the inputs: {}", parts.join("; ")))
}
