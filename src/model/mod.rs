//! Recipes, training, the trained model and its file.

mod blend;
mod calibration;
mod case;
mod committee;
mod engine;
mod families;
mod family;
mod file;
mod focus;
mod network;
mod outlook;
mod pooling;
mod prediction;
mod predictor;
mod recipe;
mod region;
mod site;
mod split;
mod teaching;
mod training;
mod uncertainty;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::series::Step;
pub(crate) use blend::{Blend, Coming};
pub(crate) use case::{Case, Placement, describe_gaps};
pub use engine::Engine;
pub(crate) use family::{Job, LearningCurve};
pub(crate) use outlook::{Estimate, Outlook, RECENT_ERRORS};
pub(crate) use prediction::Prediction;
pub(crate) use predictor::{Fit, Predictor, Request, State};
pub(crate) use recipe::BUILT_IN;
pub use recipe::{Mode, Recipe};
pub(crate) use site::Site;
pub(crate) use split::{flow_span, rows_with_flow};
pub use training::Training;
pub(crate) use training::validation_scores;
pub(crate) use uncertainty::{ErrorModel, Predictive};

/// A recipe trained on some basins: all that a forecast needs beside the data.
#[derive(Debug)]
pub struct Model {
    pub(crate) recipe: Recipe,
    pub(crate) terms: Terms,
    pub(crate) main: Predictor,
    /// The same recipe without its flow inputs, which carries a forecast through the coming weather.
    pub(crate) simulator: Option<Predictor>,
    pub(crate) basins: Vec<Trained>,
    /// The basins that had too little to train on.
    left_out: Vec<String>,
    /// What it needs for basins that it never saw, if it can serve them.
    region: Option<region::Region>,
    /// That of the file that it was loaded from.
    checksum: Option<u32>,
}

/// What a model was trained for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub(crate) mode: Mode,
    pub(crate) step: Step,
    /// 1 to N, or 0 alone.
    pub(crate) leads: Vec<usize>,
    members: usize,
    seed: u64,
}

/// What a model learnt in one basin.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Trained {
    #[serde(flatten)]
    pub(crate) site: Site,
    pub(crate) main: Fit,
    pub(crate) simulation: Option<Fit>,
    /// These have an item for each lead; `blends` has none without a simulation.
    pub(crate) validation_nse: Vec<Option<f64>>,
    pub(crate) blends: Vec<Blend>,
    #[serde(skip)]
    pub(crate) errors: Vec<ErrorModel>,
}

impl Model {
    /// The name of its recipe.
    pub fn name(&self) -> &str {
        self.recipe.name()
    }

    /// Whether it forecasts or simulates.
    pub fn mode(&self) -> Mode {
        self.terms.mode
    }

    /// Refuses to run in another mode than the one that it was trained for.
    pub(crate) fn require(&self, mode: Mode) -> Result<()> {
        if self.mode() == mode {
            return Ok(());
        }
        Err(Error::input(
            format!("the model was trained to {}, not to {mode}", self.mode()),
            format!("use `thalweg {}`, or train one with --mode {mode}", self.mode()),
        ))
    }
}
