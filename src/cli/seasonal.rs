//! Scores by period of the year, and a season's volume, on the terminal.

use super::table::{MOST_ROWS, Table, quantity};
use crate::forecast::{ScoreRow, Volume};
use crate::verify::PeriodScores;

/// `None` unless the step is a period of the year.
pub(super) fn by_period(rows: &[&ScoreRow]) -> Option<String> {
    let periods = rows.iter().flat_map(|row| row.periods.iter().map(move |scores| (row, scores)));
    match periods.clone().count() {
        0 => return None,
        1..=MOST_ROWS => {}
        _ => return Some("--json and --report give the errors in each period of the year.".into()),
    }
    let mut table = Table::new(2, ["model", "basin", "lead", "period", "n"].into_iter().chain(PeriodScores::HEADINGS));
    for (row, scores) in periods {
        let counts = [row.lead, scores.period, scores.n].map(|count| count.to_string());
        table.push(
            [row.model.clone(), row.basin.clone()].into_iter().chain(counts).chain(scores.values().map(quantity)),
        );
    }
    Some(format!("{table}\n\n{}", PeriodScores::EXPLANATION))
}

pub(super) fn volumes(volumes: &[Volume]) -> Table {
    let mut table = Table::new(2, ["basin", "volume in"].into_iter().chain(Volume::HEADINGS).chain(["unit"]));
    for volume in volumes {
        let values = volume.values().map(|value| quantity(Some(value)));
        table.push(
            [volume.basin.clone(), volume.period.to_string()].into_iter().chain(values).chain([volume.unit.into()]),
        );
    }
    table
}
