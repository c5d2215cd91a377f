//! Turns a basin's record into the lesson of one network.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::network::{Network, Preparation};
use super::site::Pupil;
use super::split::{FEWEST, NAMES};
use crate::error::{Error, Result};
use crate::features::{Carried, Features, Scaler, TargetScale, longest_bridge};
use crate::fit::{Lesson, Role};
use crate::observer::{Observer, Silent};
use crate::series::{Series, Variable, mean_of_present};
use crate::verify::LagProfile;

/// How a network's inputs and target are scaled.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Scales {
    pub(super) inputs: Vec<Scaler>,
    pub(super) target: TargetScale,
}

impl Pupil {
    /// The lesson, and the scalers of its inputs. They come from its own training period, unless there are `common` ones.
    pub(super) fn lesson(
        &self,
        preparation: &Preparation,
        common: Option<&Scales>,
        warm_up: usize,
        leads: &[usize],
        observer: &dyn Observer,
    ) -> Result<(Lesson, Vec<Scaler>)> {
        let (flows, axis) = (&self.record.flow()?.values, self.record.axis);
        let features = self.features(preparation);
        let chosen = preparation.focus.chosen(flows, axis, &self.split);
        let roles = self.roles(&chosen, &features.usable, warm_up);
        let in_training = || self.split.train.clone().filter(|&row| chosen[row]);
        let seen: Vec<usize> = in_training().filter(|&row| features.usable[row]).collect();
        let fit = |column: &Vec<f64>| Scaler::fit(preparation.scaling, seen.iter().map(|&row| column[row]));
        let mut scalers: Vec<_> = features.columns.iter().map(fit).collect();
        self.screen_lags(preparation, &features, leads[0], &mut scalers, observer);
        let scale =
            TargetScale::fit(preparation.transform, preparation.target_scaling, in_training().map(|row| flows[row]));
        let (scalers, scale) = common.map_or((scalers, scale), |common| (common.inputs.clone(), common.target));

        // A dry river's rows must count for something too.
        let offset = (0.01 * self.site.climate[&Variable::Flow].mean).max(1e-12);
        let weight = |row: usize| (flows[row] + offset).powf(preparation.weight_power);
        let usual = mean_of_present(in_training().map(weight)).unwrap_or(1.0);

        let stretches = self.stretches(warm_up + leads[leads.len() - 1]);
        let rows = stretches.iter().cloned().flatten();
        let used = |row: usize| roles[row] != Role::Unused;
        let lesson = Lesson {
            basin: self.site.id.clone(),
            inputs: features.scaled(&scalers, &scale, rows.clone()).followed_by(preparation.constants(&self.site)),
            targets: rows.clone().map(|row| if used(row) { scale.target(flows[row]) } else { f32::NAN }).collect(),
            weights: rows.clone().map(|row| if used(row) { (weight(row) / usual) as f32 } else { 0.0 }).collect(),
            roles: rows.clone().map(|row| roles[row]).collect(),
            scale,
            times: rows.map(|row| axis.time(row)).collect(),
        };
        self.require_examples(&lesson, leads, preparation)?;
        Ok((lesson, scalers))
    }

    /// How many of `rows` have a flow, and no input in a gap too long to bridge.
    pub(super) fn whole_steps(&self, rows: &Range<usize>) -> usize {
        let (flows, reach) = (&self.record.series[&Variable::Flow].values, longest_bridge(self.record.axis.step()));
        let is_known = |series: &Series, row: usize| {
            series.values[row.saturating_sub(reach)..=row].iter().rev().any(|value| !value.is_nan())
        };
        let is_whole = |&row: &usize| !flows[row].is_nan() && self.record.series.values().all(|one| is_known(one, row));
        rows.clone().filter(is_whole).count()
    }

    /// Refuses a record that gives one of `networks` too few examples. Lessons are tried only where that may be.
    pub(super) fn can_teach(&self, networks: &[Network], leads: &[usize]) -> Result<()> {
        let is_ample = |rows: &Range<usize>| self.whole_steps(rows) > rows.len() / 2 + FEWEST[0] + leads.len();
        let is_choosy = |network: &Network| network.preparation.focus.is_narrow() || network.family.is_periodic();
        if is_ample(&self.split.train) && is_ample(&self.split.validate) && !networks.iter().any(is_choosy) {
            return Ok(());
        }
        let step = self.record.axis.step();
        networks.iter().try_for_each(|Network { preparation, family, .. }| {
            family.can_learn(&self.lesson(preparation, None, family.warm_up(step), leads, &Silent)?.0, leads, step)
        })
    }

