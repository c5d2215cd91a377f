//! From a table's cells to a record for each basin in it.

use super::Table;
use crate::error::{Error, Result};
use crate::io::numbers::{self, Style};
use crate::io::options::{ReadOptions, Role};
use crate::io::raw::{Column, Heading, Raw, Remark, Stamp, grouped};
use crate::io::text::{brief, excerpt};
use crate::io::{from_csv_text, limits, names};
use crate::series::Variable;

impl Table<'_> {
    /// The numbers in each of `columns`. How they are written is decided from all of them together.
    fn numbers(&self, columns: &[(usize, Heading)], options: &ReadOptions) -> Vec<Result<Vec<f64>>> {
        let is_plain = self.is_plain && options.decimal.is_none();
        let mut shown = None;
        let parse = |(column, heading): &(usize, Heading)| {
            let cells = self.column(*column);
            if let Some(values) = is_plain.then(|| numbers::plain(self.text, cells.clone())).flatten() {
                return Ok(values);
            }
            let evidence = || columns.iter().find_map(|other| numbers::mark_shown(self.column(other.0)));
            let style = Style {
                chosen: options.decimal,
                shown: *shown.get_or_insert_with(evidence),
                is_plain,
                has_semicolons: self.delimiter == b';',
                has_traces: heading.role.as_ref().is_none_or(|role| *role == Variable::Precip),
            };
            let blame = |(row, error): (usize, Error)| {
                error.about(format_args!("column `{}`", excerpt(&heading.name))).at_line(self.lines[row] as usize)
            };
            numbers::column(cells, style).map_err(blame)
        };
        columns.iter().map(parse).collect()
    }

    /// A record for each basin, with the columns for which `describe` gives a heading.
    pub(in crate::io) fn records(
        &self,
        format: &'static str,
        options: &ReadOptions,
        describe: impl Fn(&str) -> Option<Heading>,
    ) -> Result<Vec<Raw>> {
        let keys = self.keys(options);
        let is_key = |column| self.timing.uses(column) || keys.contains(&Some(column));
        let described = |column: usize| Some((column, describe(&self.names[column])?));
        let columns: Vec<_> = (0..self.names.len()).filter(|&column| !is_key(column)).filter_map(described).collect();
        let numbers = self.numbers(&columns, options);
        let (stamps, mut common) = self.common(format, options)?;
        for ((column, heading), values) in columns.iter().zip(&numbers) {
            if let Err(error) = values
                && !names::is_flag(&heading.name)
                && numbers::are_mostly_numbers(self.column(*column))
            {
                common.remarks.push(Remark::Warning(format!("{}, so the column is left out", brief(error))));
            }
        }
        let column =
            |(_, heading): &(usize, Heading), values| Column { heading: heading.clone(), first_row: 0, values };
        if keys == [None, None] {
            let columns = columns.iter().zip(numbers).map(|(found, values)| column(found, values)).collect();
            return Ok(vec![Raw { stamps, columns, ..common }]);
        }
        let groups = self.groups(keys, &common)?;
        // An empty column weighs as much as some thirty values.
        limits::CELLS.check(groups.len() * columns.len() * 30)?;
        let record = |(mut raw, rows): (Raw, Vec<usize>)| {
            let pick = |values: &Result<Vec<f64>>| match values {
                Ok(values) => Ok(rows.iter().map(|&row| values[row]).collect()),
                Err(error) => Err(error.clone()),
            };
            raw.columns = columns.iter().zip(&numbers).map(|(found, values)| column(found, pick(values))).collect();
            Raw { stamps: rows.iter().map(|&row| stamps[row]).collect(), ..raw }
        };
        Ok(groups.into_iter().map(record).collect())
    }

    /// A record for each basin of a table that has one `value` in a row, and says in the columns `kinds` what it is.
    pub(in crate::io) fn long_records(
        &self,
        format: &'static str,
        options: &ReadOptions,
        (value, kinds): (usize, [Option<usize>; 3]),
        describe: impl Fn([&str; 3]) -> Heading,
    ) -> Result<Vec<Raw>> {
        let values = self.numbers(&[(value, Heading::other(&self.names[value]))], options).remove(0)?;
        let (stamps, common) = self.common(format, options)?;
        let record = |(mut raw, rows): (Raw, Vec<usize>)| {
            let kind = |row| kinds.map(|column| column.map_or("", |column| self.cell(row, column)));
            let columns = grouped(rows.into_iter().map(|row| (kind(row), row)))?;
            limits::COLUMNS.check(columns.len())?;
            for (kind, rows) in columns {
                let heading = describe(kind);
                // Words were read before their variable was known, and only rain comes in traces.
                if heading.role.as_ref().is_some_and(|role| *role != Variable::Precip) {
                    let is_word = |&&row: &&usize| values[row] == 0.0 && !numbers::is_number(self.cell(row, value));
                    for &row in rows.iter().filter(is_word) {
                        numbers::value(self.cell(row, value)).map_err(|error| stamps[row].blame(error))?;
                    }
                }
                raw.push(heading, rows.iter().map(|&row| (stamps[row], values[row])).collect());
            }
            Ok(raw)
        };
        self.groups(self.keys(options), &common)?.into_iter().map(record).collect()
    }

    /// The dates of the rows, and a record with what all of the table's records share.
    fn common(&self, format: &'static str, options: &ReadOptions) -> Result<(Vec<Stamp>, Raw)> {
        let mut remarks = self.remarks.clone();
        let stamps = self.timing.stamps(self, options, &mut remarks)?;
        let chosen =
            [Role::Date, Role::Basin].into_iter().filter(|role| options.column_for(role, &self.names).is_some());
        Ok((stamps, Raw { format, remarks, chosen: chosen.collect(), ..Raw::default() }))
    }

    /// The columns that hold the basin and the member.
    fn keys(&self, options: &ReadOptions) -> [Option<usize>; 2] {
        let chosen = options.column_for(&Role::Basin, &self.names);
        // A column called `id` may just number the rows.
        let counts_rows = |&column: &usize| {
            let differs = |row| self.cell(row, column) != self.cell(0, column);
            names::key(&self.names[column]) == "id" && self.len() > 1 && (1..self.len()).all(differs)
        };
        // One called `gage` may hold the stage.
        let is_stage = |&column: &usize| {
            let is_height = |cell: &str| numbers::is_number(cell) && cell.contains(['.', ',']) && !cell.ends_with(".0");
            names::is_among(&names::key(&self.names[column]), "gage gauge") && self.column(column).any(is_height)
        };
        let found = self.find(names::BASINS).filter(|column| !counts_rows(column) && !is_stage(column));
        [chosen.or(found), self.find("member ensemblemember")]
    }

    /// An empty record for each basin and member, with the rows that belong to it.
    fn groups(&self, keys: [Option<usize>; 2], common: &Raw) -> Result<Vec<(Raw, Vec<usize>)>> {
        let key = |row| keys.map(|column| column.map(|column| self.cell(row, column)).filter(|cell| !cell.is_empty()));
        let groups = grouped((0..self.len()).map(|row| (key(row), row)))?;
        if let Some((_, rows)) = groups.iter().find(|(key, _)| key[0].is_none() && groups[0].0[0] != key[0]) {
            let error = Error::input("the row names no basin", "fill the basin column in every row");
            return Err(error.at_line(self.lines[rows[0]] as usize));
        }
        let text = |cell: &str| from_csv_text(cell).replace("\"\"", "\"");
        let record =
            |[id, member]: [Option<&str>; 2]| Raw { id: id.map(text), member: member.map(text), ..common.clone() };
        Ok(groups.into_iter().map(|(key, rows)| (record(key), rows)).collect())
    }
}
