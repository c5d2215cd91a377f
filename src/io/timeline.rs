//! From the dates of rows to an even time axis.

use std::collections::BTreeMap;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::limits;
use super::options::ReadOptions;
use super::raw::{Heading, Remark, Stamp, Zone};
use super::uneven::Uneven;
use crate::error::{Error, Result};
use crate::series::{DAY, Gathering, Step, Time, TimeAxis};

/// Rows further apart than this are events, such as annual peaks, and no series.
const LONGEST_STEP: i64 = 45 * DAY;
/// Up to this share of rows may fall between the steps, and is left out.
const MOST_STRAYS: f64 = 0.01;
/// A record with so few dates cannot show its step.
const TOO_FEW: usize = 3;

pub(super) struct Timeline {
    pub(super) axis: TimeAxis,
    pub(super) utc_offset: Option<i32>,
    /// Each stamp's row on the axis, or among the uneven times; `None` if it is left out.
    /// Empty if the stamps are the axis itself.
    rows: Vec<Option<u32>>,
    uneven: Option<Uneven>,
}

impl Timeline {
    pub(super) fn new(stamps: &[Stamp], options: &ReadOptions, remarks: &mut Vec<Remark>) -> Result<Self> {
        let is_next_day = |pair: &[Stamp]| pair[1].time == pair[0].time.plus_seconds(DAY);
        if stamps.len() > TOO_FEW && stamps.windows(2).all(is_next_day) {
            let axis = TimeAxis::covering(Step::DAY, stamps[0].time, stamps[stamps.len() - 1].time);
            return Ok(Self { axis, utc_offset: None, rows: Vec::new(), uneven: None });
        }
        let mut times: Vec<Time> = stamps.iter().map(|stamp| stamp.time).collect();
        let mut distinct = in_order(&times);
        let hint = options.step_hint.filter(|_| distinct.len() <= TOO_FEW);
        let has_clock = distinct.iter().any(|time| time.second_of_day() != 0);
        let is_sub_daily = match usual_interval(&distinct) {
            Some(interval) => interval < DAY * 5 / 6 || has_clock && hint.is_some_and(Step::is_sub_daily),
            None => hint.is_some_and(Step::is_sub_daily),
        };
        let mut utc_offset = None;
        if is_sub_daily {
            utc_offset = to_standard_time(&mut times, stamps, options.zone.as_ref())?;
        } else {
            // A daily reading belongs to its date, at whatever hour it was taken.
            times.iter_mut().for_each(|time| *time = time.plus_seconds(-time.second_of_day()));
        }
        if has_clock || utc_offset.is_some() {
            distinct = in_order(&times);
        }
        let hint = hint.filter(|hint| hint.is_sub_daily() == is_sub_daily && is_on(*hint, &distinct));
        let step = hint.or_else(|| step_of(&distinct)).ok_or_else(|| {
            Error::input(
                "this is no time series: its rows are months or years apart, as in a list of annual peaks",
                "give a record with a row for each hour, day or month",
            )
        })?;

        let grid = grid_of(step, &distinct);
        let mut offsets = distinct.iter().filter_map(|&time| offset_on(&grid, time));
        let first = offsets.next().unwrap_or(0);
        let axis =
            TimeAxis::new(grid.time_at(first), step, (offsets.next_back().unwrap_or(first) - first + 1) as usize);
        check_span(&axis, &distinct, &times, stamps)?;
        let rows: Vec<_> = times.iter().map(|&time| offset_on(&grid, time).map(|row| (row - first) as u32)).collect();
        let strays = rows.iter().filter(|row| row.is_none()).count();
        let has_many_strays = strays as f64 > MOST_STRAYS * rows.len() as f64;

        let uneven = Uneven { step, usual: axis.seconds_in(0) as i64, times: distinct };
        let longer = options.step.filter(|longer| longer.days() >= step.days());
        if let Some(longer) = longer.filter(|_| has_many_strays || is_sub_daily && uneven.changes_spacing()) {
            remarks
                .push(Remark::Note("the readings are unevenly spaced, so each counts for as long as it stands".into()));
            let axis = TimeAxis::covering(longer, uneven.times[0], uneven.times[uneven.times.len() - 1]);
            limits::STEPS.check(axis.len())?;
            let rows = times.iter().map(|time| uneven.times.binary_search(time).ok().map(|row| row as u32)).collect();
            return Ok(Self { axis, utc_offset, rows, uneven: Some(uneven) });
        }
        if let Some(stray) = rows.iter().position(Option::is_none) {
            let fact = format!("{strays} rows fall between the steps of one {step}, the first at {}", times[stray]);
            if has_many_strays {
                let remedy = "correct them, or average readings over longer steps with --step hour, day or month";
                return Err(stamps[stray].blame(Error::input(fact, remedy)));
            }
            remarks.push(Remark::Warning(format!("{fact}; they are left out")));
        }
        Ok(Self { axis, utc_offset, rows, uneven: None })
    }

