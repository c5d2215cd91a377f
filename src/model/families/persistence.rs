//! The forecast that nothing will change.

use std::sync::Arc;

use crate::error::Result;
use crate::fit::{Lesson, Role};
use crate::model::family::{BasinFit, Family, Fitted, Job, Outputs, Run};
use crate::nets::Arrays;
use crate::series::Step;
use crate::settings::Keys;

/// Gives its first input as every output. Its recipe leaves that input and the target unscaled.
#[derive(Debug)]
struct Persistence;

pub(super) fn read(_: &mut Keys, _: &mut Keys) -> Result<Arc<dyn Family>> {
    Ok(Arc::new(Persistence))
}

impl Family for Persistence {
    fn warm_up(&self, _: Step) -> usize {
        0
    }

    fn fit(&self, lessons: &[Lesson], job: &Job) -> Result<Fitted> {
        let repeats_flow = |lesson: &Lesson| {
            let is_near = |input: f32, target: f32| (input - target).abs() <= 1e-3 * (1.0 + target.abs());
            lesson.examples(Role::Train, 0).all(|example| is_near(lesson.inputs.row(example.row)[0], example.target))
        };
        if !lessons.iter().all(repeats_flow) {
            job.observer.warn(
                "this is no persistence of flow: the first input is not the target, or is scaled or transformed otherwise",
            );
        }
        job.advance(1.0);
        Ok(Fitted { basins: vec![BasinFit::default(); lessons.len()], ..Fitted::default() })
    }

    fn run(&self, _: &Arrays, runs: &[Run], job: &Job) -> Result<Vec<Outputs>> {
        let outputs = |run: &Run| {
            let flows: Vec<f32> = (run.skip..run.inputs.rows()).map(|row| run.inputs.row(row)[0]).collect();
            Outputs { members: 1, values: flows.repeat(job.leads.len()), ..Outputs::default() }
        };
        job.advance(1.0);
        Ok(runs.iter().map(outputs).collect())
    }
}
