//! Fixed properties of basins, from a data set's own tables or the user's.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::files::{entries, name_of};
use super::from_csv_text;
use super::names::{self, is_among, is_id};
use super::numbers::{self, Style};
use super::options::DecimalMark;
use super::table::{undated_rows, undated_style};
use super::text::read_text;
use crate::error::{Error, Result};
use crate::series::Basin;

/// Words in the names of attributes that are computed from flow, and would give an ungauged basin away.
const FROM_FLOW: &str = "q qmean flow streamflow discharge runoff baseflow bfi fdc elas hfd dis run flashiness";

fn is_from_flow(name: &str) -> bool {
    names::words(name).iter().any(|word| is_among(word.trim_end_matches(|c: char| c.is_ascii_digit()), FROM_FLOW))
}

/// The attribute tables of the Caravan or CAMELS data set that `record` lies in.
fn tables_beside(record: &Path) -> Vec<PathBuf> {
    let record = std::path::absolute(record).unwrap_or_default();
    let folders: Vec<&Path> = record.ancestors().skip(1).take(7).collect();
    let listed = |folder: PathBuf, start: &str| {
        let is_table = |path: &PathBuf| name_of(path).starts_with(start) && name_of(path) != "camels_hydro.txt";
        let is_text = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "csv" || ending == "txt");
        entries(&folder).unwrap_or_default().into_iter().filter(is_table).filter(is_text).collect::<Vec<_>>()
    };
    match folders[..] {
        [subset, _, series, root, ..] if name_of(series) == "timeseries" => {
            listed(root.join("attributes").join(subset.file_name().unwrap_or_default()), "attributes_")
        }
        _ if folders.iter().any(|folder| is_among(&name_of(folder), "usgs_streamflow basin_mean_forcing")) => {
            let places =
                folders.iter().flat_map(|folder| [folder.join("camels_attributes_v2.0"), folder.to_path_buf()]);
            let place = places.into_iter().find(|place| place.join("camels_topo.txt").is_file());
            place.map_or_else(Vec::new, |place| listed(place, "camels_"))
        }
        _ => Vec::new(),
    }
}

/// Gives basins the attributes of the data sets that their files lie in.
pub(super) fn add_from_data_sets(basins: &mut [&mut Basin]) -> Result<()> {
    let mut beside: HashMap<PathBuf, Vec<PathBuf>> = HashMap::new();
    let mut served: BTreeMap<Vec<PathBuf>, Vec<&mut Basin>> = BTreeMap::new();
    for basin in basins {
        let Some(file) = &basin.source else { continue };
        let tables = beside.entry(file.with_file_name("")).or_insert_with(|| tables_beside(file));
        served.entry(tables.clone()).or_default().push(basin);
    }
    for (tables, mut basins) in served {
        for table in tables {
            add(&table, &mut basins, false, None)?;
        }
    }
    Ok(())
}

/// Gives basins the numbers in their rows of a table, and lists those that have no row. The `decimal` mark of
/// the records serves where the table does not show its own.
pub(super) fn add(
    path: &Path,
    basins: &mut [&mut Basin],
    overrides: bool,
    decimal: Option<DecimalMark>,
) -> Result<Vec<String>> {
    let text = read_text(path)?;
    let rows = undated_rows(&text).map_err(|error| error.in_file(path))?;
    let Some(((_, header), rows)) = rows.split_first() else {
        return Ok(basins.iter().map(|b| b.id.clone()).collect());
    };
    let cells = |column: usize| rows.iter().map(move |(_, row)| row.get(column).copied().unwrap_or_default());
    let id_column = header.iter().position(|name| is_among(&names::key(name), names::BASINS)).unwrap_or(0);
    let ids: Vec<_> = cells(id_column).map(from_csv_text).collect();
    let mut exact = HashMap::new();
    for (row, id) in ids.iter().enumerate() {
        if exact.insert(&**id, row).is_some_and(|earlier| rows[earlier].1 != rows[row].1) {
            let error = Error::input(format!("two different rows for the basin {id}"), "remove one of them");
            return Err(error.at_line(rows[row].0).in_file(path));
        }
    }
    let row_of =
        |basin: &Basin| exact.get(&*basin.id).copied().or_else(|| ids.iter().position(|id| is_id(&basin.id, id)));
    let places: Vec<Option<usize>> = basins.iter().map(|basin| row_of(basin)).collect();

    let shown = (0..header.len()).find_map(|column| numbers::mark_shown(cells(column)));
    let style = Style { shown, ..undated_style(&text) };
    let decimal = decimal.filter(|_| !style.is_plain).map(|given| shown.unwrap_or(given));
    for (column, name) in header.iter().enumerate().filter(|&(column, name)| column != id_column && !is_from_flow(name))
    {
        let chosen = numbers::mark_shown(cells(column)).or(decimal);
        let values = match numbers::column(cells(column), Style { chosen, ..style }) {
            Ok(values) => values,
            Err((row, error)) if overrides && numbers::are_mostly_numbers(cells(column)) => {
                return Err(error.about(format_args!("column `{name}`")).at_line(rows[row].0).in_file(path));
            }
            Err(_) => continue,
        };
        let set = setter(name, overrides);
        for (basin, place) in basins.iter_mut().zip(&places) {
            let is_known = |value: &f64| !value.is_nan() && ![-999.0, -9999.0].contains(value);
            if let Some(value) = place.map(|row| values[row]).filter(is_known) {
                set(basin, value);
            }
        }
    }
    Ok(basins.iter().zip(places).filter(|(_, place)| place.is_none()).map(|(basin, _)| basin.id.clone()).collect())
}

/// What gives a basin its value from the column `name`.
fn setter(name: &str, overrides: bool) -> impl Fn(&mut Basin, f64) {
    let ((bare, unit), key) = (names::split_unit(name), names::key(name));
    let in_km2 = unit.is_none_or(|unit| is_among(&names::key(unit), "km2 km² sqkm"));
    move |basin, value| {
        basin.attributes.insert(bare.to_owned(), value);
        let field = match key.as_str() {
            "area" | "areakm2" | "areagages2" | "drainagearea" if in_km2 && value > 0.0 => &mut basin.area_km2,
            "lat" | "latitude" | "gaugelat" if value.abs() <= 90.0 => &mut basin.latitude,
            "lon" | "longitude" | "gaugelon" => &mut basin.longitude,
            _ => return,
        };
        if overrides || field.is_none() {
            *field = Some(value);
        }
    }
}

/// The ids in a file: one a line, all on one line, or the first column of a table.
pub(crate) fn read_ids(path: &Path) -> Result<Vec<String>> {
    let text = read_text(path)?;
    let cells = match &undated_rows(&text).map_err(|error| error.in_file(path))?[..] {
        [(_, only)] => only.clone(),
        rows => rows.iter().map(|(_, row)| row[0]).collect(),
    };
    let is_header = |index: usize, cell: &str| index == 0 && is_among(&names::key(cell), names::BASINS);
    let ids = cells.into_iter().enumerate().filter(|&(index, cell)| !cell.is_empty() && !is_header(index, cell));
    let ids: Vec<String> = ids.map(|(_, id)| id.to_owned()).collect();
    if ids.is_empty() {
        return Err(Error::input("the file lists no basins", "write one id on each line").in_file(path));
    }
    Ok(ids)
}