    /// Puts on the axis the `values` that belong to `stamps[first..]`. A row may be repeated, but not with another value.
    pub(super) fn place(
        &self,
        heading: &Heading,
        mut values: Vec<f64>,
        stamps: &[Stamp],
        first: usize,
    ) -> Result<Vec<f64>> {
        if self.rows.is_empty() {
            values.splice(..0, std::iter::repeat_n(f64::NAN, first));
            values.resize(self.axis.len(), f64::NAN);
            return Ok(values);
        }
        let (stamps, rows) = (&stamps[first..], &self.rows[first..]);
        let mut placed = vec![f64::NAN; self.uneven.as_ref().map_or(self.axis.len(), |uneven| uneven.times.len())];
        for (index, (&value, &row)) in values.iter().zip(rows).enumerate() {
            let Some(slot) = row.filter(|_| !value.is_nan()).map(|row| &mut placed[row as usize]) else { continue };
            if !slot.is_nan() && *slot != value {
                let earlier = rows.iter().position(|&other| other == row).map_or(0, |earlier| stamps[earlier].line);
                let place = if earlier > 0 { format!("on line {earlier}") } else { "before".into() };
                let (date, name) = (stamps[index].time, &heading.name);
                let cause =
                    format!("two different rows for the date {date}: `{name}` is {value} here and {slot} {place}");
                let other_cause = if self.axis.step().is_sub_daily() && self.utc_offset.is_none() {
                    "the clock went back from daylight time, name its zone, as in --zone Europe/Paris"
                } else {
                    "the rows are of different basins, name their column with --column basin=NAME"
                };
                return Err(stamps[index].blame(Error::input(cause, format!("remove the duplicate; if {other_cause}"))));
            }
            *slot = value;
        }
        let Some(uneven) = &self.uneven else { return Ok(placed) };
        let of = |variable| Gathering::of(variable, heading.unit, uneven.step, self.axis.step());
        Ok(uneven.spread(&placed, &self.axis, heading.role.as_ref().map_or(Gathering::Mean, of)))
    }
}

/// The share of the steps between the first and last stamp that have one.
pub(super) fn share_filled(stamps: &[Stamp]) -> f64 {
    let times = in_order(&stamps.iter().map(|stamp| stamp.time).collect::<Vec<_>>());
    let (Some(step), Some(&last)) = (step_of(&times), times.last()) else { return 0.0 };
    times.len() as f64 / (TimeAxis::new(times[0], step, 0).offset_of(last) + 1) as f64
}

fn in_order(times: &[Time]) -> Vec<Time> {
    let mut times = times.to_vec();
    times.sort_unstable();
    times.dedup();
    times
}

/// The commonest of `values`, and the least of those that are equally common.
fn commonest(values: impl Iterator<Item = i64>) -> Option<i64> {
    let (mut counts, mut values) = (BTreeMap::new(), values.peekable());
    while let Some(value) = values.next() {
        let run = 1 + std::iter::from_fn(|| values.next_if_eq(&value)).count();
        *counts.entry(value).or_insert(0) += run;
    }
    counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(value, _)| value)
}

/// In seconds, and to the minute where a logger's clock wanders.
fn usual_interval(times: &[Time]) -> Option<i64> {
    let intervals = times.windows(2).map(|pair| pair[1].seconds() - pair[0].seconds());
    commonest(intervals.map(|seconds| if seconds > 240 { (seconds + 30) / 60 * 60 } else { seconds }))
}

fn is_on(step: Step, times: &[Time]) -> bool {
    let axis = TimeAxis::new(times[0], step, 0);
    times.len() == 1 || times.iter().all(|&time| axis.time_at(axis.offset_of(time)) == time)
}

fn step_of(times: &[Time]) -> Option<Step> {
    let Some(interval) = usual_interval(times) else { return Some(Step::DAY) };
    let fixed = Step::from_seconds(interval).filter(|_| interval <= LONGEST_STEP)?;
    let calendar = match interval / DAY {
        28..=31 => Step::Month,
        days @ (6 | 8 | 10) => format!("{days}d").parse().ok()?,
        // More likely days with gaps than steps of several days.
        2..=5 if times.len() <= TOO_FEW || !is_on(fixed, times) => return Some(Step::DAY),
        _ => return Some(fixed),
    };
    let is_one_each = times.windows(2).all(|pair| calendar.ordinal(pair[0]) < calendar.ordinal(pair[1]));
    Some(if is_on(calendar, times) || calendar == Step::Month && is_one_each { calendar } else { fixed })
}

