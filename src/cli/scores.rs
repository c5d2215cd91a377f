//! Scores on the terminal.

use super::console::Console;
use super::table::{MOST_ROWS, Table, quantity, score, unit_name};
use crate::error::Result;
use crate::forecast::{Compared, Hindcast, ScoreRow};
use crate::series::mean_of_present;
use crate::verify::median;

pub(crate) fn rows_of(hindcasts: &[Hindcast]) -> Vec<&ScoreRow> {
    hindcasts.iter().flat_map(|hindcast| &hindcast.leads).map(|lead| &lead.scores).collect()
}

pub(crate) fn print(rows: &[&ScoreRow], console: &Console) -> Result<()> {
    if console.json {
        return console.print_json(&serde_json::json!({ "scores": rows }));
    }
    let many_basins = rows.iter().any(|row| row.basin != rows[0].basin);
    if rows.len() <= MOST_ROWS || !many_basins {
        console.print(by_basin(rows))?;
    } else {
        console.print("--json and --report give each basin's scores.")?;
    }
    if many_basins {
        console.print(format_args!("\n{}", over_basins(rows)))?;
    }
    if let Some(table) = super::seasonal::by_period(rows) {
        console.print(format_args!("\n{table}"))?;
    }
    if rows.iter().any(|row| row.perfect_weather) {
        console.print("\nWith perfect weather: these forecasts knew the weather that came, as no real one does.")?;
    }
    Ok(())
}

/// Prints the tests of distribution at the first lead, and then the scores.
pub(crate) fn print_compared(rows: &[Compared], console: &Console) -> Result<()> {
    if console.json {
        return console.print_json(&serde_json::json!({ "scores": rows }));
    }
    if rows.len() <= MOST_ROWS {
        let header = ["model", "basin", "lead", "residual mean", "median", "SD", "rank-sum p", "Brown-Forsythe p"];
        let mut table = Table::new(2, header);
        for Compared { scores, comparison: it } in rows.iter().filter(|row| row.scores.lead <= 1) {
            let labels = [scores.model.clone(), scores.basin.clone(), scores.lead.to_string()];
            let residuals = [it.residual_mean, it.residual_median, it.residual_sd].map(quantity);
            table.push(labels.into_iter().chain(residuals).chain([it.rank_sum_p, it.brown_forsythe_p].map(score)));
        }
        console.print(format_args!("{table}\n"))?;
    }
    print(&rows.iter().map(|row| row.scores).collect::<Vec<_>>(), console)
}

fn by_basin(rows: &[&ScoreRow]) -> Table {
    let header = [
        "model",
        "basin",
        "lead",
        "n",
        "NSE",
        "log NSE",
        "KGE",
        "vs persistence",
        "RMSE",
        "CRPS",
        "unit",
        "90% holds",
        "",
    ];
    let mut table = Table::new(2, header);
    for row in rows {
        let donor = row.donor.as_ref().map(|donor| format!("transfer from {donor}"));
        let labels: Vec<_> = row.in_sample.then(|| "in-sample".to_owned()).into_iter().chain(donor).collect();
        let cells = [row.model.clone(), row.basin.clone(), row.lead.to_string(), row.mean.n.to_string()].into_iter();
        table.push(
            cells
                .chain([row.mean.nse, row.mean.log_nse, row.mean.kge, row.mean.persistence_skill].map(score))
                .chain([row.mean.rmse, row.distribution.crps].map(quantity))
                .chain([unit_name(row.unit), score(row.intervals.coverage_90), labels.join(", ")]),
        );
    }
    table
}

fn over_basins(rows: &[&ScoreRow]) -> Table {
    let header = ["model", "lead", "basins", "median NSE", "mean NSE", "median seed's NSE", "median KGE", "90% holds"];
    let (mut table, mut done) = (Table::new(1, header), Vec::new());
    for key in rows.iter().map(|row| (&row.model, row.lead)) {
        if done.contains(&key) {
            continue;
        }
        done.push(key);
        let alike = rows.iter().filter(|row| (&row.model, row.lead) == key);
        let all = |of: fn(&ScoreRow) -> Option<f64>| alike.clone().filter_map(move |row| of(row));
        let figures = [
            median(all(|row| row.mean.nse)),
            mean_of_present(all(|row| row.mean.nse)),
            median(all(|row| median(row.member_nse.iter().flatten().copied()))),
            median(all(|row| row.mean.kge)),
            median(all(|row| row.intervals.coverage_90)),
        ];
        table.push(
            [key.0.clone(), key.1.to_string(), alike.clone().count().to_string()].into_iter().chain(figures.map(score)),
        );
    }
    table
}
