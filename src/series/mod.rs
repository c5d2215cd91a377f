//! Time, units and the records of a basin.

mod axis;
mod basin;
mod period;
mod resample;
mod season;
mod step;
mod suspects;
mod time;
mod unit;
mod variable;

pub(crate) use axis::TimeAxis;
pub use basin::Basin;
pub(crate) use basin::{Series, mean_of_present};
pub use period::Period;
pub(crate) use resample::{Gathering, LEAST_SHARE_FOR_A_MEAN};
pub(crate) use season::Season;
pub(crate) use step::Step;
pub(crate) use time::DAY;
pub use time::Time;
pub(crate) use unit::Dimension;
pub use unit::Unit;
pub(crate) use variable::Variable;

/// Stores a type in JSON and TOML as the text that it prints and parses.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
                to.collect_str(self)
            }
        }
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(from)?;
                text.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;
