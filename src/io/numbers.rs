//! Numbers as people write them, and the words that stand for none.

use super::names::is_among;
use super::options::DecimalMark::{self, Comma, Point};
use super::short;
use super::text::excerpt;
use crate::error::{Error, Result};

/// In lower case, without a closing full stop. The three-letter ones are the USGS's reasons for a gap.
const MISSING: &str = "na n/a n.a nan -nan null none nil nd n.d n/d nr nv nodata no-data no_data missing miss m x gap \
                       #n/a #na #nv #value! #div/0! #ref! #num! #null! #name? <na> \\n ice eqp ssn dis rat mnt fld \
                       dry pr pmp bkw tst";

/// What is known about how a column's numbers are written, beyond the column itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    /// By the user.
    pub(super) chosen: Option<DecimalMark>,
    /// By the file's other columns.
    pub(super) shown: Option<DecimalMark>,
    /// Where commas part the cells and none is quoted, a point is a decimal point unless the column shows otherwise.
    pub(super) is_plain: bool,
    /// Semicolons suggest a country where a point sets thousands apart.
    pub(super) has_semicolons: bool,
    /// Whether `T`, for a trace of rain, is 0.
    pub(super) has_traces: bool,
}

/// A finite number written as programs do.
fn finite(cell: &str) -> Option<f64> {
    fast_float2::parse(cell).ok().filter(|value: &f64| value.is_finite())
}

fn is_missing(cell: &str) -> bool {
    let word = || cell.trim_end_matches('.').to_lowercase().replace(' ', "");
    cell.chars().all(|c| "-–—*?._/".contains(c)) || cell.len() < 10 && is_among(&word(), MISSING)
}

/// Whether `cell` is what a spreadsheet writes for a formula that failed.
pub(super) fn is_sheet_error(cell: &str) -> bool {
    cell.starts_with("#N/A") || cell.starts_with('#') && is_among(&cell.to_lowercase(), MISSING)
}

pub(super) fn is_number(cell: &str) -> bool {
    [Point, Comma].into_iter().any(|mark| number(cell, mark).is_some())
}

/// Whether a column that could not be read was meant to hold numbers.
pub(super) fn are_mostly_numbers<'a>(cells: impl ExactSizeIterator<Item = &'a str>) -> bool {
    let count = cells.len();
    2 * cells.filter(|cell| is_number(cell)).count() > count
}

/// A number with this decimal mark, whose thousands may be set apart.
fn number(cell: &str, mark: DecimalMark) -> Option<f64> {
    if let Some(value) = (mark == Point || !cell.contains('.')).then(|| finite(cell)).flatten() {
        return Some(value);
    }
    let (decimal, grouping) = if mark == Point { ('.', ',') } else { (',', '.') };
    let unsigned = cell.strip_prefix(['-', '−', '–', '+']).unwrap_or(cell);
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, ""));
    let groups = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
    let is_grouped = groups.clone().nth(1).is_some();
    let fits = |(index, group): (usize, &str)| match index {
        0 => (1..=3).contains(&group.len()) && !group.starts_with('0'),
        _ => group.len() == 3,
    };
    if is_grouped && !groups.clone().enumerate().all(fits) || unsigned.starts_with(['-', '+']) {
        return None;
    }
    let (mut digits, mut length) = ([0; 48], 0);
    let point = if fraction.is_empty() { "" } else { "." };
    for part in groups.chain([point, fraction]) {
        digits.get_mut(length..length + part.len())?.copy_from_slice(part.as_bytes());
        length += part.len();
    }
    let value = finite(str::from_utf8(&digits[..length]).ok()?)?;
    Some(if unsigned.len() < cell.len() && !cell.starts_with('+') { -value } else { value })
}

/// One cell with a decimal point: a number, or NaN where it says that there is none.
pub(super) fn value(cell: &str) -> Result<f64> {
    value_in(cell.trim_ascii(), Point, false)
}

fn value_in(cell: &str, mark: DecimalMark, has_traces: bool) -> Result<f64> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    match number(cell, mark) {
        Some(value) => Ok(value),
        None if is_missing(cell) => Ok(f64::NAN),
        // `ZFL` is the USGS's "zero flow".
        None if is("zfl") || has_traces && (is("t") || is("tr") || is("trace")) => Ok(0.0),
        None if is_number(cell) => Err(Error::input(
            format!("`{cell}` has another decimal mark than the rest of the column"),
            "write all numbers in one way",
        )),
        None => Err(Error::input(
            format!("`{}` is not a number", excerpt(cell)),
            "correct it, or leave the cell empty if the value is missing",
        )),
    }
}

