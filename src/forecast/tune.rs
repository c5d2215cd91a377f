//! A search over recipe keys, judged on validation alone.

use std::str::FromStr;

use rand::RngExt;

use super::{Trial, Tuning};
use crate::error::{Error, Result};
use crate::model::{Engine, Recipe, Training, validation_scores};
use crate::random::{self, Generator};
use crate::series::Basin;

const MOST_TRIALS: usize = 2000;
/// For a search that has a range and names no number of trials.
const USUAL_TRIALS: usize = 20;

/// A key and what it may be: `key=a,b,c` or `key=low..high`.
#[derive(Debug, Clone)]
pub(crate) struct Variation {
    key: String,
    values: Values,
}

#[derive(Debug, Clone)]
enum Values {
    Listed(Vec<String>),
    /// Drawn evenly in the logarithm, if the ends are a factor of ten or more apart.
    Between {
        low: f64,
        high: f64,
    },
}

impl FromStr for Variation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wrong = || Error::input(format!("`{text}` varies nothing"), "write key=a,b,c or key=low..high");
        let (key, values) = text.split_once('=').filter(|(_, values)| !values.trim().is_empty()).ok_or_else(wrong)?;
        let values =
            match values.split_once("..").map(|(low, high)| (low.trim().parse::<f64>(), high.trim().parse::<f64>())) {
                Some((Ok(low), Ok(high))) if low < high && (high - low).is_finite() => Values::Between { low, high },
                Some(_) if !values.contains(',') => return Err(wrong()),
                _ => Values::Listed(split_outside_brackets(values)),
            };
        Ok(Self { key: key.trim().to_owned(), values })
    }
}

fn split_outside_brackets(text: &str) -> Vec<String> {
    let mut depth = 0;
    let parts = text.split(|c| {
        depth += i32::from("[(".contains(c)) - i32::from("])".contains(c));
        c == ',' && depth == 0
    });
    parts.map(|part| part.trim().to_owned()).collect()
}

impl Variation {
    /// Whether it is a range of a key that takes no fractions.
    fn is_whole(&self, recipe: &Recipe) -> bool {
        let Values::Between { low, high } = self.values else { return false };
        low.fract() == 0.0
            && high.fract() == 0.0
            && recipe.clone().set(&[format!("{}={}", self.key, low + 0.5)]).is_err()
    }
}

impl Values {
    fn draw(&self, whole: bool, generator: &mut Generator) -> String {
        match *self {
            Self::Listed(ref values) => values[generator.random_range(0..values.len())].clone(),
            Self::Between { low, high } => {
                let share: f64 = generator.random();
                let value = if low > 0.0 && high >= 10.0 * low {
                    low * (high / low).powf(share)
                } else {
                    low + share * (high - low)
                };
                let rounded = if whole { value.round() } else { format!("{value:.2e}").parse().unwrap_or(value) };
                rounded.clamp(low, high).to_string()
            }
        }
    }
}

/// The whole grid, unless there is a range or a number of trials.
pub(crate) struct Search {
    pub(crate) variations: Vec<Variation>,
    pub(crate) trials: Option<usize>,
}

impl Search {
    /// Returns every trial, and the best one's recipe.
    pub(crate) fn run(
        &self,
        basins: &[Basin],
        recipe: &Recipe,
        training: &Training,
        engine: &Engine,
    ) -> Result<(Tuning, Recipe)> {
        let keys: Vec<_> = self.variations.iter().map(|variation| variation.key.clone()).collect();
        if let Some((_, key)) = keys.iter().enumerate().find(|(index, key)| keys[..*index].contains(key)) {
            return Err(Error::input(format!("the key {key} is varied twice"), "list all its values in one --vary"));
        }
        let (mut settings, mut recipes) = (Vec::new(), Vec::new());
        let mut refusals = Vec::new();
        for values in self.settings(recipe, training.seed)? {
            let assignments: Vec<_> = keys.iter().zip(&values).map(|(key, value)| format!("{key}={value}")).collect();
            match recipe.clone().set(&assignments) {
                Ok(recipe) => (settings.push(values), recipes.push(recipe)).0,
                Err(error) => refusals.push(error),
            }
        }
        // What the user listed must be possible. A draw from a range may miss, as with an odd size for two layers.
        if !refusals.is_empty() && (recipes.is_empty() || self.grid().is_some()) {
            return Err(refusals.remove(0));
        }
        refusals.iter().for_each(|error| engine.observer.note(&format!("a draw was passed over: {}", error.cause())));
        let scores = validation_scores(basins, &recipes, training, engine)?;
        let scored = scores.iter().enumerate().filter_map(|(index, score)| Some((index, *score.as_ref().ok()?)));
        let Some((best, _)) = scored.min_by(|a, b| b.1.total_cmp(&a.1)) else {
            return Err(scores
                .into_iter()
                .find_map(Result::err)
                .unwrap_or_else(|| Error::input("there is no trial", "give --vary")));
        };
        let trial = |(values, score): (Vec<String>, Result<f64>)| {
            let warn = |error: &Error| {
                engine.observer.warn(&format!("the trial {} failed: {}", values.join(", "), error.cause()))
            };
            Trial { validation_nse: score.inspect_err(warn).ok(), values }
        };
        if scores.len() > 1 && scores.iter().all(|score| score.as_ref().ok() == scores[best].as_ref().ok()) {
            engine
                .observer
                .warn(&format!("all trials score the same: the keys have no effect in {} mode", training.mode));
        }
        let trials = settings.into_iter().zip(scores).map(trial).collect();
        Ok((Tuning { model: recipe.name().to_owned(), keys, trials, best }, recipes.swap_remove(best)))
    }

    /// The lists, if there is no range.
    fn grid(&self) -> Option<Vec<&Vec<String>>> {
        self.variations
            .iter()
            .map(|one| if let Values::Listed(values) = &one.values { Some(values) } else { None })
            .collect()
    }

    fn settings(&self, recipe: &Recipe, seed: u64) -> Result<Vec<Vec<String>>> {
        let size = self.grid().map(|lists| lists.iter().fold(1_usize, |size, list| size.saturating_mul(list.len())));
        let count = self.trials.or(size).unwrap_or(USUAL_TRIALS).min(size.unwrap_or(usize::MAX));
        if !(1..=MOST_TRIALS).contains(&count) {
            return Err(Error::input(
                format!("a search cannot have {count} trials"),
                format!("give --trials from 1 to {MOST_TRIALS}"),
            ));
        }
        let mut settings = Vec::new();
        if let Some(lists) = self.grid().filter(|_| size == Some(count)) {
            settings.push(Vec::new());
            for list in lists {
                let longer = |start: Vec<String>| {
                    list.iter().map(move |value| [&start[..], std::slice::from_ref(value)].concat())
                };
                settings = settings.into_iter().flat_map(longer).collect();
            }
            return Ok(settings);
        }
        let mut generator = random::for_member(seed, usize::MAX);
        let whole: Vec<bool> = self.variations.iter().map(|variation| variation.is_whole(recipe)).collect();
        for _ in 0..100 * count {
            let values = self
                .variations
                .iter()
                .zip(&whole)
                .map(|(one, &whole)| one.values.draw(whole, &mut generator))
                .collect();
            if settings.len() < count && !settings.contains(&values) {
                settings.push(values);
            }
        }
        Ok(settings)
    }
}
