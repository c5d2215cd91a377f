//! Moves a series to another time axis, without ever moving a value earlier than it was known.

use super::{Dimension, Series, Step, TimeAxis, Unit, Variable};

/// The share of a step that must have values for its mean to stand. A total needs all of it.
pub(crate) const LEAST_SHARE_FOR_A_MEAN: f64 = 0.8;

/// What a longer step keeps of the values in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gathering {
    Sum,
    Mean,
    Highest,
    Lowest,
    /// Snow is a store: what counts is what lies at the end, or nearly so.
    Last,
}

impl Gathering {
    pub(crate) fn of(variable: &Variable, unit: Option<Unit>, from: Step, to: Step) -> Self {
        let makes_days = from.is_sub_daily() && to.days() <= 1.0;
        match (variable, unit.map(Unit::dimension)) {
            (_, Some(Dimension::DepthRate)) => Self::Mean,
            (Variable::Flow, Some(Dimension::Depth)) => Self::Sum,
            _ if variable.is_total() => Self::Sum,
            (Variable::Swe, _) => Self::Last,
            (Variable::TempMax, _) if makes_days => Self::Highest,
            (Variable::TempMin, _) if makes_days => Self::Lowest,
            _ => Self::Mean,
        }
    }
}

impl Series {
    /// This series, which lies on `from`, on the axis `to`.
    pub(crate) fn resampled(&self, variable: &Variable, from: &TimeAxis, to: &TimeAxis) -> Self {
        let first = to.offset_of(from.start());
        if from.step() == to.step() && to.time_at(first) == from.start() {
            let value = |row: i64| self.values.get(usize::try_from(row - first).ok()?).copied();
            let values = (0..to.len() as i64).map(|row| value(row).unwrap_or(f64::NAN)).collect();
            return Self { unit: self.unit, values };
        }
        let unit = self.unit.map(|unit| resampled_unit(variable, unit, from.step()));
        let source = unit.and_then(|unit| self.converted(unit, from, None).ok());
        let source = &source.as_ref().unwrap_or(self).values;
        let values = if from.step().days() <= to.step().days() {
            gathered(source, Gathering::of(variable, unit, from.step(), to.step()), from, to)
        } else {
            delayed(source, variable, from, to)
        };
        Self { unit, values }
    }
}

/// Flow becomes a rate, which can be averaged; rain and evaporation become depths, which can be summed.
fn resampled_unit(variable: &Variable, unit: Unit, step: Step) -> Unit {
    let inches = matches!(unit, Unit::Inches | Unit::InchesPerDay | Unit::InchesPerHour);
    let [depth, hourly, daily] = if inches {
        [Unit::Inches, Unit::InchesPerHour, Unit::InchesPerDay]
    } else {
        [Unit::Millimetres, Unit::MillimetresPerHour, Unit::MillimetresPerDay]
    };
    match (variable, unit.dimension()) {
        (Variable::Flow, Dimension::Depth) if step.is_sub_daily() => hourly,
        (Variable::Flow, Dimension::Depth) => daily,
        (_, Dimension::DepthRate) if variable.is_total() => depth,
        _ => unit,
    }
}

/// Onto longer steps. A row counts toward the step in which it ends.
fn gathered(values: &[f64], gathering: Gathering, from: &TimeAxis, to: &TimeAxis) -> Vec<f64> {
    let rows_ended_by = |row| from.offset_of(to.time(row));
    let gather = |row| {
        let (first, end) = (rows_ended_by(row), rows_ended_by(row + 1));
        let inside = |row: i64| row.clamp(0, values.len() as i64) as usize;
        let present = |first| values[inside(first)..inside(end)].iter().copied().filter(|value| !value.is_nan());
        if gathering == Gathering::Last {
            return present(first + (LEAST_SHARE_FOR_A_MEAN * (end - first) as f64) as i64)
                .next_back()
                .unwrap_or(f64::NAN);
        }
        let present = present(first);
        let count = present.clone().count() as f64;
        let least = if gathering == Gathering::Sum { 1.0 } else { LEAST_SHARE_FOR_A_MEAN };
        match gathering {
            _ if count == 0.0 || count < least * (end - first) as f64 => f64::NAN,
            Gathering::Sum => present.sum(),
            Gathering::Highest => present.fold(f64::MIN, f64::max),
            Gathering::Lowest => present.fold(f64::MAX, f64::min),
            _ => present.sum::<f64>() / count,
        }
    };
    (0..to.len()).map(gather).collect()
}

/// Onto shorter steps. A row takes the last long step that was over when it began; a total is spread evenly.
fn delayed(values: &[f64], variable: &Variable, from: &TimeAxis, to: &TimeAxis) -> Vec<f64> {
    let value = |row| {
        let over = usize::try_from(from.offset_of(to.time(row)) - 1).ok()?;
        let share = if variable.is_total() { to.seconds_in(row) / from.seconds_in(over + 1) } else { 1.0 };
        Some(values.get(over)? * share)
    };
    (0..to.len()).map(|row| value(row).unwrap_or(f64::NAN)).collect()
}
