//! Aligned tables for the terminal.

use std::fmt;

use crate::error::printable;
use crate::series::Unit;

/// A table with more rows than this is of no use in a terminal.
pub(crate) const MOST_ROWS: usize = 200;

/// Rows of text under a header. Cells are made safe for a terminal as they are added.
pub(crate) struct Table {
    /// How many leading columns are text, set flush left. The rest are numbers, set flush right.
    text_columns: usize,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(text_columns: usize, header: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut table = Self { text_columns, rows: Vec::new() };
        table.push(header);
        table
    }

    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(row.into_iter().map(|cell| printable(cell.as_ref())).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let length = |cell: &String| cell.chars().count();
        let width = |column: usize| self.rows.iter().filter_map(|row| row.get(column)).map(length).max();
        let widths: Vec<usize> = (0..).map_while(width).collect();
        for (index, row) in self.rows.iter().enumerate() {
            let mut line = String::new();
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                let padding = " ".repeat(width - length(cell));
                line.extend(if column < self.text_columns { [cell, &padding, "  "] } else { [&padding, cell, "  "] });
            }
            write!(f, "{}{}", if index > 0 { "\n" } else { "" }, line.trim_end())?;
        }
        Ok(())
    }
}

/// A score with three decimals, or a dash where it is undefined.
pub(crate) fn score(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.3}").replace("-0.000", "0.000"))
}

/// A quantity with four significant digits, or a dash where it is undefined.
pub(crate) fn quantity(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| {
        let decimals = if value == 0.0 { 0.0 } else { (3.0 - value.abs().log10().floor()).clamp(0.0, 9.0) };
        format!("{value:.*}", decimals as usize)
    })
}

/// A unit, or a dash where it is not known.
pub(crate) fn unit_name(unit: Option<Unit>) -> String {
    unit.map_or("-".into(), |unit| unit.to_string())
}
