//! What a kind of network must offer to work in every command.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::Debug;

use crate::error::Result;
use crate::features::Inputs;
use crate::fit::{Checkpoint, Lesson};
use crate::kernels::Compute;
use crate::nets::Arrays;
use crate::observer::Observer;
use crate::series::{Step, TimeAxis};

/// A network with its way of fitting, as the `[network]` and `[fit]` sections of a recipe set them.
///
/// It sees only scaled numbers. Gaps, units, periods, quantiles, weather and files are not its concern.
pub(crate) trait Family: Any + Debug + Send + Sync {
    /// How many earlier steps it must run over before its outputs no longer depend on where it started.
    fn warm_up(&self, step: Step) -> usize;

    /// Whether it cannot work without the latest flow among its inputs.
    fn needs_flow(&self) -> bool {
        false
    }

    /// Whether one set of weights serves all basins. They then come in one batch, on one scale where that can be, and
    /// with their attributes as inputs. In a cluster, the family must share what it learns with the other ranks.
    fn is_regional(&self) -> bool {
        false
    }

    /// Whether each period of the year has networks of its own. Such a family works by the month unless told otherwise,
    /// may leave periods without an output, and needs no validation period: it predicts each training year unseen.
    fn is_periodic(&self) -> bool {
        false
    }

    /// How many of the last inputs it reads at the step that it predicts, where a job has `foresight`.
    fn coming_inputs(&self) -> usize {
        0
    }

    /// Refuses a lesson that is too thin for this family in particular.
    fn can_learn(&self, _: &Lesson, _leads: &[usize], _: Step) -> Result<()> {
        Ok(())
    }

    /// Fits every member for every lesson and lead. Each lesson has examples for both roles at each lead.
    fn fit(&self, lessons: &[Lesson], job: &Job) -> Result<Fitted>;

    /// Fits several settings of this family, sharing a batch where it can. `self` is the first of `trials`.
    fn fit_trials(&self, trials: &[&dyn Family], lessons: &[Lesson], job: &Job) -> Vec<Result<Fitted>> {
        trials.iter().map(|trial| trial.fit(lessons, job)).collect()
    }

    /// Runs each stretch of inputs. The outputs of a row may depend on no later row, but for [`Self::coming_inputs`].
    fn run(&self, shared: &Arrays, runs: &[Run], job: &Job) -> Result<Vec<Outputs>>;
}

/// What is the same for all basins of a fit or a run.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    /// 1 to N for forecasts; 0 alone for a simulation.
    pub(crate) leads: &'a [usize],
    /// Seeds for each basin. A family with nothing random has one member, whatever this says.
    pub(crate) members: usize,
    pub(crate) seed: u64,
    pub(crate) step: Step,
    pub(crate) compute: &'a Compute,
    pub(crate) observer: &'a dyn Observer,
    /// The parts of the observer's task that this call stands for.
    pub(crate) parts: u64,
    /// Whether the rows after an issue time hold weather that the forecast may use.
    pub(crate) foresight: bool,
    /// The shared weights that a regional family is to fine-tune.
    pub(crate) start: Option<&'a Arrays>,
    pub(crate) checkpoint: Option<&'a Checkpoint>,
}

impl Job<'_> {
    /// Reports that a further `share` of this call, from 0 to 1, is done.
    pub(crate) fn advance(&self, share: f64) {
        self.observer.advance((share * self.parts as f64) as u64);
    }

    /// Does `work` for each of `items`, which are all that this call stands for.
    pub(crate) fn each<T: Sync, U: Send>(&self, items: &[T], work: impl Fn(&T) -> Result<U> + Sync) -> Result<Vec<U>> {
        let done = |_: &U| self.advance(1.0 / items.len() as f64);
        self.compute.in_batches(items.len(), 1, |one| work(&items[one.start]).inspect(done))
    }

    /// For a family whose basins share nothing.
    pub(crate) fn fit_each(
        &self,
        lessons: &[Lesson],
        fit: impl Fn(&Lesson) -> Result<BasinFit> + Sync,
    ) -> Result<Fitted> {
        Ok(Fitted { shared: Arrays::default(), basins: self.each(lessons, fit)? })
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Fitted {
    /// Weights that all basins use. Basins may come in several batches, which must all give the same.
    pub(crate) shared: Arrays,
    /// One for each lesson.
    pub(crate) basins: Vec<BasinFit>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct BasinFit {
    pub(crate) weights: Arrays,
    /// What the fit chose or found, by name, for the user to read.
    pub(crate) facts: BTreeMap<String, f64>,
    pub(crate) curves: Vec<LearningCurve>,
}

/// One member's mean squared error in scaled flow, after each epoch.
#[derive(Debug, Clone)]
pub(crate) struct LearningCurve {
    pub(crate) lead: usize,
    pub(crate) member: usize,
    pub(crate) train: Vec<f32>,
    pub(crate) validation: Vec<f32>,
}

/// Consecutive steps of one basin to run over. There is at least one.
pub(crate) struct Run<'a> {
    pub(crate) weights: &'a Arrays,
    pub(crate) inputs: &'a Inputs,
    pub(crate) axis: TimeAxis,
    /// The rows at the start that only warm the network up, and get no outputs. They may be all rows.
    pub(crate) skip: usize,
    /// What an earlier run left, if this one follows straight on from it.
    pub(crate) state: Option<&'a [f32]>,
}

/// A network's scaled predictions, by the row of their inputs.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outputs {
    pub(crate) members: usize,
    /// `[lead, member, row]`, without the skipped rows. A member that was left out at a lead has NaN there.
    pub(crate) values: Vec<f32>,
    /// `[lead, row]`, where the prediction is not the plain mean of the members.
    pub(crate) combined: Option<Vec<f32>>,
    /// All that a run needs to go on after the last row. It must be finite.
    pub(crate) state: Vec<f32>,
}
