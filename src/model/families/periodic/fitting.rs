//! Fits the nets of all slots of a basin, as members of one fit.

use std::collections::BTreeSet;

use super::{Periodic, Slots};
use crate::error::{Error, Result};
use crate::fit::gradient::Samples;
use crate::fit::{Lesson, Role};
use crate::model::family::{BasinFit, Job};
use crate::nets::Arrays;
use crate::series::Step;
use crate::verify::{mean, standard_deviation};

/// A period needs so many more years than its net has inputs.
const SPARE_YEARS: usize = 4;
/// Each holds its samples and its learning curve until the basin is done.
const MOST_NETS: usize = 200_000;

/// One year's example for one period.
struct Year {
    fold: usize,
    /// The inputs, then the target.
    values: Vec<f32>,
    weight: f32,
}

impl Periodic {
    pub(super) fn fit_one(&self, lesson: &Lesson, job: &Job) -> Result<BasinFit> {
        let (width, members, rows) = (lesson.inputs.width, self.members(job), lesson.span(Role::Train, 0));
        let [first, last] = [rows.start, rows.end - 1].map(|row| lesson.times[row].date().year());
        let (slots, circuit) =
            (Slots::new(job.step, first.into(), (last - first + 1) as usize)?, self.net.circuit(width)?);
        let count = job.leads.len() * slots.periods * slots.folds();
        if count * members > MOST_NETS {
            let cause = format!(
                "leads, periods, years and members make {} nets, and the limit is {MOST_NETS}",
                count * members
            );
            return Err(Error::input(cause, "give fewer --leads or --members, or a longer --step"));
        }
        require_years(lesson, job.leads, job.step)?;
        let (mut moments, mut sets) = (Vec::new(), Vec::new());
        for years in self.years_by_period(lesson, &slots, job)? {
            for fold in 0..slots.folds() {
                let years: Vec<_> = years.iter().filter(|year| year.fold != fold).collect();
                let own: Vec<_> = (0..=width).map(|column| moments_of(&years, column)).collect();
                let mut samples = Samples::default();
                for Year { values, weight, .. } in &years {
                    let inputs: Vec<_> = self.scaled_inputs(&values[..width], &own).collect();
                    samples.push(&inputs, self.scaled(values[width], own[width], f32::MAX), *weight);
                }
                sets.push((!years.is_empty()).then_some(samples));
                moments.extend(own.into_flattened());
            }
        }
        let trainees =
            sets.iter().flatten().flat_map(|train| self.net.trainees(&circuit, (train, None), members, job.seed));
        let outcomes = self.net.trainer.fit(&trainees.collect::<Vec<_>>(), job.compute, &|share| job.advance(share))?;

        let (mut outcomes, mut weights, mut kept) = (outcomes.into_iter(), Vec::new(), Vec::new());
        for set in &sets {
            let own: Vec<_> = (0..members).map(|_| set.as_ref().and_then(|_| outcomes.next()?.weights)).collect();
            if set.is_some() && own.iter().all(Option::is_none) {
                let cause = format!("basin {}: every member of one period diverged in training", lesson.basin);
                return Err(Error::failure(cause, "lower fit.rate or fit.momentum"));
            }
            kept.extend(own.iter().map(|member| f32::from(member.is_some())));
            weights.extend(own.into_iter().flat_map(|member| member.unwrap_or(vec![0.0; circuit.weights()])));
        }
        let weights = Arrays::default()
            .with("years", [2], vec![first.into(), slots.years as f32])
            .with("moments", [count, width + 1, 2], moments)
            .with("weights", [count, members, circuit.weights()], weights)
            .with("kept", [count, members], kept);
        Ok(BasinFit { weights, facts: [("weights".into(), circuit.weights() as f64)].into(), ..BasinFit::default() })
    }

    /// `[lead, period]`. A period with too few years gets none.
    fn years_by_period(&self, lesson: &Lesson, slots: &Slots, job: &Job) -> Result<Vec<Vec<Year>>> {
        let (fewest, basin) = (lesson.inputs.width + SPARE_YEARS, &lesson.basin);
        let (mut all, mut thin) = (Vec::new(), BTreeSet::new());
        for &lead in job.leads {
            let mut periods: Vec<Vec<Year>> = (0..slots.periods).map(|_| Vec::new()).collect();
            for example in lesson.examples(Role::Train, lead) {
                let (period, fold) = slots.place(lesson.times[example.row + lead]);
                let mut values = self.inputs(&lesson.inputs, example.row, Some(example.row + lead));
                values.push(example.target);
                periods[period].push(Year { fold, values, weight: example.weight });
            }
            for (years, period) in
                periods.iter_mut().zip(1_usize..).filter(|(years, _)| (1..fewest).contains(&years.len()))
            {
                years.clear();
                thin.insert(period);
            }
            all.extend(periods);
        }
        if !thin.is_empty() {
            let text = format!(
                "basin {basin}: the periods {thin:?} have under {fewest} years at some lead, and get no forecast there"
            );
            job.observer.warn(&text);
        }
        Ok(all)
    }
}

/// Refuses a lesson in which, at some lead, no period has enough years.
pub(super) fn require_years(lesson: &Lesson, leads: &[usize], step: Step) -> Result<()> {
    // Another step is refused with its own reason.
    let Some(periods) = step.periods_a_year() else { return Ok(()) };
    let (fewest, basin) = (lesson.inputs.width + SPARE_YEARS, &lesson.basin);
    for &lead in leads {
        let mut years = vec![0; periods];
        for example in lesson.examples(Role::Train, lead) {
            years[step.period_of_year(lesson.times[example.row + lead])] += 1;
        }
        if years.iter().all(|&years| years < fewest) {
            let cause =
                format!("basin {basin}: no period of the year has flow and all inputs in {fewest} years of training");
            return Err(Error::input(cause, "give a longer --train period, or fewer inputs"));
        }
    }
    Ok(())
}

fn moments_of(years: &[&Year], column: usize) -> [f32; 2] {
    let values: Vec<f64> = years.iter().map(|year| year.values[column].into()).collect();
    [mean(values.iter().copied()), standard_deviation(&values)].map(|moment| moment.unwrap_or_default() as f32)
}
