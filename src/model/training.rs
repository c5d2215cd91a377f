//! Trains a recipe on batches of basins.

use std::any::Any;
use std::collections::HashSet;
use std::mem::take;
use std::sync::Arc;

use rayon::prelude::*;

use super::calibration::{calibrate, validate};
use super::family::{Family, Job};
use super::network::Network;
use super::pooling::Pooling;
use super::predictor::PartFit;
use super::site::Pupil;
use super::split::Split;
use super::{Engine, Fit, Mode, Model, Predictor, Recipe, Terms, describe_gaps};
use crate::error::{Error, Result};
use crate::features::Attributes;
use crate::observer::{Remarks, keep_some};
use crate::series::{Basin, Period, Variable, mean_of_present};

const MOST_MEMBERS: usize = 1000;
const MOST_LEADS: usize = 366;
/// The most that members times leads may be.
const MOST_TRACES: usize = 10_000;
/// Intervals from fewer validation steps than this draw a warning.
const FEW_ERRORS: usize = 100;

/// How to train a [`Model`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Training {
    /// Whether to forecast, which is the default, or to simulate.
    pub mode: Mode,
    /// A forecast is made for each of the steps 1 to `leads` ahead: 3 by default.
    pub leads: usize,
    /// Seeds for each basin: 10 by default.
    pub members: usize,
    /// The start of all random numbers.
    pub seed: u64,
    /// The period that fits the weights. By default it is the first 60% of each basin's record.
    pub train: Option<Period>,
    /// The period that chooses settings and calibrates the intervals. By default it is the next 20%.
    pub validate: Option<Period>,
    /// A period that the other two must leave free.
    pub(crate) test: Option<Period>,
    /// Whether forecasts must be able to use the coming weather.
    pub(crate) for_weather: bool,
    /// The regional model to fine-tune. The recipe and the mode must be its own.
    pub(crate) base: Option<Arc<Model>>,
}

impl Default for Training {
    fn default() -> Self {
        let (train, validate, test) = (None, None, None);
        Self {
            mode: Mode::Forecast,
            leads: 3,
            members: 10,
            seed: 0,
            train,
            validate,
            test,
            for_weather: true,
            base: None,
        }
    }
}

impl Training {
    fn terms(&self, basins: &[Basin], engine: &Engine) -> Result<Terms> {
        let Self { mode, leads, members, seed, .. } = *self;
        if !(1..=MOST_MEMBERS).contains(&members) || !(1..=MOST_LEADS).contains(&leads) || members * leads > MOST_TRACES
        {
            return Err(Error::input(
                format!("{members} members with {leads} leads are out of range"),
                format!(
                    "give 1 to {MOST_MEMBERS} --members and 1 to {MOST_LEADS} --leads, with a product of at most {MOST_TRACES}"
                ),
            ));
        }
        self.refuse_overlaps()?;
        let none = match engine.compute.cluster().size {
            1 => Error::input("there is no basin to train on", "give some data"),
            ranks => Error::input(format!("there are fewer basins than the {ranks} ranks"), "start fewer ranks"),
        };
        let first = basins.first().ok_or(none)?;
        let (first, step) = engine.compute.cluster().gather(vec![(first.id.clone(), first.axis.step())])?.remove(0);
        if engine.compute.cluster().size > 1 {
            let mut ids = engine.compute.cluster().gather(basins.iter().map(|basin| basin.id.clone()).collect())?;
            ids.sort();
            if let Some([id, _]) = ids.array_windows().find(|[one, other]| one == other) {
                let cause = format!("the files of basin {id} went to different ranks, which share them out by name");
                return Err(Error::input(cause, "join them into one file with `thalweg inspect -o`"));
            }
        }
        if let Some(other) = basins.iter().find(|basin| basin.axis.step() != step) {
            let cause = format!("its time step is {}, but that of {first} is {step}", other.axis.step());
            return Err(other.blame(Error::input(cause, "bring all to one step with --step")));
        }
        let leads = if mode == Mode::Simulate { vec![0] } else { (1..=leads).collect() };
        Ok(Terms { mode, step, leads, members, seed })
    }

