//! Gathers readings whose spacing changes, as a logger's does in a flood, into even steps.

use crate::series::{DAY, Gathering, LEAST_SHARE_FOR_A_MEAN, Step, Time, TimeAxis};

/// A mean is carried over a pause of up to this many seconds.
const LONGEST_PAUSE: i64 = 3600;

pub(super) struct Uneven {
    /// In order, each once.
    pub(super) times: Vec<Time>,
    /// The commonest interval, and its length in seconds.
    pub(super) step: Step,
    pub(super) usual: i64,
}

impl Uneven {
    fn interval(&self, index: usize) -> Option<i64> {
        Some(self.times.get(index.checked_add(1)?)?.seconds() - self.times[index].seconds())
    }

    /// Whether the interval after this reading is like one beside it, and so a spacing rather than a gap.
    fn is_steady(&self, index: usize) -> bool {
        [index.wrapping_sub(1), index + 1].into_iter().any(|beside| self.interval(beside) == self.interval(index))
    }

    /// Whether over a twentieth of the readings keep a spacing other than the usual one.
    pub(super) fn changes_spacing(&self) -> bool {
        let is_other =
            |&index: &usize| self.interval(index).is_some_and(|own| own != self.usual) && self.is_steady(index);
        20 * (0..self.times.len()).filter(is_other).count() > self.times.len()
    }

    /// The seconds for which a reading stands: until the next, or until a gap.
    fn length(&self, index: usize, gathering: Gathering) -> i64 {
        let longest = if gathering == Gathering::Sum { self.usual } else { self.usual.max(LONGEST_PAUSE) };
        let date = self.times[index].date();
        let is_last_third = self.usual == 10 * DAY && date.day() == 21;
        let usual = if is_last_third { i64::from(date.days_in_month() - 20) * DAY } else { self.usual };
        self.interval(index).filter(|&own| own <= longest || self.is_steady(index)).unwrap_or(usual)
    }

    /// A value for each row of `axis`, from one for each time. A reading counts in its own step and the next at most.
    pub(super) fn spread(&self, values: &[f64], axis: &TimeAxis, gathering: Gathering) -> Vec<f64> {
        let (mut gathered, mut covered) = (vec![None; axis.len()], vec![0.0; axis.len()]);
        for (index, (&start, &value)) in
            self.times.iter().zip(values).enumerate().filter(|(_, (_, value))| !value.is_nan())
        {
            let (length, first) = (self.length(index, gathering), axis.offset_of(start) as usize);
            // To share out a total of several steps would put rain into hours before it fell.
            if gathering == Gathering::Sum && length as f64 >= 2.0 * axis.seconds_in(first) {
                continue;
            }
            for row in first..axis.len().min(first + 2) {
                let (from, end) = (axis.time(row).seconds(), axis.time(row + 1).min(start.plus_seconds(length)));
                let overlap = (end.seconds() - from.max(start.seconds())) as f64;
                if overlap <= 0.0 {
                    break;
                }
                let is_late = (end.seconds() - from) as f64 > LEAST_SHARE_FOR_A_MEAN * axis.seconds_in(row);
                let so_far: Option<f64> = gathered[row];
                gathered[row] = match gathering {
                    Gathering::Sum => Some(so_far.unwrap_or(0.0) + value * overlap / length as f64),
                    Gathering::Mean => Some(so_far.unwrap_or(0.0) + value * overlap),
                    Gathering::Highest => Some(so_far.unwrap_or(value).max(value)),
                    Gathering::Lowest => Some(so_far.unwrap_or(value).min(value)),
                    Gathering::Last => is_late.then_some(value),
                };
                covered[row] += overlap;
            }
        }
        let value =
            |(row, (value, covered)): (usize, (Option<f64>, f64))| match (gathering, covered / axis.seconds_in(row)) {
                (Gathering::Last, _) | (Gathering::Sum, 1.0..) => value,
                (Gathering::Highest | Gathering::Lowest, LEAST_SHARE_FOR_A_MEAN..) => value,
                (Gathering::Mean, LEAST_SHARE_FOR_A_MEAN..) => value.map(|sum| sum / covered),
                _ => None,
            };
        gathered.into_iter().zip(covered).enumerate().map(|row| value(row).unwrap_or(f64::NAN)).collect()
    }
}