/// An axis on which most of `times` lie.
fn grid_of(step: Step, times: &[Time]) -> TimeAxis {
    let Step::Fixed(seconds) = step else { return TimeAxis::new(times[0], step, 0) };
    let seconds = i64::from(seconds.get());
    let rounded = |time: &Time| if seconds > 240 { (time.seconds() + 30).div_euclid(60) * 60 } else { time.seconds() };
    let phase = commonest(times.iter().map(|time| rounded(time).rem_euclid(seconds)));
    TimeAxis::new(Time::from_seconds(phase.unwrap_or(0)), step, 0)
}

/// A month may be dated by any of its days; otherwise a row may be off by a twentieth of a step.
fn offset_on(grid: &TimeAxis, time: Time) -> Option<i64> {
    let Step::Fixed(seconds) = grid.step() else { return Some(grid.offset_of(time)) };
    let slack = i64::from(seconds.get()) / 20;
    let offset = grid.offset_of(time.plus_seconds(slack));
    (time.seconds() - grid.time_at(offset).seconds() <= slack).then_some(offset)
}

/// Refuses an axis that a mistyped year has stretched, before anything is allocated for it.
fn check_span(axis: &TimeAxis, distinct: &[Time], times: &[Time], stamps: &[Stamp]) -> Result<()> {
    let gaps = distinct.windows(2).enumerate().map(|(index, pair)| (pair[1].seconds() - pair[0].seconds(), index + 1));
    let Some((gap, before)) = gaps.max() else { return Ok(()) };
    let after = distinct.len() - before;
    let outlier = if before < after { distinct[before - 1] } else { distinct[before] };
    let row = times.iter().position(|&time| time == outlier).unwrap_or(0);
    let span = distinct[distinct.len() - 1].seconds() - distinct[0].seconds();
    // A true reading after a long pause stands at an end of the file.
    let is_misplaced = row > 0 && row + 1 < times.len() && !times[row - 1..=row + 1].is_sorted();
    let is_lone =
        before.min(after) == 1 && gap > 366 * DAY && (is_misplaced && distinct.len() == times.len() || gap > span / 2);
    let is_empty = axis.len() > 200_000 + 50 * distinct.len();
    if is_lone || is_empty || axis.len() > limits::STEPS.most && gap > span / 2 {
        let cause = format!(
            "{outlier} lies {:.0} years from the other rows, which would stretch the time axis to {} steps",
            gap as f64 / (365.25 * DAY as f64),
            axis.len()
        );
        return Err(stamps[row].blame(Error::input(cause, "correct the year, or remove the row")));
    }
    limits::STEPS.check(axis.len())
}

/// Moves `times` to the zone's standard time, whose offset in seconds it gives.
fn to_standard_time(times: &mut [Time], stamps: &[Stamp], named: Option<&TimeZone>) -> Result<Option<i32>> {
    if named.is_none() && stamps.iter().all(|stamp| stamp.zone.is_none()) {
        return Ok(None);
    }
    let is_reversed = stamps.first().map(|stamp| stamp.time) > stamps.last().map(|stamp| stamp.time);
    let (mut standard, mut previous) = (i16::MAX, None);
    for index in 0..stamps.len() {
        let index = if is_reversed { stamps.len() - 1 - index } else { index };
        let stamp = stamps[index];
        let zone = match (stamp.zone, named) {
            (Some(zone), None) => zone,
            (stated, Some(named)) => {
                let found = zone_at(named, stamp.time, previous);
                Zone { offset: stated.map_or(found.offset, |stated| stated.offset), ..found }
            }
            (None, None) => {
                let cause = format!("{} has no time zone, though other rows have", stamp.time.with_clock());
                return Err(stamp.blame(Error::input(cause, "add it, or name the zone with --zone")));
            }
        };
        times[index] = stamp.time.plus_seconds(-60 * i64::from(zone.offset));
        (standard, previous) = (standard.min(zone.standard), Some(times[index]));
    }
    times.iter_mut().for_each(|time| *time = time.plus_seconds(60 * i64::from(standard)));
    Ok(Some(60 * i32::from(standard)))
}

/// In the hour that autumn repeats, a reading is the second of its name if the first is not after `previous` (UTC).
fn zone_at(zone: &TimeZone, time: Time, previous: Option<Time>) -> Zone {
    let minutes = |offset: Offset| (offset.seconds() / 60) as i16;
    let at = |time: Time| match zone.to_ambiguous_timestamp(time.civil()).offset() {
        AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => minutes(offset),
        AmbiguousOffset::Fold { before, after } => {
            minutes(if Some(time.plus_seconds(-i64::from(before.seconds()))) > previous { before } else { after })
        }
    };
    let in_month = |month| Time::from_ymd(time.date().year().into(), month, 15).map_or(i16::MAX, at);
    Zone { offset: at(time), standard: in_month(1).min(in_month(7)).min(at(time)) }
}
