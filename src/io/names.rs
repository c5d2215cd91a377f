//! What a column's name says about its role and unit.

use super::raw::Heading;
use crate::series::{Unit, Variable};

/// The names of each variable as [`key`] leaves them, without [`FILLERS`]: first the plain ones, then those
/// that may mean something else and so yield to a plain one.
const NAMES: [(Variable, &str, &str); 7] = [
    (
        Variable::Flow,
        "flow flows q qin qobs obsq qmean qavg discharge disch streamflow riverflow runoff inflow dischargevol \
         dischargespec debit abfluss durchfluss caudal vazao portata afvoer debiet",
        "",
    ),
    (
        Variable::Precip,
        "precip precipitation precipitations prcp prec ptot ppt pcp precipitationincrement niederschlag \
         precipitacion precipitacao precipitazione neerslag",
        "rain rainfall p pr rr tp pluie lluvia chuva pioggia regen",
    ),
    (
        Variable::Pet,
        "pet etp eto et0 pe ep epot potevap potentialevaporation potentialevapotranspiration referenceet",
        "evap evaporation evapotranspiration et e verdunstung",
    ),
    (
        Variable::Temp,
        "temp temperature tmean tavg tave tair tmoy tmed tas t2m airtemp temperatur temperatura",
        "t ta tg tm",
    ),
    (Variable::TempMax, "tmax tasmax maxt tempmax maxtemp temperaturemax maxtemperature", "tx"),
    (Variable::TempMin, "tmin tasmin mint tempmin mintemp temperaturemin mintemperature", "tn"),
    (Variable::Swe, "swe wteq snowwater snowwaterequivalent snowdepthwaterequivalent", ""),
];

/// Words that do not change what a column measures.
const FILLERS: &str = "mean avg average daily hourly monthly observed obs measured gauged total sum air 2m river \
                       stream basin catchment areal value rate amount of in";

const DATES: &str = "date dates datetime time timestamp day datum fecha data jour tag zeit zeitstempel dt dateandtime \
                     yyyymmdd yyyymmddhh yearmonth month period valid validtime obsdate observationdate dateheure \
                     datumzeit datumuhrzeit fechahora datedate";
pub(super) const YEARS: &str = "year yearnu yr yyyy yy annee an jahr ano anno jaar";
pub(super) const BASINS: &str = "basin basinid catchment catchmentid site siteno siteid sitenumber sitecode station \
                                 stationid stationno stationnumber stationcode gauge gaugeid gage gageid staid \
                                 monitoringlocationid id idid";

/// Whether `word` is among the blank-separated `words`.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    !word.is_empty() && words.as_bytes().split(|&byte| byte == b' ').any(|listed| listed == word.as_bytes())
}

/// The words of a name in lower case, without accents.
pub(super) fn words(name: &str) -> Vec<String> {
    let plain = |c: char| "àáâãäçèéêëíñóôõöúûü".chars().zip("aaaaaceeeeinoooouuu".chars()).find(|pair| pair.0 == c);
    let lower = name.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let unaccented = |word: &str| word.chars().map(|c| plain(c).map_or(c, |pair| pair.1)).collect();
    words.map(|word| if word.is_ascii() { word.to_owned() } else { unaccented(word) }).collect()
}

/// A name without its unit, case, accents or punctuation.
pub(super) fn key(name: &str) -> String {
    words(split_unit(name).0).concat()
}

/// Whether a column of this name holds dates or times.
pub(super) fn is_date(name: &str) -> bool {
    let key = key(name);
    is_among(&key, DATES) || ["utc", "gmt", "local"].iter().any(|end| is_among(key.trim_end_matches(end), DATES))
}

/// Parts `flow [m3/s]` or `flow (m3/s)` into the name and what stands in its last brackets.
pub(super) fn split_unit(name: &str) -> (&str, Option<&str>) {
    let inside = |(open, close)| name.trim_end().strip_suffix(close)?.rsplit_once(open);
    let parts = [('[', ']'), ('(', ')'), ('{', '}'), ('（', '）'), ('［', '］')].into_iter().find_map(inside);
    parts.map_or((name.trim(), None), |(name, unit): (&str, &str)| (name.trim(), Some(unit.trim())))
}

/// The variable that a name without a unit stands for, and whether the name is a doubtful one.
pub(super) fn variable(name: &str) -> Option<(Variable, bool)> {
    let telling = words(name).into_iter().filter(|word| !is_among(word, FILLERS));
    let key = telling.collect::<String>().replace("maximum", "max").replace("minimum", "min");
    let found = NAMES.iter().find(|(_, plain, doubtful)| is_among(&key, plain) || is_among(&key, doubtful))?;
    Some((found.0.clone(), is_among(&key, found.2)))
}

