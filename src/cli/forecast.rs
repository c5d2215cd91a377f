//! `thalweg forecast`

use std::path::{Path, PathBuf};

use super::console::Console;
use super::data::DataArgs;
use super::engine::EngineArgs;
use super::flags::{DeliveryArgs, ReportArgs, wrote};
use super::table::{Table, quantity, unit_name};
use super::{outputs, seasonal};
use crate::error::{Error, Result};
use crate::forecast::{Forecast, Forecasting, SavedState, Weather, table};
use crate::model::{Mode, Model};
use crate::series::{Season, Time};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file that `thalweg train` wrote
    model: PathBuf,
    /// The last step whose observations may be used [default: that of the last observed flow]
    #[arg(long, value_name = "DATE")]
    issue: Option<Time>,
    /// The coming weather: a table of one scenario or many members, or `history` for that of earlier years
    #[arg(long, value_name = "FILE|history")]
    weather: Option<PathBuf>,
    /// Only the leads 1 to N [default: all that the model has]
    #[arg(long, value_name = "N")]
    leads: Option<usize>,
    /// Give the chance of exceeding this flow at each lead
    #[arg(long, value_name = "Q")]
    threshold: Option<f64>,
    /// Also give the volume of a coming season, such as 04..07, from the weather of earlier years
    #[arg(long, value_name = "FROM..TO", conflicts_with = "resume")]
    volume: Option<Season>,
    /// Write the forecast
    #[arg(long, short, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    /// Write each weather member's flows, or each seed's where no weather is given
    #[arg(long, value_name = "FILE.csv")]
    traces: Option<PathBuf>,
    /// Save what the next forecast needs to go on with only the new rows
    #[arg(long, value_name = "STATE")]
    save_state: Option<PathBuf>,
    /// Go on from a saved state; it may be the file of --save-state
    #[arg(long, value_name = "STATE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    delivery: DeliveryArgs,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(crate) fn run(args: Args, console: &Console) -> Result<()> {
    let model = Model::load(&args.model)?;
    model.require(Mode::Forecast).map_err(|error| error.in_file(&args.model))?;
    let read_only = args
        .resume
        .as_ref()
        .filter(|&path| args.save_state.as_ref().is_none_or(|saved| outputs::place(saved) != outputs::place(path)));
    let inputs: Vec<&Path> =
        [Some(&args.model), args.weather.as_ref(), read_only].into_iter().flatten().map(AsRef::as_ref).collect();
    outputs::check(
        &args.data,
        &inputs,
        &[&args.output, &args.traces, &args.save_state, &args.report.report].map(Option::as_ref),
    )?;
    let weather = match args.weather {
        None => Weather::Unknown,
        Some(path) if path == Path::new("history") => Weather::History,
        Some(_) if args.volume.is_some() => {
            return Err(Error::input(
                "--volume takes the weather of earlier years, not a file's",
                "use --weather history",
            ));
        }
        Some(path) => Weather::File(path),
    };
    let delivery = args.delivery.delivery(args.leads, args.threshold);
    let forecasting = Forecasting { issue: args.issue, weather, delivery, reading: args.data.options()? };
    let resumed = args.resume.as_ref().map(|path| SavedState::load(path, &model)).transpose()?;
    // Basins that have no new rows today keep their place in the state.
    let mut saved =
        args.save_state.as_ref().map(|_| resumed.clone().map_or_else(|| SavedState::new(&model), Ok)).transpose()?;
    let (mut basins, engine) = (args.data.read_at(model.terms.step, console)?, args.engine.start(console)?);
    let forecasts = model.forecast_with_state(&basins, &forecasting, resumed.as_ref(), saved.as_mut(), &engine)?;
    basins.retain(|basin| forecasts.iter().any(|forecast| forecast.basin == basin.id));
    let volumes = args.volume.map(|season| model.volumes(&basins, season, &forecasting, &engine)).transpose()?;

    args.report.write(&format!("Forecast by {}", model.name()), console, |page| {
        page.add_forecasts(&forecasts);
        volumes.iter().for_each(|volumes| page.add_volumes(volumes));
    })?;
    let write = |path: &Option<PathBuf>, write: &dyn Fn(&Path) -> Result<()>| {
        path.iter().try_for_each(|path| write(path).inspect(|()| wrote(path, console)))
    };
    write(&args.output, &|path| table::write_forecasts(path, &forecasts))?;
    write(&args.traces, &|path| table::write_traces(path, &forecasts))?;
    write(&args.save_state, &|path| saved.iter().try_for_each(|state| state.save(path)))?;
    if console.json {
        return console.print_json(&serde_json::json!({ "forecasts": forecasts, "volumes": volumes }));
    }
    console.print(summary(&forecasts))?;
    volumes.iter().try_for_each(|volumes| console.print(format_args!("\n{}", seasonal::volumes(volumes))))
}

pub(super) fn summary(forecasts: &[Forecast]) -> Table {
    let above = forecasts.first().and_then(|forecast| forecast.threshold).map(|flow| format!("above {flow}"));
    let header = ["basin", "issued", "valid", "lead", "mean", "5%", "25%", "50%", "75%", "95%", "unit"];
    let mut table = Table::new(3, header.into_iter().chain(above.as_deref()));
    for (forecast, lead) in
        forecasts.iter().flat_map(|forecast| forecast.leads.iter().map(move |lead| (forecast, lead)))
    {
        let [issued, valid] = [forecast.issued, lead.valid].map(|time| forecast.recent.axis.step().label(time));
        let flows = [lead.mean].into_iter().chain(lead.quantiles).map(|flow| quantity(Some(flow)));
        let cells = [forecast.basin.clone(), issued, valid, lead.lead.to_string()].into_iter().chain(flows);
        table.push(cells.chain([unit_name(forecast.unit)]).chain(lead.exceedance.map(chance)));
    }
    table
}

/// The error model cannot tell apart chances beyond its first and last percentile.
fn chance(chance: f64) -> String {
    match chance {
        ..0.01 => "<1%".into(),
        ..=0.99 => format!("{:.0}%", 100.0 * chance),
        _ => ">99%".into(),
    }
}
