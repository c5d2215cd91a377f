//! Monthly forecasts from snow, and a season's volume.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::common::Scratch;

const TRAIN: &str = "--train 1970..1989 --members 2";
const CARSON: &str = "$DATA/mopex-more/10309000.dly --with $DATA/formats/snotel/ebetts-pass.txt";

/// Flow, snow and temperature by month from 1969 to 1999. Flow is linear in the last month's snow, by a factor that
/// depends on the month, and in its own month's temperature, by `melt`.
fn snow_river(melt: f64) -> Vec<[f64; 3]> {
    let (mut rng, mut snow) = (ChaCha8Rng::seed_from_u64(1), 100.0);
    let month = |index: usize| {
        let temp = rng.random_range(0.0..10.0);
        let flow = 5.0 + 0.01 * (1 + index % 12) as f64 * snow + melt * temp;
        snow = rng.random_range(0.0..400.0);
        [flow, snow, temp]
    };
    (0..31 * 12).map(month).collect()
}

fn row(year: usize, month: usize) -> usize {
    (year - 1969) * 12 + month - 1
}

fn with_river(months: &[[f64; 3]]) -> Scratch {
    let (scratch, mut text) = (Scratch::new(), String::from("date,flow [m3/s],swe [mm],temp [degC]\n"));
    for (index, [flow, snow, temp]) in months.iter().enumerate() {
        writeln!(text, "{}-{:02}-01,{flow},{snow},{temp}", 1969 + index / 12, index % 12 + 1).unwrap();
    }
    scratch.write("a.csv", text);
    scratch
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The standardised RMSE, averaged over the periods of a row of scores.
fn mean_error(scores: &Value, of: fn(&Value) -> &Value) -> f64 {
    let periods = scores["periods"].as_array().unwrap();
    periods.iter().map(|period| number(&of(period)["standardised_rmse"])).sum::<f64>() / periods.len() as f64
}

fn first_mean(scratch: &Scratch, flags: &str) -> f64 {
    number(&scratch.json(&format!("forecast model a.csv {flags}"))["forecasts"][0]["leads"][0]["mean"])
}

#[test]
fn each_month_has_its_own_law_and_its_own_scores() {
    let river = snow_river(0.0);
    let scratch = with_river(&river);
    let scores = scratch.json(&format!("compare a.csv --models ptf,monthly-ff {TRAIN} --test 1990..1999 --leads 1"));
    let [linear, net] = [0, 1].map(|model| mean_error(&scores["scores"][model], |period| period));
    assert!(linear < 0.001 && net < 0.3, "{linear} {net}");

    let mays = |years: std::ops::Range<usize>| years.map(|year| river[row(year, 5)][0]).collect::<Vec<_>>();
    let usual = mays(1970..1990).iter().sum::<f64>() / 20.0;
    let squares = |years| mays(years).iter().map(|flow| (flow - usual).powi(2)).sum::<f64>();
    let (rmse, deviation) = ((squares(1990..2000) / 10.0).sqrt(), (squares(1970..1990) / 19.0).sqrt());
    let bias = usual - mays(1990..2000).iter().sum::<f64>() / 10.0;
    let told = &scores["scores"][0]["periods"][4]["climatology"];
    for (key, expected) in [("bias", bias), ("rmse", rmse), ("standardised_rmse", rmse / deviation)] {
        assert!((number(&told[key]) - expected).abs() < 1e-9, "{key}: {told}");
    }
}

#[test]
fn a_training_year_is_predicted_without_itself() {
    let mut river = snow_river(1.0);
    let [before, after] = [0.0, 50.0].map(|flood| {
        river[row(1980, 5)][0] += flood;
        let scratch = with_river(&river);
        scratch.ok(&format!("train a.csv --model monthly-ff {TRAIN} --leads 1 --set season=05..05 -o model"));
        ["1980-04", "1981-04"].map(|issue| first_mean(&scratch, &format!("--issue {issue}")))
    });
    assert!(before[0] == after[0] && (before[1] - after[1]).abs() > 0.1, "{before:?} {after:?}");
}

#[test]
fn the_coming_temperature_is_used_only_where_it_is_given() {
    let mut river = snow_river(2.0);
    let scratch = with_river(&river);
    scratch.ok(&format!("train a.csv --model monthly-ff-temp {TRAIN} --leads 1 -o model"));
    assert!(scratch.ok("evaluate model a.csv").stderr.contains("--weather"));
    let [blind, told] = ["", "--weather observed"]
        .map(|flag| scratch.json(&format!("evaluate model a.csv {flag}"))["scores"][0].clone());
    assert!(mean_error(&told, |period| period) < 0.6 * mean_error(&blind, |period| period), "{told} {blind}");
    assert!(told["perfect_weather"] == true && blind["perfect_weather"] == false);

    let [cold, warm] = [1, 9].map(|temp| {
        scratch.write("weather.csv", format!("date,temp [degC]\n1995-05-01,{temp}\n"));
        first_mean(&scratch, "--issue 1995-04 --weather weather.csv")
    });
    assert!((warm - cold - 16.0).abs() < 4.0, "{cold} {warm}");

    let hindcast = |scratch: &Scratch| {
        scratch.ok("evaluate model a.csv --period 1995-05..1995-05 -o out.csv");
        scratch.read("out.csv")
    };
    river[row(1995, 5)][2] += 5.0;
    let altered = with_river(&river);
    altered.write("model", scratch.bytes("model"));
    assert_eq!(hindcast(&scratch), hindcast(&altered));
    scratch.refuses("train a.csv --model ptf --set network.coming=4 -o other", &["coming", "weather"]);
}

#[test]
fn a_missing_month_of_temperature_takes_its_usual_value_and_not_the_last() {
    let mut river = snow_river(2.0);
    let scratch = with_river(&river);
    scratch.ok(&format!("train a.csv --model monthly-ff-temp {TRAIN} --leads 1 -o model"));
    (river[row(1995, 4)][2], river[row(1995, 5)][2]) = (9.9, f64::NAN);
    scratch.write("a.csv", with_river(&river).bytes("a.csv"));
    let [blind, gap] = ["", "--weather observed"].map(|flag| {
        scratch.ok(&format!("evaluate model a.csv --period 1995-05..1995-05 {flag} -o out.csv"));
        crate::rivers::numbers(&scratch.read("out.csv"), "mean")[0]
    });
    assert!((gap - blind).abs() < 0.2, "{blind} {gap}");

    scratch.write("both.toml", "[network]\nkind = \"committee\"\nrecipes = [\"monthly-ff-temp\", \"ptf\"]\n");
    scratch.ok(&format!("train a.csv --model both.toml {TRAIN} --leads 1 -o model"));
    assert!(scratch.ok("forecast model a.csv").stderr.contains("its usual value stands in"));
    scratch.ok(&format!("tune a.csv --model ptf {TRAIN} --leads 1 --vary season=01..12,05..08 -o best.toml"));
}

#[test]
fn a_month_that_is_hard_to_forecast_has_wider_intervals() {
    let mut river = snow_river(0.1);
    (1969..2000).for_each(|year| river[row(year, 5)][0] += 2.0 * river[row(year, 5)][2]);
    let scratch = with_river(&river);
    scratch.ok(&format!("train a.csv --model ptf {TRAIN} --leads 1 -o model"));
    let [may, june] = ["1995-04", "1995-05"].map(|issue| {
        let lead = &scratch.json(&format!("forecast model a.csv --issue {issue}"))["forecasts"][0]["leads"][0];
        number(&lead["q95"]) - number(&lead["q05"])
    });
    assert!(may > 5.0 * june, "{may} {june}");
    assert!((0.75..0.98).contains(&number(&scratch.json("evaluate model a.csv")["scores"][0]["coverage_90"])));
}

#[test]
fn only_the_target_months_are_forecast() {
    let scratch = with_river(&snow_river(1.0));
    scratch.ok(&format!("train a.csv --model ptf {TRAIN} --set season=05..08 -o model"));
    let scores = scratch.json("evaluate model a.csv --period 1990..1999 --report out.html");
    assert_eq!((&scores["scores"][2]["n"], &scores["scores"][2]["periods"][0]["period"]), (&40.into(), &5.into()));
    assert!(scratch.read("out.html").contains("Through the year"));
    let leads = scratch.json("forecast model a.csv --issue 1995-03")["forecasts"][0]["leads"].clone();
    assert!(leads[0]["lead"] == 2 && leads[1]["valid"] == "1995-06-01" && leads[2].is_null(), "{leads}");
    assert!(["q05", "q50", "q95"].map(|key| number(&leads[0][key])).is_sorted_by(|a, b| a < b));
    scratch.refuses("forecast model a.csv --issue 1995-10", &["no lead falls", "--issue"]);
    scratch.refuses("train a.csv --model ptf --train 1970..1974 -o other", &["8 years", "--train"]);
}

#[test]
fn a_volume_follows_the_snow_and_knows_nothing_after_its_issue() {
    let (scratch, record) = (Scratch::new(), include_str!("../../data/salmon-falls.csv"));
    scratch.write("a.csv", record);
    scratch.ok("train a.csv --train 1993..2003 --validate 2004..2008 --members 2 --leads 1 -o model");
    let volume =
        |flags: &str| scratch.json(&format!("forecast model a.csv --volume 04..07 {flags}"))["volumes"][0].clone();
    let acre_feet = |year: usize| {
        let days =
            record.lines().filter(|line| (format!("{year}-04")..format!("{year}-08")).contains(&line.to_string()));
        days.map(|line| line.split(',').nth(1).unwrap().parse::<f64>().unwrap() * 86_400.0 / 43_560.0).sum::<f64>()
    };
    let [dry, wet] = [2015, 2017].map(|year| volume(&format!("--issue {year}-03-31 --weather history")));
    assert!(
        acre_feet(2017) > 2.0 * acre_feet(2015) && number(&wet["exceeded_50"]) > number(&dry["exceeded_10"]),
        "{dry} {wet}"
    );
    assert!(["exceeded_90", "exceeded_50", "exceeded_10"].map(|key| number(&wet[key])).is_sorted_by(|a, b| a < b));
    assert!((number(&wet["usual"]) - (1993..2017).map(acre_feet).sum::<f64>() / 24.0).abs() < 1e-3, "{wet}");
    assert!(wet["period"] == "2017-04-01..2017-07-31" && wet["unit"] == "acre-ft" && wet["weather_years"] == 24);

    let metric = volume("--issue 2017-03-31 --unit m3/s");
    assert!((number(&metric["exceeded_50"]) / number(&wet["exceeded_50"]) - 0.001_233_482).abs() < 1e-8);
    assert_eq!(volume("--issue 2017-05-15")["period"], "2017-05-16..2017-07-31");
    scratch.write("a.csv", &record[..record.find("2017-04-01").unwrap()]);
    assert_eq!(volume(""), wet);
}

#[test]
#[ignore = "needs real data"]
fn snow_beats_climatology_on_the_east_fork_carson() {
    let periods = "--train 1978-10..1995-09 --test 1995-10..2002-09 --leads 1 --set season=05..08";
    let scores = &Scratch::new().json(&format!("compare {CARSON} --models ptf,monthly-ff {periods}"))["scores"];
    assert!(mean_error(&scores[0], |period| period) <= 0.35 && mean_error(&scores[1], |period| period) <= 0.55);
    assert!((mean_error(&scores[0], |period| &period["climatology"]) - 0.569).abs() < 0.001);
}
