//! Recipes: a model's inputs, network and way of fitting, as TOML.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use toml::Value;

use super::network::Network;
use crate::error::{Error, Result};
use crate::series::Step;
use crate::settings::{Document, Keys};

macro_rules! embedded {
    ($($name:literal,)+) => { &[$(($name, include_str!(concat!("../../models/", $name, ".toml")))),+] };
}

/// The name and text of each built-in recipe, the default first.
pub(crate) const BUILT_IN: &[(&str, &str)] = embedded![
    "store-esn",
    "committee",
    "lstm",
    "regional-esn",
    "persistence",
    "linear",
    "esn",
    "lesn",
    "lesn-leaky",
    "ff",
    "ff-delay",
    "elman-bptt",
    "elman-ekf",
    "wz-bptt",
    "wz-ekf",
    "wzff-bptt",
    "wzff-ekf",
    "mlr",
    "armax",
    "grnn",
    "cpn",
    "mlr-hourly",
    "armax-hourly",
    "grnn-hourly",
    "cpn-hourly",
    "snn",
    "snn-2",
    "pcnn",
    "pcnn-9",
    "ptf",
    "monthly-ff",
    "monthly-ff-temp",
];

const COMMITTEE: &str = "committee";
const MOST_PARTS: usize = 16;

/// What a model may know when it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// Flow and weather up to the issue time, to predict later steps.
    #[default]
    Forecast,
    /// Weather alone, to predict the same step.
    Simulate,
}

crate::settings::named_choices!(Mode, "mode", Forecast = "forecast", Simulate = "simulate");

/// A model's inputs, network and way of fitting. It prints as TOML.
#[derive(Debug, Clone)]
pub struct Recipe {
    name: String,
    document: Document,
    /// The recipes that a committee combines.
    parts: Vec<Document>,
}

/// A recipe as a model file holds it, needing no other file.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredRecipe {
    text: String,
    parts: Vec<String>,
}

impl Recipe {
    /// Loads a built-in recipe by its name, such as `store-esn`, or else a file.
    pub fn load(name_or_path: &str) -> Result<Self> {
        Self::with_parts(Document::load(name_or_path, BUILT_IN)?)?.checked()
    }

    /// Overrides keys, each with `key=value`. The section may be left out where only one has that key.
    pub fn set(self, assignments: &[impl AsRef<str>]) -> Result<Self> {
        let mut document = self.document;
        for assignment in assignments {
            let key = document.set(assignment.as_ref())?;
            // What is set holds in both modes.
            document.remove(&format!("simulate.{key}"));
        }
        Self::with_parts(document)?.checked()
    }

