//! `thalweg train`

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::console::Console;
use super::data::DataArgs;
use super::engine::EngineArgs;
use super::flags::{ReportArgs, TrainingArgs, wrote};
use super::outputs;
use super::table::{Table, score};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::fit::Checkpoint;
use crate::io::{self, ReadOptions};
use crate::model::{BUILT_IN, Engine, Model, Trained};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A built-in recipe (see `thalweg models`) or a recipe file
    #[arg(long, value_name = "RECIPE", default_value = BUILT_IN[0].0)]
    model: String,
    /// The model file to write
    #[arg(long, short, value_name = "MODEL")]
    output: PathBuf,
    /// Fine-tune this regional model on the data, in place of starting afresh
    #[arg(long, value_name = "MODEL", conflicts_with_all = ["model", "mode", "leads", "members", "seed"])]
    from: Option<PathBuf>,
    /// Go on from the checkpoint that a stopped run of this command left beside its model file
    #[arg(long)]
    resume: bool,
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
    Cluster::join(|cluster| {
        // The other ranks only warn.
        let hushed = Console::new(false, true);
        train(&args, cluster, if cluster.leads() { console } else { &hushed })
    })
}

fn train(args: &Args, cluster: Cluster, console: &Console) -> Result<()> {
    let mut training = args.training.training();
    let recipe = match &args.from {
        None => args.training.recipe(&args.model)?,
        Some(path) => {
            let base = training.base.insert(Arc::new(Model::load(path)?));
            training.mode = base.mode();
            base.recipe.clone().set(&args.training.set)?
        }
    };
    let sources: Vec<_> = recipe.files().chain(args.from.as_deref()).collect();
    outputs::check(&args.data, &sources, &[Some(&args.output), args.report.report.as_ref()])?;
    let checkpoint = Checkpoint::beside(&args.output, args.resume, console)?;
    let options = ReadOptions {
        share: Some((cluster.rank, cluster.size)),
        ..args.data.options_for(std::slice::from_ref(&recipe))?
    };
    let basins = io::read(args.data.files(), &options, console)?;
    let engine = Engine { checkpoint: checkpoint.as_ref(), ..args.engine.start_in(cluster, console)? };
    let Some(model) = Model::train(&basins, &recipe, &training, &engine)?.gathered(cluster)? else { return Ok(()) };
    model.save(&args.output)?;
    checkpoint.iter().for_each(Checkpoint::clear);
    wrote(&args.output, console);
    args.report.write(&format!("Training of {}", model.name()), console, |page| page.add_training(&model))?;
    if console.json { console.print_json(&summary(&model)) } else { console.print(table(&model)) }
}

fn summary(model: &Model) -> serde_json::Value {
    let basin = |Trained { site, main, validation_nse, .. }: &Trained| {
        let parts = main.parts.iter().enumerate().map(|(index, part)| {
            let shares: Vec<_> = main.shares.iter().map(|shares| shares[index]).collect();
            json!({ "name": part.name, "facts": part.facts, "shares": (!shares.is_empty()).then_some(shares) })
        });
        let parts: Vec<_> = parts.collect();
        json!({ "id": site.id, "train": site.train, "validate": site.validate, "validation_nse": validation_nse, "parts": parts })
    };
    let basins: Vec<_> = model.basins.iter().map(basin).collect();
    json!({ "model": model.name(), "mode": model.mode(), "step": model.terms.step, "leads": model.terms.leads, "basins": basins })
}

fn table(model: &Model) -> Table {
    let leads = &model.terms.leads;
    // Of many leads, the first few and the last.
    let shown: Vec<usize> = (0..leads.len()).filter(|&index| index < 4 || index + 1 == leads.len()).collect();
    let heading = |&index: &usize| {
        if leads[index] == 0 { "validation NSE".into() } else { format!("NSE at lead {}", leads[index]) }
    };
    let mut table = Table::new(
        3,
        ["basin", "trained on", "validated on"].map(String::from).into_iter().chain(shown.iter().map(heading)),
    );
    for Trained { site, validation_nse, .. } in &model.basins {
        let cells = [site.id.clone(), site.train.to_string(), site.validate.to_string()];
        table.push(cells.into_iter().chain(shown.iter().map(|&index| score(validation_nse[index]))));
    }
    table
}
