//! Recipe files as TOML: loading, `--set`, and reading keys so that a wrong one is refused by name.

use std::fmt::Display;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::error::{Error, Result};

/// The recipe format that this release writes and the newest that it reads.
const VERSION: usize = 1;
const LARGEST_FILE: u64 = 1 << 20;

/// A recipe's keys, not yet checked.
#[derive(Debug, Clone)]
pub(crate) struct Document {
    table: Table,
    /// The file and its text, to point errors at a line.
    origin: Option<(PathBuf, String)>,
}

impl Document {
    /// Loads one of `built_in`, a list of names and texts, or else the file at that path.
    pub(crate) fn load(name_or_path: &str, built_in: &[(&str, &str)]) -> Result<Self> {
        if let Some((_, text)) = built_in.iter().find(|(name, _)| *name == name_or_path) {
            return Self::parse(text);
        }
        let path = Path::new(name_or_path);
        if !path.is_file() {
            let names: Vec<_> = built_in.iter().map(|(name, _)| *name).collect();
            return Err(Error::input(
                format!("`{name_or_path}` is neither a built-in recipe nor a file"),
                format!("give a path, or one of {}", names.join(", ")),
            ));
        }
        let mut text = String::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_string(&mut text));
        if read.map_err(|error| Error::unreadable(path, &error))? as u64 > LARGEST_FILE {
            return Err(Error::input("a recipe may hold at most 1 MiB", "check that this is a recipe").in_file(path));
        }
        let mut document = Self::parse(&text).map_err(|error| error.in_file(path))?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        document.table.entry("name").or_insert(stem.into());
        document.origin = Some((path.to_owned(), text));
        Ok(document)
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let table = text.parse().map_err(|error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            Error::input(format!("this is not valid TOML: {}", error.message()), "correct that line")
                .at_line(before.matches('\n').count() + 1)
        })?;
        Ok(Self { table, origin: None })
    }

    /// The file that it came from, unless it is built in or stored.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.origin.as_ref().map(|(path, _)| path.as_path())
    }

    /// Applies `key=value`, and returns the key's full name. Its section may be left out where only one has it.
    pub(crate) fn set(&mut self, assignment: &str) -> Result<String> {
        let (key, text) = assignment.split_once('=').ok_or_else(|| {
            Error::input(format!("`{assignment}` sets nothing"), "write key=value, as in network.radius=0.8")
        })?;
        let key = self.full_name(key.trim())?;
        let text = text.trim();
        let value = text.parse().or_else(|_| format!("[{text}]").parse()).unwrap_or_else(|_| Value::from(text));
        let mut path: Vec<_> = key.split('.').collect();
        let last = path.pop().unwrap_or_default();
        let mut table = &mut self.table;
        for section in path {
            table = table.entry(section).or_insert(Table::new().into()).as_table_mut().ok_or_else(|| {
                Error::input(format!("`{key}` is not a key: `{section}` is no section"), "check the key's name")
            })?;
        }
        table.insert(last.to_owned(), value);
        Ok(key)
    }

    /// Whether `assignment` names a key that the recipe spells out.
    pub(crate) fn has_key_of(&self, assignment: &str) -> bool {
        let key = assignment.split('=').next().unwrap_or_default().trim();
        self.full_name(key).is_ok_and(|key| self.clone().remove(&key).is_some())
    }

    fn full_name(&self, key: &str) -> Result<String> {
        if key.contains('.') || self.table.contains_key(key) {
            return Ok(key.to_owned());
        }
        let sections = self.table.iter().filter_map(|(name, value)| Some((name, value.as_table()?)));
        let values = sections.flat_map(|(section, table)| table.iter().map(move |(key, value)| (section, key, value)));
        let all: Vec<_> = values
            .filter(|(.., value)| !value.is_table())
            .map(|(section, key, _)| format!("{section}.{key}"))
            .collect();
        let mut matching: Vec<_> = all.iter().filter(|name| name.ends_with(&format!(".{key}"))).cloned().collect();
        match matching.len() {
            0 => Err(Error::input(format!("the recipe has no key `{key}`"), format!("use one of {}", all.join(", ")))),
            1 => Ok(matching.remove(0)),
            _ => Err(Error::input(format!("`{key}` is in several sections"), format!("use {}", matching.join(" or ")))),
        }
    }

    /// Removes the key at a dotted `path`, if it is there.
    pub(crate) fn remove(&mut self, path: &str) -> Option<Value> {
        let mut path: Vec<_> = path.split('.').collect();
        let last = path.pop()?;
        path.into_iter().try_fold(&mut self.table, |table, name| table.get_mut(name)?.as_table_mut())?.remove(last)
    }

    /// Lays the sections of `overrides` over the recipe's own.
    pub(crate) fn overlay(&mut self, overrides: Table) {
        for (name, value) in overrides {
            match (self.table.get_mut(&name), value) {
                (Some(Value::Table(section)), Value::Table(keys)) => section.extend(keys),
                (_, value) => drop(self.table.insert(name, value)),
            }
        }
    }

    /// The top-level keys, once the format version has been checked.
    pub(crate) fn keys(&self) -> Result<Keys<'_>> {
        let mut keys = Keys { document: self, prefix: String::new(), table: Some(&self.table), known: Vec::new() };
        match keys.count("version", VERSION, 1..=usize::MAX)? {
            VERSION => Ok(keys),
            newer => Err(keys.refuse("version", format!("is {newer}, which is newer than this thalweg"), "upgrade it")),
        }
    }
}

