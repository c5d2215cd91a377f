//! Delimited tables of any dialect: the common ground of most formats.

mod layout;
mod records;
mod rows;
mod timing;

use super::options::ReadOptions;
use super::raw::Remark;
use super::text::excerpt;
use super::{dates, limits, names, numbers};
use crate::error::{Error, Result};
use layout::Layout;
use rows::{BLANKS, Rows, is_comment};
use timing::Timing;

pub(super) struct Table<'a> {
    pub(super) names: Vec<String>,
    /// Titles, comments and the header.
    pub(super) preamble: &'a str,
    pub(super) has_header: bool,
    text: &'a str,
    delimiter: u8,
    /// Whether no cell can hold a comma.
    is_plain: bool,
    timing: Timing,
    /// Row after row, each as wide as `names`.
    cells: Vec<&'a str>,
    lines: Vec<u32>,
    pub(super) remarks: Vec<Remark>,
}

impl<'a> Table<'a> {
    /// The table in `text`, which starts on `line`; `None` if there are no dated rows.
    pub(super) fn parse(text: &'a str, line: usize, options: &ReadOptions) -> Result<Option<Self>> {
        let Some(layout) = layout::find(text, line)? else { return Ok(None) };
        let numbered = || (1..=layout.first_row.len()).map(|number| number.to_string()).collect();
        let mut names: Vec<String> = layout.names.clone().unwrap_or_else(numbered);
        if let Some(at) = unnamed_column(&names, &layout) {
            names.insert(at, String::new());
        }
        let Some(timing) = Timing::find(&names, &layout.first_row, options) else { return Ok(None) };
        let mut table = Self {
            names,
            preamble: &text[..layout.body.at],
            has_header: layout.names.is_some(),
            text,
            delimiter: layout.delimiter,
            is_plain: is_plain(text, layout.delimiter),
            timing,
            cells: Vec::new(),
            lines: Vec::new(),
            remarks: Vec::new(),
        };
        table.fill(layout)?;
        Ok((!table.lines.is_empty()).then_some(table))
    }

    fn fill(&mut self, Layout { mut body, header, .. }: Layout<'a>) -> Result<()> {
        let (width, dated) = (self.names.len(), self.timing.main());
        let (mut note, mut short) = (None, None);
        let lines = memchr::memchr_iter(b'\n', self.text.as_bytes()).count() + 1;
        self.cells.reserve((lines * width).min(limits::CELLS.most));
        let has_delimiter = self.delimiter != BLANKS;
        let is_data = |row: &[&str]| {
            let date = row.get(dated).copied().unwrap_or_default();
            let is_dated = date.as_bytes().first().is_some_and(u8::is_ascii_digit) || dates::is_date(date);
            // A footnote may start with a digit too.
            let is_whole = row.len() == width && !row[width - 1].is_empty() && has_delimiter;
            is_dated
                && (is_whole || dates::is_date(date) || numbers::is_number(date) || has_number(row))
                && !is_comment(row[0])
        };
        loop {
            if note.is_none() {
                self.lines.extend(body.read_ordinary(&mut self.cells, width, is_data).map(|line| line as u32));
            }
            let start = self.cells.len();
            let Some(line) = body.read(&mut self.cells)? else { break };
            let row = &self.cells[start..];
            if !is_data(row) {
                let is_skipped = row.iter().all(|cell| cell.is_empty()) || is_comment(row[0]) || row == header;
                if !is_skipped && note.is_none() {
                    note = Some((
                        line,
                        *row.get(dated).filter(|date| !date.is_empty()).unwrap_or(&row[0]),
                        has_number(row),
                    ));
                }
                self.cells.truncate(start);
                continue;
            }
            if let Some((line, text, _)) = note {
                let cause = format!("`{}` stands among the rows but has no date", excerpt(text));
                return Err(Error::input(cause, "give the row its date, or start it with #").at_line(line));
            }
            if row.len() != width {
                self.check_width(row).map_err(|error| error.at_line(line))?;
                short = short.or((row.len() < width && !self.names[row.len()].is_empty()).then_some(line));
                self.cells.resize(start + width, "");
            }
            self.lines.push(line as u32);
            limits::CELLS.check(self.cells.len())?;
        }
        if let Some(line) = short {
            let text =
                format!("rows are shorter than the header, first on line {line}; their last cells count as missing");
            self.remarks.push(Remark::Warning(text));
        }
        if let Some((line, _, true)) = note {
            self.remarks
                .push(Remark::Warning(format!("line {line} and what follows it have no dates, and are left out")));
        }
        Ok(())
    }

