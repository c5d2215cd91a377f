//! The rule for missing inputs. It looks only at the past.

use std::ops::Range;

use crate::series::{Step, Variable};

/// The most missing steps in a row that are bridged.
pub(crate) fn longest_bridge(step: Step) -> usize {
    match step {
        _ if step.is_sub_daily() => step.steps_in(3.0),
        Step::DAY => 10,
        _ => 2,
    }
}

/// Whether a gap keeps the last value. Otherwise it takes its month's mean: rain does not persist, and nor does other
/// weather from one month to the next.
pub(crate) fn is_held(variable: &Variable, step: Step) -> bool {
    let is_seasonal = variable.is_temperature() || *variable == Variable::Pet;
    !(*variable == Variable::Precip || is_seasonal && step == Step::Month)
}

/// The missing steps of one input.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Gaps {
    pub(crate) bridged: usize,
    pub(crate) unbridged: usize,
}

impl Gaps {
    pub(crate) fn count(values: &[f64], rows: Range<usize>, step: Step) -> Self {
        let (mut gaps, limit) = (Self::default(), longest_bridge(step));
        let mut age = values[..rows.start].iter().rev().position(|value| !value.is_nan()).unwrap_or(limit);
        for value in &values[rows] {
            age = if value.is_nan() { age + 1 } else { 0 };
            gaps.bridged += usize::from((1..=limit).contains(&age));
            gaps.unbridged += usize::from(age > limit);
        }
        gaps
    }
}
