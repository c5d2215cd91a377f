//! `thalweg tune`

use std::path::PathBuf;

use super::console::Console;
use super::data::DataArgs;
use super::engine::EngineArgs;
use super::flags::{ReportArgs, TrainingArgs, wrote};
use super::outputs;
use super::table::Table;
use crate::error::{Error, Result};
use crate::forecast::{Search, Variation};
use crate::io::write_atomically;
use crate::model::BUILT_IN;

/// What is varied unless the user says: those of these keys that the recipe has.
const USUAL: [&str; 3] = ["neurons=100,200,400", "radius=0.3,0.5,0.7,0.9", "hidden=2,3,4,6"];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The recipe to start from: a built-in one (see `thalweg models`) or a file
    #[arg(long, value_name = "RECIPE", default_value = BUILT_IN[0].0)]
    model: String,
    /// A key and its values, as in radius=0.3,0.6,0.9 or input_scale=0.1..2.0 [default: neurons and radius, or hidden]
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<Variation>,
    /// Draw so many settings at random [default: the whole grid, or 20 if there is a range]
    #[arg(long, value_name = "N")]
    trials: Option<usize>,
    /// The file to write the best recipe to
    #[arg(long, short, value_name = "RECIPE.toml")]
    output: PathBuf,
    #[command(flatten)]
    training: TrainingArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(crate) fn run(args: Args, console: &Console) -> Result<()> {
    let recipe = args.training.recipe(&args.model)?;
    let usual = USUAL.into_iter().filter(|variation| recipe.has_key_of(variation)).map(str::parse);
    let variations = if args.vary.is_empty() { usual.collect::<Result<_>>()? } else { args.vary };
    if variations.is_empty() {
        return Err(Error::input(format!("{} has no key that is varied by default", recipe.name()), "give --vary"));
    }
    let (files, parts): (Vec<_>, Vec<_>) = (recipe.files().collect(), recipe.files_of_parts().collect());
    outputs::check(&args.data, &parts, &[Some(&args.output), args.report.report.as_ref()])?;
    // A recipe may be tuned in place, but a report must not replace it.
    outputs::check(&args.data, &files, &[args.report.report.as_ref()])?;
    let (basins, engine) = (args.data.read_for(std::slice::from_ref(&recipe), console)?, args.engine.start(console)?);
    let search = Search { variations, trials: args.trials };
    let (tuning, best) = search.run(&basins, &recipe, &args.training.training(), &engine)?;
    args.report.write(&format!("Tuning of {}", recipe.name()), console, |page| page.add_tuning(&tuning))?;
    let best = best.renamed(&args.output.file_stem().unwrap_or_default().to_string_lossy());
    write_atomically(&args.output, |file| write!(file, "{best}"))?;
    wrote(&args.output, console);
    if console.json {
        return console.print_json(&tuning);
    }
    let mut table = Table::new(0, tuning.keys.iter().map(String::as_str).chain(["validation NSE", ""]));
    for (index, trial) in tuning.trials.iter().enumerate() {
        let nse = trial.validation_nse.map_or("failed".into(), |nse| format!("{nse:.4}"));
        table.push(
            trial.values.iter().map(String::as_str).chain([&*nse, if index == tuning.best { "best" } else { "" }]),
        );
    }
    console.print(table)
}