    fn check_width(&self, row: &[&str]) -> Result<()> {
        let width = self.names.len();
        let remedy = if self.delimiter == BLANKS {
            "write NA where a value is missing, and no blank within a name"
        } else if row.iter().skip(width).any(|cell| !cell.is_empty() && !is_comment(cell)) {
            "name every column in the header, and put quotes around a value that holds the delimiter"
        } else {
            return Ok(());
        };
        Err(Error::input(format!("the row has {} cells and the header has {width}", row.len()), remedy))
    }

    /// The first column with the earliest of these blank-separated names, spelt as [`names::key`] leaves them.
    pub(super) fn find(&self, keys: &str) -> Option<usize> {
        position(&self.names, keys)
    }

    fn len(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &'a str {
        self.cells[row * self.names.len() + column]
    }

    pub(super) fn column(&self, column: usize) -> impl ExactSizeIterator<Item = &'a str> + Clone {
        self.cells.chunks_exact(self.names.len()).map(move |row| row[column])
    }

    /// Empties the cells of `column` whose cell in `flags` condemns them, and counts them.
    pub(super) fn clear(&mut self, column: usize, flags: usize, condemns: impl Fn(&str) -> bool) -> usize {
        let rows = self.cells.chunks_mut(self.names.len()).filter(|row| condemns(row[flags]));
        rows.map(|row| row[column] = "").count()
    }
}

fn is_plain(text: &str, delimiter: u8) -> bool {
    delimiter == b',' && memchr::memchr(b'"', text.as_bytes()).is_none()
}

fn position(names: &[String], keys: &str) -> Option<usize> {
    let names: Vec<String> = names.iter().map(|name| names::key(name)).collect();
    keys.split(' ').find_map(|key| names.iter().position(|name| name == key && !key.is_empty()))
}

fn has_number(row: &[&str]) -> bool {
    row.iter().skip(1).any(|cell| numbers::is_number(cell))
}

/// Where a header that is one name short lacks it: R's row names, or a time of day that a blank parts from its date.
fn unnamed_column(names: &[String], layout: &Layout) -> Option<usize> {
    let date = layout.first_row.iter().position(|cell| dates::is_date(cell))?;
    match names.iter().position(|name| names::is_date(name)) {
        _ if names.len() + 1 != layout.first_row.len() => None,
        Some(named) if named + 1 == date => Some(0),
        None if date == 0 && layout.delimiter != b',' && !layout.first_row[1].contains(':') => Some(0),
        _ => layout.first_row.get(date + 1)?.contains(':').then_some(date + 1),
    }
}

fn undated_delimiter(text: &str) -> u8 {
    let header = text.lines().find(|line| !line.trim().is_empty() && !is_comment(line)).unwrap_or_default();
    [b'\t', b';', b','].into_iter().find(|&byte| header.contains(char::from(byte))).unwrap_or(BLANKS)
}

/// What the dialect of a table without dates says about its numbers.
pub(super) fn undated_style(text: &str) -> numbers::Style {
    numbers::Style { is_plain: is_plain(text, undated_delimiter(text)), ..numbers::Style::default() }
}

/// The rows of a table without dates, whose first line is its header.
pub(super) fn undated_rows(text: &str) -> Result<Vec<(usize, Vec<&str>)>> {
    let delimiter = undated_delimiter(text);
    let (mut reader, mut rows, mut cells, mut count) = (Rows::new(text, delimiter, 1), Vec::new(), Vec::new(), 0);
    while let Some(line) = reader.read(&mut cells)? {
        count += cells.len();
        limits::CELLS.check(count)?;
        limits::BASINS.check(rows.len())?;
        if cells.iter().any(|cell| !cell.is_empty()) && !is_comment(cells[0]) {
            rows.push((line, cells.clone()));
        }
        cells.clear();
    }
    Ok(rows)
}