    /// Hands `work` the basins in batches, or for a regional network all at once, with their attributes.
    /// One that has too little in its periods is left out, unless all are.
    fn in_batches(
        &self,
        basins: &[Basin],
        terms: &Terms,
        networks: &[Network],
        engine: &Engine,
        mut work: impl FnMut(&[Pupil], Option<&Attributes>) -> Result<()>,
    ) -> Result<()> {
        basins.iter().try_for_each(|basin| basin.flow().map(drop))?;
        let by_years = networks.iter().all(|network| network.family.is_periodic());
        let splits = basins.iter().map(|basin| Ok((basin, Split::of(basin, self, by_years)?)));
        let splits = keep_some(splits.collect(), engine.observer)?;
        let rows = splits.iter().map(|(_, split)| split.end()).max().unwrap_or(0);
        let pooling = Pooling::of(splits.iter().map(|(basin, _)| *basin), networks, self.base.as_deref(), engine)?;
        let (mut notes, mut doubts, mut verdicts) = (Remarks::default(), Remarks::default(), Vec::new());
        for batch in splits.chunks(if pooling.is_some() { splits.len() } else { terms.basins_at_once(rows) }) {
            let enrol = |(basin, split): &(&Basin, Split)| match &pooling {
                Some(pooling) => pooling.enrol(basin, split.clone(), networks),
                None => {
                    Pupil::new(basin, split.clone(), networks).map(|(pupil, notes)| (pupil, notes, Remarks::default()))
                }
            };
            let mut pupils = Vec::new();
            for enrolled in batch.par_iter().map(enrol).collect::<Vec<_>>() {
                let (pupil, its_notes, its_doubts) = enrolled?;
                verdicts.push(if splits.len() > 1 { pupil.can_teach(networks, &terms.leads) } else { Ok(()) });
                if verdicts.last().is_some_and(Result::is_err) {
                    continue;
                }
                notes.extend(its_notes);
                doubts.extend(its_doubts);
                self.remark_on(&pupil, &mut notes, &mut doubts);
                pupils.push(pupil);
            }
            if pooling.is_some() {
                // What might make the user think again is said before the long fit.
                take(&mut notes).note(engine.observer);
                take(&mut doubts).warn(engine.observer);
            }
            if !pupils.is_empty() {
                work(&pupils, pooling.as_ref().map(|pooling| &pooling.attributes))?;
            }
        }
        keep_some(verdicts, engine.observer)?;
        notes.note(engine.observer);
        doubts.warn(engine.observer);
        Ok(())
    }

    fn remark_on(&self, pupil @ Pupil { site, record, split }: &Pupil, notes: &mut Remarks, doubts: &mut Remarks) {
        if split.train == split.validate {
            notes.add(&site.id, format!("trained on {}, validated by leaving out one year at a time", site.train));
        } else if self.train.is_none() || self.validate.is_none() {
            notes.add(&site.id, format!("trained on {}, validated on {}", site.train, site.validate));
        }
        let mut periods = vec![split.train.clone(), split.validate.clone()];
        periods.dedup();
        if let Some(gaps) = describe_gaps(record.series.iter(), record.axis, &periods) {
            notes.add(&site.id, format!("in training and validation, {gaps}"));
        }
        let whole = pupil.whole_steps(&split.validate);
        if whole < FEW_ERRORS {
            doubts.add(&site.id, format!("the intervals rest on only {whole} validation steps"));
        }
        let flow = &site.climate[&Variable::Flow];
        if flow.lowest == flow.highest {
            doubts.add(&site.id, "flow never varies in training, so nothing is learnt; choose another --train".into());
        }
    }
}

