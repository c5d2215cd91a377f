//! Seasonal forecasts: each period of the year has its own feedforward nets, on values standardised by period.
//!
//! Years are too few to set any aside. So each net is also fitted once without each year, and within the training
//! period a year is predicted by the net that never saw it.

mod fitting;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::gradient::Gradient;
use crate::error::{Error, Result};
use crate::features::Inputs;
use crate::fit::Lesson;
use crate::kernels::cell::Activation;
use crate::model::family::{Family, Fitted, Job, Outputs, Run};
use crate::nets::Arrays;
use crate::nets::layered::{Net, Topology};
use crate::series::{Step, Time};
use crate::settings::Keys;

/// Standardised inputs are held within so many standard deviations.
const CLIP: f32 = 5.0;
/// Past so many years, several are left out at a time.
const MOST_FOLDS: usize = 40;

#[derive(Debug)]
struct Periodic {
    net: Gradient,
    coming: usize,
}

/// A basin has a *slot* for each lead, period and fold. Fold 0 leaves no year out.
struct Slots {
    step: Step,
    periods: usize,
    first_year: i64,
    years: usize,
}

/// A slot's mean and standard deviation of each input, and then of the target.
type Moments = [[f32; 2]];

pub(super) fn read(network: &mut Keys, fit: &mut Keys) -> Result<Arc<dyn Family>> {
    let net = Gradient::read(Topology::Feedforward, network, fit)?;
    Ok(Arc::new(Periodic { net, coming: network.count("coming", 0, 0..=16)? }))
}

impl Slots {
    fn new(step: Step, first_year: i64, years: usize) -> Result<Self> {
        let cause = || format!("a network for each period of the year cannot have a step of {step}");
        let periods = step.periods_a_year().ok_or_else(|| Error::input(cause(), "use --step month, 10d, 8d or 6d"))?;
        Ok(Self { step, periods, first_year, years })
    }

    fn folds(&self) -> usize {
        1 + self.years.min(MOST_FOLDS)
    }

    /// The period of `time`, and the fold that leaves its year out.
    fn place(&self, time: Time) -> (usize, usize) {
        let year = usize::try_from(i64::from(time.date().year()) - self.first_year).ok();
        let fold = year.filter(|&year| year < self.years).map_or(0, |year| 1 + year % MOST_FOLDS);
        (self.step.period_of_year(time), fold)
    }
}

impl Periodic {
    /// With no hidden layer, where a net starts makes no difference.
    fn members(&self, job: &Job) -> usize {
        if self.net.hidden.is_empty() { 1 } else { job.members }
    }

    /// The inputs at `row`. The coming ones are those of the row `then`, or NaN without it.
    fn inputs(&self, inputs: &Inputs, row: usize, then: Option<usize>) -> Vec<f32> {
        let mut values = inputs.row(row).to_vec();
        for (column, value) in values.iter_mut().enumerate().skip(inputs.width - self.coming) {
            *value = then.map_or(f32::NAN, |then| inputs.row(then)[column]);
        }
        values
    }

    /// What a standardised value is multiplied by and shifted to: sigmoids work from 0 to 1.
    fn range(&self) -> (f32, f32) {
        if self.net.activations[1] == Activation::Sigmoid { (0.5 / CLIP, 0.5) } else { (1.0, 0.0) }
    }

    /// What is unknown or never varied standardises to 0.
    fn scaled(&self, value: f32, [mean, deviation]: [f32; 2], clip: f32) -> f32 {
        let (gain, shift) = self.range();
        Some((value - mean) / deviation).filter(|z| z.is_finite()).map_or(0.0, |z| z.clamp(-clip, clip)) * gain + shift
    }

    fn scaled_inputs<'a>(&'a self, inputs: &'a [f32], moments: &'a Moments) -> impl Iterator<Item = f32> {
        inputs.iter().zip(moments).map(|(&value, &moments)| self.scaled(value, moments, CLIP))
    }

    fn run_one(&self, Run { weights, inputs, axis, skip, .. }: &Run, job: &Job) -> Result<Outputs> {
        let (circuit, members, width) = (self.net.circuit(inputs.width)?, self.members(job), inputs.width);
        let years = weights.get("years", [2])?;
        let slots = Slots::new(job.step, years[0] as i64, years[1] as usize)?;
        let count = job.leads.len() * slots.periods * slots.folds();
        let (kept, moments) = (weights.get("kept", [count, members])?, weights.get("moments", [count, width + 1, 2])?);
        let weights = weights.get("weights", [count, members, circuit.weights()])?;

        let mut rows_by_slot = BTreeMap::<_, Vec<usize>>::new();
        for (index, &lead) in job.leads.iter().enumerate() {
            for row in *skip..inputs.rows() {
                let (period, fold) = slots.place(axis.time(row + lead));
                rows_by_slot
                    .entry((index, (index * slots.periods + period) * slots.folds() + fold))
                    .or_default()
                    .push(row);
            }
        }
        let (length, (gain, shift)) = (inputs.rows() - skip, self.range());
        let mut values = vec![f32::NAN; job.leads.len() * members * length];
        for ((index, slot), rows) in rows_by_slot {
            let moments: &Moments = &moments.as_chunks().0[slot * (width + 1)..][..width + 1];
            let mut scaled = Vec::new();
            for &row in &rows {
                let then =
                    Some(row + job.leads[index]).filter(|&then| then == row || (job.foresight && then < inputs.rows()));
                scaled.extend(self.scaled_inputs(&self.inputs(inputs, row, then), moments));
            }
            let own = weights[slot * members * circuit.weights()..][..members * circuit.weights()].to_vec();
            let (outputs, _) = Net::new(job.compute, &circuit, own).predict(job.compute, &scaled, None)?;
            let [mean, deviation] = moments[width];
            for member in (0..members).filter(|member| kept[slot * members + member] > 0.0) {
                for (row, output) in rows.iter().zip(&outputs[member * rows.len()..]) {
                    values[(index * members + member) * length + row - skip] =
                        mean + deviation * (output - shift) / gain;
                }
            }
        }
        Ok(Outputs { members, values, ..Outputs::default() })
    }
}

impl Family for Periodic {
    fn warm_up(&self, _: Step) -> usize {
        0
    }

    fn is_periodic(&self) -> bool {
        true
    }

    fn coming_inputs(&self) -> usize {
        self.coming
    }

    fn can_learn(&self, lesson: &Lesson, leads: &[usize], step: Step) -> Result<()> {
        fitting::require_years(lesson, leads, step)
    }

    fn fit(&self, lessons: &[Lesson], job: &Job) -> Result<Fitted> {
        let each = Job { parts: job.parts / lessons.len() as u64, ..*job };
        let basins = lessons.iter().map(|lesson| self.fit_one(lesson, &each)).collect::<Result<_>>()?;
        Ok(Fitted { basins, ..Fitted::default() })
    }

    fn run(&self, _: &Arrays, runs: &[Run], job: &Job) -> Result<Vec<Outputs>> {
        job.each(runs, |run| self.run_one(run, job))
    }
}
