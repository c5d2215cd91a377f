//! Which rows of a basin train a model, and which validate it.

use std::ops::Range;

use super::Training;
use crate::error::{Error, Result};
use crate::features::Gaps;
use crate::series::{Basin, Period, Series, Step, Variable};

/// The fewest examples that each period must give.
pub(super) const FEWEST: [usize; 2] = [20, 10];
pub(super) const NAMES: [&str; 2] = ["training", "validation"];

#[derive(Debug, Clone)]
pub(super) struct Split {
    pub(super) train: Range<usize>,
    pub(super) validate: Range<usize>,
}

impl Training {
    pub(super) fn refuse_overlaps(&self) -> Result<()> {
        let given = [("--train", self.train), ("--validate", self.validate), ("--test", self.test)];
        let given: Vec<_> = given.into_iter().filter_map(|(flag, period)| Some((flag, period?))).collect();
        for (index, (flag, period)) in given.iter().enumerate() {
            if let Some((other_flag, other)) = given[index + 1..].iter().find(|(_, other)| period.overlaps(*other)) {
                return Err(Error::input(
                    format!("the periods {flag} {period} and {other_flag} {other} overlap"),
                    "give periods that share no step, or the scores would flatter the model",
                ));
            }
        }
        Ok(())
    }
}

impl Split {
    /// With no period given, the record splits 60:20:20. Otherwise training takes the longest stretch that is left,
    /// and validation the last quarter of training, or all of it where that is done `by_years`.
    pub(super) fn of(basin: &Basin, training: &Training, by_years: bool) -> Result<Self> {
        let rows = |period: Option<Period>, name| period.map(|period| rows_with_flow(basin, period, name)).transpose();
        let (validate, test) = (rows(training.validate, NAMES[1])?, rows(training.test, "test")?);
        let train = match rows(training.train, NAMES[0])? {
            Some(train) => train,
            None if validate.is_none() && test.is_none() => {
                let span = usable_span(basin)?;
                span.start..cut(basin, span, 5)
            }
            None => longest_free(usable_span(basin)?, [validate.clone(), test].into_iter().flatten().collect()),
        };
        let cut = cut(basin, train.clone(), 4);
        let split = match validate {
            Some(validate) => Self { train, validate },
            None if by_years => Self { validate: train.clone(), train },
            None => Self { train: train.start..cut, validate: cut..train.end },
        };
        let flows = &basin.flow()?.values;
        for ((rows, name), fewest) in [&split.train, &split.validate].into_iter().zip(NAMES).zip(FEWEST) {
            let count = flows[rows.clone()].iter().filter(|flow| !flow.is_nan()).count();
            if count < fewest {
                let cause = format!("the {name} period holds only {count} flows, and {fewest} are needed");
                return Err(basin.blame(Error::input(cause, "give a longer record or period")));
            }
        }
        Ok(split)
    }

    /// Whether the gaps of an input leave next to nothing of either period. A tenth may go to warming up.
    pub(super) fn is_starved_by(&self, input: &Series, step: Step) -> bool {
        [&self.train, &self.validate].into_iter().zip(FEWEST).any(|(rows, fewest)| {
            let left = rows.len() - Gaps::count(&input.values, rows.clone(), step).unbridged;
            left < (fewest + rows.len() / 10).min(rows.len() / 2)
        })
    }

    pub(super) fn end(&self) -> usize {
        self.train.end.max(self.validate.end)
    }
}

/// From the first to the last observed flow within `period`.
pub(crate) fn rows_with_flow(basin: &Basin, period: Period, name: &str) -> Result<Range<usize>> {
    let flows = &basin.flow()?.values;
    let mut present = basin.axis.rows_in(period).filter(|&row| !flows[row].is_nan());
    match present.next() {
        Some(first) => Ok(first..present.next_back().unwrap_or(first) + 1),
        None => Err(basin.blame(Error::input(
            format!("the {name} period {period} is outside the record: it holds no observed flow"),
            format!("choose a period within {}", basin.axis.period_of(flow_span(basin)?)),
        ))),
    }
}

pub(crate) fn flow_span(basin: &Basin) -> Result<Range<usize>> {
    let none = || basin.blame(Error::input("every value of flow is missing", "check the file with `thalweg inspect`"));
    basin.flow()?.present_span().ok_or_else(none)
}

/// The span of observed flow, cut to that of precipitation where they overlap.
fn usable_span(basin: &Basin) -> Result<Range<usize>> {
    let flow = flow_span(basin)?;
    let precip = basin.get(&Variable::Precip).and_then(|precip| precip.present_span());
    let both = precip.map(|precip| flow.start.max(precip.start)..flow.end.min(precip.end));
    Ok(both.filter(|both| !both.is_empty()).unwrap_or(flow))
}

/// Where the last of so many `parts` of `rows` starts. If gaps would leave either side with under half its share of
/// the steps that have flow and precipitation, only those steps are counted.
fn cut(basin: &Basin, rows: Range<usize>, parts: usize) -> usize {
    let by_time = rows.start + rows.len() * (parts - 1) / parts;
    let needed = [Variable::Flow, Variable::Precip].map(|variable| basin.get(&variable));
    let whole: Vec<_> = rows.filter(|&row| needed.iter().flatten().all(|one| !one.values[row].is_nan())).collect();
    let (before, fair) = (whole.partition_point(|&row| row < by_time), whole.len() * (parts - 1) / parts);
    if 2 * before < fair || 2 * (whole.len() - before) < whole.len() - fair { whole[fair] } else { by_time }
}

/// The longest stretch of `span` outside `taken`.
fn longest_free(span: Range<usize>, mut taken: Vec<Range<usize>>) -> Range<usize> {
    taken.sort_by_key(|rows| rows.start);
    let starts = [span.start].into_iter().chain(taken.iter().map(|rows| rows.end));
    let ends = taken.iter().map(|rows| rows.start).chain([span.end]);
    let free = starts.zip(ends).map(|(start, end)| start.max(span.start)..end.min(span.end));
    free.fold(span.start..span.start, |longest, rows| if rows.len() > longest.len() { rows } else { longest })
}
