//! Cuts text into rows of cells, which borrow from it.

use std::ops::Range;

use crate::error::Result;
use crate::io::{limits, numbers, short};

/// Stands for any run of blanks and tabs.
pub(super) const BLANKS: u8 = b' ';

#[derive(Clone)]
pub(super) struct Rows<'a> {
    text: &'a str,
    delimiter: u8,
    /// Where the next row starts, and on which line.
    pub(super) at: usize,
    pub(super) line: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8, line: usize) -> Self {
        Self { text, delimiter, at: 0, line }
    }

    /// Appends the next row's cells, without their quotes and padding, and gives its line.
    pub(super) fn read(&mut self, cells: &mut Vec<&'a str>) -> Result<Option<usize>> {
        if self.at >= self.text.len() {
            return Ok(None);
        }
        let (bytes, start, line, first) = (self.text.as_bytes(), self.at, self.line, cells.len());
        limits::ROWS.check(line)?;
        loop {
            let cell = self.cell();
            if self.delimiter != BLANKS || !cell.is_empty() || bytes[..self.at].ends_with(b"\"") {
                cells.push(cell);
            }
            self.at += 1;
            if bytes.get(self.at - 1).is_none_or(|&end| end == b'\n') || self.at - start > limits::LINE.most {
                break;
            }
        }
        self.line += 1;
        let fits = limits::LINE.check(self.at - start).and_then(|()| limits::COLUMNS.check(cells.len() - first));
        fits.map(|()| Some(line)).map_err(|error| error.at_line(line))
    }

    /// The quick way: appends rows of `width` cells without quotes or padding, for as long as `is_wanted` takes
    /// them, and gives their lines. What is past a limit is left for [`Self::read`] to refuse.
    pub(super) fn read_ordinary(
        &mut self,
        cells: &mut Vec<&'a str>,
        width: usize,
        is_wanted: impl Fn(&[&str]) -> bool,
    ) -> Range<usize> {
        let (first, delimiter) = (self.line, self.delimiter);
        let Some(text) = self.text.get(self.at..).filter(|_| delimiter != BLANKS && width <= limits::COLUMNS.most)
        else {
            return first..first;
        };
        let last = limits::ROWS.most.min(first + limits::CELLS.most.saturating_sub(cells.len()) / width);
        let (mut line, mut taken, mut row_start, mut start) = (first, cells.len(), 0, 0);
        'text: for (index, chunk) in text.as_bytes().as_chunks().0.iter().enumerate() {
            let mut stops = short::stops(chunk, delimiter);
            while stops != 0 {
                let end = 32 * index + stops.trailing_zeros() as usize;
                stops &= stops - 1;
                if text.as_bytes()[end] == delimiter && cells.len() < taken + width {
                    cells.push(&text[start..end]);
                    start = end + 1;
                    continue;
                }
                let next = match text.as_bytes()[end..] {
                    // The second half of CRLF.
                    [b'\n', ..] if end < start => continue,
                    [b'\n', ..] => end + 1,
                    [b'\r', b'\n', ..] => end + 2,
                    // The blank between a date and its time.
                    [b' ', b'0'..=b'9', ..] if end > start => continue,
                    _ => break 'text,
                };
                cells.push(&text[start..end]);
                let row = &cells[taken..];
                if row.len() != width || line >= last || next - row_start > limits::LINE.most || !is_wanted(row) {
                    break 'text;
                }
                (line, taken, row_start, start) = (line + 1, cells.len(), next, next);
            }
        }
        cells.truncate(taken);
        (self.at, self.line) = (self.at + row_start, line);
        first..line
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || (self.delimiter == BLANKS && byte == b'\t')
    }

    /// Moves to the end of the cell that starts here.
    fn cell(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let length = rest.bytes().position(|byte| self.ends_cell(byte)).unwrap_or(rest.len());
        let cell = trimmed(&rest[..length]);
        if let Some((inside, length)) = cell.starts_with('"').then(|| self.quoted(rest)).flatten() {
            self.line += inside.matches('\n').count();
            self.at += length;
            return trimmed(inside);
        }
        self.at += length;
        cell
    }

    /// What is inside the quotes, and the length of the cell. A quote that is never closed is ordinary text.
    fn quoted(&self, rest: &'a str) -> Option<(&'a str, usize)> {
        let (bytes, open) = (rest.as_bytes(), rest.find('"')? + 1);
        let mut close = open;
        loop {
            close += memchr::memchr(b'"', bytes.get(close..bytes.len().min(limits::LINE.most))?)?;
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            close += 2;
        }
        let padding = bytes[close + 1..].iter().take_while(|&&byte| b" \r".contains(&byte) && !self.ends_cell(byte));
        let end = close + 1 + padding.count();
        let inside = &rest[open..close];
        // Two ditto marks must not swallow the rows between them.
        let holds_rows = inside.split('\n').skip(1).any(|line| self.starts_like_a_row(line));
        (bytes.get(end).is_none_or(|&byte| self.ends_cell(byte)) && !holds_rows).then_some((inside, end))
    }

    fn starts_like_a_row(&self, line: &str) -> bool {
        line.starts_with(|c: char| c.is_ascii_digit()) && line.contains(char::from(self.delimiter))
    }
}

fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

/// Whether a row that starts with `cell` is a comment. `#N/A` and its kin are a spreadsheet's missing values.
pub(super) fn is_comment(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'#' | b'%' | b'!', ..] | [b'/', b'/', ..]) && !numbers::is_sheet_error(cell)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_quick_way_gives_the_same_cells_and_lines() {
        let odd =
            ["", " 1", "1 ", "1 2", "a b", "\"1,\n\"", "é", "\u{a0}1", "1\t", "1,2", "\n", "\r\n", "!", "unwanted"];
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut quick_rows = 0;
        for _ in 0..500 {
            let mut text = String::new();
            for cell in 1..=90 {
                text += odd.get(random.random_range(0..100)).unwrap_or(&&"-12.345"[..1 + cell % 7]);
                text += if cell % 3 > 0 { "," } else { ["\n", "\r\n"][random.random_range(0..2)] };
            }
            let mut all = |is_quick: bool| {
                let (mut rows, mut cells, mut lines) = (Rows::new(&text, b',', 1), Vec::new(), Vec::new());
                loop {
                    if is_quick {
                        let (start, run) = (cells.len(), rows.read_ordinary(&mut cells, 3, |row| row[0] != "unwanted"));
                        assert!(cells[start..].chunks(3).all(|row| row[0] != "unwanted"));
                        quick_rows += run.len();
                        lines.extend(run.zip((start + 3..).step_by(3)));
                    }
                    let Some(line) = rows.read(&mut cells).unwrap() else { return (cells, lines) };
                    lines.push((line, cells.len()));
                }
            };
            assert_eq!(all(true), all(false), "{text:?}");
        }
        assert!(quick_rows > 5000, "{quick_rows}");
    }
}