impl Display for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&toml::to_string_pretty(&self.table).map_err(|_| std::fmt::Error)?)
    }
}

/// Reads one section. Each getter gives `default` for an absent key; `finish` refuses the keys that none asked for.
pub(crate) struct Keys<'a> {
    document: &'a Document,
    prefix: String,
    table: Option<&'a Table>,
    known: Vec<&'static str>,
}

impl<'a> Keys<'a> {
    /// The error "`key` `cause`", at the key's line.
    pub(crate) fn refuse(&self, key: &str, cause: impl Display, remedy: impl Into<String>) -> Error {
        let error = Error::input(format!("the recipe key `{}{key}` {cause}", self.prefix), remedy);
        let Some((path, text)) = &self.document.origin else { return error };
        let header = format!("[{}]", self.prefix.trim_end_matches('.'));
        let start = text.lines().position(|line| line.trim() == header).unwrap_or(0);
        let names_key =
            |line: &str| line.split('=').next().is_some_and(|name| name.trim_matches([' ', '[', ']']) == key);
        match text.lines().skip(start).position(names_key) {
            Some(offset) => error.in_file(path).at_line(start + offset + 1),
            None => error.in_file(path),
        }
    }

    /// Reads a key with `parse`, which gives `None` for a value that is not `expected`.
    pub(crate) fn get<T>(
        &mut self,
        key: &'static str,
        expected: impl Display,
        parse: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        self.known.push(key);
        let value = self.table.and_then(|table| table.get(key));
        let wrong = |value| self.refuse(key, format_args!("cannot be {value}"), format!("give {expected}"));
        value.map(|value| parse(value).ok_or_else(|| wrong(value))).transpose()
    }