impl Model {
    /// Trains `recipe` on each basin. Nothing after a basin's training and validation periods is looked at.
    pub fn train(basins: &[Basin], recipe: &Recipe, training: &Training, engine: &Engine) -> Result<Self> {
        let terms = training.terms(basins, engine)?;
        let main = Predictor::new(recipe.networks(terms.mode)?, terms.leads.clone());
        let simulators =
            if terms.mode == Mode::Forecast && training.for_weather { recipe.simulators()? } else { Vec::new() };
        let simulator = (!simulators.is_empty()).then(|| Predictor::new(simulators, vec![0]));
        let mut model = Self {
            recipe: recipe.clone(),
            terms,
            main,
            simulator,
            basins: Vec::new(),
            left_out: Vec::new(),
            region: None,
            checksum: None,
        };
        if let Some(base) = &training.base {
            base.bequeath(&mut model, basins, engine)?;
        }
        // A simulator makes do with what is there: the forecast must not fail for its sake.
        let optional = model.simulator.iter().flat_map(Predictor::networks).map(Network::optional);
        let networks: Vec<_> = model.main.networks().cloned().chain(optional).collect();
        let terms = model.terms.clone();
        engine.begin(&format!("training {}", recipe.name()), basins.len());
        training.in_batches(basins, &terms, &networks, engine, |pupils, attributes| {
            let share = pupils.len() as f64 / (terms.leads.len() + usize::from(model.simulator.is_some())) as f64;
            let train = |predictor: &mut Predictor| {
                let job = |part: f64| engine.job(&terms, part * share * predictor.leads.len() as f64);
                let (fitting, validating) = (job(0.9), job(0.1));
                let fits = fit_all(std::slice::from_mut(predictor), pupils, &fitting)?.remove(0)?;
                validate(predictor, pupils, fits, &terms, &validating)
            };
            let (main, simulations) = (train(&mut model.main)?, model.simulator.as_mut().map(train).transpose()?);
            model.basins.extend(calibrate(pupils, main, simulations, &terms)?);
            if let Some(attributes) = attributes {
                model.region = model.survey(attributes, pupils, engine)?;
            }
            Ok(())
        })?;
        training.base.iter().for_each(|base| base.pass_on_periods(&mut model));
        let trained: HashSet<_> = model.basins.iter().map(|basin| &basin.site.id).collect();
        model.left_out = basins.iter().map(|basin| basin.id.clone()).filter(|id| !trained.contains(id)).collect();
        for basin in model.basins.iter().filter(|basin| basin.validation_nse.contains(&None)) {
            let id = &basin.site.id;
            engine.observer.warn(&format!("basin {id}: flow never varies in validation, so the intervals mean little"));
        }
        Ok(model)
    }
}

/// Each recipe's validation NSE, averaged over leads and basins. Recipes that are alike share their batches.
pub(crate) fn validation_scores(
    basins: &[Basin],
    recipes: &[Recipe],
    training: &Training,
    engine: &Engine,
) -> Result<Vec<Result<f64>>> {
    let terms = training.terms(basins, engine)?;
    let predictor = |recipe: &Recipe| Ok(Predictor::new(recipe.networks(terms.mode)?, terms.leads.clone()));
    let mut waiting: Vec<_> =
        recipes.iter().map(predictor).collect::<Result<Vec<_>>>()?.into_iter().enumerate().collect();
    engine.begin("tuning", basins.len() * recipes.len());
    // Basins are enrolled with one choice of attributes at a time.
    let attributes = |one: &Predictor| one.networks().find_map(|network| network.preparation.attributes.clone());
    let mut scores = Vec::new();
    while let Some(choice) = waiting.first().map(|(_, first)| attributes(first)) {
        let (places, alike): (Vec<_>, Vec<_>) = waiting.extract_if(.., |(_, one)| attributes(one) == choice).unzip();
        scores.extend(places.into_iter().zip(score_together(basins, &alike, training, &terms, engine)?));
    }
    scores.sort_by_key(|(place, _)| *place);
    Ok(scores.into_iter().map(|(_, score)| score).collect())
}

