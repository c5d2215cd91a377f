//! Prepares basins for a network that learns from all of them at once.

use std::borrow::Cow;

use rayon::prelude::*;

use super::network::Network;
use super::predictor::Part;
use super::site::Pupil;
use super::split::Split;
use super::teaching::Scales;
use super::{Engine, Job, Model, Site};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::features::{Attributes, Scaler, TargetScale, describe};
use crate::fit::{Lesson, Role};
use crate::observer::Remarks;
use crate::series::{Basin, Unit, Variable};
use crate::verify::{mean, standard_deviation};

/// Flows of different basins compare as depths.
const DEPTH: Unit = Unit::MillimetresPerDay;

/// How the basins of a regional model are described.
pub(super) struct Pooling<'a> {
    pub(super) attributes: Attributes,
    /// A basin of the model that is being fine-tuned, whose variables the others must have.
    example: Option<&'a Site>,
}

impl<'a> Pooling<'a> {
    /// `None` unless one of `networks` is regional.
    pub(super) fn of<'b>(
        basins: impl Iterator<Item = &'b Basin>,
        networks: &[Network],
        base: Option<&'a Model>,
        engine: &Engine,
    ) -> Result<Option<Self>> {
        if let Some(base) = base {
            return Ok(Some(Self {
                attributes: base.region()?.attributes.clone(),
                example: Some(&base.basins[0].site),
            }));
        }
        let Some(choice) = networks.iter().find_map(|network| network.preparation.attributes.as_ref()) else {
            return Ok(None);
        };
        if networks.iter().flat_map(|network| &network.preparation.attributes).any(|other| other != choice) {
            engine.observer.warn("the model's networks ask for different attributes, and all get those of the first");
        }
        let described = basins.map(|basin| (basin.id.clone(), describe(basin)));
        let described = engine.compute.cluster().gather_by_id(described.collect())?;
        Ok(Some(Self { attributes: Attributes::choose(choice, &described, engine.observer)?, example: None }))
    }

    /// As [`Pupil::new`], with flow as a depth where it can be one. Also gives the doubts about its attributes.
    pub(super) fn enrol(&self, basin: &Basin, split: Split, networks: &[Network]) -> Result<(Pupil, Remarks, Remarks)> {
        let mut doubts = Remarks::default();
        let mut record = basin.clone();
        if let Some(example) = self.example.map(|example| example.placed_at(basin)) {
            record = example.converted(&*example.supplied(basin)?, &mut doubts)?;
            record.latitude = example.latitude;
            if let Some(variable) = example.units.keys().find(|variable| record.get(variable).is_none()) {
                return Err(basin.lacks(variable));
            }
        }
        if let Ok(depth) = record.flow()?.converted(DEPTH, &record.axis, record.area_km2) {
            record.series.insert(Variable::Flow, depth);
        }
        let (mut pupil, notes) = Pupil::new(&record, split, networks)?;
        pupil.site.attributes = self.attributes.of(basin, &mut doubts);
        Ok((pupil, notes, doubts))
    }
}

/// Why the basins of all ranks cannot share one scale, if they cannot.
pub(super) fn obstacle(pupils: &[Pupil], cluster: Cluster) -> Result<Option<String>> {
    let outline = |Pupil { site, .. }: &Pupil| {
        let variables: Vec<_> = site.units.keys().map(Variable::name).collect();
        (site.id.clone(), (site.flow_unit() == Some(DEPTH), variables.join(", ")))
    };
    let all = cluster.gather_by_id(pupils.iter().map(outline).collect())?;
    let (first, (_, usual)) = &all[0];
    Ok(all.iter().find_map(|(id, (is_depth, variables))| match is_depth {
        false => Some(format!("the flow of basin {id} lacks the unit or the area to be a depth")),
        true => (variables != usual).then(|| format!("basin {id} has {variables}, but {first} has {usual}")),
    }))
}

impl Part {
    /// Each pupil's lesson, and the scalers of its inputs.
    pub(super) fn lessons(
        &self,
        pupils: &[Pupil],
        warm_up: usize,
        job: &Job,
    ) -> Result<(Vec<Lesson>, Vec<Vec<Scaler>>)> {
        let (preparation, cluster) = (&self.network.preparation, job.compute.cluster());
        let is_regional = self.network.family.is_regional();
        let common = match &self.inherited {
            Some(scales) => Some(Cow::Borrowed(scales)),
            None if !is_regional || obstacle(pupils, cluster)?.is_some() => None,
            None => {
                let own = pupils.par_iter().map(|pupil| {
                    let (lesson, inputs) = pupil.lesson(preparation, None, warm_up, job.leads, job.observer)?;
                    Ok((lesson.basin, Scales { inputs, target: lesson.scale }))
                });
                let all = cluster.gather_by_id(own.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?)?;
                let column =
                    |column: usize| Scaler::pooled(preparation.scaling, all.iter().map(|(_, own)| own.inputs[column]));
                Some(Cow::Owned(Scales {
                    inputs: (0..preparation.columns.len()).map(column).collect(),
                    target: TargetScale::pooled(
                        preparation.transform,
                        preparation.target_scaling,
                        all.iter().map(|(_, own)| own.target),
                    ),
                }))
            }
        };
        let taught = pupils
            .par_iter()
            .map(|pupil| pupil.lesson(preparation, common.as_deref(), warm_up, job.leads, job.observer));
        let (mut lessons, scalers): (Vec<_>, _) = taught.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
        if is_regional {
            balance(&mut lessons, cluster)?;
        }
        Ok((lessons, scalers))
    }
}

/// Errors count against the basin's own spread, as in NSE, or the wet basins would be all that is learnt.
fn balance(lessons: &mut [Lesson], cluster: Cluster) -> Result<()> {
    let weigh = |lesson: &Lesson| {
        let targets: Vec<f64> = lesson.examples(Role::Train, 0).map(|example| example.target.into()).collect();
        (lesson.basin.clone(), (standard_deviation(&targets).unwrap_or(0.0) + 0.1).powi(-2))
    };
    let weights: Vec<_> = lessons.iter().map(weigh).collect();
    let usual = mean(cluster.gather_by_id(weights.clone())?.into_iter().map(|(_, weight)| weight)).unwrap_or(1.0);
    for (lesson, (_, weight)) in lessons.iter_mut().zip(weights) {
        lesson.weights.iter_mut().for_each(|row| *row *= (weight / usual) as f32);
    }
    Ok(())
}