/// As [`value`], and quicker, for a `cell` that is a part of `text`.
#[inline]
pub(super) fn value_within(text: &str, cell: &str) -> Result<f64> {
    short_within(text, cell).map_or_else(|| value(cell), Ok)
}

#[inline]
fn short_within(text: &str, cell: &str) -> Option<f64> {
    let end = cell.as_bytes().as_ptr_range().end.addr().wrapping_sub(text.as_ptr().addr());
    short::decimal(text.as_bytes().get(..end)?, cell.len())
}

/// The quick way through a column of `text` that holds only plain numbers and empty cells.
pub(super) fn plain<'a>(text: &str, cells: impl ExactSizeIterator<Item = &'a str>) -> Option<Vec<f64>> {
    #[cold]
    fn long(cell: &str) -> Option<f64> {
        if cell.is_empty() { Some(f64::NAN) } else { finite(cell) }
    }
    // A push would send each value through the stack, in case the vector must grow.
    let mut values = vec![0.0; cells.len()];
    for (value, cell) in values.iter_mut().zip(cells) {
        *value = short_within(text, cell).or_else(|| long(cell))?;
    }
    Some(values)
}

/// The decimal mark of the first cell that can be read in only one way.
pub(super) fn mark_shown<'a>(cells: impl Iterator<Item = &'a str>) -> Option<DecimalMark> {
    let marked = cells.filter(|cell| cell.contains(['.', ',']));
    // A missing-value code is often typed by another hand than the rest.
    marked.filter(|cell| !cell.starts_with("-99")).find_map(|cell| match (number(cell, Point), number(cell, Comma)) {
        (Some(_), None) => Some(Point),
        (None, Some(_)) => Some(Comma),
        _ => None,
    })
}

/// A column's values, or the row at fault and why.
pub(super) fn column<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
    style: Style,
) -> Result<Vec<f64>, (usize, Error)> {
    let mark = match style.chosen.or_else(|| mark_shown(cells.clone())) {
        Some(mark) => mark,
        None if style.is_plain => Point,
        None => mark_of_doubtful(cells.clone(), style)?,
    };
    let read = |(row, cell): (usize, &str)| {
        let code = || cell.starts_with("-99").then(|| number(cell, Point).or(number(cell, Comma))).flatten();
        value_in(cell, mark, style.has_traces).or_else(|error| code().ok_or((row, error)))
    };
    cells.enumerate().map(read).collect()
}

/// Decides for a column in which every mark has three digits after it, as in `1,234`.
fn mark_of_doubtful<'a>(
    cells: impl Iterator<Item = &'a str> + Clone,
    Style { shown, has_semicolons, .. }: Style,
) -> Result<DecimalMark, (usize, Error)> {
    let is_marked = |cell: &str| cell.contains(['.', ',']) && is_number(cell) && !cell.starts_with("-99");
    let Some((row, example)) = cells.clone().enumerate().find(|(_, cell)| is_marked(cell)) else {
        return Ok(shown.unwrap_or(Point));
    };
    let (as_decimal, as_thousands) = if example.contains(',') { (Comma, Point) } else { (Point, Comma) };
    // Decimals are either padded, and then 987 would have some, or not, and then 1,230 would lose its 0.
    let has_hundreds = cells.clone().any(|cell| cell.len() == 3 && cell.bytes().all(|byte| byte.is_ascii_digit()));
    let is_padded = cells.clone().any(|cell| is_marked(cell) && cell.ends_with('0'));
    match shown {
        Some(mark) if !(has_hundreds && is_padded && mark == as_decimal) => Ok(mark),
        None if has_hundreds && is_padded => Ok(as_thousands),
        None if as_decimal == Point && !has_hundreds && !has_semicolons => Ok(Point),
        _ => {
            let cause = format!("`{example}` is ambiguous: its mark may set apart decimals or thousands");
            Err((row, Error::input(cause, "name the decimal mark with --decimal point or --decimal comma")))
        }
    }
}
