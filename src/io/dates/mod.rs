//! Reads a column of dates. The order of day, month and year is decided from all of it.

mod written;

use std::collections::BTreeSet;

use jiff::fmt::strtime;

use super::raw::{Remark, Stamp, Zone};
use super::text::excerpt;
use super::timeline;
use crate::error::{Error, Result};
use crate::series::{DAY, Time};
pub(super) use written::zone;
use written::{Day, Field};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Order {
    Dmy,
    Mdy,
    Ymd,
}

const ORDERS: [Order; 3] = [Order::Dmy, Order::Mdy, Order::Ymd];

/// One way to read dates, and what it met.
#[derive(Clone, Copy)]
struct Reading<'a> {
    order: Order,
    pattern: Option<&'a str>,
    /// Two-digit years are those of the century that ends with this one.
    last_year: u32,
    used_order: bool,
    met_short_year: bool,
    met_serial: bool,
}

impl Reading<'_> {
    fn new(order: Order) -> Self {
        let now = Time::from_seconds(jiff::Timestamp::now().as_second());
        let last_year = now.date().year().max(2000) as u32 + 1;
        Self { order, pattern: None, last_year, used_order: false, met_short_year: false, met_serial: false }
    }

    fn stamp(&mut self, text: &str, line: u32) -> Option<Stamp> {
        if let Some((time, zone)) = self.pattern.and_then(|pattern| self.by_pattern(pattern, text)) {
            return Some(Stamp { time, zone, line });
        }
        let written = written::parse(text)?;
        let day = match written.day {
            Day::Certain(time) => time,
            Day::Serial(time) => {
                self.met_serial = true;
                time
            }
            Day::Fields(fields) => self.day(fields)?,
            Day::Compact(digits, length) => self.compact(digits, length)?,
        };
        Some(Stamp { time: day.plus_seconds(written.second), zone: written.zone, line })
    }

    fn by_pattern(&mut self, pattern: &str, text: &str) -> Option<(Time, Option<Zone>)> {
        let parts = strtime::parse(pattern, text).ok()?;
        if pattern.contains("%s") {
            return Some((Time::from_seconds(parts.to_timestamp().ok()?.as_second()), zone("UTC")?));
        }
        let (month, day) = match parts.to_date() {
            Ok(date) => (date.month(), date.day()),
            Err(_) => (parts.month()?, parts.day().unwrap_or(1)),
        };
        let year = u32::try_from(parts.year()?).ok()?;
        let year = if pattern.contains("%y") { Field::Short(year % 100) } else { Field::Year(year) };
        let clock = parts.to_time().ok()?.duration_since(jiff::civil::Time::midnight());
        let offset = parts.offset().map(|offset| (offset.seconds() / 60) as i16);
        let time = self.date(year, month as u32, day as u32)?.plus_seconds(clock.as_secs());
        Some((time, offset.map(|offset| Zone { offset, standard: offset })))
    }

    fn date(&mut self, year: Field, month: u32, day: u32) -> Option<Time> {
        let year = match year {
            Field::Year(year) => Some(year).filter(|&year| year >= 1000)?,
            Field::Short(year) => {
                self.met_short_year = true;
                self.last_year - (self.last_year - year) % 100
            }
            Field::Month(_) => return None,
        };
        Time::from_ymd(year as i32, month, day)
    }

    fn day(&mut self, fields: [Field; 3]) -> Option<Time> {
        use Field::{Month, Short, Year};
        let (year, month, day) = match (fields, self.order) {
            ([year @ Year(_), Short(month) | Month(month), Short(day)], _)
            | ([Short(day), Month(month), year @ Year(_)] | [Month(month), Short(day), year], _) => (year, month, day),
            ([Short(day), Short(month) | Month(month), year], Order::Dmy)
            | ([Short(month), Short(day), year], Order::Mdy)
            | ([year, Short(month) | Month(month), Short(day)], Order::Ymd) => {
                self.used_order = true;
                (year, month, day)
            }
            _ => return None,
        };
        self.date(year, month, day)
    }

    fn compact(&mut self, digits: u32, length: usize) -> Option<Time> {
        use Field::{Short, Year};
        let year = |year| (1700..2300).contains(&year).then_some(Year(year));
        let pair = |place: u32| Short(digits / place % 100);
        self.used_order = true;
        let fields = match (length, self.order) {
            (8, Order::Ymd) => [year(digits / 10_000)?, pair(100), pair(1)],
            (8, _) => [pair(1_000_000), pair(10_000), year(digits % 10_000)?],
            // 199001 is a month. Read by the other orders, it would have months past 12.
            (_, Order::Ymd) if (1800..2000).contains(&(digits / 100)) && digits / 100 % 100 > 12 => {
                [Year(digits / 100), pair(1), Short(1)]
            }
            _ => [pair(10_000), pair(100), pair(1)],
        };
        self.day(fields)
    }
}

