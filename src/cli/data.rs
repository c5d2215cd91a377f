//! The flags that say which records to read, and how.

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;

use super::console::Console;
use crate::error::{Error, Result};
use crate::io::{self, ColumnRole, DecimalMark, ReadOptions};
use crate::model::Recipe;
use crate::series::{Basin, Step};

#[derive(clap::Args)]
pub(crate) struct DataArgs {
    /// Files, folders of files, or the root of a CAMELS-US or Caravan data set
    #[arg(required = true, value_name = "DATA")]
    data: Vec<PathBuf>,
    /// Join another file's columns, such as weather or snow, to a single basin by date
    #[arg(long, value_name = "FILE", help_heading = "Data")]
    with: Vec<PathBuf>,
    /// The id to give a single basin, or the one to take from several
    #[arg(long, value_name = "ID", help_heading = "Data")]
    basin: Option<String>,
    /// Read only these basins: ids with commas between them, or a file of ids
    #[arg(long, value_name = "IDS|FILE", value_delimiter = ',', help_heading = "Data")]
    basins: Vec<String>,
    /// A single basin's area in km²
    #[arg(long, value_name = "KM2", allow_negative_numbers = true, help_heading = "Data")]
    area: Option<f64>,
    /// A single basin's latitude in degrees north
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = "Data")]
    latitude: Option<f64>,
    /// A table of attributes, such as area and latitude, with a row for each basin
    #[arg(long, value_name = "CSV", help_heading = "Data")]
    attributes: Option<PathBuf>,
    /// Give a column its role and perhaps its unit, as in flow=Abfluss or "precip=RR[mm]"
    #[arg(long, value_name = "ROLE=NAME", help_heading = "Data")]
    column: Vec<ColumnRole>,
    /// How dates are written: dmy, mdy, ymd, or a pattern such as %d/%m/%Y
    #[arg(long, value_name = "FORMAT", help_heading = "Data")]
    date_format: Option<String>,
    /// The decimal mark, where the numbers do not show it
    #[arg(long, value_name = "MARK", help_heading = "Data")]
    decimal: Option<DecimalMark>,
    /// The time zone of a clock that changes for daylight saving, such as Europe/Paris
    #[arg(long, value_name = "NAME", value_parser = zone, help_heading = "Data")]
    zone: Option<TimeZone>,
    /// Aggregate to longer steps: hour, 6h, day, 6d, 8d, 10d or month
    #[arg(long, value_name = "STEP", help_heading = "Data")]
    step: Option<Step>,
}

/// A POSIX rule serves on a machine without the database of zones.
fn zone(name: &str) -> Result<TimeZone, jiff::Error> {
    TimeZone::get(name).or_else(|error| TimeZone::posix(name).map_err(|_| error))
}

impl DataArgs {
    pub(crate) fn read(&self, console: &Console) -> Result<Vec<Basin>> {
        io::read(&self.data, &self.options()?, console)
    }

    /// As [`Self::read`], where a file too short to show its step has `step`. Days are gathered to a period of the year.
    pub(crate) fn read_at(&self, step: Step, console: &Console) -> Result<Vec<Basin>> {
        io::read(
            &self.data,
            &ReadOptions {
                step_hint: Some(step),
                step: self.step.or(step.periods_a_year().and(Some(step))),
                ..self.options()?
            },
            console,
        )
    }

    /// As [`Self::read`], at the step that one of `recipes` asks for.
    pub(crate) fn read_for(&self, recipes: &[Recipe], console: &Console) -> Result<Vec<Basin>> {
        io::read(&self.data, &self.options_for(recipes)?, console)
    }

    pub(crate) fn options_for(&self, recipes: &[Recipe]) -> Result<ReadOptions> {
        Ok(ReadOptions { step: self.step.or_else(|| recipes.iter().find_map(Recipe::usual_step)), ..self.options()? })
    }

    pub(crate) fn options(&self) -> Result<ReadOptions> {
        Ok(ReadOptions {
            with: self.with.clone(),
            basin: self.basin.clone(),
            basins: self.basin_ids()?,
            area_km2: self.area,
            latitude: self.latitude,
            attributes: self.attributes.clone(),
            columns: self.column.clone(),
            date_format: self.date_format.clone(),
            decimal: self.decimal,
            zone: self.zone.clone(),
            step: self.step,
            ..ReadOptions::default()
        })
    }

    /// The DATA paths.
    pub(crate) fn files(&self) -> &[PathBuf] {
        &self.data
    }

    /// Refuses an output path that is one of the files read, or that cannot be written.
    pub(crate) fn check_output(&self, output: &Path) -> Result<()> {
        // A folder of records may hold earlier outputs too, and those are no records.
        let options = self.options()?;
        let ids = self.basins.iter().map(Path::new);
        let inputs = self.data.iter().chain(&self.with).chain(&self.attributes).map(PathBuf::as_path).chain(ids);
        if let Some(target) = output.canonicalize().ok().filter(|target| target.is_file())
            && inputs.filter_map(|input| input.canonicalize().ok()).any(|input| {
                input == target || target.starts_with(input) && io::is_record(&target, &self.data, &options)
            })
        {
            return Err(Error::input("this is an input, and would be overwritten", "name another file").in_file(output));
        }
        io::check_writable(output)
    }

    fn basin_ids(&self) -> Result<Vec<String>> {
        match &self.basins[..] {
            [file] if Path::new(file).is_file() => io::read_ids(Path::new(file)),
            ids => Ok(ids.iter().map(|id| id.trim().to_owned()).filter(|id| !id.is_empty()).collect()),
        }
    }
}