    fn features(&self, preparation: &Preparation) -> Features {
        let plan = preparation.plan(&self.record, |variable| self.site.climate.contains_key(variable));
        let shifted = preparation.feeds_back.then(|| {
            let mut record = self.record.clone();
            record.series.entry(Variable::Flow).and_modify(|flow| {
                flow.values.rotate_right(1);
                flow.values[0] = f64::NAN;
            });
            record
        });
        let record = shifted.as_ref().unwrap_or(&self.record);
        plan.run(record, 0..record.axis.len(), &self.site.climate, &mut Carried::default())
    }

    /// Hides the lags that reach further back from the first `lead` than the training period suggests.
    fn screen_lags(
        &self,
        preparation: &Preparation,
        features: &Features,
        lead: usize,
        scalers: &mut [Scaler],
        observer: &dyn Observer,
    ) {
        let (Preparation { columns, screened, .. }, step) = (preparation, self.record.axis.step());
        let flows = &self.record.series[&Variable::Flow].values[self.split.train.clone()];
        for (term, values) in columns.iter().zip(&features.columns).filter(|(term, _)| screened.contains(term)) {
            let longest = match term.uses_flow() {
                true => LagProfile::of_flow(flows, step).suggested - 1,
                false => {
                    LagProfile::of_driver(flows, &values[self.split.train.clone()], step).suggested.saturating_sub(lead)
                }
            };
            let mut kept = 0;
            for (column, scaler) in columns.iter().zip(&mut *scalers) {
                match column.as_counted("lag").filter(|(of, _)| *of == term) {
                    Some((_, steps)) if steps > longest => *scaler = Scaler::BLIND,
                    Some((_, steps)) => kept = kept.max(steps),
                    None => {}
                }
            }
            let task = if lead == 0 { "simulate" } else { "forecast" };
            observer
                .note(&format!("basin {}: to {task}, the training period suggests lags({term}, {kept})", self.site.id));
        }
    }

    /// The record's first rows only warm the network up, but they take at most a tenth of training.
    fn roles(&self, chosen: &[bool], usable: &[bool], warm_up: usize) -> Vec<Role> {
        let first = usable.iter().position(|&usable| usable).unwrap_or(0);
        let mut roles = vec![Role::Unused; chosen.len()];
        for (rows, role) in [(&self.split.validate, Role::Validate), (&self.split.train, Role::Train)] {
            let warm = first + warm_up.min(rows.len() / 10);
            rows.clone().filter(|&row| row >= warm && chosen[row]).for_each(|row| roles[row] = role);
        }
        roles
    }

    /// Both periods in order of time, each with `history` rows before it.
    fn stretches(&self, history: usize) -> Vec<Range<usize>> {
        let mut periods = [&self.split.train, &self.split.validate];
        periods.sort_by_key(|rows| rows.start);
        let [first, second] = periods;
        vec![
            first.start.saturating_sub(history)..first.end,
            second.start.saturating_sub(history).max(first.end)..second.end,
        ]
    }

    fn require_examples(&self, lesson: &Lesson, leads: &[usize], preparation: &Preparation) -> Result<()> {
        let roles =
            [Role::Train].into_iter().chain((self.split.validate != self.split.train).then_some(Role::Validate));
        for ((role, name), fewest) in roles.zip(NAMES).zip(FEWEST) {
            let count = leads.iter().map(|&lead| lesson.examples(role, lead).take(fewest).count()).min().unwrap_or(0);
            if count < fewest {
                return Err(self.record.blame(Error::input(
                    format!(
                        "only {count} steps of the {name} period have both flow and inputs, and {fewest} are needed"
                    ),
                    match preparation.focus.is_narrow() {
                        true => "widen the recipe's target.season, events or storm_quantile, or choose other periods",
                        false => "see the gaps with `thalweg inspect`, and choose other periods or fewer leads",
                    },
                )));
            }
        }
        Ok(())
    }
}