/// Whether `text` can be a date. A bare number of up to seven digits is more likely a value.
pub(super) fn is_date(text: &str) -> bool {
    match written::parse(text).map(|written| written.day) {
        None | Some(Day::Serial(_) | Day::Compact(_, 6)) => false,
        Some(Day::Certain(_)) => text.len() > 7,
        Some(_) => ORDERS.into_iter().any(|order| Reading::new(order).stamp(text, 0).is_some()),
    }
}

/// As [`is_date`], for a column that is known to hold dates.
pub(super) fn may_be_date(text: &str) -> bool {
    written::parse(text).is_some()
}

pub(super) fn is_clock(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit()) && written::clock(text.trim_end_matches(".0")).is_some()
        || text.len() == 3 && written::clock(&format!("0{text}")).is_some()
}

/// A date whose year comes first.
pub(super) fn year_first(text: &str, line: usize) -> Result<Stamp> {
    let written = written::parse(text).and_then(|written| match written.day {
        Day::Certain(day) => Some(Stamp { zone: written.zone, ..Stamp::new(day.plus_seconds(written.second), line) }),
        _ => Reading::new(Order::Ymd).stamp(text, line as u32),
    });
    written.ok_or_else(|| Stamp::new(Time::from_seconds(0), line).blame(no_date(text)))
}

fn no_date(text: &str) -> Error {
    Error::input(
        format!("`{}` is not a date, or not written like the others", excerpt(text)),
        "correct it, or say how dates are written, as in --date-format %d/%m/%Y",
    )
}

/// The order in which `format`, such as `dmy` or `%m/%d/%Y`, names the parts.
fn order_of(format: &str) -> Result<Order> {
    match format.to_lowercase().chars().find(|c| "dmyebfs".contains(*c)) {
        Some('d' | 'e') => Ok(Order::Dmy),
        Some('m' | 'b') => Ok(Order::Mdy),
        Some(_) => Ok(Order::Ymd),
        None => Err(Error::input(format!("`{format}` is no date format"), "write it as dmy, mdy or %d/%m/%Y")),
    }
}

/// The quick way through a column that holds only ISO dates.
pub(super) fn plain<'a>(cells: impl Iterator<Item = &'a str>, lines: &[u32]) -> Option<Vec<Stamp>> {
    let mut stamps = Vec::with_capacity(lines.len());
    let (mut known_month, mut day_zero) = (None, Time::from_seconds(0));
    for (cell, &line) in cells.zip(lines) {
        let (&month, &[tens @ b'0'..=b'3', ones @ b'0'..=b'9']) = cell.as_bytes().split_first_chunk::<8>()? else {
            return None;
        };
        let day = i64::from(10 * (tens - b'0') + ones - b'0');
        // Every month has the days 1 to 28.
        if known_month != Some(month) || !(1..=28).contains(&day) {
            (known_month, day_zero) = (Some(month), written::iso(cell)?.0.plus_seconds(-day * DAY));
        }
        stamps.push(Stamp { time: day_zero.plus_seconds(day * DAY), zone: None, line });
    }
    Some(stamps)
}

