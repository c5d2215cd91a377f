//! What lets a regional model serve basins that it never saw, as it is or after fine-tuning.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::calibration::{Sample, fit_errors, samples, validate};
use super::pooling::obstacle;
use super::site::Pupil;
use super::teaching::Scales;
use super::{Blend, Engine, ErrorModel, Fit, Model, Predictor, Site, Trained};
use crate::error::{Error, Result};
use crate::features::Attributes;
use crate::observer::Remarks;
use crate::series::{Basin, Series, Unit, Variable};

/// The basins, and the errors at each lead, that the intervals of a stranger rest on.
const MOST_BASINS: usize = 100;
const MOST_SAMPLES: usize = 30_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Region {
    pub(super) attributes: Attributes,
    /// As in [`Trained`], for any stranger.
    pub(super) blends: Vec<Blend>,
    #[serde(skip)]
    pub(super) errors: Vec<ErrorModel>,
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

impl Model {
    /// Refuses a model that cannot run on a basin that it was not trained on.
    pub(crate) fn require_regional(&self) -> Result<()> {
        self.region().map(drop)
    }

    pub(super) fn region(&self) -> Result<&Region> {
        self.region.as_ref().ok_or_else(|| {
            Error::input(
                format!("this {} model serves only the basins that it was trained on", self.name()),
                "train lstm or regional-esn on several basins that have the same variables, and flow as a depth or an area",
            )
        })
    }

    /// The region of a model that has just been trained on `pupils`, if it has one.
    ///
    /// Its errors in validation would flatter it in a basin that it does not know. So they are taken with each basin
    /// given the attributes of its nearest neighbour, which hides what the network has learnt of that basin alone.
    pub(super) fn survey(&self, attributes: &Attributes, pupils: &[Pupil], engine: &Engine) -> Result<Option<Region>> {
        let cluster = engine.compute.cluster();
        let own = pupils.iter().map(|Pupil { site, .. }| (site.id.clone(), site.attributes.clone()));
        let all = cluster.gather_by_id(own.collect())?;
        if all.len() == 1 || !self.main.networks().all(|network| network.family.is_regional()) {
            return Ok(None);
        }
        if let Some(obstacle) = obstacle(pupils, cluster)? {
            engine
                .observer
                .note(&format!("{obstacle}, so each basin keeps its own scale and the model serves no others"));
            return Ok(None);
        }
        let chosen: Vec<_> = all.iter().step_by(all.len().div_ceil(MOST_BASINS)).map(|(id, _)| id).collect();
        let (mut disguised, mut trained) = (Vec::new(), Vec::new());
        for (pupil, basin) in pupils.iter().zip(&self.basins).filter(|(pupil, _)| chosen.contains(&&pupil.site.id)) {
            let mut pupil = pupil.clone();
            let others = all.iter().filter(|(id, _)| *id != pupil.site.id).map(|(_, attributes)| attributes);
            let own = &basin.site.attributes;
            let nearest = others.min_by(|a, b| distance(a, own).total_cmp(&distance(b, own)));
            pupil.site.attributes = nearest.unwrap_or(own).clone();
            disguised.push(pupil);
            trained.push(basin);
        }
        let job = engine.job(&self.terms, 0.0);
        let run = |predictor, fits| validate(predictor, &disguised, fits, &self.terms, &job);
        let main = run(&self.main, trained.iter().map(|basin| basin.main.clone()).collect())?;
        let fits = trained.iter().map(|basin| basin.simulation.clone()).collect();
        let simulations =
            self.simulator.as_ref().zip(fits).map(|(simulator, fits)| run(simulator, fits)).transpose()?;

        let mut found = Vec::new();
        for (index, (pupil, main)) in disguised.iter().zip(&main).enumerate() {
            let leads = samples(pupil, main, simulations.as_ref().map(|all| &all[index]), &self.terms)?;
            let thin = |all: Vec<Sample>| {
                all.iter().step_by((all.len() * chosen.len()).div_ceil(MOST_SAMPLES)).copied().collect()
            };
            found.push((pupil.site.id.clone(), leads.into_iter().map(thin).collect::<Vec<Vec<_>>>()));
        }
        let found = cluster.gather_by_id(found)?;
        let at_lead = |lead: usize| found.iter().flat_map(|(_, leads)| &leads[lead]).copied().collect();
        let (errors, blends) = fit_errors(&(0..self.terms.leads.len()).map(at_lead).collect::<Vec<_>>());
        Ok(Some(Region { attributes: attributes.clone(), blends, errors }))
    }

    /// What the model takes for a basin that it never saw. Nothing in it comes from that basin's record: gaps are
    /// bridged with the climate of the training basin that is most like it.
    pub(super) fn stranger(&self, region: &Region, basin: &Basin, doubts: &mut Remarks) -> Trained {
        doubts.add(&basin.id, "the model was not trained here, so its intervals are those of the whole region".into());
        let attributes = region.attributes.of(basin, doubts);
        let remoteness = |trained: &&Trained| distance(&trained.site.attributes, &attributes);
        let nearest =
            self.basins.iter().min_by(|a, b| remoteness(a).total_cmp(&remoteness(b))).unwrap_or(&self.basins[0]);
        let mut site = nearest.site.placed_at(basin);
        for (variable, normal) in &mut site.climate {
            for other in self.basins.iter().filter_map(|trained| trained.site.climate.get(variable)) {
                (normal.lowest, normal.highest) = (normal.lowest.min(other.lowest), normal.highest.max(other.highest));
            }
        }
        Trained {
            site: Site { attributes, by_period: Vec::new(), ..site },
            main: nearest.main.clone(),
            simulation: nearest.simulation.clone().filter(|_| !region.blends.is_empty()),
            validation_nse: vec![None; region.errors.len()],
            blends: region.blends.clone(),
            errors: region.errors.clone(),
        }
    }

    /// Hands its weights and scales to `heir`, a model of its recipe that is about to be fine-tuned.
    pub(super) fn bequeath(&self, heir: &mut Self, basins: &[Basin], engine: &Engine) -> Result<()> {
        self.require_regional()?;
        if heir.terms.step != self.terms.step {
            let cause = format!("the data's time step is {}, but the model's is {}", heir.terms.step, self.terms.step);
            return Err(Error::input(cause, format!("aggregate finer data with --step {}", self.terms.step)));
        }
        if !self.recipe.has_networks_of(&heir.recipe) {
            return Err(Error::input(
                "fine-tuning cannot change a model's inputs or network",
                "set only keys of [fit]",
            ));
        }
        let mut doubts = Remarks::default();
        for Trained { site, .. } in
            self.basins.iter().filter(|known| basins.iter().any(|basin| basin.id == known.site.id))
        {
            doubts.add(
                &site.id,
                format!("scores on {} and {} will be in-sample: the first model saw them", site.train, site.validate),
            );
        }
        doubts.warn(engine.observer);
        let hand_on = |from: &Predictor, fit: &Fit, to: &mut Predictor| {
            for ((from, fit), to) in from.parts.iter().zip(&fit.parts).zip(&mut to.parts) {
                to.shared = from.shared.clone();
                to.inherited = Some(Scales { inputs: fit.scalers.clone(), target: fit.scale });
            }
        };
        let example = &self.basins[0];
        (heir.terms, heir.main.leads) = (self.terms.clone(), self.main.leads.clone());
        hand_on(&self.main, &example.main, &mut heir.main);
        match (&self.simulator, &example.simulation, &mut heir.simulator) {
            (Some(from), Some(fit), Some(to)) => hand_on(from, fit, to),
            _ => heir.simulator = None,
        }
        Ok(())
    }

    /// What this model saw of a basin, its fine-tuned `heir` has seen too.
    pub(super) fn pass_on_periods(&self, heir: &mut Self) {
        for Trained { site, .. } in &mut heir.basins {
            for known in self.basins.iter().map(|known| &known.site).filter(|known| known.id == site.id) {
                site.inherited.extend([known.train, known.validate].iter().chain(&known.inherited));
            }
        }
    }
}

impl Site {
    /// This site at the place of `basin`. It keeps its id, so that none of that basin's steps count as seen.
    pub(super) fn placed_at(&self, basin: &Basin) -> Self {
        let latitude = self.latitude.map(|own| basin.latitude.unwrap_or(own));
        Self { area_km2: basin.area_km2, latitude, ..self.clone() }
    }

    /// `basin`, with a mean temperature from its extremes where it lacks one that this site has.
    pub(super) fn supplied<'a>(&self, basin: &'a Basin) -> Result<Cow<'a, Basin>> {
        let mut basin = Cow::Borrowed(basin);
        if self.units.contains_key(&Variable::Temp)
            && basin.get(&Variable::Temp).is_none()
            && let Some(values) = self.mean_temperature(&basin)?
        {
            basin.to_mut().series.insert(Variable::Temp, Series { unit: Some(Unit::Celsius), values });
        }
        Ok(basin)
    }
}
