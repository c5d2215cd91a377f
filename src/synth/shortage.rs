//! Droughts, and the storage that would bridge them.

use serde::Serialize;

use super::Record;
use super::record::annual_mean;
use crate::series::Dimension;
use crate::verify::quantile;

/// The worst of a stretch of years. Volumes are in days of the observed mean flow.
#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Shortage {
    /// The most days in a row below each period's observed mean.
    pub(crate) longest_drought: f64,
    /// The largest volume that such a run lacked.
    pub(crate) deepest_drought: f64,
    /// The least storage that, starting full, never fails the yield: the sequent peak.
    pub(crate) storage: f64,
}

/// What flow is held against.
pub(super) struct Demand<'a> {
    days: &'a [f64],
    /// Whether a flow is its period's total. The means here are always rates.
    are_totals: bool,
    period_means: Vec<f64>,
    mean_flow: f64,
    yield_share: f64,
}

impl<'a> Demand<'a> {
    pub(super) fn new(record: &'a Record, yield_share: f64) -> Self {
        let (days, mut period_means) = (&record.days, record.period_means());
        let are_totals = record.unit.is_some_and(|unit| unit.dimension() == Dimension::Depth);
        if are_totals {
            period_means.iter_mut().zip(days).for_each(|(mean, days)| *mean /= days);
        }
        let mean_flow = annual_mean(&period_means, days).max(f64::MIN_POSITIVE);
        Self { days, are_totals, period_means, mean_flow, yield_share }
    }

    /// `flows` start in January. A gap ends a drought, and leaves the storage as it was.
    pub(super) fn shortage(&self, flows: &[f64]) -> Shortage {
        let (mut now, mut worst) = (Shortage::default(), Shortage::default());
        for (&flow, (&days, &usual)) in flows.iter().zip(self.days.iter().zip(&self.period_means).cycle()) {
            let flow = if self.are_totals { flow / days } else { flow };
            if flow < usual {
                now.longest_drought += days;
                now.deepest_drought += days * (usual - flow) / self.mean_flow;
            } else {
                (now.longest_drought, now.deepest_drought) = (0.0, 0.0);
            }
            if !flow.is_nan() && self.mean_flow > f64::MIN_POSITIVE {
                now.storage = (now.storage + days * (self.yield_share - flow / self.mean_flow)).max(0.0);
            }
            worst = Shortage::from_each(|part| part(&now).max(part(&worst)));
        }
        worst
    }
}

impl Shortage {
    fn from_each(value: impl Fn(fn(&Self) -> f64) -> f64) -> Self {
        Self {
            longest_drought: value(|shortage| shortage.longest_drought),
            deepest_drought: value(|shortage| shortage.deepest_drought),
            storage: value(|shortage| shortage.storage),
        }
    }

    /// Each part's own quantile.
    pub(super) fn quantile(all: &[Self], probability: f64) -> Self {
        Self::from_each(|part| quantile(&mut all.iter().map(part).collect::<Vec<_>>(), probability).unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_a_worked_example() {
        let (days, period_means) = (&[10.0, 20.0], vec![4.0, 1.0]);
        let demand = Demand { days, are_totals: false, period_means, mean_flow: 2.0, yield_share: 0.5 };
        // Storage is drawn down by 0, 10, 15, 15, 0, 0, 0 and 5 days of mean flow.
        let found = demand.shortage(&[5.0, 0.0, 0.0, f64::NAN, 9.0, 1.0, 3.0, 0.5]);
        assert_eq!(found, Shortage { longest_drought: 30.0, deepest_drought: 30.0, storage: 15.0 });
        let totals = [50.0, 0.0, 0.0, f64::NAN, 90.0, 20.0, 30.0, 10.0];
        assert_eq!(Demand { are_totals: true, ..demand }.shortage(&totals), found);
    }
}
