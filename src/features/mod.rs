//! From a basin's record to the scaled inputs of a network.

mod attributes;
mod climate;
mod gaps;
mod inputs;
mod operation;
mod plan;
mod scaling;
mod stores;
mod term;

pub(crate) use attributes::{Attributes, Choice, MOST_ATTRIBUTES, describe};
pub(crate) use climate::{Climate, Normal};
pub(crate) use gaps::{Gaps, is_held, longest_bridge};
pub(crate) use inputs::Inputs;
pub(crate) use plan::{Carried, Features, Plan};
pub(crate) use scaling::{Scaler, Scaling, TargetScale, Transform};
pub(crate) use term::Term;
