//! `thalweg compare`

use rayon::prelude::*;

use super::console::Console;
use super::data::DataArgs;
use super::engine::EngineArgs;
use super::flags::{ReportArgs, TrainingArgs};
use super::{outputs, scores};
use crate::error::{Error, Result};
use crate::forecast::{Delivery, Evaluation, Hindcast};
use crate::model::{Engine, Model, Recipe, Training};
use crate::series::{Basin, Period, Unit};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Built-in recipes (see `thalweg models`) or recipe files
    #[arg(long, required = true, value_name = "R1,R2", value_delimiter = ',')]
    models: Vec<String>,
    #[command(flatten)]
    training: TrainingArgs,
    /// The period to score [default: the steps outside the other two]
    #[arg(long, value_name = "A..B")]
    test: Option<Period>,
    /// Score each basin as ungauged: deal the basins into K folds, and train on all but one in turn
    #[arg(long, value_name = "K")]
    folds: Option<usize>,
    /// Give flow in this unit, such as m3/s, ft3/s or mm/day [default: the data's own]
    #[arg(long)]
    unit: Option<Unit>,
    /// The flow at which hits and false alarms are counted [default: the 95th percentile]
    #[arg(long, value_name = "Q")]
    threshold: Option<f64>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(crate) fn run(args: Args, console: &Console) -> Result<()> {
    let recipes = recipes(&args.models, &args.training.set)?;
    if args.folds.is_some() {
        recipes.iter().try_for_each(|recipe| recipe.require_regional(args.training.training().mode))?;
    }
    let files: Vec<_> = recipes.iter().flat_map(Recipe::files).collect();
    outputs::check(&args.data, &files, &[args.report.report.as_ref()])?;
    let (basins, engine) = (args.data.read_for(&recipes, console)?, args.engine.start(console)?);
    let training = Training { test: args.test, ..args.training.training() };
    let delivery = Delivery { unit: args.unit, threshold: args.threshold, ..Delivery::default() };
    let mut hindcasts = Vec::new();
    for recipe in &recipes {
        hindcasts.extend(match args.folds {
            None => train_and_test(&basins, recipe, &training, &delivery, &engine)?,
            Some(folds) => hold_out(folds, &basins, recipe, &training, &delivery, &engine)?,
        });
    }
    let rows: Vec<_> = hindcasts.par_iter().flat_map_iter(Hindcast::compared).collect();
    args.report.write("Comparison of models", console, |page| {
        page.add_evaluation(&hindcasts);
        page.add_distributions(&rows);
    })?;
    scores::print_compared(&rows, console)
}

pub(super) fn train_and_test(
    basins: &[Basin],
    recipe: &Recipe,
    training: &Training,
    delivery: &Delivery,
    engine: &Engine,
) -> Result<Vec<Hindcast>> {
    let model = Model::train(basins, recipe, &Training { for_weather: false, ..training.clone() }, engine)?;
    let trained = basins.iter().filter(|basin| model.basins.iter().any(|trained| trained.site.id == basin.id));
    let evaluation = Evaluation { period: training.test, delivery: delivery.clone(), ..Evaluation::default() };
    model.hindcast(trained.collect(), &evaluation, true, engine)
}

/// Tests each basin with a model that was trained without its fold. The basins are dealt out in order of id.
fn hold_out(
    folds: usize,
    basins: &[Basin],
    recipe: &Recipe,
    training: &Training,
    delivery: &Delivery,
    engine: &Engine,
) -> Result<Vec<Hindcast>> {
    if !(2..=basins.len()).contains(&folds) || basins.len() - basins.len().div_ceil(folds) < 2 {
        let cause = format!("{} basins cannot be dealt into {folds} folds", basins.len());
        return Err(Error::input(
            cause,
            "give from 2 folds to one for each basin, leaving at least 2 basins to train on",
        ));
    }
    let mut sorted: Vec<_> = basins.iter().collect();
    sorted.sort_by_key(|basin| &basin.id);
    let evaluation = Evaluation { period: training.test, delivery: delivery.clone(), ..Evaluation::default() };
    let (training, mut hindcasts) = (Training { for_weather: false, ..training.clone() }, Vec::new());
    for fold in 0..folds {
        engine.observer.status(&format!("fold {} of {folds}", fold + 1));
        let others = sorted.iter().enumerate().filter(|(index, _)| index % folds != fold);
        let model =
            Model::train(&others.map(|(_, &basin)| basin.clone()).collect::<Vec<_>>(), recipe, &training, engine)?;
        model.require_regional()?;
        let held_out = sorted.iter().copied().skip(fold).step_by(folds);
        hindcasts.extend(model.hindcast(held_out.collect(), &evaluation, true, engine)?);
    }
    hindcasts.sort_by(|a, b| a.basin.cmp(&b.basin));
    Ok(hindcasts)
}

/// A setting goes to the recipes that spell out its key. If none does, it goes to all. Beside others, the baseline
/// takes none: it spells out its keys only because no other values would do.
fn recipes(names: &[String], assignments: &[String]) -> Result<Vec<Recipe>> {
    let loaded = names.iter().map(|name| Recipe::load(name.trim())).collect::<Result<Vec<_>>>()?;
    let is_open = |name: &str| name.trim() != "persistence" || names.len() == 1;
    let is_spelt = |one: &str| loaded.iter().zip(names).any(|(other, name)| is_open(name) && other.has_key_of(one));
    let mut recipes: Vec<Recipe> = Vec::new();
    for (recipe, given) in loaded.iter().zip(names) {
        let applies = |one: &&String| is_open(given) && (recipe.has_key_of(one) || !is_spelt(one));
        let mut recipe = recipe
            .clone()
            .set(&assignments.iter().filter(applies).collect::<Vec<_>>())
            .map_err(|error| error.about(given))?;
        // An edited copy often keeps its original's name.
        if loaded.iter().filter(|other| other.name() == recipe.name()).count() > 1 {
            recipe = recipe.renamed(given);
        }
        if recipes.iter().any(|earlier| earlier.name() == recipe.name()) {
            return Err(Error::input(format!("the recipe {given} is given twice"), "give it once"));
        }
        recipes.push(recipe);
    }
    Ok(recipes)
}