fn score_together(
    basins: &[Basin],
    predictors: &[Predictor],
    training: &Training,
    terms: &Terms,
    engine: &Engine,
) -> Result<Vec<Result<f64>>> {
    let mut networks: Vec<_> = predictors.iter().flat_map(Predictor::networks).cloned().collect();
    networks.dedup_by(|a, b| a.preparation == b.preparation);
    let mut scores: Vec<Result<Vec<f64>>> = vec![Ok(Vec::new()); predictors.len()];
    training.in_batches(basins, terms, &networks, engine, |pupils, _| {
        let job = |share: f64| engine.job(terms, share * pupils.len() as f64);
        let at_once = (64 / terms.members).max(1);
        for (group, scores) in predictors.chunks(at_once).zip(scores.chunks_mut(at_once)) {
            let mut group = group.to_vec();
            for ((fits, predictor), score) in
                fit_all(&mut group, pupils, &job(0.9))?.into_iter().zip(&group).zip(scores)
            {
                match (fits.and_then(|fits| validate(predictor, pupils, fits, terms, &job(0.1))), score) {
                    (Ok(validated), Ok(all)) => all.extend(validated.iter().flat_map(|one| one.nse.iter().flatten())),
                    (Err(error), score) => *score = Err(error),
                    _ => {}
                }
            }
        }
        Ok(())
    })?;
    let undefined = || Error::input("flow never varies in validation", "choose another period with --validate");
    Ok(scores.into_iter().map(|all| mean_of_present(all?).ok_or_else(undefined)).collect())
}

/// Fits every part of `predictors`, which have the same leads, giving `[predictor][pupil]`. Neighbours that learn
/// from the same lessons go to their family together. `job` stands for one predictor.
fn fit_all(predictors: &mut [Predictor], pupils: &[Pupil], job: &Job) -> Result<Vec<Result<Vec<Fit>>>> {
    let leads = predictors[0].leads.clone();
    let job = Job { leads: &leads, parts: job.parts / predictors[0].parts.len() as u64, ..*job };
    let mut fits = vec![Ok(vec![Fit::default(); pupils.len()]); predictors.len()];
    let owned =
        predictors.iter_mut().enumerate().flat_map(|(owner, one)| one.parts.iter_mut().map(move |part| (owner, part)));
    let kind = |network: &Network| (&*network.family as &dyn Any).type_id();
    let alike =
        |a: &Network, b: &Network| a.preparation == b.preparation && kind(a) == kind(b) && !a.family.is_regional();
    for group in owned.collect::<Vec<_>>().chunk_by_mut(|(_, a), (_, b)| alike(&a.network, &b.network)) {
        let (first, families) = (&*group[0].1, group.iter().map(|(_, part)| &*part.network.family));
        let families: Vec<&dyn Family> = families.collect();
        let warm_up = families.iter().map(|family| family.warm_up(job.step)).max().unwrap_or(0);
        let (lessons, scalers) = first.lessons(pupils, warm_up, &job)?;
        let job = Job { start: first.inherited.as_ref().map(|_| &first.shared), ..job };
        let all = first.network.family.fit_trials(&families, &lessons, &job);
        for (fitted, (owner, part)) in all.into_iter().zip(group) {
            match (fitted, &mut fits[*owner]) {
                (Ok(fitted), Ok(fits)) => {
                    part.shared = fitted.shared;
                    for (index, basin) in fitted.basins.into_iter().enumerate() {
                        let (name, scalers, scale) =
                            (part.network.name.clone(), scalers[index].clone(), lessons[index].scale);
                        let (facts, weights, curves) = (basin.facts, basin.weights, basin.curves);
                        fits[index].parts.push(PartFit { name, scalers, scale, facts, weights, curves });
                    }
                }
                (Err(error), fits) => *fits = Err(error),
                _ => {}
            }
        }
    }
    Ok(fits)
}