    /// Reads a list of 1 to 1,000 items, or one item alone.
    pub(crate) fn list<T>(
        &mut self,
        key: &'static str,
        expected: impl Display,
        parse: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<Vec<T>>> {
        self.get(key, format_args!("{expected}, or a list of them"), |value| match value {
            Value::Array(items) if (1..=1000).contains(&items.len()) => items.iter().map(&parse).collect(),
            one => Some(vec![parse(one)?]),
        })
    }

    pub(crate) fn section(&mut self, key: &'static str) -> Result<Keys<'a>> {
        let table = self.get(key, "a section", Value::as_table)?;
        Ok(Keys { document: self.document, prefix: format!("{}{key}.", self.prefix), table, known: Vec::new() })
    }

    pub(crate) fn text(&mut self, key: &'static str, default: &str) -> Result<String> {
        Ok(self.get(key, "text in quotes", Value::as_str)?.unwrap_or(default).to_owned())
    }

    pub(crate) fn flag(&mut self, key: &'static str, default: bool) -> Result<bool> {
        Ok(self.get(key, "true or false", Value::as_bool)?.unwrap_or(default))
    }

    pub(crate) fn number(&mut self, key: &'static str, default: f64, range: RangeInclusive<f64>) -> Result<f64> {
        Ok(self.get(key, between("a number", &range), |value| number_in(value, &range))?.unwrap_or(default))
    }

    pub(crate) fn numbers(
        &mut self,
        key: &'static str,
        default: &[f64],
        range: RangeInclusive<f64>,
    ) -> Result<Vec<f64>> {
        let numbers = self.list(key, between("a number", &range), |value| number_in(value, &range))?;
        Ok(numbers.unwrap_or_else(|| default.to_vec()))
    }

    pub(crate) fn count(&mut self, key: &'static str, default: usize, range: RangeInclusive<usize>) -> Result<usize> {
        Ok(self.get(key, between("a whole number", &range), |value| count_in(value, &range))?.unwrap_or(default))
    }

    /// Reads one of the named `choices`. The first is the default.
    pub(crate) fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let find = |value: &Value| choices.iter().find(|(name, _)| value.as_str() == Some(name));
        Ok(self.get(key, format_args!("one of {}", names.join(", ")), find)?.unwrap_or(&choices[0]).1)
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self.table.into_iter().flat_map(Table::keys).find(|key| !self.known.contains(&key.as_str())) {
            Some(key) if self.known.is_empty() => Err(self.refuse(key, "is unknown", "remove it")),
            Some(key) => Err(self.refuse(key, "is unknown", format!("use one of {}", self.known.join(", ")))),
            None => Ok(()),
        }
    }
}

fn between<T: Display>(what: &str, range: &RangeInclusive<T>) -> String {
    format!("{what} from {} to {}", range.start(), range.end())
}

fn number_in(value: &Value, range: &RangeInclusive<f64>) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64)).filter(|number| range.contains(number))
}

pub(crate) fn count_in(value: &Value, range: &RangeInclusive<usize>) -> Option<usize> {
    value.as_integer()?.try_into().ok().filter(|count| range.contains(count))
}

/// Refuses a JSON object whose `version` is newer than `newest`, before anything else in it is looked at.
pub(crate) fn require_version(json: &str, newest: u32, what: &str) -> Result<()> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: u32,
    }
    match serde_json::from_str(json) {
        Ok(Versioned { version }) if version > newest => Err(Error::input(
            format!("this {what} has format version {version}, which is newer than this thalweg"),
            "upgrade thalweg",
        )),
        _ => Ok(()),
    }
}

/// Gives an enum's variants the names by which it is printed and parsed.
macro_rules! named_choices {
    ($type:ty, $what:literal, $($variant:ident = $name:literal),+) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),+ })
            }
        }
        impl std::str::FromStr for $type {
            type Err = $crate::error::Error;

            fn from_str(text: &str) -> $crate::error::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::error::Error::input(
                        format!("`{text}` is no {}", $what),
                        format!("use one of {}", [$($name),+].join(", ")),
                    )),
                }
            }
        }
    };
}
pub(crate) use named_choices;

#[cfg(test)]
mod tests {
    use super::*;

    fn radii(assignment: &str) -> Result<Vec<f64>> {
        let mut document = Document::parse("[network]\nradius = 0.6\nkind = 'a'\n[fit]\nkind = 'b'")?;
        document.set(assignment)?;
        let mut network = document.keys()?.section("network")?;
        network.text("kind", "")?;
        let radii = network.numbers("radius", &[], 0.0..=2.0)?;
        network.finish().map(|()| radii)
    }

    #[test]
    fn set_finds_the_section_and_takes_lists() {
        assert_eq!(radii("radius=1").unwrap(), [1.0]);
        assert_eq!(radii("network.radius = 0.1, 0.2").unwrap(), [0.1, 0.2]);
    }

    #[test]
    fn wrong_keys_and_values_are_refused_by_name() {
        for (assignment, named) in [
            ("radios=1", "`radios`"),
            ("network.radios=1", "`network.radios` is unknown"),
            ("radius=nan", "`network.radius` cannot be nan"),
            ("radius=wide", "`network.radius` cannot be \"wide\""),
            ("kind=c", "fit.kind or network.kind"),
        ] {
            let message = radii(assignment).unwrap_err().to_string();
            assert!(message.contains(named), "{message}");
        }
    }
}