    /// Its `name` key, else its file's stem.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it was read from: its own, and those of a committee's parts.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.document.file().into_iter().chain(self.files_of_parts())
    }

    pub(crate) fn files_of_parts(&self) -> impl Iterator<Item = &Path> {
        self.parts.iter().filter_map(Document::file)
    }

    pub(crate) fn renamed(mut self, name: &str) -> Self {
        self.document.overlay(toml::Table::from_iter([("name".to_owned(), name.into())]));
        Self { name: name.to_owned(), ..self }
    }

    pub(crate) fn has_key_of(&self, assignment: &str) -> bool {
        self.document.has_key_of(assignment)
    }

    fn with_parts(document: Document) -> Result<Self> {
        let mut keys = document.keys()?;
        let (name, mut network) = (keys.text("name", "")?, keys.section("network")?);
        let mut parts = Vec::new();
        if network.text("kind", "")? == COMMITTEE {
            let names = network.list("recipes", "a recipe's name or path", Value::as_str)?.unwrap_or_default();
            if !(1..=MOST_PARTS).contains(&names.len()) {
                return Err(network.refuse(
                    "recipes",
                    "must list a committee's recipes",
                    format!("give 1 to {MOST_PARTS}"),
                ));
            }
            for name in names {
                let beside = document
                    .file()
                    .and_then(Path::parent)
                    .map(|folder| folder.join(name))
                    .filter(|path| path.is_file());
                let path = beside.filter(|_| BUILT_IN.iter().all(|(known, _)| *known != name));
                parts.push(Document::load(&path.map_or(name.into(), |path| path.display().to_string()), BUILT_IN)?);
            }
            network.finish()?;
            keys.text("description", "")?;
            keys.finish()?;
        }
        Ok(Self { name, document, parts })
    }

    fn checked(self) -> Result<Self> {
        for document in self.documents() {
            read_network(document, Mode::Forecast)?;
            read_network(document, Mode::Simulate)?;
        }
        Ok(self)
    }

    fn documents(&self) -> &[Document] {
        if self.parts.is_empty() { std::slice::from_ref(&self.document) } else { &self.parts }
    }

    /// Its networks in `mode`: one, unless it is a committee.
    pub(super) fn networks(&self, mode: Mode) -> Result<Vec<Network>> {
        let read = |document| read_network(document, mode).map(|network| network.in_mode(mode, true));
        self.documents().iter().map(read).collect::<Result<Option<_>>>()?.ok_or_else(|| {
            Error::input(
                format!("the recipe {} cannot simulate, because without flow it has no input left", self.name),
                "use --mode forecast, or another recipe",
            )
        })
    }

    /// Those of its networks that can run on weather alone.
    pub(super) fn simulators(&self) -> Result<Vec<Network>> {
        let read =
            |document| read_network(document, Mode::Simulate).map(|network| network.in_mode(Mode::Simulate, false));
        let networks = self.documents().iter().map(read).collect::<Result<Vec<_>>>()?;
        Ok(networks.into_iter().flatten().filter(|network| !network.family.is_periodic()).collect())
    }

    /// The step that data are brought to for it, unless the user names one.
    pub(crate) fn usual_step(&self) -> Option<Step> {
        let networks = self.networks(Mode::Forecast).ok()?;
        networks.iter().any(|network| network.family.is_periodic()).then_some(Step::Month)
    }

    /// Refuses a recipe that is fitted basin by basin.
    pub(crate) fn require_regional(&self, mode: Mode) -> Result<()> {
        if self.networks(mode)?.iter().all(|network| network.family.is_regional()) {
            return Ok(());
        }
        let cause = format!("{} is fitted basin by basin, so it cannot predict a basin that is held out", self.name);
        Err(Error::input(cause, "use lstm or regional-esn"))
    }

    /// Whether `other` has the same inputs and networks, however it fits them.
    pub(super) fn has_networks_of(&self, other: &Self) -> bool {
        let without_fit = |recipe: &Self| {
            let mut document = recipe.document.clone();
            document.remove("fit");
            document.remove("simulate.fit");
            document.to_string()
        };
        without_fit(self) == without_fit(other)
    }

    pub(super) fn stored(&self) -> StoredRecipe {
        StoredRecipe { text: self.to_string(), parts: self.parts.iter().map(Document::to_string).collect() }
    }

    pub(super) fn restored(stored: &StoredRecipe) -> Result<Self> {
        let document = Document::parse(&stored.text)?;
        let parts = stored.parts.iter().map(|text| Document::parse(text)).collect::<Result<_>>()?;
        Ok(Self { name: document.keys()?.text("name", "")?, document, parts })
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.document.fmt(f)
    }
}

fn read_network(document: &Document, mode: Mode) -> Result<Network> {
    let mut document = document.clone();
    let overrides = document.keys()?.get("simulate", "a section", Value::as_table)?.cloned();
    document.remove("simulate");
    document.overlay(overrides.filter(|_| mode == Mode::Simulate).unwrap_or_default());
    let mut keys: Keys = document.keys()?;
    let name = keys.text("name", "")?;
    keys.text("description", "")?;
    let network = Network::read(name, &mut keys)?;
    keys.finish().map(|()| network)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_recipe_loads_under_its_own_name_with_a_description() {
        for (name, _) in BUILT_IN {
            let recipe = Recipe::load(name).unwrap();
            assert!(recipe.name() == *name && recipe.has_key_of("description"), "{name}");
        }
    }
}
