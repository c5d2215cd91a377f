//! Reading records in the formats that agencies and spreadsheets use, and writing files.
//!
//! A reader in `formats` gives `raw` rows; `timeline` finds their axis; `record` gives the columns
//! their roles; `combine` aggregates and joins.

mod attributes;
mod cleaning;
mod combine;
mod dates;
mod demo;
mod files;
mod formats;
mod limits;
mod names;
mod numbers;
mod options;
mod output;
mod plain;
mod raw;
mod read;
mod record;
mod short;
mod table;
mod text;
mod timeline;
mod uneven;

pub(crate) use attributes::read_ids;
pub(crate) use demo::{DEMO_RECORD, demo_basin};
pub(crate) use options::DecimalMark;
pub use options::{ColumnRole, ReadOptions};
pub(crate) use output::{check_writable, csv_text, from_csv_text, write_atomically};
pub(crate) use plain::{offset_text, write_plain};
pub(crate) use read::{Scenario, is_record, read, read_bytes, read_records, read_weather};
pub(crate) use record::Record;
