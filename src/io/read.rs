//! From paths to basins.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::files::{self, Source};
use super::formats::Refusal;
use super::names::is_id;
use super::options::ReadOptions;
use super::raw::Remark;
use super::record::Record;
use super::{attributes, formats, text};
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::series::{Basin, Step};

/// Reads files, folders of files and the roots of data sets. Formats are recognised by content.
pub(crate) fn read(paths: &[PathBuf], options: &ReadOptions, observer: &dyn Observer) -> Result<Vec<Basin>> {
    Ok(basins_of(read_records(paths, options, observer)?))
}

/// Reads a file that is already in memory. `name` stands for its path.
pub(crate) fn read_bytes(
    name: &str,
    bytes: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Vec<Basin>> {
    let mut records =
        merged(parse(Path::new(name), bytes, options).map_err(|refusal| refusal.blame(Path::new(name)))?)?;
    select(&mut records, options)?;
    complete(&mut records, options, observer)?;
    Ok(basins_of(records))
}

/// One course that the coming weather may take.
#[derive(Debug, Clone)]
pub(crate) struct Scenario {
    /// `None` where the file has no basin column.
    pub(crate) basin: Option<String>,
    pub(crate) member: Option<String>,
    pub(crate) record: Basin,
}

/// Reads a file of coming weather, at `step`. If it is unclear by itself, it is taken to be written as the `data` are.
pub(crate) fn read_weather(
    path: &Path,
    step: Step,
    data: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Vec<Scenario>> {
    let plain = ReadOptions { step_hint: Some(step), zone: data.zone.clone(), ..ReadOptions::default() };
    let as_data = ReadOptions { date_format: data.date_format.clone(), decimal: data.decimal, ..plain.clone() };
    let scenario = |mut record: Record| {
        record.aggregate(step).map_err(|error| error.in_file(path))?;
        tell(&mut record, observer);
        Ok(Scenario { basin: record.stated_id, member: record.member, record: record.basin })
    };
    let records = read_file(path, &plain).or_else(|_| read_file(path, &as_data));
    records.map_err(|refusal| refusal.blame(path))?.into_iter().map(scenario).collect()
}

/// [`read`], with an account of each basin.
pub(crate) fn read_records(paths: &[PathBuf], options: &ReadOptions, observer: &dyn Observer) -> Result<Vec<Record>> {
    let mut sources = files::sources(paths)?;
    let unnamed = narrow(&mut sources, options);
    let is_shared_out = share_out(&mut sources, options);
    observer.begin("reading", sources.len() as u64);
    let read = |source: &Source| {
        let records = read_file(&source.path, options);
        observer.advance(1);
        records
    };
    let outcomes: Vec<_> = sources.par_iter().with_max_len(1).map(read).collect();

    let (mut records, mut skipped) = (Vec::new(), Vec::new());
    for (Source { path, is_found }, outcome) in sources.iter().zip(outcomes) {
        match outcome {
            Ok(found) => records.extend(found),
            Err(Refusal::NoRecord(error)) if *is_found => skipped.push((path, error)),
            Err(refusal) => return Err(refusal.blame(path)),
        }
    }
    if records.is_empty() && !is_shared_out {
        let none = || Error::input("no data is given", "name a file or a folder");
        return Err(skipped.pop().map_or_else(none, |(path, error)| error.in_file(path)));
    }
    for (path, error) in skipped {
        observer.warn(&format!("{} is skipped: {}", path.display(), text::brief(&error)));
    }
    records.extend(further_parts(&records, &unnamed, options, observer));
    let mut records = merged(records)?;
    if !is_shared_out {
        select(&mut records, options)?;
        let (rank, ranks) = options.share.unwrap_or((0, 1));
        records = records.into_iter().skip(rank).step_by(ranks.max(1)).collect();
    }
    attributes::add_from_data_sets(&mut records.iter_mut().map(|record| &mut record.basin).collect::<Vec<_>>())?;
    complete(&mut records, options, observer)?;
    Ok(records)
}

fn basins_of(records: Vec<Record>) -> Vec<Basin> {
    records.into_iter().map(|record| record.basin).collect()
}

fn read_file(path: &Path, options: &ReadOptions) -> Result<Vec<Record>, Refusal> {
    parse(path, &text::load(path)?, options)
}

fn parse(path: &Path, bytes: &[u8], options: &ReadOptions) -> Result<Vec<Record>, Refusal> {
    let mut cells = 0;
    formats::read(bytes, options)?.into_iter().map(|raw| Ok(Record::new(raw, path, options, &mut cells)?)).collect()
}

/// One record for each basin.
fn merged(parts: Vec<Record>) -> Result<Vec<Record>> {
    let (mut records, mut places) = (Vec::<Record>::new(), HashMap::new());
    for part in parts {
        let place = *places.entry(part.basin.id.clone()).or_insert(records.len());
        let path = part.basin.source.clone().unwrap_or_default();
        match (records.get_mut(place), &part.member) {
            (None, _) => records.push(part),
            (Some(record), None) => record.merge(part).map_err(|error| error.in_file(path))?,
            (Some(_), Some(member)) => {
                let cause = format!("it holds several members, such as `{member}`, where one record is needed");
                return Err(Error::input(cause, "give scenarios of weather to forecast --weather").in_file(path));
            }
        }
    }
    Ok(records)
}

fn stems(sources: &[Source]) -> BTreeSet<String> {
    sources.iter().map(|source| files::id_of(&source.path)).collect()
}

/// Where files are named after all the wanted basins, takes the other files out and returns them.
fn narrow(sources: &mut Vec<Source>, options: &ReadOptions) -> Vec<Source> {
    let all = stems(sources);
    let named: Option<BTreeSet<&String>> = options.basins.iter().map(|wanted| find_id(all.iter(), wanted)).collect();
    let Some(named) = named.filter(|named| !named.is_empty()) else { return Vec::new() };
    sources.extract_if(.., |source| !named.contains(&files::id_of(&source.path))).collect()
}

/// Leaves only this rank's files, where the names tell basins apart, and says whether it did.
fn share_out(sources: &mut Vec<Source>, options: &ReadOptions) -> bool {
    let Some((rank, ranks)) = options.share.filter(|_| options.basin.is_none()) else { return false };
    let ids = stems(sources);
    if ranks < 2 || ids.len() < 2 || options.basins.iter().any(|wanted| find_id(ids.iter(), wanted).is_none()) {
        return false;
    }
    let own: BTreeSet<_> = ids.into_iter().skip(rank).step_by(ranks).collect();
    sources.retain(|source| own.contains(&files::id_of(&source.path)));
    true
}

/// More of the same basins, such as other years, from the `unnamed` files that may hold some.
fn further_parts(
    records: &[Record],
    unnamed: &[Source],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Vec<Record> {
    let ids: BTreeSet<&str> = records.iter().map(|record| record.basin.id.as_str()).collect();
    // The large data sets name each file after its basin.
    let is_data_set = |record: &Record| ["CAMELS", "Caravan"].iter().any(|name| record.formats[0].starts_with(name));
    let states_ids = records.iter().any(|record| record.stated_id.is_some() && !is_data_set(record));
    let parts = |Source { path, .. }: &Source| {
        let stem = files::id_of(path);
        match (states_ids || ids.iter().any(|id| stem.contains(id))).then(|| read_file(path, options)) {
            Some(Ok(found)) => found,
            Some(Err(Refusal::Fault(error))) => {
                observer.warn(&format!("{} is skipped: {}", path.display(), text::brief(&error)));
                Vec::new()
            }
            _ => Vec::new(),
        }
    };
    unnamed.iter().flat_map(parts).filter(|part| ids.contains(part.basin.id.as_str())).collect()
}

/// Whether `file` holds a record, or is a faulty one among the files that `paths` stand for.
pub(crate) fn is_record(file: &Path, paths: &[PathBuf], options: &ReadOptions) -> bool {
    let is_file = |source: &Source| source.path.canonicalize().is_ok_and(|path| path == file);
    match read_file(file, options) {
        Ok(_) => true,
        Err(Refusal::NoRecord(_)) => false,
        Err(Refusal::Fault(_)) => files::sources(paths).is_ok_and(|sources| sources.iter().any(is_file)),
    }
}

/// The id that is `wanted`, or else the only one that it can stand for.
fn find_id<'a>(ids: impl Iterator<Item = &'a String> + Clone, wanted: &str) -> Option<&'a String> {
    let mut alike = ids.clone().filter(|id| is_id(id, wanted));
    ids.clone().find(|id| *id == wanted).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

/// Keeps the basins that `--basins` and `--basin` name.
fn select(records: &mut Vec<Record>, options: &ReadOptions) -> Result<()> {
    let mut keep = |wanted: &[String]| {
        // A file may be named otherwise than the basin in it.
        let stem = |record: &Record| files::id_of(record.basin.source.as_deref().unwrap_or(Path::new("")));
        let ids = records.iter().map(|record| &record.basin.id);
        let by_stem = |id: &str| records.iter().find(|record| stem(record) == id).map(|record| &record.basin.id);
        let find = |id: &String| {
            find_id(ids.clone(), id).or_else(|| by_stem(id)).cloned().ok_or_else(|| {
                let some: Vec<&str> = ids.clone().take(5).map(String::as_str).collect();
                let remedy = format!("check the id; the data has {}, such as {}", records.len(), some.join(", "));
                Error::input(format!("the basin `{id}` is not in the data"), remedy)
            })
        };
        let kept = wanted.iter().map(find).collect::<Result<BTreeSet<_>>>()?;
        records.retain(|record| kept.is_empty() || kept.contains(&record.basin.id));
        Ok(records.len())
    };
    if keep(&options.basins)? > 1 {
        keep(options.basin.as_slice())?;
    } else if let (Some(id), [only]) = (&options.basin, &mut records[..]) {
        only.basin.id.clone_from(id);
    }
    Ok(())
}

/// Applies the options that follow the reading of the files, and tells what was assumed.
fn complete(records: &mut [Record], options: &ReadOptions, observer: &dyn Observer) -> Result<()> {
    let for_one = [
        ("--with", !options.with.is_empty()),
        ("--area", options.area_km2.is_some()),
        ("--latitude", options.latitude.is_some()),
    ];
    if let Some((flag, _)) = for_one.into_iter().find(|(_, is_given)| *is_given && records.len() > 1) {
        let cause = format!("{flag} is for a single basin, and the data holds {}", records.len());
        return Err(Error::input(cause, "choose one with --basin, or give areas and latitudes with --attributes"));
    }
    if let Some(path) = &options.attributes {
        let mut basins: Vec<_> = records.iter_mut().map(|record| &mut record.basin).collect();
        match &attributes::add(path, &mut basins, true, options.decimal)?[..] {
            [] => {}
            absent => observer.warn(&format!(
                "{} has no row for {} of the basins, such as {}",
                path.display(),
                absent.len(),
                absent[0]
            )),
        }
    }
    for record in records {
        if let Some(step) = options.step {
            record.aggregate(step).map_err(|error| record.basin.blame(error))?;
        }
        for path in &options.with {
            let other = companion(path, &record.basin, options)?;
            record.join(other).map_err(|error| error.in_file(path))?;
        }
        set_site(&mut record.basin, options)?;
        check_columns(record, options).map_err(|error| record.basin.blame(error))?;
        tell(record, observer);
    }
    Ok(())
}

/// The record in a `--with` file: its only one, or that of the same basin.
fn companion(path: &Path, basin: &Basin, options: &ReadOptions) -> Result<Record> {
    let options = ReadOptions { step_hint: Some(basin.axis.step()), ..options.clone() };
    let mut records = merged(read_file(path, &options).map_err(|refusal| refusal.blame(path))?)?;
    let count = records.len();
    records.retain(|record| count == 1 || record.basin.id == basin.id);
    records.pop().ok_or_else(|| {
        let cause = format!("it holds {count} records, and none is that of basin {}", basin.id);
        Error::input(cause, "join a file with one station in it").in_file(path)
    })
}

fn set_site(basin: &mut Basin, options: &ReadOptions) -> Result<()> {
    if let Some(area) = options.area_km2.filter(|area| !(1e-6..1e8).contains(area)) {
        return Err(Error::input(format!("an area of {area} km² is impossible"), "give --area in km², above 0"));
    }
    if let Some(latitude) = options.latitude.filter(|latitude| !(-90.0..=90.0).contains(latitude)) {
        return Err(Error::input(format!("a latitude of {latitude} is impossible"), "give --latitude from -90 to 90"));
    }
    (basin.area_km2, basin.latitude) = (options.area_km2.or(basin.area_km2), options.latitude.or(basin.latitude));
    Ok(())
}

/// Refuses a record without values, and a `--column` that names nothing.
fn check_columns(record: &Record, options: &ReadOptions) -> Result<()> {
    let names = record.columns.values().chain(record.ignored.iter().map(|ignored| &ignored.0));
    let found = || names.clone().map(String::as_str).collect::<Vec<_>>().join(", ");

    if let Some(choice) = options.columns.iter().find(|choice| !record.chosen.contains(&choice.role)) {
        let cause = format!("there is no column `{}` (found: {})", choice.name, found());
        return Err(Error::input(cause, "give --column one of those names"));
    }
    if record.basin.series.is_empty() {
        let cause = format!("no column holds only numbers (found: {})", found());
        return Err(Error::input(
            cause,
            "name the column of flow with --column flow=NAME to learn what is wrong in it",
        ));
    }
    Ok(())
}

fn tell(record: &mut Record, observer: &dyn Observer) {
    for remark in record.remarks.drain(..) {
        match remark {
            Remark::Note(text) => observer.note(&text),
            Remark::Warning(text) => observer.warn(&text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observer::Silent;

    #[test]
    fn ranks_share_the_basins_and_read_only_their_own_files() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let ids = |path: &Path, rank| {
            let options = ReadOptions { share: Some((rank, 2)), ..ReadOptions::default() };
            read(&[path.to_owned()], &options, &Silent)
                .map(|basins| basins.into_iter().map(|basin| basin.id).collect::<String>())
        };
        write("a.csv", "date,flow\n2020-01-01,1\n");
        write("b.csv", "");
        write("c.csv", "basin,date,flow\nx,2020-01-01,1\ny,2020-01-01,1\nz,2020-01-01,1\n");
        assert_eq!(ids(folder.path(), 0).unwrap(), "axyz");
        assert!(ids(folder.path(), 1).is_err());
        assert_eq!([0, 1].map(|rank| ids(&folder.path().join("c.csv"), rank).unwrap()), ["xz", "y"]);
    }

    #[test]
    fn a_hint_gives_the_step_only_to_a_file_too_short_to_show_it() {
        let step = |times: &[&str], hint: &str| {
            let options = ReadOptions { step_hint: hint.parse().ok(), ..ReadOptions::default() };
            let text = format!("time,flow\n{},1\n", times.join(",1\n"));
            read_bytes("a", text.as_bytes(), &options, &Silent).unwrap()[0].axis.step().to_string()
        };
        assert_eq!(step(&["2020-01-01T06:00"], "hour"), "hour");
        assert_eq!(step(&["2020-01-01T06:00", "2020-01-01T09:00"], "hour"), "hour");
        assert_eq!(step(&["2020-02-01"], "month"), "month");
        assert_eq!(step(&["2020-01-01", "2020-01-02"], "hour"), "day");
        assert_eq!(step(&["2020-01-01T06:00", "2020-01-01T07:00"], "day"), "hour");
    }
}