/// The dates on `lines`. `write` appends the text of a row's date to a buffer.
pub(super) fn column(
    lines: &[u32],
    write: impl Fn(usize, &mut String),
    format: Option<&str>,
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Stamp>> {
    let text_of = |row| {
        let mut text = String::new();
        write(row, &mut text);
        text
    };
    let read = |reading: &mut Reading| {
        let (mut stamps, mut text) = (Vec::with_capacity(lines.len()), String::new());
        for (row, &line) in lines.iter().enumerate() {
            text.clear();
            write(row, &mut text);
            stamps.push(reading.stamp(&text, line).ok_or(row)?);
        }
        Ok(stamps)
    };
    let refuse = |row: usize| no_date(&text_of(row)).at_line(lines[row] as usize);

    let orders = format.map(order_of).transpose()?.map_or(ORDERS.to_vec(), |order| vec![order]);
    let (mut readings, mut furthest) = (Vec::<(Reading, Vec<Stamp>)>::new(), 0);
    for order in orders {
        let mut reading = Reading { pattern: format.filter(|format| format.contains('%')), ..Reading::new(order) };
        match read(&mut reading) {
            Ok(stamps) if readings.iter().all(|other| other.1 != stamps) => readings.push((reading, stamps)),
            Ok(_) => {}
            Err(row) => furthest = furthest.max(row),
        }
        if readings.last().is_some_and(|(reading, _)| !reading.used_order) {
            break;
        }
    }
    if readings.len() > 1 {
        keep_the_regular(&mut readings);
    }
    if let [(_, one), (_, other), ..] = &readings[..] {
        let row = (0..lines.len()).find(|&row| one[row] != other[row]).unwrap_or(0);
        let cause = format!("`{}` is ambiguous: it may be {} or {}", text_of(row), one[row].time, other[row].time);
        let remedy = "say whether day, month or year comes first with --date-format dmy, mdy or ymd";
        return Err(Error::input(cause, remedy).at_line(lines[row] as usize));
    }
    let (mut reading, mut stamps) = readings.pop().ok_or_else(|| refuse(furthest))?;
    if reading.met_short_year {
        // A record that runs through both ends of the century began before it.
        let years: BTreeSet<u32> = stamps.iter().map(|stamp| stamp.time.date().year() as u32).collect();
        if years.contains(&reading.last_year) && years.contains(&(reading.last_year - 99)) {
            let gaps = years.iter().zip(years.iter().skip(1)).map(|(before, after)| (after - before, *before));
            reading.last_year = gaps.max().map_or(reading.last_year, |widest| widest.1.max(1100));
            stamps = read(&mut reading).map_err(refuse)?;
        }
    }
    // Daily rows at 24:00 keep their dates too.
    if (0..lines.len()).map(text_of).all(|text| text.contains(" 24:00") || text.contains("T24:00")) && stamps.len() > 1
    {
        stamps.iter_mut().for_each(|stamp| stamp.time = stamp.time.plus_seconds(-DAY));
    }
    if let Some(first) = stamps.first().filter(|_| reading.met_short_year || reading.met_serial) {
        remarks.push(Remark::Note(format!("the date `{}` is read as {}", text_of(0), first.time)));
    }
    Ok(stamps)
}

/// Leaves only the reading that gives an even record, if all others give one that is mostly gaps.
fn keep_the_regular(readings: &mut Vec<(Reading, Vec<Stamp>)>) {
    let filled: Vec<f64> = readings.iter().map(|(_, stamps)| timeline::share_filled(stamps)).collect();
    let best = filled.iter().copied().fold(0.0, f64::max);
    if best >= 0.5 {
        let mut shares = filled.iter();
        readings.retain(|_| shares.next().is_some_and(|&share| share > best / 4.0));
    }
}
