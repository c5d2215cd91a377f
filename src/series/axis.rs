//! Evenly stepped times: row numbers to dates and back.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Period, Step, Time};

/// The times of a record's rows. Every step has a row; a gap is a row of missing values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TimeAxis {
    start: Time,
    step: Step,
    len: usize,
}

impl TimeAxis {
    /// Calendar steps start where the period that holds `start` does.
    pub(crate) fn new(start: Time, step: Step, len: usize) -> Self {
        let start = match step {
            Step::Fixed(_) => start,
            _ => step.start_of(step.ordinal(start)),
        };
        Self { start, step, len }
    }

    /// The steps, counted from midnight, that hold `first`, `last` and all between.
    pub(crate) fn covering(step: Step, first: Time, last: Time) -> Self {
        let (first, last) = (step.ordinal(first), step.ordinal(last));
        Self { start: step.start_of(first), step, len: (last - first + 1) as usize }
    }

    pub(crate) fn start(&self) -> Time {
        self.start
    }

    pub(crate) fn step(&self) -> Step {
        self.step
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The time of the last row.
    pub(crate) fn last(&self) -> Time {
        self.time(self.len.saturating_sub(1))
    }

    /// When `row` starts. It may lie past the end, as a forecast's valid time does.
    pub(crate) fn time(&self, row: usize) -> Time {
        self.time_at(row as i64)
    }

    /// When the step `offset` rows after the first starts.
    pub(crate) fn time_at(&self, offset: i64) -> Time {
        match self.step {
            Step::Fixed(seconds) => self.start.plus_seconds(offset * i64::from(seconds.get())),
            step => step.start_of(step.ordinal(self.start) + offset),
        }
    }

    /// This axis, lengthened at either end to hold every row of `other`.
    pub(crate) fn spanning(&self, other: &Self) -> Self {
        let first = self.offset_of(other.start).min(0);
        let last = self.offset_of(other.time(other.len).plus_seconds(-1)).max(self.len as i64 - 1);
        Self { start: self.time_at(first), step: self.step, len: (last - first + 1) as usize }
    }

    /// The time of `row` in ISO form.
    pub(crate) fn label(&self, row: usize) -> String {
        self.step.label(self.time(row))
    }

    /// The length of `row`'s step in seconds.
    pub(crate) fn seconds_in(&self, row: usize) -> f64 {
        (self.time(row + 1).seconds() - self.time(row).seconds()) as f64
    }

    /// The row whose step holds `time`: negative before the start, `len` or more after the end.
    pub(crate) fn offset_of(&self, time: Time) -> i64 {
        match self.step {
            Step::Fixed(seconds) => (time.seconds() - self.start.seconds()).div_euclid(seconds.get().into()),
            step => step.ordinal(time) - step.ordinal(self.start),
        }
    }

    /// The rows that start within `period`.
    pub(crate) fn rows_in(&self, period: Period) -> Range<usize> {
        let rows_up_to = |time: Time| (self.offset_of(time) + 1).clamp(0, self.len as i64) as usize;
        rows_up_to(period.first().plus_seconds(-1))..rows_up_to(period.last())
    }

    /// The period that `rows`, which must not be empty, cover.
    pub(crate) fn period_of(&self, rows: Range<usize>) -> Period {
        Period::new(self.time(rows.start), self.time(rows.end).plus_seconds(-1))
    }

    /// The same axis with so many more rows before its first.
    pub(crate) fn starting_earlier(&self, rows: usize) -> Self {
        Self { start: self.time_at(-(rows as i64)), len: self.len + rows, ..*self }
    }

    /// The axis of `rows`, which may reach past the end.
    pub(crate) fn slice(&self, rows: Range<usize>) -> Self {
        Self { start: self.time(rows.start), step: self.step, len: rows.len() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_includes_both_ends() {
        let days = TimeAxis::new("1979-12-30".parse().unwrap(), Step::DAY, 1000);
        assert_eq!(days.rows_in("1980..1980".parse().unwrap()), 2..368);
        assert!(days.rows_in("1960..1961".parse().unwrap()).is_empty());
        let hours = TimeAxis::new("1987-01-01T12:00".parse().unwrap(), Step::HOUR, 100);
        assert_eq!(hours.rows_in("1987-01-02..1987-01-02".parse().unwrap()), 12..36);
        assert_eq!(hours.rows_in(hours.period_of(5..50)), 5..50);
        let months = TimeAxis::new("1999-11-15".parse().unwrap(), Step::Month, 30);
        assert_eq!(months.rows_in("2000..2000".parse().unwrap()), 2..14);
        assert_eq!(months.seconds_in(3), 29.0 * 86_400.0);
    }
}
