//! `thalweg simulate`

use std::path::PathBuf;

use super::console::Console;
use super::data::DataArgs;
use super::engine::EngineArgs;
use super::flags::{DeliveryArgs, wrote};
use super::outputs;
use super::table::{Table, quantity, unit_name};
use crate::error::Result;
use crate::forecast::{Evaluation, Simulation, table};
use crate::model::{Mode, Model};
use crate::series::{Period, mean_of_present};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file that `thalweg train --mode simulate` wrote
    model: PathBuf,
    /// The steps to simulate [default: the whole record]
    #[arg(long, value_name = "A..B")]
    period: Option<Period>,
    /// For a model that feeds its flow back: the flow before the first step [default: a year's run from base flow]
    #[arg(long, value_name = "Q")]
    start_flow: Option<f64>,
    /// Write the flow and its quantiles for every step
    #[arg(long, short, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    delivery: DeliveryArgs,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(crate) fn run(args: Args, console: &Console) -> Result<()> {
    let model = Model::load(&args.model)?;
    model.require(Mode::Simulate).map_err(|error| error.in_file(&args.model))?;
    outputs::check(&args.data, &[&args.model], &[args.output.as_ref()])?;
    let basins = args.data.read_at(model.terms.step, console)?;
    let evaluation = Evaluation {
        period: args.period,
        start_flow: args.start_flow,
        delivery: args.delivery.delivery(None, None),
        ..Evaluation::default()
    };
    let hindcasts = model.hindcast(basins.iter().collect(), &evaluation, false, &args.engine.start(console)?)?;
    if let Some(path) = &args.output {
        table::write_hindcasts(path, &hindcasts, false)?;
        wrote(path, console);
    }
    let simulations = hindcasts.iter().map(Simulation::of);
    if console.json {
        return console.print_json(&serde_json::json!({ "simulations": simulations.collect::<Vec<_>>() }));
    }
    let mut summary = Table::new(4, ["basin", "from", "to", "transfer from", "steps", "mean flow", "highest", "unit"]);
    for Simulation { basin, unit, donor, valid, mean, .. } in simulations {
        let ends =
            [valid.first(), valid.last()].map(|time| time.map_or("-".into(), |&time| model.terms.step.label(time)));
        let flows = mean.iter().map(|&flow| f64::from(flow));
        let figures = [mean_of_present(flows.clone()), flows.reduce(f64::max)].map(quantity);
        let labels = [basin].into_iter().chain(ends).chain([donor.unwrap_or("-".into()), mean.len().to_string()]);
        summary.push(labels.chain(figures).chain([unit_name(unit)]));
    }
    console.print(summary)
}