/// A unit, and the factor that brings values to it.
pub(super) fn unit(text: &str) -> Option<(Unit, f64)> {
    if let Ok(unit) = text.parse() {
        return Some((unit, 1.0));
    }
    let text = text.trim().to_lowercase();
    let tenths = ["0.1", "0,1", "1/10", "tenths of", "tenths"].iter().find_map(|prefix| text.strip_prefix(prefix));
    match tenths {
        Some(rest) => Some((rest.parse().ok()?, 0.1)),
        None => Some((format!("mm{}", text.strip_prefix("cm")?).parse().ok()?, 10.0)),
    }
}

/// Reads a name such as `Discharge (cfs)`, `precip_mm` or `Qls`.
pub(super) fn heading(name: &str) -> Heading {
    let mut heading = Heading::other(name);
    let (bare, bracketed) = split_unit(name);
    // A bilingual name says the same thing twice.
    let bare = bare.split(" / ").next().unwrap_or(bare);
    let with_suffix = |(at, _): (usize, char)| {
        let (stem, suffix) = bare.split_at(at);
        let is_joined = stem.ends_with(char::is_alphanumeric);
        let suffix = suffix.trim_matches(['[', ']', '(', ')']);
        let suffix = Some(suffix).filter(|suffix| !is_joined || (2..=5).contains(&suffix.len()))?;
        let (found, unit) = (variable(stem)?, unit(suffix)?);
        // `Q_in` is what flows into a reservoir.
        let is_inflow = found.0 == Variable::Flow && key(suffix) == "in" && !key(stem).contains("runoff");
        (found.0.accepts(unit.0) && !is_inflow).then_some((found, Some(unit)))
    };
    let suffixed = bare.char_indices().skip(1).take(60).find_map(with_suffix);
    let found = suffixed.or_else(|| Some((variable(bare)?, None)));
    let stated = bracketed.and_then(unit).or(found.as_ref().and_then(|found| found.1));
    (heading.unit, heading.scale) = stated.map_or((None, 1.0), |(unit, scale)| (Some(unit), scale));
    if let Some(((variable, doubtful), _)) = found {
        // What is in brackets may be no unit but change the meaning, as in `flow (max)`.
        let qualified = bracketed.filter(|_| stated.is_none()).map(|_| (self::variable(name), bracketed));
        match qualified {
            Some((Some((variable, _)), _)) => heading.role = Some(variable),
            Some((None, Some(text))) if doubtful || is_among(&key(text), "max min maximum minimum sim simulated") => {}
            Some((None, text)) => (heading.role, heading.unknown_unit) = (Some(variable), text.map(str::to_owned)),
            None if doubtful && heading.unit.is_some_and(|unit| !variable.accepts(unit)) => {}
            None => heading.role = Some(variable),
        }
        heading.is_fallback = doubtful;
    }
    heading
}

/// Whether `given` can stand for `id`, without the prefix of its data set or the zeros that a spreadsheet drops.
pub(super) fn is_id(id: &str, given: &str) -> bool {
    let number = id.rsplit(['_', '-']).next().unwrap_or(id);
    id == given || number.trim_start_matches('0') == given.trim_start_matches('0')
}

/// Whether a column holds remarks on another's quality.
pub(super) fn is_flag(name: &str) -> bool {
    let flags =
        "cd code flag flags qc qa qual quality qualifier qualifiers sym symbol symbole grade approval attributes";
    words(name).iter().any(|word| is_among(word, flags))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_roles_and_units_from_names() {
        for (name, role, unit) in [
            ("Qls", "flow", "l/s"),
            ("Qmmd", "flow", "mm/day"),
            ("Mean daily discharge (m³/s)", "flow", "m3/s"),
            ("Débit m3/s", "flow", "m3/s"),
            ("flow_cfs", "flow", "ft3/s"),
            ("Qin", "flow", ""),
            ("Q_in (cfs)", "flow", "ft3/s"),
            ("flow_in", "flow", ""),
            ("runoff_in", "flow", "in"),
            ("precip_in", "precip", "in"),
            ("Air Temperature Maximum (degF)", "tmax", "degF"),
            ("Temp (min)", "tmin", ""),
            ("tmin", "tmin", ""),
            ("rain", "precip", ""),
            ("Qsim", "", ""),
            ("flow (max)", "", ""),
            ("P (hPa)", "", ""),
            ("Water temperature [°C]", "", "degC"),
        ] {
            let found = heading(name);
            assert_eq!(found.role.as_ref().map_or("", Variable::name), role, "{name}");
            assert_eq!(found.unit.map(|unit| unit.to_string()).unwrap_or_default(), unit, "{name}");
        }
    }
}
