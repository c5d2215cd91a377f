//! Writes basins as plain CSV, which reads back as it was.

use std::collections::BTreeMap;
use std::path::Path;

use super::{csv_text, names, write_atomically};
use crate::error::{Error, Result};
use crate::series::{Basin, Variable};

pub(crate) fn write_plain(path: &Path, basins: &[&Basin]) -> Result<()> {
    let mut units = BTreeMap::new();
    for basin in basins {
        for (variable, series) in &basin.series {
            if *units.entry(variable).or_insert(series.unit) != series.unit {
                let cause =
                    format!("its {variable} has another unit than an earlier basin's, and a column has only one");
                return Err(
                    basin.blame(Error::input(cause, "convert flow with --unit, or write one --basin at a time"))
                );
            }
        }
    }
    write_atomically(path, |out| {
        write!(out, "date")?;
        for (variable, unit) in &units {
            let unit = unit.map(|unit| format!(" [{unit}]")).unwrap_or_default();
            let mut name = format!("{variable}{unit}");
            // A column that was denied its role must not get it back.
            if matches!(variable, Variable::Other(_)) && names::heading(&name).role.is_some() {
                name = format!("{variable}_other{unit}");
            }
            write!(out, ",{}", csv_text(&name))?;
        }
        writeln!(out, "{}", if basins.len() > 1 { ",basin" } else { "" })?;
        for basin in basins {
            let columns: Vec<_> = units.keys().map(|variable| basin.get(variable)).collect();
            let offset =
                basin.utc_offset.filter(|_| basin.axis.step().is_sub_daily()).map(offset_text).unwrap_or_default();
            let id = if basins.len() > 1 { format!(",{}", csv_text(&basin.id)) } else { String::new() };
            for row in 0..basin.axis.len() {
                write!(out, "{}{offset}", basin.axis.label(row))?;
                for column in &columns {
                    match column.map(|series| series.values[row]).filter(|value| !value.is_nan()) {
                        Some(value) => write!(out, ",{}", tidy(value)),
                        None => write!(out, ","),
                    }?;
                }
                writeln!(out, "{id}")?;
            }
        }
        Ok(())
    })
}

/// An offset from UTC as in `-05:00`.
pub(crate) fn offset_text(seconds: i32) -> String {
    format!("{}{:02}:{:02}", if seconds < 0 { '-' } else { '+' }, seconds.abs() / 3600, seconds.abs() / 60 % 60)
}

/// Without the last digits that sums and conversions leave behind.
fn tidy(value: f64) -> f64 {
    let rounded = (value * 1e10).round() / 1e10;
    if (rounded - value).abs() <= 1e-14 * value.abs() { rounded } else { value }
}
