//! The operations that turn columns into further columns. Each looks only at the present and the past.

use std::f64::consts::TAU;
use std::ops::Range;

use super::{Climate, is_held, longest_bridge, stores};
use crate::series::{Basin, Variable};

/// The place of a column among those made so far.
pub(super) type Column = usize;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Operation {
    /// A variable of the record, with its gaps bridged.
    Source(Variable),
    Constant(f64),
    Lag(Column, usize),
    Mean(Column, usize),
    /// An exponential mean over so many days.
    Smooth(Column, f64),
    Sqrt(Column),
    /// log(x / the variable's mean + 0.01), which is the same in any unit.
    Log(Column, Variable),
    Log1p(Column),
    Product(Column, Column),
    /// The sum of two columns, each times its factor.
    Sum([(Column, f64); 2]),
    /// A wave of one year that peaks on this day of it.
    Season(f64),
    Oudin {
        temp: Column,
        latitude: Option<f64>,
    },
    /// Makes two columns: the snowpack, and rain plus melt.
    Snow {
        precip: Column,
        temp: Column,
    },
    /// Makes two columns: the fill, and the runoff.
    Soil {
        water: Column,
        pet: Column,
        capacity: f64,
    },
}

/// The rows being worked on, and the columns made of them so far.
pub(super) struct Sheet<'a> {
    pub(super) record: &'a Basin,
    pub(super) rows: Range<usize>,
    pub(super) climate: &'a Climate,
    pub(super) columns: Vec<Vec<f64>>,
    pub(super) usable: Vec<bool>,
}

impl Operation {
    pub(super) fn columns_made(&self) -> usize {
        if matches!(self, Self::Snow { .. } | Self::Soil { .. }) { 2 } else { 1 }
    }

    /// Adds its columns to `sheet`. `carried` is what it kept from the rows before; it is empty at a record's start.
    pub(super) fn apply(&self, sheet: &mut Sheet, carried: &mut Vec<f64>) {
        let (axis, days) = (sheet.record.axis, sheet.record.axis.step().days());
        let times = sheet.rows.clone().map(|row| axis.time(row));
        let values = |column: Column| sheet.columns[column].iter().copied();
        let column = match *self {
            Self::Source(ref variable) => sheet.bridged(variable, carried),
            Self::Constant(value) => vec![value; sheet.rows.len()],
            Self::Lag(of, steps) => {
                carried.resize(steps, sheet.columns[of][0]);
                carried.extend(values(of));
                carried.drain(..sheet.rows.len()).collect()
            }
            Self::Mean(of, steps) => running_mean(&sheet.columns[of], steps, carried),
            Self::Smooth(of, span) => {
                carried.resize(1, sheet.columns[of][0]);
                let rate = -(-days / span).exp_m1();
                let smooth = |value: f64| {
                    carried[0] += rate * (value - carried[0]);
                    carried[0]
                };
                values(of).map(smooth).collect()
            }
            Self::Sqrt(of) => values(of).map(|value| value.max(0.0).sqrt()).collect(),
            Self::Log(of, ref variable) => {
                let mean = sheet.climate[variable].mean.max(1e-10);
                values(of).map(|value| (value.max(0.0) / mean + 0.01).ln()).collect()
            }
            Self::Log1p(of) => values(of).map(|value| (1.0 + value.max(0.0)).ln()).collect(),
            Self::Product(a, b) => values(a).zip(values(b)).map(|(a, b)| a * b).collect(),
            Self::Sum([(a, p), (b, q)]) => values(a).zip(values(b)).map(|(a, b)| p * a + q * b).collect(),
            Self::Season(peak) => {
                times.map(|time| (TAU * (stores::share_of_year(time) - peak / 365.25)).cos()).collect()
            }
            Self::Oudin { temp, latitude } => {
                let mut by_day = [None; 367];
                let mut radiation = |time, latitude| {
                    let day = ((stores::share_of_year(time) * 365.0 + days / 2.0) as usize) % 365 + 1;
                    *by_day[day].get_or_insert_with(|| stores::radiation(latitude, day))
                };
                let radiation = times.map(|time| latitude.map_or(stores::USUAL_RADIATION, |at| radiation(time, at)));
                radiation.zip(values(temp)).map(|(radiation, temp)| days * stores::oudin(radiation, temp)).collect()
            }
            Self::Snow { precip, temp } => {
                carried.resize(1, 0.0);
                return sheet
                    .add_store([precip, temp], &mut carried[0], |pack, p, t| stores::snow_step(pack, p, t, days));
            }
            Self::Soil { water, pet, capacity } => {
                carried.resize(1, 0.5);
                let step = |fill: &mut f64, water, pet| stores::soil_step(fill, capacity, water, pet, days);
                return sheet.add_store([water, pet], &mut carried[0], step);
            }
        };
        sheet.columns.push(column);
    }
}

impl Sheet<'_> {
    /// Fills each gap with the last value, or with its month's mean.
    fn bridged(&mut self, variable: &Variable, carried: &mut Vec<f64>) -> Vec<f64> {
        let (axis, normal) = (self.record.axis, &self.climate[variable]);
        let limit = longest_bridge(axis.step()) as f64;
        let (mut last, mut age) = if let [last, age] = carried[..] { (last, age) } else { (normal.mean, limit) };
        let mut column = self.record.series[variable].values[self.rows.clone()].to_vec();
        for ((value, usable), row) in column.iter_mut().zip(&mut self.usable).zip(self.rows.clone()) {
            if value.is_nan() {
                age += 1.0;
                *usable &= age <= limit;
                *value = if age > limit || !is_held(variable, axis.step()) { normal.at(axis.time(row)) } else { last };
            } else {
                (last, age) = (*value, 0.0);
            }
        }
        *carried = vec![last, age];
        column
    }

    fn add_store(&mut self, [a, b]: [Column; 2], level: &mut f64, step: impl Fn(&mut f64, f64, f64) -> f64) {
        let advance = |(&a, &b)| {
            let outflow = step(level, a, b);
            (*level, outflow)
        };
        let (levels, outflows) = self.columns[a].iter().zip(&self.columns[b]).map(advance).unzip();
        self.columns.extend([levels, outflows]);
    }
}

/// The mean of the last `steps` values, or of all while there are fewer.
fn running_mean(values: &[f64], steps: usize, carried: &mut Vec<f64>) -> Vec<f64> {
    let (earlier, mut sum) = (carried.len(), carried.iter().sum::<f64>());
    carried.extend(values);
    let mean = |end: usize| {
        sum += carried[end] - end.checked_sub(steps).map_or(0.0, |oldest| carried[oldest]);
        sum / steps.min(end + 1) as f64
    };
    let means = (earlier..carried.len()).map(mean).collect();
    carried.drain(..carried.len().saturating_sub(steps));
    means
}
